//! Reads SQL text into a [`Schema`].
//!
//! The text is split into statements (`syntax`), those that define something are applied (`replay`) to a `catalog`, and
//! the finished catalog becomes the model (`lower`). sqlparser supplies the tokens and parses expressions. The clauses
//! around them are read here, because its statement grammar rejects forms that the three databases accept and does not
//! say where a constraint stands.

mod catalog;
mod guess;
mod lower;
mod migration;
mod replay;
mod syntax;

use std::collections::HashMap;

pub use lower::{AskedDependency, Fidelity, QueryRefusal, literals};
pub use syntax::detect::certain_dialect;
pub use syntax::placeholders::{Placeholder, Template};
pub use syntax::query::{Mention, QueryShape};
pub use syntax::script::{Gap, Script};
pub use syntax::statement::{
    Path, StatementRole as PathRole, has_sqlite_words, name_of_type, paths_of_reading_query,
    view_definition,
};
pub use syntax::statement_ends::StatementEnds;

use crate::base::cancellation::Cancellation;
use crate::base::error::{Origin, Result};
use crate::base::vocabulary::Vocabulary;
use crate::model::migration::Migration;
use crate::model::query::Plan;
use crate::model::schema::{Dialect, Schema};
use catalog::Catalog;
use migration::Recorder;
use syntax::annotation::Dependency;
use syntax::detect::{candidates, mysql_server, quoted_names};

/// What some scripts have defined. It can still be added to, and gives the model on request.
#[derive(Clone)]
pub struct Definitions {
    catalog: Catalog,
    /// Where the dialect is a guess: the same text as the other databases that would take it read it.
    rivals: Vec<Catalog>,
    quoted: HashMap<String, Dialect>,
}

impl Definitions {
    /// The dialect is detected unless it is given.
    pub fn read(
        scripts: &[Script],
        dialect: Option<Dialect>,
        vocabulary: Vocabulary,
        cancellation: &Cancellation,
    ) -> Result<Self> {
        let replay = |dialect: Dialect| {
            let mut catalog = Catalog::new(dialect);
            catalog.vocabulary = vocabulary;
            catalog.mysql_server = mysql_server(scripts);
            for script in scripts {
                catalog.read(script, None, cancellation)?;
            }
            catalog.settle().map(|()| catalog)
        };
        let candidates = dialect.map_or_else(|| candidates(scripts), |given| Ok(vec![given]))?;
        let catalog = replay(candidates[0])?;
        let rivals: Vec<Catalog> = candidates[1..]
            .iter()
            .filter_map(|&rival| replay(rival).ok())
            .filter(guess::would_load)
            .collect();
        cancellation.poll()?;
        let quoted = if rivals.is_empty() {
            HashMap::new()
        } else {
            quoted_names(scripts)
        };
        Ok(Definitions {
            catalog,
            rivals,
            quoted,
        })
    }

    /// A rival that cannot take the change is none.
    fn change<T>(&mut self, change: impl Fn(&mut Catalog) -> Result<T>) -> Result<T> {
        self.rivals.retain_mut(|rival| change(rival).is_ok());
        change(&mut self.catalog)
    }

    /// The origin's text is the FD.
    pub fn add_dependency(&mut self, origin: &Origin) -> Result<()> {
        self.change(|catalog| {
            catalog.add_dependency(
                &Dependency::parse(&origin.text, origin.clone(), catalog.dialect)?,
                None,
            )
        })
    }

    /// The origin's text is the condition, after its table's name if that is needed.
    pub fn add_selection(&mut self, origin: &Origin) -> Result<()> {
        self.change(|catalog| catalog.add_selection(&origin.text, origin.clone()))
    }

    /// The table of this name, or the one that a view of this name selects from. The view's condition then holds.
    pub fn select(&mut self, table_or_view: &str) -> Result<String> {
        self.change(|catalog| catalog.select_view(table_or_view))
    }

