//! The values that a type offers, and how a column's own CHECKs narrow them.

mod candidates;
mod containers;
mod domain;
mod grid;
mod limits;
mod row_search;
mod sequence;
mod solve;
mod templates;

pub use candidates::{compared_constants, neighbours, streams};
pub use domain::{ColumnValues, Domain, combinations};
pub use grid::Grid;
pub use limits::ValueLimits;
pub use sequence::ValueSequence;
pub use solve::{solved_for, turning_points};
pub use templates::templates;

/// Values in order of preference. A reader gives up on one after a number of misses.
pub type ValueStream = Box<dyn Iterator<Item = crate::model::value::Value>>;
pub use row_search::{Candidates, Objection, Partial, RowProblem, RowSearch};
