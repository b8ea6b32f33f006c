//! Lifelike rows in any number, in four stages.
//!
//! 1. `choose` gives each column a source of `values`, by the settings, the rows that exist, its default and its name.
//! 2. `plan` parts a table's columns into groups that no rule connects, and makes keys hold by construction.
//! 3. `rows` generates. A group's values in a row are a pure function of the seed, the table, the group and the row's
//!    number, so any thread or machine can make any row, and a child can compute its parent's key.
//! 4. `output::bulk` writes.
//!
//! `materialise` takes the tables through the first two, parents first. A group with a rule on pairs of rows that no
//! construction keeps is generated there, in order and against hashed indexes, and kept in memory. If that leaves a
//! table short, the solver gets it.

mod choose;
mod in_scope;
mod materialise;
mod plan;
mod rng;
mod rows;
mod settings;
mod threads;
mod values;

pub use in_scope::seeded_instance;
pub use plan::{Plan, filling_order, obstacle_to_setting, tenant_columns};
pub use rows::{BATCH, Draft};
pub use settings::{ColumnSetting, Draw, FixedRow, PerParent, SeedSettings};
pub use threads::in_order;
pub use values::{Basis, Generator, TextPattern, USUAL_NOW};
