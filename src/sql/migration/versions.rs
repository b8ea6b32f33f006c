//! Tables as a migration sees them, and the change between two schemas whose names are matched.

use std::collections::HashMap;
use std::sync::Arc;

use crate::base::error::Origin;
use crate::base::ids::{ByTable, ColumnId, TableId};
use crate::model::migration::{
    Effect, Filling, Migration, Operation, Redefinition, TableVersion, Tables, UnreadRule,
};
use crate::model::schema::{Column, Dialect, Rule, Schema, Table, Unmodelled};
use crate::model::value::{Checked, Kind, Storage};
use crate::sql::catalog::{Body, Catalog, RelationId};
use crate::sql::lower::refusal_reason;

impl Catalog {
    /// `unmodelled` are the table's own entries. Where SQLite is only a guess, the databases that enforce a declared
    /// type are as likely to be meant.
    pub(super) fn version(
        &self,
        id: RelationId,
        mut table: Table,
        unmodelled: &[&Unmodelled],
        is_guess: bool,
    ) -> TableVersion {
        for Column { ty, .. } in &mut table.columns {
            if is_guess && ty.storage.checked().is_none() && ty.kind != Kind::Any {
                ty.storage = Storage::Checked(Checked::new(ty.kind.clone(), Dialect::Postgres));
            }
        }
        if self.dialect == Dialect::Sqlite && !is_guess {
            table.let_sqlite_key_be_null();
        }
        let defs: Vec<_> = self
            .family(id)
            .into_iter()
            .flat_map(|member| &self[member].constraints)
            .collect();
        let unread = |origin: &Origin, reason: &str| {
            let def = defs
                .iter()
                .find(|def| def.origin == *origin && !matches!(def.body, Body::Unmodelled(_)));
            let own_column = self[id].columns.iter().find(|column| {
                column.origin.line == origin.line && column.origin.file == origin.file
            });
            let is_concerned = |name: &str| match (def, own_column) {
                (Some(def), _) => def.mentions(name, self.dialect),
                (None, Some(own)) if own.origin.text == origin.text => {
                    own.name == name
                        || own
                            .formula
                            .as_ref()
                            .is_some_and(|formula| formula.mentions(name))
                }
                _ => true,
            };
            UnreadRule {
                origin: origin.clone(),
                reason: reason.to_owned(),
                columns: table
                    .columns
                    .keys()
                    .filter(|&column| is_concerned(&table.columns[column].name))
                    .collect(),
                is_validated: def.is_none_or(|def| def.enforcement.unvalidated.is_none()),
            }
        };
        let mut version = TableVersion {
            unread: unmodelled
                .iter()
                .map(|entry| unread(&entry.origin, &entry.reason))
                .collect(),
            ..TableVersion::default()
        };
        for def in defs
            .iter()
            .filter(|def| matches!(def.body, Body::PlainIndex(_)))
        {
            let condition = def.index().and_then(|index| index.condition.as_ref());
            let guard = condition.map(|condition| self.row_expression(condition, &table, None));
            for part in def
                .fragments()
                .into_iter()
                .filter(|part| part.as_name().is_none())
            {
                match (self.row_expression(part, &table, None), &guard) {
                    (Ok(expr), Some(Ok(guard))) if Some(part) != condition => {
                        version.indexed.push((
                            def.origin.clone(),
                            crate::model::expr::Expr::Case(vec![guard.clone(), expr]),
                        ));
                    }
                    (Ok(expr), _) => version.indexed.push((def.origin.clone(), expr)),
                    (Err(refusal), _) => version
                        .unread
                        .push(unread(&def.origin, refusal_reason(&refusal))),
                }
            }
        }
        TableVersion { table, ..version }
    }

    /// Those of a schema that this catalog has given, each with its id here.
    pub(super) fn versions(&self, schema: &Schema) -> ByTable<(RelationId, TableVersion)> {
        let by_name: HashMap<String, RelationId> = self
            .ids()
            .filter(|&id| self.is_listed(id))
            .map(|id| (self.display_name(id), id))
            .collect();
        let version = |table: &Table| {
            let id = *by_name.get(&table.name)?;
            let own: Vec<_> = schema
                .unmodelled
                .iter()
                .filter(|entry| entry.table.as_ref() == Some(&table.name))
                .collect();
            Some((
                id,
                self.version(id, table.clone(), &own, schema.guess.is_some()),
            ))
        };
        schema.tables.iter().filter_map(version).collect()
    }
}

/// One operation that turns the old tables into the new ones. Tables and columns go by their names.
pub fn between_schemas(
    [old, new]: [&Schema; 2],
    [old_catalog, new_catalog]: [&Catalog; 2],
) -> Migration {
    let start: Tables = old_catalog
        .versions(old)
        .into_iter()
        .map(|(_, version)| Arc::new(version))
        .collect();
    let mut count = start.len();
    let mut sources: ByTable<Option<TableId>> = ByTable::new();
    let mut ids: ByTable<TableId> = ByTable::new();
    for table in &new.tables {
        let source = old.counterpart(table).ok();
        let own = source.filter(|source| !ids.contains(source));
        count += usize::from(own.is_none());
        ids.push(own.unwrap_or((count - 1).into()));
        sources.push(source);
    }
    let gone = |id| Redefinition {
        id,
        version: Arc::default(),
        source: None,
        columns: Default::default(),
    };
    let mut tables: Vec<Redefinition> = start
        .keys()
        .filter(|id| !ids.contains(id))
        .map(gone)
        .collect();
    for (((relation, mut version), &id), source) in
        new_catalog.versions(new).into_iter().zip(&ids).zip(sources)
    {
        for constraint in &mut version.table.constraints {
            if let Rule::Reference(reference) = &mut constraint.rule {
                reference.table = ids[reference.table];
            }
        }
        let before = source.map(|source| &start[source].table);
        let filling = |(column, definition): (ColumnId, &Column)| {
            let def = &new_catalog[relation].columns[usize::from(column)];
            let found = before
                .and_then(|before| Some((before, before.find_column(&definition.name).ok()?)));
            let fill = match found {
                Some((before, former)) => crate::model::migration::Fill::stored(
                    former,
                    &before.columns[former],
                    definition,
                ),
                None => new_catalog.first_fill(def, def.default.as_ref(), definition),
            };
            Filling {
                former: found.map(|(_, former)| former),
                fill,
                origin: definition.type_constraint().1,
            }
        };
        let columns = version
            .table
            .columns
            .iter_enumerated()
            .map(filling)
            .collect();
        tables.push(Redefinition {
            id,
            version: Arc::new(version),
            source,
            columns,
        });
    }
    let mut migration = Migration::redefining(old.dialect, start, tables);
    for entry in new.unmodelled.iter().filter(|entry| entry.table.is_none()) {
        if old
            .unmodelled
            .iter()
            .all(|own| own.origin.text != entry.origin.text)
        {
            migration.operations.push(Operation::alone(
                entry.origin.clone(),
                Effect::Unknown(format!("it is not modelled: {}", entry.reason)),
            ));
        }
    }
    migration
}
