//! Emails or logins under a key can differ only in case.

use super::Subject;
use super::subject::proposed;
use crate::base::ids::ColumnId;
use crate::guess::is_login;
use crate::lint::sql;
use crate::lint::suspicion::{Remedy, Suspicion, Trial};
use crate::model::expr::Expr;
use crate::model::expr::{Function, TextFunction};
use crate::model::schema::{Constraint, PairKind, PairRule, Rule, Wording};
use crate::model::situation::Situation;
use crate::model::value::Value;

fn twins(subject: &Subject, constraint: &Constraint, key: &PairRule) -> Option<Suspicion> {
    let table = subject.table;
    let columns: Vec<ColumnId> = key
        .agree
        .iter()
        .map(|term| term.expr.as_column())
        .collect::<Option<_>>()?;
    let position = columns
        .iter()
        .position(|&own| is_login(&table.columns[own]) && !table.columns[own].is_computed())?;
    let (column, definition) = (columns[position], &table.columns[columns[position]]);
    if key.agree[position].collation.letters.ignores_case() {
        return None;
    }
    let mut caseless = key.clone();
    caseless.kind = PairKind::Unique;
    caseless.agree[position].expr = Expr::Call(
        Function::Text(TextFunction::Lower(definition.locale.case)),
        vec![Expr::Column(column)],
    );
    let mut terms: Vec<String> = columns.iter().map(|&own| subject.sql(own)).collect();
    terms[position] = format!("lower({})", terms[position]);
    let filter = constraint
        .wording
        .condition
        .as_ref()
        .map_or(String::new(), |own| format!(" WHERE {own}"));
    let fix = sql::add_unique_index(
        subject.schema,
        subject.id,
        &format!("lower_{}", definition.name),
        &format!("({}){filter}", terms.join(", ")),
    );
    let wording = Wording {
        terms: terms.into_iter().map(Some).collect(),
        ..constraint.wording.clone()
    };
    let text = format!(
        "two rows of {} can have values of {} that differ only in case",
        table.name, definition.name
    );
    let remedy = Remedy::new("make the key ignore case", fix);
    let mut suspicion = subject.lacks(
        proposed(Rule::Pair(caseless), wording),
        &constraint.origin,
        text,
        remedy,
    );
    if let Trial::Occurs(scene) = &mut suspicion.trial {
        let domain = if definition.name.to_lowercase().contains("mail") {
            "@example.com"
        } else {
            ""
        };
        let spelt = |name: &str| table.has_value(column, Value::Text(format!("{name}{domain}")));
        scene.wishes.push(Situation::of_pair(
            subject.id,
            vec![spelt("ann"), spelt("Ann").shifted(table.columns.len())],
        ));
    }
    Some(Suspicion {
        cause: Some(subject.label(column)),
        ..suspicion
    })
}

pub fn suspect(subject: &Subject) -> Vec<Suspicion> {
    subject
        .keys()
        .filter_map(|(constraint, key)| twins(subject, constraint, key))
        .collect()
}
