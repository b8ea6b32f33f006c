//! The rounds of one random instance.

use std::collections::BTreeMap;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use typed_index_collections::ti_vec;

use super::drawing::{Drawing, RowPart};
use super::sketcher::Sketcher;
use super::swarm::SwarmParameters;
use crate::base::ids::{ByColumn, ColumnId, TableId};
use crate::find::clues::ClueTarget;
use crate::model::value::Value;
use crate::witness::Sketch;

/// The same seed and number give the same sketch.
pub fn sketch(sketcher: &Sketcher, seed: u64, number: u64) -> Sketch {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    rng.set_stream(number);
    let clues = &sketcher.clues[rng.random_range(0..sketcher.clues.len())];
    let mut drawing = Drawing {
        swarm: SwarmParameters::new(sketcher, clues, &mut rng),
        cells: ti_vec![Value::Null; clues.width],
        parts: vec![RowPart::Absent; clues.occurrences.len()],
        sketch: Vec::new(),
        used: BTreeMap::new(),
        sketcher,
        clues,
        rng,
    };
    let mut order: Vec<usize> = (0..clues.occurrences.len()).collect();
    order.sort_by_key(|&position| {
        sketcher
            .parents_first
            .iter()
            .position(|&table| table == clues.occurrences[position].table)
    });
    for round in 0..drawing.swarm.rounds {
        order
            .iter()
            .for_each(|&position| drawing.take_part(position, round));
        drawing.meet_targets();
        order.iter().for_each(|&position| drawing.keep(position));
    }
    if drawing.swarm.has_twins {
        drawing.add_twins();
    }
    drawing.sketch
}

impl Drawing<'_> {
    fn take_part(&mut self, position: usize, round: usize) {
        let was_there = self.parts[position] != RowPart::Absent;
        if was_there && self.rng.random_bool(self.swarm.constancy(position)) {
            self.parts[position] = RowPart::Same;
            return;
        }
        // One gap in a long run would spoil its count.
        let is_there = if round > 0 && self.swarm.rounds > 6 {
            was_there
        } else {
            self.rng.random_bool(self.swarm.presence)
        };
        self.parts[position] = if is_there {
            RowPart::New
        } else {
            RowPart::Absent
        };
        if is_there {
            let is_copy = was_there && (self.swarm.growth.is_some() || self.rng.random_bool(0.5));
            self.draw_row(position, is_copy);
        }
    }

    fn meet_targets(&mut self) {
        let clues = self.clues;
        let is_present = |cell: &ColumnId| {
            clues
                .locate(*cell)
                .is_none_or(|(position, _)| self.parts[position] != RowPart::Absent)
        };
        let all: Vec<&ClueTarget> = clues
            .targets
            .iter()
            .filter(|target| target.condition.columns().iter().all(is_present))
            .collect();
        let mut granted = all.clone();
        granted.retain(|target| {
            self.rng.random_bool(if target.is_filter {
                self.swarm.filter_rate
            } else {
                self.swarm.condition_rate
            })
        });
        let mut settled = Vec::new();
        // A later target may undo an earlier one.
        for target in granted.iter().chain(&granted) {
            self.satisfy(&target.condition, &mut settled);
        }
        if self.rng.random_bool(self.swarm.spaced_dates) {
            self.space_dates(&settled);
        }
        let is_near_miss = self.rng.random_bool(1.0 / (1 + self.swarm.rounds) as f64);
        if let Some(target) = all.choose(&mut self.rng).filter(|_| is_near_miss) {
            self.change(&target.condition, &[]);
        }
    }

    fn keep(&mut self, position: usize) {
        if self.parts[position] != RowPart::New {
            return;
        }
        let occurrence = self.clues.occurrences[position];
        let table = &self.sketcher.schema.tables[occurrence.table];
        let mut row: ByColumn<Option<Value>> = ti_vec![None; table.columns.len()];
        for (cell, id) in self.chosen_columns(occurrence) {
            row[id.column] = Some(self.cells[cell].clone());
        }
        // Two occurrences that a join makes agree on the key are one row.
        let key = table
            .primary_key()
            .filter(|key| key.iter().all(|&column| row[column].is_some()));
        let is_known = |(own, other): &(TableId, ByColumn<Option<Value>>)| {
            *own == occurrence.table
                && key
                    .as_ref()
                    .is_some_and(|key| key.iter().all(|&column| other[column] == row[column]))
        };
        if !(self.sketch.iter().any(is_known) && self.rng.random_bool(0.5)) {
            self.sketch.push((occurrence.table, row));
        }
    }
}
