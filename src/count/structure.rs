//! Splits each table's columns into groups that can be counted apart.
//!
//! Invariant: no rule connects two groups, and a group that is counted by formula learns nothing of other tables but
//! their sizes and splits. An enumerated group therefore takes its table's key, and all that it refers to, along with it.

use std::collections::BTreeSet;

use typed_index_collections::{TiVec, ti_vec};

use super::idle::without_idle_rules;
use super::split::{self, Split};
use super::tuples::sees_all_or_none;
use crate::base::clash::Clash;
use crate::base::graph::{components, parents_first};
use crate::base::ids::{ByColumn, ByTable, ColumnId, TableId};
use crate::search::{CodedPairRule, CodedReference, CodedTable, Problem, capacities};

pub struct RuleGroup {
    pub table: TableId,
    pub columns: Vec<ColumnId>,
    /// The columns again, by bundle.
    pub bundles: Vec<Vec<ColumnId>>,
    pub rules: Vec<CodedPairRule>,
    /// Whether it holds the key that makes the table's rows differ.
    pub has_key: bool,
    pub is_enumerated: bool,
    pub split: Option<Split>,
}

/// How a foreign key is counted.
#[derive(Clone, PartialEq)]
pub enum ColumnRole {
    /// It just picks one of its parent's rows, whichever they are.
    Plain,
    /// It picks one too, but some rules see only these of its columns.
    Split(Vec<ColumnId>),
    /// Its whole bundle is listed.
    Demanding,
}

#[derive(Clone)]
pub struct CountedForeignKey {
    pub child: TableId,
    pub reference: CodedReference,
    pub role: ColumnRole,
    /// The columns that are chosen together with it.
    pub bundle: Vec<ColumnId>,
}

/// Enumerated groups that foreign keys connect, as a problem of their own.
pub struct CountedPart {
    /// For each of its tables, which it is in the whole.
    pub tables: Vec<TableId>,
    pub problem: Problem,
}

pub struct Structure {
    /// Without rules that say nothing, and with no more rows than the keys allow.
    pub problem: Problem,
    pub groups: Vec<RuleGroup>,
    group_of: ByTable<ByColumn<usize>>,
    /// Each after those that fill the columns it refers to.
    pub foreign_keys: Vec<CountedForeignKey>,
}

/// Whether the reference can pick any row of its parent, and nothing but pair rules looks at it.
fn picks_any_row(problem: &Problem, table: &CodedTable, reference: &CodedReference) -> bool {
    let parent = &problem.tables[reference.table];
    let in_references = table.references.iter().flat_map(|other| &other.columns);
    let in_rules = table.row_rules.iter().flat_map(|rule| &rule.inputs);
    let in_terms = table
        .columns
        .iter()
        .filter_map(|column| column.derived.as_ref())
        .flat_map(|term| &term.inputs);
    let own: BTreeSet<&ColumnId> = reference.columns.iter().collect();
    let is_only_use = in_references
        .chain(in_rules)
        .chain(in_terms)
        .filter(|column| own.contains(column))
        .count()
        == own.len();
    let takes_any = |(&column, &target): (&ColumnId, &ColumnId)| {
        let column = &table.columns[column];
        let target = &parent.columns[target];
        column.derived.is_none()
            && target.derived.is_none()
            && !target.nullable
            && column.codes.includes(&target.codes)
            && (!column.nullable || reference.columns.len() == 1)
    };
    is_only_use
        && reference
            .columns
            .iter()
            .zip(&reference.targets)
            .all(takes_any)
        && parent.total_keys().any(|key| {
            key.agree
                .iter()
                .all(|column| reference.targets.contains(column))
        })
}

/// The one part of a reference's columns that the rules see, where they see neither all nor none.
fn seen_part(table: &CodedTable, reference: &CodedReference) -> Option<Vec<ColumnId>> {
    let mut parts = BTreeSet::new();
    for rule in &table.pair_rules {
        for side in [
            &rule.agree[..],
            rule.clash.compared(),
            rule.condition.as_slice(),
        ] {
            let seen: Vec<ColumnId> = reference
                .columns
                .iter()
                .copied()
                .filter(|column| side.contains(column))
                .collect();
            parts.extend(
                (1..reference.columns.len())
                    .contains(&seen.len())
                    .then_some(seen),
            );
        }
    }
    parts.pop_first().filter(|_| parts.is_empty())
}

