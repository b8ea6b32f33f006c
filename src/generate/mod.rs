//! Lifelike rows in any number.
//!
//! A table's columns fall into groups that no rule connects. A group's values in a row are a pure function of the seed,
//! the table, the group and the row's number, so any thread or machine can make any row, and a child can compute its
//! parent's key. Keys hold by construction: they are counters, or bijections of the row's number.
//!
//! A group with a rule on pairs of rows that no construction keeps is *held*: its rows are made in order beforehand,
//! against hashed indexes, and kept in memory. If that leaves a table short, the solver gets it.

mod chance;
mod draft;
mod entangled;
mod fill;
mod guard;
mod in_scope;
mod looks;
mod parents;
mod plan;
mod repair;
mod request;
mod search;
mod settle;
mod source;
mod threads;

pub use draft::Draft;
pub use fill::BATCH;
pub use in_scope::seeded_instance;
pub use looks::Look;
pub use plan::Plan;
pub use request::SeedSettings;
pub use threads::in_order;
