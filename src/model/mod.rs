//! Schemas, expressions and values, in one form for all dialects.

pub mod expr;
pub mod schema;
pub mod value;
