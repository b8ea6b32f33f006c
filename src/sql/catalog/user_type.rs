//! The types that a PostgreSQL schema defines: enums, domains and ranges.

use super::{ColumnDef, ConstraintDef, FullName, TypeName};

#[derive(Clone)]
pub struct UserType {
    pub name: FullName,
    pub definition: Definition,
    /// The step at which it was made.
    pub since: usize,
    pub is_dropped: bool,
    /// The database keeps an expression's types and labels by number, so its text has them as they were then called.
    pub renamings: Vec<Renaming>,
    pub relabellings: Vec<Renaming>,
}

#[derive(Clone)]
pub struct Renaming {
    pub step: usize,
    pub old: String,
    pub new: String,
}

#[derive(Clone)]
pub enum Definition {
    Enum(Vec<String>),
    Domain(Box<DomainDef>),
    Range(TypeName),
    Other,
}

/// A domain reads like a column named VALUE.
#[derive(Clone)]
pub struct DomainDef {
    pub value: ColumnDef,
    pub checks: Vec<ConstraintDef>,
}

impl UserType {
    pub fn name_at(&self, step: usize) -> &str {
        self.renamings
            .iter()
            .find(|renaming| renaming.step > step)
            .map_or(&self.name.name, |renaming| &renaming.old)
    }

    /// What the label that was written at this step is called in the end.
    pub fn final_label<'a>(&'a self, label: &'a str, step: usize) -> &'a str {
        let later = self
            .relabellings
            .iter()
            .filter(|renaming| renaming.step > step);
        later.fold(label, |label, renaming| {
            if renaming.old == label {
                &renaming.new
            } else {
                label
            }
        })
    }
}
