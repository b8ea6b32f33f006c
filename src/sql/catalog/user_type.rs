//! The types that a PostgreSQL schema defines: enums, domains and ranges.

use super::{ColumnDef, ConstraintDef, FullName, TypeName};

#[derive(Clone)]
pub struct UserType {
    pub name: FullName,
    pub definition: Definition,
}

#[derive(Clone)]
pub enum Definition {
    Enum(Vec<String>),
    Domain(Box<Domain>),
    Range(TypeName),
    Other,
}

/// A domain reads like a column named VALUE.
#[derive(Clone)]
pub struct Domain {
    pub value: ColumnDef,
    pub checks: Vec<ConstraintDef>,
}
