//! The ways of sharing a total size among the tables, smallest total first, without those known to be impossible.

use crate::base::cancellation::{Budget, Stop};
use crate::base::graph::positions;
use crate::base::ids::{ByTable, Sizes, TableId};

/// Forgetting one costs only time.
const NOGOODS_KEPT: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TableSize {
    pub table: TableId,
    pub rows: usize,
}

/// Sizes of some tables that no instance has all at once.
#[derive(Clone, Debug, Default)]
pub struct Nogood {
    pub at_least: Vec<TableSize>,
    pub at_most: Vec<TableSize>,
}

pub struct SizeSearch {
    /// Tables later in this order grow first.
    order: Vec<TableId>,
    rank: ByTable<usize>,
    low: ByTable<usize>,
    high: ByTable<usize>,
    nogoods: Vec<Nogood>,
    is_hopeless: bool,
    total: usize,
    /// Empty before the first call.
    current: ByTable<usize>,
}

impl SizeSearch {
    pub fn new(order: &[TableId], low: ByTable<usize>, high: ByTable<usize>) -> Self {
        SizeSearch {
            order: order.to_vec(),
            rank: positions(order),
            low,
            high,
            nogoods: Vec::new(),
            is_hopeless: false,
            total: 0,
            current: ByTable::new(),
        }
    }

    pub fn current(&self) -> &Sizes {
        &self.current
    }

    pub fn total(&self) -> usize {
        self.total
    }

    /// Passes over the other ways of sharing the current total.
    pub fn leave_total(&mut self) {
        self.total += 1;
        self.current.clear();
    }

    pub fn exclude(&mut self, mut nogood: Nogood) {
        nogood
            .at_least
            .retain(|size| size.rows > self.low[size.table]);
        nogood
            .at_most
            .retain(|size| size.rows < self.high[size.table]);
        match (&nogood.at_least[..], &nogood.at_most[..]) {
            ([], []) => {
                self.is_hopeless = true;
                return;
            }
            (&[TableSize { table, rows }], []) => self.high[table] = self.high[table].min(rows - 1),
            ([], &[TableSize { table, rows }]) => self.low[table] = self.low[table].max(rows + 1),
            _ => {
                self.nogoods.truncate(NOGOODS_KEPT);
                self.nogoods.insert(0, nogood);
                return;
            }
        }
        // Tighter bounds can shorten the others.
        let is_shorter = |nogood: &mut Nogood| {
            nogood
                .at_least
                .iter()
                .any(|size| size.rows <= self.low[size.table])
                || nogood
                    .at_most
                    .iter()
                    .any(|size| size.rows >= self.high[size.table])
        };
        let shorter: Vec<Nogood> = self.nogoods.extract_if(.., is_shorter).collect();
        for nogood in shorter {
            self.exclude(nogood);
        }
    }

    /// Whether the tables after position `last` can avoid every nogood with `spare` rows above their minimum.
    fn can_escape(&self, last: usize, spare: usize) -> bool {
        let is_open = |table: TableId| self.rank[table] > last;
        let least = |table: TableId| {
            if is_open(table) {
                self.low[table]
            } else {
                self.current[table]
            }
        };
        let mut needed = 0;
        let mut counted = Vec::new();
        for nogood in &self.nogoods {
            let applies = nogood
                .at_least
                .iter()
                .all(|size| least(size.table) >= size.rows)
                && nogood
                    .at_most
                    .iter()
                    .all(|size| least(size.table) <= size.rows);
            if !applies {
                continue;
            }
            let exits = nogood.at_most.iter().filter(|size| is_open(size.table));
            let Some(cheapest) = exits
                .clone()
                .map(|size| size.rows + 1 - least(size.table))
                .min()
            else {
                return false;
            };
            if exits.clone().all(|size| !counted.contains(&size.table)) {
                needed += cheapest;
                counted.extend(exits.map(|size| size.table));
            }
        }
        needed <= spare
    }

    /// For each position in the order, the sum from there on.
    fn suffix_sums(&self, rows: &Sizes) -> Vec<usize> {
        let mut sums = vec![0; self.order.len() + 1];
        for (position, &table) in self.order.iter().enumerate().rev() {
            sums[position] = sums[position + 1] + rows[table];
        }
        sums
    }

    pub fn advance(&mut self, budget: &mut Budget) -> Result<bool, Stop> {
        let count = self.order.len();
        if self.is_hopeless
            || self
                .low
                .iter()
                .zip(&self.high)
                .any(|(low, high)| low > high)
        {
            return Ok(false);
        }
        let least_from = self.suffix_sums(&self.low);
        let most_from = self.suffix_sums(&self.high);
        // The last sizes are checked again from the front, since more may be known by now. They may not come again.
        let mut is_repeat = !self.current.is_empty();
        self.current.resize(count, 0);
        let mut position = 0;
        let mut used = 0;
        while self.total <= most_from[0] {
            budget.spend(1 + self.nogoods.len() as u64 / 8)?;
            let table = self.order[position];
            let left = self.total - used;
            let rows = self.current[table]
                .max(self.low[table])
                .max(left.saturating_sub(most_from[position + 1]));
            is_repeat &= rows == self.current[table];
            self.current[table] = rows;
            let is_last = position + 1 == count;
            if rows > self.high[table] || rows + least_from[position + 1] > left {
                is_repeat = false;
                if position == 0 {
                    self.total = least_from[0].max(self.total + 1);
                    self.current[table] = 0;
                } else {
                    position -= 1;
                    used -= self.current[self.order[position]];
                    self.current[self.order[position]] += 1;
                }
            } else if is_repeat && is_last
                || !self.can_escape(position, left - rows - least_from[position + 1])
            {
                self.current[table] = rows + 1;
                is_repeat = false;
            } else if is_last {
                debug_assert_eq!(self.current.iter().sum::<usize>(), self.total);
                return Ok(true);
            } else {
                position += 1;
                used += rows;
                if !is_repeat {
                    self.current[self.order[position]] = 0;
                }
            }
        }
        Ok(false)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::cancellation::Cancellation;
    use typed_index_collections::ti_vec;

    #[test]
    fn sizes_come_by_total_and_avoid_what_is_excluded() {
        let [parent, child] = [0, 1].map(TableId::from);
        let mut search = SizeSearch::new(&[parent, child], ti_vec![0, 0], ti_vec![1, 2]);
        search.exclude(Nogood {
            at_least: vec![TableSize {
                table: child,
                rows: 1,
            }],
            at_most: vec![TableSize {
                table: parent,
                rows: 0,
            }],
        });
        let mut found = Vec::new();
        while search
            .advance(&mut Cancellation::default().budget())
            .unwrap()
        {
            found.push(search.current().raw.to_vec());
        }
        assert_eq!(found, [[0, 0], [1, 0], [1, 1], [1, 2]]);
    }
}
