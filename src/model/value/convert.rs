//! Turns a value into what a column would store.

use std::net::Ipv6Addr;

use super::input::{boolean, bytea, fitted, money, numeric, real, uuid, year};
use super::json::has_zero_character;
use super::{
    Array, Checked, Collation, DAY, Decimal, Detail, Kind, MINUTE, Moment, Network, Notation,
    Range, SECOND, TextStyle, Value, json_text, parse_time,
};
use crate::base::text::{hex, joined, unhex};
use crate::model::dialect::Dialect;

impl Kind {
    /// Converts in place to this kind, with no database's liberties. False, and no change, if the value is not of it.
    pub fn convert(&self, value: &mut Value) -> bool {
        Checked::new(self.clone(), Dialect::Sqlite).store(value)
    }
}

impl Checked {
    #[inline]
    pub fn store(&self, value: &mut Value) -> bool {
        match (&self.kind, &*value) {
            (_, Value::Null) | (Kind::Any | Kind::Unknown, _) => true,
            (Kind::Integer { min, max }, Value::Int(integer)) if self.detail != Detail::Year => {
                (min..=max).contains(&integer)
            }
            (Kind::Text { longest }, Value::Text(text)) if self.keeps_as_it_is(text, *longest) => {
                true
            }
            _ => self
                .converted(value)
                .map(|converted| *value = converted)
                .is_some(),
        }
    }

    pub fn stored(&self, mut value: Value) -> Option<Value> {
        self.store(&mut value).then_some(value)
    }

    /// The least and the greatest value, where its kind allows more.
    pub fn further_bounds(&self) -> [Option<Value>; 2] {
        match (&self.kind, self.detail) {
            (Kind::Decimal { .. }, Detail::Money) => [i64::MIN, i64::MAX]
                .map(|cents| Some(Value::Decimal(Decimal::new(cents.into(), 2)))),
            (Kind::Float { .. }, Detail::Float { unsigned: true, .. }) => {
                [Some(Value::Int(0)), None]
            }
            _ => [None, None],
        }
    }

    /// The type of its elements or bounds.
    fn part(&self, kind: &Kind) -> Checked {
        Checked {
            kind: kind.clone(),
            ..*self
        }
    }

    fn converted(&self, value: &Value) -> Option<Value> {
        match &self.kind {
            Kind::Boolean => boolean(value).map(Value::from),
            Kind::Integer { .. } if self.detail == Detail::Year => year(value).map(Value::Int),
            Kind::Integer { .. }
                if self.dialect == Dialect::Postgres
                    && value
                        .as_text()
                        .is_some_and(|text| text.contains(['.', 'e', 'E'])) =>
            {
                None
            }
            Kind::Integer { min, max } => numeric(value)?
                .as_integer()
                .filter(|n| (min..=max).contains(&n))
                .map(Value::Int),
            Kind::Decimal { digits, unsigned } => self.decimal(value, *digits, *unsigned),
            Kind::Float { single } => self.float(value, *single).map(Value::Real),
            Kind::Blob { longest, padded } => self.blob(value, *longest, *padded).map(Value::Blob),
            Kind::Uuid if matches!(value, Value::Blob(_)) => {
                uuid(&value.to_string()[2..]).map(Value::Text)
            }
            Kind::Text { longest } => match value {
                Value::Blob(bytes) if self.dialect == Dialect::Mysql => {
                    self.text(str::from_utf8(bytes).ok()?, *longest)
                }
                Value::Blob(_) => None,
                _ => self.text(&value.to_text(), *longest),
            },
            _ if matches!(value, Value::Blob(_)) => None,
            Kind::Date => Some(Value::Date(self.moment(value, false)?.midnight())),
            Kind::Timestamp { zoned, narrow } => {
                let moment = self.moment(value, *zoned)?;
                let in_range = !narrow
                    || moment == Moment::ZERO
                    || (1..1 << 31).contains(&moment.0.div_euclid(SECOND));
                in_range.then_some(Value::Timestamp(moment))
            }
            Kind::Time => self.time(value).map(Value::Time),
            Kind::Interval => self.interval(value).map(Value::Interval),
            Kind::Json => {
                let json = serde_json::from_str(&value.to_text()).ok()?;
                if self.dialect == Dialect::Postgres
                    && self.detail != Detail::Verbatim
                    && has_zero_character(&json)
                {
                    return None;
                }
                Some(Value::Json(if self.detail == Detail::Verbatim {
                    value.to_string()
                } else {
                    json_text(&json)
                }))
            }
            Kind::Network { is_cidr } => Network::parse(&value.to_text())
                .filter(|network| !is_cidr || network.is_network())
                .map(Value::Network),
            Kind::Array(element) => {
                let mut array = if let Value::Array(array) = value {
                    (**array).clone()
                } else {
                    Array::parse(value.as_text()?)?
                };
                let element = self.part(element);
                array
                    .items
                    .iter_mut()
                    .all(|item| element.store(item))
                    .then(|| Value::Array(Box::new(array)))
            }
            Kind::Range { of, multi } => match value {
                Value::Range(range) => self.part(of).range(range),
                _ => self
                    .part(of)
                    .range(&Range::parse(value.as_text()?, *multi)?),
            },
            _ => self.canonical_text(&value.to_text()).map(Value::Text),
        }
    }

