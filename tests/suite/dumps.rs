//! Dumps as data, and the queries that `validate` prints.

use serde_json::json;

use crate::support::Sandbox;

const POSTGRES: &str = "-- PostgreSQL database dump
CREATE FUNCTION f() RETURNS void LANGUAGE sql AS $$
INSERT INTO public.t VALUES (9, 'not a row');
$$;
CREATE TABLE public.t (id integer NOT NULL, note text);
COPY public.t (note, id) FROM stdin;
a;'\\n\t1
\\N\t2
\\.
INSERT INTO public.t VALUES (3, 'a;''
'),
  (4, NULL);
ALTER TABLE ONLY public.t ADD CONSTRAINT one UNIQUE (note);
";

fn places(sandbox: &Sandbox, arguments: &str) -> serde_json::Value {
    let report = sandbox
        .run(&format!("validate {arguments} --format json"))
        .exits(1)
        .json();
    json!([
        report["rows"]["t"],
        report["violations"][0]["line"],
        report["violations"][0]["places"]
    ])
}

#[test]
fn witnesses_give_the_line_of_the_dump_however_it_was_saved() {
    let utf16 = format!("\u{feff}{POSTGRES}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for bytes in [
        POSTGRES.into(),
        POSTGRES.replace('\n', "\r\n").into_bytes(),
        utf16,
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("dump.sql", bytes);
        assert_eq!(
            places(&sandbox, "dump.sql"),
            json!([4, 13, [["line 7", "line 10"]]])
        );
    }
}

#[test]
fn a_long_dump_keeps_its_line_numbers() {
    let rows: String = (10..300_010)
        .map(|id| format!("note {id}\t{id}\n"))
        .collect();
    let sandbox = Sandbox::with(&POSTGRES.replace("\\.\n", &format!("{rows}\\.\n")));
    assert_eq!(
        places(&sandbox, "s.sql"),
        json!([300_004, 300_013, [["line 7", "line 300010"]]])
    );
}

#[test]
fn mysql_and_sqlite_dumps_are_read_with_their_own_escapes() {
    let sandbox = Sandbox::with(
        "CREATE TABLE t (twice AS (id * 2), id INTEGER PRIMARY KEY AUTOINCREMENT, note UNIQUE);
         INSERT INTO t VALUES(1,replace('a\\nb','\\n',char(10)));
         INSERT INTO t VALUES(2,unistr('a\\u000ab'));
         INSERT INTO t VALUES(3,X'610a62');
         DELETE FROM sqlite_sequence;
         INSERT INTO sqlite_sequence VALUES('t',3);",
    );
    assert_eq!(
        places(&sandbox, "s.sql"),
        json!([3, 1, [["line 2", "line 3"]]])
    );
    let mysql = b"-- MySQL dump\nCREATE TABLE `t` (b varbinary(4) UNIQUE);\nINSERT INTO `t` VALUES (_binary '\xff\\';'),('\xfe\\';'),\n(0xFF273B);";
    sandbox.write("my.sql", mysql);
    assert_eq!(
        places(&sandbox, "my.sql"),
        json!([3, 2, [["line 3", "line 4"]]])
    );
}

#[test]
fn a_dump_is_checked_against_another_schema_by_the_names_of_its_columns() {
    let sandbox = Sandbox::with("CREATE TABLE t (note text, id int CHECK (id < 4));");
    sandbox.write("dump.sql", POSTGRES);
    assert_eq!(
        places(&sandbox, "s.sql dump.sql"),
        json!([4, 1, [["line 12"]]])
    );
}

#[test]
fn what_is_not_a_whole_dump_gives_no_verdict() {
    for (rest, message) in [
        (
            "INSERT INTO t VALUES (1);\nUPDATE t SET a = 2;",
            "s.sql:3: this statement changes rows",
        ),
        (
            "INSERT INTO t VALUES (1);\nINSERT INTO t SELECT 2;",
            "s.sql:3: this statement changes rows",
        ),
        ("INSERT INTO t VALUES (1), (2", "s.sql:2: the dump ends"),
        (
            "INSERT INTO t VALUES (1, 2);",
            "s.sql:2: this row has 2 values",
        ),
        ("INSERT INTO t VALUES (abs(1));", "calls abs()"),
        ("COPY t (a) FROM stdin;\n1\n", "does not end"),
        ("", "no data is given"),
    ] {
        Sandbox::with(&format!("CREATE TABLE t (a serial);\n{rest}"))
            .run("validate s.sql")
            .exits(2)
            .says(message);
    }
    let sandbox = Sandbox::with("CREATE TABLE t (a int);");
    sandbox.write("app.dump", b"PGDMP\x01\x0e");
    for arguments in ["app.dump", "s.sql app.dump"] {
        sandbox
            .run(&format!("validate {arguments}"))
            .exits(2)
            .says("pg_restore -f dump.sql app.dump");
    }
}

#[test]
fn printed_queries_count_what_validate_counts() {
    let sandbox = Sandbox::with(
        "CREATE TABLE \"a; --\" (id INTEGER PRIMARY KEY AUTOINCREMENT, \"order\" TEXT COLLATE NOCASE UNIQUE, up INT NOT NULL REFERENCES \"a; --\");
         -- fd: up -> order where id > 0",
    );
    let database = sandbox.database("d.db");
    database.execute_batch("CREATE TABLE \"a; --\" (id, \"order\" COLLATE NOCASE, up); INSERT INTO \"a; --\" VALUES (1, 'x', 7), (1, 'X', NULL), (NULL, NULL, 1), (2, NULL, 7)").unwrap();
    let selection = ["--where", "\"order\" <> '''); DROP TABLE t; --' /* ; */"];
    let printed = sandbox
        .run_with("validate s.sql --queries --format json", &selection)
        .exits(0)
        .json();
    let count = |query: &serde_json::Value| {
        database
            .query_row(query["query"].as_str().unwrap(), [], |row| {
                row.get::<_, i64>(0)
            })
            .unwrap()
    };
    let counts: Vec<i64> = printed["queries"]
        .as_array()
        .unwrap()
        .iter()
        .map(count)
        .collect();
    let report = sandbox
        .run_with("validate s.sql d.db --format json", &selection)
        .exits(1)
        .json();
    let expected: Vec<i64> = report["violations"]
        .as_array()
        .unwrap()
        .iter()
        .map(|broken| broken["count"].as_i64().unwrap())
        .collect();
    assert_eq!((counts.len(), counts), (6, expected));
}

#[test]
fn a_password_is_not_quoted_back() {
    let sandbox = Sandbox::with("CREATE TABLE t (a int);");
    for arguments in [
        "s.sql --bits URL",
        "implies s.sql URL",
        "s.sql --table URL",
        "s.sql --fd URL",
        "check ./URL",
        "find s.sql --such-that @URL",
    ] {
        let outcome = sandbox
            .run(&arguments.replace("URL", "postgres://kit:hush@db.invalid/app"))
            .exits(2);
        assert!(!outcome.err.contains("hush"), "{}", outcome.err);
    }
}
