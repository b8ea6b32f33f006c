//! What a statement that defines something has done to the tables, told from the catalog before and after it.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::fills::relabelled;
use super::recorder::Recorder;
use crate::base::error::Result;
use crate::base::ids::ColumnId;
use crate::model::expr::Expr;
use crate::model::migration::{Effect, Fill, Filling, Redefinition, TableVersion, Verification};
use crate::model::schema::{Dialect, Generation, Table};
use crate::model::value::Kind;
use crate::sql::catalog::{Body, Catalog, RelationId};
use crate::sql::syntax::tokens::{Cursor, is_keyword, name_of};

/// The most bytes of a key that a B-tree of PostgreSQL takes.
const LARGEST_INDEX_ROW: usize = 2704;

impl Recorder {
    /// The tables that mention a type, function or trigger that a statement names.
    pub(super) fn users(&self, catalog: &Catalog, object: Cursor) -> Vec<RelationId> {
        let names: Vec<String> = object
            .rest()
            .iter()
            .take(16)
            .filter_map(|token| name_of(token, object.dialect()))
            .collect();
        let is_of_type = object.sees_any("type domain");
        let uses = |&id: &RelationId| {
            let table = &catalog[id];
            let mut fragments = table.constraints.iter().flat_map(|def| def.fragments());
            table.columns.iter().any(|column| {
                is_of_type
                    && (catalog.domains(&column.ty).next().is_some()
                        || names.iter().any(|name| column.ty.is_named(name)))
            }) || fragments.any(|fragment| names.iter().any(|name| fragment.calls(name)))
        };
        let mut users: Vec<RelationId> = catalog.ids().filter(uses).collect();
        users.extend(
            catalog
                .triggers
                .last()
                .filter(|_| object.sees_any("trigger rule"))
                .and_then(|own| own.table())
                .filter(|&id| catalog.exists(id)),
        );
        users
    }

    /// The listed tables that are not as they were, with those that refer to them.
    fn changed(&self, catalog: &Catalog, also: &[RelationId]) -> BTreeSet<RelationId> {
        let is_new = |id: &RelationId| {
            self.seen
                .get(id)
                .is_none_or(|seen| !Arc::ptr_eq(seen, &catalog.shared(*id)))
        };
        let mut changed: BTreeSet<RelationId> = catalog
            .ids()
            .filter(is_new)
            .chain(also.iter().copied())
            .collect();
        changed.extend(self.seen.keys().filter(|&&id| !catalog.exists(id)));
        let mut names = Vec::new();
        for id in changed.clone() {
            let defs = self
                .seen
                .get(&id)
                .map(|seen| &**seen)
                .into_iter()
                .chain(catalog.exists(id).then(|| &catalog[id]));
            for def in defs {
                names.push(def.name.name.to_lowercase());
                let mut parent = def.partition_of.as_ref().map(|(parent, _)| *parent);
                while let Some(own) = parent.filter(|&own| catalog.exists(own)) {
                    changed.insert(own);
                    parent = catalog[own]
                        .partition_of
                        .as_ref()
                        .map(|(parent, _)| *parent);
                }
            }
        }
        let refers = |body: &Body| matches!(body, Body::Reference(own) if own.table.last().is_some_and(|last| names.iter().any(|name| *name == last.to_lowercase())));
        changed.extend(catalog.ids().filter(|&id| {
            !names.is_empty() && catalog[id].constraints.iter().any(|def| refers(&def.body))
        }));
        changed
    }

