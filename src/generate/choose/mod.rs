//! The first stage: a source of values for each column.
//!
//! The user's settings decide first, then the rows that exist, the column's default and its name.
//!
//! A source is taken only if probes of it fit the column's type and its own CHECKs. That is no proof, so the later stages
//! check each value again wherever a rule could refuse it.

mod by_name;
mod by_rows;
mod chooser;
mod hints;
mod json;
mod labels;
mod numbers;
mod plain;
mod subjects;
mod times;

pub use by_rows::is_always_null;
pub use chooser::Chooser;
pub use hints::hints;
