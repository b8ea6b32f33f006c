//! Seeded databases are valid, lifelike and repeatable, and leave what is there alone.

use std::fs;

use fdenum::rusqlite::Connection;

use crate::support::case::Case;
use crate::support::{Sandbox, seeds};

pub const ENTANGLED: &str = include_str!("../fixtures/entangled.sql");
const SHOP: &str = "
    CREATE TABLE schema_migrations (version TEXT PRIMARY KEY);
    CREATE TABLE account (
      id INTEGER PRIMARY KEY AUTOINCREMENT, email TEXT NOT NULL UNIQUE COLLATE NOCASE, boss_id INTEGER REFERENCES account,
      contact TEXT NOT NULL, -- seed: phone
      created_at DATETIME NOT NULL, updated_at DATETIME NOT NULL);
    CREATE TABLE purchase (
      id INTEGER PRIMARY KEY, account_id INTEGER NOT NULL REFERENCES account, zip TEXT NOT NULL, city TEXT NOT NULL,
      created_at DATETIME NOT NULL, lo INT NOT NULL, hi INT NOT NULL, CHECK (lo >= 5000 AND hi >= lo)
      -- fd: zip -> city
    );
    INSERT INTO account (email, contact, created_at, updated_at) VALUES ('a@b', upper('x,)'), '2020-01-01', '2020-01-01');";

fn count(database: &Connection, from: &str) -> i64 {
    database
        .query_row(&format!("SELECT count(*) FROM {from}"), [], |row| {
            row.get(0)
        })
        .unwrap()
}

/// The notes of a run whose files `validate` accepts.
#[track_caller]
fn seed_validly(sandbox: &Sandbox, flags: &str, dialect: &str) -> String {
    let context = fs::read_to_string(sandbox.path("s.sql")).unwrap();
    let seeded = sandbox.run(&format!(
        "seed s.sql --csv out --force --dialect {dialect} {flags}"
    ));
    assert!(seeded.code <= 1, "{context}\n{seeded:?}");
    let checked = sandbox.run(&format!("validate s.sql out --dialect {dialect}"));
    assert_eq!(checked.code, 0, "{context}\n{}{}", checked.out, checked.err);
    seeded.err
}

#[test]
fn random_schemas_get_valid_rows_and_a_note_for_each_short_table() {
    for seed in seeds(100) {
        let case = Case::random(seed, 1 + seed as usize % 3);
        let sandbox = Sandbox::with(&case.sql());

        let notes = seed_validly(&sandbox, &format!("--rows 30 --seed {seed}"), "sqlite");
        for file in sandbox.files("out") {
            let rows = fs::read_to_string(sandbox.path("out").join(&file))
                .unwrap()
                .lines()
                .count()
                - 1;
            assert!(
                rows == 30
                    || notes.contains(&format!(
                        "table {} gets {rows} of",
                        file.replace(".csv", "")
                    )),
                "{}\n{notes}",
                case.sql()
            );
        }
    }
}

#[test]
fn entangled_tables_get_all_their_rows() {
    let sandbox = Sandbox::with(ENTANGLED);
    for flags in [
        "--rows 1500",
        "--rows 40 --null-rate 0 --seed 1",
        "--rows 40 --null-rate 1",
    ] {
        let notes = seed_validly(&sandbox, flags, "postgres");
        assert!(!notes.contains("note: table"), "{notes}");
    }
}

#[test]
fn a_table_that_needs_foresight_goes_to_the_solver() {
    let latin_square =
        "CREATE TABLE t (r int NOT NULL CHECK (r BETWEEN 1 AND 5), c int NOT NULL CHECK (c BETWEEN 1 AND 5),
        s int NOT NULL CHECK (s BETWEEN 1 AND 5), email text NOT NULL, UNIQUE (r, c), UNIQUE (r, s), UNIQUE (c, s));";
    let couples = "CREATE TABLE a (id int PRIMARY KEY, b int NOT NULL UNIQUE, CHECK (b = id + 1));
        CREATE TABLE b (id int PRIMARY KEY, a int NOT NULL UNIQUE REFERENCES a, CHECK (a < id));
        ALTER TABLE a ADD FOREIGN KEY (b) REFERENCES b;";
    let partners = "CREATE TABLE t (id int PRIMARY KEY, partner int NOT NULL UNIQUE REFERENCES t, CHECK (partner <> id));";
    for ddl in [latin_square, couples, partners] {
        let notes = seed_validly(&Sandbox::with(ddl), "--rows 25", "postgres");
        assert!(!notes.contains("note: table"), "{ddl}\n{notes}");
    }
    assert!(
        Sandbox::with(latin_square)
            .run("seed s.sql --rows 25")
            .out
            .contains("@example.")
    );
}

#[test]
fn a_table_that_cannot_be_filled_names_its_constraint() {
    let sandbox = Sandbox::with(
        "CREATE TABLE flag (a bool, b int CHECK (b BETWEEN 1 AND 3), PRIMARY KEY (a, b));
         CREATE TABLE never (a int NOT NULL CHECK (a > 2 AND a < 1));",
    );
    let notes = seed_validly(&sandbox, "--rows 1000000000000", "postgres");
    assert!(
        notes.contains(
            "table flag gets 6 of 1,000,000,000,000 rows; this allows no more: s.sql:1: PRIMARY KEY"
        ),
        "{notes}"
    );
    assert!(
        notes.contains("table never gets 0") && notes.contains("s.sql:2: CHECK"),
        "{notes}"
    );
    sandbox
        .run("seed s.sql --rows 1000000000001")
        .exits(2)
        .says("at most");
}

