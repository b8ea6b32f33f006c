//! Foreign keys that overlap, that are partly NULL or that CHECKs look at, with the columns that they are tied to.
//!
//! The valid tuples are listed with no regard to the parents, each with the parent keys that it demands. If renaming the
//! keys of a parent changes no count, it does not matter which rows the parent has, and it is taken to have the first.
//!
//! Invariant: for each way that the pair rules can see a tuple, and each set of demands, as many tuples have them as have
//! any renaming of that set. [`Demands::new`] checks this, and declines otherwise.
//!
//! Example: two references to one parent under `CHECK (a < b)`. Each set of two keys is demanded by one tuple, so any
//! three parents allow three tuples.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use typed_index_collections::ti_vec;

use super::tuples::CodeTuple;
use crate::base::ids::{ByColumn, Cells, ColumnId, Sizes, TableId};
use crate::search::{Code, CodedInstance, CodedReference, NULL, Problem, projected};

const MOST_KEYS: u128 = 4096;

/// A parent, and the number of one of its keys.
type RowDemand = (TableId, usize);

/// All that a parent's key may hold.
struct DemandedKeys {
    columns: Vec<ColumnId>,
    /// Each with those columns, and those derived from them.
    rows: Vec<ByColumn<Code>>,
}

struct Demanding {
    tuple: CodeTuple,
    /// What the pair rules see of it.
    seen: Vec<Code>,
    demands: BTreeSet<RowDemand>,
}

pub struct Demands {
    keys: BTreeMap<TableId, DemandedKeys>,
    tuples: Vec<Demanding>,
    /// Whether some pair rule looks at a part of the tuple.
    pub is_partly_seen: bool,
}

impl DemandedKeys {
    /// For a key that gives all these targets.
    fn new(problem: &Problem, parent: TableId, targets: &[ColumnId]) -> Option<DemandedKeys> {
        let table = &problem.tables[parent];
        let gives = |key: &[ColumnId], target: &ColumnId| match &table.columns[*target].derived {
            Some(term) => term.inputs.iter().all(|input| key.contains(input)),
            None => key.contains(target),
        };
        let mut keys = table.total_keys().map(|key| key.agree.clone());
        let columns = keys.find(|key| {
            targets.iter().all(|target| gives(key, target))
                && table.combinations(key.clone()) <= MOST_KEYS
        })?;
        let mut rows = Vec::new();
        'keys: for mut number in 0..table.combinations(columns.clone()) {
            let mut row: ByColumn<Code> = ti_vec![NULL; table.columns.len()];
            for &column in &columns {
                row[column] = table.columns[column].nth(number % table.columns[column].size());
                number /= table.columns[column].size();
            }
            for &target in targets {
                let Some(term) = &table.columns[target].derived else {
                    continue;
                };
                let Some(code) = problem
                    .oracle
                    .derive(term.term, &projected(&row, &term.inputs))
                else {
                    continue 'keys;
                };
                row[target] = code;
            }
            rows.push(row);
        }
        Some(DemandedKeys { columns, rows })
    }

    /// The number of each key by some of its columns, if they tell all keys apart.
    fn numbers(&self, columns: &[ColumnId]) -> Option<HashMap<Vec<Code>, usize>> {
        let numbers: HashMap<_, _> = self
            .rows
            .iter()
            .map(|row| projected(row, columns))
            .zip(0..)
            .collect();
        (numbers.len() == self.rows.len()).then_some(numbers)
    }
}

