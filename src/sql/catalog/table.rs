//! Tables, columns and constraints as they are declared, before names are resolved and expressions read.

use super::past::ColumnPast;
use super::type_name::TypeName;
use super::{FullName, PartitionBound, Partitioning, RelationId};
use crate::base::error::{Origin, Result};
use crate::base::limits::COLUMNS;
use crate::base::text::{readable, suggestion};
use crate::model::schema::Handle;
use crate::model::schema::{Actions, Dialect, Enforcement, Generation, PairKind};
use crate::sql::syntax::fragment::{Fragment, same_name};

#[derive(Clone, Debug)]
pub struct ColumnDef {
    pub name: String,
    pub ty: TypeName,
    pub collation: Option<String>,
    pub not_null: Option<NotNullDef>,
    /// What PostgreSQL 18 calls its NOT NULL, which a primary key can have given it.
    pub not_null_name: Option<String>,
    /// `Generation::Computed` goes with a `formula`.
    pub generation: Generation,
    pub formula: Option<Fragment>,
    pub default: Option<Fragment>,
    pub generator: Option<Origin>,
    pub is_invisible: bool,
    pub is_identity: bool,
    /// What MySQL sets it to when its row changes.
    pub on_update: Option<Fragment>,
    /// False if the table only has it from a table that it inherits from.
    pub is_local: bool,
    pub past: ColumnPast,
    pub origin: Origin,
}

#[derive(Clone, Debug)]
pub struct NotNullDef {
    /// False if the table only has it from a table that it inherits from.
    pub is_local: bool,
    /// SQLite's ON CONFLICT IGNORE or REPLACE.
    pub resolves_conflicts: bool,
    pub origin: Origin,
}

impl NotNullDef {
    /// As an heir gets it.
    pub fn inherited(self) -> NotNullDef {
        NotNullDef {
            is_local: false,
            ..self
        }
    }
}

impl From<Origin> for NotNullDef {
    fn from(origin: Origin) -> Self {
        NotNullDef {
            resolves_conflicts: false,
            is_local: true,
            origin,
        }
    }
}

/// One element of a key.
#[derive(Clone, Debug, PartialEq)]
pub struct Part {
    pub expr: Fragment,
    /// MySQL's `name(10)`.
    pub prefix: Option<usize>,
    pub matching: Match,
    /// Whether it names an operator class.
    pub has_class: bool,
}

/// The operator by which EXCLUDE compares an element. Keys have only the first.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Match {
    Equal,
    Unequal,
    Overlap,
    Other,
}

#[derive(Clone, Debug)]
pub struct PairDef {
    pub kind: PairKind,
    pub agree: Vec<Part>,
    /// An FD's right side.
    pub compared: Vec<Part>,
    /// INCLUDE, which restricts nothing, but is in the index's name and goes with it.
    pub included: Vec<Part>,
    pub null_is_value: bool,
    pub condition: Option<Fragment>,
}

#[derive(Clone, Debug)]
pub struct ReferenceDef {
    pub columns: Vec<String>,
    pub table: Vec<String>,
    /// Empty for the primary key, until the table is there.
    pub targets: Vec<String>,
    /// The serial of the key that PostgreSQL has tied it to.
    pub key: Option<usize>,
    pub match_full: bool,
    pub actions: Actions,
    pub condition: Option<Fragment>,
}

#[derive(Clone, Debug)]
pub enum Body {
    Pair(PairDef),
    /// It restricts nothing, but takes a name.
    PlainIndex(PairDef),
    Check {
        test: Fragment,
        inherited: bool,
    },
    Selection(Fragment),
    Reference(ReferenceDef),
    Unmodelled(String),
}

/// How a constraint was declared, which decides the statements that can drop it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Constraint,
    Index,
    /// A CHECK beside a column, which MariaDB keeps with the column.
    ColumnCheck,
    /// PostgreSQL 18's `NOT NULL column` among the constraints of a table.
    NotNull,
    /// MySQL's index for a foreign key, which gives way to any other that can serve.
    ImplicitIndex,
}

#[derive(Clone, Debug)]
pub struct ConstraintDef {
    pub name: Option<String>,
    /// MariaDB's name for a CHECK, where MySQL's is another.
    pub alias: Option<String>,
    /// The column beside which it was declared, or that `NOT NULL column` names.
    pub column: Option<String>,
    pub form: Form,
    pub serial: usize,
    /// False if the table only has it from a table that it inherits from.
    pub is_local: bool,
    /// Whether the database may not have or enforce it.
    pub is_assumed: bool,
    /// False under NOT ENFORCED. It keeps its name, and a later ALTER can switch it on.
    pub is_enforced: bool,
    pub enforcement: Enforcement,
    pub body: Body,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Base,
    /// Temporary, virtual, foreign or the database's own: no part of an instance.
    Ignored,
    /// Made by a query whose columns fdenum cannot tell, and set aside.
    Opaque,
}

