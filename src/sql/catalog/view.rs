//! Views. A server binds a view's names when it is created, while fdenum reads its text when it is queried. The two
//! agree as long as the tables that it reads have not changed, so those are remembered as they were.

use super::{Catalog, FullName, RelationId};
use crate::model::schema::{Dialect, View};
use crate::sql::syntax::fragment::same_name;
use crate::sql::syntax::select::SelectSyntax;
use crate::sql::syntax::statement::{StatementRole, paths_of_reading_query, view_definition};

/// A table as it was when a view was created.
#[derive(Clone)]
struct ViewSource {
    id: RelationId,
    name: FullName,
    columns: Vec<String>,
}

#[derive(Clone)]
pub struct ViewDef {
    pub name: FullName,
    pub selection: Option<SelectSyntax>,
    sql: String,
    search_path: Vec<String>,
    sources: Vec<ViewSource>,
    /// Set once it, or a column that it may read, has been renamed or redefined.
    pub is_altered: bool,
}

impl ViewDef {
    fn mentions(&self, word: &str) -> bool {
        self.sql.to_lowercase().contains(&word.to_lowercase())
    }
}

impl Catalog {
    /// A dump empties the search path for its own statements, which says nothing of a user's queries.
    pub fn query_search_path(&self) -> Vec<String> {
        let stated = self
            .visibility
            .as_ref()
            .map_or(&self.session.search_path, |login| &login.search_path);
        let mut path = stated.clone();
        path.retain(|namespace| !namespace.is_empty());
        path.push(Self::default_namespace(self.dialect).to_owned());
        path
    }

    fn column_names(&self, id: RelationId) -> Vec<String> {
        self[id]
            .columns
            .iter()
            .map(|column| column.name.clone())
            .collect()
    }

    pub fn add_view(&mut self, name: FullName, selection: Option<SelectSyntax>, sql: &str) {
        let query = view_definition(sql, self.dialect)
            .map(|(_, query)| query)
            .unwrap_or_default();
        let paths = paths_of_reading_query(&query, self.dialect)
            .map(|(_, paths)| paths)
            .unwrap_or_default();
        let tables = paths
            .iter()
            .filter(|path| path.role == StatementRole::Relation)
            .filter_map(|path| self.find(&path.names));
        let sources = tables.map(|id| ViewSource {
            id,
            name: self[id].name.clone(),
            columns: self.column_names(id),
        });
        let view = ViewDef {
            sources: sources.collect(),
            name,
            selection,
            sql: sql.to_owned(),
            search_path: self.query_search_path(),
            is_altered: false,
        };
        self.views.retain(|old| old.name != view.name);
        self.views.push(view);
    }

    /// The position of the view that a statement means by this name.
    pub fn find_view(&self, path: &[String]) -> Option<usize> {
        let name = self.full_name(path);
        let place = |own: &FullName| {
            self.session
                .search_path
                .iter()
                .position(|entry| *entry == own.namespace)
        };
        let fits = |own: &FullName| {
            same_name(self.dialect, &own.name, &name.name)
                && (path.len() == 1 || own.namespace.is_empty() || own.namespace == name.namespace)
        };
        let namesakes = (0..self.views.len()).filter(|&position| fits(&self.views[position].name));
        namesakes.min_by_key(|&position| place(&self.views[position].name).unwrap_or(usize::MAX))
    }

    pub fn note_renamed_column(&mut self, table: RelationId, old: &str) {
        for view in &mut self.views {
            view.is_altered |=
                view.sources.iter().any(|source| source.id == table) && view.mentions(old);
        }
    }

    /// Only PostgreSQL's views follow a table that is renamed. SQLite expands a star anew for each query.
    fn is_outdated(&self, view: &ViewDef) -> bool {
        let takes_all_columns =
            view.sql.replace("(*)", "").contains('*') || view.mentions("natural");
        let has_changed = |source: &ViewSource| {
            let path = [source.name.namespace.clone(), source.name.name.clone()];
            match self.find(&path) {
                Some(id)
                    if id != source.id
                        && self.dialect != Dialect::Mysql
                        && self.exists(source.id) =>
                {
                    true
                }
                Some(id) => {
                    self.dialect != Dialect::Sqlite
                        && takes_all_columns
                        && self.column_names(id) != source.columns
                }
                None => true,
            }
        };
        view.is_altered || view.sources.iter().any(has_changed)
    }

    pub fn lowered_view(&self, view: &ViewDef) -> View {
        View {
            namespace: view.name.namespace.clone(),
            name: view.name.name.clone(),
            sql: view.sql.clone(),
            search_path: view.search_path.clone(),
            is_outdated: self.is_outdated(view),
        }
    }
}
