//! The library's public types: thin, stable handles on what the command line uses.

use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use rusqlite::{Connection, MAIN_DB};

use crate::base::error::{Error, Result};
use crate::base::watch::Watch;
use crate::count::Sampler;
use crate::model::schema::Dialect;
use crate::output::{Database, LineFormat, Lines, instance_tables};
use crate::scope::{DEFAULT_ROWS, Request, RowBound};
use crate::search::Enumerator;
use crate::sql::{Additions, Script};
use crate::{search, sql};

/// Tables and their constraints, read from SQL.
#[derive(Clone, Debug)]
pub struct Schema(Arc<crate::model::schema::Schema>);

/// Which instances to consider: how many rows, and which values.
///
/// By default each table has 1 to 3 rows, and each column two values, or more if it is a key that needs them.
/// Mistakes, such as a table that does not exist, are reported when the scope is used.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Scope {
    request: Request,
    distinct: bool,
    timeout: Option<Duration>,
    allows_unmodelled: bool,
}

/// An iterator over instances. It ends after its first error.
pub struct Instances {
    scope: Arc<crate::scope::ScopedSchema>,
    source: Option<Box<dyn search::Instances + Send>>,
    is_uniform: bool,
}

/// A set of rows for each table, which together satisfy the schema.
///
/// Its `Display` form is text tables, for the message of a failing test.
#[derive(Clone)]
pub struct Instance {
    scope: Arc<crate::scope::ScopedSchema>,
    rows: search::Instance,
}

impl Schema {
    fn read(sources: &[Script], dialect: Option<Dialect>) -> Result<Schema> {
        Ok(Schema(Arc::new(sql::read(sources, &Additions { dialect, ..Additions::default() }, &Watch::default())?)))
    }

    /// Reads DDL, with its `-- fd:` comments and selections, and detects its dialect.
    pub fn parse(sql: &str) -> Result<Schema> {
        Schema::read(&[Script::new("<sql>", sql)], None)
    }

    /// Reads DDL in a given dialect.
    pub fn parse_as(sql: &str, dialect: Dialect) -> Result<Schema> {
        Schema::read(&[Script::new("<sql>", sql)], Some(dialect))
    }

    /// Reads a DDL file, the schema of a SQLite database, or a folder of migrations.
    pub fn open(path: impl AsRef<Path>) -> Result<Schema> {
        Schema::read(&crate::source::open(path.as_ref())?, None)
    }

    /// The same schema with only these tables and the ones they refer to.
    pub fn only(&self, tables: &[&str]) -> Result<Schema> {
        let kept = tables.iter().map(|name| self.0.find_table(name).map_err(Error::new)).collect::<Result<Vec<_>>>()?;
        if kept.is_empty() {
            Err(Error::new("no table is named"))
        } else {
            Ok(Schema(Arc::new(self.0.restricted(&self.0.with_ancestors(&kept)))))
        }
    }

    /// What the command line would warn of: constraints that are not modelled, triggers and unknown types.
    pub fn warnings(&self) -> Vec<String> {
        self.0
            .warnings
            .iter()
            .map(|(_, warning)| warning.clone())
            .chain(self.0.unmodelled.iter().map(ToString::to_string))
            .collect()
    }

    fn resolve(&self, scope: &Scope) -> Result<(Arc<crate::scope::ScopedSchema>, Watch)> {
        if let Some(first) = self.0.unmodelled.first().filter(|_| !scope.allows_unmodelled) {
            return Err(first.origin.error(format!(
                "this constraint is not modelled ({}); `Scope::allow_unmodelled` goes on without it",
                first.reason
            )));
        }
        let watch = scope.timeout.map_or_else(Watch::default, |timeout| Watch::default().within(timeout));
        let options = scope.request.resolve(&self.0, DEFAULT_ROWS)?;
        Ok((Arc::new(crate::scope::ScopedSchema::new(self.0.clone(), &options, &watch)?), watch))
    }

    /// Every instance within the scope, each once, smallest first.
    pub fn instances(&self, scope: &Scope) -> Result<Instances> {
        let (resolved, watch) = self.resolve(scope)?;
        let source = Enumerator::new(
            &resolved.problem,
            search::SearchOptions { distinct: scope.distinct, ..Default::default() },
            &watch,
        )?;
        Ok(Instances { scope: resolved, source: Some(Box::new(source)), is_uniform: false })
    }

