//! Turns a value into what a column would store.

use std::net::IpAddr;

use super::{
    Affinity, DAY, Kind, Notation, Storage, Type, Value, date_text, interval_seconds, moment, time_seconds, time_text,
    timestamp_text,
};
use crate::base::text::{hex, joined, unhex};

impl Storage {
    /// Converts in place, as the database does on INSERT. False, and no change, if it would refuse the value.
    pub fn store(&self, value: &mut Value) -> bool {
        match self {
            Storage::Checked(kind) => kind.convert(value),
            Storage::Lax(affinity) => {
                affinity.apply(value);
                true
            }
        }
    }

    pub fn stored(&self, mut value: Value) -> Option<Value> {
        self.store(&mut value).then_some(value)
    }
}

impl Type {
    /// The value as stored, if it is also one that the type's name promises.
    pub fn admit(&self, mut value: Value) -> Option<Value> {
        self.kind.convert(&mut value).then(|| self.storage.stored(value))?
    }
}

impl Affinity {
    fn apply(self, value: &mut Value) {
        match (self, &*value) {
            (Affinity::Text, Value::Int(_) | Value::Real(_) | Value::Digits(_)) => {
                *value = Value::Text(value.to_string())
            }
            (Affinity::Text | Affinity::None, _) | (_, Value::Null | Value::Blob(_)) => {}
            (Affinity::Numeric, Value::Int(integer)) if i64::try_from(*integer).is_ok() => {}
            _ => {
                let Some(number) = numeric(value) else { return };
                let real = Value::Real(number.as_real().unwrap_or_default());
                let integer = number.as_integer().or(real.as_integer()).filter(|&n| i64::try_from(n).is_ok());
                *value = integer.filter(|_| self == Affinity::Numeric).map_or(real, Value::Int);
            }
        }
    }
}

impl Kind {
    /// Converts in place to this kind's canonical form. False, and no change, if the value is not of the kind.
    pub fn convert(&self, value: &mut Value) -> bool {
        match (self, &*value) {
            (_, Value::Null) | (Kind::Any | Kind::Unknown, _) => true,
            (Kind::Integer { min, max }, Value::Int(integer)) => (min..=max).contains(&integer),
            (Kind::Text { longest }, Value::Text(text)) if longest.is_none_or(|most| text.len() <= most) => true,
            _ => self.converted(value).map(|converted| *value = converted).is_some(),
        }
    }

    fn converted(&self, value: &Value) -> Option<Value> {
        match self {
            Kind::Boolean => boolean(value).map(Value::from),
            Kind::Integer { min, max } => {
                numeric(value)?.as_integer().filter(|n| (min..=max).contains(&n)).map(Value::Int)
            }
            Kind::Decimal { digits, unsigned } => {
                decimal(value, *digits).filter(|number| !unsigned || number.as_real() >= Some(0.0))
            }
            Kind::Float { single } => float(value, *single).map(Value::Real),
            Kind::Blob { longest, padded } => blob(value, *longest, *padded).map(Value::Blob),
            Kind::Interval => {
                let seconds = value.as_real().or_else(|| interval_seconds(value.as_text()?))?;
                Some(Value::Real(seconds).as_integer().map_or(Value::Real(seconds), Value::Int))
            }
            Kind::Uuid if matches!(value, Value::Blob(_)) => uuid(&value.to_string()[2..]).map(Value::Text),
            _ if matches!(value, Value::Blob(_)) => None,
            _ => self.canonical_text(&value.to_string()).map(Value::Text),
        }
    }

    fn canonical_text(&self, text: &str) -> Option<String> {
        let kept = |fits: bool| fits.then(|| text.to_owned());
        match self {
            Kind::Text { longest: Some(most) } => {
                // Spaces past the limit are cut off, not refused.
                let end = text.char_indices().nth(*most).map_or(text.len(), |(end, _)| end);
                text[end..].bytes().all(|byte| byte == b' ').then(|| text[..end].to_owned())
            }
            Kind::Char(length) => Kind::Text { longest: Some(*length) }.canonical_text(text.trim_end_matches(' ')),
            Kind::Bits { length, varying } => kept(
                text.bytes().all(|bit| bit == b'0' || bit == b'1')
                    && length.is_none_or(|length| text.len() == length || *varying && text.len() < length),
            ),
            Kind::Date | Kind::Timestamp { .. } if matches!(text, "infinity" | "-infinity") => kept(true),
            Kind::Date => moment(text, false).map(|(seconds, _)| date_text(seconds - seconds.rem_euclid(DAY))),
            Kind::Time => time_seconds(text).map(|(seconds, nanoseconds)| time_text(seconds, nanoseconds)),
            Kind::Timestamp { zoned, narrow } => moment(text, *zoned)
                .filter(|(seconds, _)| !narrow || (1..1 << 31).contains(seconds))
                .map(|(seconds, nanoseconds)| timestamp_text(seconds, nanoseconds)),
            Kind::Uuid => uuid(text),
            Kind::Json => serde_json::from_str(text).ok().map(|json| json_text(&json)),
            Kind::Enum(labels) => kept(labels.iter().any(|label| label == text)),
            Kind::Set(labels) => {
                let chosen: Vec<&str> = text.split(',').filter(|part| !part.is_empty()).collect();
                let known = chosen.iter().all(|part| labels.iter().any(|label| label == part));
                known.then(|| joined(labels.iter().filter(|label| chosen.contains(&label.as_str())), ","))
            }
            Kind::Array(_) => kept(text.ends_with('}')),
            Kind::Range { .. } => kept(text == "empty" || text.starts_with(['[', '(', '{'])),
            Kind::Written(Notation::Inet | Notation::Inet6 | Notation::Cidr) => {
                kept(text.split('/').next().is_some_and(|address| address.parse::<IpAddr>().is_ok()))
            }
            _ => kept(true),
        }
    }
}

