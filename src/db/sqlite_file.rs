//! Opens SQLite database files.

use std::fs;
use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::time::Duration;

use rusqlite::{Connection, OpenFlags, ffi};

use crate::base::error::{Error, Result};

pub const DATABASE_HEADER: &[u8; 16] = b"SQLite format 3\0";

/// How long to wait for another program's lock.
pub const PATIENCE: Duration = Duration::from_secs(5);
/// SQLite looks for a journal only when something is read.
const FIRST_READ: &str = "PRAGMA schema_version";

pub fn is_database(path: &Path) -> bool {
    let mut header = [0; 16];
    // Reading from a pipe would take the bytes away from whoever reads it next.
    path.is_file()
        && File::open(path)
            .and_then(|mut file| file.read_exact(&mut header))
            .is_ok()
        && header == *DATABASE_HEADER
}

/// Opens a database without changing it or creating anything beside it.
pub fn open_database(path: &Path) -> Result<Connection> {
    let full = fs::canonicalize(path).map_err(|error| Error::file(path, error))?;
    let escaped = |&byte: &u8| {
        if byte.is_ascii_alphanumeric() || byte == b'/' {
            char::from(byte).into()
        } else {
            format!("%{byte:02x}")
        }
    };
    let location: String = full
        .as_os_str()
        .as_encoded_bytes()
        .iter()
        .map(escaped)
        .collect();
    let mut header = Vec::new();
    File::open(&full)
        .and_then(|file| file.take(19).read_to_end(&mut header))
        .map_err(|error| Error::file(path, error))?;
    let mut log = full.into_os_string();
    log.push("-wal");
    // A reader of a WAL database would create the log and its index. Without a log, nobody is writing.
    let is_idle_wal = header.get(18) == Some(&2) && !Path::new(&log).exists();
    let uri = format!(
        "file:{location}?{}",
        if is_idle_wal {
            "immutable=1"
        } else {
            "mode=ro"
        }
    );
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY
        | OpenFlags::SQLITE_OPEN_URI
        | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection =
        Connection::open_with_flags(uri, flags).map_err(|error| Error::file(path, error))?;
    if needs_recovery(&connection) {
        return Err(Error::file(
            path,
            "a write to it was cut off, and must be undone before it can be read; any program that opens it for \
             writing does that, as in `sqlite3 FILE .tables`. Do not delete its -journal file, which has the old contents",
        ));
    }
    Ok(connection)
}

/// Whether a killed writer has left a journal, which a reader cannot play back.
fn needs_recovery(reader: &Connection) -> bool {
    // Whoever reads next waits for a lock, and this need not wait as well.
    _ = reader.busy_timeout(Duration::ZERO);
    let failure = reader.execute_batch(FIRST_READ).err();
    _ = reader.busy_timeout(PATIENCE);
    failure
        .as_ref()
        .and_then(rusqlite::Error::sqlite_extended_error_code)
        == Some(ffi::SQLITE_READONLY_ROLLBACK)
}

/// Undoes the write of a program that was killed, as the next writer would. Anything but a database is left alone.
pub fn recover(path: &Path) {
    if is_database(path) && open_database(path).is_err() {
        _ = Connection::open_with_flags(path, OpenFlags::SQLITE_OPEN_READ_WRITE)
            .and_then(|writer| writer.execute_batch(FIRST_READ));
    }
}
