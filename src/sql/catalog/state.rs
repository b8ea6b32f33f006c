//! The schema as the statements so far have left it. Everything here goes by name and can still change.

use std::collections::HashMap;
use std::sync::Arc;

use super::table::{Body, ConstraintDef, ReferenceDef, Role, TableDef};
use super::{FullName, MysqlServer, RelationId, Routine, Session, TriggerDef, UserType, ViewDef};
use crate::base::error::{Origin, Result};
use crate::base::limits::TABLES;
use crate::base::text::{readable, suggestion};
use crate::base::vocabulary::Vocabulary;
use crate::model::schema::{Dialect, Unmodelled, Visibility};
use crate::model::value::Locale;
use crate::sql::syntax::annotation::Dependency;
use crate::sql::syntax::fragment::same_name;
use crate::sql::syntax::select::SelectSyntax;

/// The namespace of temporary tables, which hide others of their name.
pub const TEMPORARY: &str = "pg_temp";

/// A statement about a table that does not exist yet.
#[derive(Clone)]
pub enum Pending {
    Index(Vec<String>, ConstraintDef),
    Dependency(Dependency),
    Selection(SelectSyntax),
}

#[derive(Clone)]
pub struct Catalog {
    pub dialect: Dialect,
    pub vocabulary: Vocabulary,
    pub mysql_server: MysqlServer,
    pub session: Session,
    /// Set once a server's catalog has been read.
    pub visibility: Option<Arc<Visibility>>,
    /// `None` once dropped. They are shared with the copies that a ROLLBACK can return to.
    tables: Vec<Option<Arc<TableDef>>>,
    by_name: HashMap<String, Vec<RelationId>>,
    base_tables: usize,
    /// For each name in lower case, the tables that have had a constraint or an index of it.
    pub(super) once_named: HashMap<String, Vec<RelationId>>,
    pub(super) constraints_made: usize,
    pub namespaces: Vec<String>,
    pub sequences: Vec<FullName>,
    /// Whether one of them comes round or ends early.
    pub has_short_sequence: bool,
    pub types: Vec<UserType>,
    pub routines: Vec<Arc<Routine>>,
    /// `None` for one whose rules are not known.
    pub collations: HashMap<String, Option<Locale>>,
    /// What CREATE DATABASE has said of it.
    pub database_collation: Option<String>,
    /// Whether a statement that was not read may have dropped or changed constraints of any table.
    pub is_doubted: bool,
    pub views: Vec<ViewDef>,
    pub triggers: Vec<TriggerDef>,
    pub pending: Vec<Pending>,
    pub unmodelled: Vec<Unmodelled>,
    pub warnings: Vec<String>,
    pub lint_comments: Vec<Origin>,
    /// Whether what is read now is a migration of what was read before.
    pub is_migration: bool,
}

impl Catalog {
    pub fn new(dialect: Dialect) -> Self {
        Catalog {
            dialect,
            vocabulary: Vocabulary::default(),
            tables: Vec::new(),
            by_name: HashMap::new(),
            base_tables: 0,
            mysql_server: MysqlServer::default(),
            session: Session {
                search_path: vec![Self::default_namespace(dialect).to_owned()],
                ..Session::default()
            },
            visibility: None,
            once_named: HashMap::new(),
            constraints_made: 0,
            namespaces: vec![Self::default_namespace(dialect).to_owned()],
            sequences: Vec::new(),
            has_short_sequence: false,
            routines: Vec::new(),
            is_doubted: false,
            types: Vec::new(),
            collations: HashMap::new(),
            database_collation: None,
            views: Vec::new(),
            triggers: Vec::new(),
            pending: Vec::new(),
            unmodelled: Vec::new(),
            warnings: Vec::new(),
            lint_comments: Vec::new(),
            is_migration: false,
        }
    }

    /// SQLite's foreign keys are taken to be on in a migration.
    pub fn start_migration(&mut self) {
        self.is_migration = true;
        self.session.has_foreign_keys = true;
    }

    /// The same allocation for as long as the table is not changed.
    pub fn shared(&self, id: RelationId) -> Arc<TableDef> {
        self.tables[id.0]
            .clone()
            .expect("a dropped table is not looked up")
    }

