//! A column names a table, and can hold an orphan.

use super::Subject;
use super::subject::proposed;
use crate::lint::sql;
use crate::lint::suspicion::{Remedy, Suspicion};
use crate::model::schema::DefaultValue;
use crate::model::schema::{Actions, Reference, Rule, Wording};
use crate::model::value::Value;

pub fn suspect(subject: &Subject) -> Vec<Suspicion> {
    let schema = subject.schema;
    let mut suspicions = Vec::new();
    for column in subject
        .table
        .given_columns()
        .filter(|&own| !subject.refers(own))
    {
        let Some(key) = subject.parents.parent(subject.id, column) else {
            continue;
        };
        if !subject.compare_alike(&subject.table.columns[column], schema.column(key)) {
            continue;
        }
        // A default of 0 stands for no parent, which a foreign key would refuse.
        if subject.table.columns[column].default_value == DefaultValue::Constant(Value::Int(0)) {
            continue;
        }
        // Of two tables with one key, the other is the child.
        let mut back = schema.tables[key.table].references();
        // A foreign key would not see the rows of heirs.
        if back.any(|own| own.table == subject.id && own.targets == [column])
            || schema.tables[key.table].has_heirs
        {
            continue;
        }
        let reference = Reference {
            columns: vec![column],
            table: key.table,
            targets: vec![key.column],
            condition: None,
            actions: Actions::default(),
        };
        let fix = sql::can_refer(schema, subject.id, &reference)
            .then(|| sql::add_reference(schema, subject.id, &reference));
        let text = format!(
            "{} can hold a value that is no {}",
            subject.label(column),
            schema.label(key)
        );
        let constraint = proposed(Rule::Reference(reference), Wording::default());
        suspicions.push(subject.lacks(
            constraint,
            subject.origin(column),
            text,
            Remedy::new("add a foreign key", fix),
        ));
    }
    suspicions
}
