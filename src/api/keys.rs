//! Each table's candidate keys, redundant dependencies and violations of BCNF.

use super::{Constraint, Dependency, Schema};
use crate::analysis::{Keys, NormalForm, as_known, keys};
use crate::base::cancellation::Cancellation;
use crate::base::error::Result;
use crate::model::schema::Table;

/// What [`Schema::keys`] knows of one table.
#[derive(Clone)]
pub struct TableKeys {
    pub(crate) table: Table,
    pub(crate) keys: Keys,
}

impl TableKeys {
    /// The table's name.
    pub fn table(&self) -> &str {
        &self.table.name
    }

    /// The least sets of columns that determine all others.
    pub fn candidates(&self) -> Vec<Vec<&str>> {
        self.keys
            .candidates
            .iter()
            .map(|key| self.table.column_names(key.iter().copied()))
            .collect()
    }

    /// Whether those are all. The list stops at 1,000.
    pub fn is_complete(&self) -> bool {
        !self.keys.has_more_candidates
    }

    /// Whether a declared key holds of all rows. If not, the database may take the same row twice, candidate keys or no.
    pub fn is_keyed(&self) -> bool {
        self.keys.is_keyed
    }

    /// Dependencies from which all others follow, with no column to spare.
    pub fn minimal_cover(&self) -> Vec<Dependency> {
        self.keys
            .minimal_cover
            .iter()
            .map(|step| Dependency::new(&self.table, step))
            .collect()
    }

    /// Each key or FD that follows from other constraints, with those. Two that imply each other are both here.
    pub fn redundant(&self) -> Vec<(Constraint, Vec<Constraint>)> {
        let of_table = |origin| Constraint::new(&self.table, origin);
        self.keys
            .redundant
            .iter()
            .map(|(origin, because)| (of_table(origin), because.iter().map(of_table).collect()))
            .collect()
    }

    /// The highest normal form that its declared FDs leave it.
    pub fn normal_form(&self) -> NormalForm {
        self.keys.normal_form()
    }
}

impl std::fmt::Debug for TableKeys {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("TableKeys")
            .field("table", &self.table())
            .field("candidates", &self.candidates())
            .finish_non_exhaustive()
    }
}

impl Schema {
    /// The candidate keys, dependencies and normal form of each table.
    ///
    /// ```
    /// use fdenum::{NormalForm, Schema};
    ///
    /// let tables = Schema::open("schemas/address.sql")?.keys()?;
    /// assert_eq!(tables[0].candidates(), [["id"]]);
    /// assert_eq!(tables[0].normal_form(), NormalForm::Lower);
    /// # Ok::<(), fdenum::Error>(())
    /// ```
    pub fn keys(&self) -> Result<Vec<TableKeys>> {
        self.keys_within(&self.timed(&Cancellation::default()))
    }

    pub(crate) fn keys_within(&self, cancellation: &Cancellation) -> Result<Vec<TableKeys>> {
        let mut found = Vec::new();
        for (table, known) in self.model.tables.iter().zip(&as_known(&self.model).tables) {
            found.push(TableKeys {
                table: table.clone(),
                keys: keys(known, cancellation)?,
            });
        }
        Ok(found)
    }
}
