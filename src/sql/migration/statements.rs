//! The closed table of statements: which of them cannot fail on rows, and how the others are followed.

use sqlparser::tokenizer::Token;

use super::recorder::Recorder;
use crate::base::error::Result;
use crate::model::migration::{Effect, Verification};
use crate::model::schema::Dialect;
use crate::sql::catalog::Catalog;
use crate::sql::lower::{is_notice, raises_error};
use crate::sql::replay::Reach;
use crate::sql::syntax::tokens::{Cursor, is_any_keyword, is_keyword, name_of, string_of};

/// Statements that look at no row. A block's own statements are each seen by themselves.
const ROWLESS: &str = "analyze comment grant revoke lock unlock reset use savepoint release listen unlisten notify show \
    deallocate prepare vacuum checkpoint flush discard null";
/// What can be created, altered or dropped without a look at any row.
const ROWLESS_OBJECTS: &str = "schema database type domain sequence function procedure routine trigger rule view policy \
    extension collation role user group statistics publication aggregate operator cast text event default language server";
/// Actions of ALTER TABLE whose whole effect on rows is in the table's new definition.
const FOLLOWED_ACTIONS: &str = "add drop alter modify change rename validate convert default character charset collate \
    algorithm lock owner comment auto_increment row_format replica cluster reset set force detach";
/// The settings that change what a statement does to rows, and that are not followed.
const UPSETTING: &str = "sql_mode session_replication_role unique_checks check_constraint_checks ignore_check_constraints \
    writable_schema defer_foreign_keys sql_safe_updates";

const QUERIES: &str = "insert update delete select with";
const UNSURE: &str =
    "the schema alone does not say whether this runs, or whether its errors are caught";

fn has(cursor: Cursor, keywords: &str) -> bool {
    cursor
        .rest()
        .iter()
        .any(|token| is_any_keyword(token, keywords))
}

/// The value after a setting's name, if it is a plain on or off.
fn switch(mut cursor: Cursor, name: &str) -> Option<bool> {
    cursor.until(|cursor| cursor.sees(name));
    let value = cursor
        .rest()
        .iter()
        .skip(1)
        .find(|token| !matches!(token, Token::Eq | Token::LParen))?;
    match string_of(value)
        .map_or(value.to_string(), str::to_owned)
        .to_lowercase()
        .as_str()
    {
        "1" | "on" | "true" | "yes" => Some(true),
        "0" | "off" | "false" | "no" => Some(false),
        _ => None,
    }
}

impl Recorder {
    fn setting(&mut self, cursor: Cursor) {
        let is_mentioned = |name: &str| {
            let is_it = |token| {
                name_of(token, cursor.dialect())
                    .is_some_and(|own| own.trim_start_matches("@@").eq_ignore_ascii_case(name))
            };
            cursor.rest().iter().any(is_it)
        };
        if cursor.sees("set constraints") && has(cursor, "all") && has(cursor, "immediate") {
            self.waiting.clear();
        } else if cursor.sees("set constraints") && has(cursor, "deferred") {
            self.upset = Some("SET CONSTRAINTS has put off some checks".to_owned());
        } else if let Some(name) = UPSETTING.split_whitespace().find(|name| is_mentioned(name)) {
            let is_idle = name == "defer_foreign_keys"
                && (switch(cursor, name) == Some(false) || !self.is_in_transaction);
            if !is_idle {
                self.upset = Some(format!("what `{name}` does to it is not modelled"));
            }
        } else if is_mentioned("foreign_key_checks") {
            self.checks_references = switch(cursor, "foreign_key_checks").unwrap_or(true);
        } else if cursor.sees("pragma foreign_keys") && !self.is_in_transaction {
            self.checks_references =
                switch(cursor, "foreign_keys").unwrap_or(self.checks_references);
        }
        if has(cursor, "select") {
            self.unknown("a query in a setting is not followed");
        }
    }

