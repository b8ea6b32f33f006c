//! The order in which cells are chosen, and what can be tested as soon as each is.

use std::sync::Arc;

use typed_index_collections::ti_vec;

use super::index::IndexLayout;
use super::{CodedPairRule, CodedReference, CodedRowRule, CodedTable, Disjunct, Problem};
use crate::base::clash::Clash;
use crate::base::graph::{parents_first, positions};
use crate::base::ids::{ByColumn, ByTable, Cells, ColumnId, TableId};

/// Evaluating an expression takes about as long as this many plain steps.
const EXPRESSION_COST: u64 = 8;

#[derive(Clone, Debug)]
pub enum CellTest {
    Row(CodedRowRule),
    /// The rule, compared only on columns that are known by now, and the index of earlier rows.
    Pair {
        rule: CodedPairRule,
        index: usize,
    },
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

#[derive(Clone, Debug)]
pub struct PlannedTest {
    pub test: CellTest,
    /// The atom of a disjunction that the test decides, if it need not hold by itself.
    pub atom: Option<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct SearchStep {
    pub column: ColumnId,
    /// Whether no rule mentions it. In a table without a key such steps come last.
    pub is_free: bool,
    pub tests: Vec<PlannedTest>,
    /// The indexes that can take the row once this column is chosen.
    pub indexes: Vec<usize>,
    /// In how many ways the later columns of the row's identity can be chosen.
    pub later_identities: u128,
    /// What trying one value counts for in a budget.
    pub cost: u64,
}

/// A disjunction over numbered atoms.
#[derive(Clone, Debug)]
pub enum AtomTree {
    Atom(usize),
    AnyOf(Vec<Vec<AtomTree>>),
}

#[derive(Clone, Debug, Default)]
pub struct TableSteps {
    pub steps: Vec<SearchStep>,
    pub step_of: ByColumn<usize>,
    /// The rows of an instance ascend in this many leading steps, which tell them apart.
    pub identity: usize,
    /// Whether rows are told apart without the free steps.
    pub has_key: bool,
    pub disjunctions: Vec<AtomTree>,
}

/// A foreign key with its columns in the order they are chosen.
#[derive(Clone, Debug)]
pub struct ParentLink {
    pub child: TableId,
    pub columns: Vec<ColumnId>,
    pub parent: TableId,
    pub targets: Vec<ColumnId>,
    pub index: usize,
    pub last_column_step: usize,
    pub last_target_step: usize,
}

/// In which order a row's columns are chosen, and so in which order rows ascend.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum ColumnOrder {
    /// Too few keys then show at once.
    #[default]
    KeyFirst,
    AsDeclared,
}

pub struct SearchPlan {
    pub problem: Problem,
    /// Parents first.
    pub order: Vec<TableId>,
    pub rank: ByTable<usize>,
    pub tables: ByTable<TableSteps>,
    pub links: Vec<ParentLink>,
    pub indexes: Vec<IndexLayout>,
    atoms: usize,
}

impl AtomTree {
    pub fn holds(&self, is_broken: &impl Fn(usize) -> bool) -> bool {
        match self {
            AtomTree::Atom(atom) => !is_broken(*atom),
            AtomTree::AnyOf(branches) => branches
                .iter()
                .any(|branch| branch.iter().all(|part| part.holds(is_broken))),
        }
    }
}

/// A derived column comes right after its last input.
fn ordered_columns(
    table: &CodedTable,
    in_key: &Cells<bool>,
    is_free: &Cells<bool>,
    order: ColumnOrder,
) -> Vec<ColumnId> {
    let mut given: Vec<ColumnId> = table.given_columns().collect();
    if order == ColumnOrder::KeyFirst {
        given.sort_by_key(|&column| (!in_key[column], is_free[column]));
    }
    let mut place: ByColumn<usize> = ti_vec![0; table.columns.len()];
    for (position, &column) in given.iter().enumerate() {
        place[column] = position;
    }
    let mut columns: Vec<ColumnId> = table.columns.keys().collect();
    columns.sort_by_key(|&column| match &table.columns[column].derived {
        Some(derivation) => (
            derivation
                .inputs
                .iter()
                .map(|&input| place[input])
                .max()
                .unwrap_or(0),
            true,
        ),
        None => (place[column], false),
    });
    columns
}

impl TableSteps {
    fn new(table: &CodedTable, is_free: &Cells<bool>, order: ColumnOrder) -> Self {
        let key = match order {
            ColumnOrder::KeyFirst => table.total_keys().min_by_key(|key| key.agree.len()),
            ColumnOrder::AsDeclared => table.total_keys().min_by_key(|key| key.agree.iter().max()),
        };
        let mut in_key: ByColumn<bool> = ti_vec![false; table.columns.len()];
        for &column in key.iter().flat_map(|key| &key.agree) {
            in_key[column] = true;
        }
        let columns = ordered_columns(table, &in_key, is_free, order);
        let identity = columns
            .iter()
            .rposition(|&column| in_key[column])
            .map_or(1, |last| last + 1);
        let mut steps = Vec::new();
        for &column in &columns {
            let cost = if table.columns[column].derived.is_some() {
                EXPRESSION_COST
            } else {
                1
            };
            steps.push(SearchStep {
                column,
                cost,
                is_free: is_free[column] && order == ColumnOrder::KeyFirst,
                ..SearchStep::default()
            });
        }
        let mut later = 1u128;
        for step in steps[..identity].iter_mut().rev() {
            step.later_identities = later;
            if table.columns[step.column].derived.is_none() {
                later = later.saturating_mul(table.columns[step.column].size());
            }
        }
        let has_key = steps[..identity].iter().all(|step| !step.is_free);
        TableSteps {
            steps,
            step_of: positions(&columns),
            identity,
            has_key,
            disjunctions: Vec::new(),
        }
    }

