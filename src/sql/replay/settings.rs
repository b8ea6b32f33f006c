//! SET, RESET, USE and PRAGMA, as far as they change what later definitions mean.

use sqlparser::tokenizer::Token;

use crate::base::error::Result;
use crate::model::schema::Dialect;
use crate::sql::catalog::Catalog;
use crate::sql::syntax::tokens::{Cursor, string_of};

fn word_or_string(mut cursor: Cursor) -> Option<String> {
    cursor.string().or_else(|_| cursor.name()).ok()
}

impl Catalog {
    pub fn reset_settings(&mut self) {
        self.reset_search_path(false);
        self.session.zone = None;
    }

    fn reset_search_path(&mut self, is_local: bool) {
        let of_login = self
            .visibility
            .as_ref()
            .map(|visibility| visibility.search_path.clone())
            .filter(|path| !path.is_empty());
        let has_own_path = of_login.is_some();
        self.change_search_path(
            of_login.unwrap_or(vec![Self::default_namespace(self.dialect).to_owned()]),
            is_local,
        );
        self.session.has_own_path = has_own_path;
    }

    pub fn end_transaction(&mut self) {
        if let Some(outer) = self.session.outer_search_path.take() {
            self.session.search_path = outer;
        }
    }

    fn change_search_path(&mut self, mut names: Vec<String>, is_local: bool) {
        names.retain(|name| !matches!(name.as_str(), "" | "$user" | "pg_catalog" | "pg_temp"));
        // The database passes over a schema that it does not have. If it has none of them, they were made elsewhere.
        if let Some(first) = names.iter().position(|name| self.namespaces.contains(name)) {
            names.rotate_left(first);
        }
        self.session.has_own_path = true;
        let outer = std::mem::replace(&mut self.session.search_path, names);
        self.session.outer_search_path =
            is_local.then(|| self.session.outer_search_path.take().unwrap_or(outer));
    }

    pub fn apply_setting(&mut self, mut cursor: Cursor) -> Result<()> {
        if cursor.eat("use") {
            self.session.search_path = vec![cursor.name()?];
        } else if cursor.sees("reset all") || cursor.sees("discard all") {
            self.reset_settings();
        } else if cursor.sees("reset search_path") {
            self.reset_search_path(false);
        } else if cursor.sees("reset timezone") || cursor.sees("reset time zone") {
            self.session.zone = None;
        } else if cursor.eat("pragma") {
            let is_on = cursor.rest().iter().skip(1).any(|token| {
                ["1", "on", "true", "yes"].contains(
                    &string_of(token)
                        .map_or(token.to_string(), str::to_owned)
                        .to_lowercase()
                        .as_str(),
                )
            });
            if cursor.sees("legacy_alter_table") {
                self.session.alters_as_of_old = is_on;
            } else if cursor.sees("foreign_keys") {
                self.session.has_foreign_keys = is_on;
            }
        } else if cursor.eat("set") {
            self.set(cursor);
        }
        Ok(())
    }

    fn set(&mut self, mut cursor: Cursor) {
        let is_local = cursor.sees("local");
        cursor.eat_any("local session");
        let setting = cursor;
        _ = cursor.eat("time zone") || cursor.name().is_ok();
        _ = cursor.eat("to") || cursor.eat_token(&Token::Eq);
        let is_default = cursor.sees_any("default local");
        if setting.sees_any("search_path schema") && self.dialect == Dialect::Postgres {
            let names = cursor
                .list()
                .into_iter()
                .filter_map(word_or_string)
                .collect();
            if is_default {
                self.reset_search_path(is_local)
            } else {
                self.change_search_path(names, is_local)
            }
        } else if (setting.sees("timezone") || setting.sees("time zone"))
            && self.dialect == Dialect::Postgres
        {
            self.session.zone = (!is_default).then(|| {
                word_or_string(cursor)
                    .unwrap_or(cursor.source().to_owned())
                    .into()
            });
        } else if setting.sees_any("default_storage_engine storage_engine") {
            self.session.engine = word_or_string(cursor).filter(|_| !is_default);
        }
    }

    /// `SELECT set_config('search_path', '...', false)`, as pg_dump writes it.
    pub fn apply_set_config(&mut self, mut cursor: Cursor) {
        cursor.until(|cursor| cursor.sees("set_config"));
        cursor.skip();
        if let Ok(arguments) = cursor.group()
            && let [mut name, mut value, is_local] = arguments.list()[..]
            && let (Ok("search_path"), Ok(value)) = (name.string().as_deref(), value.string())
        {
            let names = value
                .split(',')
                .map(|name| name.trim().trim_matches('"').to_owned());
            self.change_search_path(names.collect(), is_local.sees("true"));
        }
    }
}
