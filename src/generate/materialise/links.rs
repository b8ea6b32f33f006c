//! Tells each foreign key where its parent's keys are.

use super::Materialiser;
use crate::base::error::Result;
use crate::base::ids::TableId;
use crate::generate::plan::{ColumnGroup, Counter, Digit, Link, Radix, UnitKind};
use crate::generate::rows::Draft;

pub(super) fn links(group: &ColumnGroup) -> impl Iterator<Item = (usize, &Link)> {
    group
        .units
        .iter()
        .enumerate()
        .filter_map(|(position, unit)| {
            if let UnitKind::Reference(link) = &unit.kind {
                Some((position, link))
            } else {
                None
            }
        })
}

fn link_mut(group: &mut ColumnGroup, position: usize) -> Option<&mut Link> {
    if let UnitKind::Reference(link) = &mut group.units[position].kind {
        Some(link)
    } else {
        None
    }
}

impl Materialiser<'_> {
    /// The link's one target, if that is a key whose value no search changes.
    fn counter(&self, link: &Link) -> Option<Counter> {
        let [part] = &link.parts[..] else {
            return None;
        };
        let column = part.target.as_column()?;
        let parent = &self.plan.tables[link.parent];
        let group = &parent.groups[*parent.group_of.get(column)?];
        let unit = group.units.iter().find(|unit| unit.columns == [column])?;
        let (
            UnitKind::Column { source, .. },
            Some(Digit {
                radix: Radix::Counter { .. },
                ..
            }),
        ) = (&unit.kind, &unit.digit)
        else {
            return None;
        };
        // A table's own rows are referred to while it may yet pass over numbers.
        let may_skip = group.has_skipped || !link.is_deferred && !self.plan.is_final[link.parent];
        (source.has_fixed_keys()
            && unit.fixed.is_empty()
            && !may_skip
            && (!unit.may_be_null || group.is_free))
            .then(|| Counter {
                column,
                first: source.first_integer(),
                source: source.clone(),
            })
    }

    /// Whether a table that is not final yet has its keys already: they depend on nothing but the row's number.
    pub(super) fn is_known_ahead(&self, link: &Link) -> bool {
        let is_plain = |&group: &usize| {
            let group = &self.plan.tables[link.parent].groups[group];
            group.is_free && !group.is_materialised && links(group).next().is_none()
        };
        match (&link.counter, self.counter(link)) {
            (Some(counted), now) => now.is_some_and(|now| now.value(0) == counted.value(0)),
            (None, now) => now.is_some() || self.plan.target_groups(link).iter().all(is_plain),
        }
    }

    /// Tells each of a group's links where its parent's keys are.
    pub(super) fn connect(&mut self, table: TableId, group: usize) -> Result<()> {
        let positions: Vec<usize> = links(&self.plan.tables[table].groups[group])
            .map(|(position, _)| position)
            .collect();
        for position in positions {
            let unit = &self.plan.tables[table].groups[group].units[position];
            let UnitKind::Reference(link) = &unit.kind else {
                continue;
            };
            let stays_null = link.is_deferred && (unit.may_be_null || !self.is_known_ahead(link));
            let groups = if stays_null {
                Vec::new()
            } else {
                self.plan.target_groups(link)
            };
            let is_on_itself = link.parent == table && groups.contains(&group);
            let size = if stays_null || is_on_itself {
                link.old_rows(&self.plan)
            } else {
                link.size(&self.plan)
            };
            let needs_index = !link.is_free();
            let counter = self.counter(link).filter(|_| !stays_null);
            if let Some(link) = link_mut(&mut self.plan.tables[table].groups[group], position) {
                link.groups = groups;
                link.counter = counter;
            }
            if needs_index {
                self.refuse_too_many(table, size)?;
                let mut parent = Draft::default();
                for row in 0..size {
                    self.index(table, group, position, row, &mut parent);
                    self.cancellation.poll()?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn index(
        &mut self,
        table: TableId,
        group: usize,
        position: usize,
        row: u64,
        parent: &mut Draft,
    ) {
        let UnitKind::Reference(link) = &self.plan.tables[table].groups[group].units[position].kind
        else {
            return;
        };
        let key = self
            .plan
            .fetch_parent(link, row, parent)
            .then(|| link.bound_key(parent, true))
            .flatten();
        if let Some((key, link)) = key.zip(link_mut(
            &mut self.plan.tables[table].groups[group],
            position,
        )) {
            link.index.entry(key).or_default().push(row);
        }
    }
}
