//! The settings that a script can change as it runs.

use std::collections::HashMap;
use std::sync::Arc;

use crate::model::value::Value;
use crate::sql::syntax::tokens::Occasion;

#[derive(Clone, Default)]
pub struct Session {
    /// Where unqualified names are looked for; new tables go to the first.
    pub search_path: Vec<String>,
    /// Whether the script has set that itself, and does not leave it to the login.
    pub has_own_path: bool,
    /// What SET LOCAL has put aside until the transaction ends.
    pub outer_search_path: Option<Vec<String>>,
    pub zone: Option<Arc<str>>,
    pub steps: usize,
    /// MySQL's storage engine for new tables.
    pub engine: Option<String>,
    /// SQLite's pragmas, which together decide whether a foreign key follows a renamed table.
    pub alters_as_of_old: bool,
    pub has_foreign_keys: bool,
    /// MySQL's user variables and prepared statements, and the variables of a block. One that is missing is not known.
    pub variables: HashMap<String, Value>,
}

impl Session {
    pub fn next_occasion(&mut self) -> Occasion {
        self.steps += 1;
        Occasion {
            step: Some(self.steps),
            zone: self.zone.clone(),
        }
    }
}
