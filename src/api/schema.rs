//! Reads a schema.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use crate::base::cancellation::Cancellation;
use crate::base::error::Origin;
use crate::base::error::{Error, Result};
use crate::base::ids::ByTable;
use crate::base::ids::{Id, TableId};
use crate::base::text::{joined, some_of};
use crate::base::vocabulary::{Setting, Vocabulary};
use crate::db::{is_database, is_url, without_sqlite_scheme};
use crate::logic::ParsedFormula;
use crate::model::schema as model;
use crate::model::schema::Dialect;
use crate::model::schema::{Table, Unmodelled};
use crate::source;
use crate::sql::{Definitions, Script, could_be};

/// Tables and their constraints, read from SQL.
#[derive(Clone)]
pub struct Schema {
    reading: Arc<Reading>,
    pub(super) model: Arc<model::Schema>,
    /// The tables that were asked for by name, without those that they only refer to.
    pub(super) named: Vec<TableId>,
    /// For each call.
    pub(super) timeout: Option<Duration>,
}

/// All that the model is made from.
#[derive(Clone)]
struct Reading {
    definitions: Definitions,
    /// With the dialect that its instances are written in.
    formula: Option<(ParsedFormula, Dialect)>,
    vocabulary: Vocabulary,
    scripts: Arc<[Script]>,
    /// The last database among the sources.
    database: Option<PathBuf>,
}

pub enum SchemaInput {
    /// DDL files, SQLite databases, URLs and folders of migrations, applied in order. `-` is standard input.
    Paths(Vec<PathBuf>),
    /// The database that is to be seeded.
    Target(PathBuf),
    Sql(String),
    /// Those of some paths, which have been opened already.
    Scripts(Vec<Script>),
    Formula(String),
}

pub struct SchemaRequest {
    pub input: SchemaInput,
    pub dialect: Option<Dialect>,
    /// That of the data, which settles the schema's if the text allows it.
    pub likely_dialect: Option<Dialect>,
    pub dependencies: Vec<String>,
    pub selections: Vec<String>,
    /// If not empty, only these tables or views and the tables they refer to are kept.
    pub tables: Vec<String>,
    /// Whether it may have no table, as before a first migration.
    pub may_be_empty: bool,
    pub vocabulary: Vocabulary,
    pub cancellation: Cancellation,
}

impl From<SchemaInput> for SchemaRequest {
    fn from(input: SchemaInput) -> Self {
        SchemaRequest {
            input,
            dialect: None,
            likely_dialect: None,
            dependencies: Vec::new(),
            selections: Vec::new(),
            tables: Vec::new(),
            may_be_empty: false,
            vocabulary: Vocabulary::default(),
            cancellation: Cancellation::default(),
        }
    }
}

impl Reading {
    fn into_schema(mut self, tables: &[String], cancellation: &Cancellation) -> Result<Schema> {
        let names = tables
            .iter()
            .map(|name| self.definitions.select(name))
            .collect::<Result<Vec<_>>>()?;
        let mut model = self.definitions.schema(cancellation)?;
        if let Some((formula, dialect)) = &self.formula {
            formula.constrain(&mut model.tables[TableId::first()]);
            model.dialect = *dialect;
            model.is_formula = true;
        }
        let mut named = Vec::new();
        if !names.is_empty() && !model.tables.is_empty() {
            for name in &names {
                named.push(
                    model
                        .find_visible_table(name)
                        .map_err(|message| self.vocabulary.error(Setting::Table, message))?,
                );
            }
            let kept = model.with_ancestors(&named);
            model = model.restricted(&kept);
            named = named
                .iter()
                .map(|table| kept.partition_point(|other| other < table).into())
                .collect();
        }
        Ok(Schema {
            reading: Arc::new(self),
            model: Arc::new(model),
            named,
            timeout: None,
        })
    }
}

