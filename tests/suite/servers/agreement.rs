//! The same rows give the same violations, wherever they are.

use rand::SeedableRng;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;
use serde_json::Value as Json;

use crate::support::engines::Engine;
use crate::support::{Sandbox, seeds};

const RULES: &str = "
    CREATE TABLE parent (id int PRIMARY KEY, code varchar(2) UNIQUE, n int NOT NULL CHECK (n BETWEEN 1 AND 2 OR code LIKE 'a%'));
    CREATE TABLE child (
      a int REFERENCES parent (id), b int, t varchar(9), PRIMARY KEY (a, b), UNIQUE (b, t), CHECK (a < b OR t <> 'it''s')
      -- fd: a -> t
      -- fd: t -> a, b where b > 1
      -- fd: -> b
    );
    SELECT * FROM child WHERE a + b < 6;";
const POSTGRES_RULES: &str = "
    CREATE UNIQUE INDEX ON child (lower(t)) WHERE a > 1;
    CREATE UNIQUE INDEX ON child (a, t) NULLS NOT DISTINCT;
    ALTER TABLE child ADD EXCLUDE (a WITH =, int4range(b, b + 2) WITH &&), ADD EXCLUDE (a WITH <>, t WITH <>);
    ALTER TABLE child ADD FOREIGN KEY (a, t) REFERENCES parent (id, code) MATCH FULL;";
const MYSQL_RULES: &str = "CREATE UNIQUE INDEX start ON child (t(1));";
const TABLES: [(&str, [&str; 3]); 2] = [
    ("parent", ["id int", "code text", "n int"]),
    ("child", ["a int", "b int", "t text"]),
];
const NUMBERS: [Option<&str>; 5] = [None, Some("1"), Some("2"), Some("3"), Some("4")];
const TEXTS: [Option<&str>; 8] = [
    None,
    Some("a"),
    Some("A"),
    Some("b"),
    Some("it's"),
    Some("NULL"),
    Some("é\t\\"),
    Some("x\n;"),
];

/// Puts the same random rows into a server, a SQLite file and CSV files, none of which has any constraint.
fn fill(engine: &mut Engine, sandbox: &Sandbox, rng: &mut ChaCha8Rng) {
    let database = sandbox.database("d.db");
    for (table, columns) in TABLES {
        let create = format!("CREATE TABLE {table} ({});", columns.join(", "));
        engine.run(&create);
        database.execute_batch(&create).unwrap();
        let mut csv = columns
            .map(|column| column.split(' ').next().unwrap())
            .join(",")
            + "\n";
        for _ in 0..*[1, 2, 4, 9].choose(rng).unwrap() {
            let row = columns.map(|column| {
                *if column.ends_with("int") {
                    &NUMBERS[..]
                } else {
                    &TEXTS
                }
                .choose(rng)
                .unwrap()
            });
            let values = row.map(|value| {
                value.map_or("NULL".to_owned(), |text| {
                    format!("'{}'", text.replace('\'', "''"))
                })
            });
            let insert = format!("INSERT INTO {table} VALUES ({})", values.join(", "));
            database.execute_batch(&insert).unwrap();
            engine.run(&if engine.dialect == "mysql" {
                insert.replace('\\', "\\\\")
            } else {
                insert
            });
            csv += &(row
                .map(|value| value.map_or("?".to_owned(), |text| format!("\"{text}\"")))
                .join(",")
                + "\n");
        }
        sandbox.write(&format!("csv/{table}.csv"), csv);
    }
}

fn findings(report: &Json) -> Vec<String> {
    assert_eq!(report["unchecked"], serde_json::json!([]));
    let finding = |violation: &Json| {
        let sizes: Vec<usize> = violation["examples"]
            .as_array()
            .unwrap()
            .iter()
            .map(|rows| rows.as_array().unwrap().len())
            .collect();
        assert!(
            !sizes.is_empty() && sizes.iter().all(|size| [1, 2].contains(size)),
            "{violation}"
        );
        format!(
            "{} {} {}",
            violation["kind"], violation["text"], violation["count"]
        )
    };
    report["violations"]
        .as_array()
        .unwrap()
        .iter()
        .map(finding)
        .chain([report["rows"].to_string()])
        .collect()
}

