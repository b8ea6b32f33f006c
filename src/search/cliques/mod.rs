//! A table with few valid rows, as a graph: two rows are joined if no pair rule forbids them together.
//! By 2-coherence its instances are the cliques.
//!
//! The walk chooses all rows of a clique but the last two, which is its stem. It then gathers the ways to end that stem in
//! one go, without a branch that depends on the graph. Near the largest size most stems have few endings, and such branches
//! would take most of the time. For the same reason it first finds which open rows are followed by a joined row, and which
//! by such a row in turn. Only those can be the second and the third from the end.
//!
//! Invariant: the open rows at a depth come after the rows chosen above it, and are joined to all of them.
//!
//! Example: rows 0 to 3 are all joined, but for 1 and 2. The stem `[0]` leaves 1, 2 and 3 open, and its endings are 1 with
//! `{3}` and 2 with `{3}`.

mod bits;
mod graph;

use std::ops::Range;

use super::plan::{ColumnOrder, SearchPlan};
use super::shard::Shard;
use super::{Code, CodedInstance};
use crate::base::cancellation::{Budget, Cancellation, Stop, unless_spent};
use crate::base::ids::{ByColumn, TableId};
use bits::{Bits, clear, keep_joined, population, set, take_first};
use graph::{Dependants, MOST_ROWS, neighbours, valid_rows};

/// So many endings are gathered at once, or a few more.
const MOST_ENDINGS: usize = 128;
const ROOM_FOR_ENDINGS: usize = (MOST_ENDINGS + MOST_ROWS / 64).next_power_of_two();

/// Up to 64 cliques that differ only in their last row.
#[derive(Clone, Copy, Default)]
pub struct Ending {
    /// The row before the last. Where there is none, it is the number of rows.
    pub before: u32,
    /// The last rows are the bits of `lasts`, in this block of 64 rows. A reader clears those that it has taken.
    pub block: u32,
    pub lasts: u64,
}

/// A depth-first walk over the cliques of one size.
pub struct CliqueWalk {
    table: TableId,
    /// Ascending, as the solver would choose them.
    rows: Vec<ByColumn<Code>>,
    words: usize,
    neighbours: Bits,
    /// At `n`: the first row from which on fewer than `n` different keys remain.
    room: Vec<usize>,
    dependants: Vec<Dependants>,
    /// Room for a parent's key, and for the rows that the parents serve.
    parent_key: Vec<Code>,
    served: Bits,
    size: usize,
    stem: Vec<usize>,
    endings: Box<[Ending; ROOM_FOR_ENDINGS]>,
    /// Those of them that may have rows left.
    pending: Range<usize>,
    /// For each depth, the rows that can come there or further down.
    open: Bits,
    /// For each depth, those of them that are still to be tried there.
    untried: Bits,
    /// The rows that can be the last but one, given all of the stem but its last row.
    followed: Bits,
    /// Where to go on; `None` at the end.
    depth: Option<usize>,
    gate: Option<Gate>,
    budget: Budget,
}

#[derive(Clone, Copy)]
pub struct Gate {
    pub shard: Shard,
    /// Of the choices made before this table.
    pub fingerprint: u64,
    /// How many rows are chosen when a subtree is given to a shard.
    pub rows: usize,
}

impl Gate {
    /// Whether the cliques that start with these rows and that one are another shard's.
    fn refuses(&self, chosen: &[usize], row: usize) -> bool {
        let mix = |hash, &row: &usize| Shard::mix(hash, row as u64);
        self.rows == chosen.len() + 1
            && !self
                .shard
                .owns(chosen.iter().chain([&row]).fold(self.fingerprint, mix))
    }
}

impl CliqueWalk {
    /// For the plan's last table, if nothing refers to it and it has few enough rows.
    pub(super) fn new(
        plan: &SearchPlan,
        order: ColumnOrder,
        cancellation: &Cancellation,
        budget: Budget,
    ) -> Result<Option<Self>, Stop> {
        let id = plan.order[plan.order.len() - 1];
        let table = &plan.problem.tables[id];
        if !table.disjunctions.is_empty() || plan.links.iter().any(|link| link.parent == id) {
            return Ok(None);
        }
        let Some(rows) = unless_spent(valid_rows(
            plan,
            table,
            order,
            &mut cancellation.allowing(1 << 20),
        ))?
        .flatten() else {
            return Ok(None);
        };
        let words = rows.len().div_ceil(64).max(1);
        let identity = &plan.tables[id].steps[..plan.tables[id].identity];
        let starts_key = |&row: &usize| {
            row == 0
                || identity
                    .iter()
                    .any(|step| rows[row][step.column] != rows[row - 1][step.column])
        };
        let own_links = (0..plan.links.len()).filter(|&link| plan.links[link].child == id);
        Ok(Some(CliqueWalk {
            table: id,
            words,
            neighbours: neighbours(table, &*plan.problem.oracle, &rows, words, cancellation)?,
            room: [rows.len(), rows.len()]
                .into_iter()
                .chain((0..rows.len()).rev().filter(starts_key))
                .collect(),
            dependants: own_links
                .map(|link| Dependants::new(plan, link, &rows, words))
                .collect(),
            rows,
            parent_key: Vec::new(),
            served: Vec::new(),
            size: 0,
            stem: Vec::new(),
            endings: Box::new([Ending::default(); ROOM_FOR_ENDINGS]),
            pending: 0..0,
            open: Vec::new(),
            untried: Vec::new(),
            followed: vec![0; words],
            depth: None,
            gate: None,
            budget,
        }))
    }

