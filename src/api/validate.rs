//! Whether existing data satisfies a schema.

use std::path::{Path, PathBuf};

use super::open_data::OpenData;
use super::{Constraint, Schema};
use crate::base::cancellation::Cancellation;
use crate::base::error::{Error, Result};
use crate::base::ids::{ByTable, ColumnId, TableId};
use crate::base::secrets::without_passwords;
use crate::db::{Server, without_sqlite_scheme};
use crate::model::schema::{self as model, ConstraintKind, Rule, Table};
use crate::model::value::{Moment, Storage};
use crate::source::tables_without_operators;
use crate::validate;
use crate::validate::{Check, Example, Queries, Unchecked, targets, targets_on_server};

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

impl Data {
    /// Starts the time of a call on the schema.
    pub(super) fn timed(&self, schema: &Schema) -> Data {
        Data {
            cancellation: schema.timed(&self.cancellation),
            ..self.clone()
        }
    }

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

/// With the notes on how the server's columns differ from the schema's.
fn validate_in_server(
    schema: &model::Schema,
    server: &Server,
    database: &model::Schema,
    data: &Data,
    progress: &mut dyn FnMut(u64),
) -> Result<(validate::Report, Vec<String>)> {
    let targets = targets_on_server(schema, database).map_err(|missing| server.error(&missing))?;
    for [namespace, name, closed] in tables_without_operators(server)? {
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
    let report = validate::validate_in_server(&queries, server, data.examples, progress)?;
    let notes = queries.targets.into_iter().flat_map(|target| target.notes);
    Ok((report, notes.collect()))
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
        self.validate_with_progress(&data.timed(self), &mut |_| {})
    }

    pub(crate) fn validate_with_progress(
        &self,
        data: &Data,
        progress: &mut dyn FnMut(u64),
    ) -> Result<ValidationReport> {
        self.validate_open(&mut self.open_data(data)?, data, progress)
    }

    pub(super) fn validate_open(
        &self,
        open: &mut OpenData,
        data: &Data,
        progress: &mut dyn FnMut(u64),
    ) -> Result<ValidationReport> {
        let schema = &self.model.at_time(Moment::now());
        let (report, mut notes) = match &open.server {
            Some((server, database)) => {
                validate_in_server(schema, server, database, data, progress)?
            }
            None => {
                let report = validate::validate(
                    schema,
                    &mut open.rows,
                    data.examples,
                    &data.cancellation,
                    progress,
                )?;
                (report, open.rows.notes.clone())
            }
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
                file: open.rows.tables[table].file().to_owned(),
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
