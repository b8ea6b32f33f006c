//! From arguments to a schema and a scope, with the notes that each deserves.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use clap::CommandFactory;

use super::Console;
use super::args::{Cli, DialectName, SchemaArgs, ScopeArgs, ShareArgs};
use crate::base::error::{Error, Result};
use crate::base::ids::{ConstraintId, Id, TableId};
use crate::base::text::{counted, joined, some_of, suggestion};
use crate::base::watch::Watch;
use crate::logic::schema_of;
use crate::model::schema::{Dialect, Schema};
use crate::scope::{DEFAULT_ROWS, Request, ScopedSchema};
use crate::search::capacities;
use crate::sql::{Additions, Script};
use crate::{search, sql};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
const CAPS_SHOWN: usize = 5;

pub struct Input {
    pub schema: Arc<Schema>,
    pub watch: Watch,
}

fn sources(path: &Path, is_first: bool) -> Result<Vec<Script>> {
    if path == Path::new("-") {
        return Ok(vec![crate::source::read_stream("<stdin>", std::io::stdin().lock(), 0)?]);
    }
    if !path.exists() && path.extension().is_none() {
        let cli = Cli::command();
        let word = path.to_string_lossy();
        let commands = || cli.get_subcommands().map(clap::Command::get_name);
        let hint = if commands().any(|name| name == word) {
            "; a command goes first, before any option".to_owned()
        } else {
            suggestion(&word, commands().filter(|_| is_first))
        };
        return Err(Error::file(path, format!("no such file or command{hint}")));
    }
    crate::source::open(path)
}

impl SchemaArgs {
    pub fn read(&self, console: &mut Console) -> Result<Input> {
        self.read_with(None, console)
    }

    /// `goal` is an FD that is read like the others, but marked as the one in question.
    pub fn read_with(&self, goal: Option<&str>, console: &mut Console) -> Result<Input> {
        let mut watch = Watch::new(console.interrupt.clone());
        if let Some(timeout) = self.timeout {
            (console.on_time_limit)(timeout);
            watch = watch.within(timeout);
        }
        let dialect = self.dialect.map(|name| match name {
            DialectName::Sqlite => Dialect::Sqlite,
            DialectName::Postgres => Dialect::Postgres,
            DialectName::Mysql => Dialect::Mysql,
        });
        let additions = Additions {
            dialect,
            dependencies: self.fd.clone(),
            goal: goal.map(str::to_owned),
            selections: self.selections.clone(),
            tables: self.tables.clone(),
        };
        let schema = match (&self.formula, &self.paths[..]) {
            (Some(formula), []) => schema_of(formula, &additions, &watch)?,
            (Some(_), [path, ..]) => {
                return Err(Error::file(path, "--formula stands in for a schema, so give only one of them"));
            }
            (None, []) => {
                return Err(Error::new(
                    "no schema is given; name a SQL file, a SQLite database or a folder of migrations, or see --help",
                ));
            }
            (None, paths) => {
                let sources = paths
                    .iter()
                    .enumerate()
                    .map(|(index, path)| sources(path, index == 0))
                    .collect::<Result<Vec<_>>>()?;
                sql::read(&sources.into_iter().flatten().collect::<Vec<_>>(), &additions, &watch)?
            }
        };
        for (_, warning) in &schema.warnings {
            console.warn(warning);
        }
        for entry in &schema.unmodelled {
            console.warn(&entry.to_string());
        }
        match schema.unmodelled.first().filter(|_| self.strict) {
            Some(first) => Err(first.origin.error(format!(
                "--strict allows no unmodelled constraint, and this schema has {}",
                schema.unmodelled.len()
            ))),
            None => Ok(Input { schema: Arc::new(schema), watch }),
        }
    }

    /// For a command that always ends: it gets the default time from now on, unless it was given another.
    pub fn bounded(&self, watch: &Watch, console: &Console) -> Watch {
        if self.timeout.is_some() {
            return watch.clone();
        }
        (console.on_time_limit)(DEFAULT_TIMEOUT);
        watch.within(DEFAULT_TIMEOUT)
    }
}

impl ShareArgs {
    pub fn options(&self) -> search::SearchOptions {
        search::SearchOptions { distinct: self.distinct, shard: self.shard, ..Default::default() }
    }
}

