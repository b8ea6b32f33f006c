//! Dumps as their tools write them.

use serde_json::{Value as Json, json};

use crate::support::{Sandbox, strings};

fn read(schema: &str) -> Json {
    Sandbox::with(schema)
        .run("formula s.sql --format json --strict")
        .exits(0)
        .json()
}

/// Each table with the kinds of its constraints other than NOT NULL.
fn outline(report: &Json) -> Vec<String> {
    let table = |table: &Json| {
        format!(
            "{}: {}",
            table["name"].as_str().unwrap(),
            [
                strings(&table["atoms"], "kind"),
                strings(&table["rules"], "kind")
            ]
            .concat()
            .join(" ")
        )
    };
    report["tables"]
        .as_array()
        .unwrap()
        .iter()
        .map(table)
        .collect()
}

#[test]
fn a_postgres_dump() {
    let report = read(include_str!("../fixtures/postgres.sql"));
    assert_eq!(
        (&report["dialect"], &report["partitions"]),
        (&json!("postgres"), &json!(["reading_2030", "reading_2031"]))
    );
    assert_eq!(
        outline(&report),
        [
            "Site: primary_key unique check",
            "sensor: primary_key foreign_key check",
            "reading: primary_key foreign_key selection",
            "spare_sensor: check",
            "public.note: ",
            "audit.note: primary_key foreign_key"
        ]
    );
    assert_eq!(
        report["tables"][2]["columns"][1]["values"][0],
        "2030-01-01 00:00:00"
    );
}

#[test]
fn a_mysql_dump() {
    let report = read(include_str!("../fixtures/mysql.sql"));
    assert_eq!(report["dialect"], "mysql");
    assert_eq!(
        outline(&report),
        [
            "order: primary_key foreign_key check",
            "user: primary_key fd unique"
        ]
    );
}

#[test]
fn a_sqlite_dump() {
    let report = read(include_str!("../fixtures/sqlite.sql"));
    assert_eq!(report["dialect"], "sqlite");
    assert_eq!(
        outline(&report),
        [
            "song: primary_key unique check unique",
            "play list: primary_key foreign_key"
        ]
    );
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    let text = "-- café\nCREATE TABLE größe (\n  a TEXT CHECK (a IN ('é', '€')),\n  b INT -- fd: a -> b\n);\n";
    let utf16 = |to_bytes: fn(u16) -> [u8; 2]| {
        format!("\u{feff}{text}")
            .encode_utf16()
            .flat_map(to_bytes)
            .collect::<Vec<u8>>()
    };
    let windows: Vec<u8> = text
        .chars()
        .map(|c| if c == '€' { 0x80 } else { c as u8 })
        .collect();
    let sandbox = Sandbox::with(text);
    let clean = sandbox
        .run("formula s.sql")
        .exits(0)
        .says("s.sql:4: fd: a -> b")
        .out;
    for bytes in [
        format!("\u{feff}{text}").into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        windows,
    ] {
        sandbox.write("s.sql", bytes);
        assert_eq!(sandbox.run("formula s.sql").out, clean);
    }
}

#[test]
fn fd_comments_in_every_spelling() {
    for comment in [
        "-- fd: a -> b",
        "--FD:A->B",
        "/* fd: t: \"a\" → [b] */",
        "-- Fd : main.t : (a) -> {b};",
        "/*\n * fd: a ->\n *   b\n */",
        "-- fd: t.a -> t.b -- why",
    ] {
        assert_eq!(
            Sandbox::with(&format!(
                "{comment}\nCREATE TABLE t (a INT, b INT); CREATE TABLE u (c INT);"
            ))
            .total("--rows 4 --table t", &[]),
            8,
            "{comment}"
        );
    }
    for (comment, message) in [
        ("-- fd: a => b", "expected `,` or `->`"),
        ("-- fd a -> b", "lacks the colon"),
        ("-- fd: a ->", "after the arrow"),
        ("-- fd: t: a -> bb", "did you mean `b`?"),
        ("-- fd: a -> a", "fits the tables t, u"),
        ("-- fd: t: a -> b where", "cannot read this expression"),
        ("-- fd: v: a -> b", "no table `v`"),
    ] {
        Sandbox::with(&format!(
            "CREATE TABLE t (a INT, b INT); CREATE TABLE u (a INT);\n{comment}"
        ))
        .run("s.sql")
        .exits(2)
        .says("s.sql:2")
        .says(message);
    }
    Sandbox::with("CREATE TABLE t (fd INT); -- fd is the file descriptor")
        .run("s.sql")
        .exits(0);
}

