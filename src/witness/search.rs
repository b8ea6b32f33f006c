//! Chooses the cells of a situation's rows, one after another, with conflict-directed backjumping.
//!
//! The solver does the same with codes. Here a cell's candidates are computed from the cells before it and from the rows
//! that are there, so no list of values has to be fixed beforehand.

use std::collections::BTreeSet;

use typed_index_collections::ti_vec;

use super::candidates::{OpenCell, TIERS, Tier};
use super::checks::{CellCheck, CellTest, checks};
use super::compiled::{CompiledConstraints, Demand};
use super::outcome::Effort;
use super::partial::PartialInstance;
use crate::base::cancellation::{Budget, Stop};
use crate::base::graph::components;
use crate::base::ids::{ByColumn, ColumnId, Id};
use crate::model::schema::Generation;
use crate::model::situation::Situation;
use crate::model::value::Value;

/// Plain values that may fail in a cell before it goes on to other sorts.
const BREADTH: usize = 3;
const STEPS_FOR_EACH_CELL: u64 = 60;
const STEPS_FOR_ODD_VALUES: u64 = 10_000;

#[derive(Clone, Copy)]
pub enum Start<'a> {
    Afresh,
    /// These cells are tried first.
    Near(&'a [Option<Value>]),
    /// The situation's first row is this one of its table.
    Beside(usize),
}

enum Filled {
    All,
    /// These cells have a part in the failure.
    Failed(BTreeSet<ColumnId>),
    GaveUp,
}

struct CellSearch<'a> {
    compiled: &'a CompiledConstraints,
    partial: PartialInstance<'a>,
    situation: &'a Situation,
    start: Start<'a>,
    checks: Vec<CellCheck<'a>>,
    /// For each cell, the positions of the checks that mention it.
    concerning: ByColumn<Vec<usize>>,
    not_null: ByColumn<bool>,
    cells: ByColumn<Option<Value>>,
    tries_odd_values: bool,
    steps_left: u64,
}

impl<'a> CellSearch<'a> {
    fn slot(&self, cell: ColumnId) -> OpenCell<'a, '_> {
        OpenCell {
            compiled: self.compiled,
            partial: self.partial,
            id: self.compiled.locate(self.situation.table, cell).0,
            cell,
            cells: &self.cells,
            checks: self.concerning[cell]
                .iter()
                .map(|&position| &self.checks[position])
                .collect(),
        }
    }

    fn passes(&self, check: &CellCheck) -> bool {
        check.passes(
            &self.compiled.schema,
            self.partial,
            self.situation,
            &self.cells,
        )
    }

    fn admitted(&self, cell: ColumnId, value: Value) -> Option<Value> {
        let (id, _) = self.compiled.locate(self.situation.table, cell);
        let column = self.compiled.schema.column(id);
        match value {
            Value::Null => (!self.not_null[id.column]).then_some(value),
            // MySQL would replace it.
            Value::Int(0) if column.generation == Generation::AutoIncrement => None,
            _ => column.ty.admit(value),
        }
    }

    /// The open cells. Those that checks connect are together, with the situation's first and references to the table last.
    fn order(&self) -> Vec<ColumnId> {
        let table = &self.compiled.schema.tables[self.situation.table];
        let asked = self.situation.cells();
        let refers_within = |cell: ColumnId| {
            let mut checks = self.concerning[cell]
                .iter()
                .map(|&position| &self.checks[position].test);
            checks.any(|test| matches!(test, CellTest::Refers(link, _) if link.parent.table == self.situation.table))
        };
        // The others give way to those that are wished for.
        let is_wished = |cell: ColumnId| matches!(self.start, Start::Near(cells) if cells[cell.index()].is_some());
        let mut parts = components(
            self.cells.len(),
            self.checks.iter().map(|check| &check.cells),
        );
        for part in &mut parts {
            part.retain(|cell| self.cells[*cell].is_none());
            part.sort_by_key(|cell| {
                (
                    asked.binary_search(cell).is_err(),
                    !is_wished(*cell),
                    cell.index() % table.columns.len(),
                )
            });
        }
        parts.sort_by_key(|part| {
            (
                part.iter().any(|&cell| refers_within(cell)),
                part.first()
                    .is_none_or(|cell| asked.binary_search(cell).is_err()),
            )
        });
        parts.concat()
    }

