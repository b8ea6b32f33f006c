//! Folders of migrations: which files their tool applies, and in which order.

use std::fs;
use std::path::{Path, PathBuf};

use super::file::sql_file;
use super::formats::{advice_for_program, refuse_other_formats};
use crate::base::error::{Error, Result};
use crate::base::text::{decode, natural_order, some_of};
use crate::model::schema::Dialect;
use crate::sql::Script;

/// What a tool makes of a folder.
struct AppliedOrder {
    tool: &'static str,
    applied: Vec<PathBuf>,
    dialect: Option<Dialect>,
}

pub fn read_folder(folder: &Path) -> Result<Vec<Script>> {
    if folder.join("toc.dat").is_file() {
        refuse_other_formats(&folder.display().to_string(), b"PGDMP")?;
    }
    let mut files = Vec::new();
    collect_files(folder, 4, &mut files)?;
    files.sort();
    let program = files.iter().find_map(|file| advice_for_program(file));
    files.retain(|file| is_sql(file) && !is_down_migration(file));
    if files.is_empty() {
        let advice = program.map_or(String::new(), |advice| format!("; it has {advice}"));
        return Err(Error::file(
            folder,
            format!("this folder has no .sql files{advice}"),
        ));
    }
    let by_layout = || {
        sqitch(folder)
            .or_else(|| prisma(folder, &files))
            .or_else(|| diesel(folder, &files))
            .or_else(|| flyway(&files))
    };
    let AppliedOrder {
        tool,
        applied,
        dialect,
    } = drizzle(folder)?
        .or_else(by_layout)
        .unwrap_or_else(|| by_number(folder, &files));
    let mut scripts = applied
        .iter()
        .map(|file| {
            Ok(Script {
                dialect,
                ..sql_file(file)?
            })
        })
        .collect::<Result<Vec<_>>>()?;
    let is_stray = |file: &&PathBuf| {
        !applied.contains(file)
            && !["revert", "verify"]
                .iter()
                .any(|part| file.starts_with(folder.join(part)))
    };
    let strays: Vec<_> = files
        .iter()
        .filter(is_stray)
        .map(|file| file.strip_prefix(folder).unwrap_or(file).display())
        .collect();
    if let Some(first) = scripts.first_mut().filter(|_| !strays.is_empty()) {
        first.notes.push(format!(
            "{}: {tool} does not apply {}, so neither does fdenum",
            folder.display(),
            some_of(&strays, 4)
        ));
    }
    Ok(scripts)
}

fn is_sql(file: &Path) -> bool {
    file.extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("sql"))
}

fn collect_files(folder: &Path, depth: usize, files: &mut Vec<PathBuf>) -> Result<()> {
    for entry in fs::read_dir(folder).map_err(|error| Error::file(folder, error))? {
        let path = entry.map_err(|error| Error::file(folder, error))?.path();
        if path
            .file_name()
            .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."))
        {
            continue;
        }
        if path.is_dir() {
            let deeper = depth
                .checked_sub(1)
                .ok_or_else(|| Error::file(&path, "migrations are nested too deep"))?;
            collect_files(&path, deeper, files)?;
        } else {
            files.push(path);
        }
    }
    Ok(())
}

fn file_name(path: &Path) -> String {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}

fn is_down_migration(file: &Path) -> bool {
    let stem = file
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy()
        .to_lowercase();
    let has_up_twin = |stem: &str| file.with_file_name(format!("{stem}up.sql")).exists();
    matches!(stem.rsplit('.').next(), Some("down" | "rollback" | "undo"))
        || stem.strip_suffix("down").is_some_and(has_up_twin)
        || flyway_version(file, 'U').is_some()
}

fn dialect_named(name: &str) -> Option<Dialect> {
    match name {
        "sqlite" | "turso" => Some(Dialect::Sqlite),
        "pg" | "postgres" | "postgresql" => Some(Dialect::Postgres),
        "mysql" => Some(Dialect::Mysql),
        _ => None,
    }
}

/// The entries of `meta/_journal.json`, in their order.
fn drizzle(folder: &Path) -> Result<Option<AppliedOrder>> {
    let path = folder.join("meta").join("_journal.json");
    let Ok(bytes) = fs::read(&path) else {
        return Ok(None);
    };
    let journal: serde_json::Value =
        serde_json::from_str(&decode(bytes)).map_err(|error| Error::file(&path, error))?;
    let file = |entry: &serde_json::Value| {
        Some(folder.join(
            format!("{}.sql", entry["tag"].as_str().filter(|tag| !tag.contains(['/', '\\']))?),
        ))
    };
    let applied = journal["entries"]
        .as_array()
        .and_then(|entries| entries.iter().map(file).collect());
    let applied = applied.ok_or_else(|| {
        Error::file(
            &path,
            "expected `entries`, each with the `tag` of a file in the folder",
        )
    })?;
    Ok(Some(AppliedOrder {
        tool: "Drizzle",
        applied,
        dialect: journal["dialect"].as_str().and_then(dialect_named),
    }))
}