    #[inline]
    fn keeps_as_it_is(&self, text: &str, longest: Option<usize>) -> bool {
        longest.is_none_or(|most| text.len() <= most)
            && (self.dialect != Dialect::Postgres || !text.contains('\0'))
            && match self.detail {
                Detail::Text {
                    style,
                    charset,
                    most_bytes,
                } => {
                    (style != TextStyle::Fixed || !text.ends_with(' '))
                        && charset.holds(text)
                        && most_bytes.is_none_or(|most| charset.bytes(text) <= most)
                }
                _ => true,
            }
    }

    fn text(&self, text: &str, longest: Option<usize>) -> Option<Value> {
        // Spaces past the limit are cut off, not refused.
        let end = longest
            .and_then(|most| text.char_indices().nth(most))
            .map_or(text.len(), |(end, _)| end);
        let is_fixed = matches!(
            self.detail,
            Detail::Text {
                style: TextStyle::Fixed,
                ..
            }
        );
        let kept = if is_fixed {
            text[..end].trim_end_matches(' ')
        } else {
            &text[..end]
        };
        (text[end..].bytes().all(|byte| byte == b' ') && self.keeps_as_it_is(kept, None))
            .then(|| Value::text(kept))
    }

    fn canonical_text(&self, text: &str) -> Option<String> {
        let position = |labels: &[String], text: &str| match self.detail {
            Detail::Labels(collation) => labels
                .iter()
                .position(|label| collation.compare(label, text.trim_end_matches(' ')).is_eq()),
            _ => labels.iter().position(|label| label == text),
        };
        match &self.kind {
            Kind::Bits { length, varying } => {
                let fits = length
                    .is_none_or(|length| text.len() == length || *varying && text.len() < length);
                (fits && text.bytes().all(|bit| bit == b'0' || bit == b'1'))
                    .then(|| text.to_owned())
            }
            Kind::Uuid => uuid(text),
            Kind::Enum(labels) => {
                // MySQL also takes a label's number.
                let numbered = || {
                    text.parse::<usize>()
                        .ok()?
                        .checked_sub(1)
                        .filter(|_| self.dialect == Dialect::Mysql)
                };
                labels
                    .get(position(labels, text).or_else(numbered)?)
                    .cloned()
            }
            Kind::Set(labels) => {
                let parts = text.split(',').filter(|part| !part.is_empty());
                let mut chosen = parts
                    .map(|part| position(labels, part))
                    .collect::<Option<Vec<usize>>>()?;
                chosen.sort_unstable();
                chosen.dedup();
                Some(joined(chosen.into_iter().map(|index| &labels[index]), ","))
            }
            Kind::Written(Notation::Inet6) => text
                .parse::<Ipv6Addr>()
                .ok()
                .map(|address| address.to_string()),
            // MySQL stores a geometry with its SRID in the first four bytes.
            Kind::Written(Notation::Geometry {
                srid: srid @ 1.., ..
            }) if text.starts_with("\\x") => text[2..]
                .starts_with(&hex(&srid.to_le_bytes()))
                .then(|| text.to_owned()),
            Kind::Written(Notation::Mac) => {
                let bytes = unhex(&text.replace([':', '-', '.'], ""))
                    .filter(|bytes| matches!(bytes.len(), 6 | 8))?;
                Some(joined(bytes.iter().map(|byte| format!("{byte:02x}")), ":"))
            }
            Kind::Written(Notation::ZonedTime) => {
                let time = parse_time(text).filter(|time| (0..=DAY).contains(&time.local.0))?;
                let offset = time.offset.unwrap_or(0);
                let sign = if offset < 0 { '-' } else { '+' };
                let minutes = offset.abs() / MINUTE;
                Some(format!(
                    "{}{sign}{:02}:{:02}",
                    Value::Time(time.local.0),
                    minutes / 60,
                    minutes % 60
                ))
            }
            _ => Some(text.to_owned()),
        }
    }