    pub fn table(&self) -> TableId {
        self.table
    }

    pub fn rows(&self) -> &[ByColumn<Code>] {
        &self.rows
    }

    /// The number of rows in a clique.
    pub fn size(&self) -> usize {
        self.size
    }

    pub fn stem(&self) -> &[usize] {
        &self.stem
    }

    pub(super) fn steps(&self) -> u64 {
        self.budget.steps()
    }

    /// Begins the cliques of `size` rows, at least one, among the rows whose parents are in the instance.
    pub(super) fn start(
        &mut self,
        plan: &SearchPlan,
        instance: &CodedInstance,
        size: usize,
        gate: Option<Gate>,
    ) -> Result<bool, Stop> {
        self.size = size;
        self.gate = gate;
        self.depth = None;
        self.pending = 0..0;
        self.stem.resize(size.saturating_sub(2), 0);
        self.open.clear();
        self.open.resize(size * self.words, 0);
        if size >= self.room.len() {
            return Ok(false);
        }
        self.budget
            .spend((self.dependants.len() * (2 + self.words / 8)) as u64)?;
        let allowed = &mut self.open[..self.words];
        let key = &mut self.parent_key;
        let served = &mut self.served;
        allowed[..self.rows.len() / 64].fill(u64::MAX);
        for row in self.rows.len() / 64 * 64..self.rows.len() {
            set(allowed, row);
        }
        for entry in &self.dependants {
            let link = &plan.links[entry.link];
            served.clone_from(&entry.exempt);
            for parent in instance.rows(link.parent) {
                key.clear();
                key.extend(link.targets.iter().map(|&target| parent[target]));
                for (word, more) in served
                    .iter_mut()
                    .zip(entry.by_key.get(key).into_iter().flatten())
                {
                    *word |= more;
                }
            }
            for (word, served) in allowed.iter_mut().zip(&*served) {
                *word &= served;
            }
        }
        if size > 1 {
            self.depth = Some(0);
            self.untried.clone_from(&self.open);
            if size == 3 {
                self.narrow(0, self.words)?;
            }
            return Ok(self.next_endings()?.is_some());
        }
        if let Some(gate) = gate {
            for row in (0..self.rows.len()).filter(|&row| gate.refuses(&[], row)) {
                clear(allowed, row);
            }
        }
        for (block, &lasts) in allowed.iter().enumerate().filter(|(_, lasts)| **lasts != 0) {
            self.endings[self.pending.end] = Ending {
                before: self.rows.len() as u32,
                block: block as u32,
                lasts,
            };
            self.pending.end += 1;
        }
        Ok(!self.pending.is_empty())
    }

    /// Moves on to further endings. Returns the first depth at which their stem differs from the last.
    pub fn next_endings(&mut self) -> Result<Option<usize>, Stop> {
        // With the width known at compile time, the loops over words disappear.
        match self.words {
            1 => self.descend(1),
            2 => self.descend(2),
            words => self.descend(words),
        }
    }

    #[inline(always)]
    fn descend(&mut self, words: usize) -> Result<Option<usize>, Stop> {
        let Some(mut depth) = self.depth else {
            return Ok(None);
        };
        let mut changed = depth;
        loop {
            if depth < self.stem.len() {
                if let Some(goes_deeper) = self.choose(depth, words)? {
                    depth += usize::from(goes_deeper);
                    continue;
                }
            } else {
                let has_more = self.gather(words)?;
                if !self.pending.is_empty() {
                    self.depth = depth.checked_sub(usize::from(!has_more));
                    return Ok(Some(changed));
                }
            }
            let Some(above) = depth.checked_sub(1) else {
                self.depth = None;
                return Ok(None);
            };
            depth = above;
            changed = changed.min(above);
        }
    }

    /// Puts the next open row into the stem, and says whether it may lead to a clique. `None` if no row is left.
    #[inline(always)]
    fn choose(&mut self, depth: usize, words: usize) -> Result<Option<bool>, Stop> {
        self.budget.spend(1)?;
        let (untried, untried_below) =
            self.untried[depth * words..][..2 * words].split_at_mut(words);
        let needed = self.size - depth;
        let Some(row) = take_first(untried).filter(|&row| row < self.room[needed]) else {
            return Ok(None);
        };
        self.stem[depth] = row;
        if self
            .gate
            .as_ref()
            .is_some_and(|gate| gate.refuses(&self.stem[..depth], row))
        {
            return Ok(Some(false));
        }
        let (here, below) = self.open[depth * words..][..2 * words].split_at_mut(words);
        let neighbours = &self.neighbours[row * words..][..words];
        let followed = &self.followed[..words];
        for word in 0..words {
            below[word] = here[word] & neighbours[word];
            untried_below[word] = below[word]
                & if needed == 3 {
                    followed[word]
                } else {
                    u64::MAX
                };
        }
        if needed > 3 && population(below) < needed - 1 {
            return Ok(Some(false));
        }
        if needed == 4 {
            self.narrow(depth + 1, words)?;
        }
        Ok(Some(true))
    }

