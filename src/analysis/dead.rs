//! What a satisfiable schema still rules out, probably by mistake. Each warning is proved.

use typed_index_collections::ti_vec;

use super::proof::{Claim, Demand};
use super::witness::Witness;
use crate::base::ids::{ByTable, ColumnRef, TableId};
use crate::base::text::counted;
use crate::base::watch::{Stop, Watch};
use crate::model::expr::{Comparison, Expr};
use crate::model::schema::{Constraint, RowRule, Rule, Schema};
use crate::model::value::{Kind, Value};
use crate::scope::{ScopeSettings, ScopedSchema, ValueLimits, row_conditions};
use crate::search::{NULL, capacities};

const ALLOWANCE: u64 = 20_000;
/// A table that can hold more rows than this is not worth a warning.
const FEW_ROWS: usize = 100;

fn is_impossible(
    schema: &Schema,
    table: TableId,
    rows: usize,
    demands: &[Constraint],
    watch: &Watch,
) -> Result<bool, Stop> {
    let mut min_rows: ByTable<usize> = ti_vec![0; schema.tables.len()];
    min_rows[table] = rows;
    Claim { schema, min_rows: &min_rows, demand: Some(Demand { table, rules: demands }), allowance: ALLOWANCE }
        .is_proved(watch)
}

fn no_row_has(schema: &Schema, id: ColumnRef, property: Expr, watch: &Watch) -> Result<bool, Stop> {
    let demand = Constraint::new(Rule::Row(RowRule::selection(property)), schema.column(id).origin.clone());
    is_impossible(schema, id.table, 1, &[demand], watch)
}

/// The labels of an enum and the members of each IN list on the column, if anything could rule one out.
fn suspect_members(schema: &Schema, id: ColumnRef, conditions: &[RowRule]) -> Vec<Value> {
    let mut lists: Vec<Vec<Value>> = Vec::new();
    let mut others =
        schema.tables[id.table].references().filter(|reference| reference.columns.contains(&id.column)).count();
    if let Kind::Enum(labels) = &schema.column(id).ty.kind {
        lists.push(labels.iter().map(Value::text).collect());
    }
    for condition in conditions.iter().filter(|condition| condition.expr.columns().contains(&id.column)) {
        let mut limits = ValueLimits::default();
        limits.learn(&condition.expr);
        match limits.members.filter(|_| condition.expr.columns().len() == 1) {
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
pub fn nearly_dead(witness: &Witness, warnings: &mut Vec<String>, watch: &Watch) -> Result<(), Stop> {
    let schema = &witness.scope.schema;
    for (table, definition) in schema.tables.iter_enumerated() {
        let conditions = row_conditions(definition);
        for column in definition.given_columns() {
            let id = ColumnRef { table, column };
            let place = definition.columns[column].origin.place();
            let seen: Vec<_> = witness
                .instance
                .rows(table)
                .map(|row| row[column])
                .filter(|&code| code != NULL)
                .map(|code| witness.scope.value(id, code))
                .collect();
            if seen.is_empty()
                && witness.instance.len(table) > 0
                && no_row_has(schema, id, Expr::Column(column).null_test().negated(), watch)?
            {
                warnings.push(format!("{place}: {} can only be NULL", schema.label(id)));
                continue;
            }
            for member in suspect_members(schema, id, &conditions)
                .into_iter()
                .filter(|member| seen.iter().all(|value| **value != *member))
            {
                let is_member = Expr::Compare(
                    Comparison::Equal,
                    Box::new([Expr::Column(column), Expr::Literal(member.clone())]),
                    definition.columns[column].collation,
                );
                if no_row_has(schema, id, is_member, watch)? {
                    warnings.push(format!("{place}: {} can never be {}", schema.label(id), member.literal()));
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
        capacities(&ScopedSchema::new(schema.clone(), &roomy, watch)?.problem).into_iter_enumerated()
    {
        let Some(&cause) = capacity.bound.constraints.first().filter(|_| capacity.rows <= FEW_ROWS as u128) else {
            continue;
        };
        if is_impossible(schema, table, capacity.rows as usize + 1, &[], watch)? {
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
