//! How rows get into a database with its constraints switched on. Every script of rows is put together from these parts,
//! whether it has one small instance or a seeded database.

use super::literal::sql_value;
use crate::base::ids::{Cells, ColumnId, TableId};
use crate::base::text::joined;
use crate::model::schema::{Dialect, Generation, Schema, Table};
use crate::model::value::Value;

/// What SQLite is to do with a row that a table's own ON CONFLICT clause would drop or repair.
#[derive(Clone, Copy, PartialEq)]
pub enum OnConflict {
    AsDeclared,
    Refuse,
}

pub fn table_and_columns(table: &Table, schema: &Schema) -> (String, String) {
    let target = joined(
        table.full_path().iter().map(|part| schema.spelled(part)),
        ".",
    );
    let columns = table
        .given_columns()
        .map(|column| schema.spelled(&table.columns[column].name));
    (target, joined(columns, ", "))
}

/// Up to the first row.
pub fn insert(table: &Table, schema: &Schema, on_conflict: OnConflict) -> String {
    let (target, columns) = table_and_columns(table, schema);
    let refuses = on_conflict == OnConflict::Refuse
        && schema.dialect == Dialect::Sqlite
        && schema.guess.is_none();
    let verb = if refuses { "INSERT OR ABORT" } else { "INSERT" };
    if columns.is_empty() && schema.dialect != Dialect::Mysql {
        return format!("{verb} INTO {target} DEFAULT VALUES");
    }
    let has_identity = table
        .columns
        .iter()
        .any(|column| column.generation == Generation::Identity);
    let overriding = if has_identity && schema.dialect == Dialect::Postgres {
        " OVERRIDING SYSTEM VALUE"
    } else {
        ""
    };
    format!("{verb} INTO {target} ({columns}){overriding} VALUES\n  ")
}

pub fn tuple(table: &Table, row: &Cells<Value>, schema: &Schema) -> String {
    let cell = |column: ColumnId| sql_value(&row[column], &table.columns[column].ty.kind, schema);
    match joined(table.given_columns().map(cell), ", ") {
        cells if cells.is_empty() && schema.dialect != Dialect::Mysql => cells,
        cells => format!("({cells})"),
    }
}

/// The statements by which a transaction reads its texts as UTF-8 and its times as UTC, as far as it needs to.
pub fn session_settings(schema: &Schema, needs_utf8: bool, needs_utc: bool) -> Vec<&'static str> {
    let [utf8, utc] = match schema.dialect {
        Dialect::Postgres => [
            "SET LOCAL client_encoding = 'UTF8'",
            "SET LOCAL TIME ZONE 'UTC'",
        ],
        Dialect::Mysql => ["SET NAMES utf8mb4", "SET time_zone = '+00:00'"],
        Dialect::Sqlite => return Vec::new(),
    };
    let mut settings = Vec::new();
    if needs_utc {
        settings.push(utc);
    }
    if needs_utf8 && schema.guess.is_none() {
        settings.push(utf8);
    }
    settings
}

/// The statements before and after rows that refer to later ones. PostgreSQL has none: it takes them as one statement.
pub fn around_cycle(dialect: Dialect) -> [Option<&'static str>; 2] {
    match dialect {
        Dialect::Postgres => [None, None],
        Dialect::Sqlite => [Some("PRAGMA defer_foreign_keys = ON"), None],
        Dialect::Mysql => [
            Some("SET @fdenum_checks = @@foreign_key_checks, foreign_key_checks = 0"),
            Some("SET foreign_key_checks = @fdenum_checks"),
        ],
    }
}

/// The text before and after an INSERT that is one of the `count` parts of a `WITH`. They count from 1.
pub fn around_part(number: usize, count: usize) -> [String; 2] {
    let with = if number == 1 { "WITH " } else { "" };
    let comma = if number < count { "," } else { "" };
    [format!("{with}part_{number} AS ("), format!("){comma}\n")]
}

/// The `WITH` that runs these INSERTs. `ending` follows each.
pub fn with_parts(inserts: &[(TableId, String)], ending: &str) -> String {
    let mut text = String::new();
    for ((_, insert), number) in inserts.iter().zip(1..) {
        let [opening, closing] = around_part(number, inserts.len());
        text += &format!("{opening}{insert}{ending}{closing}");
    }
    text
}
