//! Tests the value just written to a cell against the cells before it.
//!
//! A refusal names the next code worth trying, so that a column of 2^64 values is never scanned for the one that a
//! foreign key or an FD allows.
//!
//! Invariant: with the earlier cells as they are, the same test refuses every code from the refused one up to, but not
//! including, that next one. Skipping them therefore loses no instance.
//!
//! Example: the parents have the keys 3 and 900, and a child's reference is given 4. The refusal names 900. Given 901,
//! the refusal names NULL, which is all that is left.

use std::cmp::Ordering;
use std::ops::Range;

use super::plan::{CellTest, ParentLink, SearchPlan};
use super::{Code, CodedInstance, CodedPairRule, CodedRowRule, NULL, projected};
use crate::base::bisect::first_where;
use crate::base::clash::Clash;
use crate::base::ids::{ByTable, Cells, ColumnId, Id, RowId, TableId};

/// A shorter run of taken codes is passed one by one, which keeps the blame for each on one row.
const LONG_RUN: usize = 16;

/// A cell, by table, row and step of the table's plan.
#[derive(Clone, Copy, Debug)]
pub struct Spot {
    pub table: TableId,
    pub row: RowId,
    pub step: usize,
}

#[derive(Debug, PartialEq)]
pub struct RowRefusal {
    /// `None` if no later code can pass.
    pub next: Option<Code>,
    /// For a pair rule, the row that this one clashes with; `None` if the refusal rests on many.
    pub other_row: Option<RowId>,
}

/// The rows chosen so far.
pub struct Store {
    pub instance: CodedInstance,
    /// How many leading rows are not up for choice.
    pub fixed: ByTable<usize>,
    /// For each index of the plan, the rows it holds.
    pub indexes: Vec<Vec<RowId>>,
}

impl Store {
    /// With the rows of an instance, which are not up for choice.
    pub fn holding(instance: CodedInstance, plan: &SearchPlan) -> Store {
        let mut indexes = Vec::new();
        for layout in &plan.indexes {
            let row = |id: RowId| instance.row(layout.table, id);
            let mut held: Vec<RowId> = RowId::range(0..instance.len(layout.table))
                .filter(|&id| layout.holds(row(id)))
                .collect();
            held.sort_by(|&a, &b| layout.compare(row(a), row(b), &layout.columns));
            indexes.push(held);
        }
        Store {
            fixed: instance.sizes().collect(),
            instance,
            indexes,
        }
    }
}

pub struct Judge<'a> {
    pub plan: &'a SearchPlan,
    pub store: &'a Store,
    pub spot: Spot,
    pub column: ColumnId,
    pub row: &'a Cells<Code>,
}