    /// Independent random instances, without end unless there is none. The same seed gives the same ones.
    pub fn sample(&self, scope: &Scope, seed: u64) -> Result<Instances> {
        if scope.distinct {
            return Err(Error::new("`Scope::distinct` applies to listing instances, not to sampling them"));
        }
        let (resolved, watch) = self.resolve(scope)?;
        let source = Sampler::new(&resolved.problem, seed, &watch)?;
        Ok(Instances { scope: resolved, is_uniform: source.is_uniform(), source: Some(Box::new(source)) })
    }
}

impl Scope {
    /// The default scope.
    pub fn new() -> Self {
        Scope::default()
    }

    fn bound(mut self, table: Option<&str>, rows: RangeInclusive<usize>) -> Self {
        self.request.min_rows.push(RowBound { table: table.map(str::to_owned), rows: *rows.start() });
        self.request.rows.push(RowBound { table: table.map(str::to_owned), rows: *rows.end() });
        self
    }

    /// How many rows each table has.
    pub fn rows(self, rows: RangeInclusive<usize>) -> Self {
        self.bound(None, rows)
    }

    /// How many rows one table has.
    pub fn table_rows(self, table: &str, rows: RangeInclusive<usize>) -> Self {
        self.bound(Some(table), rows)
    }

    /// Gives every column 2^`bits` values, as far as its type has them. From 1 to 64.
    pub fn bits(mut self, bits: u32) -> Self {
        self.request.bits = Some(bits);
        self
    }

    /// Lets every nullable column be NULL.
    pub fn nulls(mut self) -> Self {
        self.request.nulls = true;
        self
    }

    /// Gives a column exactly these SQL literals, as in `values("item.size", "1, 2, NULL")`.
    pub fn values(mut self, column: &str, literals: &str) -> Self {
        self.request.values.push(format!("{column}={literals}"));
        self
    }

    /// Holds all other columns at one value, unless a constraint needs them to vary.
    pub fn vary(mut self, columns: &[&str]) -> Self {
        self.request.vary.extend(columns.iter().map(|&column| column.to_owned()));
        self
    }

    /// Lists only one of the instances that differ by renaming values.
    pub fn distinct(mut self) -> Self {
        self.distinct = true;
        self
    }

    /// Ends the iteration this long after it was set up, with an error that [is undecided](Error::is_undecided).
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = Some(timeout);
        self
    }

    /// Goes on without the constraints that cannot be modelled, which are otherwise an error.
    pub fn allow_unmodelled(mut self) -> Self {
        self.allows_unmodelled = true;
        self
    }
}

impl Instances {
    /// Whether this is a sample in which every instance of the scope is equally likely.
    pub fn is_uniform(&self) -> bool {
        self.is_uniform
    }
}

impl Iterator for Instances {
    type Item = Result<Instance>;

    fn next(&mut self) -> Option<Result<Instance>> {
        let mut source = self.source.take()?;
        match source.advance() {
            Ok(true) => {
                Some(Ok(Instance { scope: self.scope.clone(), rows: self.source.insert(source).instance().clone() }))
            }
            Ok(false) => None,
            Err(stop) => Some(Err(stop.into())),
        }
    }
}

impl Instance {
    /// The number of rows in all tables.
    pub fn size(&self) -> usize {
        self.rows.sizes().sum()
    }

    /// A new in-memory database with these rows, and with the constraints in force as far as SQLite can express them.
    pub fn to_sqlite(&self) -> Result<Connection> {
        let image = Database::new(&self.scope.schema)?.image(&self.scope, &self.rows)?;
        let mut connection = Connection::open_in_memory()?;
        connection.deserialize_read_exact(MAIN_DB, &image[..], image.len(), false)?;
        connection.execute_batch("PRAGMA foreign_keys = ON")?;
        Ok(connection)
    }

    fn rendered(&self, format: LineFormat) -> String {
        String::from_utf8_lossy(Lines::new(&self.scope, format).render(&self.rows)).trim_end().to_owned()
    }

    /// One transaction of INSERTs in the schema's dialect.
    pub fn to_sql(&self) -> String {
        self.rendered(LineFormat::Sql)
    }

    /// One line of JSON: an object with a list of rows for each table.
    pub fn to_json(&self) -> String {
        self.rendered(LineFormat::Jsonl)
    }
}

impl std::fmt::Display for Instance {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&instance_tables(&self.scope, &self.rows))
    }
}

impl std::fmt::Debug for Instance {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.to_json())
    }
}

impl std::fmt::Debug for Instances {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Instances").field("is_uniform", &self.is_uniform).finish_non_exhaustive()
    }
}
