//! A database that rows are added to, inside one transaction. Dropping it without a commit undoes all.

mod file;
mod sequences;
mod traits;

use std::path::Path;

use file::OpenFile;
pub use sequences::{POSTGRES_SEQUENCES, SAFE_LEAP, Sequence, Supply};
pub use traits::Traits;

use super::server::{Access, Fault, Server, is_url, text_of};
use crate::base::cancellation::Cancellation;
use crate::base::error::{Error, Result};
use crate::model::schema::Dialect;

pub enum WritableDatabase {
    File(OpenFile),
    Server(Server),
}

/// How a COMMIT has ended.
pub enum Commit {
    Done,
    /// Nothing is stored, for this reason.
    Refused(String),
    /// No answer came, for this reason. The rows are all there or all not.
    Unknown(String),
}

/// How a ROLLBACK has ended.
#[derive(Clone, Copy, PartialEq)]
pub enum Rollback {
    Whole,
    /// MySQL says that some table could not take its changes back.
    Partial,
    /// MySQL lets no login cancel a trigger that runs as another, so the statement may still be running.
    Unanswered,
}

impl WritableDatabase {
    /// With `Access::Read` it only tells of its rows, and the new ones go elsewhere.
    pub fn begin(
        path: &Path,
        access: Access,
        cancellation: &Cancellation,
    ) -> Result<WritableDatabase> {
        if is_url(path) {
            return Server::connect(&path.to_string_lossy(), access, cancellation)
                .map(WritableDatabase::Server);
        }
        OpenFile::begin(path, access, cancellation).map(WritableDatabase::File)
    }

    pub fn dialect(&self) -> Dialect {
        self.server()
            .map_or(Dialect::Sqlite, |server| server.dialect)
    }

    pub fn server(&self) -> Option<&Server> {
        match self {
            WritableDatabase::File(_) => None,
            WritableDatabase::Server(server) => Some(server),
        }
    }

    pub fn error(&self, cause: &str) -> Error {
        match self {
            WritableDatabase::File(file) => Error::file(&file.path, cause),
            WritableDatabase::Server(server) => server.error(cause),
        }
    }

    /// For a person who is to be sure which one it is.
    pub fn description(&self) -> String {
        match self {
            WritableDatabase::File(file) => file.path.display().to_string(),
            WritableDatabase::Server(Server { login, dialect, .. }) => {
                format!(
                    "database {} on the {} server at {}",
                    login.database,
                    dialect.title(),
                    login.place
                )
            }
        }
    }

    /// The rows of a query, each value as text.
    pub fn texts<const N: usize>(&self, sql: &str) -> Result<Vec<[String; N]>> {
        match self {
            WritableDatabase::File(file) => file.texts(sql),
            WritableDatabase::Server(server) => server.rows(sql),
        }
    }

    /// An error comes before the COMMIT could take effect.
    pub fn commit(&self) -> Result<Commit> {
        const DEADLOCK: u16 = 1213;
        let server = match self {
            WritableDatabase::File(file) => {
                return Ok(file
                    .attempt("COMMIT")?
                    .map_or_else(Commit::Refused, |_| Commit::Done));
            }
            WritableDatabase::Server(server) => server,
        };
        // A link that is lost by now is lost before the COMMIT, and leaves no doubt.
        server.query("SELECT 1")?;
        Ok(match server.conclude("COMMIT") {
            Ok(_) => Commit::Done,
            Err(complaint)
                if complaint.fault != Fault::Lost
                    && complaint.number.is_none_or(|number| number == DEADLOCK) =>
            {
                Commit::Refused(complaint.message)
            }
            Err(complaint) => Commit::Unknown(complaint.message),
        })
    }

    pub fn roll_back(&self) -> Rollback {
        const INCOMPLETE: &str = "1196";
        let Some(server) = self
            .server()
            .filter(|server| server.dialect == Dialect::Mysql)
        else {
            return Rollback::Whole;
        };
        match server
            .conclude("ROLLBACK")
            .and_then(|_| server.conclude("SHOW WARNINGS"))
        {
            Ok(reply)
                if reply
                    .records
                    .iter()
                    .any(|warning| text_of(warning, 1) == INCOMPLETE) =>
            {
                Rollback::Partial
            }
            Ok(_) => Rollback::Whole,
            Err(_) => Rollback::Unanswered,
        }
    }
}
