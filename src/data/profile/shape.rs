//! What a value looks like, whatever type its column declares.

use crate::model::value::{Moment, Value};

/// A text has one of the first shapes only in the plain spelling that every engine reads: `007` and `1,5` are words.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shape {
    Integer,
    Decimal,
    /// A number with an exponent, or in binary.
    Real,
    Boolean,
    Date,
    Timestamp,
    ZonedTimestamp,
    Uuid,
    /// A text without spaces.
    Word,
    Prose,
    /// Bytes, JSON, arrays and the like.
    Other,
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// In the pattern, `9` stands for a digit, `f` for a hexadecimal one and `_` for what parts a date from its time.
fn fits(text: &str, pattern: &str) -> bool {
    let matches = |(byte, mark): (u8, u8)| match mark {
        b'9' => byte.is_ascii_digit(),
        b'f' => byte.is_ascii_hexdigit(),
        b'_' => byte == b' ' || byte == b'T',
        _ => byte == mark,
    };
    text.len() == pattern.len() && text.bytes().zip(pattern.bytes()).all(matches)
}

fn of_number(text: &str) -> Option<Shape> {
    let magnitude = text.strip_prefix('-').unwrap_or(text);
    let (whole, rest) =
        magnitude.split_at(magnitude.bytes().take_while(u8::is_ascii_digit).count());
    if whole.is_empty() || whole.len() > 1 && whole.starts_with('0') {
        return None;
    }
    match rest.strip_prefix('.') {
        _ if rest.is_empty() => {
            (text != "-0" && text.parse::<i64>().is_ok()).then_some(Shape::Integer)
        }
        Some(fraction) if is_digits(fraction) => Some(Shape::Decimal),
        // `12e3` is more often a code than a number.
        _ if rest.contains(['e', 'E'])
            && rest.contains(['.', '-', '+'])
            && text.parse().is_ok_and(f64::is_normal) =>
        {
            Some(Shape::Real)
        }
        _ => None,
    }
}

fn of_moment(text: &str) -> Option<Shape> {
    if !fits(text.get(..10)?, "9999-99-99") || text.starts_with('0') {
        return None;
    }
    Moment::parse(text)?;
    if text.len() == 10 {
        return Some(Shape::Date);
    }
    let (clock, rest) = text[10..].split_at_checked(9)?;
    let digits = rest
        .strip_prefix('.')
        .map_or(0, |own| own.bytes().take_while(u8::is_ascii_digit).count());
    if !fits(clock, "_99:99:99") || &clock[1..3] > "23" || &clock[7..] > "59" || digits > 6 {
        return None;
    }
    match &rest[digits + digits.min(1)..] {
        "" => Some(Shape::Timestamp),
        "Z" => Some(Shape::ZonedTimestamp),
        zone => {
            let offset = zone.strip_prefix(['+', '-'])?;
            ((fits(offset, "99") || fits(offset, "99:99")) && offset < "15")
                .then_some(Shape::ZonedTimestamp)
        }
    }
}

impl Shape {
    fn of_text(text: &str) -> Shape {
        if let Some(shape) = of_number(text).or_else(|| of_moment(text)) {
            shape
        } else if fits(text, "ffffffff-ffff-ffff-ffff-ffffffffffff") {
            Shape::Uuid
        } else if matches!(text, "t" | "f")
            || text.eq_ignore_ascii_case("true")
            || text.eq_ignore_ascii_case("false")
        {
            Shape::Boolean
        } else if text.contains([' ', '\n', '\t']) {
            Shape::Prose
        } else {
            Shape::Word
        }
    }

    pub fn of(value: &Value) -> Shape {
        match value {
            Value::Int(_) => Shape::Integer,
            Value::Decimal(number) if number.scale() == 0 && number.as_integer().is_some() => {
                Shape::Integer
            }
            Value::Decimal(_) => Shape::Decimal,
            Value::Real(_) => Shape::Real,
            Value::Text(text) => Shape::of_text(text),
            Value::Date(_) => Shape::Date,
            Value::Timestamp(_) => Shape::Timestamp,
            // As MySQL's and SQLite's users keep one.
            Value::Blob(bytes) if bytes.len() == 16 => Shape::Uuid,
            _ => Shape::Other,
        }
    }

    /// The shape of a column that has values of both.
    pub fn with(self, other: Shape) -> Shape {
        match (self, other) {
            _ if self == other => self,
            (Shape::Real, number) | (number, Shape::Real) if number.is_number() => Shape::Real,
            _ if self.is_number() && other.is_number() => Shape::Decimal,
            (Shape::Other, _) | (_, Shape::Other) => Shape::Other,
            (Shape::Prose, _) | (_, Shape::Prose) => Shape::Prose,
            _ => Shape::Word,
        }
    }

    pub fn is_number(self) -> bool {
        matches!(self, Shape::Integer | Shape::Decimal | Shape::Real)
    }

    pub fn is_moment(self) -> bool {
        matches!(self, Shape::Date | Shape::Timestamp | Shape::ZonedTimestamp)
    }

    pub fn is_text(self) -> bool {
        matches!(self, Shape::Word | Shape::Prose)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_plain_spelling_is_a_number_or_a_time() {
        for (shape, texts) in [
            (Shape::Integer, "0 -12"),
            (Shape::Decimal, "0.50 -3.1"),
            (Shape::Real, "1.5e10 2e-3"),
            (Shape::Date, "2024-02-29"),
            (Shape::Timestamp, "2024-02-29T23:59:59.5"),
            (
                Shape::ZonedTimestamp,
                "2024-02-29T00:00:00Z 2024-02-29T00:00:00.25+05:30",
            ),
            (
                Shape::Word,
                "007 +1 -0 1. .5 1,5 12e3 1.0e999 99999999999999999999 2023-02-29 2024-01-01T24:00:00",
            ),
        ] {
            for text in texts.split(' ') {
                assert_eq!(Shape::of_text(text), shape, "{text}");
            }
        }
    }
}
