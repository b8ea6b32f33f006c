//! The first stage: a source of values for each column.
//!
//! A source is taken only if probes of it fit the column's type and its own CHECKs. That is no proof, so the later stages
//! check each value again wherever a rule could refuse it.

mod by_name;
mod chooser;
mod hints;
mod numbers;
mod plain;
mod times;

pub use chooser::Chooser;
pub use hints::hints;
