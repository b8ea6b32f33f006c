//! The public API, as a user's test would call it.

use std::time::Duration;

use fdenum::{Dialect, Schema, Scope};

use crate::support::Sandbox;

#[test]
fn instances_become_connections_with_their_constraints_in_force() {
    let schema = Schema::open("schemas/team.sql").unwrap();
    let instances: Vec<_> = schema
        .instances(&Scope::new().rows(1..=1).distinct())
        .unwrap()
        .map(Result::unwrap)
        .collect();
    assert_eq!(
        instances.len(),
        2 * 3,
        "two team codes, which a CHECK pins, and three duties"
    );
    let db = instances[0].to_sqlite().unwrap();
    assert_eq!(
        db.query_row("SELECT code FROM team", [], |row| row.get::<_, String>(0))
            .unwrap(),
        "AAA"
    );
    assert!(
        db.execute("INSERT INTO player VALUES (7, 99, 'back')", [])
            .unwrap_err()
            .to_string()
            .contains("FOREIGN KEY")
    );
    assert!(
        instances[0].to_sql().starts_with("BEGIN;")
            && instances[0].to_json().starts_with("{\"team\":")
    );
}

#[test]
fn the_scope_is_checked_when_it_is_used() {
    let schema = Schema::parse_as(
        "CREATE TABLE a (x INT, y INT); CREATE TABLE b (z INT)",
        Dialect::Mysql,
    )
    .unwrap()
    .only(&["a"])
    .unwrap();
    let count = |scope: Scope| {
        schema
            .instances(&scope)
            .map(Iterator::count)
            .map_err(|error| error.to_string())
    };
    assert_eq!(
        count(
            Scope::new()
                .table_rows("a", 1..=1)
                .values("a.x", "1, 2, NULL")
                .vary(&["x"])
        ),
        Ok(3)
    );
    assert!(
        count(Scope::new().table_rows("b", 1..=1))
            .unwrap_err()
            .contains("no table `b`")
    );
    assert!(count(Scope::new().bits(65)).unwrap_err().contains("64"));
    assert_eq!(
        Schema::parse("\nCREATE TABLE t (a INT CHECK (b > 0))")
            .unwrap_err()
            .line(),
        Some(2)
    );
}

#[test]
fn nothing_is_dropped_or_cut_short_in_silence() {
    let schema = Schema::parse("CREATE TABLE t (a INT CHECK (odd(a)))").unwrap();
    assert!(schema.instances(&Scope::new()).is_err() && schema.warnings()[0].contains("odd"));
    let scope = Scope::new()
        .allow_unmodelled()
        .bits(40)
        .timeout(Duration::from_millis(200));
    let end = schema
        .instances(&scope)
        .map_or_else(Some, |mut instances| instances.find_map(Result::err));
    assert!(end.unwrap().is_undecided());
    assert!(
        schema
            .sample(&Scope::new().allow_unmodelled(), 1)
            .unwrap()
            .is_uniform()
    );
}

#[test]
fn a_view_narrows_a_schema_as_it_does_on_the_command_line() {
    let ddl = "CREATE TABLE t (a INT, live BOOLEAN); CREATE TABLE u (b INT); CREATE VIEW v AS SELECT * FROM t WHERE live";
    let schema = Schema::parse(ddl).unwrap().only(&["v"]).unwrap();
    let listed: Vec<String> = schema
        .instances(&Scope::new())
        .unwrap()
        .map(|found| found.unwrap().to_json())
        .collect();
    assert_eq!(listed.len(), 3);
    assert_eq!(
        listed,
        Sandbox::with(ddl)
            .run("s.sql --table v --format jsonl")
            .out
            .lines()
            .collect::<Vec<_>>()
    );
}

#[test]
fn no_call_outlasts_a_timeout_of_nothing() {
    use fdenum::{Data, Find, FindOutcome, Implication, Output, Seed};

    fn is_open<T>(result: Result<T, fdenum::Error>, says_so: impl Fn(T) -> bool) -> bool {
        result.map_or_else(|error| error.is_undecided(), says_so)
    }
    let schema = Schema::open("schemas/address.sql")
        .unwrap()
        .with_timeout(Duration::ZERO);
    let (schema, data) = (
        schema.only(&["address"]).unwrap(),
        Data::at("schemas/address.csv"),
    );
    let calls = [
        ("keys", is_open(schema.keys(), |_| false)),
        (
            "implies",
            is_open(schema.implies("address: state -> zip"), |own| {
                matches!(own, Implication::Unknown(_))
            }),
        ),
        (
            "find",
            is_open(
                schema.find(&Find::such_that("SELECT 1 FROM address")),
                |own| matches!(own, FindOutcome::Undecided { .. }),
            ),
        ),
        (
            "cover",
            is_open(schema.cover(), |own| !own.undecided.is_empty()),
        ),
        (
            "violate",
            is_open(schema.violate(), |own| !own.undecided.is_empty()),
        ),
        (
            "lint",
            is_open(schema.lint(), |own| !own.undecided.is_empty()),
        ),
        (
            "diff",
            is_open(
                schema.diff_migration("CREATE UNIQUE INDEX one ON address (zip)"),
                |own| own.safe.is_none(),
            ),
        ),
        ("validate", is_open(schema.validate(&data), |_| false)),
        (
            "discover",
            is_open(schema.discover(&data), |own| !own.incomplete.is_empty()),
        ),
        (
            "seed",
            is_open(
                schema.seed(&Seed::new(), Output::Script(&mut Vec::new())),
                |_| false,
            ),
        ),
    ];
    assert!(calls.iter().all(|(_, is_open)| *is_open), "{calls:?}");
}
