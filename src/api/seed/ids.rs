//! Takes the ids of new rows from the database's sequences.
//!
//! A sequence gives no id back, so none is drawn before the plan is known to stand. The first plan is made with the ids
//! that are expected. Then just as many are drawn as it has used, and if they are others, it is made again with those.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::target::Target;
use crate::base::error::Result;
use crate::base::ids::ColumnRef;
use crate::base::runs::Runs;
use crate::db::{Sequence, Supply, text_of};
use crate::generate::{Plan, SeedSettings};
use crate::model::schema::{Dialect, Generation, PairRule, Schema, TriggerEvent};

/// A sequence, and the values of its column that it may yet come to, in the order in which it would.
struct Course<'a> {
    sequence: &'a Sequence,
    taken: Vec<i128>,
}

impl<'a> Course<'a> {
    fn new(sequence: &'a Sequence, values: impl Iterator<Item = i128>) -> Self {
        let mut taken: Vec<i128> = values
            .filter(|&value| sequence.steps(value, sequence.end) >= 0)
            .collect();
        taken.sort_unstable_by_key(|value| value * sequence.step.signum());
        taken.dedup();
        Course { sequence, taken }
    }

    fn of(sequence: &'a Sequence, settings: &SeedSettings) -> Self {
        let ColumnRef { table, column } = sequence.column;
        Course::new(
            sequence,
            settings.existing[table]
                .values(column)
                .filter_map(|value| value.as_integer()),
        )
    }

    fn is_taken(&self, value: i128) -> bool {
        let direction = self.sequence.step.signum();
        self.taken
            .binary_search_by_key(&(value * direction), |own| own * direction)
            .is_ok()
    }

    /// The value that a sequence must get past if it lags behind its table. One that would cost it more than half of
    /// what it has left is a marker and no id, and is only avoided.
    fn lead_of_table(&self, next: i128) -> Option<i128> {
        let sequence = self.sequence;
        let reach = 0..=sequence.steps(next, sequence.end) / 2;
        self.taken
            .iter()
            .copied()
            .rfind(|&value| reach.contains(&sequence.steps(next, value)))
    }

    /// All that it will give if nobody else draws from it.
    fn expected(&self) -> Runs {
        let Sequence {
            step,
            end,
            mut next,
            ..
        } = *self.sequence;
        if let Some(lead) = self.lead_of_table(next) {
            next += (self.sequence.steps(next, lead) + 1) * step;
        }
        let mut ids = Runs::new(step);
        let count = |steps: i128| steps.clamp(0, u64::MAX.into()) as u64;
        for &value in &self.taken {
            let steps = self.sequence.steps(next, value);
            if steps >= 0 && next + steps * step == value {
                ids.extend(next, count(steps));
                next = value + step;
            }
        }
        ids.extend(next, count(self.sequence.steps(next, end) + 1));
        ids
    }

    /// Fewer if the sequence ends first.
    fn draw(&self, count: u64, target: &Target, notes: &mut Vec<String>) -> Result<Runs> {
        let sequence = self.sequence;
        let mut ids = Runs::new(sequence.step);
        let mut drawn = target.database.draw(sequence, 1)?;
        let mut last = drawn.first().copied().unwrap_or(sequence.end);
        if let Some(lead) = self.lead_of_table(last)
            && target.database.pass(sequence, last, lead)?
        {
            let table = &target.schema.tables[sequence.column.table].name;
            notes.push(format!(
                "{} was behind the rows of table {table}, and is moved past them",
                sequence.name
            ));
            last += sequence.steps(last, lead) * sequence.step;
            drawn.clear();
        }
        loop {
            for id in drawn {
                // One that cycles may have come round.
                if sequence.steps(last, id) < 0 || sequence.steps(id, sequence.end) < 0 {
                    return Ok(ids);
                }
                last = id;
                ids.extend(id, u64::from(!self.is_taken(id)));
            }
            match i128::from(count - ids.len()).min(sequence.steps(last, sequence.end)) {
                ..=0 => return Ok(ids),
                missing => drawn = target.database.draw(sequence, missing as u64)?,
            }
        }
    }
}

