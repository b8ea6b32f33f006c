//! A SQLite file that rows are added to.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rusqlite::{Connection, ErrorCode, OpenFlags};

use crate::base::cancellation::Cancellation;
use crate::base::error::{Error, Result};
use crate::db::server::Access;
use crate::db::sqlite_file::{PATIENCE, open_database};
use crate::model::value::Value;

/// SQLite waits so long for a lock before fdenum says so, and looks whether it is to stop.
const QUIET_WAIT: Duration = Duration::from_millis(500);

pub struct OpenFile {
    pub path: PathBuf,
    pub connection: Connection,
    cancellation: Cancellation,
}

fn complaint(error: rusqlite::Error) -> String {
    match error {
        rusqlite::Error::SqlInputError { msg, .. } => msg,
        other => other.to_string(),
    }
}

impl OpenFile {
    /// A writer has the file to itself from here on.
    pub fn begin(path: &Path, access: Access, cancellation: &Cancellation) -> Result<OpenFile> {
        let failed = |error| Error::file(path, error);
        let connection = match access {
            Access::Read => open_database(path)?,
            Access::Write => Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_WRITE)
                .map_err(failed)?,
        };
        let file = OpenFile {
            path: path.to_owned(),
            connection,
            cancellation: cancellation.clone(),
        };
        if access == Access::Write {
            file.connection.busy_timeout(QUIET_WAIT).map_err(failed)?;
            for statement in [
                "PRAGMA foreign_keys = ON",
                "PRAGMA cache_size = -65536",
                "BEGIN IMMEDIATE",
            ] {
                file.attempt(statement)?
                    .map_err(|complaint| Error::file(path, complaint))?;
            }
        }
        Ok(file)
    }

    /// How many rows the statement has changed, or else SQLite's complaint. The outer error is a stop.
    pub fn attempt(&self, sql: &str) -> Result<Result<u64, String>> {
        let start = Instant::now();
        loop {
            match self.connection.execute_batch(sql) {
                Ok(()) => return Ok(Ok(self.connection.changes())),
                Err(error)
                    if error.sqlite_error_code() == Some(ErrorCode::DatabaseBusy)
                        && start.elapsed() < PATIENCE =>
                {
                    self.cancellation.tell(&format!(
                        "{}: waiting for a lock that another program holds",
                        self.path.display()
                    ));
                    self.cancellation.poll()?;
                }
                Err(error) => return Ok(Err(complaint(error))),
            }
        }
    }

    /// The rows of a query, each value as text.
    pub fn texts<const N: usize>(&self, sql: &str) -> Result<Vec<[String; N]>> {
        let text = |row: &rusqlite::Row, position| {
            row.get_ref(position)
                .map_or(Value::Null, Value::from)
                .to_string()
        };
        let all = || -> rusqlite::Result<_> {
            self.connection
                .prepare(sql)?
                .query_map([], |row| {
                    Ok(std::array::from_fn(|position| text(row, position)))
                })?
                .collect()
        };
        all().map_err(|error| Error::file(&self.path, error))
    }
}
