//! Chooses the values that each column takes, and turns a schema with those values into a search [`Problem`].

mod candidates;
mod class;
mod compile;
mod domain;
mod facts;
mod grid;
mod list;
mod oracle;
mod repair;
mod request;
mod run;
mod symmetry;
mod templates;
mod widen;

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;
use std::sync::Arc;

pub use candidates::{compared_constants, neighbours};
pub use domain::ColumnValues;
pub use facts::{Facts, row_conditions};
pub use grid::Grid;
pub use request::{Request, RowBound};
pub use run::Run;

use crate::base::watch::{Stop, Watch};
use crate::model::schema::{ColumnId, Schema};
use crate::model::value::Value;
use crate::search::{Code, Problem};
use class::Choices;

pub const DEFAULT_ROWS: RangeInclusive<usize> = 1..=3;

#[derive(Clone, Debug, Default)]
pub struct Options {
    /// For each table.
    pub rows: Vec<RangeInclusive<usize>>,
    /// `None` is one bit, and more for keys that need them.
    pub bits: Option<u32>,
    pub nulls: bool,
    /// Exactly these values, as the column stores them.
    pub values: BTreeMap<ColumnId, Vec<Value>>,
    /// These values besides the usual ones, as far as they fit.
    pub extra: BTreeMap<ColumnId, Vec<Value>>,
    /// If set, other columns hold one value unless a constraint needs them to vary.
    pub vary: Option<BTreeSet<ColumnId>>,
    /// Columns whose values `--distinct` must not rename, besides those that constraints pin.
    pub pinned: BTreeSet<ColumnId>,
    /// Also widens the columns of a table without a key.
    pub widens_keyless: bool,
}

pub struct Scope {
    pub schema: Arc<Schema>,
    pub problem: Problem,
    /// By table and column. A table's columns in the problem start with these.
    pub columns: Vec<Vec<ColumnValues>>,
    pub rows: Vec<RangeInclusive<usize>>,
    /// Key columns that were given more bits, and how many they have.
    pub widened: Vec<(ColumnId, u32)>,
    /// Columns whose CHECKs left fdenum with fewer values than `--bits` asks for.
    pub cut_short: Vec<ColumnId>,
}

impl Options {
    pub fn with_rows(schema: &Schema, rows: RangeInclusive<usize>) -> Self {
        Options { rows: vec![rows; schema.tables.len()], ..Options::default() }
    }
}

impl Scope {
    pub fn new(schema: Arc<Schema>, options: &Options, watch: &Watch) -> Result<Scope, Stop> {
        let mut choices = Choices::new(&schema, options, watch)?;
        choices.repair()?;
        if options.bits.is_none() && choices.widen_keys()? {
            choices.repair()?;
        }
        if let Some(varied) = &options.vary {
            choices.hold_all_but(varied)?;
        }
        let problem = compile::whole(&choices)?;
        let widened = choices.widened();
        let cut_short = choices.cut_short();
        let columns = choices.columns;
        Ok(Scope { schema, problem, columns, rows: options.rows.clone(), widened, cut_short })
    }

    pub fn value(&self, id: ColumnId, code: Code) -> Cow<'_, Value> {
        self.columns[id.table][id.column].value(code)
    }

    /// A row's values, with its generated columns computed.
    pub fn decode(&self, table: usize, row: &[Code]) -> Vec<Value> {
        let mut values: Vec<Value> =
            self.columns[table].iter().zip(row).map(|(column, &code)| column.value(code).into_owned()).collect();
        self.schema.tables[table].compute(&mut values);
        values
    }
}
