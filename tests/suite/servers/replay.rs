//! Random sequences of CREATE, ALTER, DROP and RENAME leave fdenum and the engine accepting the same rows.
//!
//! Statements are drawn from few names, so that they often meet. Those that the engine refuses are left out.

use fdenum::{Data, Dialect, Schema};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::support::engines::Engine;
use crate::support::{Sandbox, seeds, strings};

/// T is a table, C a column, N a name, K a number, D a column's clauses and R a table constraint.
const ALL: &[&str] = &[
    "CREATE TABLE T (a int D, b int D, c int D)",
    "CREATE TABLE T (a int NOT NULL PRIMARY KEY, b int D, c int, R)",
    "CREATE TABLE IF NOT EXISTS T (a int D, b int, c int D, R, R)",
    "CREATE UNIQUE INDEX N ON T (C)",
    "CREATE UNIQUE INDEX IF NOT EXISTS N ON T (C, C)",
    "CREATE INDEX N ON T (C)",
    "ALTER TABLE T ADD COLUMN C int D",
    "ALTER TABLE T DROP COLUMN C",
    "ALTER TABLE T RENAME COLUMN C TO C",
    "ALTER TABLE T RENAME TO T",
    "DROP TABLE T",
    "CREATE TABLE T AS SELECT C, C AS d FROM T",
];
const TRANSACTIONAL: &[&str] = &[
    "DROP INDEX N",
    "DROP INDEX IF EXISTS N",
    "CREATE UNIQUE INDEX N ON T (C) WHERE C > K",
    "BEGIN; CREATE UNIQUE INDEX N ON T (C); ROLLBACK",
    "BEGIN; SAVEPOINT s; DROP TABLE T; ROLLBACK TO s; DROP INDEX N; COMMIT",
];
const SERVERS: &[&str] = &[
    "ALTER TABLE T ADD R",
    "ALTER TABLE T ADD R, ADD R",
    "ALTER TABLE T DROP CONSTRAINT N",
    "ALTER TABLE T DROP CONSTRAINT IF EXISTS N",
    "ALTER TABLE T ADD R, DROP CONSTRAINT N",
    "ALTER TABLE T ADD R, ADD COLUMN C int D, DROP COLUMN C",
];
const POSTGRES: &[&str] = &[
    "CREATE UNIQUE INDEX ON T (C)",
    "CREATE INDEX ON T (C)",
    "CREATE UNIQUE INDEX ON T (abs(C)) INCLUDE (C)",
    "ALTER TABLE T ALTER C SET NOT NULL",
    "ALTER TABLE T ALTER C DROP NOT NULL",
    "ALTER TABLE T ADD CONSTRAINT N NOT NULL C",
    "ALTER TABLE T ALTER C SET NOT NULL, ALTER C DROP NOT NULL",
    "ALTER TABLE T DROP CONSTRAINT N CASCADE",
    "ALTER TABLE ONLY T DROP CONSTRAINT N",
    "ALTER TABLE T DROP COLUMN C CASCADE",
    "ALTER TABLE T RENAME CONSTRAINT N TO N",
    "ALTER TABLE T ADD UNIQUE USING INDEX N",
    "ALTER INDEX N RENAME TO N",
    "DROP INDEX N CASCADE",
    "DROP TABLE T CASCADE",
    "CREATE TABLE T (LIKE T, d int)",
    "CREATE TABLE T (LIKE T INCLUDING ALL)",
    "CREATE TABLE T (c int D, d int) INHERITS (T)",
    "ALTER TABLE T NO INHERIT T",
    "CREATE SCHEMA IF NOT EXISTS side; SET search_path TO side, public",
    "RESET search_path",
    "DO $$ BEGIN IF NOT EXISTS (SELECT 1 FROM pg_constraint WHERE conname = 'N' AND contype <> 'n') THEN ALTER TABLE T ADD R; END IF; END $$",
    "DO $$ BEGIN IF to_regclass('N') IS NULL THEN ALTER TABLE T ADD R; ELSE ALTER TABLE T DROP C; END IF; END $$",
    "DO $$ BEGIN ALTER TABLE T ADD UNIQUE (a); ALTER TABLE T ADD C int; EXCEPTION WHEN duplicate_column THEN NULL; END $$",
];
const MYSQL: &[&str] = &[
    "DROP INDEX N ON T",
    "ALTER TABLE T DROP INDEX N",
    "ALTER TABLE T ADD INDEX (C), ADD UNIQUE (C)",
    "ALTER TABLE T DROP FOREIGN KEY N",
    "ALTER TABLE T DROP PRIMARY KEY",
    "ALTER TABLE T MODIFY C int D",
    "ALTER TABLE T CHANGE C C int NOT NULL, CHANGE C C int",
    "ALTER TABLE T RENAME INDEX N TO N",
    "RENAME TABLE T TO T",
    "CREATE TABLE T LIKE T",
    "CREATE TABLE T (a int D, b int, R) ENGINE=MyISAM",
];

