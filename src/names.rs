//! Awkward names and labels stay names and labels in all the SQL that fdenum writes or sends.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::engines::Engine;
use crate::support::{Sandbox, seeds, strings};

const PIECES: [&str; 24] = [
    "\"", "`", "'", "''", "\\", ".", ";", "--", "/*", "*/", "$$", "$body0$", "$tables", "(", ")", ",", " x", "%s", "?", ":a", "é", "A",
    "\n", "; DROP TABLE canary; --",
];

/// A schema of two tables, and the names that queries on it need.
struct Awkward {
    ddl: String,
    parent: String,
    child: String,
    label: String,
}

fn awkward(dialect: &str, seed: u64) -> Awkward {
    let random = &mut ChaCha8Rng::seed_from_u64(seed);
    let mut text = |lead: &str| {
        let count = random.random_range(1..=3);
        let pieces: String = PIECES.sample(random, count).copied().collect();
        format!("{lead}{pieces}z")
    };
    let quote = if dialect == "mysql" { "`" } else { "\"" };
    let mut name = |lead| format!("{quote}{}{quote}", text(lead).replace(quote, &quote.repeat(2)));
    let [parent, child, id, label, reference, ty] = ["p", "c", "i", "l", "r", "t"].map(&mut name);
    let backslash = if dialect == "mysql" { "\\\\" } else { "\\" };
    let labels = ["a", "b"].map(|lead| format!("'{}'", text(lead).replace('\\', backslash).replace('\'', "''"))).join(", ");
    let (prelude, key, listed) = match dialect {
        "postgres" => (format!("CREATE TYPE {ty} AS ENUM ({labels});"), "serial", format!("{ty} NOT NULL")),
        "mysql" => (String::new(), "int AUTO_INCREMENT", format!("ENUM({labels}) NOT NULL")),
        _ => (String::new(), "INTEGER", format!("TEXT NOT NULL CHECK ({label} IN ({labels}))")),
    };
    let ddl = format!(
        "{prelude} CREATE TABLE {parent} ({id} {key} PRIMARY KEY, {label} {listed});
         CREATE TABLE {child} ({reference} int NOT NULL UNIQUE CHECK ({reference} > 0), CONSTRAINT link FOREIGN KEY ({reference}) REFERENCES {parent} ({id}));"
    );
    Awkward { ddl, parent, child, label }
}

fn check(engine: &mut Engine, seed: u64) {
    let dialect = engine.dialect;
    let Awkward { ddl, parent, child, label } = awkward(dialect, seed);
    let sandbox = Sandbox::with(&ddl);
    let url = engine.url();
    let run = |words: &str, more: &[&str], code: i32| {
        let outcome = sandbox.run_with(&format!("{words} --dialect {dialect}"), more);
        assert_eq!(outcome.code, code, "{words} on\n{ddl}\n{outcome:?}");
        outcome
    };
    engine.reset();
    engine.run(&format!("{ddl} CREATE TABLE canary (a int)"));
    let empty = format!("DELETE FROM {child}; DELETE FROM {parent}");
    let size = |engine: &mut Engine| engine.column(&format!("SELECT count(*) FROM {child}")).remove(0);
    for words in ["s.sql --limit 1 --format sql", "sample s.sql --rows 1 --format sql", "seed s.sql --rows 1"] {
        engine.run_in_client(&run(words, &[], 0).out);
        assert_eq!(size(engine), "1", "{words} on\n{ddl}");
        engine.run(&empty);
    }
    for words in ["cover s.sql --format sql", "violate s.sql --format sql"] {
        for script in run(words, &[], 0).out.split_inclusive("COMMIT;\n").filter(|script| script.contains("INSERT")) {
            let outcome = engine.attempt(script);
            let complaint = outcome.clone().err().unwrap_or_default().to_lowercase();
            assert!(outcome.is_ok() || words.starts_with("violate") && !complaint.contains("syntax"), "{outcome:?} in\n{script}");
            _ = engine.attempt("ROLLBACK");
            engine.run(&empty);
        }
    }
    run("s.sql --limit 1 --sqlite files", &[], 0);
    run(&format!("seed s.sql --into {url} --rows 3"), &[], 0);
    run(&format!("seed --into {url} --rows 3 --exclude canary"), &[], 0);
    assert_eq!(size(engine), "6", "{ddl}");
    run(&format!("validate s.sql {url}"), &[], 0);
    run(&format!("validate {url}"), &[], 0);
    for query in strings(&run("validate s.sql --queries --format json", &[], 0).json()["queries"], "query") {
        assert_eq!(engine.column(query), ["0"], "{query}");
    }
    sandbox.write("next.sql", format!("CREATE UNIQUE INDEX more ON {parent} ({label});"));
    for query in strings(&run("diff s.sql --apply next.sql --format json", &[], 1).json()["findings"], "query") {
        assert_ne!(engine.column(query), ["0"], "{query}");
    }
    if dialect != "sqlite" {
        // On a server that lacks the types, too.
        engine.reset();
        engine.run("CREATE TABLE canary (a int)");
        let query = format!("SELECT {label} FROM {parent}, {child}");
        let outcome = sandbox.run_with(&format!("find s.sql --dialect {dialect} --on {url} --tries 5 --such-that"), &[&query]);
        assert!(outcome.code == 0 || outcome.err.contains("no semicolon"), "{ddl}\n{outcome:?}");
    }
    assert_eq!(engine.column("SELECT count(*) FROM canary"), ["0"]);
}

#[test]
#[ignore = "needs a server"]
fn every_command_keeps_awkward_names_and_labels_as_text() {
    for dialect in ["sqlite", "postgres", "mysql"] {
        let mut engine = Engine::start(dialect);
        for seed in seeds(25) {
            check(&mut engine, seed);
        }
    }
}
