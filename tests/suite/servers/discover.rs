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
