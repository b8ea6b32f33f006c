//! Instances as `jsonl`, `sql` or `bits`. Each is rendered from the first row in which it differs from the last.

use std::ops::Range;

use typed_index_collections::ti_vec;

use super::literal::{json_value, sql_value};
use super::script::InsertScript;
use crate::base::ids::{ByTable, Cells, ColumnId, Id, TableId};
use crate::model::schema::Dialect;
use crate::model::value::Value;
use crate::scope::ScopedSchema;
use crate::search::{Code, Instance};

/// The text of a column's first codes is kept.
const CACHED_CODES: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LineFormat {
    Jsonl,
    Sql,
    Bits,
}

/// A column as it is written, with what comes before its value.
struct Field {
    column: ColumnId,
    lead: String,
    /// By code plus one, so that NULL is first. Empty until needed.
    cache: Vec<Vec<u8>>,
}

struct RowLayout {
    fields: Vec<Field>,
    end: &'static str,
    has_generated: bool,
}

pub struct Lines<'a> {
    scope: &'a ScopedSchema,
    format: LineFormat,
    script: InsertScript<'a>,
    /// The tables in the order they are written.
    order: Vec<TableId>,
    layouts: ByTable<RowLayout>,
    /// Before each table in `order`, and at the end.
    glue: Vec<String>,
    text: Vec<u8>,
    shown: Option<Instance>,
    /// For each table, where each of its rows starts in the text, and where the last ends.
    starts: ByTable<Vec<usize>>,
}

impl<'a> Lines<'a> {
    pub fn new(scope: &'a ScopedSchema, format: LineFormat) -> Self {
        let script =
            InsertScript::new(&scope.schema, scope.columns.iter().flatten().flat_map(|column| &column.domain.listed));
        let tables = &scope.schema.tables;
        let layout = |table: &crate::model::schema::Table| {
            let columns: Vec<ColumnId> = if format == LineFormat::Jsonl {
                table.columns.keys().collect()
            } else {
                table.given_columns().collect()
            };
            let field = |(position, &column): (usize, &ColumnId)| {
                let lead = match format {
                    LineFormat::Jsonl => format!(
                        "{}{}:",
                        if position == 0 { "{" } else { "," },
                        serde_json::json!(table.columns[column].name)
                    ),
                    LineFormat::Sql => if position == 0 { "(" } else { ", " }.to_owned(),
                    LineFormat::Bits => String::new(),
                };
                Field { column, lead, cache: Vec::new() }
            };
            let end = match (format, columns.is_empty()) {
                (LineFormat::Jsonl, false) => "}",
                (LineFormat::Jsonl, true) => "{}",
                (LineFormat::Sql, false) => ")",
                (LineFormat::Sql, true) if scope.schema.dialect == Dialect::Mysql => "()",
                (LineFormat::Bits, true) => "ε",
                _ => "",
            };
            RowLayout {
                fields: columns.iter().enumerate().map(field).collect(),
                end,
                has_generated: columns.len() > table.given_columns().count(),
            }
        };
        let order = if format == LineFormat::Sql { script.order() } else { tables.keys().collect() };
        let layouts = tables.iter().map(layout).collect();
        let starts = ti_vec![Vec::new(); tables.len()];
        Lines { scope, format, script, order, layouts, glue: Vec::new(), text: Vec::new(), shown: None, starts }
    }

