//! A script that loads a plan. If any part of it fails, it leaves nothing behind and makes its client fail.

use std::io::Write;

use super::Bulk;
use super::statements::{Loader, load};
use crate::base::error::Result;
use crate::base::ids::TableId;
use crate::base::text::joined;
use crate::db::{Feed, POSTGRES_SEQUENCES, SAFE_LEAP};
use crate::model::schema::{Dialect, Generation, Schema, Table};
use crate::output::loading::{session_settings, table_and_columns, with_parts};

/// Moves each sequence past its column's values, by drawing from it unless the way is so long that a leap is safe.
const PASS_IDS: &str = "DECLARE own record; lead numeric; last numeric; steps numeric; BEGIN
  FOR own IN $sequences LOOP
    EXECUTE format('SELECT %s(%2$I) FROM %3$s WHERE %2$I BETWEEN %4$s AND %5$s',
      CASE WHEN own.seqincrement > 0 THEN 'max' ELSE 'min' END, own.attname, own.attrelid::regclass, own.seqmin, own.seqmax)
      INTO lead;
    IF NOT has_sequence_privilege(own.seqrelid, 'USAGE') THEN
      RAISE 'this script spells out its ids, and needs USAGE on sequence % to move it past them', own.seqrelid::regclass
        USING HINT = 'Seeding straight into the database lets the server number the rows.';
    END IF;
    last := pg_sequence_last_value(own.seqrelid);
    CONTINUE WHEN lead IS NULL OR last IS NULL AND (lead - own.seqstart) * own.seqincrement < 0;
    last := coalesce(last, nextval(own.seqrelid));
    steps := floor((lead - last) / own.seqincrement);
    IF steps >= $leap AND has_sequence_privilege(own.seqrelid, 'UPDATE') THEN
      PERFORM setval(own.seqrelid, (last + steps * own.seqincrement)::bigint);
    ELSE
      PERFORM count(nextval(own.seqrelid)) FROM generate_series(1, steps::bigint);
    END IF;
  END LOOP;
END";

pub struct ScriptWriter<'a> {
    out: &'a mut dyn Write,
    /// sqlite3 goes on after an error, so its script counts the rows that went in, and rolls back if some are missing.
    counts_rows: bool,
}

impl Loader for ScriptWriter<'_> {
    fn run(&mut self, sql: &str) -> Result<()> {
        Ok(writeln!(self.out, "{sql};")?)
    }

    fn insert(&mut self, _table: TableId, sql: &str, _rows: u64) -> Result<()> {
        self.run(sql)?;
        if self.counts_rows {
            self.run("UPDATE fdenum_load SET missing = missing - changes()")?;
        }
        Ok(())
    }

    fn insert_together(&mut self, inserts: &[(TableId, String)]) -> Result<()> {
        self.run(&format!("{}SELECT", with_parts(inserts, "")))
    }

    fn copy(&mut self, _table: TableId, sql: &str, feed: &mut Feed) -> Result<()> {
        self.run(sql)?;
        feed(&mut |text| Ok(self.out.write_all(text)?))?;
        Ok(writeln!(self.out, "\\.")?)
    }
}

fn pass_postgres_ids(schema: &Schema, filled: &[&Table]) -> String {
    let tables = joined(
        filled
            .iter()
            .map(|table| Dialect::Postgres.text(&table_and_columns(table, schema).0)),
        ", ",
    );
    let sequences = POSTGRES_SEQUENCES.replace("$tables", &format!("ARRAY[{tables}]::regclass[]"));
    let body = PASS_IDS
        .replace("$leap", &SAFE_LEAP.to_string())
        .replace("$sequences", &sequences);
    let tag = (0..)
        .map(|number| format!("$body{number}$"))
        .find(|tag| !body.contains(tag))
        .unwrap_or_default();
    format!("DO {tag}{body}{tag}")
}

