//! ALTER TABLE, replayed on the catalog.

use sqlparser::tokenizer::Token;

use super::clauses::{constraint_name, starts_constraint};
use super::column::attribute;
use super::create::default_collation;
use crate::base::error::Result;
use crate::model::schema::{Dialect, Generation, PairKind};
use crate::sql::catalog::{Body, Bound, Catalog, ColumnDef, ConstraintDef, FullName, Partitioning, RelationId, Role};
use crate::sql::syntax::fragment::Fragment;
use crate::sql::syntax::tokens::Cursor;

/// Actions that leave the valid rows as they are.
const HARMLESS_ACTIONS: &str = "algorithm analyze auto_increment avg_row_length checksum cluster comment compression disable \
    discard enable engine force import key_block_size lock max_rows min_rows no optimize order owner pack_keys rebuild \
    replica reset row_format set stats_auto_recalc stats_persistent tablespace truncate validate";

impl Catalog {
    pub fn alter_table(&mut self, mut cursor: Cursor) -> Result<()> {
        let if_exists = cursor.eat("if exists");
        let only = cursor.eat("only");
        let start = cursor;
        let path = cursor.path()?;
        cursor.eat_token(&Token::Mul);
        let Some(id) = self.find(&path) else {
            // pg_dump also says ALTER TABLE for the owner of a view or sequence.
            let is_view = self.views.iter().any(|view| Some(&view.name) == path.last());
            let matters =
                cursor.list().iter().any(|action| !action.sees_any(HARMLESS_ACTIONS) && !action.sees("rename to"));
            return if matters && !if_exists && !is_view {
                Err(start.error(self.no_such_table(&path)).redundant())
            } else {
                Ok(())
            };
        };
        for action in cursor.list() {
            if self[id].role == Role::Base || action.sees("rename to") {
                self.alter(id, action, only)?;
            }
        }
        Ok(())
    }

    fn alter(&mut self, id: RelationId, mut action: Cursor, only: bool) -> Result<()> {
        let whole = action;
        let dialect = self.dialect;
        let family = if only { vec![id] } else { self.family(id) };
        if action.sees("add partition")
            || action.sees("drop partition")
            || action.sees_any("reorganize coalesce exchange")
        {
            let reason = "changes to MySQL partitions are not followed".to_owned();
            self[id].constraints.push(ConstraintDef::unnamed(Body::Unmodelled(reason), whole.origin()));
        } else if action.eat("add") {
            self.add(&family, action)?;
        } else if action.eat("drop") {
            self.drop_part(&family, action)?;
        } else if action.eat("rename") {
            self.rename_part(&family, action)?;
        } else if action.sees_any("modify change") {
            self.redefine_column(id, action)?;
        } else if action.eat("alter") {
            for &member in family.iter() {
                self.alter_column(member, action)?;
            }
        } else if action.eat("set schema") {
            self.rename(id, FullName { namespace: action.name()?, name: self[id].name.name.clone() });
        } else if action.eat("attach partition") {
            let partition = self.existing(&mut action)?;
            if self.family(partition).contains(&id) {
                return Err(whole.error("a table cannot be a partition of itself"));
            }
            self[partition].partition_of = Some((id, Bound::read(&mut action)?));
            self[id].heirs.push(partition);
        } else if action.eat("detach partition") {
            let partition = self.existing(&mut action)?;
            let inherited: Vec<ConstraintDef> =
                self[id].constraints.iter().map(|def| ConstraintDef { name: None, ..def.clone() }).collect();
            self[partition].constraints.extend(inherited);
            self[partition].partition_of = None;
            self[id].heirs.retain(|&heir| heir != partition);
        } else if action.eat("inherit") {
            let parent = self.existing(&mut action)?;
            self[parent].heirs.push(id);
        } else if action.eat("no inherit") {
            let parent = self.existing(&mut action)?;
            self[parent].heirs.retain(|&heir| heir != id);
        } else if action.eat("partition by") {
            self[id].constraints.extend(Partitioning::mysql_rule(action)?);
        } else if action.eat("convert to") {
            self[id].collation = default_collation(action);
            for column in self[id].columns.iter_mut() {
                column.collation = None;
            }
        } else if action.sees_any("default character charset collate") && dialect == Dialect::Mysql {
            let former = std::mem::replace(&mut self[id].collation, default_collation(action)).unwrap_or_default();
            for column in self[id].columns.iter_mut() {
                column.collation.get_or_insert(former.clone());
            }
        } else if !action.sees_any(HARMLESS_ACTIONS) {
            return Err(action.expected("ADD, DROP, ALTER, RENAME or another action"));
        }
        Ok(())
    }

