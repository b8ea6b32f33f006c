//! The SQL of fixes and of failing statements.

use crate::base::ids::{Cells, ColumnId, TableId};
use crate::base::text::joined;
use crate::model::schema::Generation;
use crate::model::schema::{Action, Actions, Constraint, Dialect, Handle, Reference, Rule, Schema};
use crate::model::value::Value;
use crate::output::OnConflict;
use crate::output::ddl;
pub use crate::output::ddl::{alter, can_refer, column, columns, table};
use crate::output::{insert_into, sql_value};

fn value(schema: &Schema, id: TableId, column: ColumnId, value: &Value) -> String {
    sql_value(value, &schema.tables[id].columns[column].ty.kind, schema)
}

pub fn add_check(schema: &Schema, id: TableId, condition: &str) -> String {
    alter(schema, id, &format!("ADD CHECK ({condition})"))
}

pub fn add_reference(schema: &Schema, id: TableId, reference: &Reference) -> String {
    alter(
        schema,
        id,
        &format!("ADD {}", ddl::reference(schema, id, reference)),
    )
}

/// `rest` follows the table's name. MySQL has no such index, and a partitioned table takes only plain ones.
pub fn add_unique_index(schema: &Schema, id: TableId, purpose: &str, rest: &str) -> Option<String> {
    let own = &schema.tables[id];
    let name = match schema.dialect {
        Dialect::Postgres if own.partitions.is_empty() => String::new(),
        Dialect::Sqlite => {
            schema
                .dialect
                .name(&format!("{}_{purpose}", own.bare_name()))
                + " "
        }
        _ => return None,
    };
    Some(format!(
        "CREATE UNIQUE INDEX {name}ON {} {rest};",
        table(schema, id)
    ))
}

/// `None` if no statement can name it.
pub fn drop(schema: &Schema, id: TableId, constraint: &Constraint) -> Option<String> {
    let dialect = schema.dialect;
    let action = match (&constraint.handle, &constraint.rule, dialect) {
        (Handle::Column, Rule::NotNull(own), Dialect::Postgres | Dialect::Sqlite) => {
            format!("ALTER COLUMN {} DROP NOT NULL", column(schema, id, *own))
        }
        (Handle::Constraint(name), Rule::Reference(_), Dialect::Mysql) => {
            format!("DROP FOREIGN KEY {}", dialect.name(name))
        }
        (Handle::Constraint(name) | Handle::Index(name), Rule::Pair(_), Dialect::Mysql) => {
            format!("DROP INDEX {}", dialect.name(name))
        }
        (Handle::Constraint(name), _, Dialect::Postgres | Dialect::Sqlite) => {
            format!("DROP CONSTRAINT {}", dialect.name(name))
        }
        (Handle::Index(name), ..) => {
            let mut path = schema.tables[id].path.clone();
            path.pop();
            path.push(name.clone());
            return Some(format!(
                "DROP INDEX {};",
                joined(path.iter().map(|part| dialect.name(part)), ".")
            ));
        }
        _ => return None,
    };
    Some(alter(schema, id, &action))
}

/// Declares a foreign key again, with other actions.
pub fn change_actions(
    schema: &Schema,
    id: TableId,
    constraint: &Constraint,
    actions: Actions,
) -> Option<String> {
    let Rule::Reference(
        reference @ Reference {
            condition: None, ..
        },
    ) = &constraint.rule
    else {
        return None;
    };
    if matches!(actions.on_delete, Action::SetSome(_)) {
        return None;
    }
    let again = add_reference(
        schema,
        id,
        &Reference {
            actions,
            ..reference.clone()
        },
    );
    Some(format!("{}\n{again}", drop(schema, id, constraint)?))
}

pub fn set_default(schema: &Schema, id: TableId, own: ColumnId, new: &Value) -> String {
    alter(
        schema,
        id,
        &format!(
            "ALTER COLUMN {} SET DEFAULT {}",
            column(schema, id, own),
            value(schema, id, own, new)
        ),
    )
}

pub fn insert(
    schema: &Schema,
    id: TableId,
    row: &Cells<Value>,
    left_out: Option<ColumnId>,
) -> String {
    let mut table = schema.tables[id].clone();
    let given = table.given_columns().filter(|&own| Some(own) != left_out);
    let values = joined(given.map(|own| value(schema, id, own, &row[own])), ", ");
    if let Some(column) = left_out {
        table.columns.remove(column);
    }
    let start = insert_into(&table, schema, OnConflict::AsDeclared);
    if values.is_empty() && schema.dialect != Dialect::Mysql {
        return start + ";";
    }
    format!("{} ({values});", start.trim_end())
}

/// The WHERE that finds a parent by the key that a foreign key refers to.
fn finding(schema: &Schema, reference: &Reference, parent: &Cells<Value>) -> String {
    let id = reference.table;
    let equals = |&own: &ColumnId| {
        format!(
            "{} = {}",
            column(schema, id, own),
            value(schema, id, own, &parent[own])
        )
    };
    format!(
        "WHERE {}",
        joined(reference.targets.iter().map(equals), " AND ")
    )
}

pub fn delete(schema: &Schema, reference: &Reference, parent: &Cells<Value>) -> String {
    format!(
        "DELETE FROM {} {};",
        table(schema, reference.table),
        finding(schema, reference, parent)
    )
}

/// Gives the first column of the parent's key a new value. An identity takes only its next number.
pub fn update(
    schema: &Schema,
    reference: &Reference,
    parent: &Cells<Value>,
    new: &Value,
) -> String {
    let (id, key) = (reference.table, reference.targets[0]);
    let is_identity = schema.tables[id].columns[key].generation == Generation::Identity;
    let new = if is_identity {
        "DEFAULT".to_owned()
    } else {
        value(schema, id, key, new)
    };
    let change = format!("{} = {new}", column(schema, id, key));
    format!(
        "UPDATE {} SET {change} {};",
        table(schema, id),
        finding(schema, reference, parent)
    )
}
