//! A table in a CSV or TSV file.

use std::fs::File;
use std::io;
use std::io::Read;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use csv::ByteRecord;
use typed_index_collections::ti_vec;

use super::fields::Habits;
use super::header::Header;
use super::text_stream::text_stream;
use super::{Place, Rows, Sink, header, match_columns};
use crate::base::error::{Error, Origin, Result};
use crate::base::ids::{ByColumn, ColumnId};
use crate::base::text::{counted, some_of, utf8_or_1252};
use crate::model::schema::Table;
use crate::model::value::{Kind, Value};

const BYTES_SEARCHED: u64 = 1 << 20;
const ROWS_SAMPLED: u64 = 10_000;
/// A last line of our own. If it arrives inside a field, a quote was left open.
const END_MARK: &[u8] = b"\0end";

/// Where a column is in the file, and how to read it.
struct Field {
    column: ColumnId,
    position: usize,
    kind: Kind,
}

pub struct CsvFile {
    path: PathBuf,
    file: File,
    header: Header,
    /// One for each given column.
    fields: Vec<Field>,
    width: usize,
    null: String,
    habits: Habits,
    empty_rows: u64,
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

impl CsvFile {
    pub fn open(path: &Path, table: &Table, null: &str) -> Result<CsvFile> {
        let file = rereadable(path).map_err(|error| Error::file(path, error))?;
        let mut start = Vec::new();
        text_stream(&file)
            .and_then(|text| text.take(BYTES_SEARCHED).read_to_end(&mut start))
            .map_err(|error| Error::file(path, error))?;
        let Some(header) = Header::find(&start, table) else {
            let why = match &start[..] {
                [] => "the file is empty",
                [b'P', b'K', 3, 4, ..] => "this is a spreadsheet or an archive, not CSV",
                _ => "no header was found",
            };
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
            .map(|(column, position)| Field { column, position, kind: table.columns[column].ty.kind.clone() })
            .collect();
        let mut csv = CsvFile {
            path: path.to_owned(),
            file,
            header,
            fields,
            width: table.columns.len(),
            null: null.to_owned(),
            habits: Habits::default(),
            empty_rows: 0,
        };
        csv.habits = csv.learn_habits()?;
        Ok(csv)
    }

    fn learn_habits(&self) -> Result<Habits> {
        let mut shown = Habits::default();
        let mut assumed = None::<(String, Kind)>;
        self.records(|number, _, record| {
            for Field { position, kind, .. } in self.fields.iter().filter(|field| !field.kind.is_textual()) {
                let text = utf8_or_1252(&record[*position]);
                shown.learn(&text, kind);
                if assumed.is_none()
                    && self.header.delimiter == b';'
                    && text.contains(',')
                    && matches!(kind, Kind::Decimal { .. } | Kind::Float { .. })
                {
                    assumed = Some((text.into_owned(), kind.clone()));
                }
            }
            Ok(if number < ROWS_SAMPLED { ControlFlow::Continue(()) } else { ControlFlow::Break(()) })
        })?;
        for (text, kind) in assumed.iter() {
            shown.assume_decimal_comma(text, kind);
        }
        Ok(shown)
    }

    fn at_line(&self, line: u64, why: String) -> Error {
        Origin { file: self.path.display().to_string().into(), line: Some(line as usize), text: String::new() }
            .error(why)
    }

    /// Visits each row with its number and its line. Returns how many rows had nothing but delimiters.
    fn records(&self, mut visit: impl FnMut(u64, u64, &ByteRecord) -> Result<ControlFlow<()>>) -> Result<u64> {
        let failed = |error: &dyn std::fmt::Display| Error::file(&self.path, error);
        let mut text = text_stream(&self.file).map_err(|error| failed(&error))?;
        io::copy(&mut text.by_ref().take(self.header.offset as u64), &mut io::sink())
            .map_err(|error| failed(&error))?;
        let mut reader =
            header::reader(text.chain(&b"\n"[..]).chain(END_MARK).chain(&b"\n"[..]), self.header.delimiter);
        let named = self.header.names.iter().rposition(|name| !name.is_empty()).map_or(0, |last| last + 1);
        let mut record = ByteRecord::new();
        let mut number = 0;
        let mut empty_rows = 0;
        reader.read_byte_record(&mut record).map_err(|error| failed(&error))?;
        loop {
            let before = reader.position().line();
            if !reader.read_byte_record(&mut record).map_err(|error| failed(&error))? || record.as_slice() == END_MARK {
                return Ok(empty_rows);
            }
            // The reader's own position for a record is before the blank lines that it skips.
            let after = reader.position().line();
            let inside =
                if after == before + 1 { 0 } else { memchr::memchr_iter(b'\n', record.as_slice()).count() as u64 };
            let is_unclosed =
                inside > 0 && record.as_slice().strip_suffix(b"\n").is_some_and(|rest| rest.ends_with(END_MARK));
            let line = self.header.lines_above + after - inside - u64::from(!is_unclosed);
            if is_unclosed {
                return Err(self.at_line(line, "a quote in this row is never closed".to_owned()));
            }
            if record.as_slice().iter().all(|byte| b" \t\x1a".contains(byte)) && (record.len() > 1 || named > 1) {
                empty_rows += u64::from(record.len() > 1);
                continue;
            }
            if record.len() != named
                && (record.len() < named
                    || record.iter().skip(self.header.names.len()).any(|extra| !extra.trim_ascii().is_empty()))
            {
                return Err(self.at_line(
                    line,
                    format!(
                        "this row has {}, but the header has {}",
                        counted(record.len(), "field"),
                        self.header.names.len()
                    ),
                ));
            }
            if visit(number, line, &record)?.is_break() {
                return Ok(empty_rows);
            }
            number += 1;
        }
    }
}

impl Rows for CsvFile {
    fn file(&self) -> &Path {
        &self.path
    }

