//! The leanings of one random instance. They are drawn first, since a difference often needs all rows to lean one way.

use std::collections::BTreeSet;

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom};
use rand_chacha::ChaCha8Rng;

use super::sketcher::{Sketcher, keys, refers};
use crate::base::ids::{ColumnId, Id};
use crate::find::clues::{Clues, Occurrence};

/// The fractions are chances.
pub struct SwarmParameters {
    pub rounds: usize,
    /// How many plain values a column has.
    pub spread: usize,
    pub nulls: f64,
    pub odd_values: f64,
    pub special_values: f64,
    /// That an occurrence has a row in a round.
    pub presence: f64,
    /// That a filter is met.
    pub filter_rate: f64,
    /// That another condition is.
    pub condition_rate: f64,
    pub spaced_dates: f64,
    /// Whether a copy of a row differs from it in little but its key.
    pub keeps_values: bool,
    pub has_twins: bool,
    pub growth: Option<Growth>,
}

/// The rounds differ only in some occurrences, so that a group grows.
#[derive(Default)]
pub struct Growth {
    pub positions: BTreeSet<usize>,
    /// Cells that get a new value each time: they are in a key, and refer to a table that the query does not name.
    pub fresh: BTreeSet<ColumnId>,
    /// Cells by which a row refers to the one before it, which makes a chain.
    pub chained: BTreeSet<ColumnId>,
}

impl Growth {
    fn of_any(sketcher: &Sketcher, clues: &Clues, rng: &mut ChaCha8Rng) -> Option<Growth> {
        let mut growth = Growth::default();
        growth.add(
            (0..clues.occurrences.len()).choose(rng)?,
            sketcher,
            clues,
            rng,
        );
        Some(growth)
    }

    /// A table whose key is all references can only grow along with one of its parents.
    fn add(&mut self, position: usize, sketcher: &Sketcher, clues: &Clues, rng: &mut ChaCha8Rng) {
        if !self.positions.insert(position) {
            return;
        }
        let Occurrence { table, offset } = clues.occurrences[position];
        let table = &sketcher.schema.tables[table];
        let linking = keys(table).filter(|key| key.iter().all(|&column| refers(table, column)));
        let changing: Vec<ColumnId> = linking.filter_map(|key| key.choose(rng).copied()).collect();
        for reference in table.references() {
            if reference.table == clues.occurrences[position].table && rng.random_bool(0.5) {
                self.chained.extend(
                    reference
                        .columns
                        .iter()
                        .map(|column| ColumnId::from(offset + column.index())),
                );
                continue;
            }
            let needed = reference
                .columns
                .iter()
                .find(|column| changing.contains(column));
            let parents = (0..clues.occurrences.len()).filter(|&other| {
                other != position && clues.occurrences[other].table == reference.table
            });
            match parents.choose(rng) {
                Some(parent) if needed.is_some() || rng.random_bool(0.2) => {
                    self.add(parent, sketcher, clues, rng)
                }
                Some(_) => {}
                None => self
                    .fresh
                    .extend(needed.map(|column| ColumnId::from(offset + column.index()))),
            }
        }
        for (other, own) in clues.occurrences.iter().enumerate() {
            let mut parents = sketcher.schema.tables[own.table]
                .references()
                .map(|reference| reference.table);
            if parents.any(|parent| parent == clues.occurrences[position].table)
                && rng.random_bool(0.25)
            {
                self.add(other, sketcher, clues, rng);
            }
        }
    }
}

impl SwarmParameters {
    pub fn new(sketcher: &Sketcher, clues: &Clues, rng: &mut ChaCha8Rng) -> SwarmParameters {
        let mut one_of = |options: &[f64]| options[rng.random_range(0..options.len())];
        let mut swarm = SwarmParameters {
            rounds: one_of(&[1.0, 1.0, 2.0, 2.0, 2.0, 3.0, 3.0, 4.0, 6.0]) as usize,
            spread: one_of(&[2.0, 2.0, 3.0, 5.0]) as usize,
            nulls: one_of(&[0.0, 0.0, 0.1, 0.3]),
            odd_values: one_of(&[0.0, 0.0, 0.15, 0.5]),
            special_values: one_of(&[0.2, 0.5, 0.8]),
            presence: one_of(&[1.0, 1.0, 0.85, 0.6]),
            filter_rate: one_of(&[1.0, 1.0, 0.9, 0.7, 0.3]),
            condition_rate: one_of(&[0.2, 0.3, 0.7]),
            spaced_dates: one_of(&[0.0, 0.0, 0.0, 0.5, 1.0]),
            keeps_values: rng.random_bool(0.4),
            has_twins: rng.random_bool(0.12),
            growth: None,
        };
        // Large instances are slow, and so are tried less often.
        let count = sketcher
            .counts
            .choose(rng)
            .filter(|&&count| rng.random_bool(0.35f64.min(4.0 / count as f64)));
        if let Some(count) = count {
            swarm.rounds = (count + rng.random_range(0..=3) - 1).max(1);
            swarm.filter_rate = 1.0;
            swarm.presence = swarm.presence.max(0.85);
        }
        if rng.random_bool(if count.is_some() { 0.6 } else { 0.3 }) {
            swarm.growth = Growth::of_any(sketcher, clues, rng);
        }
        swarm.rounds = swarm.rounds.min(sketcher.most_rounds);
        swarm
    }

    pub fn is_chained(&self, cell: ColumnId) -> bool {
        self.growth
            .as_ref()
            .is_some_and(|growth| growth.chained.contains(&cell))
    }

    /// The chance that an occurrence keeps its row for another round.
    pub fn constancy(&self, position: usize) -> f64 {
        match &self.growth {
            Some(growth) if growth.positions.contains(&position) => 0.0,
            Some(_) if self.rounds > 4 => 1.0,
            Some(_) => 0.85,
            None if self.rounds > 6 => 0.0,
            None => 0.3,
        }
    }
}
