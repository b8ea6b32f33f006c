//! Mutated input never panics. `FDENUM_CASES=100 cargo test fuzz` makes a long run of it.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};

use fdenum::cli::{Exit, run};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::{Sandbox, seeds};

const SCHEMAS: [(&str, &str); 4] = [
    ("postgres", include_str!("../fixtures/postgres.sql")),
    ("mysql", include_str!("../fixtures/mysql.sql")),
    ("sqlite", include_str!("../fixtures/sqlite.sql")),
    ("sqlite", include_str!("../../schemas/library.sql")),
];

const TROUBLE: [&str; 36] = [
    "'",
    "\"",
    "`",
    "[",
    "]",
    "(",
    ")",
    "{",
    "}",
    ",",
    ";",
    ".",
    ":",
    "$$",
    "$a$",
    "/*",
    "*/",
    "/*!",
    "--",
    "#",
    "\\",
    "\n",
    "\0",
    "é",
    "→",
    "->",
    "-- fd:",
    " NULL ",
    " END ",
    "\nDELIMITER ",
    "=",
    "||",
    "-",
    "0",
    "1e999",
    "99999999999999999999999999999999999999999",
];

/// Drops, repeats, swaps and inserts pieces.
fn mutated(text: &str, rng: &mut ChaCha8Rng) -> String {
    let original: Vec<&str> = text
        .split_inclusive(|c: char| !c.is_alphanumeric() && c != '_')
        .collect();
    let mut pieces = original.clone();
    for _ in 0..rng.random_range(1..4) {
        let at = rng.random_range(0..=pieces.len());
        let end = pieces.len().min(at + rng.random_range(0..4));
        let new: Vec<&str> = match rng.random_range(0..3) {
            0 => Vec::new(),
            1 => vec![TROUBLE.choose(rng).unwrap()],
            _ => original[rng.random_range(0..original.len())..]
                .iter()
                .copied()
                .take(rng.random_range(1..8))
                .collect(),
        };
        pieces.splice(at..end, new);
    }
    pieces.concat()
}

/// In this process, which is a hundred times quicker than starting the program.
fn survives(arguments: &[&str]) -> Option<Exit> {
    let mut console = crate::support::console(Box::new(io::sink()));
    let arguments = ["fdenum"]
        .iter()
        .chain(arguments)
        .chain(&["--timeout", "1"])
        .map(Into::into);
    catch_unwind(AssertUnwindSafe(|| run(arguments, &mut console))).ok()
}

/// Both outcomes must occur, or the mutations are not reaching the parser.
fn fuzz(cases: u64, attempt: impl Fn(&mut ChaCha8Rng) -> (String, Option<Exit>)) {
    let outcome = |seed| {
        let (input, exit) = attempt(&mut ChaCha8Rng::seed_from_u64(seed));
        exit.unwrap_or_else(|| panic!("seed {seed} panics on:\n{input}"))
    };
    let exits: Vec<Exit> = seeds(cases).map(outcome).collect();
    assert!(exits.contains(&Exit::Yes) && exits.contains(&Exit::Error));
}

fn with_schema(text: &str, arguments: &[&str]) -> Option<Exit> {
    let sandbox = Sandbox::with(text);
    survives(
        &[
            &[arguments[0], sandbox.path("s.sql").to_str().unwrap()],
            &arguments[1..],
        ]
        .concat(),
    )
}

#[test]
fn scripts() {
    fuzz(300, |rng| {
        let (dialect, schema) = SCHEMAS.choose(rng).unwrap();
        let text = mutated(schema, rng);
        let commands = [
            &["enumerate", "--limit=2", "--format=sql"][..],
            &["formula", "--dialect", dialect],
            &["check"],
            &["keys"],
        ];
        let command = *commands.choose(rng).unwrap();
        (format!("{command:?} {text}"), with_schema(&text, command))
    });
}

const TABLE: &str = "CREATE TABLE t (a INT, \"b c\" TEXT, d DATE, e NUMERIC(4,2), f BOOLEAN);";

#[test]
fn fd_comments() {
    fuzz(300, |rng| {
        let text = format!(
            "{TABLE}\n{}",
            mutated(
                "-- fd: t: a, \"b c\" -> d where f AND a > 1\n/* FD: {t.e} → [f]\n * where e IS NULL */",
                rng
            )
        );
        (text.clone(), with_schema(&text, &["formula"]))
    });
}

#[test]
fn formulas() {
    fuzz(300, |rng| {
        let text = mutated(
            "(x1 & !y || =(x1,y,z)) ∧ =({x1,y},{z}) ⩔ ¬z & 1 & =({},{w})",
            rng,
        );
        (
            text.clone(),
            survives(&["--limit=20", &format!("--formula={text}")]),
        )
    });
}

#[test]
fn values() {
    fuzz(300, |rng| {
        let lists = [
            "t.a=1,-2,NULL,3*4",
            "t.\"b c\"='x','it''s',NULL",
            "t.d='2020-01-31','1999-12-31 10:00'",
            "e=1.25,-0.5,1e1",
            "f=TRUE,0,'no'",
        ];
        let text = mutated(lists.choose(rng).unwrap(), rng);
        let dialect = SCHEMAS.choose(rng).unwrap().0;
        (
            format!("{dialect} {text}"),
            with_schema(
                TABLE,
                &[
                    "enumerate",
                    "--limit=9",
                    "--format=jsonl",
                    "--dialect",
                    dialect,
                    &format!("--values={text}"),
                ],
            ),
        )
    });
}