    fn scan(&mut self, is_wanted: &dyn Fn(u64) -> bool, sink: &mut Sink) -> Result<()> {
        let mut values: ByColumn<Value> = ti_vec![Value::Null; self.width];
        let empty_rows = self.records(|number, line, record| {
            if !is_wanted(number) {
                return Ok(ControlFlow::Continue(()));
            }
            // One test of the whole row is quicker than one for each field.
            let whole = std::str::from_utf8(record.as_slice()).ok();
            for Field { column, position, kind } in &self.fields {
                let field = whole
                    .zip(record.range(*position))
                    .and_then(|(whole, range)| whole.get(range))
                    .map_or_else(|| utf8_or_1252(&record[*position]), Into::into);
                let field = if self.header.is_spaced { field.trim() } else { &field };
                if field == self.null {
                    values[*column] = Value::Null;
                } else {
                    self.habits.read(field, kind, &mut values[*column]).map_err(|why| self.at_line(line, why))?;
                }
            }
            Ok(sink(Place::Line(line), &mut values))
        })?;
        self.empty_rows = self.empty_rows.max(empty_rows);
        Ok(())
    }

    fn notes(&self) -> Vec<String> {
        let is_unused = |(position, name): &(usize, &String)| {
            !name.is_empty() && self.fields.iter().all(|field| field.position != *position)
        };
        let unused: Vec<&String> =
            self.header.names.iter().enumerate().filter(is_unused).map(|(_, name)| name).collect();
        let notes = [
            (!unused.is_empty()).then(|| format!("these columns were not read: {}", some_of(&unused, 8))),
            (self.empty_rows > 0)
                .then(|| format!("skipped {} with nothing but delimiters", counted(self.empty_rows, "row"))),
        ];
        notes.into_iter().flatten().map(|note| format!("{}: {note}", self.path.display())).collect()
    }
}
