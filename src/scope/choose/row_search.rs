//! Looks for one row that meets a group of conditions.
//!
//! This backtracks by itself, because the solver only chooses among values that already have codes. Here the values
//! are what is being looked for, and a column's candidates are computed from the columns chosen before it.

use typed_index_collections::ti_vec;

use super::Chooser;
use crate::base::cancellation::{Budget, Stop, unless_spent};
use crate::base::graph::components;
use crate::base::ids::{ByColumn, ColumnId, ColumnRef, TableId};
use crate::model::expr::{Expr, Function};
use crate::model::schema::{RowRule, Table};
use crate::model::value::{Kind, Value};
use crate::scope::values::{solved_for, templates};
use crate::scope::{Sequence, ValueLimits, compared_constants, neighbours};

/// Of a column's values, this many are tried.
const SAMPLE: usize = 24;
const EFFORT: u64 = 50_000;

/// How far a search for a row may go beyond the scope.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Latitude {
    Scope,
    Constants,
    /// Also NULL in the columns that the rules test for it.
    TestedNulls,
    AnyNull,
}

/// Conditions that are connected by the columns they share.
pub struct ConnectedRules {
    pub table: TableId,
    /// Ascending.
    pub columns: Vec<ColumnId>,
    pub rules: Vec<RowRule>,
}

/// Every column is in one group, which may have no rules.
pub fn groups(table: TableId, definition: &Table, rules: &[RowRule]) -> Vec<ConnectedRules> {
    let mentioned: Vec<Vec<ColumnId>> = rules.iter().map(|rule| rule.expr.columns()).collect();
    let mut groups = Vec::new();
    for columns in components(definition.columns.len(), &mentioned) {
        let is_inside = |its: &[ColumnId]| {
            its.first()
                .is_some_and(|first| columns.binary_search(first).is_ok())
        };
        let own = rules
            .iter()
            .zip(&mentioned)
            .filter(|(_, its)| is_inside(its));
        groups.push(ConnectedRules {
            table,
            rules: own.map(|(rule, _)| rule.clone()).collect(),
            columns,
        });
    }
    groups
}

impl ConnectedRules {
    fn nodes(&self) -> impl Iterator<Item = &Expr> {
        self.rules.iter().flat_map(|rule| rule.expr.nodes())
    }

    pub fn tests_for_null(&self, column: ColumnId) -> bool {
        self.nodes().any(|node| match node {
            Expr::Call(Function::Coalesce, arguments) => arguments[0].as_column() == Some(column),
            _ => node.as_null_test().and_then(Expr::as_column) == Some(column),
        })
    }
}

/// A column with the candidates that do not depend on the other columns.
struct OpenColumn {
    id: ColumnRef,
    candidates: Vec<Value>,
}

struct RowSearch<'a> {
    chooser: &'a Chooser<'a>,
    group: &'a ConnectedRules,
    reach: Latitude,
    row: ByColumn<Option<Value>>,
    budget: Budget,
}

