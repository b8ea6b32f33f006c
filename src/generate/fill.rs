//! Gives a row its values: from memory, by one draw for each unit where no rule is in the way, or else by a search.

use super::draft::{Draft, Seat};
use super::plan::{Group, Plan, UnitKind};
use super::search::ROUNDS;
use super::source::FIRST_DAY;
use crate::base::error::{Origin, Result};
use crate::base::ids::TableId;
use crate::model::value::Value;

impl Plan {
    /// Most groups go this way, and most of the time of a large run is spent here. False if a draw gives nothing.
    #[inline(always)]
    fn draw_freely(&self, table: TableId, group: &Group, row: u64, draft: &mut Draft) -> bool {
        let mut spelled = None;
        for unit in &group.units {
            let column = unit.columns[0];
            let mut chance = unit.chance.at(row);
            let mut digit = None;
            if let Some(own) = &unit.digit {
                let known = spelled.filter(|(key, _)| *key == own.key).map(|(_, spelling)| spelling);
                let Some(spelling) = known.or_else(|| own.spell(row)) else { return false };
                spelled = Some((own.key, spelling));
                digit = Some(own.read(spelling));
            }
            if unit.is_often_null && unit.chance.of(row).fraction() < self.null_rate {
                draft.values[column] = Value::Null;
                continue;
            }
            let is_drawn = match &unit.kind {
                UnitKind::Column { source, .. } => {
                    let birth = if source.is_by_age() { self.known_birth(table, row, draft) } else { FIRST_DAY };
                    source.draw(digit, birth, &mut chance, &mut draft.values[column])
                }
                UnitKind::Reference(link) => {
                    let count = if digit.is_some() { 1 } else { self.older_parents(link, table, row) };
                    count > 0 && self.copy_parent(link, digit.unwrap_or_else(|| chance.skewed_below(count)), draft)
                }
            };
            if !is_drawn {
                return false;
            }
        }
        true
    }

    #[inline(always)]
    pub(super) fn fill_group<'a>(
        &'a self,
        table: TableId,
        group: &'a Group,
        row: u64,
        draft: &mut Draft,
    ) -> Result<(), &'a Origin> {
        if group.is_held {
            for (&column, value) in group.columns.iter().zip(&group.held[row as usize * group.columns.len()..]) {
                draft.values[column].clone_from(value);
            }
            Ok(())
        } else if group.is_free && self.draw_freely(table, group, row, draft) {
            Ok(())
        } else {
            self.search_group(group, Seat { table, row, number: row }, ROUNDS, draft)
        }
    }

    /// The given columns of one of the table's new rows.
    pub fn fill(&self, table: TableId, row: u64, draft: &mut Draft) -> Result<()> {
        debug_assert!(row < self.tables[table].rows);
        draft.widen(self.schema.tables[table].columns.len());
        for group in &self.tables[table].groups {
            if let Err(origin) = self.fill_group(table, group, row, draft) {
                let name = &self.schema.tables[table].name;
                return Err(
                    origin.error(format!("no values that meet this were found for row {} of table `{name}`", row + 1))
                );
            }
        }
        Ok(())
    }
}
