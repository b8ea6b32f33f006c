//! The FDs that a table's constraints give, and what follows from them by Armstrong's rules.
//!
//! Sound because each step holds of any two rows, with NULL as a value like any other: a key counts only where its
//! columns cannot be NULL and its condition is known, and a formula only where equal inputs are identical.

use typed_index_collections::ti_vec;

use super::decidable::{all_values, has_one_spelling};
use crate::base::clash::Clash;
use crate::base::closure::{Closure, Determines, Reached};
use crate::base::error::Origin;
use crate::base::ids::{ByColumn, ColumnId};
use crate::model::expr::Expr;
use crate::model::schema::{
    Constraint, Generation, PairKind, PairRule, RowRule, Rule, Table, Term,
};
use crate::model::value::{Collation, Value};
use crate::scope::ValueLimits;

/// Rows that agree on `left` agree on `right`, because of these constraints.
#[derive(Clone, Debug)]
pub struct Step {
    pub left: Vec<ColumnId>,
    pub right: Vec<ColumnId>,
    pub because: Vec<Origin>,
}

pub struct Dependencies {
    width: usize,
    pub steps: Vec<Step>,
}

impl Determines for Step {
    fn left(&self) -> &[ColumnId] {
        &self.left
    }

    fn right(&self) -> &[ColumnId] {
        &self.right
    }
}

/// The columns that two rows must agree on to agree on a term.
fn inputs(table: &Table, term: &Term) -> Option<Vec<ColumnId>> {
    let columns = term.expr.columns();
    let is_own = term
        .expr
        .as_column()
        .is_some_and(|column| table.columns[column].collation == term.collation);
    (is_own
        || columns.iter().all(|&column| {
            table.columns[column].collation == Collation::BINARY
                && has_one_spelling(&table.columns[column].ty.kind)
        }))
    .then_some(columns)
}

/// The terms as columns, if that is all they are.
pub fn plain_columns(table: &Table, terms: &[Term]) -> Option<Vec<ColumnId>> {
    terms
        .iter()
        .map(|term| {
            term.expr
                .as_column()
                .filter(|&column| table.term(column) == *term)
        })
        .collect()
}

/// The columns that two rows which agree under this rule have the same values in.
pub fn determined_columns(table: &Table, rule: &PairRule) -> Option<Vec<ColumnId>> {
    match &rule.clash {
        Clash::Always => Some(table.columns.keys().collect()),
        Clash::IfAnyDiffers(terms) => plain_columns(table, terms),
        Clash::IfAllDiffer(_) | Clash::IfOverlap { .. } => None,
    }
}

/// Why something is known of each row.
#[derive(Clone, Copy)]
enum Ground<'a> {
    Assumed,
    Declared(&'a Origin),
}

impl Ground<'_> {
    fn origin(self) -> Option<Origin> {
        match self {
            Ground::Assumed => None,
            Ground::Declared(origin) => Some(origin.clone()),
        }
    }
}

/// What is known of each row: the table's row rules, and whatever is assumed.
struct Premises<'a> {
    table: &'a Table,
    rules: Vec<(RowRule, Ground<'a>)>,
    not_null: ByColumn<Option<Ground<'a>>>,
}

impl<'a> Premises<'a> {
    fn new(table: &'a Table, assumed: &[Expr]) -> Self {
        let mut rules = Vec::new();
        for part in assumed.iter().flat_map(Expr::conjuncts) {
            rules.push((RowRule::selection(part.clone()), Ground::Assumed));
        }
        let mut not_null: ByColumn<_> = ti_vec![None; table.columns.len()];
        for Constraint { rule, origin, .. } in &table.constraints {
            for column in rule.required_columns() {
                not_null[column].get_or_insert(Ground::Declared(origin));
            }
            if let Rule::Row(row) = rule {
                for part in row.expr.conjuncts() {
                    rules.push((
                        RowRule {
                            expr: part.clone(),
                            ..*row
                        },
                        Ground::Declared(origin),
                    ));
                }
            }
        }
        for (rule, ground) in rules.iter().rev() {
            if let [column] = rule.expr.columns()[..]
                && !rule.allows(&Value::Null)
            {
                not_null[column] = Some(*ground);
            }
        }
        Premises {
            table,
            rules,
            not_null,
        }
    }

