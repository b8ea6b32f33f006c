//! A table in a CSV or TSV file.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::io::Read;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use typed_index_collections::ti_vec;

use super::blocks::{Block, Blocks};
use super::fields::Habits;
use super::header::{Header, match_columns};
use super::records::{Flaw, Mark, Parser, Record, Syntax};
use super::rows::{BlockRows, BlockSink, NextBlock, Sink};
use super::style::{Doubt, Evidence, Style};
use super::text_stream::text_stream;
use super::{Place, Rows};
use crate::base::error::{Error, Origin, Result};
use crate::base::ids::{ByColumn, ColumnId};
use crate::base::text::{counted, some_of, utf8_or_1252};
use crate::model::schema::{Dialect, Table};
use crate::model::value::{Kind, Value};

const BYTES_SEARCHED: u64 = 1 << 20;
const ROWS_SAMPLED: u64 = 10_000;

/// Where a column is in the file, and how to read it.
struct FileField {
    column: ColumnId,
    position: usize,
    kind: Kind,
    /// Whether any text, the empty one too, can be a value.
    is_text: bool,
}

pub struct CsvFile {
    path: PathBuf,
    file: File,
    header: Header,
    /// One for each given column.
    fields: Vec<FileField>,
    width: usize,
    style: Style,
    doubt: Option<Doubt>,
    habits: Habits,
    /// By the first line of a block, how many of its rows have nothing but delimiters.
    empty_rows: Mutex<BTreeMap<u64, u64>>,
}

/// A pipe can be read only once, so it is copied first.
fn rereadable(path: &Path) -> io::Result<File> {
    let mut input: Box<dyn Read> = match path {
        _ if path == Path::new("-") => Box::new(io::stdin()),
        _ if path.is_file() => return File::open(path),
        _ => Box::new(File::open(path)?),
    };
    let mut copy = tempfile::tempfile()?;
    io::copy(&mut input, &mut copy).map(|_| copy)
}

/// As far as a header is looked for.
fn start_of(path: &Path, file: &File) -> Result<Vec<u8>> {
    let mut start = Vec::new();
    text_stream(file)
        .and_then(|text| text.take(BYTES_SEARCHED).read_to_end(&mut start))
        .map_err(|error| Error::file(path, error))?;
    Ok(start)
}

fn why_no_header(start: &[u8]) -> &'static str {
    match start {
        [] => "the file is empty",
        [b'P', b'K', 3, 4, ..] => "this is a spreadsheet or an archive, not CSV",
        _ => "no header was found",
    }
}

impl CsvFile {
    /// Its header, where no table says which names to look for.
    pub fn guess_header(path: &Path) -> Result<Header> {
        let start = start_of(
            path,
            &File::open(path).map_err(|error| Error::file(path, error))?,
        )?;
        Header::guess(&start).ok_or_else(|| Error::file(path, why_no_header(&start)))
    }

    pub fn open(path: &Path, table: &Table, dialect: Dialect, null: &str) -> Result<CsvFile> {
        let file = rereadable(path).map_err(|error| Error::file(path, error))?;
        let start = start_of(path, &file)?;
        let Some(header) = Header::find(&start, table) else {
            let why = why_no_header(&start);
            return Err(Error::file(
                path,
                format!(
                    "{why}; expected a line with the columns {}",
                    some_of(&table.column_names(table.given_columns()), 8)
                ),
            ));
        };
        let at_header = |why| {
            Origin {
                file: path.display().to_string().into(),
                line: Some(header.lines_above as usize + 1),
                text: String::new(),
            }
            .error(why)
        };
        let columns = match_columns(table, &header.names).map_err(at_header)?;
        let fields = columns
            .into_iter()
            .map(|(column, position)| {
                let kind = table.columns[column].ty.kind.clone();
                let is_text = kind.is_textual()
                    || matches!(
                        kind,
                        Kind::Blob { .. }
                            | Kind::Any
                            | Kind::Unknown
                            | Kind::Written(_)
                            | Kind::Bits { .. }
                    );
                FileField {
                    column,
                    position,
                    kind,
                    is_text,
                }
            })
            .collect();
        let mut csv = CsvFile {
            path: path.to_owned(),
            file,
            header,
            fields,
            width: table.columns.len(),
            style: Style::plain(null),
            doubt: None,
            habits: Habits::default(),
            empty_rows: Mutex::default(),
        };
        csv.choose_style(dialect, null)?;
        csv.habits = csv.learn_habits()?;
        Ok(csv)
    }

