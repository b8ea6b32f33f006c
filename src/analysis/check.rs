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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sql::example;

    fn decision(ddl: &str) -> Decision {
        check(
            &Arc::new(example(ddl)),
            &vec![1..=1].into(),
            &Cancellation::default(),
        )
        .unwrap()
    }

    #[test]
    fn a_proof_ranges_over_what_the_column_can_store() {
        let between =
            "(a int NOT NULL CHECK (a > 1 AND a < 2), id integer PRIMARY KEY AUTOINCREMENT)";
        assert!(matches!(
            decision(&format!("CREATE TABLE t {between} STRICT")),
            Decision::Unsatisfiable(_)
        ));
        assert!(matches!(
            decision(&format!("CREATE TABLE t {between}")),
            Decision::Satisfiable(Witness { is_lax: true, .. })
        ));
    }

    #[test]
    fn an_instance_under_an_unmodelled_constraint_decides_nothing() {
        let decision = decision("CREATE TABLE t (a int CHECK (mystery(a)))");
        assert!(matches!(decision, Decision::Unknown(_, Some(_))));
    }
}
