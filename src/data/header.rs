//! Finds a file's header and delimiter by looking for the table's column names.

use super::records::{Parser, Syntax};
use crate::base::ids::ColumnId;
use crate::base::names::Leniency;
use crate::base::text::{suggestion, utf8_or_1252};
use crate::model::schema::Table;

const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];
/// Titles and notes above the header may take this many lines.
const LINES_SEARCHED: usize = 50;

pub struct Header {
    pub delimiter: u8,
    pub names: Vec<String>,
    /// How many lines come before it, and how many bytes.
    pub lines_above: u64,
    pub offset: usize,
    /// Whether a space follows each delimiter, or precedes it, as when a file is laid out by hand.
    pub is_spaced: bool,
}

/// Where a column's or a table's name is among those that the data has.
pub fn positions(name: &str, names: &[String]) -> Vec<usize> {
    Leniency::Punctuation.matches(name, names)
}

/// With the empty line after it, a title that looks like a header has at most so many lines.
const LINES_OF_TITLE: u64 = 4;
/// So many records below a line show whether it can be their header.
const RECORDS_COMPARED: usize = 20;

/// The first lines that are not empty, each cut at every delimiter.
fn candidates(start: &[u8]) -> impl Iterator<Item = Header> {
    let mut end = 0;
    let lines = (0..)
        .zip(start.split_inclusive(|&byte| byte == b'\n'))
        .take(LINES_SEARCHED);
    lines.flat_map(move |(lines_above, line)| {
        let offset = end;
        end += line.len();
        let delimiters = DELIMITERS.into_iter().filter(move |_| line != b"\n");
        delimiters.filter_map(move |delimiter| Header::at(start, offset, lines_above, delimiter))
    })
}

impl Header {
    fn at(start: &[u8], offset: usize, lines_above: u64, delimiter: u8) -> Option<Header> {
        let mut parser = Parser::new(delimiter, Syntax::Quoted);
        let (record, _) = parser.parse(&start[offset..], true)?;
        let fields = || (0..record.fields.len()).map(|position| record.field(position));
        let is_spaced =
            record.fields.len() > 1 && fields().skip(1).all(|field| field.starts_with(b" "));
        let name = |field: &[u8]| {
            utf8_or_1252(field)
                .trim_matches(|c: char| c.is_whitespace() || c == '"' || c == '\u{feff}')
                .to_owned()
        };
        Some(Header {
            delimiter,
            names: fields().map(name).collect(),
            lines_above,
            offset,
            is_spaced,
        })
    }

    /// The line in which, cut at some delimiter, most of the table's columns are named. `None` if none is anywhere.
    pub fn find(start: &[u8], table: &Table) -> Option<Header> {
        let (mut best, mut most) = (None, 0);
        let wanted = table.given_columns().count().min(64);
        for header in candidates(start) {
            if most >= wanted
                && best
                    .as_ref()
                    .is_some_and(|own: &Header| own.lines_above < header.lines_above)
            {
                break;
            }
            let columns = table.columns.iter().take(64);
            let matches = columns
                .filter(|column| !positions(&column.name, &header.names).is_empty())
                .count();
            if matches > most {
                (best, most) = (Some(header), matches);
            }
        }
        best
    }

    /// Whether most of the records below it have as many fields, and it names most of those.
    fn heads(&self, start: &[u8]) -> bool {
        let mut parser = Parser::new(self.delimiter, Syntax::Quoted);
        let mut rest = &start[self.offset..];
        let named = self
            .names
            .iter()
            .rposition(|name| !name.is_empty())
            .map_or(0, |last| last + 1);
        let (mut records, mut fitting) = (0, 0);
        while records <= RECORDS_COMPARED
            && let Some((record, length)) = parser.parse(rest, true)
        {
            if !record.bytes.is_empty() {
                let mut beyond = self.names.len()..record.fields.len();
                records += 1;
                fitting += usize::from(
                    record.fields.len() >= named && beyond.all(|own| record.field(own).is_empty()),
                );
            }
            rest = &rest[length..];
        }
        let names = self.names.iter().filter(|name| !name.is_empty()).count();
        names > 1 && 2 * names >= self.names.len() && 2 * fitting > records
    }

    /// Whether it stands after an empty line near the top, and has no numbers. The lines before are then a title.
    fn follows_title(&self, start: &[u8]) -> bool {
        let mut below = start[self.offset..].split(|&byte| byte == b'\n').skip(1);
        self.lines_above <= LINES_OF_TITLE
            && start[..self.offset].ends_with(b"\n\n")
            && below.next().is_some_and(|line| !line.is_empty())
            && !self
                .names
                .iter()
                .any(|name| name.starts_with(|c: char| c.is_ascii_digit()))
    }

    /// Where no table says which names to look for: the first line that can head those below it, cut at the delimiter
    /// that gives most fields. Failing that, the file has one column.
    pub fn guess(start: &[u8]) -> Option<Header> {
        if start.starts_with(b"PK\x03\x04") {
            return None;
        }
        let heading = candidates(start).filter(|own| own.heads(start));
        let widest = heading.min_by_key(|own| {
            (
                !own.follows_title(start),
                own.lines_above,
                std::cmp::Reverse(own.names.len()),
            )
        });
        let first = || {
            let named =
                candidates(start).filter(|own| own.names.iter().any(|name| !name.is_empty()));
            named.min_by_key(|own| (own.lines_above, std::cmp::Reverse(own.names.len())))
        };
        widest.or_else(first)
    }
}

/// The column that each of a table's given columns is in the data, by name.
pub fn match_columns(table: &Table, names: &[String]) -> Result<Vec<(ColumnId, usize)>, String> {
    let found = |column: ColumnId| {
        let name = &table.columns[column].name;
        match positions(name, names)[..] {
            [only] => Ok((column, only)),
            [] => {
                let unclaimed = names
                    .iter()
                    .filter(|other| table.find_column(other).is_err());
                Err(format!(
                    "column `{name}` of table `{}` is missing{}",
                    table.name,
                    suggestion(name, unclaimed.map(String::as_str))
                ))
            }
            _ => Err(format!("there are several columns named `{name}`")),
        }
    };
    table.given_columns().map(found).collect()
}
