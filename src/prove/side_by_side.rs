//! The table whose one row holds the rows of a situation side by side, and has their rules.

use crate::base::error::Origin;
use crate::base::ids::{ColumnId, Id, TableId};
use crate::model::expr::{Comparison, Expr, Function, TextFunction};
use crate::model::schema::{
    Column, Constraint, Generation, PairRule, Reference, RowRule, Rule, Table, Term,
};
use crate::model::situation::Situation;
use crate::model::value::{Collation, Value};

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// As `LocalProof`, but without CHECKs, whose constants multiply the values to be tried.
    KeyProof,
    /// A proof from those of the table's own rules that are connected to the situation.
    LocalProof,
    /// As `LocalProof`, but the foreign keys among those rules are followed.
    ConnectedProof,
    Proof,
    /// Every instance is one of the original schema. The situation's table has no other rows.
    Witness,
}

impl Purpose {
    pub(super) fn is_local(self) -> bool {
        matches!(self, Purpose::KeyProof | Purpose::LocalProof)
    }
}

/// The constraints that say what the situation is have no place in any file.
pub(super) fn demand(rule: Rule) -> Constraint {
    Constraint::new(rule, Origin::setting("", ""))
}

pub(super) fn selection(condition: Expr) -> Rule {
    Rule::Row(RowRule::selection(condition))
}

pub(super) fn not_all(conditions: Vec<Expr>) -> Expr {
    Expr::And(conditions).truth_test().negated()
}

pub(super) fn equal(own: Expr, other: Expr, collation: Collation) -> Expr {
    Expr::Compare(Comparison::Equal, Box::new([own, other]), collation)
}

/// The key on bare columns that follows from one on their lower case, their start or another collation. Proofs can use it.
fn weakened(table: &Table, rule: &PairRule) -> Option<PairRule> {
    let bare = |term: &Term| {
        let inner = match &term.expr {
            Expr::Call(function, arguments) if function.changes_case() => &arguments[0],
            Expr::Call(Function::Text(TextFunction::Left(_)), arguments)
                if matches!(arguments[1], Expr::Literal(Value::Int(_))) =>
            {
                &arguments[0]
            }
            other => other,
        };
        let column = inner
            .as_column()
            .filter(|&column| table.columns[column].collation == Collation::BINARY);
        column.map_or_else(|| term.clone(), |column| table.term(column))
    };
    let agree: Vec<Term> = rule.agree.iter().map(bare).collect();
    (agree != rule.agree).then(|| PairRule {
        agree,
        ..rule.clone()
    })
}

pub(super) struct Flattener<'a> {
    pub(super) original: &'a Table,
    pub(super) situation: &'a Situation,
    pub(super) purpose: Purpose,
    /// Where each table of the original schema is in the new one.
    pub(super) place: &'a dyn Fn(TableId) -> Option<TableId>,
}

