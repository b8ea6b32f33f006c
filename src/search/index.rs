//! A table's rows in the order of some columns. It serves keys, FDs and foreign keys alike.

use std::cmp::Ordering;

use super::{Code, CodedInstance, NULL, TRUE};
use crate::base::ids::{Cells, ColumnId, RowId, TableId};

/// Which rows an index holds, and in what order.
#[derive(Clone, Debug, PartialEq)]
pub struct IndexLayout {
    pub table: TableId,
    pub columns: Vec<ColumnId>,
    pub not_null: Vec<ColumnId>,
    pub condition: Option<ColumnId>,
}

impl IndexLayout {
    pub fn holds(&self, row: &Cells<Code>) -> bool {
        self.condition
            .is_none_or(|condition| row[condition] == TRUE)
            && self.not_null.iter().all(|&column| row[column] != NULL)
    }

    /// Compares a held row with `probe`'s values in `columns`, which may be fewer than the index has.
    #[inline]
    pub fn compare(
        &self,
        held: &Cells<Code>,
        probe: &Cells<Code>,
        columns: &[ColumnId],
    ) -> Ordering {
        for (&own, &theirs) in self.columns.iter().zip(columns) {
            if held[own] != probe[theirs] {
                return held[own].cmp(&probe[theirs]);
            }
        }
        Ordering::Equal
    }

    /// The position in `rows` of the first that is not less than the probe.
    #[inline]
    pub fn seek(
        &self,
        rows: &[RowId],
        instance: &CodedInstance,
        probe: &Cells<Code>,
        columns: &[ColumnId],
    ) -> usize {
        rows.partition_point(|&row| {
            self.compare(instance.row(self.table, row), probe, columns)
                .is_lt()
        })
    }
}
