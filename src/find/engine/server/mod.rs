//! Queries run by the user's own server, on temporary tables, in a transaction that only reads and is never committed.

mod mysql_reach;
mod postgres_reach;
mod rewrite;
mod tables;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use postgres_reach::QueryReach;
use rewrite::Rewriter;
use tables::TableMaker;

use super::rows::{Engine, FailureKind, QueryFailure, ResultRows, Run};
use crate::base::cancellation::Cancellation;
use crate::base::error::{Error, Origin, Result};
use crate::base::ids::{ByColumn, TableId};
use crate::base::text::{joined, utf8_or_1252};
use crate::db::{Access, Complaint, Fault, Server};
use crate::model::dataset::Dataset;
use crate::model::schema::{Dialect, Schema};
use crate::model::value::{Kind, Value};
use crate::output::sql_value;

struct Query {
    origin: Origin,
    /// What is sent.
    text: String,
    reach: QueryReach,
}

pub struct OnServer {
    server: Server,
    schema: Arc<Schema>,
    /// The name of the temporary table for each table that the queries name.
    stand_ins: BTreeMap<TableId, String>,
    queries: Vec<Query>,
}

/// The server writes every value as text.
fn value(cell: Option<Vec<u8>>) -> Value {
    let Some(bytes) = cell else {
        return Value::Null;
    };
    let text = utf8_or_1252(&bytes);
    let is_padded = text.starts_with(['+', ' '])
        || text.starts_with('0') && text[1..].starts_with(|c: char| c.is_ascii_digit());
    Value::number(&text)
        .filter(|_| !is_padded)
        .unwrap_or_else(|| Value::text(text))
}

/// With each table that the schema does not place in the namespace where the login finds it, or would create it.
fn as_login_finds(schema: &Schema, server: &Server) -> Result<Schema> {
    let visible: Vec<[String; 2]> = server.rows(
        "SELECT nspname, relname FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
         WHERE relkind IN ('r', 'p') AND pg_table_is_visible(c.oid)",
    )?;
    let mut placed = schema.clone();
    for table in placed
        .tables
        .iter_mut()
        .filter(|table| table.namespace().is_empty())
    {
        let found = visible
            .iter()
            .find(|[_, name]| name == table.bare_name())
            .map(|[namespace, _]| namespace);
        if let Some(namespace) = found.or(server.login.search_path.first()) {
            table.path = vec![namespace.clone(), table.bare_name().to_owned()];
        }
    }
    Ok(placed)
}

impl OnServer {
    pub fn connect(
        url: &str,
        schema: &Arc<Schema>,
        origins: &[Origin],
        cancellation: &Cancellation,
    ) -> Result<Self> {
        let server = Server::connect(url, Access::Write, cancellation)?;
        if server.dialect != schema.dialect {
            let [own, wanted] = [server.dialect, schema.dialect].map(Dialect::title);
            return Err(server.error(&format!("this is {own}, but the schema is for {wanted}")));
        }
        let is_postgres = server.dialect == Dialect::Postgres;
        let home = if is_postgres {
            "public"
        } else {
            &server.login.database
        };
        let placed = if is_postgres {
            as_login_finds(schema, &server)?
        } else {
            Schema::clone(schema)
        };
        let mut rewriter = Rewriter::new(
            &placed,
            [&server.login.search_path[..], &[home.to_owned()]].concat(),
        );
        let mut queries = Vec::new();
        for origin in origins {
            queries.push(Query {
                origin: origin.clone(),
                text: rewriter.rewritten(origin)?,
                reach: QueryReach::Known,
            });
        }
        let has_invisible = |&table: &TableId| {
            schema.tables[table]
                .columns
                .iter()
                .any(|column| column.is_invisible)
        };
        let starred = queries
            .iter()
            .find(|query| query.text.replace("(*)", "").contains('*'));
        if let Some(query) = starred
            && rewriter.stand_ins.keys().any(has_invisible)
        {
            return Err(query
                .origin
                .error("on a server, `*` is not supported beside an INVISIBLE column"));
        }
        let mut engine = OnServer {
            stand_ins: rewriter.stand_ins,
            server,
            schema: schema.clone(),
            queries,
        };
        if is_postgres {
            engine.prepare_postgres()?
        } else {
            engine.prepare_mysql()?
        }
        engine.server.query("SAVEPOINT empty_tables")?;
        Ok(engine)
    }

    fn create_stand_ins(&self) -> Result<()> {
        let mut maker = TableMaker::new(&self.server);
        self.stand_ins
            .iter()
            .try_for_each(|(&table, name)| maker.create(name, &self.schema.tables[table]))
    }

