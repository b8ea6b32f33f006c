//! Seeded rows as text, made on all cores: CSV for files and for COPY, and tuples for INSERT.

mod csv;
mod files;
mod statements;

use std::ops::Range;

pub use files::write_csv_files;
pub use statements::{Loader, ScriptWriter, load};

use super::literal::sql_value;
use crate::base::error::Result;
use crate::base::ids::{ColumnId, TableId};
use crate::base::watch::Watch;
use crate::generate::{Draft, Plan, in_order};
use crate::model::schema::Dialect;

const CELLS_PER_CHUNK: u64 = 1 << 15;
/// MySQL limits a statement's length, and older SQLite its number of rows.
const ROWS_PER_INSERT: u64 = 500;

#[derive(Clone, Copy, PartialEq)]
enum RowForm {
    Csv,
    /// In parentheses, with commas between them.
    Tuples,
}

/// The rows of a plan, on their way out.
pub struct Bulk<'a> {
    pub plan: &'a Plan,
    pub watch: &'a Watch,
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
        take: &mut dyn FnMut(&str, u64) -> Result<()>,
    ) -> Result<()> {
        let plan = self.plan;
        let table = &plan.schema.tables[id];
        let columns: Vec<ColumnId> = table.given_columns().collect();
        let is_bare = |column| {
            plan.tables[id].rows > 0 && plan.schema.dialect != Dialect::Mysql && plan.has_only_words(id, column)
        };
        let fields: Vec<csv::Field> = columns
            .iter()
            .map(|&column| csv::Field { column, kind: &table.columns[column].ty.kind, is_bare: is_bare(column) })
            .collect();
        let most = if form == RowForm::Tuples { ROWS_PER_INSERT } else { u64::MAX };
        let length = (CELLS_PER_CHUNK / columns.len().max(1) as u64).clamp(1, most);
        let chunk = |job: u64| rows.start + job * length..rows.end.min(rows.start + (job + 1) * length);
        let fill = |job: u64, text: &mut String| {
            let mut draft = Draft::default();
            for row in chunk(job) {
                plan.fill(id, row, &mut draft)?;
                if form == RowForm::Csv {
                    csv::write_row(&fields, &draft.values, plan.schema.dialect, text);
                    continue;
                }
                *text += if text.is_empty() { "(" } else { ",\n(" };
                for (position, &column) in columns.iter().enumerate() {
                    *text += if position == 0 { "" } else { ", " };
                    *text += &sql_value(&draft.values[column], &table.columns[column].ty.kind, &plan.schema);
                }
                text.push(')');
            }
            Ok(())
        };
        in_order((rows.end - rows.start).div_ceil(length), &fill, &mut |job, text| {
            self.watch.poll()?;
            let count = chunk(job).end - chunk(job).start;
            take(text, count)?;
            (self.progress)(count);
            Ok(())
        })
    }
}
