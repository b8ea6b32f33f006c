//! PostgreSQL's rules, as version 15 follows them.

mod casts;
mod functions;
mod operators;
mod time;
mod types;
