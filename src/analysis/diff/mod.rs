//! Whether a migration can fail on data that is valid now, and what it loses or loosens.

mod judge;
mod search;

use std::sync::Arc;

pub use judge::Judgement;

use super::ask::Asker;
use super::verdict::Values;
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::error::Origin;
use crate::base::ids::{ColumnId, ColumnRef, TableId};
use crate::base::parallel::map_in_parallel;
use crate::model::migration::{Concern, Fill, Filling, Migration, Redefinition};
use crate::model::schema::{Column, ConstraintKind, Schema};
use crate::prove::{Cited, Lineage, Obligation, Trace, trace};

pub enum Loss {
    Table(TableId),
    /// With the first statement that can delete some.
    Rows(TableId, Origin),
    Column(ColumnRef),
    Digits(ColumnRef),
}

pub struct Difference {
    pub judgements: Vec<(Concern, Judgement)>,
    /// The old constraints and types that the new schema is not proved to keep.
    pub loosened: Vec<Cited>,
    pub losses: Vec<Loss>,
}

/// The tables that have the rows of an old one at the end.
fn heirs(trace: &Trace, old: TableId) -> impl Iterator<Item = (TableId, &Lineage)> {
    trace
        .lineages
        .iter_enumerated()
        .filter(move |(_, lineage)| lineage.old == Some(old))
}

/// The change from the new tables back to the old ones.
fn way_back(migration: &Migration, forward: &Trace) -> Migration {
    let mut tables = Vec::new();
    for (id, version) in migration.start.iter_enumerated() {
        let heir = heirs(forward, id).min_by_key(|(own, _)| *own != id);
        let filling = |(column, definition): (ColumnId, &Column)| {
            let found = heir.and_then(|(own, lineage)| {
                Some((
                    own,
                    lineage.cells.position(|cell| cell.former == Some(column))?,
                ))
            });
            let fill = found.map_or(Fill::Converted, |(own, former)| {
                Fill::stored(
                    former,
                    &forward.tables[own].table.columns[former],
                    definition,
                )
            });
            Filling {
                former: found.map(|(_, former)| former),
                fill,
                origin: definition.type_constraint().1,
            }
        };
        let columns = version
            .table
            .columns
            .iter_enumerated()
            .map(filling)
            .collect();
        tables.push(Redefinition {
            id,
            version: version.clone(),
            source: heir.map(|(own, _)| own),
            columns,
        });
    }
    Migration::redefining(migration.dialect, forward.tables.clone(), tables)
}

fn loosened(
    migration: &Migration,
    old: &Schema,
    forward: &Trace,
    cancellation: &Cancellation,
) -> Result<Vec<Cited>, Stop> {
    let back = trace(&way_back(migration, forward), old, &Cancellation::default())?;
    let base = Arc::new(back.base);
    let asker = Asker::new(&base, Values::Storable, cancellation);
    let is_kept = |own: &Obligation| {
        let mut is_kept = own.doubt.is_none();
        for breach in &own.breaches {
            is_kept = is_kept
                && match asker.rules_out(breach) {
                    Err(Stop::Interrupt) => return Err(Stop::Interrupt),
                    other => matches!(other, Ok(Some(_))),
                };
        }
        Ok(is_kept)
    };
    // A rule on dropped columns alone goes with them.
    let mut obligations = back.obligations;
    obligations.retain(|own| !own.columns.is_empty() || own.doubt.is_some());
    let mut loosened = Vec::new();
    for (own, is_kept) in obligations
        .iter()
        .zip(map_in_parallel(&obligations, is_kept))
    {
        if let (Some(table), false) = (own.concern.table, is_kept?) {
            loosened.push(Cited {
                table,
                origin: own.concern.origin.clone(),
            });
        }
    }
    Ok(loosened)
}

fn losses(old: &Schema, trace: &Trace) -> Vec<Loss> {
    let mut losses = Vec::new();
    for (table, definition) in old.tables.iter_enumerated() {
        let heirs: Vec<&Lineage> = heirs(trace, table).map(|(_, lineage)| lineage).collect();
        let Some(first) = heirs.first() else {
            losses.push(Loss::Table(table));
            continue;
        };
        if heirs.iter().all(|lineage| lineage.deleted_by.is_some()) {
            losses.extend(
                first
                    .deleted_by
                    .clone()
                    .map(|origin| Loss::Rows(table, origin)),
            );
        }
        for column in definition.given_columns() {
            let cells: Vec<_> = heirs
                .iter()
                .flat_map(|lineage| &lineage.cells)
                .filter(|cell| cell.stems.contains(&column))
                .collect();
            if cells.is_empty() {
                losses.push(Loss::Column(ColumnRef { table, column }));
            } else if cells.iter().all(|cell| cell.is_rounded) {
                losses.push(Loss::Digits(ColumnRef { table, column }));
            }
        }
    }
    losses.sort_by_key(|loss| !matches!(loss, Loss::Table(_)));
    losses
}

/// One cause gives one finding. So an obligation that is unknown is left out if that follows from one that is
/// reported: its values come from something that is not modelled, or its statement cannot compute them.
fn without_echoes(
    obligations: &[Obligation],
    judgements: Vec<(Concern, Judgement)>,
) -> Vec<(Concern, Judgement)> {
    let mut kept: Vec<(Concern, Judgement)> = Vec::new();
    let mut has_cause = false;
    for (obligation, (concern, judgement)) in obligations.iter().zip(judgements) {
        let is_unknown = matches!(judgement, Judgement::Unknown(_));
        let is_misfit = |(own, judgement): &(Concern, Judgement)| {
            let is_of_values = own.column.is_some() || own.kind == ConstraintKind::Statement;
            is_of_values
                && matches!(judgement, Judgement::Fails(_))
                && (own.operation, own.table) == (concern.operation, concern.table)
        };
        let is_echo = has_cause && obligation.is_echo
            || concern.column.is_none() && kept.iter().any(is_misfit);
        has_cause |= is_unknown && obligation.doubt.is_some();
        if !(is_unknown && is_echo && obligation.doubt.is_none()) {
            kept.push((concern, judgement));
        }
    }
    kept
}

pub fn diff(
    old: &Schema,
    migration: &Migration,
    cancellation: &Cancellation,
) -> Result<Difference, Stop> {
    let forward = trace(migration, old, cancellation)?;
    let judgements = without_echoes(
        &forward.obligations,
        judge::judge(migration, old, &forward, cancellation)?,
    );
    let loosened = loosened(migration, old, &forward, cancellation)?;
    Ok(Difference {
        judgements,
        loosened,
        losses: losses(old, &forward),
    })
}
