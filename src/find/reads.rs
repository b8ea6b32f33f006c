//! The tables and columns that a query reads.

use std::collections::BTreeSet;

use crate::base::ids::{ColumnRef, TableId};

#[derive(Default)]
pub struct Reads {
    pub tables: BTreeSet<TableId>,
    pub columns: BTreeSet<ColumnRef>,
    /// For each column of the result, the table's column that it repeats, if it is no more than that. `None` if that is
    /// not known.
    pub shows: Option<Vec<Option<ColumnRef>>>,
}