impl Judge<'_> {
    pub fn test(&self, test: &CellTest) -> Result<(), RowRefusal> {
        debug_assert_eq!(
            self.plan.tables[self.spot.table].step_of[self.column],
            self.spot.step
        );
        match test {
            CellTest::Row(rule) => self.row_rule(rule),
            CellTest::Pair { rule, index } => self.pair_rule(rule, *index),
            CellTest::Parent { link, known } => self.parent(&self.plan.links[*link], *known),
            CellTest::PendingParents { link } => self.pending_parents(&self.plan.links[*link]),
        }
    }

    fn code(&self) -> Code {
        self.row[self.column]
    }

    fn refuse(&self, next: Option<Code>, other_row: Option<RowId>) -> Result<(), RowRefusal> {
        Err(RowRefusal {
            next: next.filter(|&next| next > self.code()),
            other_row,
        })
    }

    fn refuse_this_code(&self, other_row: Option<RowId>) -> Result<(), RowRefusal> {
        self.refuse(self.code().checked_add(1), other_row)
    }

    /// How many rows of a table are chosen up to and including a step.
    fn rows_through(&self, table: TableId, step: usize) -> usize {
        match self.plan.rank[table].cmp(&self.plan.rank[self.spot.table]) {
            Ordering::Less => self.store.instance.len(table),
            Ordering::Equal => self.spot.row.index() + usize::from(step <= self.spot.step),
            Ordering::Greater => self.store.fixed[table],
        }
    }

    fn is_chosen(&self, column: ColumnId) -> bool {
        self.plan.tables[self.spot.table].step_of[column] <= self.spot.step
    }

    fn row_rule(&self, rule: &CodedRowRule) -> Result<(), RowRefusal> {
        let inputs: Vec<_> = rule
            .inputs
            .iter()
            .map(|&input| self.is_chosen(input).then(|| self.row[input]))
            .collect();
        let oracle = &self.plan.problem.oracle;
        if oracle.allows(rule.rule, &inputs) {
            return Ok(());
        }
        let varying = rule
            .inputs
            .iter()
            .position(|&input| input == self.column)
            .filter(|_| self.code() != NULL);
        self.refuse(
            varying.map(|varying| oracle.next_change(rule.rule, &inputs, varying)),
            None,
        )
    }

    fn pair_rule(&self, rule: &CodedPairRule, index: usize) -> Result<(), RowRefusal> {
        let layout = &self.plan.indexes[index];
        let held = &self.store.indexes[index];
        if held.is_empty() || !rule.covers(self.row) {
            return Ok(());
        }
        let from_here = &held[layout.seek(held, &self.store.instance, self.row, &rule.agree)..];
        for &other_row in from_here {
            let other = self.store.instance.row(self.spot.table, other_row);
            if layout.compare(other, self.row, &rule.agree).is_ne() {
                break;
            }
            let problem = &self.plan.problem;
            if rule.clashes(
                self.row,
                other,
                &problem.tables[self.spot.table],
                &*problem.oracle,
            ) {
                let is_forced = rule.null_is_value
                    && rule.clash.compared() == [self.column]
                    && !rule.agree.contains(&self.column);
                if is_forced {
                    return self.refuse(Some(other[self.column]), Some(other_row));
                }
                return match self.taken_in_a_row(rule, from_here) {
                    taken @ LONG_RUN.. => self.refuse(self.code().checked_add(taken as Code), None),
                    _ => self.refuse_this_code(Some(other_row)),
                };
            }
            // Under an FD, the rows that agree are all alike.
            if rule.clash.is_transitive() {
                break;
            }
        }
        Ok(())
    }

    /// If the current column ends a key: how many codes from this one on are taken without a gap.
    fn taken_in_a_row(&self, rule: &CodedPairRule, from_here: &[RowId]) -> usize {
        let Some((&last, others)) = rule.agree.split_last() else {
            return 1;
        };
        let ends_key =
            rule.clash == Clash::Always && last == self.column && !others.contains(&last);
        if !ends_key || from_here.len() < LONG_RUN {
            return 1;
        }
        let is_in_run = |offset: usize| {
            let other = self.store.instance.row(self.spot.table, from_here[offset]);
            others
                .iter()
                .all(|&column| other[column] == self.row[column])
                && other[self.column] - self.code() == offset as Code
        };
        first_where(0..from_here.len() as i128, |offset| {
            !is_in_run(offset as usize)
        }) as usize
    }

    /// The first parent row that is not less than the child's leading columns.
    fn nearest_parent(
        &self,
        link: &ParentLink,
        child: &Cells<Code>,
        known: usize,
    ) -> Option<&Cells<Code>> {
        let held = &self.store.indexes[link.index];
        let position = self.plan.indexes[link.index].seek(
            held,
            &self.store.instance,
            child,
            &link.columns[..known],
        );
        held.get(position)
            .map(|&row| self.store.instance.row(link.parent, row))
    }

    /// Whether the parent's key starts with the child's leading columns.
    fn fits(
        &self,
        link: &ParentLink,
        parent: &Cells<Code>,
        child: &Cells<Code>,
        known: usize,
    ) -> bool {
        self.plan.indexes[link.index]
            .compare(parent, child, &link.columns[..known])
            .is_eq()
    }

    /// Whether the current cell is the last of a referenced key, which is then complete but not yet in the index.
    fn completes_target(&self, link: &ParentLink) -> bool {
        link.parent == self.spot.table && link.last_target_step == self.spot.step
    }

    fn is_served(&self, link: &ParentLink, child: &Cells<Code>, known: usize) -> bool {
        link.columns[..known]
            .iter()
            .any(|&column| child[column] == NULL)
            || self
                .nearest_parent(link, child, known)
                .is_some_and(|parent| self.fits(link, parent, child, known))
            || self.completes_target(link) && self.fits(link, self.row, child, known)
    }

    fn parents_to_come(&self, link: &ParentLink) -> usize {
        self.store.instance.len(link.parent) - self.rows_through(link.parent, link.last_target_step)
    }

    fn parent(&self, link: &ParentLink, known: usize) -> Result<(), RowRefusal> {
        debug_assert_eq!(link.columns[known - 1], self.column);
        if self.parents_to_come(link) > 0 || self.is_served(link, self.row, known) {
            return Ok(());
        }
        if self.completes_target(link) || link.columns[..known - 1].contains(&self.column) {
            return self.refuse_this_code(None);
        }
        let next = match self.nearest_parent(link, self.row, known) {
            Some(parent) if self.fits(link, parent, self.row, known - 1) => {
                parent[link.targets[known - 1]]
            }
            _ => NULL,
        };
        self.refuse(Some(next), None)
    }

    /// The different keys that these children refer to and that no parent has yet.
    fn wanted_keys(&self, link: &ParentLink, children: Range<usize>) -> Vec<Vec<Code>> {
        let mut wanted = Vec::new();
        for row in RowId::range(children) {
            let child = self.store.instance.row(link.child, row);
            if !self.is_served(link, child, link.columns.len()) {
                wanted.push(projected(child, &link.columns));
            }
        }
        wanted.sort_unstable();
        wanted.dedup();
        wanted
    }

    /// Within a cycle a child can come before its parent. Each parent row still to come can serve one wanted key.
    fn pending_parents(&self, link: &ParentLink) -> Result<(), RowRefusal> {
        let as_child = link.child == self.spot.table && link.columns.contains(&self.column);
        let as_parent = link.parent == self.spot.table && link.targets.contains(&self.column);
        let children =
            self.store.fixed[link.child]..self.rows_through(link.child, link.last_column_step);
        let to_come = self.parents_to_come(link);
        if children.len() < to_come
            || !as_parent && self.is_served(link, self.row, link.columns.len())
        {
            return Ok(());
        }
        let wanted = self.wanted_keys(link, children);
        let can_become = |key: &Vec<Code>| {
            link.targets
                .iter()
                .zip(key)
                .all(|(&target, &code)| !self.is_chosen(target) || self.row[target] == code)
        };
        let must_serve = as_parent && !self.completes_target(link) && wanted.len() == to_come;
        if wanted.len() <= to_come && (!must_serve || wanted.iter().any(can_become)) {
            return Ok(());
        }
        if as_child && (as_parent || link.columns.len() > 1) {
            return self.refuse_this_code(None);
        }
        // Only a value that is already wanted, or that a parent already has, can do better.
        let mut candidates = vec![NULL];
        if as_child {
            candidates.extend(wanted.iter().map(|key| key[0]));
            candidates.extend(
                self.nearest_parent(link, self.row, 1)
                    .map(|parent| parent[link.targets[0]]),
            );
        } else {
            let part = link
                .targets
                .iter()
                .position(|&target| target == self.column)
                .unwrap_or(0);
            candidates.extend(wanted.iter().map(|key| key[part]));
        }
        self.refuse(
            candidates
                .into_iter()
                .filter(|&code| code > self.code())
                .min(),
            None,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::search::examples::{dependency, ids, key, problem, table};
    use crate::search::plan::ColumnOrder;
    use crate::search::problem::{CodedReference, Problem};

    /// What the judge says of the last cell of the last table, with all rows before that one fixed.
    fn verdict(problem: &Problem, cells: &[&[Code]]) -> Result<(), RowRefusal> {
        let plan = SearchPlan::new(problem.clone(), ColumnOrder::AsDeclared);
        let table = TableId::from(cells.len() - 1);
        let mut instance = CodedInstance::empty(problem);
        instance.cells = cells.iter().map(|codes| codes.to_vec()).collect();
        let whole = instance.clone();
        let row = RowId::from(whole.len(table) - 1);
        instance.resize(table, row.index());
        let store = Store {
            instance: whole.clone(),
            ..Store::holding(instance, &plan)
        };
        let steps = &plan.tables[table].steps;
        let spot = Spot {
            table,
            row,
            step: steps.len() - 1,
        };
        let step = &steps[spot.step];
        let judge = Judge {
            plan: &plan,
            store: &store,
            spot,
            column: step.column,
            row: whole.row(table, row),
        };
        step.tests
            .iter()
            .try_for_each(|planned| judge.test(&planned.test))
    }

    #[test]
    fn a_reference_skips_to_the_next_parent() {
        let mut child = table(&[1000]);
        child.references.push(CodedReference {
            columns: ids(&[0]),
            table: TableId::first(),
            targets: ids(&[0]),
        });
        let problem = problem(vec![table(&[1000]), child]);
        assert_eq!(verdict(&problem, &[&[3, 900], &[3]]), Ok(()));
        assert_eq!(
            verdict(&problem, &[&[3, 900], &[4]]),
            Err(RowRefusal {
                next: Some(900),
                other_row: None
            })
        );
        assert_eq!(
            verdict(&problem, &[&[3, 900], &[901]]),
            Err(RowRefusal {
                next: Some(NULL),
                other_row: None
            })
        );
    }

    #[test]
    fn a_dependency_skips_to_the_value_it_forces() {
        let mut only = table(&[9, 9, 1000]);
        only.pair_rules = vec![key(&[0]), dependency(&[1], &[2])];
        let problem = problem(vec![only]);
        let other_row = Some(RowId::first());
        assert_eq!(
            verdict(&problem, &[&[0, 5, 700, 1, 5, 2]]),
            Err(RowRefusal {
                next: Some(700),
                other_row
            })
        );
        assert_eq!(
            verdict(&problem, &[&[0, 5, 700, 1, 5, 701]]),
            Err(RowRefusal {
                next: None,
                other_row
            })
        );
        assert_eq!(verdict(&problem, &[&[0, 5, 700, 1, 6, 2]]), Ok(()));
    }
}
