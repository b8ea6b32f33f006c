//! `find`, on the library schema.

use crate::support::Sandbox;

fn library() -> Sandbox {
    Sandbox::with(include_str!("../../schemas/library.sql"))
}

fn size(instance: &serde_json::Value) -> usize {
    instance
        .as_object()
        .unwrap()
        .values()
        .map(|rows| rows.as_array().unwrap().len())
        .sum()
}

#[test]
fn classic_mistakes_are_separated_at_the_least_size() {
    for (first, second, least) in [
        (
            "SELECT id FROM member WHERE id NOT IN (SELECT sponsor FROM member)",
            "SELECT id FROM member m WHERE NOT EXISTS (SELECT 1 FROM member s WHERE s.sponsor = m.id)",
            1,
        ),
        (
            "SELECT count(*) FROM loan",
            "SELECT count(returned) FROM loan",
            3,
        ),
        (
            "SELECT b.id FROM book b JOIN loan l ON l.book = b.id",
            "SELECT b.id FROM book b LEFT JOIN loan l ON l.book = b.id",
            1,
        ),
        (
            "SELECT b.id FROM book b LEFT JOIN loan l ON l.book = b.id AND l.lent > '2020-05-01'",
            "SELECT b.id FROM book b LEFT JOIN loan l ON l.book = b.id WHERE l.lent > '2020-05-01'",
            1,
        ),
        (
            "SELECT id FROM book WHERE price > 10",
            "SELECT id FROM book WHERE price >= 10",
            1,
        ),
        (
            "SELECT sum(price) FROM book WHERE id IN (SELECT book FROM loan)",
            "SELECT sum(price) FROM book JOIN loan ON loan.book = book.id",
            4,
        ),
        (
            "SELECT a.id, a.price FROM book a, book b",
            "SELECT a.id, b.price FROM book a, book b",
            2,
        ),
        ("SELECT member FROM loan", "SELECT book FROM loan", 3),
        (
            "SELECT min(id) FROM member WHERE sponsor IS NULL",
            "SELECT min(id) FROM member WHERE sponsor IS NULL AND id = (SELECT max(id) FROM member)",
            2,
        ),
    ] {
        let report = library()
            .run_with("find s.sql --format json --differ", &[first, second])
            .exits(0)
            .json();
        assert_eq!(size(&report["instance"]), least, "{first}");
        assert_ne!(report["results"][0]["rows"], report["results"][1]["rows"]);
    }
}

#[test]
fn a_redundant_join_gives_none_within_the_scope() {
    let queries = [
        "SELECT l.* FROM loan l JOIN book b ON b.id = l.book",
        "SELECT * FROM loan",
    ];
    let run = library()
        .run_with("find s.sql --rows 2 --differ", &queries)
        .exits(1)
        .says("None within this scope")
        .says("0 to 2 rows in loan");
    assert!(!run.out.contains("equivalent"));
}

#[test]
fn using_compares_the_columns_that_it_names() {
    let sandbox = Sandbox::with(
        "CREATE TABLE p (p INT PRIMARY KEY, n INT NOT NULL);
         CREATE TABLE c (c INT PRIMARY KEY, p INT NOT NULL REFERENCES p, n INT NOT NULL, a INT, b INT, d INT, e INT);",
    );
    let differ = |list: &str| {
        let joined = format!("SELECT c.* FROM c JOIN p USING ({list})");
        sandbox.run_with(
            "find s.sql --format jsonl --differ",
            &[&joined, "SELECT * FROM c"],
        )
    };
    differ("p").exits(1);
    assert_eq!(size(&differ("p, n").exits(0).json()), 2);
}

#[test]
fn constants_and_patterns_join_the_scope() {
    let sandbox = library();
    sandbox.write(
        "q.sql",
        "-- dear books\nSELECT * FROM book WHERE price BETWEEN 99.5 AND 99.9;\n",
    );
    assert_eq!(
        size(
            &sandbox
                .run("find s.sql --such-that @q.sql --format jsonl")
                .exits(0)
                .json()
        ),
        1
    );
    sandbox
        .run_with(
            "find s.sql --sqlite out --such-that",
            &["SELECT 1 FROM member WHERE email LIKE '%@example.org'"],
        )
        .exits(0);
    sandbox.run("validate s.sql out/000001.db").exits(0);
}

#[test]
fn rows_that_look_alike_can_differ_in_a_column_that_is_not_read() {
    let sandbox = Sandbox::with("CREATE TABLE t (a INT NOT NULL, b INT NOT NULL);");
    assert_eq!(
        size(
            &sandbox
                .run_with(
                    "find s.sql --format jsonl --differ",
                    &["SELECT a FROM t", "SELECT DISTINCT a FROM t"]
                )
                .exits(0)
                .json()
        ),
        2
    );
}

