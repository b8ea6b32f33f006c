//! Whether an FD follows from the constraints. By 2-coherence, two rows are enough to show that it does not.

use std::sync::Arc;

use typed_index_collections::ti_vec;

use super::check::{PROOF_ALLOWANCE, Verdict, decide};
use super::closure::{Dependencies, Step, plain_columns};
use super::proof::{Claim, Demand};
use super::witness::Witness;
use crate::base::clash::Clash;
use crate::base::error::Origin;
use crate::base::ids::{ByTable, TableId};
use crate::base::watch::{Stop, Watch};
use crate::model::schema::{Constraint, Footing, PairKind, PairRule, RowRule, Rule, Schema};

pub enum Implication {
    Derived(Vec<Step>),
    /// These constraints leave no two rows that break it, though no chain of FDs shows so.
    Forced(Vec<Origin>),
    Refuted(Witness),
    Unknown(String),
}

pub fn implies(
    schema: &Schema,
    table: TableId,
    goal: &PairRule,
    origin: &Origin,
    watch: &Watch,
) -> Result<Implication, Stop> {
    let definition = &mut schema.tables[table].clone();
    definition.constraints.retain(|constraint| constraint.footing == Footing::Exact);
    let definition = &*definition;
    let sides = plain_columns(definition, &goal.agree).zip(plain_columns(definition, goal.clash.compared()));
    if let Some(steps) = sides
        .and_then(|(left, right)| Dependencies::of(definition, goal.condition.as_slice()).derivation(&left, &right))
    {
        return Ok(Implication::Derived(steps));
    }
    let differ = PairRule {
        kind: PairKind::Unique,
        agree: goal.clash.compared().to_vec(),
        clash: Clash::Always,
        null_is_value: true,
        condition: None,
    };
    let agree = (!goal.agree.is_empty()).then(|| PairRule::dependency(Vec::new(), goal.agree.clone(), None));
    let rules = agree
        .into_iter()
        .chain([differ])
        .map(Rule::Pair)
        .chain(goal.condition.clone().map(|condition| Rule::Row(RowRule::selection(condition))));
    let demands: Vec<Constraint> = rules.map(|rule| Constraint::new(rule, origin.clone())).collect();
    let mut broken = schema.clone();
    broken.tables[table].constraints.extend(demands.iter().cloned());
    let mut min_rows: ByTable<usize> = ti_vec![0; schema.tables.len()];
    let mut rows: ByTable<_> = ti_vec![0..=0; schema.tables.len()];
    for needed in schema.with_ancestors(&[table]) {
        rows[needed] = 0..=usize::MAX;
    }
    min_rows[table] = 2;
    rows[table] = 2..=2;
    let claim = Claim {
        schema,
        min_rows: &min_rows,
        demand: Some(Demand { table, rules: &demands }),
        allowance: PROOF_ALLOWANCE,
    };
    Ok(match decide(&Arc::new(broken), &rows, &claim, watch)? {
        Verdict::Satisfiable(witness) => Implication::Refuted(witness),
        Verdict::Unsatisfiable(conflict) => {
            Implication::Forced(conflict.into_iter().map(|id| schema.constraint(id).origin.clone()).collect())
        }
        Verdict::Unknown(reason, _) => Implication::Unknown(reason),
    })
}
