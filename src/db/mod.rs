//! Connections to databases.

mod sqlite_file;

pub use sqlite_file::{DATABASE_HEADER, is_database, open_database};