/// SETVAL takes only a constant, and ignores one that is behind. So both ends are set, whichever way it counts.
fn pass_mariadb_ids(schema: &Schema, filled: &[&Table]) -> Vec<String> {
    let dialect = Dialect::Mysql;
    let mut statements = Vec::new();
    for table in filled {
        for column in &table.columns {
            let Some(sequence) = &column.sequence else {
                continue;
            };
            let call = dialect.text(&format!("SETVAL({}, ", dialect.quoted_path(sequence)));
            let name = schema.spelled(&column.name);
            statements.push(format!(
                "SET @fdenum_setval = (SELECT COALESCE(CONCAT('DO ', {call}, MAX({name}), '), ', {call}, MIN({name}), ')'), 'DO 0') FROM {})",
                table_and_columns(table, schema).0
            ));
            statements.push("EXECUTE IMMEDIATE @fdenum_setval".to_owned());
        }
    }
    statements
}

/// The statements before and after the rows.
fn frame(schema: &Schema, filled: &[&Table], total: u64) -> [Vec<String>; 2] {
    let owned = |statements: &[&str]| {
        statements
            .iter()
            .map(|&statement| statement.to_owned())
            .collect::<Vec<_>>()
    };
    let [mut opening, mut closing] = [owned(&["BEGIN"]), owned(&["COMMIT"])];
    opening.extend(owned(&session_settings(
        schema,
        true,
        schema.guess.is_none(),
    )));
    match schema.dialect {
        _ if schema.guess.is_some() => {}
        Dialect::Postgres => {
            if !filled.is_empty() {
                closing.splice(
                    ..0,
                    [
                        "SET LOCAL jit = off".to_owned(),
                        pass_postgres_ids(schema, filled),
                    ],
                );
            }
        }
        Dialect::Mysql => {
            closing.splice(..0, pass_mariadb_ids(schema, filled));
            if filled
                .iter()
                .flat_map(|table| &table.columns)
                .any(|column| column.generation == Generation::AutoIncrement)
            {
                opening.push(
                    "SET @fdenum_mode = @@sql_mode, sql_mode = CONCAT(@@sql_mode, ',NO_AUTO_VALUE_ON_ZERO')".to_owned(),
                );
                closing.insert(0, "SET sql_mode = @fdenum_mode".to_owned());
            }
        }
        Dialect::Sqlite => {
            opening.push("CREATE TEMP TABLE fdenum_load (missing, is_done, CONSTRAINT all_rows_loaded CHECK (missing = 0 OR NOT is_done))".to_owned());
            opening.push(format!("INSERT INTO fdenum_load VALUES ({total}, 0)"));
            closing.splice(
                ..0,
                owned(&[
                    "UPDATE OR ROLLBACK fdenum_load SET is_done = 1",
                    "DROP TABLE fdenum_load",
                ]),
            );
        }
    }
    [opening, closing]
}

impl ScriptWriter<'_> {
    pub fn write(bulk: &mut Bulk, out: &mut dyn Write) -> Result<()> {
        let plan = bulk.plan;
        let schema: &Schema = &plan.schema;
        let filled: Vec<&Table> = schema
            .tables
            .iter()
            .zip(&plan.tables)
            .filter(|(_, own)| own.rows > 0)
            .map(|(table, _)| table)
            .collect();
        let [opening, closing] = frame(
            schema,
            &filled,
            plan.tables.iter().map(|table| table.rows).sum(),
        );
        let is_certainly = |dialect| schema.dialect == dialect && schema.guess.is_none();
        if is_certainly(Dialect::Postgres) {
            writeln!(out, "\\set ON_ERROR_STOP on")?;
        }
        let mut writer = ScriptWriter {
            out,
            counts_rows: is_certainly(Dialect::Sqlite),
        };
        opening
            .iter()
            .try_for_each(|statement| writer.run(statement))?;
        load(bulk, &mut writer)?;
        closing
            .iter()
            .try_for_each(|statement| writer.run(statement))?;
        Ok(out.flush()?)
    }
}
