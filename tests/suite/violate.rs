//! `violate`: instances that break one constraint each.

use fdenum::rusqlite::Connection;

use crate::support::case::Case;
use crate::support::{Sandbox, seeds, strings};

/// Each transaction of a script.
pub fn transactions(script: &str) -> Vec<&str> {
    script
        .split_inclusive("COMMIT;\n")
        .filter(|part| part.contains("BEGIN;"))
        .collect()
}

#[test]
fn each_violation_breaks_its_rule_alone_and_no_redundant_rule_can_be_broken() {
    let mut undecided = 0;
    let mut all = 0;
    for seed in seeds(120) {
        let case = Case::random(seed, 1 + seed as usize % 3);
        let report = Sandbox::with(&case.sql())
            .run("violate s.sql --format json")
            .json();
        let position = |own: &serde_json::Value| own["line"].as_u64().unwrap() as usize - 2;
        for violation in report["violations"].as_array().unwrap() {
            assert_eq!(
                case.broken(&case.instance_of(&violation["instance"])),
                [position(violation)],
                "{}\n{violation}",
                case.sql()
            );
        }
        let breakable: Vec<Vec<usize>> = case
            .random_instances()
            .map(|own| case.broken(&own))
            .filter(|own| own.len() == 1)
            .collect();
        for redundant in report["redundant"].as_array().unwrap() {
            assert!(
                !breakable.contains(&vec![position(redundant)]),
                "{}\n{redundant}",
                case.sql()
            );
        }
        undecided += report["undecided"].as_array().unwrap().len();
        all += case.rules.len();
    }
    assert!(undecided * 25 < all, "{undecided} of {all} are undecided");
}

#[test]
fn a_check_is_broken_just_past_each_boundary_and_further() {
    let report = Sandbox::with("CREATE TABLE t (a serial CHECK (a BETWEEN 1 AND 9))")
        .run("violate s.sql --format json")
        .exits(0)
        .json();
    let values: Vec<String> = report["violations"]
        .as_array()
        .unwrap()
        .iter()
        .map(|own| own["instance"]["t"][0]["a"].to_string())
        .collect();
    assert_eq!(values, ["null", "0", "-1", "10", "11"]);
}

#[test]
fn the_rows_of_a_broken_key_differ_in_all_else() {
    let sandbox =
        Sandbox::with("CREATE TABLE t (a int UNIQUE, b int, c bool, d int CHECK (d = 4))");
    let report = sandbox
        .run("violate s.sql --format json --dialect postgres")
        .json();
    let [first, second] = &report["violations"][0]["instance"]["t"].as_array().unwrap()[..] else {
        panic!("{report}")
    };
    assert!(
        first["a"] == second["a"]
            && ["b", "c", "d"]
                .iter()
                .all(|column| first[column] != second[column])
    );
    sandbox.run("violate s.sql").says("| ✗ | 1 | 1 |");
}

#[test]
fn a_redundant_constraint_comes_with_what_implies_it() {
    let sandbox = Sandbox::with(
        "CREATE TABLE a (id serial PRIMARY KEY, code text CHECK (code ~ '^x'), CHECK (code ~ '^x' OR id > 4));
         CREATE UNIQUE INDEX ON a (lower(code));
         CREATE UNIQUE INDEX ON a (code);
         CREATE TABLE b (id int PRIMARY KEY REFERENCES a);
         CREATE TABLE c (id int REFERENCES b,
           FOREIGN KEY (id) REFERENCES a);",
    );
    let report = sandbox.run("violate s.sql --format json").exits(0).json();
    let redundant = report["redundant"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|own| own["kind"] != "not_null");
    let found: Vec<(&str, Vec<&str>)> = redundant
        .map(|own| {
            (
                own["text"].as_str().unwrap(),
                strings(&own["because"], "text"),
            )
        })
        .collect();
    assert_eq!(
        found,
        [
            ("CHECK (code ~ '^x' OR id > 4)", vec!["CHECK (code ~ '^x')"]),
            (
                "CREATE UNIQUE INDEX ON a (code)",
                vec!["CREATE UNIQUE INDEX ON a (lower(code))"]
            ),
            (
                "FOREIGN KEY (id) REFERENCES a",
                vec!["id REFERENCES a", "id REFERENCES b"]
            ),
        ]
    );
}

#[test]
fn sqlite_refuses_each_script_and_what_it_would_take_is_left_out() {
    let ddl = "CREATE TABLE p (id INTEGER PRIMARY KEY, code TEXT UNIQUE ON CONFLICT IGNORE, size INT CHECK (length(size) > 0));
        CREATE TABLE c (a TEXT, b INT NOT NULL REFERENCES p, PRIMARY KEY (a, b)); -- fd: c: a -> b";
    let sandbox = Sandbox::with(ddl);
    let run = sandbox
        .run("violate s.sql --format sql --dialect sqlite")
        .exits(0);
    let run = run
        .says("SQLite numbers a row")
        .says("lets NULL into a primary key")
        .says("does not know this constraint");
    assert_eq!(transactions(&run.out).len(), 6, "{}", run.out);
    for script in transactions(&run.out) {
        let database = Connection::open_in_memory().unwrap();
        database
            .execute_batch(&format!("PRAGMA foreign_keys = ON; {ddl}"))
            .unwrap();
        assert!(
            database
                .execute_batch(script)
                .is_err_and(|error| error.to_string().contains("constraint failed")),
            "{script}"
        );
    }
}

#[test]
fn a_violation_is_stored_without_its_constraint_and_validate_finds_it() {
    let sandbox = Sandbox::with(
        "CREATE TABLE p (id serial PRIMARY KEY); CREATE TABLE c (p int NOT NULL REFERENCES p CHECK (p <> 3));",
    );
    let report = sandbox.run("violate s.sql --format json").json();
    sandbox.run("violate s.sql --sqlite out").exits(0);
    for (file, text) in sandbox
        .files("out")
        .iter()
        .zip(strings(&report["violations"], "text"))
    {
        let checked = sandbox
            .run(&format!("validate s.sql out/{file} --format json"))
            .exits(1)
            .json();
        assert_eq!(strings(&checked["violations"], "text"), [text]);
    }
}

#[test]
fn a_foreign_key_that_is_declared_twice_is_redundant_among_many_others() {
    let parents: String = (0..9)
        .map(|n| {
            format!(
                "CREATE TABLE p{n} (id int PRIMARY KEY, up int REFERENCES p{});",
                n / 2
            )
        })
        .collect();
    let columns: String = (0..9)
        .map(|n| format!("c{n} int REFERENCES p{n}, "))
        .collect();
    let twice = "CONSTRAINT again FOREIGN KEY (c8) REFERENCES p8 ON DELETE CASCADE";
    let sandbox = Sandbox::with(&format!("{parents} CREATE TABLE t ({columns}{twice});"));
    let report = sandbox
        .run("violate s.sql --dialect postgres --format json")
        .exits(0)
        .json();
    assert!(
        strings(&report["redundant"], "text").contains(&twice),
        "{report}"
    );
}

#[test]
fn a_row_outside_every_partition_is_one_that_the_database_refuses() {
    for schema in [
        "CREATE TABLE e (d int) PARTITION BY LIST (d); CREATE TABLE one PARTITION OF e FOR VALUES IN (1);",
        "CREATE TABLE e (d int) PARTITION BY LIST (d) (PARTITION one VALUES IN (1));",
    ] {
        let outcome = Sandbox::with(schema).run("violate s.sql --format sql");
        assert!(
            !transactions(&outcome.out).is_empty() && !outcome.err.contains("leaves out"),
            "{schema}"
        );
    }
}
