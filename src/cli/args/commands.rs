//! Each command's own flags.

use std::path::PathBuf;

use clap::{Args, ValueHint};

use super::choices::ExplainFormat;
use super::choices::{
    AlgorithmName, DialectName, DiscoverFormat, FindFormat, FindingFormat, InstanceFormat,
    OrderFlag, ReportFormat, SuiteFormat,
};
use super::shared::{CsvArgs, FileArgs, SchemaArgs, ScopeArgs, ShareArgs, path_or_url};
use crate::api::{DEFAULT_MEGABYTES, RowBound, Shard};

#[derive(Args)]
pub struct Enumerate {
    #[command(flatten)]
    pub schema: SchemaArgs,
    #[command(flatten)]
    pub scope: ScopeArgs,
    #[command(flatten)]
    pub share: ShareArgs,
    /// How to search
    #[arg(long, default_value = "auto", help_heading = "Search")]
    pub algorithm: AlgorithmName,
    /// The order of the instances
    #[arg(long, default_value = "size", help_heading = "Search")]
    pub order: OrderFlag,
    /// Report sizes, search steps and the longest delay on stderr
    #[arg(long, help_heading = "Search")]
    pub stats: bool,
    /// How to write an instance
    #[arg(long, default_value = "table", help_heading = "Output")]
    pub format: InstanceFormat,
    /// Stop after this many instances
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..), help_heading = "Output")]
    pub limit: Option<u64>,
    /// Write every instance, also as tables or databases
    #[arg(long, conflicts_with = "limit", help_heading = "Output")]
    pub all: bool,
    #[command(flatten)]
    pub files: FileArgs,
}

#[derive(Args)]
pub struct Sample {
    /// How many instances to draw, each independently
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    pub limit: u64,
    /// The same seed gives the same instances
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    #[command(flatten)]
    pub schema: SchemaArgs,
    #[command(flatten)]
    pub scope: ScopeArgs,
    /// How to write an instance
    #[arg(long, default_value = "table", help_heading = "Output")]
    pub format: InstanceFormat,
    #[command(flatten)]
    pub files: FileArgs,
}

#[derive(Args)]
pub struct QuestionArgs {
    /// How to write the answer
    #[arg(long, default_value = "text")]
    pub format: ReportFormat,
    #[command(flatten)]
    pub schema: SchemaArgs,
}

#[derive(Args)]
pub struct FormulaArgs {
    #[command(flatten)]
    pub question: QuestionArgs,
    #[command(flatten)]
    pub scope: ScopeArgs,
}

pub type CheckArgs = FormulaArgs;

#[derive(Args)]
pub struct Suite {
    #[command(flatten)]
    pub schema: SchemaArgs,
    /// How to write the instances
    #[arg(long, default_value = "table", help_heading = "Output")]
    pub format: SuiteFormat,
    #[command(flatten)]
    pub files: FileArgs,
}

#[derive(Args)]
#[command(mut_arg("paths", |paths| paths.value_name("OLD").help("The old schema, and then the new one unless --apply is given")))]
#[command(mut_arg("tables", |tables| tables.help("Report only on this table")))]
#[command(mut_arg("formula", |formula| formula.hide(true)))]
pub struct Diff {
    /// Migrations, or folders of them, that turn the old schema into the new one
    #[arg(long, value_name = "MIGRATION", num_args = 1.., value_hint = ValueHint::AnyPath)]
    pub apply: Vec<PathBuf>,
    /// How to write the answer
    #[arg(long, default_value = "text")]
    pub format: FindingFormat,
    #[command(flatten)]
    pub schema: SchemaArgs,
}

