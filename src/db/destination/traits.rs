//! What a database says of its tables beyond their constraints: privileges, engines, sizes, triggers and orphans.

use std::collections::HashMap;

use super::WritableDatabase;
use crate::base::error::Result;
use crate::base::ids::ByTable;
use crate::base::text::joined;
use crate::model::schema::{Dialect, Schema, Table};

#[derive(Clone, Default)]
pub struct Traits {
    /// Whether the login is known to lack INSERT.
    pub is_closed: bool,
    /// Whether policies apply to the login. They may hide rows, and COPY is refused.
    pub has_row_security: bool,
    /// MySQL's engine, if that has no transactions.
    pub lasting_engine: Option<String>,
    /// The server's own guess at the number of rows.
    estimate: f64,
}

const POSTGRES_TRAITS: &str = "
    SELECT nspname, relname, NOT (has_any_column_privilege(c.oid, 'INSERT') AND has_schema_privilege(n.oid, 'USAGE')),
      row_security_active(c.oid), '', reltuples
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE relkind IN ('r', 'p')";

const MYSQL_TRAITS: &str = "
    SELECT '', table_name, 'f', 'f', IF(transactions = 'YES', '', t.engine), table_rows
    FROM information_schema.tables t JOIN information_schema.engines e ON e.engine = t.engine
    WHERE table_schema = database()";

impl WritableDatabase {
    /// The tables are named as the database names them.
    pub fn traits(&self, schema: &Schema) -> Result<ByTable<Traits>> {
        let rows = match self.dialect() {
            Dialect::Postgres => self.texts(POSTGRES_TRAITS)?,
            Dialect::Mysql => self.texts(MYSQL_TRAITS)?,
            Dialect::Sqlite => Vec::new(),
        };
        let mut by_path = HashMap::new();
        for [
            namespace,
            name,
            is_closed,
            has_row_security,
            engine,
            estimate,
        ] in rows
        {
            let traits = Traits {
                is_closed: is_closed == "t",
                has_row_security: has_row_security == "t",
                lasting_engine: Some(engine).filter(|engine| !engine.is_empty()),
                estimate: estimate.parse().unwrap_or(0.0),
            };
            by_path.insert([namespace, name], traits);
        }
        let of_table = |table: &Table| {
            by_path.remove(&[table.namespace(), table.bare_name()].map(str::to_owned))
        };
        Ok(schema
            .tables
            .iter()
            .map(of_table)
            .map(Option::unwrap_or_default)
            .collect())
    }

    /// Where the login cannot see all rows, the server's estimate counts too.
    pub fn has_more_rows_than(&self, limit: u64, table: &Table, traits: &Traits) -> Result<bool> {
        let path = self.dialect().quoted_path(&table.full_path());
        let query = format!("SELECT 1 FROM {path} LIMIT 1 OFFSET {limit}");
        let seems_large = traits.estimate > limit as f64;
        let Some(server) = self.server() else {
            return Ok(!self.texts::<1>(&query)?.is_empty());
        };
        Ok(match server.attempt_aside(&query)? {
            Ok(reply) => !reply.records.is_empty() || traits.has_row_security && seems_large,
            Err(_) => seems_large,
        })
    }

    /// Whether this transaction has given the table more rows than it had.
    pub fn has_grown(&self, table: &Table, rows: u64) -> Result<bool> {
        let dialect = self.dialect();
        let path = dialect.quoted_path(&table.full_path());
        let number = |query: &str| {
            Ok(self
                .texts::<1>(query)?
                .first()
                .and_then(|[own]| own.parse::<u64>().ok())
                .unwrap_or(0)) as Result<u64>
        };
        // Only PostgreSQL lets the transaction see what others add meanwhile.
        if dialect == Dialect::Postgres
            && !table.is_partitioned
            && number(&format!(
                "SELECT pg_stat_get_xact_tuples_inserted({}::regclass)",
                dialect.text(&path)
            ))? == 0
        {
            return Ok(false);
        }
        let only = if table.has_heirs { "ONLY " } else { "" };
        Ok(number(&format!("SELECT count(*) FROM {only}{path}"))? > rows)
    }

    /// Each trigger that an INSERT sets off: its table, and the text of what it does.
    pub fn insert_triggers(&self) -> Result<Vec<[String; 2]>> {
        self.texts(match self.dialect() {
            Dialect::Sqlite => {
                "SELECT tbl_name, substr(sql, instr(upper(sql), 'BEGIN')) FROM sqlite_master
                 WHERE type = 'trigger' AND substr(sql, 1, instr(upper(sql), 'BEGIN')) LIKE '%INSERT%ON%'"
            }
            Dialect::Postgres => {
                "SELECT format('%s.%s', nspname, relname), prosrc
                 FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid JOIN pg_class c ON c.oid = tgrelid
                   JOIN pg_namespace n ON n.oid = relnamespace
                 WHERE NOT tgisinternal AND tgenabled <> 'D' AND tgtype & 4 <> 0"
            }
            Dialect::Mysql => {
                "SELECT event_object_table, action_statement FROM information_schema.triggers
                 WHERE trigger_schema = database() AND event_manipulation = 'INSERT'"
            }
        })
    }

    /// For each of a MySQL table's foreign keys, by its name: how many rows lack their parent. The parents of the others
    /// are locked, as the server's own check would lock them.
    pub fn orphans(&self, table: &Table) -> Result<Vec<(String, u64)>> {
        let dialect = Dialect::Mysql;
        let parts: Vec<[String; 6]> = self.texts(&format!(
            "SELECT constraint_name, column_name, referenced_table_schema, referenced_table_name, referenced_column_name, table_name
             FROM information_schema.key_column_usage
             WHERE table_schema = database() AND table_name = {} AND referenced_table_name IS NOT NULL
             ORDER BY constraint_name, ordinal_position",
            dialect.text(table.bare_name())
        ))?;
        let mut counts = Vec::new();
        for key in parts
            .chunk_by(|a, b| a[0] == b[0])
            .filter(|key| key[0][5] == table.bare_name())
        {
            let own = |part: &[String; 6]| format!("c.{}", dialect.quoted(&part[1]));
            let given = joined(
                key.iter().map(|part| format!("{} IS NOT NULL", own(part))),
                " AND ",
            );
            let matches = joined(
                key.iter()
                    .map(|part| format!("p.{} = {}", dialect.quoted(&part[4]), own(part))),
                " AND ",
            );
            let query = format!(
                "SELECT COUNT(*) FROM {} c WHERE {given} AND NOT EXISTS (SELECT 1 FROM {} p WHERE {matches} LOCK IN SHARE MODE)",
                dialect.quoted(table.bare_name()),
                dialect.quoted_path(&key[0][2..4])
            );
            let count = self
                .texts::<1>(&query)?
                .first()
                .and_then(|[count]| count.parse().ok());
            counts.push((key[0][0].clone(), count.unwrap_or(0)));
        }
        Ok(counts)
    }
}
