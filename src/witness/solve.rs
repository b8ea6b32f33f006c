//! Has the solver look for an instance, in scopes of this module's choosing.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::outcome::Effort;
use crate::base::cancellation::{Cancellation, Stop, unless_spent};
use crate::base::ids::{ByTable, ColumnRef};
use crate::model::dataset::Dataset;
use crate::model::schema::{Rule, Schema};
use crate::scope::{ScopeSettings, ScopedSchema, compared_constants, neighbours};
use crate::search::Enumerator;

/// A quick search has the default scope with NULL, and a little room above the fewest rows. A thorough one also has
/// every constant with its neighbours, more values and more rows. `None` proves nothing.
pub fn smallest_instance(
    schema: &Arc<Schema>,
    rows: &ByTable<RangeInclusive<usize>>,
    effort: Effort,
    most_steps: u64,
    cancellation: &Cancellation,
) -> Result<Option<Dataset>, Stop> {
    let most_needed = rows.iter().map(|rows| *rows.start()).max().unwrap_or(0);
    let cells: usize = schema
        .tables
        .iter()
        .zip(rows)
        .map(|(table, rows)| (table.columns.len() + 1) * (rows.start() + 1))
        .sum();
    let mut options = ScopeSettings {
        nulls: true,
        widens_keyless: true,
        ..ScopeSettings::default()
    };
    let (most, allowance) = match effort {
        Effort::Quick => (
            most_needed + 2,
            300_000 + 20 * cells as u64 * (most_needed as u64 + 1),
        ),
        Effort::Thorough => {
            options.bits = Some((most_needed + 8).ilog2() + 1);
            for (table, definition) in schema.tables.iter_enumerated() {
                for expr in definition
                    .rules()
                    .flat_map(Rule::expressions)
                    .map(|expr| definition.expanded(expr))
                {
                    for column in expr.columns() {
                        let beside =
                            compared_constants(&expr, column)
                                .into_iter()
                                .flat_map(|constant| {
                                    neighbours(&constant, &definition.columns[column].ty.kind)
                                });
                        options
                            .extra
                            .entry(ColumnRef { table, column })
                            .or_default()
                            .extend(beside);
                    }
                }
            }
            (4 * most_needed + 8, u64::MAX)
        }
    };
    options.rows = rows
        .iter()
        .map(|rows| *rows.start()..=most.min(*rows.end()))
        .collect();
    let scope = ScopedSchema::new(schema.clone(), &options, cancellation)?;
    let instance = unless_spent(Enumerator::first(
        &scope.problem,
        allowance.min(most_steps),
        cancellation,
    ))?
    .flatten();
    Ok(instance.map(|instance| scope.dataset(&instance)))
}
