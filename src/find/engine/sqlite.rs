//! Queries run by SQLite in memory: checked to be read-only, and with bounds on their time and size.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::channel;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use rusqlite::Connection;
use rusqlite::config::DbConfig;
use rusqlite::hooks::{AuthAction, AuthContext, Authorization};

use super::rows::{Engine, FailureKind, QueryFailure, ResultRows, Run};
use crate::base::cancellation::Cancellation;
use crate::base::error::{Origin, Result};
use crate::base::ids::ColumnRef;
use crate::base::text::suggestion;
use crate::db::Database;
use crate::find::reads::Reads;
use crate::model::dataset::Dataset;
use crate::model::schema::Schema;
use crate::model::value::{Kind, Value};

const MOST_RESULT_BYTES: usize = 64 << 20;
/// When any row will do, no more than this many are fetched to be shown.
const ROWS_SHOWN: usize = 100;
const STEPS_BETWEEN_POLLS: i32 = 10_000;
const POLLS_OF_A_BOUNDED_RUN: u64 = 50;

pub struct InSqlite {
    schema: Arc<Schema>,
    queries: Vec<Origin>,
    cancellation: Cancellation,
    database: Database,
    /// Without keys, so that rows are read in the order in which they were put in.
    heap: Option<Database>,
    polls_left: Arc<AtomicU64>,
}

fn open(
    schema: &Schema,
    cancellation: &Cancellation,
    polls_left: &Arc<AtomicU64>,
) -> Result<Database> {
    let mut database = Database::new(schema)?;
    // Otherwise a misspelt "column" is a string.
    database
        .connection()
        .set_db_config(DbConfig::SQLITE_DBCONFIG_DQS_DML, false)?;
    let (cancellation, polls_left) = (cancellation.clone(), polls_left.clone());
    let must_stop =
        move || cancellation.poll().is_err() || polls_left.fetch_sub(1, Ordering::Relaxed) == 0;
    database
        .connection()
        .progress_handler(STEPS_BETWEEN_POLLS, Some(must_stop))?;
    Ok(database)
}

fn fetch(
    query: &Origin,
    connection: &Connection,
    any_row_will_do: bool,
) -> Result<ResultRows, QueryFailure> {
    let failed = |error: rusqlite::Error| {
        FailureKind::Raises.with(query.error(format!("the query fails on an instance: {error}")))
    };
    let mut statement = connection.prepare_cached(&query.text).map_err(failed)?;
    let columns = statement
        .column_names()
        .map(|name| (name.to_owned(), Kind::Any))
        .collect();
    let mut result = ResultRows {
        columns,
        rows: Vec::new(),
        has_more: false,
    };
    let mut rows = statement.raw_query();
    let mut bytes = 0;
    while let Some(row) = rows.next().map_err(failed)? {
        if any_row_will_do && result.rows.len() == ROWS_SHOWN {
            result.has_more = true;
            break;
        }
        let values: Vec<Value> = (0..result.columns.len())
            .map(|column| row.get_ref_unwrap(column).into())
            .collect();
        bytes += values
            .iter()
            .map(|value| {
                64 + value.as_text().map_or(0, str::len)
                    + if let Value::Blob(blob) = value {
                        blob.len()
                    } else {
                        0
                    }
            })
            .sum::<usize>();
        if bytes > MOST_RESULT_BYTES {
            let message = format!(
                "the query returns more than {} MiB on one instance",
                MOST_RESULT_BYTES >> 20
            );
            return Err(FailureKind::Unknown.with(query.error(message)));
        }
        result.rows.push(values);
    }
    Ok(result)
}

impl InSqlite {
    /// The text of each origin is a query.
    pub fn new(
        schema: &Arc<Schema>,
        queries: &[Origin],
        cancellation: &Cancellation,
    ) -> Result<Self> {
        let polls_left = Arc::new(AtomicU64::new(u64::MAX));
        let database = open(schema, cancellation, &polls_left)?;
        Ok(InSqlite {
            schema: schema.clone(),
            queries: queries.to_vec(),
            cancellation: cancellation.clone(),
            database,
            heap: None,
            polls_left,
        })
    }

