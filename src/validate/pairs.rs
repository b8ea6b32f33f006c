//! Finds, within one bucket of a log, the rows that clash and the rows that have no parent.

use std::collections::hash_map::Entry as Slot;

use foldhash::{HashMap, HashMapExt, HashSet};

use super::Tally;
use super::log::{LogEntry, read_varint};

/// The rows with one key.
struct AgreeingRows<'a> {
    first_row: u64,
    first_payload: &'a [u8],
    rows: u64,
    is_broken: bool,
}

/// Any two rows with the same key clash. `expected` is about how many entries there are.
pub fn duplicates<'a>(
    entries: impl Iterator<Item = LogEntry<'a>>,
    expected: usize,
    examples: usize,
    tally: &mut Tally,
) {
    const COUNTED: u64 = u64::MAX;
    let mut first_rows = HashMap::<&[u8], u64>::with_capacity(expected.min(1 << 16));
    entries.for_each(|entry| {
        let first_row = first_rows.entry(entry.key).or_insert(entry.row);
        if *first_row == COUNTED {
            tally.count += 1;
        } else if *first_row != entry.row {
            tally.count += 2;
            tally.witness(
                &[entry.row, std::mem::replace(first_row, COUNTED)],
                examples,
            );
        }
    });
}

/// Rows with the same key clash if their payloads differ.
pub fn clashes<'a>(
    entries: impl Iterator<Item = LogEntry<'a>>,
    examples: usize,
    tally: &mut Tally,
) {
    let mut groups = HashMap::<&[u8], AgreeingRows>::with_capacity(1 << 8);
    for entry in entries {
        match groups.entry(entry.key) {
            Slot::Vacant(slot) => {
                _ = slot.insert(AgreeingRows {
                    first_row: entry.row,
                    first_payload: entry.payload,
                    rows: 1,
                    is_broken: false,
                })
            }
            Slot::Occupied(slot) => {
                let group = slot.into_mut();
                group.rows += 1;
                if group.is_broken {
                    tally.count += 1;
                } else if group.first_payload != entry.payload {
                    group.is_broken = true;
                    tally.count += group.rows;
                    tally.witness(&[entry.row, group.first_row], examples);
                }
            }
        }
    }
}

/// A payload's values, each of which starts with its length and its type.
fn values(mut payload: &[u8]) -> Vec<&[u8]> {
    std::iter::from_fn(|| {
        let start = payload;
        let length = (!payload.is_empty()).then(|| read_varint(&mut payload) >> 3)?;
        payload = &payload[length as usize..];
        Some(&start[..start.len() - payload.len()])
    })
    .collect()
}

/// Rows with the same key clash if they differ in every value of their payloads.
///
/// How many rows differ from one in all values follows, by inclusion and exclusion, from how many share each subset.
pub fn clashes_in_all<'a>(
    entries: impl Iterator<Item = LogEntry<'a>>,
    examples: usize,
    tally: &mut Tally,
) {
    let rows: Vec<(LogEntry, Vec<&[u8]>)> = entries
        .map(|entry| (entry, values(entry.payload)))
        .collect();
    let mut partners = vec![0i64; rows.len()];
    for subset in 0..1u32 << rows.first().map_or(0, |(_, values)| values.len()) {
        let shared = |(entry, values): &(LogEntry<'a>, Vec<&'a [u8]>)| {
            (
                entry.key,
                (0..values.len())
                    .filter(|index| subset >> index & 1 == 1)
                    .map(|index| values[index])
                    .collect::<Vec<_>>(),
            )
        };
        let mut sharers = HashMap::<_, i64>::new();
        for row in rows.iter() {
            *sharers.entry(shared(row)).or_default() += 1;
        }
        let sign = if subset.count_ones().is_multiple_of(2) {
            1
        } else {
            -1
        };
        for (row, partners) in rows.iter().zip(&mut partners) {
            *partners += sign * sharers[&shared(row)];
        }
    }
    let broken = || {
        rows.iter()
            .zip(&partners)
            .filter(|(_, partners)| **partners > 0)
            .map(|(row, _)| row)
    };
    tally.count += broken().count() as u64;
    for (entry, own) in broken().take(examples) {
        let partner = rows.iter().find(|(other, theirs)| {
            other.key == entry.key && own.iter().zip(theirs).all(|(a, b)| a != b)
        });
        if let Some((other, _)) = partner {
            tally.witness(
                &[entry.row.max(other.row), entry.row.min(other.row)],
                examples,
            );
        }
    }
}

pub fn orphans<'a>(
    children: impl Iterator<Item = LogEntry<'a>>,
    parents: impl Iterator<Item = LogEntry<'a>>,
    examples: usize,
    tally: &mut Tally,
) {
    let present: HashSet<&[u8]> = parents.map(|parent| parent.key).collect();
    for child in children.filter(|child| !present.contains(child.key)) {
        tally.add_row(child.row, examples);
    }
}
