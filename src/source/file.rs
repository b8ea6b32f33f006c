//! A script from a file or a stream.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::base::error::{Error, Result};
use crate::base::limits::SCHEMA_FILE_BYTES;
use crate::base::text::decode;
use crate::db::DATABASE_HEADER;
use crate::sql::Script;

pub fn read_stream(name: &str, stream: impl Read, expected_bytes: usize) -> Result<Script> {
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
        None => Ok(Script { name: name.into(), text: decode(bytes), dialect: None, notes: Vec::new() }),
    }
}

fn too_large(name: &str) -> Error {
    Error::new(format!("{name}: a schema file may hold at most 1 GiB; dump the schema without its data"))
}

pub fn sql_file(path: &Path) -> Result<Script> {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|error| Error::file(path, error))?;
    match file.metadata().map_or(0, |metadata| metadata.len()) {
        length if length > SCHEMA_FILE_BYTES => Err(too_large(&name)),
        length => read_stream(&name, file, length as usize),
    }
}
