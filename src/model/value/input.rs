//! Reads a value as a number, a boolean, bytes or a UUID, in the spellings that the databases take.

use super::{Decimal, Rounding, Value};
use crate::base::text::{hex, unhex};

pub(super) fn numeric(value: &Value) -> Option<Value> {
    match value {
        Value::Text(text) => Value::number(text.trim()),
        number => number.as_real().map(|_| number.clone()),
    }
}

pub(super) fn real(value: &Value) -> Option<f64> {
    let spelled = |text: &str| {
        let number: f64 = text.trim().parse().ok()?;
        // `1e999` is too large, not infinite.
        (number.is_finite() || !text.contains(|c: char| c.is_ascii_digit())).then_some(number)
    };
    value.as_real().or_else(|| spelled(value.as_text()?))
}

/// Rounded to the scale; `None` if it then has too many digits.
pub(super) fn fitted(number: &Decimal, (precision, scale): (u32, u32)) -> Option<Decimal> {
    let rounded = number.rounded(scale.into(), Rounding::Nearest);
    rounded
        .magnitude()
        .is_none_or(|power| power < i64::from(precision) - i64::from(scale))
        .then_some(rounded)
}

/// `-$1,234.50` and `($1,234.50)`, as PostgreSQL writes money in English and C locales.
pub(super) fn money(text: &str) -> Option<Decimal> {
    let number = Decimal::parse(&text.replace(['$', '£', '€', ',', '(', ')', ' '], ""))?;
    Some(if text.contains('(') {
        number.negated()
    } else {
        number
    })
}

/// Two digits stand for 1970 to 2069. The number 0 is the year 0000, and the text '0' is 2000.
pub(super) fn year(value: &Value) -> Option<i128> {
    match numeric(value)?.as_integer()? {
        0 if value.as_text().is_some_and(|text| text.len() < 4) => Some(2000),
        short @ 1..70 => Some(2000 + short),
        short @ 70..100 => Some(1900 + short),
        year => matches!(year, 0 | 1901..=2155).then_some(year),
    }
}

pub(super) fn boolean(value: &Value) -> Option<bool> {
    let Value::Text(text) = value else {
        return value
            .as_integer()
            .filter(|n| matches!(n, 0 | 1))
            .map(|n| n == 1);
    };
    let among = |words: [&str; 6]| {
        words
            .iter()
            .any(|word| text.trim().eq_ignore_ascii_case(word))
    };
    let is_true = among(["1", "t", "true", "y", "yes", "on"]);
    (is_true || among(["0", "f", "false", "n", "no", "off"])).then_some(is_true)
}

/// PostgreSQL's two spellings: hexadecimal, and text with octal escapes.
pub(super) fn bytea(text: &str) -> Option<Vec<u8>> {
    if let Some(digits) = text.strip_prefix("\\x") {
        return unhex(&digits.replace(char::is_whitespace, ""));
    }
    let mut bytes = Vec::new();
    let mut rest = text;
    while let Some((plain, escaped)) = rest.split_once('\\') {
        bytes.extend_from_slice(plain.as_bytes());
        let length = if escaped.starts_with('\\') { 1 } else { 3 };
        bytes.push(if length == 1 {
            b'\\'
        } else {
            u8::from_str_radix(escaped.get(..3)?, 8).ok()?
        });
        rest = &escaped[length..];
    }
    bytes.extend_from_slice(rest.as_bytes());
    Some(bytes)
}

pub(super) fn uuid(text: &str) -> Option<String> {
    let digits =
        hex(&unhex(&text.trim().replace(['-', '{', '}'], "")).filter(|bytes| bytes.len() == 16)?);
    Some(
        [
            &digits[..8],
            &digits[8..12],
            &digits[12..16],
            &digits[16..20],
            &digits[20..],
        ]
        .join("-"),
    )
}