fn numeric(value: &Value) -> Option<Value> {
    match value {
        Value::Text(text) => Value::number(text.trim()),
        Value::Null | Value::Blob(_) => None,
        number => Some(number.clone()),
    }
}

fn boolean(value: &Value) -> Option<bool> {
    let Value::Text(text) = value else { return value.as_integer().filter(|n| matches!(n, 0 | 1)).map(|n| n == 1) };
    let among = |words: [&str; 6]| words.iter().any(|word| text.trim().eq_ignore_ascii_case(word));
    let is_true = among(["1", "t", "true", "y", "yes", "on"]);
    (is_true || among(["0", "f", "false", "n", "no", "off"])).then_some(is_true)
}

fn float(value: &Value, single: bool) -> Option<f64> {
    let real = value.as_real().or_else(|| value.as_text()?.trim().parse().ok())?;
    Some(if single { f64::from(real as f32) } else { real })
}

fn decimal(value: &Value, digits: Option<(u32, u32)>) -> Option<Value> {
    let number = numeric(value)?;
    let Some((precision, scale)) = digits else { return Some(number.as_integer().map_or(number, Value::Int)) };
    let numeral = if let Value::Real(real) = number { real.to_string() } else { number.to_string() };
    let (whole, fraction) = numeral.split_once('.').unwrap_or((&numeral, ""));
    let rounded = match fraction.as_bytes().get(scale as usize) {
        None => number,
        Some(next_digit) => {
            let units: i128 = format!("{whole}{}", &fraction[..scale as usize]).parse().ok()?;
            let away = if numeral.starts_with('-') { -1 } else { 1 };
            Value::scaled(units + if *next_digit >= b'5' { away } else { 0 }, scale)
        }
    };
    let whole_digits = rounded.to_string().trim_start_matches(['-', '0']).find(['.', 'e']).unwrap_or_else(|| {
        rounded.as_integer().and_then(|n| n.unsigned_abs().checked_ilog10()).map_or(0, |log| log as usize + 1)
    });
    let too_large = whole_digits + scale as usize > precision.max(scale) as usize && rounded.as_real()?.abs() >= 1.0
        || rounded.as_real()?.abs() > 10f64.powi(precision as i32 - scale as i32);
    (!too_large).then(|| rounded.as_integer().map_or(rounded, Value::Int))
}

impl Value {
    /// `units` times ten to the power of minus `scale`.
    pub fn scaled(units: i128, scale: u32) -> Value {
        let digits = format!("{:0>width$}", units.unsigned_abs(), width = scale as usize + 1);
        let (whole, fraction) = digits.split_at(digits.len() - scale as usize);
        let number = Value::number(&format!("{}{whole}.{fraction}", if units < 0 { "-" } else { "" }));
        number.map_or(Value::Null, |number| number.as_integer().map_or(number, Value::Int))
    }
}

fn blob(value: &Value, longest: Option<usize>, padded: bool) -> Option<Vec<u8>> {
    let mut bytes = match value {
        Value::Blob(bytes) => bytes.clone(),
        Value::Text(text) => text.strip_prefix("\\x").and_then(unhex).unwrap_or_else(|| text.clone().into_bytes()),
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

fn uuid(text: &str) -> Option<String> {
    let digits = hex(&unhex(&text.trim().replace(['-', '{', '}'], "")).filter(|bytes| bytes.len() == 16)?);
    Some([&digits[..8], &digits[8..12], &digits[12..16], &digits[16..20], &digits[20..]].join("-"))
}

/// JSON as PostgreSQL's jsonb prints it, so that equal documents are equal texts.
fn json_text(json: &serde_json::Value) -> String {
    match json {
        serde_json::Value::Array(items) => format!("[{}]", joined(items.iter().map(json_text), ", ")),
        serde_json::Value::Object(members) => {
            let mut members: Vec<_> = members.iter().collect();
            members.sort_by_key(|(name, _)| (name.len(), *name));
            let member = |(name, value): (&String, _)| format!("{}: {}", serde_json::json!(name), json_text(value));
            format!("{{{}}}", joined(members.into_iter().map(member), ", "))
        }
        scalar => scalar.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stored(kind: Kind, text: &str) -> Option<String> {
        Storage::Checked(kind).stored(Value::text(text)).map(|value| value.to_string())
    }

    #[test]
    fn decimals_round_to_their_scale_and_keep_their_precision() {
        let money = Kind::Decimal { digits: Some((4, 2)), unsigned: false };
        assert_eq!(stored(money.clone(), "1.005").as_deref(), Some("1.01"));
        assert_eq!(stored(money.clone(), "-99.994").as_deref(), Some("-99.99"));
        assert_eq!(stored(money.clone(), "99.995"), None);
        assert_eq!(stored(money, "1e20"), None);
    }

    #[test]
    fn spellings_of_one_value_become_one_text() {
        let zoned = Kind::Timestamp { zoned: true, narrow: false };
        assert_eq!(stored(zoned, "2022-04-01T01:00:00.50+01").as_deref(), Some("2022-04-01 00:00:00.5"));
        assert_eq!(stored(Kind::Json, r#"{"b":1,"a":[2]}"#).as_deref(), Some(r#"{"a": [2], "b": 1}"#));
        assert_eq!(stored(Kind::Date, "2023-02-29"), None);
    }
}
