//! Runs the search, once for each choice of the queries' parameters.

use std::sync::Arc;

use crate::api::{DEFAULT_TIMEOUT, Instance, Schema, Scope, Scoped};
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::error::{Cause, Error, Origin, Result};
use crate::base::ids::ColumnRef;
use crate::find::{
    Choice, FindSettings, Finder, Findings, Parameters, Prepared, ResultRows, Venue,
};
use crate::model::schema::{Dialect, Schema as Model};
use crate::model::value::Value;
use crate::output::{LineFormat, Lines};
use crate::scope::{DEFAULT_ROWS, ScopeSettings, ScopedSchema};
use crate::search;

#[derive(Clone)]
pub struct FindRequest<'a> {
    /// One is to return a row; two are to differ. The text of each origin is the query.
    pub queries: Vec<Origin>,
    pub scope: Scope,
    pub venue: Venue<'a>,
    pub seed: u64,
    pub tries: Option<u64>,
    /// Whether the time limit was asked for. If not, the random search just ends at it.
    pub has_time_limit: bool,
}

pub struct FindReport {
    /// What was listed, which is only what the queries can see.
    pub scope: Scoped,
    pub findings: Findings,
    pub instance: Option<Instance>,
    /// Whether the listing has shown that the scope has no smaller one.
    pub is_smallest: bool,
    /// What each query returns on the instance.
    pub results: Vec<ResultRows>,
    /// Set if the search ended before any scope was searched completely.
    pub stopped: Option<Stop>,
    pub notes: Vec<String>,
    /// What stands for the queries' parameters, in the instance or else in the scope.
    pub parameters: Choice,
    /// How many choices of parameters were searched.
    pub choices: usize,
}

/// The choices of parameters that have given no instance.
#[derive(Default)]
struct Fruitless {
    /// That of the first that could be searched, with the tries of the others.
    report: Option<FindReport>,
    /// A literal may be one that the database does not take in its place.
    first_error: Option<Error>,
}

impl Fruitless {
    fn instances(&self) -> u64 {
        self.report
            .as_ref()
            .map_or(0, |own| own.findings.listed + own.findings.tried)
    }

    /// Returns what has stopped that search, if anything.
    fn add(&mut self, report: FindReport) -> Option<Stop> {
        let stopped = report.stopped;
        match &mut self.report {
            None => self.report = Some(report),
            Some(first) if stopped.is_none() => first.add(report),
            Some(_) => {}
        }
        stopped
    }

    fn add_error(&mut self, error: Error, choice: &Choice) -> Option<Stop> {
        let stopped = match error.cause() {
            Cause::Stopped(stop) => Some(stop),
            _ => None,
        };
        if stopped.is_some() && self.report.is_some() {
            return stopped;
        }
        // The error quotes the query as it was run.
        self.first_error
            .get_or_insert(if stopped.is_none() && !choice.literals.is_empty() {
                error.followed_by(&format!("The query was tried with {choice}"))
            } else {
                error
            });
        stopped
    }

    /// The scope of the first choice stands, unless the user has cut the others short.
    fn note_stop(&mut self, stop: Stop, has_time_limit: bool) {
        if let Some(report) = &mut self.report
            && (stop == Stop::Interrupt || has_time_limit)
        {
            report.stopped.get_or_insert(stop);
        }
    }

    fn outcome(self) -> Result<FindReport> {
        match (self.report, self.first_error) {
            // That the queries run with NULL, and with nothing else, is no answer.
            (Some(report), Some(error)) if report.parameters.has_null => Err(error),
            (Some(report), _) => Ok(report),
            (None, error) => {
                Err(error.expect("there is a choice, and each gives a report or an error"))
            }
        }
    }
}

