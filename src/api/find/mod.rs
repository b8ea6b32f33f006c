//! A small instance on which a query returns a row, or two queries disagree.

mod run;

use super::{Instance, Schema, Scope};
use crate::base::error::{Origin, Result};
use crate::find::Venue;
pub use run::{FindReport, FindRequest};

/// What [`Schema::find`] looks for. The queries are in the schema's dialect, and may have parameters such as `$1` or `?`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Find {
    queries: Vec<Origin>,
    scope: Scope,
    seed: u64,
}

impl Find {
    fn new(queries: Vec<Origin>) -> Self {
        Find {
            queries,
            scope: Scope::new(),
            seed: 0,
        }
    }

    /// An instance on which the query returns a row.
    pub fn such_that(query: &str) -> Self {
        Find::new(vec![Origin::setting("the query", query)])
    }

    /// An instance on which the queries return different multisets of rows.
    pub fn differ(first: &str, second: &str) -> Self {
        Find::new(vec![
            Origin::setting("the first query", first),
            Origin::setting("the second query", second),
        ])
    }

    /// Bounds the rows and values. A scope that names its rows is listed whole. NULL is in every scope.
    pub fn scope(self, scope: Scope) -> Self {
        Find { scope, ..self }
    }

    /// Chooses other random instances to try.
    pub fn seed(self, seed: u64) -> Self {
        Find { seed, ..self }
    }
}

/// The answer of [`Schema::find`]. Each case has `notes` on what the search assumed or passed over.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum FindOutcome {
    /// There is such an instance.
    #[non_exhaustive]
    Found {
        /// The instance.
        instance: Instance,
        /// The name of each parameter, with the SQL literal that it needs.
        parameters: Vec<(String, String)>,
        /// Whether the scope is known to have no smaller one for those parameters.
        is_smallest: bool,
        /// What the search assumed or passed over.
        notes: Vec<String>,
    },
    /// The instances that were tried hold none. Others may: this is no proof.
    #[non_exhaustive]
    NoneWithinScope {
        /// How many were tried, listed or at random.
        tried: u64,
        /// What the search assumed or passed over.
        notes: Vec<String>,
    },
    /// Time or effort ran out before any scope was searched completely.
    #[non_exhaustive]
    Undecided {
        /// Which of the two.
        reason: String,
        /// What the search assumed or passed over.
        notes: Vec<String>,
    },
}

impl From<FindReport> for FindOutcome {
    fn from(report: FindReport) -> Self {
        let FindReport {
            findings,
            parameters,
            is_smallest,
            mut notes,
            ..
        } = report;
        if let Some(instance) = report.instance {
            return FindOutcome::Found {
                instance,
                parameters: parameters.literals,
                is_smallest,
                notes,
            };
        }
        notes.extend(findings.first_failure.map(|first| {
            format!(
                "some instances were passed over; the first: {}",
                first.message()
            )
        }));
        notes.extend(findings.differs_by_order.then(|| {
            "on some instances the outcome depends on the order of rows, or on the very minute"
                .to_owned()
        }));
        notes.extend(
            findings
                .differs_by_rounding
                .then(|| "on some instances the results differ only by rounding".to_owned()),
        );
        match report.stopped {
            Some(stop) => FindOutcome::Undecided {
                reason: stop.to_string(),
                notes,
            },
            None => FindOutcome::NoneWithinScope {
                tried: findings.listed + findings.tried,
                notes,
            },
        }
    }
}

impl Schema {
    /// Looks for a small instance on which a query returns a row, or two queries disagree. It takes at most the scope's or
    /// the schema's [timeout](Schema::with_timeout), or 10 seconds.
    ///
    /// ```
    /// use fdenum::{Cell, Find, FindOutcome, Schema};
    ///
    /// let schema = Schema::parse("CREATE TABLE orders (id INTEGER PRIMARY KEY, code TEXT)")?;
    /// let counts = Find::differ("SELECT count(*) FROM orders", "SELECT count(code) FROM orders");
    /// let FindOutcome::Found { instance, .. } = schema.find(&counts)? else { panic!("they differ") };
    /// assert_eq!(instance.rows("orders")?[0]["code"], Cell::Null);
    /// # Ok::<(), fdenum::Error>(())
    /// ```
    pub fn find(&self, find: &Find) -> Result<FindOutcome> {
        let request = FindRequest {
            queries: find.queries.clone(),
            scope: find.scope.clone(),
            venue: Venue::OwnDialect,
            seed: find.seed,
            tries: None,
            has_time_limit: find.scope.timeout.or(self.timeout).is_some(),
        };
        self.find_with(&request, &mut |_| {}).map(FindOutcome::from)
    }
}
