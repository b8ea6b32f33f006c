//! The actions of ALTER TABLE that change a column.

use super::column::attribute;
use crate::base::error::Result;
use crate::model::schema::{Dialect, Generation};
use crate::sql::catalog::{Catalog, ColumnDef, ConstraintDef, Form, MysqlServer, RelationId};
use crate::sql::syntax::fragment::{Fragment, same_name};
use crate::sql::syntax::tokens::Cursor;

/// MySQL renames all columns of one ALTER at once, so they wait under names that no column can have.
fn waiting_name(name: &str) -> String {
    format!("\0{name}")
}

impl Catalog {
    pub fn column_named(&self, id: RelationId, cursor: &mut Cursor) -> Result<usize> {
        let start = *cursor;
        let name = cursor.name()?;
        self[id]
            .position(&name, self.dialect)
            .ok_or_else(|| start.error(self[id].no_such_column(&name)).redundant())
    }

    /// MySQL's FIRST and AFTER.
    pub fn place_column(
        &mut self,
        id: RelationId,
        position: usize,
        mut cursor: Cursor,
    ) -> Result<()> {
        let column = self[id].columns.remove(position);
        let wanted = if cursor.eat("first") {
            Ok(0)
        } else if cursor.eat("after") {
            self.column_named(id, &mut cursor)
                .map(|previous| previous + 1)
        } else {
            Ok(position)
        };
        self[id]
            .columns
            .insert(*wanted.as_ref().unwrap_or(&position), column);
        wanted.and(cursor.expect_end())
    }

    /// Returns the old names of the columns that these actions rename, which now have their waiting names.
    pub fn set_aside_renamed_columns(&mut self, id: RelationId, actions: &[Cursor]) -> Vec<String> {
        let mut leaving = Vec::new();
        for mut action in actions
            .iter()
            .copied()
            .filter(|action| action.dialect() == Dialect::Mysql)
        {
            if action.eat("change") || action.eat("rename column") {
                _ = action.eat("column") | action.eat("if exists");
                let Ok(position) = self.column_named(id, &mut action) else {
                    continue;
                };
                let old = self[id].columns[position].name.clone();
                action.eat("to");
                if action
                    .name()
                    .is_ok_and(|new| !same_name(self.dialect, &old, &new))
                {
                    self.rename_column(id, &old, &waiting_name(&old));
                    leaving.push(old);
                }
            }
        }
        leaving
    }

    /// The column that had the next name when the statement began.
    pub fn former_column(
        &self,
        id: RelationId,
        cursor: &mut Cursor,
        leaving: &[String],
    ) -> Result<usize> {
        let name = { *cursor }.name()?;
        let waiting = leaving
            .iter()
            .find(|old| same_name(self.dialect, old, &name));
        match waiting.and_then(|old| self[id].position(&waiting_name(old), self.dialect)) {
            Some(position) => cursor.name().map(|_| position),
            None => self.column_named(id, cursor),
        }
    }

    /// MySQL's MODIFY and CHANGE.
    pub fn redefine_column(
        &mut self,
        id: RelationId,
        mut cursor: Cursor,
        leaving: &[String],
        constraints: &mut Vec<ConstraintDef>,
    ) -> Result<()> {
        let renames = cursor.sees("change");
        cursor.skip();
        cursor.eat("column");
        let if_exists = cursor.eat("if exists");
        let position = match self.former_column(id, &mut { cursor }, leaving) {
            Err(_) if if_exists => return Ok(()),
            found => found?,
        };
        if renames {
            cursor.skip();
        }
        self.replace_column(id, position, cursor, constraints)
    }

