//! A table has no key.

use super::Subject;
use super::subject::proposed;
use crate::base::clash::Clash;
use crate::base::ids::ColumnId;
use crate::lint::sql;
use crate::lint::suspicion::{Remedy, Suspicion};
use crate::model::schema::{Dialect, PairKind, PairRule, Rule, Wording};
use crate::model::value::Kind;

/// Its `id`, or the references of a table that links others.
fn likely_key(subject: &Subject) -> Option<Vec<ColumnId>> {
    let table = subject.table;
    let is_link =
        |&own: &ColumnId| subject.refers(own) || subject.parents.parent(subject.id, own).is_some();
    let links: Vec<ColumnId> = table.given_columns().filter(is_link).collect();
    let key = match table.find_column("id") {
        Ok(id) => vec![id],
        Err(_) if links.len() > 1 && table.columns.len() <= links.len() + 1 => links,
        Err(_) => return None,
    };
    let is_short = |&own: &ColumnId| match table.columns[own].ty.kind {
        Kind::Text { longest } => {
            subject.schema.dialect != Dialect::Mysql || longest.is_some_and(|most| most <= 255)
        }
        ref kind => kind.is_numeric() || *kind == Kind::Uuid,
    };
    (table.partitions.is_empty() && key.iter().all(is_short)).then_some(key)
}

pub fn suspect(subject: &Subject) -> Vec<Suspicion> {
    let table = subject.table;
    if table.primary_key().is_some() || table.given_columns().next().is_none() {
        return Vec::new();
    }
    let whole_row = PairRule {
        kind: PairKind::Unique,
        agree: table.given_columns().map(|own| table.term(own)).collect(),
        clash: Clash::Always,
        null_is_value: true,
        condition: None,
    };
    let add_key = |key: Vec<ColumnId>| {
        sql::alter(
            subject.schema,
            subject.id,
            &format!(
                "ADD PRIMARY KEY ({})",
                sql::columns(subject.schema, subject.id, &key)
            ),
        )
    };
    let remedy = Remedy::new("give it a primary key", likely_key(subject).map(add_key));
    let cause = if subject.keys().next().is_some() {
        "has no key that covers all rows"
    } else {
        "has no key"
    };
    let text = format!(
        "table {} {cause}, so it can hold the same row twice",
        table.name
    );
    vec![subject.lacks(
        proposed(Rule::Pair(whole_row), Wording::default()),
        &subject.own_origin(),
        text,
        remedy,
    )]
}
