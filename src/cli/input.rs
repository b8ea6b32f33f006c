//! From arguments to requests, with the notes that a schema deserves.

use std::cell::Cell;
use std::path::{Path, PathBuf};

use clap::CommandFactory;

use super::Console;
use super::args::CsvArgs;
use super::args::{Cli, DialectName, SchemaArgs, ScopeArgs, ShareArgs};
use crate::api::{DEFAULT_TIMEOUT, Schema, SchemaInput, SchemaRequest, Scope};
use crate::api::{Data, SortedPaths};
use crate::base::cancellation::Cancellation;
use crate::base::error::{Error, Result};
use crate::base::text::suggestion;
use crate::base::vocabulary::{Setting, Vocabulary};
use crate::model::schema::Dialect;

const FLAGS: Vocabulary = Vocabulary(|setting| match setting {
    Setting::Dialect => "--dialect",
    Setting::Formula => "--formula",
    Setting::Dependency => "--fd",
    Setting::Selection => "--where",
    Setting::Table => "--table",
    Setting::Rows => "--rows",
    Setting::MinRows => "--min-rows",
    Setting::Bits => "--bits",
    Setting::Values => "--values",
    Setting::Vary => "--vary",
    Setting::Algorithm => "--algorithm",
    Setting::Overwrite => "--force",
    Setting::Exclude => "--exclude",
    Setting::NullRate => "--null-rate",
    Setting::Generator => "--as",
    Setting::Server => "--on",
    Setting::Now => "--now",
    Setting::Config => "--config",
    Setting::KeepGoing => "--keep-going",
});

pub struct Input {
    pub schema: Schema,
    pub cancellation: Cancellation,
    has_mentioned_guess: Cell<bool>,
}

/// A missing file without an extension may be a command that is misspelt or misplaced.
fn check_is_no_command(path: &Path, is_first: bool) -> Result<()> {
    if path == Path::new("-")
        || path.exists()
        || path.extension().is_some()
        || path.to_string_lossy().contains("://")
    {
        return Ok(());
    }
    let cli = Cli::command();
    let word = path.to_string_lossy();
    let commands = || cli.get_subcommands().map(clap::Command::get_name);
    let hint = if commands().any(|name| name == word) {
        "; a command goes first, before any option".to_owned()
    } else {
        suggestion(&word, commands().filter(|_| is_first))
    };
    Err(Error::file(path, format!("no such file or command{hint}")))
}

impl From<DialectName> for Dialect {
    fn from(name: DialectName) -> Self {
        match name {
            DialectName::Sqlite => Dialect::Sqlite,
            DialectName::Postgres => Dialect::Postgres,
            DialectName::Mysql => Dialect::Mysql,
        }
    }
}

impl SchemaArgs {
    fn input(&self, paths: &[PathBuf]) -> Result<SchemaInput> {
        match (&self.formula, paths) {
            (Some(formula), []) => Ok(SchemaInput::Formula(formula.clone())),
            (Some(_), [path, ..]) => Err(Error::file(
                path,
                "--formula stands in for a schema, so give only one of them",
            )),
            (None, []) => Err(Error::new(
                "no schema is given; name a SQL file, a SQLite database, a URL or a folder of migrations, or see --help",
            )),
            (None, paths) => {
                for (position, path) in paths.iter().enumerate() {
                    check_is_no_command(path, position == 0)?;
                }
                Ok(SchemaInput::Paths(paths.to_vec()))
            }
        }
    }

    pub fn read(&self, console: &mut Console) -> Result<Input> {
        self.read_paths(&self.paths, console)
    }

    /// For a command whose other arguments are among the paths.
    pub fn read_paths(&self, paths: &[PathBuf], console: &mut Console) -> Result<Input> {
        self.read_for_data(paths, None, self.cancellation(console), console)
    }

