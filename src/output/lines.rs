//! Instances as `jsonl`, `sql` or `bits`. Only the rows in which one differs from the last are rendered anew.

use std::ops::Range;

use typed_index_collections::ti_vec;

use super::literal::{json_value, sql_value};
use super::script::InsertScript;
use crate::base::ids::{ByTable, Cells, ColumnId, Id, RowId, TableId};
use crate::model::schema::Dialect;
use crate::model::value::Value;
use crate::scope::ScopedSchema;
use crate::search::{Code, CodedInstance};

/// The text of a column's first codes is kept.
const CACHED_CODES: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LineFormat {
    Jsonl,
    Sql,
    Bits,
}

/// A column as it is written, with what comes before its value.
struct LineField {
    column: ColumnId,
    lead: String,
    /// By code plus one, so that NULL is first. Empty until needed.
    cache: Vec<Vec<u8>>,
}

struct RowLayout {
    fields: Vec<LineField>,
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
    /// The text before the last, whose room is used again.
    spare: Vec<u8>,
    shown: Option<CodedInstance>,
    /// For each table, where each of its rows is in the text.
    places: ByTable<Vec<Range<usize>>>,
}

impl<'a> Lines<'a> {
    pub fn new(scope: &'a ScopedSchema, format: LineFormat) -> Self {
        let script = InsertScript::new(
            &scope.schema,
            scope
                .columns
                .iter()
                .flatten()
                .flat_map(|column| &column.domain.listed),
        );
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
                LineField {
                    column,
                    lead,
                    cache: Vec::new(),
                }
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
        let order = if format == LineFormat::Sql {
            script.order()
        } else {
            tables.keys().collect()
        };
        let layouts = tables.iter().map(layout).collect();
        let places = ti_vec![Vec::new(); tables.len()];
        Lines {
            scope,
            format,
            script,
            order,
            layouts,
            glue: Vec::new(),
            text: Vec::new(),
            spare: Vec::new(),
            shown: None,
            places,
        }
    }

