//! The keys of a table's rows, filed by hash into buckets that each fit the processor's cache.
//!
//! The hash only picks the bucket. Keys are compared by their bytes.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;

use super::Tally;
use crate::base::watch::{Stop, Watch};
use crate::model::value::write_varint;

const BUCKETS: usize = 512;
const CHUNK_BYTES: usize = 384;
/// With fewer rows, a second thread costs more than it saves.
const ROWS_FOR_TWO_THREADS: u64 = 50_000;

#[derive(Clone, Default)]
struct Bucket {
    slabs: Vec<Vec<u8>>,
    /// The latest entries. Its room is used again and again, so that it stays in the cache.
    bytes: Vec<u8>,
    last_row: u64,
    entries: usize,
}

impl Bucket {
    /// Slabs grow slowly, since doubling would leave up to half of all memory unused.
    fn put_away(&mut self) {
        match self.slabs.last_mut() {
            Some(slab) if slab.capacity() - slab.len() >= self.bytes.len() => slab.append(&mut self.bytes),
            _ => {
                let mut slab = Vec::with_capacity(self.bytes.len() + 2 * CHUNK_BYTES * self.slabs.len());
                slab.append(&mut self.bytes);
                self.slabs.push(slab);
            }
        }
    }
}

#[derive(Default)]
pub struct Log {
    /// Empty until the first entry.
    buckets: Vec<Bucket>,
    entries: u64,
    has_payloads: bool,
}

#[derive(Clone, Copy)]
pub struct Entry<'a> {
    pub row: u64,
    pub key: &'a [u8],
    pub payload: &'a [u8],
}

#[inline]
pub fn read_varint(bytes: &mut &[u8]) -> u64 {
    let mut number = 0;
    for (index, &byte) in bytes.iter().enumerate() {
        number |= u64::from(byte & 0x7f) << (7 * index);
        if byte < 0x80 {
            *bytes = &bytes[index + 1..];
            break;
        }
    }
    number
}

#[inline]
fn read_piece<'a>(bytes: &mut &'a [u8]) -> &'a [u8] {
    let length = read_varint(bytes) as usize;
    let piece;
    (piece, *bytes) = bytes.split_at(length);
    piece
}

impl Log {
    /// Rows come in ascending order, and either all have a payload or none has.
    #[inline]
    pub fn add(&mut self, row: u64, key: &[u8], payload: &[u8]) {
        if self.buckets.is_empty() {
            self.buckets = vec![Bucket::default(); BUCKETS];
            self.has_payloads = !payload.is_empty();
        }
        let bucket = &mut self.buckets[FixedState::default().hash_one(key) as usize % BUCKETS];
        if bucket.bytes.len() + key.len() + payload.len() > CHUNK_BYTES && !bucket.bytes.is_empty() {
            bucket.put_away();
        }
        write_varint(row - std::mem::replace(&mut bucket.last_row, row), &mut bucket.bytes);
        for piece in &[key, payload][..1 + usize::from(self.has_payloads)] {
            write_varint(piece.len() as u64, &mut bucket.bytes);
            bucket.bytes.extend_from_slice(piece);
        }
        bucket.entries += 1;
        self.entries += 1;
    }

    pub fn bucket(&self, index: usize) -> impl ExactSizeIterator<Item = Entry<'_>> {
        let bucket = self.buckets.get(index);
        let mut chunks =
            bucket.into_iter().flat_map(|bucket| bucket.slabs.iter().chain([&bucket.bytes]).map(Vec::as_slice));
        let mut bytes = &[][..];
        let mut row = 0;
        (0..bucket.map_or(0, |bucket| bucket.entries)).map(move |_| {
            if bytes.is_empty() {
                bytes = chunks.next().unwrap_or_default();
            }
            row += read_varint(&mut bytes);
            Entry {
                row,
                key: read_piece(&mut bytes),
                payload: if self.has_payloads { read_piece(&mut bytes) } else { &[] },
            }
        })
    }

    /// Lets `judge` add each bucket's violations to a tally, on two threads if the log is long.
    pub fn tally(
        &self,
        examples: usize,
        watch: &Watch,
        judge: impl Fn(usize, &mut Tally) + Sync,
    ) -> Result<Tally, Stop> {
        let half = |first: usize| {
            let mut tally = Tally::default();
            for index in (first..self.buckets.len()).step_by(2).filter(|&index| self.buckets[index].entries > 0) {
                watch.poll()?;
                judge(index, &mut tally);
            }
            Ok(tally)
        };
        std::thread::scope(|threads| {
            let helper = (self.entries >= ROWS_FOR_TWO_THREADS)
                .then(|| std::thread::Builder::new().spawn_scoped(threads, || half(1)).ok())
                .flatten();
            let mut tally = half(0)?;
            tally.absorb(
                helper.map_or_else(
                    || half(1),
                    |helper| helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                )?,
                examples,
            );
            Ok(tally)
        })
    }
}
