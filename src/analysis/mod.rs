//! Questions about a schema that no scope limits: is there any instance, what follows, and what the keys are.

mod check;
mod closure;
mod dead;
mod decidable;
mod implies;
mod keys;
mod proof;
mod representatives;
mod witness;

pub use check::{Verdict, check};
pub use closure::Step;
pub use dead::nearly_dead;
pub use implies::{Implication, implies};
pub use keys::{Keys, keys};
pub use witness::Witness;
