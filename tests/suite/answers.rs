//! `check`, `implies` and `keys`.

use std::ops::RangeInclusive;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde_json::json;

use crate::support::brute::{self, Solved, Values};
use crate::support::case::{COLUMNS, Case, Instance, Rule, names, some_columns};
use crate::support::{Sandbox, seeds, strings};

/// Values on every side of the constants that random cases use.
fn around_the_constants(case: &Case) -> Values {
    let column = |&is_flag: &bool| {
        (0..if is_flag { 2 } else { 5 })
            .map(Some)
            .chain([None])
            .collect()
    };
    case.tables
        .iter()
        .map(|flags| flags.iter().map(column).collect())
        .collect()
}

/// Confirms claims that there is no instance of some kind, and keeps count of those too large to try.
#[derive(Default)]
struct Confirmations {
    tried: usize,
    too_large: usize,
}

impl Confirmations {
    #[track_caller]
    fn assert_none(
        &mut self,
        case: &Case,
        rows: RangeInclusive<usize>,
        is_wanted: impl Fn(&Instance) -> bool,
    ) {
        let mut values = around_the_constants(case);
        let mut all = brute::instances(case, &values, rows.clone());
        if all.is_none() {
            for column in values.iter_mut().flatten() {
                column.drain(2..column.len() - 1);
            }
            all = brute::instances(case, &values, rows);
        }
        match all {
            Some(all) => {
                assert_eq!(all.into_iter().find(is_wanted), None, "{}", case.sql());
                self.tried += 1;
            }
            None => self.too_large += 1,
        }
    }

    #[track_caller]
    fn assert_most_were_tried(&self) {
        assert!(
            self.too_large * 10 <= self.tried,
            "{} tried, {} too large",
            self.tried,
            self.too_large
        );
    }
}

fn verdict(case: &Case, rows: usize) -> serde_json::Value {
    Sandbox::with(&case.sql())
        .run(&format!(
            "check s.sql --min-rows {rows} --format json --timeout 2"
        ))
        .json()
}

#[test]
fn verdicts_agree_with_brute_force_and_conflicts_are_minimal() {
    let mut verdicts = Vec::new();
    let mut confirmations = Confirmations::default();
    for seed in seeds(70) {
        let case = Case::random(seed, 5);
        let rows = 1 + (seed % 2) as usize;
        let report = verdict(&case, rows);
        match report["verdict"].as_str().unwrap() {
            "satisfiable" => {
                let witness = case.instance_of(&report["witness"]);
                assert!(
                    case.accepts(&witness) && witness.iter().all(|table| table.len() >= rows),
                    "{}",
                    case.sql()
                );
            }
            "unsatisfiable" => {
                confirmations.assert_none(&case, rows..=rows, |_| true);
                let members = report["conflict"].as_array().unwrap().iter().map(|member| {
                    case.rules[member["line"].as_u64().unwrap() as usize - 2].clone()
                });
                let conflict = Case {
                    rules: members.collect(),
                    ..case.clone()
                };
                assert_eq!(
                    verdict(&conflict, rows)["verdict"],
                    "unsatisfiable",
                    "{}",
                    conflict.sql()
                );
                for member in 0..conflict.rules.len() {
                    let mut relaxed = conflict.clone();
                    relaxed.rules.remove(member);
                    assert_ne!(
                        verdict(&relaxed, rows)["verdict"],
                        "unsatisfiable",
                        "{}",
                        conflict.sql()
                    );
                }
            }
            _ => confirmations.assert_none(&case, rows..=2, |_| true),
        }
        verdicts.push(report["verdict"].clone());
    }
    confirmations.assert_most_were_tried();
    let share = |verdict: &str| {
        verdicts.iter().filter(|&given| given == verdict).count() * 100 / verdicts.len()
    };
    assert!(share("satisfiable") > 20 && share("unsatisfiable") > 10 && share("unknown") < 10);
}

#[test]
fn a_conflict_is_satisfiable_without_any_one_member() {
    let parts = [
        "CHECK (id < 5)",
        "NOT NULL",
        "REFERENCES p",
        "CHECK (p > 10)",
    ];
    for dropped in 0..=parts.len() {
        let [a, b, c, d] =
            std::array::from_fn(|part| if part == dropped { "" } else { parts[part] });
        let report = Sandbox::with(&format!(
            "CREATE TABLE p (id INT PRIMARY KEY {a}); CREATE TABLE c (p INT {b} {c} {d}, x INT UNIQUE);"
        ))
        .run("check s.sql --format json");
        let conflict = report.exits(i32::from(dropped == parts.len())).json()["conflict"].clone();
        assert_eq!(
            conflict.as_array().unwrap().len(),
            if dropped == parts.len() { 4 } else { 0 }
        );
    }
}

