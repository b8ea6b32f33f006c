//! Decides what runs the queries, and reads them.

use std::sync::Arc;

use super::clues::{self, Clues};
use super::engine::{Engine, InSqlite, Interpreted, OnServer};
use super::oracle::QueryOracle;
use super::reads::Reads;
use super::recent::conditions_on_the_clock;
use crate::base::cancellation::Cancellation;
use crate::base::error::{Error, Origin, Result};
use crate::base::vocabulary::{Setting, Vocabulary};
use crate::model::query::Plan;
use crate::model::schema::{Dialect, Schema};
use crate::model::value::{MINUTE, Moment, Value};
use crate::sql::{
    Definitions, Fidelity, Path, PathRole, QueryRefusal, QueryShape, has_sqlite_words,
    paths_of_reading_query,
};

#[derive(Clone, Copy)]
pub enum Venue<'a> {
    /// As the schema's dialect would run them.
    OwnDialect,
    Sqlite,
    Server(&'a str),
}

/// One query that is to return a row, or two that are to differ.
pub struct Prepared {
    pub schema: Arc<Schema>,
    pub notes: Vec<String>,
    pub(super) queries: Vec<Origin>,
    pub(super) reads: Vec<Reads>,
    pub(super) clues: Vec<Clues>,
    /// The dialect that the queries are in.
    pub(super) dialect: Dialect,
    /// Set if all have an exact plan.
    interpreted: Option<Interpreted>,
    /// One that has been made already.
    engine: Option<Box<dyn Engine>>,
    pub(super) is_on_server: bool,
    pub(super) now: Moment,
    cancellation: Cancellation,
}

/// Whether no more than SQLite can have been meant. `refusal` is what the schema's dialect makes of it.
fn is_only_for_sqlite(query: &Origin, refusal: &QueryRefusal, dialect: Dialect) -> bool {
    has_sqlite_words(&query.text, dialect)
        || match refusal {
            QueryRefusal::Invalid(_) => true,
            QueryRefusal::Unsupported(message) => {
                dialect == Dialect::Postgres && message.contains("comparison of these types")
            }
            QueryRefusal::Syntax(_) => false,
        }
}

/// On a server, too, a query must be a single one that reads, and PostgreSQL's must give the same answer each time.
fn server_would_help(query: &Origin, dialect: Dialect) -> bool {
    const VOLATILE: [&str; 7] = [
        "random",
        "gen_random_uuid",
        "clock_timestamp",
        "nextval",
        "setval",
        "pg_sleep",
        "sleep",
    ];
    let is_volatile = |path: &Path| {
        path.role == PathRole::Function
            && path
                .names
                .last()
                .is_some_and(|name| VOLATILE.contains(&&*name.to_lowercase()))
    };
    let lacks_driver = dialect == Dialect::Postgres && !cfg!(feature = "postgres")
        || dialect == Dialect::Mysql && !cfg!(feature = "mysql");
    !lacks_driver
        && paths_of_reading_query(&query.text, dialect)
            .is_ok_and(|(_, paths)| !paths.iter().any(is_volatile))
}

fn refused(
    query: &Origin,
    refusal: QueryRefusal,
    dialect: Dialect,
    vocabulary: Vocabulary,
) -> Error {
    query.error(match refusal {
        QueryRefusal::Invalid(message) => message,
        QueryRefusal::Syntax(message) => format!("cannot read this query: {message}"),
        // Nearly every literal that is refused is misspelt.
        QueryRefusal::Unsupported(message)
            if message.contains("as a value of this type")
                || !server_would_help(query, dialect) =>
        {
            message
        }
        QueryRefusal::Unsupported(message) => format!(
            "{message}; if your {} takes this query, {} can run it there",
            dialect.title(),
            vocabulary.name(Setting::Server),
        ),
    })
}

/// All columns that the text may name, of the tables that it does.
fn reads_by_names(schema: &Schema, query: &Origin, server: &OnServer) -> Reads {
    let shape = QueryShape::of(&query.text, schema.dialect);
    let takes_all = query.text.contains('*')
        || shape.has_natural_join
        || schema
            .views
            .iter()
            .any(|view| shape.names.contains(&view.name.to_lowercase()));
    let tables = server.tables();
    let is_read = |id: &crate::base::ids::ColumnRef| {
        tables.contains(&id.table)
            && (takes_all
                || shape
                    .names
                    .contains(&schema.column(*id).name.to_lowercase()))
    };
    Reads {
        tables: server.tables(),
        columns: schema.column_refs().filter(is_read).collect(),
        shows: None,
    }
}

impl Prepared {
    fn on_sqlite(&mut self) -> Result<()> {
        let mut engine = InSqlite::new(&self.schema, &self.queries, &self.cancellation)?;
        self.reads = self
            .queries
            .iter()
            .map(|query| engine.reads(query))
            .collect::<Result<_>>()?;
        self.engine = Some(Box::new(engine));
        self.dialect = Dialect::Sqlite;
        Ok(())
    }

    fn note_assumptions(&mut self) {
        let reads_clock = match &self.interpreted {
            Some(interpreted) => interpreted.reads_clock(),
            None => !conditions_on_the_clock(&self.queries).is_empty(),
        };
        if reads_clock {
            let time = if self.is_on_server || self.dialect == Dialect::Sqlite {
                "the time of this run".to_owned()
            } else {
                format!("{} UTC", Value::Timestamp(self.now))
            };
            self.notes.push(format!(
                "a query reads the clock, so the answer is for {time}"
            ));
        }
        let has_arrow = |query: &Origin| QueryShape::of(&query.text, self.dialect).has_arrow;
        if self.dialect == Dialect::Mysql
            && !self.is_on_server
            && self.queries.iter().any(has_arrow)
        {
            self.notes
                .push("-> and ->> are read as in MySQL 8; MariaDB has neither operator".to_owned());
        }
        let mut plans = self.interpreted.iter().flat_map(|own| &*own.plans);
        if plans.any(|(_, plan)| plan.assumes_text_order) && !self.is_on_server {
            self.notes.push(
                "text is sorted as under COLLATE \"C\", since the database's locale is not known"
                    .to_owned(),
            );
        }
    }

