//! What the cells of new rows are tried against, also while some have no value yet.

use std::borrow::Cow;

use super::compiled::{CompiledConstraints, Demand, ForeignKey};
use super::partial::PartialInstance;
use crate::base::ids::{Cells, ColumnId, Id};
use crate::model::expr::{Expr, Halt, Row};
use crate::model::schema::{RowRule, Schema};
use crate::model::situation::{Absence, Lookup, Manner, Situation};
use crate::model::value::Value;
use crate::scope::Partial;

pub enum CellCondition<'a> {
    /// A condition of the situation.
    Asked(&'a Expr),
    Row(&'a RowRule),
    /// A row does not clash with any that is there.
    Apart(&'a Expr),
    /// The new rows do not clash with each other.
    ApartWithin(&'a Expr),
    /// With its position among the table's requirements.
    Refers(&'a ForeignKey, usize),
    Absent(&'a Absence),
    Unbanned(&'a Expr),
}

pub struct CellCheck<'a> {
    pub test: CellCondition<'a>,
    /// How many cells come before the row that it is on.
    pub offset: usize,
    pub cells: Vec<ColumnId>,
}

/// A new row, and beside it one that is there.
struct Beside<'a> {
    new: &'a Partial,
    old: &'a Cells<Value>,
}

impl Row for Beside<'_> {
    fn cell(&self, column: ColumnId) -> Option<Cow<'_, Value>> {
        match column.index().checked_sub(self.old.len()) {
            Some(index) => Some(Cow::Borrowed(&self.old.raw[index])),
            None => self.new.cell(column),
        }
    }
}

pub fn from_offset(cells: &Partial, offset: usize) -> &Partial {
    Cells::from_ref(&cells.raw[offset..])
}

/// `None` if one is NULL.
pub fn sought(
    lookup: &Lookup,
    schema: &Schema,
    row: &(impl Row + ?Sized),
) -> Result<Option<Vec<Value>>, Halt> {
    let values = lookup
        .values
        .iter()
        .map(|value| value.eval(row).map(Cow::into_owned))
        .collect::<Result<Vec<_>, _>>()?;
    Ok((!values.iter().any(Value::is_null)).then(|| lookup.sought(schema, values)))
}

impl ForeignKey {
    /// The key of the parent that a row needs, if it needs one.
    pub fn needed(
        &self,
        schema: &Schema,
        row: &(impl Row + ?Sized),
    ) -> Result<Option<Vec<Value>>, Halt> {
        match &self.condition {
            Some(condition) if condition.truth(row)? != Some(true) => Ok(None),
            _ => sought(&self.parent, schema, row),
        }
    }
}

/// The rows before `first_new` are there already.
pub fn checks<'a>(
    compiled: &'a CompiledConstraints,
    partial: PartialInstance<'a>,
    situation: &'a Situation,
    first_new: usize,
) -> Vec<CellCheck<'a>> {
    let width = compiled.schema.tables[situation.table].columns.len();
    let moved = |columns: &[ColumnId], offset: usize| -> Vec<ColumnId> {
        columns
            .iter()
            .map(|column| (column.index() + offset).into())
            .collect()
    };
    let has_rows = !partial.data.tables[situation.table].is_empty();
    let mut all: Vec<CellCheck> = Vec::new();
    for condition in &situation.conditions {
        all.push(CellCheck {
            test: CellCondition::Asked(condition),
            offset: 0,
            cells: condition.columns(),
        });
    }
    for row in first_new..situation.rows {
        let offset = row * width;
        for ban in &partial.bans[situation.table] {
            all.push(CellCheck {
                test: CellCondition::Unbanned(ban),
                offset,
                cells: moved(&ban.columns(), offset),
            });
        }
        for (position, requirement) in compiled.requirements[situation.table].iter().enumerate() {
            let is_waived = requirement.source.is_some() && requirement.source == situation.waived;
            let cells = || moved(&requirement.columns, offset);
            let test = match &requirement.demand {
                Demand::Apart(clash) if row > first_new && !is_waived => {
                    let both = [requirement.columns.clone(), cells()].concat();
                    all.push(CellCheck {
                        test: CellCondition::ApartWithin(clash),
                        offset: 0,
                        cells: both,
                    });
                    CellCondition::Apart(clash)
                }
                Demand::Apart(clash) => CellCondition::Apart(clash),
                Demand::Row(rule) if !is_waived => CellCondition::Row(rule),
                Demand::Refers(link) if !is_waived => CellCondition::Refers(link, position),
                _ => continue,
            };
            all.extend(
                (has_rows || !matches!(test, CellCondition::Apart(_))).then(|| CellCheck {
                    test,
                    offset,
                    cells: cells(),
                }),
            );
        }
    }
    for absence in &situation.absences {
        let mut cells: Vec<ColumnId> = absence
            .lookup
            .values
            .iter()
            .flat_map(Expr::columns)
            .collect();
        for row in (0..situation.rows).filter(|_| absence.lookup.table == situation.table) {
            cells.extend(
                absence
                    .lookup
                    .terms
                    .iter()
                    .flat_map(|term| moved(&term.expr.columns(), row * width)),
            );
        }
        all.push(CellCheck {
            test: CellCondition::Absent(absence),
            offset: 0,
            cells,
        });
    }
    all
}

