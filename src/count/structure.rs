//! Splits each table's columns into groups that can be counted apart.

use super::bundle::sees_all_or_none;
use crate::base::clash::Clash;
use crate::base::graph::{components, parents_first};
use crate::search::{PairRule, Problem, Reference, Table, capacities};

pub struct Group {
    pub table: usize,
    pub columns: Vec<usize>,
    /// The columns again, by bundle.
    pub bundles: Vec<Vec<usize>>,
    pub rules: Vec<PairRule>,
    /// Whether it holds the key that makes the table's rows differ.
    pub has_key: bool,
    pub is_enumerated: bool,
}

pub struct Structure {
    /// Without rules that say nothing, and with no more rows than the keys allow.
    pub problem: Problem,
    pub groups: Vec<Group>,
    /// By table and column.
    group_of: Vec<Vec<usize>>,
    /// Every foreign key with its table, each after those that fill the columns it refers to.
    pub references: Vec<(usize, Reference)>,
}

fn without_idle_rules(table: &Table) -> Table {
    let mut table = table.clone();
    let columns = &table.columns;
    table.references.retain(|reference| reference.columns.iter().all(|&column| columns[column].codes.count() > 0));
    table.pair_rules.sort_by_key(|rule| rule.agree.len());
    let mut keys: Vec<Vec<usize>> = Vec::new();
    for rule in std::mem::take(&mut table.pair_rules) {
        if !keys.iter().any(|key| key.iter().all(|column| rule.agree.contains(column))) {
            table.pair_rules.push(rule);
            keys = table.total_keys().map(|key| key.agree.clone()).collect();
        }
    }
    table
}

/// Whether the reference just picks one of its parent's rows, whichever they are.
fn is_plain(problem: &Problem, table: &Table, reference: &Reference) -> bool {
    let parent = &problem.tables[reference.table];
    let elsewhere = table
        .references
        .iter()
        .flat_map(|other| &other.columns)
        .chain(table.row_rules.iter().flat_map(|rule| &rule.inputs));
    let uses = elsewhere.chain(
        table.columns.iter().filter_map(|column| column.derived.as_ref()).flat_map(|derivation| &derivation.inputs),
    );
    let takes_any = |(&column, &target): (&usize, &usize)| {
        let column = &table.columns[column];
        let target = &parent.columns[target];
        column.derived.is_none()
            && target.derived.is_none()
            && !target.nullable
            && column.codes.includes(&target.codes)
            && (!column.nullable || reference.columns.len() == 1)
    };
    let mut distinct = reference.columns.clone();
    distinct.sort_unstable();
    distinct.dedup();
    uses.filter(|column| distinct.contains(column)).count() == distinct.len()
        && reference.columns.iter().zip(&reference.targets).all(takes_any)
        && parent.total_keys().any(|key| key.agree.iter().all(|column| reference.targets.contains(column)))
        && table.pair_rules.iter().all(|rule| sees_all_or_none(rule, table, &reference.columns))
}

fn groups_of(index: usize, table: &Table) -> Vec<Group> {
    let width = table.columns.len();
    let derived = table
        .columns
        .iter()
        .enumerate()
        .filter_map(|(column, own)| Some([&own.derived.as_ref()?.inputs[..], &[column]].concat()));
    let within_row = table
        .row_rules
        .iter()
        .map(|rule| rule.inputs.clone())
        .chain(table.references.iter().map(|reference| reference.columns.clone()));
    let bundles = components(width, within_row.chain(derived));
    let whole = (!table.disjunctions.is_empty()).then(|| (0..width).collect());
    let key = table.total_keys().next().map(|key| key.agree[0]);
    let group = |columns: Vec<usize>| {
        let is_inside = |column: &usize| columns.binary_search(column).is_ok();
        Group {
            table: index,
            bundles: bundles.iter().filter(|bundle| is_inside(&bundle[0])).cloned().collect(),
            rules: table.pair_rules.iter().filter(|rule| rule.columns().iter().any(is_inside)).cloned().collect(),
            has_key: key.as_ref().is_some_and(is_inside),
            is_enumerated: false,
            columns,
        }
    };
    components(width, bundles.iter().cloned().chain(table.pair_rules.iter().map(PairRule::columns)).chain(whole))
        .into_iter()
        .map(group)
        .collect()
}

