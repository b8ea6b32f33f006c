//! SQLite's own functions, called one value at a time.

use rusqlite::{Connection, ErrorCode};

use super::Arguments;
use crate::base::sandbox;
use crate::model::expr::Halt;
use crate::model::value::Value;

thread_local! {
    static SQLITE: Option<Connection> = sandbox::open().ok().inspect(|db| db.set_prepared_statement_cache_capacity(256));
}

/// A name is called. In any other template each `#` is the next argument, and each `$` the first.
pub fn filled(template: &str, arguments: &[String]) -> String {
    if template
        .bytes()
        .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
    {
        return format!("{template}({})", arguments.join(", "));
    }
    let mut rest = arguments.iter();
    let mut text = String::new();
    for character in template.chars() {
        match character {
            '#' => text.extend(rest.next().map(String::as_str)),
            '$' => text.extend(arguments.first().map(String::as_str)),
            plain => text.push(plain),
        }
    }
    text
}

fn query(template: &str, count: usize) -> String {
    let marks: Vec<String> = (1..=count).map(|number| format!("?{number}")).collect();
    format!("SELECT {}", filled(template, &marks))
}

pub fn takes(name: &str, count: usize) -> bool {
    SQLITE.with(|db| {
        db.as_ref()
            .is_some_and(|db| db.prepare(&query(name, count)).is_ok())
    })
}

pub fn ask(template: &str, arguments: &Arguments) -> Result<Value, Halt> {
    const FAILED: Halt = Halt::Failed("SQLite ran out of memory or of room for a value");
    SQLITE.with(|db| {
        let mut statement = db
            .as_ref()
            .ok_or(FAILED)?
            .prepare_cached(&query(template, arguments.len()))
            .or(Err(FAILED))?;
        let parameters = rusqlite::params_from_iter(arguments.iter().map(|value| &**value));
        // A plain error is the function's own, such as malformed JSON, and would refuse the row.
        statement
            .query_row(parameters, |row| Ok(row.get_ref(0)?.into()))
            .map_err(|error| match error.sqlite_error_code() {
                Some(ErrorCode::Unknown) => Halt::Fault,
                _ => FAILED,
            })
    })
}
