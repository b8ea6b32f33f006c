//! Looks for old data on which an obligation fails, where the prover's own instance does not.
//!
//! Small instances are drawn with awkward values in the columns concerned, made valid, and rehearsed.

use std::sync::Arc;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::base::cancellation::{Cancellation, Stop};
use crate::base::ids::{ByTable, ColumnRef, TableId};
use crate::model::dataset::Dataset;
use crate::model::expr::Expr;
use crate::model::migration::{Effect, Fill, Migration};
use crate::model::schema::{Column, Rule, Schema};
use crate::model::value::Value;
use crate::prove::Obligation;
use crate::scope::{Grid, neighbours};
use crate::witness::{CompiledConstraints, Rehearsed, Sketch, rehearse};

/// About a tenth of a second's worth.
const DRAWS: usize = 400;
/// After so many runs that tell nothing, no other will.
const MOST_UNCLEAR: usize = 60;
const AWKWARD: [&str; 20] = [
    "0",
    "1",
    "2",
    "-1",
    "01",
    "1.4",
    "1.5",
    "",
    "a",
    "A",
    "a ",
    " a",
    "é",
    "😀",
    "ab",
    "abc",
    "abcd",
    "{}",
    "[]",
    r#""\u0000""#,
];
const MOMENTS: [&str; 3] = [
    "2020-01-01 10:00:00",
    "2020-01-01 10:00:00.4",
    "2020-01-01 11:00:00",
];
const LONGEST_TEXT: usize = 300;

/// The constants that the operations up to one mention.
fn constants(migration: &Migration, last: usize) -> Vec<Value> {
    let mut expressions: Vec<&Expr> = Vec::new();
    for operation in migration.operations[..=last].iter().rev().take(8) {
        match &operation.effect {
            Effect::Write(write) => {
                let selects = write
                    .queries
                    .iter()
                    .take(4)
                    .flat_map(|query| query.plan.selects());
                expressions.extend(
                    selects.flat_map(|select| select.conditions.iter().chain(&select.items)),
                );
            }
            Effect::Redefine(tables, _) => {
                for own in tables.iter().take(4) {
                    expressions.extend(own.version.table.rules().flat_map(Rule::expressions));
                    expressions.extend(own.columns.iter().filter_map(|own| {
                        if let Fill::Computed(expr, _) = &own.fill {
                            Some(expr)
                        } else {
                            None
                        }
                    }));
                }
            }
            _ => {}
        }
    }
    expressions
        .into_iter()
        .flat_map(Expr::nodes)
        .filter_map(Expr::as_literal)
        .filter(|own| !own.is_null())
        .cloned()
        .collect()
}

fn awkward_values(column: &Column, constants: &[Value]) -> Vec<Value> {
    let kind = &column.ty.kind;
    let mut values: Vec<Value> = AWKWARD
        .into_iter()
        .chain(MOMENTS)
        .map(Value::text)
        .collect();
    values.extend(
        constants
            .iter()
            .filter_map(|own| column.ty.admit(own.clone()))
            .flat_map(|own| neighbours(&own, kind)),
    );
    if let Some(grid) = Grid::of(kind) {
        values.extend([*grid.positions.start(), *grid.positions.end()].map(|end| grid.value(end)));
    }
    if let crate::model::value::Kind::Text { longest } = kind {
        values.push(Value::Text(
            "x".repeat(longest.unwrap_or(LONGEST_TEXT).min(LONGEST_TEXT)),
        ));
    }
    let mut admitted = vec![Value::Null];
    for value in values
        .into_iter()
        .filter_map(|value| column.ty.admit(value))
    {
        if !admitted.contains(&value) {
            admitted.push(value);
        }
    }
    admitted
}

/// The values that are drawn for a column.
struct TrialValues {
    plain: Vec<Value>,
    awkward: Vec<Value>,
}

pub struct CounterexampleSearch<'a> {
    pub migration: &'a Migration,
    pub old: &'a Arc<Schema>,
    pub compiled: &'a CompiledConstraints,
    pub cancellation: &'a Cancellation,
}

impl CounterexampleSearch<'_> {
    fn sketch(
        &self,
        obligation: &Obligation,
        tables: &[(TableId, Vec<TrialValues>)],
        rng: &mut ChaCha8Rng,
    ) -> Sketch {
        let mut sketch = Sketch::new();
        // Rows of plain values meet in joins, and one empty table would leave a join empty.
        let is_for_joins = rng.random_bool(0.5);
        let oddness = if is_for_joins { 0.15 } else { 0.4 };
        let counts: &[usize] = if is_for_joins {
            &[1, 1, 2]
        } else {
            &[0, 1, 1, 2, 2, 2]
        };
        for (table, pools) in tables {
            for _ in 0..*counts.choose(rng).unwrap_or(&1) {
                let twin = sketch
                    .last()
                    .filter(|(own, _)| own == table)
                    .map(|(_, cells)| cells.clone());
                let cell = |(column, pool): (usize, &TrialValues)| {
                    let is_concerned = obligation.columns.contains(&ColumnRef {
                        table: *table,
                        column: column.into(),
                    });
                    match &twin {
                        Some(twin) if rng.random_bool(0.25) => twin.raw[column].clone(),
                        _ if rng.random_bool(0.1) => Some(Value::Null),
                        _ if rng.random_bool(if is_concerned { 0.85 } else { oddness }) => {
                            pool.awkward.choose(rng).cloned()
                        }
                        _ => pool.plain.get(usize::from(rng.random_bool(0.2))).cloned(),
                    }
                };
                sketch.push((*table, pools.iter().enumerate().map(cell).collect()));
            }
        }
        sketch
    }

    /// Without the rows that the failure does not need.
    fn shrunk(&self, mut data: Dataset, obligation: &Obligation) -> Dataset {
        for table in data.tables.keys() {
            for row in (0..data.tables[table].len()).rev() {
                if row < data.tables[table].len() {
                    let fewer = self.compiled.without_row(&data, table, row);
                    if rehearse(
                        self.migration,
                        &fewer,
                        &obligation.concern,
                        self.cancellation,
                    ) == Rehearsed::Fails
                    {
                        data = fewer;
                    }
                }
            }
        }
        data
    }

    pub fn find(&self, obligation: &Obligation) -> Result<Option<Dataset>, Stop> {
        let constants = constants(self.migration, obligation.concern.operation);
        let mut ids = obligation.tables.clone();
        ids.sort_unstable();
        ids.dedup();
        let pools = |table: TableId| {
            let columns = self.old.tables[table].columns.iter_enumerated();
            columns
                .map(|(column, own)| TrialValues {
                    plain: self
                        .compiled
                        .plain(ColumnRef { table, column })
                        .take(2)
                        .collect(),
                    awkward: awkward_values(own, &constants),
                })
                .collect()
        };
        let tables: Vec<_> = ids.into_iter().map(|table| (table, pools(table))).collect();
        let no_rows: ByTable<usize> = self.old.tables.iter().map(|_| 0).collect();
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let mut unclear = 0;
        for _ in 0..if tables.is_empty() { 1 } else { DRAWS } {
            self.cancellation.poll()?;
            let data = self
                .compiled
                .realise(&self.sketch(obligation, &tables, &mut rng), &no_rows)?;
            match rehearse(
                self.migration,
                &data,
                &obligation.concern,
                self.cancellation,
            ) {
                Rehearsed::Fails => return Ok(Some(self.shrunk(data, obligation))),
                Rehearsed::Unclear if unclear == MOST_UNCLEAR => break,
                Rehearsed::Unclear => unclear += 1,
                _ => {}
            }
        }
        Ok(None)
    }
}