    fn fill(&mut self, open: &[ColumnId]) -> Filled {
        let Some((&cell, rest)) = open.split_first() else {
            return Filled::All;
        };
        let mut blame = BTreeSet::new();
        let mut tried = Vec::new();
        let mut near = if let Start::Near(cells) = self.start {
            cells[cell.index()].clone()
        } else {
            None
        };
        let is_crowded = self.concerning[cell]
            .iter()
            .any(|&position| matches!(self.checks[position].test, CellTest::Apart(_)));
        let breadth = BREADTH
            + if is_crowded {
                self.partial.data.tables[self.situation.table].len()
            } else {
                0
            };
        for tier in TIERS {
            self.cells[cell] = None;
            if tier == Tier::Odd && !self.tries_odd_values {
                break;
            }
            let mut patience = if matches!(tier, Tier::Plain | Tier::Remote) {
                breadth
            } else {
                usize::MAX
            };
            let mut candidates = near
                .take()
                .into_iter()
                .chain(self.slot(cell).candidates(tier));
            while patience > 0
                && let Some(value) = candidates.next()
            {
                let Some(value) = self
                    .admitted(cell, value)
                    .filter(|value| !tried.contains(value))
                else {
                    continue;
                };
                let Some(left) = self.steps_left.checked_sub(1) else {
                    return Filled::GaveUp;
                };
                self.steps_left = left;
                tried.push(value.clone());
                self.cells[cell] = Some(value);
                let mut own_checks = self.concerning[cell]
                    .iter()
                    .map(|&position| &self.checks[position]);
                if let Some(check) = own_checks.find(|check| !self.passes(check)) {
                    blame.extend(&check.cells);
                    patience -= usize::from(!check.is_about_others());
                    continue;
                }
                match self.fill(rest) {
                    Filled::Failed(culprits) if culprits.contains(&cell) => blame.extend(culprits),
                    Filled::All => return Filled::All,
                    elsewhere => {
                        self.cells[cell] = None;
                        return elsewhere;
                    }
                }
                patience -= 1;
            }
        }
        self.cells[cell] = None;
        Filled::Failed(blame)
    }
}

/// The cells of the situation's rows, side by side. Those of generated columns are NULL.
pub fn choose_cells(
    compiled: &CompiledConstraints,
    partial: PartialInstance,
    situation: &Situation,
    effort: Effort,
    start: Start,
    budget: &mut Budget,
) -> Result<Option<Vec<Value>>, Stop> {
    let table = &compiled.schema.tables[situation.table];
    let blank = table
        .columns
        .iter()
        .map(|column| column.is_computed().then_some(Value::Null));
    let mut cells: ByColumn<Option<Value>> = blank
        .cycle()
        .take(situation.rows * table.columns.len())
        .collect();
    if let Start::Beside(row) = start {
        cells
            .iter_mut()
            .zip(&partial.data.tables[situation.table][row])
            .for_each(|(cell, value)| *cell = Some(value.clone()));
    }
    let checks = checks(
        compiled,
        partial,
        situation,
        usize::from(matches!(start, Start::Beside(_))),
    );
    let mut concerning: ByColumn<Vec<usize>> = ti_vec![Vec::new(); cells.len()];
    for (position, check) in checks.iter().enumerate() {
        check
            .cells
            .iter()
            .for_each(|&cell| concerning[cell].push(position));
    }
    let mut not_null: ByColumn<bool> = ti_vec![false; table.columns.len()];
    for requirement in compiled.requirements[situation.table]
        .iter()
        .filter(|own| own.source != situation.waived)
    {
        for &column in requirement
            .columns
            .iter()
            .filter(|_| matches!(requirement.demand, Demand::NotNull))
        {
            not_null[column] = true;
        }
    }
    let mut search = CellSearch {
        compiled,
        partial,
        situation,
        start,
        checks,
        concerning,
        not_null,
        cells: cells.clone(),
        tries_odd_values: false,
        steps_left: 0,
    };
    let is_decided = |check: &&CellCheck| check.cells.iter().all(|&cell| cells[cell].is_some());
    if !search
        .checks
        .iter()
        .filter(is_decided)
        .all(|check| search.passes(check))
    {
        return Ok(None);
    }
    let mut order = search.order();
    // A rule may compute one column from others, and nothing says which, so the last round goes backwards.
    for round in 0..if effort == Effort::Quick { 1 } else { 3 } {
        let steps = STEPS_FOR_EACH_CELL * (cells.len() as u64 + 8)
            + if round > 0 { STEPS_FOR_ODD_VALUES } else { 0 };
        search.cells.clone_from(&cells);
        search.steps_left = steps;
        search.tries_odd_values =
            round > 0 || matches!(start, Start::Near(_)) && effort == Effort::Thorough;
        if round == 2 {
            order.reverse();
        }
        let outcome = search.fill(&order);
        budget.spend(steps - search.steps_left + cells.len() as u64)?;
        if matches!(outcome, Filled::All) {
            return Ok(Some(search.cells.into_iter().flatten().collect()));
        }
    }
    Ok(None)
}
