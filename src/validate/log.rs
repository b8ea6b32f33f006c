//! The keys of a table's rows, filed by hash into buckets that each fit the processor's cache.
//!
//! Keys are first noted one after another. Every few thousand are then sorted by bucket into a run, while they are still
//! in the cache. The hash only picks the bucket: keys are compared by their bytes.
//!
//! Invariant: the rows of one run come after those of the runs before it, and ascend within each of its buckets.

use std::hash::BuildHasher;

use foldhash::quality::FixedState;

use super::Tally;
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::parallel::map_in_parallel;
use crate::model::value::write_varint;

/// A byte of the hash picks one.
const BUCKETS: usize = 256;
const RUN_BYTES: usize = 1 << 20;
const RUN_ENTRIES: usize = 1 << 12;
/// Most entries are copied as so many bytes, which takes no call.
const USUAL_BYTES: usize = 32;
/// With fewer rows, a second thread costs more than it saves.
const ROWS_FOR_THREADS: usize = 50_000;

/// Where an entry is among the bytes that wait for their run.
#[derive(Clone, Copy)]
struct Noted {
    row: u64,
    start: usize,
    key_end: usize,
    end: usize,
}

#[derive(Clone)]
struct SortedRun {
    first_row: u64,
    bytes: Box<[u8]>,
    /// Where each bucket starts, and where the last ends.
    starts: Box<[usize]>,
}

#[derive(Clone, Default)]
pub struct Log {
    runs: Vec<SortedRun>,
    entries: usize,
    noted: Vec<Noted>,
    bytes: Vec<u8>,
}

#[derive(Clone, Copy)]
pub struct LogEntry<'a> {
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
fn read_entry<'a>(first_row: u64, bytes: &mut &'a [u8]) -> LogEntry<'a> {
    let row = first_row + read_varint(bytes);
    let lengths = read_varint(bytes) as usize;
    let payload_length = if lengths % 2 == 1 {
        read_varint(bytes) as usize
    } else {
        0
    };
    let (key, rest) = bytes.split_at(lengths / 2);
    let (payload, rest) = rest.split_at(payload_length);
    *bytes = rest;
    LogEntry { row, key, payload }
}

/// The positions, by a counting sort that keeps those of one bucket in order.
fn sorted_by_bucket(buckets: &[u8]) -> Vec<u16> {
    let mut next = [0u16; BUCKETS + 1];
    for &bucket in buckets {
        next[usize::from(bucket) + 1] += 1;
    }
    for bucket in 0..BUCKETS {
        next[bucket + 1] += next[bucket];
    }
    let mut order = vec![0; buckets.len()];
    for (&bucket, position) in buckets.iter().zip(0..) {
        order[usize::from(next[usize::from(bucket)])] = position;
        next[usize::from(bucket)] += 1;
    }
    order
}

impl Noted {
    /// The length of the key goes with a bit that says whether a payload follows it.
    #[inline]
    fn write(&self, first_row: u64, bytes: &[u8], out: &mut Vec<u8>) {
        let payload_length = (self.end - self.key_end) as u64;
        write_varint(self.row - first_row, out);
        write_varint(
            2 * (self.key_end - self.start) as u64 + payload_length.min(1),
            out,
        );
        if payload_length > 0 {
            write_varint(payload_length, out);
        }
        let end = out.len() + self.end - self.start;
        match bytes[self.start..].first_chunk::<USUAL_BYTES>() {
            Some(chunk) if self.end - self.start <= USUAL_BYTES => out.extend_from_slice(chunk),
            _ => out.extend_from_slice(&bytes[self.start..self.end]),
        }
        out.truncate(end);
    }
}

impl Log {
    /// `write` appends a key and its payload and says where the key ends, unless the row is to stay out. Rows ascend.
    #[inline]
    pub fn add<E>(
        &mut self,
        row: u64,
        write: impl FnOnce(&mut Vec<u8>) -> Result<Option<usize>, E>,
    ) -> Result<(), E> {
        let start = self.bytes.len();
        let outcome = write(&mut self.bytes);
        let Ok(Some(key_end)) = outcome else {
            self.bytes.truncate(start);
            return outcome.map(|_| ());
        };
        self.noted.push(Noted {
            row,
            start,
            key_end,
            end: self.bytes.len(),
        });
        if self.bytes.len() >= RUN_BYTES || self.noted.len() >= RUN_ENTRIES {
            self.end_run();
        }
        Ok(())
    }

    /// Is due after the last row, and before rows that another thread sees.
    pub fn end_run(&mut self) {
        let Some(first_row) = self.noted.first().map(|noted| noted.row) else {
            return;
        };
        let bucket_of = |noted: &Noted| {
            FixedState::default().hash_one(&self.bytes[noted.start..noted.key_end]) as u8
        };
        let buckets: Vec<u8> = self.noted.iter().map(bucket_of).collect();

        let mut bytes = Vec::with_capacity(self.bytes.len() + 4 * self.noted.len() + USUAL_BYTES);
        let mut starts = Vec::with_capacity(BUCKETS + 1);
        for position in sorted_by_bucket(&buckets) {
            while starts.len() <= usize::from(buckets[usize::from(position)]) {
                starts.push(bytes.len());
            }
            self.noted[usize::from(position)].write(first_row, &self.bytes, &mut bytes);
        }
        starts.resize(BUCKETS + 1, bytes.len());
        self.runs.push(SortedRun {
            first_row,
            bytes: bytes.into(),
            starts: starts.into(),
        });
        self.entries += self.noted.len();
        self.noted.clear();
        self.bytes.clear();
    }

    pub fn absorb(&mut self, other: Log) {
        debug_assert!(self.noted.is_empty() && other.noted.is_empty());
        self.runs.extend(other.runs);
        self.runs.sort_by_key(|run| run.first_row);
        self.entries += other.entries;
    }

    /// About how many entries a bucket has.
    pub fn usual_bucket(&self) -> usize {
        self.entries / BUCKETS
    }

    /// In the order of the rows.
    pub fn bucket(&self, index: usize) -> impl Iterator<Item = LogEntry<'_>> {
        debug_assert!(self.noted.is_empty());
        self.runs.iter().flat_map(move |run| {
            let mut bytes = &run.bytes[run.starts[index]..run.starts[index + 1]];
            std::iter::from_fn(move || {
                (!bytes.is_empty()).then(|| read_entry(run.first_row, &mut bytes))
            })
        })
    }

    /// Lets `judge` add each bucket's violations to a tally, on all cores if the log is long.
    pub fn tally(
        &self,
        examples: usize,
        cancellation: &Cancellation,
        judge: impl Fn(usize, &mut Tally) + Sync,
    ) -> Result<Tally, Stop> {
        let is_used = |&index: &usize| {
            self.runs
                .iter()
                .any(|run| run.starts[index] < run.starts[index + 1])
        };
        let used: Vec<usize> = (0..BUCKETS).filter(is_used).collect();
        let jobs: Vec<&[usize]> = used
            .chunks(if self.entries < ROWS_FOR_THREADS {
                BUCKETS
            } else {
                8
            })
            .collect();
        let tally_of = |indexes: &&[usize]| {
            let mut tally = Tally::default();
            for &index in *indexes {
                cancellation.poll()?;
                judge(index, &mut tally);
            }
            Ok(tally)
        };
        let mut whole = Tally::default();
        for tally in map_in_parallel(&jobs, tally_of) {
            whole.absorb(tally?, examples);
        }
        Ok(whole)
    }
}
