//! The four formats, and database files.

use std::collections::BTreeSet;

use fdenum::rusqlite::Connection;

use crate::support::brute::Solved;
use crate::support::{Sandbox, seeds};

const SHOP: &str = include_str!("../../benches/workloads/shop.sql");

#[test]
fn the_quick_way_of_writing_gives_the_same_bytes_as_the_plain_way() {
    let child_first = "CREATE TABLE c (p INT REFERENCES p, x BOOLEAN); CREATE TABLE p (id INT PRIMARY KEY, note TEXT CHECK (length(note) = 70));";
    for (schema, format) in [SHOP, child_first]
        .into_iter()
        .flat_map(|schema| ["bits", "jsonl", "sql"].map(|format| (schema, format)))
    {
        let sandbox = Sandbox::with(schema);
        let flags = format!("s.sql --rows 2 --min-rows 0 --format {format}");
        // --stats looks at each instance, and so takes them one by one.
        let plain = sandbox.run(&format!("{flags} --stats")).exits(0).out;
        assert_eq!(sandbox.run(&flags).out, plain);
        let limited = sandbox.run(&format!("{flags} --limit 37")).out;
        assert!(
            plain.starts_with(&limited)
                && limited
                    .matches(if format == "sql" { "COMMIT" } else { "\n" })
                    .count()
                    == 37
        );
    }
}

#[test]
fn short_lines_are_the_same_across_buffers_words_and_limits() {
    let sandbox = Sandbox::with(SHOP);
    for scope in [
        "s.sql --bits 2 --rows 4 --min-rows 3",
        "--formula =(a,b,c,d,e,f,g) --rows 3",
        "--formula =(a,b,c,d,e,f,g,h,i,j,k) --rows 3 --min-rows 3",
        "--formula =(a,b,c)&=(d,e,f,g,h,i,j,k,l,m,n) --rows 2 --min-rows 2",
        "--formula =(a,b,c,d,e) --rows 9 --min-rows 9",
        "--formula =(a,b,c,d,e) --rows 12 --min-rows 12",
        "--formula =(a,b,c,d,e) --rows 14 --min-rows 14",
    ] {
        let flags = format!("{scope} --format bits --limit 20011");
        let quick = sandbox.run(&flags).exits(0).out;
        assert_eq!(quick.lines().count(), 20_011);
        assert!(
            quick == sandbox.run(&format!("{flags} --stats")).out,
            "{scope}"
        );
    }
}

#[test]
fn a_stem_with_more_endings_than_are_gathered_at_once_gets_them_all() {
    let flags = "--formula =(a,b,c,d,e,f,g,h,i) --rows 2 --min-rows 2 --format bits";
    let listed = Sandbox::with(SHOP).run(flags).exits(0).out;
    let lines: Vec<&str> = listed.lines().collect();
    assert!(lines.is_sorted_by(|a, b| a < b));
    // Of all pairs of 512 rows, 256 differ in the last bit alone.
    assert_eq!(lines.len(), 512 * 511 / 2 - 256);
}

#[test]
fn tables_are_a_preview_that_says_how_many_there_are() {
    let sandbox = Sandbox::with(include_str!("../../schemas/smartphone.sql"));
    sandbox
        .run("s.sql --rows 5")
        .exits(0)
        .says("a selection: 3 of 3,488 instances");
    assert_eq!(
        sandbox
            .run("s.sql --rows 5 --limit 100")
            .exits(0)
            .out
            .matches("Instance ")
            .count(),
        100
    );
    sandbox
        .run("s.sql --rows 3 --all")
        .says("That is all: 64 instances");
    let wide = Sandbox::with(
        &(0..30)
            .map(|table| format!("CREATE TABLE t{table} (a INT);"))
            .collect::<String>(),
    );
    assert!(wide.run("s.sql").exits(0).out.lines().count() <= 200);
}

#[test]
fn sqlite_scripts_load_with_foreign_keys_on() {
    let cycle = "CREATE TABLE a (id INT PRIMARY KEY, b INT NOT NULL REFERENCES b, twice INT AS (id * 2)); CREATE TABLE b (id INT PRIMARY KEY, a INT REFERENCES a, up INT REFERENCES b);";
    for script in Sandbox::with(cycle)
        .run("s.sql --rows 2 --min-rows 0 --nulls --format sql")
        .exits(0)
        .out
        .split_inclusive("COMMIT;\n")
    {
        let database = Connection::open_in_memory().unwrap();
        database
            .execute_batch(&format!("PRAGMA foreign_keys = ON; {cycle} {script}"))
            .unwrap_or_else(|error| panic!("{error}: {script}"));
    }
}

#[test]
fn each_dialect_loads_a_cycle_in_its_own_way() {
    let sandbox = Sandbox::with(
        "CREATE TABLE a (id INT PRIMARY KEY, b INT NOT NULL REFERENCES b); CREATE TABLE b (id INT PRIMARY KEY, a INT NOT NULL REFERENCES a);",
    );
    let script =
        |dialect: &str| sandbox.run(&format!("s.sql --limit 1 --format sql --dialect {dialect}"));
    assert_eq!(
        script("postgres")
            .says("WITH part_1 AS (INSERT INTO \"a\"")
            .out
            .matches(';')
            .count(),
        3
    );
    script("mysql")
        .says("foreign_key_checks = 0")
        .says("INSERT INTO `a`");
    assert!(
        !Sandbox::with(SHOP)
            .run("s.sql --limit 1 --format sql --dialect mysql")
            .out
            .contains("foreign_key_checks")
    );
}

