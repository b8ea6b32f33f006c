//! Finds the current cell's next acceptable value.

use rand::RngExt;

use super::blame::{BrokenAtom, Reason, Rejection};
use super::{Cell, IndexEntry, Mode, Solver};
use crate::base::cancellation::{Budget, Stop};
use crate::base::ids::{Id, RowId};
use crate::search::judge::{Judge, Spot};
use crate::search::plan::{CellTest, SearchPlan};
use crate::search::{Code, NULL, Symmetry, projected};

impl Solver {
    /// Prepares the current cell, and returns its first code to try.
    pub(super) fn enter(&mut self) -> Code {
        let mut cell = self.cells[self.at];
        let spot = cell.spot;
        if let Some(previous) = cell
            .previous_in_class
            .map(|previous| &self.cells[previous as usize])
        {
            cell.fresh = previous.fresh.max(self.code(previous.spot).wrapping_add(1));
        }
        cell.is_tied = if spot.step == 0 {
            spot.row != RowId::first() && !self.is_random()
        } else {
            let before = &self.cells[self.at - 1];
            before.is_tied && Some(self.code(before.spot)) == self.code_above(before.spot)
        };
        let column = &self.plan.problem.tables[spot.table].columns[self.column_id(spot)];
        if let Mode::Random(rng) = &mut self.mode
            && column.derived.is_none()
            && column.codes.count() > 0
        {
            let is_null = column.nullable && rng.random_range(0..column.size().min(8)) == 0;
            cell.start = if is_null {
                NULL
            } else {
                column.codes.random(rng)
            };
        }
        self.cells[self.at] = Cell {
            has_wrapped: false,
            ..cell
        };
        self.settled = self.settled.min(self.at);
        cell.start
    }

    /// Gives the current cell its first acceptable code from `from` on.
    pub(super) fn choose(
        &mut self,
        plan: &SearchPlan,
        mut from: Option<Code>,
        budget: &mut Budget,
    ) -> Result<bool, Stop> {
        self.undo(self.at);
        loop {
            let cell = self.cells[self.at];
            let code = self
                .candidate(plan, from)
                .filter(|&code| !cell.has_wrapped || code < cell.start);
            let Some(code) = code else {
                if cell.start == 0 || cell.has_wrapped {
                    return Ok(false);
                }
                from = Some(0);
                self.cells[self.at].has_wrapped = true;
                continue;
            };
            budget.spend(plan.tables[cell.spot.table].steps[cell.spot.step].cost)?;
            let Err(rejection) = self.examine(plan, code) else {
                self.index_row(plan);
                return Ok(true);
            };
            debug_assert!(
                rejection.next.is_none_or(|next| next > code),
                "a refusal moves forward"
            );
            from = self.next_unlike(code, rejection.next);
        }
    }

    /// Puts the row into the indexes whose last column the current cell is.
    fn index_row(&mut self, plan: &SearchPlan) {
        let spot = self.cells[self.at].spot;
        let row = self.store.instance.row(spot.table, spot.row);
        for &index in &plan.tables[spot.table].steps[spot.step].indexes {
            let layout = &plan.indexes[index];
            if layout.holds(row) {
                let held = &mut self.store.indexes[index];
                let position = layout.seek(held, &self.store.instance, row, &layout.columns);
                held.insert(position, spot.row);
                self.trail.push(IndexEntry {
                    cell: self.at,
                    index,
                    position,
                });
            }
        }
    }

    pub(super) fn earlier_in_class(&self) -> impl Iterator<Item = usize> {
        let previous = |cell: &usize| {
            self.cells[*cell]
                .previous_in_class
                .map(|previous| previous as usize)
        };
        std::iter::successors(previous(&self.at), previous)
    }

    /// Moves `next` past the codes that must fare as `code` does in the current cell, given the earlier cells.
    pub(super) fn next_unlike(&self, code: Code, next: Option<Code>) -> Option<Code> {
        let cell = &self.cells[self.at];
        let skipped_to = match self.symmetry(cell.spot) {
            Symmetry::Exchange if code >= cell.fresh => NULL,
            // With room for all cells below it, a value can stand for all others up to the next that is marked.
            Symmetry::Order { cuts, cells } if code > *cells => {
                let used = || {
                    self.earlier_in_class()
                        .map(|earlier| self.code(self.cells[earlier].spot))
                };
                let marks = || cuts.iter().copied().chain(used());
                let has_room = marks().all(|mark| mark > code || code - mark > *cells);
                if has_room {
                    marks().filter(|&mark| mark > code).fold(NULL, Code::min)
                } else {
                    0
                }
            }
            _ => 0,
        };
        next.map(|next| next.max(skipped_to))
    }

