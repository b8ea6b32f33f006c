//! What a database is asked to be like, by ids.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::values::Generator;
use crate::base::ids::{ByTable, ColumnRef};
use crate::base::runs::Runs;
use crate::model::existing::ExistingRows;
use crate::model::value::Value;

#[derive(Clone, Default)]
pub struct SeedSettings {
    pub seed: u64,
    /// How many rows to add.
    pub rows: ByTable<u64>,
    pub null_rate: f64,
    pub values: BTreeMap<ColumnRef, Vec<Value>>,
    /// For a sample: the values that its scope gives each column.
    pub domains: BTreeMap<ColumnRef, crate::scope::ColumnValues>,
    pub generators: BTreeMap<ColumnRef, Generator>,
    /// The ids that a sequence has for a column, in order. None of them is among the rows that are there.
    pub reserved: BTreeMap<ColumnRef, Arc<Runs>>,
    /// The rows that are there already. Only columns that a key or a foreign key mentions are needed.
    pub existing: ByTable<Arc<ExistingRows>>,
    /// Whether they are sure to be there. If not, they are referred to only where a table gets no new rows.
    pub existing_is_certain: bool,
}
