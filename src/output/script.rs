//! The text around the rows of an INSERT script that loads with its constraints switched on.

use super::loading::{OnConflict, around_cycle, around_part, insert, session_settings, tuple};
use crate::base::graph::parents_first;
use crate::base::ids::{ByTable, TableId};
use crate::base::text::joined;
use crate::model::dataset::{Dataset, Marked};
use crate::model::schema::{Dialect, Schema};
use crate::model::value::Value;

pub struct InsertScript<'a> {
    schema: &'a Schema,
    /// The tables of each cycle of foreign keys, and each other table by itself, parents first.
    cycles: Vec<Vec<TableId>>,
    is_ascii: bool,
    on_conflict: OnConflict,
}

/// One transaction. With `offending` rows it is one that the database is to refuse, and must not repair.
pub fn transaction(schema: &Schema, data: &Dataset, offending: Option<&Marked>) -> String {
    let mut script = InsertScript::new(schema, data.tables.iter().flatten().flatten());
    if offending.is_some() {
        script.on_conflict = OnConflict::Refuse;
    }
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
                insert(table, schema, script.on_conflict),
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
            on_conflict: OnConflict::AsDeclared,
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
        let [before, after] = if is_cyclic {
            around_cycle(dialect)
        } else {
            [None, None]
        };
        let mut opening = vec!["BEGIN"];
        opening.extend(before);
        opening.extend(session_settings(
            self.schema,
            !self.is_ascii,
            self.schema.needs_utc,
        ));
        let mut pending = opening.join(";\n") + ";\n";
        let end = joined(after.into_iter().chain(["COMMIT;\n"]), ";\n");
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
                let [opening, closing] = match dialect {
                    Dialect::Postgres if position < count => around_part(position, count - 1),
                    _ => [String::new(), ";\n".to_owned()],
                };
                let head = insert(&self.schema.tables[table], self.schema, self.on_conflict);
                glue.push(std::mem::replace(&mut pending, closing) + &opening + &head);
            }
        }
        glue.push(pending + &end);
        glue
    }
}
