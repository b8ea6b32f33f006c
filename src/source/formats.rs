//! Files that are given as SQL text and are something else.

use std::path::Path;

use crate::base::error::{Error, Result};
use crate::db::DATABASE_HEADER;

const OR_DATABASE: &str = "name the migrated database by its URL or its SQLite file";

/// Where frameworks keep a schema, by the file's extension: what it is, and how to get SQL from it.
const PROGRAMS: [(&[&str], &str, &str); 4] = [
    (
        &["py"],
        "Python",
        "the output of Django's `manage.py sqlmigrate` or of `alembic upgrade head --sql`",
    ),
    (
        &["rb"],
        "Ruby",
        "db/structure.sql, which `SCHEMA_FORMAT=sql rails db:schema:dump` writes",
    ),
    (
        &["prisma"],
        "Prisma's schema language",
        "the folder prisma/migrations",
    ),
    (
        &["js", "mjs", "cjs", "ts", "php", "exs"],
        "program code",
        "a dump of its schema or a folder of SQL migrations",
    ),
];

/// What to do about a file that defines tables in another language than SQL.
pub fn advice_for_program(file: &Path) -> Option<String> {
    let extension = file.extension()?.to_str()?;
    let (_, language, sql) = PROGRAMS
        .iter()
        .find(|(extensions, ..)| extensions.contains(&extension))?;
    Some(format!(
        "{language}, and fdenum reads SQL; {OR_DATABASE}, or give {sql}"
    ))
}

/// Whether the first line that is no comment is `NAME=value`. No SQL statement starts like that.
fn is_environment_file(start: &[u8]) -> bool {
    let start = String::from_utf8_lossy(&start[..start.len().min(4096)]);
    let mut lines = start.trim_start_matches('\u{feff}').lines().map(str::trim);
    let first = lines
        .find(|line| !line.is_empty() && !line.starts_with('#'))
        .unwrap_or("");
    let Some((name, _)) = first.trim_start_matches("export ").split_once('=') else {
        return false;
    };
    let name = name.trim_end();
    name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "_.".contains(c))
}

/// `start` is the file's beginning.
pub fn refuse_other_formats(name: &str, start: &[u8]) -> Result<()> {
    if let Some(advice) = advice_for_program(Path::new(name)) {
        return Err(Error::new(format!("{name}: this is {advice}")));
    }
    // Its lines are not quoted, since any of them may be a secret.
    if is_environment_file(start) {
        return Err(Error::new(format!(
            "{name}: this file holds settings, not SQL; give the database's URL itself, as in \"$DATABASE_URL\""
        )));
    }
    let word = if name
        .chars()
        .all(|c| c.is_alphanumeric() || "/._-".contains(c))
    {
        name
    } else {
        "FILE"
    };
    let restore = format!(
        "this is a pg_dump archive; turn it into SQL with `pg_restore -f dump.sql {word}`, and add --schema-only if the rows are not needed"
    );
    let formats: [(&[u8], &str); 5] = [
        (b"PGDMP", &restore),
        (b"toc.dat\0", &restore),
        (
            b"\x1f\x8b",
            "this file is compressed with gzip; unpack it, or pipe a schema in as `-`",
        ),
        (b"PK\x03\x04", "this is a zip archive, not SQL text"),
        (
            DATABASE_HEADER,
            "a SQLite database must be named by its path",
        ),
    ];
    match formats.iter().find(|(magic, _)| start.starts_with(magic)) {
        Some((_, advice)) => Err(Error::new(format!("{name}: {advice}"))),
        None => Ok(()),
    }
}
