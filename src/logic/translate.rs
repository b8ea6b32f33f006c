//! Says a table's constraints in PDL⁻, as far as the logic reaches.

use std::ops::Range;

use super::Formula;
use crate::base::clash::Clash;
use crate::base::ids::{ByColumn, ColumnId, TableId};
use crate::model::expr::Expr;
use crate::model::schema::Table;
use crate::model::schema::{Constraint, PairRule, RowRule, Rule, Term};
use crate::model::value::{Kind, Value};
use crate::scope::{ColumnValues, ScopedSchema};

pub struct Translation<'a> {
    scope: &'a ScopedSchema,
    table: TableId,
    /// For each column, its binary attributes from the highest bit down; none for a generated column.
    pub attributes: ByColumn<Range<usize>>,
    pub atoms: Vec<(Formula, &'a Constraint)>,
    /// The constraints that the formula does not express, and that the columns' values do not already meet.
    pub further_rules: Vec<&'a Constraint>,
    /// The constraints on one column, which its values meet by being chosen to.
    pub met_by_values: Vec<&'a Constraint>,
    /// The columns that do not take exactly the values their bits can spell.
    pub uneven_columns: Vec<ColumnId>,
}

impl<'a> Translation<'a> {
    pub fn new(scope: &'a ScopedSchema, table: TableId) -> Self {
        let definition = &scope.schema.tables[table];
        let mut next = 0;
        let mut attributes = ByColumn::new();
        for (column, values) in definition.columns.iter().zip(&scope.columns[table]) {
            let width = if column.is_computed() {
                0
            } else {
                values.width() as usize
            };
            attributes.push(next..next + width);
            next += width;
        }

        let mut translation = Translation {
            scope,
            table,
            attributes,
            atoms: Vec::new(),
            further_rules: Vec::new(),
            met_by_values: Vec::new(),
            uneven_columns: Vec::new(),
        };
        for constraint in &definition.constraints {
            let is_on_one_column =
                |part: &&Expr| matches!(definition.expanded(part).columns()[..], [_]);
            match (translation.rule(&constraint.rule), &constraint.rule) {
                (_, Rule::NotNull(column)) if !definition.columns[*column].is_computed() => {}
                (Some(formula), _) => translation.atoms.push((formula, constraint)),
                (None, Rule::Row(row)) if row.expr.conjuncts().iter().all(is_on_one_column) => {
                    translation.met_by_values.push(constraint)
                }
                (None, _) => translation.further_rules.push(constraint),
            }
        }
        let fixed: Vec<usize> = translation
            .formula()
            .conjuncts()
            .iter()
            .filter(|part| matches!(part, Formula::Literal { .. }))
            .flat_map(|part| part.variables())
            .collect();
        let is_even = |&column: &ColumnId| {
            let values = translation.values(column);
            values.size() == 1 << values.width()
                || values.domain.len() == 2
                    && !values.nullable
                    && fixed.contains(&translation.attributes[column].start)
        };
        translation.uneven_columns = definition
            .given_columns()
            .filter(|column| !is_even(column))
            .collect();
        translation
    }

    pub fn width(&self) -> usize {
        self.attributes.last().map_or(0, |last| last.end)
    }

    pub(super) fn definition(&self) -> &Table {
        &self.scope.schema.tables[self.table]
    }

    /// Whether its attributes are the variables of a formula that was given.
    pub(super) fn has_own_names(&self) -> bool {
        self.scope.schema.is_formula && self.width() == self.definition().columns.len()
    }

    /// Names whose natural order is the order of the bits.
    pub fn name(&self, attribute: usize) -> String {
        if self.has_own_names() {
            self.definition().columns[ColumnId::from(attribute)]
                .name
                .clone()
        } else {
            format!("x{}", attribute + 1)
        }
    }

    /// With an atom that always holds for the attributes that no other mentions, so that they are variables too.
    pub fn formula(&self) -> Formula {
        let mut parts: Vec<Formula> = self
            .atoms
            .iter()
            .map(|(formula, _)| formula.clone())
            .collect();
        let mut is_mentioned = vec![false; self.width()];
        for attribute in parts.iter().flat_map(Formula::variables) {
            is_mentioned[attribute] = true;
        }
        let free: Vec<usize> = (0..self.width())
            .filter(|&attribute| !is_mentioned[attribute])
            .collect();
        parts.extend((!free.is_empty()).then(|| Formula::Dependence(free.clone(), free)));
        Formula::And(parts)
    }

    fn values(&self, column: ColumnId) -> &ColumnValues {
        &self.scope.columns[self.table][column]
    }

    fn rule(&self, rule: &Rule) -> Option<Formula> {
        match rule {
            Rule::Row(row) => row
                .expr
                .conjuncts()
                .into_iter()
                .map(|part| self.literal(part, row.passes_null))
                .collect::<Option<_>>()
                .map(Formula::And),
            Rule::Pair(pair) => self.dependence(pair),
            Rule::AnyOf(branches) => {
                let branch = |rules: &Vec<Rule>| {
                    rules
                        .iter()
                        .map(|rule| self.rule(rule))
                        .collect::<Option<_>>()
                        .map(Formula::And)
                };
                branches
                    .iter()
                    .map(branch)
                    .collect::<Option<_>>()
                    .map(Formula::Or)
            }
            Rule::NotNull(_) | Rule::Reference(_) => None,
        }
    }

    /// Any condition on one boolean column is a literal or a constant.
    fn literal(&self, condition: &Expr, passes_null: bool) -> Option<Formula> {
        let rule = RowRule {
            expr: condition.clone(),
            passes_null,
        };
        let column = match condition.columns()[..] {
            [] => return Some(Formula::Constant(rule.allows(&Value::Null))),
            [column] => column,
            _ => return None,
        };
        let definition = &self.scope.schema.tables[self.table].columns[column];
        let values = self.values(column);
        if definition.ty.kind != Kind::Boolean
            || definition.is_computed()
            || values.nullable
            || values.domain.len() != 2
        {
            return None;
        }
        let literal = |value| Formula::Literal {
            variable: self.attributes[column].start,
            value,
        };
        Some(match [0, 1].map(|code| rule.allows(&*values.value(code))) {
            [true, true] => Formula::Constant(true),
            [false, false] => Formula::And(vec![literal(true), literal(false)]),
            [_, value] => literal(value),
        })
    }

    fn dependence(&self, rule: &PairRule) -> Option<Formula> {
        let bits = |term: &Term| {
            let column = term
                .expr
                .as_column()
                .filter(|&column| !self.attributes[column].is_empty())?;
            let values = self.values(column);
            ((rule.null_is_value || !values.nullable)
                && values.domain.is_distinct_under(term.collation))
            .then(|| self.attributes[column].clone())
        };
        let all_bits = |terms: &[Term]| {
            Some(
                terms
                    .iter()
                    .map(bits)
                    .collect::<Option<Vec<_>>>()?
                    .into_iter()
                    .flatten()
                    .collect::<Vec<_>>(),
            )
        };
        let left = all_bits(&rule.agree).filter(|_| rule.condition.is_none())?;
        let right = match &rule.clash {
            Clash::Always => (0..self.width())
                .filter(|attribute| !left.contains(attribute))
                .collect(),
            Clash::IfAnyDiffers(terms) => all_bits(terms)?,
            Clash::IfAllDiffer(_) | Clash::IfOverlap { .. } => return None,
        };
        Some(Formula::Dependence(left, right))
    }
}
