//! Queries run by the user's own server, on temporary tables, in a transaction that only reads and is never committed.

use std::sync::Arc;

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use super::guard::Guard;
use super::rows::{Engine, Failure, FailureKind, Rows, Run};
use crate::base::error::{Error, Origin, Result};
use crate::base::ids::TableId;
use crate::base::text::{joined, utf8_or_1252};
use crate::base::watch::Watch;
use crate::db::{Access, Server};
use crate::model::dataset::Dataset;
use crate::model::schema::{Column, Dialect, Schema, Table};
use crate::model::value::{Kind, Value};
use crate::output::sql_value;

pub struct OnServer {
    server: Server,
    schema: Arc<Schema>,
    tables: Vec<TableId>,
    /// Each with the text that is sent.
    queries: Vec<(Origin, String)>,
}

/// Whether a name or a type can be sent as the schema writes it.
fn is_plain(text: &str) -> bool {
    text.chars().all(|c| c.is_alphanumeric() || " _.,()[]\"".contains(c)) && text.matches('"').count().is_multiple_of(2)
}

/// For a type that the server does not have.
fn stand_in(kind: &Kind) -> String {
    match kind {
        Kind::Boolean => "boolean",
        Kind::Integer { max, .. } if *max <= i32::MAX.into() => "integer",
        Kind::Integer { .. } => "bigint",
        Kind::Decimal { digits: Some((precision, scale)), .. } => return format!("numeric({precision}, {scale})"),
        Kind::Decimal { .. } => "numeric",
        Kind::Float { .. } => "double precision",
        Kind::Date => "date",
        Kind::Time => "time",
        Kind::Timestamp { zoned: true, .. } => "timestamptz",
        Kind::Timestamp { .. } => "timestamp",
        Kind::Uuid => "uuid",
        Kind::Json => "jsonb",
        Kind::Array(element) => return format!("{}[]", stand_in(element)),
        _ => "text",
    }
    .to_owned()
}

impl OnServer {
    fn postgres_type(&self, column: &Column) -> Result<String> {
        let declared = &column.ty.declared;
        let lookup = format!("SELECT format_type(to_regtype({}), NULL)", Dialect::Postgres.text(declared));
        let is_known =
            is_plain(declared) && self.server.attempt_aside(&lookup)?.is_ok_and(|reply| reply.records[0][0].is_some());
        Ok(match &column.ty.kind {
            _ if is_known => declared.clone(),
            Kind::Enum(labels) if is_plain(declared) => {
                let name = format!("pg_temp.{}", declared.rsplit('.').next().unwrap_or(declared));
                let labels = joined(labels.iter().map(|label| Dialect::Postgres.text(label)), ", ");
                // It is there already if an earlier column has it.
                _ = self.server.attempt_aside(&format!("CREATE TYPE {name} AS ENUM ({labels})"))?;
                name
            }
            kind => stand_in(kind),
        })
    }

    fn definition(&self, column: &Column) -> Result<String> {
        let dialect = self.schema.dialect;
        let listed = |word: &str, labels: &[String]| {
            format!("{word}({})", joined(labels.iter().map(|label| dialect.text(label)), ", "))
        };
        let ty = match &column.ty.kind {
            _ if dialect == Dialect::Postgres => self.postgres_type(column)?,
            Kind::Enum(labels) => listed("ENUM", labels),
            Kind::Set(labels) => listed("SET", labels),
            _ if column.ty.declared.eq_ignore_ascii_case("serial") => "BIGINT UNSIGNED".to_owned(),
            _ if is_plain(&column.ty.declared) => column.ty.declared.clone(),
            kind => stand_in(kind),
        };
        let collation = match column.collation_name.as_deref().filter(|_| column.ty.kind.is_textual()) {
            Some(name) if dialect == Dialect::Mysql && !name.contains('_') => {
                format!(" CHARACTER SET {}", dialect.quoted(name))
            }
            Some(name) => format!(" COLLATE {}", dialect.quoted(name)),
            None => String::new(),
        };
        let may_be_null =
            if dialect == Dialect::Mysql && matches!(column.ty.kind, Kind::Timestamp { .. }) { " NULL" } else { "" };
        Ok(format!("{} {ty}{collation}{may_be_null}", dialect.quoted(&column.name)))
    }

