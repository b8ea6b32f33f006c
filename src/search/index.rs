//! A table's rows in the order of some columns. It serves keys, FDs and foreign keys alike.

use std::cmp::Ordering;

use super::{Code, Instance, NULL};

/// Which rows an index holds, and in what order.
#[derive(Clone, Debug, PartialEq)]
pub struct Layout {
    pub table: usize,
    pub columns: Vec<usize>,
    pub not_null: Vec<usize>,
    pub condition: Option<usize>,
}

impl Layout {
    pub fn holds(&self, row: &[Code]) -> bool {
        self.condition.is_none_or(|condition| row[condition] == 1)
            && self.not_null.iter().all(|&column| row[column] != NULL)
    }

    /// Compares a held row with `probe`'s values in `columns`, which may be fewer than the index has.
    #[inline]
    pub fn compare(&self, held: &[Code], probe: &[Code], columns: &[usize]) -> Ordering {
        for (&own, &theirs) in self.columns.iter().zip(columns) {
            if held[own] != probe[theirs] {
                return held[own].cmp(&probe[theirs]);
            }
        }
        Ordering::Equal
    }

    /// The position in `rows` of the first that is not less than the probe.
    #[inline]
    pub fn seek(&self, rows: &[u32], instance: &Instance, probe: &[Code], columns: &[usize]) -> usize {
        rows.partition_point(|&row| self.compare(instance.row(self.table, row as usize), probe, columns).is_lt())
    }
}
