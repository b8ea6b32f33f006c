//! The words that a flag can be given.

use clap::ValueEnum;

#[derive(Clone, Copy, ValueEnum)]
pub enum DialectName {
    Sqlite,
    #[value(alias = "postgresql")]
    Postgres,
    #[value(alias = "mariadb")]
    Mysql,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum InstanceFormat {
    /// Text tables for reading
    Table,
    /// One line of JSON
    Jsonl,
    /// One transaction of INSERTs
    Sql,
    /// One line in the paper's notation
    Bits,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum ReportFormat {
    #[value(alias = "table")]
    Text,
    Json,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum FindingFormat {
    #[value(alias = "table")]
    Text,
    Json,
    Github,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum FindFormat {
    Table,
    Jsonl,
    Sql,
    Bits,
    /// The instance with the queries' results
    Json,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum SuiteFormat {
    /// Text tables, each with what it shows
    #[value(alias = "text")]
    Table,
    /// One line of JSON for each instance
    Jsonl,
    /// One transaction of INSERTs for each instance
    Sql,
    /// The whole report
    Json,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum AlgorithmName {
    /// Any schema, in constant memory
    Auto,
    /// The paper's Algorithms 1 to 3: polynomial delay
    Orbit,
    /// The paper's Algorithm 4: polynomial space
    Polyspace,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum OrderFlag {
    /// Smallest first
    Size,
    /// The paper's lexicographic order, for one table
    Lex,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum DiscoverFormat {
    /// A file to put after the schema
    #[value(alias = "text", alias = "table")]
    Sql,
    /// The whole report
    Json,
    /// One line of JSON for each constraint
    Jsonl,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum ExplainFormat {
    #[value(alias = "table")]
    Text,
    /// A file for --config
    Toml,
}
