//! A database that rows are added to, inside one transaction. Dropping it without a commit undoes all.

use std::path::{Path, PathBuf};
use std::time::Duration;

use rusqlite::{Connection, OpenFlags};

use super::server::{Access, Server, is_url, text_of};
use crate::base::error::{Error, Result};
use crate::base::watch::Watch;
use crate::model::schema::Dialect;

pub enum Destination {
    File(PathBuf, Connection),
    Server(Server),
}

impl Destination {
    pub fn begin(path: &Path, watch: &Watch) -> Result<Destination> {
        if is_url(path) {
            return Ok(Destination::Server(Server::connect(&path.to_string_lossy(), Access::Write, watch)?));
        }
        let failed = |error| Error::file(path, error);
        let connection = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_WRITE).map_err(failed)?;
        connection.busy_timeout(Duration::from_secs(5)).map_err(failed)?;
        connection
            .execute_batch("PRAGMA foreign_keys = ON; PRAGMA cache_size = -65536; BEGIN IMMEDIATE")
            .map_err(failed)?;
        Ok(Destination::File(path.to_owned(), connection))
    }

    /// To learn of its rows, where the new ones go elsewhere.
    pub fn read_only(path: &Path, watch: &Watch) -> Result<Destination> {
        if !is_url(path) {
            return Ok(Destination::File(path.to_owned(), super::sqlite_file::open_database(path)?));
        }
        Ok(Destination::Server(Server::connect(&path.to_string_lossy(), Access::Read, watch)?))
    }

    pub fn name(&self) -> String {
        match self {
            Destination::File(path, _) => path.display().to_string(),
            Destination::Server(server) => server.name.clone(),
        }
    }

    /// The inner error is the database's complaint.
    pub fn attempt(&self, sql: &str) -> Result<Result<(), String>> {
        Ok(match self {
            Destination::File(_, connection) => connection.execute_batch(sql).map_err(|error| match error {
                rusqlite::Error::SqlInputError { msg, .. } => msg,
                other => other.to_string(),
            }),
            Destination::Server(server) => server.attempt(sql)?.map(drop).map_err(|complaint| complaint.message),
        })
    }

    /// Each trigger that an INSERT sets off: its table, and the text of what it does.
    pub fn insert_triggers(&self) -> Result<Vec<[String; 2]>> {
        let server = match self {
            Destination::Server(server) => server,
            Destination::File(path, connection) => {
                let query = "SELECT tbl_name, substr(sql, instr(upper(sql), 'BEGIN')) FROM sqlite_master
                    WHERE type = 'trigger' AND substr(sql, 1, instr(upper(sql), 'BEGIN')) LIKE '%INSERT%ON%'";
                let list = || {
                    connection
                        .prepare(query)?
                        .query_map([], |row| Ok([row.get(0)?, row.get(1)?]))?
                        .collect::<rusqlite::Result<_>>()
                };
                return list().map_err(|error| Error::file(path, error));
            }
        };
        let query = if server.dialect == Dialect::Postgres {
            "SELECT tgrelid::regclass, prosrc FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid
             WHERE NOT tgisinternal AND tgenabled <> 'D' AND tgtype & 4 <> 0"
        } else {
            "SELECT event_object_table, action_statement FROM information_schema.triggers
             WHERE trigger_schema = database() AND event_manipulation = 'INSERT'"
        };
        Ok(server.query(query)?.iter().map(|row| [text_of(row, 0), text_of(row, 1)]).collect())
    }
}
