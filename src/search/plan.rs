//! The order in which cells are chosen, and what can be tested as soon as each is.

use std::sync::Arc;

use super::index::Layout;
use super::{Disjunct, PairRule, Problem, RowRule, Table};
use crate::base::clash::Clash;
use crate::base::graph::parents_first;

/// Evaluating an expression takes about as long as this many plain steps.
const EXPRESSION_COST: u64 = 8;

#[derive(Clone, Debug)]
pub enum CellTest {
    Row(RowRule),
    /// The rule, compared only on columns that are known by now, and the index of earlier rows.
    Pair(PairRule, usize),
    /// Some parent row starts with the first `known` columns of a link.
    Parent {
        link: usize,
        known: usize,
    },
    /// The parent rows still to come can serve the references that have no parent yet.
    PendingParents {
        link: usize,
    },
}

#[derive(Clone, Debug, Default)]
pub struct Step {
    pub column: usize,
    /// Each with the atom of a disjunction that it decides, if it need not hold by itself.
    pub tests: Vec<(CellTest, Option<usize>)>,
    /// The indexes that can take the row once this column is chosen.
    pub indexes: Vec<usize>,
    /// In how many ways the later columns of the row's identity can be chosen.
    pub later_identities: u128,
    /// What trying one value counts for on a meter.
    pub cost: u64,
}

/// A disjunction over numbered atoms.
#[derive(Clone, Debug)]
pub enum Verdict {
    Atom(usize),
    AnyOf(Vec<Vec<Verdict>>),
}

#[derive(Clone, Debug, Default)]
pub struct TablePlan {
    pub steps: Vec<Step>,
    /// The step of each column.
    pub position: Vec<usize>,
    /// The rows of an instance ascend in this many leading steps, which tell them apart.
    pub identity: usize,
    pub verdicts: Vec<Verdict>,
}

/// A foreign key with its columns in the order they are chosen.
#[derive(Clone, Debug)]
pub struct Link {
    pub child: usize,
    pub columns: Vec<usize>,
    pub parent: usize,
    pub targets: Vec<usize>,
    pub index: usize,
    pub last_column_step: usize,
    pub last_target_step: usize,
}

pub struct Plan {
    pub problem: Problem,
    /// Parents first.
    pub order: Vec<usize>,
    pub rank: Vec<usize>,
    pub tables: Vec<TablePlan>,
    pub links: Vec<Link>,
    pub indexes: Vec<Layout>,
    atoms: usize,
}

impl Verdict {
    pub fn holds(&self, is_broken: &impl Fn(usize) -> bool) -> bool {
        match self {
            Verdict::Atom(atom) => !is_broken(*atom),
            Verdict::AnyOf(branches) => branches.iter().any(|branch| branch.iter().all(|part| part.holds(is_broken))),
        }
    }
}

impl TablePlan {
    /// A key goes first unless `as_declared`: rows then ascend by their key, and too few keys show at once.
    fn new(table: &Table, as_declared: bool) -> Self {
        let key = table
            .total_keys()
            .min_by_key(|key| if as_declared { key.agree.iter().max().copied() } else { Some(key.agree.len()) });
        let mut in_key = vec![false; table.columns.len()];
        for &column in key.iter().flat_map(|key| &key.agree) {
            in_key[column] = true;
        }
        let mut given: Vec<usize> = table.given_columns().collect();
        given.sort_by_key(|&column| !as_declared && !in_key[column]);
        let mut place = vec![0; table.columns.len()];
        for (index, &column) in given.iter().enumerate() {
            place[column] = index;
        }
        // A derived column comes right after its last input.
        let mut order: Vec<usize> = (0..table.columns.len()).collect();
        order.sort_by_key(|&column| match &table.columns[column].derived {
            Some(derivation) => (derivation.inputs.iter().map(|&input| place[input]).max().unwrap_or(0), true),
            None => (place[column], false),
        });
        for (step, &column) in order.iter().enumerate() {
            place[column] = step;
        }
        let identity = order.iter().rposition(|&column| in_key[column]).map_or(1, |last| last + 1);
        let mut steps: Vec<Step> = order
            .iter()
            .map(|&column| Step {
                column,
                cost: if table.columns[column].derived.is_some() { EXPRESSION_COST } else { 1 },
                ..Step::default()
            })
            .collect();
        let mut later = 1u128;
        for step in steps[..identity].iter_mut().rev() {
            step.later_identities = later;
            if table.columns[step.column].derived.is_none() {
                later = later.saturating_mul(table.columns[step.column].size());
            }
        }
        TablePlan { steps, position: place, identity, verdicts: Vec::new() }
    }

    fn last_step(&self, columns: &[usize]) -> usize {
        columns.iter().map(|&column| self.position[column]).max().unwrap_or(0)
    }
}

