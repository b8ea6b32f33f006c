//! Points a user's query at the temporary tables that stand in for the schema's.
//!
//! The names of the schema's tables lose their qualifiers. Views are put into the query, since the server's own would
//! read the real tables. This is no safeguard: what the new text can reach is decided afterwards.

use std::collections::BTreeMap;

use crate::base::error::{Origin, Result};
use crate::base::ids::TableId;
use crate::base::text::joined;
use crate::model::schema::{Dialect, Schema, TableOrView, View};
use crate::sql::{Path, PathRole, paths_of_reading_query, view_definition};

const DEEPEST_VIEW: usize = 16;

pub struct Rewriter<'a> {
    schema: &'a Schema,
    /// The namespaces in which a name is looked for, in order: the login's, or those of the view that is being read.
    search_path: Vec<String>,
    /// The namespace of the temporary tables.
    home: String,
    /// The tables that the queries name, each with the name of its stand-in.
    pub stand_ins: BTreeMap<TableId, String>,
}

/// A view, as a query of WITH.
struct Inlined<'a> {
    view: &'a View,
    name: String,
    definition: String,
}

fn defines(paths: &[Path], name: &str) -> bool {
    paths
        .iter()
        .any(|path| path.role == PathRole::Defined && path.names[0].eq_ignore_ascii_case(name))
}

impl<'a> Rewriter<'a> {
    pub fn new(schema: &'a Schema, search_path: Vec<String>) -> Self {
        let database = search_path
            .last()
            .filter(|_| schema.dialect != Dialect::Postgres);
        let home = database.map_or("pg_temp", String::as_str).to_owned();
        Rewriter {
            schema,
            search_path,
            home,
            stand_ins: BTreeMap::new(),
        }
    }

    fn table(&self, names: &[String]) -> Option<TableId> {
        match self.schema.table_or_view(names, &self.search_path)? {
            TableOrView::Table(id) => Some(id),
            TableOrView::View(_) => None,
        }
    }

    /// Temporary tables share one namespace, so the second of two namesakes gets a name of fdenum's.
    fn stand_in(&mut self, id: TableId) -> String {
        let own = self.schema.tables[id].bare_name();
        let is_taken = self.stand_ins.values().any(|name| name == own);
        let name = if is_taken {
            format!("fdenum_table_{}", self.stand_ins.len())
        } else {
            own.to_owned()
        };
        self.stand_ins.entry(id).or_insert(name).clone()
    }

    /// The table of a column that is named in full, as in `public.users.id` or `public.users.*`.
    fn owner_of_column(&self, path: &Path) -> Option<TableId> {
        let length = path.names.len() + usize::from(path.is_starred);
        if path.role == PathRole::Other && length == 3 {
            self.table(&path.names[..2])
        } else {
            None
        }
    }

    /// Adds the view to the queries of WITH, and gives its name there.
    fn inline(
        &mut self,
        view: &'a View,
        all: &[Path],
        views: &mut Vec<Inlined<'a>>,
        depth: usize,
    ) -> Result<String, String> {
        if let Some(known) = views.iter().find(|known| std::ptr::eq(known.view, view)) {
            return Ok(known.name.clone());
        }
        let dialect = self.schema.dialect;
        view.check_is_current()
            .map_err(|what| format!("{what} is not supported"))?;
        let (columns, query) = view_definition(&view.sql, dialect)
            .filter(|_| depth < DEEPEST_VIEW)
            .ok_or(format!("view `{}` cannot be read", view.name))?;
        let inner_path = [&view.search_path[..], &self.search_path[..]].concat();
        let outer_path = std::mem::replace(&mut self.search_path, inner_path);
        let query = self.rewritten_text(&query, views, depth + 1)?;
        self.search_path = outer_path;
        let is_taken = defines(all, &view.name)
            || views
                .iter()
                .any(|known| known.name.eq_ignore_ascii_case(&view.name))
            || self
                .schema
                .tables
                .iter()
                .any(|table| table.bare_name().eq_ignore_ascii_case(&view.name));
        let name = if is_taken {
            format!("fdenum_view_{}", views.len())
        } else {
            view.name.clone()
        };
        let listed = joined(columns.iter().map(|name| dialect.quoted(name)), ", ");
        let columns = if columns.is_empty() {
            String::new()
        } else {
            format!(" ({listed})")
        };
        let definition = format!("{}{columns} AS ({query}\n)", dialect.quoted(&name));
        views.push(Inlined {
            view,
            name: name.clone(),
            definition,
        });
        Ok(name)
    }

