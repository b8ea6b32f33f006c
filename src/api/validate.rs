//! Whether existing data satisfies a schema.

use std::path::{Path, PathBuf};

use super::data_paths::is_dump;
use super::{Constraint, Schema};
use crate::base::cancellation::Cancellation;
use crate::base::error::{Error, Result};
use crate::base::ids::{ByTable, ColumnId, TableId};
use crate::base::secrets::without_passwords;
use crate::data::dump::Dump;
use crate::db::{Access, Server, is_url, without_sqlite_scheme};
use crate::model::schema::{self as model, ConstraintKind, Dialect, Rule, Table};
use crate::model::value::{Moment, Storage};
use crate::source::dump::{self, Parted};
use crate::source::{server_schema, tables_without_operators};
use crate::sql::{Definitions, Script};
use crate::validate::{Check, Example, Queries, Unchecked, targets, targets_on_server};
use crate::{data, validate};

/// Where existing rows are, and how to read them.
#[derive(Clone)]
#[must_use]
pub struct Data {
    pub(crate) paths: Vec<PathBuf>,
    pub(crate) null: String,
    pub(crate) examples: usize,
    pub(crate) cancellation: Cancellation,
}

/// The answer of [`Schema::validate`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ValidationReport {
    /// The constraints that the data breaks.
    pub violations: Vec<Violation>,
    /// The constraints that are not modelled or that the server cannot be asked about, and that the data may break as well.
    pub unchecked: Vec<Constraint>,
    /// What the reader should know of how the data was read.
    pub notes: Vec<String>,
    pub(crate) rows: ByTable<u64>,
    /// How many constraints of each kind were checked.
    pub(crate) checked: Vec<(ConstraintKind, usize)>,
}

/// A constraint that some rows break.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Violation {
    /// Which constraint.
    pub constraint: Constraint,
    /// What sort of constraint it is.
    pub kind: ConstraintKind,
    /// How many rows have a part in breaking it.
    pub count: u64,
    pub(crate) table: TableId,
    pub(crate) file: PathBuf,
    /// The columns that it mentions.
    pub(crate) columns: Vec<ColumnId>,
    /// One or two rows each.
    pub(crate) examples: Vec<Vec<Example>>,
}

pub struct ConstraintQuery {
    pub constraint: Constraint,
    pub table: TableId,
    pub kind: ConstraintKind,
    pub sql: Result<String, String>,
}

/// A report, with where each table's data was.
struct Outcome {
    report: validate::Report,
    sources: ByTable<PathBuf>,
    notes: Vec<String>,
}

impl Data {
    /// A SQLite database, a dump, a `postgres://` or `mysql://` URL, a CSV or TSV file named after its table, or a folder
    /// of such files.
    pub fn at(path: impl AsRef<Path>) -> Self {
        Data {
            paths: vec![without_sqlite_scheme(path.as_ref())],
            null: String::new(),
            examples: 3,
            cancellation: Cancellation::default(),
        }
    }

    /// A further database, file or folder, for other tables.
    pub fn and(mut self, path: impl AsRef<Path>) -> Self {
        self.paths.push(without_sqlite_scheme(path.as_ref()));
        self
    }

    /// The CSV field that stands for NULL, in place of the empty one.
    pub fn null(mut self, marker: &str) -> Self {
        marker.clone_into(&mut self.null);
        self
    }
}

impl ValidationReport {
    /// Whether no constraint that was checked is broken.
    pub fn is_valid(&self) -> bool {
        self.violations.is_empty()
    }
}

impl Violation {
    /// Where the first few offending rows or pairs of rows are, such as `line 7` or `rowid 12`.
    pub fn places(&self) -> Vec<Vec<String>> {
        self.examples
            .iter()
            .map(|rows| rows.iter().map(|row| row.place.to_string()).collect())
            .collect()
    }
}

