//! Counts and samples under foreign keys that are composite, overlap or imply each other, against the listing.

use std::collections::BTreeSet;

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::sampling::assert_uniform;
use crate::support::{Sandbox, seeds};

const DISTRICTS: &str = "CREATE TABLE district (id INT PRIMARY KEY);
    CREATE TABLE customer (district INT REFERENCES district, id INT, PRIMARY KEY (district, id));";

/// A child of `customer` with some of the rules that make counting hard.
fn random_schema(seed: u64) -> String {
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    let mut parts: Vec<String> = ["a", "b", "c"]
        .map(|name| format!("{name} INT{}", [" NOT NULL", ""].choose(rng).unwrap()))
        .into();
    parts.push("FOREIGN KEY (a, b) REFERENCES customer".to_owned());
    for rule in [
        "FOREIGN KEY (a, c) REFERENCES customer",
        "FOREIGN KEY (c, b) REFERENCES customer",
        "FOREIGN KEY (a) REFERENCES district",
        "FOREIGN KEY (c) REFERENCES district",
        "UNIQUE (a, c)",
        "UNIQUE (b)",
        "UNIQUE (a, b)",
        [
            "CHECK (b <> c)",
            "CHECK (b < c)",
            "CHECK (a = 1 OR c IS NULL)",
        ]
        .choose(rng)
        .unwrap(),
    ] {
        parts.extend(rng.random_bool(0.25).then(|| rule.to_owned()));
    }
    format!("{DISTRICTS} CREATE TABLE child ({});", parts.join(", "))
}

fn rows_by_table(line: &str) -> Vec<BTreeSet<&str>> {
    line.split(' ')
        .map(|rows| rows.trim_matches(['{', '}']).split(',').collect())
        .collect()
}

#[test]
fn counts_match_the_listing_and_samples_are_in_it() {
    for seed in seeds(60) {
        let schema = random_schema(seed);
        let sandbox = Sandbox::with(&schema);
        let flags = format!(
            "s.sql --bits 1 --rows 3 --rows district=2 {}",
            ["", "--nulls"][seed as usize % 2]
        );
        let listed = sandbox.run(&format!("{flags} --format bits")).out;
        let all: BTreeSet<_> = listed.lines().map(rows_by_table).collect();
        let count = sandbox.run(&format!("count {flags} --format json")).json();
        assert_eq!(count["total"], all.len().to_string(), "{flags} {schema}");
        let sample = sandbox
            .run(&format!("sample {flags} --limit 50 --format bits"))
            .out;
        assert_eq!(sample.is_empty(), all.is_empty(), "{flags} {schema}");
        assert!(
            sample
                .lines()
                .all(|line| all.contains(&rows_by_table(line))),
            "{flags} {schema}"
        );
    }
}

const SPLIT: &str = "CREATE TABLE purchase (district INT, number INT, customer INT NOT NULL,
    PRIMARY KEY (district, number), FOREIGN KEY (district, customer) REFERENCES customer);";
const IMPLIED: &str =
    "CREATE TABLE visit (district INT NOT NULL REFERENCES district, customer INT NOT NULL,
    FOREIGN KEY (district, customer) REFERENCES customer);";
const ORDERED: &str =
    "CREATE TABLE border (a INT REFERENCES district, b INT REFERENCES district, CHECK (a < b));";

#[test]
fn samples_are_uniform() {
    for (child, flags) in [
        (SPLIT, "--bits 1 --rows 2 --rows customer=3"),
        (IMPLIED, "--bits 1 --rows 2 --rows customer=3"),
        (
            ORDERED,
            "--bits 2 --rows district=3 --rows customer=0 --min-rows customer=0 --rows border=2",
        ),
    ] {
        assert_uniform(
            &Sandbox::with(&format!("{DISTRICTS}{child}")),
            &format!("s.sql {flags}"),
            &child,
        );
    }
}

#[test]
fn scopes_far_too_large_to_list_are_counted_exactly() {
    let sandbox = Sandbox::with(&[DISTRICTS, SPLIT, IMPLIED, ORDERED].concat());
    let count = sandbox
        .run("count s.sql --rows 5 --bits 4 --format json --timeout 120")
        .exits(0)
        .json();
    assert_eq!(count["exact"], true);
    assert!(count["total"].as_str().unwrap().len() > 20, "{count}");
}
