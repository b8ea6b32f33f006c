//! ALTER TABLE, replayed on the catalog.

use sqlparser::tokenizer::Token;

use super::clauses::{constraint_name, starts_constraint};
use super::constrain::merge_twin_keys;
use super::create::{default_collation, table_option};
use crate::base::error::Result;
use crate::model::schema::{Dialect, PairKind, is_bookkeeping};
use crate::sql::catalog::{
    Body, Catalog, ColumnDef, ConstraintDef, Form, FullName, PartitionBound, Partitioning,
    RelationId, Role, TableDef,
};
use crate::sql::syntax::tokens::{Cursor, is_keyword};

/// Actions that leave the valid rows as they are.
const HARMLESS_ACTIONS: &str = "algorithm analyze auto_increment avg_row_length checksum cluster comment compression disable \
    discard enable engine force import key_block_size lock max_rows min_rows no optimize order owner pack_keys rebuild \
    replica reset row_format set stats_auto_recalc stats_persistent tablespace truncate validate";

/// The databases carry out the actions of one ALTER by kind, not in the order written.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum AlterPass {
    Drop,
    Options,
    Retype,
    AddColumn,
    AddKey,
    AddOther,
    Rest,
}

fn pass(action: &Cursor) -> AlterPass {
    let is_mysql = action.dialect() == Dialect::Mysql;
    let mut ahead = *action;
    ahead.skip();
    if action.sees("alter") {
        ahead.eat("column");
        ahead.skip();
    }
    if action.sees("drop") || action.sees("alter") && ahead.sees("drop") {
        AlterPass::Drop
    } else if action.sees("alter") && (ahead.sees("type") || ahead.sees("set data")) {
        AlterPass::Retype
    } else if action.sees("add") && starts_constraint(&ahead) {
        _ = constraint_name(&mut ahead);
        if ahead.sees_any("check foreign") && !is_mysql {
            AlterPass::AddOther
        } else {
            AlterPass::AddKey
        }
    } else if action.sees_any("add modify change") || action.sees("rename column") {
        AlterPass::AddColumn
    } else if is_mysql
        && (action.sees_any("engine convert default character charset collate")
            || ahead.sees_any("index key"))
    {
        AlterPass::Options
    } else {
        AlterPass::Rest
    }
}

impl Catalog {
    /// Whether this is an ALTER TABLE that leaves the valid rows as they are.
    pub fn changes_no_rule(&self, mut cursor: Cursor) -> bool {
        let is_alter = cursor.eat("alter table");
        _ = cursor.eat("if exists") | cursor.eat("only");
        is_alter
            && cursor.path().is_ok()
            && cursor
                .list()
                .iter()
                .all(|action| action.sees_any(HARMLESS_ACTIONS))
    }

    pub fn alter_table(&mut self, mut cursor: Cursor) -> Result<()> {
        let as_index = cursor;
        let if_exists = cursor.eat("if exists");
        let only = cursor.eat("only");
        let start = cursor;
        let path = cursor.path()?;
        cursor.eat_token(&Token::Mul);
        let Some(id) = (if if_exists {
            self.find_exactly(&path)
        } else {
            self.find(&path)
        }) else {
            // ALTER TABLE also serves for indexes, views and sequences, and migration tools make their own tables.
            let name = &path[path.len() - 1];
            self.alter_view(start)?;
            let is_other = self.find_view(&path).is_some() || is_bookkeeping(name);
            let matters = cursor
                .list()
                .iter()
                .any(|action| !action.sees_any(HARMLESS_ACTIONS) && !action.sees("rename to"));
            if matters && !if_exists && !is_other {
                return Err(start.error(self.no_such_table(&path)).redundant());
            }
            return if only {
                Ok(())
            } else {
                self.alter_index(as_index)
            };
        };
        let family = if only { vec![id] } else { self.family(id) };
        let mut actions = cursor.list();
        actions.retain(|action| {
            self[id].role == Role::Base || action.sees("rename to") || action.sees("set schema")
        });
        actions.sort_by_key(pass);
        let replaced = if self.dialect == Dialect::Mysql {
            self.drop_replaced_columns(id, &mut actions)
        } else {
            Vec::new()
        };
        let mut beside_columns = Vec::new();
        for of_one_pass in actions.chunk_by(|a, b| pass(a) == pass(b)) {
            if pass(&of_one_pass[0]) > AlterPass::AddColumn {
                self.constrain(&family, std::mem::take(&mut beside_columns))?;
            }
            let leaving = self.set_aside_renamed_columns(id, of_one_pass);
            for &action in of_one_pass {
                self.alter(&family, action, &leaving, &mut beside_columns)?;
            }
        }
        for old in replaced {
            let is_in_key = self[id].constraints.iter().any(|def| {
                def.pair_kind() == Some(PairKind::PrimaryKey)
                    && def.mentions(&old.name, self.dialect)
            });
            if let Some(position) = self[id]
                .position(&old.name, self.dialect)
                .filter(|_| is_in_key)
            {
                self[id].columns[position].not_null = old.not_null;
            }
        }
        self.constrain(&family, beside_columns)
    }

