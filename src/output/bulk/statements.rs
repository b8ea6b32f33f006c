//! The statements that load a plan in one transaction, for a script or for a database.

use super::renumber::check_rules;
use super::{Bulk, ROWS_PER_INSERT, RowForm};
use crate::base::error::Result;
use crate::base::ids::{ByColumn, ColumnId, ColumnRef, TableId};
use crate::base::text::joined;
use crate::db::Feed;
use crate::generate::Draft;
use crate::model::schema::{Dialect, Schema};
use crate::model::value::Value;
use crate::output::literal::sql_value;
use crate::output::loading::{OnConflict, around_cycle, insert, table_and_columns};
use std::ops::Range;

/// Well below the smallest `max_allowed_packet` that MySQL and MariaDB come with.
const BYTES_PER_INSERT: usize = 1 << 20;

pub trait Loader {
    /// A statement that adds no rows.
    fn run(&mut self, sql: &str) -> Result<()>;

    fn insert(&mut self, table: TableId, sql: &str, rows: u64) -> Result<()>;

    /// An INSERT that leaves some columns to the database. Returns each row's values of those in `wanted`.
    fn insert_numbered(
        &mut self,
        table: TableId,
        sql: &str,
        rows: u64,
        _wanted: &[ColumnId],
    ) -> Result<Vec<Vec<i128>>> {
        self.insert(table, sql, rows).map(|()| Vec::new())
    }

    /// INSERTs that PostgreSQL is to run as one statement.
    fn insert_together(&mut self, inserts: &[(TableId, String)]) -> Result<()>;

    fn may_copy(&self, _table: TableId) -> bool {
        true
    }

    fn copy(&mut self, table: TableId, sql: &str, feed: &mut Feed) -> Result<()>;

    /// Told before rows of these tables go in with MySQL's checks of foreign keys off, and again after them.
    fn watch_orphans(&mut self, _tables: &[TableId], _is_after: bool) -> Result<()> {
        Ok(())
    }
}

/// PostgreSQL checks foreign keys when a statement ends, so rows that refer ahead go in as one statement.
fn load_together(bulk: &mut Bulk, batch: &[TableId], loader: &mut dyn Loader) -> Result<()> {
    let plan = bulk.plan;
    let mut inserts = Vec::new();
    for &id in batch {
        let mut tuples = Vec::new();
        bulk.chunks(
            id,
            0..plan.tables[id].rows,
            RowForm::Tuples,
            &mut |text, _| {
                tuples.push(String::from_utf8_lossy(text).into_owned());
                Ok(())
            },
        )?;
        inserts.push((
            id,
            insert(&plan.schema.tables[id], &plan.schema, OnConflict::Refuse) + &tuples.join(",\n"),
        ));
    }
    loader.insert_together(&inserts)
}

/// Rows that are waiting to go in as one INSERT, without the columns that the database fills.
#[derive(Default)]
struct PendingRows {
    tuples: String,
    rows: Vec<ByColumn<Value>>,
}

impl PendingRows {
    fn add(
        &mut self,
        schema: &Schema,
        table: TableId,
        numbered: &[ColumnId],
        row: ByColumn<Value>,
    ) {
        let table = &schema.tables[table];
        // Under NO_AUTO_VALUE_ON_ZERO, MySQL's DEFAULT would be 0.
        let left_out = if schema.dialect == Dialect::Mysql {
            "NULL"
        } else {
            "DEFAULT"
        };
        let cell = |column| match numbered.contains(&column) {
            true => left_out.to_owned(),
            false => sql_value(&row[column], &table.columns[column].ty.kind, schema),
        };
        let separator = if self.rows.is_empty() { "" } else { ",\n" };
        self.tuples += &format!(
            "{separator}({})",
            joined(table.given_columns().map(cell), ", ")
        );
        self.rows.push(row);
    }

    fn send(
        self,
        bulk: &mut Bulk,
        table: TableId,
        wanted: &[ColumnId],
        loader: &mut dyn Loader,
    ) -> Result<()> {
        let schema = &*bulk.plan.schema;
        let count = self.rows.len() as u64;
        bulk.cancellation.poll()?;
        let sql = insert(&schema.tables[table], schema, OnConflict::Refuse) + &self.tuples;
        for (mut row, ids) in self
            .rows
            .into_iter()
            .zip(loader.insert_numbered(table, &sql, count, wanted)?)
        {
            let mut changed = Vec::new();
            for (&column, given) in wanted.iter().zip(ids) {
                let planned = std::mem::replace(&mut row[column], Value::Int(given))
                    .as_integer()
                    .unwrap_or(given);
                bulk.renumbering
                    .record(ColumnRef { table, column }, planned, given);
                changed.extend((planned != given).then_some(column));
            }
            if !changed.is_empty() {
                check_rules(schema, table, &changed, &row)?;
            }
        }
        (bulk.progress)(count);
        Ok(())
    }
}

