//! Whether an FD follows from the constraints. By 2-coherence, two rows are enough to show that it does not.

use std::sync::Arc;

use super::ask::Asker;
use super::verdict::{Decision, Values, as_known};
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::ids::TableId;
use crate::model::schema::{PairRule, Schema};
use crate::model::situation::Situation;
use crate::prove::{Cited, Dependencies, Step, plain_columns};
use crate::witness::Witness;

pub enum Consequence {
    Derived(Vec<Step>),
    /// These constraints leave no two rows that break it, though no chain of FDs shows so.
    Forced(Vec<Cited>),
    Refuted(Witness),
    Unknown(String),
}

pub fn implies(
    schema: &Arc<Schema>,
    table: TableId,
    goal: &PairRule,
    cancellation: &Cancellation,
) -> Result<Consequence, Stop> {
    let known = as_known(schema);
    let definition = &known.tables[table];
    let sides = plain_columns(definition, &goal.agree)
        .zip(plain_columns(definition, goal.clash.compared()));
    if let Some(steps) = sides.and_then(|(left, right)| {
        Dependencies::of(definition, goal.condition.as_slice()).derivation(&left, &right)
    }) {
        return Ok(Consequence::Derived(steps));
    }
    let situation = Situation::of_pair(table, schema.tables[table].breach(goal));
    let mut asker = Asker::new(schema, Values::Storable, cancellation);
    asker.allowance = u64::MAX;
    Ok(match asker.ask(&situation)? {
        Decision::Satisfiable(witness) => Consequence::Refuted(witness),
        Decision::Unsatisfiable(cited) => Consequence::Forced(cited),
        Decision::Unknown(reason, _) => Consequence::Unknown(reason),
    })
}
