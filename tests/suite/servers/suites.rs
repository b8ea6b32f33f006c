//! The real servers take what `cover` makes, refuse what `violate` makes, and fail on what `diff` shows.

use crate::diff::{MIGRATIONS, USERS, applied};
use crate::seeding::ENTANGLED;
use crate::support::Sandbox;
use crate::support::engines::Engine;
use crate::violate::transactions;

const CYCLIC: &str = "CREATE TABLE shop (id INT AUTO_INCREMENT PRIMARY KEY, boss INT NOT NULL, at TIMESTAMP NOT NULL);
    CREATE TABLE staff (id INT PRIMARY KEY, shop INT NOT NULL, mentor INT, pay DECIMAL(5, 2) UNSIGNED CHECK (pay <> 3),
      name VARCHAR(9) UNIQUE, FOREIGN KEY (shop) REFERENCES shop (id), FOREIGN KEY (mentor) REFERENCES staff (id));
    ALTER TABLE shop ADD FOREIGN KEY (boss) REFERENCES staff (id);";

#[test]
#[ignore = "needs a server"]
fn the_engines_take_each_cover_and_refuse_each_violation() {
    for (dialect, ddl) in [("postgres", ENTANGLED), ("mysql", CYCLIC)] {
        let mut engine = Engine::start(dialect);
        engine.run(ddl);
        let sandbox = Sandbox::with(ddl);
        for (command, loads) in [("cover", true), ("violate", false)] {
            let script = sandbox.run(&format!("{command} s.sql --format sql")).out;
            assert!(transactions(&script).len() > 3);
            for transaction in transactions(&script) {
                let checked = if dialect == "postgres" {
                    "SET CONSTRAINTS ALL IMMEDIATE; ROLLBACK;"
                } else {
                    "ROLLBACK;"
                };
                let outcome = engine.attempt(&transaction.replace("COMMIT;", checked));
                engine.run("ROLLBACK");
                assert_eq!(outcome.is_ok(), loads, "{transaction}\n{outcome:?}");
                assert!(
                    !outcome.is_err_and(|error| error.contains("syntax")),
                    "{transaction}"
                );
            }
        }
    }
}

#[test]
#[ignore = "needs a server"]
fn a_migration_fails_on_its_counterexample_and_the_query_counts_it() {
    let mut engine = Engine::start("postgres");
    for (migration, _) in MIGRATIONS
        .into_iter()
        .filter(|(_, safe)| *safe == Some(false))
    {
        let finding = &applied(USERS, migration)["findings"][0];
        engine.reset();
        engine.run(USERS);
        engine.run(finding["script"].as_str().unwrap());
        if let Some(query) = finding["query"].as_str() {
            assert_ne!(engine.column(query), ["0"], "{query}");
        }
        assert!(
            finding["query"].is_string()
                || ["USING", "UPDATE", "INSERT", "100 /"]
                    .iter()
                    .any(|word| migration.contains(word)),
            "{finding}"
        );
        assert!(engine.attempt(migration).is_err(), "{migration}\n{finding}");
    }
    let rows = Sandbox::with(USERS)
        .run("seed s.sql --rows 50 --null-rate 0.3")
        .out;
    for (migration, _) in MIGRATIONS
        .into_iter()
        .filter(|(_, safe)| *safe == Some(true))
    {
        engine.reset();
        engine.run(USERS);
        engine.run_in_client(&rows);
        engine.run(migration);
    }
}

#[test]
#[ignore = "needs a server"]
fn the_engines_take_the_ends_of_each_type_of_number() {
    let of_postgres = "smallint; bigint; numeric(40, 20); numeric(3, 5); real; float8; money; oid";
    let of_mysql = "tinyint; bigint; bigint unsigned; bit(64); decimal(65, 30); float unsigned; float(7, 3); year";
    for (dialect, types) in [("postgres", of_postgres), ("mysql", of_mysql)] {
        let mut engine = Engine::start(dialect);
        for ty in types.split("; ") {
            let ddl = format!("CREATE TABLE t (a {ty} NOT NULL UNIQUE);");
            engine.reset();
            engine.run(&ddl);
            for command in ["cover", "sample --rows 5 --bits 64 --limit 3"] {
                let script = Sandbox::with(&ddl)
                    .run(&format!("{command} s.sql --dialect {dialect} --format sql"))
                    .exits(0)
                    .out;
                for transaction in transactions(&script) {
                    engine.run(&transaction.replace("COMMIT;", "ROLLBACK;"));
                }
            }
        }
    }
}