fn groups_of(id: TableId, table: &CodedTable) -> Vec<RuleGroup> {
    let width = table.columns.len();
    let checked = table.row_rules.iter().map(|rule| rule.inputs.clone());
    let referring = table
        .references
        .iter()
        .map(|reference| reference.columns.clone());
    let bundles = components(width, checked.chain(referring).chain(table.derivations()));
    let paired = table.pair_rules.iter().map(CodedPairRule::columns);
    let whole = (!table.disjunctions.is_empty()).then(|| table.columns.keys().collect());
    let key = table.total_keys().next().map(|key| key.agree[0]);
    let mut groups = Vec::new();
    for columns in components(width, bundles.iter().cloned().chain(paired).chain(whole)) {
        let is_inside = |column: &ColumnId| columns.binary_search(column).is_ok();
        groups.push(RuleGroup {
            table: id,
            bundles: bundles
                .iter()
                .filter(|bundle| is_inside(&bundle[0]))
                .cloned()
                .collect(),
            rules: table
                .pair_rules
                .iter()
                .filter(|rule| rule.columns().iter().any(is_inside))
                .cloned()
                .collect(),
            has_key: key.as_ref().is_some_and(is_inside),
            is_enumerated: false,
            split: None,
            columns,
        });
    }
    groups
}

/// The positions of the foreign keys that fill the columns which this one refers to. `all` is ascending by child.
fn fillers(key: &CountedForeignKey, all: &[CountedForeignKey]) -> Vec<usize> {
    let CodedReference { table, targets, .. } = &key.reference;
    let of_parent = all.partition_point(|other| other.child < *table)
        ..all.partition_point(|other| other.child <= *table);
    of_parent
        .filter(|&other| {
            all[other]
                .bundle
                .iter()
                .any(|column| targets.contains(column))
        })
        .collect()
}

impl Structure {
    pub fn new(whole: &Problem) -> Self {
        let mut problem = without_idle_rules(whole);
        for (table, capacity) in problem.tables.iter_mut().zip(capacities(whole)) {
            table.max_rows = capacity.at_most(table.max_rows);
        }
        let groups: Vec<RuleGroup> = problem
            .tables
            .iter_enumerated()
            .flat_map(|(id, table)| groups_of(id, table))
            .collect();
        let mut group_of: ByTable<ByColumn<usize>> = problem
            .tables
            .iter()
            .map(|table| ti_vec![0; table.columns.len()])
            .collect();
        for (index, group) in groups.iter().enumerate() {
            for &column in &group.columns {
                group_of[group.table][column] = index;
            }
        }
        let mut structure = Structure {
            problem,
            groups,
            group_of,
            foreign_keys: Vec::new(),
        };
        structure.order_foreign_keys();
        for index in 0..structure.groups.len() {
            let group = &structure.groups[index];
            if !structure.problem.tables[group.table]
                .disjunctions
                .is_empty()
                || group.rules.iter().any(|rule| !rule.clash.is_transitive())
            {
                structure.enumerate(index);
            }
        }
        structure
    }

    /// Gives the parent's key the split that a reference needs, if that key is simple enough and has no other.
    fn split_parent(&mut self, reference: &CodedReference, seen: &[ColumnId]) -> bool {
        let pairs = reference.columns.iter().zip(&reference.targets);
        let columns: BTreeSet<ColumnId> = pairs
            .filter(|(column, _)| seen.contains(column))
            .map(|(_, &target)| target)
            .collect();
        let parent = &self.problem.tables[reference.table];
        let variable = self.problem.tables.len() + self.splits().count();
        let group = &mut self.groups[self.group_of[reference.table][reference.targets[0]]];
        let is_only_key = matches!(&group.rules[..], [rule] if rule.clash == Clash::Always && rule.agree.len() == group.columns.len());
        let is_on_one_side = |bundle: &Vec<ColumnId>| {
            bundle
                .iter()
                .all(|own| columns.contains(own) == columns.contains(&bundle[0]))
        };
        let is_simple = group.has_key
            && is_only_key
            && group.columns.iter().collect::<BTreeSet<_>>() == reference.targets.iter().collect()
            && group.bundles.iter().all(is_on_one_side)
            && parent.max_rows <= split::MOST_ROWS;
        let columns = Vec::from_iter(columns);
        is_simple
            && group
                .split
                .get_or_insert_with(|| {
                    Split::new(columns.clone(), variable.into(), parent.max_rows)
                })
                .columns
                == columns
    }

    fn role(&mut self, child: TableId, reference: &CodedReference) -> ColumnRole {
        let table = &self.problem.tables[child];
        if !picks_any_row(&self.problem, table, reference) {
            return ColumnRole::Demanding;
        }
        if table
            .pair_rules
            .iter()
            .all(|rule| sees_all_or_none(rule, table, &reference.columns))
        {
            return ColumnRole::Plain;
        }
        seen_part(table, reference)
            .filter(|seen| self.split_parent(reference, seen))
            .map_or(ColumnRole::Demanding, ColumnRole::Split)
    }

