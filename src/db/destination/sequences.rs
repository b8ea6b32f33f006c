//! The sequences and counters that give columns their ids.
//!
//! An id that has been drawn is nobody else's, whatever other writers do. So ids are drawn wherever that can be done,
//! and a sequence is moved only by drawing from it, or by a leap that no other writer can overtake.

use super::WritableDatabase;
use crate::base::error::Result;
use crate::base::ids::{ColumnRef, TableId};
use crate::base::text::joined;
use crate::db::{Server, text_of};
use crate::model::schema::{Column, Dialect, Generation, Schema};
use crate::model::value::Kind;

/// Each column of a number type with the sequence of its default or identity, or else one that it owns.
/// `is_direct` is false where the default computes something from the sequence.
pub const POSTGRES_SEQUENCES: &str = "WITH numbered AS MATERIALIZED (
      SELECT attrelid, attname, attidentity <> '' AS is_identity,
        coalesce(coalesce(pg_get_expr(adbin, adrelid), typdefault) ~ '^[(]?nextval[(]+.[^()]*(::text[)])?::regclass[)]+(::[a-z]+)?$', true) AS is_direct,
        coalesce(
          (SELECT min(refobjid) FROM pg_depend JOIN pg_sequence ON seqrelid = refobjid
           WHERE classid = 'pg_attrdef'::regclass AND objid = d.oid AND refclassid = 'pg_class'::regclass),
          (SELECT min(refobjid) FROM pg_depend JOIN pg_sequence ON seqrelid = refobjid
           WHERE classid = 'pg_type'::regclass AND objid = t.oid AND refclassid = 'pg_class'::regclass AND adbin IS NULL),
          (SELECT min(objid) FROM pg_depend JOIN pg_sequence ON seqrelid = objid
           WHERE refclassid = 'pg_class'::regclass AND refobjid = attrelid AND refobjsubid = attnum AND classid = refclassid),
          to_regclass(substring(pg_get_expr(adbin, adrelid) FROM '^nextval[(][(].([a-z_0-9.]+).::text'))::oid) AS id
      FROM pg_attribute JOIN pg_type t ON t.oid = atttypid LEFT JOIN pg_attrdef d ON adrelid = attrelid AND adnum = attnum
      WHERE attrelid = ANY ($tables) AND attnum > 0 AND typcategory = 'N')
    SELECT * FROM numbered JOIN pg_sequence ON seqrelid = id";

/// Each column that is a key by itself and is numbered in some other way: by a default that calls `nextval` or a
/// volatile function of the user's, or by a trigger. The last value says whether it is a trigger.
const POSTGRES_COMPUTED_IDS: &str = r"SELECT place, attname, by_trigger FROM seeded
      JOIN pg_attribute ON attrelid = seeded.oid JOIN pg_type t ON t.oid = atttypid
      LEFT JOIN pg_attrdef d ON adrelid = attrelid AND adnum = attnum,
      LATERAL (SELECT EXISTS (SELECT FROM pg_trigger JOIN pg_proc p ON p.oid = tgfoid
        WHERE tgrelid = attrelid AND tgenabled IN ('O', 'A') AND tgtype & 7 = 7
          AND (adbin IS NOT NULL OR attidentity <> '' OR prosrc ~* 'nextval')
          AND EXISTS (SELECT FROM regexp_matches(lower(translate(prosrc, chr(34), '')),
                '(?:;|then|else|begin)\s*new\.(\w+)\s*:?=|into\s+new\.(\w+)', 'g') assigned
              WHERE lower(attname) = ANY (assigned))) AS by_trigger) triggers
    WHERE typcategory = 'N' AND attgenerated = ''
      AND EXISTS (SELECT FROM pg_index WHERE indrelid = attrelid AND indisunique AND indnkeyatts = 1 AND indkey[0] = attnum)
      AND (by_trigger OR coalesce(pg_get_expr(adbin, adrelid), typdefault) ~ 'nextval[(]'
        OR EXISTS (SELECT FROM pg_depend JOIN pg_proc p ON p.oid = refobjid AND refclassid = 'pg_proc'::regclass
          WHERE provolatile = 'v' AND (classid = 'pg_attrdef'::regclass AND objid = d.oid
            OR classid = 'pg_type'::regclass AND objid = t.oid AND adbin IS NULL AND typtype = 'd')))";

