//! The command line as it is typed. Help, man page and completions all come from these definitions.

use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PathBufValueParser, TypedValueParser};
use clap::{Args, Parser, Subcommand, ValueEnum, ValueHint};

use crate::api::{RowBound, Shard, without_sqlite_scheme};

const EXAMPLES: &str = "\
Examples:
  fdenum schema.sql --rows 5                     instances with up to 5 rows
  fdenum schema.sql --rows 2 --format jsonl      all of them, one a line
  fdenum lint schema.sql                         what does it allow by mistake?
  fdenum check migrations/                       can every table hold a row?
  fdenum seed --into postgres:///dev             seed a development database
  fdenum cover schema.sql --sqlite cases         databases to run tests on
  fdenum diff schema.sql --apply next.sql        can this migration fail?
  fdenum validate schema.sql export/             check CSV files
  fdenum find schema.sql --differ @a.sql @b.sql  where do two queries differ?

Exit codes: 0 yes, 1 no, 2 error, 3 undecided, 130 interrupted.";

/// Lists every small database that a SQL schema allows, each once, smallest first
#[derive(Parser)]
#[command(name = "fdenum", version, args_conflicts_with_subcommands = true, arg_required_else_help = true, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub enumerate: Enumerate,
}

#[derive(Subcommand)]
pub enum Command {
    /// List every instance, smallest first (the default)
    #[command(
        after_help = "Examples:\n  fdenum enumerate schema.sql --rows 4 --distinct\n  fdenum enumerate --formula '=(x1,x2)' --format bits"
    )]
    Enumerate(Enumerate),
    /// Show how the schema was read: formula, values and further rules
    #[command(after_help = "Example:\n  fdenum formula schema.sql --table address")]
    Formula(FormulaArgs),
    /// Say whether the schema admits any instance, and if not, why
    #[command(
        after_help = "Examples:\n  fdenum check schema.sql\n  fdenum check schema.sql --min-rows seat=100"
    )]
    Check(CheckArgs),
    /// Show what the schema allows that its author hardly meant
    #[command(
        after_help = "Examples:\n  fdenum lint schema.sql\n  fdenum lint migrations/ --deny warning --allow missing-reference:audit_log\n  fdenum lint schema.sql --data export/"
    )]
    Lint(LintArgs),
    /// Say whether existing data satisfies the schema, row by row
    #[command(
        after_help = "Examples:\n  fdenum validate schema.sql export/\n  fdenum validate postgres://localhost/app\n  fdenum validate dump.sql\n  fdenum validate app.db --fd 'address: zip -> city'"
    )]
    Validate(Validate),
    /// Count the instances, by size
    #[command(after_help = "Example:\n  fdenum count schema.sql --rows 5 --bits 32")]
    Count(CountArgs),
    /// Draw random instances
    #[command(after_help = "Example:\n  fdenum sample dump.sql --rows 10 --limit 5 --seed 7")]
    Sample(Sample),
    /// Make one lifelike database of any size
    #[command(
        after_help = "Examples:\n  fdenum seed --into postgres://localhost/dev --rows 1000\n  fdenum seed schema.sql --rows orders=1000000 --csv data\n  fdenum seed schema.sql --as users.contact=email --explain"
    )]
    Seed(SeedArgs),
    /// Say whether an FD follows from the constraints
    #[command(
        after_help = "Example:\n  fdenum implies schema.sql 'address: id -> city'",
        override_usage = "fdenum implies [OPTIONS] <SCHEMA>... <FD>"
    )]
    Implies(QuestionArgs),
    /// List candidate keys, redundant dependencies and BCNF violations
    #[command(after_help = "Example:\n  fdenum keys schema.sql --table address")]
    Keys(QuestionArgs),
    /// Find an instance on which two queries differ, or one gives a row
    #[command(
        after_help = "Examples:\n  fdenum find schema.sql --such-that 'SELECT * FROM item WHERE price > 10'\n  fdenum find schema.sql --differ @old.sql @new.sql"
    )]
    Find(Find),
    /// Make a few small instances that show every situation allowed
    #[command(
        after_help = "Examples:\n  fdenum cover schema.sql --table orders\n  fdenum cover schema.sql --sqlite cases"
    )]
    Cover(Suite),
    /// Make small instances that each break one constraint and no other
    #[command(
        after_help = "Examples:\n  fdenum violate schema.sql --table orders\n  fdenum violate schema.sql --format sql"
    )]
    Violate(Suite),
    /// Say whether a migration can fail on data that is valid now
    #[command(
        after_help = "Examples:\n  fdenum diff old.sql new.sql\n  fdenum diff postgres://localhost/app --apply 0042_unique_email.sql",
        override_usage = "fdenum diff [OPTIONS] <OLD> <NEW>\n       fdenum diff [OPTIONS] <OLD>... --apply <MIGRATION>..."
    )]
    Diff(Diff),
    /// Print a shell's completion script
    Completions { shell: clap_complete::Shell },
    /// Print the man page
    Man,
}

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

fn path_or_url() -> impl TypedValueParser<Value = PathBuf> {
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
    /// The CSV field that stands for NULL [default: the empty field]
    #[arg(
        long,
        value_name = "TEXT",
        default_value = "",
        hide_default_value = true,
        allow_hyphen_values = true
    )]
    pub null: String,
    /// How to write the answer
    #[arg(long, default_value = "text")]
    pub format: FindingFormat,
    #[command(flatten)]
    pub schema: SchemaArgs,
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
    /// The CSV field that stands for NULL [default: the empty field]
    #[arg(
        long,
        value_name = "TEXT",
        default_value = "",
        hide_default_value = true,
        allow_hyphen_values = true
    )]
    pub null: String,
    /// Print for each constraint a query that counts the rows that break it, and check nothing
    #[arg(long)]
    pub queries: bool,
    #[command(flatten)]
    pub question: QuestionArgs,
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
    /// The same seed gives the same rows
    #[arg(long, default_value_t = 0, help_heading = "Rows")]
    pub seed: u64,
    /// Add no rows to this table, as is the default for those of migration tools
    #[arg(long, value_name = "TABLE", help_heading = "Rows")]
    pub exclude: Vec<String>,
    /// How often a nullable column is NULL
    #[arg(long, value_name = "P", default_value_t = 0.1, help_heading = "Rows")]
    pub null_rate: f64,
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
    /// Write a CSV file for each table into this folder
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = "Output")]
    pub csv: Option<PathBuf>,
    /// Only the i-th of n shares of each CSV file
    #[arg(long, value_name = "I/N", requires = "csv", help_heading = "Output")]
    pub shard: Option<Shard>,
    /// Replace CSV files that exist
    #[arg(long, requires = "csv", help_heading = "Output")]
    pub force: bool,
    /// Show what each column would get, and write nothing
    #[arg(long, help_heading = "Output")]
    pub explain: bool,
}
