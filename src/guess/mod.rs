//! What names suggest. A guess only proposes: a witness or the data must confirm it.

mod columns;
mod identifiers;
mod references;
mod tenants;
mod words;

pub use columns::{
    are_alike, is_amount, is_category, is_login, is_open_ended, is_optional_identifier, ranges,
};
pub use identifiers::{Identifiers, Likeness};
pub use references::NamedParents;
pub use tenants::Tenants;
pub use words::{has_clue, words};
