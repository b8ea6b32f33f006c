//! `find` gives queries their dialect's meaning, goes beyond what it lists, and reports no false difference.

use serde_json::Value as Json;

use crate::support::fixtures::true_queries;
use crate::support::{Outcome, Sandbox};

pub const SHOP: &str = "CREATE TABLE buyer (id INT PRIMARY KEY, name VARCHAR(20) NOT NULL, boss INT REFERENCES buyer (id));
    CREATE TABLE item (id INT PRIMARY KEY, code VARCHAR(12) NOT NULL, price DECIMAL(6, 2) CHECK (price > 0), weight FLOAT8);
    CREATE TABLE sale (buyer INT NOT NULL REFERENCES buyer (id), item INT NOT NULL REFERENCES item (id),
      sold DATE NOT NULL, paid DATE, PRIMARY KEY (buyer, item));
    CREATE TABLE visit (buyer INT NOT NULL, gate INT NOT NULL);
    CREATE VIEW unpaid AS SELECT buyer, item FROM sale WHERE paid IS NULL;";

/// Queries, a piece of each with what replaces it, and the fewest rows that tell the two apart.
pub const MISTAKES: [(&str, &str, &str, usize); 9] = [
    (
        "SELECT item FROM sale GROUP BY item HAVING count(*) > 7",
        "> 7",
        "> 8",
        17,
    ),
    ("SELECT gate FROM visit", "gate", "DISTINCT gate", 2),
    (
        "SELECT id FROM item WHERE code LIKE 'AB%' AND code LIKE '%BC'",
        "%' AND code LIKE '%",
        "%",
        1,
    ),
    (
        "SELECT sum(price) FROM item HAVING sum(price) >= 700 AND max(price) < 400",
        ">=",
        ">",
        2,
    ),
    ("SELECT max(abs(gate)) FROM visit", "abs", "", 1),
    (
        "SELECT b.name FROM buyer b JOIN unpaid u ON u.buyer = b.id JOIN item i ON i.id = u.item WHERE i.price > 19.99",
        ">",
        ">=",
        3,
    ),
    (
        "WITH r AS (SELECT id, rank() OVER (ORDER BY price) n FROM item WHERE price > 1) SELECT id FROM r WHERE n < 5",
        "5",
        "6",
        5,
    ),
    (
        "SELECT id FROM item UNION SELECT id FROM buyer ORDER BY 1 LIMIT 6",
        "6",
        "7",
        7,
    ),
    (
        "SELECT a.id FROM buyer a JOIN buyer b ON b.boss = a.id GROUP BY a.id HAVING count(*) = 4",
        "= 4",
        "IN (4, 5)",
        5,
    ),
];

fn differ(dialect: &str, flags: &str, first: &str, second: &str) -> Outcome {
    Sandbox::with(SHOP).run_with(
        &format!("find s.sql --dialect {dialect} {flags} --differ"),
        &[first, second],
    )
}

fn size(instance: &Json) -> usize {
    instance
        .as_object()
        .unwrap()
        .values()
        .map(|rows| rows.as_array().unwrap().len())
        .sum()
}

#[test]
fn queries_mean_what_the_engines_take_them_to_mean() {
    for dialect in ["postgres", "mysql"] {
        for query in true_queries(dialect) {
            let run = Sandbox::with(SHOP).run_with(
                &format!("find s.sql --dialect {dialect} --such-that"),
                &[&query],
            );
            assert!(
                run.code == 0 && !run.err.contains("SQLite"),
                "{dialect}: {query}\n{run:?}"
            );
        }
    }
}

#[test]
fn mistakes_are_found_and_shrunk_in_every_dialect() {
    for dialect in ["sqlite", "postgres", "mysql"] {
        for (query, old, new, least) in MISTAKES {
            let report = differ(
                dialect,
                "--format json --timeout 100",
                query,
                &query.replacen(old, new, 1),
            )
            .exits(0)
            .json();
            assert!(
                (least..least + 2).contains(&size(&report["instance"])),
                "{dialect}: {query}\n{report}"
            );
            assert!(
                report["smallest"] == false || size(&report["instance"]) == least,
                "{dialect}: {query}\n{report}"
            );
        }
    }
}

#[test]
fn dates_are_put_at_the_distance_that_is_mentioned() {
    for (dialect, days) in [
        ("sqlite", "julianday(paid) - julianday(sold)"),
        ("postgres", "paid - sold"),
        ("mysql", "datediff(paid, sold)"),
    ] {
        let query = |days_over: &str| {
            format!("SELECT {days} {days_over} 45 FROM sale WHERE sold > '2031-07-09'")
        };
        differ(dialect, "", &query(">"), &query(">=")).exits(0);
    }
}

#[test]
fn only_a_listed_instance_is_called_the_smallest() {
    let (query, old, new, _) = MISTAKES[0];
    let runs = ["--seed 5", "--seed 5", "--seed 6"]
        .map(|seed| differ("postgres", seed, query, &query.replace(old, new)));
    assert_eq!(runs[0].out, runs[1].out);
    assert!(runs.iter().all(
        |run| run.out.contains("found at random has 17 rows") && !run.out.contains("smallest")
    ));
    differ(
        "postgres",
        "--rows 2 --tries 300",
        query,
        &query.replace(old, new),
    )
    .exits(1)
    .says("up to 2 rows a table");
}

#[test]
fn a_tie_and_a_rounding_error_are_no_difference() {
    let cheapest = "SELECT id FROM item ORDER BY price LIMIT 1";
    let reversed =
        "SELECT id FROM (SELECT * FROM item ORDER BY id DESC LIMIT 999) i ORDER BY price LIMIT 1";
    for dialect in ["sqlite", "postgres", "mysql"] {
        differ(dialect, "--rows 2 --tries 200", cheapest, reversed)
            .exits(1)
            .says("depends on the order of rows");
        let products = [
            "SELECT weight * 0.1 * 3 FROM item",
            "SELECT weight * 0.3 FROM item",
        ];
        differ(dialect, "--rows 1 --tries 200", products[0], products[1])
            .exits(1)
            .says("only by rounding");
    }
}

#[test]
fn what_has_no_meaning_here_is_refused_or_left_to_sqlite() {
    let find = |flags: &str, query| {
        Sandbox::with(SHOP).run_with(
            &format!("find s.sql --dialect postgres {flags} --such-that"),
            &[query],
        )
    };
    find("", "SELECT stddev(price) FROM item")
        .exits(2)
        .says("stddev() is not supported")
        .says("--on");
    find("", "SELECT prise FROM item")
        .exits(2)
        .says("did you mean `price`?");
    find("", "SELECT julianday(sold) FROM sale")
        .exits(0)
        .says("run as SQLite's");
    let ignores_case = "SELECT 1 WHERE 'a' LIKE 'A'";
    find("--tries 10", ignores_case).exits(1);
    find("--query-dialect sqlite", ignores_case).exits(0);
}

#[test]
fn an_instance_on_which_a_query_never_ends_does_not_hold_up_the_others() {
    let query = |most: &str| {
        format!(
            "WITH RECURSIVE up (id, n) AS (SELECT id, 0 FROM buyer UNION SELECT b.boss, n + 1 FROM buyer b JOIN up ON up.id = b.id)
             SELECT 1 FROM up GROUP BY 'all' || '' HAVING max(n) > {most}"
        )
    };
    for dialect in ["sqlite", "postgres"] {
        differ(dialect, "--timeout 100", &query("2"), &query("3")).exits(0);
    }
}