    /// Also leaves to enumeration the groups of those that fill what they refer to.
    fn order_foreign_keys(&mut self) {
        let mut all = Vec::new();
        for child in self.problem.tables.keys() {
            for reference in self.problem.tables[child].references.clone() {
                let bundles = &self.groups[self.group_of[child][reference.columns[0]]].bundles;
                let bundle = bundles
                    .iter()
                    .find(|own| own.contains(&reference.columns[0]))
                    .cloned()
                    .unwrap_or_default();
                all.push(CountedForeignKey {
                    role: self.role(child, &reference),
                    child,
                    reference,
                    bundle,
                });
            }
        }
        let depends_on: TiVec<usize, Vec<usize>> =
            all.iter().map(|key| fillers(key, &all)).collect();
        let mut circular = Vec::new();
        for cycle in parents_first(&depends_on) {
            for &index in &cycle {
                let key = &all[index];
                if cycle.len() > 1 || depends_on[index].contains(&index) {
                    circular.push(self.group_of[key.child][key.reference.columns[0]]);
                }
                self.foreign_keys.push(key.clone());
            }
        }
        circular.into_iter().for_each(|group| self.enumerate(group));
    }

    /// In the order of their variables.
    pub fn splits(&self) -> impl Iterator<Item = &Split> {
        let mut splits: Vec<&Split> = self
            .groups
            .iter()
            .filter_map(|group| group.split.as_ref())
            .collect();
        splits.sort_by_key(|split| split.variable);
        splits.into_iter()
    }

    pub fn split_of_parent(&self, reference: &CodedReference) -> Option<&Split> {
        self.groups[self.group_of[reference.table][reference.targets[0]]]
            .split
            .as_ref()
    }

    /// Those that fill some of these columns.
    pub fn foreign_keys_in(&self, table: TableId, columns: &[ColumnId]) -> Vec<&CountedForeignKey> {
        let has_any = self.problem.tables[table]
            .references
            .iter()
            .any(|own| columns.contains(&own.columns[0]));
        self.foreign_keys
            .iter()
            .take_while(|_| has_any)
            .filter(|key| key.child == table && columns.contains(&key.bundle[0]))
            .collect()
    }

    pub fn is_enumerated(&self, key: &CountedForeignKey) -> bool {
        self.groups[self.group_of[key.child][key.reference.columns[0]]].is_enumerated
    }

    /// Leaves a group to enumeration, which then also needs its table's key and whatever it refers to.
    pub fn enumerate(&mut self, group: usize) {
        let mut pending = vec![group];
        while let Some(index) = pending.pop() {
            if std::mem::replace(&mut self.groups[index].is_enumerated, true) {
                continue;
            }
            let table = self.groups[index].table;
            // An enumerated key has no split for its children to go by.
            for key in self
                .foreign_keys
                .iter()
                .filter(|key| matches!(key.role, ColumnRole::Split(_)))
            {
                if self.group_of[key.reference.table][key.reference.targets[0]] == index {
                    pending.push(self.group_of[key.child][key.reference.columns[0]]);
                }
            }
            pending.extend(
                self.group_of[table]
                    .iter()
                    .find(|&&other| self.groups[other].has_key),
            );
            for reference in &self.problem.tables[table].references {
                if self.group_of[table][reference.columns[0]] == index {
                    pending.extend(
                        reference
                            .targets
                            .iter()
                            .map(|&target| self.group_of[reference.table][target]),
                    );
                }
            }
        }
    }

    fn enumerated_columns(&self, table: TableId) -> Vec<ColumnId> {
        let groups = &self.group_of[table];
        groups
            .keys()
            .filter(|&column| self.groups[groups[column]].is_enumerated)
            .collect()
    }

    /// No two parts share a table.
    pub fn enumerated_parts(&self) -> Vec<CountedPart> {
        let links = self
            .foreign_keys
            .iter()
            .filter(|key| self.is_enumerated(key));
        let mut parts = Vec::new();
        for tables in components(
            self.problem.tables.len(),
            links.map(|key| [key.child, key.reference.table]),
        ) {
            if self.enumerated_columns(tables[0]).is_empty() {
                continue;
            }
            let mut focused: ByTable<CodedTable> = tables
                .iter()
                .map(|&table| self.problem.tables[table].focused(&self.enumerated_columns(table)))
                .collect();
            for reference in focused.iter_mut().flat_map(|table| &mut table.references) {
                debug_assert!(tables.contains(&reference.table));
                reference.table = tables
                    .partition_point(|&table| table < reference.table)
                    .into();
            }
            parts.push(CountedPart {
                tables,
                problem: self.problem.with_tables(focused),
            });
        }
        parts
    }
}
