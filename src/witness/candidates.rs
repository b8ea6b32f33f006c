//! The values that are tried in a cell, from the likeliest to the oddest.

use super::checks::{CellCheck, CellCondition, from_offset};
use super::compiled::CompiledConstraints;
use super::partial::PartialInstance;
use crate::base::ids::{ColumnId, ColumnRef, Id};
use crate::model::expr::{Comparison, Expr, Row};
use crate::model::situation::{Absence, Manner};
use crate::model::value::{Kind, Value};
use crate::scope::Partial;
use crate::scope::{
    Grid, ValueLimits, ValueSequence, compared_constants, neighbours, streams, turning_points,
};

const ODD_TEXTS: [&str; 15] = [
    "", "A", "1", " ", "a b", " a", "a ", "!", "-", "a@b", "é", "€", "😀", "{}", "empty",
];
const FROM_EACH_STREAM: usize = 3;
const MOST_ODD: usize = 120;

#[derive(Clone, Copy, PartialEq)]
pub enum Tier {
    /// What the situation's conditions point to.
    Asked,
    /// NULL, or a parent that is there.
    Parents,
    Remote,
    Plain,
    /// NULL, and what the table's conditions point to.
    Hinted,
    Odd,
}

pub const TIERS: [Tier; 6] = [
    Tier::Asked,
    Tier::Parents,
    Tier::Remote,
    Tier::Plain,
    Tier::Hinted,
    Tier::Odd,
];

/// What a collation or a function may take for the same text.
fn respellings(text: &str) -> [String; 3] {
    let (start, last) = text.split_at(
        text.char_indices()
            .last()
            .map_or(0, |(position, _)| position),
    );
    [
        text.to_uppercase(),
        format!("{start}{}", last.to_uppercase()),
        format!("{text} "),
    ]
}

/// A cell that is about to get a value.
pub struct OpenCell<'a, 's> {
    pub compiled: &'a CompiledConstraints,
    pub partial: PartialInstance<'a>,
    pub id: ColumnRef,
    pub cell: ColumnId,
    pub cells: &'s Partial,
    /// Those that mention it.
    pub checks: Vec<&'s CellCheck<'a>>,
}

impl<'a> OpenCell<'a, '_> {
    fn kind(&self) -> &Kind {
        &self.compiled.schema.column(self.id).ty.kind
    }

    /// The conditions that mention it, each with the row that it is over and the cell's column there.
    fn conditions(&self, with_rules: bool) -> impl Iterator<Item = (&'a Expr, &Partial, ColumnId)> {
        self.checks.iter().filter_map(move |check| {
            let expr = match check.test {
                CellCondition::Asked(condition) => condition,
                CellCondition::Row(rule) if with_rules => &rule.expr,
                _ => return None,
            };
            Some((
                expr,
                from_offset(self.cells, check.offset),
                (self.cell.index() - check.offset).into(),
            ))
        })
    }

    /// The value of the same column in the other row.
    fn twin(&self) -> Option<Value> {
        let width = self.compiled.schema.tables[self.id.table].columns.len();
        let other = (self.cell.index() + width) % self.cells.len();
        self.cells.raw[other]
            .clone()
            .filter(|_| self.conditions(false).next().is_some())
    }

    fn asked(&self) -> Vec<Value> {
        let mut found = Vec::new();
        for (condition, row, column) in self.conditions(false) {
            for (comparison, value) in turning_points(condition, column, row) {
                found.extend(if comparison.is_ordering() {
                    neighbours(&value, self.kind())
                } else {
                    vec![value]
                });
            }
        }
        found.extend(self.twin());
        found
    }

    fn parents(&self) -> Vec<Value> {
        let width = self.compiled.schema.tables[self.id.table].columns.len();
        let mut found = Vec::new();
        for check in &self.checks {
            let CellCondition::Refers(link, _) = check.test else {
                continue;
            };
            let lookup = &link.parent;
            let Some(position) = lookup
                .values
                .iter()
                .position(|value| value.as_column() == Some(self.id.column))
            else {
                continue;
            };
            let row = from_offset(self.cells, check.offset);
            let offered = |parent: &dyn Row| {
                let values = lookup.terms.iter().zip(&lookup.values);
                let mut known = values.filter_map(|(term, own)| {
                    Some((
                        term.expr.eval(parent).ok()?,
                        own.eval(row).ok()?,
                        term.collation,
                    ))
                });
                known
                    .all(|(theirs, own, collation)| {
                        Comparison::Equal.holds(&theirs, &own, collation) == Some(true)
                    })
                    .then_some(())?;
                Some(lookup.terms[position].expr.eval(parent).ok()?.into_owned())
            };
            found.push(Value::Null);
            found.extend(
                self.partial.data.tables[lookup.table]
                    .iter()
                    .filter_map(|parent| offered(&parent.as_slice())),
            );
            for offset in (0..self.cells.len())
                .step_by(width)
                .filter(|_| lookup.table == self.id.table)
            {
                found.extend(offered(&from_offset(self.cells, offset)));
            }
        }
        found
    }

    fn hinted(&self) -> Vec<Value> {
        let mut found = vec![Value::Null];
        for (condition, row, column) in self.conditions(true) {
            let turning = turning_points(condition, column, row)
                .into_iter()
                .map(|(_, value)| value);
            for value in turning
                .chain(compared_constants(condition, column))
                .filter(|value| !value.is_null())
            {
                found.extend(neighbours(&value, self.kind()));
            }
        }
        found
    }

    fn odd(&self) -> Vec<Value> {
        let kind = self.kind();
        let rules: Vec<&Expr> = self
            .conditions(true)
            .map(|(condition, ..)| condition)
            .collect();
        if rules.is_empty() {
            return Vec::new();
        }
        let mut found: Vec<Value> = ValueSequence::new(kind, &ValueLimits::default(), 3)
            .iter()
            .collect();
        let near = self.asked();
        if let Some(grid) = Grid::of(kind) {
            found.extend(
                [0, -1, *grid.positions.end(), *grid.positions.start()]
                    .map(|position| grid.value(position)),
            );
            found.extend(
                near.iter()
                    .filter(|value| !value.is_null())
                    .flat_map(|value| grid.beside(value))
                    .flatten(),
            );
        } else {
            found.extend(
                near.iter()
                    .filter_map(Value::as_text)
                    .flat_map(respellings)
                    .map(Value::Text),
            );
            found.extend(ODD_TEXTS.map(Value::text));
        }
        let mut limits = ValueLimits::default();
        for rule in rules.iter().filter(|rule| rule.columns().len() == 1) {
            limits.learn(rule);
        }
        let each = streams(kind, &limits, &rules, FROM_EACH_STREAM as u128).into_iter();
        found.extend(
            each.flat_map(|stream| stream.take(FROM_EACH_STREAM))
                .take(MOST_ODD),
        );
        found
    }

    pub fn candidates(&self, tier: Tier) -> Box<dyn Iterator<Item = Value> + 'a> {
        let is_stray = |check: &&CellCheck| {
            matches!(
                check.test,
                CellCondition::Absent(Absence {
                    manner: Manner::Stray,
                    ..
                })
            )
        };
        let listed = match tier {
            Tier::Asked => self.asked(),
            Tier::Parents => self.parents(),
            Tier::Remote if self.checks.iter().any(is_stray) => {
                return Box::new(self.compiled.remote(self.id));
            }
            Tier::Remote => Vec::new(),
            Tier::Plain => return Box::new(self.compiled.plain(self.id)),
            Tier::Hinted => self.hinted(),
            Tier::Odd => self.odd(),
        };
        Box::new(listed.into_iter())
    }
}
