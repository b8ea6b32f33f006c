//! Tests the value just written to a cell against the cells before it.
//!
//! A refusal names the next code worth trying, so that a column of 2^64 values is never scanned for the one that a
//! foreign key or an FD allows.

use super::plan::{CellTest, Link, Plan};
use super::{Code, Instance, NULL, PairRule, RowRule};
use crate::base::bisect::first_where;
use crate::base::clash::Clash;

/// A shorter run of taken codes is passed one by one, which keeps the blame for each on one row.
const LONG_RUN: usize = 16;

/// A cell, by table, row and step of the table's plan.
#[derive(Clone, Copy, Debug)]
pub struct Spot {
    pub table: usize,
    pub row: usize,
    pub step: usize,
}

pub struct Refusal {
    /// `None` if no later code can pass.
    pub next: Option<Code>,
    /// For a pair rule, the row that this one clashes with; `None` if the refusal rests on many.
    pub other_row: Option<usize>,
}

/// The rows chosen so far.
pub struct Store {
    pub instance: Instance,
    /// For each table, how many leading rows are not up for choice.
    pub fixed: Vec<usize>,
    /// For each index of the plan, the rows it holds.
    pub indexes: Vec<Vec<u32>>,
}

pub struct Judge<'a> {
    pub plan: &'a Plan,
    pub store: &'a Store,
    pub spot: Spot,
    pub column: usize,
    pub row: &'a [Code],
}

