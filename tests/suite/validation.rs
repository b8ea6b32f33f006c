//! `validate` on SQLite databases.

use std::collections::BTreeSet;

use fdenum::rusqlite::params_from_iter;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::json;

use crate::support::case::{COLUMNS, Case, Instance, Rule};
use crate::support::{Sandbox, seeds, strings};

#[test]
fn random_rows_break_exactly_the_rules_that_they_do() {
    for seed in seeds(60) {
        let case = Case::random(seed, 3);
        let rng = &mut ChaCha8Rng::seed_from_u64(seed);
        let sandbox = Sandbox::with(&case.sql());
        let mut instance = Instance::new();
        let database = sandbox.database("d.db");
        for (table, flags) in case.tables.iter().enumerate() {
            database
                .execute_batch(&format!(
                    "PRAGMA synchronous = OFF; CREATE TABLE t{table} ({})",
                    COLUMNS[..flags.len()].join(", ")
                ))
                .unwrap();
            let count = rng.random_range(0..4);
            let mut row = |_| {
                flags
                    .iter()
                    .map(|&is_flag| {
                        [Some(1), Some(1), Some(if is_flag { 0 } else { 2 }), None]
                            .choose(rng)
                            .copied()
                            .flatten()
                    })
                    .collect()
            };
            instance.push((0..count).map(&mut row).collect());
            let insert = format!(
                "INSERT INTO t{table} VALUES ({})",
                vec!["?"; flags.len()].join(", ")
            );
            for row in instance[table].iter() {
                database.execute(&insert, params_from_iter(row)).unwrap();
            }
        }
        let report = sandbox
            .run("validate s.sql d.db --format json")
            .exits(i32::from(!case.accepts(&instance)))
            .json();
        let reported: BTreeSet<usize> = report["violations"]
            .as_array()
            .unwrap()
            .iter()
            .map(|violation| violation["line"].as_u64().unwrap() as usize - 2)
            .collect();
        for (index, (table, rule)) in case.rules.iter().enumerate() {
            let rows = &instance[*table];
            let is_broken = match rule {
                // A NULL in a key is reported under the column's own NOT NULL if it has one.
                Rule::Primary(key) => {
                    let has_own =
                        |column: usize| case.rules.contains(&(*table, Rule::NotNull(column)));
                    let has_null = |column: usize| rows.iter().any(|row| row[column].is_none());
                    key.iter()
                        .any(|&column| has_null(column) && !has_own(column))
                        || !Rule::Unique(key.clone(), None).holds(rows, None)
                }
                _ => !rule.holds(rows, Some(&instance)),
            };
            assert_eq!(
                reported.contains(&index),
                is_broken,
                "rule {index} on {instance:?}\n{}",
                case.sql()
            );
        }
    }
}

const SCHEMA: &str = "
    CREATE TYPE size AS ENUM ('s', 'm');
    CREATE TABLE maker (id int PRIMARY KEY);
    CREATE TABLE item (
      id int PRIMARY KEY, maker int REFERENCES maker, name varchar(4) NOT NULL, size size, price numeric CHECK (price > 0),
      code text UNIQUE, tag text UNIQUE NULLS NOT DISTINCT, mail text, live boolean, zip text, city text, cage int, kind text, shown boolean,
      EXCLUDE USING gist (cage WITH =, kind WITH <>)
      -- fd: zip -> city
    );
    CREATE UNIQUE INDEX mails ON item (lower(mail)) WHERE live;
    SELECT * FROM item WHERE shown;";

const DATA: &str = "
    PRAGMA synchronous = OFF;
    CREATE TABLE maker (id); INSERT INTO maker VALUES (1);
    CREATE TABLE item (id, maker, name, size, price, code, tag, mail, live, zip, city, cage, kind, shown);
    INSERT INTO item VALUES (1, 1, 'ann', 's', 1, NULL, NULL, 'É@x', 1, NULL, 'a', 1, 'cat', 1),
      (2, NULL, 'bob', NULL, NULL, NULL, 't', 'é@x', 0, 'z', 'b', 1, 'cat', 1), (3, 1.0, 'cy', 'm', 0.5, 'c', 'u', NULL, 1, 'z', 'b', 1, NULL, 1);";

