//! A column cannot hold every key of its parent.

use super::Subject;
use super::subject::proposed_check;
use crate::base::ids::{ColumnId, ColumnRef};
use crate::lint::sql;
use crate::lint::suspicion::{FailingStatement, Remedy, Scene, Suspicion};
use crate::model::expr::Function;
use crate::model::expr::{Comparison, Expr};
use crate::model::schema::Column;
use crate::model::schema::Constraint;
use crate::model::schema::Dialect;
use crate::model::situation::Situation;
use crate::model::value::Kind;

/// The largest value or the greatest length that the child takes, if the parent takes more.
fn limit(child: &Column, parent: &Column) -> Option<i128> {
    match (
        &child.ty.storage.checked()?.kind,
        &parent.ty.storage.checked()?.kind,
    ) {
        (Kind::Integer { max, .. }, Kind::Integer { max: theirs, .. }) if max < theirs => {
            Some(*max)
        }
        (
            Kind::Text {
                longest: Some(most),
            },
            Kind::Text { longest },
        ) if longest.is_none_or(|theirs| *most < theirs) => Some(*most as i128),
        _ => None,
    }
}

fn measured(column: ColumnId, like: &Column) -> Expr {
    match like.ty.kind {
        Kind::Text { .. } => Expr::Call(Function::LENGTH, vec![Expr::Column(column)]),
        _ => Expr::Column(column),
    }
}

/// The CHECK that the keys of the parent meet if the child can hold them.
fn fitting(name: &str, key: ColumnId, child: &Column, parent: &Column, limit: i128) -> Constraint {
    let at_most = measured(key, parent).compare(Comparison::AtMost, Expr::int(limit));
    match child.ty.storage.checked().map(|own| &own.kind) {
        Some(&Kind::Integer { min, .. }) => {
            let at_least = Expr::Column(key).compare(Comparison::AtLeast, Expr::int(min));
            proposed_check(
                Expr::And(vec![at_least, at_most]),
                format!("{name} BETWEEN {min} AND {limit}"),
            )
        }
        _ => proposed_check(at_most, format!("CHAR_LENGTH({name}) <= {limit}")),
    }
}

/// MySQL changes no column of a foreign key, and PostgreSQL none that a view or a partition depends on.
fn fix(subject: &Subject, column: ColumnId, like: &Column) -> Option<String> {
    let mut views = subject.schema.views.iter();
    let is_in_view = views.any(|view| {
        view.sql
            .to_lowercase()
            .contains(&subject.table.bare_name().to_lowercase())
    });
    let ty = match like.ty.kind {
        _ if subject.schema.dialect != Dialect::Postgres
            || is_in_view
            || !subject.table.partitions.is_empty() =>
        {
            return None;
        }
        Kind::Text {
            longest: Some(most),
        } => format!("varchar({most})"),
        Kind::Text { .. } => "text".to_owned(),
        Kind::INTEGER => "integer".to_owned(),
        _ => "bigint".to_owned(),
    };
    Some(sql::alter(
        subject.schema,
        subject.id,
        &format!("ALTER COLUMN {} TYPE {ty}", subject.sql(column)),
    ))
}

pub fn suspect(subject: &Subject) -> Vec<Suspicion> {
    let schema = subject.schema;
    let mut suspicions = Vec::new();
    for (_, reference) in subject.references() {
        for (&column, &target) in reference.columns.iter().zip(&reference.targets) {
            let key = ColumnRef {
                table: reference.table,
                column: target,
            };
            let (own, like) = (&subject.table.columns[column], schema.column(key));
            let Some(limit) = limit(own, like).filter(|_| !own.is_computed()) else {
                continue;
            };
            let mut conditions = subject.has_parent(reference);
            conditions.push(measured(column, like).compare(Comparison::Greater, Expr::int(limit)));
            let scene = Scene {
                retyped: Some((column, like.clone())),
                then: Some(FailingStatement::Insert),
                ..Situation::of_row(subject.id, conditions).into()
            };
            let text = format!(
                "{} is {}, so it cannot hold every {}, which is {}",
                subject.label(column),
                own.ty.declared,
                schema.label(key),
                like.ty.declared
            );
            let remedy = Remedy::new("give both one type", fix(subject, column, like));
            let fits = fitting(
                &sql::column(schema, key.table, target),
                target,
                own,
                like,
                limit,
            );
            suspicions.push(Suspicion {
                counted_by: Some((key.table, fits)),
                cause: Some(subject.label(column)),
                ..subject.suspicion(
                    &[column],
                    subject.origin(column),
                    text,
                    scene.into(),
                    remedy,
                )
            });
        }
    }
    suspicions
}