    /// The current cell's first code from `from` on, tested or not.
    pub(super) fn candidate(&self, plan: &SearchPlan, from: Option<Code>) -> Option<Code> {
        let from = from?;
        let spot = self.cells[self.at].spot;
        let column = self.column_at(spot);
        let Some(derivation) = &column.derived else {
            return column.first_from(from);
        };
        let inputs = projected(
            self.store.instance.row(spot.table, spot.row),
            &derivation.inputs,
        );
        plan.problem
            .oracle
            .derive(derivation.term, &inputs)
            .filter(|&code| code >= from)
    }

    /// Writes the code to the current cell and tests it.
    pub(super) fn examine(&mut self, plan: &SearchPlan, code: Code) -> Result<(), Rejection> {
        let spot = self.cells[self.at].spot;
        let table = &plan.tables[spot.table];
        let step = &table.steps[spot.step];
        self.store.instance.row_mut(spot.table, spot.row)[step.column] = code;
        if spot.step < table.identity && !self.is_random() {
            self.keeps_order(plan, code)?;
        }
        self.forget_broken(self.at);
        for (position, planned) in step.tests.iter().enumerate() {
            let row = self.store.instance.row(spot.table, spot.row);
            let judge = Judge {
                plan,
                store: &self.store,
                spot,
                column: step.column,
                row,
            };
            let Err(refusal) = judge.test(&planned.test) else {
                continue;
            };
            let Some(atom) = planned.atom else {
                let reason = Reason::Test {
                    test: position,
                    other_row: refusal.other_row,
                };
                return Err(Rejection {
                    reason,
                    next: refusal.next,
                });
            };
            if !self.survives_broken_atom(atom, &planned.test, refusal.other_row) {
                let blame = self
                    .broken
                    .iter()
                    .flat_map(|broken| &broken.blame)
                    .copied()
                    .collect();
                return Err(Rejection {
                    reason: Reason::Disjunction(blame),
                    next: code.checked_add(1),
                });
            }
        }
        Ok(())
    }

    /// Notes that an atom no longer holds, and says whether the table's disjunctions still do.
    fn survives_broken_atom(
        &mut self,
        atom: usize,
        test: &CellTest,
        other_row: Option<RowId>,
    ) -> bool {
        if self.is_broken(atom) {
            return true;
        }
        let mut blame = Vec::new();
        self.blame_test(test, other_row, &mut blame);
        self.broken.push(BrokenAtom {
            atom,
            cell: Some(self.at),
            blame,
        });
        let table = &self.plan.tables[self.cells[self.at].spot.table];
        table
            .disjunctions
            .iter()
            .all(|tree| tree.holds(&|atom| self.is_broken(atom)))
    }

    fn is_broken(&self, atom: usize) -> bool {
        self.broken.iter().any(|broken| broken.atom == atom)
    }

    /// The row must come after the one above, and leave enough identities for those below.
    fn keeps_order(&self, plan: &SearchPlan, code: Code) -> Result<(), Rejection> {
        let Cell { spot, is_tied, .. } = self.cells[self.at];
        let table = &plan.tables[spot.table];
        if is_tied && let Some(above) = self.code_above(spot) {
            let least = above.checked_add(Code::from(spot.step + 1 == table.identity));
            if least.is_none_or(|least| code < least) {
                return Err(Rejection {
                    reason: Reason::Order,
                    next: least,
                });
            }
        }
        if self.leaves_room(plan, spot) {
            Ok(())
        } else {
            Err(Rejection {
                reason: Reason::Order,
                next: None,
            })
        }
    }

    /// Whether there are as many identities from this row's on as there are rows from this one on.
    fn leaves_room(&self, plan: &SearchPlan, spot: Spot) -> bool {
        let steps = &plan.tables[spot.table].steps;
        let needed = (self.store.instance.len(spot.table) - spot.row.index()) as u128;
        let row = self.store.instance.row(spot.table, spot.row);
        let mut room = steps[spot.step].later_identities;
        for step in steps[..=spot.step].iter().rev() {
            if room >= needed {
                return true;
            }
            let column = &plan.problem.tables[spot.table].columns[step.column];
            if column.derived.is_none() && row[step.column] != NULL {
                let above = column.size() - column.codes.rank(row[step.column]) - 1;
                room = room.saturating_add(above.saturating_mul(step.later_identities));
            }
        }
        room >= needed
    }
}
