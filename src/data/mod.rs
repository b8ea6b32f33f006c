//! Existing data: the tables of databases, dumps, and CSV and TSV files.

mod blocks;
mod cell;
mod csv_file;
pub mod dump;
pub mod encoded;
mod existing;
mod fields;
mod header;
pub mod profile;
mod records;
mod rows;
mod server;
mod sqlite;
mod style;
mod text_stream;

use std::fs;
use std::path::{Path, PathBuf};

pub use blocks::Block;
pub use cell::stored_bytes;
pub use existing::{existing_rows, first_rows, rows_of};
pub use rows::{BlockRows, NextBlock, Place, Rows};
pub use server::ServerTable;
pub use text_stream::text_stream;

use crate::base::error::{Error, Result};
use crate::base::ids::{ByTable, Id, TableId};
use crate::base::text::{natural_order, some_of};
use crate::base::vocabulary::{Setting, Vocabulary};
use crate::db::is_database;
use crate::model::schema::{Dialect, Schema, Table};
use csv_file::CsvFile;
use dump::Dump;
use sqlite::SqliteTable;

pub struct TableData {
    pub tables: ByTable<Box<dyn Rows>>,
    pub notes: Vec<String>,
}

fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| {
        extensions
            .iter()
            .any(|extension| own.eq_ignore_ascii_case(extension))
    })
}

fn is_sqlite(path: &Path) -> bool {
    is_database(path) || has_extension(path, &["db", "sqlite", "sqlite3"])
}

pub fn delimited_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = fs::read_dir(folder)
        .and_then(Iterator::collect::<std::io::Result<Vec<_>>>)
        .map_err(|error| Error::file(folder, error))?;
    let is_visible =
        |entry: &&fs::DirEntry| !entry.file_name().as_encoded_bytes().starts_with(b".");
    let mut files: Vec<PathBuf> = entries
        .iter()
        .filter(is_visible)
        .map(fs::DirEntry::path)
        .filter(|path| has_extension(path, &["csv", "tsv"]))
        .collect();
    files.sort_by(|a, b| natural_order(&a.to_string_lossy(), &b.to_string_lossy()));
    Ok(files)
}

/// Whether a path is a CSV or TSV file by its name, or a folder with some.
pub fn is_delimited(path: &Path) -> bool {
    if path.is_dir() {
        delimited_files(path).is_ok_and(|files| !files.is_empty())
    } else {
        has_extension(path, &["csv", "tsv", "tab"]) && !is_database(path)
    }
}

/// Whether a path is plainly data rather than SQL.
pub fn looks_like_data(path: &Path) -> bool {
    is_delimited(path) || !path.is_dir() && is_sqlite(path)
}

/// A file whose table is not known. `define` makes one from the names in its header.
pub fn open_unknown_csv(
    path: &Path,
    define: impl FnOnce(&[String]) -> Result<Table, String>,
    dialect: Dialect,
    null: &str,
    notes: &mut Vec<String>,
) -> Result<(Table, Box<dyn Rows>)> {
    if !path.is_file() {
        return Err(Error::file(path, "no such file"));
    }
    let header = CsvFile::guess_header(path)?;
    let named = header.names.iter().filter(|name| !name.is_empty());
    let names: Vec<String> = named.map(|name| name.replace(['\n', '\t'], " ")).collect();
    let (file, line) = (path.display(), header.lines_above + 1);
    if names.iter().any(|name| name.parse::<f64>().is_ok()) {
        notes.push(format!(
            "{file}: line {line} is taken as the header, although it has numbers"
        ));
    } else if line > 1 {
        notes.push(format!("{file}: line {line} is taken as the header"));
    }
    if names.len() < header.names.len() {
        notes.push(format!(
            "{file}: the fields that have no name in the header are left out"
        ));
    }
    let table = define(&names).map_err(|why| Error::file(path, why))?;
    let rows = CsvFile::open(path, &table, dialect, null)?;
    Ok((table, Box::new(rows)))
}

fn check_none_is_missing(
    schema: &Schema,
    found: &ByTable<Option<Box<dyn Rows>>>,
    paths: &[PathBuf],
    named: &[TableId],
    table_setting: &str,
) -> Result<()> {
    let missing: Vec<String> = schema
        .tables
        .iter()
        .zip(found)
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
    Ok(())
}

