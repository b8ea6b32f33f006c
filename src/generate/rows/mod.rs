//! The third stage: the values of any row of a plan.
//!
//! Nothing here changes the plan or remembers a row. So a row is the same whichever thread or shard makes it, and as
//! often as a child asks for its key.

mod ages;
mod columns;
mod draft;
mod fill;
mod parents;
mod repair;
mod search;
mod search_column;
mod search_parent;

pub use draft::{Draft, Seat};
pub use fill::BATCH;
pub use search::ROUNDS;
