//! All that can end in "proved": claims that hold whatever the values and however many the rows.
//!
//! `closure` derives FDs by Armstrong's rules. `claim` shows that a schema has no instance, and `refute` that a
//! situation cannot occur, by `flatten`ing it into such a schema. `migration` turns a migration into situations. Each module says why it is sound.

mod claim;
mod closure;
mod decidable;
mod flatten;
mod lift;
mod migration;
mod proof;
mod refute;
mod representatives;
mod side_by_side;

pub use claim::Claim;

pub use closure::{Dependencies, Step, determined_columns, plain_columns};
pub use flatten::Flattened;
pub use migration::{Lineage, Obligation, Trace, trace};
pub use proof::{Cited, Proof};
pub use refute::refute;
pub use side_by_side::Purpose;
