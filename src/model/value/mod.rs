//! SQL values, their types, and how they compare.

mod affinity;
mod array;
mod calendar;
mod charset;
mod collation;
mod convert;
mod convert_time;
mod decimal;
mod icu;
mod input;
mod interval;
mod json;
mod network;
mod order;
mod range;
mod types;
mod weights;

use std::borrow::Cow;
use std::fmt;

use rusqlite::types::{Assign, ToSql, ValueRef};

pub use affinity::Affinity;
pub use array::Array;
pub use calendar::{DAY, HOUR, MINUTE, Moment, SECOND, parse_time, write_time, zone};
pub use charset::Charset;
pub use collation::{CaseMap, Collation, Letters, Locale};
pub use decimal::{Decimal, Rounding};
pub use icu::Icu;
pub use interval::{Interval, Unit};
pub use json::{json_key, json_text};
pub use network::Network;
pub use order::write_varint;
pub use range::{Cut, Range, Span};
pub use types::{Checked, Detail, Kind, Notation, Storage, TextStyle, Type};

use crate::base::text::{hex, utf8_or_1252};

/// Booleans are the integers 0 and 1. UUIDs, enum labels and bit strings are text. SQLite has only the first five.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Value {
    #[default]
    Null,
    Int(i128),
    /// Also NaN and the infinities of PostgreSQL's numeric.
    Real(f64),
    Text(String),
    Blob(Vec<u8>),
    Decimal(Decimal),
    /// Its midnight.
    Date(Moment),
    /// Microseconds since midnight.
    Time(i64),
    Timestamp(Moment),
    Interval(Interval),
    Network(Network),
    Json(String),
    Array(Box<Array>),
    Range(Box<Range>),
}

impl Value {
    pub fn text(text: impl Into<String>) -> Self {
        Value::Text(text.into())
    }

    /// Reads a numeral without losing digits.
    pub fn number(text: &str) -> Option<Self> {
        text.parse()
            .ok()
            .map(Value::Int)
            .or_else(|| Decimal::parse(text).map(Value::Decimal))
    }

    /// Reuses the room of a text that is here already.
    #[inline]
    pub fn set_text(&mut self, text: &str) {
        match self {
            Value::Text(own) => text.clone_into(own),
            _ => *self = Value::text(text),
        }
    }

    /// As `clone_from`, which a derived `Clone` does not make any cheaper.
    #[inline]
    pub fn copy_from(&mut self, other: &Value) {
        match other {
            Value::Text(text) => self.set_text(text),
            _ => *self = other.clone(),
        }
    }

    pub fn is_null(&self) -> bool {
        matches!(self, Value::Null)
    }

    pub fn as_text(&self) -> Option<&str> {
        match self {
            Value::Text(text) => Some(text),
            _ => None,
        }
    }

