//! Samples are valid, repeatable, and uniform where they say so.

use std::collections::BTreeMap;

use crate::support::brute::Solved;
use crate::support::{Sandbox, seeds};

/// Five standard deviations above the mean of Pearson's statistic, by Wilson and Hilferty's approximation.
fn chi_squared_limit(classes: usize) -> f64 {
    let freedom = classes as f64 - 1.0;
    let spread = 2.0 / (9.0 * (classes as f64 - 1.0));
    freedom * (1.0 - spread + 5.0 * spread.sqrt()).powi(3)
}

pub fn assert_uniform(sandbox: &Sandbox, flags: &str, context: &dyn std::fmt::Display) {
    const EXPECTED: usize = 12;
    let all = sandbox
        .run(&format!("{flags} --order size --format bits"))
        .out;
    let as_set = |line: &str| {
        let table = |rows: &str| {
            rows.trim_matches(['{', '}'])
                .split(',')
                .map(str::to_owned)
                .collect::<std::collections::BTreeSet<_>>()
        };
        line.split(' ').map(table).collect::<Vec<_>>()
    };
    let mut seen: BTreeMap<_, usize> = all.lines().map(|line| (as_set(line), 0)).collect();
    let run = sandbox
        .run(&format!(
            "sample {flags} --limit {} --seed 3 --format bits",
            EXPECTED * seen.len()
        ))
        .exits(0);
    assert!(!run.err.contains("not uniform"), "{context}");
    for line in run.out.lines() {
        *seen
            .get_mut(&as_set(line))
            .unwrap_or_else(|| panic!("{line} is no instance of {context}")) += 1;
    }
    let statistic: f64 = seen
        .values()
        .map(|&count| (count as f64 - EXPECTED as f64).powi(2) / EXPECTED as f64)
        .sum();
    assert!(
        statistic < chi_squared_limit(seen.len()),
        "{statistic} over {} instances of {context}",
        seen.len()
    );
}

#[test]
fn samples_of_random_schemas_pass_a_chi_squared_test() {
    let solved = Solved::random(seeds(90));
    let suitable: Vec<_> = solved
        .iter()
        .filter(|solved| (3..=250).contains(&solved.instances.len()))
        .collect();
    assert!(suitable.len() > 20);
    for solved in suitable.iter() {
        assert_uniform(&solved.sandbox, &solved.flags, solved);
    }
}

#[test]
fn each_way_of_counting_samples_uniformly() {
    for (schema, flags) in [
        (
            "CREATE TABLE t (id INT PRIMARY KEY, a INT, b INT); -- fd: a -> b",
            "--rows 3",
        ),
        (
            "CREATE TABLE t (a INT, b INT, c INT, UNIQUE (a, b), UNIQUE (b, c));",
            "--rows 2 --bits 1 --nulls",
        ),
        (
            "CREATE TABLE p (id INT PRIMARY KEY); CREATE TABLE c (p INT UNIQUE REFERENCES p, id INT PRIMARY KEY);",
            "--rows 2 --nulls --min-rows 0",
        ),
        (
            "CREATE TABLE t (a INT, b INT, CHECK (a < b AND (b > 9 OR a = 2)));",
            "--rows 1 --bits 5",
        ),
        (
            "CREATE TABLE p (id INT PRIMARY KEY); CREATE TABLE c (a INT REFERENCES p, b INT REFERENCES p, CHECK (a < b AND b < 9));",
            "--rows 2 --bits 5",
        ),
    ] {
        assert_uniform(&Sandbox::with(schema), &format!("s.sql {flags}"), &schema);
    }
}

#[test]
fn a_seed_gives_the_same_sample_and_another_seed_another() {
    let sandbox = Sandbox::with(include_str!("../../schemas/library.sql"));
    let sample = |seed: u64| {
        sandbox
            .run(&format!("sample s.sql --rows 8 --seed {seed} --format sql"))
            .exits(0)
            .out
    };
    assert_eq!(sample(1), sample(1));
    assert_ne!(sample(1), sample(2));
}

#[test]
fn large_samples_fill_each_table_as_far_as_it_goes() {
    let capped =
        "CREATE TABLE setting (flag BOOLEAN PRIMARY KEY, team INT NOT NULL REFERENCES team);";
    let sandbox = Sandbox::with(&format!(
        "{}{capped}",
        include_str!("../../schemas/team.sql")
    ));
    let instance = sandbox
        .run("sample s.sql --rows 1000 --format jsonl")
        .exits(0)
        .says("not uniform")
        .json();
    assert_eq!(
        ["team", "player", "setting"].map(|table| instance[table].as_array().unwrap().len()),
        [1000, 1000, 2]
    );
    sandbox
        .run("sample s.sql --rows 1000 --sqlite out")
        .exits(0);
    sandbox.run("validate s.sql out/000001.db").exits(0);
}

#[test]
fn samples_that_are_not_uniform_are_valid() {
    for seed in seeds(3) {
        let case = crate::support::case::Case::random(seed, 2);
        let sandbox = Sandbox::with(&case.sql());
        let run =
            sandbox.run("sample s.sql --rows 400 --nulls --bits 9 --format jsonl --timeout 60");
        assert!(
            run.json_lines()
                .iter()
                .all(|json| case.accepts(&case.instance_of(json))),
            "{}",
            case.sql()
        );
        assert!(
            run.code == 0 || sandbox.run("s.sql --nulls --bits 2 --limit 1").code == 1,
            "{}{run:?}",
            case.sql()
        );
    }
}
