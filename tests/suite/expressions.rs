//! CHECKs mean what their own database takes them to mean.

use fdenum::rusqlite::Connection;

use crate::support::Sandbox;

const NUMBERS: &str = "-3, 0, 1, 2, 7, 2.5, NULL";
const TEXTS: &str = "'', 'a', 'A', 'ab ', '1', '10', 'é', 'a_c', NULL";

#[test]
fn sqlite_checks_agree_with_sqlite() {
    for check in [
        "n > m",
        "n / m > 1",
        "n % m = 1",
        "-n * 2 + m < 3",
        "n BETWEEN m AND 2",
        "n NOT IN (1, m)",
        "n IN (1, NULL)",
        "n IS NOT m",
        "n",
        "NOT t",
        "n IS TRUE",
        "m IS NOT FALSE",
        "n ISNULL OR m NOTNULL",
        "(n, m) < (1, 2)",
        "n = '1'",
        "t = 1",
        "t > n",
        "t + 1 = 2",
        "t < 'b'",
        "c = 'a'",
        "t = c",
        "c = t",
        "t = 'a' COLLATE NOCASE",
        "t COLLATE RTRIM = 'ab'",
        "t LIKE 'A%'",
        r"t LIKE 'a\_c' ESCAPE '\'",
        "t LIKE c",
        "t NOT GLOB '[a-z]*'",
        "length(t) = 1",
        "upper(t) = t",
        "substr(t, 1, 1) = 'a'",
        "t || n = 'a1'",
        "coalesce(n, m, 0) > 0",
        "nullif(n, 1) IS NULL",
        "CAST(t AS INTEGER) = 10",
        "CASE n WHEN 1 THEN t WHEN 2 THEN 'a' END = 'a'",
        "iif(n > 0, m, 1) = 1",
        "typeof(n) = 'integer'",
        "abs(n) & 1",
        "max(n, m) = 2",
        "json_valid(t)",
        "n * m || 1 = 22",
        "-n || m = '-11'",
        "n = m < 2",
        "n IS NULL = m",
        "t LIKE 'a' = n",
        "n & 3 | m << 1 = 6",
        "NOT n = m",
    ] {
        let ddl = format!(
            "CREATE TABLE x (n INT, m INT, t TEXT, c TEXT COLLATE NOCASE, CHECK ({check}))"
        );
        let words: Vec<&str> = check.split(|c: char| !c.is_alphanumeric()).collect();
        let lists = [("n", NUMBERS), ("m", NUMBERS), ("t", TEXTS), ("c", TEXTS)]
            .map(|(name, list)| (name, if words.contains(&name) { list } else { "1" }));
        let sources = lists.map(|(_, list)| format!("(VALUES ({}))", list.replace(", ", "), (")));
        let database = Connection::open_in_memory().unwrap();
        database.execute_batch(&ddl).unwrap();
        let accepted = database
            .execute(
                &format!(
                    "INSERT OR IGNORE INTO x SELECT * FROM {}",
                    sources.join(", ")
                ),
                [],
            )
            .unwrap();
        let flags = lists.map(|(name, list)| format!("--values=x.{name}={list}"));
        let run = Sandbox::with(&ddl).run_with(
            "s.sql --rows 1 --format bits --strict --dialect sqlite",
            &flags.each_ref().map(String::as_str),
        );
        assert_eq!(run.out.lines().count(), accepted, "{check}: {}", run.err);
    }
}

/// Each case is a column, a CHECK, values that pass it and values that do not.
fn assert_checks(dialect: &str, cases: &[(&str, &str, &str, &str)]) {
    for (ty, check, passing, failing) in cases {
        let sandbox = Sandbox::with(&format!(
            "CREATE TYPE rank AS ENUM ('low', 'mid', 'high'); CREATE TABLE t (v {ty} CHECK ({check}));"
        ));
        let values = |flags: &[&str]| {
            let report = sandbox
                .run_with(
                    &format!("formula s.sql --format json --strict --dialect {dialect}"),
                    flags,
                )
                .exits(0)
                .json();
            report["tables"][0]["columns"][0]["values"]
                .as_array()
                .unwrap()
                .iter()
                .filter(|value| !value.is_null())
                .count()
        };
        assert_eq!(
            values(&["--values", &format!("v={passing}")]),
            passing.split(", ").count(),
            "{check} passes {passing}"
        );
        assert_eq!(
            values(&["--values", &format!("v={failing}")]),
            0,
            "{check} fails {failing}"
        );
        assert!(values(&[]) > 0, "no value is found for {check}");
    }
}

