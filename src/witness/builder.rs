//! An instance that situations are added to.

use typed_index_collections::ti_vec;

use super::cells::{Start, choose_cells};
use super::checks::sought;
use super::compiled::CompiledConstraints;
use super::outcome::Effort;
use super::partial::{Bans, DeadEnd, PartialInstance};
use crate::base::cancellation::{Budget, Stop, unless_spent};
use crate::base::ids::{ByColumn, Cells, TableId};
use crate::model::dataset::{Dataset, Marked};
use crate::model::expr::Expr;
use crate::model::situation::Situation;
use crate::model::value::Value;

/// Under `parent < id` and NOT NULL, each parent would need another.
const LONGEST_CHAIN_IN_A_TABLE: usize = 3;
const MOST_DEAD_ENDS: usize = 24;

#[derive(Clone, Copy)]
enum Addition {
    Row(TableId),
    Ban(TableId),
}

pub struct InstanceBuilder<'a> {
    compiled: &'a CompiledConstraints,
    pub data: Dataset,
    bans: Bans,
    log: Vec<Addition>,
    /// The tables whose new rows are waiting for their parents.
    chain: Vec<TableId>,
}

pub struct Placed {
    pub marked: Marked,
    /// Which of the wishes its rows also show.
    pub granted: Vec<bool>,
}

impl<'a> InstanceBuilder<'a> {
    pub fn new(compiled: &'a CompiledConstraints) -> Self {
        let bans = ti_vec![Vec::new(); compiled.schema.tables.len()];
        InstanceBuilder {
            compiled,
            data: Dataset::empty(&compiled.schema),
            bans,
            log: Vec::new(),
            chain: Vec::new(),
        }
    }

    fn take_back(&mut self, length: usize) {
        for addition in self.log.drain(length..) {
            match addition {
                Addition::Row(table) => _ = self.data.tables[table].pop(),
                Addition::Ban(table) => _ = self.bans[table].pop(),
            }
        }
    }

    fn side_by_side(&self, marked: &Marked) -> Vec<Option<Value>> {
        marked
            .rows
            .iter()
            .flat_map(|&row| {
                self.data.tables[marked.table][row]
                    .iter()
                    .cloned()
                    .map(Some)
            })
            .collect()
    }

    fn ban_absences(&mut self, situation: &Situation, marked: &Marked) {
        let cells = self.side_by_side(marked);
        for lookup in situation.absences.iter().map(|absence| &absence.lookup) {
            let Ok(Some(key)) = sought(lookup, &self.compiled.schema, Cells::from_ref(&cells))
            else {
                continue;
            };
            let ban = Expr::And(lookup.conditions(&key));
            if !self.bans[lookup.table].contains(&ban) {
                self.bans[lookup.table].push(ban);
                self.log.push(Addition::Ban(lookup.table));
            }
        }
    }

    /// Starts from a witness of the situation.
    pub fn adopt(&mut self, situation: &Situation, data: Dataset, marked: &Marked) {
        debug_assert!(self.log.is_empty());
        self.data = data;
        self.ban_absences(situation, marked);
    }

    /// The error is the first parent that cannot be made.
    fn add_parents(
        &mut self,
        situation: &Situation,
        new: &[usize],
        effort: Effort,
        budget: &mut Budget,
    ) -> Result<Result<(), DeadEnd>, Stop> {
        let compiled = self.compiled;
        for (position, requirement) in compiled.requirements[situation.table].iter().enumerate() {
            let Some(link) = requirement
                .link()
                .filter(|_| requirement.source != situation.waived)
            else {
                continue;
            };
            let parent = &link.parent;
            for &row in new {
                let Ok(Some(key)) = link.needed(
                    &compiled.schema,
                    self.data.tables[situation.table][row].as_slice(),
                ) else {
                    continue;
                };
                if self.data.tables[parent.table]
                    .iter()
                    .any(|row| parent.finds(&key, row))
                {
                    continue;
                }
                let is_too_deep = self
                    .chain
                    .iter()
                    .filter(|&&table| table == parent.table)
                    .count()
                    >= LONGEST_CHAIN_IN_A_TABLE;
                let wanted = Situation::of_row(parent.table, parent.conditions(&key));
                if is_too_deep || self.add(&wanted, effort, Start::Afresh, budget)?.is_none() {
                    return Ok(Err(DeadEnd {
                        requirement: position,
                        key,
                    }));
                }
            }
        }
        Ok(Ok(()))
    }