    pub fn free_columns(&self) -> impl Iterator<Item = ColumnId> {
        self.steps
            .iter()
            .filter(|step| step.is_free)
            .map(|step| step.column)
    }

    fn last_step(&self, columns: &[ColumnId]) -> usize {
        columns
            .iter()
            .map(|&column| self.step_of[column])
            .max()
            .unwrap_or(0)
    }
}

impl SearchPlan {
    pub fn new(problem: Problem, column_order: ColumnOrder) -> Arc<SearchPlan> {
        let order = parents_first(&problem.parents()).concat();
        let rank = positions(&order);
        let tables = problem
            .tables
            .iter()
            .zip(problem.free_columns())
            .map(|(table, is_free)| TableSteps::new(table, &is_free, column_order))
            .collect();
        let rules = problem.tables.clone();
        let mut plan = SearchPlan {
            problem,
            order,
            rank,
            tables,
            links: Vec::new(),
            indexes: Vec::new(),
            atoms: 0,
        };
        for (id, table) in rules.iter_enumerated() {
            for reference in &table.references {
                plan.add_link(id, reference);
            }
        }
        for (id, table) in rules.iter_enumerated() {
            for rule in &table.pair_rules {
                plan.add_pair_rule(id, rule, None);
            }
            for rule in &table.row_rules {
                plan.add_row_rule(id, rule, None);
            }
            for disjunction in &table.disjunctions {
                let tree = plan.add_disjunct(id, disjunction);
                plan.tables[id].disjunctions.push(tree);
            }
        }
        Arc::new(plan)
    }

    fn add_index(&mut self, layout: IndexLayout, step: usize) -> usize {
        let known = &mut self.tables[layout.table].steps[step].indexes;
        if let Some(&index) = known.iter().find(|&&index| self.indexes[index] == layout) {
            return index;
        }
        known.push(self.indexes.len());
        self.indexes.push(layout);
        self.indexes.len() - 1
    }

    fn add_test(&mut self, table: TableId, step: usize, test: CellTest, atom: Option<usize>) {
        let step = &mut self.tables[table].steps[step];
        if matches!(test, CellTest::Row(_)) {
            step.cost += EXPRESSION_COST;
        }
        step.tests.push(PlannedTest { test, atom });
    }

