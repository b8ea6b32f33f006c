//! The engines attack what `check`, `implies`, `keys`, `violate` and `cover` claim to have proved of random tables.
//!
//! The rows are made of what each type can store, not of what its name suggests.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::engines::Engine;
use crate::support::{Sandbox, seeds, strings};

/// Types that can be compared with each other, the constants of their checks, and the values that are tried in them.
struct Family {
    types: &'static [&'static str],
    constants: &'static [&'static str],
    values: &'static [&'static str],
    /// Of `{}`. Some tell equal values apart.
    functions: &'static [&'static str],
}

const fn numbers(
    types: &'static [&'static str],
    values: &'static [&'static str],
    functions: &'static [&'static str],
) -> Family {
    Family {
        types,
        constants: &["0", "1", "2"],
        values,
        functions,
    }
}

const fn texts(types: &'static [&'static str]) -> Family {
    Family {
        types,
        constants: &["''", "'a'", "'b'"],
        values: &[
            "''", "' '", "'a'", "'A'", "'a '", "'ä'", "'ab'", "'b'", "'abc'",
        ],
        functions: &[
            "length({}) = 1",
            "length({}) <= 2",
            "lower({}) = {}",
            "{} LIKE 'a'",
        ],
    }
}

const SQLITE: [Family; 2] = [
    numbers(
        &["BOOLEAN", "INT", "REAL", "NUMERIC", "DATE", "BLOB"],
        &[
            "0", "1", "1.0", "0.5", "1.5", "2", "-1", "'t'", "'1'", "x'00'",
        ],
        &[
            "{}",
            "NOT {}",
            "length({}) = 1",
            "typeof({}) = 'integer'",
            "abs({}) = 1",
        ],
    ),
    texts(&[
        "TEXT",
        "VARCHAR(1)",
        "TEXT COLLATE NOCASE",
        "TEXT COLLATE RTRIM",
    ]),
];

const POSTGRES: [Family; 2] = [
    numbers(
        &["smallint", "numeric", "numeric(2, 1)", "float8"],
        &[
            "0",
            "'-0'",
            "1",
            "1.00",
            "0.5",
            "1.5",
            "2",
            "-1",
            "'NaN'",
            "'Infinity'",
        ],
        &[
            "{}::text = '1'",
            "{}::text <> '0'",
            "abs({}) = 1",
            "{} - {} = 0",
        ],
    ),
    texts(&["text", "varchar(1)", "char(2)", "citext"]),
];

const MYSQL: [Family; 2] = [
    numbers(
        &[
            "TINYINT(1)",
            "BOOLEAN",
            "INT UNSIGNED",
            "DECIMAL(2, 1)",
            "DOUBLE",
        ],
        &["0", "1", "0.5", "1.5", "2", "3", "-1", "127"],
        &["{}", "NOT {}", "{} IS TRUE", "abs({}) = 1"],
    ),
    texts(&[
        "VARCHAR(3)",
        "CHAR(1)",
        "VARCHAR(2) COLLATE utf8mb4_bin",
        "VARBINARY(2)",
    ]),
];

/// A table `t (a, b)`, which has each constraint on a line of its own from the second on.
struct Trial {
    columns: String,
    constraints: Vec<String>,
    rows: Vec<String>,
}

