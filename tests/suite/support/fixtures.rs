//! The cases and facts that are tried both without a server and against one.

use super::{Outcome, Sandbox};

pub const POSTGRES_PRELUDE: &str = include_str!("../../fixtures/facts/postgres.sql");

/// Conditions that are true in a dialect.
pub fn facts(dialect: &str) -> impl Iterator<Item = &'static str> {
    let text = if dialect == "postgres" {
        include_str!("../../fixtures/facts/postgres.txt")
    } else {
        include_str!("../../fixtures/facts/mysql.txt")
    };
    text.lines().filter(|line| !line.starts_with("--"))
}

const SMALL_TABLES: &str = "WITH
    p AS (SELECT 1 id, 5 n, 'A' s UNION ALL SELECT 2, 5, 'a' UNION ALL SELECT 3, 7, 'b' UNION ALL SELECT 4, NULL, NULL),
    c AS (SELECT 1 id, 1 p, 1.25 x, DATE '2024-01-31' d UNION ALL SELECT 2, 1, 2.00, DATE '2024-03-02'
        UNION ALL SELECT 3, 3, 2.50, NULL UNION ALL SELECT 4, NULL, NULL, NULL)";

/// Queries that return a row in a dialect.
pub fn true_queries(dialect: &str) -> impl Iterator<Item = String> {
    let own = if dialect == "postgres" {
        include_str!("../../fixtures/queries/postgres.txt")
    } else {
        include_str!("../../fixtures/queries/mysql.txt")
    };
    let conditions = include_str!("../../fixtures/queries/both.txt")
        .lines()
        .skip(1)
        .chain(own.lines());
    conditions.map(|condition| {
        format!("{SMALL_TABLES} SELECT 'true' FROM (SELECT 1) one WHERE {condition}")
    })
}

pub struct SmallCase {
    pub name: String,
    pub keys: toml::Table,
}

impl SmallCase {
    pub fn all() -> Vec<SmallCase> {
        let table: toml::Table = include_str!("../../fixtures/cases.toml").parse().unwrap();
        table
            .into_iter()
            .map(|(name, keys)| SmallCase {
                name,
                keys: keys.as_table().unwrap().clone(),
            })
            .collect()
    }

    /// Empty if the case does not have it.
    pub fn text(&self, key: &str) -> &str {
        self.keys
            .get(key)
            .and_then(toml::Value::as_str)
            .unwrap_or("")
    }

    pub fn sandbox(&self) -> Sandbox {
        let sandbox = Sandbox::new();
        sandbox.write("schema.sql", self.text("ddl"));
        for (name, content) in self
            .keys
            .get("files")
            .and_then(toml::Value::as_table)
            .into_iter()
            .flatten()
        {
            sandbox.write(name, content.as_str().unwrap());
        }
        sandbox
    }

    pub fn run(&self) -> Outcome {
        let arguments: Vec<&str> = self.keys["args"]
            .as_array()
            .unwrap()
            .iter()
            .map(|word| word.as_str().unwrap())
            .collect();
        self.sandbox().run_with("", &arguments)
    }
}