    /// MySQL finds the columns of a key by name, so one that the same ALTER drops and adds again stays in its keys.
    fn drop_replaced_columns(
        &mut self,
        id: RelationId,
        actions: &mut Vec<Cursor>,
    ) -> Vec<ColumnDef> {
        let dialect = self.dialect;
        let column_after = |verb: &str, mut action: Cursor| {
            let is_of_column =
                action.eat(verb) && (action.eat("column") || !starts_constraint(&action));
            is_of_column.then(|| self[id].position(&action.name().ok()?, dialect))?
        };
        let added: Vec<usize> = actions
            .iter()
            .filter_map(|&action| column_after("add", action))
            .collect();
        let mut positions = std::collections::BTreeSet::new();
        actions.retain(|&action| {
            !column_after("drop", action)
                .is_some_and(|position| added.contains(&position) && positions.insert(position))
        });
        let replaced: Vec<ColumnDef> = positions
            .into_iter()
            .rev()
            .map(|position| self[id].columns.remove(position))
            .collect();
        for ColumnDef { name, .. } in &replaced {
            let is_lost = |def: &ConstraintDef| {
                def.mentions(name, dialect)
                    || def.form == Form::ColumnCheck && def.column.as_ref() == Some(name)
            };
            self.drop_constraints(id, |def| {
                matches!(def.body, Body::Check { .. }) && is_lost(def)
            });
        }
        replaced
    }

    /// `constraints` gathers those that are declared beside columns.
    fn alter(
        &mut self,
        family: &[RelationId],
        mut action: Cursor,
        leaving: &[String],
        constraints: &mut Vec<ConstraintDef>,
    ) -> Result<()> {
        let whole = action;
        let id = family[0];
        if action.sees("add partition")
            || action.sees("drop partition")
            || action.sees_any("reorganize coalesce exchange")
            || action.sees("remove partitioning")
        {
            let reason = "changes to MySQL partitions are not followed".to_owned();
            self[id].is_doubted = true;
            self[id].constraints.push(ConstraintDef::unnamed(
                Body::Unmodelled(reason),
                whole.origin(),
            ));
        } else if action.eat("add") {
            self.add(family, action, constraints)?;
        } else if action.eat("drop") {
            self.drop_part(family, action)?;
        } else if action.eat("rename") {
            self.rename_part(family, action, leaving)?;
        } else if action.sees_any("modify change") {
            self.redefine_column(id, action, leaving, constraints)?;
        } else if action.eat("alter") {
            self.alter_part(family, action, constraints)?;
        } else if action.eat("validate constraint") {
            let name = action.name()?;
            let dialect = self.dialect;
            for &member in family {
                for def in self[member]
                    .constraints
                    .iter_mut()
                    .filter(|def| def.is_named(&name, dialect))
                {
                    def.enforcement.unvalidated = None;
                }
            }
        } else if action.sees_any("enable disable")
            && action
                .rest()
                .iter()
                .any(|token| is_keyword(token, "trigger"))
        {
            self.doubt_triggers(id);
        } else if action.eat("set schema") {
            self.rename(
                id,
                FullName {
                    namespace: action.name()?,
                    name: self[id].name.name.clone(),
                },
            );
            self[id].is_placed = true;
        } else if action.sees_any("attach detach inherit") || action.sees("no inherit") {
            self.change_family(id, action)?;
        } else if action.eat("partition by") {
            self[id].refuses_references = true;
            self[id]
                .constraints
                .extend(Partitioning::mysql_rule(action)?);
        } else if action.eat("convert to") {
            self[id].collation = default_collation(action);
            for column in self[id].columns.iter_mut() {
                column.collation = None;
            }
        } else if self.dialect == Dialect::Mysql
            && (action.sees_any("default character charset collate")
                || action.sees_any(HARMLESS_ACTIONS))
        {
            self.change_options(id, action);
        } else if !action.sees_any(HARMLESS_ACTIONS) {
            return Err(action.expected("ADD, DROP, ALTER, RENAME or another action"));
        }
        Ok(())
    }

