//! What a scope is asked to be, by ids.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use typed_index_collections::ti_vec;

use crate::base::ids::TableId;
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
    /// For the schema of just these tables, which are ascending.
    pub fn restricted(&self, kept: &[TableId]) -> Self {
        let moved = |id: &ColumnRef| {
            Some(ColumnRef {
                table: kept.binary_search(&id.table).ok()?.into(),
                ..*id
            })
        };
        let lists = |all: &BTreeMap<ColumnRef, Vec<Value>>| {
            all.iter()
                .filter_map(|(id, own)| Some((moved(id)?, own.clone())))
                .collect()
        };
        let set = |all: &BTreeSet<ColumnRef>| all.iter().filter_map(moved).collect();
        ScopeSettings {
            rows: kept.iter().map(|&id| self.rows[id].clone()).collect(),
            values: lists(&self.values),
            extra: lists(&self.extra),
            vary: self.vary.as_ref().map(set),
            pinned: set(&self.pinned),
            ..*self
        }
    }

    pub fn with_rows(schema: &Schema, rows: RangeInclusive<usize>) -> Self {
        ScopeSettings {
            rows: ti_vec![rows; schema.tables.len()],
            ..ScopeSettings::default()
        }
    }
}
