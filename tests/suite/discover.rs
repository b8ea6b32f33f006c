//! `discover`: every minimal FD against a brute force, and what the default answer has and lacks.

use std::collections::{BTreeSet, HashSet};

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde_json::Value as Json;

use crate::support::{Sandbox, seeds};

pub fn csv(header: &str, rows: impl IntoIterator<Item = String>) -> String {
    rows.into_iter()
        .fold(format!("{header}\n"), |text, row| text + &row + "\n")
}

/// The text of each constraint, with the rows that break it if there are any.
fn found(sandbox: &Sandbox, words: &str) -> Vec<String> {
    let report = sandbox
        .run(&format!("discover {words} --format json"))
        .json();
    let text = |own: &Json| {
        let text = own["text"].as_str().unwrap().replace("ALTER TABLE ", "");
        if own["broken"] == 0 {
            text
        } else {
            format!("{text} but {}", own["broken"])
        }
    };
    let all = report["constraints"].as_array().unwrap().iter();
    all.filter(|own| own["kind"] != "not_null")
        .map(text)
        .collect()
}

fn classes(rows: &[Vec<u32>], columns: &[usize]) -> usize {
    let projected = rows
        .iter()
        .map(|row| Vec::from_iter(columns.iter().map(|&own| row[own])));
    projected.collect::<HashSet<_>>().len()
}

/// Among these columns.
fn minimal_by_brute_force(rows: &[Vec<u32>], columns: &[usize]) -> BTreeSet<(Vec<usize>, usize)> {
    let holds =
        |left: &[usize], right| classes(rows, left) == classes(rows, &[left, &[right]].concat());
    let mut found = BTreeSet::new();
    for mask in 0..1u32 << columns.len() {
        let left: Vec<usize> = (0..columns.len())
            .filter(|bit| mask >> bit & 1 == 1)
            .map(|bit| columns[bit])
            .collect();
        for &right in columns.iter().filter(|own| !left.contains(own)) {
            let is_needed = |position: usize| {
                !holds(&[&left[..position], &left[position + 1..]].concat(), right)
            };
            if holds(&left, right) && (0..left.len()).all(is_needed) {
                found.insert((left.clone(), right));
            }
        }
    }
    found
}

#[test]
fn all_gives_the_minimal_fds_of_a_brute_force() {
    for seed in seeds(60) {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        // Constant columns make a table wide without making it hard.
        let width = [7, 7, 70, 300][seed as usize % 4];
        let columns: Vec<usize> = (0..7).map(|own| own * (width / 7)).collect();
        let sizes = [0; 7].map(|_| rng.random_range(2..9));
        let mut rows = vec![vec![0; width]; [0, 1, 4, 30, 300][rng.random_range(0..5)]];
        for row in &mut rows {
            for (&column, size) in columns.iter().zip(sizes) {
                row[column] = rng.random_range(0..size);
            }
            row[columns[3]] = (row[columns[0]] + row[columns[6]]) % 3;
        }
        let mut wanted = minimal_by_brute_force(&rows, &columns);
        wanted.extend(
            (0..width)
                .filter(|own| !columns.contains(own))
                .map(|own| (Vec::new(), own)),
        );
        let line = |cells: Vec<String>| cells.join(",");
        let header = line((0..width).map(|own| format!("c{own}")).collect());
        let sandbox = Sandbox::new();
        sandbox.write(
            "t.csv",
            csv(
                &header,
                rows.iter()
                    .map(|row| line(row.iter().map(u32::to_string).collect())),
            ),
        );
        let number = |name: &Json| name.as_str().unwrap()[1..].parse::<usize>().unwrap();
        let lines = sandbox
            .run("discover t.csv --all --format jsonl")
            .json_lines();
        let given = lines.iter().map(|own| {
            (
                own["left"].as_array().unwrap().iter().map(number).collect(),
                number(&own["right"]),
            )
        });
        assert_eq!(given.collect::<BTreeSet<_>>(), wanted, "seed {seed}");
        assert_eq!(lines.len(), wanted.len());
    }
}

#[test]
fn all_compares_values_as_the_schema_does() {
    let sandbox = Sandbox::with("CREATE TABLE t (a text COLLATE NOCASE, b real)");
    sandbox.write("t.csv", "a,b\nx,1\nX,1.0\ny,2\n");
    assert_eq!(
        sandbox.run("discover s.sql t.csv --all").out,
        "-- fd: t: b -> a\n-- fd: t: a -> b\n"
    );
    sandbox.write("t.csv", "a,b\nx,1\nx,1.0\n");
    assert_eq!(sandbox.run("discover t.csv --all").out, "-- fd: t: -> a\n");
    assert_eq!(
        sandbox.run("discover t.csv --all --format json").json()["constraints"][0]["determines"][0],
        "a"
    );
}

