//! How SQLite converts what it stores.

use super::Value;

/// SQLite's conversions on storing a value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Affinity {
    Numeric,
    Real,
    Text,
    None,
}

impl Affinity {
    /// SQLite's rules, in their order.
    pub fn of(declared: &str) -> Affinity {
        let name = declared.to_ascii_uppercase();
        let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
        if has(&["INT"]) {
            Affinity::Numeric
        } else if has(&["CHAR", "CLOB", "TEXT"]) {
            Affinity::Text
        } else if name.is_empty() || has(&["BLOB"]) {
            Affinity::None
        } else if has(&["REAL", "FLOA", "DOUB"]) {
            Affinity::Real
        } else {
            Affinity::Numeric
        }
    }

    #[inline]
    pub fn apply(self, value: &mut Value) {
        match (self, &*value) {
            (_, Value::Null | Value::Blob(_))
            | (Affinity::Text | Affinity::None, Value::Text(_)) => {}
            (Affinity::Numeric, Value::Int(integer)) if i64::try_from(*integer).is_ok() => {}
            (Affinity::Text, Value::Decimal(decimal)) => {
                *value = Value::Text(decimal.trimmed().to_string())
            }
            (Affinity::Text, _) => *value = Value::Text(value.to_string()),
            (Affinity::None, _) => *value = value.plain().into_owned(),
            (Affinity::Numeric | Affinity::Real, _) => self.apply_to_number(value),
        }
    }

    fn apply_to_number(self, value: &mut Value) {
        if let Some(text) = value.as_text() {
            let Some(number) = Value::number(text.trim()) else {
                return;
            };
            *value = number;
        }
        *value = value.plain().into_owned();
        if let Some(real) = value.as_real() {
            let integer = value
                .as_integer()
                .filter(|&whole| self == Affinity::Numeric && i64::try_from(whole).is_ok());
            *value = integer.map_or(Value::Real(real), Value::Int);
        }
    }
}
