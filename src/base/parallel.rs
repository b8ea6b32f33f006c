//! Independent jobs on all cores.

use std::sync::atomic::{AtomicUsize, Ordering};

pub const STACK_BYTES: usize = 64 << 20;

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, |cores| cores.get().min(32))
}

/// The results in the order of the jobs. The caller's thread does all the work if no other can be started.
pub fn map_in_parallel<J: Sync, R: Send>(jobs: &[J], work: impl Fn(&J) -> R + Sync) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let take_jobs = || {
        let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        numbers
            .map_while(|number| Some((number, work(jobs.get(number)?))))
            .collect::<Vec<_>>()
    };
    let mut results = std::thread::scope(|scope| {
        let start = |_| {
            std::thread::Builder::new()
                .stack_size(STACK_BYTES)
                .spawn_scoped(scope, take_jobs)
                .ok()
        };
        let helpers: Vec<_> = (1..cores().min(jobs.len())).filter_map(start).collect();
        let mut results = take_jobs();
        for helper in helpers {
            results.extend(
                helper
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            );
        }
        results
    });
    results.sort_by_key(|(number, _)| *number);
    results.into_iter().map(|(_, result)| result).collect()
}

/// Two jobs at once.
pub fn both<A: Send, B: Send>(first: impl Fn() -> A + Sync, second: impl FnOnce() -> B) -> (A, B) {
    std::thread::scope(|scope| {
        let helper = std::thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn_scoped(scope, &first);
        let own = second();
        let other = match helper {
            Ok(helper) => helper
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => first(),
        };
        (other, own)
    })
}
