//! Where schema text comes from: files, standard input, SQLite databases and folders of migrations.

use std::fs;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::base::error::{Error, Result};
use crate::base::limits::SCHEMA_FILE_BYTES;
use crate::base::text::{decode, natural_order};
use crate::db::{DATABASE_HEADER, is_database, open_database};
use crate::model::schema::Dialect;

pub struct Source {
    pub name: Arc<str>,
    /// With `\n` line ends.
    pub text: String,
    /// Set where the source leaves no doubt.
    pub dialect: Option<Dialect>,
}

impl Source {
    pub fn text(name: &str, text: &str) -> Self {
        Source { name: name.into(), text: decode(text.into()), dialect: None }
    }

    /// One source for a file or database, several for a folder.
    pub fn open(path: &Path) -> Result<Vec<Source>> {
        if path.is_dir() {
            return migrations(path);
        }
        Ok(vec![if is_database(path) { database_schema(path)? } else { sql_file(path)? }])
    }

    pub fn stream(name: &str, stream: impl Read, expected_bytes: usize) -> Result<Source> {
        let fault = |cause: &dyn std::fmt::Display| Error::new(format!("{name}: {cause}"));
        let mut bytes = Vec::new();
        bytes.try_reserve_exact(expected_bytes).map_err(|error| fault(&error))?;
        stream.take(SCHEMA_FILE_BYTES + 1).read_to_end(&mut bytes).map_err(|error| fault(&error))?;
        if bytes.len() as u64 > SCHEMA_FILE_BYTES {
            return Err(too_large(name));
        }
        let formats: [(&[u8], &str); 4] = [
            (b"PGDMP", "this is a pg_dump archive; turn it into SQL with `pg_restore --schema-only -f -`"),
            (b"\x1f\x8b", "this file is compressed with gzip; unpack it, or pipe it in as `-`"),
            (b"PK\x03\x04", "this is a zip archive, not SQL text"),
            (DATABASE_HEADER, "a SQLite database must be named by its path"),
        ];
        match formats.iter().find(|(magic, _)| bytes.starts_with(magic)) {
            Some((_, advice)) => Err(fault(advice)),
            None => Ok(Source { name: name.into(), text: decode(bytes), dialect: None }),
        }
    }
}

fn too_large(name: &str) -> Error {
    Error::new(format!("{name}: a schema file may hold at most 1 GiB; dump the schema without its data"))
}

fn sql_file(path: &Path) -> Result<Source> {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|error| Error::file(path, error))?;
    match file.metadata().map_or(0, |metadata| metadata.len()) {
        length if length > SCHEMA_FILE_BYTES => Err(too_large(&name)),
        length => Source::stream(&name, file, length as usize),
    }
}

fn database_schema(path: &Path) -> Result<Source> {
    let database = open_database(path)?;
    let statements = || -> rusqlite::Result<String> {
        let mut query = database.prepare(
            "SELECT sql FROM sqlite_master WHERE sql IS NOT NULL
             AND tbl_name NOT IN (SELECT name FROM pragma_table_list WHERE type = 'shadow') ORDER BY rowid",
        )?;
        let ended = |sql: String| {
            if sql.rsplit('\n').next().is_some_and(|last| last.contains("--")) { sql + "\n;\n" } else { sql + ";\n" }
        };
        query.query_map([], |row| row.get(0).map(ended))?.collect()
    };
    let text = statements().map_err(|error| Error::file(path, error))?;
    Ok(Source { dialect: Some(Dialect::Sqlite), ..Source::text(&path.display().to_string(), &text) })
}

fn migrations(folder: &Path) -> Result<Vec<Source>> {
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
    versioned.into_iter().map(|(_, file)| Ok(Source { dialect, ..sql_file(file)? })).collect()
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
