//! The rows that a schema's own files insert. Unlike those of a dump, they may leave columns out and call functions.

use typed_index_collections::ti_vec;

use super::Dump;
use super::lexer::{Lexed, expect, mark, pass, take};
use super::literal::{Literal, literal};
use super::statement::{RowSyntax, copy_line, head};
use super::stream::DumpStream;
use crate::base::error::Result;
use crate::base::ids::{ByColumn, ByTable, ColumnId};
use crate::data::records::{Mark, Parser, Syntax};
use crate::model::existing::ExistingRows;
use crate::model::schema::{Dialect, Schema, Table};
use crate::model::value::{Kind, Value};

/// A value that is no constant is taken as left out.
fn tuple(input: &mut &[u8], dialect: Dialect) -> Lexed<Vec<Literal>> {
    expect(input, b'(', dialect)?;
    let mut values = Vec::new();
    loop {
        let mut ahead = *input;
        let constant = literal(&mut ahead, dialect, 0).ok().filter(|_| {
            b",):"
                .iter()
                .any(|&next| mark(&mut { ahead }, next, dialect))
        });
        values.push(constant.unwrap_or(Literal::Default));
        let mut depth = 0;
        loop {
            match input.first() {
                Some(b',' | b')') if depth == 0 => break,
                Some(b'(' | b'[') => depth += 1,
                Some(b')' | b']') => depth -= 1,
                Some(b'0'..=b'9' | b',' | b'.' | b' ' | b'\n') => {}
                None | Some(b';') => return Err("this row never ends".to_owned()),
                Some(first)
                    if first.is_ascii_punctuation()
                        && !b"'\"`$".contains(first)
                        && !input.starts_with(b"--")
                        && !input.starts_with(b"/*") => {}
                Some(_) => {
                    pass(input, dialect)?;
                    continue;
                }
            }
            take(input, 1);
        }
        if take(input, 1) == b")" {
            return Ok(values);
        }
    }
}

/// A whole-number key that is left out counts up.
fn add(table: &Table, mut row: ByColumn<Value>, rows: &mut ExistingRows, highest: &mut i128) {
    for (column, value) in table.columns.iter().zip(&mut row) {
        column.ty.storage.store(value);
    }
    if let Some(&[key]) = table.primary_key().as_deref()
        && matches!(table.columns[key].ty.kind, Kind::Integer { .. })
    {
        if row[key].is_null() {
            row[key] = Value::Int(*highest + 1);
        }
        *highest = row[key]
            .as_integer()
            .map_or(*highest, |own| own.max(*highest));
    }
    rows.push(row);
}

impl Dump {
    /// Adds to `found`, which keeps all columns. Returns the places of the statements whose rows cannot be told.
    pub fn listed_rows(
        &self,
        schema: &Schema,
        found: &mut ByTable<ExistingRows>,
    ) -> Result<Vec<String>> {
        let dialect = self.dialect;
        let mut unknown = Vec::new();
        let mut stream = DumpStream::new(&self.path, &self.file);
        for run in &self.runs {
            let Some((id, usual)) = schema
                .holder(&run.head.table)
                .filter(|_| !run.head.table.is_empty())
            else {
                continue;
            };
            let table = &schema.tables[id];
            let names = run.head.columns.as_ref().unwrap_or(&usual);
            let layout: Vec<Option<ColumnId>> = names
                .iter()
                .map(|name| table.find_column(name).ok())
                .collect();
            let key = table.primary_key().and_then(|key| key.first().copied());
            let mut highest = key
                .and_then(|key| {
                    found[id]
                        .values(key)
                        .filter_map(|value| value.as_integer())
                        .max()
                })
                .unwrap_or(0);
            let mut read = |stream: &mut DumpStream| -> Result<()> {
                let mut row_of = |values: &mut dyn Iterator<Item = Literal>| {
                    let mut row: ByColumn<Value> = ti_vec![Value::Null; table.columns.len()];
                    for (column, value) in layout
                        .iter()
                        .zip(values)
                        .filter_map(|(column, value)| Some(((*column)?, value)))
                    {
                        row[column] = value
                            .into_value(&table.columns[column], dialect)
                            .unwrap_or_default();
                    }
                    add(table, row, &mut found[id], &mut highest);
                };
                stream.parse(|input| Ok(head(input, dialect)))?;
                let mut has_more = run.head.form == RowSyntax::Insert;
                while has_more {
                    row_of(&mut stream.parse(|input| tuple(input, dialect))?.into_iter());
                    has_more = stream.parse(|input| Ok(mark(input, b',', dialect)))?;
                }
                while !stream.parse(|input| pass(input, dialect))? {}
                let mut parser = Parser::new(b'\t', Syntax::Escaped);
                let mut is_first = true;
                while let Some(length) = if run.head.form == RowSyntax::Copy {
                    copy_line(stream)?
                } else {
                    None
                } {
                    if !std::mem::take(&mut is_first)
                        && let Some((record, _)) = parser.parse(&stream.rest()[..length], true)
                    {
                        let value = |(position, (_, mark)): (usize, &(_, Mark))| {
                            if *mark == Mark::Null {
                                Literal::Default
                            } else {
                                Literal::String(record.field(position).to_vec())
                            }
                        };
                        row_of(&mut record.fields.iter().enumerate().map(value));
                    }
                    stream.advance(length);
                }
                Ok(())
            };
            stream.jump(run.start);
            let is_read = match run.head.form {
                RowSyntax::Insert | RowSyntax::Copy => (0..run.statements)
                    .try_for_each(|_| read(&mut stream))
                    .is_ok(),
                RowSyntax::Removal | RowSyntax::Update => true,
                RowSyntax::Other => false,
            };
            unknown
                .extend((!is_read).then(|| format!("{}:{}", self.path.display(), run.start.line)));
        }
        Ok(unknown)
    }
}