#[test]
fn selections_come_from_queries_flags_and_named_views() {
    let sandbox = Sandbox::with(
        "CREATE TABLE t (a BOOLEAN, b BOOLEAN); CREATE VIEW v AS SELECT a FROM t x WHERE x.a IS FALSE AND b = 1; SELECT count(*) FROM t;",
    );
    assert_eq!(sandbox.total("--rows 1", &[]), 4);
    assert_eq!(sandbox.total("--rows 1 --where", &["t: NOT a"]), 2);
    assert_eq!(sandbox.run("s.sql --table v --format bits").out, "{01}\n");
    sandbox.write("more.sql", "SELECT * FROM t JOIN t u ON 1 WHERE t.a;");
    sandbox
        .run("s.sql more.sql")
        .says("more.sql:1")
        .says("must read one table");
}

#[test]
fn what_could_define_a_table_and_cannot_be_read_is_an_error() {
    for (statement, message) in [
        (
            "CREATE TABLE u (a INT,\n b INT NOT NUL);",
            "s.sql:3: expected a constraint",
        ),
        ("CRATE TABLE u (a INT);", "did you mean `create`?"),
        (
            "CREATE TABLE u (a INT CHECK (a > ));",
            "s.sql:2: cannot read this expression",
        ),
        ("CREATE TABLE u (a INT, PRIMARY KEY (b));", "no column `b`"),
        (
            "CREATE TABLE u (a INT)\nCREATE TABLE v (a INT);",
            "s.sql:3: the statement before this one does not end",
        ),
        ("CREATE TABLE u (a TEXT DEFAULT 'x);", "never closed"),
        ("CREATE TABLE t (a INT);", "already defined at s.sql:1"),
        ("ALTER TABLE tt ADD UNIQUE (a);", "did you mean `t`?"),
        ("CREATE UNIQUE INDEX i ON u (a);", "no table `u`"),
        (
            "CREATE TABLE [dbo].[u] ([a] [int] IDENTITY(1,1))\nGO",
            "SQL Server",
        ),
    ] {
        Sandbox::with(&format!("CREATE TABLE t (a INT);\n{statement}"))
            .run("s.sql")
            .exits(2)
            .says(message);
    }
    let with_query =
        Sandbox::with("CREATE TABLE t (a INT);\nCREATE TABLE u AS SELECT a + 1 FROM t;");
    with_query
        .run("s.sql")
        .exits(0)
        .says("s.sql:2: CREATE TABLE u: its columns come from a query");
    Sandbox::with("-- nothing\n")
        .run("s.sql")
        .exits(2)
        .says("no table is defined");
}

#[test]
fn a_stray_end_drops_nothing_and_ddl_touches_no_file() {
    let sandbox = Sandbox::with(
        "CREATE TABLE a (x INT); END; ATTACH 'made.db' AS m; VACUUM INTO 'copy.db'; CREATE TABLE b (y INT CHECK (writefile('w', y)));",
    );
    assert_eq!(
        strings(
            &sandbox.run("formula s.sql --format json").json()["tables"],
            "name"
        ),
        ["a", "b"]
    );
    sandbox.run("s.sql --limit 1 --sqlite out").exits(0);
    assert_eq!(sandbox.files(""), ["out", "s.sql"]);
}

#[test]
fn a_schema_can_come_from_standard_input() {
    let sandbox = Sandbox::with("CREATE TABLE t (a BOOLEAN);");
    let output = sandbox
        .command("- --format bits", &[])
        .stdin(std::fs::File::open(sandbox.path("s.sql")).unwrap())
        .output()
        .unwrap();
    assert_eq!(output.stdout, b"{0}\n{1}\n{0,1}\n");
}
