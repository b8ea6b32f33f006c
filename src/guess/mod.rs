//! What names suggest. A guess only proposes: a witness or the data must confirm it, or else a note tell of it.

mod columns;
mod identifiers;
mod lifecycle;
mod polymorphic;
mod references;
mod tables;
mod tenants;
mod trees;
mod words;

pub use columns::{
    are_alike, is_amount, is_category, is_login, is_open_ended, is_optional_identifier, names_code,
    ranges, value_types,
};
pub use identifiers::{Identifiers, Likeness};
pub use lifecycle::{
    event_of, is_mishap, is_same_event, optional_times, statuses_by_times, step_of,
};
pub use polymorphic::{class_references, is_class_of, polymorphic_pairs};
pub use references::NamedParents;
pub use tables::{is_named_as_list, is_of_framework, is_shaped_as_list, lists_classes};
pub use tenants::Tenants;
pub use trees::{Tree, TreePart};
pub use words::{has_clue, is_among, singular, spelled_singular, words};
