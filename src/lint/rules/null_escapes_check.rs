//! A CHECK on several columns passes only because one is NULL, although its branches list what is allowed.

use super::Subject;
use super::subject::proposed;
use crate::lint::sql;
use crate::lint::suspicion::{Remedy, Scene, Suspicion};
use crate::model::expr::Expr;
use crate::model::schema::{RowRule, Rule};
use crate::model::situation::Situation;

/// `a IS NULL OR a < b` only says when the other branch applies.
fn is_guard(branch: &Expr, branches: &[&Expr]) -> bool {
    let tested = branch.as_null_test().and_then(Expr::as_column);
    tested.is_some_and(|column| {
        branches
            .iter()
            .any(|other| *other != branch && other.columns().contains(&column))
    })
}

pub fn suspect(subject: &Subject) -> Vec<Suspicion> {
    let is_required = subject.table.not_null();
    let mut suspicions = Vec::new();
    for constraint in &subject.table.constraints {
        let (
            Rule::Row(
                check @ RowRule {
                    passes_null: true, ..
                },
            ),
            Some(sql),
        ) = (&constraint.rule, &constraint.wording.condition)
        else {
            continue;
        };
        let columns = check.expr.columns();
        let all = check.expr.disjuncts();
        let branches: Vec<&Expr> = all
            .iter()
            .copied()
            .filter(|own| !is_guard(own, &all))
            .collect();
        if columns.len() < 2 || branches.len() < 2 || columns.iter().all(|&own| is_required[own]) {
            continue;
        }
        let some_is_false = Expr::Or(
            branches
                .iter()
                .map(|own| subject.table.expanded(own).negated())
                .collect(),
        );
        let situation = Situation::of_row(
            subject.id,
            vec![
                subject.table.expanded(&check.expr).null_test(),
                some_is_false,
            ],
        );
        let text = format!(
            "a row of {} that meets no branch of this CHECK passes it through NULL",
            subject.table.name
        );
        let fix = sql::add_check(subject.schema, subject.id, &format!("({sql}) IS TRUE"));
        let remedy = Remedy::new("demand that it be true", Some(fix));
        let strict = proposed(
            Rule::Row(RowRule::selection(check.expr.clone())),
            constraint.wording.clone(),
        );
        suspicions.push(Suspicion {
            counted_by: Some((subject.id, strict)),
            ..subject.suspicion(
                &columns,
                &constraint.origin,
                text,
                Scene::from(situation).into(),
                remedy,
            )
        });
    }
    suspicions
}
