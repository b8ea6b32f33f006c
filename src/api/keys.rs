//! Each table's candidate keys, redundant dependencies and violations of BCNF.

use super::Schema;
use crate::analysis::{Keys, as_known, keys};
use crate::base::cancellation::Cancellation;
use crate::base::error::Result;
use crate::model::schema::Table;

pub struct TableKeys<'a> {
    pub table: &'a Table,
    pub keys: Keys,
}

impl Schema {
    pub(crate) fn keys(&self, cancellation: &Cancellation) -> Result<Vec<TableKeys<'_>>> {
        self.model
            .tables
            .iter()
            .zip(&as_known(&self.model).tables)
            .map(|(table, known)| {
                Ok(TableKeys {
                    table,
                    keys: keys(known, cancellation)?,
                })
            })
            .collect()
    }
}
