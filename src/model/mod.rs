//! Schemas, expressions and values, in one form for all dialects.

pub mod dataset;
mod dialect;
pub mod existing;
pub mod expr;
pub mod interpret;
pub mod migration;
pub mod query;
pub mod schema;
pub mod situation;
mod spelling;
pub mod value;
