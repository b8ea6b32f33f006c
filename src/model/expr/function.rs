//! Scalar functions. Most are SQLite's own, called one value at a time.

use std::borrow::Cow;

use rusqlite::Connection;

use super::Halt;
use crate::base::sandbox;
use crate::base::text::hex;
use crate::model::value::Value;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Function {
    /// A function of SQLite by name, or an expression in which `#` stands for each argument in turn.
    Sqlite(&'static str),
    /// Characters of text, bytes of a blob.
    Length,
    Bytes,
    Coalesce,
    /// Case mapping beyond ASCII, which SQLite's lacks.
    Lower,
    Upper,
    Md5,
    /// The number of elements in a PostgreSQL array.
    Cardinality,
}

thread_local! {
    static SQLITE: Option<Connection> = sandbox::open().ok().inspect(|db| db.set_prepared_statement_cache_capacity(256));
}

impl Function {
    /// The call in SQLite's SQL, if SQLite has the function.
    pub(super) fn sqlite_call(self, arguments: &[String]) -> Option<String> {
        let name = match self {
            Function::Sqlite(template) if template.contains('#') => {
                let arguments = arguments.iter().map(String::as_str).chain([""]);
                return Some(
                    template.split('#').zip(arguments).flat_map(|(text, argument)| [text, argument]).collect(),
                );
            }
            Function::Sqlite(name) => name,
            Function::Length => "length",
            Function::Bytes => return Some(format!("length(CAST({} AS BLOB))", arguments.join(""))),
            Function::Coalesce => "coalesce",
            Function::Lower => "lower",
            Function::Upper => "upper",
            Function::Md5 | Function::Cardinality => return None,
        };
        Some(format!("{name}({})", arguments.join(", ")))
    }

    /// Whether SQLite accepts a call with this many arguments.
    pub fn takes(self, count: usize) -> bool {
        match self {
            Function::Sqlite(template) if template.contains('#') => template.matches('#').count() == count,
            Function::Sqlite(_) => {
                SQLITE.with(|db| db.as_ref().is_some_and(|db| db.prepare(&self.query(count)).is_ok()))
            }
            Function::Coalesce => count >= 2,
            _ => count == 1,
        }
    }

    pub fn reads_json(self) -> bool {
        matches!(self, Function::Sqlite(name) if name.contains("json") || name.contains("->"))
    }

    fn query(self, count: usize) -> String {
        format!("SELECT {}", self.sqlite_call(&vec!["?".to_owned(); count]).unwrap_or_default())
    }

    pub(super) fn apply(self, arguments: &[Cow<'_, Value>]) -> Result<Value, Halt> {
        let first = arguments.first().map_or(&Value::Null, |first| first);
        Ok(match (self, first) {
            (Function::Sqlite(_), _) => {
                return SQLITE.with(|db| self.ask(db.as_ref()?, arguments).ok()).ok_or(Halt::Fault);
            }
            (Function::Coalesce, _) => {
                arguments.iter().find(|value| !value.is_null()).cloned().unwrap_or_default().into_owned()
            }
            (_, Value::Null) => Value::Null,
            (Function::Length | Function::Bytes, Value::Blob(bytes)) => Value::Int(bytes.len() as i128),
            (Function::Length, Value::Text(text)) => Value::Int(text.chars().count() as i128),
            (Function::Length | Function::Bytes, value) => Value::Int(value.to_string().len() as i128),
            (Function::Md5, Value::Blob(bytes)) => Value::Text(hex(&md5::compute(bytes).0)),
            (Function::Md5, value) => Value::Text(hex(&md5::compute(value.to_string()).0)),
            (Function::Lower, value) => Value::Text(value.to_string().to_lowercase()),
            (Function::Upper, value) => Value::Text(value.to_string().to_uppercase()),
            (Function::Cardinality, value) => Value::Int(cardinality(&value.to_string())),
        })
    }

    fn ask(self, db: &Connection, arguments: &[Cow<'_, Value>]) -> rusqlite::Result<Value> {
        let parameters = rusqlite::params_from_iter(arguments.iter().map(|value| value.to_sqlite()));
        db.prepare_cached(&self.query(arguments.len()))?.query_row(parameters, |row| Ok(row.get_ref(0)?.into()))
    }
}

fn cardinality(array: &str) -> i128 {
    let mut commas = 0;
    let mut in_quotes = false;
    let mut characters = array.chars();
    while let Some(character) = characters.next() {
        match character {
            '\\' => drop(characters.next()),
            '"' => in_quotes = !in_quotes,
            ',' if !in_quotes => commas += 1,
            _ => {}
        }
    }
    if array.trim_matches(['{', '}', ' ']).is_empty() { 0 } else { commas + 1 }
}
