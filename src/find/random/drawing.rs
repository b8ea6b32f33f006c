//! One random instance in the making, and the values of a new row.

use std::collections::BTreeMap;

use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::sketcher::{Sketcher, refers};
use super::swarm::SwarmParameters;
use crate::base::ids::{ByColumn, ColumnId, ColumnRef, Id};
use crate::find::clues::{Clues, Occurrence};
use crate::model::schema::Reference;
use crate::model::value::{Kind, Value};
use crate::witness::Sketch;

/// What an occurrence has in a round.
#[derive(Clone, Copy, PartialEq)]
pub enum RowPart {
    Absent,
    /// The last round's row.
    Same,
    New,
}

pub struct Drawing<'a> {
    pub sketcher: &'a Sketcher<'a>,
    pub clues: &'a Clues,
    pub rng: ChaCha8Rng,
    pub swarm: SwarmParameters,
    /// The rows of this round, side by side.
    pub cells: ByColumn<Value>,
    pub parts: Vec<RowPart>,
    pub sketch: Sketch,
    /// How many plain values each column has been given in turn.
    pub used: BTreeMap<ColumnRef, usize>,
}

impl<'a> Drawing<'a> {
    pub fn chosen_columns(
        &self,
        Occurrence { table, offset }: Occurrence,
    ) -> impl Iterator<Item = (ColumnId, ColumnRef)> + use<'a> {
        let all = ColumnRef {
            table,
            column: ColumnId::first(),
        }..;
        let own = self
            .sketcher
            .pools
            .range(all)
            .map(|(id, _)| *id)
            .take_while(move |id| id.table == table);
        own.map(move |id| ((offset + id.column.index()).into(), id))
    }

    pub fn next_plain(&mut self, id: ColumnRef) -> Value {
        let plain = &self.sketcher.pools[&id].plain;
        let used = self.used.entry(id).or_default();
        *used += 1;
        plain
            .get((*used - 1) % plain.len().max(1))
            .cloned()
            .unwrap_or_default()
    }

    pub fn any_value(&mut self, id: ColumnRef) -> Value {
        let Some(pool) = self.sketcher.pools.get(&id) else {
            return Value::Null;
        };
        if self.sketcher.nullable.contains(&id) && self.rng.random_bool(self.swarm.nulls) {
            return Value::Null;
        }
        let options = if !pool.special.is_empty() && self.rng.random_bool(self.swarm.special_values)
        {
            &pool.special[..]
        } else if !pool.odd.is_empty() && self.rng.random_bool(self.swarm.odd_values) {
            &pool.odd[..]
        } else if matches!(self.sketcher.schema.column(id).ty.kind, Kind::Enum(_)) {
            &pool.plain[..]
        } else {
            &pool.plain[..pool.plain.len().min(self.swarm.spread)]
        };
        options.choose(&mut self.rng).cloned().unwrap_or_default()
    }

    /// The keys of the parents in this round, and at times those of earlier ones too.
    fn parent_keys(&mut self, position: usize, reference: &Reference) -> Vec<Vec<Value>> {
        let first_cell = self.clues.occurrences[position].offset + reference.columns[0].index();
        let last_row = self
            .sketch
            .iter()
            .rfind(|(table, _)| *table == reference.table);
        if let Some((_, row)) = last_row.filter(|_| self.swarm.is_chained(first_cell.into())) {
            return Vec::from_iter(
                reference
                    .targets
                    .iter()
                    .map(|&target| row[target].clone())
                    .collect::<Option<Vec<_>>>(),
            );
        }
        let mut keys = Vec::new();
        for (other, own) in self.clues.occurrences.iter().enumerate() {
            if own.table == reference.table
                && other != position
                && self.parts[other] != RowPart::Absent
            {
                keys.push(
                    reference
                        .targets
                        .iter()
                        .map(|target| self.cells.raw[own.offset + target.index()].clone())
                        .collect(),
                );
            }
        }
        if keys.is_empty() || self.swarm.growth.is_none() && self.rng.random_bool(0.3) {
            let earlier = self
                .sketch
                .iter()
                .filter(|(table, _)| *table == reference.table);
            keys.extend(earlier.filter_map(|(_, row)| {
                reference
                    .targets
                    .iter()
                    .map(|&target| row[target].clone())
                    .collect()
            }));
        }
        keys
    }

    fn link(&mut self, position: usize) {
        let share = if self.swarm.growth.is_some() {
            1.0
        } else {
            0.85
        };
        let Occurrence { table, offset } = self.clues.occurrences[position];
        for reference in self.sketcher.schema.tables[table].references() {
            let keys = self.parent_keys(position, reference);
            let Some(key) = keys
                .choose(&mut self.rng)
                .filter(|_| self.rng.random_bool(share))
            else {
                continue;
            };
            for (column, value) in reference.columns.iter().zip(key) {
                let cell = &mut self.cells.raw[offset + column.index()];
                if !(cell.is_null() && self.rng.random_bool(self.swarm.nulls)) {
                    *cell = value.clone();
                }
            }
        }
    }

    /// A copy starts from the last round's row.
    pub fn draw_row(&mut self, position: usize, is_copy: bool) {
        let SwarmParameters {
            rounds,
            spread,
            keeps_values,
            ..
        } = self.swarm;
        let changes = if keeps_values { 0.1 } else { 0.4 } / if rounds > 4 { 4.0 } else { 1.0 };
        // A few values would soon recur in a long run of rows, and count(DISTINCT x) would stay low.
        let counts_up = is_copy && rounds > spread + 2 && !keeps_values;
        for (cell, id) in self.chosen_columns(self.clues.occurrences[position]) {
            let is_free = || {
                !refers(&self.sketcher.schema.tables[id.table], id.column)
                    && self.sketcher.pools[&id].special.is_empty()
            };
            if self.sketcher.counters.contains(&id) {
                let is_special = self.swarm.growth.is_none() && self.rng.random_bool(0.15);
                self.cells[cell] = if is_special {
                    self.any_value(id)
                } else {
                    self.next_plain(id)
                };
            } else if self
                .swarm
                .growth
                .as_ref()
                .is_some_and(|growth| growth.fresh.contains(&cell))
                || counts_up && is_free() && cell.index() % 3 != spread % 3
            {
                self.cells[cell] = self.next_plain(id);
            } else if !is_copy || self.rng.random_bool(changes) {
                self.cells[cell] = self.any_value(id);
            }
        }
        self.link(position);
    }
}
