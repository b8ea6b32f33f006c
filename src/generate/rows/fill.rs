//! Gives rows their values: from memory, by one draw for each unit where no rule is in the way, or else by a search.

use super::draft::{Draft, Seat};
use super::search::ROUNDS;
use crate::base::error::{Origin, Result};
use crate::base::ids::{ColumnId, TableId};
use crate::generate::plan::{ColumnGroup, Derivation, Plan, Spelling, Unit, UnitKind};
use crate::generate::rng::CounterRng;
use crate::generate::values::{Occasion, Subject};
use crate::model::value::Value;

/// So many rows are filled together, unit by unit, so that the processor meets the same branches in a row.
pub const BATCH: usize = 32;

/// The key whose digits were last worked out for a row.
type Spelled = Option<(usize, Spelling)>;

impl Unit {
    #[inline]
    pub fn is_null_first(&self, row: u64, mut rng: CounterRng, draft: &Draft) -> bool {
        match self
            .derivation
            .as_ref()
            .and_then(|own| own.is_null(row, draft))
        {
            Some(is_null) => is_null && self.may_be_null,
            None => rng.fraction() < self.null_rate,
        }
    }
}

impl Derivation {
    #[cold]
    pub fn apply(&self, column: ColumnId, draft: &mut Draft) {
        if let Some(value) = self.value(draft, &draft.values[column]) {
            draft.values[column] = value;
        }
    }
}

impl Plan {
    /// For a unit that no rule judges. False if the draw gives nothing.
    #[inline(always)]
    fn draw_freely(
        &self,
        table: TableId,
        unit: &Unit,
        row: u64,
        spelled: &mut Spelled,
        draft: &mut Draft,
    ) -> bool {
        let column = unit.columns[0];
        let mut rng = unit.rng.at(row);
        let mut digit = None;
        if let Some(own) = &unit.digit {
            let spelling = match *spelled {
                Some((key, known)) if key == own.key => known,
                _ => match own.spell(row) {
                    Some(spelling) => spelling,
                    None => return false,
                },
            };
            *spelled = Some((own.key, spelling));
            digit = own.read(spelling);
            if digit.is_none() {
                return false;
            }
        }
        if (unit.null_rate > 0.0 || unit.derivation.is_some())
            && unit.is_null_first(row, unit.rng.of(row), draft)
        {
            draft.values[column] = Value::Null;
            return true;
        }
        match &unit.kind {
            UnitKind::Column { source, .. } => {
                let birth = if source.is_by_age() {
                    self.known_birth(table, row, draft)
                } else {
                    0
                };
                let occasion = Occasion {
                    birth,
                    subject: Subject::Row(row),
                    rows: self.tables[table].rows,
                };
                let is_drawn = source.draw(digit, occasion, &mut rng, &mut draft.values[column]);
                if let Some(derivation) = &unit.derivation {
                    derivation.apply(column, draft);
                }
                is_drawn
            }
            UnitKind::Reference(link) => {
                let position = match digit {
                    Some(_) => digit,
                    None => self.usual_parent(link, table, row, rng),
                };
                position.is_some_and(|own| self.copy_parent(link, own, draft))
            }
        }
    }

    #[inline(always)]
    pub fn fill_group<'a>(
        &'a self,
        table: TableId,
        group: &'a ColumnGroup,
        row: u64,
        draft: &mut Draft,
    ) -> Result<(), &'a Origin> {
        let mut spelled = None;
        if group.is_materialised {
            for (&column, value) in group
                .columns
                .iter()
                .zip(&group.cells[row as usize * group.columns.len()..])
            {
                draft.values[column].copy_from(value);
            }
            Ok(())
        } else if group.is_free
            && row >= self.tables[table].fixed_rows
            && group
                .units
                .iter()
                .all(|unit| self.draw_freely(table, unit, row, &mut spelled, draft))
        {
            Ok(())
        } else {
            self.search_group(
                group,
                Seat {
                    table,
                    row,
                    number: row,
                },
                ROUNDS,
                draft,
            )
        }
    }

    /// False if some draw gives nothing.
    fn draw_batch(
        &self,
        table: TableId,
        group: &ColumnGroup,
        first: u64,
        drafts: &mut [Draft],
    ) -> bool {
        let mut spelled = [None; BATCH];
        for unit in &group.units {
            if self.draw_plain_column(table, unit, first, drafts) {
                continue;
            }
            for ((row, draft), spelled) in (first..).zip(&mut *drafts).zip(&mut spelled) {
                if !self.draw_freely(table, unit, row, spelled, draft) {
                    return false;
                }
            }
        }
        true
    }

    /// The given columns of at most `BATCH` of the table's new rows, from `first` on.
    pub fn fill(&self, table: TableId, first: u64, drafts: &mut [Draft]) -> Result<()> {
        debug_assert!(
            drafts.len() <= BATCH && first + drafts.len() as u64 <= self.tables[table].rows
        );
        let definition = &self.schema.tables[table];
        for draft in &mut *drafts {
            draft.widen(definition.columns.len());
        }
        for group in &self.tables[table].groups {
            if group.is_free
                && !group.is_materialised
                && first >= self.tables[table].fixed_rows
                && self.draw_batch(table, group, first, drafts)
            {
                continue;
            }
            for (row, draft) in (first..).zip(&mut *drafts) {
                self.fill_group(table, group, row, draft)
                    .map_err(|origin| {
                        let name = &definition.name;
                        origin.error(format!(
                            "no values that meet this were found for row {} of table `{name}`",
                            row + 1
                        ))
                    })?;
            }
        }
        Ok(())
    }
}