fn filled(template: &str, engine: &mut Engine, rng: &mut ChaCha8Rng) -> String {
    let existing = engine.column(match engine.dialect {
        "postgres" => {
            "SELECT conname FROM pg_constraint WHERE conrelid > 16000 UNION SELECT relname FROM pg_class WHERE relkind = 'i' AND oid > 16000 ORDER BY 1"
        }
        "mysql" => {
            "SELECT constraint_name FROM information_schema.table_constraints WHERE table_schema = 'judged' AND constraint_name <> 'PRIMARY'
             UNION SELECT index_name FROM information_schema.statistics WHERE table_schema = 'judged' AND index_name <> 'PRIMARY' ORDER BY 1"
        }
        _ => "SELECT name FROM sqlite_master WHERE type = 'index' AND sql IS NOT NULL",
    });
    let mut text = template.to_owned();
    let marks = regex::Regex::new(r"\b[TCNKDR]\b").unwrap();
    while let Some(mark) = marks.find(&text).map(|found| found.range()) {
        let options: &[&str] = match &text[mark.clone()] {
            "T" => &["t", "t", "u", "v"],
            "C" => &["a", "b", "c", "d"],
            "K" => &["1", "2"],
            "N" if !existing.is_empty() && rng.random_bool(0.6) => {
                &[existing.choose(rng).unwrap().as_str()]
            }
            "N" => &["m", "n", "t_a_key", "t_b_idx"],
            "D" => &[
                "",
                "",
                "NOT NULL",
                "UNIQUE",
                "CHECK (a > K)",
                "REFERENCES T (a)",
            ],
            _ => &[
                "UNIQUE (C)",
                "UNIQUE (C, C)",
                "CONSTRAINT N UNIQUE (C)",
                "CHECK (C <> K)",
                "CONSTRAINT N CHECK (C < C)",
                "PRIMARY KEY (a)",
                "FOREIGN KEY (C) REFERENCES T (C)",
                "CONSTRAINT N FOREIGN KEY (C) REFERENCES T (a)",
            ],
        };
        let choice = (*options.choose(rng).unwrap()).to_owned();
        text.replace_range(mark, &choice);
    }
    // Only SQLite lets a primary key be NULL, which is no instance here.
    if engine.dialect == "sqlite" {
        text.replace("PRIMARY KEY (a)", "UNIQUE (a)")
    } else {
        text
    }
}

fn random_script(engine: &mut Engine, rng: &mut ChaCha8Rng) -> String {
    let templates = match engine.dialect {
        "postgres" => [ALL, TRANSACTIONAL, SERVERS, POSTGRES].concat(),
        "mysql" => [ALL, SERVERS, MYSQL].concat(),
        _ => [ALL, TRANSACTIONAL].concat(),
    };
    let mut script = String::new();
    for step in 0..60 {
        let statement = filled(
            if step < 4 { &ALL[..3] } else { &templates }
                .choose(rng)
                .unwrap(),
            engine,
            rng,
        );
        match engine.attempt(&statement) {
            Ok(_) => script += &format!("{statement};\n"),
            Err(_) => _ = engine.attempt("ROLLBACK"),
        }
    }
    script
}

