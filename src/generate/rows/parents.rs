//! The rows that a foreign key can refer to: first those from before, then the new ones.

use super::draft::Draft;
use crate::base::ids::{Cells, TableId};
use crate::generate::plan::{Counter, Link, LinkColumn, Plan, UnitKind};
use crate::generate::values::{FIRST_DAY, Grain, PERIOD};
use crate::model::expr::Row;
use crate::model::value::{Collation, HOUR, Value};

/// Ages are followed through so many tables.
const DEEPEST_AGE: u32 = 4;

impl Plan {
    /// The groups of the parent that have the link's targets.
    pub fn target_groups(&self, link: &Link) -> Vec<usize> {
        let group_of = &self.tables[link.parent].group_of;
        let mut groups: Vec<usize> = link
            .target_columns()
            .into_iter()
            .filter_map(|column| group_of.get(column).copied())
            .collect();
        groups.sort_unstable();
        groups.dedup();
        groups
    }
    /// Fills in the targets of one of the parent's rows. False if that cannot be done.
    #[inline]
    pub fn fetch_parent(&self, link: &Link, position: u64, parent: &mut Draft) -> bool {
        let existing = &self.tables[link.parent].existing;
        parent.widen(self.schema.tables[link.parent].columns.len());
        let Some(row) = position.checked_sub(existing.len() as u64) else {
            existing.read(position as usize, &mut parent.values);
            return true;
        };
        if let Some(counter) = &link.counter {
            parent.values[counter.column] = counter.value(row);
            return true;
        }
        let groups = &self.tables[link.parent].groups;
        link.groups.iter().all(|&group| {
            self.fill_group(link.parent, &groups[group], row, parent)
                .is_ok()
        })
    }

    /// Gives a child the key of one of the parent's rows. False if that has none, or none that the child can hold.
    #[inline]
    pub fn copy_parent(&self, link: &Link, position: u64, draft: &mut Draft) -> bool {
        let new_row = position.checked_sub(self.tables[link.parent].existing.len() as u64);
        if let (
            Some(Counter {
                first: Some(first), ..
            }),
            Some(row),
            [
                LinkColumn {
                    free: Some(column),
                    conversion: None,
                    ..
                },
            ],
        ) = (&link.counter, new_row, &link.parts[..])
        {
            Grain::Integer.put(first + row as i64, &mut draft.values[*column]);
            return true;
        }
        self.copy_computed_parent(link, position, draft)
    }

    #[inline(never)]
    fn copy_computed_parent(&self, link: &Link, position: u64, draft: &mut Draft) -> bool {
        let parent = draft.parent.get_or_insert_default();
        self.fetch_parent(link, position, parent) && copy_key(link, parent, &mut draft.values)
    }

    #[inline]
    pub fn known_birth(&self, table: TableId, row: u64, draft: &mut Draft) -> i64 {
        match draft.birth {
            Some((known_table, known, birth)) if (known_table, known) == (table, row) => birth,
            _ => draft.birth.insert((table, row, self.birth(table, row))).2,
        }
    }

    /// How far into the period a row was made, from 0 to 1. A row is no older than those it refers to.
    pub fn age(&self, table: TableId, row: u64, depth: u32) -> f64 {
        let own = &self.tables[table];
        // The first row is there from the start, for the first rows of other tables to refer to.
        let jitter = if row == 0 {
            0.0
        } else {
            self.rng.of(usize::from(table) as u64).of(row).fraction()
        };
        let mut age = (row as f64 + jitter) / own.wanted.max(row + 1) as f64;
        if own.is_in_order_of_age || depth == DEEPEST_AGE {
            return age;
        }
        for (unit, link) in own.age_bearers.iter().filter_map(|&(group, unit)| {
            let unit = &own.groups[group].units[unit];
            if let UnitKind::Reference(link) = &unit.kind {
                Some((unit, link))
            } else {
                None
            }
        }) {
            let position = match &unit.digit {
                Some(digit) => digit.of(row),
                None => Some(unit.rng.at(row).skewed_below(link.size(self))),
            };
            if let Some(new) = position.and_then(|position| {
                position.checked_sub(self.tables[link.parent].existing.len() as u64)
            }) {
                age = age.max(self.age(link.parent, new, depth + 1));
            }
        }
        age
    }

    pub fn birth(&self, table: TableId, row: u64) -> i64 {
        let own = &self.tables[table];
        if own.has_times {
            FIRST_DAY + (self.age(table, row, 0) * PERIOD as f64) as i64 + own.depth * 3 * HOUR
        } else {
            FIRST_DAY
        }
    }

    /// How many of the parent's rows are older than a child's row.
    #[inline]
    pub fn older_parents(&self, link: &Link, child: TableId, row: u64) -> u64 {
        let parent = &self.tables[link.parent];
        let share = row as f64 / self.tables[child].wanted.max(1) as f64;
        let new = if parent.is_in_order_of_age {
            ((share * parent.wanted as f64) as u64).clamp(parent.rows.min(1), parent.rows)
        } else {
            parent.rows
        };
        parent.existing.len() as u64 + new
    }
}

#[inline]
pub fn copy_key(link: &Link, parent: &Draft, values: &mut Cells<Value>) -> bool {
    for part in &link.parts {
        let Some(column) = part.free else { continue };
        let Some(target) = part
            .target
            .as_column()
            .and_then(|target| parent.cell(target))
            .or_else(|| part.target.eval(parent).ok())
        else {
            return false;
        };
        match &*target {
            Value::Null => return false,
            Value::Int(whole) => values[column] = Value::Int(*whole),
            Value::Text(text) => values[column].set_text(text),
            other => values[column] = other.clone(),
        }
        if let Some(storage) = &part.conversion {
            let is_same = |stored: &Value| {
                part.target_storage
                    .stored(stored.clone())
                    .is_some_and(|back| back.compare(&target, Collation::BINARY).is_eq())
            };
            if !storage.store(&mut values[column]) || !is_same(&values[column]) {
                return false;
            }
        }
    }
    true
}
