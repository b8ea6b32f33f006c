//! Existing data: the tables of SQLite databases, and CSV and TSV files.

mod csv_file;
mod fields;
mod header;
mod records;
mod sqlite;
mod style;
mod text_stream;

use std::fs;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use crate::base::error::{Error, Result};
use crate::base::ids::{ByTable, Cells, ColumnId, Id, TableId};
use crate::base::text::{natural_order, some_of, suggestion};
use crate::base::vocabulary::{Setting, Vocabulary};
use crate::db::is_database;
use crate::model::schema::{Schema, Table};
use crate::model::value::Value;
use csv_file::CsvFile;
use sqlite::SqliteTable;

/// Receives each row with its place, and may take the values. The generated columns are left as they were.
pub type Sink<'a> = dyn FnMut(Place, &mut Cells<Value>) -> ControlFlow<()> + 'a;

/// How a person finds a row again.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    Line(u64),
    Rowid(i64),
    /// In a table without rowids, counted in the order of its key.
    Position(u64),
}

/// One table's rows. Every scan gives the same rows in the same order.
pub trait Rows: Send {
    fn file(&self) -> &Path;

    /// Only for the rows that `is_wanted` accepts, by their number from 0, are the values read.
    fn scan(&mut self, is_wanted: &dyn Fn(u64) -> bool, sink: &mut Sink) -> Result<()>;

    /// If the file can be read in a second way: changes to it, and says what the two ways are.
    fn read_the_other_way(&mut self) -> Option<&'static str> {
        None
    }

    /// What the reader should know of how the file was read.
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }
}

pub struct Data {
    pub tables: ByTable<Box<dyn Rows>>,
    pub notes: Vec<String>,
}

impl std::fmt::Display for Place {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Place::Line(line) => write!(f, "line {line}"),
            Place::Rowid(rowid) => write!(f, "rowid {rowid}"),
            Place::Position(position) => write!(f, "row {position}"),
        }
    }
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|extension| own.eq_ignore_ascii_case(extension)))
}

fn is_sqlite(path: &Path) -> bool {
    is_database(path) || has_extension(path, &["db", "sqlite", "sqlite3"])
}

fn delimited_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder)
        .and_then(Iterator::collect::<std::io::Result<Vec<_>>>)
        .map_err(|error| Error::file(folder, error))?;
    let is_visible = |entry: &&fs::DirEntry| !entry.file_name().as_encoded_bytes().starts_with(b".");
    let mut files: Vec<PathBuf> = entries
        .iter()
        .filter(is_visible)
        .map(fs::DirEntry::path)
        .filter(|path| has_extension(path, &["csv", "tsv"]))
        .collect();
    files.sort_by(|a, b| natural_order(&a.to_string_lossy(), &b.to_string_lossy()));
    Ok(files)
}

/// Whether a path is plainly data rather than SQL.
pub fn looks_like_data(path: &Path) -> bool {
    if path.is_dir() {
        delimited_files(path).is_ok_and(|files| !files.is_empty())
    } else {
        is_sqlite(path) || has_extension(path, &["csv", "tsv", "tab"])
    }
}

/// The column that each of a table's given columns is in the data, by name.
fn match_columns(table: &Table, names: &[String]) -> Result<Vec<(ColumnId, usize)>, String> {
    let found = |column: ColumnId| {
        let name = &table.columns[column].name;
        match header::positions(name, names)[..] {
            [only] => Ok((column, only)),
            [] => {
                let unclaimed = names.iter().filter(|other| table.find_column(other).is_err());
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

impl Data {
    /// `named` are the tables that were asked for, which a file stands for if its own name fits no table.
    pub fn open(
        schema: &Schema,
        paths: &[PathBuf],
        named: &[TableId],
        null: &str,
        vocabulary: Vocabulary,
    ) -> Result<Data> {
        let table_setting = vocabulary.name(Setting::Table);
        let mut found: ByTable<Option<Box<dyn Rows>>> = schema.tables.iter().map(|_| None).collect();
        let mut place = |table: TableId, rows: Box<dyn Rows>| match &found[table] {
            Some(other) => Err(Error::file(
                rows.file(),
                format!("table `{}` already has its data from {}", schema.tables[table].name, other.file().display()),
            )),
            None => {
                found[table] = Some(rows);
                Ok(())
            }
        };
        let table_of = |file: &Path| schema.find_table(&file.file_stem().unwrap_or_default().to_string_lossy());
        let mut notes = Vec::new();
        let mut unmatched = Vec::new();
        let mut claimed = Vec::new();
        for path in paths {
            if is_sqlite(path) {
                for (table, rows) in SqliteTable::open_all(path, schema)? {
                    place(table, Box::new(rows))?;
                }
                continue;
            }
            for file in if path.is_dir() { delimited_files(path)? } else { vec![path.clone()] } {
                match table_of(&file) {
                    Ok(table) => {
                        claimed.push(table);
                        place(table, Box::new(CsvFile::open(&file, &schema.tables[table], schema.dialect, null)?))?;
                    }
                    Err(_) if path.is_dir() => {
                        notes.push(format!("{} is not checked: no table has its name", file.display()))
                    }
                    Err(why) => unmatched.push((file, why)),
                }
            }
        }
        let mut spare = if schema.tables.len() == 1 { vec![TableId::first()] } else { named.to_vec() };
        spare.retain(|table| !claimed.contains(table));
        for (file, why) in &unmatched {
            match spare[..] {
                [table] if unmatched.len() == 1 => {
                    place(table, Box::new(CsvFile::open(file, &schema.tables[table], schema.dialect, null)?))?
                }
                _ if !file.exists() && file != Path::new("-") => return Err(Error::file(file, "no such file")),
                _ => {
                    return Err(Error::file(
                        file,
                        format!("{why} (name the file after its table, or give the table with {table_setting})"),
                    ));
                }
            }
        }
        let missing: Vec<String> = schema
            .tables
            .iter()
            .zip(&found)
            .filter(|(_, rows)| rows.is_none())
            .map(|(table, _)| format!("`{}`", table.name))
            .collect();
        if !missing.is_empty() {
            let advice = if named.is_empty() {
                &format!("{table_setting} checks only some tables")
            } else {
                "a table that is referred to needs data too"
            };
            let sources: Vec<_> = paths.iter().map(|path| path.display()).collect();
            return Err(Error::new(format!(
                "{}: there is no data for table {}; {advice}",
                some_of(&sources, 3),
                some_of(&missing, 8)
            )));
        }
        Ok(Data { tables: found.into_iter().flatten().collect(), notes })
    }
}
