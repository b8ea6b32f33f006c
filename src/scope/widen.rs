//! Gives key columns the fewest extra bits with which their table can hold the rows asked for.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::choose::ValueChooser;
use super::compile::table_alone;
use crate::base::cancellation::{Stop, unless_spent};
use crate::base::graph::{components, parents_first};
use crate::base::ids::{ByTable, ColumnId, ColumnRef, ConstraintId, Sizes, TableId};
use crate::base::limits::BITS;
use crate::search::{Bound, CodedInstances, Enumerator, Problem, SearchOptions, bounds, projected};

/// More bits need not help against a CHECK at once, but if they have not after this many, they will not.
const FRUITLESS_BITS: u32 = 2;

/// Which constraint a key is; `None` for all columns of a table that has no key.
fn source(key: &Bound) -> Option<ConstraintId> {
    key.constraints.first().copied()
}

impl ValueChooser<'_> {
    /// Returns whether any column was widened.
    pub fn widen_keys(&mut self) -> Result<bool, Stop> {
        let mut most: ByTable<usize> = self.settings.rows.iter().map(|rows| *rows.end()).collect();
        for table in parents_first(&self.schema.parents()).concat() {
            let mut done = HashSet::new();
            // Small keys first: what they gain, the keys that contain them gain too.
            loop {
                let mut keys = bounds(table_alone(self, table)?.only_table());
                keys.retain(|key| {
                    !done.contains(&source(key))
                        && (key.is_declared || self.settings.widens_keyless)
                });
                let Some(key) = keys.into_iter().min_by_key(|key| key.columns.len()) else {
                    break;
                };
                done.insert(source(&key));
                most[table] = most[table].min(self.widen_key(table, &key, &most)?);
            }
        }
        Ok(!self.widened().is_empty())
    }

    /// Returns how many rows the key allows in the end, up to those asked for.
    fn widen_key(&mut self, id: TableId, key: &Bound, most: &Sizes) -> Result<usize, Stop> {
        let problem = table_alone(self, id)?;
        let table = problem.only_table();
        let is_reference = |column: ColumnId| {
            table
                .references
                .iter()
                .any(|reference| reference.columns.contains(&column))
        };
        let mut open: Vec<ColumnId> = Vec::new();
        for &column in &key.columns {
            open.extend(
                table.columns[column]
                    .derived
                    .as_ref()
                    .map_or(vec![column], |term| term.inputs.clone()),
            );
        }
        let mut room = self.room(&problem, key, most, most[id])?;
        while room < most[id] {
            let by_width = |&&column: &&ColumnId| {
                (
                    self.columns[id][column].size(),
                    is_reference(column),
                    Reverse(column),
                )
            };
            let Some(&column) = open.iter().min_by_key(by_width) else {
                break;
            };
            match self.widen_column(ColumnRef { table: id, column }, key, room, most)? {
                Some(wider) => room = wider,
                None => open.retain(|&other| other != column),
            }
        }
        Ok(room)
    }

    /// Adds bits until the key allows more than `room` rows, and returns how many. If they do not help, takes them back.
    fn widen_column(
        &mut self,
        id: ColumnRef,
        key: &Bound,
        room: usize,
        most: &Sizes,
    ) -> Result<Option<usize>, Stop> {
        let Some(class) = self.membership(id).map(|membership| membership.class) else {
            return Ok(None);
        };
        let bits = self.classes[class].bits;
        let bits_in_use = self.values(id).size().max(1).ilog2().max(bits);
        while self.classes[class].bits < BITS.min(bits_in_use + FRUITLESS_BITS) {
            self.classes[class].bits += 1;
            self.resolve(class)?;
            let wider = table_alone(self, id.table)?;
            // Derived columns can come and go with the values, so the key is looked up again.
            let gained = match bounds(wider.only_table())
                .iter()
                .find(|other| source(other) == source(key))
            {
                Some(key) => self.room(&wider, key, most, most[id.table])?,
                None => most[id.table],
            };
            if gained > room {
                return Ok(Some(gained));
            }
        }
        self.classes[class].bits = bits;
        self.resolve(class)?;
        Ok(None)
    }

    /// How many values of the key there are, up to `wanted`, counting only those that the CHECKs allow.
    fn room(
        &self,
        problem: &Problem,
        key: &Bound,
        most: &Sizes,
        wanted: usize,
    ) -> Result<usize, Stop> {
        let table = problem.only_table();
        let room = key.capacity(table, most).at_most(wanted);
        let checked = || table.row_rules.iter().map(|rule| rule.inputs.clone());
        if !checked()
            .flatten()
            .any(|input| key.columns.contains(&input))
        {
            return Ok(room);
        }
        let connected = components(
            table.columns.len(),
            checked()
                .chain(table.derivations())
                .chain([key.columns.clone()]),
        );
        let columns = connected
            .into_iter()
            .find(|columns| columns.contains(&key.columns[0]))
            .unwrap_or_default();
        let options = SearchOptions {
            allowance: Some(50 * wanted as u64 + 10_000),
            wants_few: true,
            ..SearchOptions::default()
        };
        let mut rows = Enumerator::new(
            &problem.rows_of(&table.focused(&columns)),
            options,
            self.cancellation,
        )?;
        let mut seen = HashSet::new();
        while seen.len() < room {
            match unless_spent(rows.advance())? {
                Some(true) => seen.insert(projected(rows.instance().only_row(), &key.columns)),
                Some(false) => return Ok(seen.len()),
                None => break,
            };
        }
        Ok(room)
    }
}