#[derive(Args)]
#[command(mut_arg("tables", |tables| tables.help("Report only on this table")))]
#[command(mut_arg("formula", |formula| formula.hide(true)))]
pub struct LintArgs {
    /// Show every finding whole, hints and undecided suspicions too
    #[arg(long)]
    pub all: bool,
    /// Try only this rule, and show all that it finds
    #[arg(long, value_name = "RULE", value_delimiter = ',')]
    pub rule: Vec<String>,
    /// Hide this rule's findings, in all tables or in one
    #[arg(long, value_name = "RULE[:TABLE]")]
    pub allow: Vec<String>,
    /// Also exit 1 on a finding of this level or rule
    #[arg(long, value_name = "LEVEL|RULE", value_delimiter = ',')]
    pub deny: Vec<String>,
    /// Count the rows that show each finding in this data, which is whatever `validate` takes
    #[arg(long, value_name = "DATA", value_parser = path_or_url(), num_args = 1.., value_hint = ValueHint::AnyPath)]
    pub data: Vec<PathBuf>,
    #[command(flatten)]
    pub csv: CsvArgs,
    /// How to write the answer
    #[arg(long, default_value = "text")]
    pub format: FindingFormat,
    #[command(flatten)]
    pub schema: SchemaArgs,
}

#[derive(Args)]
pub struct Explore {
    /// The HTML file to write
    #[arg(long, short, value_name = "FILE", value_hint = ValueHint::FilePath)]
    pub output: PathBuf,
    /// Replace that file if it exists
    #[arg(long)]
    pub force: bool,
    /// Count the rows of this data that break each constraint or show each finding; none of its values go into the page
    #[arg(long, value_name = "DATA", value_parser = path_or_url(), num_args = 1.., value_hint = ValueHint::AnyPath)]
    pub data: Vec<PathBuf>,
    #[command(flatten)]
    pub csv: CsvArgs,
    #[command(flatten)]
    pub schema: SchemaArgs,
    #[command(flatten)]
    pub scope: ScopeArgs,
}

#[derive(Args)]
pub struct CountArgs {
    #[command(flatten)]
    pub question: QuestionArgs,
    #[command(flatten)]
    pub scope: ScopeArgs,
    #[command(flatten)]
    pub share: ShareArgs,
}

#[derive(Args)]
#[command(
    override_usage = "fdenum validate [OPTIONS] <SCHEMA>... <DATA>...\n       fdenum validate [OPTIONS] <DATABASE>"
)]
#[command(mut_arg("paths", |paths| paths.value_name("PATH").help("The schema, then the data: SQLite databases, a URL, a dump, CSV or TSV files, or folders of them")))]
pub struct Validate {
    /// How many offending rows or pairs to show for each constraint
    #[arg(long, value_name = "N", default_value_t = 3)]
    pub examples: usize,
    #[command(flatten)]
    pub csv: CsvArgs,
    /// Print for each constraint a query that counts the rows that break it, and check nothing
    #[arg(long)]
    pub queries: bool,
    #[command(flatten)]
    pub question: QuestionArgs,
}

fn tolerance(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|share| (0.0..=0.5).contains(share))
        .ok_or("expected a share from 0 to 0.5, such as 0.01")
}

#[derive(Args)]
#[command(override_usage = "fdenum discover [OPTIONS] [SCHEMA]... <DATA>...")]
#[command(mut_arg("paths", |paths| paths.value_name("PATH").required(true).help("What `validate` takes, or CSV files alone")))]
#[command(mut_arg("dialect", |dialect| dialect.help("The schema's dialect [default: detected, and sqlite for CSV files alone]")))]
#[command(mut_arg("formula", |formula| formula.hide(true)))]
pub struct DiscoverArgs {
    /// List every minimal FD instead, unranked
    #[arg(long)]
    pub all: bool,
    /// The share of a table's rows that may break what nearly holds
    #[arg(long, value_name = "SHARE", default_value_t = 0.01, value_parser = tolerance, conflicts_with = "all")]
    pub tolerance: f64,
    /// The most memory for the rows; tables that do not fit are left out, with exit code 3
    #[arg(long, value_name = "MB", default_value_t = DEFAULT_MEGABYTES)]
    pub memory: usize,
    #[command(flatten)]
    pub csv: CsvArgs,
    /// How to write the answer
    #[arg(long, default_value = "sql")]
    pub format: DiscoverFormat,
    #[command(flatten)]
    pub schema: SchemaArgs,
}