#[test]
fn some_shard_finds_the_smallest() {
    let query = "SELECT 1 FROM loan GROUP BY book HAVING count(*) > 1";
    let runs = (1..=3).map(|shard| {
        library().run_with(
            &format!("find s.sql --format jsonl --shard {shard}/3 --such-that"),
            &[query],
        )
    });
    assert_eq!(
        runs.flat_map(|run| run.json_lines())
            .map(|instance| size(&instance))
            .min(),
        Some(4)
    );
}

#[test]
fn queries_can_only_read_and_always_end() {
    let sandbox = library();
    for query in [
        "DELETE FROM book",
        "ATTACH 'x.db' AS x",
        "VACUUM INTO 'x.db'",
        "PRAGMA user_version = 1",
        "SELECT 1; DROP TABLE book",
        "SELECT load_extension('x')",
    ] {
        sandbox
            .run_with("find s.sql --such-that", &[query])
            .exits(2);
    }
    assert_eq!(sandbox.files(""), ["s.sql"]);
    sandbox
        .run_with("find s.sql --such-that", &["SELECT \"prise\" FROM book"])
        .exits(2)
        .says("did you mean `price`?");
    let endless = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT 1 FROM n WHERE i < 0";
    sandbox
        .run_with("find s.sql --timeout 0.3 --such-that", &[endless])
        .exits(3)
        .says("time limit");
}

const ORDERS: &str = "CREATE TABLE o (id serial PRIMARY KEY, total int NOT NULL, state text NOT NULL, meta jsonb NOT NULL, at timestamptz NOT NULL);";

/// The report on two conditions.
fn differing(dialect: &str, schema: &str, conditions: [&str; 2]) -> serde_json::Value {
    let [first, second] = conditions.map(|own| format!("SELECT id FROM o WHERE {own}"));
    let words = format!("find s.sql --dialect {dialect} --format json --differ");
    Sandbox::with(schema)
        .run_with(&words, &[&first, &second])
        .json()
}

