//! Queries run by fdenum itself, with the meaning of their dialect.

use std::sync::Arc;

use super::rows::{Engine, FailureKind, QueryFailure, ResultRows, Run};
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::error::{Origin, Result};
use crate::model::dataset::Dataset;
use crate::model::interpret::{Machine, Trouble};
use crate::model::query::{Plan, Slot};
use crate::model::value::{DAY, MINUTE, Moment};

const STEPS: u64 = 100_000;

#[derive(Clone)]
pub struct Interpreted {
    pub plans: Arc<[(Origin, Plan)]>,
    pub now: Moment,
    pub cancellation: Cancellation,
}

impl Interpreted {
    pub fn reads_clock(&self) -> bool {
        let mut slots = self.plans.iter().flat_map(|(_, plan)| &plan.slots);
        slots.any(|slot| matches!(slot, Slot::Clock))
    }

    /// The same queries on the same day, if the time matters to them.
    pub fn a_minute_away(&self) -> Option<Interpreted> {
        let is_last_of_day = (self.now.0 + MINUTE) % DAY == 0;
        let step = if is_last_of_day { -MINUTE } else { MINUTE };
        self.reads_clock().then(|| Interpreted {
            now: Moment(self.now.0 + step),
            ..self.clone()
        })
    }
}

impl Engine for Interpreted {
    fn run(&mut self, data: &Dataset, run: Run) -> Result<Result<Vec<ResultRows>, QueryFailure>> {
        let mut results = Vec::new();
        for (origin, plan) in &*self.plans {
            let budget = self
                .cancellation
                .allowing(if run.is_bounded { STEPS } else { u64::MAX });
            let (kind, why) = match Machine::new(plan, data, self.now, run.order, budget).run() {
                Ok(rows) => {
                    results.push(ResultRows {
                        columns: plan.columns.clone(),
                        rows,
                        has_more: false,
                    });
                    continue;
                }
                Err(Trouble::Stopped(Stop::Effort)) => (FailureKind::Slow, "it takes too long"),
                Err(Trouble::Stopped(stop)) => return Err(stop.into()),
                Err(Trouble::Fault | Trouble::AvoidableFault) => (
                    FailureKind::Raises,
                    "the database would raise an error, as on a division by zero",
                ),
                Err(Trouble::Failed(reason)) => (FailureKind::Unknown, reason),
            };
            let what = match kind {
                FailureKind::Raises => "the query fails on an instance",
                _ => "fdenum cannot work out the query's result on an instance",
            };
            return Ok(Err(kind.with(origin.error(format!("{what}: {why}")))));
        }
        Ok(Ok(results))
    }
}
