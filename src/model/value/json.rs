//! JSON documents as text in the form that PostgreSQL's jsonb prints.

use serde_json::Value as Json;

use super::decimal::Decimal;
use crate::base::text::joined;

pub fn json_text(json: &Json) -> String {
    written(json, |number| number)
}

/// A text that is the same for two documents exactly when they are equal. 1.0 equals 1.
pub fn json_key(text: &str) -> String {
    serde_json::from_str(text).map_or_else(
        |_| text.to_owned(),
        |json| written(&json, |number| number.trimmed()),
    )
}

fn written(json: &Json, spell: fn(Decimal) -> Decimal) -> String {
    match json {
        Json::Array(items) => format!(
            "[{}]",
            joined(items.iter().map(|item| written(item, spell)), ", ")
        ),
        Json::Object(members) => {
            let mut members: Vec<_> = members.iter().collect();
            members.sort_by_key(|(name, _)| (name.len(), *name));
            let member = |(name, value): (&String, _)| {
                format!("{}: {}", Json::from(&**name), written(value, spell))
            };
            format!("{{{}}}", joined(members.into_iter().map(member), ", "))
        }
        Json::Number(number) => {
            Decimal::parse(number.as_str()).map_or(number.to_string(), |n| spell(n).to_string())
        }
        scalar => scalar.to_string(),
    }
}

/// PostgreSQL's `jsonb` refuses `"\u0000"`, which its `json` takes.
pub fn has_zero_character(json: &Json) -> bool {
    match json {
        Json::String(text) => text.contains('\0'),
        Json::Array(items) => items.iter().any(has_zero_character),
        Json::Object(members) => members
            .iter()
            .any(|(name, value)| name.contains('\0') || has_zero_character(value)),
        _ => false,
    }
}
