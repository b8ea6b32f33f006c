//! What runs the queries on an instance: SQLite itself, the interpreter, or the user's server.

mod interpreted;
mod rows;
mod server;
mod sqlite;

pub use interpreted::Interpreted;
pub use rows::{Engine, FailureKind, QueryFailure, ResultRows, Run};
pub use server::OnServer;
pub use sqlite::InSqlite;
