//! Stripped partitions: the clusters of rows that agree in some columns, without those of one row.

use crate::data::encoded::{Code, EncodedColumn, RowNumber};

/// The rows of a cluster ascend.
#[derive(Clone, Default)]
pub struct Partition {
    pub rows: Vec<RowNumber>,
    /// Where each cluster ends.
    pub ends: Vec<u32>,
}

impl Partition {
    /// Its clusters come in the order of their codes, from this one on.
    pub fn of(column: &EncodedColumn, first: Code) -> Partition {
        const LEFT_OUT: u32 = u32::MAX;
        let counts = column.dictionary.counts();
        let mut next = vec![LEFT_OUT; counts.len()];
        let mut partition = Partition::default();
        let mut size = 0;
        for (next, &count) in next.iter_mut().zip(counts).skip(first as usize) {
            if count > 1 {
                *next = size;
                size += count;
                partition.ends.push(size);
            }
        }
        partition.rows.resize(size as usize, 0);
        for (&code, row) in column.codes.iter().zip(0..) {
            let next = &mut next[code as usize];
            if *next != LEFT_OUT {
                partition.rows[*next as usize] = row;
                *next += 1;
            }
        }
        partition
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    #[inline]
    pub fn cluster(&self, index: usize) -> &[RowNumber] {
        let start = if index == 0 { 0 } else { self.ends[index - 1] };
        &self.rows[start as usize..self.ends[index] as usize]
    }

    /// Each cluster once, in an order that makes the first few a fair sample.
    pub fn scattered(&self) -> impl Iterator<Item = &[RowNumber]> {
        // Neighbours are visited together, since their rows are often near each other in memory.
        const RUN: usize = 8;
        let runs = self.len().div_ceil(RUN).next_power_of_two();
        let bits = runs.trailing_zeros();
        let starts = (0..runs).map(move |run| {
            RUN * run
                .reverse_bits()
                .checked_shr(usize::BITS - bits)
                .unwrap_or(0)
        });
        starts
            .flat_map(|start| start..self.len().min(start + RUN))
            .map(|index| self.cluster(index))
    }
}

/// Cuts clusters into the groups that agree in up to four further columns.
#[derive(Default)]
pub struct Grouper {
    sorted: Vec<(u128, RowNumber)>,
    group: Vec<RowNumber>,
}

impl Grouper {
    /// Visits the groups of more than one row.
    pub fn split(
        &mut self,
        cluster: &[RowNumber],
        columns: &[&[Code]],
        mut visit: impl FnMut(&[RowNumber]),
    ) {
        debug_assert!(columns.len() <= 4);
        if columns.is_empty() {
            return visit(cluster);
        }
        let key = |row: RowNumber| {
            columns
                .iter()
                .fold(0, |key, codes| key << 32 | u128::from(codes[row as usize]))
        };
        self.sorted.clear();
        self.sorted
            .extend(cluster.iter().map(|&row| (key(row), row)));
        self.sorted.sort_unstable();
        for equal in self
            .sorted
            .chunk_by(|a, b| a.0 == b.0)
            .filter(|own| own.len() > 1)
        {
            self.group.clear();
            self.group.extend(equal.iter().map(|&(_, row)| row));
            visit(&self.group);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_scattered_order_has_each_cluster_once() {
        for clusters in [0, 1, 8, 9, 100] {
            let partition = Partition {
                rows: (0..2 * clusters).collect(),
                ends: (1..=clusters).map(|own| 2 * own).collect(),
            };
            let mut rows = partition.scattered().collect::<Vec<_>>().concat();
            rows.sort_unstable();
            assert_eq!(rows, partition.rows);
        }
    }
}
