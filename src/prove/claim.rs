//! Proves that a schema has no instance, whatever the values and however many the rows.
//!
//! Cycles of foreign keys are unrolled into copies of their tables. That only adds instances, and it bounds the sizes:
//! a table needs no more rows than it must have, or than its children refer to. The search then runs over those sizes
//! and over values that stand for all others.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use typed_index_collections::ti_vec;

use super::decidable::decidable_part;
use super::representatives::representatives;
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::graph::{components, parents_first};
use crate::base::ids::{ByConstraint, ByTable, ConstraintRef, Sizes, TableId};
use crate::model::schema::{Rule, Schema, Table};
use crate::scope::{ScopeSettings, ScopedSchema};
use crate::search::Enumerator;

/// How many foreign keys deep a proof looks, from cheap to thorough.
const DEPTHS: [usize; 4] = [0, 1, 3, usize::MAX];
const MOST_TURNS: usize = 2;
const MOST_ROWS: usize = 20_000;

/// A claim that no instance has at least these rows.
#[derive(Clone, Copy)]
pub struct Claim<'a> {
    pub schema: &'a Schema,
    pub min_rows: &'a Sizes,

    /// Search steps for each attempt.
    pub allowance: u64,
}

/// The part of the schema that an attempt looks at.
struct Horizon {
    tables: Vec<TableId>,
    depth: usize,
}

/// A table as the unrolling meets it.
#[derive(Clone, Copy)]
struct TableCopy {
    original: TableId,
    /// The steps taken within the table's cycle.
    turns: usize,
    /// The foreign keys followed from the start.
    distance: usize,
}

