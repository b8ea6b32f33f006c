//! Questions about a schema that no scope limits.
//!
//! Most are one question: is there an instance in which this [`Situation`](crate::model::situation::Situation) occurs? The answer is
//! a witness (`witness`), a proof (`prove`) or unknown, and `verdict` says in which order they are sought.

mod ask;
mod borders;
mod check;
mod cover;
mod dead;
mod diff;
mod features;
mod implies;
mod keys;
mod probes;
mod verdict;
mod violate;

pub use ask::Asker;
pub use check::check;

pub use borders::{just_allowed, term_name};
pub use cover::{Goal, MOST_PAIRS, Refutation, cover, refutations};
pub use dead::{nearly_dead, suspect_members};
pub use diff::{Judgement, Loss, diff};
pub use features::{Feature, Interest, features};
pub use implies::{Consequence, implies};
pub use keys::{Keys, NormalForm, keys};
pub use verdict::{Decision, Values, as_known};
pub use violate::{Breakage, violate};
