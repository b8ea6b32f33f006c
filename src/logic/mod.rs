//! Poor Man's Propositional Dependence Logic (PDL⁻): its formulas, and the paper's algorithms for them.

mod atoms;
mod formula;
mod orbit;
mod parse;
mod polyspace;
mod reduced;
mod teams;
mod translate;

pub use formula::Formula;
pub use parse::ParsedFormula;
pub use teams::{Algorithm, PaperSearch, Unsuited};
pub use translate::Translation;
