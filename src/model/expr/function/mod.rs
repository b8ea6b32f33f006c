//! Scalar functions. Their arguments have the types that they expect, since the dialect's rules have been applied.

mod collection;
mod json;
mod json_source;
mod number;
mod sqlite;
mod text;
mod time;

use std::borrow::Cow;

pub use collection::CollectionFunction;
pub use json::JsonFunction;
pub use number::{BitOperator, NumberFunction};
pub use text::{Ends, TextFunction};
pub use time::{Field, OUT_OF_YEARS, TimeFunction};

use super::Halt;
use crate::model::value::{Collation, Value};

type Arguments<'a> = [Cow<'a, Value>];

const WRONG_TYPE: Halt = Halt::Failed("a function was given a value of another type than it takes");

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Function {
    /// A function of SQLite by name, or an expression in which `#` stands for each argument in turn.
    Sqlite(&'static str),
    /// Evaluated only as far as needed.
    Coalesce,
    /// Whether computing its argument makes the database raise an error. No SQL has it; questions about SQL do.
    Refused,
    Extreme {
        is_greatest: bool,
        skips_null: bool,
        collation: Collation,
    },
    /// The current time. It is replaced by a constant before anything is evaluated.
    Clock,
    /// A value that is not NULL and that fdenum does not compute, from a function that raises no error. It stands
    /// directly inside `Expr::Stored`, which gives its type. The number tells the calls in one statement apart.
    /// Only migrations have it.
    Opaque(usize),
    /// An error, as RAISE gives it. Only migrations have it.
    Raise,
    Number(NumberFunction),
    Text(TextFunction),
    Time(TimeFunction),
    Json(JsonFunction),
    Collection(CollectionFunction),
}

impl Function {
    pub const LENGTH: Function = Function::Text(TextFunction::Length);

    /// The call in SQLite's SQL, if SQLite has something like the function.
    pub(super) fn sqlite_call(self, arguments: &[String]) -> Option<String> {
        let template = match self {
            Function::Sqlite(template) => template,
            Function::Coalesce => "coalesce",
            Function::Extreme {
                is_greatest,
                skips_null,
                collation,
            } => {
                let or_another = |own: &String| match skips_null {
                    true => format!("coalesce({own}, {})", arguments.join(", ")),
                    false => own.clone(),
                };
                let parts: Vec<String> = arguments.iter().map(or_another).collect();
                let name = if is_greatest { "max" } else { "min" };
                return (parts.len() > 1).then(|| {
                    format!(
                        "{name}({} COLLATE {})",
                        parts.join(", "),
                        collation.sqlite_name()
                    )
                });
            }
            Function::Text(TextFunction::Concat) => {
                return Some(format!("('' || {})", arguments.join(" || ")));
            }
            Function::Clock
            | Function::Refused
            | Function::Opaque(_)
            | Function::Raise
            | Function::Collection(_) => return None,
            Function::Number(function) => function.sqlite_template()?,
            Function::Text(function) => function.sqlite_template()?,
            Function::Time(function) => function.sqlite_template()?,
            Function::Json(function) => function.sqlite_template()?,
        };
        Some(sqlite::filled(template, arguments))
    }

    /// Whether SQLite accepts a call of its function with this many arguments.
    pub fn is_in_sqlite(name: &str, count: usize) -> bool {
        sqlite::takes(name, count)
    }

    pub fn reads_json(self) -> bool {
        match self {
            Function::Sqlite(name) => name.contains("json") || name.contains("->"),
            other => matches!(other, Function::Json(_)),
        }
    }

    pub fn measures_text(self) -> bool {
        matches!(
            self,
            Function::Text(TextFunction::Length | TextFunction::Bytes(_))
        )
    }

    pub fn changes_case(self) -> bool {
        matches!(
            self,
            Function::Text(TextFunction::Lower(_) | TextFunction::Upper(_))
                | Function::Sqlite("lower" | "upper")
        )
    }

    /// Whether some arguments make the database raise an error.
    pub(super) fn can_fail(self) -> bool {
        match self {
            Function::Sqlite(_) => self.reads_json(),
            Function::Coalesce
            | Function::Refused
            | Function::Extreme { .. }
            | Function::Clock
            | Function::Opaque(_) => false,
            Function::Text(function) => function.can_fail(),
            Function::Raise
            | Function::Number(_)
            | Function::Time(_)
            | Function::Json(_)
            | Function::Collection(_) => true,
        }
    }

    pub(super) fn apply(self, arguments: &Arguments) -> Result<Value, Halt> {
        let has_null = arguments.iter().any(|argument| argument.is_null());
        match self {
            Function::Sqlite(template) => sqlite::ask(template, arguments),
            Function::Clock => Err(Halt::Failed("it depends on the current time")),
            Function::Opaque(_) => Err(Halt::Failed("the value of a function is not computed")),
            Function::Raise => Err(Halt::Fault),
            Function::Coalesce => Ok(arguments
                .iter()
                .find(|value| !value.is_null())
                .cloned()
                .unwrap_or_default()
                .into_owned()),
            Function::Extreme {
                is_greatest,
                skips_null,
                collation,
            } if skips_null || !has_null => {
                let mut best = &Value::Null;
                for value in arguments.iter().filter(|value| !value.is_null()) {
                    let order = value.compare(best, collation);
                    if best.is_null()
                        || if is_greatest {
                            order.is_gt()
                        } else {
                            order.is_lt()
                        }
                    {
                        best = value;
                    }
                }
                Ok(best.clone())
            }
            Function::Collection(function) if !has_null || function.takes_null() => {
                function.apply(arguments)
            }
            Function::Text(function) if !has_null || function.takes_null() => {
                function.apply(arguments)
            }
            Function::Number(function) if !has_null => function.apply(arguments),
            Function::Time(function) if !has_null => function.apply(arguments),
            Function::Json(function) if !has_null => function.apply(arguments),
            _ => Ok(Value::Null),
        }
    }
}

fn integer_at(arguments: &Arguments, index: usize) -> Result<i64, Halt> {
    let integer = arguments
        .get(index)
        .and_then(|argument| argument.as_integer())
        .ok_or(WRONG_TYPE)?;
    Ok(integer.clamp(i32::MIN.into(), i32::MAX.into()) as i64)
}
