//! A table's candidate keys, the keys and FDs that its others imply, and the FDs that break BCNF.

use super::closure::{Dependencies, determined_columns, plain_columns};
use crate::base::error::Origin;
use crate::base::ids::{ColumnId, ConstraintId, Id};
use crate::base::watch::{Stop, Watch};
use crate::model::expr::Expr;
use crate::model::schema::{Constraint, PairKind, Rule, Table};

/// A table can have exponentially many.
const MOST_KEYS: usize = 1000;

pub struct Keys {
    pub candidates: Vec<Vec<ColumnId>>,
    pub has_more_candidates: bool,
    /// Each with the constraints that imply it. Two that imply each other are both here.
    pub redundant: Vec<(Origin, Vec<Origin>)>,
    pub bcnf_violations: Vec<Origin>,
}

/// Lucchesi and Osborn's method: exchanging what an FD determines for its left side leads from any key to all others.
fn candidates(dependencies: &Dependencies, width: usize, watch: &Watch) -> Result<Vec<Vec<ColumnId>>, Stop> {
    let minimal = |mut key: Vec<ColumnId>| {
        for column in key.clone().into_iter().rev() {
            watch.poll()?;
            let without: Vec<ColumnId> = key.iter().copied().filter(|&other| other != column).collect();
            if dependencies.is_superkey(&without) {
                key = without;
            }
        }
        Ok(key)
    };
    let mut keys = vec![minimal(ColumnId::range(0..width).collect())?];
    let mut next = 0;
    while next < keys.len() && keys.len() <= MOST_KEYS {
        watch.poll()?;
        for step in &dependencies.steps {
            let mut superkey: Vec<ColumnId> =
                keys[next].iter().filter(|column| !step.right.contains(column)).chain(&step.left).copied().collect();
            superkey.sort_unstable();
            superkey.dedup();
            if !keys.iter().any(|key| key.iter().all(|column| superkey.binary_search(column).is_ok())) {
                keys.push(minimal(superkey)?);
            }
        }
        next += 1;
    }
    keys.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
    Ok(keys)
}

/// The constraints from which a key or FD follows without itself.
fn implied_by(table: &Table, index: ConstraintId) -> Option<Vec<Origin>> {
    let Rule::Pair(rule) = &table.constraints[index].rule else { return None };
    let mut others = table.clone();
    others.constraints.remove(index);
    let left = plain_columns(table, &rule.agree)?;
    let right = determined_columns(table, rule)?;
    if rule.kind == PairKind::PrimaryKey && !left.iter().all(|&column| others.not_null()[column]) {
        return None;
    }
    let not_null = rule.terms().filter(|_| !rule.null_is_value).map(|term| term.expr.clone().null_test().negated());
    let assumed: Vec<Expr> = not_null.chain(rule.condition.clone()).collect();
    let mut because: Vec<Origin> = Dependencies::of(&others, &assumed)
        .derivation(&left, &right)?
        .into_iter()
        .flat_map(|step| step.because)
        .collect();
    because.dedup();
    // An instance has no duplicate rows, but a database does unless a key forbids them.
    (!rule.is_key() || !because.is_empty()).then_some(because)
}

pub fn keys(table: &Table, watch: &Watch) -> Result<Keys, Stop> {
    let dependencies = Dependencies::of(table, &[]);
    let mut candidates = candidates(&dependencies, table.columns.len(), watch)?;
    let has_more_candidates = candidates.len() > MOST_KEYS;
    candidates.truncate(MOST_KEYS);
    let mut redundant = Vec::new();
    for (index, constraint) in table.constraints.iter_enumerated() {
        watch.poll()?;
        redundant.extend(implied_by(table, index).map(|because| (constraint.origin.clone(), because)));
    }
    let breaks_bcnf = |constraint: &&Constraint| match &constraint.rule {
        Rule::Pair(rule) if rule.kind == PairKind::Dependency && rule.condition.is_none() => {
            rule.clash.compared().iter().any(|term| !rule.agree.contains(term))
                && plain_columns(table, &rule.agree).is_some_and(|left| !dependencies.is_superkey(&left))
        }
        _ => false,
    };
    let bcnf_violations =
        table.constraints.iter().filter(breaks_bcnf).map(|constraint| constraint.origin.clone()).collect();
    Ok(Keys { candidates, has_more_candidates, redundant, bcnf_violations })
}
