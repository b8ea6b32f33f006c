//! Valid instances from rows that need not be valid, and from taking rows away.

use super::builder::InstanceBuilder;
use super::cells::Start;
use super::compiled::CompiledConstraints;
use super::outcome::Effort;
use crate::model::situation::Situation;

use crate::base::cancellation::Stop;
use crate::base::ids::{ByColumn, Sizes, TableId};
use crate::model::dataset::Dataset;
use crate::model::value::Value;

/// Rows as they are wished for. Where a cell is `None`, any value will do.
pub type Sketch = Vec<(TableId, ByColumn<Option<Value>>)>;

impl CompiledConstraints {
    /// Each row with as many of its wishes as the constraints allow, and with the parents that it needs. A row that does
    /// not fit is left out, and tables are filled up to `min_rows` as far as that goes.
    pub fn realise(&self, sketch: &Sketch, min_rows: &Sizes) -> Result<Dataset, Stop> {
        let mut builder = InstanceBuilder::new(self);
        for &table in &self.order {
            let any_row = Situation::of_row(table, Vec::new());
            for (_, cells) in sketch.iter().filter(|(own, _)| *own == table) {
                // In a cycle it may have been made as a parent already.
                let is_there = |row: &ByColumn<Value>| {
                    row.iter()
                        .zip(cells)
                        .all(|(own, wish)| wish.as_ref() == Some(own))
                };
                if self.schema.tables[table].primary_key().is_none()
                    || !builder.data.tables[table].iter().any(is_there)
                {
                    builder.place(&any_row, Effort::Quick, Start::Near(&cells.raw))?;
                }
            }
            while builder.data.tables[table].len() < min_rows[table]
                && builder
                    .place(&any_row, Effort::Thorough, Start::Afresh)?
                    .is_some()
            {}
        }
        Ok(builder.data)
    }

    /// Without a row, and without those that then lack their parent.
    pub fn without_row(&self, data: &Dataset, table: TableId, row: usize) -> Dataset {
        let mut rest = data.clone();
        rest.tables[table].remove(row);
        let mut thinned = vec![table];
        while let Some(parent) = thinned.pop() {
            for (child, requirements) in self
                .requirements
                .iter_enumerated()
                .filter(|(child, _)| !data.tables[*child].is_empty())
            {
                for link in requirements
                    .iter()
                    .filter_map(|own| own.link())
                    .filter(|link| link.parent.table == parent)
                {
                    let has_parent =
                        |row: &&ByColumn<Value>| match link.needed(&self.schema, row.as_slice()) {
                            Ok(Some(key)) => rest.tables[parent]
                                .iter()
                                .any(|other| link.parent.finds(&key, other)),
                            _ => true,
                        };
                    let kept: Vec<_> = rest.tables[child]
                        .iter()
                        .filter(has_parent)
                        .cloned()
                        .collect();
                    thinned.extend((kept.len() < rest.tables[child].len()).then_some(child));
                    rest.tables[child] = kept;
                }
            }
        }
        rest
    }
}
