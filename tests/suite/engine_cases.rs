//! Inputs whose right result was taken from the real engine. The server tests confirm them.

use fdenum::{Dialect, Schema, Scope};
use regex::Regex;

use crate::support::Sandbox;
use crate::support::fixtures::{POSTGRES_PRELUDE, SmallCase, facts};

#[test]
fn each_small_case_has_its_result() {
    for case in SmallCase::all() {
        let name = &case.name;
        if case.keys.contains_key("declines") {
            case.sandbox()
                .run(&format!(
                    "formula schema.sql --strict --dialect {}",
                    case.text("dialect")
                ))
                .exits(2)
                .says("is not modelled");
            continue;
        }
        let outcome = case.run();
        let codes = case
            .keys
            .get("exit")
            .and_then(toml::Value::as_array)
            .map_or(vec![0], |codes| {
                codes.iter().filter_map(toml::Value::as_integer).collect()
            });
        assert!(codes.contains(&outcome.code.into()), "{name}: {outcome:?}");
        for (key, text) in [("stdout", &outcome.out), ("stderr", &outcome.err)] {
            assert!(
                Regex::new(case.text(key)).unwrap().is_match(text),
                "{name}: {outcome:?}"
            );
        }
        if case.keys.contains_key("script") {
            assert_eq!(outcome.out.trim(), case.text("script").trim(), "{name}");
        }
    }
}

#[test]
fn what_is_true_in_an_engine_is_true_here() {
    for (name, dialect, prelude) in [
        ("postgres", Dialect::Postgres, POSTGRES_PRELUDE),
        ("mysql", Dialect::Mysql, ""),
    ] {
        for fact in facts(name) {
            let schema = Schema::parse_as(
                &format!("{prelude} CREATE TABLE t (x int); SELECT * FROM t WHERE {fact}"),
                dialect,
            )
            .unwrap();
            assert!(
                schema.instances(&Scope::new()).unwrap().next().is_some(),
                "{fact}"
            );
        }
    }
}

#[test]
fn a_proof_ranges_over_what_a_column_can_store() {
    for (dialect, column, code) in [
        (
            "mysql",
            "a TINYINT(1) NOT NULL, b TINYINT(1) NOT NULL, CHECK (a + b = 5)",
            0,
        ),
        ("mysql", "a TINYINT(1) NOT NULL CHECK (a > 127)", 1),
        ("postgres", "a numeric(4,2) NOT NULL CHECK (a > 99.99)", 3),
        ("postgres", "a int NOT NULL CHECK (a > 1 AND a < 2)", 1),
        ("sqlite", "a INT NOT NULL CHECK (a > 1 AND a < 2)", 0),
        ("sqlite", "a INT NOT NULL CHECK (a > 2 AND a < 1)", 1),
        ("sqlite", "a INTEGER PRIMARY KEY CHECK (a > 1 AND a < 2)", 1),
    ] {
        let outcome = Sandbox::with(&format!("CREATE TABLE t ({column});"))
            .run(&format!("check s.sql --timeout 1 --dialect {dialect}"));
        assert_eq!(outcome.code, code, "{column}: {outcome:?}");
    }
}

#[test]
fn a_proof_never_rests_on_a_guess() {
    for (ddl, doubt) in [
        ("CREATE TABLE t (a varchar(9) NOT NULL CHECK (a = 'x' AND a = 'X'));", "--dialect"),
        ("CREATE TABLE public.t (a text NOT NULL CHECK (a IN ('alice') AND a < 'Bob'));", "locale"),
        ("CREATE TABLE public.t (d date NOT NULL CHECK (d > now() AND d < now() + interval '1 year'));", "clock"),
        (
            "CREATE TABLE public.t (a int NOT NULL CHECK (a > 0));
             DO $$ BEGIN IF (SELECT count(*) FROM t) > 5 THEN ALTER TABLE t ADD CHECK (a < 0); END IF; END $$;",
            "does not say whether this runs",
        ),
    ] {
        Sandbox::with(ddl).run("check s.sql --timeout 1").exits(3).says(doubt);
    }
}

#[test]
fn a_failure_of_the_evaluator_is_an_error() {
    let sandbox = Sandbox::with("CREATE TABLE public.t (a text, b date, CHECK (a::date <= b));");
    sandbox
        .run_with("s.sql", &["--values", "a='Jan 5 1999'"])
        .exits(2)
        .says("cannot be evaluated");
    sandbox.write("t.csv", "a,b\nJan 5 1999,2000-01-01\n");
    sandbox
        .run("validate s.sql t.csv")
        .exits(2)
        .says("s.sql:1")
        .says("line 2 of the data");
    sandbox.write("t.csv", "a,b\nnever,2000-01-01\n");
    sandbox.run("validate s.sql t.csv").exits(1);
}

