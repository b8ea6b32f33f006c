//! SQLite database files, which are only ever read.

use std::fs;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use rusqlite::{Connection, OpenFlags};

use crate::base::error::{Error, Result};

pub const DATABASE_HEADER: &[u8; 16] = b"SQLite format 3\0";

pub fn is_database(path: &Path) -> bool {
    let mut header = [0; 16];
    // Reading from a pipe would take the bytes away from whoever reads it next.
    path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut header)).is_ok()
        && header == *DATABASE_HEADER
}

/// Opens a database without changing it or creating anything beside it.
pub fn open_database(path: &Path) -> Result<Connection> {
    let full = fs::canonicalize(path).map_err(|error| Error::file(path, error))?;
    let escaped = |&byte: &u8| {
        if byte.is_ascii_alphanumeric() || byte == b'/' { char::from(byte).into() } else { format!("%{byte:02x}") }
    };
    let location: String = full.as_os_str().as_encoded_bytes().iter().map(escaped).collect();
    let mut header = Vec::new();
    File::open(&full)
        .and_then(|file| file.take(19).read_to_end(&mut header))
        .map_err(|error| Error::file(path, error))?;
    let mut log = full.into_os_string();
    log.push("-wal");
    // A reader of a WAL database would create the log and its index. Without a log, nobody is writing.
    let is_idle_wal = header.get(18) == Some(&2) && !Path::new(&log).exists();
    let uri = format!("file:{location}?{}", if is_idle_wal { "immutable=1" } else { "mode=ro" });
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    Connection::open_with_flags(uri, flags).map_err(|error| Error::file(path, error))
}
