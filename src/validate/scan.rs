//! One pass over a table: one thread reads the rows while another judges them.

use std::ops::ControlFlow;
use std::sync::mpsc::{channel, sync_channel};

use super::probe::Probes;
use crate::base::cancellation::Cancellation;
use crate::base::error::{Error, Result};
use crate::base::ids::Cells;
use crate::data::{Place, Rows};
use crate::model::value::Value;

const CELLS_PER_BATCH: usize = 8192;

/// Goes back and forth between the threads, so that the room of its texts is used again.
#[derive(Default)]
struct RowBatch {
    cells: Vec<Value>,
    rows: usize,
}

/// Returns the number of rows.
pub fn scan(
    rows: &mut dyn Rows,
    probes: &mut Probes,
    cancellation: &Cancellation,
    progress: &mut dyn FnMut(u64),
) -> Result<u64> {
    let width = probes.width();
    let (full_sender, full) = sync_channel::<RowBatch>(4);
    let (used_sender, used) = channel::<RowBatch>();
    let read = move || {
        let mut batch = RowBatch::default();
        rows.scan(&|_| true, &mut |_, values| {
            batch
                .cells
                .resize(batch.cells.len().max((batch.rows + 1) * width), Value::Null);
            batch.cells[batch.rows * width..][..width].swap_with_slice(&mut values.raw);
            batch.rows += 1;
            let is_full = batch.rows * width.max(1) >= CELLS_PER_BATCH;
            let is_unwanted = is_full
                && full_sender
                    .send(std::mem::replace(
                        &mut batch,
                        used.try_recv().unwrap_or_default(),
                    ))
                    .is_err();
            if is_unwanted {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;
        _ = full_sender.send(batch);
        Ok::<(), Error>(())
    };
    std::thread::scope(|threads| {
        let reader = std::thread::Builder::new()
            .spawn_scoped(threads, read)
            .map_err(|error| Error::new(format!("cannot start a thread: {error}")))?;
        let mut seen = 0;
        for mut batch in full {
            cancellation.poll()?;
            for row in 0..std::mem::take(&mut batch.rows) {
                probes.see(
                    seen,
                    Place::Position(seen + 1),
                    Cells::from_mut(&mut batch.cells[row * width..][..width]),
                )?;
                seen += 1;
            }
            progress(seen);
            _ = used_sender.send(batch);
        }
        probes.pause();
        reader
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            .map(|()| seen)
    })
}