impl Schema {
    fn prepared(
        &self,
        request: &FindRequest,
        searches: usize,
        cancellation: &Cancellation,
    ) -> Result<(Prepared, FindSettings)> {
        let scope = &request.scope;
        let settings = FindSettings {
            scope: scope.resolve(self, 0..=*DEFAULT_ROWS.end())?,
            most_rows: scope
                .resolve(self, 0..=usize::MAX)?
                .rows
                .iter()
                .map(|rows| *rows.end())
                .collect(),
            lists_all: !scope.rows.is_empty(),
            shard: scope.shard,
            seed: request.seed,
            tries: request.tries,
            searches: searches as u64,
        };
        let schema = Arc::new(self.with_given_values(&settings.scope));
        Ok((
            Prepared::new(
                self.definitions(),
                schema,
                &request.queries,
                request.venue,
                self.vocabulary(),
                cancellation,
            )?,
            settings,
        ))
    }

    /// Where the schema's dialect is a guess, the queries may settle it.
    fn prepared_in_any_dialect(
        &self,
        request: &FindRequest,
        searches: usize,
        cancellation: &Cancellation,
    ) -> Result<(Prepared, FindSettings, Arc<Model>)> {
        let error = match self.prepared(request, searches, cancellation) {
            Ok((prepared, settings)) => return Ok((prepared, settings, self.model.clone())),
            Err(error) => error,
        };
        // MySQL would take a misspelt "column" for a string.
        if matches!(request.venue, Venue::OwnDialect)
            && !error.message().contains("no such column: \"")
        {
            for rival in self.rivals(cancellation) {
                if let Ok((mut prepared, settings)) =
                    rival.prepared(request, searches, cancellation)
                {
                    prepared.notes.push(format!(
                        "the schema is read as {}, which can run the queries",
                        rival.model.dialect.title()
                    ));
                    return Ok((prepared, settings, rival.model.clone()));
                }
            }
        }
        Err(error)
    }

    pub(crate) fn find_with(
        &self,
        request: &FindRequest,
        progress: &mut dyn FnMut(u64),
    ) -> Result<FindReport> {
        let mut request = FindRequest {
            scope: request.scope.clone().nulls(),
            ..request.clone()
        };
        self.check_modelled(&request.scope)?;
        let cancellation = self
            .timed(&request.scope.start_watch())
            .or_within(DEFAULT_TIMEOUT);
        let dialect = if matches!(request.venue, Venue::Sqlite) {
            Dialect::Sqlite
        } else {
            self.dialect()
        };
        let parameters = Parameters::of(
            &request.queries,
            dialect,
            self.definitions(),
            &self.model,
            &cancellation,
        )?;
        let choices = parameters.choices();
        let mut fruitless = Fruitless::default();
        for choice in &choices {
            request.queries = parameters.queries(choice);
            let before = fruitless.instances();
            let mut progress = |done| progress(before + done);
            let stopped =
                match self.find_once(&request, choices.len(), &cancellation, &mut progress) {
                    Ok(mut report) => {
                        report.parameters = choice.clone();
                        if report.instance.is_some() {
                            return Ok(report);
                        }
                        fruitless.add(report)
                    }
                    Err(error) => fruitless.add_error(error, choice),
                };
            if let Some(stop) = stopped {
                fruitless.note_stop(stop, request.has_time_limit);
                // A stop between two choices is left for the next one to meet, so that the report has it.
                if cancellation.poll().is_err() {
                    break;
                }
            }
        }
        fruitless.outcome()
    }

