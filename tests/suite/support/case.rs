//! Random schemas whose meaning is written out here, apart from fdenum's own model.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub type Cell = Option<i64>;
pub type Row = Vec<Cell>;
/// The rows of each table, sorted.
pub type Instance = Vec<Vec<Row>>;

pub const COLUMNS: [&str; 4] = ["a", "b", "c", "d"];

#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    Flag(usize),
    IsNull(usize),
    Constant(usize, &'static str, i64),
    Columns(usize, &'static str, usize),
    Not(Box<Condition>),
    Or(Box<[Condition; 2]>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Rule {
    NotNull(usize),
    Primary(Vec<usize>),
    Unique(Vec<usize>, Option<Condition>),
    Dependency(Vec<usize>, Vec<usize>, Option<Condition>),
    Check(Condition),
    Selection(Condition),
    Reference(Vec<usize>, usize, Vec<usize>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Case {
    /// For each table and column, whether it is boolean rather than an integer.
    pub tables: Vec<Vec<bool>>,
    pub rules: Vec<(usize, Rule)>,
}

fn compare(left: Cell, operator: &str, right: Cell) -> Option<bool> {
    let order = left?.cmp(&right?);
    Some(
        operator.contains('<') && order.is_lt()
            || operator.contains('=') && order.is_eq()
            || operator.contains('>') && order.is_gt(),
    )
}

pub fn names(columns: &[usize]) -> String {
    columns
        .iter()
        .map(|&column| COLUMNS[column])
        .collect::<Vec<_>>()
        .join(", ")
}

pub fn on(row: &Row, columns: &[usize]) -> Row {
    columns.iter().map(|&column| row[column]).collect()
}

impl Condition {
    fn truth(&self, row: &Row) -> Option<bool> {
        match self {
            Condition::Flag(column) => row[*column].map(|bit| bit == 1),
            Condition::IsNull(column) => Some(row[*column].is_none()),
            Condition::Constant(column, operator, constant) => {
                compare(row[*column], operator, Some(*constant))
            }
            Condition::Columns(left, operator, right) => compare(row[*left], operator, row[*right]),
            Condition::Not(inner) => inner.truth(row).map(|truth| !truth),
            Condition::Or(sides) => match (sides[0].truth(row), sides[1].truth(row)) {
                (Some(true), _) | (_, Some(true)) => Some(true),
                (left, right) => left.and(right),
            },
        }
    }

    fn sql(&self) -> String {
        match self {
            Condition::Flag(column) => COLUMNS[*column].to_owned(),
            Condition::IsNull(column) => format!("{} IS NULL", COLUMNS[*column]),
            Condition::Constant(column, operator, constant) => {
                format!("{} {operator} {constant}", COLUMNS[*column])
            }
            Condition::Columns(left, operator, right) => {
                format!("{} {operator} {}", COLUMNS[*left], COLUMNS[*right])
            }
            Condition::Not(inner) => format!("NOT ({})", inner.sql()),
            Condition::Or(sides) => format!("({} OR {})", sides[0].sql(), sides[1].sql()),
        }
    }

    pub fn columns(&self) -> Vec<usize> {
        match self {
            Condition::Flag(column)
            | Condition::IsNull(column)
            | Condition::Constant(column, ..) => vec![*column],
            Condition::Columns(left, _, right) => vec![*left, *right],
            Condition::Not(inner) => inner.columns(),
            Condition::Or(sides) => sides.iter().flat_map(Condition::columns).collect(),
        }
    }

    fn random(flags: &[bool], rng: &mut ChaCha8Rng) -> Condition {
        let column = rng.random_range(0..flags.len());
        let other = rng.random_range(0..flags.len());
        let operator = *["<", "<=", "=", "<>", ">"].choose(rng).unwrap();
        match rng.random_range(0..10) {
            0 => Condition::IsNull(column),
            1 => Condition::Not(Box::new(Condition::random(flags, rng))),
            2 | 3 => Condition::Or(Box::new([
                Condition::random(flags, rng),
                Condition::random(flags, rng),
            ])),
            _ if flags[column] => Condition::Flag(column),
            4..=7 if other != column && !flags[other] => {
                Condition::Columns(column, operator, other)
            }
            _ => Condition::Constant(column, operator, rng.random_range(1..=3)),
        }
    }
}

impl Rule {
    /// `rows` may hold duplicates. A reference holds if `instance` is not given.
    pub fn holds(&self, rows: &[Row], instance: Option<&Instance>) -> bool {
        let covered = |condition: &Option<Condition>| {
            rows.iter()
                .filter(|row| {
                    condition
                        .as_ref()
                        .is_none_or(|test| test.truth(row) == Some(true))
                })
                .collect::<Vec<_>>()
        };
        let no_pair = |rows: Vec<&Row>, clash: &dyn Fn(&Row, &Row) -> bool| {
            rows.iter()
                .enumerate()
                .all(|(i, a)| rows[..i].iter().all(|b| !clash(a, b)))
        };
        match self {
            Rule::NotNull(column) => rows.iter().all(|row| row[*column].is_some()),
            Rule::Primary(key) => {
                rows.iter().all(|row| !on(row, key).contains(&None))
                    && Rule::Unique(key.clone(), None).holds(rows, None)
            }
            Rule::Unique(key, condition) => no_pair(covered(condition), &|a, b| {
                on(a, key) == on(b, key) && !on(a, key).contains(&None)
            }),
            Rule::Dependency(left, right, condition) => no_pair(covered(condition), &|a, b| {
                on(a, left) == on(b, left) && on(a, right) != on(b, right)
            }),
            Rule::Check(test) => rows.iter().all(|row| test.truth(row) != Some(false)),
            Rule::Selection(test) => rows.iter().all(|row| test.truth(row) == Some(true)),
            Rule::Reference(columns, parent, targets) => instance.is_none_or(|instance| {
                rows.iter().all(|row| {
                    on(row, columns).contains(&None)
                        || instance[*parent]
                            .iter()
                            .any(|other| on(other, targets) == on(row, columns))
                })
            }),
        }
    }

    pub fn condition(&self) -> Option<&Condition> {
        match self {
            Rule::Unique(_, condition) | Rule::Dependency(.., condition) => condition.as_ref(),
            Rule::Check(test) | Rule::Selection(test) => Some(test),
            _ => None,
        }
    }

    fn sql(&self, table: usize) -> String {
        let condition = self
            .condition()
            .map_or(String::new(), |test| format!(" WHERE {}", test.sql()));
        match self {
            Rule::NotNull(column) => format!(
                "ALTER TABLE t{table} ALTER {} SET NOT NULL;",
                COLUMNS[*column]
            ),
            Rule::Primary(key) => format!("ALTER TABLE t{table} ADD PRIMARY KEY ({});", names(key)),
            Rule::Unique(key, _) => format!(
                "CREATE UNIQUE INDEX ON t{table} ({}){condition};",
                names(key)
            ),
            Rule::Dependency(left, right, _) => {
                format!(
                    "-- fd: t{table}: {} -> {}{condition}",
                    names(left),
                    names(right)
                )
            }
            Rule::Check(test) => format!("ALTER TABLE t{table} ADD CHECK ({});", test.sql()),
            Rule::Selection(_) => format!("SELECT * FROM t{table}{condition};"),
            Rule::Reference(columns, parent, targets) => format!(
                "ALTER TABLE t{table} ADD FOREIGN KEY ({}) REFERENCES t{parent} ({});",
                names(columns),
                names(targets)
            ),
        }
    }
}

pub fn some_columns(among: usize, least: usize, rng: &mut ChaCha8Rng) -> Vec<usize> {
    let mut columns: Vec<usize> = (0..among).collect();
    columns.shuffle(rng);
    columns.truncate(
        rng.random_range(least..=2)
            .max(usize::from(rng.random_bool(0.8))),
    );
    columns
}

impl Case {
    /// One table with keys, FDs and boolean selections only.
    pub fn in_the_logic(seed: u64) -> Case {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let flags: Vec<bool> = (0..rng.random_range(2..=4))
            .map(|_| rng.random_bool(0.4))
            .collect();
        let mut rules: Vec<Rule> = (0..flags.len()).map(Rule::NotNull).collect();
        rules.extend(
            rng.random_bool(0.4)
                .then(|| Rule::Primary(some_columns(flags.len(), 2, rng))),
        );
        rules.extend(
            rng.random_bool(0.3)
                .then(|| Rule::Unique(some_columns(flags.len(), 1, rng), None)),
        );
        for _ in 0..rng.random_range(0..4) {
            rules.push(Rule::Dependency(
                some_columns(flags.len(), 0, rng),
                some_columns(flags.len(), 1, rng),
                None,
            ));
        }
        rules.extend(
            (0..flags.len())
                .filter(|&column| flags[column] && rng.random_bool(0.25))
                .map(|column| Rule::Selection(Condition::Flag(column))),
        );
        Case {
            tables: vec![flags],
            rules: rules.into_iter().map(|rule| (0, rule)).collect(),
        }
    }

    /// Up to three tables with every kind of rule. `strictness` is the most further rules for each.
    pub fn random(seed: u64, strictness: usize) -> Case {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let count = *[1, 1, 2, 2, 3].choose(rng).unwrap();
        let tables: Vec<Vec<bool>> = (0..count)
            .map(|_| {
                (0..rng.random_range(1..=5 - count))
                    .map(|column| column > 0 && rng.random_bool(0.25))
                    .collect()
            })
            .collect();
        let integers = |table: usize, count: usize, rng: &mut ChaCha8Rng| {
            let mut columns: Vec<usize> = (0..tables[table].len())
                .filter(|&column| !tables[table][column])
                .collect();
            columns.shuffle(rng);
            columns.get(..count).map(<[usize]>::to_vec)
        };
        let keys: Vec<Option<Vec<usize>>> = (0..count)
            .map(|table| integers(table, *[1, 1, 1, 2, 9].choose(rng).unwrap(), rng))
            .collect();
        let mut rules = Vec::new();
        for (table, flags) in tables.iter().enumerate() {
            let width = flags.len();
            let mut own = Vec::from_iter(keys[table].clone().map(Rule::Primary));
            own.extend(
                (0..width)
                    .filter(|_| rng.random_bool(0.6))
                    .map(Rule::NotNull),
            );
            for _ in 0..rng.random_range(0..=2) {
                let parent = rng.random_range(0..count);
                let targets = keys[parent]
                    .clone()
                    .filter(|_| rng.random_bool(0.9))
                    .or_else(|| integers(parent, 1, rng));
                own.extend(targets.and_then(|targets| {
                    Some(Rule::Reference(
                        integers(table, targets.len(), rng)?,
                        parent,
                        targets,
                    ))
                }));
            }
            for _ in 0..rng.random_range(0..=strictness) {
                let condition = rng.random_bool(0.3).then(|| Condition::random(flags, rng));
                own.push(match rng.random_range(0..8) {
                    0 | 1 => Rule::Unique(some_columns(width, 1, rng), condition),
                    2..=4 => Rule::Dependency(
                        some_columns(width, 0, rng),
                        some_columns(width, 1, rng),
                        condition,
                    ),
                    5 | 6 => Rule::Check(Condition::random(flags, rng)),
                    _ => Rule::Selection(Condition::random(flags, rng)),
                });
            }
            rules.extend(own.into_iter().map(|rule| (table, rule)));
        }
        Case { tables, rules }
    }

    /// The tables take the first line, and each rule one more.
    pub fn sql(&self) -> String {
        let table = |(index, flags): (usize, &Vec<bool>)| {
            let columns: Vec<_> = flags
                .iter()
                .zip(COLUMNS)
                .map(|(&is_flag, name)| {
                    format!("{name} {}", if is_flag { "BOOLEAN" } else { "INT" })
                })
                .collect();
            format!("CREATE TABLE public.t{index} ({});", columns.join(", "))
        };
        let tables: String = self.tables.iter().enumerate().map(table).collect();
        [tables]
            .into_iter()
            .chain(self.rules.iter().map(|(table, rule)| rule.sql(*table)))
            .map(|line| line + "\n")
            .collect()
    }

    pub fn accepts(&self, instance: &Instance) -> bool {
        self.rules
            .iter()
            .all(|(table, rule)| rule.holds(&instance[*table], Some(instance)))
    }

    /// The positions of the rules that an instance breaks.
    pub fn broken(&self, instance: &Instance) -> Vec<usize> {
        let is_broken = |(_, (table, rule)): &(usize, &(usize, Rule))| {
            !rule.holds(&instance[*table], Some(instance))
        };
        self.rules
            .iter()
            .enumerate()
            .filter(is_broken)
            .map(|(position, _)| position)
            .collect()
    }

    /// Small instances, valid or not, whose rows are often alike.
    pub fn random_instances(&self) -> impl Iterator<Item = Instance> {
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        (0..3000).map(move |_| {
            let most = rng.random_range(1..=3);
            let rows = |flags: &Vec<bool>| {
                let count = rng.random_range(0..=2);
                let mut cell = |&is_flag: &bool| {
                    rng.random_bool(0.85)
                        .then(|| rng.random_range(0..=if is_flag { 1 } else { most }))
                };
                (0..count)
                    .map(|_| flags.iter().map(&mut cell).collect())
                    .collect()
            };
            self.tables.iter().map(rows).collect()
        })
    }

    pub fn instance_of(&self, json: &serde_json::Value) -> Instance {
        let table = |(index, flags): (usize, &Vec<bool>)| {
            let row = |row: &serde_json::Value| {
                COLUMNS[..flags.len()]
                    .iter()
                    .map(|name| cell(&row[name]))
                    .collect()
            };
            let mut rows: Vec<Row> = json[format!("t{index}")]
                .as_array()
                .unwrap()
                .iter()
                .map(row)
                .collect();
            rows.sort();
            rows
        };
        self.tables.iter().enumerate().map(table).collect()
    }
}

pub fn cell(json: &serde_json::Value) -> Cell {
    json.as_i64().or(json.as_bool().map(i64::from))
}
