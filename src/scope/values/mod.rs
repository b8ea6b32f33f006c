//! The values that a type offers, and how a column's own CHECKs narrow them.

mod candidates;
mod domain;
mod grid;
mod limits;
mod sequence;
mod templates;

pub use candidates::{Stream, compared_constants, neighbours, streams};
pub use domain::{ColumnValues, Domain, combinations};
pub use grid::Grid;
pub use limits::{ValueLimits, row_conditions};
pub use sequence::Sequence;
pub use templates::templates;
