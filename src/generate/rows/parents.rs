//! The rows that a foreign key can refer to. A link counts them from its `first`: those from before, then the new ones.

use super::draft::Draft;
use crate::base::ids::{Cells, ColumnId};
use crate::generate::plan::{Counter, Link, LinkColumn, Plan, Reach};
use crate::generate::values::Grain;
use crate::model::expr::Row;
use crate::model::value::{Collation, Value};

/// The rows that one row may refer to by a link: `count` of them, from `first` on and `step` apart.
#[derive(Clone, Copy)]
pub struct Candidates {
    pub first: u64,
    pub step: u64,
    pub count: u64,
}

impl Candidates {
    /// Those among the first `size` that the link lets this row refer to.
    #[inline]
    pub fn among(size: u64, link: &Link, number: u64) -> Candidates {
        match link.reach {
            Reach::All => Candidates {
                first: 0,
                step: 1,
                count: size,
            },
            Reach::Stripe(step) => Candidates {
                first: number % step,
                step,
                count: size.saturating_sub(number % step).div_ceil(step),
            },
            Reach::Tenant(step) => Candidates {
                first: number % step,
                step,
                count: 1,
            },
        }
    }

    #[inline]
    pub fn nth(self, index: u64) -> u64 {
        self.first + self.step * index
    }
}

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
        self.fetch_row(link, link.first + position, parent)
    }

    /// Gives a child the key of a parent that has these values of it, whether that is new or not.
    #[cold]
    pub fn copy_given_parent(
        &self,
        link: &Link,
        cells: &[(ColumnId, Value)],
        draft: &mut Draft,
    ) -> bool {
        let mut parent = Draft::default();
        for position in 0..link.first + link.size(self) {
            if self.fetch_row(link, position, &mut parent)
                && copy_key(link, &parent, &mut draft.values)
                && cells.iter().all(|(column, value)| {
                    draft.values[*column]
                        .compare(value, Collation::BINARY)
                        .is_eq()
                })
                && link.bound_key(draft, false) == link.bound_key(&parent, true)
            {
                return true;
            }
        }
        false
    }

    #[inline]
    fn fetch_row(&self, link: &Link, position: u64, parent: &mut Draft) -> bool {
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
        let new_row = position.checked_sub(link.old_rows(self));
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