#[test]
fn postgres_checks() {
    assert_checks(
        "postgres",
        &[
            (
                "varchar(9)",
                "((v)::text = ANY ((ARRAY['a'::character varying, 'b'::character varying])::text[]))",
                "'a', 'b'",
                "'A'",
            ),
            ("int", "v <> ALL ('{1,2}'::int[])", "3", "1, 2"),
            ("text", "v LIKE 'a%'", "'ab'", "'Ab'"),
            ("text", "v ~~* 'a%'::text", "'Ab'", "'b'"),
            (
                "text",
                r"v ~* '^[a-z0-9._]+@[a-z]+\.[a-z]{2,}$'",
                "'A@b.cd'",
                "'a@b'",
            ),
            ("text", "v SIMILAR TO '(x|y)_%'", "'xa'", "'x', 'za'"),
            (
                "text",
                "char_length(btrim(v)) BETWEEN 2 AND 3 AND v = lower(v)",
                "' é '||'é'",
                "'a ', 'AB'",
            ),
            ("int", "v / 2 = 1", "2, 3", "4"),
            ("int", "v::numeric / 2 = 1", "2", "3"),
            ("int", "10 / v > 0", "1", "0"),
            ("smallint", "v * v > 0", "181", "182"),
            (
                "numeric(4,2)",
                "v + 0.2 = 0.3 OR v > (5)::numeric",
                "0.1",
                "0.2",
            ),
            ("rank", "v > 'low'", "'mid', 'high'", "'low'"),
            (
                "date",
                "v + 7 <= DATE '2020-01-08'",
                "'2020-01-01'",
                "'2020-01-02'",
            ),
            (
                "date",
                "EXTRACT(year FROM v) = 2031",
                "'2031-12-31'",
                "'2030-01-01'",
            ),
            (
                "timestamptz",
                "v >= '2020-01-01 01:00:00+01'::timestamp with time zone",
                "'2020-01-01 00:00:00+00'",
                "'2019-12-31 23:59:59+00'",
            ),
            (
                "timestamp",
                "v + interval '1 hour' < '2020-01-01'",
                "'2019-12-31 22:00'",
                "'2019-12-31 23:00'",
            ),
            (
                "interval",
                "v > '01:00:00'::interval",
                "'2 hours'",
                "'59 minutes'",
            ),
            ("jsonb", "jsonb_typeof(v) = 'array'", "'[1]'", "'{}'"),
            (
                "jsonb",
                "v ? 'kind' AND v ->> 'kind' = '7'",
                "'{\"kind\":7}'",
                "'{}'",
            ),
            ("text[]", "cardinality(v) = 2", "'{a,b}'", "'{a}'"),
            ("bytea", "octet_length(v) = 2", r"'\x0102'", r"'\x01'"),
            ("char(3)", "v <> 'a'", "'b'", "'a  '"),
            (
                "char(3)",
                "v LIKE '_b ' AND length(v) = 2",
                "'ab', 'cb '",
                "'abc'",
            ),
            ("numeric(4,2)", "round(v, 1) = -2.6", "-2.55", "-2.54"),
            ("real", "v <= 0.1", "0.0625", "0.1"),
            ("text", "v ~ '^[[:alpha:]]+$'", "'é'", "'1'"),
        ],
    );
}

#[test]
fn mysql_checks() {
    assert_checks(
        "mysql",
        &[
            (
                "varchar(9)",
                "`v` in (_utf8mb4'a',_utf8mb4'b')",
                "'A', 'b'",
                "'c'",
            ),
            (
                "varchar(9) COLLATE utf8mb4_bin",
                "v LIKE 'a%'",
                "'ab'",
                "'Ab'",
            ),
            ("varchar(9)", "length(v) = 2", "'é'", "'e'"),
            (
                "varchar(9)",
                "regexp_like(v, '^[0-9]{3}$')",
                "'123'",
                "'12'",
            ),
            ("int", "v / 2 = 1", "2", "3"),
            ("int", "v DIV 2 = 1 XOR v = 3", "2", "3"),
            ("int", "v = 1 || v MOD 5 = 0 && v > 5", "1, 10", "5"),
            ("int unsigned", "v - 5 < 3", "5", "4"),
            ("tinyint(1)", "v IN (1, 2, 3)", "3", "0"),
            ("date", "year(v) > 2030", "'2031-01-01'", "'2030-12-31'"),
            (
                "json",
                "v->>'$.a' = 'null'",
                "'{\"a\":null}'",
                "'{\"a\":1}'",
            ),
            ("varchar(3)", "concat(v, 'b') = 'ab'", "'A'", "'b'"),
            ("longtext", "json_valid(v)", "'[]'", "'['"),
        ],
    );
}

#[test]
fn what_cannot_be_modelled_is_named_and_the_rest_kept() {
    let sandbox = Sandbox::with(
        "CREATE TABLE t (\n  born date CHECK (born > '2005-01-01' AND is_fine(born)),\n  span tsrange, EXCLUDE USING gist (span WITH -|-));",
    );
    let report = sandbox
        .run("formula s.sql --format json")
        .exits(0)
        .says("s.sql:2: CHECK (born")
        .says("is_fine")
        .says("s.sql:3: EXCLUDE")
        .json();
    assert_eq!(
        (
            report["unmodelled"].as_array().unwrap().len(),
            &report["tables"][0]["columns"][0]["values"][0]
        ),
        (2, &serde_json::json!("2005-01-02"))
    );
    sandbox.run("s.sql --strict").exits(2);
}
