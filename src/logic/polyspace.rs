//! The paper's Algorithm 4: for each size, walk the teams in lexicographic order, keeping only the current one.

use std::ops::RangeInclusive;

use super::reduced::{Assignment, Reduced, Teams};
use crate::base::cancellation::{Budget, Stop};

pub struct Polyspace {
    formula: Reduced,
    /// The size being listed and those after it.
    sizes: RangeInclusive<usize>,
    /// All of it but perhaps the last assignment satisfies the formula. Empty between sizes.
    team: Vec<Assignment>,
    has_found: bool,
}

impl Polyspace {
    pub fn new(formula: Reduced, sizes: RangeInclusive<usize>) -> Self {
        Polyspace {
            formula,
            sizes,
            team: Vec::new(),
            has_found: false,
        }
    }

    /// Replaces the last assignment by its successor, dropping those that have none.
    fn move_on(&mut self) {
        let last = (1 << self.formula.variables) - 1;
        self.team.pop_if(|assignment| *assignment == last);
        if let Some(assignment) = self.team.last_mut() {
            *assignment += 1;
        }
        if self.team.is_empty() {
            // The logic is downward closed, so a size without a team is the last.
            let next = if std::mem::take(&mut self.has_found) {
                self.sizes.start() + 1
            } else {
                usize::MAX
            };
            self.sizes = next..=*self.sizes.end();
        }
    }
}

impl Teams for Polyspace {
    fn next(&mut self, budget: &mut Budget) -> Result<Option<&[Assignment]>, Stop> {
        if !self.team.is_empty() {
            self.move_on();
        }
        while !self.sizes.is_empty() {
            if self.team.is_empty() {
                self.team.push(0);
            }
            budget.spend(self.team.len() as u64)?;
            let newest = self.team[self.team.len() - 1];
            let satisfies = self
                .team
                .iter()
                .all(|&other| self.formula.allows(other ^ newest));
            if satisfies && self.team.len() == *self.sizes.start() {
                self.has_found = true;
                return Ok(Some(&self.team));
            } else if satisfies && newest + 1 < 1 << self.formula.variables {
                self.team.push(newest + 1);
            } else {
                self.move_on();
            }
        }
        Ok(None)
    }
}
