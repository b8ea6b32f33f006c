//! Whether data that is valid now can break the schema that a migration leads to.
//!
//! Each value of each later stage is an expression over a row of the old schema (`flow`). So a new constraint is a
//! condition on old rows, and its breach is a situation of the old schema.

mod conversion;
mod flow;
mod judge;

use std::sync::Arc;

pub use judge::{Finding, Outcome};

use crate::base::cancellation::{Cancellation, Stop};
use crate::base::ids::{ColumnRef, TableId};
use crate::model::migration::{Change, Fill, Inflow, Opaque, Stage};
use crate::model::schema::{Column, Schema, Table};
use crate::prove::Cited;
use flow::Flows;

pub struct Difference {
    pub findings: Vec<Finding>,
    /// What is new and proved to hold, with the old constraints that the proof rests on.
    pub proved: Vec<Finding>,
    /// The old constraints and types that the new schema is not proved to keep.
    pub loosened: Vec<Cited>,
    pub dropped_tables: Vec<TableId>,
    pub dropped_columns: Vec<ColumnRef>,
    /// Columns of the old schema whose values are rounded or cut.
    pub rounded_columns: Vec<ColumnRef>,
}

/// The old schema as a stage after the new one.
fn way_back(old: &Schema, flows: &Flows) -> Stage {
    let inflow = |(id, table): (TableId, &Table)| {
        let source = flows.position(|flow| flow.table == Some(id));
        let fill = |(column, definition): (_, &Column)| {
            let former = source.and_then(|source| {
                flows[source]
                    .cells
                    .position(|cell| cell.former == Some(column))
            });
            Fill {
                former,
                change: former
                    .is_none()
                    .then(|| Change::Opaque(Opaque::anything(&definition.origin))),
            }
        };
        Inflow {
            source,
            columns: table.columns.iter_enumerated().map(fill).collect(),
            ..Inflow::default()
        }
    };
    Stage {
        schema: old.clone(),
        tables: old.tables.iter_enumerated().map(inflow).collect(),
    }
}

pub fn diff(
    old: &Arc<Schema>,
    stages: &[Stage],
    cancellation: &Cancellation,
) -> Result<Difference, Stop> {
    let (all, flows) = judge::findings(old, stages, cancellation)?;
    let (proved, findings) = all
        .into_iter()
        .partition(|finding| matches!(finding.outcome, Outcome::Holds(_)));
    let new = Arc::new(stages.last().map_or(&**old, |stage| &stage.schema).clone());
    let (back, _) = judge::findings(&new, &[way_back(old, &flows)], cancellation)?;
    let is_loosened = |finding: &Finding| {
        !matches!(finding.outcome, Outcome::Holds(_)) && !finding.is_on_unknown_values
    };
    let loosened = back.into_iter().filter(is_loosened).map(|own| Cited {
        table: own.table,
        origin: own.origin,
    });
    let dropped_tables: Vec<TableId> = old
        .tables
        .keys()
        .filter(|&id| flows.iter().all(|flow| flow.table != Some(id)))
        .collect();
    let cells = |id: ColumnRef| {
        flows
            .iter()
            .filter(move |flow| flow.table == Some(id.table))
            .flat_map(|flow| &flow.cells)
    };
    let is_dropped = |id: &ColumnRef| {
        !dropped_tables.contains(&id.table)
            && !old.column(*id).is_computed()
            && !cells(*id).any(|cell| cell.keeps(id.column))
    };
    let is_rounded =
        |id: &ColumnRef| cells(*id).any(|cell| cell.is_rounded && cell.former == Some(id.column));
    Ok(Difference {
        findings,
        proved,
        loosened: loosened.collect(),
        dropped_columns: old.column_refs().filter(is_dropped).collect(),
        rounded_columns: old.column_refs().filter(is_rounded).collect(),
        dropped_tables,
    })
}
