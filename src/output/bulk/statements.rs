//! The statements that load a plan in one transaction, for a script or for a database.

use std::io::Write;

use super::{Bulk, RowForm};
use crate::base::error::Result;
use crate::base::ids::TableId;
use crate::base::text::joined;
use crate::db::Feed;
use crate::generate::Plan;
use crate::model::schema::{Dialect, Schema};
use crate::output::script::{insert, table_and_columns};

/// Moves each sequence that a column of these tables draws from past that column's values.
const ADVANCE_SEQUENCES: &str = "DECLARE own record; BEGIN
  FOR own IN
    SELECT seqrelid::regclass AS counter, seqmax, attrelid::regclass AS owner, attname
    FROM pg_attribute, pg_sequence
    WHERE attrelid = ANY (ARRAY[$tables]::regclass[]) AND seqincrement > 0
      AND (SELECT typcategory FROM pg_type WHERE oid = atttypid) = $q$N$q$
      AND seqrelid IN (
        SELECT objid FROM pg_depend WHERE classid = $q$pg_class$q$::regclass AND refobjid = attrelid AND refobjsubid = attnum
        UNION SELECT refobjid FROM pg_attrdef d JOIN pg_depend ON objid = d.oid AND classid = $q$pg_attrdef$q$::regclass
        WHERE adrelid = attrelid AND adnum = attnum)
  LOOP
    EXECUTE format($q$SELECT setval(%1$L, least(max(%2$I), %4$s)::bigint) FROM %3$s HAVING max(%2$I) >= (SELECT last_value FROM %1$s)$q$,
      own.counter, own.attname, own.owner, own.seqmax);
  END LOOP;
END";

pub trait Loader {
    /// `rows` is how many it inserts.
    fn run(&mut self, sql: &str, rows: u64) -> Result<()>;

    fn copy(&mut self, sql: &str, feed: &mut Feed) -> Result<()>;

    /// What follows is for these tables.
    fn turn_to(&mut self, _tables: &[TableId]) {}
}

fn load_batch(bulk: &mut Bulk, batch: &[TableId], loader: &mut dyn Loader) -> Result<()> {
    let plan = bulk.plan;
    let schema = &*plan.schema;
    let is_postgres = schema.dialect == Dialect::Postgres && schema.guess.is_none();
    // PostgreSQL checks foreign keys when a statement ends, so a cycle goes in as one statement.
    if schema.dialect == Dialect::Postgres && batch.len() > 1 {
        let mut parts = Vec::new();
        for &id in batch {
            let mut tuples = Vec::new();
            bulk.chunks(id, 0..plan.tables[id].rows, RowForm::Tuples, &mut |text, _| {
                tuples.push(String::from_utf8_lossy(text).into_owned());
                Ok(())
            })?;
            parts.push(format!(
                "part_{} AS ({}{})",
                parts.len(),
                insert(&schema.tables[id], schema),
                tuples.join(",\n")
            ));
        }
        return loader.run(&format!("WITH {} SELECT", parts.join(",\n")), 0);
    }
    for &id in batch {
        let table = &schema.tables[id];
        let rows = 0..plan.tables[id].rows;
        let head = insert(table, schema);
        if table.given_columns().next().is_none() && schema.dialect != Dialect::Mysql {
            rows.into_iter().try_for_each(|_| loader.run(&head, 1))?;
        } else if is_postgres {
            let (target, columns) = table_and_columns(table, schema);
            let mut feed = |send: &mut dyn FnMut(&[u8]) -> Result<()>| {
                bulk.chunks(id, rows.clone(), RowForm::Csv, &mut |text, _| send(text))
            };
            loader.copy(&format!("COPY {target} ({columns}) FROM stdin (FORMAT csv)"), &mut feed)?;
        } else {
            // A table's own ON CONFLICT clause could drop or replace rows.
            let is_sqlite = schema.dialect == Dialect::Sqlite && schema.guess.is_none();
            let head = if is_sqlite { head.replacen("INSERT", "INSERT OR ABORT", 1) } else { head };
            bulk.chunks(id, rows, RowForm::Tuples, &mut |text, count| {
                loader.run(&format!("{}\n{}", head.trim_end(), String::from_utf8_lossy(text)), count)
            })?;
        }
    }
    Ok(())
}

