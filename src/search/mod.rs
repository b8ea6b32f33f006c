//! Finds instances of a [`Problem`]. Everything here is small integers: no names, no SQL, no I/O.
//!
//! The [`Enumerator`] goes through the ways of sharing a total size among the tables. For each, the solver chooses
//! the rows cell by cell. The last table, if it has few valid rows, is walked as the cliques of a graph instead.

mod canonical;
mod capacity;
mod cliques;
mod codes;
mod enumerate;
#[cfg(test)]
pub mod examples;
mod grow;
mod index;
mod instance;
mod judge;
mod lex;
mod plan;
mod problem;
mod shard;
mod sizes;
mod solver;

pub use capacity::{Bound, bounds, capacities};
pub use cliques::CliqueWalk;
pub use codes::{Code, Codes, NULL, TRUE};
pub use enumerate::{Enumerator, SearchOptions};
pub use grow::grown;
pub use instance::{Instance, projected};
pub use lex::Lexicographic;
pub use problem::{
    Class, Column, Derivation, Disjunct, Oracle, PairRule, Problem, Reference, RowRule, Symmetry, Table,
};
pub use shard::Shard;

use crate::base::watch::Stop;

/// A source of instances, one at a time.
pub trait Instances {
    /// Moves to the next instance. False, from then on, once there is none.
    fn advance(&mut self) -> Result<bool, Stop>;

    fn instance(&self) -> &Instance;

    /// Search steps so far.
    fn steps(&self) -> u64;

    /// The instances that come next and differ from this one in one table only, for a reader in a hurry.
    /// Whatever the reader takes from the walk, `advance` does not give again.
    fn walk(&mut self) -> Option<&mut CliqueWalk> {
        None
    }
}
