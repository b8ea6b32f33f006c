//! A table with few valid rows, as a graph: two rows are joined if no pair rule forbids them together.
//! By 2-coherence its instances are the cliques.

use std::collections::HashMap;

use super::plan::Plan;
use super::shard::Shard;
use super::solver::{Mode, Solver};
use super::{Code, Instance, NULL};
use crate::base::watch::{Meter, Stop, Watch, unless_spent};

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
    table: usize,
    /// Ascending, as the solver would choose them.
    rows: Vec<Vec<Code>>,
    words: usize,
    neighbours: Bits,
    /// At `n`: the first row from which on fewer than `n` different keys remain.
    room: Vec<usize>,
    dependants: Vec<Dependants>,
    /// Room for a parent's key, and for the rows that the parents serve.
    scratch: (Vec<Code>, Bits),
    size: usize,
    chosen: Vec<usize>,
    /// For each depth, the rows not yet tried there.
    open: Bits,
    /// Where to go on; `None` at the end.
    depth: Option<usize>,
    gate: Option<Gate>,
    meter: Meter,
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

fn valid_rows(plan: &Plan, table: usize, as_declared: bool, meter: &mut Meter) -> Result<Option<Vec<Vec<Code>>>, Stop> {
    let source = &plan.problem.tables[table];
    let combinations =
        source.given_columns().fold(1u128, |product, column| product.saturating_mul(source.columns[column].size()));
    if combinations > if source.row_rules.is_empty() { MOST_ROWS } else { 16 * MOST_ROWS } as u128 {
        return Ok(None);
    }
    let mut solver = Solver::new(Plan::new(plan.problem.rows_of(source), as_declared), Mode::Ordered);
    solver.open([(0, 1)]);
    let mut rows = Vec::new();
    while solver.next(meter)? {
        if rows.len() == MOST_ROWS.min(MOST_CELLS / source.columns.len()) {
            return Ok(None);
        }
        rows.push(solver.store.instance.row(0, 0).to_vec());
        solver.confirm();
    }
    Ok(Some(rows))
}

impl CliqueWalk {
    /// For the plan's last table, if nothing refers to it and it has few enough rows.
    pub(super) fn new(plan: &Plan, as_declared: bool, watch: &Watch, meter: Meter) -> Result<Option<CliqueWalk>, Stop> {
        let table = plan.order[plan.order.len() - 1];
        let source = &plan.problem.tables[table];
        if !source.disjunctions.is_empty() || plan.links.iter().any(|link| link.parent == table) {
            return Ok(None);
        }
        let Some(rows) = unless_spent(valid_rows(plan, table, as_declared, &mut watch.allowing(1 << 20)))?.flatten()
        else {
            return Ok(None);
        };
        let words = rows.len().div_ceil(64).max(1);
        let mut neighbours = vec![u64::MAX; rows.len() * words];
        for rule in &source.pair_rules {
            watch.poll()?;
            let key = |&row: &usize| rule.agree.iter().map(|&column| rows[row][column]).collect::<Vec<_>>();
            let mut covered: Vec<_> =
                (0..rows.len()).filter(|&row| rule.covers(&rows[row])).map(|row| (key(&row), row)).collect();
            covered.sort_unstable();
            for group in covered.chunk_by(|a, b| a.0 == b.0) {
                for (index, &(_, a)) in group.iter().enumerate() {
                    let clashing = group[index + 1..].iter().filter(|(_, b)| rule.clashes(&rows[a], &rows[*b]));
                    for (_, b) in clashing {
                        neighbours[a * words + b / 64] &= !(1 << (b % 64));
                    }
                }
            }
        }
        let identity = &plan.tables[table].steps[..plan.tables[table].identity];
        let starts_key =
            |&row: &usize| row == 0 || identity.iter().any(|step| rows[row][step.column] != rows[row - 1][step.column]);
        let room = [rows.len(), rows.len()].into_iter().chain((0..rows.len()).rev().filter(starts_key)).collect();
        let mut dependants = Vec::new();
        for (index, link) in plan.links.iter().enumerate().filter(|(_, link)| link.child == table) {
            let mut entry = Dependants { link: index, by_key: HashMap::default(), exempt: vec![0; words] };
            for (number, row) in rows.iter().enumerate() {
                let key: Vec<Code> = link.columns.iter().map(|&column| row[column]).collect();
                set(
                    if key.contains(&NULL) {
                        &mut entry.exempt
                    } else {
                        entry.by_key.entry(key).or_insert_with(|| vec![0; words])
                    },
                    number,
                );
            }
            dependants.push(entry);
        }
        Ok(Some(CliqueWalk {
            table,
            rows,
            words,
            neighbours,
            room,
            dependants,
            scratch: Default::default(),
            size: 0,
            chosen: Vec::new(),
            open: Vec::new(),
            depth: None,
            gate: None,
            meter,
        }))
    }

    pub fn table(&self) -> usize {
        self.table
    }

    pub fn rows(&self) -> &[Vec<Code>] {
        &self.rows
    }

    /// All rows of the current clique but the last.
    pub fn prefix(&self) -> &[usize] {
        &self.chosen
    }

    pub(super) fn steps(&self) -> u64 {
        self.meter.steps()
    }

    /// Begins the cliques of `size` rows, at least one, among the rows whose parents are in the instance.
    pub(super) fn start(
        &mut self,
        plan: &Plan,
        instance: &Instance,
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
        self.meter.spend((self.dependants.len() * (2 + self.words / 8)) as u64)?;
        let allowed = &mut self.open[..self.words];
        let (key, served) = &mut self.scratch;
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
                for (word, more) in served.iter_mut().zip(entry.by_key.get(key).into_iter().flatten()) {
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
            let foreign =
                (0..self.rows.len()).filter(|&row| !gate.shard.owns(Shard::mix(gate.fingerprint, row as u64)));
            for row in foreign {
                allowed[row / 64] &= !(1 << (row % 64));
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
        let Some(mut depth) = self.depth else { return Ok(None) };
        let mut changed = depth;
        loop {
            self.meter.spend(1)?;
            let (here, below) = self.open[depth * words..][..2 * words].split_at_mut(words);
            let needed = self.size - depth;
            let Some(row) = take_first(here).filter(|&row| row < self.room[needed]) else {
                self.depth = depth.checked_sub(1);
                let Some(above) = self.depth else { return Ok(None) };
                depth = above;
                changed = changed.min(above);
                continue;
            };
            self.chosen[depth] = row;
            if let Some(gate) = &self.gate
                && gate.rows == depth + 1
                && !gate.shard.owns(
                    self.chosen[..=depth].iter().fold(gate.fingerprint, |hash, &row| Shard::mix(hash, row as u64)),
                )
            {
                continue;
            }
            let mut any = 0;
            for ((below, here), neighbours) in
                below.iter_mut().zip(&*here).zip(&self.neighbours[row * words..][..words])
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
    pub(super) fn advance(&mut self, instance: &mut Instance) -> Result<bool, Stop> {
        loop {
            if let Some(last) = take_first(self.completions()) {
                self.meter.spend(1)?;
                instance.resize(self.table, self.size);
                for (position, &row) in self.chosen.iter().chain([&last]).enumerate() {
                    instance.row_mut(self.table, position).copy_from_slice(&self.rows[row]);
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