    fn decimal(&self, value: &Value, digits: Option<(u32, u32)>, unsigned: bool) -> Option<Value> {
        let number = match value {
            Value::Text(text) if self.detail == Detail::Money => money(text),
            Value::Real(real) => Decimal::parse(&real.to_string()),
            _ => numeric(value).and_then(|number| number.as_decimal()),
        };
        let Some(number) = number else {
            let special = real(value)
                .filter(|_| self.dialect == Dialect::Postgres && self.detail != Detail::Money)?;
            return (special.is_nan() || special.is_infinite() && digits.is_none())
                .then_some(Value::Real(special));
        };
        let fitted = match digits {
            Some(digits) => fitted(&number, digits)?,
            None => number.clone(),
        };
        let fitted = Value::Decimal(fitted);
        let is_within = match self.further_bounds() {
            [Some(least), Some(greatest)] => {
                least.compare(&fitted, Collation::BINARY).is_le()
                    && fitted.compare(&greatest, Collation::BINARY).is_le()
            }
            _ => true,
        };
        (is_within && (!unsigned || number.sign().is_ge())).then_some(fitted)
    }

    fn float(&self, value: &Value, single: bool) -> Option<f64> {
        let mut number =
            real(value).filter(|number| number.is_finite() || self.dialect != Dialect::Mysql)?;
        if let Detail::Float { digits, unsigned } = self.detail {
            (!unsigned || number >= 0.0).then_some(())?;
            if let Some((precision, scale)) = digits {
                let one = 10f64.powi(scale as i32);
                number = number.floor() + ((number - number.floor()) * one).round_ties_even() / one;
                (number.abs() <= 10f64.powi(precision as i32 - scale as i32) - 1.0 / one)
                    .then_some(())?;
            }
        }
        let narrowed = if single {
            f64::from(number as f32)
        } else {
            number
        };
        (narrowed.is_finite() == number.is_finite()).then_some(narrowed)
    }

    fn blob(&self, value: &Value, longest: Option<usize>, padded: bool) -> Option<Vec<u8>> {
        let mut bytes = match value {
            Value::Blob(bytes) => bytes.clone(),
            Value::Text(text) if self.dialect == Dialect::Postgres => bytea(text)?,
            Value::Text(text) if self.dialect == Dialect::Sqlite => text
                .strip_prefix("\\x")
                .and_then(unhex)
                .unwrap_or_else(|| text.clone().into_bytes()),
            _ if self.dialect == Dialect::Mysql => value.to_string().into_bytes(),
            _ => return None,
        };
        if longest.is_some_and(|most| bytes.len() > most) {
            return None;
        }
        if let Some(length) = longest.filter(|_| padded) {
            bytes.resize(length, 0);
        }
        Some(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stored(kind: Kind, text: &str) -> Option<String> {
        Checked::new(kind, Dialect::Postgres)
            .stored(Value::text(text))
            .map(|value| value.to_string())
    }

    #[test]
    fn decimals_round_to_their_scale_and_keep_their_precision() {
        let money = Kind::Decimal {
            digits: Some((4, 2)),
            unsigned: false,
        };
        assert_eq!(stored(money.clone(), "1.005").as_deref(), Some("1.01"));
        assert_eq!(stored(money.clone(), "-99.994").as_deref(), Some("-99.99"));
        assert_eq!(stored(money.clone(), "99.995"), None);
        assert_eq!(stored(money, "1e20"), None);
    }

    #[test]
    fn spellings_of_one_value_become_one_text() {
        let zoned = Kind::Timestamp {
            zoned: true,
            narrow: false,
        };
        assert_eq!(
            stored(zoned, "2022-04-01T01:00:00.50+01").as_deref(),
            Some("2022-04-01 00:00:00.5")
        );
        assert_eq!(
            stored(Kind::Json, r#"{"b":1,"a":[2]}"#).as_deref(),
            Some(r#"{"a": [2], "b": 1}"#)
        );
        assert_eq!(stored(Kind::Date, "2023-02-29"), None);
    }
}
