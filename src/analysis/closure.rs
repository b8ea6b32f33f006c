//! The FDs that a table's constraints give, and what follows from them by Armstrong's rules.

use super::decidable::all_values;
use crate::base::clash::Clash;
use crate::base::error::Origin;
use crate::model::expr::Expr;
use crate::model::schema::{Constraint, Generation, PairRule, RowRule, Rule, Table, Term};
use crate::model::value::{Collation, Value};

/// Rows that agree on `left` agree on `right`, because of these constraints.
#[derive(Clone, Debug)]
pub struct Step {
    pub left: Vec<usize>,
    pub right: Vec<usize>,
    pub because: Vec<Origin>,
}

pub struct Dependencies {
    width: usize,
    pub steps: Vec<Step>,
}

/// The columns that two rows must agree on to agree on a term.
fn inputs(table: &Table, term: &Term) -> Option<Vec<usize>> {
    let columns = term.expr.columns();
    let is_own = term.expr.as_column().is_some_and(|column| table.columns[column].collation == term.collation);
    (is_own || columns.iter().all(|&column| table.columns[column].collation == Collation::BINARY)).then_some(columns)
}

/// The terms as columns, if that is all they are.
pub fn plain_columns(table: &Table, terms: &[Term]) -> Option<Vec<usize>> {
    terms.iter().map(|term| term.expr.as_column().filter(|&column| table.term(column) == *term)).collect()
}

/// What is known of each row: the table's row rules, and whatever is assumed.
struct Premises<'a> {
    table: &'a Table,
    rules: Vec<(RowRule, Option<&'a Origin>)>,
    /// For each column that cannot be NULL, the constraint that says so.
    not_null: Vec<Option<Option<&'a Origin>>>,
}

impl<'a> Premises<'a> {
    fn new(table: &'a Table, assumed: &[Expr]) -> Self {
        let mut rules: Vec<_> =
            assumed.iter().flat_map(Expr::conjuncts).map(|part| (RowRule::selection(part.clone()), None)).collect();
        let mut not_null = vec![None; table.columns.len()];
        for Constraint { rule, origin } in &table.constraints {
            for column in rule.required_columns() {
                not_null[column].get_or_insert(Some(origin));
            }
            if let Rule::Row(row) = rule {
                rules.extend(
                    row.expr.conjuncts().into_iter().map(|part| (RowRule { expr: part.clone(), ..*row }, Some(origin))),
                );
            }
        }
        for (rule, origin) in rules.iter().rev() {
            if let [column] = rule.expr.columns()[..]
                && !rule.allows(&Value::Null)
            {
                not_null[column] = Some(*origin);
            }
        }
        Premises { table, rules, not_null }
    }

    fn of_pair_rule(&self, rule: &PairRule, origin: &Origin) -> Option<Step> {
        let mut because = vec![origin.clone()];
        for part in rule.condition.iter().flat_map(Expr::conjuncts) {
            let premise =
                self.rules.iter().find(|(rule, _)| rule.expr == *part && !rule.passes_null).map(|(_, origin)| *origin);
            let not_null =
                || if let Expr::Not(test) = part { self.not_null[test.as_null_test()?.as_column()?] } else { None };
            because.extend(premise.or_else(not_null)?.cloned());
        }
        // A nullable UNIQUE says nothing of rows that agree by being NULL.
        for term in rule.terms().filter(|_| !rule.null_is_value) {
            because.extend(
                self.not_null[term.expr.as_column()?]?
                    .filter(|reason| {
                        !because.contains(reason) && rule.kind != crate::model::schema::PairKind::PrimaryKey
                    })
                    .cloned(),
            );
        }
        let left = rule.agree.iter().map(|term| inputs(self.table, term)).collect::<Option<Vec<_>>>()?.concat();
        let right = match &rule.clash {
            Clash::Always => (0..self.table.columns.len()).collect(),
            Clash::IfAnyDiffers(terms) => plain_columns(self.table, terms)?,
            Clash::IfAllDiffer(_) => return None,
        };
        Some(Step { left, right, because })
    }

