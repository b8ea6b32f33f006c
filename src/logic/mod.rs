//! Poor Man's Propositional Dependence Logic (PDL⁻): its formulas, and the paper's algorithms for them.

mod formula;
mod orbit;
mod parse;
mod polyspace;
mod teams;
mod translate;

pub use formula::Formula;
pub use parse::schema_of;
pub use teams::{Algorithm, PaperSearch};
pub use translate::Translation;
