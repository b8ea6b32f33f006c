//! Whether every table can hold its fewest rows at once.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::verdict::{Decision, Question, Values, decide};
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::ids::ByTable;
use crate::model::schema::Schema;
use crate::prove::Claim;
use crate::prove::Proof;
use crate::witness::smallest_instance;
use crate::witness::{Effort, Witness};

pub const PROOF_ALLOWANCE: u64 = 500_000;

struct RowsInEachTable<'a> {
    rows: &'a ByTable<RangeInclusive<usize>>,
    cancellation: &'a Cancellation,
}

impl Question for RowsInEachTable<'_> {
    fn seek(&self, schema: &Arc<Schema>, effort: Effort) -> Result<Option<Witness>, Stop> {
        let data = smallest_instance(schema, self.rows, effort, u64::MAX, self.cancellation)?;
        Ok(data.map(|data| Witness {
            data,
            marked: None,
            is_lax: false,
        }))
    }

    fn refute(&self, schema: &Schema) -> Result<Option<Proof>, Stop> {
        let min_rows: ByTable<usize> = self.rows.iter().map(|rows| *rows.start()).collect();
        let conflict = Claim {
            schema,
            min_rows: &min_rows,
            allowance: PROOF_ALLOWANCE,
        }
        .conflict(self.cancellation)?;
        Ok(conflict.map(|conflict| Proof::of(schema, &conflict)))
    }
}

/// A proof holds for any number of rows. The upper bounds only limit the witness.
pub fn check(
    schema: &Arc<Schema>,
    rows: &ByTable<RangeInclusive<usize>>,
    cancellation: &Cancellation,
) -> Result<Decision, Stop> {
    decide(
        &RowsInEachTable { rows, cancellation },
        schema,
        Values::Storable,
    )
}
