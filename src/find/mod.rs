//! Looks for an instance on which a query returns a row, or two queries disagree.
//!
//! Listing finds the smallest instances, and shows that a scope has none. A random search that the queries guide finds
//! the others, and what it finds is shrunk.

mod clues;
mod engine;
mod focus;
mod oracle;
mod parameters;
mod pool;
mod prepare;
mod random;
mod reads;
mod recent;
mod search;
mod shrink;

pub use engine::ResultRows;
pub use parameters::{Choice, Parameters};
pub use prepare::{Prepared, Venue};
pub use search::{FindSettings, Finder, Findings};
