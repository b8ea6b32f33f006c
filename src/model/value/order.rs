//! How values compare, and the bytes by which equal values are found.

use std::cmp::Ordering;

use super::json::json_key;
use super::{Collation, Cut, Value};

/// NaN is equal to itself and above every number, as in PostgreSQL. The other two databases do not store it.
fn compare_reals(a: f64, b: f64) -> Ordering {
    a.partial_cmp(&b).unwrap_or(a.is_nan().cmp(&b.is_nan()))
}

#[inline]
pub fn write_varint(mut number: u64, out: &mut Vec<u8>) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

#[inline]
fn write_tagged(tag: u8, bytes: &[u8], out: &mut Vec<u8>) {
    write_varint((bytes.len() as u64) << 3 | u64::from(tag), out);
    out.extend_from_slice(bytes);
}

#[inline]
fn write_integer(tag: u8, integer: i128, out: &mut Vec<u8>) {
    let zigzag = ((integer << 1) ^ (integer >> 127)) as u128;
    let unused = zigzag.leading_zeros() as usize / 8;
    // A copy of a fixed length takes no call.
    write_varint((16 - unused as u64) << 3 | u64::from(tag), out);
    out.extend_from_slice(&zigzag.to_le_bytes());
    out.truncate(out.len() - unused);
}

impl Value {
    /// A total order. Values of different sorts come as in SQLite: NULL, numbers, text, then bytes.
    #[inline]
    pub fn compare(&self, other: &Value, collation: Collation) -> Ordering {
        match (self, other) {
            (Value::Int(a), Value::Int(b)) => a.cmp(b),
            (Value::Text(a), Value::Text(b)) => collation.compare(a, b),
            _ => self.compare_rest(other, collation),
        }
    }

    fn compare_rest(&self, other: &Value, collation: Collation) -> Ordering {
        let rank = |value: &Value| match value {
            Value::Null => 0,
            Value::Int(_) | Value::Real(_) | Value::Decimal(_) => 1,
            Value::Blob(_) => 3,
            _ => 2,
        };
        match (self, other) {
            (Value::Date(a) | Value::Timestamp(a), Value::Date(b) | Value::Timestamp(b)) => {
                a.cmp(b)
            }
            (Value::Time(a), Value::Time(b)) => a.cmp(b),
            (Value::Interval(a), Value::Interval(b)) => a.length().cmp(&b.length()),
            (Value::Blob(a), Value::Blob(b)) => a.cmp(b),
            (Value::Network(a), Value::Network(b)) => a.compare(*b),
            (Value::Json(a), Value::Json(b)) => json_key(a).cmp(&json_key(b)),
            (Value::Array(a), Value::Array(b)) => a.compare(b, collation),
            (Value::Range(a), Value::Range(b)) => a.compare(b),
            _ => match [rank(self), rank(other)] {
                [1, 1] => self.compare_numbers(other),
                // SQLite keeps dates and the like as their text.
                [2, 2] => collation.compare(&self.to_string(), &other.to_string()),
                [own, theirs] => own.cmp(&theirs),
            },
        }
    }

    fn compare_numbers(&self, other: &Value) -> Ordering {
        if let (Some(a), Some(b)) = (self.as_decimal(), other.as_decimal()) {
            return a.compare(&b);
        }
        let order = compare_reals(
            self.as_real().unwrap_or_default(),
            other.as_real().unwrap_or_default(),
        );
        // Large integers that differ can round to one double.
        order.then_with(|| {
            self.as_integer()
                .zip(other.as_integer())
                .map_or(Ordering::Equal, |(a, b)| a.cmp(&b))
        })
    }

    /// Whether it is greater than `bound`, or equal to it if `inclusive`.
    pub fn is_above(&self, bound: &Value, inclusive: bool, collation: Collation) -> bool {
        let order = self.compare(bound, collation);
        order.is_gt() || inclusive && order.is_eq()
    }

    /// PostgreSQL's `&&`.
    pub fn overlaps(&self, other: &Value) -> bool {
        match (self, other) {
            (Value::Range(a), Value::Range(b)) => a.overlaps(b),
            (Value::Array(a), Value::Array(b)) => {
                a.items.iter().any(|item| b.has(item, Collation::BINARY))
            }
            (Value::Network(a), Value::Network(b)) => a.contains(*b) || b.contains(*a),
            _ => false,
        }
    }