    /// The value itself if it is text, and else as it prints.
    pub fn to_text(&self) -> Cow<'_, str> {
        match self {
            Value::Text(text) | Value::Json(text) => text.into(),
            other => other.to_string().into(),
        }
    }

    pub fn as_real(&self) -> Option<f64> {
        match self {
            Value::Int(integer) => Some(*integer as f64),
            Value::Real(real) => Some(*real),
            Value::Decimal(decimal) => Some(decimal.as_real()),
            _ => None,
        }
    }

    /// The value if it is an exact number.
    pub fn as_decimal(&self) -> Option<Decimal> {
        match self {
            Value::Int(integer) => Some(Decimal::new(*integer, 0)),
            Value::Decimal(decimal) => Some(decimal.clone()),
            _ => None,
        }
    }

    /// The value if it is a whole number, however it is stored.
    pub fn as_integer(&self) -> Option<i128> {
        match self {
            Value::Int(integer) => Some(*integer),
            Value::Real(real) if real.fract() == 0.0 && real.abs() < 1e38 => Some(*real as i128),
            Value::Decimal(decimal) => decimal.as_integer(),
            _ => None,
        }
    }

    pub fn as_moment(&self) -> Option<Moment> {
        match self {
            Value::Date(moment) | Value::Timestamp(moment) => Some(*moment),
            _ => None,
        }
    }

    /// In one of SQLite's storage classes. An interval is its length in seconds.
    pub fn plain(&self) -> Cow<'_, Value> {
        Cow::Owned(match self {
            Value::Int(integer) if i64::try_from(*integer).is_err() => Value::Real(*integer as f64),
            Value::Real(real) if real.is_nan() => Value::text("NaN"),
            Value::Null | Value::Int(_) | Value::Real(_) | Value::Text(_) | Value::Blob(_) => {
                return Cow::Borrowed(self);
            }
            Value::Decimal(decimal) => match decimal.as_integer().map(i64::try_from) {
                Some(Ok(integer)) => Value::Int(integer.into()),
                _ => Value::Real(decimal.as_real()),
            },
            Value::Interval(interval) => Value::Decimal(Decimal::new(interval.length(), 6))
                .plain()
                .into_owned(),
            other => Value::Text(other.to_string()),
        })
    }

    /// The value as SQLite writes it in a statement.
    pub fn literal(&self) -> String {
        // Beyond 64 bits SQLite rounds the digits by itself, and the other databases need them all.
        if let Value::Int(integer) = self {
            return integer.to_string();
        }
        match &*self.plain() {
            Value::Text(text) if text.contains('\0') => {
                format!("CAST(X'{}' AS TEXT)", hex(text.as_bytes()))
            }
            Value::Text(text) => format!("'{}'", text.replace('\'', "''")),
            Value::Blob(bytes) => format!("X'{}'", hex(bytes)),
            Value::Real(real) if real.is_infinite() => {
                format!("{}9e999", if *real < 0.0 { "-" } else { "" })
            }
            other => other.to_string(),
        }
    }

    /// The text that a database reads as this value of this kind.
    pub fn text_as(&self, kind: &Kind) -> String {
        match (self, kind) {
            (Value::Int(bit @ (0 | 1)), Kind::Boolean) => {
                if *bit == 1 { "t" } else { "f" }.to_owned()
            }
            (Value::Timestamp(moment), Kind::Timestamp { zoned: true, .. }) => {
                let mut text = String::new();
                _ = moment.write(Some("+00"), &mut text);
                text
            }
            (Value::Network(network), Kind::Network { is_cidr: true }) => {
                format!("{}/{}", network.address, network.prefix)
            }
            (Value::Real(real), Kind::Float { single: true }) if real.is_finite() => {
                format!("{:?}", *real as f32)
            }
            // The column gives the zeros back.
            (
                Value::Decimal(decimal),
                Kind::Decimal {
                    digits: Some(_), ..
                },
            ) => decimal.trimmed().to_string(),
            (Value::Array(array), Kind::Array(of)) => array.text(&|item| item.text_as(of)),
            (Value::Range(range), Kind::Range { of, .. }) => range.text(&|bound| bound.text_as(of)),
            _ => self.to_string(),
        }
    }
}

impl ToSql for Value {
    fn to_sql(&self, slot: Assign) -> rusqlite::Result<()> {
        match &*self.plain() {
            Value::Int(integer) => (*integer as i64).to_sql(slot),
            Value::Real(real) => real.to_sql(slot),
            Value::Text(text) => text.to_sql(slot),
            Value::Blob(bytes) => bytes.to_sql(slot),
            _ => ValueRef::Null.to_sql(slot),
        }
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Value::Int(truth.into())
    }
}

impl From<ValueRef<'_>> for Value {
    fn from(value: ValueRef<'_>) -> Self {
        match value {
            ValueRef::Null => Value::Null,
            ValueRef::Integer(integer) => Value::Int(integer.into()),
            ValueRef::Real(real) => Value::Real(real),
            ValueRef::Text(bytes) => Value::text(utf8_or_1252(bytes)),
            ValueRef::Blob(bytes) => Value::Blob(bytes.to_vec()),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Value::Null => f.write_str("NULL"),
            Value::Int(integer) => write!(f, "{integer}"),
            Value::Real(real) if real.is_infinite() => {
                f.write_str(if *real < 0.0 { "-Infinity" } else { "Infinity" })
            }
            Value::Real(real) => write!(f, "{real:?}"),
            Value::Text(text) | Value::Json(text) => f.write_str(text),
            Value::Blob(bytes) => write!(f, "\\x{}", hex(bytes)),
            Value::Decimal(decimal) => decimal.fmt(f),
            Value::Date(moment) => moment.write(None, f),
            Value::Time(time) => write_time(*time, f),
            Value::Timestamp(moment) => moment.write(Some(""), f),
            Value::Interval(interval) => interval.fmt(f),
            Value::Network(network) => network.fmt(f),
            Value::Array(array) => f.write_str(&array.text(&Value::to_string)),
            Value::Range(range) => f.write_str(&range.text(&Value::to_string)),
        }
    }
}
