//! A lifelike database of any size.

mod clock;
mod config;
mod configure;
mod conventions;
mod counts;
mod ids;
mod into;
mod loader;
mod planned;
mod preparation;
mod resolve;
mod target;
mod triggers;

use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::{RowBound, Schema, Shard};
use crate::base::cancellation::Cancellation;
use crate::base::error::Result;
use crate::base::ids::ByTable;
use crate::base::vocabulary::Setting;
use crate::db::{Access, without_sqlite_scheme};
use crate::output::{Bulk, Renumbering, ScriptWriter, write_csv_files};

/// What a seeded database is to be like. By default each table gets 100 rows.
///
/// Mistakes, such as a table that does not exist, are reported when it is used.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Seed {
    pub(crate) rows: Vec<RowBound>,
    pub(crate) number: Option<u64>,
    pub(crate) null_rate: Option<f64>,
    pub(crate) now: Option<String>,
    pub(crate) config_file: Option<PathBuf>,
    /// What that file says, once it has been read.
    pub(crate) config: config::Config,
    pub(crate) keeps_going: bool,
    pub(crate) excluded: Vec<String>,
    /// Each as `table.column=1,2,NULL`.
    pub(crate) values: Vec<String>,
    /// Each as `table.column=email`.
    pub(crate) generators: Vec<String>,
    pub(crate) allows_unmodelled: bool,
    pub(crate) cancellation: Cancellation,
}

