//! A table's candidate keys, a minimal cover of its dependencies, those that its others imply, and its normal form.

use crate::base::cancellation::{Cancellation, Stop};
use crate::base::closure::Closure;
use crate::base::error::Origin;
use crate::base::ids::{ColumnId, ConstraintId, Id};
use crate::model::expr::Expr;
use crate::model::schema::{Constraint, PairKind, Rule, Table};
use crate::prove::{Dependencies, Step, determined_columns, plain_columns};

/// A table can have exponentially many.
const MOST_KEYS: usize = 1000;

#[derive(Clone)]
pub struct Keys {
    pub candidates: Vec<Vec<ColumnId>>,
    pub has_more_candidates: bool,
    /// Whether some key is known to hold of all rows. Otherwise the candidates are keys only of a set of rows.
    pub is_keyed: bool,
    /// Each with the constraints that imply it. Two that imply each other are both here.
    pub redundant: Vec<(Origin, Vec<Origin>)>,
    pub bcnf_violations: Vec<Origin>,
    /// Those of them that determine a column which is in no candidate key.
    pub third_violations: Vec<Origin>,
    /// Dependencies from which all others follow, with no column to spare on either side.
    pub minimal_cover: Vec<Step>,
    /// The keys and FDs that would say the same without some columns of their left side.
    pub needless: Vec<(Origin, Vec<ColumnId>)>,
}

/// How far a table is normalised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NormalForm {
    /// The left side of each FD is a key.
    BoyceCodd,
    /// An FD whose left side is no key determines only columns of keys.
    Third,
    /// It is in neither.
    Lower,
}

impl Keys {
    pub fn normal_form(&self) -> NormalForm {
        match (
            self.bcnf_violations.is_empty(),
            self.third_violations.is_empty(),
        ) {
            (true, _) => NormalForm::BoyceCodd,
            (_, true) => NormalForm::Third,
            _ => NormalForm::Lower,
        }
    }
}

/// As few of the left columns as still determine the right ones. Later columns go first.
fn reduced(dependencies: &Dependencies, left: &[ColumnId], right: &[ColumnId]) -> Vec<ColumnId> {
    let mut kept = left.to_vec();
    for column in left.iter().rev() {
        let without: Vec<ColumnId> = kept
            .iter()
            .copied()
            .filter(|other| other != column)
            .collect();
        if dependencies.closure(&without).includes(right) {
            kept = without;
        }
    }
    kept
}

/// Reduces each dependency on one column, drops those that the rest imply, and joins those with one left side.
fn minimal_cover(
    dependencies: &Dependencies,
    width: usize,
    cancellation: &Cancellation,
) -> Result<Vec<Step>, Stop> {
    let mut cover: Vec<Step> = Vec::new();
    for step in &dependencies.steps {
        for &column in step
            .right
            .iter()
            .filter(|column| !step.left.contains(column))
        {
            cancellation.poll()?;
            let left = reduced(dependencies, &step.left, &[column]);
            match cover.iter_mut().find(|own| own.left == left) {
                Some(own) => own
                    .right
                    .extend((!own.right.contains(&column)).then_some(column)),
                None => cover.push(Step {
                    left,
                    right: vec![column],
                    because: Vec::new(),
                }),
            }
        }
    }
    for position in (0..cover.len()).rev() {
        for index in (0..cover[position].right.len()).rev() {
            cancellation.poll()?;
            let column = cover[position].right.remove(index);
            if !Closure::of(&cover[position].left, &cover, width).includes(&[column]) {
                cover[position].right.insert(index, column);
            }
        }
    }
    cover.retain(|step| !step.right.is_empty());
    Ok(cover)
}

fn needless_columns(
    table: &Table,
    dependencies: &Dependencies,
    constraint: &Constraint,
) -> Option<(Origin, Vec<ColumnId>)> {
    let Rule::Pair(rule) = &constraint.rule else {
        return None;
    };
    let mut left = plain_columns(table, &rule.agree).filter(|_| rule.condition.is_none())?;
    let right = determined_columns(table, rule)?;
    dependencies.closure(&left).includes(&right).then_some(())?;
    let kept = reduced(dependencies, &left, &right);
    left.retain(|column| !kept.contains(column));
    (!left.is_empty()).then(|| (constraint.origin.clone(), left))
}

/// Lucchesi and Osborn's method: exchanging what an FD determines for its left side leads from any key to all others.
fn candidates(
    dependencies: &Dependencies,
    width: usize,
    cancellation: &Cancellation,
) -> Result<Vec<Vec<ColumnId>>, Stop> {
    let minimal = |mut key: Vec<ColumnId>| {
        for column in key.clone().into_iter().rev() {
            cancellation.poll()?;
            let without: Vec<ColumnId> = key
                .iter()
                .copied()
                .filter(|&other| other != column)
                .collect();
            if dependencies.is_superkey(&without) {
                key = without;
            }
        }
        Ok(key)
    };
    let mut keys = vec![minimal(ColumnId::range(0..width).collect())?];
    let mut next = 0;
    while next < keys.len() && keys.len() <= MOST_KEYS {
        cancellation.poll()?;
        for step in &dependencies.steps {
            let mut superkey: Vec<ColumnId> = keys[next]
                .iter()
                .filter(|column| !step.right.contains(column))
                .chain(&step.left)
                .copied()
                .collect();
            superkey.sort_unstable();
            superkey.dedup();
            if !keys.iter().any(|key| {
                key.iter()
                    .all(|column| superkey.binary_search(column).is_ok())
            }) {
                keys.push(minimal(superkey)?);
            }
        }
        next += 1;
    }
    keys.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
    Ok(keys)
}

