//! What a check of data finds, wherever the data is.

use crate::base::error::Origin;
use crate::base::ids::{ByColumn, ByTable, ColumnId, TableId};
use crate::data::Place;
use crate::model::schema::{Column, ConstraintKind};
use crate::model::value::{Checked, Kind, Storage, Value};

#[derive(Clone, Debug)]
pub struct Example {
    pub place: Place,
    pub values: ByColumn<Value>,
}

#[derive(Clone, Debug)]
pub struct Violation {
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
    pub violations: Vec<Violation>,
    pub unchecked: Vec<Unchecked>,
    pub rows: ByTable<u64>,
}

/// The constraint that a column's type, or its being generated, amounts to.
pub fn type_constraint(column: &Column) -> (ConstraintKind, Origin) {
    let declaration = || column.origin.with_text(format!("{} {}", column.name, column.ty.declared));
    match &column.ty.storage {
        _ if column.is_computed() => (ConstraintKind::Generated, column.origin.clone()),
        Storage::Checked(Checked { kind: Kind::Enum(_), .. }) => (ConstraintKind::Enum, declaration()),
        _ => (ConstraintKind::Type, declaration()),
    }
}
