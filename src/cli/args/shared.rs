//! The flags that several commands have.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, ValueHint};

use super::choices::DialectName;
use crate::api::{RowBound, Shard, without_sqlite_scheme};

pub(super) fn path_or_url() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().map(|path| without_sqlite_scheme(&path))
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a number of seconds")
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Schema")]
pub struct SchemaArgs {
    /// DDL files, `-`, SQLite databases, postgres:// or mysql:// URLs or folders of migrations, applied in order
    #[arg(value_name = "SCHEMA", value_parser = path_or_url(), value_hint = ValueHint::AnyPath, help_heading = None)]
    pub paths: Vec<PathBuf>,
    /// A PDL⁻ formula in place of a schema, such as '=(x,y) & !z'
    #[arg(long, value_name = "TEXT")]
    pub formula: Option<String>,
    /// The schema's dialect [default: detected]
    #[arg(long, ignore_case = true)]
    pub dialect: Option<DialectName>,
    /// Add a functional dependency, such as 'address: zip -> city'
    #[arg(long, value_name = "FD")]
    pub fd: Vec<String>,
    /// Add a condition on every row, such as 'address: current'
    #[arg(long = "where", value_name = "CONDITION")]
    pub selections: Vec<String>,
    /// Keep only this table or view, and the tables it refers to
    #[arg(long = "table", value_name = "NAME")]
    pub tables: Vec<String>,
    /// Fail on a constraint that cannot be modelled
    #[arg(long)]
    pub strict: bool,
    #[arg(skip)]
    pub may_be_empty: bool,
    /// Stop with exit code 3 after this long [default: 10 for check, count, implies and find; 60 for diff]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, help_heading = None)]
    pub timeout: Option<Duration>,
}

#[derive(Args)]
#[command(next_help_heading = "Scope")]
pub struct ScopeArgs {
    /// The most rows in each table, or in one [default: 3]
    #[arg(long, value_name = "[TABLE=]N")]
    pub rows: Vec<RowBound>,
    /// The fewest rows in each table, or in one [default: 1, and 0 for find]
    #[arg(long, value_name = "[TABLE=]N")]
    pub min_rows: Vec<RowBound>,
    /// Give each column 2^B values [default: 1, and more for keys that need them]
    #[arg(long, value_name = "B")]
    pub bits: Option<u32>,
    /// Let every nullable column be NULL
    #[arg(long)]
    pub nulls: bool,
    /// Give a column exactly these values, such as 'item.size=1,2,NULL'
    #[arg(long, value_name = "COLUMN=LITERALS")]
    pub values: Vec<String>,
    /// Hold all other columns at one value, unless a constraint needs them to vary
    #[arg(long, value_name = "COLUMN,...", value_delimiter = ',')]
    pub vary: Vec<String>,
}

#[derive(Args)]
#[command(next_help_heading = "Output")]
pub struct FileArgs {
    /// Write each instance as a SQLite database in this folder
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, conflicts_with = "format")]
    pub sqlite: Option<PathBuf>,
    /// Let --sqlite replace existing files
    #[arg(long, requires = "sqlite")]
    pub force: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Search")]
pub struct ShareArgs {
    /// Only one instance of those that differ by renaming values
    #[arg(long)]
    pub distinct: bool,
    /// Only the i-th of n disjoint shares
    #[arg(long, value_name = "I/N")]
    pub shard: Option<Shard>,
}

#[derive(Args)]
pub struct CsvArgs {
    /// The CSV field that stands for NULL [default: the empty field]
    #[arg(
        long,
        value_name = "TEXT",
        default_value = "",
        hide_default_value = true,
        allow_hyphen_values = true
    )]
    pub null: String,
}
