//! SQL values, their types, and how they compare.

mod calendar;
mod collation;
mod convert;
mod types;

use std::cmp::Ordering;
use std::fmt;

use rusqlite::types::ValueRef;

pub use calendar::{DAY, date_text, interval_seconds, interval_text, moment, time_seconds, time_text, timestamp_text};
pub use collation::{Case, Collation};
pub use types::{Affinity, Kind, Notation, Storage, Type};

use crate::base::text::{hex, utf8_or_1252};

/// Booleans are the integers 0 and 1, dates and times are ISO text, and intervals are seconds.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Value {
    #[default]
    Null,
    Int(i128),
    Real(f64),
    /// An exact decimal with more digits than a double keeps.
    Digits(String),
    Text(String),
    Blob(Vec<u8>),
}

impl Value {
    pub fn text(text: impl Into<String>) -> Self {
        Value::Text(text.into())
    }

    /// Reads a decimal numeral without losing digits.
    pub fn number(text: &str) -> Option<Self> {
        if let Ok(small) = text.parse::<i64>() {
            return Some(Value::Int(small.into()));
        }
        if !text.bytes().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'-' | b'+' | b'e' | b'E')) {
            return None;
        }
        let real: f64 = text.parse().ok()?;
        if text.contains(['e', 'E']) {
            return Some(Value::Real(real));
        }
        let (whole, fraction) = text.split_once('.').unwrap_or((text, ""));
        let digits = whole.trim_start_matches(['+', '-', '0']);
        let fraction = fraction.trim_end_matches('0');
        let significant = if digits.is_empty() { fraction.trim_start_matches('0') } else { fraction }.len();
        Some(match whole.parse() {
            Ok(integer) if fraction.is_empty() && (digits.len() > 15 || whole == text) => Value::Int(integer),
            _ if digits.len() + significant <= 15 => Value::Real(real),
            _ => {
                let sign = if real < 0.0 { "-" } else { "" };
                Value::Digits(format!("{sign}{digits:0>1}.{fraction}").trim_end_matches('.').to_owned())
            }
        })
    }

    /// Reuses the room of a text that is here already.
    #[inline]
    pub fn set_text(&mut self, text: &str) {
        match self {
            Value::Text(own) => text.clone_into(own),
            _ => *self = Value::text(text),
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

    pub fn as_real(&self) -> Option<f64> {
        match self {
            Value::Int(integer) => Some(*integer as f64),
            Value::Real(real) => Some(*real),
            Value::Digits(digits) => digits.parse().ok(),
            _ => None,
        }
    }

    /// The value if it is a whole number, however it is stored.
    pub fn as_integer(&self) -> Option<i128> {
        match self {
            Value::Int(integer) => Some(*integer),
            Value::Real(real) if real.fract() == 0.0 && real.abs() < 1e38 => Some(*real as i128),
            _ => None,
        }
    }

    /// SQL's total order: NULL, numbers, text, then bytes.
    pub fn compare(&self, other: &Value, collation: Collation) -> Ordering {
        let rank = |value: &Value| match value {
            Value::Null => 0,
            Value::Int(_) | Value::Real(_) | Value::Digits(_) => 1,
            Value::Text(_) => 2,
            Value::Blob(_) => 3,
        };
        match (self, other) {
            (Value::Int(a), Value::Int(b)) => a.cmp(b),
            (Value::Text(a), Value::Text(b)) => collation.fold(a).cmp(&collation.fold(b)),
            (Value::Blob(a), Value::Blob(b)) => a.cmp(b),
            _ => match (self.as_real(), other.as_real()) {
                (Some(a), Some(b)) if a == b => self.compare_close_numbers(other, a < 0.0),
                (Some(a), Some(b)) => a.total_cmp(&b),
                _ => rank(self).cmp(&rank(other)),
            },
        }
    }

    /// Whether it is greater than `bound`, or equal to it if `inclusive`.
    pub fn is_above(&self, bound: &Value, inclusive: bool, collation: Collation) -> bool {
        let order = self.compare(bound, collation);
        order.is_gt() || inclusive && order.is_eq()
    }

    /// Orders two numbers that round to the same double.
    fn compare_close_numbers(&self, other: &Value, negative: bool) -> Ordering {
        if let (Some(a), Some(b)) = (self.as_integer(), other.as_integer()) {
            return a.cmp(&b);
        }
        let magnitude = |value: &Value| {
            let digits = value.as_integer().map_or_else(|| value.to_string(), |integer| integer.to_string());
            (digits.find('.').unwrap_or(digits.len()), digits)
        };
        let order = magnitude(self).cmp(&magnitude(other));
        if negative { order.reverse() } else { order }
    }

    /// Appends bytes that are the same for two values exactly when they compare equal. They delimit themselves.
    pub fn write_key(&self, collation: Collation, out: &mut Vec<u8>) {
        let mut tagged = |tag: u8, bytes: &[u8]| {
            write_varint((bytes.len() as u64) << 3 | u64::from(tag), out);
            out.extend_from_slice(bytes);
        };
        if let Some(integer) = self.as_integer() {
            let zigzag = ((integer << 1) ^ (integer >> 127)) as u128;
            return tagged(1, &zigzag.to_le_bytes()[..16 - zigzag.leading_zeros() as usize / 8]);
        }
        match self {
            Value::Null | Value::Int(_) => tagged(0, &[]),
            Value::Real(real) => tagged(2, &real.to_le_bytes()),
            Value::Digits(digits) => tagged(3, digits.as_bytes()),
            Value::Text(text) => tagged(4, collation.fold(text).as_bytes()),
            Value::Blob(bytes) => tagged(5, bytes),
        }
    }

    pub fn key(&self, collation: Collation) -> Vec<u8> {
        let mut key = Vec::new();
        self.write_key(collation, &mut key);
        key
    }

    /// The value as SQLite writes it in a statement.
    pub fn literal(&self) -> String {
        match self {
            Value::Text(text) if text.contains('\0') => format!("CAST(X'{}' AS TEXT)", hex(text.as_bytes())),
            Value::Text(text) => format!("'{}'", text.replace('\'', "''")),
            Value::Blob(bytes) => format!("X'{}'", hex(bytes)),
            other => other.to_string(),
        }
    }

    pub fn to_sqlite(&self) -> ValueRef<'_> {
        match self {
            Value::Null => ValueRef::Null,
            Value::Int(integer) => i64::try_from(*integer).map_or(ValueRef::Real(*integer as f64), ValueRef::Integer),
            Value::Real(_) | Value::Digits(_) => ValueRef::Real(self.as_real().unwrap_or_default()),
            Value::Text(text) => ValueRef::Text(text.as_bytes()),
            Value::Blob(bytes) => ValueRef::Blob(bytes),
        }
    }
}

pub fn write_varint(mut number: u64, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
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
            Value::Real(real) if real.is_infinite() => f.write_str(if *real < 0.0 { "-9e999" } else { "9e999" }),
            Value::Real(real) => write!(f, "{real:?}"),
            Value::Digits(text) | Value::Text(text) => f.write_str(text),
            Value::Blob(bytes) => write!(f, "\\x{}", hex(bytes)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_and_order_agree_on_numbers() {
        let ascending = ["-1.00000000000000000002", "-1", "0.1", "0.10000000000000000001", "1", "9007199254740993"];
        let values = ascending.map(|text| Value::number(text).unwrap());
        for (i, a) in values.iter().enumerate() {
            for (j, b) in values.iter().enumerate() {
                assert_eq!(a.compare(b, Collation::BINARY), i.cmp(&j), "{a} and {b}");
                assert_eq!(a.key(Collation::BINARY) == b.key(Collation::BINARY), i == j);
            }
        }
        assert_eq!(Value::Int(1).key(Collation::BINARY), Value::Real(1.0).key(Collation::BINARY));
        assert_ne!(Value::Int(1).key(Collation::BINARY), Value::text("1").key(Collation::BINARY));
    }
}
