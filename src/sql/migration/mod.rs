//! Reads a migration as operations on tables, while it is replayed.
//!
//! Each statement is looked up in a closed table (`statements`). One that is not there is unknown, and so are the rows
//! of the tables that it may touch.

mod definitions;
mod fills;
mod guards;
mod inserts;
mod recorder;
mod statements;
mod triggers;
mod versions;
mod whole_tables;
mod writes;

pub use recorder::Recorder;
pub use versions::between_schemas;