impl Schema {
    /// Checks every modelled constraint on data that exists, which is only read.
    ///
    /// ```
    /// use fdenum::{ConstraintKind, Data, Schema};
    ///
    /// let report = Schema::open("schemas/address.sql")?.validate(&Data::at("schemas/address.csv"))?;
    /// let broken = &report.violations[0];
    /// assert_eq!((broken.kind, broken.constraint.text()), (ConstraintKind::Dependency, "fd: city -> state"));
    /// assert_eq!(broken.places(), [["line 2", "line 4"]]);
    /// # Ok::<(), fdenum::Error>(())
    /// ```
    pub fn validate(&self, data: &Data) -> Result<ValidationReport> {
        self.validate_with_progress(data, &mut |_| {})
    }

    pub(crate) fn validate_with_progress(
        &self,
        data: &Data,
        progress: &mut dyn FnMut(u64),
    ) -> Result<ValidationReport> {
        let schema = &self.model.at_time(Moment::now());
        let Outcome {
            report,
            sources,
            mut notes,
        } = match &data.paths[..] {
            [url] if is_url(url) => self.validate_in_server(schema, url, data, progress)?,
            paths if paths.iter().any(|path| is_url(path)) => {
                return Err(Error::new(
                    "a URL must be the only data, since the server does the checking",
                ));
            }
            _ => self.validate_files(schema, data, progress)?,
        };
        let mut violations = Vec::new();
        for validate::ViolationReport {
            table,
            kind,
            origin,
            count,
            columns,
            examples,
        } in report.violations
        {
            let constraint = Constraint::new(&schema.tables[table], &origin);
            violations.push(Violation {
                constraint,
                kind,
                count,
                table,
                file: sources[table].clone(),
                columns,
                examples,
            });
        }
        let mut unchecked: Vec<Constraint> =
            schema.unmodelled.iter().map(Constraint::from).collect();
        for Unchecked {
            table,
            origin,
            reason,
            ..
        } in &report.unchecked
        {
            notes.push(format!("{origin} is not checked: {reason}"));
            unchecked.push(Constraint::new(&schema.tables[*table], origin));
        }
        Ok(ValidationReport {
            violations,
            unchecked,
            notes,
            rows: report.rows,
            checked: self.checked_kinds(&report.unchecked),
        })
    }

    fn validate_files(
        &self,
        schema: &model::Schema,
        data: &Data,
        progress: &mut dyn FnMut(u64),
    ) -> Result<Outcome> {
        let mut dumps = Vec::new();
        let mut notes = Vec::new();
        for path in &data.paths {
            if is_dump(path, &data.cancellation)? {
                let Parted {
                    file,
                    dialect,
                    definitions,
                    runs,
                } = dump::part(path, schema.dialect, &data.cancellation)?;
                notes.extend(
                    definitions
                        .cut_short()
                        .filter(|warning| !self.warnings().contains(warning)),
                );
                // One with only data may still alter tables, to switch their checks off.
                let defines_tables = definitions
                    .text
                    .to_ascii_lowercase()
                    .split("create ")
                    .skip(1)
                    .any(|rest| {
                        rest.split('(')
                            .next()
                            .is_some_and(|head| head.contains("table "))
                    });
                let own = if defines_tables {
                    self.model_of(definitions, dialect, &data.cancellation)?
                } else {
                    model::Schema::default()
                };
                dumps.push(Dump {
                    path: path.clone(),
                    file,
                    dialect,
                    runs,
                    schema: own,
                });
            }
        }
        let mut opened = data::TableData::open(
            schema,
            &data.paths,
            dumps,
            &self.named,
            &data.null,
            self.vocabulary(),
        )?;
        let report = validate::validate(
            schema,
            &mut opened,
            data.examples,
            &data.cancellation,
            progress,
        )?;
        Ok(Outcome {
            report,
            sources: opened
                .tables
                .iter()
                .map(|rows| rows.file().to_owned())
                .collect(),
            notes: [notes, opened.notes].concat(),
        })
    }

