//! Connections to databases.

mod memory;
mod sqlite_ddl;
mod sqlite_file;

pub use memory::Database;
pub use sqlite_file::{DATABASE_HEADER, is_database, open_database};
