//! Turns a user's query into one that can reach nothing on a server but fdenum's temporary tables.
//!
//! Names of the schema's tables lose their qualifier, so that the temporary tables hide the real ones. Views are put into
//! the query, since the server's own would read the real tables. Any other table of the server, and any function that
//! could read or change one, is refused.

use std::collections::{BTreeSet, HashSet};

use crate::base::error::{Origin, Result};
use crate::base::ids::TableId;
use crate::base::text::joined;
use crate::db::{Server, text_of};
use crate::model::schema::{Dialect, Schema};
use crate::sql::{Path, PathRole, paths_of_reading_query, view_definition};

const DEEPEST_VIEW: usize = 16;

const POSTGRES_NAMES: &str = "SELECT 'table', lower(relname) FROM pg_class WHERE relkind IN ('r', 'p', 'v', 'm', 'f', 'S')
    UNION SELECT 'function', lower(proname) FROM pg_proc WHERE proname ~ '_to_xml' OR provolatile = 'v' AND prokind = 'f'
      OR provolatile <> 'i' AND pronamespace <> 'pg_catalog'::regnamespace AND prokind = 'f'
      OR prolang NOT IN (SELECT oid FROM pg_language WHERE lanname IN ('internal', 'c')) AND pronamespace <> 'pg_catalog'::regnamespace
        AND prosrc ~* '\\mfrom\\M'";
const MYSQL_NAMES: &str = "SELECT 'table', lower(table_name) FROM information_schema.tables
    UNION SELECT 'function', lower(routine_name) FROM information_schema.routines WHERE routine_schema <> 'sys'";
const MYSQL_FUNCTIONS: [&str; 10] =
    ["sleep", "benchmark", "load_file", "get_lock", "release_lock", "nextval", "setval", "lastval", "rand", "uuid"];

pub struct Guard<'a> {
    schema: &'a Schema,
    /// The server's, in lower case.
    tables: HashSet<String>,
    functions: HashSet<String>,
    /// The schema's tables that the queries name.
    pub used: BTreeSet<TableId>,
}

/// A view, as a query of WITH.
struct Inlined {
    name: String,
    definition: String,
}

impl<'a> Guard<'a> {
    pub fn new(schema: &'a Schema, server: &Server) -> Result<Self> {
        let is_postgres = server.dialect == Dialect::Postgres;
        let mut guard = Guard { schema, tables: HashSet::new(), functions: HashSet::new(), used: BTreeSet::new() };
        for record in server.query(if is_postgres { POSTGRES_NAMES } else { MYSQL_NAMES })? {
            if text_of(&record, 0) == "table" { &mut guard.tables } else { &mut guard.functions }
                .insert(text_of(&record, 1));
        }
        guard.functions.extend(MYSQL_FUNCTIONS.iter().filter(|_| !is_postgres).map(|&name| name.to_owned()));
        Ok(guard)
    }

    fn table(&self, names: &[String]) -> Option<TableId> {
        let last = names.last()?;
        let is_same = |own: &String| {
            if self.schema.dialect == Dialect::Postgres { own == last } else { own.eq_ignore_ascii_case(last) }
        };
        let namesake = self.schema.tables.position(|table| table.path.last().is_some_and(is_same));
        namesake.map(|first| self.schema.find_table(&names.join(".")).unwrap_or(first))
    }

    /// The new text of a path, if it changes. `own` are the names that the query defines by WITH.
    fn rewritten(
        &mut self,
        path: &Path,
        own: &dyn Fn(&str) -> bool,
        views: &mut Vec<Inlined>,
        depth: usize,
    ) -> Result<Option<String>, String> {
        let dialect = self.schema.dialect;
        let Some(last) = path.names.last() else { return Ok(None) };
        if path.role == PathRole::Function && self.functions.contains(&last.to_lowercase()) {
            return Err(format!("{last}() may read or change what is on the server, or give another value each time"));
        }
        if path.role != PathRole::Relation {
            // `public.users.id` is a column of a table that is about to lose its qualifier.
            let is_of_table = path.names.len() == 3 && self.table(&path.names[..2]).is_some();
            return Ok(is_of_table.then(|| joined(path.names[1..].iter().map(|name| dialect.quoted(name)), ".")));
        }
        if let Some(table) = self.table(&path.names) {
            self.used.insert(table);
            return Ok(
                Some(dialect.quoted(&self.schema.tables[table].name)).filter(|_| path.names.len() > 1 || !own(last))
            );
        }
        let view = self.schema.views.iter().find(|view| view.name.eq_ignore_ascii_case(last)).filter(|_| !own(last));
        if let Some(view) = view {
            let (columns, query) = view_definition(&view.sql, dialect)
                .filter(|_| depth < DEEPEST_VIEW)
                .ok_or(format!("view `{last}` cannot be read"))?;
            if views.iter().all(|known| known.name != view.name) {
                let query = self.guarded_text(&query, views, depth + 1)?;
                let columns = if columns.is_empty() {
                    String::new()
                } else {
                    format!(" ({})", joined(columns.iter().map(|name| dialect.quoted(name)), ", "))
                };
                views.push(Inlined {
                    name: view.name.clone(),
                    definition: format!("{}{columns} AS ({query}\n)", dialect.quoted(&view.name)),
                });
            }
            return Ok(Some(dialect.quoted(&view.name)));
        }
        match self.tables.contains(&last.to_lowercase()) && (path.names.len() > 1 || !own(last)) {
            true => Err(format!("`{last}` is on the server but not in the schema, and is never read")),
            false => Ok(None),
        }
    }

    fn guarded_text(&mut self, sql: &str, views: &mut Vec<Inlined>, depth: usize) -> Result<String, String> {
        let (mut text, paths) = paths_of_reading_query(sql, self.schema.dialect)?;
        let own = |name: &str| {
            paths.iter().any(|path| path.role == PathRole::Defined && path.names[0].eq_ignore_ascii_case(name))
        };
        // A WITH query of a real table's name may leave the real one visible, to itself if nowhere else.
        if let Some(path) = paths.iter().find(|path| {
            path.role == PathRole::Defined
                && self.tables.contains(&path.names[0].to_lowercase())
                && self.table(&path.names).is_none()
        }) {
            return Err(format!(
                "the WITH query `{}` has the name of a table on the server; give it another",
                path.names[0]
            ));
        }
        for path in paths.iter().rev() {
            if let Some(new) = self.rewritten(path, &own, views, depth)? {
                text.replace_range(path.bytes.clone(), &new);
            }
        }
        Ok(text)
    }

    pub fn guarded(&mut self, query: &Origin) -> Result<String> {
        let mut views = Vec::new();
        let text = self.guarded_text(&query.text, &mut views, 0).map_err(|message| query.error(message))?;
        let definitions = joined(views.iter().map(|view| &view.definition), ", ");
        let mut words = text.splitn(3, char::is_whitespace);
        Ok(match (words.next(), words.next()) {
            _ if views.is_empty() => text,
            (Some(with), second) if with.eq_ignore_ascii_case("with") => {
                let recursive =
                    second.filter(|word| word.eq_ignore_ascii_case("recursive")).map_or(0, |word| word.len() + 1);
                let (start, rest) = text.split_at(with.len() + recursive);
                format!("{start} {definitions}, {rest}")
            }
            _ => format!("WITH {definitions} {text}"),
        })
    }
}
