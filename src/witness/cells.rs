//! Chooses the cells of a situation's rows, so that they show it and fit beside the rows that are there.

use typed_index_collections::ti_vec;

use super::candidates::{OpenCell, TIERS, Tier};
use super::checks::{CellCheck, CellCondition, checks};
use super::compiled::{CompiledConstraints, Demand};
use super::outcome::Effort;
use super::partial::PartialInstance;
use crate::base::cancellation::{Budget, Stop};
use crate::base::graph::components;
use crate::base::ids::{ByColumn, ColumnId, Id};
use crate::model::schema::Generation;
use crate::model::situation::Situation;
use crate::model::value::Value;
use crate::scope::{Candidates, Objection, Partial, RowProblem, RowSearch};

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

struct CellProblem<'a> {
    compiled: &'a CompiledConstraints,
    partial: PartialInstance<'a>,
    situation: &'a Situation,
    start: Start<'a>,
    checks: Vec<CellCheck<'a>>,
    /// For each cell, the positions of the checks that mention it.
    concerning: ByColumn<Vec<usize>>,
    not_null: ByColumn<bool>,
    tries_odd_values: bool,
}

impl<'a> CellProblem<'a> {
    fn open_cell<'s>(&'s self, cell: ColumnId, cells: &'s Partial) -> OpenCell<'a, 's> {
        OpenCell {
            compiled: self.compiled,
            partial: self.partial,
            id: self.compiled.locate(self.situation.table, cell).0,
            cell,
            cells,
            checks: self.concerning[cell]
                .iter()
                .map(|&position| &self.checks[position])
                .collect(),
        }
    }

    fn passes(&self, check: &CellCheck, cells: &Partial) -> bool {
        check.passes(&self.compiled.schema, self.partial, self.situation, cells)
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
    fn order(&self, cells: &Partial) -> Vec<ColumnId> {
        let table = &self.compiled.schema.tables[self.situation.table];
        let asked = self.situation.cells();
        let refers_within = |cell: ColumnId| {
            let mut checks = self.concerning[cell]
                .iter()
                .map(|&position| &self.checks[position].test);
            checks.any(|test| matches!(test, CellCondition::Refers(link, _) if link.parent.table == self.situation.table))
        };
        // The others give way to those that are wished for.
        let is_wished = |cell: ColumnId| matches!(self.start, Start::Near(cells) if cells[cell.index()].is_some());
        let mut parts = components(cells.len(), self.checks.iter().map(|check| &check.cells));
        for part in &mut parts {
            part.retain(|cell| cells[*cell].is_none());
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
}

impl RowProblem for CellProblem<'_> {
    fn candidates(&self, cell: ColumnId, sort: usize, cells: &Partial) -> Option<Candidates<'_>> {
        let tier = *TIERS.get(sort)?;
        if tier == Tier::Odd && !self.tries_odd_values {
            return None;
        }
        let near = match self.start {
            Start::Near(wished) if sort == 0 => wished[cell.index()].clone(),
            _ => None,
        };
        let open = self.open_cell(cell, cells);
        let is_crowded = open
            .checks
            .iter()
            .any(|check| matches!(check.test, CellCondition::Apart(_)));
        let patience = match tier {
            Tier::Plain | Tier::Remote if is_crowded => {
                BREADTH + self.partial.data.tables[self.situation.table].len()
            }
            Tier::Plain | Tier::Remote => BREADTH,
            _ => usize::MAX,
        };
        let values = near.into_iter().chain(open.candidates(tier));
        Some(Candidates {
            values: Box::new(values.filter_map(move |value| self.admitted(cell, value))),
            patience,
        })
    }

    fn objection(&self, cell: ColumnId, cells: &Partial) -> Option<Objection<'_>> {
        let mut checks = self.concerning[cell]
            .iter()
            .map(|&position| &self.checks[position]);
        let failed = checks.find(|check| !self.passes(check, cells))?;
        Some(Objection {
            cells: &failed.cells,
            is_of_others: failed.is_about_others(),
        })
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
    let mut problem = CellProblem {
        compiled,
        partial,
        situation,
        start,
        checks,
        concerning,
        not_null,
        tries_odd_values: false,
    };
    let is_decided = |check: &&CellCheck| check.cells.iter().all(|&cell| cells[cell].is_some());
    if !problem
        .checks
        .iter()
        .filter(is_decided)
        .all(|check| problem.passes(check, &cells))
    {
        return Ok(None);
    }
    let mut order = problem.order(&cells);
    // A rule may compute one column from others, and nothing says which, so the last round goes backwards.
    for round in 0..if effort == Effort::Quick { 1 } else { 3 } {
        let steps = STEPS_FOR_EACH_CELL * (cells.len() as u64 + 8)
            + if round > 0 { STEPS_FOR_ODD_VALUES } else { 0 };
        problem.tries_odd_values =
            round > 0 || matches!(start, Start::Near(_)) && effort == Effort::Thorough;
        if round == 2 {
            order.reverse();
        }
        let mut search = RowSearch {
            problem: &problem,
            cells: cells.clone(),
            steps_left: steps,
        };
        let is_filled = search.fill(&order);
        budget.spend(steps - search.steps_left + cells.len() as u64)?;
        if is_filled {
            return Ok(Some(search.cells.into_iter().flatten().collect()));
        }
    }
    Ok(None)
}
