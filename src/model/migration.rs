//! How the rows of one schema become those of the next.

use super::expr::Expr;
use super::schema::Schema;
use crate::base::error::Origin;
use crate::base::ids::{ByColumn, ByTable, ColumnId, TableId};

/// A state that a migration passes through. Its ids of tables and columns "before" are those of the stage before it.
pub struct Stage {
    pub schema: Schema,
    pub tables: ByTable<Inflow>,
}

/// Where a table's rows come from.
#[derive(Clone, Default)]
pub struct Inflow {
    /// `None` for a table that is new, and so empty.
    pub source: Option<TableId>,
    /// Set where the rows are copied from another table: this table before, which must have been empty.
    pub adds_to: Option<(TableId, Origin)>,
    /// Only the rows for which this is true are left.
    pub filter: Option<Formula>,
    pub columns: ByColumn<Fill>,
    /// A statement that may have added or changed any rows.
    pub refilled: Option<Origin>,
    /// A statement that may have deleted rows.
    pub thinned: Option<Origin>,
}

#[derive(Clone, Default)]
pub struct Fill {
    /// The column that it was, or is a plain copy of.
    pub former: Option<ColumnId>,
    pub change: Option<Change>,
}

#[derive(Clone)]
pub enum Change {
    /// As the column stores it.
    Computed(Formula),
    Opaque(Opaque),
}

/// Over the source's columns.
#[derive(Clone)]
pub struct Formula {
    pub expr: Expr,
    pub sql: Option<String>,
    pub origin: Origin,
}

/// Values that fdenum does not know.
#[derive(Clone, Debug)]
pub struct Opaque {
    /// What makes them.
    pub origin: Origin,
    pub is_never_null: bool,
    pub is_unique: bool,
}

impl Opaque {
    pub fn anything(origin: &Origin) -> Opaque {
        Opaque {
            origin: origin.clone(),
            is_never_null: false,
            is_unique: false,
        }
    }
}
