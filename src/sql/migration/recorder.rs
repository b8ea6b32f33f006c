//! Follows the replay, and keeps the tables as the operations so far have left them.

use std::collections::HashMap;
use std::sync::Arc;

use crate::base::cancellation::Cancellation;
use crate::base::error::{Origin, Result};
use crate::base::ids::TableId;
use crate::model::migration::{Effect, Migration, Operation, Tables};
use crate::model::schema::{Dialect, Schema, Timing};
use crate::sql::catalog::{Catalog, RelationId, TableDef};
use crate::sql::replay::{Observer, Reach};
use crate::sql::syntax::tokens::Cursor;

pub struct Recorder {
    pub(super) migration: Migration,
    /// The present tables, under their ids in the migration. Queries are read against it.
    pub(super) schema: Schema,
    pub(super) tables: Tables,
    pub(super) ids: HashMap<RelationId, TableId>,
    /// The catalog's tables after the last statement. One that has changed since is another allocation.
    pub(super) seen: HashMap<RelationId, Arc<TableDef>>,
    /// How many of these the catalog had when it was last looked at.
    unmodelled: usize,
    warnings: usize,
    pub(super) origin: Origin,
    pub(super) checks_references: bool,
    pub(super) is_in_transaction: bool,
    /// Why no write can be followed any more, as after a setting that changes what writes do.
    pub(super) upset: Option<String>,
    /// The tables that may have deferred checks waiting. PostgreSQL will not alter those.
    pub(super) waiting: Vec<TableId>,
    /// The tables whose sequences the migration may have left behind their rows.
    pub(super) lagging: Vec<TableId>,
    /// The enums that have got a label in this transaction, which PostgreSQL lets no row use yet.
    pub(super) extended: Vec<String>,
    pub(super) cancellation: Cancellation,
}

impl Recorder {
    /// `old` has all the tables of the catalog.
    pub fn new(catalog: &mut Catalog, old: &Schema, cancellation: &Cancellation) -> Self {
        catalog.start_migration();
        let versions = catalog.versions(old);
        let ids = versions
            .iter_enumerated()
            .map(|(id, (relation, _))| (*relation, id))
            .collect();
        let tables: Tables = versions
            .into_iter()
            .map(|(_, version)| Arc::new(version))
            .collect();
        Recorder {
            migration: Migration {
                dialect: old.dialect,
                start: tables.clone(),
                ..Migration::default()
            },
            schema: Schema {
                unmodelled: Vec::new(),
                warnings: Vec::new(),
                ..old.clone()
            },
            tables,
            ids,
            seen: catalog.ids().map(|id| (id, catalog.shared(id))).collect(),
            unmodelled: catalog.unmodelled.len(),
            warnings: catalog.warnings.len(),
            origin: Origin::setting("", ""),
            checks_references: true,
            is_in_transaction: false,
            upset: None,
            waiting: Vec::new(),
            lagging: Vec::new(),
            extended: Vec::new(),
            cancellation: cancellation.clone(),
        }
    }

    /// Comments, and indexes that came before their tables, take effect without a statement.
    pub fn finish(mut self, catalog: &Catalog) -> Result<Migration> {
        self.redefine(catalog, crate::model::migration::Verification::Checked, &[])?;
        let own = catalog.warnings.iter().skip(self.warnings).cloned();
        self.migration.warnings.extend(own);
        Ok(self.migration)
    }

    pub(super) fn record(&mut self, effect: Effect) {
        let origin = self.origin.clone();
        self.migration.operations.push(Operation {
            origin,
            effect,
            checks_references: self.checks_references,
            is_in_transaction: self.is_in_transaction,
        });
    }

    pub(super) fn unknown(&mut self, reason: impl Into<String>) {
        let is_said = self
            .migration
            .operations
            .iter()
            .rev()
            .take(3)
            .any(|own| own.origin == self.origin && matches!(own.effect, Effect::Unknown(_)));
        if !is_said {
            self.record(Effect::Unknown(reason.into()));
        }
    }

    /// The listed table that holds a relation's rows.
    pub(super) fn holder(&self, catalog: &Catalog, mut id: RelationId) -> Option<TableId> {
        while let Some((parent, _)) = catalog[id]
            .partition_of
            .as_ref()
            .filter(|(parent, _)| catalog.exists(*parent))
        {
            id = *parent;
        }
        self.ids.get(&id).copied().filter(|_| catalog.is_listed(id))
    }