    fn add(&mut self, family: &[RelationId], mut cursor: Cursor) -> Result<()> {
        let id = family[0];
        let dialect = self.dialect;
        let mut constraints = Vec::new();
        if starts_constraint(&cursor) {
            if !self.adopt_index(id, cursor)? {
                constraints.extend(self.table_constraint(&mut cursor)?);
                cursor.expect_end()?;
            }
        } else {
            cursor.eat("column");
            let if_missing = cursor.eat("if not exists");
            for mut definition in if cursor.sees_group() { cursor.group()?.list() } else { vec![cursor] } {
                let column = self.column_definition(&mut definition, &mut constraints)?;
                if if_missing && self[id].position(&column.name, dialect).is_some() {
                    return Ok(());
                }
                for &member in family {
                    if member == id || self[member].position(&column.name, dialect).is_none() {
                        self[member].add_column(column.clone(), dialect)?;
                    }
                }
                self.place_column(id, self[id].columns.len() - 1, definition)?;
            }
        }
        for def in constraints {
            if matches!(def.body, Body::Check { inherited: true, .. }) && self[id].partitioning.is_none() {
                for &heir in family[1..].iter() {
                    self[heir].constraints.push(def.clone());
                }
            }
            self[id].add(def, dialect)?;
        }
        Ok(())
    }

    /// `ADD PRIMARY KEY USING INDEX name`. False for any other constraint.
    fn adopt_index(&mut self, id: RelationId, mut cursor: Cursor) -> Result<bool> {
        let name = constraint_name(&mut cursor)?;
        let is_primary = cursor.eat("primary key using index");
        if !is_primary && !cursor.eat("unique using index") {
            return Ok(false);
        }
        let start = cursor;
        let index = cursor.name()?;
        let position = self[id]
            .constraint(&index, self.dialect)
            .ok_or_else(|| start.error(format!("there is no unique index `{index}`")))?;
        let def = &mut self[id].constraints[position];
        def.name = name.or(def.name.take());
        if let (Body::Pair(pair), true) = (&mut def.body, is_primary) {
            pair.kind = PairKind::PrimaryKey;
        }
        Ok(true)
    }

    pub fn column_named(&self, id: RelationId, cursor: &mut Cursor) -> Result<usize> {
        let start = *cursor;
        let name = cursor.name()?;
        self[id].position(&name, self.dialect).ok_or_else(|| start.error(self[id].no_such_column(&name)).redundant())
    }

    /// MySQL's FIRST and AFTER.
    fn place_column(&mut self, id: RelationId, position: usize, mut cursor: Cursor) -> Result<()> {
        let column = self[id].columns.remove(position);
        let wanted = if cursor.eat("first") {
            Ok(0)
        } else if cursor.eat("after") {
            self.column_named(id, &mut cursor).map(|previous| previous + 1)
        } else {
            Ok(position)
        };
        self[id].columns.insert(*wanted.as_ref().unwrap_or(&position), column);
        wanted.and(cursor.expect_end())
    }

    /// MySQL's MODIFY and CHANGE.
    fn redefine_column(&mut self, id: RelationId, mut cursor: Cursor) -> Result<()> {
        let dialect = self.dialect;
        let renames = cursor.sees("change");
        cursor.skip();
        cursor.eat("column");
        cursor.eat("if exists");
        let position = self.column_named(id, &mut { cursor })?;
        if renames {
            cursor.skip();
        }
        let mut constraints = Vec::new();
        let column = self.column_definition(&mut cursor, &mut constraints)?;
        let old = self[id].columns[position].name.clone();
        if old != column.name {
            self.rename_column(id, &old, &column.name);
        }
        self[id].columns[position] = column;
        self.place_column(id, position, cursor)?;
        for def in constraints {
            self[id].add(def, dialect)?;
        }
        Ok(())
    }

    fn alter_column(&mut self, id: RelationId, mut cursor: Cursor) -> Result<()> {
        let dialect = self.dialect;
        if cursor.eat("constraint") || dialect == Dialect::Mysql && cursor.eat_any("check index") {
            let name = cursor.name()?;
            if cursor.sees("not enforced") {
                self.drop_constraints(id, |def| def.name.as_ref() == Some(&name));
            }
            return Ok(());
        }
        cursor.eat("column");
        let origin = cursor.origin();
        let position = self.column_named(id, &mut cursor)?;
        let ty =
            (cursor.eat("type") || cursor.eat("set data type")).then(|| self.type_name(&mut cursor)).transpose()?;
        let column: &mut ColumnDef = &mut self[id].columns[position];
        if let Some(ty) = ty {
            column.ty = ty;
            column.collation = None;
            attribute(&mut cursor, column)?;
        } else if cursor.eat("set not null") {
            column.not_null = Some(origin.into());
        } else if cursor.eat("drop not null") {
            column.not_null = None;
        } else if cursor.eat("drop default") {
            column.default = None;
        } else if cursor.eat("drop identity") || cursor.eat("drop expression") || cursor.eat("set generated by default")
        {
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
