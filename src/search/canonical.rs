//! Decides whether rows are the least of all their renamings, for orderly generation.
//!
//! Dropping the last row of a least instance leaves a least instance. So the solver can abandon any prefix that some
//! renaming makes smaller, and meets each class once without remembering any.

use std::cmp::Ordering;

use super::judge::Spot;
use super::plan::SearchPlan;
use super::{Code, CodedInstance, NULL};
use crate::base::cancellation::{Budget, Stop};
use crate::base::ids::{ByClass, Cells, ClassId, Id, RowId, TableId};

/// For each position in a table, the row that goes there.
pub type Permutation = Vec<usize>;

#[derive(PartialEq)]
enum RowOrdering {
    Smaller,
    /// A renaming that maps the rows onto themselves.
    Symmetry,
    Nothing,
}

/// A renaming under construction. Values get their new names in the order they are met.
#[derive(Default)]
pub struct Renamings {
    /// By code; NULL while a value has no new name.
    names: ByClass<Vec<Code>>,
    /// How many values have a new name.
    named: ByClass<Code>,
    /// The values that have one, in the order they got it.
    trail: Vec<(ClassId, Code)>,
    /// The positions to fill, and also the rows to fill them with.
    rows: Vec<(TableId, RowId)>,
    is_used: Vec<bool>,
    /// For each position that is filled, the row in it.
    filling: Vec<RowId>,
    /// The table whose permutations are wanted, and those found.
    watched: Option<(TableId, Vec<Permutation>)>,
}

impl Renamings {
    /// Looks at the rows up to and including that of `last`.
    pub fn is_least(
        &mut self,
        plan: &SearchPlan,
        instance: &CodedInstance,
        last: Spot,
        budget: &mut Budget,
    ) -> Result<bool, Stop> {
        self.names.resize(plan.problem.classes.len(), Vec::new());
        self.named.resize(plan.problem.classes.len(), 0);
        self.rows.clear();
        for &table in &plan.order[..=plan.rank[last.table]] {
            let rows = if table == last.table {
                last.row.index() + 1
            } else {
                instance.len(table)
            };
            self.rows
                .extend(RowId::range(0..rows).map(|row| (table, row)));
        }
        self.filling.resize(self.rows.len(), RowId::first());
        self.is_used.clear();
        self.is_used.resize(self.rows.len(), false);
        Ok(self.fill(plan, instance, 0, true, budget)? != RowOrdering::Smaller)
    }

    /// Generators of the permutations that the renamings of a least instance onto itself make of one table's rows.
    pub fn symmetries(
        &mut self,
        plan: &SearchPlan,
        instance: &CodedInstance,
        table: TableId,
        budget: &mut Budget,
    ) -> Result<Vec<Permutation>, Stop> {
        let last = plan
            .order
            .iter()
            .copied()
            .rfind(|&own| instance.len(own) > 0)
            .unwrap_or(table);
        self.watched = Some((table, Vec::new()));
        let is_least = self.is_least(
            plan,
            instance,
            Spot {
                table: last,
                row: (instance.len(last) - 1).into(),
                step: 0,
            },
            budget,
        )?;
        debug_assert!(is_least);
        Ok(self.watched.take().unwrap_or_default().1)
    }

    fn note_symmetry(&mut self) {
        if let Some((table, found)) = &mut self.watched {
            let own = self
                .rows
                .iter()
                .zip(&self.filling)
                .filter(|((own, _), _)| own == table);
            found.push(own.map(|(_, row)| row.index()).collect());
        }
    }

    /// Tries each unused row of the table at this position.
    fn fill(
        &mut self,
        plan: &SearchPlan,
        instance: &CodedInstance,
        position: usize,
        is_identity: bool,
        budget: &mut Budget,
    ) -> Result<RowOrdering, Stop> {
        let Some(&(table, row)) = self.rows.get(position) else {
            self.note_symmetry();
            return Ok(RowOrdering::Symmetry);
        };
        for candidate in position - row.index()..self.rows.len() {
            let (its_table, its_row) = self.rows[candidate];
            if its_table != table {
                break;
            }
            if self.is_used[candidate] {
                continue;
            }
            budget.spend(1)?;
            let mark = self.trail.len();
            let finding = match self.rename(
                plan,
                table,
                instance.row(table, its_row),
                instance.row(table, row),
            ) {
                Ordering::Less => Ok(RowOrdering::Smaller),
                Ordering::Greater => Ok(RowOrdering::Nothing),
                Ordering::Equal => {
                    self.is_used[candidate] = true;
                    self.filling[position] = its_row;
                    let finding = self.fill(
                        plan,
                        instance,
                        position + 1,
                        is_identity && candidate == position,
                        budget,
                    );
                    self.is_used[candidate] = false;
                    finding
                }
            };
            for (class, code) in self.trail.drain(mark..) {
                self.names[class][code as usize] = NULL;
                self.named[class] -= 1;
            }
            // After a symmetry, the rest of this branch mirrors the identity's branch, which held nothing smaller.
            match finding? {
                RowOrdering::Smaller => return Ok(RowOrdering::Smaller),
                RowOrdering::Symmetry if !is_identity => return Ok(RowOrdering::Symmetry),
                _ => {}
            }
        }
        Ok(RowOrdering::Nothing)
    }

    /// Extends the renaming so that `row` becomes as small as it can, and compares that with `target`.
    fn rename(
        &mut self,
        plan: &SearchPlan,
        table: TableId,
        row: &Cells<Code>,
        target: &Cells<Code>,
    ) -> Ordering {
        for step in &plan.tables[table].steps {
            let class = plan.problem.tables[table].columns[step.column].class;
            let mut code = row[step.column];
            if let Some(class) = class
                && plan.problem.classes[class].is_renamed
                && code != NULL
            {
                let names = &mut self.names[class];
                names.resize(names.len().max(code as usize + 1), NULL);
                if names[code as usize] == NULL {
                    names[code as usize] = self.named[class];
                    self.named[class] += 1;
                    self.trail.push((class, code));
                }
                code = names[code as usize];
            }
            if code != target[step.column] {
                return code.cmp(&target[step.column]);
            }
        }
        Ordering::Equal
    }
}
