//! Chooses the values that each column takes, and turns a schema with those values into a search [`Problem`].

mod choose;
mod compile;
mod settings;
mod values;
mod widen;

use std::ops::RangeInclusive;
use std::sync::Arc;

pub use settings::{DEFAULT_ROWS, ScopeSettings};
pub use values::{
    Candidates, ColumnValues, Grid, Objection, Partial, RowProblem, RowSearch, ValueLimits,
    ValueSequence, compared_constants, neighbours, streams, templates, turning_points,
};

use crate::base::cancellation::{Cancellation, Stop};
use crate::base::ids::{ByColumn, ByTable, Cells, ColumnRef, TableId};
use crate::model::dataset::Dataset;
use crate::model::schema::Schema;
use crate::model::value::Value;
use crate::search::{Code, CodedInstance, Problem};
use choose::ValueChooser;

const FEW_ROWS: usize = 8;

pub struct ScopedSchema {
    pub schema: Arc<Schema>,
    pub problem: Problem,
    /// A table's columns in the problem start with these.
    pub columns: ByTable<ByColumn<ColumnValues>>,
    pub rows: ByTable<RangeInclusive<usize>>,
    /// Key columns that were given more bits, and how many they have.
    pub widened: Vec<(ColumnRef, u32)>,
    /// Columns whose CHECKs left fdenum with fewer values than their bits allow.
    pub cut_short: Vec<ColumnRef>,
}

/// For each column, 2^`bits` values that meet its own CHECKs and those of the columns that it is linked to.
pub fn plain_values(
    schema: &Schema,
    bits: u32,
    cancellation: &Cancellation,
) -> Result<ByTable<ByColumn<ColumnValues>>, Stop> {
    let settings = ScopeSettings {
        bits: Some(bits),
        ..ScopeSettings::default()
    };
    Ok(ValueChooser::new(schema, &settings, cancellation)?.columns)
}

impl ScopedSchema {
    pub fn new(
        schema: Arc<Schema>,
        settings: &ScopeSettings,
        cancellation: &Cancellation,
    ) -> Result<ScopedSchema, Stop> {
        let mut chooser = ValueChooser::new(&schema, settings, cancellation)?;
        // A few rows read best with the plainest values. Many would all be alike.
        if settings.bits.map_or(
            settings.rows.iter().any(|rows| *rows.end() > FEW_ROWS),
            |bits| bits > 1,
        ) {
            chooser.make_room()?;
        }
        chooser.repair()?;
        if settings.bits.is_none() && chooser.widen_keys()? {
            chooser.repair()?;
        }
        if let Some(varied) = &settings.vary {
            chooser.hold_all_but(varied)?;
        }
        let problem = compile::problem(&chooser)?;
        let widened = chooser.widened();
        let cut_short = chooser.cut_short();
        let columns = chooser.columns;
        Ok(ScopedSchema {
            schema,
            problem,
            columns,
            rows: settings.rows.clone(),
            widened,
            cut_short,
        })
    }

    /// Every row of an instance with its table, as values.
    pub fn decoded_rows(
        &self,
        instance: &CodedInstance,
    ) -> impl Iterator<Item = (TableId, ByColumn<Value>)> {
        self.columns.keys().flat_map(move |table| {
            instance
                .rows(table)
                .map(move |row| (table, self.decode(table, row)))
        })
    }

    pub fn dataset(&self, instance: &CodedInstance) -> Dataset {
        let rows = |table| {
            instance
                .rows(table)
                .map(|row| self.decode(table, row))
                .collect()
        };
        Dataset {
            tables: self.columns.keys().map(rows).collect(),
        }
    }

    /// A row's values, with its generated columns computed.
    pub fn decode(&self, table: TableId, row: &Cells<Code>) -> ByColumn<Value> {
        let mut values: ByColumn<Value> = self.columns[table]
            .iter()
            .zip(row)
            .map(|(column, &code)| column.value(code).into_owned())
            .collect();
        self.schema.tables[table].compute(&mut values);
        values
    }
}
