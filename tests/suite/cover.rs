//! `cover`: valid instances that show what the schema allows.

use serde_json::Value as Json;

use crate::support::case::{Case, Instance, Rule, on};
use crate::support::{Sandbox, seeds, strings};

fn shows(report: &Json) -> Vec<&str> {
    let lists = report["instances"]
        .as_array()
        .unwrap()
        .iter()
        .flat_map(|own| own["shows"].as_array().unwrap());
    lists.map(|text| text.as_str().unwrap()).collect()
}

/// NOT NULL, UNIQUE and FDs that a schema could have as well.
fn further_rules(width: usize) -> Vec<Rule> {
    let mut rules: Vec<Rule> = (0..width).map(Rule::NotNull).collect();
    for set in 0..1 << width {
        let left: Vec<usize> = (0..width).filter(|column| set >> column & 1 == 1).collect();
        rules.extend((0..width).map(|right| Rule::Dependency(left.clone(), vec![right], None)));
        rules.extend((!left.is_empty()).then_some(Rule::Unique(left, None)));
    }
    rules
}

fn is_set(instance: &Instance) -> bool {
    instance
        .iter()
        .all(|rows| (0..rows.len()).all(|row| !rows[..row].contains(&rows[row])))
}

#[test]
fn the_suite_is_valid_and_breaks_each_rule_that_some_valid_instance_breaks() {
    for seed in seeds(50) {
        let case = Case::random(seed, 1 + seed as usize % 3);
        let report = Sandbox::with(&case.sql())
            .run("cover s.sql --format json")
            .json();
        let suite: Vec<Instance> = report["instances"]
            .as_array()
            .unwrap()
            .iter()
            .map(|own| case.instance_of(&own["instance"]))
            .collect();
        assert!(
            suite.iter().all(|own| case.accepts(own) && is_set(own)),
            "{}\n{report}",
            case.sql()
        );
        let valid: Vec<Instance> = case
            .random_instances()
            .filter(|own| case.accepts(own) && is_set(own))
            .collect();
        for (table, flags) in case.tables.iter().enumerate() {
            for rule in further_rules(flags.len()) {
                let breaks = |instances: &[Instance]| {
                    instances.iter().any(|own| !rule.holds(&own[table], None))
                };
                assert!(
                    breaks(&suite) || !breaks(&valid),
                    "t{table} {rule:?}\n{}\n{report}",
                    case.sql()
                );
            }
        }
    }
}

#[test]
fn boundaries_branches_and_children_are_shown() {
    let sandbox = Sandbox::with(
        "CREATE TABLE author (id serial PRIMARY KEY, name varchar(7) NOT NULL, mentor int REFERENCES author);
         CREATE TABLE book (id serial PRIMARY KEY, author int NOT NULL REFERENCES author, editor int,
           price numeric(4, 2) CHECK (price > 0 AND price <= 50), kind text CHECK (kind IN ('a', 'b') OR editor = 3));",
    );
    let report = sandbox.run("cover s.sql --format json").exits(0).json();
    let instances: Vec<&Json> = report["instances"]
        .as_array()
        .unwrap()
        .iter()
        .map(|own| &own["instance"])
        .collect();
    let rows = |table: &'static str| {
        instances
            .iter()
            .flat_map(move |own| own[table].as_array().unwrap())
    };
    for price in ["0.01", "49.99", "50", "null"] {
        assert!(
            rows("book").any(|row| row["price"] == price.parse::<Json>().unwrap()),
            "{price}"
        );
    }
    assert!(rows("book").any(|row| {
        row["editor"] == 3
            && row["kind"]
                .as_str()
                .is_some_and(|kind| kind != "a" && kind != "b")
    }));
    assert!(
        rows("book").any(|row| row["editor"] == i32::MAX)
            && rows("author").any(|row| row["mentor"] == row["id"])
    );
    assert!(
        ["", "aaaaaaa"]
            .iter()
            .all(|name| rows("author").any(|row| row["name"] == *name))
    );
    for wanted in 0..=2 {
        let has = |own: &&Json| {
            let books = |author: &Json| {
                own["book"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .filter(|book| book["author"] == author["id"])
                    .count()
            };
            own["author"]
                .as_array()
                .unwrap()
                .iter()
                .any(|author| books(author) == wanted)
        };
        assert!(instances.iter().any(has), "{wanted} books");
    }
    assert!(shows(&report).contains(&"book: editor has a value that is not in author.id"));
    assert!(instances.len() <= 12);
}

#[test]
fn what_is_ruled_out_is_listed_with_its_cause() {
    let sandbox = Sandbox::with(
        "CREATE TYPE mood AS ENUM ('up', 'down');
         CREATE TABLE t (m mood NOT NULL CHECK (m <> 'down'), a int NOT NULL, b int NOT NULL, CHECK (a = b));",
    );
    let report = sandbox.run("cover s.sql --format json").exits(0).json();
    let impossible = strings(&report["impossible"], "text");
    assert!(
        impossible.contains(&"m = 'down'")
            && impossible.contains(&"two rows with the same (a) that differ in b"),
        "{impossible:?}"
    );
    sandbox
        .run("cover s.sql")
        .says("ruled out: t: m = 'down'\n    by s.sql:2: CHECK (m <> 'down')");
}

#[test]
fn an_unmodelled_constraint_leaves_the_suite_undecided() {
    Sandbox::with("CREATE TABLE t (a serial CHECK (odd(a)))")
        .run("cover s.sql")
        .exits(3)
        .says("undecided: t: CHECK (odd(a))");
}

#[test]
fn a_wide_table_says_that_only_the_simplest_dependencies_are_broken() {
    let columns: Vec<String> = (0..110)
        .map(|number| format!("c{number} date NOT NULL"))
        .collect();
    let sandbox = Sandbox::with(&format!(
        "CREATE TABLE t (id serial PRIMARY KEY, {})",
        columns.join(", ")
    ));
    sandbox
        .run("cover s.sql --format jsonl")
        .exits(0)
        .says("more than 100 pairs");
}

#[test]
fn each_instance_is_a_database_with_its_constraints() {
    let case = Case {
        tables: vec![vec![false, true]],
        rules: vec![(0, Rule::Primary(vec![0]))],
    };
    let sandbox = Sandbox::with(&case.sql());
    let listed = sandbox.run("cover s.sql --format jsonl").json_lines();
    sandbox
        .run("cover s.sql --sqlite out")
        .exits(0)
        .says("000001.db: Instance 1 (0 rows)");
    assert_eq!(sandbox.files("out").len(), listed.len());
    let keys: Vec<_> = case.instance_of(&listed[1])[0]
        .iter()
        .map(|row| on(row, &[0])[0].unwrap())
        .collect();
    let database = sandbox.database("out/000002.db");
    assert!(
        database
            .execute("INSERT INTO t0 VALUES (?, 0)", [keys[0]])
            .is_err()
    );
    sandbox
        .run("cover s.sql --sqlite out")
        .exits(2)
        .says("--force");
}

#[test]
fn a_key_on_the_start_of_a_column_rules_out_rows_that_share_all_of_it() {
    for (columns, key) in [
        ("host varchar(191), name varchar(20)", "host(191), name"),
        ("host blob, name int", "host(9), name"),
    ] {
        let sandbox = Sandbox::with(&format!(
            "CREATE TABLE t ({columns}, note text, PRIMARY KEY ({key})) ENGINE=InnoDB;"
        ));
        sandbox.run("cover s.sql").exits(0).says("0 undecided");
    }
}