/// Where seeded rows go.
#[non_exhaustive]
pub enum Output<'a> {
    /// One transaction for psql, mariadb or sqlite3.
    Script(&'a mut dyn Write),
    /// A SQLite file or a URL, beside the rows that it has, all or nothing. A missing file is made.
    Database(&'a Path),
    /// A folder that gets a CSV file for each table. No file is replaced.
    Csv(&'a Path),
}

/// What the command line can ask for besides.
pub enum Destination<'a> {
    Output(Output<'a>),
    Csv {
        folder: &'a Path,
        shard: Option<Shard>,
        replaces: bool,
    },
    /// Only the plan, for the rows of this database if one is named.
    Nowhere(Option<&'a Path>),
}

/// The answer of [`Schema::seed`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SeedReport {
    /// Each table with the number of rows that it was given, as the database counts them if they went into one.
    pub rows: Vec<(String, u64)>,
    /// Which tables got fewer rows than were asked for and why, and what else the caller should know.
    pub notes: Vec<String>,
    /// The server and database that the rows went into.
    pub(crate) server: Option<String>,
    /// For each table, each column with its type, what it gets and what decided that.
    pub(crate) choices: Vec<Vec<[String; 4]>>,
    /// The same as a file of settings.
    pub(crate) settings_file: String,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Stage {
    /// The keys of the rows that are there.
    Reading,
    /// The rows that must be made in order.
    Planning,
    Writing,
}

/// Hears of a run as it goes.
pub trait SeedObserver {
    /// Before any row is written.
    fn planned(&mut self, _notes: &[String], _rows: u64) {}

    /// Whether there is a person to ask.
    fn can_ask(&self) -> bool {
        false
    }

    /// Whether rows are to be written although the database does not look like one for development.
    fn confirm(&mut self, _concern: &str) -> bool {
        true
    }

    /// One that comes later.
    fn note(&mut self, _note: &str) {}

    /// So many further rows have gone through a stage.
    fn advanced(&mut self, _stage: Stage, _rows: u64) {}
}

impl SeedObserver for () {}

impl Seed {
    /// The default request.
    pub fn new() -> Self {
        Seed::default()
    }

    /// How many rows to add to each table.
    pub fn rows(mut self, rows: usize) -> Self {
        self.rows.push(RowBound { table: None, rows });
        self
    }

    /// How many rows to add to one table. With 0, it is only referred to.
    pub fn table_rows(mut self, table: &str, rows: usize) -> Self {
        self.rows.push(RowBound {
            table: Some(table.to_owned()),
            rows,
        });
        self
    }

    /// The same number gives the same rows.
    pub fn number(mut self, number: u64) -> Self {
        self.number = Some(number);
        self
    }

    /// How often a nullable column is NULL, from 0 to 1.
    pub fn null_rate(mut self, rate: f64) -> Self {
        self.null_rate = Some(rate);
        self
    }

    /// Gives a column exactly these SQL literals, such as `'a', 'b', NULL`.
    pub fn values(mut self, column: &str, literals: &str) -> Self {
        self.values.push(format!("{column}={literals}"));
        self
    }

    /// Gives a column the values of a named generator, such as `email`.
    pub fn generator(mut self, column: &str, name: &str) -> Self {
        self.generators.push(format!("{column}={name}"));
        self
    }

    /// The day that times lead up to, as `2026-06-01` or `today`.
    pub fn now(mut self, day: &str) -> Self {
        self.now = Some(day.to_owned());
        self
    }

    /// Takes settings from a TOML file. Those of the other methods win over them.
    pub fn config(mut self, path: impl AsRef<Path>) -> Self {
        self.config_file = Some(path.as_ref().to_owned());
        self
    }

    /// Leaves out the tables of which a trigger refuses every row, where the run would otherwise fail.
    pub fn keep_going(mut self) -> Self {
        self.keeps_going = true;
        self
    }

    /// Goes on although some constraint is not modelled, and rows may break it.
    pub fn allow_unmodelled(mut self) -> Self {
        self.allows_unmodelled = true;
        self
    }
}

fn share(rows: u64, shard: Option<Shard>) -> Range<u64> {
    let Shard { number, of } = shard.unwrap_or(Shard { number: 1, of: 1 });
    let cut = |number: u64| (u128::from(rows) * u128::from(number) / u128::from(of)) as u64;
    cut(number - 1)..cut(number)
}

impl Schema {
    /// Makes one lifelike database that meets every modelled constraint.
    ///
    /// ```
    /// use fdenum::{Output, Schema, Seed};
    ///
    /// let schema = Schema::parse("CREATE TABLE account (id serial PRIMARY KEY, email text NOT NULL UNIQUE)")?;
    /// let mut script = Vec::new();
    /// let report = schema.seed(&Seed::new().rows(1000), Output::Script(&mut script))?;
    /// assert_eq!(report.rows, [("account".to_owned(), 1000)]);
    /// assert!(String::from_utf8_lossy(&script).contains("@example.org"));
    /// # Ok::<(), fdenum::Error>(())
    /// ```
    pub fn seed(&self, request: &Seed, output: Output) -> Result<SeedReport> {
        let request = Seed {
            cancellation: self.timed(&request.cancellation),
            ..request.clone()
        };
        self.seed_to(&request, Destination::Output(output), &mut ())
    }

    pub(crate) fn seed_to(
        &self,
        request: &Seed,
        destination: Destination,
        observer: &mut dyn SeedObserver,
    ) -> Result<SeedReport> {
        if let Some(first) = self
            .model
            .unmodelled
            .first()
            .filter(|_| !request.allows_unmodelled)
        {
            return Err(first.origin.error(format!(
                "this is not modelled: {}; `Seed::allow_unmodelled` goes on all the same",
                first.reason
            )));
        }
        let (schema, request) = self.configured(request)?;
        schema.seed_configured(&request, destination, observer)
    }

    fn seed_configured(
        &self,
        request: &Seed,
        destination: Destination,
        observer: &mut dyn SeedObserver,
    ) -> Result<SeedReport> {
        let destination = match destination {
            Destination::Output(Output::Database(path)) => {
                return self.seed_into(request, &without_sqlite_scheme(path), observer);
            }
            Destination::Nowhere(Some(path)) if into::is_there(path) => {
                let mut planned = self.plan_for(
                    request,
                    &self.open_target(path, Access::Read, &request.cancellation)?,
                    true,
                    observer,
                )?;
                planned.add_shortfalls_to_notes();
                observer.planned(&planned.notes, 0);
                return Ok(planned.explanation(request));
            }
            Destination::Output(Output::Csv(folder)) => Destination::Csv {
                folder,
                shard: None,
                replaces: false,
            },
            other => other,
        };
        let mut planned = self.plan_by_sources(
            request,
            !matches!(destination, Destination::Csv { .. }),
            observer,
        )?;
        planned.add_shortfalls_to_notes();
        if matches!(destination, Destination::Csv { .. }) {
            planned.note_bits_in_csv();
        }
        ids::note_numbering_triggers(&planned.plan, &[], &mut planned.notes);
        let shard = if let Destination::Csv { shard, .. } = destination {
            shard
        } else {
            None
        };
        let shares: ByTable<Option<Range<u64>>> = planned
            .plan
            .tables
            .iter()
            .zip(&planned.settings.rows)
            .map(|(table, &asked)| (asked > 0).then(|| share(table.rows, shard)))
            .collect();
        let rows: ByTable<u64> = shares
            .iter()
            .map(|share| share.as_ref().map_or(0, |rows| rows.end - rows.start))
            .collect();
        observer.planned(&planned.notes, rows.iter().sum());
        let bulk = &mut Bulk {
            plan: &planned.plan,
            renumbering: Renumbering::default(),
            cancellation: &request.cancellation,
            progress: &mut |rows| observer.advanced(Stage::Writing, rows),
        };

        match destination {
            Destination::Output(Output::Script(out)) => ScriptWriter::write(bulk, out)?,
            Destination::Csv {
                folder, replaces, ..
            } => write_csv_files(
                bulk,
                folder,
                &shares,
                replaces
                    .then_some(())
                    .ok_or(self.vocabulary().name(Setting::Overwrite)),
            )?,
            _ => return Ok(planned.explanation(request)),
        }
        Ok(planned.report(rows))
    }
}
