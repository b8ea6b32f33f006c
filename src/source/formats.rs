//! Files that are given as SQL text and are something else.

use crate::base::error::{Error, Result};
use crate::db::DATABASE_HEADER;

/// `start` is the file's beginning.
pub fn refuse_other_formats(name: &str, start: &[u8]) -> Result<()> {
    let word = if name.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c)) { name } else { "FILE" };
    let restore = format!(
        "this is a pg_dump archive; turn it into SQL with `pg_restore -f dump.sql {word}`, and add --schema-only if the rows are not needed"
    );
    let formats: [(&[u8], &str); 5] = [
        (b"PGDMP", &restore),
        (b"toc.dat\0", &restore),
        (b"\x1f\x8b", "this file is compressed with gzip; unpack it, or pipe a schema in as `-`"),
        (b"PK\x03\x04", "this is a zip archive, not SQL text"),
        (DATABASE_HEADER, "a SQLite database must be named by its path"),
    ];
    match formats.iter().find(|(magic, _)| start.starts_with(magic)) {
        Some((_, advice)) => Err(Error::new(format!("{name}: {advice}"))),
        None => Ok(()),
    }
}
