//! Applies CREATE, ALTER, DROP and RENAME to the catalog, as the database would.

mod alter;
mod clauses;
mod column;
mod create;
mod declare;
mod drop;
mod partition;
mod rename;
mod statement;
mod user_types;
mod views;
