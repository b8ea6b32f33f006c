//! Statements that create, drop or empty a whole table.

use super::recorder::Recorder;
use crate::base::error::Result;
use crate::base::ids::TableId;
use crate::model::migration::{Effect, Verification, referrers};
use crate::model::schema::Action;
use crate::model::schema::{Dialect, TriggerEvent};
use crate::sql::catalog::{Catalog, PartitionBound, RelationId};
use crate::sql::syntax::tokens::{Cursor, is_any_keyword, is_keyword};

impl Recorder {
    pub(super) fn remove_partition(&mut self, holder: Option<TableId>) {
        let Some(id) = holder else { return };
        if !referrers(&self.tables, id).is_empty() {
            self.unknown("rows of other tables may refer to those of the partition");
        }
        self.record(Effect::Remove(id, false));
    }

    pub(super) fn drop(&mut self, catalog: &Catalog) -> Result<()> {
        let mut gone: Vec<RelationId> = self
            .seen
            .keys()
            .copied()
            .filter(|&id| !catalog.exists(id))
            .collect();
        gone.sort_unstable();
        let mut verification = if catalog.dialect == Dialect::Sqlite {
            Verification::Skipped
        } else {
            Verification::Checked
        };
        for relation in gone {
            if let Some((parent, _)) = self.seen[&relation]
                .partition_of
                .as_ref()
                .filter(|(parent, _)| catalog.exists(*parent))
            {
                self.remove_partition(self.holder(catalog, *parent));
                verification = Verification::Implied;
            } else if let Some(&id) = self.ids.get(&relation)
                && catalog.dialect == Dialect::Sqlite
                && self.checks_references
                && referrers(&self.tables, id).iter().any(|(child, _, own)| {
                    *child != id || own.actions.on_delete == Action::Restrict
                })
            {
                // SQLite first deletes its rows, and the foreign keys to them act.
                match self.upset.clone() {
                    Some(reason) => self.unknown_write(catalog, "", reason),
                    None => self.delete_all(id),
                }
            }
        }
        let had_triggers = |id: &RelationId| {
            self.ids
                .get(id)
                .is_some_and(|&own| !self.tables[own].table.triggers.is_empty())
        };
        let also: Vec<RelationId> = catalog.ids().filter(had_triggers).collect();
        self.redefine(catalog, verification, &also)
    }

    /// `object` is at the word TABLE, or at MATERIALIZED VIEW.
    pub(super) fn create_table(&mut self, catalog: &Catalog, object: Cursor) -> Result<()> {
        let created = catalog.ids().find(|id| !self.seen.contains_key(id));
        let parent = created
            .and_then(|id| catalog[id].partition_of.as_ref())
            .map(|(parent, _)| *parent);
        let is_default = |&heir: &RelationId| {
            catalog.exists(heir)
                && Some(heir) != created
                && matches!(
                    catalog[heir].partition_of,
                    Some((_, PartitionBound::Default))
                )
        };
        if parent.is_some_and(|parent| catalog[parent].heirs.iter().any(is_default)) {
            self.unknown("the default partition may have rows that belong in the new one");
        }
        let mut query = object;
        query.until(|cursor| cursor.sees_any("as select"));
        query.eat("as");
        let query = query.until(|cursor| cursor.sees("with data") || cursor.sees("with no data"));
        let has_rows = !query.is_empty()
            && !object
                .rest()
                .windows(2)
                .any(|pair| is_keyword(&pair[0], "no") && is_any_keyword(&pair[1], "data"));
        if has_rows {
            match self.query_plan(catalog, query.source()) {
                Ok(plan) => self.evaluate(plan, true),
                Err(reason) => self.unknown(reason),
            }
        }
        let is_sqlite = catalog.dialect == Dialect::Sqlite;
        self.redefine(
            catalog,
            if is_sqlite {
                Verification::Skipped
            } else {
                Verification::Implied
            },
            &[],
        )?;
        if let Some(id) = created
            .and_then(|id| self.holder(catalog, id))
            .filter(|_| has_rows)
        {
            if created.is_some_and(|own| !catalog[own].constraints.is_empty()) {
                self.unknown("the rows of its query are not checked against its constraints");
            }
            self.record(Effect::Replace(vec![id]));
        }
        Ok(())
    }

    pub(super) fn truncate(&mut self, catalog: &Catalog, mut cursor: Cursor) {
        let whole = cursor;
        cursor.skip();
        cursor.eat("table");
        let mut tables = Vec::new();
        for mut item in cursor.list() {
            let only = item.eat("only");
            let Some(named) = item.path().ok().and_then(|path| catalog.find(&path)) else {
                continue;
            };
            for relation in if only {
                vec![named]
            } else {
                catalog.family(named)
            } {
                match self.holder(catalog, relation) {
                    Some(id) if catalog.is_listed(relation) => tables.push(id),
                    holder if relation == named => self.remove_partition(holder),
                    _ => {}
                }
            }
        }
        let mut next = 0;
        while let Some(&id) = tables.get(next) {
            if self.waiting.contains(&id)
                || self.tables[id].table.has_trigger_on(TriggerEvent::Truncate)
            {
                self.unknown_write(
                    catalog,
                    whole.source(),
                    "it sets off a trigger, or finds deferred checks waiting",
                );
            }
            for (child, ..) in referrers(&self.tables, id) {
                if !self.checks_references {
                    self.unknown(
                        "it leaves rows without their parents, and those are not followed",
                    );
                } else if !tables.contains(&child) {
                    tables.push(child);
                }
            }
            self.record(Effect::Remove(id, true));
            next += 1;
        }
    }
}
