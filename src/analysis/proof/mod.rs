//! Proofs that no instance exists, whatever the values and however many the rows.

mod claim;
mod decidable;
mod lift;
mod representatives;

pub use claim::Claim;
pub use decidable::all_values;
pub use lift::lifted;