/// One row after the other, since a row may need the id of an earlier one.
fn load_numbered(
    bulk: &mut Bulk,
    id: TableId,
    rows: Range<u64>,
    numbered: &[ColumnId],
    loader: &mut dyn Loader,
) -> Result<()> {
    let plan = bulk.plan;
    let table = &plan.schema.tables[id];
    let judged = table.inputs(
        &table
            .expressions()
            .flat_map(|expr| expr.columns())
            .collect::<Vec<_>>(),
    );
    let mut wanted = numbered.to_vec();
    wanted.retain(|&column| {
        judged.contains(&column)
            || bulk
                .renumbering
                .is_followed(ColumnRef { table: id, column })
    });
    let mut pending = PendingRows::default();
    let mut draft = Draft::default();
    for number in rows {
        plan.fill(id, number, std::slice::from_mut(&mut draft))?;
        let is_full =
            pending.rows.len() as u64 == ROWS_PER_INSERT || pending.tuples.len() > BYTES_PER_INSERT;
        if !pending.rows.is_empty() && (is_full || bulk.renumbering.waits(id, &draft.values)) {
            std::mem::take(&mut pending).send(bulk, id, &wanted, loader)?;
        }
        let mut row = draft.values.clone();
        bulk.renumbering.apply(&plan.schema, id, &mut row)?;
        pending.add(&plan.schema, id, numbered, row);
    }
    pending.send(bulk, id, &wanted, loader)
}

/// MySQL's tuples, which have a line each, in pieces that fit a packet. Each comes with its number of rows.
fn packets(mut tuples: &str) -> Vec<(&str, u64)> {
    let mut pieces = Vec::new();
    while !tuples.is_empty() {
        let beyond = tuples
            .as_bytes()
            .get(BYTES_PER_INSERT..)
            .unwrap_or_default();
        let end = memchr::memchr(b'\n', beyond)
            .map_or(tuples.len(), |offset| BYTES_PER_INSERT + offset + 1);
        let (piece, rest) = tuples.split_at(end);
        pieces.push((
            piece.trim_end_matches([',', '\n']),
            piece.lines().count() as u64,
        ));
        tuples = rest;
    }
    pieces
}

/// Some of a table's rows, or all of one that refers ahead.
pub fn load_rows(
    bulk: &mut Bulk,
    id: TableId,
    rows: Range<u64>,
    loader: &mut dyn Loader,
) -> Result<()> {
    let plan = bulk.plan;
    let schema = &*plan.schema;
    let table = &schema.tables[id];
    let is_certainly = |dialect| schema.dialect == dialect && schema.guess.is_none();
    let head = insert(table, schema, OnConflict::Refuse);
    let numbered = bulk.renumbering.numbered(id);
    if !numbered.is_empty() {
        load_numbered(bulk, id, rows, &numbered, loader)
    } else if table.given_columns().next().is_none() && schema.dialect != Dialect::Mysql {
        rows.into_iter()
            .try_for_each(|_| loader.insert(id, &head, 1))
    } else if is_certainly(Dialect::Postgres) && loader.may_copy(id) {
        let (target, columns) = table_and_columns(table, schema);
        let mut feed = |send: &mut dyn FnMut(&[u8]) -> Result<()>| {
            bulk.chunks(id, rows.clone(), RowForm::CopyText, &mut |text, _| {
                send(text)
            })
        };
        loader.copy(
            id,
            &format!("COPY {target} ({columns}) FROM stdin"),
            &mut feed,
        )
    } else if is_certainly(Dialect::Postgres) && plan.may_refer_ahead(id) {
        load_together(bulk, &[id], loader)
    } else {
        bulk.chunks(id, rows, RowForm::Tuples, &mut |text, count| {
            let text = String::from_utf8_lossy(text);
            let pieces = if schema.dialect == Dialect::Mysql {
                packets(&text)
            } else {
                vec![(&text[..], count)]
            };
            pieces.into_iter().try_for_each(|(tuples, rows)| {
                loader.insert(id, &format!("{}\n{tuples}", head.trim_end()), rows)
            })
        })
    }
}

/// The rows of one table, or of tables that must go in together.
pub fn load_batch(bulk: &mut Bulk, batch: &[TableId], loader: &mut dyn Loader) -> Result<()> {
    let plan = bulk.plan;
    let dialect = plan.schema.dialect;
    let batch: Vec<TableId> = batch
        .iter()
        .copied()
        .filter(|&table| plan.tables[table].rows > 0)
        .collect();
    if dialect == Dialect::Postgres && batch.len() > 1 {
        return load_together(bulk, &batch, loader);
    }
    // MySQL checks each row as it comes, and may not find a parent that is the row itself.
    let is_understood = dialect == Dialect::Mysql || plan.schema.guess.is_none();
    let is_cyclic =
        batch.len() > 1 || is_understood && batch.iter().any(|&table| plan.may_refer_ahead(table));
    let [before, after] = if is_cyclic {
        around_cycle(dialect)
    } else {
        [None, None]
    };
    if after.is_some() {
        loader.watch_orphans(&batch, false)?;
    }
    if let Some(statement) = before {
        loader.run(statement)?;
    }
    for &table in &batch {
        load_rows(bulk, table, 0..plan.tables[table].rows, loader)?;
    }
    if let Some(statement) = after {
        loader.watch_orphans(&batch, true)?;
        loader.run(statement)?;
    }
    Ok(())
}

/// Everything between BEGIN and COMMIT.
pub fn load(bulk: &mut Bulk, loader: &mut dyn Loader) -> Result<()> {
    for batch in &bulk.plan.batches {
        load_batch(bulk, batch, loader)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_tuples_are_parted_between_rows() {
        let tuple = format!("('{}')", "x".repeat(BYTES_PER_INSERT / 2));
        let tuples = [&tuple[..]; 5].join(",\n");
        let pieces = packets(&tuples);
        assert_eq!(
            pieces.iter().map(|(_, rows)| *rows).collect::<Vec<_>>(),
            [2, 2, 1]
        );
        assert_eq!(joined(pieces.iter().map(|(text, _)| text), ",\n"), tuples);
    }
}
