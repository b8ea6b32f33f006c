//! The engines take what `discover` writes, and it reads their rows.

use std::fs;

use crate::discover::{csv, shop};
use crate::support::Sandbox;
use crate::support::engines::Engine;

/// The rows of a CSV file without quotes, as texts for the engine to read.
fn insert(engine: &mut Engine, sandbox: &Sandbox, table: &str) {
    let text = fs::read_to_string(sandbox.path(&format!("{table}.csv"))).unwrap();
    let row = |line: &str| format!("('{}')", line.replace('\'', "''").replace(',', "', '"));
    let rows: Vec<String> = text.lines().skip(1).map(row).collect();
    engine.run(&format!("INSERT INTO {table} VALUES {}", rows.join(", ")));
}

fn loads_the_files_and_is_read_back(dialect: &'static str) {
    let (mut engine, sandbox) = (Engine::start(dialect), Sandbox::new());
    shop(&sandbox);
    let row = |id: u32| {
        format!(
            "k{id},{},1.{id}e-5,2024-02-29,2024-01-01T10:00:00Z,t,00000000-0000-0000-0000-{id:012}",
            ["a", "A"][id as usize % 2]
        )
    };
    sandbox.write(
        "kinds.csv",
        csv(
            "code,letter,ratio,day,sent,flag,token",
            (101..=199).step_by(2).map(row),
        ),
    );
    engine.reset();
    engine.run(&sandbox.run(&format!("discover . --dialect {dialect}")).out);
    for table in ["customers", "orders", "items", "returns", "kinds"] {
        insert(&mut engine, &sandbox, table);
    }
    engine.run("CREATE TABLE bare AS SELECT id, order_id FROM returns; ALTER TABLE bare ADD COLUMN n int; UPDATE bare SET n = 1");
    let sql = sandbox
        .run_with("discover", &[&engine.url()])
        .exits(0)
        .says("zip -> city")
        .says("bare ADD PRIMARY KEY (id)")
        .out;
    engine.run(&sql);
    let again = sandbox
        .run_with("discover --table bare --format jsonl", &[&engine.url()])
        .json_lines();
    assert!(again.iter().all(|own| own["table"] != "bare"), "{again:?}");
}

#[test]
#[ignore = "needs a server"]
fn postgres_takes_what_is_discovered() {
    loads_the_files_and_is_read_back("postgres");
}

#[test]
#[ignore = "needs a server"]
fn mariadb_takes_what_is_discovered() {
    loads_the_files_and_is_read_back("mysql");
}

fn runs_all_that_is_written(dialect: &'static str, script: &str, declared: &str) {
    let (mut engine, sandbox) = (Engine::start(dialect), Sandbox::new());
    engine.reset();
    engine.run(script);
    let sql = sandbox
        .run_with("discover", &[&engine.url()])
        .says(declared)
        .says("Left as a comment")
        .out;
    assert!(!sql.contains("animals ADD UNIQUE (email)"), "{sql}");
    assert!(!sql.contains("animals ADD CHECK (kind IN"), "{sql}");
    engine.run(&sql);
}

#[test]
#[ignore = "needs a server"]
fn postgres_is_given_nothing_that_it_refuses() {
    let script = "CREATE TABLE animals (id int, kind text, spot point, bits bit(1), email text); CREATE TABLE dogs () INHERITS (animals);
        CREATE UNIQUE INDEX ON animals (lower(email));
        INSERT INTO animals SELECT i, (ARRAY['cat', 'cow'])[1 + i % 2], point(i % 3, 1), '1', 'u' || i FROM generate_series(1, 90) i;
        INSERT INTO dogs SELECT i, 'dog', point(i % 3, 1) FROM generate_series(91, 150) i;
        CREATE TABLE events (id int, day int) PARTITION BY LIST (day); CREATE TABLE rest PARTITION OF events DEFAULT;
        INSERT INTO events SELECT i, i % 5 FROM generate_series(1, 90) i;
        CREATE TABLE notes AS SELECT id AS event_id, id::numeric(9) AS animal_id FROM events, generate_series(1, 2);";
    runs_all_that_is_written("postgres", script, "animals ADD PRIMARY KEY (id)");
}

#[test]
#[ignore = "needs a server"]
fn mariadb_is_given_nothing_that_it_refuses() {
    let script = "CREATE TABLE users (id int unsigned PRIMARY KEY, email text, path varchar(9));
        INSERT INTO users SELECT seq, concat('u', seq), elt(1 + seq % 2, 'x', concat('a', char(92))) FROM seq_1_to_90;
        CREATE TABLE posts (id int, user_id int, editor int unsigned REFERENCES users (id) ON DELETE SET NULL);
        INSERT INTO posts SELECT seq, 1 + seq % 9, 1 FROM seq_1_to_90;
        CREATE TABLE profiles (user_id int unsigned REFERENCES users (id) ON DELETE SET NULL);
        INSERT INTO profiles SELECT id FROM users;
        CREATE TABLE tags (code varchar(255) CHARSET utf8mb4) ROW_FORMAT = COMPACT;
        INSERT INTO tags SELECT email FROM users;
        CREATE TABLE animals (id int PRIMARY KEY, email varchar(60), UNIQUE (email(10)), kind varchar(5) CHARSET latin1 COLLATE latin1_german2_ci);
        INSERT INTO animals SELECT id, email, elt(1 + id % 2, 'cat', 'cow') FROM users;
        CREATE TABLE a_name_that_leaves_no_room_for_that_of_its_own_foreign_keys (animal_id int);
        INSERT INTO a_name_that_leaves_no_room_for_that_of_its_own_foreign_keys SELECT 1 + id % 30 FROM users;";
    runs_all_that_is_written("mysql", script, "posts ADD PRIMARY KEY (id)");
}