/// Adds random rows one by one. False if the schema is one that fdenum says it does not model.
fn accept_the_same_rows(
    engine: &mut Engine,
    dialect: Dialect,
    script: &str,
    rng: &mut ChaCha8Rng,
) -> bool {
    let sandbox = Sandbox::with(script);
    let read = sandbox.run(&format!(
        "formula s.sql --format json --dialect {}",
        engine.dialect
    ));
    if read.err.contains("no table is defined")
        || read.err.contains("depends on the version of PostgreSQL")
        || [
            "is not modelled",
            "is left out",
            "has no column",
            "there is no column",
        ]
        .iter()
        .any(|doubt| read.err.contains(doubt))
            && dialect == Dialect::Sqlite
    {
        return false;
    }
    assert!(
        read.code == 0 && !read.err.contains("is not modelled"),
        "{script}{}",
        read.err
    );
    let report = read.json();
    let schema = Schema::parse_as(script, dialect).unwrap();
    let tables = report["tables"].as_array().unwrap();
    let mut files: Vec<String> = tables
        .iter()
        .map(|table| strings(&table["columns"], "name").join(",") + ",filler\n")
        .collect();
    if dialect == Dialect::Postgres {
        engine.run("SET search_path TO public, side");
    }
    for _ in 0..40 {
        let index = rng.random_range(0..tables.len());
        let name = tables[index]["name"].as_str().unwrap();
        let columns = strings(&tables[index]["columns"], "name");
        if columns.is_empty() {
            continue;
        }
        let row: Vec<&str> = columns
            .iter()
            .map(|_| *["NULL", "1", "2", "3", "3"].choose(rng).unwrap())
            .collect();
        let outcome = engine.attempt(&format!("INSERT INTO {name} VALUES ({})", row.join(", ")));
        let mut with_row = files.clone();
        with_row[index] += &format!("{},x\n", row.join(","));
        for (table, text) in tables.iter().zip(&with_row) {
            sandbox.write(
                &format!("data/{}.csv", table["name"].as_str().unwrap()),
                text,
            );
        }
        let Ok(verdict) = schema.validate(&Data::at(sandbox.path("data")).null("NULL")) else {
            return false;
        };
        // InnoDB checks as it fills each index, so it may refuse a row that refers to itself.
        let refers_to_itself = |why: &String| {
            why.contains(&format!(".`{name}`, CONSTRAINT"))
                && why.contains(&format!("REFERENCES `{name}`"))
        };
        if verdict.is_valid() && outcome.as_ref().is_err_and(refers_to_itself) {
            continue;
        }
        assert_eq!(
            verdict.is_valid(),
            outcome.is_ok(),
            "{script}{name} {columns:?} {row:?}: {outcome:?} {:?}",
            verdict.violations.first()
        );
        if outcome.is_ok() {
            files = with_row;
        }
    }
    true
}

fn compare(name: &'static str, dialect: Dialect) {
    let mut engine = Engine::start(name);
    let mut compared = 0;
    for seed in seeds(150) {
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        engine.reset();
        let script = random_script(&mut engine, rng);
        compared += usize::from(accept_the_same_rows(&mut engine, dialect, &script, rng));
    }
    assert!(
        compared * 4 > seeds(150).count(),
        "only {compared} were compared"
    );
}

#[test]
#[ignore = "slow, like its siblings"]
fn in_sqlite() {
    compare("sqlite", Dialect::Sqlite);
}

#[test]
#[ignore = "needs a server"]
fn in_postgres() {
    compare("postgres", Dialect::Postgres);
}

#[test]
#[ignore = "needs a server"]
fn in_mariadb() {
    compare("mysql", Dialect::Mysql);
}
