//! Runs a query's plan on an instance, by nested loops.
//!
//! SQL leaves the order of rows open in many places. With a seed, the machine shuffles the rows of each source and of each
//! step before it sorts, picks or joins them, which shows whether a result depends on that order.

mod fold;
mod machine;
mod relation;
mod window;

pub use machine::{Machine, Trouble};
