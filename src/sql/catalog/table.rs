//! Tables, columns and constraints as they are declared, before names are resolved and expressions read.

use super::type_name::TypeName;
use super::{Bound, FullName, Partitioning, RelationId, postgres_name};
use crate::base::error::{Origin, Result};
use crate::base::limits::COLUMNS;
use crate::base::text::{readable, suggestion};
use crate::model::schema::{Dialect, Generation, PairKind};
use crate::sql::syntax::fragment::{Fragment, same_name};

#[derive(Clone, Debug)]
pub struct ColumnDef {
    pub name: String,
    pub ty: TypeName,
    pub collation: Option<String>,
    pub not_null: Option<NotNullDef>,
    /// `Generation::Computed` goes with a `formula`.
    pub generation: Generation,
    pub formula: Option<Fragment>,
    pub default: Option<Fragment>,
    pub origin: Origin,
}

#[derive(Clone, Debug)]
pub struct NotNullDef {
    /// As given after CONSTRAINT.
    pub name: Option<String>,
    pub origin: Origin,
}

impl From<Origin> for NotNullDef {
    fn from(origin: Origin) -> Self {
        NotNullDef { name: None, origin }
    }
}

/// One element of a key.
#[derive(Clone, Debug, PartialEq)]
pub struct Part {
    pub expr: Fragment,
    /// MySQL's `name(10)`.
    pub prefix: Option<usize>,
}

#[derive(Clone, Debug)]
pub struct PairDef {
    pub kind: PairKind,
    pub agree: Vec<Part>,
    /// An FD's right side, or what EXCLUDE compares with `<>`.
    pub compared: Vec<Part>,
    pub null_is_value: bool,
    pub condition: Option<Fragment>,
}

#[derive(Clone, Debug)]
pub struct ReferenceDef {
    pub columns: Vec<String>,
    pub table: Vec<String>,
    /// What the table was called before it was renamed. SQLite can be told to leave references behind.
    pub former_table: Option<Vec<String>>,
    /// Empty for the primary key.
    pub targets: Vec<String>,
    pub match_full: bool,
    pub actions: String,
    pub condition: Option<Fragment>,
}

#[derive(Clone, Debug)]
pub enum Body {
    Pair(PairDef),
    Check { test: Fragment, inherited: bool },
    Selection(Fragment),
    Reference(ReferenceDef),
    Unmodelled(String),
}

#[derive(Clone, Debug)]
pub struct ConstraintDef {
    pub name: Option<String>,
    pub body: Body,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Base,
    /// Temporary, virtual, foreign or the database's own: no part of an instance.
    Ignored,
    /// Made by a query whose columns fdenum cannot tell. An error unless it is dropped again.
    Opaque,
}

#[derive(Clone, Debug)]
pub struct TableDef {
    pub name: FullName,
    pub role: Role,
    pub columns: Vec<ColumnDef>,
    pub constraints: Vec<ConstraintDef>,
    /// MySQL's default for the table's text columns.
    pub collation: Option<String>,
    pub options: Vec<&'static str>,
    pub heirs: Vec<RelationId>,
    pub partitioning: Option<Partitioning>,
    pub partition_of: Option<(RelationId, Bound)>,
    pub origin: Origin,
}

impl Part {
    pub fn column(name: &str, dialect: Dialect) -> Self {
        Part { expr: Fragment::column(name, dialect), prefix: None }
    }
}

impl ConstraintDef {
    pub fn unnamed(body: Body, origin: Origin) -> Self {
        ConstraintDef { name: None, body, origin }
    }

    pub fn pair_kind(&self) -> Option<PairKind> {
        if let Body::Pair(pair) = &self.body { Some(pair.kind) } else { None }
    }

    fn fragments(&mut self) -> Vec<&mut Fragment> {
        match &mut self.body {
            Body::Pair(pair) => pair
                .agree
                .iter_mut()
                .chain(&mut pair.compared)
                .map(|part| &mut part.expr)
                .chain(&mut pair.condition)
                .collect(),
            Body::Check { test, .. } | Body::Selection(test) => vec![test],
            Body::Reference(_) | Body::Unmodelled(_) => Vec::new(),
        }
    }

    pub fn mentions(&mut self, column: &str, dialect: Dialect) -> bool {
        match &self.body {
            Body::Reference(reference) => reference.columns.iter().any(|name| same_name(dialect, name, column)),
            _ => self.fragments().iter().any(|fragment| fragment.mentions(column)),
        }
    }

