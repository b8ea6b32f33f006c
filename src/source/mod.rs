//! Where schema text comes from: files, standard input, SQLite databases, servers and folders of migrations.

pub mod dump;
mod file;
mod formats;
mod migrations;
mod server;

use std::path::Path;

use crate::base::cancellation::Cancellation;
use crate::base::error::{Error, Result};
use crate::base::limits::SCHEMA_FILE_BYTES;
use crate::db::{Access, Server, is_database, is_url, open_database};
use crate::model::schema::Dialect;
use crate::sql::Script;
use file::{read_stream, sql_file};
use migrations::read_folder;
use server::visible_schema;
pub use server::{server_schema, tables_without_operators, target_schema};

const LONGEST_HELD_WHOLE: u64 = 4 << 20;

/// One script for a file, a database, a URL or `-`, and several for a folder.
pub fn open(path: &Path, cancellation: &Cancellation) -> Result<Vec<Script>> {
    if is_url(path) {
        let server = Server::connect(&path.to_string_lossy(), Access::Read, cancellation)?;
        return Ok(vec![server_schema(&server)?]);
    }
    if path == Path::new("-") {
        return Ok(vec![read_stream("<stdin>", std::io::stdin().lock(), 0)?]);
    }
    if path.is_dir() {
        return read_folder(path);
    }
    if is_database(path) {
        return Ok(vec![database_schema(path)?]);
    }
    // A long file is mostly rows, which need not be held. If it is not laid out as a dump, it is read whole after all.
    if path
        .metadata()
        .is_ok_and(|metadata| metadata.len() > LONGEST_HELD_WHOLE)
        && let Ok(parted) = dump::part(path, Dialect::default(), cancellation)
        && (parted.definitions.dialect.is_some()
            || path
                .metadata()
                .is_ok_and(|metadata| metadata.len() > SCHEMA_FILE_BYTES))
    {
        return Ok(vec![parted.definitions]);
    }
    cancellation.poll()?;
    Ok(vec![sql_file(path)?])
}

/// As `open`, for the database that is to be seeded. A login that sees only some of its tables will do.
pub fn open_target(path: &Path, cancellation: &Cancellation) -> Result<Vec<Script>> {
    if !is_url(path) {
        return open(path, cancellation);
    }
    Ok(vec![visible_schema(&Server::connect(
        &path.to_string_lossy(),
        Access::Read,
        cancellation,
    )?)?])
}

pub fn database_schema(path: &Path) -> Result<Script> {
    let database = open_database(path)?;
    let statements = || -> rusqlite::Result<String> {
        let mut query = database.prepare(
            "SELECT sql FROM sqlite_master WHERE sql IS NOT NULL
             AND tbl_name NOT IN (SELECT name FROM pragma_table_list WHERE type = 'shadow') ORDER BY rowid",
        )?;
        let ended = |sql: String| {
            if sql
                .rsplit('\n')
                .next()
                .is_some_and(|last| last.contains("--"))
            {
                sql + "\n;\n"
            } else {
                sql + ";\n"
            }
        };
        query.query_map([], |row| row.get(0).map(ended))?.collect()
    };
    let text = statements().map_err(|error| Error::file(path, error))?;
    Ok(Script {
        dialect: Some(Dialect::Sqlite),
        ..Script::new(&path.display().to_string(), &text)
    })
}