fn compare(dialect: &'static str, own_rules: &str, dumps: [&[&str]; 2]) {
    let mut engine = Engine::start(dialect);
    for seed in seeds(12) {
        engine.reset();
        let sandbox = Sandbox::with(&format!("{RULES}{own_rules}"));
        fill(&mut engine, &sandbox, &mut ChaCha8Rng::seed_from_u64(seed));
        sandbox.write("one.sql", engine.dump(dumps[0]));
        sandbox.write("other.sql", engine.dump(dumps[1]));
        let validate = |data: &str| {
            sandbox
                .run(&format!(
                    "validate s.sql {data} --dialect {dialect} --null ? --format json"
                ))
                .json()
        };
        let expected = validate("d.db");
        for data in ["csv", "one.sql", "other.sql", &engine.url()] {
            assert_eq!(
                findings(&validate(data)),
                findings(&expected),
                "seed {seed}, {data}"
            );
        }
        let printed = sandbox
            .run(&format!(
                "validate s.sql --queries --dialect {dialect} --format json"
            ))
            .exits(0)
            .json();
        let counts = printed["queries"]
            .as_array()
            .unwrap()
            .iter()
            .map(|query| engine.column(query["query"].as_str().unwrap()).concat());
        let broken = expected["violations"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|violation| violation["kind"] != "type");
        let expected_counts: Vec<String> = broken
            .map(|violation| violation["count"].to_string())
            .collect();
        assert_eq!(
            counts.filter(|count| count != "0").collect::<Vec<_>>(),
            expected_counts,
            "seed {seed}"
        );
    }
}

#[test]
#[ignore = "needs a server"]
fn in_postgres() {
    compare(
        "postgres",
        POSTGRES_RULES,
        [&[], &["--data-only", "--column-inserts"]],
    );
}

#[test]
#[ignore = "needs a server"]
fn in_mariadb() {
    compare(
        "mysql",
        MYSQL_RULES,
        [
            &[],
            &[
                "--no-create-info",
                "--skip-extended-insert",
                "--complete-insert",
            ],
        ],
    );
}

#[test]
#[ignore = "needs a server"]
fn a_catalog_gives_the_model_that_its_dump_gives() {
    let mut engine = Engine::start("postgres");
    engine.run("CREATE COLLATION folded (provider = icu, deterministic = false, locale = 'und-u-ks-level2')");
    engine.run(
        "CREATE SCHEMA \"Side\"; CREATE TYPE \"Side\".mood AS ENUM ('b', 'a''); --'); CREATE DOMAIN small AS int NOT NULL CHECK (VALUE < 9);
         CREATE FUNCTION twice(int) RETURNS int IMMUTABLE RETURN $1 * 2;
         CREATE TABLE \"Side\".\"a;b\" (id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY, m \"Side\".mood, t text COLLATE folded UNIQUE);
         CREATE TABLE base (n small CHECK (twice(n) > 4), g int GENERATED ALWAYS AS (n + 1) STORED, r int REFERENCES \"Side\".\"a;b\");
         CREATE TABLE heir (extra date) INHERITS (base); CREATE UNIQUE INDEX ON base (n) WHERE r > 0;
         CREATE TABLE split (k int PRIMARY KEY, v bool) PARTITION BY LIST (k); CREATE TABLE split_1 PARTITION OF split (UNIQUE (v)) FOR VALUES IN (4, 5);
         INSERT INTO heir (n) VALUES (3), (3); INSERT INTO split VALUES (4, true)",
    );
    let sandbox = Sandbox::new();
    sandbox.write("dump.sql", engine.dump(&[]));
    for (command, key) in [
        ("count --rows 2 --bits 1", "total"),
        ("validate", "rows"),
        ("validate", "checked"),
    ] {
        let [live, dumped] = [engine.url(), "dump.sql".into()].map(|source| {
            sandbox
                .run(&format!("{command} {source} --strict --format json"))
                .exits(0)
                .json()
        });
        assert_eq!(live[key], dumped[key], "{command}");
    }
    engine.run("INSERT INTO base (n) VALUES (8); ALTER TABLE base ADD CONSTRAINT late CHECK (n <> 8) NOT VALID");
    sandbox
        .run(&format!("validate {}", engine.url()))
        .exits(1)
        .says("CONSTRAINT late")
        .says("1 row of base");
}