#[test]
fn json_gets_the_keys_and_values_that_the_queries_name() {
    let both = "meta->'to'->>'city' = 'Oslo' AND meta->>'by' = 'sea'";
    let report = differing("postgres", ORDERS, [both, "false"]);
    let meta: serde_json::Value = report["instance"]["o"][0]["meta"]
        .as_str()
        .unwrap()
        .parse()
        .unwrap();
    assert!(
        meta["to"]["city"] == "Oslo" && meta["by"] == "sea",
        "{meta}"
    );
    let schema = "CREATE TABLE o (id INTEGER PRIMARY KEY, meta TEXT NOT NULL)";
    let report = differing(
        "sqlite",
        schema,
        [
            "json_extract(meta, '$.n') > 5",
            "json_extract(meta, '$.n') >= 5",
        ],
    );
    assert_eq!(report["instance"]["o"][0]["meta"], r#"{"n":5}"#);
}

#[test]
fn times_near_the_current_one_are_tried() {
    let report = differing(
        "postgres",
        ORDERS,
        [
            "at > now() - interval '7 days'",
            "at::date > current_date - 7",
        ],
    );
    assert_eq!(report["found"], true);
}

#[test]
fn parameters_are_searched_for_and_reported() {
    let schema =
        "CREATE TABLE o (id int PRIMARY KEY, total int NOT NULL, state varchar(9) NOT NULL)";
    for (dialect, form, name) in [
        ("postgres", "$1", "$1"),
        ("sqlite", "?", "$1"),
        ("mysql", "%s", "$1"),
        ("postgres", ":least", ":least"),
    ] {
        let report = differing(
            dialect,
            schema,
            [&format!("total>{form}"), &format!("total>={form}")],
        );
        assert_eq!(
            report["parameters"][name],
            report["instance"]["o"][0]["total"].to_string(),
            "{form}"
        );
    }
    let report = differing(
        "postgres",
        schema,
        ["state = $1", "state = $1 AND state <> 'lost'"],
    );
    assert_eq!(report["parameters"]["$1"], "'lost'");
    let report = differing(
        "postgres",
        schema,
        ["state = $1", "$1 IS NULL OR state = $1"],
    );
    assert_eq!(report["parameters"]["$1"], "CAST(NULL AS text)");
    let report = differing("postgres", schema, ["total = $1 AND $1 > 0", "false"]);
    assert_eq!(report["parameters"]["$1"], "CAST(1 AS integer)");
    let report = differing("postgres", schema, ["total IN %s", "false"]);
    assert_eq!(report["parameters"]["$1"], "(1)");
    let exact = "CREATE TABLE o (id int PRIMARY KEY, p numeric NOT NULL CHECK (p IN (1, 2)))";
    assert_eq!(
        differing(
            "postgres",
            exact,
            ["p = $1 AND p / 2 > 0", "p = $1 AND $1 / 2 > 0"]
        )["found"],
        false
    );
    assert_eq!(
        differing(
            "postgres",
            ORDERS,
            ["at >= $1 AND at < $1 + interval '1 day'", "false"]
        )["found"],
        true
    );
    let report = differing("postgres", schema, ["total > $1", "NOT total <= $1"]);
    assert!(report["found"] == false && report["complete"] == true);
}

#[test]
fn arrays_and_contained_documents_are_made() {
    let text = "CREATE TABLE o (id INTEGER PRIMARY KEY, meta TEXT NOT NULL)";
    for (dialect, schema, condition) in [
        ("postgres", ORDERS, "meta->'tags'->>1 = 'red'"),
        ("postgres", ORDERS, "jsonb_array_length(meta->'tags') > 3"),
        (
            "postgres",
            ORDERS,
            r#"meta @> '{"a": 7}' AND meta->>'b' = 'x'"#,
        ),
        (
            "postgres",
            ORDERS,
            "meta ?| array['a', 'b'] AND NOT meta ?& array['a', 'b']",
        ),
        (
            "postgres",
            ORDERS,
            r#"meta->'t' @> '["x"]' AND meta->'t'->>0 <> 'x'"#,
        ),
        ("postgres", ORDERS, "meta @> $1 AND meta <> '{}'"),
        (
            "sqlite",
            text,
            "json_extract(meta, '$.to[0].city') = 'Oslo'",
        ),
        (
            "sqlite",
            text,
            "EXISTS (SELECT 1 FROM json_each(o.meta, '$.tags') WHERE value = 'red')",
        ),
    ] {
        assert_eq!(
            differing(dialect, schema, [condition, "false"])["found"],
            true,
            "{condition}"
        );
    }
}

#[test]
fn recent_times_are_also_tried_as_text_and_as_seconds() {
    let schema =
        "CREATE TABLE o (id INTEGER PRIMARY KEY, made TEXT NOT NULL, seen INTEGER NOT NULL)";
    for conditions in [
        [
            "made > datetime('now', '-7 days')",
            "made > datetime('now', '-8 days')",
        ],
        [
            "made > datetime('now', '-5 minutes')",
            "made > datetime('now', '-10 minutes')",
        ],
        [
            "seen > unixepoch('now', '-7 days')",
            "seen > unixepoch('now', '-8 days')",
        ],
        [
            "seen > strftime('%s', 'now') - 3600",
            "seen > strftime('%s', 'now') - 7200",
        ],
    ] {
        assert_eq!(
            differing("sqlite", schema, conditions)["found"],
            true,
            "{conditions:?}"
        );
    }
}

#[test]
fn an_answer_names_what_it_takes_for_granted() {
    let sandbox = Sandbox::with("CREATE TABLE o (id int PRIMARY KEY, j json, s text)");
    let find = |flags: &str, condition: &str| {
        let query = format!("SELECT id FROM o WHERE {condition}");
        sandbox.run_with(
            &format!("find s.sql --tries 9 {flags} --such-that"),
            &[&query],
        )
    };
    find("--dialect postgres", "j = '1'").says("PostgreSQL would not take");
    find("--dialect mysql", "j->>'$.a' = 'x'").says("MariaDB has neither");
    find("--dialect sqlite", "s > datetime('now')").says("reads the clock");
    find(
        "--dialect postgres --values s='2024/01/05'",
        "s::date = '2024-01-05'",
    )
    .says("fdenum cannot work out");
}

#[test]
fn results_may_change_with_the_clock_as_long_as_they_still_differ() {
    let sandbox = Sandbox::with(ORDERS);
    sandbox
        .run_with(
            "find s.sql --differ",
            &["SELECT now() - at FROM o", "SELECT at - now() FROM o"],
        )
        .exits(0)
        .says(":00 UTC");
}

#[test]
fn a_number_between_two_close_bounds_is_tried() {
    let schema = "CREATE TABLE o (id int PRIMARY KEY, rate float8 NOT NULL)";
    assert_eq!(
        differing("postgres", schema, ["rate > 0.31 AND rate < 0.32", "false"])["found"],
        true
    );
}

#[test]
fn advice_is_given_only_where_it_would_help() {
    let sandbox = Sandbox::with(ORDERS);
    sandbox
        .run("find s.sql --differ a.sql b.sql")
        .exits(2)
        .says("@a.sql");
    for (query, helps) in [
        (
            "SELECT to_tsvector(state) FROM o",
            cfg!(feature = "postgres"),
        ),
        ("SELECT random() FROM o", false),
        ("SELECT id FROM o WHERE", false),
        ("DELETE FROM o", false),
        ("SELECT id FROM o WHERE id = {id}", false),
        ("SELECT id FROM o WHERE at > 'yesterdy'", false),
    ] {
        let outcome = sandbox
            .run_with("find s.sql --such-that", &[query])
            .exits(2);
        assert_eq!(
            outcome.err.contains("--on"),
            helps,
            "{query}: {}",
            outcome.err
        );
    }
}
