//! Folders of migrations, in the order that their tools apply them.

use std::fs;
use std::path::{Path, PathBuf};

use super::file::sql_file;
use crate::base::error::{Error, Result};
use crate::base::text::natural_order;
use crate::model::schema::Dialect;
use crate::sql::Script;

pub fn read_folder(folder: &Path) -> Result<Vec<Script>> {
    let mut files = Vec::new();
    collect_sql_files(folder, 4, &mut files)?;
    files.retain(|file| !is_down_migration(file));
    if files.is_empty() {
        return Err(Error::file(folder, "this folder has no .sql files"));
    }
    let mut versioned: Vec<_> =
        files.iter().map(|file| (version(file.strip_prefix(folder).unwrap_or(file)), file)).collect();
    versioned.sort_by(|(a, first), (b, second)| natural_order(a, b).then(first.cmp(second)));
    let dialect = prisma_provider(folder);
    versioned.into_iter().map(|(_, file)| Ok(Script { dialect, ..sql_file(file)? })).collect()
}

fn collect_sql_files(folder: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<()> {
    for entry in fs::read_dir(folder).map_err(|error| Error::file(folder, error))? {
        let path = entry.map_err(|error| Error::file(folder, error))?.path();
        if path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b".")) {
            continue;
        }
        if path.is_dir() {
            let deeper = depth.checked_sub(1).ok_or_else(|| Error::file(&path, "migrations are nested too deep"))?;
            collect_sql_files(&path, deeper, files)?;
        } else if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("sql")) {
            files.push(path);
        }
    }
    Ok(())
}

/// The version in a Flyway name such as `V1_2__users.sql`, after this prefix.
fn flyway_version(file: &Path, prefix: char) -> Option<&str> {
    let (version, _) = file.file_name()?.to_str()?.strip_prefix(prefix)?.split_once("__")?;
    version.starts_with(|c: char| c.is_ascii_digit()).then_some(version)
}

fn is_down_migration(file: &Path) -> bool {
    let stem = file.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    let has_up_twin = |stem: &str| file.with_file_name(format!("{stem}up.sql")).exists();
    matches!(stem.rsplit('.').next(), Some("down" | "rollback" | "undo"))
        || stem.strip_suffix("down").is_some_and(has_up_twin)
        || flyway_version(file, 'U').is_some()
}

/// A text whose natural order is the order of application.
fn version(file: &Path) -> String {
    let name = file.to_string_lossy();
    match flyway_version(file, 'V') {
        Some(version) => version.replace('_', "."),
        // Flyway runs its repeatable migrations last.
        None if name.starts_with("R__") => format!("~{name}"),
        None => name.replace('_', " "),
    }
}

fn prisma_provider(folder: &Path) -> Option<Dialect> {
    let lock = fs::read_to_string(folder.join("migration_lock.toml")).ok()?;
    let providers = [("\"sqlite\"", Dialect::Sqlite), ("\"postgres", Dialect::Postgres), ("\"mysql\"", Dialect::Mysql)];
    providers.into_iter().find(|(name, _)| lock.contains(name)).map(|(_, dialect)| dialect)
}
