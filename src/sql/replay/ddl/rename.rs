//! Renames tables, columns and constraints, wherever they are mentioned.

use crate::base::error::Result;
use crate::model::schema::Dialect;
use crate::sql::catalog::{Catalog, ConstraintDef, Form, FullName, RelationId, rename_in};
use crate::sql::syntax::tokens::{Cursor, is_keyword};
use std::sync::Arc;

impl Catalog {
    pub fn rename_part(
        &mut self,
        family: &[RelationId],
        mut cursor: Cursor,
        leaving: &[String],
    ) -> Result<()> {
        let id = family[0];
        if cursor.eat("constraint") || self.dialect == Dialect::Mysql && cursor.eat_any("index key")
        {
            let old = cursor.name()?;
            cursor.expect("to")?;
            let new = cursor.name()?;
            for &member in family {
                if let Some(position) = self.not_null_named(member, &old) {
                    self[member].columns[position].not_null_name = Some(new.clone());
                }
                let is_meant = |def: &ConstraintDef| {
                    let is_of_kind = if self.dialect == Dialect::Mysql {
                        def.index().is_some()
                    } else {
                        def.form != Form::Index
                    };
                    is_of_kind
                        && def.is_named(&old, self.dialect)
                        && (member == id || def.is_inheritable())
                };
                if let Some(position) = self[member].constraints.iter().position(is_meant) {
                    self.name_constraint(member, position, new.clone());
                }
            }
        } else if cursor.eat_any("to as")
            || !cursor.rest().iter().any(|token| is_keyword(token, "to"))
        {
            self.rename_table(id, &mut cursor)?;
        } else {
            cursor.eat("column");
            let position = self.former_column(id, &mut cursor, leaving)?;
            cursor.expect("to")?;
            let start = cursor;
            let old = self[id].columns[position].name.clone();
            let new = cursor.name()?;
            if self[id]
                .position(&new, self.dialect)
                .is_some_and(|other| other != position)
            {
                return Err(start
                    .error(format!(
                        "table `{}` already has a column `{new}`",
                        self[id].name.name
                    ))
                    .redundant());
            }
            for &member in family.iter() {
                self.rename_column(member, &old, &new);
            }
        }
        Ok(())
    }

    fn rename_table(&mut self, id: RelationId, cursor: &mut Cursor) -> Result<()> {
        let start = *cursor;
        let path = cursor.path()?;
        let mut name = self.full_name(&path);
        if path.len() == 1 {
            name.namespace.clone_from(&self[id].name.namespace);
        }
        if self.at(&name).is_some_and(|other| other != id) {
            return Err(start
                .error(format!("table `{}` already exists", name.name))
                .redundant());
        }
        if self.dialect == Dialect::Mysql {
            // The names that MySQL made from the table's follow it.
            let table = &mut self[id];
            for own in table.constraints.iter_mut().flat_map(|def| &mut def.name) {
                let suffix = own
                    .strip_prefix(&table.name.name)
                    .filter(|suffix| suffix.starts_with("_ibfk_") || suffix.starts_with("_chk_"));
                *own = suffix.map_or(own.clone(), |suffix| format!("{}{suffix}", name.name));
            }
        }
        self.rename(id, name);
        Ok(())
    }

    pub fn rename_tables(&mut self, cursor: Cursor) -> Result<()> {
        for mut pair in cursor.list() {
            let id = self.existing(&mut pair)?;
            pair.expect("to")?;
            self.rename_table(id, &mut pair)?;
        }
        Ok(())
    }

    pub fn rename_column(&mut self, id: RelationId, old: &str, new: &str) {
        let dialect = self.dialect;
        self.note_renamed_column(id, old);
        self.edit_references_to(id, |reference| {
            rename_in(&mut reference.targets, old, new, dialect);
            true
        });
        for trigger in self
            .triggers
            .iter_mut()
            .filter(|own| own.table() == Some(id))
        {
            rename_in(&mut trigger.columns, old, new, dialect);
            if let Some(condition) = &mut trigger.condition {
                condition.rename(old, new);
            }
        }
        let table = &mut self[id];
        for def in &mut table.constraints {
            def.rename_column(old, new, dialect);
        }
        for key in table
            .partitioning
            .iter_mut()
            .flat_map(|partitioning| &mut partitioning.key)
        {
            key.rename(old, new);
        }
        for column in &mut table.columns {
            rename_in(std::slice::from_mut(&mut column.name), old, new, dialect);
            if let Some(formula) = &mut column.formula {
                formula.rename(old, new);
            }
        }
    }

    pub fn alter_schema(&mut self, mut cursor: Cursor) -> Result<()> {
        let old = cursor.name().unwrap_or_default();
        if cursor.eat("rename to") {
            let namespace = cursor.name()?;
            for id in self.in_namespace(&old) {
                self.rename(
                    id,
                    FullName {
                        namespace: namespace.clone(),
                        name: self[id].name.name.clone(),
                    },
                );
            }
            let names = self
                .types
                .iter_mut()
                .map(|ty| &mut ty.name.namespace)
                .chain(&mut self.namespaces);
            let names = names.chain(self.views.iter_mut().map(|view| &mut view.name.namespace));
            let names = names.chain(
                self.routines
                    .iter_mut()
                    .map(|routine| &mut Arc::make_mut(routine).namespace),
            );
            for name in names.filter(|name| **name == old) {
                name.clone_from(&namespace);
            }
        }
        Ok(())
    }
}
