//! Proves that a situation cannot occur.
//!
//! Sound because each flattening for a proof only leaves constraints out: if even that schema has no row for the
//! situation, the whole one has none. The smallest flattening is tried first, since its proof is the quickest.

use super::claim::Claim;
use super::flatten::Flattened;
use super::proof::Proof;
use super::side_by_side::Purpose;
use crate::base::cancellation::{Cancellation, Stop};
use crate::model::schema::Schema;
use crate::model::situation::Situation;

/// `None` proves nothing. `allowance` is the search steps for each attempt.
pub fn refute(
    schema: &Schema,
    situation: &Situation,
    allowance: u64,
    cancellation: &Cancellation,
) -> Result<Option<Proof>, Stop> {
    let purposes = [
        (situation.rows == 2).then_some(Purpose::KeyProof),
        Some(Purpose::LocalProof),
        (!situation.absences.is_empty()).then_some(Purpose::ConnectedProof),
        Some(Purpose::Proof),
    ];
    for purpose in purposes.into_iter().flatten() {
        let Some(flat) = Flattened::new(schema, situation, purpose) else {
            continue;
        };
        let claim = Claim {
            schema: &flat.schema,
            min_rows: &flat.min_rows(),
            allowance,
        };
        if let Some(conflict) = claim.conflict(cancellation)? {
            return Ok(Some(flat.proof(&conflict)));
        }
    }
    Ok(None)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sql::example;

    /// The constraints which show that the last one of the last table cannot be broken alone.
    fn implying(ddl: &str) -> Option<Vec<String>> {
        let schema = example(ddl);
        let table = schema.tables.last_key().unwrap();
        let (waived, constraint) = schema.tables[table].constraints.last_key_value().unwrap();
        let mut breach = Situation::breaches(&schema, table, &constraint.rule).remove(0);
        breach.waived = Some(waived);
        let proof = refute(&schema, &breach, 30_000, &Cancellation::default()).unwrap()?;
        Some(
            proof
                .cited
                .into_iter()
                .map(|own| own.origin.text.to_string())
                .collect(),
        )
    }

    #[test]
    fn a_row_meets_its_tables_checks() {
        assert_eq!(
            implying("CREATE TABLE t (a int CHECK (a > 5), CHECK (a > 1))").unwrap(),
            ["CHECK (a > 5)"]
        );
        assert_eq!(
            implying("CREATE TABLE t (a int CHECK (a > 1), CHECK (a > 5))"),
            None
        );
    }

    #[test]
    fn two_rows_meet_their_tables_keys() {
        assert!(implying("CREATE TABLE t (a int UNIQUE, b int, UNIQUE (a, b))").is_some());
        assert_eq!(
            implying("CREATE TABLE t (a int, b int, UNIQUE (a, b), UNIQUE (a))"),
            None
        );
    }

    #[test]
    fn a_row_has_its_parents_and_they_have_theirs() {
        let parents = |reference: &str| {
            format!(
            "CREATE TABLE a (id int PRIMARY KEY); CREATE TABLE b (id int PRIMARY KEY {reference});
             CREATE TABLE c (id int REFERENCES b, FOREIGN KEY (id) REFERENCES a)"
        )
        };
        assert!(implying(&parents("REFERENCES a")).is_some());
        assert_eq!(implying(&parents("")), None);
    }
}
