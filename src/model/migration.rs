//! A migration as a list of operations on tables.
//!
//! A table keeps its id throughout. The old tables have those of the old schema, and new ones get the next free ones.

use std::sync::Arc;

use super::expr::Expr;
use super::query::Plan;
use super::schema::{
    Column, Constraint, ConstraintKind, Dialect, Generation, Reference, Rule, Table,
};
use crate::base::error::Origin;
use crate::base::ids::{ByColumn, ByTable, ColumnId, TableId};

#[derive(Clone, Default)]
pub struct Migration {
    pub dialect: Dialect,
    pub start: Tables,
    pub operations: Vec<Operation>,
    pub warnings: Vec<String>,
    /// What is taken to be true of the rows, beyond the schema.
    pub assumptions: Vec<String>,
    /// The types, functions and quoted labels that it brings, in lower case. The old database does not know them.
    pub new_names: Vec<String>,
    /// An extension brings names that its statement does not show.
    pub adds_extension: bool,
}

impl Migration {
    /// One operation that gives these tables other definitions, and checks all their rows.
    pub fn redefining(dialect: Dialect, start: Tables, tables: Vec<Redefinition>) -> Migration {
        let effect = Effect::Redefine(tables, Verification::Checked);
        Migration {
            dialect,
            start,
            operations: vec![Operation::alone(Origin::setting("", ""), effect)],
            ..Migration::default()
        }
    }
}

impl Operation {
    /// Outside a transaction, and with foreign keys in force.
    pub fn alone(origin: Origin, effect: Effect) -> Operation {
        Operation {
            origin,
            effect,
            checks_references: true,
            is_in_transaction: false,
        }
    }
}

/// The tables at one moment. One that does not exist then has no columns.
pub type Tables = ByTable<Arc<TableVersion>>;

/// A table between two changes of its definition.
#[derive(Clone, Default)]
pub struct TableVersion {
    pub table: Table,
    /// What its plain indexes compute for each row.
    pub indexed: Vec<(Origin, Expr)>,
    pub unread: Vec<UnreadRule>,
}

/// A constraint or index of which only the columns are known.
#[derive(Clone)]
pub struct UnreadRule {
    pub origin: Origin,
    pub reason: String,
    pub columns: Vec<ColumnId>,
    pub is_validated: bool,
}

/// One effect of a statement.
#[derive(Clone)]
pub struct Operation {
    pub origin: Origin,
    pub effect: Effect,
    /// False while foreign keys are switched off.
    pub checks_references: bool,
    pub is_in_transaction: bool,
}

#[derive(Clone)]
pub enum Effect {
    /// All at once.
    Redefine(Vec<Redefinition>, Verification),
    Write(Box<Write>),
    /// A query whose result is not followed. With false, it may not be run.
    Evaluate(Box<Plan>, bool),
    /// Rows go, and no foreign key acts. With false, only some do.
    Remove(TableId, bool),
    /// The engine refuses the statement if the table has a row.
    NeedEmpty(TableId),
    /// These tables may have any valid rows afterwards.
    Replace(Vec<TableId>),
    /// It is not known to succeed, for this reason.
    Unknown(String),
}

/// What a statement does about the rules that it brings.
#[derive(Clone, Copy, PartialEq)]
pub enum Verification {
    Checked,
    /// They hold because the earlier ones did, as after a label is renamed.
    Implied,
    /// The rows are not looked at, and may break them.
    Skipped,
}

#[derive(Clone)]
pub struct Redefinition {
    pub id: TableId,
    pub version: Arc<TableVersion>,
    /// The table whose rows it has. `None` leaves it empty.
    pub source: Option<TableId>,
    pub columns: ByColumn<Filling>,
}

#[derive(Clone)]
pub struct Filling {
    /// The column of the source that it was.
    pub former: Option<ColumnId>,
    pub fill: Fill,
    pub origin: Origin,
}

/// What a column gets in each row.
#[derive(Clone)]
pub enum Fill {
    /// As the column stores it, and over the columns as they were. It has its SQL if a query can say it.
    Computed(Expr, Option<String>),
    /// This item of the statement's query, as the column stores it.
    Item(usize),
    /// A new number for each row.
    Counter,
    /// A new UUID for each row.
    Uuid,
    /// Some value that fits, and that is NULL just if the former one was.
    Converted,
    /// Any value, or an error, for this reason.
    Unknown(String),
}

/// An INSERT, UPDATE or DELETE.
#[derive(Clone)]
pub struct Write {
    pub table: TableId,
    pub verb: Verb,
    /// An INSERT has one for each row of VALUES. The others have one, whose first source is the table and whose
    /// first items are its given columns.
    pub queries: Vec<WriteQuery>,
    /// The WHERE of a statement on one table, if a query can say it.
    pub condition: Option<String>,
}

#[derive(Clone)]
pub struct WriteQuery {
    pub plan: Plan,
    /// For the columns that are written, each with its SQL if a query can say it.
    pub fills: Vec<(ColumnId, Fill, Option<String>)>,
}

#[derive(Clone, PartialEq)]
pub enum Verb {
    Insert(OnConflict),
    Update,
    Delete,
}

#[derive(Clone, PartialEq)]
pub enum OnConflict {
    Fail,
    /// The row is left out if it clashes in the key on these columns. With none listed, any key counts.
    Skip(Vec<ColumnId>),
    /// As `Skip` on any key. Some other errors are let pass too.
    Ignore,
}

/// The part of an operation that an obligation is about.
#[derive(Clone, Debug, PartialEq)]
pub struct Concern {
    pub operation: usize,
    pub table: Option<TableId>,
    /// Set for the values of one column.
    pub column: Option<ColumnId>,
    pub kind: ConstraintKind,
    pub origin: Origin,
}

impl Fill {
    pub const NULL: Fill = Fill::Computed(Expr::NULL, None);

    /// A column's values, as another column takes them.
    pub fn stored(former: ColumnId, from: &Column, to: &Column) -> Fill {
        let own = Expr::Column(former);
        match &to.ty.storage {
            _ if matches!(to.generation, Generation::Computed(Some(_))) => Fill::NULL,
            storage if *storage == from.ty.storage => Fill::Computed(own, None),
            storage => Fill::Computed(Expr::Stored(Box::new(own), storage.clone()), None),
        }
    }
}

impl OnConflict {
    pub fn skips(&self, rule: &Rule) -> bool {
        match self {
            OnConflict::Fail => false,
            OnConflict::Skip(columns) if !columns.is_empty() => {
                rule.expressions().is_empty() && rule.columns() == *columns
            }
            _ => rule.kind() != ConstraintKind::Dependency,
        }
    }
}

impl Migration {
    /// The version that a table has after so many operations.
    pub fn version(&self, id: TableId, operations: usize) -> Option<&Arc<TableVersion>> {
        for operation in self.operations[..operations].iter().rev() {
            if let Effect::Redefine(tables, _) = &operation.effect
                && let Some(own) = tables.iter().find(|own| own.id == id)
            {
                return Some(&own.version);
            }
        }
        self.start.get(id)
    }
}

/// Each foreign key to a table, with the table that has it.
pub fn referrers(tables: &Tables, parent: TableId) -> Vec<(TableId, Constraint, Reference)> {
    let mut found = Vec::new();
    for (child, version) in tables.iter_enumerated() {
        for constraint in &version.table.constraints {
            if let Rule::Reference(reference) = &constraint.rule
                && reference.table == parent
            {
                found.push((child, constraint.clone(), reference.clone()));
            }
        }
    }
    found
}
