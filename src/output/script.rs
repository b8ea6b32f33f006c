//! The text around the rows of an INSERT script that loads with its constraints switched on.

use crate::base::graph::parents_first;
use crate::base::ids::{ByTable, TableId};
use crate::base::text::joined;
use crate::model::schema::{Dialect, Generation, Schema, Table};
use crate::scope::ScopedSchema;

pub struct InsertScript<'a> {
    schema: &'a Schema,
    /// The tables of each cycle of foreign keys, and each other table by itself, parents first.
    cycles: Vec<Vec<TableId>>,
    is_ascii: bool,
}

/// Where the dialect is a guess, a name is quoted only as the schema has quoted it, which every candidate then takes.
fn name(text: &str, schema: &Schema) -> String {
    let is_plain = !text.is_empty() && text.chars().all(|c| c.is_alphanumeric() || c == '_');
    match schema.guess.as_ref().map(|guess| guess.quoted.get(text)) {
        Some(Some(written)) => written.clone(),
        Some(None) if is_plain => text.to_owned(),
        _ => schema.dialect.quoted(text),
    }
}

pub fn table_and_columns(table: &Table, schema: &Schema) -> (String, String) {
    let target = joined(table.path.iter().map(|part| name(part, schema)), ".");
    (target, joined(table.given_columns().map(|column| name(&table.columns[column].name, schema)), ", "))
}

/// Up to the first row.
pub fn insert(table: &Table, schema: &Schema) -> String {
    let dialect = schema.dialect;
    let (target, columns) = table_and_columns(table, schema);
    let overrides =
        dialect == Dialect::Postgres && table.columns.iter().any(|column| column.generation == Generation::Identity);
    match columns.is_empty() {
        true if dialect != Dialect::Mysql => format!("INSERT INTO {target} DEFAULT VALUES"),
        _ => format!(
            "INSERT INTO {target} ({columns}){} VALUES\n  ",
            if overrides { " OVERRIDING SYSTEM VALUE" } else { "" }
        ),
    }
}

impl<'a> InsertScript<'a> {
    pub fn new(scope: &'a ScopedSchema) -> Self {
        let schema = &*scope.schema;
        let names = schema
            .tables
            .iter()
            .flat_map(|table| table.path.iter().chain(table.columns.iter().map(|column| &column.name)));
        let mut values = scope.columns.iter().flatten().flat_map(|column| &column.domain.listed);
        InsertScript {
            schema,
            cycles: parents_first(&schema.parents()),
            is_ascii: names.into_iter().all(|name| name.is_ascii()) && values.all(|value| value.to_text().is_ascii()),
        }
    }

    pub fn order(&self) -> Vec<TableId> {
        self.cycles.concat()
    }

    /// What comes before each table's rows, in `order`, and what ends the script.
    pub fn glue(&self, has_rows: &ByTable<bool>) -> Vec<String> {
        let dialect = self.schema.dialect;
        let filled = |cycle: &[TableId]| cycle.iter().filter(|&&table| has_rows[table]).count();
        // MySQL checks each row as it comes, so a reference within one table is a cycle too.
        let refers_to_itself = |&table: &TableId| {
            has_rows[table] && self.schema.tables[table].references().any(|reference| reference.table == table)
        };
        let is_cyclic = self
            .cycles
            .iter()
            .any(|cycle| filled(cycle) > 1 || dialect == Dialect::Mysql && cycle.iter().any(refers_to_itself));
        let (mut pending, end) = match dialect {
            Dialect::Sqlite if is_cyclic => ("BEGIN;\nPRAGMA defer_foreign_keys = ON;\n".to_owned(), "COMMIT;\n"),
            Dialect::Mysql if is_cyclic => (
                "BEGIN;\nSET @fdenum_checks = @@foreign_key_checks, foreign_key_checks = 0;\n".to_owned(),
                "SET foreign_key_checks = @fdenum_checks;\nCOMMIT;\n",
            ),
            _ => ("BEGIN;\n".to_owned(), "COMMIT;\n"),
        };
        if self.schema.needs_utc {
            pending += "SET LOCAL TIME ZONE 'UTC';\n";
        }
        match dialect {
            _ if self.schema.guess.is_some() => {}
            Dialect::Mysql if !self.is_ascii => pending += "SET NAMES utf8mb4;\n",
            Dialect::Postgres if !self.is_ascii => pending += "SET LOCAL client_encoding = 'UTF8';\n",
            _ => {}
        }
        let mut glue = Vec::new();
        for cycle in &self.cycles {
            let count = filled(cycle);
            let mut position = 0;
            for &table in cycle {
                if !has_rows[table] {
                    glue.push(String::new());
                    continue;
                }
                position += 1;
                // PostgreSQL checks foreign keys when a statement ends, so a cycle goes in as one statement.
                let (opening, closing) = match dialect {
                    Dialect::Postgres if position < count => (
                        format!("{}part_{position} AS (", if position == 1 { "WITH " } else { "" }),
                        if position + 1 < count { "),\n" } else { ")\n" },
                    ),
                    _ => (String::new(), ";\n"),
                };
                glue.push(
                    std::mem::replace(&mut pending, closing.to_owned())
                        + &opening
                        + &insert(&self.schema.tables[table], self.schema),
                );
            }
        }
        glue.push(pending + end);
        glue
    }
}
