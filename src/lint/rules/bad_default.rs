//! A default can never be stored.

use super::Subject;
use crate::lint::suspicion::{Remedy, Suspicion, Trial};
use crate::model::expr::Expr;
use crate::model::schema::{DefaultValue, Rule};
use crate::model::situation::Situation;
use crate::model::value::Value;

pub fn suspect(subject: &Subject) -> Vec<Suspicion> {
    let mut suspicions = Vec::new();
    for (column, definition) in subject.table.columns.iter_enumerated() {
        let is_constrained = subject.table.rules().any(|rule| {
            matches!(rule, Rule::Row(_) | Rule::Reference(_))
                && subject.table.inputs(&rule.columns()).contains(&column)
        });
        // SQLite stores a default of any type, which a search among the declared type's values would not try.
        let is_refused = |value: &Value| {
            let own = subject
                .table
                .constraints
                .iter()
                .filter(|own| own.is_enforced() && own.rule.columns() == [column]);
            own.into_iter()
                .any(|own| matches!(&own.rule, Rule::Row(rule) if rule.judge(value) == Ok(false)))
        };
        let (condition, shown) = match &definition.default_value {
            DefaultValue::Constant(value)
                if !value.is_null()
                    && definition.ty.admit(value.clone()).as_ref() != Some(value)
                    && is_refused(value) =>
            {
                (
                    Expr::Literal(false.into()),
                    format!(", {},", value.literal()),
                )
            }
            DefaultValue::Constant(value) if is_constrained && !value.is_null() => (
                subject.table.has_value(column, value.clone()),
                format!(", {},", value.literal()),
            ),
            DefaultValue::Misfit => (
                Expr::Literal(false.into()),
                format!(", which is no {},", definition.ty.declared),
            ),
            _ => continue,
        };
        let text = format!(
            "the default of {}{shown} can never be stored",
            subject.label(column)
        );
        let trial = Trial::DefaultRefused(column, Situation::of_row(subject.id, vec![condition]));
        let remedy = Remedy::new("choose a default that fits", None);
        suspicions.push(subject.suspicion(&[column], subject.origin(column), text, trial, remedy));
    }
    suspicions
}
