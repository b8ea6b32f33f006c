//! A member of an enum or of an IN list cannot occur, or a column can only be NULL.

use super::Subject;
use crate::analysis::suspect_members;
use crate::base::ids::{ColumnId, ColumnRef};
use crate::lint::suspicion::{Remedy, Suspicion, Trial};
use crate::model::expr::Expr;
use crate::model::schema::RowRule;
use crate::model::schema::row_conditions;
use crate::model::situation::{Situation, not_null};
use crate::model::value::{Kind, Value};

/// A CHECK on a column alone narrows an enum on purpose if other columns have that enum too.
fn is_narrowed_away(
    subject: &Subject,
    column: ColumnId,
    member: &Value,
    conditions: &[RowRule],
) -> bool {
    let kind = &subject.table.columns[column].ty.kind;
    let mut own = conditions
        .iter()
        .filter(|rule| rule.expr.columns() == [column]);
    matches!(kind, Kind::Enum(_))
        && own.any(|rule| !rule.allows(member))
        && subject
            .schema
            .column_refs()
            .filter(|&id| subject.schema.column(id).ty.kind == *kind)
            .count()
            > 1
}

pub fn suspect(subject: &Subject) -> Vec<Suspicion> {
    let conditions = row_conditions(subject.table);
    let is_required = subject.table.not_null();
    let mut suspicions = Vec::new();
    for column in subject
        .table
        .given_columns()
        .filter(|_| !subject.table.has_heirs)
    {
        let mut add = |condition: Expr, claim: &str| {
            let trial = Trial::Impossible(Situation::of_row(subject.id, vec![condition]));
            let remedy = Remedy::new(
                "loosen one of these constraints, or remove what cannot occur",
                None,
            );
            let text = format!("{} {claim}", subject.label(column));
            suspicions.push(subject.suspicion(
                &[column],
                subject.origin(column),
                text,
                trial,
                remedy,
            ));
        };
        let is_checked = conditions
            .iter()
            .any(|rule| rule.expr.columns().contains(&column));
        let is_retired = conditions
            .iter()
            .any(|rule| rule.expr == Expr::Column(column).null_test());
        if !is_required[column] && !is_retired && (is_checked || subject.refers(column)) {
            add(not_null(Expr::Column(column)), "can only be NULL");
        }
        for member in suspect_members(
            subject.schema,
            ColumnRef {
                table: subject.id,
                column,
            },
            &conditions,
        ) {
            if !is_narrowed_away(subject, column, &member, &conditions) {
                let claim = format!("can never be {}", member.literal());
                add(subject.table.has_value(column, member), &claim);
            }
        }
    }
    suspicions
}
