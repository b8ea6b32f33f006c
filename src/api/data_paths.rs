//! Tells which of a command's paths are the schema, and which are data.

use std::path::{Path, PathBuf};

use crate::base::cancellation::Cancellation;
use crate::base::error::{Error, Result};
use crate::data::looks_like_data;
use crate::db::{is_database, is_url, url_dialect};
use crate::model::schema::Dialect;
use crate::source::dump;

/// Paths by what they are for. A database, a dump or a URL can be in both lists.
pub struct SortedPaths {
    pub schema: Vec<PathBuf>,
    pub data: Vec<PathBuf>,
}

pub(super) fn is_dump(path: &Path, cancellation: &Cancellation) -> Result<bool> {
    Ok(!looks_like_data(path) && !is_url(path) && dump::has_rows(path, cancellation)?)
}

/// That of a server by its URL, and otherwise SQLite's.
pub fn dialect_of_database(path: &Path) -> Option<Dialect> {
    if is_url(path) {
        url_dialect(path.to_str()?)
    } else {
        Some(Dialect::Sqlite)
    }
}

impl SortedPaths {
    /// The dialect that the data is in, if it shows one.
    pub fn dialect_of_data(&self) -> Option<Dialect> {
        let shown = |path: &PathBuf| {
            if is_url(path) {
                dialect_of_database(path)
            } else {
                dump::dialect_of(path)
            }
        };
        self.data
            .iter()
            .filter(|path| is_url(path) || path.is_file() && !looks_like_data(path))
            .find_map(shown)
    }
}

/// Tells where the schema's paths end and those of the data begin.
pub fn sort_paths(paths: &[PathBuf], cancellation: &Cancellation) -> Result<SortedPaths> {
    let first_data = paths
        .iter()
        .rposition(|path| !looks_like_data(path) && !is_url(path))
        .map_or(0, |last| last + 1);
    let is_live = |path: &PathBuf| is_database(path) || is_url(path);
    let may_be_data = |last: &PathBuf| {
        !last.is_dir()
            && last
                .extension()
                .is_none_or(|extension| !extension.eq_ignore_ascii_case("sql"))
    };
    let cut = match paths {
        [first, ..] if !first.exists() && first.as_os_str() != "-" && !is_url(first) => {
            return Err(Error::file(first, "no such file"));
        }
        [first, ..] if first_data == 0 && !first.is_dir() && !is_live(first) => {
            return Err(Error::file(
                first,
                "this is not a schema; name the schema first, then the data",
            ));
        }
        [_, _, ..] if first_data < paths.len() => first_data.max(1),
        [_, .., last] if may_be_data(last) || is_dump(last, cancellation)? => paths.len() - 1,
        _ => {
            let mut data: Vec<PathBuf> =
                paths.iter().filter(|path| is_live(path)).cloned().collect();
            let has_database = !data.is_empty();
            for path in paths.iter().filter(|_| !has_database) {
                data.extend(is_dump(path, cancellation)?.then(|| path.clone()));
            }
            if data.is_empty() {
                return Err(Error::new(
                    "no data is given; after the schema, name a SQLite database, a URL, a file with a dump of the rows, CSV files or a folder of them",
                ));
            }
            return Ok(SortedPaths {
                schema: paths.to_vec(),
                data,
            });
        }
    };
    Ok(SortedPaths {
        schema: paths[..cut].to_vec(),
        data: paths[cut..].to_vec(),
    })
}
