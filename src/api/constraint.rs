//! A constraint, as reports name it.

use std::fmt;

use crate::base::error::Origin;
use crate::model::schema::{Schema, Table, Unmodelled};
use crate::prove::Cited;

/// A constraint as the schema writes it. Its `Display` form is `file:line: text`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Constraint {
    pub(crate) table: Option<String>,
    pub(crate) origin: Origin,
}

impl From<&Unmodelled> for Constraint {
    fn from(entry: &Unmodelled) -> Self {
        Constraint {
            table: entry.table.clone(),
            origin: entry.origin.clone(),
        }
    }
}

impl Constraint {
    pub(super) fn new(table: &Table, origin: &Origin) -> Self {
        Constraint {
            table: Some(table.name.clone()),
            origin: origin.clone(),
        }
    }

    pub(super) fn cited(schema: &Schema, cited: &[Cited]) -> Vec<Self> {
        let mut all: Vec<Self> = cited
            .iter()
            .map(|own| Constraint::new(&schema.tables[own.table], &own.origin))
            .collect();
        all.sort_by_key(|member| (member.origin.file.clone(), member.origin.line));
        all.dedup();
        all
    }

    /// The table that it restricts, where that is known.
    pub fn table(&self) -> Option<&str> {
        self.table.as_deref()
    }

    /// Its SQL.
    pub fn text(&self) -> &str {
        &self.origin.text
    }

    /// The file that declares it.
    pub fn file(&self) -> &str {
        &self.origin.file
    }

    /// Its line in that file, counted from 1, where it has one.
    pub fn line(&self) -> Option<usize> {
        self.origin.line
    }
}

impl fmt::Display for Constraint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.origin.fmt(f)
    }
}