impl Chooser<'_> {
    /// Values for the group's columns that meet its rules.
    pub(super) fn find_row(
        &self,
        group: &ConnectedRules,
        reach: Latitude,
    ) -> Result<Option<Vec<Value>>, Stop> {
        let ids = group.columns.iter().map(|&column| ColumnRef {
            table: group.table,
            column,
        });
        let mut slots: Vec<OpenColumn> = ids
            .map(|id| OpenColumn {
                id,
                candidates: self.candidates(group, id, reach),
            })
            .collect();
        // A column that a rule computes from others must come after them, and nothing says which that is.
        let orders = if reach == Latitude::Scope {
            1
        } else {
            slots.len().min(4)
        };
        for _ in 0..orders {
            let row = ti_vec![None; self.columns[group.table].len()];
            let mut search = RowSearch {
                chooser: self,
                group,
                reach,
                row,
                budget: self.cancellation.allowing(EFFORT),
            };
            if unless_spent(search.fill(&slots))? == Some(true) {
                return Ok(Some(search.row.into_iter().flatten().collect()));
            }
            slots.rotate_right(1);
        }
        Ok(None)
    }

    fn candidates(&self, group: &ConnectedRules, id: ColumnRef, reach: Latitude) -> Vec<Value> {
        let values = self.values(id);
        let count = values.codes.count();
        let last_few = count.saturating_sub(SAMPLE as u128 / 2).max(SAMPLE as u128)..count;
        let codes = values
            .codes
            .iter()
            .take(SAMPLE)
            .chain(last_few.map(|index| values.codes.nth(index)));
        let mut found: Vec<Value> = codes.map(|code| values.value(code).into_owned()).collect();
        if reach >= Latitude::Constants {
            for value in beyond(
                group,
                id.column,
                &self.schema.column(id).ty.kind,
                found.last(),
            ) {
                found.extend(
                    self.admissible(id, &value)
                        .filter(|value| !found.contains(value)),
                );
            }
        }
        let reaches_null = reach == Latitude::AnyNull
            || reach == Latitude::TestedNulls && group.tests_for_null(id.column);
        if values.nullable
            || reaches_null && self.member(id).is_some_and(|member| member.may_be_null())
        {
            found.push(Value::Null);
        }
        found
    }
}

/// Values outside the scope that a column's rules hint at.
fn beyond(
    group: &ConnectedRules,
    column: ColumnId,
    kind: &Kind,
    last_in_scope: Option<&Value>,
) -> Vec<Value> {
    let mut found = Vec::new();
    for constant in group
        .rules
        .iter()
        .flat_map(|rule| compared_constants(&rule.expr, column))
    {
        found.extend(neighbours(&constant, kind));
    }
    // A chain such as `a < b AND b < c` needs a value for each of its columns.
    let further = std::iter::successors(last_in_scope.cloned(), |value| {
        neighbours(value, kind).into_iter().nth(1)
    });
    found.extend(further.take(group.columns.len().min(8) + 1));
    for node in group.nodes() {
        if let Expr::Matches(subject, pattern) = node
            && subject.columns() == [column]
            && let Some(slots) = templates(pattern.source(), 0).into_iter().next()
        {
            found.extend(Sequence::of_slots(slots, 1).iter());
        }
    }
    found.extend(Sequence::new(kind, &ValueLimits::default(), 4).iter());
    found
}

impl RowSearch<'_> {
    fn fill(&mut self, slots: &[OpenColumn]) -> Result<bool, Stop> {
        let Some((slot, rest)) = slots.split_first() else {
            return Ok(true);
        };
        debug_assert!(self.row[slot.id.column].is_none());
        let solved = if self.reach == Latitude::Scope {
            Vec::new()
        } else {
            self.solutions(slot.id)
        };
        for value in slot.candidates.iter().chain(&solved) {
            self.budget.spend(self.group.rules.len() as u64)?;
            self.row[slot.id.column] = Some(value.clone());
            if self
                .group
                .rules
                .iter()
                .all(|rule| rule.allows(self.row.as_slice()))
                && self.fill(rest)?
            {
                return Ok(true);
            }
        }
        self.row[slot.id.column] = None;
        Ok(false)
    }

    /// The values at and beside which a comparison turns, given the columns chosen so far.
    fn solutions(&self, id: ColumnRef) -> Vec<Value> {
        let row = self.row.as_slice();
        let mut found = Vec::new();
        for node in self.group.nodes() {
            let Expr::Compare(_, sides, _) = node else {
                continue;
            };
            for (own, other) in [(&sides[0], &sides[1]), (&sides[1], &sides[0])] {
                // A constant beside the bare column is among the candidates already.
                if own.as_column().is_some() && other.as_literal().is_some() {
                    continue;
                }
                if let Ok(whole) = other.eval(row)
                    && let Some(solution) =
                        solved_for(own, id.column, Expr::Literal(whole.into_owned()))
                    && let Ok(value) = solution.eval(row)
                {
                    found.extend(neighbours(&value, &self.chooser.schema.column(id).ty.kind));
                }
            }
        }
        found
            .iter()
            .filter_map(|value| self.chooser.admissible(id, value))
            .collect()
    }
}
