//! A row in the making.

use std::borrow::Cow;

use typed_index_collections::ti_vec;

use crate::base::ids::{ByColumn, ColumnId, TableId};
use crate::model::expr::Row;
use crate::model::value::Value;

/// Outside the search for one group, every column counts as set. There is room for the rows that it refers to.
#[derive(Default)]
pub struct Draft {
    pub values: ByColumn<Value>,
    pub is_set: ByColumn<bool>,
    pub parent: Option<Box<Draft>>,
    /// The row whose time of making is known, and that time.
    pub birth: Option<(TableId, u64, i64)>,
}

impl Row for Draft {
    #[inline]
    fn cell(&self, column: ColumnId) -> Option<Cow<'_, Value>> {
        self.is_set[column].then(|| Cow::Borrowed(&self.values[column]))
    }
}

impl Draft {
    #[inline]
    pub fn widen(&mut self, width: usize) {
        if self.values.len() < width {
            self.values.resize(width, Value::Null);
            self.is_set = ti_vec![true; width];
        }
    }

    #[inline]
    pub fn mark(&mut self, columns: &[ColumnId], is_set: bool) {
        for &column in columns {
            self.is_set[column] = is_set;
        }
    }
}

/// Which row is being made.
#[derive(Clone, Copy)]
pub struct Seat {
    pub table: TableId,
    pub row: u64,
    /// What its digits spell. It is ahead of `row` where numbers have been passed over.
    pub number: u64,
}