fn advance_sequences(plan: &Plan) -> String {
    let filled = plan.schema.tables.iter().zip(&plan.tables).filter(|(_, own)| own.rows > 0);
    let tables =
        joined(filled.map(|(table, _)| Dialect::Postgres.text(&table_and_columns(table, &plan.schema).0)), ", ");
    let body = ADVANCE_SEQUENCES.replace("$tables", &tables);
    let tag = (0..).map(|number| format!("$body{number}$")).find(|tag| !body.contains(tag)).unwrap_or_default();
    format!("DO {tag}{body}{tag}")
}

/// Everything between BEGIN and COMMIT.
pub fn load(bulk: &mut Bulk, loader: &mut dyn Loader) -> Result<()> {
    let plan = bulk.plan;
    let dialect = plan.schema.dialect;
    let is_certain = plan.schema.guess.is_none();
    for batch in &plan.batches {
        let batch: Vec<TableId> = batch.iter().copied().filter(|&table| plan.tables[table].rows > 0).collect();
        loader.turn_to(&batch);
        // MySQL checks each row as it comes, and may not find a parent that is the row itself.
        let refers_ahead = batch.len() > 1 || batch.iter().any(|&table| plan.may_refer_ahead(table));
        let checks_too_early = dialect == Dialect::Mysql && refers_ahead;
        if checks_too_early {
            loader.run("SET @fdenum_checks = @@foreign_key_checks, foreign_key_checks = 0", 0)?;
        } else if dialect == Dialect::Sqlite && refers_ahead && (is_certain || batch.len() > 1) {
            loader.run("PRAGMA defer_foreign_keys = ON", 0)?;
        }
        load_batch(bulk, &batch, loader)?;
        if checks_too_early {
            loader.run("SET foreign_key_checks = @fdenum_checks", 0)?;
        }
    }
    loader.turn_to(&[]);
    if dialect == Dialect::Postgres && is_certain && plan.tables.iter().any(|table| table.rows > 0) {
        loader.run(&advance_sequences(plan), 0)?;
    }
    Ok(())
}

/// A script that leaves nothing behind, and makes its client fail, if any part of it fails.
pub struct ScriptWriter<'a> {
    out: &'a mut dyn Write,
    /// sqlite3 goes on after an error, so its script counts the rows that went in, and rolls back if some are missing.
    counts_rows: bool,
}

impl Loader for ScriptWriter<'_> {
    fn run(&mut self, sql: &str, rows: u64) -> Result<()> {
        writeln!(self.out, "{sql};")?;
        if self.counts_rows && rows > 0 {
            writeln!(self.out, "UPDATE fdenum_load SET missing = missing - changes();")?;
        }
        Ok(())
    }

    fn copy(&mut self, sql: &str, feed: &mut Feed) -> Result<()> {
        self.run(sql, 0)?;
        feed(&mut |text| Ok(self.out.write_all(text)?))?;
        Ok(writeln!(self.out, "\\.")?)
    }
}

impl ScriptWriter<'_> {
    pub fn write(bulk: &mut Bulk, out: &mut dyn Write) -> Result<()> {
        let schema: &Schema = &bulk.plan.schema;
        let total: u64 = bulk.plan.tables.iter().map(|table| table.rows).sum();
        let counter = format!(
            "BEGIN;\nCREATE TEMP TABLE fdenum_load (missing, is_done, CONSTRAINT all_rows_loaded CHECK (missing = 0 OR NOT is_done));\nINSERT INTO fdenum_load VALUES ({total}, 0);\n"
        );
        let (opening, closing) = match schema.dialect {
            _ if schema.guess.is_some() => ("BEGIN;\n", "COMMIT;\n"),
            Dialect::Postgres => (
                "\\set ON_ERROR_STOP on\nBEGIN;\nSET LOCAL client_encoding = 'UTF8';\nSET LOCAL TIME ZONE 'UTC';\n",
                "COMMIT;\n",
            ),
            Dialect::Mysql => ("SET NAMES utf8mb4, time_zone = '+00:00';\nBEGIN;\n", "COMMIT;\n"),
            Dialect::Sqlite => {
                (&counter[..], "UPDATE OR ROLLBACK fdenum_load SET is_done = 1;\nDROP TABLE fdenum_load;\nCOMMIT;\n")
            }
        };
        out.write_all(opening.as_bytes())?;
        load(
            bulk,
            &mut ScriptWriter { out, counts_rows: schema.dialect == Dialect::Sqlite && schema.guess.is_none() },
        )?;
        out.write_all(closing.as_bytes())?;
        Ok(out.flush()?)
    }
}
