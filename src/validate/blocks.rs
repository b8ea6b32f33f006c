//! One pass over a CSV file, in which each thread parses and judges blocks of its own. Rows go by their lines.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Mutex, PoisonError};

use super::probe::Probes;
use crate::base::cancellation::Cancellation;
use crate::base::error::{Error, Result};
use crate::base::parallel::{STACK_BYTES, cores};
use crate::data::{Block, BlockRows, NextBlock, Place};

/// Each has its own logs, and one file cannot feed more.
const MOST_THREADS: usize = 8;

struct Pass<'a> {
    file: &'a dyn BlockRows,
    next_block: Mutex<NextBlock<'a>>,
    rows: AtomicU64,
    has_failed: AtomicBool,
    cancellation: &'a Cancellation,
}

/// With the first line of its block, so that the earliest can be told.
type Failure = (u64, Error);

impl Pass<'_> {
    /// False at the end.
    fn judge_next(&self, block: &mut Block, probes: &mut Probes) -> Result<bool> {
        self.cancellation.poll()?;
        if self.has_failed.load(Ordering::Relaxed)
            || !self
                .next_block
                .lock()
                .unwrap_or_else(PoisonError::into_inner)(block)?
        {
            return Ok(false);
        }
        let mut rows = 0;
        let mut see = |line, values: &mut _| {
            rows += 1;
            probes
                .see(line, Place::Line(line), values)
                .map(ControlFlow::Continue)
        };
        let flow = self.file.read(block, &mut |_| true, &mut see);
        probes.pause();
        self.rows.fetch_add(rows, Ordering::Relaxed);
        Ok(flow?.is_continue())
    }

    /// Judges up to so many blocks, and says whether more may be left.
    fn judge(
        &self,
        most: usize,
        probes: &mut Probes,
        progress: &mut dyn FnMut(u64),
    ) -> Result<bool, Failure> {
        let mut block = Block::default();
        for _ in 0..most {
            let outcome = self
                .judge_next(&mut block, probes)
                .inspect_err(|_| self.has_failed.store(true, Ordering::Relaxed));
            if !outcome.map_err(|error| (block.lines.start, error))? {
                return Ok(false);
            }
            progress(self.rows.load(Ordering::Relaxed));
        }
        Ok(true)
    }
}

/// Returns the number of rows.
pub fn scan_blocks(
    file: &dyn BlockRows,
    probes: &mut Probes,
    cancellation: &Cancellation,
    progress: &mut dyn FnMut(u64),
) -> Result<u64> {
    let pass = Pass {
        file,
        next_block: Mutex::new(file.blocks()?),
        rows: AtomicU64::new(0),
        has_failed: AtomicBool::new(false),
        cancellation,
    };
    let blank = probes.clone();
    // A short file is not worth a thread.
    let is_long = pass
        .judge(1, probes, progress)
        .map_err(|(_, error)| error)?;
    let help = || {
        let mut own = blank.clone();
        pass.judge(usize::MAX, &mut own, &mut |_| {}).map(|_| own)
    };
    let mut failures = Vec::new();
    std::thread::scope(|threads| {
        let start = |_| {
            std::thread::Builder::new()
                .stack_size(STACK_BYTES)
                .spawn_scoped(threads, help)
                .ok()
        };
        let helpers: Vec<_> = (1..cores().min(MOST_THREADS))
            .filter(|_| is_long)
            .filter_map(start)
            .collect();
        failures.extend(pass.judge(usize::MAX, probes, progress).err());
        for helper in helpers {
            match helper
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            {
                Ok(own) => probes.absorb(own),
                Err(failure) => failures.push(failure),
            }
        }
    });
    failures
        .into_iter()
        .min_by_key(|(line, _)| *line)
        .map_or(Ok(pass.rows.into_inner()), |(_, error)| Err(error))
}