impl Trial {
    fn random(families: &[Family], rng: &mut ChaCha8Rng) -> Trial {
        let family = families.choose(rng).unwrap();
        let mut pick = |choices: &[&'static str]| *choices.choose(rng).unwrap();
        let columns = format!(
            "a {} {}, b {} {}",
            pick(family.types),
            pick(&["", "NOT NULL"]),
            pick(family.types),
            pick(&["", "NOT NULL"])
        );
        let mut constraints: Vec<String> = (0..rng.random_range(2..=4))
            .map(|_| constraint(family, rng))
            .collect();
        constraints.sort();
        constraints.dedup();
        let values = || family.values.iter().chain(&["NULL"]);
        let rows = values()
            .flat_map(|a| values().map(move |b| format!("({a}, {b})")))
            .collect();
        Trial {
            columns,
            constraints,
            rows,
        }
    }

    fn ddl(&self, without_line: Option<u64>) -> String {
        let mut ddl = format!("CREATE TABLE t ({}", self.columns);
        for (line, constraint) in (2..).zip(&self.constraints) {
            if without_line != Some(line) {
                ddl += &format!(",\n{constraint}");
            }
        }
        ddl + ");"
    }
}

fn constraint(family: &Family, rng: &mut ChaCha8Rng) -> String {
    let form = rng.random_range(0..10);
    let mut pick = |choices: &[&'static str]| *choices.choose(rng).unwrap();
    let (column, comparison) = (
        pick(&["a", "a", "b"]),
        pick(&["=", "<>", "<", "<=", ">", ">="]),
    );
    let constants = [pick(family.constants), pick(family.constants)];
    match form {
        0 | 1 => format!("UNIQUE ({})", pick(&["a", "b", "a, b"])),
        2 | 3 => format!("CHECK (a {} b)", pick(&["=", comparison])),
        4 => format!(
            "CHECK ({column} {} ({}))",
            pick(&["IN", "NOT IN"]),
            constants.join(", ")
        ),
        5 | 6 => format!("CHECK ({})", pick(family.functions).replace("{}", column)),
        _ => format!("CHECK ({column} {comparison} {})", constants[0]),
    }
}

/// What the engine makes of a table and the trial's rows.
#[derive(Debug, PartialEq)]
struct Behaviour {
    rows: Vec<String>,
    /// Those of them that it takes one after the other.
    together: Vec<String>,
}

fn behaviour(engine: &mut Engine, ddl: &str, candidates: &[String]) -> Option<Behaviour> {
    engine
        .attempt(&format!("DROP TABLE IF EXISTS t; {ddl}"))
        .ok()?;
    let mut rows = candidates.to_vec();
    rows.retain(|row| {
        engine
            .attempt(&format!("INSERT INTO t VALUES {row}; DELETE FROM t"))
            .is_ok()
    });
    let mut together = rows.clone();
    together.retain(|row| {
        engine
            .attempt(&format!("INSERT INTO t VALUES {row}"))
            .is_ok()
    });
    Some(Behaviour { rows, together })
}

fn has_row(engine: &mut Engine, rows: &[String], condition: &str) -> bool {
    rows.iter().any(|row| {
        engine.run(&format!("DELETE FROM t; INSERT INTO t VALUES {row}"));
        !engine
            .column(&format!("SELECT 1 FROM t WHERE {condition}"))
            .is_empty()
    })
}

/// Gives the number of claims that it has attacked.
fn attack(engine: &mut Engine, trial: &Trial) -> usize {
    let ddl = trial.ddl(None);
    let Some(actual) = behaviour(engine, &ddl, &trial.rows) else {
        return 0;
    };
    let sandbox = Sandbox::with(&ddl);
    let flags = ["--dialect", engine.dialect, "--format", "json"];
    let ask = |command: &str| sandbox.run_with(command, &flags);
    let mut claims = 0;
    let mut hold = |is_true: bool, claim: &str| {
        assert!(
            is_true,
            "the engine refutes \"{claim}\" of\n{ddl}\nIt takes {:?}",
            actual.rows
        );
        claims += 1;
    };
    let has_pair = |engine: &mut Engine, left: &str, right: &str| {
        let differ =
            format!("x.{right} <> y.{right} OR (x.{right} IS NULL) <> (y.{right} IS NULL)");
        let agree = format!("x.{left} = y.{left} OR x.{left} IS NULL AND y.{left} IS NULL");
        !engine
            .column(&format!(
                "SELECT 1 FROM t x, t y WHERE ({agree}) AND ({differ})"
            ))
            .is_empty()
    };

    if ask("check s.sql").code == 1 {
        hold(actual.rows.is_empty(), "no row");
    }
    let keys = ask("keys s.sql").json();
    for [left, right] in [["a", "b"], ["b", "a"]] {
        if ask(&format!("implies s.sql {left}->{right}")).code == 0 {
            hold(
                !has_pair(engine, left, right),
                &format!("{left} -> {right}"),
            );
        }
        let is_within =
            |key: &serde_json::Value| key.as_array().unwrap().iter().all(|own| own == left);
        if keys["tables"][0]["keys"]
            .as_array()
            .unwrap()
            .iter()
            .any(is_within)
        {
            hold(!has_pair(engine, left, right), &format!("{left} is a key"));
        }
    }
    for text in strings(&ask("cover s.sql").json()["impossible"], "text") {
        let condition = text.split(" in CHECK").next().unwrap();
        if engine
            .attempt(&format!("SELECT 1 FROM t WHERE {condition}"))
            .is_ok()
        {
            hold(
                !has_row(engine, &actual.rows, condition),
                &format!("never {text}"),
            );
        }
    }
    for redundant in ask("violate s.sql").json()["redundant"].as_array().unwrap() {
        if let Some(line) = redundant["line"].as_u64().filter(|&line| line > 1) {
            let without = behaviour(engine, &trial.ddl(Some(line)), &trial.rows).unwrap();
            hold(
                without == actual,
                &format!("{} is redundant", redundant["text"]),
            );
        }
    }
    claims
}

fn attack_in(name: &'static str, families: &[Family]) {
    let mut engine = Engine::start(name);
    if name == "postgres" {
        engine.run("CREATE EXTENSION citext");
    }
    let trials =
        seeds(40).map(|seed| Trial::random(families, &mut ChaCha8Rng::seed_from_u64(seed)));
    let claims: usize = trials.map(|trial| attack(&mut engine, &trial)).sum();
    assert!(claims >= 40, "only {claims} claims were made");
}

#[test]
fn sqlite_refutes_no_claim() {
    attack_in("sqlite", &SQLITE);
}

#[test]
#[ignore = "needs a server"]
fn postgres_refutes_no_claim() {
    attack_in("postgres", &POSTGRES);
}

#[test]
#[ignore = "needs a server"]
fn mariadb_refutes_no_claim() {
    attack_in("mysql", &MYSQL);
}
