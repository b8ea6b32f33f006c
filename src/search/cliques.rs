//! A table with few valid rows, as a graph: two rows are joined if no pair rule forbids them together.
//! By 2-coherence its instances are the cliques.

use std::collections::HashMap;

use super::plan::{ColumnOrder, SearchPlan};
use super::shard::Shard;
use super::sizes::TableSize;
use super::solver::{Mode, Solver};
use super::{Code, CodedInstance, CodedTable, NULL, Oracle, projected};
use crate::base::cancellation::{Budget, Cancellation, Stop, unless_spent};
use crate::base::ids::{ByColumn, Id, TableId};

const MOST_ROWS: usize = 4096;
const MOST_CELLS: usize = 1 << 17;

type Bits = Vec<u64>;

/// The rows that each parent row allows through one foreign key.
struct Dependants {
    link: usize,
    by_key: HashMap<Vec<Code>, Bits, foldhash::fast::RandomState>,
    exempt: Bits,
}

/// A depth-first walk over the cliques of one size. The last row of a clique is taken in a loop of its own.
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
    chosen: Vec<usize>,
    /// For each depth, the rows not yet tried there.
    open: Bits,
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

fn set(bits: &mut [u64], row: usize) {
    bits[row / 64] |= 1 << (row % 64);
}

fn clear(bits: &mut [u64], row: usize) {
    bits[row / 64] &= !(1 << (row % 64));
}

#[inline]
fn take_first(bits: &mut [u64]) -> Option<usize> {
    let index = bits.iter().position(|&word| word != 0)?;
    let bit = bits[index].trailing_zeros() as usize;
    bits[index] &= bits[index] - 1;
    Some(index * 64 + bit)
}

fn population(bits: &[u64]) -> usize {
    bits.iter().map(|word| word.count_ones() as usize).sum()
}

/// `None` if there are too many.
fn valid_rows(
    plan: &SearchPlan,
    table: &CodedTable,
    order: ColumnOrder,
    budget: &mut Budget,
) -> Result<Option<Vec<ByColumn<Code>>>, Stop> {
    let most_tried = if table.row_rules.is_empty() {
        MOST_ROWS
    } else {
        16 * MOST_ROWS
    };
    if table.combinations(table.given_columns()) > most_tried as u128 {
        return Ok(None);
    }
    let mut solver = Solver::new(
        SearchPlan::new(plan.problem.rows_of(table), order),
        Mode::Ordered,
    );
    solver.open([TableSize {
        table: TableId::first(),
        rows: 1,
    }]);
    let mut rows = Vec::new();
    while solver.next(budget)? {
        if rows.len() == MOST_ROWS.min(MOST_CELLS / table.columns.len()) {
            return Ok(None);
        }
        rows.push(solver.store.instance.only_row().to_vec());
        solver.confirm();
    }
    Ok(Some(rows))
}

/// For each row, a bit for each later row that it can be together with.
fn neighbours(
    table: &CodedTable,
    oracle: &dyn Oracle,
    rows: &[ByColumn<Code>],
    words: usize,
    cancellation: &Cancellation,
) -> Result<Bits, Stop> {
    let mut neighbours = vec![u64::MAX; rows.len() * words];
    for rule in &table.pair_rules {
        cancellation.poll()?;
        let mut agreeing = HashMap::<Vec<Code>, Vec<usize>>::new();
        for (later, row) in rows.iter().enumerate().filter(|(_, row)| rule.covers(row)) {
            let group = agreeing.entry(projected(row, &rule.agree)).or_default();
            for &earlier in group
                .iter()
                .filter(|&&earlier| rule.clashes(&rows[earlier], row, table, oracle))
            {
                clear(&mut neighbours[earlier * words..], later);
            }
            group.push(later);
        }
    }
    Ok(neighbours)
}

