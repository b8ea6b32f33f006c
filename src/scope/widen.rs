//! Gives key columns the fewest extra bits with which their table can hold the rows asked for.

use std::collections::HashSet;

use super::choose::Chooser;
use super::compile;
use crate::base::graph::{components, parents_first};
use crate::base::limits::BITS;
use crate::base::watch::{Stop, unless_spent};
use crate::model::schema::ColumnRef;
use crate::search::{Bound, Enumerator, Instances, Problem, SearchOptions, bounds};

/// More bits need not help against a CHECK at once, but if they have not after this many, they will not.
const FRUITLESS_BITS: u32 = 2;

impl Chooser<'_> {
    /// Returns whether any column was widened.
    pub fn widen_keys(&mut self) -> Result<bool, Stop> {
        let mut most: Vec<usize> = self.options.rows.iter().map(|rows| *rows.end()).collect();
        for table in parents_first(&self.schema.parents()).concat() {
            let mut done = HashSet::new();
            // Small keys first: what they gain, the keys that contain them gain too.
            loop {
                let mut keys = bounds(&compile::table_alone(self, table)?.tables[0]);
                keys.retain(|key| {
                    !done.contains(&key.constraints.first().copied())
                        && (key.is_declared || self.options.widens_keyless)
                });
                let Some(key) = keys.into_iter().min_by_key(|key| key.columns.len()) else { break };
                done.insert(key.constraints.first().copied());
                most[table] = most[table].min(self.widen_key(table, &key, &most)?);
            }
        }
        Ok(!self.widened().is_empty())
    }

    /// Returns how many rows the key allows in the end, up to those asked for.
    fn widen_key(&mut self, table: usize, key: &Bound, most: &[usize]) -> Result<usize, Stop> {
        let problem = compile::table_alone(self, table)?;
        let inputs = |&column: &usize| {
            problem.tables[0].columns[column]
                .derived
                .as_ref()
                .map_or(vec![column], |derivation| derivation.inputs.clone())
        };
        let mut open: Vec<usize> = key.columns.iter().flat_map(inputs).collect();
        let mut room = self.room(&problem, key, most, most[table])?;
        while room < most[table] {
            let is_reference = |column: usize| {
                problem.tables[0].references.iter().any(|reference| reference.columns.contains(&column))
            };
            let narrowest = (0..open.len()).min_by_key(|&index| {
                (self.columns[table][open[index]].size(), is_reference(open[index]), usize::MAX - open[index])
            });
            let Some(index) = narrowest else { break };
            let Some((class, _)) = self.place(ColumnRef { table, column: open[index] }) else { break };
            let bits = self.classes[class].bits;
            let mut has_helped = false;
            let bits_in_use = self.columns[table][open[index]].size().max(1).ilog2().max(bits);
            while !has_helped && self.classes[class].bits < BITS.min(bits_in_use + FRUITLESS_BITS) {
                self.classes[class].bits += 1;
                self.resolve(class)?;
                let wider = compile::table_alone(self, table)?;
                // Derived columns can come and go with the values, so the key is looked up again.
                let same_key = bounds(&wider.tables[0])
                    .into_iter()
                    .find(|other| other.constraints.first() == key.constraints.first());
                let gained = same_key.map_or(Ok(most[table]), |key| self.room(&wider, &key, most, most[table]))?;
                has_helped = gained > room;
                room = gained.max(room);
            }
            if !has_helped {
                self.classes[class].bits = bits;
                self.resolve(class)?;
                open.remove(index);
            }
        }
        Ok(room)
    }

    /// How many values of the key there are, up to `wanted`, counting only those that the CHECKs allow.
    fn room(&self, problem: &Problem, key: &Bound, most: &[usize], wanted: usize) -> Result<usize, Stop> {
        let table = &problem.tables[0];
        let room = key.capacity(table, |parent| most[parent]).rows.min(wanted as u128) as usize;
        let checked: Vec<&[usize]> = table.row_rules.iter().map(|rule| &rule.inputs[..]).collect();
        if !checked.iter().any(|inputs| inputs.iter().any(|input| key.columns.contains(input))) {
            return Ok(room);
        }
        let derived = table
            .columns
            .iter()
            .enumerate()
            .filter_map(|(index, column)| Some([&column.derived.as_ref()?.inputs[..], &[index]].concat()));
        let connected = components(
            table.columns.len(),
            checked.iter().map(|inputs| inputs.to_vec()).chain(derived).chain([key.columns.clone()]),
        );
        let columns = connected.into_iter().find(|columns| columns.contains(&key.columns[0])).unwrap_or_default();
        let options =
            SearchOptions { allowance: Some(50 * wanted as u64 + 10_000), wants_few: true, ..SearchOptions::default() };
        let mut rows = Enumerator::new(&problem.rows_of(&table.focused(&columns)), options, self.watch)?;
        let mut seen = HashSet::new();
        while seen.len() < room {
            match unless_spent(rows.advance())? {
                Some(true) => {
                    seen.insert(key.columns.iter().map(|&column| rows.instance().row(0, 0)[column]).collect::<Vec<_>>())
                }
                Some(false) => return Ok(seen.len()),
                None => break,
            };
        }
        Ok(room)
    }
}