#[test]
fn awkward_names_and_values_stay_text() {
    let schema = "CREATE TABLE \"or\"\"der; --\" (\"se\nlect\" TEXT UNIQUE, \"é\x1b[31m\" TEXT\n-- fd: \"é\x1b[31m\" -> \"é\x1b[31m\"\n);";
    let sandbox = Sandbox::with(schema);
    let text = "it's\n\\ \"ü\" \x1b[0m";
    let run = |flags: &str| {
        sandbox
            .run_with(
                &format!("s.sql --limit 1 {flags} --values"),
                &[&format!("se\nlect='{}'", text.replace('\'', "''"))],
            )
            .exits(0)
    };
    assert_eq!(
        run("--format jsonl").json()["or\"der; --"][0]["se\nlect"],
        text
    );
    assert!(
        [
            run(""),
            sandbox.run("formula s.sql"),
            sandbox.run("keys s.sql"),
            sandbox.run("check s.sql")
        ]
        .iter()
        .all(|run| !run.out.contains('\x1b') && !run.err.contains('\x1b'))
    );
    run("--sqlite out");
    let loaded = Connection::open_in_memory().unwrap();
    loaded
        .execute_batch(&format!("{schema}{}", run("--format sql").out))
        .unwrap();
    for database in [loaded, sandbox.database("out/000001.db")] {
        assert_eq!(
            database
                .query_row("SELECT \"se\nlect\" FROM \"or\"\"der; --\"", [], |row| {
                    row.get::<_, String>(0)
                })
                .unwrap(),
            text
        );
    }
}

#[test]
fn every_written_database_is_sound_and_validates() {
    for solved in Solved::random(seeds(15))
        .into_iter()
        .filter(|solved| !solved.instances.is_empty())
    {
        solved
            .sandbox
            .run(&format!("sample {} --limit 2 --sqlite out", solved.flags))
            .exits(0);
        for file in solved.sandbox.files("out") {
            let database = solved.sandbox.database(&format!("out/{file}"));
            assert_eq!(
                database
                    .query_row("PRAGMA integrity_check", [], |row| row.get::<_, String>(0))
                    .unwrap(),
                "ok"
            );
            assert!(
                !database
                    .prepare("PRAGMA foreign_key_check")
                    .unwrap()
                    .exists([])
                    .unwrap(),
                "{solved}"
            );
            solved
                .sandbox
                .run(&format!("validate s.sql out/{file}"))
                .exits(0);
            solved
                .sandbox
                .run(&format!("validate out/{file} --strict"))
                .exits(0);
        }
    }
}

#[test]
fn other_dialects_constraints_are_in_force_in_the_files() {
    let sandbox = Sandbox::with(
        "CREATE TYPE mood AS ENUM ('ok'); CREATE TABLE t (id serial PRIMARY KEY, name varchar(3) CHECK (name LIKE 'a%'), mood mood, tag int UNIQUE NULLS NOT DISTINCT,
         cage int, kind int, EXCLUDE USING gist (cage WITH =, kind WITH <>));",
    );
    sandbox
        .run("s.sql --limit 1 --values tag=NULL --sqlite out")
        .exits(0);
    let insert = |row: &str| {
        sandbox
            .database("out/000001.db")
            .execute(&format!("INSERT INTO t VALUES ({row})"), [])
    };
    for row in [
        "1, 'a', 'ok', 5, 1, 1",
        "2, 'abcd', 'ok', 5, 1, 1",
        "2, 'Ab', 'ok', 5, 1, 1",
        "2, 'a', 'sad', 5, 1, 1",
        "2, 'a', 'ok', NULL, 1, 1",
        "2, 'a', 'ok', 5, 1, 2",
    ] {
        assert!(
            insert(row)
                .unwrap_err()
                .to_string()
                .contains("constraint failed"),
            "{row}"
        );
    }
    assert_eq!(insert("2, 'a', 'ok', 5, 1, 1"), Ok(1));
}

#[test]
fn files_are_never_overwritten_unasked_nor_written_by_the_thousand() {
    let sandbox = Sandbox::with(SHOP);
    sandbox
        .run("s.sql --rows 4 --sqlite out")
        .exits(2)
        .says("at most 10,000");
    assert!(!sandbox.path("out").exists());
    sandbox.write("out/000002.db", "mine");
    sandbox
        .run("s.sql --limit 3 --sqlite out")
        .exits(2)
        .says("--force");
    assert_eq!(
        (
            sandbox.files("out").len(),
            std::fs::read(sandbox.path("out/000002.db")).unwrap()
        ),
        (1, b"mine".to_vec())
    );
    sandbox.run("s.sql --limit 3 --sqlite out --force").exits(0);
    assert_eq!(
        sandbox.files("out"),
        ["000001.db", "000002.db", "000003.db"]
    );
    sandbox.run("s.sql --limit 1 --sqlite s.sql/below").exits(2);
}

#[test]
fn shards_share_a_folder() {
    let sandbox = Sandbox::with(SHOP);
    for shard in 1..=3 {
        sandbox.run(&format!("s.sql --rows 1 --shard {shard}/3 --sqlite out"));
    }
    let contents: BTreeSet<_> = sandbox
        .files("out")
        .iter()
        .map(|file| std::fs::read(sandbox.path(&format!("out/{file}"))).unwrap())
        .collect();
    assert_eq!(contents.len(), sandbox.total("--rows 1", &[]));
}

#[test]
fn an_unsigned_integer_of_64_bits_is_written_with_all_its_digits() {
    let sandbox = Sandbox::with("CREATE TABLE t (a BIGINT UNSIGNED NOT NULL) ENGINE=InnoDB;");
    for command in [
        "cover s.sql --format sql",
        "s.sql --values a=18446744073709551615 --format sql",
        "seed s.sql --values a=18446744073709551615",
    ] {
        sandbox.run(command).exits(0).says("(18446744073709551615)");
    }
}