    fn constant(&self, column: usize) -> Option<Step> {
        let own: Vec<_> = self.rules.iter().filter(|(rule, _)| rule.expr.columns() == [column]).collect();
        let (first, _) = own.first()?;
        let mut alone = Table { columns: self.table.columns.clone(), ..Table::default() };
        let origin = &self.table.columns[column].origin;
        alone.constraints =
            own.iter().map(|(rule, _)| Constraint { rule: Rule::Row(rule.clone()), origin: origin.clone() }).collect();
        let candidates =
            all_values(&alone, column).or_else(|| crate::scope::ValueLimits::of_column(&alone, column).members)?;
        let null = self.not_null[column].is_none().then_some(Value::Null);
        let mut possible: Vec<Value> =
            candidates.into_iter().chain(null).filter(|value| own.iter().all(|(rule, _)| rule.allows(value))).collect();
        possible.dedup();
        let mut because: Vec<Origin> = own
            .iter()
            .filter_map(|(_, origin)| *origin)
            .chain(self.not_null[column].flatten().filter(|_| first.passes_null))
            .cloned()
            .collect();
        because.dedup();
        (possible.len() <= 1).then(|| Step { left: Vec::new(), right: vec![column], because })
    }
}

impl Dependencies {
    /// For the rows of which all of `assumed` is true.
    pub fn of(table: &Table, assumed: &[Expr]) -> Self {
        let premises = Premises::new(table, assumed);
        let mut steps: Vec<Step> = (0..table.columns.len()).filter_map(|column| premises.constant(column)).collect();
        for Constraint { rule, origin } in &table.constraints {
            if let Rule::Pair(pair) = rule {
                steps.extend(premises.of_pair_rule(pair, origin));
            }
        }
        for (index, column) in table.columns.iter().enumerate() {
            if let Generation::Computed(Some(formula)) = &column.generation {
                let left = inputs(table, &Term { expr: formula.clone(), collation: column.collation });
                steps.extend(left.map(|left| Step { left, right: vec![index], because: vec![column.origin.clone()] }));
            }
        }
        Dependencies { width: table.columns.len(), steps }
    }

    /// For each column that these determine: the step that shows it, or `None` for one of them.
    fn reasons(&self, columns: &[usize]) -> (Vec<Option<Option<usize>>>, Vec<usize>) {
        let mut reasons = vec![None; self.width];
        let mut used = Vec::new();
        for &column in columns.iter() {
            reasons[column] = Some(None);
        }
        let mut waiting: Vec<usize> = (0..self.steps.len()).collect();
        while let Some(position) =
            waiting.iter().position(|&step| self.steps[step].left.iter().all(|&column| reasons[column].is_some()))
        {
            let step = waiting.remove(position);
            for &column in self.steps[step].right.iter() {
                reasons[column].get_or_insert(Some(step));
            }
            used.push(step);
        }
        (reasons, used)
    }

    pub fn is_superkey(&self, columns: &[usize]) -> bool {
        self.reasons(columns).0.iter().all(Option::is_some)
    }

    /// The steps from `left` to `right` in order, each with only what it contributes.
    pub fn derivation(&self, left: &[usize], right: &[usize]) -> Option<Vec<Step>> {
        let (reasons, used) = self.reasons(left);
        for &column in right.iter() {
            reasons[column].map(drop)?;
        }
        let mut needed = right.to_vec();
        let mut steps = Vec::new();
        for &index in used.iter().rev() {
            let right: Vec<usize> = (0..self.width)
                .filter(|column| reasons[*column] == Some(Some(index)) && needed.contains(column))
                .collect();
            if !right.is_empty() {
                needed.extend(&self.steps[index].left);
                steps.insert(0, Step { right, ..self.steps[index].clone() });
            }
        }
        Some(steps)
    }
}
