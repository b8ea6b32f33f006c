//! The values that columns take.

use serde_json::json;

use crate::support::Sandbox;

fn values(columns: &str, flags: &str) -> serde_json::Value {
    Sandbox::with(&format!("CREATE TABLE t ({columns});"))
        .values(flags)
        .into()
}

#[test]
fn keys_get_the_fewest_extra_bits() {
    assert_eq!(
        values("a INT, b INT, c INT, PRIMARY KEY (a, b)", "--rows 5"),
        json!([[1, 2], [1, 2, 3, 4], [1, 2]])
    );
    assert_eq!(
        values("a BOOLEAN, b INT, PRIMARY KEY (b, a)", "--rows 8"),
        json!([[false, true], [1, 2, 3, 4]])
    );
    assert_eq!(
        values("a INT PRIMARY KEY", "--rows 5 --bits 1"),
        json!([[1, 2]])
    );
    assert_eq!(
        values(
            "a INT, b INT, PRIMARY KEY (a, b), CHECK (a < b)",
            "--rows 3"
        ),
        json!([[1, 2], [1, 2, 3, 4]])
    );
    Sandbox::with("CREATE TABLE t (a INT, b INT);\n-- fd: a -> b")
        .run("s.sql --rows 3")
        .says("at most 2 rows")
        .says("s.sql:2: fd: a -> b");
}

#[test]
fn values_fit_types_and_checks() {
    assert_eq!(
        values(
            "a INT CHECK (a > 100), b TEXT CHECK (b IN ('z', 'y', 'x')), c INT CHECK (c % 50 = 0)",
            ""
        ),
        json!([[101, 102], ["x", "y", "z"], [50, 100]])
    );
    assert_eq!(
        values(
            "a TEXT CHECK (length(a) = 3), b TEXT CHECK (b GLOB 'ID-[0-9][0-9]'), c BLOB CHECK (length(c) = 2)",
            ""
        ),
        json!([["aaa", "aab"], ["ID-00", "ID-01"], ["\\x0001", "\\x0002"]])
    );
    assert_eq!(
        values("a TINYINT, b BOOLEAN", "--bits 16")[1],
        json!([false, true])
    );
    assert_eq!(
        values(
            "a NUMERIC(3,2) CHECK (a > 0 AND a < 1), b DATE CHECK (b >= '2031-05-06')",
            ""
        ),
        json!([[0.8, 0.9], ["2031-05-06", "2031-05-07"]])
    );
}

#[test]
fn null_and_constants_come_in_only_where_a_rule_needs_them() {
    assert_eq!(
        values("a INT, b INT, CHECK (a IS NULL OR b > a)", ""),
        json!([[1, 2], [1, 2]])
    );
    assert_eq!(
        values(
            "a INT, b INT, c INT, CHECK ((a IS NULL) <> (b IS NULL))",
            ""
        ),
        json!([[1, 2, null], [1, 2, null], [1, 2]])
    );
    assert_eq!(
        values("a INT NOT NULL, b INT", "--nulls"),
        json!([[1, 2], [1, 2, null]])
    );
    assert_eq!(
        values("a INT NOT NULL, b INT NOT NULL, CHECK (a + b = 100)", ""),
        json!([[1, 2], [1, 2, 99]])
    );
    assert_eq!(
        Sandbox::with("CREATE TABLE t (a INT NOT NULL, b INT NOT NULL, c INT NOT NULL, CHECK (a < b AND b < c));")
            .total("--rows 1", &[]),
        1
    );
    assert_eq!(
        Sandbox::with("CREATE TABLE t (id INT PRIMARY KEY, up INT REFERENCES t, CHECK (up < id));")
            .total("--rows 1", &[]),
        2
    );
}

#[test]
fn a_parent_takes_values_that_its_children_can_refer_to() {
    let sandbox = Sandbox::with(
        "CREATE TABLE p (id TEXT PRIMARY KEY); CREATE TABLE c (p VARCHAR(4) NOT NULL REFERENCES p CHECK (length(p) > 3));",
    );
    assert_eq!(sandbox.values("--rows 2"), [json!(["aaaa", "aaab"])]);
}

#[test]
fn given_values_are_exact_and_checked() {
    let sandbox =
        Sandbox::with("CREATE TABLE t (a TEXT COLLATE NOCASE UNIQUE, b INTEGER PRIMARY KEY);");
    assert_eq!(
        sandbox.total("--rows 2 --min-rows 2 --values", &["t.a='x','X',NULL"]),
        5
    );
    sandbox
        .run("s.sql --values t.b='x'")
        .exits(2)
        .says("'x' does not fit t.b");
    sandbox
        .run("s.sql --values t.a=x")
        .exits(2)
        .says("single quotes");
    sandbox
        .run("s.sql --values t.bb=1")
        .exits(2)
        .says("did you mean `b`?");
}

#[test]
fn rows_can_be_bounded_by_table() {
    let sandbox = Sandbox::with("CREATE TABLE a (x BOOLEAN); CREATE TABLE b (y BOOLEAN);");
    assert_eq!(sandbox.total("--rows 1 --min-rows b=2", &[]), 2);
    assert_eq!(sandbox.total("--rows a=0", &[]), 3);
    sandbox.run("s.sql --rows 1 --min-rows 2").exits(2);
}

#[test]
fn vary_holds_the_other_columns_at_one_valid_value() {
    let filler: String = (0..40)
        .map(|column| format!("c{column} TEXT NOT NULL CHECK (length(c{column}) > 2), "))
        .collect();
    let sandbox = Sandbox::with(&format!(
        "CREATE TABLE t (id INT PRIMARY KEY, a BOOLEAN, b INT, {filler} low INT, high INT, CHECK (high < low));"
    ));
    assert_eq!(sandbox.total("--rows 2 --vary a,t.b", &[]), 2 * 4 + 16);
    sandbox
        .run("s.sql --rows 2 --vary a --limit 1 --sqlite out")
        .exits(0);
}

#[test]
fn values_stay_within_what_the_engine_stores() {
    let money = Sandbox::with("CREATE TABLE t (a money NOT NULL);");
    let script = money
        .run("cover s.sql --dialect postgres --format sql")
        .exits(0)
        .says("(92233720368547758.07)")
        .out;
    assert!(!script.contains("99999"), "{script}");
    let unsigned = Sandbox::with("CREATE TABLE t (a FLOAT UNSIGNED PRIMARY KEY) ENGINE=InnoDB;");
    unsigned.run("sample s.sql --bits 64").exits(0);
    let rounded = Sandbox::with("CREATE TABLE t (a numeric(3, -2) UNIQUE);");
    rounded
        .run("s.sql --dialect postgres")
        .says("does not know this type");
}
