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

impl Header {
    /// The line in which, cut at some delimiter, most of the table's columns are named. `None` if none is anywhere.
    pub fn find(start: &[u8], table: &Table) -> Option<Header> {
        let mut best = None;
        let mut offset = 0;
        for (lines_above, line) in (0..)
            .zip(start.split_inclusive(|&byte| byte == b'\n'))
            .take(LINES_SEARCHED)
        {
            for delimiter in DELIMITERS.into_iter().filter(|_| line != b"\n") {
                let mut parser = Parser::new(delimiter, Syntax::Quoted);
                let Some((record, _)) = parser.parse(&start[offset..], true) else {
                    continue;
                };
                let fields = || (0..record.fields.len()).map(|position| record.field(position));
                let is_spaced = record.fields.len() > 1
                    && fields().skip(1).all(|field| field.starts_with(b" "));
                let name = |field: &[u8]| {
                    utf8_or_1252(field)
                        .trim_matches(|c: char| c.is_whitespace() || c == '"' || c == '\u{feff}')
                        .to_owned()
                };
                let names: Vec<String> = fields().map(name).collect();
                let matches = table
                    .columns
                    .iter()
                    .take(64)
                    .filter(|column| !positions(&column.name, &names).is_empty())
                    .count();
                if matches > best.as_ref().map_or(0, |(most, _)| *most) {
                    best = Some((
                        matches,
                        Header {
                            delimiter,
                            names,
                            lines_above,
                            offset,
                            is_spaced,
                        },
                    ));
                }
            }
            if best
                .as_ref()
                .is_some_and(|(most, _)| *most >= table.given_columns().count().min(64))
            {
                break;
            }
            offset += line.len();
        }
        best.map(|(_, header)| header)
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