impl Claim<'_> {
    pub fn is_proved(&self, cancellation: &Cancellation) -> Result<bool, Stop> {
        Ok(self.find_proof(None, cancellation)?.is_some())
    }

    /// Constraints that are enough for the proof, none of which it can do without.
    pub fn conflict(
        &self,
        cancellation: &Cancellation,
    ) -> Result<Option<Vec<ConstraintRef>>, Stop> {
        let Some(reach) = self.find_proof(None, cancellation)? else {
            return Ok(None);
        };
        let of_table = |table: TableId| {
            self.schema.tables[table]
                .constraints
                .keys()
                .map(move |constraint| ConstraintRef { table, constraint })
        };
        let mut kept: Vec<ConstraintRef> = self
            .schema
            .with_ancestors(&reach.tables)
            .into_iter()
            .flat_map(of_table)
            .collect();
        let mut chunk = kept.len();
        while chunk > 0 {
            let mut end = kept.len();
            while end > 0 {
                let start = end.saturating_sub(chunk);
                let rest: BTreeSet<_> = kept[..start].iter().chain(&kept[end..]).copied().collect();
                // One by one, at the end, any proof will do.
                if self.holds(&reach, Some(&rest), cancellation)?
                    || chunk == 1 && self.find_proof(Some(&rest), cancellation)?.is_some()
                {
                    kept.drain(start..end);
                }
                end = start;
            }
            chunk = if chunk == 1 { 0 } else { chunk.div_ceil(2) };
        }
        Ok(Some(kept))
    }

    /// With only the constraints in `active`, if that is given.
    fn find_proof(
        &self,
        active: Option<&BTreeSet<ConstraintRef>>,
        cancellation: &Cancellation,
    ) -> Result<Option<Horizon>, Stop> {
        let is_relevant = |table: TableId| {
            self.min_rows[table] > 0
                && active.is_none_or(|active| active.iter().any(|id| id.table == table))
        };
        let starts: Vec<TableId> = self
            .min_rows
            .keys()
            .filter(|&table| is_relevant(table))
            .collect();
        let has_parents = |table: TableId| self.schema.tables[table].references().next().is_some();
        let alone = DEPTHS.into_iter().flat_map(|depth| {
            starts
                .iter()
                .filter(move |&&table| depth == 0 || has_parents(table))
                .map(move |&table| Horizon {
                    tables: vec![table],
                    depth,
                })
        });
        // Two children can ask different things of one parent.
        let together = components(
            self.min_rows.len(),
            self.schema
                .links()
                .map(|(child, parent)| [child.table, parent.table]),
        )
        .into_iter()
        .map(|tables| Horizon {
            tables: tables
                .into_iter()
                .filter(|table| starts.contains(table))
                .collect(),
            depth: usize::MAX,
        })
        .filter(|reach| reach.tables.len() > 1);
        for reach in alone.chain(together) {
            if self.holds(&reach, active, cancellation)? {
                return Ok(Some(reach));
            }
        }
        Ok(None)
    }

    fn holds(
        &self,
        reach: &Horizon,
        active: Option<&BTreeSet<ConstraintRef>>,
        cancellation: &Cancellation,
    ) -> Result<bool, Stop> {
        let (unrolled, min_rows) = self.unrolled(reach, active);
        let schema = decidable_part(&unrolled);
        let mut max_rows: ByTable<usize> = ti_vec![0; min_rows.len()];
        for table in parents_first(&schema.parents()).concat().into_iter().rev() {
            max_rows[table] = max_rows[table].max(min_rows[table]);
            for reference in schema.tables[table].references() {
                max_rows[reference.table] =
                    max_rows[reference.table].saturating_add(max_rows[table]);
            }
        }
        let values = max_rows
            .iter()
            .all(|&rows| rows <= MOST_ROWS)
            .then(|| representatives(&schema, &max_rows))
            .flatten();
        let Some(values) = values else {
            return Ok(false);
        };
        let options = ScopeSettings {
            rows: min_rows
                .into_iter()
                .zip(max_rows)
                .map(|(min, max)| min..=max)
                .collect(),
            bits: Some(1),
            values,
            ..ScopeSettings::default()
        };
        let scope = ScopedSchema::new(Arc::new(schema), &options, cancellation);
        match scope
            .and_then(|scope| Enumerator::first(&scope.problem, self.allowance, cancellation))
        {
            Err(Stop::Effort | Stop::Failure(_)) => Ok(false),
            outcome => Ok(outcome?.is_none()),
        }
    }

    /// The tables within reach, with a new copy of a table each time a cycle comes back to it, and their fewest rows.
    fn unrolled(
        &self,
        reach: &Horizon,
        active: Option<&BTreeSet<ConstraintRef>>,
    ) -> (Schema, ByTable<usize>) {
        let mut cycle_of: ByTable<usize> = ti_vec![0; self.min_rows.len()];
        if reach.depth > 0 {
            for (cycle, tables) in parents_first(&self.schema.parents()).iter().enumerate() {
                for &table in tables.iter() {
                    cycle_of[table] = cycle;
                }
            }
        }
        let mut copies: ByTable<TableCopy> = reach
            .tables
            .iter()
            .map(|&original| TableCopy {
                original,
                turns: 0,
                distance: 0,
            })
            .collect();
        let mut known: HashMap<_, TableId> = copies
            .iter_enumerated()
            .map(|(id, copy)| ((copy.original, 0), id))
            .collect();
        let mut tables = ByTable::new();
        let mut min_rows = ByTable::new();
        while let Some(&copy) = copies.get(tables.next_key()) {
            let original = &self.schema.tables[copy.original];
            let mut constraints = ByConstraint::new();
            for (id, constraint) in original.constraints.iter_enumerated() {
                if active.is_some_and(|active| {
                    !active.contains(&ConstraintRef {
                        table: copy.original,
                        constraint: id,
                    })
                }) {
                    continue;
                }
                let mut constraint = constraint.clone();
                if let Rule::Reference(reference) = &mut constraint.rule {
                    let turns = if cycle_of[reference.table] == cycle_of[copy.original] {
                        copy.turns + 1
                    } else {
                        0
                    };
                    if copy.distance >= reach.depth || turns > MOST_TURNS {
                        continue;
                    }
                    let parent = TableCopy {
                        original: reference.table,
                        turns,
                        distance: copy.distance + 1,
                    };
                    reference.table = *known
                        .entry((parent.original, turns))
                        .or_insert_with(|| copies.push_and_get_key(parent));
                }
                constraints.push(constraint);
            }

            tables.push(Table {
                columns: original.columns.clone(),
                constraints,
                ..Table::default()
            });
            min_rows.push(if copy.turns == 0 {
                self.min_rows[copy.original]
            } else {
                0
            });
        }
        (
            Schema {
                tables,
                ..Schema::default()
            },
            min_rows,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_proof_follows_a_foreign_key_and_cites_only_what_it_needs() {
        let schema = &crate::sql::example(
            "CREATE TABLE p (id serial PRIMARY KEY CHECK (id > 5));
             CREATE TABLE c (p int NOT NULL REFERENCES p CHECK (p < 3), other int UNIQUE);",
        );
        let rows: ByTable<usize> = ti_vec![0, 1];
        let claim = Claim {
            schema,
            min_rows: &rows,
            allowance: 100_000,
        };
        let conflict = claim.conflict(&Cancellation::default()).unwrap().unwrap();
        let mut texts: Vec<&str> = conflict
            .iter()
            .map(|&id| &*schema.constraint(id).origin.text)
            .collect();
        texts.sort_unstable();
        assert_eq!(
            texts,
            [
                "CHECK (id > 5)",
                "CHECK (p < 3)",
                "p NOT NULL",
                "p REFERENCES p"
            ]
        );
    }
}