    fn prepare_postgres(&mut self) -> Result<()> {
        self.server
            .search_in(&[&["pg_temp".to_owned()], &self.server.login.search_path[..]].concat())?;
        // The queries are to mean what they do for the application. Only the form of their results stays fdenum's.
        self.server.query("SET LOCAL TIME ZONE DEFAULT; SET LOCAL DateStyle TO DEFAULT; SET LOCAL DateStyle = ISO")?;
        // Only a query that is going to be refused can meet another's lock.
        self.server.query("SET LOCAL lock_timeout = '1s'")?;
        self.create_stand_ins()?;
        let names: Vec<&String> = self.stand_ins.values().collect();
        for query in &mut self.queries {
            query.reach =
                postgres_reach::inspect(&self.server, &query.origin, &query.text, &names)?;
        }
        self.server.query("SET TRANSACTION READ ONLY").map(drop)
    }

    fn prepare_mysql(&self) -> Result<()> {
        let on_server = mysql_reach::ReachedNames::read(&self.server)?;
        let names: Vec<&String> = self.stand_ins.values().collect();
        let mut exposed = BTreeSet::new();
        for query in &self.queries {
            exposed.extend(on_server.inspect(&query.origin, &query.text, &names)?);
        }
        self.create_stand_ins()?;
        exposed
            .iter()
            .try_for_each(|table| mysql_reach::hide(&self.server, table))?;
        self.server.query("START TRANSACTION READ ONLY").map(drop)
    }

    pub fn tables(&self) -> BTreeSet<TableId> {
        self.stand_ins.keys().copied().collect()
    }

    fn insert(&self, id: TableId, data: &Dataset, order: u64) -> Option<String> {
        let columns = &self.schema.tables[id].columns;
        let tuple = |row: &ByColumn<Value>| {
            let cells = row
                .iter()
                .zip(columns)
                .map(|(value, column)| sql_value(value, &column.ty.kind, &self.schema));
            format!("({})", joined(cells, ", "))
        };
        let mut tuples: Vec<String> = data.tables[id].iter().map(tuple).collect();
        match order {
            0 => {}
            1 => tuples.reverse(),
            seed => tuples.shuffle(&mut ChaCha8Rng::seed_from_u64(seed)),
        }
        let temporary = if self.schema.dialect == Dialect::Postgres {
            "pg_temp."
        } else {
            ""
        };
        let name = self.schema.dialect.quoted(&self.stand_ins[&id]);
        (!tuples.is_empty())
            .then(|| format!("INSERT INTO {temporary}{name} VALUES {}", tuples.join(", ")))
    }

    /// A lost connection ends the search. Any other complaint only leaves this instance without a result.
    fn failure(
        &self,
        complaint: &Complaint,
        kind: FailureKind,
        error: Error,
    ) -> Result<Result<Vec<ResultRows>, QueryFailure>> {
        if complaint.fault == Fault::Lost {
            return Err(self.server.error(&complaint.message));
        }
        Ok(Err(kind.with(error)))
    }
}

impl Engine for OnServer {
    fn run(&mut self, data: &Dataset, run: Run) -> Result<Result<Vec<ResultRows>, QueryFailure>> {
        let mut statements = vec!["ROLLBACK TO SAVEPOINT empty_tables".to_owned()];
        statements.extend(
            self.stand_ins
                .keys()
                .filter_map(|&table| self.insert(table, data, run.order)),
        );
        if self.schema.dialect == Dialect::Postgres {
            statements = vec![statements.join("; ")];
        }
        for statement in statements {
            if let Err(complaint) = self.server.attempt(&statement)? {
                let error = self.server.error(&format!(
                    "the server refuses an instance: {}",
                    complaint.message
                ));
                return self.failure(&complaint, FailureKind::Refused, error);
            }
        }
        let mut results = Vec::new();
        for Query {
            origin,
            text,
            reach,
        } in &self.queries
        {
            let reply = match self.server.attempt(text)? {
                Ok(reply) => reply,
                Err(complaint) => {
                    let error = origin.error(format!(
                        "the server cannot run this query: {}",
                        complaint.message
                    ));
                    let kind = if complaint.fault == Fault::Values {
                        FailureKind::Raises
                    } else {
                        FailureKind::Refused
                    };
                    return self.failure(&complaint, kind, error);
                }
            };
            if *reach == QueryReach::Opaque {
                postgres_reach::check_locks(&self.server, origin)?;
            }
            results.push(ResultRows {
                columns: reply
                    .columns
                    .into_iter()
                    .map(|name| (name, Kind::Any))
                    .collect(),
                rows: reply
                    .records
                    .into_iter()
                    .map(|record| record.into_iter().map(value).collect())
                    .collect(),
                has_more: false,
            });
        }
        Ok(Ok(results))
    }
}