    fn filling(
        &self,
        catalog: &Catalog,
        relation: RelationId,
        before: &Table,
        table: &Table,
        column: ColumnId,
        verification: Verification,
    ) -> Filling {
        let definition = &table.columns[column];
        let def = &catalog[relation].columns[usize::from(column)];
        let was = self.seen.get(&relation).and_then(|seen| {
            seen.columns
                .iter()
                .enumerate()
                .find(|(_, own)| own.past.identity == def.past.identity)
        });
        let origin = definition.type_constraint().1;
        let Some((position, old_def)) =
            was.filter(|(position, _)| *position < before.columns.len())
        else {
            return Filling {
                former: None,
                fill: catalog.first_fill(def, def.past.first_default.as_ref(), definition),
                origin,
            };
        };
        let former = ColumnId::from(position);
        let old = &before.columns[former];
        let using = def
            .past
            .using
            .as_ref()
            .filter(|own| old_def.past.using.as_ref() != Some(own));
        let is_filled_by_mysql = catalog.dialect == Dialect::Mysql
            && match definition.ty.kind {
                Kind::Timestamp { narrow: true, .. } => {
                    def.not_null.is_some() && old_def.not_null.is_none()
                }
                _ => {
                    definition.generation == Generation::AutoIncrement
                        && old.generation != Generation::AutoIncrement
                }
            };
        let is_same_type = old.ty.storage == definition.ty.storage
            && (old.ty.kind != Kind::Unknown || old.ty.declared == definition.ty.declared);
        let fill = match using {
            _ if definition.is_computed()
                && definition.generation != Generation::Computed(None) =>
            {
                Fill::NULL
            }
            _ if is_filled_by_mysql => Fill::Unknown(
                "MySQL gives new values to the rows that have NULL or 0 there".to_owned(),
            ),
            Some((using, _)) => catalog.converted_fill(before, old, definition, Some(using)),
            None if is_same_type => Fill::Computed(Expr::Column(former), None),
            None if verification != Verification::Checked => relabelled(
                Expr::Column(former),
                &old.ty.storage,
                &definition.ty.storage,
            ),
            None => catalog.converted_fill(before, old, definition, None),
        };
        Filling {
            former: Some(former),
            fill,
            origin: using.map_or(origin, |(_, origin)| origin.clone()),
        }
    }

    /// Whether a value is too long for an index depends on how well it compresses, so that is only warned of.
    fn warn_of_long_keys(&mut self, catalog: &Catalog, relation: RelationId, table: &Table) {
        let known = self
            .seen
            .get(&relation)
            .map_or(&[][..], |seen| &seen.constraints);
        let is_long = |column: &&crate::model::schema::Column| match column.ty.kind {
            Kind::Text { longest } | Kind::Blob { longest, .. } => {
                longest.is_none_or(|most| most * 4 > LARGEST_INDEX_ROW)
            }
            Kind::Json | Kind::Array(_) | Kind::Decimal { digits: None, .. } => true,
            _ => false,
        };
        for def in catalog[relation]
            .constraints
            .iter()
            .filter(|def| known.iter().all(|old| old.serial != def.serial))
        {
            if let Some(column) = table.columns.iter().filter(is_long).find(|column| {
                def.index().is_some_and(|index| {
                    index
                        .agree
                        .iter()
                        .chain(&index.included)
                        .any(|part| part.expr.mentions(&column.name))
                })
            }) {
                self.migration.assumptions.push(format!(
                    "{}: no value of {} is too long for the index; a B-tree takes 2,704 bytes",
                    def.origin.place(),
                    column.name
                ));
            }
        }
    }

    /// Whether a column has been given a sequence, which may be behind the values that it has.
    fn is_renumbered(&self, catalog: &Catalog, relation: RelationId) -> bool {
        let Some(seen) = self.seen.get(&relation) else {
            return false;
        };
        for def in &catalog[relation].columns {
            let Some(old) = seen
                .columns
                .iter()
                .find(|old| old.past.identity == def.past.identity)
            else {
                continue;
            };
            let draws = def
                .default
                .as_ref()
                .is_some_and(|own| own.calls("nextval") || own.sequence().is_some());
            if old.default != def.default && draws || def.is_identity && !old.is_identity {
                return true;
            }
        }
        false
    }