#[derive(Clone, Debug)]
pub struct TableDef {
    pub name: FullName,
    /// Whether the script says which namespace it is in.
    pub is_placed: bool,
    pub role: Role,
    /// MySQL lets no foreign key lead to or from a partitioned table.
    pub refuses_references: bool,
    pub columns: Vec<ColumnDef>,
    pub constraints: Vec<ConstraintDef>,
    /// MySQL's default for the table's text columns.
    pub collation: Option<String>,
    pub engine: Option<String>,
    pub row_format: Option<String>,
    /// Whether a statement may or may not have changed it.
    pub is_doubted: bool,
    pub options: Vec<&'static str>,
    pub heirs: Vec<RelationId>,
    pub partitioning: Option<Partitioning>,
    pub partition_of: Option<(RelationId, PartitionBound)>,

    pub origin: Origin,
}

impl Part {
    pub fn column(name: &str, dialect: Dialect) -> Self {
        Part {
            expr: Fragment::column(name, dialect),
            prefix: None,
            matching: Match::Equal,
            has_class: false,
        }
    }
}

impl ConstraintDef {
    pub fn new(name: Option<String>, body: Body, origin: Origin) -> Self {
        let form = Form::Constraint;
        ConstraintDef {
            name,
            alias: None,
            column: None,
            form,
            serial: 0,
            is_local: true,
            is_assumed: false,
            is_enforced: true,
            enforcement: Enforcement::default(),
            body,
            origin,
        }
    }

    pub fn unnamed(body: Body, origin: Origin) -> Self {
        ConstraintDef::new(None, body, origin)
    }

    pub fn is_named(&self, name: &str, dialect: Dialect) -> bool {
        self.name
            .iter()
            .chain(&self.alias)
            .any(|own| same_name(dialect, own, name))
    }

    pub fn partition_bound(body: Body, origin: Origin) -> Self {
        let mut def = ConstraintDef::unnamed(body, origin);
        def.enforcement.bounds_partitions = true;
        def
    }

    /// With its name, if it is NOT VALID.
    pub fn named_enforcement(&self) -> Enforcement {
        let unvalidated = self
            .enforcement
            .unvalidated
            .as_ref()
            .map(|_| self.name.clone().unwrap_or_default());
        Enforcement {
            unvalidated,
            ..self.enforcement.clone()
        }
    }

    pub fn pair_kind(&self) -> Option<PairKind> {
        if let Body::Pair(pair) = &self.body {
            Some(pair.kind)
        } else {
            None
        }
    }

    /// The index that the database has for it.
    pub fn index(&self) -> Option<&PairDef> {
        match &self.body {
            Body::Pair(index) | Body::PlainIndex(index) if index.kind != PairKind::Dependency => {
                Some(index)
            }
            _ => None,
        }
    }

    pub fn handle(&self) -> Handle {
        match (self.name.clone().filter(|_| self.is_local), self.form) {
            (Some(name), Form::Constraint | Form::ColumnCheck) => Handle::Constraint(name),
            (Some(name), Form::Index) => Handle::Index(name),
            _ => Handle::None,
        }
    }

    pub fn is_inheritable(&self) -> bool {
        matches!(
            self.body,
            Body::Check {
                inherited: true,
                ..
            }
        )
    }

    pub fn fragments(&self) -> Vec<&Fragment> {
        match &self.body {
            Body::Pair(pair) | Body::PlainIndex(pair) => {
                let parts = pair
                    .agree
                    .iter()
                    .chain(&pair.compared)
                    .chain(&pair.included);
                parts
                    .map(|part| &part.expr)
                    .chain(&pair.condition)
                    .collect()
            }
            Body::Check { test, .. } | Body::Selection(test) => vec![test],
            Body::Reference(_) | Body::Unmodelled(_) => Vec::new(),
        }
    }

    pub fn mentions(&self, column: &str, dialect: Dialect) -> bool {
        match &self.body {
            Body::Reference(reference) => reference
                .columns
                .iter()
                .any(|name| same_name(dialect, name, column)),
            _ => self
                .fragments()
                .iter()
                .any(|fragment| fragment.mentions(column)),
        }
    }

