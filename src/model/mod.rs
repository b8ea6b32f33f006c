//! Schemas, expressions and values, in one form for all dialects.

mod dialect;
pub mod expr;
pub mod schema;
pub mod value;