fn may_be_untrue(truth: Result<Option<bool>, Halt>) -> bool {
    matches!(truth, Ok(None | Some(false)) | Err(Halt::Open))
}

impl CellCheck<'_> {
    /// Whether it fails only because other rows have taken the values.
    pub fn is_about_others(&self) -> bool {
        matches!(
            self.test,
            CellCondition::Apart(_) | CellCondition::Absent(_) | CellCondition::Unbanned(_)
        )
    }

    /// False only if no values for the open cells can pass.
    pub fn passes(
        &self,
        schema: &Schema,
        partial: PartialInstance,
        situation: &Situation,
        cells: &Partial,
    ) -> bool {
        let row = from_offset(cells, self.offset);
        match self.test {
            CellCondition::Asked(condition) => {
                matches!(condition.truth(row), Ok(Some(true)) | Err(Halt::Open))
            }
            CellCondition::Row(rule) => rule.allows(row),
            CellCondition::Apart(clash) => partial.data.tables[situation.table]
                .iter()
                .all(|old| may_be_untrue(clash.truth(&Beside { new: row, old }))),
            CellCondition::ApartWithin(unwanted) | CellCondition::Unbanned(unwanted) => {
                may_be_untrue(unwanted.truth(row))
            }
            CellCondition::Refers(link, position) => match link.needed(schema, row) {
                Ok(Some(key)) => {
                    let is_dead_end = partial
                        .dead_ends
                        .iter()
                        .any(|end| end.requirement == position && end.key == key);
                    !is_dead_end
                        || link.parent.table == situation.table
                            && is_among_new(&link.parent, &key, situation, cells) != Some(false)
                }
                other => matches!(other, Ok(None) | Err(Halt::Open)),
            },
            CellCondition::Absent(Absence { lookup, manner }) => {
                match sought(lookup, schema, row) {
                    Ok(Some(key)) => {
                        let counts_own =
                            lookup.table == situation.table && *manner != Manner::Elsewhere;
                        !(partial.has(lookup, &key)
                            || counts_own
                                && is_among_new(lookup, &key, situation, cells) == Some(true))
                    }
                    other => matches!(other, Ok(None) | Err(Halt::Open)),
                }
            }
        }
    }
}

/// Whether the lookup finds one of the new rows. `None` while that is open.
fn is_among_new(
    lookup: &Lookup,
    key: &[Value],
    situation: &Situation,
    cells: &Partial,
) -> Option<bool> {
    let width = cells.len() / situation.rows;
    let condition = Expr::And(lookup.conditions(key));
    let anywhere = Expr::Or(
        (0..situation.rows)
            .map(|row| condition.shifted(row * width))
            .collect(),
    );
    anywhere.truth(cells).ok().map(|truth| truth == Some(true))
}