#[test]
fn a_proof_depends_on_the_type() {
    for (column, code) in [
        ("h INT NOT NULL CHECK (h > 1) CHECK (h < 2)", 1),
        ("h INT CHECK (h > 1) CHECK (h < 2)", 0),
        ("h REAL NOT NULL CHECK (h > 1) CHECK (h < 2)", 0),
        ("h NUMERIC NOT NULL CHECK (h > 1) CHECK (h < 2)", 0),
        ("h NUMERIC(5,1) NOT NULL CHECK (h > 1.1 AND h < 1.2)", 1),
        ("h REAL NOT NULL CHECK (h > 1.00001 AND h < 1.00002)", 0),
        ("h REAL NOT NULL CHECK (h > 2 AND h < 1)", 1),
        (
            "h DATE NOT NULL CHECK (h > '2020-01-01' AND h < '2020-01-02')",
            1,
        ),
        ("h VARCHAR(3) NOT NULL CHECK (char_length(h) = 8)", 1),
        // This could be MySQL, whose length() counts bytes.
        ("h VARCHAR(3) NOT NULL CHECK (length(h) = 8)", 3),
        (
            "h TEXT NOT NULL CHECK (h IN ('a', 'b')) CHECK (upper(h) = 'C')",
            1,
        ),
        (
            "a INT NOT NULL, b INT NOT NULL, c INT NOT NULL, CHECK (a < b), CHECK (b < c), CHECK (c < a)",
            1,
        ),
        (
            "a INT NOT NULL, b INT NOT NULL, CHECK (a + b = 1000 AND a > 700)",
            0,
        ),
        ("h INT NOT NULL CHECK (h * h = 2)", 3),
    ] {
        assert_eq!(
            Sandbox::with(&format!("CREATE TABLE t ({column});"))
                .run("check s.sql")
                .code,
            code,
            "{column}"
        );
    }
    let report = Sandbox::with("CREATE TABLE t (b BOOLEAN PRIMARY KEY, n INT);")
        .run("check s.sql --min-rows 3 --format json")
        .exits(1)
        .json();
    assert_eq!(
        report["conflict"],
        json!([{ "table": "t", "text": "b PRIMARY KEY", "file": "s.sql", "line": 1 }])
    );
}

#[test]
fn check_is_not_limited_by_the_default_rows() {
    let slots = ["a", "b", "c", "d"]
        .map(|slot| format!("{slot} INT NOT NULL REFERENCES p"))
        .join(", ");
    let sandbox = Sandbox::with(&format!(
        "CREATE TABLE p (id INT PRIMARY KEY); CREATE TABLE q ({slots}, CHECK (a < b AND b < c AND c < d));"
    ));
    assert_eq!(
        sandbox.run("check s.sql --format json").exits(0).json()["witness"]["p"]
            .as_array()
            .unwrap()
            .len(),
        4
    );
}

#[test]
fn a_witness_that_rests_on_an_unmodelled_constraint_decides_nothing() {
    Sandbox::with("CREATE TABLE t (a INT CHECK (is_prime(a)));")
        .run("check s.sql")
        .exits(3)
        .says("unknown")
        .says("s.sql:1: CHECK (is_prime(a))");
}

#[test]
fn check_warns_of_what_is_nearly_dead() {
    let sandbox = Sandbox::with(
        "CREATE TABLE t (id INT PRIMARY KEY CHECK (id BETWEEN 1 AND 4), gone INT CHECK (gone > 3 AND gone < 2), fine INT,
         via TEXT NOT NULL CHECK (via IN ('road', 'rail')) CHECK (via IN ('road', 'rail', 'air')));",
    );
    let report = sandbox.run("check s.sql --format json").exits(0).json();
    assert_eq!(
        report["warnings"],
        json!([
            "s.sql:1: t.gone can only be NULL",
            "s.sql:2: t.via can never be 'air'",
            "s.sql:1: table t can hold at most 4 rows"
        ])
    );
}

