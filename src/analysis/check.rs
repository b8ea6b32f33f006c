//! Whether every table can hold its fewest rows at once.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::proof::Claim;
use super::witness::{Effort, Witness, witness};
use crate::base::ids::{ByTable, ConstraintRef};
use crate::base::text::counted;
use crate::base::watch::{Stop, Watch};
use crate::model::schema::Schema;

pub const PROOF_ALLOWANCE: u64 = 500_000;

pub enum Verdict {
    Satisfiable(Witness),
    Unsatisfiable(Vec<ConstraintRef>),
    /// With the reason, and with an instance of what is modelled if there is one.
    Unknown(String, Option<Witness>),
}

/// Decides `claim`. The witness is sought in `schema`, which may differ from the claim's by the rules it demands.
pub(super) fn decide(
    schema: &Arc<Schema>,
    rows: &ByTable<RangeInclusive<usize>>,
    claim: &Claim,
    watch: &Watch,
) -> Result<Verdict, Stop> {
    let attempt = || {
        let found = match witness(schema, rows, Effort::Quick, watch)? {
            Some(found) => Some(found),
            None => match claim.conflict(watch)? {
                Some(conflict) => return Ok(Verdict::Unsatisfiable(conflict)),
                None => witness(schema, rows, Effort::Thorough, watch)?,
            },
        };
        let Some(found) = found else {
            return Ok(Verdict::Unknown(
                "there is no instance among the values and sizes tried, and no proof that there is none at all"
                    .to_owned(),
                None,
            ));
        };
        let reason = found.doubts().first().map(|first| {
            format!(
                "an instance meets all that is modelled, but rests on {}; the first is {}",
                counted(found.doubts().len(), "unmodelled constraint"),
                first.origin
            )
        });
        Ok(match reason {
            Some(reason) => Verdict::Unknown(reason, Some(found)),
            None => Verdict::Satisfiable(found),
        })
    };
    match attempt() {
        Err(stop @ (Stop::Timeout | Stop::Effort)) => {
            Ok(Verdict::Unknown(format!("{stop} before an instance or a proof was found"), None))
        }
        outcome => outcome,
    }
}

/// A proof holds for any number of rows. The upper bounds only limit the witness.
pub fn check(schema: &Arc<Schema>, rows: &ByTable<RangeInclusive<usize>>, watch: &Watch) -> Result<Verdict, Stop> {
    let min_rows: ByTable<usize> = rows.iter().map(|rows| *rows.start()).collect();
    decide(schema, rows, &Claim { schema, min_rows: &min_rows, demand: None, allowance: PROOF_ALLOWANCE }, watch)
}