impl Schema {
    pub(crate) fn read(request: &SchemaRequest) -> Result<Schema> {
        let SchemaRequest {
            vocabulary,
            ref cancellation,
            mut dialect,
            ..
        } = *request;
        let mut formula = None;
        let mut scripts = Vec::new();
        match &request.input {
            SchemaInput::Paths(paths) => {
                for path in paths {
                    scripts.extend(source::open(path, cancellation)?);
                }
            }
            SchemaInput::Target(path) => scripts = source::open_target(path, cancellation)?,
            SchemaInput::Sql(text) => scripts.push(Script::new("<sql>", text)),
            SchemaInput::Scripts(opened) => scripts.clone_from(opened),
            SchemaInput::Formula(text) => {
                let parsed = ParsedFormula::parse(&vocabulary.origin(Setting::Formula, text))?;
                scripts.push(Script::new(
                    vocabulary.name(Setting::Formula),
                    &parsed.table_definition(),
                ));
                formula = Some((
                    parsed,
                    dialect.replace(Dialect::Postgres).unwrap_or_default(),
                ));
            }
        }
        let of_server = scripts
            .iter()
            .find(|script| script.visibility.is_some())
            .and_then(|script| script.dialect);
        if let Some((given, actual)) = dialect
            .zip(of_server)
            .filter(|(given, actual)| given != actual)
        {
            return Err(vocabulary.error(
                Setting::Dialect,
                format!("the server is {}, not {}", actual.title(), given.title()),
            ));
        }
        let dialect = dialect.or(of_server).or(request
            .likely_dialect
            .filter(|&likely| could_be(&scripts, likely)));
        let mut definitions = Definitions::read(&scripts, dialect, vocabulary, cancellation)?;
        for text in &request.dependencies {
            definitions.add_dependency(&vocabulary.origin(Setting::Dependency, text))?;
        }
        for text in &request.selections {
            definitions.add_selection(&vocabulary.origin(Setting::Selection, text))?;
        }
        let names: Vec<_> = scripts.iter().map(|script| script.name.clone()).collect();
        let database = match &request.input {
            SchemaInput::Paths(paths) => paths
                .iter()
                .rfind(|path| is_url(path) || is_database(path))
                .cloned(),
            _ => None,
        };

        let schema = Reading {
            definitions,
            formula,
            vocabulary,
            scripts: scripts.into(),
            database,
        }
        .into_schema(&request.tables, cancellation)?;
        if schema.model.tables.is_empty() && !request.may_be_empty {
            return Err(Error::new(format!(
                "{}: no table is defined",
                some_of(&names, 3)
            )));
        }
        Ok(schema)
    }

    /// Reads DDL, with its `-- fd:` comments and selections, and detects its dialect.
    pub fn parse(sql: &str) -> Result<Schema> {
        Schema::read(&SchemaInput::Sql(sql.to_owned()).into())
    }

    /// Reads DDL in a given dialect.
    pub fn parse_as(sql: &str, dialect: Dialect) -> Result<Schema> {
        Schema::read(&SchemaRequest {
            dialect: Some(dialect),
            ..SchemaInput::Sql(sql.to_owned()).into()
        })
    }

    /// Reads a DDL file, the schema of a SQLite database, a folder of migrations, or the catalog at a `postgres://` or
    /// `mysql://` URL.
    pub fn open(path: impl AsRef<Path>) -> Result<Schema> {
        Schema::read(&SchemaInput::Paths(vec![without_sqlite_scheme(path.as_ref())]).into())
    }

    /// The same schema with only these tables and the ones they refer to.
    ///
    /// A view on one table stands for that table, and its WHERE then holds of every row.
    pub fn only(&self, tables: &[&str]) -> Result<Schema> {
        if tables.is_empty() {
            return Err(Error::new("no table is named"));
        }
        let names: Vec<String> = tables.iter().map(|&name| name.to_owned()).collect();
        let narrowed =
            Reading::clone(&self.reading).into_schema(&names, &Cancellation::default())?;
        // What an earlier call left out stays out.
        for table in &narrowed.model.tables {
            self.model
                .find_table(&table.name)
                .map_err(|message| self.vocabulary().error(Setting::Table, message))?;
        }
        Ok(Schema {
            timeout: self.timeout,
            ..narrowed
        })
    }

    /// What the command line would warn of: constraints that are not modelled, triggers, unknown types and guesses.
    pub fn warnings(&self) -> Vec<String> {
        let general = self
            .model
            .warnings
            .iter()
            .map(|(_, warning)| warning.clone());
        let guess = self.guess_note().filter(|_| {
            self.model
                .guess
                .as_ref()
                .is_some_and(|guess| guess.changes_rules)
        });
        guess
            .into_iter()
            .chain(general)
            .chain(self.model.unmodelled.iter().map(ToString::to_string))
            .collect()
    }

    /// Names the dialect, where it is only a guess.
    pub(crate) fn guess_note(&self) -> Option<String> {
        let rivals = joined(
            self.model
                .guess
                .as_ref()?
                .rivals
                .iter()
                .map(|rival| rival.title()),
            " or ",
        );
        let setting = self.vocabulary().name(Setting::Dialect);
        Some(format!(
            "the schema is read as {}, but could also be {rivals}, where the answer may differ; {setting} says which",
            self.model.dialect.title()
        ))
    }

