//! How each table was read.

use super::{ColumnValues, Scoped};
use crate::base::ids::Cells;
use crate::logic::Translation;
use crate::model::schema::Table;

pub struct TableFormula<'a> {
    pub table: &'a Table,
    pub values: &'a Cells<ColumnValues>,
    pub translation: Translation<'a>,
}

impl Scoped {
    pub fn formulas(&self) -> impl Iterator<Item = TableFormula<'_>> {
        self.schema()
            .tables
            .iter_enumerated()
            .map(|(id, table)| TableFormula {
                table,
                values: &self.inner.columns[id],
                translation: Translation::new(&self.inner, id),
            })
    }
}