    pub fn rename_column(&mut self, old: &str, new: &str, dialect: Dialect) {
        for fragment in self.fragments() {
            fragment.rename(old, new);
        }
        if let Body::Reference(reference) = &mut self.body {
            rename_in(&mut reference.columns, old, new, dialect);
        }
    }
}

pub fn rename_in(names: &mut [String], old: &str, new: &str, dialect: Dialect) {
    for name in names.iter_mut().filter(|name| same_name(dialect, name, old)) {
        new.clone_into(name);
    }
}

impl TableDef {
    pub fn position(&self, column: &str, dialect: Dialect) -> Option<usize> {
        self.columns.iter().position(|candidate| same_name(dialect, &candidate.name, column))
    }

    pub fn no_such_column(&self, column: &str) -> String {
        let names = self.columns.iter().map(|column| column.name.as_str());
        format!("table `{}` has no column `{column}`{}", self.name.name, suggestion(column, names))
    }

    pub fn constraint(&self, name: &str, dialect: Dialect) -> Option<usize> {
        self.constraints.iter().position(|def| def.name.as_ref().is_some_and(|own| same_name(dialect, own, name)))
    }

    pub fn add_column(&mut self, column: ColumnDef, dialect: Dialect) -> Result<()> {
        if self.position(&column.name, dialect).is_some() {
            return Err(column
                .origin
                .error(format!("table `{}` already has a column `{}`", self.name.name, column.name))
                .redundant());
        }
        if self.columns.len() == COLUMNS {
            return Err(column.origin.error(format!("a table may have at most {} columns", readable(COLUMNS))));
        }
        self.columns.push(column);
        Ok(())
    }

    pub fn add(&mut self, mut def: ConstraintDef, dialect: Dialect) -> Result<()> {
        if def.pair_kind() == Some(PairKind::PrimaryKey) {
            if self.constraints.iter().any(|other| other.pair_kind() == Some(PairKind::PrimaryKey)) {
                return Err(def
                    .origin
                    .error(format!("table `{}` already has a primary key", self.name.name))
                    .redundant());
            }
            if dialect == Dialect::Mysql {
                def.name = Some("PRIMARY".to_owned());
            }
        }
        if def.name.is_none() {
            let mut names = (0..).map_while(|attempt| self.automatic_name(&def.body, attempt, dialect));
            def.name = names.find(|name| self.constraint(name, dialect).is_none());
        }
        self.constraints.push(def);
        Ok(())
    }

    /// The name that the database gives an unnamed constraint, by which a later migration drops it.
    fn automatic_name(&self, body: &Body, attempt: usize, dialect: Dialect) -> Option<String> {
        let table = &self.name.name;
        let first_names = |parts: &[Part]| parts.iter().filter_map(|part| part.expr.names().next()).collect::<Vec<_>>();
        let (columns, suffix) = match body {
            Body::Pair(pair) => match pair.kind {
                PairKind::PrimaryKey => (Vec::new(), "pkey"),
                PairKind::Unique => (first_names(&pair.agree), "key"),
                PairKind::Exclusion => ([first_names(&pair.agree), first_names(&pair.compared)].concat(), "excl"),
                PairKind::Dependency => return None,
            },
            Body::Reference(reference) => (reference.columns.clone(), "fkey"),
            Body::Check { test, .. } => {
                let mut names: Vec<_> = test.names().filter(|name| self.position(name, dialect).is_some()).collect();
                names.dedup();
                (if names.len() == 1 { names } else { Vec::new() }, "check")
            }
            Body::Selection(_) | Body::Unmodelled(_) => return None,
        };
        match (dialect, suffix) {
            (Dialect::Sqlite, _) => None,
            (Dialect::Postgres, _) => Some(postgres_name(table, &columns, suffix, attempt)),
            (Dialect::Mysql, "fkey") => Some(format!("{table}_ibfk_{}", attempt + 1)),
            (Dialect::Mysql, "check") => Some(format!("{table}_chk_{}", attempt + 1)),
            (Dialect::Mysql, _) if attempt == 0 => columns.first().cloned(),
            (Dialect::Mysql, _) => Some(format!("{}_{}", columns.first()?, attempt + 1)),
        }
    }
}

impl ColumnDef {
    pub fn new(name: String, ty: TypeName, origin: Origin) -> Self {
        ColumnDef {
            name,
            ty,
            collation: None,
            not_null: None,
            generation: Generation::Given,
            formula: None,
            default: None,
            origin,
        }
    }
}

impl PairDef {
    pub fn key(kind: PairKind, agree: Vec<Part>) -> Self {
        PairDef { kind, agree, compared: Vec::new(), null_is_value: false, condition: None }
    }
}