    /// At the depth where three rows are missing, leaves untried only the rows that two more can follow.
    #[inline(always)]
    fn narrow(&mut self, depth: usize, words: usize) -> Result<(), Stop> {
        let open = &self.open[depth * words..][..words];
        let followed = &mut self.followed[..words];
        keep_joined(open, &self.neighbours, followed);
        keep_joined(
            followed,
            &self.neighbours,
            &mut self.untried[depth * words..][..words],
        );
        self.budget.spend(population(open) as u64)
    }

    /// Replaces the endings by the stem's next ones. True if it has stopped for lack of room.
    #[inline(always)]
    fn gather(&mut self, words: usize) -> Result<bool, Stop> {
        let open = &self.open[self.stem.len() * words..][..words];
        let untried = &mut self.untried[self.stem.len() * words..][..words];
        let gate = self
            .gate
            .as_ref()
            .filter(|gate| gate.rows > self.stem.len());
        let (neighbours, endings) = (&self.neighbours[..], &mut *self.endings);
        let (mut count, mut steps) = (0, 0);
        for (word, untried) in untried.iter_mut().enumerate() {
            let mut left = *untried;
            while left != 0 && count < MOST_ENDINGS {
                let before = word * 64 + left.trailing_zeros() as usize;
                left &= left - 1;
                steps += 1;
                if gate.is_some_and(|gate| gate.refuses(&self.stem, before)) {
                    continue;
                }
                let neighbours = &neighbours[before * words..][..words];
                for block in word..words {
                    let lasts = neighbours[block] & open[block];
                    // An empty one is overwritten by the next.
                    endings[count % ROOM_FOR_ENDINGS] = Ending {
                        before: before as u32,
                        block: block as u32,
                        lasts,
                    };
                    count += usize::from(lasts != 0);
                }
            }
            *untried = left;
        }
        self.pending = 0..count;
        self.budget.spend(steps)?;
        Ok(count >= MOST_ENDINGS)
    }

    /// The next cliques, which all have the current stem.
    #[inline]
    pub fn endings(&mut self) -> &mut [Ending] {
        &mut self.endings[self.pending.clone()]
    }

    /// Moves to the next clique and writes it to the instance.
    pub(super) fn advance(&mut self, instance: &mut CodedInstance) -> Result<bool, Stop> {
        loop {
            let Some(ending) = self.endings().first_mut() else {
                match self.next_endings()? {
                    Some(_) => continue,
                    None => return Ok(false),
                }
            };
            let Some(bit) = take_first(std::slice::from_mut(&mut ending.lasts)) else {
                self.pending.start += 1;
                continue;
            };
            let last_two = [ending.before as usize, ending.block as usize * 64 + bit];
            self.budget.spend(1)?;
            instance.resize(self.table, self.size);
            let rows = self
                .stem
                .iter()
                .chain(&last_two)
                .filter_map(|&row| self.rows.get(row));
            for (position, row) in rows.enumerate() {
                instance
                    .row_mut(self.table, position.into())
                    .copy_from_slice(row);
            }
            return Ok(true);
        }
    }

    /// Passes over whole endings, up to `most` cliques in all, and returns how many cliques that was.
    pub(super) fn skip(&mut self, most: u64) -> Result<u64, Stop> {
        let mut skipped = 0;
        loop {
            for ending in self.endings() {
                let cliques = u64::from(ending.lasts.count_ones());
                if cliques > most - skipped {
                    return Ok(skipped);
                }
                skipped += cliques;
                ending.lasts = 0;
            }
            if self.next_endings()?.is_none() {
                return Ok(skipped);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::examples::{problem, table};

    #[test]
    fn a_stem_gets_each_joined_pair_of_the_rows_that_it_leaves_open() {
        let plan = SearchPlan::new(problem(vec![table(&[4])]), ColumnOrder::AsDeclared);
        let cancellation = Cancellation::default();
        let walk = CliqueWalk::new(
            &plan,
            ColumnOrder::AsDeclared,
            &cancellation,
            cancellation.budget(),
        );
        let mut walk = walk.unwrap().unwrap();
        clear(&mut walk.neighbours[1..], 2);
        assert_eq!(
            walk.start(&plan, &CodedInstance::empty(&plan.problem), 3, None),
            Ok(true)
        );
        assert_eq!(walk.stem(), [0]);
        let endings: Vec<_> = walk
            .endings()
            .iter()
            .map(|own| (own.before, own.lasts))
            .collect();
        assert_eq!(endings, [(1, 1 << 3), (2, 1 << 3)]);
        assert_eq!(walk.next_endings(), Ok(None));
    }
}