    fn replace_column(
        &mut self,
        id: RelationId,
        position: usize,
        mut cursor: Cursor,
        constraints: &mut Vec<ConstraintDef>,
    ) -> Result<()> {
        let dialect = self.dialect;
        let column = self.column_definition(&mut cursor, constraints)?;
        let old = self[id].columns[position].name.clone();
        if old != column.name {
            self.rename_column(id, &old, &column.name);
        }
        // libSQL replaces the column's whole text, MariaDB its CHECK, and MySQL neither.
        let server = self.mysql_server;
        let is_replaced = |def: &mut ConstraintDef| {
            def.column
                .as_ref()
                .is_some_and(|own| same_name(dialect, own, &column.name))
                && match dialect {
                    Dialect::Sqlite => def.index().is_none(),
                    _ => def.form == Form::ColumnCheck && server != MysqlServer::Mysql8,
                }
        };
        let replaced: Vec<ConstraintDef> =
            self[id].constraints.extract_if(.., is_replaced).collect();
        for def in replaced
            .iter()
            .filter(|_| dialect == Dialect::Mysql && server == MysqlServer::Unknown)
        {
            self.warn(
                &def.origin,
                "MariaDB drops this CHECK when its column is redefined, and so does fdenum; MySQL 8 keeps it",
            );
        }
        if dialect == Dialect::Sqlite {
            constraints.retain(|def| def.index().is_none());
        }
        self[id].columns[position] = ColumnDef {
            past: self[id].columns[position].past.clone(),
            ..column
        };
        self.place_column(id, position, cursor)
    }

    /// What follows ALTER inside ALTER TABLE.
    pub fn alter_part(
        &mut self,
        family: &[RelationId],
        mut cursor: Cursor,
        constraints: &mut Vec<ConstraintDef>,
    ) -> Result<()> {
        let dialect = self.dialect;
        if cursor.eat("constraint") || dialect == Dialect::Mysql && cursor.eat_any("check index") {
            let name = cursor.name()?;
            cursor.until(|cursor| cursor.sees("not enforced") || cursor.sees("enforced"));
            if !cursor.is_empty() {
                for &id in family {
                    for def in self[id]
                        .constraints
                        .iter_mut()
                        .filter(|def| def.is_named(&name, dialect))
                    {
                        def.is_enforced = cursor.sees("enforced");
                    }
                }
            }
            return Ok(());
        }
        cursor.eat("column");
        let mut after_name = cursor;
        let position = self.column_named(family[0], &mut after_name)?;
        if dialect == Dialect::Sqlite && after_name.eat("to") {
            return self.replace_column(family[0], position, after_name, constraints);
        }
        let column = self[family[0]].columns[position].name.clone();
        if after_name.sees("set not null") {
            self.set_not_null(family, &column, cursor.origin());
            return Ok(());
        }
        if after_name.sees("drop not null") {
            self.drop_not_null(family, &column, &cursor.origin());
            return Ok(());
        }
        family
            .iter()
            .try_for_each(|&member| self.alter_column(member, cursor))
    }

    fn alter_column(&mut self, id: RelationId, mut cursor: Cursor) -> Result<()> {
        let origin = cursor.origin();
        let position = self.column_named(id, &mut cursor)?;
        let ty = (cursor.eat("type") || cursor.eat("set data type"))
            .then(|| self.type_name(&mut cursor))
            .transpose()?;
        let is_migration = self.is_migration;
        let column: &mut ColumnDef = &mut self[id].columns[position];
        if let Some(ty) = ty {
            if is_migration {
                column.origin = origin.with_text(column.origin.text.clone());
            }
            column.ty = ty;
            column.collation = None;
            attribute(&mut cursor, column)?;
            if cursor.eat("using") {
                column.past.using = Some((Fragment::of(cursor), origin));
            }
        } else if cursor.eat("drop identity") {
            column.generation = Generation::Given;
            column.is_identity = false;
        } else if cursor.eat("drop default") {
            column.default = None;
        } else if cursor.eat("drop expression") || cursor.eat("set generated by default") {
            column.generation = Generation::Given;
            column.formula = None;
        } else if cursor.eat("set generated always") {
            column.generation = Generation::Identity;
        } else if cursor.eat("set expression as") {
            column.formula = Some(Fragment::of(cursor.group()?));
        } else if cursor.eat_any("add set") {
            attribute(&mut cursor, column)?;
        } else if !cursor.sees_any("reset restart options") {
            return Err(cursor.expected("TYPE, SET or DROP"));
        }
        Ok(())
    }
}