/// So many values are drawn by one query.
const DRAWN_AT_ONCE: u64 = 10_000;
/// No other writer draws so many values between two statements of fdenum's, so a leap this long cannot go backwards.
pub const SAFE_LEAP: i128 = 1_000_000;
/// Drawing so many values only to pass them takes a few seconds.
const LONGEST_WALK: i128 = 20_000_000;

/// How a column's ids can be had.
#[derive(Clone, Debug, PartialEq)]
pub enum Supply {
    /// By drawing from the sequence that this SQL names. `may_leap` is the right to set it.
    Drawn { sequence: String, may_leap: bool },
    /// Only by inserting rows without them: AUTO_INCREMENT, and an identity whose sequence the login may not use.
    OnInsert,
    /// Likewise, since a default or a trigger works them out in a way that only the server knows.
    Computed,
    /// By counting on, since SQLite has one writer at a time.
    Counted,
    /// Not at all: the login lacks the right to use the sequence.
    Denied,
}

#[derive(Clone, Debug)]
pub struct Sequence {
    pub column: ColumnRef,
    /// For messages.
    pub name: String,
    pub supply: Supply,
    pub step: i128,
    /// The value that it is likely to give next.
    pub next: i128,
    /// The furthest that it gives and the column takes.
    pub end: i128,
    pub cycles: bool,
}

fn number(text: &str) -> i128 {
    text.parse().unwrap_or(0)
}

/// The nearer of a sequence's bound and a column's, in the direction of the step. `None` unless the column is exact.
fn end([low, high]: [i128; 2], step: i128, column: &Column) -> Option<i128> {
    let [min, max] = match column.ty.kind {
        Kind::Integer { min, max } => [min, max],
        Kind::Decimal { digits, .. } => {
            let top = 10i128.pow(digits.map_or(30, |(precision, scale)| {
                precision.saturating_sub(scale).min(30)
            })) - 1;
            [-top, top]
        }
        _ => return None,
    };
    Some(if step > 0 {
        high.min(max)
    } else {
        low.max(min)
    })
}

impl Sequence {
    /// How many steps lead from `from` as near to `to` as can be without passing it. Negative if it is past.
    pub fn steps(&self, from: i128, to: i128) -> i128 {
        ((to - from) * self.step.signum()).div_euclid(self.step.abs())
    }

    /// One that has no bounds but those of its column.
    fn counter(
        column: ColumnRef,
        schema: &Schema,
        supply: Supply,
        step: i128,
        next: i128,
    ) -> Option<Sequence> {
        let end = end([0, u64::MAX.into()], step, schema.column(column))?;
        Some(Sequence {
            column,
            name: format!("the counter of {}", schema.label(column)),
            supply,
            step,
            next,
            end,
            cycles: false,
        })
    }
}

