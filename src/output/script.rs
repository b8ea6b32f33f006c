//! The text around the rows of an INSERT script that loads with its constraints switched on.

use super::literal::sql_value;
use crate::base::graph::parents_first;
use crate::base::ids::{ByTable, Cells, ColumnId, TableId};
use crate::base::text::joined;
use crate::model::dataset::{Dataset, Marked};
use crate::model::schema::{Dialect, Generation, Schema, Table};
use crate::model::value::Value;

pub struct InsertScript<'a> {
    schema: &'a Schema,
    /// The tables of each cycle of foreign keys, and each other table by itself, parents first.
    cycles: Vec<Vec<TableId>>,
    is_ascii: bool,
    /// Whether SQLite is told to refuse a row that a table's own ON CONFLICT clause would drop or repair.
    overrides_conflicts: bool,
}

pub fn table_and_columns(table: &Table, schema: &Schema) -> (String, String) {
    let target = joined(
        table.full_path().iter().map(|part| schema.spelled(part)),
        ".",
    );
    (
        target,
        joined(
            table
                .given_columns()
                .map(|column| schema.spelled(&table.columns[column].name)),
            ", ",
        ),
    )
}

/// Up to the first row.
pub fn insert(table: &Table, schema: &Schema) -> String {
    let dialect = schema.dialect;
    let (target, columns) = table_and_columns(table, schema);
    let overrides = dialect == Dialect::Postgres
        && table
            .columns
            .iter()
            .any(|column| column.generation == Generation::Identity);
    match columns.is_empty() {
        true if dialect != Dialect::Mysql => format!("INSERT INTO {target} DEFAULT VALUES"),
        _ => format!(
            "INSERT INTO {target} ({columns}){} VALUES\n  ",
            if overrides {
                " OVERRIDING SYSTEM VALUE"
            } else {
                ""
            }
        ),
    }
}

fn tuple(table: &Table, row: &Cells<Value>, schema: &Schema) -> String {
    let cell = |column: ColumnId| sql_value(&row[column], &table.columns[column].ty.kind, schema);
    match joined(table.given_columns().map(cell), ", ") {
        cells if cells.is_empty() && schema.dialect != Dialect::Mysql => cells,
        cells => format!("({cells})"),
    }
}

/// One transaction. With `offending` rows it is one that the database is to refuse, and must not repair.
pub fn transaction(schema: &Schema, data: &Dataset, offending: Option<&Marked>) -> String {
    let mut script = InsertScript::new(schema, data.tables.iter().flatten().flatten());
    script.overrides_conflicts =
        offending.is_some() && schema.dialect == Dialect::Sqlite && schema.guess.is_none();
    // MySQL loads a cycle with its foreign keys off, so the offending row comes once they are on again.
    let is_cyclic = script.is_cyclic(&has_rows(data));
    let mut rest = data.clone();
    let ending = offending
        .filter(|_| is_cyclic && schema.dialect == Dialect::Mysql)
        .and_then(|marked| {
            let table = &schema.tables[marked.table];
            let row = rest.tables[marked.table].remove(*marked.rows.last()?);
            Some(format!(
                "{}{};\n",
                insert(table, schema),
                tuple(table, &row, schema)
            ))
        });
    let mut glue = script.glue(&has_rows(&rest), is_cyclic).into_iter();
    let mut text = String::new();
    for (id, lead) in script.order().into_iter().zip(&mut glue) {
        text += &lead;
        text += &joined(
            rest.tables[id]
                .iter()
                .map(|row| tuple(&schema.tables[id], row, schema)),
            ",\n  ",
        );
    }
    text.extend(glue);
    text.insert_str(text.len() - "COMMIT;\n".len(), &ending.unwrap_or_default());
    text
}

fn filled(cycle: &[TableId], has_rows: &ByTable<bool>) -> usize {
    cycle.iter().filter(|&&table| has_rows[table]).count()
}

fn has_rows(data: &Dataset) -> ByTable<bool> {
    data.tables.iter().map(|rows| !rows.is_empty()).collect()
}

impl<'a> InsertScript<'a> {
    /// `values` are all that may be written and may not be ASCII.
    pub fn new<'v>(schema: &'a Schema, mut values: impl Iterator<Item = &'v Value>) -> Self {
        let names = schema.tables.iter().flat_map(|table| {
            table
                .path
                .iter()
                .chain(table.columns.iter().map(|column| &column.name))
        });

        InsertScript {
            schema,
            cycles: parents_first(&schema.parents()),
            overrides_conflicts: false,
            is_ascii: names.into_iter().all(|name| name.is_ascii())
                && values.all(|value| value.to_text().is_ascii()),
        }
    }

    pub fn order(&self) -> Vec<TableId> {
        self.cycles.concat()
    }

    /// Whether no order of these tables' rows is sure to pass the checks of foreign keys.
    pub fn is_cyclic(&self, has_rows: &ByTable<bool>) -> bool {
        // MySQL checks each row as it comes, so a reference within one table is a cycle too.
        let refers_to_itself = |&table: &TableId| {
            has_rows[table]
                && self.schema.tables[table]
                    .references()
                    .any(|reference| reference.table == table)
        };
        self.cycles.iter().any(|cycle| {
            filled(cycle, has_rows) > 1
                || self.schema.dialect == Dialect::Mysql && cycle.iter().any(refers_to_itself)
        })
    }

    /// What comes before each table's rows, in `order`, and what ends the script.
    pub fn glue(&self, has_rows: &ByTable<bool>, is_cyclic: bool) -> Vec<String> {
        let dialect = self.schema.dialect;
        let (mut pending, end) = match dialect {
            Dialect::Sqlite if is_cyclic => (
                "BEGIN;\nPRAGMA defer_foreign_keys = ON;\n".to_owned(),
                "COMMIT;\n",
            ),
            Dialect::Mysql if is_cyclic => (
                "BEGIN;\nSET @fdenum_checks = @@foreign_key_checks, foreign_key_checks = 0;\n"
                    .to_owned(),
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
            Dialect::Postgres if !self.is_ascii => {
                pending += "SET LOCAL client_encoding = 'UTF8';\n"
            }
            _ => {}
        }
        let mut glue = Vec::new();
        for cycle in &self.cycles {
            let count = filled(cycle, has_rows);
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
                        format!(
                            "{}part_{position} AS (",
                            if position == 1 { "WITH " } else { "" }
                        ),
                        if position + 1 < count { "),\n" } else { ")\n" },
                    ),
                    _ => (String::new(), ";\n"),
                };
                let mut head = insert(&self.schema.tables[table], self.schema);
                if self.overrides_conflicts {
                    head.insert_str("INSERT".len(), " OR ABORT");
                }
                glue.push(std::mem::replace(&mut pending, closing.to_owned()) + &opening + &head);
            }
        }
        glue.push(pending + end);
        glue
    }
}
