//! Queries run by fdenum itself, with the meaning of their dialect.

use std::sync::Arc;

use super::rows::{Engine, FailureKind, QueryFailure, ResultRows, Run};
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::error::{Origin, Result};
use crate::model::dataset::Dataset;
use crate::model::interpret::{Machine, Trouble};
use crate::model::query::Plan;
use crate::model::value::{DAY, MINUTE, Moment};

const STEPS: u64 = 100_000;

#[derive(Clone)]
pub struct Interpreted {
    pub plans: Arc<[(Origin, Plan)]>,
    pub now: Moment,
    pub cancellation: Cancellation,
}

impl Engine for Interpreted {
    fn run(&mut self, data: &Dataset, run: Run) -> Result<Result<Vec<ResultRows>, QueryFailure>> {
        // A difference that holds only in this very second is none that anybody can see.
        let is_last_of_day = (self.now.0 + MINUTE) % DAY == 0;
        let step = if is_last_of_day { -MINUTE } else { MINUTE };
        let now = Moment(self.now.0 + (run.order % 2) as i64 * step);
        let mut results = Vec::new();
        for (origin, plan) in &*self.plans {
            let budget = self
                .cancellation
                .allowing(if run.is_bounded { STEPS } else { u64::MAX });
            let (kind, why) = match Machine::new(plan, data, now, run.order, budget).run() {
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
