//! From rules on values to a search problem on their codes.

mod oracle;
mod rules;
mod symmetry;

pub use rules::{problem, table_alone};
