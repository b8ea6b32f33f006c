//! From the finished catalog to the model: names become ids, and SQL expressions get their meaning.

mod expression;
mod functions;
mod operators;
mod partition;
mod schema;
mod typed;

pub use expression::literals;

pub use schema::Question;