    pub fn separator(&self) -> &'static [u8] {
        if self.format == LineFormat::Sql { b",\n  " } else { b"," }
    }

    fn glue_for(&self, instance: &Instance) -> Vec<String> {
        let tables = &self.scope.schema.tables;
        let around = |first: &str, between: &str, last: &str, opening: &dyn Fn(TableId) -> String| {
            tables
                .keys()
                .map(|table| format!("{}{}", if table == TableId::first() { first } else { between }, opening(table)))
                .chain([last.to_owned()])
                .collect()
        };
        match self.format {
            LineFormat::Jsonl => {
                around("{", "],", "]}\n", &|table| format!("{}:[", serde_json::json!(tables[table].name)))
            }
            LineFormat::Bits => around("", "} ", "}\n", &|_| "{".to_owned()),
            LineFormat::Sql => {
                let has_rows = instance.sizes().map(|rows| rows > 0).collect();
                self.script.glue(&has_rows, self.script.is_cyclic(&has_rows))
            }
        }
    }

    pub fn write_row(&mut self, table: TableId, row: &Cells<Code>, out: &mut Vec<u8>) {
        let scope = self.scope;
        let format = self.format;
        let layout = &mut self.layouts[table];
        let decoded = layout.has_generated.then(|| scope.decode(table, row));
        for field in &mut layout.fields {
            let code = row[field.column];
            let slot = usize::try_from(code.wrapping_add(1)).ok();
            if let Some(text) = slot.and_then(|slot| field.cache.get(slot)).filter(|text| !text.is_empty()) {
                out.extend_from_slice(text);
                continue;
            }
            let column = &scope.schema.tables[table].columns[field.column];
            let values = &scope.columns[table][field.column];
            let value = || -> Value {
                decoded
                    .as_ref()
                    .map_or_else(|| values.value(code).into_owned(), |decoded| decoded[field.column].clone())
            };
            let text = match format {
                LineFormat::Jsonl => format!("{}{}", field.lead, json_value(&value(), &column.ty.kind)),
                LineFormat::Sql => {
                    format!("{}{}", field.lead, sql_value(&value(), &column.ty.kind, &scope.schema))
                }
                LineFormat::Bits => format!("{:0width$b}", values.number(code), width = values.width() as usize),
            };
            out.extend_from_slice(text.as_bytes());
            if let Some(slot) = slot.filter(|&slot| slot < CACHED_CODES && !column.is_computed()) {
                field.cache.resize(field.cache.len().max(slot + 1), Vec::new());
                field.cache[slot] = text.into_bytes();
            }
        }
        out.extend_from_slice(layout.end.as_bytes());
    }

    /// The first position in `order` and row at which an instance differs from the last, which has its sizes.
    fn first_change(&self, instance: &Instance, shown: &Instance) -> Option<(usize, usize)> {
        let position = self.order.iter().position(|&table| instance.cells[table] != shown.cells[table])?;
        let table = self.order[position];
        Some((position, instance.rows(table).zip(shown.rows(table)).position(|(new, old)| new != old)?))
    }

    pub fn render(&mut self, instance: &Instance) -> &[u8] {
        let mut shown = self.shown.take();
        let mut text = std::mem::take(&mut self.text);
        let is_alike = shown
            .as_ref()
            .is_some_and(|shown| shown.cells.iter().zip(&instance.cells).all(|(old, new)| old.len() == new.len()));
        let resumed = shown.as_ref().filter(|_| is_alike).and_then(|shown| self.first_change(instance, shown));
        if !is_alike {
            self.glue = self.glue_for(instance);
            shown = Some(instance.clone());
        }
        let (first_position, first_row) = resumed.unwrap_or((0, 0));
        text.truncate(if resumed.is_some() { self.starts[self.order[first_position]][first_row] } else { 0 });
        for position in first_position..self.order.len() {
            let table = self.order[position];
            let from = if position == first_position { first_row } else { 0 };
            if position > first_position || resumed.is_none() {
                text.extend_from_slice(self.glue[position].as_bytes());
            }
            self.starts[table].truncate(from);
            for (index, row) in instance.rows(table).enumerate().skip(from) {
                if index > from {
                    text.extend_from_slice(self.separator());
                }
                self.starts[table].push(text.len());
                self.write_row(table, row, &mut text);
            }
            self.starts[table].push(text.len());
            for shown in shown.iter_mut() {
                shown.cells[table].copy_from_slice(&instance.cells[table]);
            }
        }
        text.extend_from_slice(self.glue[self.order.len()].as_bytes());
        self.shown = shown;
        self.text = text;
        &self.text
    }

    /// The last text, and where a table's rows are in it.
    pub fn around(&self, table: TableId) -> (&[u8], Range<usize>) {
        (&self.text, self.starts[table][0]..self.starts[table][self.starts[table].len() - 1])
    }
}