/// A shop whose data has a mistake of each sort.
pub fn shop(sandbox: &Sandbox) {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let customer = |id: u32| {
        let zip = rng.random_range(0..40);
        let city = if id == 77 { 99 } else { zip / 2 };
        let email = if id == 300 { 5 } else { id };
        format!(
            "{id},u{email}@example.org,0{zip:03},City {city},S{},{}.50,2024-01-{:02} 10:00:00",
            zip / 2 % 15,
            rng.random_range(0..900),
            1 + id % 28
        )
    };
    sandbox.write(
        "customers.csv",
        csv(
            "id,email,zip,city,region,credit,seen_at",
            (1..=600).map(customer),
        ),
    );
    let order = |id: u32| {
        let status = if id == 9 {
            "Paid"
        } else {
            ["new", "paid", "it's lost"][rng.random_range(0..3)]
        };
        format!(
            "{id},{},{status},{}",
            if id == 50 {
                999
            } else {
                rng.random_range(1..=600)
            },
            rng.random_range(1..=20)
        )
    };
    sandbox.write(
        "orders.csv",
        csv("order_id,customer_id,status,quantity", (1..=500).map(order)),
    );
    let lines = (1..=500).flat_map(|order| (1..=1 + order % 3).map(move |line| (order, line)));
    sandbox.write(
        "items.csv",
        csv(
            "order_id,line_no",
            lines.clone().map(|(order, line)| format!("{order},{line}")),
        ),
    );
    let returned = lines
        .step_by(2)
        .zip(1..)
        .map(|((order, line), id)| format!("{id},{order},{line}"));
    sandbox.write("returns.csv", csv("id,order_id,line_no", returned));
}

#[test]
fn the_default_answer_has_what_matters_and_nothing_twice() {
    let sandbox = Sandbox::new();
    shop(&sandbox);
    assert_eq!(
        found(&sandbox, "."),
        [
            "items ADD PRIMARY KEY (order_id, line_no);",
            "customers ADD PRIMARY KEY (id);",
            "returns ADD PRIMARY KEY (id);",
            "orders ADD PRIMARY KEY (order_id);",
            "returns ADD UNIQUE (order_id, line_no);",
            "items ADD FOREIGN KEY (order_id) REFERENCES orders (order_id);",
            "returns ADD FOREIGN KEY (order_id, line_no) REFERENCES items (order_id, line_no);",
            "-- fd: customers: city -> region",
            "-- fd: customers: zip -> region",
            "customers ADD UNIQUE (email); but 1",
            "orders ADD FOREIGN KEY (customer_id) REFERENCES customers (id); but 1",
            "-- fd: customers: zip -> city but 1",
            "orders ADD CHECK (status IN ('it''s lost', 'new', 'paid')); but 1",
        ]
    );
    assert!(
        found(&sandbox, ". --tolerance 0")
            .iter()
            .all(|own| !own.contains(" but "))
    );
    sandbox
        .run("discover .")
        .says("at line 78 (id = 77, zip = ");
}

#[test]
fn what_is_found_goes_into_the_other_commands() {
    let sandbox = Sandbox::new();
    shop(&sandbox);
    for dialect in ["postgres", "mysql", "sqlite"] {
        sandbox.write(
            "found.sql",
            sandbox
                .run(&format!("discover . --dialect {dialect}"))
                .exits(0)
                .out,
        );
        let outcome = sandbox.run("validate found.sql .").exits(0);
        assert_eq!(outcome.err, "");
        assert!(
            found(&sandbox, "found.sql .")
                .iter()
                .all(|own| own.contains(" but ")),
            "{dialect}"
        );
    }
    let database = sandbox.database("app.db");
    database
        .execute_batch(
            "CREATE TABLE teams (id integer, name text); CREATE TABLE people (id integer, team_id integer, role text);
            INSERT INTO teams VALUES (1, 'a'), (2, 'b');
            WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 90)
            INSERT INTO people SELECT i, 1 + i % 2, iif(i % 3, 'member', 'lead') FROM n;",
        )
        .unwrap();
    sandbox.write("more.sql", sandbox.run("discover app.db").exits(0).out);
    sandbox.run("validate app.db more.sql").exits(0);
    sandbox
        .run("discover app.db more.sql")
        .exits(1)
        .says("nothing was found");
    sandbox
        .run("lint app.db more.sql")
        .says("0 errors, 0 warnings");
    sandbox
        .run("seed app.db more.sql --rows 30 --into app.db")
        .exits(0);
    sandbox
        .run("validate app.db more.sql")
        .exits(0)
        .says("1 foreign key");
}

#[test]
fn accidents_are_left_out() {
    let sandbox = Sandbox::new();
    let person = |id: u32| format!("{id},Name {id},{},Town {id},{}", 20 + 3 * id, 1 + id % 5);
    sandbox.write(
        "people.csv",
        csv("id,name,age,town,children", (1..=12).map(person)),
    );
    let item = |id: u32| format!("{id},{},{}", 1 + id * 7 % 12, 1 + id * id % 7);
    sandbox.write(
        "items.csv",
        csv("id,quantity,shelf_id", (1..=200).map(item)),
    );
    sandbox.write("one.csv", "id,person_id\n1,1\n");
    sandbox.write("none.csv", "id,person_id\n");
    assert_eq!(
        found(&sandbox, "."),
        [
            "items ADD PRIMARY KEY (id);",
            "people ADD PRIMARY KEY (id);"
        ]
    );
}