    /// Appends bytes that are the same for two values of one type exactly when they are equal. They delimit themselves.
    #[inline(always)]
    pub fn write_key(&self, collation: Collation, out: &mut Vec<u8>) {
        match self {
            Value::Int(integer) => write_integer(1, *integer, out),
            Value::Text(text) if collation == Collation::BINARY => {
                write_tagged(4, text.as_bytes(), out)
            }
            _ => self.write_other_key(collation, out),
        }
    }

    fn write_other_key(&self, collation: Collation, out: &mut Vec<u8>) {
        if let Some(integer) = self.as_integer() {
            return write_integer(1, integer, out);
        }
        let mut parts = Vec::new();
        match self {
            Value::Null | Value::Int(_) => write_tagged(0, &[], out),
            Value::Text(text) => write_tagged(4, &collation.key(text), out),
            Value::Real(real) => write_tagged(
                2,
                &if real.is_nan() { f64::NAN } else { *real }.to_le_bytes(),
                out,
            ),
            Value::Decimal(decimal) => {
                write_tagged(3, decimal.trimmed().to_string().as_bytes(), out)
            }
            Value::Blob(bytes) => write_tagged(5, bytes, out),
            Value::Date(moment) | Value::Timestamp(moment) => {
                write_integer(6, moment.0.into(), out)
            }
            Value::Time(time) => write_integer(6, (*time).into(), out),
            Value::Interval(interval) => write_integer(6, interval.length(), out),
            Value::Network(network) => write_tagged(4, network.to_string().as_bytes(), out),
            Value::Json(text) => write_tagged(4, json_key(text).as_bytes(), out),
            Value::Array(array) => {
                write_tagged(0, format!("{:?}", array.dimensions).as_bytes(), &mut parts);
                for item in &array.items {
                    item.write_key(collation, &mut parts);
                }
                write_tagged(7, &parts, out);
            }
            Value::Range(range) => {
                for cut in range.spans.iter().flat_map(|span| [&span.start, &span.end]) {
                    parts.push(matches!(cut, Cut::After(_)).into());
                    cut.value()
                        .unwrap_or(&Value::Null)
                        .write_key(collation, &mut parts);
                }
                write_tagged(7, &parts, out);
            }
        }
    }

    /// Whether `from_key` gives it back.
    #[inline]
    pub fn is_given_by_key(&self, collation: Collation) -> bool {
        matches!(self, Value::Null | Value::Int(_))
            || matches!(self, Value::Text(_)) && collation == Collation::BINARY
    }

    /// The value that has this key, if `is_given_by_key` holds of it.
    pub fn from_key(key: &[u8]) -> Value {
        let start = key
            .iter()
            .position(|&byte| byte < 0x80)
            .map_or(0, |last| last + 1);
        let bytes = &key[start..];
        match key[0] & 7 {
            1 => {
                let zigzag = bytes
                    .iter()
                    .rev()
                    .fold(0u128, |high, &byte| high << 8 | u128::from(byte));
                Value::Int((zigzag >> 1) as i128 ^ -((zigzag & 1) as i128))
            }
            4 => Value::Text(String::from_utf8_lossy(bytes).into_owned()),
            _ => Value::Null,
        }
    }

    pub fn key(&self, collation: Collation) -> Vec<u8> {
        let mut key = Vec::new();
        self.write_key(collation, &mut key);
        key
    }

    /// Like `key`, but it also tells apart equal values that an expression can: `1 day` from `24 hours`.
    pub fn spelling(&self) -> Vec<u8> {
        match self {
            Value::Interval(_) | Value::Json(_) => self.to_string().into_bytes(),
            _ => self.key(Collation::BINARY),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_and_order_agree_on_numbers() {
        let ascending = [
            "-1.00000000000000000002",
            "-1",
            "0.1",
            "0.10000000000000000001",
            "1.0",
            "9007199254740993",
        ];
        let values = ascending.map(|text| Value::number(text).unwrap());
        for (i, a) in values.iter().enumerate() {
            for (j, b) in values.iter().enumerate() {
                assert_eq!(a.compare(b, Collation::BINARY), i.cmp(&j), "{a} and {b}");
                assert_eq!(a.key(Collation::BINARY) == b.key(Collation::BINARY), i == j);
            }
        }
        assert_eq!(
            Value::Int(1).key(Collation::BINARY),
            Value::Real(1.0).key(Collation::BINARY)
        );
        assert_ne!(
            Value::Int(1).key(Collation::BINARY),
            Value::text("1").key(Collation::BINARY)
        );
    }
}
