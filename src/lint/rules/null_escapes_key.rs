//! Two rows can be equal in all columns of a composite unique key, through NULL.

use super::Subject;
use super::subject::proposed;
use crate::base::ids::ColumnId;
use crate::guess::is_optional_identifier;
use crate::lint::sql;
use crate::lint::suspicion::{Remedy, Scene, Suspicion};
use crate::model::expr::Expr;
use crate::model::schema::{Constraint, Dialect, PairRule, Rule};
use crate::model::situation::{Situation, not_null};

fn fix(
    subject: &Subject,
    constraint: &Constraint,
    columns: &[ColumnId],
    nullable: &[ColumnId],
) -> Option<String> {
    let list = |columns: &[ColumnId]| sql::columns(subject.schema, subject.id, columns);
    let mut conditions = Vec::from_iter(
        constraint
            .wording
            .condition
            .iter()
            .map(|own| format!("({own})")),
    );
    let terms = match nullable {
        [only] => {
            conditions.push(format!("{} IS NULL", subject.sql(*only)));
            format!(
                "({})",
                list(
                    &columns
                        .iter()
                        .copied()
                        .filter(|own| own != only)
                        .collect::<Vec<_>>()
                )
            )
        }
        _ if subject.schema.dialect == Dialect::Postgres => {
            format!("({}) NULLS NOT DISTINCT", list(columns))
        }
        _ => return None,
    };
    let filter = if conditions.is_empty() {
        String::new()
    } else {
        format!(" WHERE {}", conditions.join(" AND "))
    };
    let purpose = subject
        .table
        .column_names(columns.iter().copied())
        .join("_")
        + "_null";
    sql::add_unique_index(subject.schema, subject.id, &purpose, &(terms + &filter))
}

pub fn suspect(subject: &Subject) -> Vec<Suspicion> {
    let is_required = subject.table.not_null();
    let mut suspicions = Vec::new();
    for (constraint, key) in subject
        .keys()
        .filter(|(_, key)| key.agree.len() > 1 && !key.null_is_value)
    {
        let plain: Vec<ColumnId> = key
            .agree
            .iter()
            .filter_map(|term| term.expr.as_column())
            .collect();
        let mut nullable = plain.clone();
        // A generated column that is NULL for some rows is how MySQL writes a partial index.
        nullable.retain(|&own| {
            !is_required[own]
                && !subject.table.columns[own].is_computed()
                && !is_optional_identifier(&subject.table.columns[own])
        });
        if nullable.is_empty() {
            continue;
        }
        let strict = PairRule {
            null_is_value: true,
            ..key.clone()
        };
        // Rows that have nothing but NULL there are not what the key is about.
        let mut conditions = subject.table.breach(&strict);
        conditions.push(Expr::Or(
            nullable
                .iter()
                .map(|&own| subject.value(own).null_test())
                .collect(),
        ));
        conditions.push(Expr::Or(
            key.agree
                .iter()
                .map(|term| not_null(subject.table.expanded(&term.expr)))
                .collect(),
        ));
        let columns = constraint.rule.columns();
        let compared: Vec<ColumnId> = key
            .agree
            .iter()
            .flat_map(|term| term.expr.columns())
            .collect();
        let text = format!(
            "two rows of {} can have the same ({}) when {} is NULL",
            subject.table.name,
            subject.names(&compared),
            subject
                .table
                .column_names(nullable.iter().copied())
                .join(" or ")
        );
        let is_plain = key.agree.iter().all(|term| {
            term.expr
                .as_column()
                .is_some_and(|own| subject.table.term(own) == *term)
        });
        let remedy = Remedy::new(
            "make the column NOT NULL, or add a key for those rows",
            fix(subject, constraint, &plain, &nullable).filter(|_| is_plain),
        );
        let scene = Scene::from(Situation::of_pair(subject.id, conditions));
        suspicions.push(Suspicion {
            counted_by: Some((
                subject.id,
                proposed(Rule::Pair(strict), constraint.wording.clone()),
            )),
            ..subject.suspicion(&columns, &constraint.origin, text, scene.into(), remedy)
        });
    }
    suspicions
}