    pub fn default_namespace(dialect: Dialect) -> &'static str {
        if dialect == Dialect::Postgres {
            "public"
        } else {
            ""
        }
    }

    pub fn full_name(&self, path: &[String]) -> FullName {
        let namespace = match path {
            [.., namespace, _] if self.dialect != Dialect::Sqlite => namespace,
            [namespace, _] if namespace == TEMPORARY || namespace.eq_ignore_ascii_case("temp") => {
                TEMPORARY
            }
            _ => self
                .session
                .search_path
                .first()
                .map_or(Self::default_namespace(self.dialect), String::as_str),
        };
        FullName {
            namespace: namespace.to_owned(),
            name: path.last().cloned().unwrap_or_default(),
        }
    }

    /// The tables of this name in any namespace and any case.
    pub fn namesakes(&self, name: &str) -> &[RelationId] {
        self.by_name
            .get(&name.to_lowercase())
            .map_or(&[], Vec::as_slice)
    }

    pub fn at(&self, name: &FullName) -> Option<RelationId> {
        let is_same = |own: &FullName| {
            own.namespace == name.namespace
                && (own.name == name.name
                    || self.dialect == Dialect::Sqlite
                        && same_name(self.dialect, &own.name, &name.name))
        };
        self.namesakes(&name.name)
            .iter()
            .copied()
            .find(|&id| is_same(&self[id].name))
    }

    /// The table that the database would find by this name.
    pub fn find_exactly(&self, path: &[String]) -> Option<RelationId> {
        let mut name = self.full_name(path);
        if path.len() > 1 {
            return self.at(&name);
        }
        [TEMPORARY]
            .into_iter()
            .chain(self.session.search_path.iter().map(String::as_str))
            .find_map(|namespace| {
                namespace.clone_into(&mut name.namespace);
                self.at(&name)
            })
    }

    /// The table that a statement means by this name, given that it means one.
    pub fn find(&self, path: &[String]) -> Option<RelationId> {
        let name = self.full_name(path);
        let exact = self.find_exactly(path);
        // The script may rely on a search path, a current database or a case setting that it does not state.
        let fits = |id: &&RelationId| {
            let own = &self[**id].name;
            same_name(self.dialect, &own.name, &name.name)
                && (path.len() == 1 || own.namespace.is_empty() || own.namespace == name.namespace)
        };
        exact.or_else(|| {
            match self
                .namesakes(&name.name)
                .iter()
                .filter(fits)
                .collect::<Vec<_>>()[..]
            {
                [only] => Some(*only),
                _ => None,
            }
        })
    }

    /// The table that a foreign key refers to. MySQL names the database only if it is another one, so a namesake will
    /// not do, unless the script has made that database itself.
    pub fn find_parent(&self, path: &[String]) -> Option<RelationId> {
        let found = self.find(path)?;
        match path {
            [database, _]
                if self.dialect == Dialect::Mysql && !self.namespaces.contains(database) =>
            {
                (self[found].name.namespace == *database).then_some(found)
            }
            _ => Some(found),
        }
    }

    pub fn no_such_table(&self, path: &[String]) -> String {
        let names = self
            .ids()
            .map(|id| self[id].name.name.as_str())
            .filter(|name| path.last().is_none_or(|own| own != name));
        format!(
            "there is no table `{}`{}",
            path.join("."),
            suggestion(path.last().map_or("", String::as_str), names)
        )
    }

    pub fn ids(&self) -> impl Iterator<Item = RelationId> {
        (0..self.tables.len())
            .filter(|&index| self.tables[index].is_some())
            .map(RelationId)
    }

    pub fn exists(&self, id: RelationId) -> bool {
        self.tables[id.0].is_some()
    }

    pub fn insert(&mut self, table: TableDef) -> Result<RelationId> {
        self.base_tables += usize::from(table.role == Role::Base);
        if self.base_tables > TABLES {
            return Err(table.origin.error(format!(
                "a schema may have at most {} tables",
                readable(TABLES)
            )));
        }
        let id = RelationId(self.tables.len());
        self.by_name
            .entry(table.name.name.to_lowercase())
            .or_default()
            .push(id);
        self.tables.push(Some(Arc::new(table)));
        Ok(id)
    }

    fn unlist(&mut self, id: RelationId) {
        let name = self[id].name.name.to_lowercase();
        self.by_name
            .entry(name)
            .or_default()
            .retain(|&other| other != id);
    }

    pub fn remove(&mut self, id: RelationId) {
        self.unlist(id);
        self.base_tables -= usize::from(self[id].role == Role::Base);
        self.tables[id.0] = None;
    }

    pub fn rename(&mut self, id: RelationId, name: FullName) {
        let new_path = vec![name.namespace.clone(), name.name.clone()];
        let session = &self.session;
        if self.dialect != Dialect::Sqlite || session.has_foreign_keys || !session.alters_as_of_old
        {
            self.edit_references_to(id, |reference| {
                reference.table.clone_from(&new_path);
                true
            });
        }
        self.unlist(id);
        self.by_name
            .entry(name.name.to_lowercase())
            .or_default()
            .push(id);
        self[id].name = name;
    }

    /// Lets `edit` change each foreign key to a table, and drops those for which it returns false.
    pub fn edit_references_to(
        &mut self,
        parent: RelationId,
        mut edit: impl FnMut(&mut ReferenceDef) -> bool,
    ) {
        let name = self[parent].name.name.clone();
        let has_name = |reference: &ReferenceDef| {
            reference
                .table
                .last()
                .is_some_and(|last| same_name(self.dialect, last, &name))
        };
        let may_refer = |def: &ConstraintDef| matches!(&def.body, Body::Reference(reference) if has_name(reference));
        for child in self
            .ids()
            .filter(|&id| self[id].constraints.iter().any(may_refer))
            .collect::<Vec<_>>()
        {
            let mut constraints = std::mem::take(&mut self[child].constraints);
            constraints.retain_mut(|def| match &mut def.body {
                Body::Reference(reference) => {
                    self.find_parent(&reference.table) != Some(parent) || edit(reference)
                }
                _ => true,
            });
            self[child].constraints = constraints;
        }
    }

    /// The table and all that inherit from it or are its partitions.
    pub fn family(&self, id: RelationId) -> Vec<RelationId> {
        let mut family = vec![id];
        let mut seen = std::collections::HashSet::from([id]);
        for next in 0.. {
            let Some(&member) = family.get(next) else {
                break;
            };
            family.extend(
                self[member]
                    .heirs
                    .iter()
                    .filter(|&&heir| self.exists(heir) && seen.insert(heir)),
            );
        }
        family
    }

    pub fn is_listed(&self, id: RelationId) -> bool {
        self[id].role == Role::Base && self[id].partition_of.is_none()
    }

    pub fn display_name(&self, id: RelationId) -> String {
        let name = &self[id].name;
        let is_shared = self.namesakes(&name.name).iter().any(|&other| {
            other != id && self.is_listed(other) && self[other].name.name == name.name
        });
        if is_shared && !name.namespace.is_empty() {
            format!("{}.{}", name.namespace, name.name)
        } else {
            name.name.clone()
        }
    }

    pub fn in_namespace(&self, namespace: &str) -> Vec<RelationId> {
        self.ids()
            .filter(|&id| self[id].name.namespace == namespace)
            .collect()
    }

    pub fn leave_out(&mut self, origin: Origin, reason: &str) {
        self.unmodelled.push(Unmodelled {
            origin,
            reason: reason.to_owned(),
            table: None,
            stand_in: None,
        });
    }

    pub fn warn(&mut self, origin: &Origin, message: &str) {
        self.warnings.push(format!("{origin}: {message}"));
    }
}

impl std::ops::Index<RelationId> for Catalog {
    type Output = TableDef;

    fn index(&self, id: RelationId) -> &TableDef {
        self.tables[id.0]
            .as_ref()
            .expect("a dropped table is not looked up")
    }
}

impl std::ops::IndexMut<RelationId> for Catalog {
    fn index_mut(&mut self, id: RelationId) -> &mut TableDef {
        Arc::make_mut(
            self.tables[id.0]
                .as_mut()
                .expect("a dropped table is not looked up"),
        )
    }
}