#[derive(Args)]
pub struct Find {
    /// A query, or @file, that is to return a row
    #[arg(
        long,
        value_name = "QUERY",
        required_unless_present = "differ",
        conflicts_with = "differ",
        allow_hyphen_values = true
    )]
    pub such_that: Option<String>,
    /// Two queries, or @files, whose results are to differ as multisets
    #[arg(long, value_names = ["Q1", "Q2"], num_args = 2, action = clap::ArgAction::Set, allow_hyphen_values = true)]
    pub differ: Vec<String>,
    /// Run the queries on this PostgreSQL or MySQL server, in temporary tables
    #[arg(long, value_name = "URL", conflicts_with = "query_dialect")]
    pub on: Option<String>,
    /// Read the queries as SQLite's, whatever the schema's dialect
    #[arg(long, value_name = "DIALECT", ignore_case = true)]
    pub query_dialect: Option<DialectName>,
    /// The same seed gives the same answer
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// How many random instances to try [default: 20000, and 2500 with --on]
    #[arg(long, value_name = "N")]
    pub tries: Option<u64>,
    /// Search only the i-th of n disjoint shares
    #[arg(long, value_name = "I/N")]
    pub shard: Option<Shard>,
    #[command(flatten)]
    pub schema: SchemaArgs,
    #[command(flatten)]
    pub scope: ScopeArgs,
    /// How to write the instance
    #[arg(long, default_value = "table", help_heading = "Output")]
    pub format: FindFormat,
    #[command(flatten)]
    pub files: FileArgs,
}

#[derive(Args)]
pub struct SeedArgs {
    #[command(flatten)]
    pub schema: SchemaArgs,
    /// Rows to add to each table, or to one as table=N [default: 100]
    #[arg(long, value_name = "N", help_heading = "Rows")]
    pub rows: Vec<RowBound>,
    /// The same seed gives the same rows [default: 0]
    #[arg(long, help_heading = "Rows")]
    pub seed: Option<u64>,
    /// Take settings from this TOML file; flags win over it
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = "Rows")]
    pub config: Option<PathBuf>,
    /// The day that times lead up to, or `today` [default: 2026-01-01]
    #[arg(long, value_name = "DATE", help_heading = "Rows")]
    pub now: Option<String>,
    /// Add no rows to these tables, such as 'sessions,audit_*'
    #[arg(long, value_name = "TABLES", help_heading = "Rows")]
    pub exclude: Vec<String>,
    /// How often a nullable column is NULL [default: 0.1]
    #[arg(long, value_name = "P", help_heading = "Rows")]
    pub null_rate: Option<f64>,
    /// A column's values as SQL literals, such as "users.plan='free','paid',NULL"
    #[arg(long, value_name = "COLUMN=LIST", help_heading = "Rows")]
    pub values: Vec<String>,
    /// A named generator for a column, such as users.contact=email
    #[arg(long = "as", value_name = "COLUMN=NAME", help_heading = "Rows")]
    pub generators: Vec<String>,
    /// Write to this SQLite file or URL, beside the rows it has; it is the schema too if none is given
    #[arg(long, value_name = "TARGET", value_parser = path_or_url(), value_hint = ValueHint::FilePath, conflicts_with = "csv", help_heading = "Output")]
    pub into: Option<PathBuf>,
    /// Do not ask before writing to another machine, or beside a table of over 10,000 rows
    #[arg(long, short, help_heading = "Output")]
    pub yes: bool,
    /// Leave out the tables of which a trigger refuses every row
    #[arg(long, requires = "into", help_heading = "Output")]
    pub keep_going: bool,
    /// Write a CSV file for each table into this folder
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = "Output")]
    pub csv: Option<PathBuf>,
    /// Only the i-th of n shares of each CSV file
    #[arg(long, value_name = "I/N", requires = "csv", help_heading = "Output")]
    pub shard: Option<Shard>,
    /// Replace CSV files that exist
    #[arg(long, requires = "csv", help_heading = "Output")]
    pub force: bool,
    /// Show what each column would get and why, and write nothing
    #[arg(long, help_heading = "Output")]
    pub explain: bool,
    /// How --explain shows that [default: text]
    #[arg(
        long,
        requires = "explain",
        ignore_case = true,
        help_heading = "Output"
    )]
    pub format: Option<ExplainFormat>,
}
