//! Questions about a schema that no scope limits.
//!
//! Most are one question: is there an instance in which this [`Situation`](situation::Situation) occurs? The answer is
//! a witness (`build`, `solve`), a proof (`proof`) or unknown, and `verdict` says in which order they are sought.

mod ask;
mod build;
mod check;
mod closure;
mod cover;
mod dead;
mod diff;
mod flatten;
mod implies;
mod keys;
mod probes;
mod proof;
mod situation;
mod solve;
mod verdict;
mod violate;

pub use build::{CompiledConstraints, Sketch};
pub use check::check;
pub use closure::Step;
pub use cover::{Goal, MOST_PAIRS, cover};
pub use dead::nearly_dead;
pub use diff::{Finding, Outcome, diff};
pub use implies::{Implication, implies};
pub use keys::{Keys, NormalForm, keys};
pub use verdict::{Cited, Verdict, Witness};
pub use violate::{Breakage, violate};
