//! One value, as each format writes it.

use serde_json::Value as Json;

use crate::base::ids::Cells;
use crate::base::text::hex;
use crate::model::schema::{Dialect, Table};
use crate::model::value::{Kind, Notation, Value, interval_text};
use crate::scope::ScopedSchema;
use crate::search::Instance;

fn truth(value: &Value, kind: &Kind) -> Option<bool> {
    match (value, kind) {
        (Value::Int(bit @ (0 | 1)), Kind::Boolean) => Some(*bit == 1),
        _ => None,
    }
}

/// Intervals are kept as seconds, and written as text.
fn interval(value: &Value, kind: &Kind) -> Option<String> {
    match (value, kind) {
        (Value::Int(seconds), Kind::Interval) => Some(interval_text(*seconds)),
        (Value::Real(seconds), Kind::Interval) => Some(format!("{seconds} seconds")),
        _ => None,
    }
}

/// For a person. Text is quoted only where it could be taken for something else.
pub fn shown(value: &Value, kind: &Kind) -> String {
    match value {
        Value::Text(text) if text.is_empty() || text == "NULL" || text.trim() != text => format!("'{text}'"),
        _ => truth(value, kind)
            .map(|truth| truth.to_string())
            .or_else(|| interval(value, kind))
            .unwrap_or_else(|| value.to_string()),
    }
}

pub fn json_value(value: &Value, kind: &Kind) -> Json {
    let special = truth(value, kind).map(Json::Bool).or_else(|| interval(value, kind).map(Json::String));
    special.unwrap_or_else(|| match value {
        Value::Null => Json::Null,
        Value::Text(_) | Value::Blob(_) => Json::String(value.to_string()),
        number => number.to_string().parse().map_or_else(|_| Json::String(number.to_string()), Json::Number),
    })
}

pub fn json_row(table: &Table, values: &Cells<Value>) -> Json {
    table
        .columns
        .iter()
        .zip(values)
        .map(|(column, value)| (column.name.clone(), json_value(value, &column.ty.kind)))
        .collect()
}

pub fn json_instance(scope: &ScopedSchema, instance: &Instance) -> Json {
    let mut tables = serde_json::Map::new();
    for (id, table) in scope.schema.tables.iter_enumerated() {
        tables
            .insert(table.name.clone(), instance.rows(id).map(|row| json_row(table, &scope.decode(id, row))).collect());
    }
    Json::Object(tables)
}

pub fn sql_value(value: &Value, kind: &Kind, dialect: Dialect) -> String {
    match (value, kind, dialect) {
        (_, _, Dialect::Postgres) if truth(value, kind).is_some() => shown(value, kind).to_uppercase(),
        (Value::Int(_) | Value::Real(_), Kind::Interval, Dialect::Postgres) => sql_text(&shown(value, kind), dialect),
        (Value::Blob(_), _, Dialect::Postgres) => sql_text(&value.to_string(), dialect),
        (Value::Real(real), _, Dialect::Postgres) if !real.is_finite() => format!("'{real}'"),
        (Value::Text(text), Kind::Timestamp { zoned: true, .. }, Dialect::Postgres) if !text.ends_with("infinity") => {
            format!("'{text}+00'")
        }
        (Value::Text(text), Kind::Written(Notation::Geometry(_)), Dialect::Mysql) => {
            format!("ST_GeomFromText({})", sql_text(text, dialect))
        }
        (Value::Text(text), ..) => sql_text(text, dialect),
        _ => value.literal(),
    }
}

/// Control characters are spelt out, so that no client and no terminal acts on them.
fn sql_text(text: &str, dialect: Dialect) -> String {
    let has_controls = text.contains(char::is_control);
    match dialect {
        // Whether a backslash escapes depends on the session's mode.
        Dialect::Mysql if has_controls || text.contains('\\') => format!("_utf8mb4 X'{}'", hex(text.as_bytes())),
        Dialect::Sqlite if has_controls => format!("CAST(X'{}' AS TEXT)", hex(text.as_bytes())),
        Dialect::Postgres if has_controls => {
            let escaped = |c: char| {
                if c.is_control() || "\\'".contains(c) { format!("\\u{:04x}", u32::from(c)) } else { c.to_string() }
            };
            format!("E'{}'", text.chars().map(escaped).collect::<String>())
        }
        _ => Value::text(text).literal(),
    }
}