impl Demands {
    /// `tuples` are over `columns`. The pair rules see `seen` of them, or else treat each tuple as a whole.
    pub fn new(
        problem: &Problem,
        references: &[&CodedReference],
        columns: &[ColumnId],
        seen: &[ColumnId],
        tuples: Vec<CodeTuple>,
    ) -> Option<Demands> {
        let mut keys = BTreeMap::new();
        for parent in references
            .iter()
            .map(|reference| reference.table)
            .collect::<BTreeSet<_>>()
        {
            let targets = references
                .iter()
                .filter(|own| own.table == parent)
                .flat_map(|own| &own.targets);
            keys.insert(
                parent,
                DemandedKeys::new(problem, parent, &targets.copied().collect::<Vec<_>>())?,
            );
        }
        let numbers = references
            .iter()
            .map(|own| keys[&own.table].numbers(&own.targets))
            .collect::<Option<Vec<_>>>()?;
        let part = |tuple: &CodeTuple, wanted: &[ColumnId]| -> Vec<Code> {
            wanted
                .iter()
                .filter_map(|column| Some(tuple[columns.binary_search(column).ok()?]))
                .collect()
        };
        let demanding = |tuple: CodeTuple| {
            let mut demands = BTreeSet::new();
            for (reference, numbers) in references.iter().zip(&numbers) {
                let key = part(&tuple, &reference.columns);
                if !key.contains(&NULL) {
                    demands.insert((reference.table, *numbers.get(&key)?));
                }
            }
            Some(Demanding {
                seen: part(&tuple, seen),
                tuple,
                demands,
            })
        };
        let tuples = tuples.into_iter().filter_map(demanding).collect();
        Some(Demands {
            keys,
            tuples,
            is_partly_seen: !seen.is_empty(),
        })
        .filter(Demands::is_symmetric)
    }

    /// One exchange and one rotation generate all renamings.
    fn is_symmetric(&self) -> bool {
        let mut counts: HashMap<(&[Code], BTreeSet<RowDemand>), usize> = HashMap::new();
        for own in &self.tuples {
            *counts.entry((&own.seen, own.demands.clone())).or_default() += 1;
        }
        let is_kept_by = |parent: TableId, rename: &dyn Fn(usize) -> usize| {
            counts.iter().all(|((seen, demands), count)| {
                let renamed = demands
                    .iter()
                    .map(|&(table, key)| (table, if table == parent { rename(key) } else { key }));
                counts.get(&(*seen, renamed.collect())) == Some(count)
            })
        };
        self.keys
            .iter()
            .filter(|(_, keys)| keys.rows.len() > 1)
            .all(|(&parent, keys)| {
                is_kept_by(parent, &|key| if key < 2 { 1 - key } else { key })
                    && is_kept_by(parent, &|key| (key + 1) % keys.rows.len())
            })
    }

    pub fn parents(&self) -> impl Iterator<Item = TableId> {
        self.keys.keys().copied()
    }

    /// What going through the tuples once counts for in a budget.
    pub fn cost(&self) -> u64 {
        self.tuples.len() as u64 / 4
    }

    /// Those that the parents allow if each has its first keys.
    pub fn allowed(&self, sizes: &Sizes) -> impl Iterator<Item = &CodeTuple> {
        self.tuples
            .iter()
            .filter(|own| own.demands.iter().all(|&(table, key)| key < sizes[table]))
            .map(|own| &own.tuple)
    }

    /// Each of those, with one that the instance's parents allow and that the pair rules see alike.
    pub fn stand_ins(&self, instance: &CodedInstance) -> HashMap<&CodeTuple, &CodeTuple> {
        let mut present = BTreeSet::new();
        for (&parent, keys) in &self.keys {
            let numbers = keys.numbers(&keys.columns).unwrap_or_default();
            let number =
                |row: &Cells<Code>| Some((parent, *numbers.get(&projected(row, &keys.columns))?));
            present.extend(instance.rows(parent).filter_map(number));
        }
        let sorted = |is_there: &dyn Fn(&RowDemand) -> bool| {
            let mut own: Vec<&Demanding> = self
                .tuples
                .iter()
                .filter(|own| own.demands.iter().all(is_there))
                .collect();
            own.sort_by_key(|own| &own.seen);
            own.into_iter().map(|own| &own.tuple)
        };
        sorted(&|&(table, key)| key < instance.len(table))
            .zip(sorted(&|demand| present.contains(demand)))
            .collect()
    }
}
