//! Hands each CREATE, ALTER, DROP and RENAME to the code that understands it.

use super::column::collation_name;
use super::create::default_collation;
use super::drop::expect_harmless;
use crate::base::error::{Origin, Result};
use crate::model::schema::Dialect;
use crate::sql::catalog::{Catalog, RelationId, Role, TEMPORARY, TableDef};
use crate::sql::syntax::tokens::{Cursor, Statement};

impl Catalog {
    /// The text as the next statement of the session.
    pub fn statement(&mut self, text: String, start: &Origin) -> Result<Statement> {
        let mut statement = Statement::new(text, start, self.dialect)?;
        statement.occasion = self.session.next_occasion();
        Ok(statement)
    }

    /// Returns the table that the statement creates, if it creates one.
    pub fn define(&mut self, mut cursor: Cursor) -> Result<Option<RelationId>> {
        let whole = cursor;
        if cursor.eat("create") {
            return self.create(cursor, whole);
        }
        if cursor.eat("rename") {
            if cursor.eat_any("table tables") {
                self.rename_tables(cursor)?;
            }
            return Ok(None);
        }
        let is_drop = cursor.sees("drop");
        cursor.skip();
        cursor.eat_any("temporary online ignore");
        if is_drop {
            self.drop(cursor)?;
        } else if cursor.eat("table") {
            self.alter_table(cursor)?;
        } else if cursor.eat("index") {
            self.alter_index(cursor)?;
        } else if cursor.eat_any("type domain") {
            self.alter_type(cursor)?;
        } else if cursor.sees_any("schema database") && self.dialect == Dialect::Mysql {
            self.database_collation = default_collation(cursor).or(self.database_collation.take());
        } else if cursor.eat("schema") {
            self.alter_schema(cursor)?;
        } else if cursor.eat("trigger") {
            self.alter_trigger(cursor);
        } else if cursor.eat_any("function routine") {
            self.alter_routine(cursor)?;
        } else if cursor.sees_any("view materialized algorithm definer sql") {
            cursor.until(|cursor| cursor.sees("view"));
            if cursor.eat("view") {
                self.alter_view(cursor)?;
            }
        } else {
            expect_harmless(cursor)?;
        }
        Ok(None)
    }

    fn create(&mut self, mut cursor: Cursor, whole: Cursor) -> Result<Option<RelationId>> {
        let replace = cursor.eat("or replace");
        if cursor.sees_any("algorithm definer sql") {
            cursor.until(|cursor| cursor.sees_any("view trigger function procedure event"));
        }
        cursor.eat_any("global local unlogged recursive");
        let is_temporary = cursor.eat_any("temp temporary");
        let is_elsewhere =
            cursor.eat("virtual") || cursor.sees("foreign table") && cursor.eat("foreign");
        if cursor.eat("table") {
            let if_missing = cursor.eat("if not exists");
            let path = cursor.path()?;
            let mut name = self.full_name(&path);
            if is_temporary {
                TEMPORARY.clone_into(&mut name.namespace);
            }
            let role = if is_elsewhere || name.namespace == TEMPORARY {
                Role::Ignored
            } else {
                Role::Base
            };
            let is_placed = path.len() > 1 || self.session.has_own_path;
            let table = TableDef {
                is_placed,
                ..TableDef::new(name, role, cursor.since(whole).origin())
            };
            match self.at(&table.name) {
                Some(existing) if replace || self[existing].role == Role::Ignored => {
                    self.remove(existing)
                }
                Some(existing) if if_missing || role == Role::Ignored => return Ok(Some(existing)),
                _ => {}
            }
            return self.create_table(table, cursor).map(Some);
        }
        if cursor.sees_any("unique index fulltext spatial vector") {
            self.create_index(cursor, whole, replace)?;
        } else if cursor.eat("view") || cursor.eat("materialized view") {
            self.create_view(cursor, whole)?;
        } else if cursor.sees_any("trigger rule") || cursor.sees("constraint trigger") {
            self.create_trigger(cursor, whole);
        } else if cursor.eat("type") {
            self.create_type(cursor)?;
        } else if cursor.eat("domain") {
            self.create_domain(cursor)?;
        } else if cursor.eat("collation") {
            self.create_collation(cursor)?;
        } else if cursor.eat_any("function procedure") {
            self.create_routine(cursor)?;
        } else if cursor.eat("sequence") {
            cursor.eat("if not exists");
            self.sequences.push(self.full_name(&cursor.path()?));
            self.has_short_sequence |= is_short_sequence(cursor);
        } else if cursor.sees("database") && self.dialect == Dialect::Postgres {
            self.database_collation = postgres_locale(cursor);
        } else if cursor.eat_any("schema database") {
            self.create_schema(cursor)?;
        } else if cursor.sees("assertion") {
            self.leave_out(whole.origin(), "assertions are not supported");
        } else {
            expect_harmless(cursor)?;
        }
        Ok(None)
    }

    /// PostgreSQL lets CREATE SCHEMA hold the statements that fill it.
    fn create_schema(&mut self, mut cursor: Cursor) -> Result<()> {
        cursor.eat("if not exists");
        cursor.eat("authorization");
        let namespace = cursor.name()?;
        if !self.namespaces.contains(&namespace) {
            self.namespaces.push(namespace.clone());
        }
        if self.dialect == Dialect::Mysql {
            self.database_collation = default_collation(cursor);
            return Ok(());
        }
        self.session.search_path.insert(0, namespace);
        let starts_statement = |cursor: &Cursor| cursor.sees_any("create grant");
        cursor.until(starts_statement);
        let mut outcome = Ok(());
        while !cursor.is_empty() && outcome.is_ok() {
            let start = cursor;
            cursor.skip();
            cursor.until(starts_statement);
            if start.sees("create") {
                outcome = self.define(cursor.since(start)).map(drop);
            }
        }
        self.session.search_path.remove(0);
        outcome
    }
}

/// Whether the options of a sequence make it cycle, or end before an `int` does.
fn is_short_sequence(mut options: Cursor) -> bool {
    while !options.is_empty() {
        let is_low = |cursor: &Cursor| {
            cursor
                .peek(1)
                .to_string()
                .parse::<u64>()
                .is_ok_and(|most| most < i32::MAX as u64)
        };
        if options.sees("cycle")
            || options.sees("as smallint")
            || options.sees("maxvalue") && is_low(&options)
        {
            return true;
        }
        options.eat("no");
        options.skip();
    }
    false
}

/// The collation that the options of PostgreSQL's CREATE DATABASE name.
fn postgres_locale(options: Cursor) -> Option<String> {
    let option = |name: &str| {
        let mut cursor = options;
        cursor.until(|cursor| cursor.sees(name));
        cursor.eat(name).then(|| collation_name(&mut cursor).ok())?
    };
    match option("locale_provider")
        .map(|provider| provider.to_lowercase())
        .as_deref()
    {
        Some("icu") => option("icu_locale")
            .or_else(|| option("locale"))
            .map(|tag| format!("{tag}-x-icu")),
        _ => option("builtin_locale")
            .or_else(|| option("lc_collate"))
            .or_else(|| option("locale")),
    }
}
