//! DROP of tables, indexes, types and other objects, with what depends on them.

use crate::base::error::Result;
use crate::model::schema::Dialect;
use crate::sql::catalog::{Catalog, ColumnDef, Definition, RelationId};
use crate::sql::syntax::fragment::Fragment;
use crate::sql::syntax::tokens::{Cursor, is_keyword};

impl Catalog {
    pub fn drop(&mut self, mut cursor: Cursor) -> Result<()> {
        cursor.eat_any("materialized foreign");
        let kind = cursor;
        let dialect = self.dialect;
        if !cursor.eat_any("table tables index view trigger rule schema database type domain function procedure sequence extension collation") {
            return if kind.sees("data") { Ok(()) } else { expect_harmless(cursor) };
        }
        let cascades = cursor
            .rest()
            .last()
            .is_some_and(|last| is_keyword(last, "cascade"));
        cursor.eat("concurrently");
        cursor.eat("if exists");
        for mut item in cursor.list() {
            let path = item.path()?;
            let name = self.full_name(&path);
            if kind.sees_any("table tables") {
                // Unlike a reference, a DROP never means a table outside the search path.
                if let Some(id) = self.find_exactly(&path).or_else(|| {
                    self.find(&path)
                        .filter(|_| dialect == Dialect::Mysql && path.len() > 1)
                }) {
                    self.drop_table(id);
                }
            } else if kind.sees("schema") || kind.sees("database") && dialect == Dialect::Mysql {
                self.drop_namespace(&name.name);
            } else if kind.sees("index") {
                let found = match item.eat("on") {
                    true => self
                        .find(&item.path()?)
                        .and_then(|owner| self.index_beside(owner, &name.name)),
                    false => self.find_index(&path),
                };
                if let Some((id, position)) = found {
                    let serial = self[id].constraints[position].serial;
                    self.drop_constraints(id, |def| def.serial == serial);
                }
            } else if kind.sees_any("type domain") {
                if let Some(id) = self.find_type(&path, None) {
                    self.drop_type(id);
                }
            } else if kind.sees_any("function procedure") {
                let count = item.group().ok().map(|parameters| parameters.list().len());
                let search_path = &self.session.search_path;
                let is_elsewhere = |namespace: &String| {
                    dialect == Dialect::Postgres
                        && *namespace != name.namespace
                        && (path.len() > 1 || !search_path.contains(namespace))
                };
                self.routines.retain(|own| {
                    !own.name.eq_ignore_ascii_case(&name.name)
                        || is_elsewhere(&own.namespace)
                        || count.is_some_and(|count| count != own.parameters.len())
                });
                if cascades && self.routines.iter().all(|own| own.name != name.name) {
                    self.drop_users(|_| false, |fragment| fragment.calls(&name.name));
                    self.drop_triggers_of_function(&name.name);
                }
            } else if kind.sees("extension") && cascades {
                self.drop_users(|column| column.ty.is_named(&name.name), |_| false);
            } else if kind.sees("collation") && cascades {
                self.drop_users(
                    |column| column.collation.as_ref() == Some(&name.name),
                    |fragment| fragment.has_word(&name.name),
                );
            } else if kind.sees("sequence") {
                self.sequences.retain(|own| *own != name);
            } else if kind.sees("view") {
                if let Some(position) = self.find_view(&path) {
                    self.views.remove(position);
                }
            } else if kind.sees_any("trigger rule") {
                self.drop_trigger(&name.name, item)?;
            }
        }
        Ok(())
    }

    fn drop_namespace(&mut self, namespace: &str) {
        for id in self.in_namespace(namespace) {
            self.drop_table(id);
        }
        for id in 0..self.types.len() {
            if self.types[id].name.namespace == namespace {
                self.drop_type(id);
            }
        }
        self.views.retain(|view| view.name.namespace != namespace);
        self.namespaces.retain(|own| own != namespace);
    }

    fn drop_type(&mut self, id: usize) {
        if std::mem::replace(&mut self.types[id].is_dropped, true) {
            return;
        }
        let ty = self.types[id].clone();
        let casts_to_it = |fragment: &Fragment| {
            let step = fragment.occasion.step.unwrap_or(0);
            ty.since <= step
                && fragment.has_word(ty.name_at(step))
                && !fragment.mentions(ty.name_at(step))
        };
        self.drop_users(|column| column.ty.user_type == Some(id), casts_to_it);
        for other in 0..self.types.len() {
            if matches!(&self.types[other].definition, Definition::Domain(domain) if domain.value.ty.user_type == Some(id))
            {
                self.drop_type(other);
            }
        }
    }

    /// Drops the columns and the expressions that use a dropped object.
    fn drop_users(
        &mut self,
        has_it: impl Fn(&ColumnDef) -> bool,
        uses_it: impl Fn(&Fragment) -> bool,
    ) {
        for id in self.ids().collect::<Vec<_>>() {
            let is_lost = |column: &&ColumnDef| {
                has_it(column) || column.formula.as_ref().is_some_and(&uses_it)
            };
            for name in self[id]
                .columns
                .iter()
                .filter(is_lost)
                .map(|column| column.name.clone())
                .collect::<Vec<_>>()
            {
                self.drop_column(id, &name);
            }
            let dropped =
                self.drop_constraints(id, |def| def.fragments().into_iter().any(&uses_it));
            self.warn_of_lost_rules(&dropped, "type or function");
        }
    }

    fn drop_table(&mut self, id: RelationId) {
        if !self.exists(id) {
            return;
        }
        for member in self.family(id) {
            // In the other two, a foreign key goes by name and waits for the next table of that name.
            if self.dialect == Dialect::Postgres {
                self.edit_references_to(member, |_| false);
            }
            let constraints = std::mem::take(&mut self[member].constraints);
            let owner = format!("table `{}`", self[member].name.name);
            self.warn_of_lost_rules(&constraints, &owner);
            self.remove(member);
        }
    }
}

/// What CREATE, ALTER and DROP can name without a bearing on which rows are valid.
const HARMLESS_OBJECTS: &str = "access aggregate cast conversion database default event extension foreign function group \
    language large logfile materialized operator owned procedural procedure publication role routine schema sequence \
    server statistics subscription system tablespace text transform trigger trusted user view policy rule collation";

pub fn expect_harmless(cursor: Cursor) -> Result<()> {
    if cursor.sees_any(HARMLESS_OBJECTS) {
        Ok(())
    } else {
        Err(cursor.expected("TABLE, INDEX, VIEW or another kind of object"))
    }
}