/// The changes that `sqitch.plan` lists. One that is reworked has its earlier script under the next tag's name.
fn sqitch(folder: &Path) -> Option<AppliedOrder> {
    let plan = fs::read_to_string(folder.join("sqitch.plan")).ok()?;
    let entries: Vec<&str> = plan
        .lines()
        .filter_map(|line| line.split_whitespace().next())
        .filter(|entry| !entry.starts_with(['%', '#']))
        .collect();
    let mut applied = Vec::new();
    for (index, change) in entries
        .iter()
        .enumerate()
        .filter(|(_, entry)| !entry.starts_with('@') && !entry.contains(".."))
    {
        let script = |tag: &str| {
            folder
                .join("deploy")
                .join(format!("{}{tag}.sql", change.trim_start_matches('/')))
        };
        let later = &entries[index + 1..];
        let mut earlier = later
            .iter()
            .filter(|entry| entry.starts_with('@') && later.contains(change))
            .map(|tag| script(tag));
        applied.push(
            earlier
                .find(|file| file.exists())
                .unwrap_or_else(|| script("")),
        );
    }
    Some(AppliedOrder {
        tool: "Sqitch",
        applied,
        dialect: None,
    })
}

/// The files of this name in the folders directly inside, if there are any.
fn one_in_each(folder: &Path, files: &[PathBuf], name: &str) -> Option<Vec<PathBuf>> {
    let is_one = |file: &&PathBuf| {
        file_name(file) == name && file.parent().and_then(Path::parent) == Some(folder)
    };
    Some(files.iter().filter(is_one).cloned().collect::<Vec<_>>()).filter(|found| !found.is_empty())
}

/// Its folders go by their names, letter by letter.
fn prisma(folder: &Path, files: &[PathBuf]) -> Option<AppliedOrder> {
    let lock = fs::read_to_string(folder.join("migration_lock.toml")).unwrap_or_default();
    let dialect = lock
        .lines()
        .find(|line| line.starts_with("provider"))
        .and_then(|line| dialect_named(line.split('"').nth(1)?));
    Some(AppliedOrder {
        tool: "Prisma",
        applied: one_in_each(folder, files, "migration.sql")?,
        dialect,
    })
}

/// A version is a folder's name up to its first `_`, without dashes. Versions go letter by letter.
fn diesel(folder: &Path, files: &[PathBuf]) -> Option<AppliedOrder> {
    let mut applied = one_in_each(folder, files, "up.sql")?;
    let version = |file: &PathBuf| {
        file_name(file.parent().unwrap_or(folder))
            .split('_')
            .next()
            .unwrap_or("")
            .replace('-', "")
    };
    // Folders numbered 1, 2, ... 10 are some other tool's.
    applied
        .iter()
        .all(|file| version(file).len() >= 4)
        .then_some(())?;
    applied.sort_by_key(version);
    Some(AppliedOrder {
        tool: "Diesel",
        applied,
        dialect: None,
    })
}

/// The version in a name such as `V1_2__users.sql`, after this prefix.
fn flyway_version(file: &Path, prefix: char) -> Option<String> {
    let stem = file.file_stem()?.to_str()?.strip_prefix(prefix)?;
    let version = stem
        .split_once("__")
        .map_or(stem, |(version, _)| version)
        .replace('_', ".");
    (version.starts_with(|c: char| c.is_ascii_digit())
        && version.chars().all(|c| c.is_ascii_digit() || c == '.'))
    .then_some(version)
}

/// The latest baseline, the versions after it, and then the repeatable migrations.
fn flyway(files: &[PathBuf]) -> Option<AppliedOrder> {
    let versioned = |prefix: char| {
        let mut found: Vec<(String, &PathBuf)> = files
            .iter()
            .filter_map(|file| Some((flyway_version(file, prefix)?, file)))
            .collect();
        found.sort_by(|(a, _), (b, _)| natural_order(a, b));
        found
    };
    let baseline = versioned('B').pop();
    let mut versions = versioned('V');
    versions.retain(|(version, _)| {
        baseline
            .as_ref()
            .is_none_or(|(start, _)| natural_order(version, start).is_gt())
    });
    let mut applied: Vec<PathBuf> = baseline
        .iter()
        .chain(&versions)
        .map(|(_, file)| (*file).clone())
        .collect();
    (!applied.is_empty()).then_some(())?;
    let mut repeatable: Vec<&PathBuf> = files
        .iter()
        .filter(|file| file_name(file).starts_with("R__"))
        .collect();
    repeatable.sort_by_key(|file| file_name(file));
    applied.extend(repeatable.into_iter().cloned());
    Some(AppliedOrder {
        tool: "Flyway",
        applied,
        dialect: None,
    })
}

/// golang-migrate, goose, dbmate, sqlx, tern and their kin read the numbered files of the folder itself. If there are
/// none, every file is read.
fn by_number(folder: &Path, files: &[PathBuf]) -> AppliedOrder {
    let is_numbered = |file: &&PathBuf| {
        file.parent() == Some(folder) && file_name(file).starts_with(|c: char| c.is_ascii_digit())
    };
    let mut applied: Vec<PathBuf> = files.iter().filter(is_numbered).cloned().collect();
    if 2 * applied.len() <= files.len() {
        applied = files.to_vec();
    }
    let key = |file: &PathBuf| {
        file.strip_prefix(folder)
            .unwrap_or(file)
            .to_string_lossy()
            .replace('_', " ")
    };
    applied.sort_by(|a, b| natural_order(&key(a), &key(b)));
    AppliedOrder {
        tool: "a tool for numbered migrations",
        applied,
        dialect: None,
    }
}
