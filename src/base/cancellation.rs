//! Ends long computations: on a deadline, on request, or after a fixed amount of work.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::time::{Duration, Instant};

/// Why a computation ended before it had its answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Timeout,
    Interrupt,
    /// A [`Budget`]'s allowance ran out. Unlike a timeout, this happens at the same point in every run.
    Effort,
    /// What had to be held did not fit.
    Memory,
    /// An expression could not be computed, so some row may have been left out wrongly.
    Failure(&'static str),
}

impl fmt::Display for Stop {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Stop::Timeout => "the time limit ran out",
            Stop::Interrupt => "interrupted",
            Stop::Effort => "the search gave up",
            Stop::Memory => "the memory limit was reached",
            Stop::Failure(reason) => {
                return write!(
                    f,
                    "a constraint cannot be evaluated on these values, because {reason}"
                );
            }
        })
    }
}

#[derive(Clone, Debug, Default)]
pub struct Cancellation {
    deadline: Option<Instant>,
    interrupt: Arc<AtomicBool>,
    /// Hears, at once and from any thread, of what the user should know before the run ends.
    listener: Option<fn(&str)>,
    /// How many questions the run has answered, for whoever shows its progress.
    answered: Arc<AtomicU64>,
}

impl Cancellation {
    pub fn new(interrupt: Arc<AtomicBool>) -> Self {
        Cancellation {
            interrupt,
            ..Cancellation::default()
        }
    }

    pub fn heard_by(self, listener: fn(&str)) -> Self {
        Cancellation {
            listener: Some(listener),
            ..self
        }
    }

    pub fn note_answer(&self) {
        self.answered.fetch_add(1, Ordering::Relaxed);
    }

    pub fn answered(&self) -> u64 {
        self.answered.load(Ordering::Relaxed)
    }

    pub fn has_listener(&self) -> bool {
        self.listener.is_some()
    }

    pub fn tell(&self, news: &str) {
        if let Some(listener) = self.listener {
            listener(&super::text::printable(news));
        }
    }

    /// The same cancellation, ending at most `time` from now.
    pub fn within(&self, time: Duration) -> Self {
        let deadline = self
            .deadline
            .into_iter()
            .chain(Instant::now().checked_add(time))
            .min();
        Cancellation {
            deadline,
            ..self.clone()
        }
    }

    /// The same cancellation, ending at most `time` from now unless it has a deadline already.
    pub fn or_within(&self, time: Duration) -> Self {
        if self.deadline.is_some() {
            self.clone()
        } else {
            self.within(time)
        }
    }

    /// The same cancellation, ending this much later.
    pub fn extended(&self, time: Duration) -> Self {
        Cancellation {
            deadline: self.deadline.and_then(|own| own.checked_add(time)),
            ..self.clone()
        }
    }

    pub fn poll(&self) -> Result<(), Stop> {
        if self.interrupt.load(Ordering::Relaxed) {
            Err(Stop::Interrupt)
        } else if self
            .deadline
            .is_some_and(|deadline| Instant::now() >= deadline)
        {
            Err(Stop::Timeout)
        } else {
            Ok(())
        }
    }

    pub fn budget(&self) -> Budget {
        self.allowing(u64::MAX)
    }

    pub fn allowing(&self, steps: u64) -> Budget {
        Budget {
            cancellation: self.clone(),
            steps: 0,
            allowance: steps,
            next_poll: 0,
        }
    }
}

/// Counts steps of work, and looks at the clock only now and then.
#[derive(Clone, Debug)]
pub struct Budget {
    cancellation: Cancellation,
    steps: u64,
    allowance: u64,
    next_poll: u64,
}

impl Budget {
    const POLL_INTERVAL: u64 = 4096;

    #[inline]
    pub fn spend(&mut self, steps: u64) -> Result<(), Stop> {
        self.steps = self.steps.saturating_add(steps);
        if self.steps >= self.next_poll {
            self.poll()
        } else {
            Ok(())
        }
    }

    #[cold]
    fn poll(&mut self) -> Result<(), Stop> {
        self.cancellation.poll()?;
        if self.steps >= self.allowance {
            return Err(Stop::Effort);
        }
        self.next_poll = self
            .steps
            .saturating_add(Self::POLL_INTERVAL)
            .min(self.allowance);
        Ok(())
    }

    pub fn left(&self) -> u64 {
        self.allowance.saturating_sub(self.steps)
    }

    pub fn steps(&self) -> u64 {
        self.steps
    }
}

/// Turns a spent allowance into `None`, and lets the other stops through.
pub fn unless_spent<T>(result: Result<T, Stop>) -> Result<Option<T>, Stop> {
    match result {
        Err(Stop::Effort) => Ok(None),
        other => other.map(Some),
    }
}