impl Flattener<'_> {
    pub(super) fn offsets(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.situation.rows * self.original.columns.len())
            .step_by(self.original.columns.len().max(1))
    }

    fn in_each_row(&self, expr: &Expr) -> Vec<Expr> {
        self.offsets()
            .map(|offset| self.original.expanded(expr).shifted(offset))
            .collect()
    }

    /// Conditions that are all true if the rows meet a rule that is not a foreign key.
    fn conditions(&self, rule: &Rule) -> Vec<Expr> {
        let table = self.original;
        let mut conditions: Vec<Expr> = Vec::new();
        for column in rule.required_columns() {
            conditions.extend(self.in_each_row(&Expr::Column(column).null_test().negated()));
        }
        for part in rule
            .expressions()
            .into_iter()
            .flat_map(Expr::conjuncts)
            .filter(|part| part.can_fail())
        {
            conditions.extend(self.in_each_row(&part.clone().refusal_test().negated()));
        }
        match rule {
            Rule::Row(row) => conditions.extend(self.in_each_row(&not_all(vec![row.breach()]))),
            Rule::Pair(pair) if self.situation.rows == 2 => {
                conditions.extend(
                    [pair]
                        .into_iter()
                        .chain(&weakened(table, pair))
                        .map(|rule| not_all(table.breach(rule))),
                );
            }
            Rule::AnyOf(branches) => {
                let all = |branch: &Vec<Rule>| {
                    Expr::And(
                        branch
                            .iter()
                            .flat_map(|part| self.conditions(part))
                            .collect(),
                    )
                };
                conditions.push(Expr::Or(branches.iter().map(all).collect()));
            }
            _ => {}
        }
        conditions
    }

    /// That the row at this offset refers to nothing, or to one of the situation's rows.
    fn refers_within(&self, reference: &Reference, offset: usize) -> Expr {
        let cell = |column: ColumnId, offset| {
            self.original
                .expanded(&Expr::Column(column))
                .shifted(offset)
        };
        let refers_to = |other| {
            let pairs = reference.columns.iter().zip(&reference.targets);
            let equals = pairs.map(|(&own, &target)| {
                equal(
                    cell(own, offset),
                    cell(target, other),
                    self.original.columns[target].collation,
                )
            });
            Expr::And(equals.collect())
        };
        let is_null = reference
            .columns
            .iter()
            .map(|&column| cell(column, offset).null_test());
        Expr::Or(is_null.chain(self.offsets().map(refers_to)).collect())
    }

    pub(super) fn rules(&self, rule: &Rule) -> Vec<Rule> {
        let moved = |column: ColumnId, offset: usize| ColumnId::from(column.index() + offset);
        match rule {
            Rule::Reference(_) if self.purpose.is_local() => Vec::new(),
            Rule::Row(_) if self.purpose == Purpose::KeyProof => Vec::new(),
            Rule::Reference(reference)
                if self.purpose == Purpose::Witness && reference.table == self.situation.table =>
            {
                self.offsets()
                    .map(|offset| selection(self.refers_within(reference, offset)))
                    .collect()
            }
            Rule::Reference(reference) => {
                let of_row = |offset| {
                    Some(Rule::Reference(Reference {
                        columns: reference
                            .columns
                            .iter()
                            .map(|&column| moved(column, offset))
                            .collect(),
                        table: (self.place)(reference.table)?,
                        condition: reference
                            .condition
                            .as_ref()
                            .map(|condition| condition.shifted(offset)),
                        ..reference.clone()
                    }))
                };
                self.offsets().filter_map(of_row).collect()
            }
            // As they stand, these tell the choice of values more.
            Rule::Row(row) => {
                let own = self
                    .in_each_row(&row.expr)
                    .into_iter()
                    .map(|expr| Rule::Row(RowRule { expr, ..*row }));
                let mut computable = self.conditions(rule);
                computable.truncate(computable.len() - self.situation.rows);
                own.chain(computable.into_iter().map(selection)).collect()
            }
            _ => self.conditions(rule).into_iter().map(selection).collect(),
        }
    }

    pub(super) fn table(&self) -> Table {
        let mut table = Table::default();
        for offset in self.offsets() {
            for column in &self.original.columns {
                let generation = match &column.generation {
                    Generation::Computed(formula) => {
                        Generation::Computed(formula.as_ref().map(|expr| expr.shifted(offset)))
                    }
                    other => other.clone(),
                };
                table.columns.push(Column {
                    generation,
                    ..column.clone()
                });
            }
        }
        for (id, constraint) in self.original.constraints.iter_enumerated() {
            let rules = self
                .rules(&constraint.rule)
                .into_iter()
                .filter(|_| Some(id) != self.situation.waived);
            let copy = |rule| Constraint {
                exactness: constraint.exactness.clone(),
                ..Constraint::new(rule, constraint.origin.clone())
            };
            table.constraints.extend(rules.map(copy));
        }
        for condition in &self.situation.conditions {
            table.constraints.push(demand(selection(condition.clone())));
            // What is equal byte for byte is equal under any collation.
            if let Expr::Compare(
                comparison @ (Comparison::Equal | Comparison::Same),
                sides,
                Collation::BINARY,
            ) = condition
                && let Some(collation) = sides[0]
                    .as_column()
                    .map(|column| table.columns[column].collation)
                && collation != Collation::BINARY
            {
                table.constraints.push(demand(selection(Expr::Compare(
                    *comparison,
                    sides.clone(),
                    collation,
                ))));
            }
        }
        table
    }
}
