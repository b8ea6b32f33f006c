//! Reads SQL text into a [`Schema`].
//!
//! The text is split into statements (`syntax`), those that define something are applied (`replay`) to a `catalog`, and
//! the finished catalog becomes the model (`lower`). sqlparser supplies the tokens and parses expressions. The clauses
//! around them are read here, because its statement grammar rejects forms that the three databases accept and does not
//! say where a constraint stands.

mod catalog;
mod lower;
mod replay;
mod syntax;

pub use lower::{Question, literals};
pub use syntax::query::{Mention, QueryShape};
pub use syntax::script::Script;

use crate::base::error::{Origin, Result};
use crate::base::vocabulary::Vocabulary;
use crate::base::watch::Watch;
use crate::model::schema::{Dialect, Schema};
use catalog::Catalog;
use syntax::annotation::Dependency;

/// What some scripts have defined. It can still be added to, and gives the model on request.
#[derive(Clone)]
pub struct Definitions(Catalog);

impl Definitions {
    /// The dialect is detected unless it is given.
    pub fn read(scripts: &[Script], dialect: Option<Dialect>, vocabulary: Vocabulary, watch: &Watch) -> Result<Self> {
        let mut catalog = Catalog::new(dialect.map_or_else(|| syntax::detect::dialect(scripts), Ok)?);
        catalog.vocabulary = vocabulary;
        for script in scripts {
            catalog.read(script, watch)?;
        }
        catalog.settle()?;
        Ok(Definitions(catalog))
    }

    /// The origin's text is the FD.
    pub fn add_dependency(&mut self, origin: &Origin) -> Result<()> {
        self.0.add_dependency(&Dependency::parse(&origin.text, origin.clone(), self.0.dialect)?, None)
    }

    /// The origin's text is the condition, after its table's name if that is needed.
    pub fn add_selection(&mut self, origin: &Origin) -> Result<()> {
        self.0.add_selection(&origin.text, origin.clone())
    }

    /// The table of this name, or the one that a view of this name selects from. The view's condition then holds.
    pub fn select(&mut self, table_or_view: &str) -> Result<String> {
        self.0.select_view(table_or_view)
    }

    pub fn schema(&self, watch: &Watch) -> Result<Schema> {
        self.0.finish(watch)
    }

    /// Reads an FD without declaring it. `schema` came from these definitions.
    pub fn question(&self, origin: &Origin, schema: &Schema) -> Result<Question> {
        let dependency = Dependency::parse(&origin.text, origin.clone(), self.0.dialect)?;
        let (table, constraint) = self.0.bind_dependency(&dependency, None)?;
        self.0.question(table, constraint, schema)
    }
}

/// A schema for a worked example.
#[cfg(test)]
pub fn example(ddl: &str) -> Schema {
    let watch = Watch::default();
    let script = Script::new("example.sql", ddl);
    Definitions::read(&[script], None, Vocabulary::default(), &watch).unwrap().schema(&watch).unwrap()
}
