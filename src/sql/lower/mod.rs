//! From the finished catalog to the model: names become ids, and SQL expressions get their meaning.
//!
//! Every expression is typed by its dialect's rules. An operator, function or pair of types that is not listed here,
//! and so has not been tried against the engine, is refused as unsupported. Nothing is guessed.

mod calls;
mod column;
mod compare;
mod conversions;
mod date_format;
mod expression;
mod inline;
mod literals;
mod mysql;
mod names;
mod opaque;
mod partition;
mod patterns;
mod postgres;
mod query;
mod reference;
mod rules;
mod schema;
mod signature;
mod sqlite;
mod table;
mod trigger;
mod trigger_rows;
mod typed;
mod wording;
mod written;

pub use literals::literals;
pub use query::{Fidelity, QueryRefusal};
pub use schema::AskedDependency;
pub use trigger::{is_notice, raises_error};
pub use trigger_rows::TriggerRows;
pub use written::refusal_reason;