impl Judge<'_> {
    fn code(&self) -> Code {
        self.row[self.column]
    }

    fn refuse(&self, next: Option<Code>, other_row: Option<usize>) -> Result<(), Refusal> {
        Err(Refusal { next: next.filter(|&next| next > self.code()), other_row })
    }

    fn refuse_this_code(&self, other_row: Option<usize>) -> Result<(), Refusal> {
        self.refuse(self.code().checked_add(1), other_row)
    }

    /// How many rows of a table are chosen up to and including a step.
    pub fn rows_through(&self, table: usize, step: usize) -> usize {
        match self.plan.rank[table].cmp(&self.plan.rank[self.spot.table]) {
            std::cmp::Ordering::Less => self.store.instance.len(table),
            std::cmp::Ordering::Equal => self.spot.row + usize::from(step <= self.spot.step),
            std::cmp::Ordering::Greater => self.store.fixed[table],
        }
    }

    pub fn test(&self, test: &CellTest) -> Result<(), Refusal> {
        match test {
            CellTest::Row(rule) => self.row_rule(rule),
            CellTest::Pair(rule, index) => self.pair_rule(rule, *index),
            CellTest::Parent { link, known } => self.parent(&self.plan.links[*link], *known),
            CellTest::PendingParents { link } => self.pending_parents(&self.plan.links[*link]),
        }
    }

    fn row_rule(&self, rule: &RowRule) -> Result<(), Refusal> {
        let position = &self.plan.tables[self.spot.table].position;
        let inputs: Vec<_> =
            rule.inputs.iter().map(|&input| (position[input] <= self.spot.step).then(|| self.row[input])).collect();
        let oracle = &self.plan.problem.oracle;
        if oracle.allows(rule.rule, &inputs) {
            return Ok(());
        }
        let varying = rule.inputs.iter().position(|&input| input == self.column).filter(|_| self.code() != NULL);
        self.refuse(varying.map(|varying| oracle.next_change(rule.rule, &inputs, varying)), None)
    }

    fn pair_rule(&self, rule: &PairRule, index: usize) -> Result<(), Refusal> {
        let layout = &self.plan.indexes[index];
        let held = &self.store.indexes[index];
        let instance = &self.store.instance;
        if held.is_empty() || !rule.covers(self.row) {
            return Ok(());
        }
        let from_here = &held[layout.seek(held, instance, self.row, &rule.agree)..];
        for other_row in from_here.iter().map(|&row| row as usize) {
            let other = instance.row(self.spot.table, other_row);
            if layout.compare(other, self.row, &rule.agree).is_ne() {
                break;
            }
            if rule.clashes(self.row, other) {
                let is_forced =
                    rule.null_is_value && rule.clash.compared() == [self.column] && !rule.agree.contains(&self.column);
                return match self.taken_in_a_row(rule, from_here) {
                    _ if is_forced => self.refuse(Some(other[self.column]), Some(other_row)),
                    taken @ LONG_RUN.. => self.refuse(self.code().checked_add(taken as Code), None),
                    _ => self.refuse_this_code(Some(other_row)),
                };
            }
            // Under an FD, the rows that agree are all alike.
            if !matches!(rule.clash, Clash::IfAllDiffer(_)) {
                break;
            }
        }
        Ok(())
    }

    /// If the current column ends a key: how many codes from this one on are taken without a gap.
    fn taken_in_a_row(&self, rule: &PairRule, from_here: &[u32]) -> usize {
        let is_last = |(last, others): &(&usize, &[usize])| **last == self.column && !others.contains(last);
        let Some((_, others)) = rule
            .agree
            .split_last()
            .filter(is_last)
            .filter(|_| rule.clash == Clash::Always && from_here.len() >= LONG_RUN)
        else {
            return 1;
        };
        let is_in_run = |offset: usize| {
            let other = self.store.instance.row(self.spot.table, from_here[offset] as usize);
            others.iter().all(|&column| other[column] == self.row[column])
                && other[self.column] - self.code() == offset as Code
        };
        first_where(0..from_here.len() as i128, |offset| !is_in_run(offset as usize)) as usize
    }

    /// The first parent row that is not less than the child's leading columns.
    fn nearest_parent(&self, link: &Link, child: &[Code], known: usize) -> Option<&[Code]> {
        let layout = &self.plan.indexes[link.index];
        let held = &self.store.indexes[link.index];
        let position = layout.seek(held, &self.store.instance, child, &link.columns[..known]);
        held.get(position).map(|&row| self.store.instance.row(link.parent, row as usize))
    }

    /// Whether the current cell is the last of a referenced key, which is then complete but not yet in the index.
    fn completes_target(&self, link: &Link) -> bool {
        link.parent == self.spot.table && link.last_target_step == self.spot.step
    }

    fn is_served(&self, link: &Link, child: &[Code], known: usize) -> bool {
        let is_parent =
            |parent: &[Code]| self.plan.indexes[link.index].compare(parent, child, &link.columns[..known]).is_eq();
        link.columns[..known].iter().any(|&column| child[column] == NULL)
            || self.nearest_parent(link, child, known).is_some_and(is_parent)
            || self.completes_target(link) && is_parent(self.row)
    }

    fn parents_to_come(&self, link: &Link) -> usize {
        self.store.instance.len(link.parent) - self.rows_through(link.parent, link.last_target_step)
    }

    fn parent(&self, link: &Link, known: usize) -> Result<(), Refusal> {
        if self.parents_to_come(link) > 0 || self.is_served(link, self.row, known) {
            return Ok(());
        }
        if self.completes_target(link) || link.columns[..known - 1].contains(&self.column) {
            return self.refuse_this_code(None);
        }
        let shares_prefix = |parent: &&[Code]| {
            self.plan.indexes[link.index].compare(parent, self.row, &link.columns[..known - 1]).is_eq()
        };
        let next = self
            .nearest_parent(link, self.row, known)
            .filter(shares_prefix)
            .map(|parent| parent[link.targets[known - 1]]);
        self.refuse(next.or(Some(NULL)), None)
    }

    fn pending_parents(&self, link: &Link) -> Result<(), Refusal> {
        let instance = &self.store.instance;
        let as_child = link.child == self.spot.table && link.columns.contains(&self.column);
        let as_parent = link.parent == self.spot.table && link.targets.contains(&self.column);
        let children = self.store.fixed[link.child]..self.rows_through(link.child, link.last_column_step);
        let to_come = self.parents_to_come(link);
        if children.len() < to_come || !as_parent && self.is_served(link, self.row, link.columns.len()) {
            return Ok(());
        }
        let rows = children.map(|row| instance.row(link.child, row));
        let orphans = rows.filter(|child| !self.is_served(link, child, link.columns.len()));
        let mut wanted: Vec<Vec<Code>> =
            orphans.map(|child| link.columns.iter().map(|&column| child[column]).collect()).collect();
        wanted.sort_unstable();
        wanted.dedup();
        let position = &self.plan.tables[link.parent].position;
        let starts_like = |key: &Vec<Code>| {
            link.targets
                .iter()
                .zip(key)
                .all(|(&target, &code)| position[target] > self.spot.step || self.row[target] == code)
        };
        let must_serve = as_parent && !self.completes_target(link) && wanted.len() == to_come;
        if wanted.len() <= to_come && (!must_serve || wanted.iter().any(starts_like)) {
            return Ok(());
        }
        if as_child && (as_parent || link.columns.len() > 1) {
            return self.refuse_this_code(None);
        }
        // Only a value that is already wanted, or that a parent already has, can do better.
        let part =
            if as_child { 0 } else { link.targets.iter().position(|&target| target == self.column).unwrap_or(0) };
        let present = self
            .nearest_parent(link, self.row, usize::from(as_child))
            .filter(|_| as_child)
            .map(|parent| parent[link.targets[0]]);
        let candidates = wanted.iter().map(|key| key[part]).chain(present).chain([NULL]);
        self.refuse(candidates.filter(|&code| code > self.code()).min(), None)
    }
}
