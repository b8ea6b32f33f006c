//! The rows in a dump, read where they lie: memory holds one row, and where each table's statements are.

mod lexer;
mod listed;
mod literal;
mod statement;
mod stream;

use std::fs::File;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use lexer::blank;
pub use statement::{Head, RowSyntax, head, pass_rows};
pub use stream::{DumpStream, StreamPosition};
use typed_index_collections::ti_vec;

use super::cell::stored_bytes;
use super::header::match_columns;
use super::records::{Flaw, Mark, Parser, Syntax};
use super::rows::{Place, Rows, Sink};
use crate::base::error::Result;
use crate::base::ids::{ByColumn, ByTable, ColumnId, TableId};
use crate::base::text::counted;
use crate::model::schema::{Dialect, Schema, Table};
use crate::model::value::Value;
use lexer::{Lexed, expect, mark};
use literal::literal;
use statement::{copy_line, end_of_insert};

/// Statements with the same head that follow one another.
#[derive(Clone, Debug)]
pub struct RowRun {
    pub head: Head,
    pub start: StreamPosition,
    pub statements: u64,
}

pub struct Dump {
    pub path: PathBuf,
    /// In UTF-8 or a superset of ASCII, with `\n` line ends.
    pub file: File,
    pub dialect: Dialect,
    pub runs: Vec<RowRun>,
    /// What it defines itself. It has no tables if it holds only data.
    pub schema: Schema,
}

/// For each value of a row, the column that it is for, if that is one to read.
type DumpLayout = Vec<Option<ColumnId>>;

pub struct DumpTable {
    dump: Arc<Dump>,
    table: Table,
    /// Each run with the layouts that its rows may have, which differ in length.
    runs: Vec<(RowRun, Vec<DumpLayout>)>,
    notes: Vec<String>,
}

impl Dump {
    /// The table that a statement is for, with the columns that its rows have if it names none.
    fn owner(
        &self,
        path: &[String],
        schema: &Schema,
        homes: &ByTable<Option<TableId>>,
    ) -> Option<(TableId, Vec<Vec<String>>)> {
        let defining = if self.schema.tables.is_empty() {
            schema
        } else {
            &self.schema
        };
        let (home, columns) = defining.holder(path)?;
        let table = &defining.tables[home];
        let is_given = |name: &&String| {
            table
                .find_column(name)
                .is_ok_and(|column| !table.columns[column].is_computed())
        };
        let given = columns.iter().filter(is_given).cloned().collect();
        Some((
            homes.position(|own| *own == Some(home))?,
            vec![columns, given],
        ))
    }

    /// The schema's tables that the dump has.
    pub fn tables(self, schema: &Schema) -> Result<Vec<(TableId, DumpTable)>> {
        let is_bare = self.schema.tables.is_empty();
        let home = |(id, table): (TableId, &Table)| {
            if is_bare {
                Some(id)
            } else {
                self.schema.counterpart(table).ok()
            }
        };
        let homes: ByTable<Option<TableId>> = schema.tables.iter_enumerated().map(home).collect();
        let mut runs: ByTable<Vec<(RowRun, Vec<DumpLayout>)>> =
            ti_vec![Vec::new(); schema.tables.len()];
        let mut stream = DumpStream::new(&self.path, &self.file);
        for run in &self.runs {
            stream.jump(run.start);
            let unread = || {
                stream.error("this statement changes rows, but does not list them as a dump does; load the file and validate the database")
            };
            let Some((id, usual)) = self.owner(&run.head.table, schema, &homes) else {
                if run.head.table.is_empty() {
                    return Err(unread());
                }
                continue;
            };
            match run.head.form {
                RowSyntax::Removal | RowSyntax::Update if runs[id].is_empty() => continue,
                RowSyntax::Removal | RowSyntax::Update | RowSyntax::Other => return Err(unread()),
                RowSyntax::Insert | RowSyntax::Copy => {}
            }
            let mut layouts = Vec::new();
            for names in run.head.columns.clone().map_or(usual, |named| vec![named]) {
                let mut layout = vec![None; names.len()];
                match match_columns(&schema.tables[id], &names) {
                    Ok(found) => found
                        .into_iter()
                        .for_each(|(column, position)| layout[position] = Some(column)),
                    Err(missing) if layouts.is_empty() => return Err(stream.error(missing)),
                    Err(_) => continue,
                }
                layouts.push(layout);
            }
            runs[id].push((run.clone(), layouts));
        }
        let dump = Arc::new(self);
        let mut tables = Vec::new();
        for (id, runs) in runs
            .into_iter_enumerated()
            .filter(|(id, _)| homes[*id].is_some())
        {
            let table = schema.tables[id].clone();
            let note = format!(
                "{} has no rows for table `{}`, which is taken to be empty",
                dump.path.display(),
                table.name
            );
            let notes = Vec::from_iter((is_bare && runs.is_empty()).then_some(note));
            tables.push((
                id,
                DumpTable {
                    dump: dump.clone(),
                    table,
                    runs,
                    notes,
                },
            ));
        }
        Ok(tables)
    }
}

