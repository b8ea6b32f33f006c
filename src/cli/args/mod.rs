//! The command line as it is typed. Help, man page and completions all come from these definitions.

mod choices;
mod commands;
mod shared;

use clap::{Parser, Subcommand};

pub use choices::*;
pub use commands::*;
pub use shared::*;

const EXAMPLES: &str = "\
Examples:
  fdenum schema.sql --rows 5                     instances with up to 5 rows
  fdenum schema.sql --rows 2 --format jsonl      all of them, one a line
  fdenum explore schema.sql --output page.html   a page to look around in
  fdenum lint schema.sql                         what does it allow by mistake?
  fdenum check migrations/                       can every table hold a row?
  fdenum seed --into postgres:///dev             seed a development database
  fdenum cover schema.sql --sqlite cases         databases to run tests on
  fdenum diff schema.sql --apply next.sql        can this migration fail?
  fdenum validate schema.sql export/             check CSV files
  fdenum discover export/                        which constraints do they obey?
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
    /// Write one HTML page with its constraints, instances and findings
    #[command(
        after_help = "Examples:\n  fdenum explore schema.sql --output page.html\n  fdenum explore migrations/ --data export/ --output page.html --force"
    )]
    Explore(Explore),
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
    /// Find the constraints that data obeys and its schema lacks
    #[command(
        after_help = "Examples:\n  fdenum discover export/ --dialect postgres > schema.sql\n  fdenum discover app.db > found.sql\n  fdenum discover people.csv --all"
    )]
    Discover(DiscoverArgs),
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
