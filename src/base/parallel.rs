//! Independent jobs on all cores.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};

pub const STACK_BYTES: usize = 64 << 20;

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, |cores| cores.get().min(32))
}

/// It is not generic, so that the code for threads is compiled once.
fn share_out(jobs: usize, work: &(dyn Fn(usize) + Sync)) {
    let next = AtomicUsize::new(0);
    let take_jobs = || {
        std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
            .take_while(|&number| number < jobs)
            .for_each(work);
    };
    std::thread::scope(|scope| {
        for _ in 1..cores().min(jobs) {
            _ = std::thread::Builder::new()
                .stack_size(STACK_BYTES)
                .spawn_scoped(scope, take_jobs);
        }
        take_jobs();
    });
}

/// The results in the order of the jobs. The caller's thread does all the work if no other can be started.
pub fn map_in_parallel<J: Sync, R: Send>(jobs: &[J], work: impl Fn(&J) -> R + Sync) -> Vec<R> {
    let places: Vec<Mutex<Option<R>>> = jobs.iter().map(|_| Mutex::new(None)).collect();
    share_out(jobs.len(), &|number| {
        let result = work(&jobs[number]);
        *places[number]
            .lock()
            .unwrap_or_else(PoisonError::into_inner) = Some(result);
    });
    let result =
        |place: Mutex<Option<R>>| place.into_inner().unwrap_or_else(PoisonError::into_inner);
    places.into_iter().filter_map(result).collect()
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