/// The ids that each sequence is likely to give. A column whose values a setting or a parent decides gets none.
pub fn expected_ids(
    sequences: &[Sequence],
    schema: &Schema,
    settings: &SeedSettings,
) -> BTreeMap<ColumnRef, Arc<Runs>> {
    let mut expected = BTreeMap::new();
    for sequence in sequences {
        let id = sequence.column;
        let is_child = schema.tables[id.table]
            .references()
            .any(|reference| reference.columns.contains(&id.column));
        if is_child || schema.column(id).is_computed() || settings.decides(id) {
            continue;
        }
        let ids = Course::of(sequence, settings).expected();
        // Outside keys, one that would come round gives only numbers, which cannot clash with later ones.
        let is_in_key = schema.tables[id.table]
            .pair_rules()
            .flat_map(|key| &key.agree)
            .any(|term| term.expr.as_column() == Some(id.column));
        if !sequence.cycles || is_in_key || ids.len() >= settings.rows[id.table] {
            expected.insert(id, Arc::new(ids));
        }
    }
    expected
}

/// How many of its expected ids the plan has used. `None` if the column has other values.
fn used(sequence: &Sequence, plan: &Plan, settings: &SeedSettings) -> Option<u64> {
    settings
        .reserved
        .get(&sequence.column)
        .and_then(|_| plan.ids_used(sequence.column))
}

/// The columns that the database is to fill as the rows go in. An error names a privilege that is missing.
pub fn numbered_on_insert(
    target: &Target,
    sequences: &[Sequence],
    plan: &Plan,
    settings: &SeedSettings,
    notes: &mut Vec<String>,
) -> Result<Vec<ColumnRef>> {
    let mut numbered = Vec::new();
    for sequence in sequences
        .iter()
        .filter(|sequence| used(sequence, plan, settings).is_some_and(|count| count > 0))
    {
        let ColumnRef { table: id, column } = sequence.column;
        let table = &plan.schema.tables[id];
        let is_in_cycle = plan
            .batches
            .iter()
            .any(|batch| batch.len() > 1 && batch.contains(&id));
        let is_needed_ahead = is_in_cycle || plan.may_refer_ahead(id);
        // Behind another column of a key, MyISAM counts within each group.
        let leads = |key: &PairRule| {
            key.agree
                .first()
                .is_some_and(|term| term.expr.as_column() == Some(column))
        };
        let is_by_group =
            target.traits[id].lasting_engine.is_some() && !table.pair_rules().any(leads);
        match sequence.supply {
            Supply::Drawn { .. } | Supply::Counted => {}
            Supply::OnInsert | Supply::Computed if !is_needed_ahead && !is_by_group => numbered.push(sequence.column),
            Supply::Computed => notes.push(format!(
                "the ids of table {} are needed before its rows go in, so they do not come from its default or trigger, and later rows may clash with them",
                table.name
            )),
            Supply::OnInsert if plan.schema.dialect == Dialect::Mysql => notes.push(format!(
                "the ids of table {} are needed before its rows go in, so they are counted on from AUTO_INCREMENT, and may clash with those of another writer",
                table.name
            )),
            Supply::OnInsert | Supply::Denied => {
                return Err(target.database.error(&format!(
                    "table `{}` needs ids from {}, which this login has no right to use",
                    table.name, sequence.name
                )));
            }
        }
    }
    Ok(numbered)
}

/// Draws the ids that the plan has used, and puts them in the settings. False if they are not the ones it has.
pub fn draw_ids(
    target: &Target,
    sequences: &[Sequence],
    plan: &Plan,
    settings: &mut SeedSettings,
    notes: &mut Vec<String>,
) -> Result<bool> {
    let mut are_as_planned = true;
    for sequence in sequences
        .iter()
        .filter(|sequence| matches!(sequence.supply, Supply::Drawn { .. }))
    {
        let Some(count @ 1..) = used(sequence, plan, settings) else {
            continue;
        };
        let ids = Course::of(sequence, settings).draw(count, target, notes)?;
        are_as_planned &=
            ids.len() == count && settings.reserved[&sequence.column].starts_with(&ids);
        settings.reserved.insert(sequence.column, Arc::new(ids));
    }
    Ok(are_as_planned)
}