impl ScopeArgs {
    pub fn request(&self) -> Request {
        let ScopeArgs { rows, min_rows, bits, nulls, values, vary } = self;
        Request {
            rows: rows.clone(),
            min_rows: min_rows.clone(),
            bits: *bits,
            nulls: *nulls,
            values: values.clone(),
            vary: vary.clone(),
        }
    }

    pub fn scope(&self, input: &Input, console: &mut Console) -> Result<ScopedSchema> {
        let scope = ScopedSchema::new(
            input.schema.clone(),
            &self.request().resolve(&input.schema, DEFAULT_ROWS)?,
            &input.watch,
        )?;
        if !scope.widened.is_empty() {
            let columns: Vec<String> = scope
                .widened
                .iter()
                .map(|&(id, bits)| format!("{} to {}", scope.schema.label(id), counted(bits, "bit")))
                .collect();
            console.note(&format!("widened {}, so that the rows asked for fit", some_of(&columns, 6)));
        }
        for &id in &scope.cut_short {
            let size = scope.columns[id.table][id.column].size();
            console.note(&format!(
                "{} takes {}, fewer than --bits asks for: its CHECKs have to be tried value by value",
                scope.schema.label(id),
                counted(size, "value")
            ));
        }
        let caps = caps(&scope);
        for cap in caps.iter().take(CAPS_SHOWN) {
            console.note(cap);
        }
        if caps.len() > CAPS_SHOWN {
            console.note(&format!(
                "{} cannot reach --rows either; `fdenum formula` lists them",
                counted(caps.len() - CAPS_SHOWN, "more table")
            ));
        }
        Ok(scope)
    }
}

/// For each table that cannot reach its most rows, what stops it.
pub fn caps(scope: &ScopedSchema) -> Vec<String> {
    let mut caps = Vec::new();
    for (index, capacity) in capacities(&scope.problem)
        .into_iter_enumerated()
        .filter(|(index, capacity)| capacity.rows < *scope.rows[*index].end() as u128)
    {
        let table = &scope.schema.tables[index];
        let empty = table.given_columns().find(|&column| scope.columns[index][column].size() == 0);
        let causes: Vec<ConstraintId> = match empty {
            Some(column) => table
                .constraints
                .keys()
                .filter(|&constraint| table.constraints[constraint].rule.columns().contains(&column))
                .collect(),
            None => capacity.bound.constraints,
        };
        let causes: Vec<_> = causes.iter().map(|&constraint| &table.constraints[constraint].origin).collect();
        let parents = joined(
            capacity.parents.iter().map(|&parent| format!(", given the rows of {}", scope.schema.tables[parent].name)),
            "",
        );
        let why = match empty {
            Some(column) => {
                format!("no value was found for {} under {}", table.columns[column].name, some_of(&causes, 4))
            }
            None if causes.is_empty() => format!("its columns' values make no more different rows{parents}"),
            None => format!("it is capped by {}{parents}", some_of(&causes, 4)),
        };
        caps.push(format!("table {} holds at most {} in this scope: {why}", table.name, counted(capacity.rows, "row")));
    }
    caps
}

/// The bounds on rows, in words.
pub fn describe_rows(scope: &ScopedSchema) -> String {
    let span = |rows: &std::ops::RangeInclusive<usize>| match (rows.start(), rows.end()) {
        (low, high) if low == high => counted(high, "row"),
        (low, high) => format!("{low} to {}", counted(high, "row")),
    };
    if scope.rows.iter().all(|rows| *rows == scope.rows[TableId::first()]) {
        return format!(
            "{}{}",
            span(&scope.rows[TableId::first()]),
            if scope.rows.len() > 1 { " in each table" } else { "" }
        );
    }
    let filled = scope.schema.tables.iter().zip(&scope.rows).filter(|(_, rows)| *rows.end() > 0);
    some_of(&filled.map(|(table, rows)| format!("{} in {}", span(rows), table.name)).collect::<Vec<_>>(), 12)
}

pub fn none_in_scope(scope: &ScopedSchema, shard: Option<search::Shard>) -> String {
    match shard {
        Some(shard) => format!("shard {}/{} has no instance; other shards may", shard.number, shard.of),
        None => format!(
            "no instance within this scope ({}); `fdenum check` says whether there is any at all",
            describe_rows(scope)
        ),
    }
}
