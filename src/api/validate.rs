//! Whether existing data satisfies a schema.

use std::path::{Path, PathBuf};

use super::{Constraint, Schema};
use crate::base::error::{Error, Result};
use crate::base::ids::{ByTable, ColumnId, TableId};
use crate::base::watch::Watch;
use crate::data::looks_like_data;
use crate::db::is_database;
use crate::model::schema::{ConstraintKind, Rule, Table};
use crate::model::value::{Moment, Storage};
use crate::validate::Example;
use crate::{data, validate};

/// Where existing rows are, and how to read them.
#[derive(Clone, Debug)]
#[must_use]
pub struct Data {
    pub(crate) paths: Vec<PathBuf>,
    pub(crate) null: String,
    pub(crate) examples: usize,
    pub(crate) watch: Watch,
}

/// The answer of [`Schema::validate`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ValidationReport {
    /// The constraints that the data breaks.
    pub violations: Vec<Violation>,
    /// The constraints that are not modelled, and that the data may break as well.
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

impl Data {
    /// A SQLite database, a CSV or TSV file named after its table, or a folder of such files.
    pub fn at(path: impl AsRef<Path>) -> Self {
        Data { paths: vec![path.as_ref().to_owned()], null: String::new(), examples: 3, watch: Watch::default() }
    }

    /// A further database, file or folder, for other tables.
    pub fn and(mut self, path: impl AsRef<Path>) -> Self {
        self.paths.push(path.as_ref().to_owned());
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
        self.examples.iter().map(|rows| rows.iter().map(|row| row.place.to_string()).collect()).collect()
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
        let mut opened = data::Data::open(schema, &data.paths, &self.named, &data.null, self.vocabulary())?;
        let report = validate::validate(schema, &mut opened, data.examples, &data.watch, progress)?;
        let mut violations = Vec::new();
        for validate::Violation { table, kind, origin, count, columns, examples } in report.violations {
            let constraint = Constraint::new(&schema.tables[table], &origin);
            let file = opened.tables[table].file().to_owned();
            violations.push(Violation { constraint, kind, count, table, file, columns, examples });
        }
        Ok(ValidationReport {
            violations,
            unchecked: schema.unmodelled.iter().map(Constraint::from).collect(),
            notes: opened.notes,
            rows: report.rows,
            checked: self.checked_kinds(),
        })
    }

    /// In the order of their names.
    fn checked_kinds(&self) -> Vec<(ConstraintKind, usize)> {
        let columns = self.model.tables.iter().flat_map(|table| &table.columns);
        let types =
            columns.filter(|column| matches!(column.ty.storage, Storage::Checked(_))).map(|_| ConstraintKind::Type);
        let mut kinds: Vec<_> = self.model.tables.iter().flat_map(Table::rules).map(Rule::kind).chain(types).collect();
        kinds.sort_by_key(|kind| kind.name());
        kinds.chunk_by(PartialEq::eq).map(|alike| (alike[0], alike.len())).collect()
    }
}

/// Paths by what they are for. A database can be in both lists.
pub struct SortedPaths {
    pub schema: Vec<PathBuf>,
    pub data: Vec<PathBuf>,
}

/// Tells where the schema's paths end and those of the data begin.
pub fn sort_paths(paths: &[PathBuf]) -> Result<SortedPaths> {
    let first_data = paths.iter().rposition(|path| !looks_like_data(path)).map_or(0, |last| last + 1);
    let databases: Vec<PathBuf> = paths.iter().filter(|path| is_database(path)).cloned().collect();
    let may_be_data = |last: &PathBuf| {
        !last.is_dir() && last.extension().is_none_or(|extension| !extension.eq_ignore_ascii_case("sql"))
    };
    let cut = match paths {
        [first, ..] if !first.exists() && first.as_os_str() != "-" => return Err(Error::file(first, "no such file")),
        [first, ..] if first_data == 0 && !first.is_dir() && !is_database(first) => {
            return Err(Error::file(first, "this is not a schema; name the schema first, then the data"));
        }
        [_, _, ..] if first_data < paths.len() => first_data.max(1),
        [_, .., last] if may_be_data(last) => paths.len() - 1,
        _ if !databases.is_empty() => return Ok(SortedPaths { schema: paths.to_vec(), data: databases }),
        _ => {
            return Err(Error::new(
                "no data is given; after the schema, name a SQLite database, CSV files or a folder of them",
            ));
        }
    };
    Ok(SortedPaths { schema: paths[..cut].to_vec(), data: paths[cut..].to_vec() })
}