    /// The queries have no parameters. So many searches share the effort.
    fn find_once(
        &self,
        request: &FindRequest,
        searches: usize,
        cancellation: &Cancellation,
        progress: &mut dyn FnMut(u64),
    ) -> Result<FindReport> {
        let scope = request.scope.clone();
        let (prepared, settings, model) =
            self.prepared_in_any_dialect(request, searches, cancellation)?;
        let notes = prepared.notes.clone();
        let least_size: usize = settings.scope.rows.iter().map(|rows| *rows.start()).sum();
        let mut finder = Finder::new(prepared, settings, cancellation)?;
        let outcome = finder.find(progress);
        let findings = finder.findings;
        let scoped = Scoped {
            inner: finder.scope,
            settings: Arc::default(),
            search: scope.search_options(),
            vocabulary: self.vocabulary(),
            cancellation: scope.cancellation,
        };
        let has_whole_scope = findings.is_all_listed || findings.next_size > least_size;
        let (found, stopped) = match outcome {
            Ok(found) => (found, (!has_whole_scope).then_some(Stop::Effort)),
            Err(error) => match error.cause() {
                Cause::Stopped(Stop::Timeout)
                    if findings.is_listing_over && has_whole_scope && !request.has_time_limit =>
                {
                    (None, None)
                }
                Cause::Stopped(stop) => (None, Some(stop)),
                _ => return Err(error),
            },
        };
        if let Some(failure) = findings
            .first_failure
            .clone()
            .filter(|_| findings.failures == findings.listed + findings.tried)
        {
            return Err(failure);
        }
        let mut report = FindReport {
            scope: scoped,
            findings,
            instance: None,
            is_smallest: false,
            results: Vec::new(),
            stopped,
            notes,
            parameters: Choice::default(),
            choices: 1,
        };
        if let Some(found) = found {
            report.instance = Some(Instance::new(&model, found.data));
            report.is_smallest = found.is_smallest && report.findings.first_refusal.is_none();
            report.results = found.results;
            report.stopped = None;
        }
        Ok(report)
    }
}

impl FindReport {
    /// Another choice of parameters has given nothing either. Its random tries are counted too.
    fn add(&mut self, other: FindReport) {
        let (own, other) = (&mut self.findings, other.findings);
        self.choices += 1;
        own.tried += other.tried;
        own.most_rows_tried = own.most_rows_tried.max(other.most_rows_tried);
        own.differs_by_order |= other.differs_by_order;
        own.differs_by_rounding |= other.differs_by_rounding;
        own.failures += other.failures;
        own.first_failure = own.first_failure.take().or(other.first_failure);
        own.first_refusal = own.first_refusal.take().or(other.first_refusal);
    }

    /// The instance in the paper's notation. Values that the scope lacks are numbered on from its own.
    pub fn bits(&self, instance: &Instance) -> Result<String> {
        let listed = &self.scope.inner;
        let schema = &listed.schema;
        let cells = |id: ColumnRef| {
            instance.data.tables[id.table]
                .iter()
                .map(move |row| &row[id.column])
        };
        let code = |scope: &ScopedSchema, id: ColumnRef, value: &Value| {
            let values = &scope.columns[id.table][id.column];
            values
                .all_codes()
                .take(1 << 16)
                .find(|&code| *values.value(code) == *value)
        };
        let given = || {
            schema
                .column_refs()
                .filter(|&id| !schema.column(id).is_computed())
        };
        let mut scope = listed.clone();
        if given().any(|id| cells(id).any(|value| code(listed, id, value).is_none())) {
            let values = |id: ColumnRef| {
                listed.columns[id.table][id.column]
                    .first_values(256)
                    .map(|own| own.into_owned())
                    .chain(cells(id).cloned())
            };
            let settings = ScopeSettings {
                values: given().map(|id| (id, values(id).collect())).collect(),
                ..ScopeSettings::with_rows(schema, 0..=1)
            };
            scope = Arc::new(ScopedSchema::new(
                schema.clone(),
                &settings,
                &Cancellation::default(),
            )?);
        }
        let mut codes = search::CodedInstance::empty(&scope.problem);
        for (table, rows) in instance.data.tables.iter_enumerated() {
            codes.resize(table, rows.len());
            for (coded, row) in codes.rows_mut(table).zip(rows) {
                for column in schema.tables[table].given_columns() {
                    coded[column] =
                        code(&scope, ColumnRef { table, column }, &row[column]).unwrap_or_default();
                }
            }
        }
        Ok(
            String::from_utf8_lossy(Lines::new(&scope, LineFormat::Bits).render(&codes))
                .into_owned(),
        )
    }
}
