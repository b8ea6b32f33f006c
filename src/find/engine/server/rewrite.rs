//! Points a user's query at the temporary tables that stand in for the schema's.
//!
//! The names of the schema's tables lose their qualifiers. Views are put into the query, since the server's own would
//! read the real tables. This is no safeguard: what the new text can reach is decided afterwards.

use std::collections::BTreeMap;

use crate::base::error::{Origin, Result};
use crate::base::ids::TableId;
use crate::base::text::joined;
use crate::model::schema::{Dialect, Schema, Table};
use crate::sql::{Path, PathRole, paths_of_reading_query, view_definition};

const DEEPEST_VIEW: usize = 16;

pub struct Rewriter<'a> {
    schema: &'a Schema,
    /// The namespaces in which the login finds a table, in order.
    search_path: Vec<String>,
    /// The tables that the queries name, each with the name of its stand-in.
    pub stand_ins: BTreeMap<TableId, String>,
}

/// A view, as a query of WITH.
struct Inlined {
    name: String,
    definition: String,
}

fn defines(paths: &[Path], name: &str) -> bool {
    paths.iter().any(|path| path.role == PathRole::Defined && path.names[0].eq_ignore_ascii_case(name))
}

impl<'a> Rewriter<'a> {
    pub fn new(schema: &'a Schema, search_path: Vec<String>) -> Self {
        Rewriter { schema, search_path, stand_ins: BTreeMap::new() }
    }

    fn table(&self, names: &[String]) -> Option<TableId> {
        let (name, qualifiers) = names.split_last()?;
        let has_name = |table: &Table| match self.schema.dialect {
            Dialect::Postgres => table.bare_name() == name,
            _ => table.bare_name().eq_ignore_ascii_case(name),
        };
        let namesakes = self.schema.tables.iter_enumerated().filter(|(_, table)| has_name(table));
        let place = |namespace: &str| self.search_path.iter().position(|own| own == namespace);
        let best = match qualifiers.last() {
            Some(namespace) => namesakes
                .filter(|(_, table)| {
                    table.namespace() == namespace || table.namespace().is_empty() && place(namespace).is_some()
                })
                .max_by_key(|(_, table)| table.namespace().len()),
            None => namesakes.min_by_key(|(_, table)| {
                (!table.namespace().is_empty(), place(table.namespace()).unwrap_or(usize::MAX))
            }),
        };
        best.map(|(id, _)| id)
    }

    /// Temporary tables share one namespace, so the second of two namesakes gets a name of fdenum's.
    fn stand_in(&mut self, id: TableId) -> String {
        let own = self.schema.tables[id].bare_name();
        let is_taken = self.stand_ins.values().any(|name| name == own);
        let name = if is_taken { format!("fdenum_table_{}", self.stand_ins.len()) } else { own.to_owned() };
        self.stand_ins.entry(id).or_insert(name).clone()
    }

    /// The table of a column that is named in full, as in `public.users.id` or `public.users.*`.
    fn owner_of_column(&self, path: &Path) -> Option<TableId> {
        let length = path.names.len() + usize::from(path.is_starred);
        if path.role == PathRole::Other && length == 3 { self.table(&path.names[..2]) } else { None }
    }

    fn inline(&mut self, name: &str, sql: &str, views: &mut Vec<Inlined>, depth: usize) -> Result<(), String> {
        let dialect = self.schema.dialect;
        let (columns, query) = view_definition(sql, dialect)
            .filter(|_| depth < DEEPEST_VIEW)
            .ok_or(format!("view `{name}` cannot be read"))?;
        if views.iter().all(|known| known.name != name) {
            let query = self.rewritten_text(&query, views, depth + 1)?;
            let listed = joined(columns.iter().map(|name| dialect.quoted(name)), ", ");
            let columns = if columns.is_empty() { String::new() } else { format!(" ({listed})") };
            let definition = format!("{}{columns} AS ({query}\n)", dialect.quoted(name));
            views.push(Inlined { name: name.to_owned(), definition });
        }
        Ok(())
    }

    /// The new text of one of the query's paths, if it changes.
    fn replacement(
        &mut self,
        path: &Path,
        all: &[Path],
        views: &mut Vec<Inlined>,
        depth: usize,
    ) -> Result<Option<String>, String> {
        let schema = self.schema;
        if let Some(table) = self.owner_of_column(path) {
            return Ok(Some(schema.dialect.quoted_path(&[&[self.stand_in(table)], &path.names[2..]].concat())));
        }
        let (PathRole::Relation, Some(last)) = (path.role, path.names.last()) else { return Ok(None) };
        let may_be_own = path.names.len() == 1 && defines(all, last);
        if let Some(table) = self.table(&path.names) {
            let stand_in = self.stand_in(table);
            let mut text = schema.dialect.quoted(&stand_in);
            let is_named_in_full = all.iter().any(|other| self.owner_of_column(other) == Some(table));
            if stand_in != schema.tables[table].bare_name() && !path.has_alias && !is_named_in_full {
                text += &format!(" AS {}", schema.dialect.quoted(last));
            }
            return Ok((!may_be_own).then_some(text));
        }
        match schema.views.iter().find(|view| view.name.eq_ignore_ascii_case(last)) {
            Some(view) if !may_be_own => {
                self.inline(&view.name, &view.sql, views, depth)?;
                Ok(Some(schema.dialect.quoted(&view.name)))
            }
            _ => Ok(None),
        }
    }

    fn rewritten_text(&mut self, sql: &str, views: &mut Vec<Inlined>, depth: usize) -> Result<String, String> {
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
        let text = self.rewritten_text(&query.text, &mut views, 0).map_err(|message| query.error(message))?;
        let text = text.trim_start();
        let definitions = joined(views.iter().map(|view| &view.definition), ", ");
        let after = |text: &'_ str, keyword: &str| {
            let (word, rest) = text.split_once(char::is_whitespace)?;
            word.eq_ignore_ascii_case(keyword).then(|| rest.trim_start().to_owned())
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
    fn namesakes_get_stand_ins_of_their_own() {
        let schema = example("CREATE TABLE public.users (id int); CREATE TABLE auth.users (id int);");
        let mut rewriter = Rewriter::new(&schema, vec!["public".to_owned()]);
        let mut rewritten = |sql| rewriter.rewritten(&Origin::setting("query", sql)).unwrap();
        assert_eq!(rewritten("SELECT users.id FROM ONLY (public.users)"), r#"SELECT users.id FROM ONLY ("users")"#);
        assert_eq!(rewritten("SELECT users.id FROM auth.users"), r#"SELECT users.id FROM "fdenum_table_1" AS "users""#);
        assert_eq!(
            rewritten("SELECT auth.users.* FROM auth.users, other.users u"),
            r#"SELECT "fdenum_table_1".* FROM "fdenum_table_1", other.users u"#
        );
    }
}