    fn change_options(&mut self, id: RelationId, options: Cursor) {
        let table = &mut self[id];
        table.engine = table_option(options, "engine").or(table.engine.take());
        table.row_format = table_option(options, "row_format").or(table.row_format.take());
        if let Some(collation) = default_collation(options) {
            let former = table
                .collation
                .replace(collation)
                .unwrap_or_else(|| "utf8mb4".to_owned());
            for column in &mut table.columns {
                column.collation.get_or_insert(former.clone());
            }
        }
    }

    fn change_family(&mut self, id: RelationId, mut action: Cursor) -> Result<()> {
        let whole = action;
        action.eat("no");
        action.skip();
        action.eat("partition");
        let other = self.existing(&mut action)?;
        if whole.sees("attach") {
            if self.family(other).contains(&id) {
                return Err(whole.error("a table cannot be a partition of itself"));
            }
            self[other].partition_of = Some((id, PartitionBound::read(&mut action)?));
            self[id].heirs.push(other);
        } else if whole.sees("detach") {
            self[other].partition_of = None;
            self[id].heirs.retain(|&heir| heir != other);
            for def in self[id].constraints.clone() {
                let name = def.name.clone().filter(|_| def.index().is_none());
                _ = self.add_constraint(other, ConstraintDef { name, ..def });
            }
        } else if whole.sees("inherit") {
            self[other].heirs.push(id);
        } else {
            self[other].heirs.retain(|&heir| heir != id);
            self.keep_as_own(id);
        }
        Ok(())
    }

    /// Makes local what a table no longer has from any parent.
    pub fn keep_as_own(&mut self, id: RelationId) {
        self.keep_not_nulls_as_own(id);
        let parents: Vec<TableDef> = self
            .parents(id)
            .into_iter()
            .map(|parent| self[parent].clone())
            .collect();
        let dialect = self.dialect;
        let table = &mut self[id];
        for column in &mut table.columns {
            column.is_local |= parents
                .iter()
                .all(|parent| parent.position(&column.name, dialect).is_none());
        }
        for def in &mut table.constraints {
            def.is_local |= !parents
                .iter()
                .flat_map(|parent| &parent.constraints)
                .any(|theirs| theirs.name == def.name);
        }
    }

    pub fn parents(&self, id: RelationId) -> Vec<RelationId> {
        self.ids()
            .filter(|&parent| self[parent].heirs.contains(&id))
            .collect()
    }

    fn add(
        &mut self,
        family: &[RelationId],
        mut cursor: Cursor,
        beside_columns: &mut Vec<ConstraintDef>,
    ) -> Result<()> {
        let id = family[0];
        let dialect = self.dialect;
        if starts_constraint(&cursor) {
            if self.adopt_index(family, cursor)? {
                return Ok(());
            }
            let if_missing = cursor
                .rest()
                .windows(2)
                .take(6)
                .any(|pair| is_keyword(&pair[0], "if") && is_keyword(&pair[1], "not"));
            let def = self.table_constraint(&mut cursor)?;
            cursor.expect_end()?;
            let is_there = |def: &ConstraintDef| {
                self[id]
                    .constraints
                    .iter()
                    .any(|own| own.name.is_some() && own.name == def.name)
            };
            let defs = def
                .into_iter()
                .filter(|def| !(if_missing && is_there(def)))
                .collect();
            return self.constrain(family, defs);
        }
        cursor.eat("column");
        let if_missing = cursor.eat("if not exists");
        for mut definition in if cursor.sees_group() {
            cursor.group()?.list()
        } else {
            vec![cursor]
        } {
            let mut constraints = Vec::new();
            let mut column = self.column_definition(&mut definition, &mut constraints)?;
            column.past.first_default.clone_from(&column.default);
            if if_missing && self[id].position(&column.name, dialect).is_some() {
                continue;
            }
            self[id].add_column(column.clone(), dialect)?;
            for &heir in &family[1..] {
                if self[heir].position(&column.name, dialect).is_some() {
                    self.merge_not_null(heir, &column);
                } else {
                    self[heir].add_column(column.clone().inherited(), dialect)?;
                }
            }
            self.place_column(id, self[id].columns.len() - 1, definition)?;
            if dialect == Dialect::Postgres {
                merge_twin_keys(&mut constraints);
            }
            beside_columns.append(&mut constraints);
        }
        Ok(())
    }
}