    fn add(
        &mut self,
        situation: &Situation,
        effort: Effort,
        start: Start,
        budget: &mut Budget,
    ) -> Result<Option<Marked>, Stop> {
        let id = situation.table;
        let table = &self.compiled.schema.tables[id];
        let old = Vec::from_iter(if let Start::Beside(row) = start {
            Some(row)
        } else {
            None
        });
        let length = self.log.len();
        let mut dead_ends = Vec::new();
        while dead_ends.len() < MOST_DEAD_ENDS {
            let partial = PartialInstance {
                data: &self.data,
                bans: &self.bans,
                dead_ends: &dead_ends,
            };
            let Some(cells) =
                choose_cells(self.compiled, partial, situation, effort, start, budget)?
            else {
                break;
            };
            let mut marked = Marked {
                table: id,
                rows: old.clone(),
            };
            for row in old.len()..situation.rows {
                let mut values: ByColumn<Value> = cells
                    .iter()
                    .skip(row * table.columns.len())
                    .take(table.columns.len())
                    .cloned()
                    .collect();
                table.compute(&mut values);
                marked.rows.push(self.data.tables[id].len());
                self.data.tables[id].push(values);
                self.log.push(Addition::Row(id));
            }
            self.ban_absences(situation, &marked);
            self.chain.push(id);
            let outcome = self.add_parents(situation, &marked.rows[old.len()..], effort, budget);
            self.chain.pop();
            let Err(dead_end) = outcome? else {
                return Ok(Some(marked));
            };
            self.take_back(length);
            dead_ends.push(dead_end);
        }
        Ok(None)
    }

    /// Adds rows that show the situation, and the parents that they need. With `None`, nothing has changed.
    pub fn place(
        &mut self,
        situation: &Situation,
        effort: Effort,
        start: Start,
    ) -> Result<Option<Marked>, Stop> {
        let length = self.log.len();
        let mut budget = self
            .compiled
            .cancellation
            .allowing(if effort == Effort::Quick {
                30_000
            } else {
                150_000
            });
        let marked = unless_spent(self.add(situation, effort, start, &mut budget))?.flatten();
        self.compiled.cancellation.note_answer();
        if marked.is_none() {
            self.take_back(length);
        }
        Ok(marked)
    }

    /// As `place`, with rows that also show as many of the wishes as they can. Earlier wishes come first.
    pub fn place_with(
        &mut self,
        situation: &Situation,
        wishes: &[&Situation],
    ) -> Result<Option<Placed>, Stop> {
        let length = self.log.len();
        let Some(mut marked) = self.place(situation, Effort::Thorough, Start::Afresh)? else {
            return Ok(None);
        };
        let mut cells = self.side_by_side(&marked);
        let mut accepted = situation.clone();
        let mut granted = vec![false; wishes.len()];
        let mut is_in_place = true;
        // Most wishes go together, so they are tried all at once, and in halves if that fails.
        let mut pending = Vec::from_iter(Some(0..wishes.len()).filter(|all| !all.is_empty()));
        while let Some(some) = pending.pop() {
            self.take_back(length);
            let trial = accepted.with(&wishes[some.clone()]);
            let placed = self.place(&trial, Effort::Quick, Start::Near(&cells))?;
            is_in_place = placed.is_some();
            if let Some(placed) = placed {
                marked = placed;
                cells = self.side_by_side(&marked);
                accepted = trial;
                granted[some].fill(true);
            } else if some.len() > 1 {
                let middle = some.start + some.len() / 2;
                pending.extend([middle..some.end, some.start..middle]);
            }
        }
        if is_in_place {
            return Ok(Some(Placed { marked, granted }));
        }
        match self.place(&accepted, Effort::Thorough, Start::Near(&cells))? {
            Some(marked) => Ok(Some(Placed { marked, granted })),
            None => {
                let alone = self.place(situation, Effort::Thorough, Start::Afresh)?;
                Ok(alone.map(|marked| Placed {
                    marked,
                    granted: vec![false; wishes.len()],
                }))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::base::cancellation::Cancellation;
    use crate::sql::example;

    #[test]
    fn a_row_comes_with_a_parent_that_suits_both() {
        let schema = Arc::new(example(
            "CREATE TABLE p (id int PRIMARY KEY CHECK (id > 6));
             CREATE TABLE c (p int NOT NULL REFERENCES p CHECK (p < 8))",
        ));
        let compiled = CompiledConstraints::new(schema.clone(), &Cancellation::default()).unwrap();
        let mut builder = InstanceBuilder::new(&compiled);
        let child = Situation::of_row(schema.find_table("c").unwrap(), Vec::new());
        assert!(builder.place_with(&child, &[]).unwrap().is_some());
        for rows in &builder.data.tables {
            assert_eq!(rows.len(), 1);
            assert_eq!(rows[0].raw, [Value::Int(7)]);
        }
    }
}