impl Plan {
    pub fn new(problem: Problem, as_declared: bool) -> Arc<Plan> {
        let order = parents_first(&problem.parents()).concat();
        let mut rank = vec![0; order.len()];
        for (position, &table) in order.iter().enumerate() {
            rank[table] = position;
        }
        let tables = problem.tables.iter().map(|table| TablePlan::new(table, as_declared)).collect();
        let rules = problem.tables.clone();
        let mut plan = Plan { problem, order, rank, tables, links: Vec::new(), indexes: Vec::new(), atoms: 0 };
        for (index, table) in rules.iter().enumerate() {
            for reference in &table.references {
                plan.add_link(index, reference);
            }
        }
        for (index, table) in rules.iter().enumerate() {
            for rule in &table.pair_rules {
                plan.add_pair_rule(index, rule, None);
            }
            for rule in &table.row_rules {
                plan.add_row_rule(index, rule, None);
            }
            plan.tables[index].verdicts =
                table.disjunctions.iter().map(|choice| plan.add_disjunct(index, choice)).collect();
        }
        Arc::new(plan)
    }

    fn add_index(&mut self, layout: Layout, step: usize) -> usize {
        let known = &mut self.tables[layout.table].steps[step].indexes;
        known.iter().copied().find(|&index| self.indexes[index] == layout).unwrap_or_else(|| {
            known.push(self.indexes.len());
            self.indexes.push(layout);
            self.indexes.len() - 1
        })
    }

    fn add_test(&mut self, table: usize, step: usize, test: CellTest, atom: Option<usize>) {
        let step = &mut self.tables[table].steps[step];
        step.cost += if matches!(test, CellTest::Row(_)) { EXPRESSION_COST } else { 0 };
        step.tests.push((test, atom));
    }

    fn add_row_rule(&mut self, table: usize, rule: &RowRule, atom: Option<usize>) {
        let steps: Vec<usize> = rule.inputs.iter().map(|&input| self.tables[table].position[input]).collect();
        for step in if steps.is_empty() { vec![0] } else { steps } {
            self.add_test(table, step, CellTest::Row(rule.clone()), atom);
        }
    }

    fn add_pair_rule(&mut self, table: usize, rule: &PairRule, atom: Option<usize>) {
        let plan = &self.tables[table];
        let complete = plan.last_step(&rule.columns());
        let tests = match &rule.clash {
            // Once the left side is known, each column on the right is forced as it comes.
            Clash::IfAnyDiffers(right) if rule.null_is_value => {
                let ready = plan.last_step(&[&rule.agree[..], rule.condition.as_slice()].concat());
                let on = |&column: &usize| {
                    (
                        plan.position[column].max(ready),
                        PairRule { clash: Clash::IfAnyDiffers(vec![column]), agree: rule.agree.clone(), ..*rule },
                    )
                };
                right.iter().map(on).collect()
            }
            _ => vec![(complete, rule.clone())],
        };
        let not_null = if rule.null_is_value { Vec::new() } else { [&rule.agree[..], rule.clash.compared()].concat() };
        let index = self
            .add_index(Layout { table, columns: rule.agree.clone(), not_null, condition: rule.condition }, complete);
        for (step, rule) in tests {
            self.add_test(table, step, CellTest::Pair(rule, index), atom);
        }
    }

    fn add_disjunct(&mut self, table: usize, choice: &Disjunct) -> Verdict {
        let atom = self.atoms;
        self.atoms += 1;
        match choice {
            Disjunct::Row(rule) => self.add_row_rule(table, rule, Some(atom)),
            Disjunct::Pair(rule) => self.add_pair_rule(table, rule, Some(atom)),
            Disjunct::AnyOf(branches) => {
                return Verdict::AnyOf(
                    branches
                        .iter()
                        .map(|branch| branch.iter().map(|part| self.add_disjunct(table, part)).collect())
                        .collect(),
                );
            }
        }
        Verdict::Atom(atom)
    }

    fn add_link(&mut self, child: usize, reference: &super::Reference) {
        let parent = reference.table;
        let link = self.links.len();
        let mut pairs: Vec<(usize, usize)> =
            reference.columns.iter().copied().zip(reference.targets.iter().copied()).collect();
        pairs.sort_by_key(|&(column, _)| self.tables[child].position[column]);
        let (columns, targets): (Vec<usize>, Vec<usize>) = pairs.into_iter().unzip();
        let last_column_step = self.tables[child].last_step(&columns);
        let last_target_step = self.tables[parent].last_step(&targets);
        let index = self.add_index(
            Layout { table: parent, columns: targets.clone(), not_null: targets.clone(), condition: None },
            last_target_step,
        );
        for (known, &column) in columns.iter().enumerate() {
            // A NULL still to come would excuse the reference.
            if columns[known + 1..].iter().all(|&later| !self.problem.tables[child].columns[later].nullable) {
                self.add_test(
                    child,
                    self.tables[child].position[column],
                    CellTest::Parent { link, known: known + 1 },
                    None,
                );
            }
        }
        if self.rank[parent] >= self.rank[child] {
            self.add_test(child, last_column_step, CellTest::PendingParents { link }, None);
            for &target in targets.iter() {
                self.add_test(parent, self.tables[parent].position[target], CellTest::PendingParents { link }, None);
            }
        }
        self.links.push(Link { child, columns, parent, targets, index, last_column_step, last_target_step });
    }
}
