//! A small instance on which a query returns a row, or two queries disagree.

use std::collections::VecDeque;
use std::time::Duration;

use super::{DEFAULT_TIMEOUT, Instance, Instances, Schema, Scope, Scoped};
use crate::base::error::{Cause, Origin, Result};
use crate::base::watch::Stop;
use crate::find::{Finder, Query, Rows};
use crate::scope::DEFAULT_ROWS;
use crate::search;

pub struct FindRequest {
    /// One is to return a row; two are to differ. The text of each origin is the query.
    pub queries: Vec<Origin>,
    pub scope: Scope,
}

pub struct FindReport {
    /// What was searched, which is only what the queries can see.
    pub scope: Scoped,
    /// How many instances the queries ran on.
    pub tried: u64,
    pub instance: Option<Instance>,
    codes: Option<search::Instance>,
    /// What each query returns on the instance.
    pub results: Vec<Rows>,
    /// Set if the search ended before it was through the scope.
    pub stopped: Option<Stop>,
}

impl Schema {
    pub(crate) fn find(&self, request: FindRequest, progress: &mut dyn FnMut(u64)) -> Result<FindReport> {
        let scope = request.scope.nulls();
        self.check_modelled(&scope)?;
        let settings = scope.resolve(self, 0..=*DEFAULT_ROWS.end())?;
        let watch = scope.start_watch().or_within(DEFAULT_TIMEOUT);
        let queries = request.queries.into_iter().map(Query::new).collect();
        let mut finder = Finder::new(self.model.clone(), settings, queries, &watch)?;
        let outcome = finder.find(scope.shard, &watch, progress);
        let mut report = FindReport {
            scope: Scoped {
                inner: finder.scope.clone(),
                settings: Default::default(),
                search: scope.search_options(),
                vocabulary: self.vocabulary(),
                watch: scope.watch,
            },
            tried: finder.tried,
            instance: None,
            codes: None,
            results: Vec::new(),
            stopped: None,
        };
        match outcome {
            Ok(Some(found)) => {
                report.instance = Some(report.scope.decoded(&found.instance));
                report.codes = Some(found.instance);
                report.results = found.results;
            }
            Ok(None) => {}
            Err(error) => match error.cause() {
                Cause::Stopped(stop) => report.stopped = Some(stop),
                _ => return Err(error),
            },
        }
        Ok(report)
    }
}

impl FindReport {
    /// The instance found as a stream, to be written like any other.
    pub fn instances(&self) -> Instances {
        let listed = Listed { waiting: self.codes.iter().cloned().collect(), current: Default::default() };
        Instances::new(&self.scope, Box::new(listed), Duration::ZERO)
    }
}

/// Instances that are known already.
struct Listed {
    waiting: VecDeque<search::Instance>,
    current: search::Instance,
}

impl search::Instances for Listed {
    fn advance(&mut self) -> Result<bool, Stop> {
        let Some(next) = self.waiting.pop_front() else { return Ok(false) };
        self.current = next;
        Ok(true)
    }

    fn instance(&self) -> &search::Instance {
        &self.current
    }

    fn steps(&self) -> u64 {
        0
    }
}