    pub fn separator(&self) -> &'static [u8] {
        if self.format == LineFormat::Sql {
            b",\n  "
        } else {
            b","
        }
    }

    fn glue_for(&self, instance: &CodedInstance) -> Vec<String> {
        let tables = &self.scope.schema.tables;
        let around =
            |first: &str, between: &str, last: &str, opening: &dyn Fn(TableId) -> String| {
                tables
                    .keys()
                    .map(|table| {
                        format!(
                            "{}{}",
                            if table == TableId::first() {
                                first
                            } else {
                                between
                            },
                            opening(table)
                        )
                    })
                    .chain([last.to_owned()])
                    .collect()
            };
        match self.format {
            LineFormat::Jsonl => around("{", "],", "]}\n", &|table| {
                format!("{}:[", serde_json::json!(tables[table].name))
            }),
            LineFormat::Bits => around("", "} ", "}\n", &|_| "{".to_owned()),
            LineFormat::Sql => {
                let has_rows = instance.sizes().map(|rows| rows > 0).collect();
                self.script
                    .glue(&has_rows, self.script.is_cyclic(&has_rows))
            }
        }
    }

    pub fn write_row(&mut self, table: TableId, row: &Cells<Code>, out: &mut Vec<u8>) {
        self.write_fields(table, row, 0..self.layouts[table].fields.len(), out);
        out.extend_from_slice(self.layouts[table].end.as_bytes());
    }

    /// The fields whose text depends on some columns, with those between them.
    pub fn fields_of(&self, table: TableId, columns: &[ColumnId]) -> Range<usize> {
        let layout = &self.layouts[table];
        let is_own = |field: &LineField| layout.has_generated || columns.contains(&field.column);
        layout.fields.iter().position(is_own).unwrap_or(0)
            ..layout
                .fields
                .iter()
                .rposition(is_own)
                .map_or(0, |last| last + 1)
    }

    /// The columns that the text of some fields is made from.
    pub fn columns_of(
        &self,
        table: TableId,
        fields: Range<usize>,
    ) -> impl Iterator<Item = ColumnId> {
        self.layouts[table].fields[fields]
            .iter()
            .map(|field| field.column)
    }

    pub fn write_fields(
        &mut self,
        table: TableId,
        row: &Cells<Code>,
        fields: Range<usize>,
        out: &mut Vec<u8>,
    ) {
        let scope = self.scope;
        let format = self.format;
        let layout = &mut self.layouts[table];
        let decoded = layout.has_generated.then(|| scope.decode(table, row));
        for field in &mut layout.fields[fields] {
            let code = row[field.column];
            let slot = usize::try_from(code.wrapping_add(1)).ok();
            if let Some(text) = slot
                .and_then(|slot| field.cache.get(slot))
                .filter(|text| !text.is_empty())
            {
                out.extend_from_slice(text);
                continue;
            }
            let column = &scope.schema.tables[table].columns[field.column];
            let values = &scope.columns[table][field.column];
            let value = || -> Value {
                decoded.as_ref().map_or_else(
                    || values.value(code).into_owned(),
                    |decoded| decoded[field.column].clone(),
                )
            };
            let text = match format {
                LineFormat::Jsonl => {
                    format!("{}{}", field.lead, json_value(&value(), &column.ty.kind))
                }
                LineFormat::Sql => {
                    format!(
                        "{}{}",
                        field.lead,
                        sql_value(&value(), &column.ty.kind, &scope.schema)
                    )
                }
                LineFormat::Bits => format!(
                    "{:0width$b}",
                    values.number(code),
                    width = values.width() as usize
                ),
            };
            out.extend_from_slice(text.as_bytes());
            if let Some(slot) = slot.filter(|&slot| slot < CACHED_CODES && !column.is_computed()) {
                field
                    .cache
                    .resize(field.cache.len().max(slot + 1), Vec::new());
                field.cache[slot] = text.into_bytes();
            }
        }
    }

    /// `old` is the last instance, if it has the same sizes.
    fn write_table(
        &mut self,
        table: TableId,
        instance: &CodedInstance,
        old: Option<&CodedInstance>,
        text: &mut Vec<u8>,
    ) {
        if old.is_some_and(|old| old.cells[table] == instance.cells[table]) {
            let whole = self.place_of_table(table);
            for place in &mut self.places[table] {
                *place =
                    place.start - whole.start + text.len()..place.end - whole.start + text.len();
            }
            return text.extend_from_slice(&self.text[whole]);
        }
        self.places[table].resize(instance.len(table), 0..0);
        for (index, row) in instance.rows(table).enumerate() {
            if index > 0 {
                text.extend_from_slice(self.separator());
            }
            let start = text.len();
            match old {
                Some(old) if old.row(table, index.into()) == row => {
                    text.extend_from_slice(&self.text[self.places[table][index].clone()])
                }
                _ => self.write_row(table, row, text),
            }
            self.places[table][index] = start..text.len();
        }
    }

    pub fn render(&mut self, instance: &CodedInstance) -> &[u8] {
        let is_alike = |shown: &CodedInstance| {
            shown
                .cells
                .iter()
                .zip(&instance.cells)
                .all(|(old, new)| old.len() == new.len())
        };
        let mut old = self.shown.take().filter(is_alike);
        if old.is_none() {
            self.glue = self.glue_for(instance);
        }
        let mut text = std::mem::take(&mut self.spare);
        text.clear();
        for position in 0..self.order.len() {
            let table = self.order[position];
            text.extend_from_slice(self.glue[position].as_bytes());
            self.write_table(table, instance, old.as_ref(), &mut text);
            if let Some(old) = &mut old {
                old.cells[table].copy_from_slice(&instance.cells[table]);
            }
        }
        text.extend_from_slice(self.glue[self.order.len()].as_bytes());
        self.shown = old.or_else(|| Some(instance.clone()));
        self.spare = std::mem::replace(&mut self.text, text);
        &self.text
    }

    /// The last that was rendered.
    pub fn text(&self) -> &[u8] {
        &self.text
    }

    pub fn place_of_table(&self, table: TableId) -> Range<usize> {
        let places = &self.places[table];
        places
            .first()
            .zip(places.last())
            .map_or(0..0, |(first, last)| first.start..last.end)
    }

    pub fn start_of_row(&self, table: TableId, row: RowId) -> usize {
        self.places[table][row.index()].start
    }
}
