//! What a database is asked to be like, by ids.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::values::{Basis, Generator, TextPattern, USUAL_NOW, Window};
use crate::base::error::Origin;
use crate::base::ids::{ByColumn, ByTable, ColumnId, ColumnRef, TableId};
use crate::base::runs::Runs;
use crate::data::profile::ColumnSample;
use crate::model::existing::ExistingRows;
use crate::model::schema::{Rule, Schema};
use crate::model::value::{Moment, Value};

/// How a column's values are to be drawn.
#[derive(Clone, Debug)]
pub enum Draw {
    /// Just these, each with its weight. NULL among them lets the column be NULL at the usual rate.
    Values(Vec<(Value, f64)>),
    /// Evenly within the bounds that the setting has given the schema as a rule.
    Range,
    Generator(Generator),
    Pattern(Arc<TextPattern>),
}

#[derive(Clone, Debug)]
pub struct ColumnSetting {
    pub draw: Option<Draw>,
    pub null_rate: Option<f64>,
    pub origin: Origin,
    pub basis: Basis,
}

/// Some values of one of a table's first rows.
#[derive(Clone, Debug)]
pub struct FixedRow {
    pub cells: Vec<(ColumnId, Value)>,
    pub origin: Origin,
}

/// How many rows each parent gets.
#[derive(Clone, Debug)]
pub struct PerParent {
    /// One of the foreign key's.
    pub column: ColumnId,
    pub least: u64,
    pub most: u64,
    pub origin: Origin,
}

#[derive(Clone, Default)]
pub struct SeedSettings {
    pub seed: u64,
    /// How many rows to add.
    pub rows: ByTable<u64>,
    pub null_rate: f64,
    /// What times lead up to.
    pub now: Option<Moment>,
    pub columns: BTreeMap<ColumnRef, ColumnSetting>,
    pub fixed: BTreeMap<TableId, Vec<FixedRow>>,
    pub per_parent: BTreeMap<TableId, PerParent>,
    /// The foreign keys of the schema that only a name suggests. They are given up where they would cost rows.
    pub guessed: Vec<Origin>,
    /// For a sample: the values that its scope gives each column.
    pub domains: BTreeMap<ColumnRef, crate::scope::ColumnValues>,
    /// The ids that a sequence has for a column, in order. None of them is among the rows that are there.
    pub reserved: BTreeMap<ColumnRef, Arc<Runs>>,
    /// The rows that are there already. Only columns that a key or a foreign key mentions are needed.
    pub existing: ByTable<Arc<ExistingRows>>,
    /// What the first of those rows are like, for the tables that have some.
    pub samples: BTreeMap<TableId, Arc<ByColumn<ColumnSample>>>,
}

/// How many rows so many parents get, if each two of them share `least + most`.
#[inline]
pub fn rows_in_shares(parents: u64, least: u64, most: u64) -> u64 {
    parents.saturating_mul(least + most).div_ceil(2)
}

impl PerParent {
    /// At least one, so that a table without parents is reported as short.
    pub fn rows_for(&self, parents: u64) -> u64 {
        rows_in_shares(parents, self.least, self.most).max(1)
    }

    /// Whether so many equal groups of parents get as many rows as all of them together.
    pub fn divides_into(&self, parents: u64, groups: u64) -> bool {
        parents.is_multiple_of(groups)
            && self.rows_for(parents / groups) * groups == self.rows_for(parents)
    }

    /// The table that its column refers to, and the foreign key that says so.
    pub fn parent<'a>(&self, schema: &'a Schema, table: TableId) -> Option<(TableId, &'a Origin)> {
        for constraint in &schema.tables[table].constraints {
            if let Rule::Reference(reference) = &constraint.rule
                && reference.columns.contains(&self.column)
                && reference.table != table
            {
                return Some((reference.table, &constraint.origin));
            }
        }
        None
    }
}

impl SeedSettings {
    pub fn draw(&self, id: ColumnRef) -> Option<&Draw> {
        self.columns.get(&id)?.draw.as_ref()
    }

    /// The values that are spelt out for the column.
    pub fn values(&self, id: ColumnRef) -> Option<Vec<Value>> {
        match self.draw(id)? {
            Draw::Values(values) => Some(values.iter().map(|(value, _)| value.clone()).collect()),
            _ => None,
        }
    }

    /// Those, and each other that a fixed row has.
    pub fn given_values(&self, id: ColumnRef) -> Option<Vec<Value>> {
        let mut values = self.values(id).unwrap_or_default();
        for (column, value) in self.fixed_rows(id.table).iter().flat_map(|row| &row.cells) {
            if *column == id.column && !values.contains(value) {
                values.push(value.clone());
            }
        }
        (!values.is_empty()).then_some(values)
    }

    /// The new ones, or else those that are there.
    pub fn referable_rows(&self, table: TableId) -> u64 {
        if self.rows[table] > 0 {
            self.rows[table]
        } else {
            self.existing[table].len() as u64
        }
    }

    pub fn fixed_rows(&self, table: TableId) -> &[FixedRow] {
        self.fixed.get(&table).map_or(&[], Vec::as_slice)
    }

    pub fn is_fixed(&self, id: ColumnRef) -> bool {
        self.fixed_rows(id.table)
            .iter()
            .flat_map(|row| &row.cells)
            .any(|(column, _)| *column == id.column)
    }

    /// Whether a setting decides some of the column's values.
    pub fn decides(&self, id: ColumnRef) -> bool {
        self.draw(id).is_some() || self.is_fixed(id)
    }

    pub fn sample(&self, id: ColumnRef) -> Option<&ColumnSample> {
        self.samples.get(&id.table)?.get(id.column)
    }

    pub fn window(&self) -> Window {
        Window::leading_to(self.now.unwrap_or(USUAL_NOW))
    }

    /// A sample keeps to its scope, and takes no hints from names.
    pub fn is_lifelike(&self) -> bool {
        self.domains.is_empty()
    }
}
