//! One value, as each format writes it.

use serde_json::Value as Json;

use crate::base::ids::{ByColumn, Cells};
use crate::model::dataset::Dataset;
use crate::model::schema::{Dialect, Schema, Table};
use crate::model::value::{Kind, Notation, Value};

fn truth(value: &Value, kind: &Kind) -> Option<bool> {
    match (value, kind) {
        (Value::Int(bit @ (0 | 1)), Kind::Boolean) => Some(*bit == 1),
        _ => None,
    }
}

/// For a person. Text is quoted only where it could be taken for something else.
pub fn shown(value: &Value, kind: &Kind) -> String {
    match value {
        Value::Text(text) if text.is_empty() || text == "NULL" || text.trim() != text => {
            format!("'{text}'")
        }
        // It is in UTC, as all are.
        Value::Timestamp(_) => value.to_string(),
        _ => truth(value, kind).map_or_else(|| value.text_as(kind), |truth| truth.to_string()),
    }
}

pub fn json_value(value: &Value, kind: &Kind) -> Json {
    match value {
        Value::Null => Json::Null,
        Value::Text(text) => Json::String(text.clone()),
        _ if value.as_real().is_none() => Json::String(shown(value, kind)),
        _ => shown(value, kind)
            .parse()
            .unwrap_or_else(|_| Json::String(value.to_string())),
    }
}

pub fn json_row(table: &Table, values: &Cells<Value>) -> Json {
    table
        .columns
        .iter()
        .zip(values)
        .map(|(column, value)| (column.name.clone(), json_value(value, &column.ty.kind)))
        .collect()
}

pub fn json_instance(schema: &Schema, data: &Dataset) -> Json {
    let rows = |table, rows: &[ByColumn<Value>]| {
        rows.iter()
            .map(|row| json_row(table, row))
            .collect::<Json>()
    };
    schema
        .tables
        .iter()
        .zip(&data.tables)
        .map(|(table, own)| (table.name.clone(), rows(table, own)))
        .collect()
}

pub fn sql_value(value: &Value, kind: &Kind, schema: &Schema) -> String {
    let dialect = schema.dialect;
    match (value, kind, dialect) {
        _ if truth(value, kind).is_some()
            && (dialect == Dialect::Postgres || schema.guess.is_some()) =>
        {
            shown(value, kind).to_uppercase()
        }
        (Value::Text(text), Kind::Written(Notation::Geometry { srid: 0, .. }), Dialect::Mysql) => {
            format!("ST_GeomFromText({})", dialect.text(text))
        }
        (Value::Text(text), Kind::Written(Notation::Geometry { srid, .. }), Dialect::Mysql) => {
            format!("ST_GeomFromText({}, {srid})", dialect.text(text))
        }
        (Value::Text(text), ..) => dialect.text(text),
        (Value::Null | Value::Int(_), ..)
        | (.., Dialect::Sqlite)
        | (Value::Blob(_), _, Dialect::Mysql) => value.literal(),
        _ if value.as_real().is_some_and(f64::is_finite) => value.text_as(kind),
        _ => dialect.text(&value.text_as(kind)),
    }
}
