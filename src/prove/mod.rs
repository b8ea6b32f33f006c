//! Proofs that no instance exists, whatever the values and however many the rows.

mod claim;
mod closure;
mod decidable;
mod flatten;
mod lift;
mod proof;
mod representatives;

pub use claim::Claim;

pub use closure::{Dependencies, Step, determined_columns, plain_columns};
pub use flatten::{Flattened, Purpose};
pub use lift::lifted;
pub use proof::{Cited, Proof};
