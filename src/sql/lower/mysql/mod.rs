//! MySQL's rules, as MariaDB 10.11 follows them in strict mode.
//!
//! MySQL converts between any two types, and in a CHECK a lossy conversion refuses the row. Only the conversions that
//! lose nothing are modelled.

mod casts;
mod functions;
mod operators;
mod types;