    /// `schema` came from `definitions`, and may have further rules.
    pub fn new(
        definitions: &Definitions,
        schema: Arc<Schema>,
        queries: &[Origin],
        venue: Venue,
        vocabulary: Vocabulary,
        cancellation: &Cancellation,
    ) -> Result<Prepared> {
        let dialect = schema.dialect;
        let now = Moment(Moment::now().0 / MINUTE * MINUTE);
        let exact = |query: &Origin| {
            definitions
                .plan(&query.text, &schema, Fidelity::Exact)
                .map(|plan| (query.clone(), plan))
        };
        let mut plans: Vec<_> = queries.iter().map(exact).collect();
        let mut prepared = Prepared {
            schema: schema.clone(),
            notes: Vec::new(),
            queries: queries.to_vec(),
            reads: Vec::new(),
            clues: Vec::new(),
            dialect,
            interpreted: None,
            engine: None,
            is_on_server: matches!(venue, Venue::Server(_)),
            now,
            cancellation: cancellation.clone(),
        };
        let first_refused = plans.iter().position(Result::is_err);
        let planned_reads = |plan: &Result<(Origin, Plan), _>| {
            plan.as_ref()
                .ok()
                .map(|(_, plan)| clues::reads(plan, &schema))
        };
        match (venue, first_refused) {
            (Venue::Server(url), _) => {
                let server = OnServer::connect(url, &schema, queries, cancellation)?;
                let reads = |(query, plan)| {
                    planned_reads(plan).unwrap_or_else(|| reads_by_names(&schema, query, &server))
                };
                prepared.reads = queries.iter().zip(&plans).map(reads).collect();
                prepared.engine = Some(Box::new(server));
            }
            _ if dialect == Dialect::Sqlite || matches!(venue, Venue::Sqlite) => {
                prepared.on_sqlite()?
            }
            (_, None) => prepared.reads = plans.iter().filter_map(planned_reads).collect(),
            (_, Some(position)) => {
                let refusals = || {
                    queries
                        .iter()
                        .zip(&plans)
                        .filter_map(|(query, plan)| Some((query, plan.as_ref().err()?)))
                };
                if !refusals().any(|(query, refusal)| is_only_for_sqlite(query, refusal, dialect))
                    || prepared.on_sqlite().is_err()
                {
                    let Err(refusal) = plans.swap_remove(position) else {
                        unreachable!("its position is that of an error")
                    };
                    return Err(refused(&queries[position], refusal, dialect, vocabulary));
                }
                prepared.notes.push(format!(
                    "{} would not take the query of {}, so the queries are run as SQLite's, with its meaning",
                    dialect.title(),
                    queries[position].place()
                ));
            }
        }
        for (query, reads) in queries.iter().zip(&prepared.reads) {
            match definitions.plan(&query.text, &schema, Fidelity::Rough) {
                Ok(plan) => prepared
                    .clues
                    .extend((0..2).map(|side| clues::clues(&plan, &schema, now, side))),
                Err(_) => prepared
                    .clues
                    .push(Clues::of_tables(&schema, reads.tables.iter().copied())),
            }
        }
        let plans = plans
            .into_iter()
            .collect::<Result<Vec<_>, _>>()
            .ok()
            .filter(|_| prepared.dialect == dialect);
        if let Some(plans) = plans {
            prepared.interpreted = Some(Interpreted {
                plans: plans.into(),
                now,
                cancellation: cancellation.clone(),
            });
        }
        prepared.note_assumptions();
        Ok(prepared)
    }

    /// The first has the engine that has been made already.
    pub(super) fn first_oracle(&mut self) -> Result<QueryOracle> {
        match self.engine.take() {
            Some(engine) => Ok(QueryOracle {
                engine,
                second_opinion: self.interpreted.clone(),
                a_minute_away: self
                    .interpreted
                    .as_ref()
                    .and_then(Interpreted::a_minute_away),
            }),
            None => self.factory().oracle(),
        }
    }

    pub(super) fn factory(&self) -> Factory {
        let interpreted = self.interpreted.clone();
        Factory {
            schema: self.schema.clone(),
            queries: self.queries.clone(),
            is_sqlite: self.dialect == Dialect::Sqlite,
            interpreted,
            cancellation: self.cancellation.clone(),
        }
    }
}

/// Makes an oracle for each further thread.
pub struct Factory {
    schema: Arc<Schema>,
    queries: Vec<Origin>,
    is_sqlite: bool,
    interpreted: Option<Interpreted>,
    cancellation: Cancellation,
}

impl Factory {
    pub fn oracle(&self) -> Result<QueryOracle> {
        let a_minute_away = self
            .interpreted
            .as_ref()
            .and_then(Interpreted::a_minute_away);
        Ok(match self.interpreted.clone() {
            Some(interpreted) if !self.is_sqlite => QueryOracle {
                engine: Box::new(interpreted),
                second_opinion: None,
                a_minute_away,
            },
            second_opinion => QueryOracle {
                engine: Box::new(InSqlite::new(
                    &self.schema,
                    &self.queries,
                    &self.cancellation,
                )?),
                second_opinion,
                a_minute_away,
            },
        })
    }
}