#[test]
fn breaking_one_constraint_reports_that_one() {
    for (change, kind, text, count) in [
        ("id = 1.0", "primary_key", "id PRIMARY KEY", 2),
        ("id = NULL", "primary_key", "id PRIMARY KEY", 1),
        ("maker = 7", "foreign_key", "maker REFERENCES maker", 1),
        ("name = NULL", "not_null", "name NOT NULL", 1),
        ("name = 'bobby'", "type", "name varchar(4)", 1),
        ("cage = 'one'", "type", "cage int", 1),
        ("size = 'xl'", "enum", "size size", 1),
        ("price = 0", "check", "CHECK (price > 0)", 1),
        ("code = 'c'", "unique", "code UNIQUE", 2),
        ("tag = NULL", "unique", "tag UNIQUE NULLS NOT DISTINCT", 2),
        (
            "live = 1",
            "unique",
            "CREATE UNIQUE INDEX mails ON item (lower(mail)) WHERE live",
            2,
        ),
        ("zip = NULL", "fd", "fd: zip -> city", 2),
        (
            "kind = 'dog'",
            "exclude",
            "EXCLUDE USING gist (cage WITH =, kind WITH <>)",
            2,
        ),
        (
            "shown = NULL",
            "selection",
            "SELECT * FROM item WHERE shown",
            1,
        ),
    ] {
        let sandbox = Sandbox::with(SCHEMA);
        sandbox.database("d.db").execute_batch(DATA).unwrap();
        sandbox
            .run("validate s.sql d.db --strict")
            .exits(0)
            .says("valid: checked");
        sandbox
            .database("d.db")
            .execute(&format!("UPDATE item SET {change} WHERE rowid = 2"), [])
            .unwrap();
        let violations = sandbox
            .run("validate s.sql d.db --format json")
            .exits(1)
            .json()["violations"]
            .clone();
        assert_eq!(
            (
                strings(&violations, "kind"),
                strings(&violations, "text"),
                &violations[0]["count"]
            ),
            (vec![kind], vec![text], &json!(count)),
            "{change}"
        );
        assert!(
            violations[0]["places"][0]
                .as_array()
                .unwrap()
                .contains(&json!("rowid 2"))
        );
    }
}

#[test]
fn exclusion_with_several_inequalities_needs_all_of_them() {
    let sandbox = Sandbox::with(
        "CREATE TABLE t (k int, a int, b int, EXCLUDE USING gist (k WITH =, a WITH <>, b WITH <>));",
    );
    assert_eq!(sandbox.total("--rows 2 --min-rows 2", &[]), 28 - 4);
    sandbox.write("t.csv", "k,a,b\n1,1,1\n1,1,2\n2,2,1\n");
    sandbox.run("validate s.sql t.csv").exits(0);
    sandbox.write("t.csv", "k,a,b\n1,1,1\n1,1,2\n1,2,1\n");
    let violation = &sandbox
        .run("validate s.sql t.csv --format json")
        .exits(1)
        .json()["violations"][0];
    assert_eq!(
        (&violation["count"], &violation["places"]),
        (&json!(2), &json!([["line 3", "line 4"]]))
    );
}

#[test]
fn a_database_is_its_own_schema_and_is_left_as_it_was() {
    for journal in ["DELETE", "WAL"] {
        let sandbox = Sandbox::new();
        let fill = "CREATE TABLE address (zip, city); INSERT INTO address VALUES (1, 'a'), (1, 'b'), (1, 'a'), (2, 'c')";
        sandbox
            .database("my ?#%.db")
            .execute_batch(&format!("PRAGMA journal_mode = {journal}; {fill}"))
            .unwrap();
        let before = std::fs::read(sandbox.path("my ?#%.db")).unwrap();
        sandbox
            .run_with("validate", &["my ?#%.db", "--fd", "address: zip -> city"])
            .exits(1)
            .says("3 rows")
            .says("*b*");
        assert_eq!(
            (
                sandbox.files(""),
                std::fs::read(sandbox.path("my ?#%.db")).unwrap()
            ),
            (vec!["my ?#%.db".to_owned()], before)
        );
    }
}