    fn validate_in_server(
        &self,
        schema: &model::Schema,
        url: &Path,
        data: &Data,
        progress: &mut dyn FnMut(u64),
    ) -> Result<Outcome> {
        if schema.is_formula {
            return Err(Error::new("a formula is checked on files only"));
        }
        let server = Server::connect(&url.to_string_lossy(), Access::Read, &data.cancellation)?;
        server.demand_all_rows()?;
        let database =
            self.model_of(server_schema(&server)?, server.dialect, &data.cancellation)?;
        let targets =
            targets_on_server(schema, &database).map_err(|missing| server.error(&missing))?;
        for [namespace, name, closed] in tables_without_operators(&server)? {
            let is_it = |held: &Table| held.namespace() == namespace && held.bare_name() == name;
            if schema
                .tables
                .iter()
                .flat_map(|table| database.counterpart(table))
                .any(|id| is_it(&database.tables[id]))
            {
                return Err(server.error(&format!(
                    "table `{name}` cannot be checked: this login lacks USAGE on schema {closed}, which has the operators for its types"
                )));
            }
        }
        let queries = Queries {
            schema,
            dialect: server.dialect,
            targets,
            functions: &database.functions,
        };
        Ok(Outcome {
            report: validate::validate_in_server(&queries, &server, data.examples, progress)?,
            sources: schema
                .tables
                .iter()
                .map(|_| PathBuf::from(&server.name))
                .collect(),
            notes: queries
                .targets
                .into_iter()
                .flat_map(|target| target.notes)
                .collect(),
        })
    }

    /// The tables as the data has them, which need not be as the schema has them.
    pub(super) fn model_of(
        &self,
        script: Script,
        dialect: Dialect,
        cancellation: &Cancellation,
    ) -> Result<model::Schema> {
        Definitions::read(&[script], Some(dialect), self.vocabulary(), cancellation)?
            .schema(cancellation)
    }

    /// For each constraint, the query that counts the rows that break it, or why there is none.
    pub(crate) fn validation_queries(&self) -> Result<Vec<ConstraintQuery>> {
        let schema = &*self.model;
        let queries = Queries {
            schema,
            dialect: schema.dialect,
            targets: targets(schema).map_err(Error::new)?,
            functions: &schema.functions,
        };
        let mut found = Vec::new();
        for Check {
            table,
            kind,
            origin,
            tests,
            ..
        } in schema.tables.keys().flat_map(|table| queries.checks(table))
        {
            let sql = tests.map(|tests| queries.count(table, &tests));
            found.push(ConstraintQuery {
                constraint: Constraint::new(&schema.tables[table], &origin),
                table,
                kind,
                sql,
            });
        }
        Ok(found)
    }

    /// In the order of their names.
    fn checked_kinds(&self, unchecked: &[Unchecked]) -> Vec<(ConstraintKind, usize)> {
        let columns = self.model.tables.iter().flat_map(|table| &table.columns);
        let types = columns
            .filter(|column| matches!(column.ty.storage, Storage::Checked(_)))
            .map(|_| ConstraintKind::Type);
        let mut kinds: Vec<_> = self
            .model
            .tables
            .iter()
            .flat_map(Table::rules)
            .map(Rule::kind)
            .chain(types)
            .collect();
        for Unchecked { kind, .. } in unchecked {
            let position = [*kind, ConstraintKind::Type]
                .iter()
                .find_map(|kind| kinds.iter().position(|own| own == kind));
            position.map(|position| kinds.swap_remove(position));
        }
        kinds.sort_by_key(|kind| kind.name());
        kinds
            .chunk_by(PartialEq::eq)
            .map(|alike| (alike[0], alike.len()))
            .collect()
    }
}

/// Without the passwords of URLs.
impl std::fmt::Debug for Data {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let paths: Vec<String> = self
            .paths
            .iter()
            .map(|path| without_passwords(&path.to_string_lossy()))
            .collect();
        f.debug_struct("Data")
            .field("paths", &paths)
            .field("null", &self.null)
            .finish_non_exhaustive()
    }
}