    /// The tables from which a text that is not followed may delete, as far as its words show.
    fn losing_rows(&self, catalog: &Catalog, text: &str) -> Vec<TableId> {
        // The function replace() deletes nothing.
        let text = text.to_lowercase().replace("replace(", "(");
        let mut losing = Vec::new();
        let mut verb = None;
        let mut previous = "";
        for word in text
            .split(|c: char| !c.is_alphanumeric() && c != '_')
            .filter(|word| !word.is_empty())
        {
            let is_verb = ["delete", "truncate", "replace", "merge", "insert", "update"]
                .contains(&word)
                && previous != "on";
            if is_verb || (previous, word) == ("alter", "ignore") {
                verb = Some(word);
            }
            previous = word;
            let family = catalog
                .namesakes(word)
                .iter()
                .flat_map(|&id| catalog.family(id));
            let named: Vec<TableId> = family.filter_map(|id| self.holder(catalog, id)).collect();
            let resolves_conflicts = |&id: &TableId| {
                self.tables[id]
                    .table
                    .constraints
                    .iter()
                    .any(|own| own.enforcement.resolves_conflicts)
            };
            match verb.take_if(|_| !named.is_empty()) {
                Some("insert" | "update") => {
                    losing.extend(named.into_iter().filter(resolves_conflicts))
                }
                Some("merge") if !text.contains("delete") => {}
                Some(_) => losing.extend(named),
                None => {}
            }
        }
        losing
    }

    /// A statement that may have written to any table that it names, or that the routines and views it names do. One
    /// with a trigger may have written anywhere, and so may foreign keys to their children.
    pub(super) fn unknown_write(
        &mut self,
        catalog: &Catalog,
        text: &str,
        reason: impl Into<String>,
    ) {
        self.unknown(reason);
        let mut bodies: Vec<(&str, &str)> = catalog
            .routines
            .iter()
            .map(|own| (&*own.name, &*own.body))
            .collect();
        bodies.extend(
            self.schema
                .views
                .iter()
                .map(|view| (&*view.name, &*view.sql)),
        );
        let mut pending = vec![text];
        let mut touched: Vec<TableId> = Vec::new();
        let mut losing: Vec<TableId> = Vec::new();
        while let Some(text) = pending.pop() {
            losing.extend(self.losing_rows(catalog, text));
            for word in text
                .split(['"', '`'])
                .chain(text.split(|c: char| !c.is_alphanumeric() && c != '_'))
            {
                pending.extend(
                    bodies
                        .extract_if(.., |(name, _)| name.eq_ignore_ascii_case(word))
                        .map(|(_, body)| body),
                );
                let family = catalog
                    .namesakes(word)
                    .iter()
                    .flat_map(|&id| catalog.family(id));
                touched.extend(family.filter_map(|id| self.holder(catalog, id)));
            }
        }
        for id in losing {
            self.record(Effect::Remove(id, false));
        }
        let mut next = 0;
        while let Some(&parent) = touched.get(next) {
            for (child, _, reference) in crate::model::migration::referrers(&self.tables, parent) {
                if !reference.actions.is_passive() && !touched.contains(&child) {
                    touched.push(child);
                }
            }
            next += 1;
        }
        if touched
            .iter()
            .any(|&id| !self.tables[id].table.triggers.is_empty())
        {
            touched = self
                .tables
                .keys()
                .filter(|&id| !self.tables[id].table.columns.is_empty())
                .collect();
        }
        touched.sort_unstable();
        touched.dedup();
        self.record(Effect::Replace(touched));
    }

    /// After a write to a table, its deferred constraints and those that refer to it have checks waiting.
    pub(super) fn note_deferred_checks(&mut self, id: TableId) {
        let has_own = self.tables[id]
            .table
            .constraints
            .iter()
            .any(|own| own.enforcement.timing == Timing::Deferred);
        let is_referred_to = crate::model::migration::referrers(&self.tables, id)
            .iter()
            .any(|(_, own, _)| own.enforcement.timing == Timing::Deferred);
        if self.schema.dialect == Dialect::Postgres
            && self.is_in_transaction
            && (has_own || is_referred_to)
        {
            self.waiting.push(id);
        }
    }
}

impl Observer for Recorder {
    fn assigned(&mut self, catalog: &Catalog, value: Cursor, origin: &Origin, reach: &Reach) {
        if !self.runs_as_without_rows(catalog, value, reach) {
            self.origin = origin.clone();
            self.unknown_write(
                catalog,
                value.source(),
                "a variable that depends on rows is not followed",
            );
        }
    }

    fn tested(&mut self, catalog: &Catalog, test: Cursor, reach: &Reach) {
        self.origin = test.origin();
        self.test(catalog, test, reach);
    }

    fn ran(
        &mut self,
        catalog: &mut Catalog,
        statement: Option<Cursor>,
        origin: &Origin,
        reach: &Reach,
    ) -> Result<()> {
        self.cancellation.poll()?;
        self.origin = origin.clone();
        let left_out = catalog
            .unmodelled
            .get(self.unmodelled)
            .map(|entry| format!("it is not modelled: {}", entry.reason));
        self.unmodelled = catalog.unmodelled.len();
        if let Some(reason) = left_out {
            self.unknown(reason);
        }
        match statement {
            Some(cursor) => self.statement(catalog, cursor, reach),
            None => {
                self.unknown("fdenum cannot read this statement");
                self.record(Effect::Replace(self.tables.keys().collect()));
                Ok(())
            }
        }
    }
}