    /// The new text of one of the query's paths, if it changes.
    fn replacement(
        &mut self,
        path: &Path,
        all: &[Path],
        views: &mut Vec<Inlined<'a>>,
        depth: usize,
    ) -> Result<Option<String>, String> {
        let schema = self.schema;
        if let Some(table) = self.owner_of_column(path) {
            return Ok(Some(schema.dialect.quoted_path(
                &[&[self.stand_in(table)], &path.names[2..]].concat(),
            )));
        }
        let (PathRole::Relation, Some(last)) = (path.role, path.names.last()) else {
            return Ok(None);
        };
        let may_be_own = path.names.len() == 1 && defines(all, last);
        let (mut text, needs_alias) = match schema.table_or_view(&path.names, &self.search_path) {
            Some(TableOrView::Table(table)) => {
                if schema.tables[table].has_heirs && !may_be_own {
                    return Err(format!(
                        "other tables inherit from `{last}`, which is not supported"
                    ));
                }
                let stand_in = self.stand_in(table);
                let is_named_in_full = all
                    .iter()
                    .any(|other| self.owner_of_column(other) == Some(table));
                let needs_alias = stand_in != schema.tables[table].bare_name() && !is_named_in_full;
                // A query of WITH would catch the bare name.
                let home = (depth > 0 || defines(all, last)).then(|| self.home.clone());
                (
                    schema
                        .dialect
                        .quoted_path(&home.into_iter().chain([stand_in]).collect::<Vec<_>>()),
                    needs_alias,
                )
            }
            Some(TableOrView::View(view)) if !may_be_own => {
                let name = self.inline(view, all, views, depth)?;
                (schema.dialect.quoted(&name), name != view.name)
            }
            _ => return Ok(None),
        };
        let is_named_again = all.iter().any(|other| {
            other.role == PathRole::Other
                && other
                    .names
                    .first()
                    .is_some_and(|own| own.eq_ignore_ascii_case(last))
        });
        if needs_alias && is_named_again && !path.has_alias {
            text += &format!(" AS {}", schema.dialect.quoted(last));
        }
        Ok((!may_be_own).then_some(text))
    }

    fn rewritten_text(
        &mut self,
        sql: &str,
        views: &mut Vec<Inlined<'a>>,
        depth: usize,
    ) -> Result<String, String> {
        let (mut text, paths) = paths_of_reading_query(sql, self.schema.dialect)?;
        for path in paths.iter().rev() {
            if let Some(new) = self.replacement(path, &paths, views, depth)? {
                text.replace_range(path.bytes.clone(), &new);
            }
        }
        Ok(text)
    }

    pub fn rewritten(&mut self, query: &Origin) -> Result<String> {
        let mut views = Vec::new();
        let text = self
            .rewritten_text(&query.text, &mut views, 0)
            .map_err(|message| query.error(message))?;
        let text = text.trim_start();
        let definitions = joined(views.iter().map(|view| &view.definition), ", ");
        let after = |text: &'_ str, keyword: &str| {
            let (word, rest) = text.split_once(char::is_whitespace)?;
            word.eq_ignore_ascii_case(keyword)
                .then(|| rest.trim_start().to_owned())
        };
        Ok(match after(text, "with") {
            _ if views.is_empty() => text.to_owned(),
            Some(rest) => match after(&rest, "recursive") {
                Some(rest) => format!("WITH RECURSIVE {definitions}, {rest}"),
                None => format!("WITH {definitions}, {rest}"),
            },
            None => format!("WITH {definitions} {text}"),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sql::example;

    #[test]
    fn a_table_with_heirs_has_no_stand_in() {
        let schema = example("CREATE TABLE p (id int); CREATE TABLE k () INHERITS (p);");
        let outcome = Rewriter::new(&schema, vec!["public".to_owned()])
            .rewritten(&Origin::setting("query", "TABLE p"));
        assert!(outcome.unwrap_err().message().contains("inherit"));
    }

    #[test]
    fn namesakes_get_stand_ins_of_their_own() {
        let schema =
            example("CREATE TABLE public.users (id int); CREATE TABLE auth.users (id int);");
        let mut rewriter = Rewriter::new(&schema, vec!["public".to_owned()]);
        let mut rewritten = |sql| rewriter.rewritten(&Origin::setting("query", sql)).unwrap();
        assert_eq!(
            rewritten("SELECT users.id FROM ONLY (public.users)"),
            r#"SELECT users.id FROM ONLY ("users")"#
        );
        assert_eq!(
            rewritten("SELECT users.id FROM auth.users"),
            r#"SELECT users.id FROM "fdenum_table_1" AS "users""#
        );
        assert_eq!(
            rewritten("SELECT auth.users.* FROM auth.users, other.users u"),
            r#"SELECT "fdenum_table_1".* FROM "fdenum_table_1", other.users u"#
        );
    }
}