    fn learn_habits(&self) -> Result<Habits> {
        let mut shown = Habits::default();
        let mut assumed = None::<(String, Kind)>;
        let mut sampled = 0;
        let mut learn = |_, record: &Record| {
            for FileField { position, kind, .. } in
                self.fields.iter().filter(|field| !field.kind.is_textual())
            {
                let text = utf8_or_1252(record.field(*position));
                shown.learn(&text, kind);
                if assumed.is_none()
                    && self.header.delimiter == b';'
                    && text.contains(',')
                    && matches!(kind, Kind::Decimal { .. } | Kind::Float { .. })
                {
                    assumed = Some((text.into_owned(), kind.clone()));
                }
            }
            sampled += 1;
            Ok(if sampled <= ROWS_SAMPLED {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            })
        };
        self.each_block(self.style.syntax, |block| self.records(block, &mut learn))?;
        for (text, kind) in assumed.iter() {
            shown.assume_decimal_comma(text, kind);
        }
        Ok(shown)
    }

    fn at_line(&self, line: u64, why: String) -> Error {
        Origin {
            file: self.path.display().to_string().into(),
            line: Some(line as usize),
            text: String::new(),
        }
        .error(why)
    }

    /// From the header on.
    fn blocks_in(&self, syntax: Syntax) -> Result<NextBlock<'_>> {
        let failed = |error: io::Error| Error::file(&self.path, error);
        let mut text = text_stream(&self.file).map_err(failed)?;
        io::copy(
            &mut text.by_ref().take(self.header.offset as u64),
            &mut io::sink(),
        )
        .map_err(failed)?;
        let mut blocks = Blocks::new(
            text,
            self.header.delimiter,
            syntax,
            self.header.lines_above + 1,
        );
        Ok(Box::new(move |block| blocks.fill(block).map_err(failed)))
    }

    fn each_block(
        &self,
        syntax: Syntax,
        mut visit: impl FnMut(&Block) -> Result<ControlFlow<()>>,
    ) -> Result<()> {
        let mut next = self.blocks_in(syntax)?;
        let mut block = Block::default();
        while next(&mut block)? && visit(&block)?.is_continue() {}
        Ok(())
    }

    /// Visits each record but the header, with its line.
    fn parse(
        &self,
        block: &Block,
        syntax: Syntax,
        mut visit: impl FnMut(u64, &Record) -> Result<ControlFlow<()>>,
    ) -> Result<ControlFlow<()>> {
        let mut parser = Parser::new(self.header.delimiter, syntax);
        let mut used = 0;
        while let Some((record, length)) = parser.parse(&block.bytes[used..], true) {
            if (used > 0 || !block.is_first)
                && visit(block.lines.start + record.lines_above, &record)?.is_break()
            {
                return Ok(ControlFlow::Break(()));
            }
            used += length;
        }
        Ok(ControlFlow::Continue(()))
    }

    /// All of the file is looked at only where its first rows leave a doubt.
    fn choose_style(&mut self, dialect: Dialect, null: &str) -> Result<()> {
        let field_at =
            |position: usize| self.fields.iter().find(|field| field.position == position);
        let is_text: Vec<Option<bool>> = (0..self.header.names.len())
            .map(|position| Some(field_at(position)?.is_text))
            .collect();
        let has_tabs = self.header.delimiter == b'\t';
        let survey = |syntax: Syntax| {
            let mut evidence = Evidence::default();
            let mut see = |_, record: &Record| {
                evidence.see(record, &is_text);
                let has_doubt = has_tabs
                    || is_text.len() == 1
                    || !evidence.has_bare_fields()
                    || dialect == Dialect::Mysql && evidence.may_yet_show_null_words();
                Ok(if has_doubt {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                })
            };
            self.each_block(syntax, |block| self.parse(block, syntax, &mut see))?;
            Ok::<_, Error>(evidence)
        };
        let escaped = has_tabs.then(|| survey(Syntax::Escaped)).transpose()?;
        let (style, doubt) =
            Style::choose(null, dialect, &survey(Syntax::Quoted)?, escaped.as_ref());
        self.doubt = doubt.filter(|doubt| !doubt.style.has_empty_rows || is_text.len() == 1);
        self.style = style;
        Ok(())
    }

    /// Visits each row with its line.
    fn records(
        &self,
        block: &Block,
        mut visit: impl FnMut(u64, &Record) -> Result<ControlFlow<()>>,
    ) -> Result<ControlFlow<()>> {
        let names = &self.header.names;
        let named = names
            .iter()
            .rposition(|name| !name.is_empty())
            .map_or(0, |last| last + 1);
        let mut empty_rows = 0;
        let flow = self.parse(block, self.style.syntax, |line, record| {
            let count = record.fields.len();
            if record.flaw == Some(Flaw::Unclosed) {
                return Err(self.at_line(line, "a quote in this row is never closed".to_owned()));
            }
            let is_blank = |position: usize| {
                record
                    .field(position)
                    .iter()
                    .all(|byte| b" \t\x1a".contains(byte))
            };
            let is_empty_line =
                record.bytes.is_empty() && count == 1 && record.fields[0].1 == Mark::Bare;
            let is_spreadsheet = self.style.syntax == Syntax::Quoted && (count > 1 || named > 1);
            // Where only some fields are quoted, `""` is a value.
            let is_void = |position: usize| {
                is_blank(position)
                    && (record.fields[position].1 == Mark::Bare || self.style.quotes_null)
            };
            if is_empty_line && !self.style.has_empty_rows
                || is_spreadsheet && (0..count).all(is_void)
            {
                empty_rows += u64::from(count > 1);
                return Ok(ControlFlow::Continue(()));
            }
            if count != named && (count < named || !(names.len()..count).all(is_blank)) {
                return Err(self.at_line(
                    line,
                    format!(
                        "this row has {}, but the header has {}",
                        counted(count, "field"),
                        names.len()
                    ),
                ));
            }
            visit(line, record)
        })?;
        if empty_rows > 0 && flow.is_continue() {
            self.empty_rows
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .insert(block.lines.start, empty_rows);
        }
        Ok(flow)
    }
}

