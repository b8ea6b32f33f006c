//! Works out which earlier choices a failure rests on, and returns to the latest of them.

use std::collections::BTreeSet;

use super::blame::{Blame, Conflict, Reason};
use super::{Solver, State};
use crate::base::cancellation::{Budget, Stop};
use crate::base::ids::{ColumnId, Id, RowId, Sizes, TableId};
use crate::search::judge::Spot;
use crate::search::plan::{CellTest, ParentLink, SearchPlan};
use crate::search::sizes::{Nogood, TableSize};

impl Solver {
    /// Says that the rows found leave no way to fill a further table, which refers to them.
    pub fn reject(&mut self, child: TableId) {
        debug_assert_eq!(self.at, self.cells.len(), "every open cell has a value");
        let mut blame = vec![Blame::Rows(child)];
        for link in self.plan.links.iter().filter(|link| link.child == child) {
            self.blame_parents(link, &mut blame);
        }
        self.jump(blame);
    }

    /// Once exhausted without an instance: which of these sizes are to blame.
    pub fn nogood(&self, sizes: &Sizes) -> Option<Nogood> {
        let State::Exhausted(Some(blame)) = &self.state else {
            return None;
        };
        let mut nogood = Nogood::default();
        for &part in blame {
            match part {
                Blame::Rows(table) => nogood.at_least.push(TableSize {
                    table,
                    rows: sizes[table],
                }),
                Blame::NoMoreRows(table) => nogood.at_most.push(TableSize {
                    table,
                    rows: sizes[table],
                }),
                Blame::Cell(_) => {}
            }
        }
        Some(nogood)
    }

    /// Leaves a cell that has no value left.
    pub(super) fn back_out(&mut self, plan: &SearchPlan, budget: &mut Budget) -> Result<(), Stop> {
        if self.at < self.settled {
            match self.at.checked_sub(1) {
                Some(previous) => self.pass_over(previous),
                None => self.state = State::Exhausted(None),
            }
            return Ok(());
        }
        let reasons = self.reasons_for_failing(plan, budget)?;
        let conflict = self.conflicts.pop_if(|conflict| conflict.cell == self.at);
        let mut blame = conflict.map_or(Vec::new(), |conflict| conflict.blame);
        self.blame_cell(reasons, &mut blame);
        budget.spend(blame.len() as u64 / 16)?;
        blame.retain(|&part| part != Blame::Cell(self.at));
        self.jump(blame);
        Ok(())
    }

    /// Goes through the current cell's values a second time, because most cells never need their reasons.
    fn reasons_for_failing(
        &mut self,
        plan: &SearchPlan,
        budget: &mut Budget,
    ) -> Result<BTreeSet<Reason>, Stop> {
        let spot = self.cells[self.at].spot;
        let mut reasons = BTreeSet::new();
        let mut from = Some(0);
        while let Some(code) = self.candidate(plan, from) {
            budget.spend(plan.tables[spot.table].steps[spot.step].cost)?;
            let mut next = code.checked_add(1);
            if let Err(rejection) = self.examine(plan, code) {
                reasons.insert(rejection.reason);
                next = rejection.next;
            }
            from = self.next_unlike(code, next);
            if from != next && self.candidate(plan, from) != self.candidate(plan, next) {
                reasons.insert(Reason::Symmetry);
            }
        }
        Ok(reasons)
    }

    /// Returns to the latest cell that is to blame, which inherits the rest of the blame.
    fn jump(&mut self, mut blame: Vec<Blame>) {
        blame.sort_unstable();
        blame.dedup();
        let Some(&Blame::Cell(culprit)) = blame.last() else {
            self.state = State::Exhausted((!self.has_found).then_some(blame));
            return;
        };
        debug_assert!(culprit < self.at, "a conflict names only earlier cells");
        blame.pop();
        self.retreat(culprit, true);
        if culprit < self.settled {
            return;
        }
        match self.conflicts.last_mut() {
            Some(known) if known.cell == culprit => {
                known.blame.extend(blame);
                known.blame.sort();
                known.blame.dedup();
            }
            _ => self.conflicts.push(Conflict {
                cell: culprit,
                blame,
            }),
        }
    }

    /// Adds the open cells of a row, as far as they are chosen.
    fn blame_row(&self, table: TableId, row: RowId, columns: &[ColumnId], blame: &mut Vec<Blame>) {
        let plan = &self.plan.tables[table];
        let Some(open_row) = row.index().checked_sub(self.store.fixed[table]) else {
            return;
        };
        for &column in columns {
            let cell = self.first_cell[table] + open_row * plan.steps.len() + plan.step_of[column];
            if cell <= self.at {
                blame.push(Blame::Cell(cell));
            }
        }
    }

    fn blame_table(&self, table: TableId, columns: &[ColumnId], blame: &mut Vec<Blame>) {
        for row in RowId::range(self.store.fixed[table]..self.store.instance.len(table)) {
            self.blame_row(table, row, columns, blame);
        }
    }

    fn blame_parents(&self, link: &ParentLink, blame: &mut Vec<Blame>) {
        blame.push(Blame::NoMoreRows(link.parent));
        self.blame_table(link.parent, &link.targets, blame);
    }

    pub(super) fn blame_test(
        &self,
        test: &CellTest,
        other_row: Option<RowId>,
        blame: &mut Vec<Blame>,
    ) {
        let Spot { table, row, .. } = self.cells[self.at].spot;
        match test {
            CellTest::Row(rule) => self.blame_row(table, row, &rule.inputs, blame),
            CellTest::Pair { rule, .. } => match other_row {
                Some(other) => {
                    let columns = rule.columns();
                    self.blame_row(table, row, &columns, blame);
                    self.blame_row(table, other, &columns, blame);
                }
                None => self.blame_table(table, &rule.columns(), blame),
            },
            CellTest::Parent { link, .. } => {
                let link = &self.plan.links[*link];
                self.blame_row(table, row, &link.columns, blame);
                self.blame_parents(link, blame);
            }
            CellTest::PendingParents { link } => {
                let link = &self.plan.links[*link];
                self.blame_table(link.child, &link.columns, blame);
                self.blame_parents(link, blame);
            }
        }
    }

    fn blame_cell(&self, reasons: BTreeSet<Reason>, blame: &mut Vec<Blame>) {
        let cell = &self.cells[self.at];
        let Spot { table, row, step } = cell.spot;
        let steps = &self.plan.tables[table].steps;
        blame.push(Blame::Rows(table));
        if let Some(derivation) = &self.column_at(cell.spot).derived {
            self.blame_row(table, row, &derivation.inputs, blame);
        }
        for reason in reasons {
            match reason {
                Reason::Symmetry => blame.extend(self.earlier_in_class().map(Blame::Cell)),
                Reason::Order => {
                    let so_far: Vec<ColumnId> =
                        steps[..=step].iter().map(|step| step.column).collect();
                    if let Some(above) = row.previous().filter(|_| cell.is_tied) {
                        self.blame_row(table, above, &so_far, blame);
                    }
                    self.blame_row(table, row, &so_far, blame);
                }
                Reason::Test { test, other_row } => {
                    self.blame_test(&steps[step].tests[test].test, other_row, blame)
                }
                Reason::Disjunction(causes) => blame.extend(causes),
            }
        }
    }
}