fn layout_of(layouts: &[DumpLayout], length: usize) -> Lexed<&DumpLayout> {
    let misfit = || {
        format!(
            "this row has {}, but {} are expected",
            counted(length, "value"),
            layouts[0].len()
        )
    };
    layouts
        .iter()
        .find(|layout| layout.len() == length)
        .ok_or_else(misfit)
}

/// One scan of one table.
struct Scan<'a, 'b> {
    stream: DumpStream<'a>,
    table: &'a Table,
    dialect: Dialect,
    values: ByColumn<Value>,
    number: u64,
    is_wanted: &'a dyn Fn(u64) -> bool,
    sink: &'a mut Sink<'b>,
}

impl Scan<'_, '_> {
    fn copy(&mut self, layouts: &[DumpLayout]) -> Result<ControlFlow<()>> {
        self.stream.parse(|input| {
            expect(input, b';', Dialect::Postgres)
                .map_err(|_| "COPY is read in its text format only, without options".to_owned())
        })?;
        let end_of_line = self.stream.line_length()?.unwrap_or(0);
        self.stream.advance(end_of_line);
        let mut parser = Parser::new(b'\t', Syntax::Escaped);
        while let Some(length) = copy_line(&mut self.stream)? {
            if (self.is_wanted)(self.number)
                && let Some((record, _)) = parser.parse(&self.stream.rest()[..length], true)
            {
                if record.flaw == Some(Flaw::Stray) {
                    return Err(self
                        .stream
                        .error("this row has an escape that pg_dump does not write"));
                }
                let fields = if layouts[0].is_empty() {
                    0
                } else {
                    record.fields.len()
                };
                let layout =
                    layout_of(layouts, fields).map_err(|cause| self.stream.error(cause))?;
                for (position, column) in layout.iter().enumerate() {
                    let Some(column) = *column else { continue };
                    self.values[column] = match record.fields[position].1 {
                        Mark::Null => Value::Null,
                        _ => stored_bytes(
                            record.field(position),
                            &self.table.columns[column],
                            self.dialect,
                        ),
                    };
                }
                if (self.sink)(Place::Line(self.stream.position.line), &mut self.values).is_break()
                {
                    return Ok(ControlFlow::Break(()));
                }
            }
            self.number += 1;
            self.stream.advance(length);
        }
        Ok(ControlFlow::Continue(()))
    }

    fn insert(&mut self, layouts: &[DumpLayout]) -> Result<ControlFlow<()>> {
        let dialect = self.dialect;
        let mut literals = Vec::new();
        loop {
            self.stream.parse(|input| expect(input, b'(', dialect))?;
            let place = Place::Line(self.stream.position.line);
            let is_last = self.stream.parse(|input| {
                literals.clear();
                while literals.is_empty() || mark(input, b',', dialect) {
                    literals.push(literal(input, dialect, 0)?);
                }
                expect(input, b')', dialect)?;
                let layout = layout_of(layouts, literals.len())?;
                for (column, literal) in layout.iter().zip(literals.drain(..)) {
                    if let Some(column) = *column {
                        self.values[column] =
                            literal.into_value(&self.table.columns[column], dialect)?;
                    }
                }
                if mark(input, b',', dialect) {
                    Ok(false)
                } else {
                    end_of_insert(input, dialect).map(|()| true)
                }
            })?;
            self.number += 1;
            if (self.is_wanted)(self.number - 1) && (self.sink)(place, &mut self.values).is_break()
            {
                return Ok(ControlFlow::Break(()));
            }
            if is_last {
                return Ok(ControlFlow::Continue(()));
            }
        }
    }
}

impl Rows for DumpTable {
    fn file(&self) -> &Path {
        &self.dump.path
    }

    fn scan(&mut self, is_wanted: &dyn Fn(u64) -> bool, sink: &mut Sink) -> Result<()> {
        let dialect = self.dump.dialect;
        let stream = DumpStream::new(&self.dump.path, &self.dump.file);
        let values = ti_vec![Value::Null; self.table.columns.len()];
        let mut scan = Scan {
            stream,
            table: &self.table,
            dialect,
            values,
            number: 0,
            is_wanted,
            sink,
        };
        for (run, layouts) in &self.runs {
            scan.stream.jump(run.start);
            for _ in 0..run.statements {
                scan.stream.parse(|input| Ok(head(input, dialect)))?;
                let flow = if run.head.form == RowSyntax::Copy {
                    scan.copy(layouts)?
                } else {
                    scan.insert(layouts)?
                };
                if flow.is_break() {
                    return Ok(());
                }
            }
        }
        Ok(())
    }

    fn notes(&self) -> Vec<String> {
        self.notes.clone()
    }
}