    /// Why a condition is true of every row, if it is known to be.
    fn ground_for(&self, condition: &Expr) -> Option<Ground<'a>> {
        if let Some((_, ground)) = self
            .rules
            .iter()
            .find(|(rule, _)| rule.expr == *condition && !rule.passes_null)
        {
            return Some(*ground);
        }
        let Expr::Not(test) = condition else {
            return None;
        };
        self.not_null[test.as_null_test()?.as_column()?]
    }

    fn of_pair_rule(&self, rule: &PairRule, origin: &Origin) -> Option<Step> {
        let mut because = vec![origin.clone()];
        for part in rule.condition.iter().flat_map(Expr::conjuncts) {
            because.extend(self.ground_for(part)?.origin());
        }
        // A nullable UNIQUE says nothing of rows that agree by being NULL.
        if !rule.null_is_value {
            for term in rule.terms() {
                let reason = self.not_null[term.expr.as_column()?]?.origin();
                because.extend(reason.filter(|reason| {
                    !because.contains(reason) && rule.kind != PairKind::PrimaryKey
                }));
            }
        }
        let left = rule
            .agree
            .iter()
            .map(|term| inputs(self.table, term))
            .collect::<Option<Vec<_>>>()?
            .concat();
        Some(Step {
            left,
            right: determined_columns(self.table, rule)?,
            because,
        })
    }

    /// The step for a column whose own rules leave it at most one value.
    fn constant(&self, column: ColumnId) -> Option<Step> {
        let own: Vec<_> = self
            .rules
            .iter()
            .filter(|(rule, _)| rule.expr.columns() == [column])
            .collect();
        let (first, _) = own.first()?;
        let mut alone = Table {
            columns: self.table.columns.clone(),
            ..Table::default()
        };
        for (rule, _) in &own {
            let origin = self.table.columns[column].origin.clone();
            alone
                .constraints
                .push(Constraint::new(Rule::Row(rule.clone()), origin));
        }
        let mut possible = all_values(&alone, column)
            .or_else(|| ValueLimits::of_column(&alone, column).members)?;
        if self.not_null[column].is_none() {
            possible.push(Value::Null);
        }
        // A value stands for all that equal it, and a rule may tell those apart.
        let definition = &self.table.columns[column];
        if definition.collation == Collation::BINARY && has_one_spelling(&definition.ty.kind) {
            possible.retain(|value| own.iter().all(|(rule, _)| rule.allows(value)));
        }
        possible.dedup();
        let grounds = own
            .iter()
            .map(|(_, ground)| *ground)
            .chain(self.not_null[column].filter(|_| first.passes_null));
        let mut because: Vec<Origin> = grounds.filter_map(Ground::origin).collect();
        because.dedup();
        (possible.len() <= 1).then(|| Step {
            left: Vec::new(),
            right: vec![column],
            because,
        })
    }
}

impl Dependencies {
    /// For the rows of which all of `assumed` is true.
    pub fn of(table: &Table, assumed: &[Expr]) -> Self {
        let premises = Premises::new(table, assumed);
        let mut steps: Vec<Step> = table
            .columns
            .keys()
            .filter_map(|column| premises.constant(column))
            .collect();
        for Constraint { rule, origin, .. } in &table.constraints {
            if let Rule::Pair(pair) = rule {
                steps.extend(premises.of_pair_rule(pair, origin));
            }
        }
        for (id, column) in table.columns.iter_enumerated() {
            if let Generation::Computed(Some(formula)) = &column.generation {
                let left = inputs(
                    table,
                    &Term {
                        expr: formula.clone(),
                        collation: column.collation,
                    },
                );
                steps.extend(left.map(|left| Step {
                    left,
                    right: vec![id],
                    because: vec![column.origin.clone()],
                }));
            }
        }
        Dependencies {
            width: table.columns.len(),
            steps,
        }
    }

    pub fn closure(&self, columns: &[ColumnId]) -> Closure {
        Closure::of(columns, &self.steps, self.width)
    }

    pub fn is_superkey(&self, columns: &[ColumnId]) -> bool {
        self.closure(columns).is_everything()
    }

    /// The steps from `left` to `right` in order, each with only what it contributes.
    pub fn derivation(&self, left: &[ColumnId], right: &[ColumnId]) -> Option<Vec<Step>> {
        let closure = self.closure(left);
        if !closure.includes(right) {
            return None;
        }
        let mut needed = right.to_vec();
        let mut steps = Vec::new();
        for &step in closure.applied.iter().rev() {
            let contributes = |column: &ColumnId| {
                closure.reached[*column] == Some(Reached::By(step)) && needed.contains(column)
            };
            let right: Vec<ColumnId> = closure.reached.keys().filter(contributes).collect();
            if !right.is_empty() {
                needed.extend(&self.steps[step].left);
                steps.insert(
                    0,
                    Step {
                        right,
                        ..self.steps[step].clone()
                    },
                );
            }
        }
        Some(steps)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sql::example;

    fn a_determines_b(columns: &str) -> bool {
        let schema = example(&format!("CREATE TABLE t ({columns})"));
        let table = schema.tables.first().unwrap();
        let [a, b] = ["a", "b"].map(|name| table.find_column(name).unwrap());
        Dependencies::of(table, &[])
            .derivation(&[a], &[b])
            .is_some()
    }

    #[test]
    fn a_key_determines_the_rest_unless_null_escapes_it() {
        assert!(a_determines_b("a int NOT NULL UNIQUE, b int"));
        assert!(a_determines_b("a int UNIQUE CHECK (a IS NOT NULL), b int"));
        assert!(!a_determines_b("a int UNIQUE, b int"));
    }

    #[test]
    fn anything_determines_a_column_with_one_value() {
        assert!(a_determines_b("a int, b int NOT NULL CHECK (b = 1)"));
        assert!(!a_determines_b("a int, b int CHECK (b = 1)"));
        assert!(!a_determines_b(
            "a int, b text COLLATE RTRIM NOT NULL CHECK (b IN ('', 'a')) CHECK (length(b) = 1)"
        ));
    }

    #[test]
    fn equal_inputs_give_one_result_only_if_they_are_identical() {
        assert!(a_determines_b(
            "a text, b text GENERATED ALWAYS AS (a || 'x') STORED"
        ));
        assert!(!a_determines_b(
            "a text COLLATE NOCASE, b text GENERATED ALWAYS AS (a || 'x') STORED"
        ));
    }
}
