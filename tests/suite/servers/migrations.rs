//! The engines judge each entry of the closed tables of `diff`: statements, functions, triggers and conversions.

use fdenum::{Dialect, DiffReport, Schema};

use crate::statements::Fixture;
use crate::support::engines::Engine;

/// A safe migration succeeds on the awkward rows, and one that can fail does so on each counterexample, in which its
/// query counts a row.
fn confirm(engine: &mut Engine, [schema, rows, migration]: [&str; 3], report: &DiffReport) {
    let mut outcome = |data: &str| {
        engine.reset();
        engine.run(schema);
        engine.run(data);
        engine.attempt(migration)
    };
    if report.safe == Some(true) {
        let outcome = outcome(rows);
        assert!(outcome.is_ok(), "{schema}\n{migration}\n{outcome:?}");
    }
    for script in report.findings.iter().flat_map(|finding| &finding.script) {
        assert!(outcome(script).is_err(), "{schema}\n{script}\n{migration}");
    }
    for finding in &report.findings {
        if let (Some(script), Some(query)) = (&finding.script, &finding.query) {
            engine.reset();
            engine.run(&format!("{schema}\n{script}"));
            assert_ne!(engine.column(query), ["0"], "{schema}\n{script}\n{query}");
        }
    }
}

fn confirm_fixture(name: &str) {
    let fixture = Fixture::all()
        .into_iter()
        .find(|own| own.engine == name)
        .unwrap();
    let mut engine = Engine::start(fixture.engine);
    for migration in fixture
        .section("safe")
        .lines()
        .chain(fixture.section("fails").lines())
    {
        let report = fixture.schema.diff_migration(migration).unwrap();
        confirm(
            &mut engine,
            [
                fixture.section("schema"),
                fixture.section("rows"),
                migration,
            ],
            &report,
        );
    }
}

/// Each type with the values at its ends.
const POSTGRES_TYPES: [(&str, &str); 24] = [
    ("boolean", "true; false"),
    ("smallint", "-32768; 32767"),
    ("int", "-2147483648; 2147483647"),
    ("bigint", "-9223372036854775808; 9223372036854775807"),
    ("numeric(4, 2)", "-99.99; 99.99; 'NaN'"),
    ("numeric(9)", "-999999999; 999999999; 'NaN'"),
    ("numeric", "1e400; -1e-400; 'NaN'; 'Infinity'"),
    ("real", "3.4e38; 1e-45; 'NaN'; '-Infinity'"),
    ("float8", "1.7e308; 5e-324; 'NaN'; 'Infinity'"),
    ("char(3)", "''; 'äöü'"),
    ("varchar(5)", "''; '😀😀😀😀😀'; 'a    '"),
    ("varchar(36)", "repeat('x', 36)"),
    ("text", "''; repeat('é', 5000)"),
    ("uuid", "'ffffffff-ffff-ffff-ffff-ffffffffffff'"),
    ("date", "'0001-01-01'; '9999-12-31'; 'infinity'"),
    (
        "timestamp",
        "'0001-01-01'; '9999-12-31 23:59:59.999999'; '-infinity'",
    ),
    (
        "timestamptz(0)",
        "'0001-01-01'; '9999-12-31 23:59:59'; 'infinity'",
    ),
    ("time", "'00:00'; '24:00'; '23:59:59.999999'"),
    ("bytea", r"'\x'; '\x00ff'"),
    ("json", r#"'"\u0000"'; '{"a": 1, "a": 2}'"#),
    ("jsonb", r#"'null'; '{"a": [1e400]}'"#),
    ("varchar(2)[]", "'{}'; '{{ab, NULL}}'"),
    ("text[]", "'{abcdefg}'"),
    ("mood", "'ok'; 'furious'"),
];

const MYSQL_TYPES: [(&str, &str); 21] = [
    ("TINYINT(1)", "-128; 127"),
    ("SMALLINT UNSIGNED", "0; 65535"),
    ("INT", "-2147483648; 2147483647"),
    ("BIGINT", "-9223372036854775808; 9223372036854775807"),
    ("BIGINT UNSIGNED", "18446744073709551615"),
    ("DECIMAL(4, 2)", "-99.99; 99.99"),
    (
        "DECIMAL(20, 0)",
        "-99999999999999999999; 99999999999999999999",
    ),
    ("FLOAT", "3.4e38; -1e-38"),
    ("DOUBLE", "1.7e308; -1e-308"),
    ("CHAR(3)", "''; '😀😀😀'"),
    ("VARCHAR(6)", "''; '😀😀😀😀😀😀'; 'a     '"),
    ("VARCHAR(6) CHARACTER SET latin1", "'ÿÿÿÿÿÿ'"),
    ("VARCHAR(300) CHARACTER SET utf8mb3", "REPEAT('€', 300)"),
    ("TINYTEXT", "REPEAT('x', 255)"),
    ("TEXT", "REPEAT('x', 65535); '😀'"),
    ("ENUM('ok', 'furious')", "'ok'; 'furious'"),
    ("DATE", "'0001-01-01'; '9999-12-31'"),
    ("DATETIME(6)", "'0001-01-01'; '9999-12-31 23:59:59.999999'"),
    (
        "TIMESTAMP NULL",
        "'1970-01-01 00:00:01'; '2038-01-19 03:14:07'",
    ),
    ("VARBINARY(4)", "x''; x'ff00ff00'"),
    ("BLOB", "REPEAT(x'ff', 65535)"),
];

fn confirm_conversions(
    name: &'static str,
    dialect: Dialect,
    types: &[(&str, &str)],
    migration: fn(&str) -> String,
) {
    let mut engine = Engine::start(name);
    let prelude = match dialect {
        Dialect::Postgres => "CREATE TYPE mood AS ENUM ('ok', 'furious');",
        _ => "SET time_zone = '+00:00';",
    };
    let [mut tried, mut decided] = [0, 0];
    for (from, values) in types {
        let ddl = format!("{prelude} CREATE TABLE t (a {from});");
        let schema = Schema::parse_as(&ddl, dialect).unwrap();
        let rows = format!(
            "INSERT INTO t VALUES ({}), (NULL)",
            values.replace("; ", "), (")
        );
        for (to, _) in types {
            let migration = migration(to);
            engine.reset();
            engine.run(&ddl);
            if engine.attempt(&migration).is_ok() {
                let report = schema.diff_migration(&migration).unwrap();
                confirm(&mut engine, [&ddl, &rows, &migration], &report);
                tried += 1;
                decided += usize::from(report.safe.is_some());
            }
        }
    }
    assert!(decided * 2 > tried, "only {decided} of {tried} are decided");
}

#[test]
#[ignore = "needs a server"]
fn postgres_confirms_each_statement() {
    confirm_fixture("postgres");
}

#[test]
#[ignore = "needs a server"]
fn mariadb_confirms_each_statement() {
    confirm_fixture("mysql");
}

#[test]
fn sqlite_confirms_each_statement() {
    confirm_fixture("sqlite");
}

#[test]
#[ignore = "needs a server"]
fn postgres_confirms_each_conversion() {
    confirm_conversions("postgres", Dialect::Postgres, &POSTGRES_TYPES, |to| {
        format!("ALTER TABLE t ALTER a TYPE {to} USING a::{to}")
    });
}

#[test]
#[ignore = "needs a server"]
fn mariadb_confirms_each_conversion() {
    confirm_conversions("mysql", Dialect::Mysql, &MYSQL_TYPES, |to| {
        format!("ALTER TABLE t MODIFY a {to}")
    });
}