    fn add_row_rule(&mut self, table: TableId, rule: &CodedRowRule, atom: Option<usize>) {
        let steps: Vec<usize> = rule
            .inputs
            .iter()
            .map(|&input| self.tables[table].step_of[input])
            .collect();
        for step in if steps.is_empty() { vec![0] } else { steps } {
            self.add_test(table, step, CellTest::Row(rule.clone()), atom);
        }
    }

    fn add_pair_rule(&mut self, table: TableId, rule: &CodedPairRule, atom: Option<usize>) {
        let complete = self.tables[table].last_step(&rule.columns());
        let not_null = if rule.null_is_value {
            Vec::new()
        } else {
            [&rule.agree[..], rule.clash.compared()].concat()
        };
        let layout = IndexLayout {
            table,
            columns: rule.agree.clone(),
            not_null,
            condition: rule.condition,
        };
        let index = self.add_index(layout, complete);
        match &rule.clash {
            // Once the left side is known, each column on the right is forced as it comes.
            Clash::IfAnyDiffers(right) if rule.null_is_value => {
                let ready = self.tables[table]
                    .last_step(&[&rule.agree[..], rule.condition.as_slice()].concat());
                for &column in right {
                    let rule = CodedPairRule {
                        clash: Clash::IfAnyDiffers(vec![column]),
                        ..rule.clone()
                    };
                    let step = self.tables[table].step_of[column].max(ready);
                    self.add_test(table, step, CellTest::Pair { rule, index }, atom);
                }
            }
            _ => self.add_test(
                table,
                complete,
                CellTest::Pair {
                    rule: rule.clone(),
                    index,
                },
                atom,
            ),
        }
    }

    fn add_disjunct(&mut self, table: TableId, disjunct: &Disjunct) -> AtomTree {
        let atom = self.atoms;
        self.atoms += 1;
        match disjunct {
            Disjunct::Row(rule) => self.add_row_rule(table, rule, Some(atom)),
            Disjunct::Pair(rule) => self.add_pair_rule(table, rule, Some(atom)),
            Disjunct::AnyOf(branches) => {
                let mut trees = Vec::new();
                for branch in branches {
                    trees.push(
                        branch
                            .iter()
                            .map(|part| self.add_disjunct(table, part))
                            .collect(),
                    );
                }
                return AtomTree::AnyOf(trees);
            }
        }
        AtomTree::Atom(atom)
    }

    fn add_link(&mut self, child: TableId, reference: &CodedReference) {
        let parent = reference.table;
        let link = self.links.len();
        let mut pairs: Vec<_> = reference
            .columns
            .iter()
            .copied()
            .zip(reference.targets.iter().copied())
            .collect();
        pairs.sort_by_key(|&(column, _)| self.tables[child].step_of[column]);
        let (columns, targets): (Vec<ColumnId>, Vec<ColumnId>) = pairs.into_iter().unzip();
        let last_column_step = self.tables[child].last_step(&columns);
        let last_target_step = self.tables[parent].last_step(&targets);
        let layout = IndexLayout {
            table: parent,
            columns: targets.clone(),
            not_null: targets.clone(),
            condition: None,
        };
        let index = self.add_index(layout, last_target_step);
        for (position, &column) in columns.iter().enumerate() {
            // A NULL still to come would excuse the reference.
            if columns[position + 1..]
                .iter()
                .all(|&later| !self.problem.tables[child].columns[later].nullable)
            {
                let step = self.tables[child].step_of[column];
                self.add_test(
                    child,
                    step,
                    CellTest::Parent {
                        link,
                        known: position + 1,
                    },
                    None,
                );
            }
        }
        if self.rank[parent] >= self.rank[child] {
            self.add_test(
                child,
                last_column_step,
                CellTest::PendingParents { link },
                None,
            );
            for &target in &targets {
                self.add_test(
                    parent,
                    self.tables[parent].step_of[target],
                    CellTest::PendingParents { link },
                    None,
                );
            }
        }
        self.links.push(ParentLink {
            child,
            columns,
            parent,
            targets,
            index,
            last_column_step,
            last_target_step,
        });
    }
}