    /// Why an action of ALTER TABLE is not followed.
    fn odd_action(&self, action: Cursor) -> Option<&'static str> {
        let is_row_security = action.sees_any("enable disable no") && has(action, "security");
        if action.sees_any("enable disable") && has(action, "keys") || is_row_security {
            None
        } else if action.sees("engine") {
            (!has(action, "innodb")).then_some("a change of engine is not followed")
        } else if has(action, "partition") && !action.sees("detach") || action.sees("inherit") {
            Some("the rows are not checked against the bounds and constraints that they come under")
        } else if action.sees("set") && has(action, "logged unlogged tablespace schema")
            || action.sees_any(FOLLOWED_ACTIONS)
        {
            None
        } else {
            Some("this action is not in fdenum's table of those that it follows")
        }
    }

    fn alter_table(&mut self, catalog: &mut Catalog, mut cursor: Cursor) -> Result<()> {
        let whole = cursor;
        let ignores = cursor
            .until(|cursor| cursor.sees("table"))
            .rest()
            .iter()
            .any(|token| is_keyword(token, "ignore"));
        cursor.skip();
        _ = cursor.eat("if exists") | cursor.eat("only");
        let relation = cursor.path().ok().and_then(|path| catalog.find(&path));
        let actions = cursor.list();
        let odd = actions.iter().find_map(|&action| self.odd_action(action));
        if let Some(reason) =
            odd.or(ignores.then_some("ALTER IGNORE drops or changes the rows that do not fit"))
        {
            if actions.iter().any(|action| action.sees("disable")) {
                self.upset =
                    Some("triggers have been disabled, and foreign keys with them".to_owned());
            }
            self.unknown(reason);
            self.redefine(catalog, Verification::Implied, &[])?;
            self.unknown_write(catalog, whole.source(), reason);
            return Ok(());
        }
        if relation.is_some_and(|id| self.holder(catalog, id).is_none())
            && has(cursor, "add alter modify change validate")
        {
            self.unknown("the rows of this table are not followed");
        }
        let is_only = |verbs: &str| actions.iter().all(|action| action.sees_any(verbs));
        let verification = if is_only("rename detach") {
            Verification::Implied
        } else {
            Verification::Checked
        };
        let is_sqlite = self.schema.dialect == Dialect::Sqlite;
        // A table that SQLite renames may become the parent of foreign keys that had none, and no row is checked.
        let verification = if is_sqlite && cursor.sees("rename to") {
            Verification::Skipped
        } else {
            verification
        };
        if is_sqlite && self.schema.guess.is_none() && cursor.sees("add") {
            self.add_sqlite_column(catalog, relation, cursor);
        }
        if actions.iter().any(|action| action.sees("detach")) {
            self.remove_partition(relation.and_then(|id| self.holder(catalog, id)));
        }
        self.redefine(catalog, verification, &Vec::from_iter(relation))
    }

    /// Whether an index is on plain columns of a materialized view, whose query gives no two rows that agree on them.
    fn is_key_of_view(&self, catalog: &Catalog, view: &str, mut index: Cursor) -> bool {
        if index.eat("using") {
            index.skip();
        }
        let Ok(columns) = index.group() else {
            return false;
        };
        let are_plain = index.is_empty() && columns.list().iter().all(|own| own.rest().len() == 1);
        let query = format!("SELECT {} FROM {view}", columns.source());
        are_plain
            && self
                .query_plan(catalog, &query)
                .is_ok_and(|plan| plan.selects_groups())
    }

    fn define(&mut self, catalog: &mut Catalog, cursor: Cursor) -> Result<()> {
        let mut object = cursor;
        object.skip();
        object.eat("or replace");
        if object.sees_any("algorithm definer sql") {
            object.until(|cursor| cursor.sees_any("view trigger function procedure event"));
        }
        while object.eat_any(
            "global local unlogged recursive temp temporary online ignore constraint fulltext",
        ) {}
        let is_drop = cursor.sees("drop");
        if object.sees_any("view materialized") || is_drop {
            self.schema.views = catalog
                .views
                .iter()
                .map(|view| catalog.lowered_view(view))
                .collect();
        }
        if cursor.sees("alter") && object.sees("table") {
            self.alter_table(catalog, cursor)
        } else if is_drop {
            self.drop(catalog)
        } else if cursor.sees("rename") {
            self.redefine(catalog, Verification::Implied, &[])
        } else if cursor.sees("create")
            && (object.sees("table") || object.sees("materialized view"))
        {
            self.create_table(catalog, object)
        } else if object.sees_any("index unique") {
            let mut on = object;
            on.until(|cursor| cursor.sees("on"));
            _ = on.eat("on") | on.eat("only");
            let start = on;
            let relation = on.path().ok().and_then(|path| catalog.find(&path));
            let view = on.since(start).source();
            let is_plain = !object.sees("unique")
                && on
                    .rest()
                    .iter()
                    .filter(|token| **token == Token::LParen)
                    .count()
                    == 1;
            if cursor.sees("create")
                && !is_plain
                && relation.is_none_or(|id| self.holder(catalog, id).is_none())
                && !self.is_key_of_view(catalog, view, on)
            {
                self.unknown("the rows that this index is on are not followed");
            }
            self.redefine(catalog, Verification::Checked, &Vec::from_iter(relation))
        } else if object.sees_any(ROWLESS_OBJECTS) {
            let verification = match () {
                _ if object.sees("domain") && !has(object, "rename") => Verification::Checked,
                _ if object.sees_any("function routine") => Verification::Skipped,
                _ => Verification::Implied,
            };
            let is_inside_schema = cursor.sees("create schema") && has(object, "create");
            if is_inside_schema
                || cursor.sees("alter extension")
                || object.sees("domain") && has(object, "valid validate")
            {
                self.unknown("what this statement does to rows is not followed");
            }
            self.note_new_names(cursor, object);
            let users = self.users(catalog, object);
            self.redefine(catalog, verification, &users)
        } else {
            self.unknown("this statement is not in fdenum's table of those that it follows");
            self.redefine(catalog, Verification::Skipped, &[])
        }
    }

    fn note_new_names(&mut self, statement: Cursor, mut object: Cursor) {
        self.migration.adds_extension |= object.sees("extension");
        if !object.eat_any("type domain function collation sequence") {
            return;
        }
        let dialect = object.dialect();
        let names: Vec<String> = if statement.sees("create") {
            object.eat("if not exists");
            object.last_name().into_iter().collect()
        } else {
            let labels = object
                .rest()
                .iter()
                .filter_map(string_of)
                .map(|label| dialect.text(label));
            let renamed = object
                .rest()
                .last()
                .filter(|_| has(object, "rename"))
                .and_then(|last| name_of(last, dialect));
            labels.chain(renamed).collect()
        };
        self.migration
            .new_names
            .extend(names.iter().map(|name| name.to_lowercase()));
    }

    fn note_sequences_and_labels(&mut self, catalog: &mut Catalog, mut cursor: Cursor) {
        let mut names = cursor
            .rest()
            .iter()
            .filter_map(|token| name_of(token, cursor.dialect()));
        if has(cursor, "using update insert") && names.any(|name| self.extended.contains(&name)) {
            self.unknown(
                "a row may need a label that PostgreSQL lets nobody use before it is committed",
            );
        }
        if cursor.sees("alter") && has(cursor, "restart")
            || cursor.sees("alter sequence") && has(cursor, "increment cycle maxvalue")
        {
            self.lagging.extend(self.tables.keys());
            catalog.has_short_sequence |= has(cursor, "cycle maxvalue");
        } else if self.is_in_transaction && cursor.eat("alter type") && has(cursor, "add") {
            self.extended.extend(cursor.last_name());
        }
    }

    /// Whether the statement defines a routine that no table uses.
    fn is_lone_routine(&self, catalog: &Catalog, mut cursor: Cursor) -> bool {
        let is_creation = cursor.eat("create");
        cursor.eat("or replace");
        is_creation
            && cursor.sees_any("function procedure")
            && self.users(catalog, cursor).is_empty()
    }

    /// It has just been replayed.
    pub(super) fn statement(
        &mut self,
        catalog: &mut Catalog,
        cursor: Cursor,
        reach: &Reach,
    ) -> Result<()> {
        self.note_sequences_and_labels(catalog, cursor);
        let is_definition = cursor.sees_any("create alter drop rename");

        let is_message = cursor.sees("raise")
            && !raises_error(cursor)
            && self.runs_as_without_rows(catalog, cursor, reach);
        if cursor.sees_any(ROWLESS) && !has(cursor, "full") || is_notice(cursor) || is_message {
        } else if cursor.sees_any("raise signal assert") {
            self.raise(catalog, cursor, reach);
        } else if !reach.is_sure()
            && !cursor.sees_any(QUERIES)
            && !self.is_lone_routine(catalog, cursor)
        {
            self.redefine(catalog, Verification::Skipped, &[])?;
            self.unknown_write(catalog, cursor.source(), UNSURE);
        } else if is_definition {
            if let Some(reason) = self
                .upset
                .clone()
                .filter(|_| self.schema.dialect == Dialect::Mysql && cursor.sees("alter"))
            {
                self.redefine(catalog, Verification::Skipped, &[])?;
                self.unknown_write(catalog, cursor.source(), reason);
            }
            self.define(catalog, cursor)?;
        } else if cursor.sees_any("begin start") {
            self.is_in_transaction = true;
        } else if cursor.sees_any("commit end") {
            self.is_in_transaction = false;
            self.extended.clear();
            self.waiting.clear();
        } else if cursor.sees_any("rollback abort") {
            self.is_in_transaction &= has(cursor, "to");
            self.unknown("what a ROLLBACK takes back is not followed");
            self.redefine(catalog, Verification::Implied, &[])?;
            self.record(Effect::Replace(self.tables.keys().collect()));
        } else if cursor.sees_any("set pragma") {
            self.setting(cursor);
        } else if cursor.sees("truncate") {
            self.truncate(catalog, cursor);
        } else {
            // Comments may have declared FDs since the last statement.
            self.redefine(catalog, Verification::Checked, &[])?;
            if let Err(reason) = self.guarded_write(catalog, cursor, reach) {
                self.unknown_write(catalog, cursor.source(), reason);
            }
        }
        Ok(())
    }
}
