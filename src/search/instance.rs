//! Rows of codes.

use typed_index_collections::ti_vec;

use super::{Code, Problem};
use crate::base::ids::{ByTable, Cells, ColumnId, Id, RowId, TableId};

/// The rows of each table, one after another.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct CodedInstance {
    widths: ByTable<usize>,
    pub cells: ByTable<Vec<Code>>,
}

impl CodedInstance {
    pub fn empty(problem: &Problem) -> Self {
        CodedInstance {
            widths: problem
                .tables
                .iter()
                .map(|table| table.columns.len())
                .collect(),
            cells: ti_vec![Vec::new(); problem.tables.len()],
        }
    }

    pub fn len(&self, table: TableId) -> usize {
        self.cells[table].len() / self.widths[table]
    }

    /// The number of rows in each table.
    pub fn sizes(&self) -> impl Iterator<Item = usize> {
        self.cells.keys().map(|table| self.len(table))
    }

    /// The number of rows in all tables.
    pub fn size(&self) -> usize {
        self.sizes().sum()
    }

    pub fn resize(&mut self, table: TableId, rows: usize) {
        self.cells[table].resize(rows * self.widths[table], 0);
    }

    #[inline]
    pub fn row(&self, table: TableId, row: RowId) -> &Cells<Code> {
        let width = self.widths[table];
        Cells::from_ref(&self.cells[table][row.index() * width..][..width])
    }

    #[inline]
    pub fn row_mut(&mut self, table: TableId, row: RowId) -> &mut Cells<Code> {
        let width = self.widths[table];
        Cells::from_mut(&mut self.cells[table][row.index() * width..][..width])
    }

    #[inline]
    pub fn rows(&self, table: TableId) -> impl ExactSizeIterator<Item = &Cells<Code>> {
        self.cells[table]
            .chunks_exact(self.widths[table])
            .map(Cells::from_ref)
    }

    pub fn rows_mut(&mut self, table: TableId) -> impl Iterator<Item = &mut Cells<Code>> {
        self.cells[table]
            .chunks_exact_mut(self.widths[table])
            .map(Cells::from_mut)
    }

    /// The one row of an instance of [`Problem::rows_of`].
    pub fn only_row(&self) -> &Cells<Code> {
        debug_assert_eq!(self.size(), 1);
        self.row(TableId::first(), RowId::first())
    }
}

/// A row's codes in some columns.
pub fn projected(row: &Cells<Code>, columns: &[ColumnId]) -> Vec<Code> {
    columns.iter().map(|&column| row[column]).collect()
}