    pub fn rename_column(&mut self, old: &str, new: &str, dialect: Dialect) {
        let fragments = match &mut self.body {
            Body::Pair(pair) | Body::PlainIndex(pair) => {
                let parts = pair
                    .agree
                    .iter_mut()
                    .chain(&mut pair.compared)
                    .chain(&mut pair.included);
                parts
                    .map(|part| &mut part.expr)
                    .chain(&mut pair.condition)
                    .collect()
            }
            Body::Check { test, .. } | Body::Selection(test) => vec![test],
            Body::Reference(_) | Body::Unmodelled(_) => Vec::new(),
        };
        rename_in(self.column.as_mut_slice(), old, new, dialect);
        for fragment in fragments {
            fragment.rename(old, new);
        }
        if let Body::Reference(reference) = &mut self.body {
            rename_in(&mut reference.columns, old, new, dialect);
        }
    }
}

pub fn rename_in(names: &mut [String], old: &str, new: &str, dialect: Dialect) {
    for name in names
        .iter_mut()
        .filter(|name| same_name(dialect, name, old))
    {
        new.clone_into(name);
    }
}

impl TableDef {
    pub fn new(name: FullName, role: Role, origin: Origin) -> Self {
        TableDef {
            name,
            is_placed: false,
            role,
            refuses_references: false,
            row_format: None,
            columns: Vec::new(),
            constraints: Vec::new(),
            collation: None,
            engine: None,
            is_doubted: false,
            options: Vec::new(),
            heirs: Vec::new(),
            partitioning: None,
            partition_of: None,

            origin,
        }
    }
    pub fn position(&self, column: &str, dialect: Dialect) -> Option<usize> {
        self.columns
            .iter()
            .position(|candidate| same_name(dialect, &candidate.name, column))
    }

    pub fn no_such_column(&self, column: &str) -> String {
        let names = self.columns.iter().map(|column| column.name.as_str());
        format!(
            "table `{}` has no column `{column}`{}",
            self.name.name,
            suggestion(column, names)
        )
    }

    pub fn primary_key(&self) -> Option<&ConstraintDef> {
        self.constraints
            .iter()
            .find(|def| def.pair_kind() == Some(PairKind::PrimaryKey))
    }

    /// The column's own NOT NULL, or the one that the primary key gives it.
    pub fn not_null(&self, column: &ColumnDef, dialect: Dialect) -> Option<NotNullDef> {
        let key = self.primary_key().filter(|key| {
            key.index()
                .is_some_and(|index| index.has_column(&column.name, dialect))
        });
        column.not_null.clone().or(key.map(|key| {
            key.origin
                .with_text(format!("{} NOT NULL", column.name))
                .into()
        }))
    }

    pub fn add_column(&mut self, column: ColumnDef, dialect: Dialect) -> Result<()> {
        if self.position(&column.name, dialect).is_some() {
            return Err(column
                .origin
                .error(format!(
                    "table `{}` already has a column `{}`",
                    self.name.name, column.name
                ))
                .redundant());
        }
        if self.columns.len() == COLUMNS {
            return Err(column.origin.error(format!(
                "a table may have at most {} columns",
                readable(COLUMNS)
            )));
        }
        self.columns.push(column);
        Ok(())
    }
}

impl ColumnDef {
    /// As an heir gets it.
    pub fn inherited(self) -> ColumnDef {
        ColumnDef {
            is_local: false,
            not_null: self.not_null.map(NotNullDef::inherited),
            ..self
        }
    }

    pub fn new(name: String, ty: TypeName, origin: Origin) -> Self {
        ColumnDef {
            name,
            ty,
            collation: None,
            not_null: None,
            not_null_name: None,
            generation: Generation::Given,
            formula: None,
            default: None,
            generator: None,
            is_invisible: false,
            is_identity: false,
            on_update: None,
            past: ColumnPast::default(),
            is_local: true,
            origin,
        }
    }
}

impl PairDef {
    pub fn key(kind: PairKind, agree: Vec<Part>) -> Self {
        PairDef {
            kind,
            agree,
            compared: Vec::new(),
            included: Vec::new(),
            null_is_value: false,
            condition: None,
        }
    }

    /// Whether one of its elements is just this column.
    pub fn has_column(&self, column: &str, dialect: Dialect) -> bool {
        self.agree
            .iter()
            .filter_map(|part| part.expr.as_name())
            .any(|name| same_name(dialect, &name, column))
    }

    /// Whether it is a key on all rows and on exactly these columns, in any order.
    pub fn is_key_on(&self, columns: &[String], dialect: Dialect) -> bool {
        matches!(self.kind, PairKind::PrimaryKey | PairKind::Unique)
            && self.condition.is_none()
            && self.agree.len() == columns.len()
            && columns
                .iter()
                .all(|column| self.has_column(column, dialect))
    }
}