fn postgres_sequences(
    server: &Server,
    schema: &Schema,
    tables: &[TableId],
) -> Result<Vec<Sequence>> {
    let row = |&id: &TableId| {
        let table = &schema.tables[id];
        let [namespace, name] =
            [table.namespace(), table.bare_name()].map(|name| Dialect::Postgres.text(name));
        format!("({}, {namespace}, {name})", usize::from(id))
    };
    let seeded = format!(
        "WITH seeded AS MATERIALIZED (
           SELECT place, c.oid FROM (VALUES {}) given (place, space, name) JOIN pg_namespace n ON nspname = space
             JOIN pg_class c ON relnamespace = n.oid AND relname = name)",
        joined(tables.iter().map(row), ", ")
    );
    let column_at = |table: &str, name: &str| {
        let table = TableId::from(number(table) as usize);
        Some(ColumnRef {
            table,
            column: schema.tables[table].find_column(name).ok()?,
        })
    };
    let query = format!(
        "{seeded}
         SELECT place, attname, seqrelid, seqrelid::regclass, seqincrement, seqmin, seqmax, seqcycle, is_identity,
           has_sequence_privilege(seqrelid, 'USAGE, UPDATE'), has_sequence_privilege(seqrelid, 'UPDATE'),
           coalesce(CASE WHEN has_sequence_privilege(seqrelid, 'USAGE, SELECT')
             THEN pg_sequence_last_value(seqrelid)::numeric + seqincrement END, seqstart)
         FROM ({}) own JOIN seeded ON seeded.oid = attrelid WHERE is_direct ORDER BY 1, 2",
        POSTGRES_SEQUENCES.replace("$tables", "ARRAY(SELECT oid FROM seeded)")
    );
    let mut found = Vec::new();
    for [
        table,
        column,
        id,
        name,
        step,
        low,
        high,
        cycles,
        is_identity,
        may_draw,
        may_leap,
        next,
    ] in server.rows(&query)?
    {
        let Some(column) = column_at(&table, &column) else {
            continue;
        };
        let step = number(&step);
        let Some(end) = end([number(&low), number(&high)], step, schema.column(column)) else {
            continue;
        };
        let supply = match (may_draw == "t", is_identity == "t") {
            (true, _) => Supply::Drawn {
                sequence: format!("{}::oid", number(&id)),
                may_leap: may_leap == "t",
            },
            (false, true) => Supply::OnInsert,
            (false, false) => Supply::Denied,
        };
        let name = format!("sequence {name}");
        found.push(Sequence {
            column,
            name,
            supply,
            step,
            next: number(&next),
            end,
            cycles: cycles == "t",
        });
    }
    for [table, column, is_by_trigger] in
        server.rows(&format!("{seeded} {POSTGRES_COMPUTED_IDS}"))?
    {
        let Some(column) = column_at(&table, &column) else {
            continue;
        };
        if is_by_trigger == "t" || found.iter().all(|direct| direct.column != column) {
            found.retain(|direct| direct.column != column);
            found.extend(Sequence::counter(column, schema, Supply::Computed, 1, 1));
        }
    }
    Ok(found)
}

/// The server caches values, so where a sequence stands is known only once one is drawn.
fn mariadb_sequence(
    server: &Server,
    path: &[String],
    column: ColumnRef,
    schema: &Schema,
) -> Result<Option<Sequence>> {
    let sequence = Dialect::Mysql.quoted_path(path);
    let name = format!("sequence {}", path.join("."));
    let query = format!(
        "SELECT IF(increment = 0, @@auto_increment_increment, increment), minimum_value, maximum_value, start_value,
           cycle_option FROM {sequence}"
    );
    let Some(record) = server.attempt(&query)?.unwrap_or_default().records.pop() else {
        return Ok(Sequence::counter(column, schema, Supply::Denied, 1, 1)
            .map(|counter| Sequence { name, ..counter }));
    };
    let [step, low, high, next, cycles] =
        std::array::from_fn(|position| number(&text_of(&record, position)));
    let supply = Supply::Drawn {
        sequence,
        may_leap: true,
    };
    let end = end([low, high], step, schema.column(column));
    Ok(end.map(|end| Sequence {
        column,
        name,
        supply,
        step,
        next,
        end,
        cycles: cycles != 0,
    }))
}

fn mysql_sequences(
    server: &Server,
    schema: &Schema,
    tables: &[TableId],
    catalog: &Schema,
) -> Result<Vec<Sequence>> {
    // MySQL 8 would answer from a cache, and MariaDB has no such setting.
    _ = server.attempt("SET information_schema_stats_expiry = 0")?;
    let counters: Vec<[String; 4]> = server.rows(
        "SELECT table_name, auto_increment, @@auto_increment_increment, @@auto_increment_offset
         FROM information_schema.tables WHERE table_schema = database()",
    )?;
    let mut found = Vec::new();
    for &table in tables {
        let Ok(home) = catalog.counterpart(&schema.tables[table]) else {
            continue;
        };
        let counter = counters
            .iter()
            .find(|[name, ..]| name == schema.tables[table].bare_name());
        for held in &catalog.tables[home].columns {
            let Ok(column) = schema.tables[table].find_column(&held.name) else {
                continue;
            };
            let column = ColumnRef { table, column };
            if let Some(path) = &held.sequence {
                found.extend(mariadb_sequence(server, path, column, schema)?);
            } else if let (Generation::AutoIncrement, Some([_, next, step, offset])) =
                (&held.generation, counter)
            {
                let [next, step, offset] = [next, step, offset].map(|text| number(text).max(1));
                found.extend(Sequence::counter(
                    column,
                    schema,
                    Supply::OnInsert,
                    step,
                    next + (offset - next).rem_euclid(step),
                ));
            }
        }
    }
    Ok(found)
}

