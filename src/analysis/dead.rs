//! What a satisfiable schema still rules out, probably by mistake. Each warning is proved.

use crate::model::schema::row_conditions;
use std::sync::Arc;

use typed_index_collections::ti_vec;

use super::ask::Asker;
use super::verdict::{Values, as_stored};
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::ids::{ByTable, ColumnRef, TableId};
use crate::base::text::counted;
use crate::model::dataset::Dataset;
use crate::model::expr::Expr;
use crate::model::schema::{RowRule, Schema};
use crate::model::situation::{Situation, not_null};
use crate::model::value::{Kind, Value};
use crate::prove::Claim;
use crate::scope::{ScopeSettings, ScopedSchema, ValueLimits};
use crate::search::capacities;

const ALLOWANCE: u64 = 20_000;
/// A table that can hold more rows than this is not worth a warning.
const FEW_ROWS: usize = 100;

fn cannot_hold(
    schema: &Schema,
    table: TableId,
    rows: usize,
    cancellation: &Cancellation,
) -> Result<bool, Stop> {
    let mut min_rows: ByTable<usize> = ti_vec![0; schema.tables.len()];
    min_rows[table] = rows;
    Claim {
        schema,
        min_rows: &min_rows,
        allowance: ALLOWANCE,
    }
    .is_proved(cancellation)
}

/// The labels of an enum and the members of each IN list on the column, if anything could rule one out.
pub fn suspect_members(schema: &Schema, id: ColumnRef, conditions: &[RowRule]) -> Vec<Value> {
    let mut lists: Vec<Vec<Value>> = Vec::new();
    let mut others = schema.tables[id.table]
        .references()
        .filter(|reference| reference.columns.contains(&id.column))
        .count();
    if let Kind::Enum(labels) = &schema.column(id).ty.kind {
        lists.push(labels.iter().map(Value::text).collect());
    }
    for condition in conditions
        .iter()
        .filter(|condition| condition.expr.columns().contains(&id.column))
    {
        let mut limits = ValueLimits::default();
        limits.learn(&condition.expr);
        match limits
            .members
            .filter(|_| condition.expr.columns().len() == 1)
        {
            Some(members) => lists.push(members),
            None => others += 1,
        }
    }
    let is_alone = lists.len() + others == 1;
    let mut members: Vec<Value> = lists
        .concat()
        .into_iter()
        .filter(|member| !is_alone || schema.column(id).ty.admit(member.clone()).is_none())
        .collect();
    members.sort_by(|a, b| a.compare(b, schema.column(id).collation));
    members.dedup();
    members
}

/// Adds to `warnings` as it goes, so that those found are kept when time runs out.
pub fn nearly_dead(
    schema: &Arc<Schema>,
    witness: &Dataset,
    warnings: &mut Vec<String>,
    cancellation: &Cancellation,
) -> Result<(), Stop> {
    let asker = Asker::new(schema, Values::Declared, cancellation);
    for (table, definition) in schema.tables.iter_enumerated() {
        let conditions = row_conditions(definition);
        for column in definition.given_columns() {
            let id = ColumnRef { table, column };
            let place = definition.columns[column].origin.place();
            let no_row_has = |property| {
                asker
                    .rules_out(&Situation::of_row(table, vec![property]))
                    .map(|proof| proof.is_some())
            };
            let seen: Vec<&Value> = witness.tables[table]
                .iter()
                .map(|row| &row[column])
                .filter(|value| !value.is_null())
                .collect();
            if seen.is_empty()
                && !witness.tables[table].is_empty()
                && no_row_has(not_null(Expr::Column(column)))?
            {
                warnings.push(format!("{place}: {} can only be NULL", schema.label(id)));
                continue;
            }
            for member in suspect_members(schema, id, &conditions)
                .into_iter()
                .filter(|member| seen.iter().all(|value| **value != *member))
            {
                let is_member = definition.has_value(column, member.clone());
                if no_row_has(is_member)? {
                    warnings.push(format!(
                        "{place}: {} can never be {}",
                        schema.label(id),
                        member.literal()
                    ));
                }
            }
        }
    }
    let roomy = ScopeSettings {
        bits: Some(FEW_ROWS.ilog2() + 1),
        nulls: true,
        ..ScopeSettings::with_rows(schema, 0..=FEW_ROWS + 1)
    };
    for (table, capacity) in
        capacities(&ScopedSchema::new(schema.clone(), &roomy, cancellation)?.problem)
            .into_iter_enumerated()
    {
        let Some(&cause) = capacity
            .bound
            .constraints
            .first()
            .filter(|_| capacity.rows <= FEW_ROWS as u128)
        else {
            continue;
        };
        if cannot_hold(
            &as_stored(schema),
            table,
            capacity.rows as usize + 1,
            cancellation,
        )? {
            let definition = &schema.tables[table];
            warnings.push(format!(
                "{}: table {} can hold at most {}",
                definition.constraints[cause].origin.place(),
                definition.name,
                counted(capacity.rows, "row")
            ));
        }
    }
    Ok(())
}