#[test]
fn rows_look_like_those_of_an_application() {
    let sandbox = Sandbox::with(SHOP);
    let database = sandbox.database("app.db");
    database
        .execute_batch(&format!("PRAGMA foreign_keys = ON; {SHOP}"))
        .unwrap();
    database
        .execute_batch(
            &sandbox
                .run("seed s.sql --rows 1000")
                .exits(0)
                .says("2,000 rows in 2 tables")
                .out,
        )
        .unwrap();
    for (query, expected) in [
        ("schema_migrations", 0..=0),
        (
            "account WHERE id BETWEEN 2 AND 1001 AND email LIKE '%_@example.___' AND contact LIKE '%555-01__'",
            1000..=1000,
        ),
        (
            "account WHERE updated_at < created_at OR boss_id >= id OR updated_at > '2026-01-01'",
            0..=0,
        ),
        ("account WHERE boss_id IS NULL", 50..=150),
        (
            "purchase p JOIN account a ON a.id = account_id WHERE p.created_at < a.created_at",
            0..=0,
        ),
        ("(SELECT DISTINCT account_id FROM purchase)", 600..=900),
        ("(SELECT DISTINCT zip FROM purchase)", 50..=500),
        ("(SELECT DISTINCT hi - lo FROM purchase)", 100..=1000),
    ] {
        assert!(
            expected.contains(&count(&database, query)),
            "{query}: {}",
            count(&database, query)
        );
    }
}

#[test]
fn a_column_can_be_overridden() {
    let sandbox = Sandbox::with(SHOP);
    let flags = [
        "--values",
        "purchase.lo=1,6000",
        "--where",
        "purchase: account_id = 7",
        "--as",
        "account.contact=url",
    ];
    sandbox
        .run_with("seed s.sql --into new.db", &flags)
        .exits(0);
    let database = sandbox.database("new.db");
    assert_eq!(
        count(&database, "purchase WHERE lo = 6000 AND account_id = 7"),
        100
    );
    assert_eq!(
        count(&database, "account WHERE contact LIKE 'https://%'"),
        100
    );
    sandbox
        .run("seed s.sql --explain")
        .exits(0)
        .says("phone")
        .says("decided by (zip)");
    sandbox
        .run("seed s.sql --as contact=emial")
        .exits(2)
        .says("there are email");
    sandbox
        .run("seed s.sql --as lo=email")
        .exits(2)
        .says("another type");
    Sandbox::with("CREATE TABLE t (mail_host TEXT);")
        .run("seed s.sql --explain")
        .exits(0)
        .says("domain");
}

#[test]
fn a_database_in_use_gets_all_rows_or_none() {
    let sandbox = Sandbox::new();
    let database = sandbox.database("app.db");
    database.execute_batch(SHOP).unwrap();
    sandbox.run("seed --into app.db --exclude account").exits(0);
    assert_eq!(count(&database, "purchase WHERE account_id = 1"), 100);
    for _ in 0..2 {
        sandbox.run("seed --into app.db").exits(0);
    }
    database
        .execute_batch("CREATE TRIGGER closed BEFORE INSERT ON purchase BEGIN SELECT RAISE(ABORT, 'closed'); END")
        .unwrap();
    sandbox
        .run("seed --into app.db")
        .exits(2)
        .says("table `purchase` refused its rows: closed")
        .says("--exclude");
    assert_eq!(
        [count(&database, "account"), count(&database, "purchase")],
        [201, 300]
    );
    // As sqlite3 runs a script: on and on, whatever fails.
    let script = sandbox.run("seed app.db").exits(0).out;
    assert!(
        script
            .split(";\n")
            .filter(|statement| database.execute_batch(statement).is_err())
            .count()
            > 1
    );
    assert_eq!(count(&database, "account"), 201);
}

#[test]
fn shards_are_the_whole_and_no_file_is_replaced_unasked() {
    let sandbox = Sandbox::with(ENTANGLED);
    let rows = |folder: &str, file: &str| {
        fs::read_to_string(sandbox.path(folder).join(file))
            .unwrap()
            .split_once('\n')
            .unwrap()
            .1
            .to_owned()
    };
    for (folder, shard) in [("whole", "1/1"), ("one", "1/2"), ("two", "2/2")] {
        sandbox
            .run(&format!(
                "seed s.sql --rows 301 --csv {folder} --shard {shard}"
            ))
            .exits(0);
    }
    sandbox
        .run("seed s.sql --csv whole")
        .exits(2)
        .says("--force");
    for file in sandbox.files("whole") {
        assert_eq!(
            rows("one", &file) + &rows("two", &file),
            rows("whole", &file)
        );
    }
}

#[test]
fn files_stay_in_their_folder_and_read_back_in_each_dialect() {
    for (dialect, name) in [
        ("postgres", "\"../a\""),
        ("mysql", "`../a`"),
        ("sqlite", "\"../a\""),
    ] {
        let sandbox = Sandbox::with(&format!(
            "CREATE TABLE {name} (t varchar(9) UNIQUE, u varchar(9) NOT NULL CHECK (u IN ('', 'NULL', 'a,\"b')));"
        ));
        seed_validly(&sandbox, "", dialect);
        assert_eq!(sandbox.files("out"), ["%2E.%2Fa.csv"]);
    }
}

#[test]
fn a_large_sample_is_seeded_within_its_scope() {
    let sandbox = Sandbox::with(SHOP);
    let sample = sandbox
        .run("sample s.sql --rows 900 --bits 10 --nulls --table purchase --sqlite out")
        .exits(0)
        .says("not uniform");
    let file = format!("out/{}", sandbox.files("out")[0]);
    sandbox
        .run(&format!("validate s.sql {file} --table purchase"))
        .exits(0)
        .says("1,800 rows");
    assert_eq!(
        count(
            &sandbox.database(&file),
            "account WHERE length(email) > 3 OR id > 1024"
        ),
        0,
        "{sample:?}"
    );
}
