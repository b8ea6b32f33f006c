//! Seeded rows as text, made on all cores: CSV for files and for COPY, and tuples for INSERT.

mod csv;
mod files;
mod renumber;
mod script;
mod statements;

use std::ops::Range;

pub use files::write_csv_files;
pub use renumber::Renumbering;
pub use script::ScriptWriter;
pub use statements::{Loader, load, load_batch, load_rows};

use super::loading::tuple;
use crate::base::cancellation::Cancellation;
use crate::base::error::Result;
use crate::base::ids::{ColumnId, TableId};
use crate::generate::{BATCH, Draft, Plan, in_order};
use crate::model::schema::Dialect;

const CELLS_PER_CHUNK: u64 = 1 << 15;
/// MySQL limits a statement's length, and older SQLite its number of rows.
const ROWS_PER_INSERT: u64 = 500;

#[derive(Clone, Copy, PartialEq)]
enum RowForm {
    Csv,
    CopyText,
    /// In parentheses, with commas between them.
    Tuples,
}

/// The rows of a plan, on their way out.
pub struct Bulk<'a> {
    pub plan: &'a Plan,
    pub renumbering: Renumbering,
    pub cancellation: &'a Cancellation,
    /// Is told how many rows have gone out since it was last called.
    pub progress: &'a mut dyn FnMut(u64),
}

impl Bulk<'_> {
    /// Hands over the text of a few rows at a time, with their number.
    fn chunks(
        &mut self,
        id: TableId,
        rows: Range<u64>,
        form: RowForm,
        take: &mut dyn FnMut(&[u8], u64) -> Result<()>,
    ) -> Result<()> {
        let plan = self.plan;
        let renumbering = &self.renumbering;
        let table = &plan.schema.tables[id];
        let columns: Vec<ColumnId> = table.given_columns().collect();
        let is_bare = |column| {
            plan.tables[id].rows > 0
                && plan.schema.dialect != Dialect::Mysql
                && plan.has_only_words(id, column)
        };
        let fields: Vec<csv::CsvField> = columns
            .iter()
            .map(|&column| csv::CsvField {
                column,
                kind: &table.columns[column].ty.kind,
                is_bare: is_bare(column),
            })
            .collect();
        let most = if form == RowForm::Tuples {
            ROWS_PER_INSERT
        } else {
            u64::MAX
        };
        let length = (CELLS_PER_CHUNK / columns.len().max(1) as u64).clamp(1, most);
        let chunk =
            |job: u64| rows.start + job * length..rows.end.min(rows.start + (job + 1) * length);
        let fill = |job: u64, text: &mut Vec<u8>| {
            let mut drafts: [Draft; BATCH] = Default::default();
            let mut line = [0; _];
            let rows = chunk(job);
            for first in rows.clone().step_by(BATCH) {
                let drafts = &mut drafts[..BATCH.min((rows.end - first) as usize)];
                plan.fill(id, first, drafts)?;
                for draft in drafts {
                    renumbering.apply(&plan.schema, id, &mut draft.values)?;
                    match form {
                        RowForm::Csv => csv::write_row(
                            &fields,
                            &draft.values,
                            plan.schema.dialect,
                            &mut line,
                            text,
                        ),
                        RowForm::CopyText => {
                            csv::write_copy_row(&fields, &draft.values, &mut line, text)
                        }
                        RowForm::Tuples => {
                            text.extend_from_slice(if text.is_empty() { b"" } else { b",\n" });
                            text.extend_from_slice(
                                tuple(table, &draft.values, &plan.schema).as_bytes(),
                            );
                        }
                    }
                }
            }
            Ok(())
        };
        in_order(
            (rows.end - rows.start).div_ceil(length),
            &fill,
            &mut |job, text| {
                self.cancellation.poll()?;
                let count = chunk(job).end - chunk(job).start;
                take(text, count)?;
                (self.progress)(count);
                Ok(())
            },
        )
    }
}
