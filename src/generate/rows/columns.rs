//! Fills a plain column for a whole batch of rows. Most of a large run's cells are made here.
//!
//! The values are those that a row gets by itself, but what to draw is decided once, outside the loop.

use super::draft::Draft;
use crate::base::ids::TableId;
use crate::generate::plan::{Plan, Unit};
use crate::generate::values::{Distribution, Subject, by_weight, random_step};
use crate::model::value::Value;

impl Plan {
    /// False if the unit is none of the commonest, or some draw gives nothing.
    pub fn draw_plain_column(
        &self,
        table: TableId,
        unit: &Unit,
        first: u64,
        drafts: &mut [Draft],
    ) -> bool {
        let Some(source) = unit.source() else {
            return false;
        };
        if unit.digit.is_some() || unit.derivation.is_some() || source.conversion.is_some() {
            return false;
        }
        let (column, stream) = (unit.columns[0], unit.rng);
        let rows = (first..).zip(&mut *drafts);
        match &source.distribution {
            &Distribution::Steps {
                grain,
                low,
                high,
                is_skewed,
                ..
            } => {
                for (row, draft) in rows {
                    grain.put(
                        random_step(low, high, is_skewed, &mut stream.at(row)),
                        &mut draft.values[column],
                    );
                }
            }
            &Distribution::Time {
                grain,
                stage,
                window,
            } => {
                for (row, draft) in rows {
                    let age = stage.time(self.known_birth(table, row, draft), &mut stream.at(row));
                    grain.put_time(window.at(age), &mut draft.values[column]);
                }
            }
            Distribution::Weighted(values) if !values.is_empty() => {
                for (row, draft) in rows {
                    draft.values[column]
                        .copy_from(&values[by_weight(values, &mut stream.at(row))].0);
                }
            }
            Distribution::Text(text) => {
                for (row, draft) in rows {
                    let subject = Subject::Row(row + source.offset);
                    if !text.write_value(
                        None,
                        subject,
                        source.scramble,
                        &mut stream.at(row),
                        &mut draft.values[column],
                    ) {
                        return false;
                    }
                }
            }
            _ => return false,
        }
        if unit.null_rate > 0.0 {
            for (row, draft) in (first..).zip(drafts) {
                if unit.is_null_first(row, stream.of(row), draft) {
                    draft.values[column] = Value::Null;
                }
            }
        }
        true
    }
}
