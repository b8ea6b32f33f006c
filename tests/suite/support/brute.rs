//! Every instance, by trying every set of rows.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

use super::Sandbox;
use super::case::{Case, Cell, Instance, Row, cell};

const MOST_TRIED: usize = 20_000;

/// By table and column.
pub type Values = Vec<Vec<Vec<Cell>>>;

pub fn product<T: Clone>(choices: &[Vec<T>]) -> Vec<Vec<T>> {
    let extend = |so_far: Vec<Vec<T>>, options: &Vec<T>| {
        so_far
            .iter()
            .flat_map(|start| {
                options
                    .iter()
                    .map(move |option| [&start[..], std::slice::from_ref(option)].concat())
            })
            .collect()
    };
    choices.iter().fold(vec![Vec::new()], extend)
}

pub fn size(instance: &Instance) -> usize {
    instance.iter().map(Vec::len).sum()
}

/// `None` if there are too many sets to try.
pub fn instances(
    case: &Case,
    values: &Values,
    rows: RangeInclusive<usize>,
) -> Option<BTreeSet<Instance>> {
    let mut tables = Vec::new();
    for (table, columns) in values.iter().enumerate() {
        let is_valid = |rows: &[Row]| {
            case.rules
                .iter()
                .all(|(own, rule)| *own != table || rule.holds(rows, None))
        };
        if columns.iter().map(Vec::len).product::<usize>() > 2000 {
            return None;
        }
        let mut sets = vec![Vec::<Row>::new()];
        let mut candidates = product(columns);
        candidates.sort();
        for row in candidates {
            let extended = sets
                .iter()
                .filter(|set| set.len() < *rows.end())
                .map(|set| [&set[..], std::slice::from_ref(&row)].concat());
            sets.extend(extended.filter(|set| is_valid(set)).collect::<Vec<_>>());
            if sets.len() > MOST_TRIED {
                return None;
            }
        }
        sets.retain(|set| rows.contains(&set.len()));
        tables.push(sets);
    }
    (tables.iter().map(Vec::len).product::<usize>() <= MOST_TRIED).then(|| {
        product(&tables)
            .into_iter()
            .filter(|instance| case.accepts(instance))
            .collect()
    })
}

/// The scope in a report of `fdenum formula`.
pub fn values_in(report: &serde_json::Value) -> Values {
    let list = |json: &serde_json::Value| json.as_array().unwrap().clone();
    let table = |table: &serde_json::Value| {
        list(&table["columns"])
            .iter()
            .map(|column| list(&column["values"]).iter().map(cell).collect())
            .collect()
    };
    list(&report["tables"]).iter().map(table).collect()
}

/// A random case in the scope that fdenum chooses for it, with all its instances.
pub struct Solved {
    pub case: Case,
    pub sandbox: Sandbox,
    pub flags: String,
    pub values: Values,
    pub instances: BTreeSet<Instance>,
}

impl Solved {
    pub fn new(case: Case, rows: RangeInclusive<usize>, flags: &str) -> Option<Solved> {
        let sandbox = Sandbox::with(&case.sql());
        let flags = format!(
            "s.sql --min-rows {} --rows {} {flags}",
            rows.start(),
            rows.end()
        );
        let report = sandbox
            .run(&format!("formula {flags} --format json --strict"))
            .exits(0)
            .json();
        let values = values_in(&report);
        Some(Solved {
            instances: instances(&case, &values, rows)?,
            case,
            sandbox,
            flags,
            values,
        })
    }

    /// Those of the seeds that are small enough, which must be most.
    pub fn random(seeds: std::ops::Range<u64>) -> Vec<Solved> {
        let solve = |seed: u64| {
            let flags =
                ["", "--nulls --bits 1", "--bits 1", "--bits 2", "--nulls"][(seed % 5) as usize];
            (1..=3).rev().find_map(|most| {
                Solved::new(
                    Case::random(seed, 2),
                    (seed / 5 % 3).min(most) as usize..=most as usize,
                    flags,
                )
            })
        };
        let solved: Vec<Solved> = seeds.clone().filter_map(solve).collect();
        assert!(solved.len() * 2 > seeds.count());
        solved
    }

    pub fn listed(&self, command: &str, more_flags: &str) -> Vec<Instance> {
        let run = self.sandbox.run(&format!(
            "{command} {} {more_flags} --format jsonl",
            self.flags
        ));
        assert_eq!(run.code, i32::from(run.out.is_empty()), "{self}{}", run.err);
        run.json_lines()
            .iter()
            .map(|json| self.case.instance_of(json))
            .collect()
    }

    #[track_caller]
    pub fn assert_exactly(&self, mut listed: Vec<Instance>) {
        listed.sort();
        let missing = self
            .instances
            .iter()
            .find(|instance| listed.binary_search(instance).is_err());
        assert!(
            listed.iter().eq(&self.instances),
            "{self}{} listed of {}; missing {missing:?}",
            listed.len(),
            self.instances.len()
        );
    }
}

impl std::fmt::Display for Solved {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "\n{}\n{}", self.flags, self.case.sql())
    }
}
