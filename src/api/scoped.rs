//! A schema within a scope: what listing, counting and sampling start from.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::{ColumnValues, Instance, Schema, Scope, Shard};
use crate::base::cancellation::Cancellation;
use crate::base::error::{Origin, Result};
use crate::base::ids::{ByTable, ColumnRef};
use crate::base::vocabulary::Vocabulary;
use crate::model::schema::{Column, Table, Unmodelled};
use crate::scope::{DEFAULT_ROWS, ScopeSettings, ScopedSchema};
use crate::search::{SearchOptions, capacities};

#[derive(Clone)]
pub struct Scoped {
    pub(super) inner: Arc<ScopedSchema>,
    pub(super) settings: Arc<ScopeSettings>,
    pub(super) search: SearchOptions,
    pub(super) vocabulary: Vocabulary,
    pub(super) cancellation: Cancellation,
}

/// What keeps a table below the most rows asked for.
pub struct Cap<'a> {
    pub table: &'a Table,
    pub rows: u128,
    /// A column that has no value at all.
    pub empty_column: Option<&'a Column>,
    pub causes: Vec<&'a Origin>,
    /// The tables whose sizes the figure rests on.
    pub parents: Vec<&'a Table>,
}

impl Schema {
    pub(crate) fn scoped(&self, scope: &Scope) -> Result<Scoped> {
        self.check_modelled(scope)?;
        let cancellation = self.timed(&scope.start_watch());
        let settings = Arc::new(scope.resolve(self, DEFAULT_ROWS)?);
        let inner = ScopedSchema::new(self.model.clone(), &settings, &cancellation)?;
        Ok(Scoped {
            inner: Arc::new(inner),
            settings,
            search: scope.search_options(),
            vocabulary: self.vocabulary(),
            cancellation,
        })
    }

    pub(super) fn check_modelled(&self, scope: &Scope) -> Result<()> {
        match self.model.unmodelled.first() {
            Some(Unmodelled { origin, reason, .. }) if !scope.allows_unmodelled => Err(origin.error(format!(
                "this constraint is not modelled ({reason}); `Scope::allow_unmodelled` goes on without it"
            ))),
            _ => Ok(()),
        }
    }
}

impl Scoped {
    pub fn schema(&self) -> &crate::model::schema::Schema {
        &self.inner.schema
    }

    pub(super) fn decoded(&self, instance: &crate::search::CodedInstance) -> Instance {
        Instance::new(&self.inner.schema, self.inner.dataset(instance))
    }

    pub fn rows(&self) -> &ByTable<RangeInclusive<usize>> {
        &self.inner.rows
    }

    pub fn shard(&self) -> Option<Shard> {
        self.search.shard
    }

    pub fn values(&self, id: ColumnRef) -> &ColumnValues {
        &self.inner.columns[id.table][id.column]
    }

    /// Key columns that were given more bits, and how many they have.
    pub fn widened(&self) -> &[(ColumnRef, u32)] {
        &self.inner.widened
    }

    /// Columns whose CHECKs left them fewer values than their bits allow.
    pub fn cut_short(&self) -> &[ColumnRef] {
        &self.inner.cut_short
    }

    pub fn caps(&self) -> Vec<Cap<'_>> {
        let tables = &self.schema().tables;
        let mut caps = Vec::new();
        for (id, capacity) in capacities(&self.inner.problem).into_iter_enumerated() {
            if capacity.rows >= *self.rows()[id].end() as u128 {
                continue;
            }
            let table = &tables[id];
            let empty = table
                .given_columns()
                .find(|&column| self.inner.columns[id][column].size() == 0);
            let causes: Vec<_> = match empty {
                Some(column) => table
                    .constraints
                    .iter()
                    .filter(|cause| cause.rule.columns().contains(&column))
                    .collect(),
                None => capacity
                    .bound
                    .constraints
                    .iter()
                    .map(|&cause| &table.constraints[cause])
                    .collect(),
            };
            caps.push(Cap {
                table,
                rows: capacity.rows,
                empty_column: empty.map(|column| &table.columns[column]),
                causes: causes.into_iter().map(|cause| &cause.origin).collect(),
                parents: capacity
                    .parents
                    .iter()
                    .map(|&parent| &tables[parent])
                    .collect(),
            });
        }
        caps
    }
}
