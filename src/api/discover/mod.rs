//! Which constraints existing data obeys that its schema does not declare.

mod bare_files;
mod confirm;
mod run;

pub use bare_files::are_bare_files;
pub use run::Discoverer;

use std::time::Duration;

use super::{Data, Schema};
use crate::base::error::Result;
use crate::model::schema::{ConstraintKind, Dialect};

pub const DEFAULT_MEGABYTES: usize = 4096;

/// How [`Schema::discover_with`] searches.
#[derive(Clone, Debug)]
#[must_use]
pub struct Discover {
    tolerance: f64,
    megabytes: usize,
    timeout: Option<Duration>,
}

/// A constraint that the data obeys, or nearly.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Discovery {
    /// The table that it restricts.
    pub table: String,
    /// A primary key, a unique key, a foreign key, an FD, a CHECK or NOT NULL.
    pub kind: ConstraintKind,
    /// Its columns. For an FD, those on the left.
    pub columns: Vec<String>,
    /// The columns on the right of an FD.
    pub determines: Vec<String>,
    /// The table and the columns that a foreign key refers to.
    pub references: Option<(String, Vec<String>)>,
    /// The statement or comment that declares it.
    pub text: String,
    /// How many rows its table has.
    pub rows: u64,
    /// The fewest rows without which it would hold.
    pub broken: u64,
    /// Why it is taken to be no accident.
    pub evidence: String,
    /// Where the first few of the rows that break it are. Each comes after a row that it clashes with, if it takes two.
    pub places: Vec<Vec<String>>,
    pub(crate) examples: serde_json::Value,
}

/// The answer of [`Schema::discover`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct DiscoverReport {
    /// Those that hold come first, with keys before all else.
    pub constraints: Vec<Discovery>,
    /// A file to put after the schema, or the whole schema of files that have none. What nearly holds is in comments.
    pub sql: String,
    /// The tables that were searched to the end.
    pub complete: Vec<String>,
    /// The others, each with the limit that it ran into. Nothing is claimed of them, and no reference to them.
    pub incomplete: Vec<(String, String)>,
    /// What the reader should know of how the data was read.
    pub notes: Vec<String>,
}

impl Default for Discover {
    fn default() -> Self {
        Discover {
            tolerance: 0.01,
            megabytes: DEFAULT_MEGABYTES,
            timeout: None,
        }
    }
}

impl Discover {
    /// A tolerance of 0.01, and 4,096 MB.
    pub fn new() -> Self {
        Discover::default()
    }

    /// Ends the search after so long. The report then names the tables that are incomplete, or the call gives an error
    /// that [is undecided](crate::Error::is_undecided).
    pub fn timeout(self, timeout: Duration) -> Self {
        Discover {
            timeout: Some(timeout),
            ..self
        }
    }

    fn timed(&self, mut data: Data) -> Data {
        if let Some(timeout) = self.timeout {
            data.cancellation = data.cancellation.within(timeout);
        }
        data
    }

    /// The share of a table's rows that may break what nearly holds, from 0 to 0.5.
    pub fn tolerance(self, share: f64) -> Self {
        Discover {
            tolerance: share.clamp(0.0, 0.5),
            ..self
        }
    }

    /// The most memory for the rows. A table that does not fit beside those before it is left incomplete.
    pub fn megabytes(self, megabytes: usize) -> Self {
        Discover { megabytes, ..self }
    }

    fn bytes(&self) -> usize {
        self.megabytes.saturating_mul(1 << 20)
    }
}

impl Schema {
    /// The keys, foreign keys, FDs, lists of values and NOT NULLs that data obeys and this schema does not declare.
    ///
    /// ```
    /// use fdenum::{ConstraintKind, Data, Schema};
    ///
    /// let schema = Schema::parse("CREATE TABLE visits (id INT, zip TEXT, city TEXT)")?;
    /// let report = schema.discover(&Data::at("schemas/clinic/visits.csv"))?;
    /// let nearly = report.constraints.iter().find(|own| own.broken > 0).unwrap();
    /// assert_eq!((nearly.kind, &*nearly.text), (ConstraintKind::Dependency, "-- fd: visits: zip -> city"));
    /// # Ok::<(), fdenum::Error>(())
    /// ```
    pub fn discover(&self, data: &Data) -> Result<DiscoverReport> {
        self.discover_with(data, &Discover::new())
    }

    /// As [`Schema::discover`], with another tolerance or limit.
    pub fn discover_with(&self, data: &Data, settings: &Discover) -> Result<DiscoverReport> {
        Discoverer::with_schema(self, &settings.timed(data.timed(self)))?
            .ranked(settings, &mut |_| {})
    }
}

impl Data {
    /// As [`Schema::discover_with`], for CSV files that have no schema. The report's `sql` creates their tables.
    ///
    /// ```
    /// use fdenum::{Data, Dialect, Discover, Schema};
    ///
    /// let data = Data::at("schemas/clinic");
    /// let schema = Schema::parse(&data.discover_schema(Dialect::Postgres, &Discover::new())?.sql)?;
    /// assert!(schema.validate(&data)?.is_valid());
    /// # Ok::<(), fdenum::Error>(())
    /// ```
    pub fn discover_schema(&self, dialect: Dialect, settings: &Discover) -> Result<DiscoverReport> {
        Discoverer::bare(&settings.timed(self.clone()), dialect, &[])?.ranked(settings, &mut |_| {})
    }
}
