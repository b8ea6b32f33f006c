//! Watches a search give its instances.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use crate::base::cancellation::Stop;
use crate::search::{Batch, CodedInstance, CodedInstances};

#[derive(Clone, Default)]
pub struct Statistics {
    pub by_size: BTreeMap<usize, u64>,
    pub steps: u64,
    pub longest_steps: u64,
    pub longest_time: Duration,
}

/// A search that is measured if there are statistics to fill.
pub(super) struct Measured {
    pub source: Box<dyn CodedInstances + Send>,
    pub statistics: Option<Statistics>,
    /// How long the search took to set up, which counts towards the first delay.
    pub preparation: Duration,
}

impl CodedInstances for Measured {
    fn advance(&mut self) -> Result<bool, Stop> {
        let Some(statistics) = &mut self.statistics else {
            return self.source.advance();
        };
        let start = Instant::now();
        let steps_before = self.source.steps();
        let outcome = self.source.advance();
        statistics.steps = self.source.steps();
        statistics.longest_time = statistics
            .longest_time
            .max(start.elapsed() + std::mem::take(&mut self.preparation));
        statistics.longest_steps = statistics
            .longest_steps
            .max(statistics.steps - steps_before);
        if outcome == Ok(true) {
            *statistics
                .by_size
                .entry(self.source.instance().size())
                .or_default() += 1;
        }
        outcome
    }

    fn instance(&self) -> &CodedInstance {
        self.source.instance()
    }

    fn steps(&self) -> u64 {
        self.source.steps()
    }

    /// A measured search gives its instances one by one.
    fn batch(&mut self) -> Option<Batch<'_>> {
        if self.statistics.is_some() {
            None
        } else {
            self.source.batch()
        }
    }
}