    /// What a query reads. It is an error if SQLite cannot run it, or if it does more than read.
    pub fn reads(&mut self, query: &Origin) -> Result<Reads> {
        let schema = &self.schema;
        let connection = self.database.connection();
        let (sender, names) = channel();
        connection.authorizer(Some(move |context: AuthContext<'_>| match context.action {
            AuthAction::Read {
                table_name,
                column_name,
            } => {
                _ = sender.send((table_name.to_owned(), column_name.to_owned()));
                Authorization::Allow
            }
            AuthAction::Function {
                function_name: "load_extension",
            }
            | AuthAction::Pragma { .. }
            | AuthAction::Attach { .. }
            | AuthAction::Transaction { .. } => Authorization::Deny,
            _ => Authorization::Allow,
        }))?;
        let find = |table: &str, column: &str| {
            let table = schema
                .tables
                .position(|known| known.name.eq_ignore_ascii_case(table))?;
            Some((
                table,
                schema.tables[table]
                    .find_column(column)
                    .ok()
                    .map(|column| ColumnRef { table, column }),
            ))
        };
        let shows = connection.prepare(&query.text).map(|statement| {
            let shows: Vec<_> = statement
                .columns_with_metadata()
                .map(|column| find(column.table_name()?, column.origin_name()?)?.1)
                .collect();
            (statement.readonly() && !shows.is_empty() && statement.parameter_count() == 0)
                .then_some(shows)
        });
        connection.authorizer(None::<fn(AuthContext<'_>) -> Authorization>)?;
        let shows = shows.map_err(|error| query.error(complaint(&error, schema)))?;
        let shows = shows.ok_or_else(|| {
            query.error("only a query that reads can be run, and its parameters must be written as ?, $1, :name or %s")
        })?;
        let mut reads = Reads {
            shows: Some(shows),
            ..Reads::default()
        };
        for (table, column) in names
            .try_iter()
            .filter_map(|(table, column)| find(&table, &column))
        {
            reads.tables.insert(table);
            reads.columns.extend(column);
        }
        Ok(reads)
    }

    fn heap(&mut self) -> Result<&mut Database> {
        let database = match self.heap.take() {
            Some(database) => database,
            None => {
                let mut bare = Schema::clone(&self.schema);
                for table in &mut bare.tables {
                    table.constraints.clear();
                    table.options.clear();
                }
                open(&bare, &self.cancellation, &self.polls_left)?
            }
        };
        Ok(self.heap.insert(database))
    }
}

impl Engine for InSqlite {
    fn run(&mut self, data: &Dataset, run: Run) -> Result<Result<Vec<ResultRows>, QueryFailure>> {
        let mut rows: Vec<_> = data.rows().collect();
        match run.order {
            0 => {}
            1 => rows.reverse(),
            seed => rows.shuffle(&mut ChaCha8Rng::seed_from_u64(seed)),
        }
        let queries = self.queries.clone();
        let polls_left = self.polls_left.clone();
        let run_all = |connection: &mut Connection| {
            polls_left.store(
                if run.is_bounded {
                    POLLS_OF_A_BOUNDED_RUN
                } else {
                    u64::MAX
                },
                Ordering::Relaxed,
            );
            let results: Result<Vec<ResultRows>, QueryFailure> = queries
                .iter()
                .map(|query| fetch(query, connection, queries.len() == 1))
                .collect();
            let has_run_out = run.is_bounded
                && polls_left.swap(u64::MAX, Ordering::Relaxed) > POLLS_OF_A_BOUNDED_RUN;
            Ok(results.map_err(|failure| {
                if has_run_out {
                    FailureKind::Slow.with(failure.error)
                } else {
                    failure
                }
            }))
        };
        let database = if run.order == 0 {
            &mut self.database
        } else {
            self.heap()?
        };
        let outcome = database.with(rows.into_iter(), run_all);
        // SQLite reports the progress handler's interruption as an error of its own.
        self.cancellation.poll()?;
        Ok(outcome.unwrap_or_else(|refusal| Err(FailureKind::Unknown.with(refusal))))
    }
}

fn complaint(error: &rusqlite::Error, schema: &Schema) -> String {
    let message = match error {
        rusqlite::Error::SqlInputError { msg, .. } => msg.clone(),
        other => other.to_string(),
    };
    let message = message
        .split(" - should this be")
        .next()
        .unwrap_or(&message);
    let misspelt = message
        .rsplit([' ', '.'])
        .next()
        .unwrap_or("")
        .trim_matches('"');
    let hint = match message {
        _ if message.starts_with("no such table") => suggestion(
            misspelt,
            schema.tables.iter().map(|table| table.name.as_str()),
        ),
        _ if message.starts_with("no such column") => suggestion(
            misspelt,
            schema
                .column_refs()
                .map(|id| schema.column(id).name.as_str()),
        ),
        _ => String::new(),
    };
    format!("SQLite cannot run this query: {message}{hint}")
}
