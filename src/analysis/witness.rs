//! Looks for an instance in scopes of its own choosing.

use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::base::ids::{ByTable, ColumnRef};
use crate::base::watch::{Stop, Watch, unless_spent};
use crate::model::schema::{Rule, Schema, Unmodelled};
use crate::scope::{ScopeSettings, ScopedSchema, compared_constants, neighbours};
use crate::search::{Enumerator, Instance};

pub struct Witness {
    pub scope: ScopedSchema,
    pub instance: Instance,
}

#[derive(Clone, Copy)]
pub enum Effort {
    /// The default scope with NULL, and a little room above the fewest rows.
    Quick,
    /// Also every constant with its neighbours, more values and more rows, for as long as the watch allows.
    Thorough,
}

impl Witness {
    /// The unmodelled constraints that might forbid it.
    pub fn doubts(&self) -> Vec<&Unmodelled> {
        let schema = &self.scope.schema;
        let has_rows = |name: &String| {
            schema.tables.position(|table| table.name == *name).is_none_or(|table| self.instance.len(table) > 0)
        };
        schema.unmodelled.iter().filter(|entry| entry.table.as_ref().is_none_or(has_rows)).collect()
    }
}

/// A smallest instance in the scope tried. `None` proves nothing.
pub fn witness(
    schema: &Arc<Schema>,
    rows: &ByTable<RangeInclusive<usize>>,
    effort: Effort,
    watch: &Watch,
) -> Result<Option<Witness>, Stop> {
    let most_needed = rows.iter().map(|rows| *rows.start()).max().unwrap_or(0);
    let cells: usize =
        schema.tables.iter().zip(rows).map(|(table, rows)| (table.columns.len() + 1) * (rows.start() + 1)).sum();
    let mut options = ScopeSettings { nulls: true, widens_keyless: true, ..ScopeSettings::default() };
    let (most, allowance) = match effort {
        Effort::Quick => (most_needed + 2, 300_000 + 20 * cells as u64 * (most_needed as u64 + 1)),
        Effort::Thorough => {
            options.bits = Some((most_needed + 8).ilog2() + 1);
            for (table, definition) in schema.tables.iter_enumerated() {
                for expr in definition.rules().flat_map(Rule::expressions).map(|expr| definition.expanded(expr)) {
                    for column in expr.columns() {
                        let beside = compared_constants(&expr, column)
                            .into_iter()
                            .flat_map(|constant| neighbours(&constant, &definition.columns[column].ty.kind));
                        options.extra.entry(ColumnRef { table, column }).or_default().extend(beside);
                    }
                }
            }
            (4 * most_needed + 8, u64::MAX)
        }
    };
    options.rows = rows.iter().map(|rows| *rows.start()..=most.min(*rows.end())).collect();
    let scope = ScopedSchema::new(schema.clone(), &options, watch)?;
    let instance = unless_spent(Enumerator::first(&scope.problem, allowance, watch))?.flatten();
    Ok(instance.map(|instance| Witness { scope, instance }))
}
