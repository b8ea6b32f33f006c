//! A folder of CSV files. None gets its name before all are whole.

use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::{Bulk, RowForm, csv};
use crate::base::error::{Error, Result};
use crate::base::ids::{ByTable, TableId};
use crate::base::text::file_stem;

/// `replace` is `Err` with the name of the setting that would allow files to be replaced. Tables with `None` get none.
pub fn write_csv_files(
    bulk: &mut Bulk,
    folder: &Path,
    shares: &ByTable<Option<Range<u64>>>,
    replace: Result<(), &str>,
) -> Result<()> {
    let schema = &bulk.plan.schema;
    let path =
        |table: TableId| folder.join(format!("{}.csv", file_stem(&schema.tables[table].name)));
    let wanted: Vec<(TableId, Range<u64>, PathBuf)> = shares
        .iter_enumerated()
        .filter_map(|(table, rows)| Some((table, rows.clone()?, path(table))))
        .collect();
    if let (Err(setting), Some((.., taken))) = (
        replace,
        wanted
            .iter()
            .find(|(.., path)| path.symlink_metadata().is_ok()),
    ) {
        return Err(Error::file(
            taken,
            format!("this file exists; {setting} replaces it"),
        ));
    }
    std::fs::create_dir_all(folder).map_err(|error| Error::file(folder, error))?;
    let mut written = Vec::new();
    for (id, rows, path) in wanted {
        let failed = |error| Error::file(&path, error);
        let mut file = crate::output::files::unnamed_file(folder).map_err(failed)?;
        let mut header = Vec::new();
        for column in schema.tables[id].given_columns() {
            header.extend((!header.is_empty()).then_some(b','));
            csv::write_text(
                &schema.tables[id].columns[column].name,
                schema.dialect,
                &mut header,
            );
        }
        header.push(b'\n');
        file.write_all(&header).map_err(failed)?;
        bulk.chunks(id, rows, RowForm::Csv, &mut |text, _| {
            file.write_all(text).map_err(failed)
        })?;
        written.push((file.into_temp_path(), path));
    }
    for (file, path) in written {
        if replace.is_ok() {
            file.persist(&path)
        } else {
            file.persist_noclobber(&path)
        }
        .map_err(|failure| Error::file(&path, failure.error))?;
    }
    Ok(())
}
