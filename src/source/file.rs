//! A script from a file or a stream.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::formats::refuse_other_formats;
use crate::base::error::{Error, Result};
use crate::base::limits::SCHEMA_FILE_BYTES;
use crate::base::text::decode;
use crate::sql::Script;

pub fn read_stream(name: &str, stream: impl Read, expected_bytes: usize) -> Result<Script> {
    let fault = |cause: &dyn std::fmt::Display| Error::new(format!("{name}: {cause}"));
    let mut bytes = Vec::new();
    bytes
        .try_reserve_exact(expected_bytes)
        .map_err(|error| fault(&error))?;
    stream
        .take(SCHEMA_FILE_BYTES + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| fault(&error))?;
    if bytes.len() as u64 > SCHEMA_FILE_BYTES {
        return Err(too_large(name));
    }
    refuse_other_formats(name, &bytes)?;
    Ok(Script {
        text: decode(bytes),
        ..Script::new(name, "")
    })
}

pub fn too_large(name: &str) -> Error {
    Error::new(format!(
        "{name}: a schema may hold at most 1 GiB, not counting the rows of a dump that is named by its path"
    ))
}

pub fn sql_file(path: &Path) -> Result<Script> {
    let name = path.display().to_string();
    let file = File::open(path).map_err(|error| Error::file(path, error))?;
    match file.metadata().map_or(0, |metadata| metadata.len()) {
        length if length > SCHEMA_FILE_BYTES => Err(too_large(&name)),
        length => read_stream(&name, file, length as usize),
    }
}