/// A file that can be read in two ways.
pub struct Ambiguity {
    pub file: PathBuf,
    pub readings: &'static str,
}

impl Ambiguity {
    /// `outcome` says how the answer depends on the reading.
    pub fn error(&self, outcome: &str) -> Error {
        let remedy = "export it as CSV, with a marker for NULL that you then name";
        Error::file(
            &self.file,
            format!(
                "this file can be read {}, and {outcome}; {remedy}",
                self.readings
            ),
        )
    }
}

impl TableData {
    /// Changes each file that can be read in a second way to that way, or back. Returns the first such file.
    pub fn read_the_other_way(&mut self) -> Option<Ambiguity> {
        let mut first = None;
        for rows in &mut self.tables {
            if let Some(readings) = rows.read_the_other_way() {
                first.get_or_insert(Ambiguity {
                    file: rows.file().to_owned(),
                    readings,
                });
            }
        }
        first
    }

    /// `named` are the tables that were asked for, which a file stands for if its own name fits no table.
    pub fn open(
        schema: &Schema,
        paths: &[PathBuf],
        mut dumps: Vec<Dump>,
        named: &[TableId],
        null: &str,
        vocabulary: Vocabulary,
    ) -> Result<TableData> {
        let table_setting = vocabulary.name(Setting::Table);
        let mut found: ByTable<Option<Box<dyn Rows>>> =
            schema.tables.iter().map(|_| None).collect();
        let mut place = |table: TableId, rows: Box<dyn Rows>| match &found[table] {
            Some(other) => Err(Error::file(
                rows.file(),
                format!(
                    "table `{}` already has its data from {}",
                    schema.tables[table].name,
                    other.file().display()
                ),
            )),
            None => {
                found[table] = Some(rows);
                Ok(())
            }
        };
        let table_of = |file: &Path| {
            let stem = file.file_stem().unwrap_or_default().to_string_lossy();
            schema.find_table(&stem).or_else(|why| {
                schema
                    .tables
                    .position(|table| crate::base::text::file_stem(&table.name) == stem)
                    .ok_or(why)
            })
        };
        let open_csv = |file: &Path, table: TableId| {
            CsvFile::open(file, &schema.tables[table], schema.dialect, null)
        };
        let mut notes = Vec::new();
        let mut unmatched = Vec::new();
        let mut claimed = Vec::new();
        for path in paths {
            if let Some(position) = dumps.iter().position(|dump| dump.path == *path) {
                for (table, rows) in dumps.remove(position).tables(schema)? {
                    place(table, Box::new(rows))?;
                }
                continue;
            }
            if is_sqlite(path) {
                for (table, rows) in SqliteTable::open_all(path, schema)? {
                    place(table, Box::new(rows))?;
                }
                continue;
            }
            if has_extension(path, &["sql"]) && path.is_file() {
                return Err(Error::file(path, "this SQL file has no rows"));
            }
            for file in if path.is_dir() {
                delimited_files(path)?
            } else {
                vec![path.clone()]
            } {
                match table_of(&file) {
                    Ok(table) => {
                        claimed.push(table);
                        place(table, Box::new(open_csv(&file, table)?))?;
                    }
                    Err(_) if path.is_dir() => notes.push(format!(
                        "{} is not checked: no table has its name",
                        file.display()
                    )),
                    Err(why) => unmatched.push((file, why)),
                }
            }
        }
        let mut spare = if schema.tables.len() == 1 {
            vec![TableId::first()]
        } else {
            named.to_vec()
        };
        spare.retain(|table| !claimed.contains(table));
        for (file, why) in &unmatched {
            match spare[..] {
                [table] if unmatched.len() == 1 => place(table, Box::new(open_csv(file, table)?))?,
                _ if !file.exists() && file != Path::new("-") => {
                    return Err(Error::file(file, "no such file"));
                }
                _ => {
                    return Err(Error::file(
                        file,
                        format!(
                            "{why} (name the file after its table, or give the table with {table_setting})"
                        ),
                    ));
                }
            }
        }
        check_none_is_missing(schema, &found, paths, named, table_setting)?;
        Ok(TableData {
            tables: found.into_iter().flatten().collect(),
            notes,
        })
    }
}