    /// The same text as each of the other databases that would take it reads it.
    pub(super) fn rivals(&self, cancellation: &Cancellation) -> impl Iterator<Item = Schema> {
        let named: Vec<String> = self
            .named
            .iter()
            .map(|&table| self.model.tables[table].name.clone())
            .collect();
        let read = move |definitions| {
            Reading {
                definitions,
                ..Reading::clone(&self.reading)
            }
            .into_schema(&named, cancellation)
            .ok()
        };
        self.definitions().rivals().filter_map(read)
    }

    /// With further selections. Each origin's text is `table: condition`.
    pub(super) fn with_selections(
        &self,
        selections: &[Origin],
        cancellation: &Cancellation,
    ) -> Result<Schema> {
        let mut reading = Reading::clone(&self.reading);
        for origin in selections {
            reading.definitions.add_selection(origin)?;
        }
        let named: Vec<String> = self
            .named
            .iter()
            .map(|&table| self.model.tables[table].name.clone())
            .collect();
        reading.into_schema(&named, cancellation)
    }

    /// The same schema, on which each call ends after so long. A call that runs out of time gives an error that
    /// [is undecided](Error::is_undecided), or a report that says what is left open. The time of a listing runs from
    /// when it is set up.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let schema = fdenum::Schema::parse("CREATE TABLE t (a INT PRIMARY KEY)")?.with_timeout(Duration::from_secs(30));
    /// assert!(schema.lint()?.findings.is_empty());
    /// # Ok::<(), fdenum::Error>(())
    /// ```
    #[must_use]
    pub fn with_timeout(&self, timeout: Duration) -> Schema {
        Schema {
            timeout: Some(timeout),
            ..self.clone()
        }
    }

    /// Starts the time of a call.
    pub(super) fn timed(&self, cancellation: &Cancellation) -> Cancellation {
        self.timeout.map_or_else(
            || cancellation.clone(),
            |timeout| cancellation.within(timeout),
        )
    }

    pub(super) fn with_model(&self, model: model::Schema) -> Schema {
        Schema {
            model: Arc::new(model),
            ..self.clone()
        }
    }

    pub(super) fn definitions(&self) -> &Definitions {
        &self.reading.definitions
    }

    pub(super) fn scripts_with_rows(&self) -> impl Iterator<Item = &Script> {
        self.reading
            .scripts
            .iter()
            .filter(|script| script.may_have_rows())
    }

    pub(crate) fn source_line(&self, origin: &Origin) -> Option<&str> {
        let script = self
            .reading
            .scripts
            .iter()
            .find(|script| script.name == origin.file)?;
        let mut lines = script.text.lines().zip(1..);
        // Where rows were left out, one line of the text stands for the last of them.
        lines
            .find(|(_, number)| script.line_in_file(*number) >= origin.line)
            .map(|(line, _)| line)
            .filter(|_| origin.line.is_some())
    }

    pub(super) fn database(&self) -> Option<&Path> {
        self.reading.database.as_deref()
    }

    pub(super) fn vocabulary(&self) -> Vocabulary {
        self.reading.vocabulary
    }
}

impl fmt::Debug for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Schema").field(&self.model).finish()
    }
}

/// What the command line needs to word its reports.
impl Schema {
    pub(crate) fn dialect(&self) -> Dialect {
        self.model.dialect
    }

    pub(crate) fn tables(&self) -> &ByTable<Table> {
        &self.model.tables
    }

    /// The files, databases or settings that it was read from.
    pub(crate) fn sources(&self) -> impl Iterator<Item = &str> {
        self.reading.scripts.iter().map(|script| &*script.name)
    }

    /// Whether some of its tables were asked for by name.
    pub(crate) fn has_named_tables(&self) -> bool {
        !self.named.is_empty()
    }

    pub(crate) fn unmodelled(&self) -> &[Unmodelled] {
        &self.model.unmodelled
    }

    pub(crate) fn has_cycle(&self) -> bool {
        self.model.has_cycle()
    }

    /// Whether some constraint would mean something else in another database that takes the text.
    pub(crate) fn rules_rest_on_guess(&self) -> bool {
        self.model
            .guess
            .as_ref()
            .is_some_and(|guess| guess.changes_rules)
    }
}
