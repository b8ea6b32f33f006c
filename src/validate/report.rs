//! What a check of data finds, wherever the data is.

use crate::base::error::Origin;
use crate::base::ids::{ByColumn, ByTable, ColumnId, TableId};
use crate::data::Place;
use crate::model::schema::ConstraintKind;
use crate::model::value::Value;

#[derive(Clone, Debug)]
pub struct Example {
    pub place: Place,
    pub values: ByColumn<Value>,
}

#[derive(Clone, Debug)]
pub struct ViolationReport {
    pub table: TableId,
    pub kind: ConstraintKind,
    pub origin: Origin,
    /// The rows that have a part in breaking it.
    pub count: u64,
    /// The columns it mentions.
    pub columns: Vec<ColumnId>,
    /// One or two rows each.
    pub examples: Vec<Vec<Example>>,
}

/// A modelled constraint that cannot be checked where the data is.
pub struct Unchecked {
    pub table: TableId,
    pub kind: ConstraintKind,
    pub origin: Origin,
    pub reason: String,
}

#[derive(Default)]
pub struct Report {
    pub violations: Vec<ViolationReport>,
    pub unchecked: Vec<Unchecked>,
    pub rows: ByTable<u64>,
}
