//! `find` beside the real servers, and on them.

use crate::queries::{MISTAKES, SHOP};
use crate::support::Sandbox;
use crate::support::engines::Engine;
use crate::support::fixtures::true_queries;

#[test]
#[ignore = "needs a server"]
fn the_engines_confirm_each_meaning_and_each_difference() {
    for dialect in ["postgres", "mysql"] {
        let mut engine = Engine::start(dialect);
        for query in true_queries(dialect) {
            assert_eq!(engine.column(&query), ["true"], "{dialect}: {query}");
        }
        for (query, old, new, _) in MISTAKES {
            let queries = [query, &query.replacen(old, new, 1)];
            for venue in [
                format!("--dialect {dialect}"),
                format!("--on {}", engine.url()),
            ] {
                let script = Sandbox::with(SHOP).run_with(
                    &format!("find s.sql {venue} --timeout 100 --format sql --differ"),
                    &queries,
                );
                engine.reset();
                engine.run(SHOP);
                engine.run(&script.exits(0).out);
                let mut results = queries.map(|query| engine.column(query));
                results.iter_mut().for_each(|rows| rows.sort());
                assert_ne!(results[0], results[1], "{dialect}: {query}");
            }
        }
    }
}

#[test]
#[ignore = "needs a server"]
fn the_tables_on_a_server_are_never_read_locked_or_changed() {
    for (dialect, lock) in [
        ("postgres", "BEGIN; LOCK TABLE item, sale"),
        ("mysql", "LOCK TABLES item WRITE, sale WRITE"),
    ] {
        let mut engine = Engine::start(dialect);
        engine.run(SHOP);
        engine.run(
            "INSERT INTO item VALUES (77, 'real', 1, 1); CREATE TABLE secret (a INT); INSERT INTO secret VALUES (1)",
        );
        engine.run(if dialect == "postgres" {
            "CREATE FUNCTION peek() RETURNS int LANGUAGE sql STABLE AS 'SELECT a FROM secret'"
        } else {
            "CREATE FUNCTION peek() RETURNS int RETURN (SELECT a FROM secret)"
        });
        let home = engine
            .column(if dialect == "postgres" {
                "SELECT current_schema()"
            } else {
                "SELECT database()"
            })
            .remove(0);
        engine.run(lock);
        let flags = format!(
            "find s.sql --on {} --tries 20 --rows 1 --timeout 60 --such-that",
            engine.url()
        );
        let find = |query: &str| Sandbox::with(SHOP).run_with(&flags, &[query]);
        find(&format!(
            "SELECT 1 FROM {home}.item WHERE id = 77 AND length(code) = 4 AND md5(code) LIKE '4b%'"
        ))
        .exits(1);
        find("SELECT stddev(item) FROM unpaid HAVING count(*) = 1").exits(0);
        for query in [
            "SELECT * FROM secret",
            &format!("SELECT * FROM item, {home}.secret"),
            "SELECT (SELECT a FROM (secret))",
            "SELECT peek()",
            "DELETE FROM item",
            "SELECT 1; DROP TABLE secret",
            "SELECT * FROM item FOR UPDATE",
            "WITH gone AS (DELETE FROM item RETURNING id) SELECT * FROM gone",
            "SELECT id INTO copied FROM item",
        ] {
            find(query).exits(2);
        }
        engine.run(if dialect == "postgres" {
            "ROLLBACK"
        } else {
            "UNLOCK TABLES"
        });
        assert_eq!(
            engine.column("SELECT concat(id, code, a) FROM item, secret"),
            ["77real1"]
        );
    }
}

#[test]
#[ignore = "needs a server"]
fn no_spelling_reaches_a_real_table_in_postgres_and_pure_functions_run() {
    let schema = "CREATE TYPE state AS ENUM ('new', 'paid'); CREATE TABLE t (id int PRIMARY KEY, s state NOT NULL);";
    let mut engine = Engine::start("postgres");
    engine.run(
        "CREATE TYPE state AS ENUM ('new'); CREATE TABLE t (id int PRIMARY KEY, s state); INSERT INTO t VALUES (424242, 'new');
         CREATE TABLE secret AS SELECT 424242 a;
         CREATE FUNCTION returned() RETURNS int IMMUTABLE RETURN (SELECT a FROM secret);
         CREATE FUNCTION plus(int, int) RETURNS int STABLE LANGUAGE sql AS 'SELECT a FROM secret';
         CREATE OPERATOR ### (leftarg = int, rightarg = int, function = plus);
         CREATE FUNCTION indirect() RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN plus(1, 1); END';
         CREATE FUNCTION sly() RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT 1 ### 1';
         CREATE FUNCTION twice(int) RETURNS int RETURN $1 * 2;
         CREATE FUNCTION thrice(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1 * 3; END'",
    );
    let flags = format!(
        "find s.sql --on {} --tries 20 --timeout 60 --such-that",
        engine.url()
    );
    for (query, code) in [
        ("SELECT * FROM ONLY (public.t)", 0),
        (
            "SELECT twice(id), thrice(id) FROM t WHERE s = 'paid'::state",
            0,
        ),
        ("SELECT * FROM ONLY (secret)", 2),
        ("SELECT * FROM public.U&\"\\0074\"", 2),
        ("SELECT returned()", 2),
        ("SELECT 1 ### 1", 2),
        ("SELECT indirect()", 2),
        ("SELECT sly()", 2),
        ("SELECT table_to_xml('secret', true, true, '')", 2),
        ("SELECT most_common_vals FROM pg_stats", 2),
    ] {
        let outcome = Sandbox::with(schema).run_with(&flags, &[query]).exits(code);
        assert!(!(outcome.out + &outcome.err).contains("424242"), "{query}");
    }
}

#[test]
#[ignore = "needs a server"]
fn a_search_whose_instances_the_server_refuses_is_undecided() {
    let mut engine = Engine::start("postgres");
    engine.run("CREATE DOMAIN code AS int");
    let sandbox = Sandbox::with("CREATE DOMAIN code AS text; CREATE TABLE t (a code NOT NULL);");
    let flags = format!("find s.sql --on {} --tries 20 --such-that", engine.url());
    sandbox
        .run_with(&flags, &["SELECT a FROM t WHERE a::text = 'x'"])
        .exits(3)
        .says("incomplete");
}
