//! What some rows of a table say of each column, for new rows to be like them.

use super::Profile;
use crate::base::ids::ByColumn;
use crate::data::encoded::EncodedTable;
use crate::model::existing::ExistingRows;
use crate::model::schema::Table;
use crate::model::value::Value;

/// The rows that are looked at.
pub const SAMPLED_ROWS: usize = 1000;

pub struct ColumnSample {
    pub profile: Profile,
    /// Its different values, apart from NULL.
    pub values: Vec<Value>,
}

/// Empty for a table without rows.
pub fn sample(table: &Table, existing: &ExistingRows) -> ByColumn<ColumnSample> {
    let mut samples = ByColumn::new();
    if existing.is_empty() {
        return samples;
    }
    let rows = (0..existing.len().min(SAMPLED_ROWS)).map(|position| existing.row(position).raw);
    for column in EncodedTable::of_rows(table, rows).columns {
        let dictionary = column.dictionary;
        samples.push(ColumnSample {
            profile: Profile::of(&dictionary),
            values: dictionary
                .codes()
                .map(|code| dictionary.value(code))
                .collect(),
        });
    }
    samples
}