    /// Records the new form of each table that has changed. `also` are looked at in any case.
    pub(super) fn redefine(
        &mut self,
        catalog: &Catalog,
        verification: Verification,
        also: &[RelationId],
    ) -> Result<()> {
        let changed = self.changed(catalog, also);
        let is_there = |id: RelationId| catalog.exists(id) && catalog.is_listed(id);
        let listed: Vec<RelationId> = changed.iter().copied().filter(|&id| is_there(id)).collect();
        let mut tables = Vec::new();
        for relation in changed.iter().filter(|&&id| !is_there(id)) {
            if let Some(id) = self.ids.remove(relation) {
                self.schema.tables[id] = Table::default();
                tables.push(Redefinition {
                    id,
                    version: Arc::default(),
                    source: None,
                    columns: Default::default(),
                });
            }
        }
        for &relation in &listed {
            if !self.ids.contains_key(&relation) {
                self.ids.insert(
                    relation,
                    self.schema.tables.push_and_get_key(Table::default()),
                );
                self.tables.push(Arc::default());
            }
        }
        catalog.lower_tables(&listed, &self.ids, &mut self.schema, &self.cancellation)?;
        let unmodelled = std::mem::take(&mut self.schema.unmodelled);
        let mut detached = Vec::new();
        for relation in listed {
            let id = self.ids[&relation];
            let table = self.schema.tables[id].clone();
            let own: Vec<_> = unmodelled
                .iter()
                .filter(|entry| entry.table.as_ref() == Some(&table.name))
                .collect();
            let version: TableVersion =
                catalog.version(relation, table, &own, self.schema.guess.is_some());
            let before = self.tables[id].clone();
            if self.is_renumbered(catalog, relation) {
                self.lagging.push(id);
            }
            let source = (!before.table.columns.is_empty()).then_some(id);
            if source.is_some()
                && catalog.dialect == Dialect::Postgres
                && usize::from(id) < self.migration.start.len()
            {
                self.warn_of_long_keys(catalog, relation, &version.table);
            }
            detached.extend((source.is_none() && self.seen.contains_key(&relation)).then_some(id));
            let columns = version
                .table
                .columns
                .keys()
                .map(|column| {
                    self.filling(
                        catalog,
                        relation,
                        &before.table,
                        &version.table,
                        column,
                        verification,
                    )
                })
                .collect();

            tables.push(Redefinition {
                id,
                version: Arc::new(version),
                source,
                columns,
            });
        }
        for (_, warning) in std::mem::take(&mut self.schema.warnings) {
            if !self.migration.warnings.contains(&warning) {
                self.migration.warnings.push(warning);
            }
        }
        for relation in changed {
            match catalog.exists(relation) {
                true => self.seen.insert(relation, catalog.shared(relation)),
                false => self.seen.remove(&relation),
            };
        }
        if tables.iter().any(|own| self.waiting.contains(&own.id)) {
            self.unknown("PostgreSQL refuses it if an earlier write in its transaction has left deferred checks waiting");
        }
        if !tables.is_empty() {
            tables
                .iter()
                .for_each(|own| self.tables[own.id] = own.version.clone());
            self.record(Effect::Redefine(tables, verification));
        }
        if !detached.is_empty() {
            self.record(Effect::Replace(detached));
        }
        Ok(())
    }

    /// SQLite adds a column without touching the rows, so it refuses one for which that would not do.
    pub(super) fn add_sqlite_column(
        &mut self,
        catalog: &Catalog,
        relation: Option<RelationId>,
        action: Cursor,
    ) {
        let Some((relation, id)) = relation.and_then(|own| Some((own, self.holder(catalog, own)?)))
        else {
            return;
        };
        let Some(def) = catalog[relation].columns.last() else {
            return;
        };
        let has = |keyword| action.rest().iter().any(|token| is_keyword(token, keyword));
        let default = def
            .default
            .as_ref()
            .filter(|default| !default.is_keyword("null"));
        let is_computed = default.is_some_and(|default| !default.is_sqlite_constant());
        if is_computed
            || def.formula.is_some() && has("stored")
            || default.is_some() && has("references") && self.checks_references
        {
            self.record(Effect::NeedEmpty(id));
        }
    }
}