impl WritableDatabase {
    /// Those of these tables, which are named as the database names them. `catalog` is its own schema.
    pub fn sequences(
        &self,
        schema: &Schema,
        tables: &[TableId],
        catalog: &Schema,
    ) -> Result<Vec<Sequence>> {
        match self.server() {
            _ if tables.is_empty() => Ok(Vec::new()),
            Some(server) if server.dialect == Dialect::Postgres => {
                postgres_sequences(server, schema, tables)
            }
            Some(server) => mysql_sequences(server, schema, tables, catalog),
            None => self.sqlite_counters(schema, tables),
        }
    }

    /// A table with AUTOINCREMENT remembers the highest id that it has had.
    fn sqlite_counters(&self, schema: &Schema, tables: &[TableId]) -> Result<Vec<Sequence>> {
        if self
            .texts::<1>("SELECT name FROM sqlite_master WHERE name = 'sqlite_sequence'")?
            .is_empty()
        {
            return Ok(Vec::new());
        }
        let query = "SELECT s.name, i.name, seq FROM sqlite_sequence s, pragma_table_info(s.name) i WHERE pk = 1";
        let mut found = Vec::new();
        for [name, column, last] in self.texts(query)? {
            let Some(&table) = tables
                .iter()
                .find(|&&table| schema.tables[table].bare_name() == name)
            else {
                continue;
            };
            let Ok(column) = schema.tables[table].find_column(&column) else {
                continue;
            };
            found.extend(Sequence::counter(
                ColumnRef { table, column },
                schema,
                Supply::Counted,
                1,
                number(&last) + 1,
            ));
        }
        Ok(found)
    }

    /// A query that draws so many values, at most `DRAWN_AT_ONCE`.
    fn drawing(&self, sequence: &str, count: u64) -> String {
        if self.dialect() == Dialect::Postgres {
            return format!("SELECT nextval({sequence}) FROM generate_series(1, {count})");
        }
        let ten = format!("(SELECT 0{})", " UNION ALL SELECT 0".repeat(9));
        format!("SELECT NEXTVAL({sequence}) FROM {ten} a, {ten} b, {ten} c, {ten} d LIMIT {count}")
    }

    /// Takes at most so many values, which no ROLLBACK gives back.
    pub fn draw(&self, sequence: &Sequence, most: u64) -> Result<Vec<i128>> {
        let Supply::Drawn { sequence, .. } = &sequence.supply else {
            return Ok(Vec::new());
        };
        let values = self.texts::<1>(&self.drawing(sequence, most.min(DRAWN_AT_ONCE)))?;
        Ok(values.iter().map(|[value]| number(value)).collect())
    }

    /// Moves a sequence that has just given `last` so far that it gives nothing up to `target`. False if the login
    /// lacks the right for a leap of that length.
    pub fn pass(&self, own: &Sequence, last: i128, target: i128) -> Result<bool> {
        let Supply::Drawn { sequence, may_leap } = &own.supply else {
            return Ok(false);
        };
        let steps = own.steps(last, target);
        let landing = last + steps * own.step;
        let query = match self.dialect() {
            _ if steps <= 0 => return Ok(true),
            // MariaDB's SETVAL does not go backwards.
            Dialect::Mysql => format!("SELECT SETVAL({sequence}, {landing})"),
            _ if steps >= SAFE_LEAP && *may_leap => format!("SELECT setval({sequence}, {landing})"),
            _ if steps <= LONGEST_WALK => {
                format!("SELECT count(nextval({sequence})) FROM generate_series(1, {steps})")
            }
            _ => return Ok(false),
        };
        self.texts::<1>(&query).map(|_| true)
    }
}
