//! What a scope is asked to be, by ids.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use typed_index_collections::ti_vec;

use crate::base::ids::{ByTable, ColumnRef};
use crate::model::schema::Schema;
use crate::model::value::Value;

pub const DEFAULT_ROWS: RangeInclusive<usize> = 1..=3;

#[derive(Clone, Debug, Default)]
pub struct ScopeSettings {
    pub rows: ByTable<RangeInclusive<usize>>,
    /// `None` is one bit, and more for keys that need them.
    pub bits: Option<u32>,
    pub nulls: bool,
    /// Exactly these values, as the column stores them.
    pub values: BTreeMap<ColumnRef, Vec<Value>>,
    /// These values besides the usual ones, as far as they fit.
    pub extra: BTreeMap<ColumnRef, Vec<Value>>,
    /// If set, other columns hold one value unless a constraint needs them to vary.
    pub vary: Option<BTreeSet<ColumnRef>>,
    /// Columns whose values must not be renamed, besides those that constraints pin.
    pub pinned: BTreeSet<ColumnRef>,
    /// Also widens the columns of a table without a key.
    pub widens_keyless: bool,
}

impl ScopeSettings {
    pub fn with_rows(schema: &Schema, rows: RangeInclusive<usize>) -> Self {
        ScopeSettings {
            rows: ti_vec![rows; schema.tables.len()],
            ..ScopeSettings::default()
        }
    }
}