fn declares_key(table: &Table, origin: &Origin) -> bool {
    table
        .constraints
        .iter()
        .any(|own| own.origin == *origin && matches!(&own.rule, Rule::Pair(rule) if rule.is_key()))
}

/// The constraints from which a key or FD follows without itself.
fn implied_by(table: &Table, index: ConstraintId) -> Option<Vec<Origin>> {
    let Rule::Pair(rule) = &table.constraints[index].rule else {
        return None;
    };
    let mut others = table.clone();
    others.constraints.remove(index);
    let left = plain_columns(table, &rule.agree)?;
    let right = determined_columns(table, rule)?;
    if rule.kind == PairKind::PrimaryKey && !left.iter().all(|&column| others.not_null()[column]) {
        return None;
    }
    let not_null = rule
        .terms()
        .filter(|_| !rule.null_is_value)
        .map(|term| term.expr.clone().null_test().negated());
    let assumed: Vec<Expr> = not_null.chain(rule.condition.clone()).collect();
    let dependencies = Dependencies::of(&others, &assumed);
    let mut steps = dependencies.derivation(&left, &right)?;
    // An instance has no duplicate rows, but a database does unless a key forbids them.
    let is_of_key = |step: &&Step| {
        step.because
            .first()
            .is_some_and(|origin| declares_key(&others, origin))
    };
    if rule.is_key() && !steps.iter().any(|step| is_of_key(&step)) {
        steps.push(dependencies.steps.iter().find(is_of_key)?.clone());
    }
    let mut because: Vec<Origin> = steps.into_iter().flat_map(|step| step.because).collect();
    because.dedup();
    Some(because)
}

pub fn keys(table: &Table, cancellation: &Cancellation) -> Result<Keys, Stop> {
    let dependencies = Dependencies::of(table, &[]);
    let mut candidates = candidates(&dependencies, table.columns.len(), cancellation)?;
    let has_more_candidates = candidates.len() > MOST_KEYS;
    candidates.truncate(MOST_KEYS);
    let mut redundant = Vec::new();
    for (index, constraint) in table.constraints.iter_enumerated() {
        cancellation.poll()?;
        redundant
            .extend(implied_by(table, index).map(|because| (constraint.origin.clone(), because)));
    }
    let breaks_bcnf = |constraint: &&Constraint| match &constraint.rule {
        Rule::Pair(rule) if rule.kind == PairKind::Dependency && rule.condition.is_none() => {
            rule.clash
                .compared()
                .iter()
                .any(|term| !rule.agree.contains(term))
                && plain_columns(table, &rule.agree)
                    .is_some_and(|left| !dependencies.is_superkey(&left))
        }
        _ => false,
    };
    let is_prime = |column: &ColumnId| candidates.iter().any(|key| key.contains(column));
    let breaks_third = |constraint: &&Constraint| {
        matches!(&constraint.rule, Rule::Pair(rule) if rule.clash.compared().iter().any(|term| {
            !rule.agree.contains(term) && !term.expr.as_column().is_some_and(|column| is_prime(&column))
        }))
    };
    let violations = || table.constraints.iter().filter(breaks_bcnf);
    Ok(Keys {
        bcnf_violations: violations()
            .map(|constraint| constraint.origin.clone())
            .collect(),
        third_violations: violations()
            .filter(breaks_third)
            .map(|constraint| constraint.origin.clone())
            .collect(),
        minimal_cover: minimal_cover(&dependencies, table.columns.len(), cancellation)?,
        needless: table
            .constraints
            .iter()
            .filter_map(|own| needless_columns(table, &dependencies, own))
            .collect(),
        is_keyed: dependencies
            .steps
            .iter()
            .flat_map(|step| &step.because)
            .any(|origin| declares_key(table, origin)),
        candidates,
        has_more_candidates,
        redundant,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sql::example;

    #[test]
    fn overlapping_keys_give_the_third_normal_form_only() {
        let schema = example(
            "CREATE TABLE t (city text NOT NULL, street text NOT NULL, zip text NOT NULL, UNIQUE (city, street));\n\
             -- fd: t: zip -> city",
        );
        let table = schema.tables.first().unwrap();
        let keys = keys(table, &Cancellation::default()).unwrap();
        let names: Vec<_> = keys
            .candidates
            .iter()
            .map(|key| table.column_names(key.clone()))
            .collect();
        assert_eq!(names, [["city", "street"], ["street", "zip"]]);
        assert!(keys.normal_form() == NormalForm::Third);
    }
}
