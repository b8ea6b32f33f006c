//! Work on all cores whose results come in a fixed order.

use std::sync::mpsc::{channel, sync_channel};

use crate::base::error::{Error, Result};

/// Fills a text for each of the jobs, and hands the texts over in order. A few are in memory at a time.
pub fn in_order(
    jobs: u64,
    fill: &(dyn Fn(u64, &mut Vec<u8>) -> Result<()> + Sync),
    take: &mut dyn FnMut(u64, &[u8]) -> Result<()>,
) -> Result<()> {
    let threads = (crate::base::parallel::cores() as u64).min(jobs);
    std::thread::scope(|scope| {
        let mut lanes = Vec::new();
        for lane in 0..threads {
            let (sender, filled) = sync_channel(2);
            let (returns, used) = channel::<Vec<u8>>();
            let work = move || {
                for job in (lane..jobs).step_by(threads as usize) {
                    let mut text = used.try_recv().unwrap_or_default();
                    text.clear();
                    if sender.send(fill(job, &mut text).map(|()| text)).is_err() {
                        break;
                    }
                }
            };
            std::thread::Builder::new()
                .stack_size(16 << 20)
                .spawn_scoped(scope, work)
                .map_err(|error| Error::new(format!("cannot start a thread: {error}")))?;
            lanes.push((filled, returns));
        }
        for (job, (filled, returns)) in (0..jobs).zip(lanes.iter().cycle()) {
            let text = filled
                .recv()
                .map_err(|_| Error::new("a thread has failed"))??;
            take(job, &text)?;
            _ = returns.send(text);
        }
        Ok(())
    })
}
