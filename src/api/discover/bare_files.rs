//! Opens CSV files that come without a schema, as tables of texts.

use std::path::{Path, PathBuf};

use crate::api::Data;
use crate::base::error::{Error, Result};
use crate::base::limits;
use crate::base::names::Leniency;
use crate::base::text::suggestion;
use crate::data::{TableData, delimited_files, is_delimited, open_unknown_csv};
use crate::discover::table_of_texts;
use crate::model::schema::{Dialect, Schema};

/// The bytes of a name that PostgreSQL keeps, and the characters that MySQL takes.
const LONGEST_NAMES: (usize, usize) = (63, 64);

pub struct BareFiles {
    pub schema: Schema,
    pub rows: TableData,
}

/// Whether all are CSV files or folders of them.
pub fn are_bare_files(paths: &[PathBuf]) -> bool {
    !paths.is_empty() && paths.iter().all(|path| is_delimited(path))
}

fn check_name(name: &str, earlier: &[String], dialect: Dialect) -> Result<(), String> {
    let is_among = |list: &str| list.split(' ').any(|own| own == name);
    let is_refused = match dialect {
        Dialect::Postgres => {
            name.len() > LONGEST_NAMES.0 || is_among("tableoid xmin xmax cmin cmax ctid")
        }
        Dialect::Mysql => {
            name.chars().count() > LONGEST_NAMES.1
                || name.ends_with(' ')
                || name.contains(|c: char| c > '\u{ffff}')
                || ["db_row_id", "db_trx_id", "db_roll_ptr"].contains(&&*name.to_lowercase())
        }
        Dialect::Sqlite => false,
    };
    if is_refused {
        return Err(format!(
            "the name `{name}` is one that {} does not take",
            dialect.title()
        ));
    }
    if name.contains(char::is_control) {
        return Err(format!(
            "the name `{name}` has a line break or another control character"
        ));
    }
    if earlier.iter().any(|own| Leniency::Case.same(own, name)) {
        return Err(format!("the name `{name}` occurs twice"));
    }
    Ok(())
}

/// PostgreSQL names the index of a key after its table, and no table may then have that name.
fn check_index_names(schema: &Schema) -> Result<()> {
    for table in &schema.tables {
        let of_columns = table
            .columns
            .iter()
            .map(|own| format!("{}_{}_key", table.name, own.name));
        for index in of_columns.chain([format!("{}_pkey", table.name)]) {
            if schema.tables.iter().any(|other| other.name == index) {
                return Err(Error::new(format!(
                    "the name `{index}` is one that PostgreSQL gives to a key of table `{}`; rename the file",
                    table.name
                )));
            }
        }
    }
    Ok(())
}

fn stem(file: &Path) -> String {
    file.file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}

fn files(data: &Data, tables: &[String]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in &data.paths {
        if !is_delimited(path) {
            return Err(Error::file(
                path,
                "without a schema, the data must be CSV or TSV files, or folders of them",
            ));
        }
        files.extend(if path.is_dir() {
            delimited_files(path)?
        } else {
            vec![path.clone()]
        });
    }
    let names: Vec<String> = files.iter().map(|own| stem(own)).collect();
    let mut wanted: Vec<usize> = Vec::new();
    for table in tables {
        let missing = || {
            Error::new(format!(
                "there is no file for table `{table}`{}",
                suggestion(table, names.iter().map(String::as_str))
            ))
        };
        wanted.push(Leniency::Case.find(table, &names).ok_or_else(missing)?);
    }
    let mut positions = 0..;
    files.retain(|_| {
        positions
            .next()
            .is_some_and(|own| tables.is_empty() || wanted.contains(&own))
    });
    Ok(files)
}

impl BareFiles {
    pub fn open(data: &Data, dialect: Dialect, tables: &[String]) -> Result<BareFiles> {
        let mut schema = Schema {
            dialect,
            ..Schema::default()
        };
        let mut rows = TableData {
            tables: Default::default(),
            notes: Vec::new(),
        };
        let mut names = Vec::new();
        for file in files(data, tables)? {
            let name = stem(&file);
            check_name(&name, &names, dialect)
                .map_err(|why| Error::file(&file, format!("as that of a table, {why}")))?;
            if name.to_lowercase().starts_with("sqlite_") {
                return Err(Error::file(
                    &file,
                    "a table whose name starts with `sqlite_` is taken to be SQLite's own",
                ));
            }
            let define = |columns: &[String]| {
                if columns.len() > limits::COLUMNS {
                    return Err(format!(
                        "the header has more than {} columns",
                        limits::COLUMNS
                    ));
                }
                for (position, column) in columns.iter().enumerate() {
                    check_name(column, &columns[..position], dialect)
                        .map_err(|why| format!("in the header, {why}"))?;
                }
                Ok(table_of_texts(&name, columns))
            };
            let (mut table, own) =
                open_unknown_csv(&file, define, dialect, &data.null, &mut rows.notes)?;
            // Without its schema, such a name may stand for one of the catalog's.
            table.is_in_public = dialect == Dialect::Postgres && name.starts_with("pg_");
            schema.tables.push(table);
            rows.tables.push(own);
            names.push(name);
        }
        if dialect == Dialect::Postgres {
            check_index_names(&schema)?;
        }
        Ok(BareFiles { schema, rows })
    }
}