    /// Starts the clock.
    pub fn cancellation(&self, console: &Console) -> Cancellation {
        let cancellation =
            Cancellation::new(console.interrupt.clone()).heard_by(console.note_at_once);
        let Some(timeout) = self.timeout else {
            return cancellation;
        };
        (console.on_time_limit)(timeout);
        cancellation.within(timeout)
    }

    pub fn read_for_data(
        &self,
        paths: &[PathBuf],
        likely_dialect: Option<Dialect>,
        cancellation: Cancellation,
        console: &mut Console,
    ) -> Result<Input> {
        self.read_input(self.input(paths)?, likely_dialect, cancellation, console)
    }

    /// For a command whose rows, if it has any, are only counted.
    pub fn read_with_data(
        &self,
        data: &[PathBuf],
        csv: &CsvArgs,
        console: &mut Console,
    ) -> Result<(Input, Option<Data>)> {
        let paths = SortedPaths {
            schema: self.paths.clone(),
            data: data.to_vec(),
        };
        let cancellation = self.cancellation(console);
        let input = self.read_for_data(
            &paths.schema,
            paths.dialect_of_data(),
            cancellation.clone(),
            console,
        )?;
        let data = (!data.is_empty()).then(|| Data {
            paths: paths.data,
            null: csv.null.clone(),
            examples: 0,
            cancellation,
        });
        Ok((input, data))
    }

    pub fn read_input(
        &self,
        input: SchemaInput,
        likely_dialect: Option<Dialect>,
        cancellation: Cancellation,
        console: &mut Console,
    ) -> Result<Input> {
        let schema = Schema::read(&SchemaRequest {
            likely_dialect,
            input,
            dialect: self.dialect.map(Dialect::from),
            dependencies: self.fd.clone(),
            selections: self.selections.clone(),
            tables: self.tables.clone(),
            may_be_empty: self.may_be_empty,
            vocabulary: FLAGS,
            cancellation: cancellation.clone(),
        })?;
        for warning in schema.warnings() {
            console.warn_at_end(warning);
        }
        match schema.unmodelled() {
            all @ [first, ..] if self.strict => Err(first.origin.error(format!(
                "--strict allows no unmodelled constraint, and this schema has {}",
                all.len()
            ))),
            _ => Ok(Input {
                has_mentioned_guess: Cell::new(schema.rules_rest_on_guess()),
                schema,
                cancellation,
            }),
        }
    }

    /// Before a command that has a time limit even if it was given none.
    pub fn announce_default_timeout(&self, console: &Console) {
        if self.timeout.is_none() {
            (console.on_time_limit)(DEFAULT_TIMEOUT);
        }
    }
}

impl Input {
    /// For rows that are to be loaded.
    pub fn mention_stand_ins(&self, console: &mut Console) {
        for entry in self
            .schema
            .unmodelled()
            .iter()
            .filter(|entry| entry.stand_in.is_some())
        {
            console.note(&format!(
                "{}: to be on the safe side, rows differ in what this is computed from",
                entry.origin.place()
            ));
        }
    }
    /// For an answer that depends on the dialect even where the constraints mean the same.
    pub fn mention_guess(&self, console: &mut Console) {
        if let Some(note) = self
            .schema
            .guess_note()
            .filter(|_| !self.has_mentioned_guess.replace(true))
        {
            console.note(&note);
        }
    }
}

impl ScopeArgs {
    pub fn scope(&self, input: &Input) -> Scope {
        Scope {
            rows: self.rows.clone(),
            min_rows: self.min_rows.clone(),
            bits: self.bits,
            nulls: self.nulls,
            values: self.values.clone(),
            vary: self.vary.clone(),
            // They have been warned of, or refused, by now.
            allows_unmodelled: true,
            cancellation: input.cancellation.clone(),
            ..Scope::default()
        }
    }

    pub fn shared_scope(&self, share: &ShareArgs, input: &Input) -> Scope {
        Scope {
            distinct: share.distinct,
            shard: share.shard,
            ..self.scope(input)
        }
    }
}
