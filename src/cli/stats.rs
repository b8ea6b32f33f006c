//! `--stats`: watches a search give its instances.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use crate::base::text::{joined, readable};
use crate::base::watch::Stop;
use crate::search::{Instance, Instances};

pub struct Watched<'a> {
    source: &'a mut dyn Instances,
    by_size: BTreeMap<usize, u64>,
    longest_steps: u64,
    longest_time: Duration,
    /// The first delay counts from here, so that it includes the search's preparation.
    prepared_since: Option<Instant>,
}

impl<'a> Watched<'a> {
    pub fn new(source: &'a mut dyn Instances, prepared_since: Instant) -> Self {
        Watched {
            source,
            by_size: BTreeMap::new(),
            longest_steps: 0,
            longest_time: Duration::ZERO,
            prepared_since: Some(prepared_since),
        }
    }

    pub fn report(&self) -> String {
        let sizes =
            joined(self.by_size.iter().map(|(size, count)| format!("  size {size}: {}\n", readable(count))), "");
        format!(
            "instances: {}\n{sizes}search steps: {}\nlongest delay: {} steps, {:.3} ms\n",
            readable(self.by_size.values().sum::<u64>()),
            readable(self.steps()),
            readable(self.longest_steps),
            self.longest_time.as_secs_f64() * 1e3,
        )
    }
}

impl Instances for Watched<'_> {
    fn advance(&mut self) -> Result<bool, Stop> {
        let start = self.prepared_since.take().unwrap_or_else(Instant::now);
        let steps = self.steps();
        let outcome = self.source.advance();
        self.longest_time = self.longest_time.max(start.elapsed());
        self.longest_steps = self.longest_steps.max(self.steps() - steps);
        if outcome == Ok(true) {
            *self.by_size.entry(self.instance().sizes().sum()).or_default() += 1;
        }
        outcome
    }

    fn instance(&self) -> &Instance {
        self.source.instance()
    }

    fn steps(&self) -> u64 {
        self.source.steps()
    }
}
