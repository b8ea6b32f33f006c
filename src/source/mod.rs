//! Where schema text comes from: files, standard input, SQLite databases and folders of migrations.

mod file;
mod migrations;

use std::path::Path;

use crate::base::error::{Error, Result};
use crate::db::{is_database, open_database};
use crate::model::schema::Dialect;
use crate::sql::Script;
use file::{read_stream, sql_file};
use migrations::read_folder;

/// One script for a file, a database or `-`, and several for a folder.
pub fn open(path: &Path) -> Result<Vec<Script>> {
    if path == Path::new("-") {
        return Ok(vec![read_stream("<stdin>", std::io::stdin().lock(), 0)?]);
    }
    if path.is_dir() {
        return read_folder(path);
    }
    Ok(vec![if is_database(path) { database_schema(path)? } else { sql_file(path)? }])
}

fn database_schema(path: &Path) -> Result<Script> {
    let database = open_database(path)?;
    let statements = || -> rusqlite::Result<String> {
        let mut query = database.prepare(
            "SELECT sql FROM sqlite_master WHERE sql IS NOT NULL
             AND tbl_name NOT IN (SELECT name FROM pragma_table_list WHERE type = 'shadow') ORDER BY rowid",
        )?;
        let ended = |sql: String| {
            if sql.rsplit('\n').next().is_some_and(|last| last.contains("--")) { sql + "\n;\n" } else { sql + ";\n" }
        };
        query.query_map([], |row| row.get(0).map(ended))?.collect()
    };
    let text = statements().map_err(|error| Error::file(path, error))?;
    Ok(Script { dialect: Some(Dialect::Sqlite), ..Script::new(&path.display().to_string(), &text) })
}