#[test]
fn implication_agrees_with_brute_force() {
    let mut implied = 0;
    let mut confirmations = Confirmations::default();
    for seed in seeds(70) {
        let case = Case::random(seed, 3);
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let left = some_columns(case.tables[0].len(), 0, rng);
        let right = some_columns(case.tables[0].len(), 1, rng);
        let question = format!("t0: {} -> {}", names(&left), names(&right));
        let run = Sandbox::with(&case.sql())
            .run_with("implies s.sql --format json --timeout 2", &[&question]);
        let breaks = |instance: &Instance| {
            !Rule::Dependency(left.clone(), right.clone(), None).holds(&instance[0], None)
        };
        if run.code == 1 {
            let counterexample = case.instance_of(&run.json()["counterexample"]);
            assert!(
                case.accepts(&counterexample) && breaks(&counterexample),
                "{question}\n{}",
                case.sql()
            );
            // References within the table can call for a third row.
            if counterexample[0].len() > 2 {
                confirmations.assert_none(&case, 0..=2, breaks);
            }
        } else {
            confirmations.assert_none(&case, 0..=2, breaks);
            implied += usize::from(run.code == 0);
        }
    }
    assert!(implied > 20);
    confirmations.assert_most_were_tried();
}

#[test]
fn implication_shows_its_chain() {
    let sandbox = Sandbox::with(
        "CREATE TABLE t (a INT, b INT, c INT, u INT UNIQUE, f BOOLEAN);\n-- fd: a -> b\n-- fd: b, f -> c\nSELECT * FROM t WHERE f;",
    );
    let steps = sandbox
        .run_with("implies s.sql --format json", &["a -> c"])
        .exits(0)
        .json()["derivation"]
        .clone();
    assert_eq!(
        steps
            .as_array()
            .unwrap()
            .iter()
            .map(|step| step["because"][0]["line"].clone())
            .collect::<Vec<_>>(),
        [4, 2, 3]
    );
    let counterexample = sandbox
        .run_with("implies s.sql --format json", &["u -> a"])
        .exits(1)
        .json()["counterexample"]
        .clone();
    assert!(counterexample["t"][0]["u"].is_null() && counterexample["t"][1]["u"].is_null());
    sandbox
        .run_with("implies s.sql", &["u -> a where u IS NOT NULL"])
        .exits(0);
    sandbox.run_with("implies s.sql", &["-> f"]).exits(0);
}

#[test]
fn candidate_keys_agree_with_brute_force() {
    for seed in seeds(40) {
        let solved = Solved::new(Case::in_the_logic(seed), 2..=2, "--bits 1").unwrap();
        let width = solved.case.tables[0].len();
        let columns = |set: u32| {
            (0..width)
                .filter(|column| set >> column & 1 == 1)
                .collect::<Vec<_>>()
        };
        let is_superkey = |set: u32| {
            solved
                .instances
                .iter()
                .all(|instance| Rule::Unique(columns(set), None).holds(&instance[0], None))
        };
        let is_key = |&set: &u32| {
            is_superkey(set)
                && columns(set)
                    .iter()
                    .all(|column| !is_superkey(set & !(1 << column)))
        };
        let mut expected: Vec<Vec<&str>> = (0..1 << width)
            .filter(is_key)
            .map(|set| columns(set).iter().map(|&column| COLUMNS[column]).collect())
            .collect();
        expected.sort_by_key(|key| (key.len(), key.clone()));
        assert_eq!(
            solved
                .sandbox
                .run("keys s.sql --format json")
                .exits(0)
                .json()["tables"][0]["keys"],
            json!(expected),
            "{solved}"
        );
    }
}

#[test]
fn keys_names_what_is_redundant_and_what_breaks_bcnf() {
    let sandbox = Sandbox::with(
        "CREATE TABLE t (id INT PRIMARY KEY, a INT, b INT, c INT, UNIQUE (id, a));\n-- fd: a -> b\n-- fd: b -> c\n-- fd: a -> c\n-- fd: id -> b",
    );
    let table = &sandbox.run("keys s.sql --format json").json()["tables"][0];
    assert_eq!(
        strings(&table["redundant"], "text"),
        ["UNIQUE (id, a)", "fd: a -> c", "fd: id -> b"]
    );
    assert_eq!(
        strings(&table["bcnf_violations"], "text"),
        ["fd: a -> b", "fd: b -> c", "fd: a -> c"]
    );
}

#[test]
fn only_another_key_makes_a_key_redundant() {
    for (rest, count) in [
        ("b boolean NOT NULL CHECK (b = true))", 0),
        ("b int); -- fd: t: id -> b", 0),
        ("b int NOT NULL UNIQUE); -- fd: t: id -> b", 1),
    ] {
        let sandbox = Sandbox::with(&format!(
            "CREATE TABLE t (id serial NOT NULL PRIMARY KEY, {rest}"
        ));
        let report = sandbox.run("keys s.sql --format json").json();
        assert_eq!(
            strings(&report["tables"][0]["redundant"], "text")
                .iter()
                .filter(|text| !text.starts_with("fd"))
                .count(),
            count,
            "{rest}"
        );
    }
}
