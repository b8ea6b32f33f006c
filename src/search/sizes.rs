//! The ways of sharing a total size among the tables, smallest total first, without those known to be impossible.

use crate::base::watch::{Meter, Stop};

/// Forgetting one costs only time.
const NOGOODS_KEPT: usize = 256;

/// Sizes of some tables that no instance has all at once.
#[derive(Clone, Debug, Default)]
pub struct Nogood {
    pub at_least: Vec<(usize, usize)>,
    pub at_most: Vec<(usize, usize)>,
}

pub struct Sizes {
    /// Tables later in this order grow first.
    order: Vec<usize>,
    rank: Vec<usize>,
    low: Vec<usize>,
    high: Vec<usize>,
    nogoods: Vec<Nogood>,
    is_hopeless: bool,
    total: usize,
    /// By table. Empty before the first call.
    current: Vec<usize>,
}

impl Sizes {
    pub fn new(order: &[usize], rank: &[usize], low: Vec<usize>, high: Vec<usize>) -> Self {
        Sizes {
            order: order.to_vec(),
            rank: rank.to_vec(),
            low,
            high,
            nogoods: Vec::new(),
            is_hopeless: false,
            total: 0,
            current: Vec::new(),
        }
    }

    pub fn current(&self) -> &[usize] {
        &self.current
    }

    pub fn exclude(&mut self, mut nogood: Nogood) {
        nogood.at_least.retain(|&(table, rows)| rows > self.low[table]);
        nogood.at_most.retain(|&(table, rows)| rows < self.high[table]);
        match (&nogood.at_least[..], &nogood.at_most[..]) {
            ([], []) => self.is_hopeless = true,
            (&[(table, rows)], []) => self.high[table] = self.high[table].min(rows - 1),
            ([], &[(table, rows)]) => self.low[table] = self.low[table].max(rows + 1),
            _ => {
                self.nogoods.truncate(NOGOODS_KEPT);
                return self.nogoods.insert(0, nogood);
            }
        }
        // Tighter bounds can shorten the others.
        if !self.is_hopeless {
            let low = &self.low;
            let high = &self.high;
            let is_shorter = |nogood: &mut Nogood| {
                nogood.at_least.iter().any(|&(table, rows)| rows <= low[table])
                    || nogood.at_most.iter().any(|&(table, rows)| rows >= high[table])
            };
            let shorter: Vec<Nogood> = self.nogoods.extract_if(.., is_shorter).collect();
            for nogood in shorter {
                self.exclude(nogood);
            }
        }
    }

    /// Whether the tables after position `last` can avoid every nogood with `spare` rows above their minimum.
    fn can_escape(&self, last: usize, spare: usize) -> bool {
        let is_open = |table: usize| self.rank[table] > last;
        let least = |table: usize| if is_open(table) { self.low[table] } else { self.current[table] };
        let mut needed = 0;
        let mut counted = Vec::new();
        for nogood in &self.nogoods {
            if nogood.at_least.iter().all(|&(table, rows)| least(table) >= rows)
                && nogood.at_most.iter().all(|&(table, rows)| least(table) <= rows)
            {
                let exits = nogood.at_most.iter().filter(|(table, _)| is_open(*table));
                let Some(cheapest) = exits.clone().map(|&(table, rows)| rows + 1 - least(table)).min() else {
                    return false;
                };
                if exits.clone().all(|(table, _)| !counted.contains(table)) {
                    needed += cheapest;
                    counted.extend(exits.map(|(table, _)| *table));
                }
            }
        }
        needed <= spare
    }

    pub fn advance(&mut self, meter: &mut Meter) -> Result<bool, Stop> {
        let count = self.order.len();
        if self.is_hopeless || self.low.iter().zip(&self.high).any(|(low, high)| low > high) {
            return Ok(false);
        }
        let suffix_sums = |bounds: &[usize]| {
            let mut sums = vec![0; count + 1];
            for position in (0..count).rev() {
                sums[position] = sums[position + 1] + bounds[self.order[position]];
            }
            sums
        };
        let least_from = suffix_sums(&self.low);
        let most_from = suffix_sums(&self.high);
        // The last sizes are checked again from the front, since more may be known by now. They may not come again.
        let mut is_repeat = !self.current.is_empty();
        self.current.resize(count, 0);
        let mut position = 0;
        let mut used = 0;
        while self.total <= most_from[0] {
            meter.spend(1 + self.nogoods.len() as u64 / 8)?;
            let table = self.order[position];
            let left = self.total - used;
            let rows = self.current[table].max(self.low[table]).max(left.saturating_sub(most_from[position + 1]));
            is_repeat &= rows == self.current[table];
            self.current[table] = rows;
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
            } else if is_repeat && position + 1 == count
                || !self.can_escape(position, left - rows - least_from[position + 1])
            {
                self.current[table] = rows + 1;
                is_repeat = false;
            } else if position + 1 == count {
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
