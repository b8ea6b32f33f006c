//! The rows so far, and what further rows may not be.

use crate::base::ids::ByTable;
use crate::model::dataset::Dataset;
use crate::model::expr::Expr;
use crate::model::situation::Lookup;
use crate::model::value::Value;

/// No new row of a table may be one for which this is true.
pub type Bans = ByTable<Vec<Expr>>;

/// A parent that could not be made: the position of the foreign key among its table's requirements, and the key.
#[derive(PartialEq)]
pub struct DeadEnd {
    pub requirement: usize,
    pub key: Vec<Value>,
}

#[derive(Clone, Copy)]
pub struct PartialInstance<'a> {
    pub data: &'a Dataset,
    pub bans: &'a Bans,
    pub dead_ends: &'a [DeadEnd],
}

impl PartialInstance<'_> {
    pub fn has(&self, lookup: &Lookup, sought: &[Value]) -> bool {
        self.data.tables[lookup.table]
            .iter()
            .any(|row| lookup.finds(sought, row))
    }
}