/// Once the rows are in: moves each sequence whose column has got other values past those.
pub fn pass_given_values(
    target: &Target,
    sequences: &[Sequence],
    plan: &Plan,
    settings: &SeedSettings,
    notes: &mut Vec<String>,
) -> Result<()> {
    let Some(server) = target.database.server() else {
        return Ok(());
    };
    let dialect = server.dialect;
    for sequence in sequences
        .iter()
        .filter(|sequence| used(sequence, plan, settings).is_none() && !sequence.cycles)
    {
        let table = &plan.schema.tables[sequence.column.table];
        // AUTO_INCREMENT follows by itself.
        if plan.tables[sequence.column.table].rows == 0
            || sequence.supply == Supply::Computed
            || sequence.supply == Supply::OnInsert && dialect == Dialect::Mysql
        {
            continue;
        }
        let column = dialect.quoted(&plan.schema.column(sequence.column).name);
        let halfway =
            sequence.next + sequence.steps(sequence.next, sequence.end) / 2 * sequence.step;
        let (furthest, low, high) = if sequence.step > 0 {
            ("MAX", sequence.next, halfway)
        } else {
            ("MIN", halfway, sequence.next)
        };
        let path = dialect.quoted_path(&table.full_path());
        let query = format!(
            "SELECT FLOOR({furthest}({column})) FROM {path} WHERE {column} BETWEEN {low} AND {high}"
        );
        let lead = server.attempt_aside(&query)?.map(|reply| {
            reply
                .records
                .first()
                .and_then(|record| text_of(record, 0).parse().ok())
        });
        let is_ahead = match lead {
            Ok(None) => true,
            Ok(Some(lead)) => match target.database.draw(sequence, 1)?[..] {
                [last] => target.database.pass(sequence, last, lead)?,
                _ => false,
            },
            Err(_) => false,
        };
        if !is_ahead {
            notes.push(format!(
                "this login cannot move {} past the new rows of table {}, so later rows may clash with them",
                sequence.name, table.name
            ));
        }
    }
    Ok(())
}

/// Warns of the tables that get ids which are none of `sequences`, although a trigger may be numbering their rows.
pub fn note_numbering_triggers(plan: &Plan, sequences: &[Sequence], notes: &mut Vec<String>) {
    for (id, table) in plan.schema.tables.iter_enumerated() {
        let Some(&[key]) = table.primary_key().as_deref() else {
            continue;
        };
        let column = &table.columns[key];
        let is_bare_number = column.ty.kind.is_numeric() && column.generation == Generation::Given;
        let is_supplied = sequences.iter().any(|own| {
            own.column
                == ColumnRef {
                    table: id,
                    column: key,
                }
        });
        let has_trigger = table
            .triggers
            .iter()
            .any(|own| own.is_before && own.events.contains(&TriggerEvent::Insert));
        if plan.schema.dialect != Dialect::Sqlite
            && plan.tables[id].rows > 0
            && is_bare_number
            && has_trigger
            && !is_supplied
        {
            notes.push(format!(
                "if the BEFORE INSERT trigger of table {} takes ids from a sequence, move that past the new rows, or later ones may clash with them",
                table.name
            ));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn expected(step: i128, next: i128, end: i128, taken: &[i128]) -> Vec<i128> {
        let column = ColumnRef {
            table: 0.into(),
            column: 0.into(),
        };
        let sequence = Sequence {
            column,
            name: String::new(),
            supply: Supply::Counted,
            step,
            next,
            end,
            cycles: false,
        };
        let ids = Course::new(&sequence, taken.iter().copied()).expected();
        (0..ids.len()).map(|position| ids.nth(position)).collect()
    }

    #[test]
    fn a_sequence_catches_up_with_its_table_and_steps_round_a_marker() {
        assert_eq!(expected(1, 6, 9, &[1, 2]), [6, 7, 8, 9]);
        assert_eq!(expected(1, 1, 9, &[3, 1, 8]), [4, 5, 6, 7, 9]);
        assert_eq!(expected(-3, 10, -5, &[12, 6, -4]), [4, 1, -2, -5]);
        assert_eq!(expected(1, 10, 9, &[]), []);
    }
}
