//! Connections to databases.

mod destination;
mod memory;
mod server;
mod sqlite_ddl;
mod sqlite_file;
mod sqlite_url;

pub use destination::{
    Commit, POSTGRES_SEQUENCES, Rollback, SAFE_LEAP, Sequence, Supply, Traits, WritableDatabase,
};
pub use memory::Database;
pub use server::{
    Access, Complaint, Fault, Feed, Reply, Server, ServerRow, is_url, text_of, url_dialect,
};
pub use sqlite_file::{DATABASE_HEADER, is_database, open_database, recover};
pub use sqlite_url::without_sqlite_scheme;