impl BlockRows for CsvFile {
    fn blocks(&self) -> Result<NextBlock<'_>> {
        self.blocks_in(self.style.syntax)
    }

    fn read(
        &self,
        block: &Block,
        is_wanted: &mut dyn FnMut(u64) -> bool,
        sink: &mut BlockSink,
    ) -> Result<ControlFlow<()>> {
        let mut values: ByColumn<Value> = ti_vec![Value::Null; self.width];
        // One test of the whole block is quicker than one for each field.
        let text = std::str::from_utf8(&block.bytes).ok();
        self.records(block, |line, record| {
            if !is_wanted(line) {
                return Ok(ControlFlow::Continue(()));
            }
            // A record whose quotes were undone lies outside the block.
            let start = record
                .bytes
                .as_ptr()
                .addr()
                .checked_sub(block.bytes.as_ptr().addr());
            let whole = text
                .zip(start)
                .and_then(|(text, start)| text.get(start..start + record.bytes.len()));
            let whole = whole.or_else(|| std::str::from_utf8(record.bytes).ok());
            for FileField {
                column,
                position,
                kind,
                is_text,
            } in &self.fields
            {
                let (range, mark) = &record.fields[*position];
                let field = whole
                    .and_then(|whole| whole.get(range.clone()))
                    .map_or_else(|| utf8_or_1252(record.field(*position)), Into::into);
                let field = if self.header.is_spaced {
                    field.trim()
                } else {
                    &field
                };
                if self.style.is_null(field, *mark, *is_text) {
                    values[*column] = Value::Null;
                } else {
                    self.habits
                        .read(field, kind, &mut values[*column])
                        .map_err(|why| self.at_line(line, why))?;
                }
            }
            sink(line, &mut values)
        })
    }
}

impl Rows for CsvFile {
    fn file(&self) -> &Path {
        &self.path
    }

    fn scan(&mut self, is_wanted: &dyn Fn(u64) -> bool, sink: &mut Sink) -> Result<()> {
        let mut numbers = 0..;
        let mut is_wanted = |_| numbers.next().is_some_and(is_wanted);
        self.each_block(self.style.syntax, |block| {
            self.read(block, &mut is_wanted, &mut |line, values| {
                Ok(sink(Place::Line(line), values))
            })
        })
    }

    fn in_blocks(&self) -> Option<&dyn BlockRows> {
        Some(self)
    }

    fn read_the_other_way(&mut self) -> Option<&'static str> {
        let Doubt { style, readings } = self.doubt.as_mut()?;
        std::mem::swap(&mut self.style, style);
        self.empty_rows = Mutex::default();
        Some(readings)
    }

    fn notes(&self) -> Vec<String> {
        let is_unused = |(position, name): &(usize, &String)| {
            !name.is_empty() && self.fields.iter().all(|field| field.position != *position)
        };
        let unused: Vec<&String> = self
            .header
            .names
            .iter()
            .enumerate()
            .filter(is_unused)
            .map(|(_, name)| name)
            .collect();
        let empty_rows: u64 = self
            .empty_rows
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .values()
            .sum();
        let notes = [
            (!unused.is_empty())
                .then(|| format!("these columns were not read: {}", some_of(&unused, 8))),
            (empty_rows > 0).then(|| {
                format!(
                    "skipped {} with nothing but delimiters",
                    counted(empty_rows, "row")
                )
            }),
        ];
        notes
            .into_iter()
            .flatten()
            .map(|note| format!("{}: {note}", self.path.display()))
            .collect()
    }
}
