//! One row that meets a group of conditions, from the values in scope or from ever further beyond it.

use typed_index_collections::ti_vec;

use super::ValueChooser;
use crate::base::cancellation::Stop;
use crate::base::graph::components;
use crate::base::ids::{ColumnId, ColumnRef, TableId};
use crate::model::expr::{Expr, Function};
use crate::model::schema::{RowRule, Table};
use crate::model::value::{Kind, Value};
use crate::scope::values::templates;
use crate::scope::values::{Candidates, Objection, Partial, RowProblem, RowSearch, turning_points};
use crate::scope::{ValueLimits, ValueSequence, compared_constants, neighbours};
use std::collections::BTreeMap;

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

struct GroupProblem<'a> {
    chooser: &'a ValueChooser<'a>,
    group: &'a ConnectedRules,
    reach: Latitude,
    /// The columns of each rule.
    mentioned: Vec<Vec<ColumnId>>,
    /// For each column of the group, the candidates that do not depend on the others.
    fixed: BTreeMap<ColumnId, Vec<Value>>,
}

impl ValueChooser<'_> {
    /// Values for the group's columns that meet its rules.
    pub(super) fn find_row(
        &self,
        group: &ConnectedRules,
        reach: Latitude,
    ) -> Result<Option<Vec<Value>>, Stop> {
        let of_column = |&column: &ColumnId| {
            (
                column,
                self.candidates(
                    group,
                    ColumnRef {
                        table: group.table,
                        column,
                    },
                    reach,
                ),
            )
        };
        let problem = GroupProblem {
            chooser: self,
            group,
            reach,
            mentioned: group.rules.iter().map(|rule| rule.expr.columns()).collect(),
            fixed: group.columns.iter().map(of_column).collect(),
        };
        let mut order = group.columns.clone();
        // A column that a rule computes from others must come after them, and nothing says which that is.
        let orders = if reach == Latitude::Scope {
            1
        } else {
            order.len().min(4)
        };
        for _ in 0..orders {
            self.cancellation.poll()?;
            let mut search = RowSearch {
                problem: &problem,
                cells: ti_vec![None; self.columns[group.table].len()],
                steps_left: EFFORT / group.rules.len().max(1) as u64,
            };
            if search.fill(&order) {
                return Ok(Some(search.cells.into_iter().flatten().collect()));
            }
            order.rotate_right(1);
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
            found.extend(ValueSequence::of_slots(slots, 1).iter());
        }
    }
    found.extend(ValueSequence::new(kind, &ValueLimits::default(), 4).iter());
    found
}

impl GroupProblem<'_> {
    fn rules_on(&self, cell: ColumnId) -> impl Iterator<Item = (&RowRule, &Vec<ColumnId>)> {
        self.group
            .rules
            .iter()
            .zip(&self.mentioned)
            .filter(move |(_, columns)| columns.contains(&cell))
    }

    /// The values at and beside which a comparison turns, given the columns chosen so far.
    fn solutions(&self, column: ColumnId, cells: &Partial) -> Vec<Value> {
        let id = ColumnRef {
            table: self.group.table,
            column,
        };
        let mut found = Vec::new();
        for (rule, _) in self.rules_on(column) {
            for (_, value) in turning_points(&rule.expr, column, cells) {
                found.extend(neighbours(&value, &self.chooser.schema.column(id).ty.kind));
            }
        }
        found
            .iter()
            .filter_map(|value| self.chooser.admissible(id, value))
            .collect()
    }
}

impl RowProblem for GroupProblem<'_> {
    fn candidates(&self, cell: ColumnId, sort: usize, cells: &Partial) -> Option<Candidates<'_>> {
        let values: Box<dyn Iterator<Item = Value>> = match sort {
            0 => Box::new(self.fixed[&cell].iter().cloned()),
            1 if self.reach > Latitude::Scope => Box::new(self.solutions(cell, cells).into_iter()),
            _ => return None,
        };
        Some(Candidates {
            values,
            patience: usize::MAX,
        })
    }

    fn objection(&self, cell: ColumnId, cells: &Partial) -> Option<Objection<'_>> {
        let (_, columns) = self.rules_on(cell).find(|(rule, _)| !rule.allows(cells))?;
        Some(Objection {
            cells: columns,
            is_of_others: false,
        })
    }

    fn informants(&self, cell: ColumnId) -> Vec<ColumnId> {
        self.rules_on(cell)
            .flat_map(|(_, columns)| columns.clone())
            .collect()
    }
}
