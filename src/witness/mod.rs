//! Builds instances a row or two at a time, from values rather than codes.
//!
//! The rows of a situation are chosen first, on the hope that any parent they name can be made. Those parents are then
//! made in the same way. If one cannot, all is taken back, and the rows are chosen again without naming it.
//!
//! Invariant: between calls the rows meet every constraint that has not been waived, and every situation that has been
//! placed still occurs. Rows are only added, and each absence leaves a ban on the rows that would end it.
//!
//! This is quick and usually finds the smallest instance, but a failure proves nothing.

mod breaches;
mod builder;
mod candidates;
mod cells;
mod checks;
mod compiled;
mod outcome;
mod partial;
mod rehearsal;
mod sketch;
mod solve;
mod writes;

pub use builder::InstanceBuilder;
pub use cells::Start;
pub use compiled::CompiledConstraints;
pub use outcome::{Effort, Witness};
pub use rehearsal::{Rehearsed, rehearse};
pub use sketch::Sketch;
pub use solve::smallest_instance;
