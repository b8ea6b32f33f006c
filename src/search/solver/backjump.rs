//! Works out which earlier choices a failure rests on, and returns to the latest of them.

use std::collections::BTreeSet;

use super::{Solver, State};
use crate::base::watch::{Meter, Stop};
use crate::search::judge::Spot;
use crate::search::plan::{CellTest, Link, Plan};
use crate::search::sizes::Nogood;

/// What a failure rests on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Blame {
    /// That a table has at least as many rows as it has.
    Rows(usize),
    /// That a table has no more rows than it has.
    NoMoreRows(usize),
    Cell(usize),
}

/// Why one value was refused.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    Order,
    /// It was not tried, because it is like one that was.
    Symmetry,
    Test {
        test: usize,
        other_row: Option<usize>,
    },
    Disjunction(Vec<Blame>),
}

impl Solver {
    /// Says that the rows found leave no way to fill a further table, which refers to them.
    pub fn reject(&mut self, child: usize) {
        let mut blame = vec![Blame::Rows(child)];
        for link in self.plan.links.iter().filter(|link| link.child == child) {
            self.blame_parents(link, usize::MAX, &mut blame);
        }
        self.jump(blame);
    }

    /// Once exhausted without an instance: which sizes are to blame.
    pub fn nogood(&self, rows: impl Fn(usize) -> usize) -> Option<Nogood> {
        let State::Exhausted(Some(blame)) = &self.state else { return None };
        let mut nogood = Nogood::default();
        for &part in blame {
            match part {
                Blame::Rows(table) => nogood.at_least.push((table, rows(table))),
                Blame::NoMoreRows(table) => nogood.at_most.push((table, rows(table))),
                Blame::Cell(_) => {}
            }
        }
        Some(nogood)
    }

    /// Leaves a cell that has no value left.
    pub(super) fn back_out(&mut self, plan: &Plan, meter: &mut Meter) -> Result<(), Stop> {
        if self.at < self.settled {
            match self.at.checked_sub(1) {
                Some(previous) => self.pass_over(previous),
                None => self.state = State::Exhausted(None),
            }
            return Ok(());
        }
        // Reasons are gathered only now, in a second round, because most cells never need them.
        let mut reasons = BTreeSet::new();
        let mut from = Some(0);
        let spot = self.cells[self.at].spot;
        while let Some(code) = self.candidate(plan, from) {
            meter.spend(plan.tables[spot.table].steps[spot.step].cost)?;
            let mut next = code.checked_add(1);
            if let Err((reason, hint)) = self.examine(plan, code) {
                reasons.insert(reason);
                next = hint;
            }
            from = self.next_unlike(code, next);
            if from != next && self.candidate(plan, from) != self.candidate(plan, next) {
                reasons.insert(Reason::Symmetry);
            }
        }
        let mut blame = self.conflicts.pop_if(|(owner, _)| *owner == self.at).map_or(Vec::new(), |(_, blame)| blame);
        self.blame_cell(reasons, &mut blame);
        meter.spend(blame.len() as u64 / 16)?;
        blame.retain(|&part| part != Blame::Cell(self.at));
        self.jump(blame);
        Ok(())
    }

    fn jump(&mut self, mut blame: Vec<Blame>) {
        blame.sort_unstable();
        blame.dedup();
        let Some(&Blame::Cell(culprit)) = blame.last() else {
            self.state = State::Exhausted((!self.has_found).then_some(blame));
            return;
        };
        blame.pop();
        self.retreat(culprit, true);
        match self.conflicts.last_mut() {
            _ if culprit < self.settled => {}
            Some((owner, known)) if *owner == culprit => {
                known.extend(blame);
                known.sort();
                known.dedup();
            }
            _ => self.conflicts.push((culprit, blame)),
        }
    }

    /// Adds the open cells of a row, as far as they are chosen.
    fn blame_row<'a>(
        &self,
        table: usize,
        row: usize,
        columns: impl IntoIterator<Item = &'a usize>,
        limit: usize,
        blame: &mut Vec<Blame>,
    ) {
        let plan = &self.plan.tables[table];
        if let Some(open_row) = row.checked_sub(self.store.fixed[table]) {
            let cells = columns
                .into_iter()
                .map(|&column| self.first_cell[table] + open_row * plan.steps.len() + plan.position[column]);
            blame.extend(cells.filter(|&cell| cell <= limit).map(Blame::Cell));
        }
    }

    fn blame_table(&self, table: usize, columns: &[usize], limit: usize, blame: &mut Vec<Blame>) {
        for row in self.store.fixed[table]..self.store.instance.len(table) {
            self.blame_row(table, row, columns, limit, blame);
        }
    }

    fn blame_parents(&self, link: &Link, limit: usize, blame: &mut Vec<Blame>) {
        blame.push(Blame::NoMoreRows(link.parent));
        self.blame_table(link.parent, &link.targets, limit, blame);
    }

    pub(super) fn blame_test(&self, test: &CellTest, other_row: Option<usize>, blame: &mut Vec<Blame>) {
        let Spot { table, row, .. } = self.cells[self.at].spot;
        match test {
            CellTest::Row(rule) => self.blame_row(table, row, &rule.inputs, self.at, blame),
            CellTest::Pair(rule, _) => match other_row {
                Some(other) => {
                    for row in [row, other] {
                        self.blame_row(table, row, &rule.columns(), self.at, blame);
                    }
                }
                None => self.blame_table(table, &rule.columns(), self.at, blame),
            },
            CellTest::Parent { link, .. } => {
                self.blame_row(table, row, &self.plan.links[*link].columns, self.at, blame);
                self.blame_parents(&self.plan.links[*link], self.at, blame);
            }
            CellTest::PendingParents { link } => {
                let link = &self.plan.links[*link];
                self.blame_table(link.child, &link.columns, self.at, blame);
                self.blame_parents(link, self.at, blame);
            }
        }
    }

    fn blame_cell(&self, reasons: BTreeSet<Reason>, blame: &mut Vec<Blame>) {
        let cell = &self.cells[self.at];
        let Spot { table, row, step } = cell.spot;
        let steps = &self.plan.tables[table].steps;
        blame.push(Blame::Rows(table));
        if let Some(derivation) = &self.plan.problem.tables[table].columns[steps[step].column].derived {
            self.blame_row(table, row, &derivation.inputs, self.at, blame);
        }
        for reason in reasons {
            match reason {
                Reason::Symmetry => blame.extend(self.earlier_in_class().map(Blame::Cell)),
                Reason::Order => {
                    let rows = if cell.is_tied { row - 1..=row } else { row..=row };
                    for row in rows {
                        self.blame_row(table, row, steps[..=step].iter().map(|step| &step.column), self.at, blame);
                    }
                }
                Reason::Test { test, other_row } => self.blame_test(&steps[step].tests[test].0, other_row, blame),
                Reason::Disjunction(causes) => blame.extend(causes),
            }
        }
    }
}