impl Structure {
    pub fn new(problem: &Problem) -> Self {
        let mut tables: Vec<Table> = problem.tables.iter().map(without_idle_rules).collect();
        for (table, capacity) in tables.iter_mut().zip(capacities(problem)) {
            table.max_rows = capacity.rows.min(table.max_rows as u128) as usize;
        }
        let problem = problem.with_tables(tables);
        let groups: Vec<Group> =
            problem.tables.iter().enumerate().flat_map(|(index, table)| groups_of(index, table)).collect();
        let mut group_of: Vec<Vec<usize>> = problem.tables.iter().map(|table| vec![0; table.columns.len()]).collect();
        for (index, group) in groups.iter().enumerate() {
            for &column in &group.columns {
                group_of[group.table][column] = index;
            }
        }
        let all: Vec<(usize, Reference)> = problem
            .tables
            .iter()
            .enumerate()
            .flat_map(|(index, table)| table.references.iter().map(move |reference| (index, reference.clone())))
            .collect();
        let fillers = |(_, reference): &(usize, Reference)| {
            let of_parent = all.partition_point(|(table, _)| *table < reference.table)
                ..all.partition_point(|(table, _)| *table <= reference.table);
            of_parent
                .filter(|&other| all[other].1.columns.iter().any(|column| reference.targets.contains(column)))
                .collect()
        };
        let depends_on: Vec<Vec<usize>> = all.iter().map(fillers).collect();
        let mut structure = Structure { problem, groups, group_of, references: Vec::new() };
        for cycle in parents_first(&depends_on) {
            for &index in &cycle {
                let (table, reference) = &all[index];
                let is_circular = cycle.len() > 1 || depends_on[index].contains(&index);
                if is_circular || !is_plain(&structure.problem, &structure.problem.tables[*table], reference) {
                    structure.enumerate(structure.group_of[*table][reference.columns[0]]);
                }
                structure.references.push(all[index].clone());
            }
        }
        for index in 0..structure.groups.len() {
            let group = &structure.groups[index];
            if !structure.problem.tables[group.table].disjunctions.is_empty()
                || group.rules.iter().any(|rule| matches!(rule.clash, Clash::IfAllDiffer(_)))
            {
                structure.enumerate(index);
            }
        }
        structure
    }

    pub fn is_enumerated(&self, table: usize, column: usize) -> bool {
        self.groups[self.group_of[table][column]].is_enumerated
    }

    /// Leaves a group to enumeration, which then also needs its table's key and whatever it refers to.
    pub fn enumerate(&mut self, group: usize) {
        let mut pending = vec![group];
        while let Some(index) = pending.pop() {
            if std::mem::replace(&mut self.groups[index].is_enumerated, true) {
                continue;
            }
            let table = self.groups[index].table;
            pending.extend(self.group_of[table].iter().find(|&&other| self.groups[other].has_key));
            for reference in self.problem.tables[table]
                .references
                .iter()
                .filter(|reference| self.group_of[table][reference.columns[0]] == index)
            {
                pending.extend(reference.targets.iter().map(|&target| self.group_of[reference.table][target]));
            }
        }
    }

    /// The enumerated groups as problems that share no table, each with its tables' numbers in the whole.
    pub fn enumerated_parts(&self) -> Vec<(Vec<usize>, Problem)> {
        let tables = &self.problem.tables;
        let columns = |table: usize| {
            (0..tables[table].columns.len()).filter(|&column| self.is_enumerated(table, column)).collect::<Vec<_>>()
        };
        let links =
            self.references.iter().filter(|(table, reference)| self.is_enumerated(*table, reference.columns[0]));
        let part = |members: Vec<usize>| {
            let mut focused: Vec<Table> = members.iter().map(|&table| tables[table].focused(&columns(table))).collect();
            for reference in focused.iter_mut().flat_map(|table| &mut table.references) {
                reference.table = members.partition_point(|&table| table < reference.table);
            }
            (members, self.problem.with_tables(focused))
        };
        let connected = components(tables.len(), links.map(|(table, reference)| [*table, reference.table]));
        connected.into_iter().filter(|members| !columns(members[0]).is_empty()).map(part).collect()
    }
}
