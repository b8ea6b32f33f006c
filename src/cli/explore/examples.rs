//! Rows for the page. Most parents and lines of SQL recur, so each is kept once and named by its position.

use std::collections::HashMap;

use serde_json::{Value as Json, json};

use crate::api::Instance;
use crate::base::ids::{Cells, TableId};
use crate::base::text::{abridged, printable};
use crate::model::schema::{Generation, Schema};
use crate::model::value::Value;
use crate::output::shown;

/// The SQL has the whole value.
const LONGEST_VALUE: usize = 200;

/// The page names tables and columns by their positions.
pub fn positions<T: Copy + Into<usize>>(ids: &[T]) -> Json {
    ids.iter().map(|&id| id.into()).collect()
}

#[derive(Default)]
pub struct Pool {
    pub items: Vec<Json>,
    positions: HashMap<String, usize>,
}

impl Pool {
    fn position(&mut self, item: Json) -> usize {
        let position = *self
            .positions
            .entry(item.to_string())
            .or_insert(self.items.len());
        if position == self.items.len() {
            self.items.push(item);
        }
        position
    }
}

pub struct Examples<'a> {
    pub schema: &'a Schema,
    pub rows: Pool,
    pub lines: Pool,
}

impl Examples<'_> {
    pub fn row(&mut self, table: TableId, values: &Cells<Value>) -> usize {
        let mut cells = Vec::new();
        for (column, value) in self.schema.tables[table].columns.iter().zip(values) {
            cells.push(match value {
                _ if column.generation == Generation::Computed(None) => json!("(generated)"),
                Value::Null => Json::Null,
                _ => json!(abridged(
                    &printable(&shown(value, &column.ty.kind)),
                    LONGEST_VALUE
                )),
            });
        }
        self.rows.position(cells.into())
    }

    pub fn example(&mut self, text: &str, instance: &Instance, sql: Option<&str>) -> Json {
        let mut tables = Vec::new();
        for (id, rows) in instance
            .data
            .tables
            .iter_enumerated()
            .filter(|(_, rows)| !rows.is_empty())
        {
            let rows: Vec<usize> = rows.iter().map(|row| self.row(id, row)).collect();
            tables.push(json!([usize::from(id), rows]));
        }
        let marked = instance
            .marked
            .as_ref()
            .map(|own| json!([usize::from(own.table), own.rows]));
        let mut example = json!({ "text": text, "tables": tables, "marked": marked });
        if let Some(sql) = sql {
            example["sql"] = sql
                .split('\n')
                .map(|line| self.lines.position(line.into()))
                .collect();
        }
        example
    }

    /// With its SQL, and the row that each reference leads to.
    pub fn instance(&mut self, instance: &Instance) -> Json {
        let mut parents = Vec::new();
        for (id, rows) in instance
            .data
            .tables
            .iter_enumerated()
            .filter(|(_, rows)| !rows.is_empty())
        {
            let of_row = |row| {
                let parent = |reference| {
                    Some(
                        instance
                            .data
                            .parent_row(self.schema, (id, row), reference)?
                            .1,
                    )
                };
                self.schema.tables[id]
                    .references()
                    .map(parent)
                    .collect::<Json>()
            };
            parents.push((0..rows.len()).map(of_row).collect::<Json>());
        }
        let mut example = self.example("", instance, Some(&instance.to_sql()));
        example["parents"] = parents.into();
        example
    }
}