#[test]
fn validation_uses_the_real_clock_and_finds_overlaps() {
    let sandbox = Sandbox::with(
        "CREATE TABLE t (room int, since date CHECK (since <= now()), until date, EXCLUDE USING gist (room WITH =, daterange(since, until) WITH &&));",
    );
    sandbox.write(
        "t.csv",
        "room,since,until\n1,2020-01-01,2020-01-05\n1,2020-01-05,2020-01-09\n2,2020-01-01,\n2,2026-06-01,2026-06-01\n",
    );
    sandbox.run("validate s.sql t.csv --strict").exits(0);
    sandbox.write(
        "t.csv",
        "room,since,until\n1,2020-01-01,\n2,9000-01-01,\n1,2020-02-01,2020-02-02\n",
    );
    let report = sandbox
        .run("validate s.sql t.csv --format json")
        .exits(1)
        .json();
    assert_eq!(
        report["violations"][0]["places"],
        serde_json::json!([["line 3"]])
    );
    assert_eq!(
        report["violations"][1]["places"],
        serde_json::json!([["line 2", "line 4"]])
    );
    let lists = [
        "--values=room=1",
        "--values=since='2020-01-01','2020-01-03'",
        "--values=until='2020-01-03','2020-01-04'",
    ];
    assert_eq!(sandbox.total("--rows 2 --min-rows 2", &lists), 4);
}

#[test]
fn guards_and_built_sql_are_decided_from_the_catalog() {
    let unique_keys = |ddl: &str| {
        Sandbox::with(ddl)
            .run("formula s.sql --strict")
            .exits(0)
            .out
            .matches("UNIQUE")
            .count()
    };
    let loop_over_keys = "CREATE TABLE t (a int UNIQUE, b int UNIQUE, c int); DO $$ DECLARE r record; BEGIN
        FOR r IN SELECT conname FROM pg_constraint WHERE conrelid = 't'::regclass AND contype = 'u' LOOP
          EXECUTE 'ALTER TABLE t DROP CONSTRAINT ' || quote_ident(r.conname);
        END LOOP; END $$;";
    assert_eq!(unique_keys(loop_over_keys), 0);
    let prepared = "CREATE TABLE t (a int, b int) ENGINE=InnoDB;
        SET @s = IF((SELECT count(*) FROM information_schema.COLUMNS WHERE TABLE_SCHEMA = DATABASE() AND COLUMN_NAME = 'b') = 1,
                    'ALTER TABLE t ADD UNIQUE (b)', 'ALTER TABLE t DROP a');
        PREPARE step FROM @s; EXECUTE step;";
    assert_eq!(unique_keys(prepared), 1);
}

#[test]
fn a_sample_errs_on_the_safe_side_of_an_unmodelled_index() {
    let sandbox = Sandbox::with(
        "CREATE TABLE public.t (id int PRIMARY KEY, a text); CREATE UNIQUE INDEX ON t (soundex(a)) WHERE odd(id);",
    );
    for instance in sandbox
        .run("sample s.sql --rows 4 --limit 20 --format jsonl")
        .exits(0)
        .says("safe side")
        .json_lines()
    {
        let names = crate::support::strings(&instance["t"], "a");
        assert_eq!(
            names.iter().collect::<std::collections::HashSet<_>>().len(),
            names.len()
        );
    }
}

#[test]
fn a_file_that_reads_in_two_ways_is_an_error_only_if_the_verdicts_differ() {
    let sandbox = Sandbox::with("CREATE TABLE t (id int, name varchar(9) NOT NULL) ENGINE=InnoDB;");
    for (file, text, code) in [
        ("t.tsv", "id\tname\n1\t\n", 2),
        ("t.tsv", "id\tname\n\t\n\tx\n1\t\n", 1),
        ("t.tsv", "id\tname\nNULL\t\n", 0),
        ("t.tsv", "id\tname\n1\t\"a\"\n", 0),
        ("t.csv", "\"id\",\"name\"\n\"1\",\"\"\n", 2),
        (
            "t.csv",
            "\"id\",\"name\"\n\"\",\"\"\n\"\",\"x\"\n\"1\",\"\"\n",
            1,
        ),
    ] {
        sandbox.write(file, text);
        assert_eq!(
            sandbox.run(&format!("validate s.sql {file}")).code,
            code,
            "{text}"
        );
    }
}