#[test]
fn rows_that_repeat_one_customer_are_one_observation() {
    let sandbox = Sandbox::new();
    let order = |id: u32| {
        let customer = id * 7 % 20;
        format!(
            "{id},{customer},Name {customer},City {},{}",
            customer % 18,
            customer % 18 % 11 + 30
        )
    };
    sandbox.write(
        "orders.csv",
        csv("id,customer_id,name,city,age", (1..=1000).map(order)),
    );
    assert_eq!(
        found(&sandbox, ".")[1..],
        ["-- fd: orders: customer_id -> name, city, age"]
    );
}

#[test]
fn an_fd_may_leave_out_null() {
    let sandbox = Sandbox::new();
    let row = |id: u32| {
        if id.is_multiple_of(3) {
            format!(",Town {id}")
        } else {
            format!("z{},Town {}", id % 40, id % 20)
        }
    };
    sandbox.write("t.csv", csv("zip,city", (0..400).map(row)));
    assert_eq!(
        found(&sandbox, "t.csv"),
        ["-- fd: t: zip -> city where zip IS NOT NULL"]
    );
}

#[test]
fn a_type_keeps_different_texts_apart() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "t.csv",
        "a;b;c;d;e;f\n1;1.5;007;t;2024-01-01 10:00:00;x\n2;1.50;7;true;2024-01-01T10:00:00;x \n",
    );
    let sql = sandbox.run("discover t.csv --dialect postgres").out;
    assert!(
        sql.contains("a BIGINT,\n  b TEXT,\n  c TEXT,\n  d TEXT,\n  e TEXT"),
        "{sql}"
    );
    sandbox
        .run("discover t.csv --dialect mysql")
        .says("f LONGBLOB");
}

#[test]
fn a_header_is_found_below_a_title_and_its_names_are_checked() {
    let sandbox = Sandbox::new();
    for top in ["Report, May", "Report\nMade on,2024-01-01"] {
        sandbox.write(
            "t.csv",
            format!("{top}\n\nid,\"unit\nprice\"\n1,2\n2,2\n3,2\n"),
        );
        sandbox
            .run("discover t.csv")
            .says("is taken as the header")
            .says("  id INTEGER NOT NULL,\n  \"unit price\" INTEGER");
    }
    sandbox.write("t.csv", "id,xmin\n1,2\n");
    sandbox
        .run("discover t.csv --dialect postgres")
        .exits(2)
        .says("`xmin` is one that PostgreSQL does not take");
}

#[test]
fn names_and_values_stay_text() {
    let sandbox = Sandbox::new();
    let row = |id: u32| {
        format!(
            "{id},\"{}\"",
            if id == 3 {
                "\n-- fd: x -> y\x1b"
            } else {
                ["');--", "`"][id as usize % 2]
            }
        )
    };
    sandbox.write("fd: x.csv", csv("id,\"sel\"\"ect\"", (1..=200).map(row)));
    for dialect in ["postgres", "mysql", "sqlite"] {
        let sql = sandbox
            .run(&format!("discover . --dialect {dialect}"))
            .says("Nearly")
            .out;
        assert!(!sql.contains('\x1b'));
        sandbox.write("found.sql", sql);
        sandbox.run("validate found.sql .").exits(0);
    }
    sandbox.write("twice.csv", "a,A\n1,2\n");
    sandbox
        .run("discover twice.csv")
        .exits(2)
        .says("twice.csv: in the header, the name `A` occurs twice");
    sandbox.write("short.csv", "a,b\n1,2\n3,4\n5\n");
    sandbox
        .run("discover short.csv")
        .exits(2)
        .says("short.csv:4: this row has 1 field");
}

#[test]
fn what_holds_in_only_one_reading_of_a_file_is_left_out() {
    let sandbox = Sandbox::new();
    let row = |id: u32| format!("\"k{id}\",\"{}\"", ["a", "b", ""][id as usize % 3]);
    sandbox.write("t.csv", csv("\"code\",\"grade\"", (0..90).map(row)));
    sandbox.write(
        "found.sql",
        sandbox
            .run("discover t.csv")
            .says("only one way to read the data")
            .out,
    );
    sandbox.run("validate found.sql t.csv").exits(0);
}

#[test]
fn a_limit_says_which_tables_are_complete() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "large.csv",
        csv("id,n", (0..100_000).map(|id| format!("{id},1"))),
    );
    sandbox.write("small.csv", "id,n\n1,1\n2,1\n");
    for more in ["", "--all"] {
        let outcome = sandbox
            .run(&format!("discover . --memory 1 {more}"))
            .exits(3);
        assert!(
            outcome
                .out
                .contains("nothing is said of large. Complete tables: small")
        );
        assert!(!outcome.out.contains("TABLE large") && !outcome.out.contains("fd: large"));
        let outcome = sandbox
            .run(&format!("discover . --timeout 0 --format json {more}"))
            .exits(3);
        assert_eq!(outcome.json()["incomplete"][1]["table"], "small");
    }
}
