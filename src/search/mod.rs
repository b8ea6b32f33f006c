//! Finds instances of a [`Problem`]. Everything here is small integers: no names, no SQL, no I/O.
//!
//! The [`Enumerator`] goes through the ways of sharing a total size among the tables. For each, the solver chooses
//! the rows cell by cell. Cells that no rule mentions are then turned by an odometer. Where those are few and the last
//! table has few valid rows, that table is walked as the cliques of a graph instead.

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
mod odometer;
mod patterns;
mod plan;
mod problem;
mod shard;
mod sieve;
mod sizes;
mod solver;

pub use capacity::{Bound, bounds, capacities};
pub use cliques::{CliqueWalk, Ending};
pub use codes::{Code, Codes, NULL, TRUE};
pub use enumerate::{Enumerator, SearchOptions};
pub use grow::{grown, grown_quickly};
pub use instance::{CodedInstance, projected};
pub use lex::Lexicographic;
pub use odometer::Turns;
pub use problem::{
    Class, CodedColumn, CodedPairRule, CodedReference, CodedRowRule, CodedTable, Derivation,
    Disjunct, Oracle, Problem, Symmetry,
};
pub use shard::Shard;

use crate::base::cancellation::Stop;

/// The instances that come next and differ little from the current one.
pub enum Batch<'a> {
    Cliques(&'a mut CliqueWalk),
    Turns(Turns<'a>),
}

/// A source of instances, one at a time.
pub trait CodedInstances {
    /// Moves to the next instance. False, from then on, once there is none.
    fn advance(&mut self) -> Result<bool, Stop>;

    fn instance(&self) -> &CodedInstance;

    /// Search steps so far.
    fn steps(&self) -> u64;

    /// For a reader in a hurry. Whatever it takes from the batch, `advance` does not give again.
    fn batch(&mut self) -> Option<Batch<'_>> {
        None
    }
}
