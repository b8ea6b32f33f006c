//! Applies CREATE, ALTER, DROP and RENAME to the catalog, as the database would.

mod alter;
mod alter_column;
mod clauses;
mod column;
mod constrain;
mod create;
mod declare;
mod define;
mod drop;
mod drop_part;
mod from_query;
mod index;
mod not_null;
mod partition;
mod rename;
mod routines;
mod triggers;
mod user_types;
mod views;