impl Dependants {
    fn new(plan: &SearchPlan, link: usize, rows: &[ByColumn<Code>], words: usize) -> Self {
        let mut dependants = Dependants {
            link,
            by_key: HashMap::default(),
            exempt: vec![0; words],
        };
        for (number, row) in rows.iter().enumerate() {
            let key = projected(row, &plan.links[link].columns);
            if key.contains(&NULL) {
                set(&mut dependants.exempt, number);
            } else {
                set(
                    dependants
                        .by_key
                        .entry(key)
                        .or_insert_with(|| vec![0; words]),
                    number,
                );
            }
        }
        dependants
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
            chosen: Vec::new(),
            open: Vec::new(),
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

    /// All rows of the current clique but the last.
    pub fn prefix(&self) -> &[usize] {
        &self.chosen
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
        self.chosen.resize(size - 1, 0);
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
            return Ok(self.next_prefix()?.is_some());
        }
        if let Some(gate) = gate {
            let foreign = (0..self.rows.len())
                .filter(|&row| !gate.shard.owns(Shard::mix(gate.fingerprint, row as u64)));
            for row in foreign {
                clear(allowed, row);
            }
        }
        Ok(population(allowed) > 0)
    }

    /// Moves to the next prefix that some row completes. Returns the first depth at which it differs from the last.
    #[inline(always)]
    pub fn next_prefix(&mut self) -> Result<Option<usize>, Stop> {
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
            self.budget.spend(1)?;
            let (here, below) = self.open[depth * words..][..2 * words].split_at_mut(words);
            let needed = self.size - depth;
            let Some(row) = take_first(here).filter(|&row| row < self.room[needed]) else {
                self.depth = depth.checked_sub(1);
                let Some(above) = self.depth else {
                    return Ok(None);
                };
                depth = above;
                changed = changed.min(above);
                continue;
            };
            self.chosen[depth] = row;
            if let Some(gate) = &self.gate
                && gate.rows == depth + 1
                && !gate.shard.owns(
                    self.chosen[..=depth]
                        .iter()
                        .fold(gate.fingerprint, |hash, &row| Shard::mix(hash, row as u64)),
                )
            {
                continue;
            }
            let mut any = 0;
            for ((below, here), neighbours) in below
                .iter_mut()
                .zip(&*here)
                .zip(&self.neighbours[row * words..][..words])
            {
                *below = here & neighbours;
                any |= *below;
            }
            if any != 0 && needed == 2 {
                self.depth = Some(depth);
                return Ok(Some(changed));
            }
            depth += usize::from(any != 0 && (needed <= 3 || population(below) >= needed - 1));
        }
    }

    /// The rows that complete the current prefix and have not been taken, as a bit set to take them from.
    #[inline]
    pub fn completions(&mut self) -> &mut [u64] {
        &mut self.open[(self.size - 1) * self.words..]
    }

    /// Moves to the next clique and writes it to the instance.
    pub(super) fn advance(&mut self, instance: &mut CodedInstance) -> Result<bool, Stop> {
        loop {
            if let Some(last) = take_first(self.completions()) {
                self.budget.spend(1)?;
                instance.resize(self.table, self.size);
                for (position, &row) in self.chosen.iter().chain([&last]).enumerate() {
                    instance
                        .row_mut(self.table, position.into())
                        .copy_from_slice(&self.rows[row]);
                }
                return Ok(true);
            }
            if self.next_prefix()?.is_none() {
                return Ok(false);
            }
        }
    }

    /// Passes over whole prefixes, up to `most` cliques in all, and returns how many cliques that was.
    pub(super) fn skip(&mut self, most: u64) -> Result<u64, Stop> {
        let mut skipped = 0;
        loop {
            let completions = population(self.completions()) as u64;
            if completions > most - skipped {
                return Ok(skipped);
            }
            skipped += completions;
            self.completions().fill(0);
            if self.next_prefix()?.is_none() {
                return Ok(skipped);
            }
        }
    }
}
