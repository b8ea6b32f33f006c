//! What a plan gives each column, for people to read.

use super::{Plan, Stream, UnitKind};
use crate::base::ids::{ByColumn, TableId};
use crate::model::schema::Column;

impl Plan {
    /// What each column gets, in words.
    pub fn explain(&self, table: TableId) -> ByColumn<String> {
        let definition = &self.schema.tables[table];
        let without_unit = |column: &Column| {
            if column.is_computed() {
                "computed by the database"
            } else {
                "plain values that the solver chooses"
            }
        };
        let mut texts: ByColumn<String> = definition
            .columns
            .iter()
            .map(without_unit)
            .map(str::to_owned)
            .collect();
        for unit in self.tables[table]
            .groups
            .iter()
            .flat_map(|group| &group.units)
        {
            let mut text = match &unit.kind {
                UnitKind::Column {
                    source, generator, ..
                } => source.description(*generator, unit.digit.is_some()),
                UnitKind::Reference(link) if link.is_deferred && unit.may_be_null => {
                    format!(
                        "NULL, because {} is filled later",
                        self.schema.tables[link.parent].name
                    )
                }
                UnitKind::Reference(link) if link.parent == table => {
                    "an earlier row of this table".to_owned()
                }
                UnitKind::Reference(link) => {
                    format!("a row of {}", self.schema.tables[link.parent].name)
                }
            };
            text += if unit.digit.is_some() {
                ", for a key"
            } else {
                ""
            };
            if let Stream::Columns(left) = &unit.stream {
                text += &format!(
                    ", decided by ({})",
                    definition.column_names(left.iter().copied()).join(", ")
                );
            }
            text += if unit.is_often_null && self.null_rate > 0.0 {
                ", or NULL"
            } else {
                ""
            };
            for &column in &unit.columns {
                texts[column].clone_from(&text);
            }
        }
        texts
    }
}
