//! Whether every table can hold its fewest rows at once.

use std::ops::RangeInclusive;
use std::sync::Arc;

use super::proof::Claim;
use super::witness::{Effort, Witness, witness};
use crate::base::ids::{ByTable, ConstraintRef};
use crate::base::text::counted;
use crate::base::watch::{Stop, Watch};
use crate::model::schema::{Column, Schema};
use crate::model::value::{Affinity, Kind, Storage};

pub const PROOF_ALLOWANCE: u64 = 500_000;

pub enum Verdict {
    Satisfiable(Witness),
    Unsatisfiable(Vec<ConstraintRef>),
    /// With the reason, and with an instance of what is modelled if there is one.
    Unknown(String, Option<Witness>),
}

/// Whether a conflict could be one of declared types that SQLite does not enforce. Where SQLite is only a guess, the
/// databases that do enforce them are as likely to be meant.
fn rests_on_lax_types(schema: &Schema, conflict: &[ConstraintRef]) -> bool {
    let has_lax_column = |&id: &ConstraintRef| {
        let columns = &schema.tables[id.table].columns;
        schema.constraint(id).rule.columns().into_iter().any(|column| columns[column].ty.storage.checked().is_none())
    };
    schema.guess.is_none() && conflict.iter().any(has_lax_column)
}

/// With all that SQLite lets into a column: fractions among integers, and text of any length.
///
/// For a proof a rowid is widened too, so that it has the type of the columns that refer to it.
fn as_sqlite_stores(schema: &Schema, is_for_proof: bool) -> Schema {
    let mut schema = schema.clone();
    for Column { ty, .. } in schema.tables.iter_mut().flat_map(|table| &mut table.columns) {
        if is_for_proof && ty.kind.is_numeric() {
            ty.storage = Storage::Lax(Affinity::Numeric);
        }
        if ty.storage.checked().is_none() && ty.kind != Kind::Any {
            ty.kind = if ty.kind.is_numeric() { Kind::DOUBLE } else { Kind::TEXT };
        }
    }
    schema.warnings.push((None, "only values that do not fit their declared types meet the constraints; SQLite stores such values unless a table is STRICT".to_owned()));
    schema
}

/// With MySQL's TINYINT(1) as the integer that it is.
fn with_wide_flags(schema: &Schema) -> Schema {
    let mut schema = schema.clone();
    for Column { ty, .. } in schema.tables.iter_mut().flat_map(|table| &mut table.columns) {
        if let (Kind::Boolean, Some(checked)) = (&ty.kind, ty.storage.checked()) {
            ty.kind = checked.kind.clone();
        }
    }
    schema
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
                Some(conflict) if !rests_on_lax_types(claim.schema, &conflict) => {
                    return Ok(Verdict::Unsatisfiable(conflict));
                }
                Some(_) => match (Claim { schema: &as_sqlite_stores(claim.schema, true), ..*claim }).conflict(watch)? {
                    Some(conflict) => return Ok(Verdict::Unsatisfiable(conflict)),
                    None => witness(&Arc::new(as_sqlite_stores(schema, false)), rows, Effort::Thorough, watch)?,
                },
                None => witness(&Arc::new(with_wide_flags(schema)), rows, Effort::Thorough, watch)?,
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
        Err(stop @ Stop::Failure(_)) => Ok(Verdict::Unknown(stop.to_string(), None)),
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