#[test]
fn rows_still_in_the_write_ahead_log_count() {
    let sandbox = Sandbox::with("CREATE TABLE t (a INT UNIQUE);");
    let writer = sandbox.database("d.db");
    writer
        .execute_batch(
            "PRAGMA journal_mode = WAL; CREATE TABLE t (a); INSERT INTO t VALUES (1), (1)",
        )
        .unwrap();
    sandbox.run("validate s.sql d.db").exits(1);
}

#[test]
fn what_is_missing_is_an_error_and_what_is_unchecked_is_listed() {
    let sandbox = Sandbox::with(
        "CREATE TABLE t (amount INT CHECK (mystery(amount))); CREATE TABLE u (b INT);",
    );
    sandbox
        .run("validate s.sql absent.db")
        .exits(2)
        .says("absent.db");
    sandbox
        .database("d.db")
        .execute_batch("CREATE TABLE t (amout)")
        .unwrap();
    sandbox
        .run("validate s.sql d.db")
        .exits(2)
        .says("column `amount` of table `t` is missing; did you mean `amout`?");
    sandbox
        .database("d.db")
        .execute_batch("ALTER TABLE t RENAME amout TO amount")
        .unwrap();
    sandbox
        .run("validate s.sql d.db")
        .exits(2)
        .says("no data for table `u`");
    sandbox
        .run("validate s.sql d.db --table t")
        .exits(0)
        .says("not checked: s.sql:1: CHECK (mystery(amount))");
    assert_eq!(sandbox.files(""), ["d.db", "s.sql"]);
}

#[test]
fn values_compare_as_in_the_schemas_dialect() {
    for (schema, values, code) in [
        ("CREATE TABLE t (a TEXT UNIQUE);", "a\nA", 0),
        ("CREATE TABLE t (a TEXT COLLATE NOCASE UNIQUE);", "a\nA", 1),
        ("CREATE TABLE t (a TEXT COLLATE NOCASE UNIQUE);", "é\nÉ", 0),
        (
            "CREATE TABLE t (a varchar(9) UNIQUE) ENGINE=InnoDB;",
            "e\nÉ ",
            1,
        ),
        (
            "CREATE TABLE t (a varchar(9) UNIQUE) ENGINE=InnoDB COLLATE=utf8mb4_bin;",
            "a\nA",
            0,
        ),
        (
            "CREATE TABLE t (a varchar(9), UNIQUE KEY (a(2)));",
            "abc\nabd",
            1,
        ),
        (
            "CREATE TABLE t (a VARCHAR(2), b INT GENERATED ALWAYS AS (length(a)) UNIQUE);",
            "abc\nde",
            0,
        ),
        ("CREATE TABLE t (a INT) STRICT;", "x", 1),
        (
            "CREATE TABLE public.t (a numeric UNIQUE);",
            "0.10000000000000000001\n0.10000000000000000002",
            0,
        ),
        (
            "CREATE TABLE t (a timestamptz UNIQUE);",
            "2024-01-01 01:00+01\n2024-01-01T00:00:00Z",
            1,
        ),
    ] {
        let sandbox = Sandbox::with(schema);
        sandbox.write("t.csv", format!("a\n{values}\n"));
        assert_eq!(
            sandbox.run("validate s.sql t.csv --strict").code,
            code,
            "{schema} on {values}"
        );
    }
}

#[test]
fn many_rows_are_counted_and_the_earliest_witnesses_shown() {
    let sandbox =
        Sandbox::with("CREATE TABLE t (id INT PRIMARY KEY, zip INT, city INT); -- fd: zip -> city");
    let rows: String = (0..60_000)
        .map(|id| format!("{id},{},{}\n", id % 30_000, id))
        .collect();
    sandbox.write("t.csv", format!("id,zip,city\n{rows}"));
    let violation = &sandbox
        .run("validate s.sql t.csv --examples 2 --format json")
        .exits(1)
        .json()["violations"][0];
    assert_eq!(
        (&violation["count"], &violation["places"]),
        (
            &json!(60_000),
            &json!([["line 2", "line 30002"], ["line 3", "line 30003"]])
        )
    );
}