    fn create(&self, table: &Table) -> Result<()> {
        let dialect = self.schema.dialect;
        let mut parts = table.columns.iter().map(|column| self.definition(column)).collect::<Result<Vec<_>>>()?;
        // GROUP BY goes by it. In MySQL it would also fix the order of the rows.
        if let Some(key) = table.primary_key().filter(|_| dialect == Dialect::Postgres) {
            parts.push(format!(
                "PRIMARY KEY ({})",
                joined(table.column_names(key).into_iter().map(|name| dialect.quoted(name)), ", ")
            ));
        }
        let options = if dialect == Dialect::Mysql { " ENGINE = InnoDB" } else { "" };
        self.server
            .query(&format!("CREATE TEMPORARY TABLE {} ({}){options}", dialect.quoted(&table.name), parts.join(", ")))
            .map(drop)
    }

    pub fn connect(url: &str, schema: &Arc<Schema>, queries: &[Origin], watch: &Watch) -> Result<Self> {
        let server = Server::connect(url, Access::Write, watch)?;
        if server.dialect != schema.dialect {
            return Err(server.error(&format!(
                "this is {}, but the schema is for {}",
                server.dialect.title(),
                schema.dialect.title()
            )));
        }
        let mut guard = Guard::new(schema, &server)?;
        let queries = queries.iter().map(|query| Ok((query.clone(), guard.guarded(query)?))).collect::<Result<_>>()?;
        let engine = OnServer { tables: guard.used.into_iter().collect(), server, schema: schema.clone(), queries };
        engine.tables.iter().try_for_each(|&table| engine.create(&schema.tables[table]))?;
        let start = if schema.dialect == Dialect::Postgres {
            "SET TRANSACTION READ ONLY"
        } else {
            "START TRANSACTION READ ONLY"
        };
        engine.server.query(start)?;
        engine.server.query("SAVEPOINT empty_tables")?;
        Ok(engine)
    }

    pub fn tables(&self) -> &[TableId] {
        &self.tables
    }

    fn insert(&self, id: TableId, data: &Dataset, order: u64) -> Option<String> {
        let table = &self.schema.tables[id];
        let tuple = |row: &crate::base::ids::ByColumn<Value>| {
            format!(
                "({})",
                joined(
                    row.iter().zip(&table.columns).map(|(value, column)| sql_value(
                        value,
                        &column.ty.kind,
                        &self.schema
                    )),
                    ", "
                )
            )
        };
        let mut tuples: Vec<String> = data.tables[id].iter().map(tuple).collect();
        match order {
            0 => {}
            1 => tuples.reverse(),
            seed => tuples.shuffle(&mut ChaCha8Rng::seed_from_u64(seed)),
        }
        let temporary = if self.schema.dialect == Dialect::Postgres { "pg_temp." } else { "" };
        (!tuples.is_empty()).then(|| {
            format!("INSERT INTO {temporary}{} VALUES {}", self.schema.dialect.quoted(&table.name), tuples.join(", "))
        })
    }
}

/// The server writes every value as text.
fn value(cell: Option<Vec<u8>>) -> Value {
    let Some(bytes) = cell else { return Value::Null };
    let text = utf8_or_1252(&bytes);
    let is_padded =
        text.starts_with(['+', ' ']) || text.starts_with('0') && text[1..].starts_with(|c: char| c.is_ascii_digit());
    Value::number(&text).filter(|_| !is_padded).unwrap_or_else(|| Value::text(text))
}

impl Engine for OnServer {
    fn run(&mut self, data: &Dataset, run: Run) -> Result<Result<Vec<Rows>, Failure>> {
        let mut statements = vec!["ROLLBACK TO SAVEPOINT empty_tables".to_owned()];
        statements.extend(self.tables.iter().filter_map(|&table| self.insert(table, data, run.order)));
        if self.schema.dialect == Dialect::Postgres {
            statements = vec![statements.join("; ")];
        }
        for statement in statements {
            if let Err(complaint) = self.server.attempt(&statement)? {
                self.server.query("ROLLBACK TO SAVEPOINT empty_tables")?;
                return Ok(Err(FailureKind::Unknown.with(Error::new(format!(
                    "{}: the server refuses an instance: {}",
                    self.server.name, complaint.message
                )))));
            }
        }
        let mut results = Vec::new();
        for (origin, text) in &self.queries {
            match self.server.attempt(text)? {
                Ok(table) => results.push(Rows {
                    columns: table.columns.into_iter().map(|name| (name, Kind::Any)).collect(),
                    rows: table.records.into_iter().map(|record| record.into_iter().map(value).collect()).collect(),
                    has_more: false,
                }),
                Err(complaint) => {
                    return Ok(Err(FailureKind::Raises
                        .with(origin.error(format!("the server cannot run this query: {}", complaint.message)))));
                }
            }
        }
        Ok(Ok(results))
    }
}
