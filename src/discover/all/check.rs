//! Checks the left sides for one column on all rows, and finds the pairs of rows that refute them.
//!
//! The partition of a left side is that of the one before it, refined by one column. Only the clusters in which the
//! right column varies are kept. So the FD holds just if the partition is empty.

use super::columns::{Columns, minimal};
use crate::data::encoded::{Code, EncodedColumn, RowNumber};
use crate::discover::partition::Partition;

/// So many pairs are looked at to refute one left side.
const PAIRS: usize = 32;

/// What is known of the rows of one cluster that have one code.
#[derive(Clone, Copy, Default)]
struct Slot {
    rows: u32,
    first_right: Code,
    varies: bool,
    next: u32,
}

/// Most small clusters fall apart, and for these it is quicker to see that than to count their codes.
const FEW_ROWS: usize = 24;

/// False proves nothing.
#[inline]
fn are_all_different(cluster: &[RowNumber], codes: &[Code]) -> bool {
    let mut seen = [0u64; 32];
    let mut twice = 0;
    for &row in cluster {
        let code = codes[row as usize] as usize;
        let (word, bit) = (&mut seen[code / 64 % 32], 1 << (code % 64));
        twice |= *word & bit;
        *word |= bit;
    }
    twice == 0
}

pub struct Checker<'a> {
    columns: &'a [&'a EncodedColumn],
    right: &'a [Code],
    /// That of each start of `refined_by`, from the empty one on.
    partitions: Vec<Partition>,
    refined_by: Vec<usize>,
    /// By code. All have no rows between two clusters.
    slots: Vec<Slot>,
    seen: Vec<Code>,
}

impl<'a> Checker<'a> {
    pub fn new(columns: &'a [&'a EncodedColumn], right: usize) -> Self {
        let right = &columns[right].codes[..];
        let mut whole = Partition::default();
        if right.iter().any(|&code| code != right[0]) {
            whole.rows.extend(0..right.len() as RowNumber);
            whole.ends.push(right.len() as u32);
        }
        let codes = columns
            .iter()
            .map(|own| own.dictionary.counts().len())
            .max();
        Checker {
            columns,
            right,
            partitions: vec![whole],
            refined_by: Vec::new(),
            slots: vec![Slot::default(); codes.unwrap_or(0)],
            seen: Vec::new(),
        }
    }

    fn refine_cluster(&mut self, cluster: &[RowNumber], codes: &[Code], into: &mut Partition) {
        if let [first, second] = *cluster {
            if codes[first as usize] == codes[second as usize] {
                into.rows.extend_from_slice(cluster);
                into.ends.push(into.rows.len() as u32);
            }
            return;
        }
        if cluster.len() <= FEW_ROWS && are_all_different(cluster, codes) {
            return;
        }
        let mut any_varies = false;
        for &row in cluster {
            let (code, right) = (codes[row as usize], self.right[row as usize]);
            let slot = &mut self.slots[code as usize];
            if slot.rows == 0 {
                *slot = Slot {
                    first_right: right,
                    ..Slot::default()
                };
                self.seen.push(code);
            }
            slot.rows += 1;
            slot.varies |= slot.first_right != right;
            any_varies |= slot.varies;
        }
        let mut end = into.rows.len() as u32;
        for code in self.seen.drain(..) {
            let slot = &mut self.slots[code as usize];
            if slot.varies {
                slot.next = end;
                end += slot.rows;
                into.ends.push(end);
            }
            slot.rows = 0;
        }
        if any_varies {
            into.rows.resize(end as usize, 0);
            for &row in cluster {
                let slot = &mut self.slots[codes[row as usize] as usize];
                if slot.varies {
                    into.rows[slot.next as usize] = row;
                    slot.next += 1;
                }
            }
        }
    }

    fn partition(&mut self, left: &[usize]) -> &Partition {
        let kept = self
            .refined_by
            .iter()
            .zip(left)
            .take_while(|(a, b)| a == b)
            .count();
        self.refined_by.truncate(kept);
        let mut partitions = std::mem::take(&mut self.partitions);
        partitions.resize_with(partitions.len().max(left.len() + 1), Partition::default);
        for (depth, &column) in left.iter().enumerate().skip(kept) {
            let (coarser, finer) = partitions.split_at_mut(depth + 1);
            let (from, into) = (&coarser[depth], &mut finer[0]);
            into.rows.clear();
            into.ends.clear();
            for index in 0..from.len() {
                self.refine_cluster(from.cluster(index), &self.columns[column].codes, into);
            }
            self.refined_by.push(column);
        }
        self.partitions = partitions;
        &self.partitions[left.len()]
    }

    /// The difference sets of some pairs of rows that agree on the left and not on the right. None just if the FD holds.
    pub fn refutations<const WORDS: usize>(&mut self, left: &[usize]) -> Vec<Columns<WORDS>> {
        let (columns, right) = (self.columns, self.right);
        let partition = self.partition(left);
        if partition.is_empty() {
            return Vec::new();
        }
        let mut sets = Vec::new();
        for cluster in partition.scattered().take(PAIRS) {
            let pairs = cluster
                .windows(2)
                .map(|pair| [pair[0] as usize, pair[1] as usize]);
            for [a, b] in pairs
                .filter(|&[a, b]| right[a] != right[b])
                .take(PAIRS.div_ceil(partition.len()))
            {
                sets.push(Columns::of(
                    (0..columns.len())
                        .filter(|&own| columns[own].codes[a] != columns[own].codes[b]),
                ));
            }
        }
        sets.sort_unstable_by_key(|set| set.len());
        minimal(sets.into_iter(), PAIRS)
    }
}