    pub fn schema(&self, cancellation: &Cancellation) -> Result<Schema> {
        let mut schema = self.catalog.finish(cancellation)?;
        let rivals: Vec<Schema> = self
            .rivals
            .iter()
            .filter_map(|rival| rival.finish(cancellation).ok())
            .collect();
        guess::carry_doubt(&mut schema, &rivals, &self.quoted);
        Ok(schema)
    }

    /// What these scripts do. `old` has all the tables of these definitions.
    pub fn migrate(
        &self,
        old: &Schema,
        scripts: &[Script],
        cancellation: &Cancellation,
    ) -> Result<Migration> {
        let mut catalog = self.catalog.clone();
        // A dump leaves its session with no search path, and the migration has a session of its own.
        if catalog.dialect == Dialect::Postgres {
            catalog.reset_settings();
        }
        let mut recorder = Recorder::new(&mut catalog, old, cancellation);
        for script in scripts {
            catalog.read(script, Some(&mut recorder), cancellation)?;
        }
        catalog.settle()?;
        recorder.finish(&catalog)
    }

    /// The change from the schema of these definitions to that of others.
    pub fn change_to(&self, old: &Schema, other: &Definitions, new: &Schema) -> Migration {
        migration::between_schemas([old, new], [&self.catalog, &other.catalog])
    }

    /// Reads a query in the schema's dialect. `schema` came from these definitions.
    pub fn plan(
        &self,
        sql: &str,
        schema: &Schema,
        fidelity: Fidelity,
    ) -> Result<Plan, QueryRefusal> {
        self.catalog.plan(sql, schema, fidelity)
    }

    /// The same text as each of the other databases that would take it reads it.
    pub fn rivals(&self) -> impl Iterator<Item = Definitions> {
        self.rivals.iter().map(|rival| Definitions {
            catalog: rival.clone(),
            rivals: Vec::new(),
            quoted: HashMap::new(),
        })
    }

    /// Reads an FD without declaring it. `schema` came from these definitions.
    pub fn question(&self, origin: &Origin, schema: &Schema) -> Result<AskedDependency> {
        let dependency = Dependency::parse(&origin.text, origin.clone(), self.catalog.dialect)?;
        let (table, constraint) = self.catalog.bind_dependency(&dependency, None)?;
        self.catalog.question(table, constraint, schema)
    }
}

/// Whether the text could be for this database.
pub fn could_be(scripts: &[Script], dialect: Dialect) -> bool {
    candidates(scripts).is_ok_and(|all| all.contains(&dialect))
}

/// The database that the text points to, unless SQLite would take it as well as others.
pub fn likely_dialect(scripts: &[Script]) -> Option<Dialect> {
    let all = candidates(scripts).ok()?;
    (all.len() == 1 || !all.contains(&Dialect::Sqlite)).then(|| all[0])
}

/// A PostgreSQL schema and a migration of it, for a worked example.
#[cfg(test)]
pub fn example_migration(ddl: &str, statements: &str) -> (Schema, Migration) {
    let cancellation = Cancellation::default();
    let [ddl, statements] = [ddl, statements].map(|text| [Script::new("example.sql", text)]);
    let definitions = Definitions::read(
        &ddl,
        Some(Dialect::Postgres),
        Vocabulary::default(),
        &cancellation,
    )
    .unwrap();
    let schema = definitions.schema(&cancellation).unwrap();
    let migration = definitions
        .migrate(&schema, &statements, &cancellation)
        .unwrap();
    (schema, migration)
}

/// A schema for a worked example.
#[cfg(test)]
pub fn example(ddl: &str) -> Schema {
    let cancellation = Cancellation::default();
    let script = Script::new("example.sql", ddl);
    Definitions::read(&[script], None, Vocabulary::default(), &cancellation)
        .unwrap()
        .schema(&cancellation)
        .unwrap()
}
