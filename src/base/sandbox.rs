//! In-memory SQLite connections on which users' SQL cannot reach a file or use unbounded memory.

use rusqlite::Connection;
use rusqlite::limits::Limit;

const LONGEST_VALUE: i32 = 16 << 20;

pub fn open() -> rusqlite::Result<Connection> {
    let connection = Connection::open_in_memory()?;
    // VACUUM INTO attaches its target, so this closes both ways to a file.
    connection.set_limit(Limit::SQLITE_LIMIT_ATTACHED, 0)?;
    connection.set_limit(Limit::SQLITE_LIMIT_LENGTH, LONGEST_VALUE)?;
    connection.execute_batch("PRAGMA temp_store = MEMORY; PRAGMA foreign_keys = OFF")?;
    Ok(connection)
}
