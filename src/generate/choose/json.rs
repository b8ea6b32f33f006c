//! JSON of the same shape as some that is given, with none of its texts but labels.

use serde_json::Value as Json;

use super::by_name::{by_name, is_label};
use super::by_name::{is_plain_label, names_people};
use crate::data::profile::Shape;
use crate::generate::rng::CounterRng;
use crate::generate::values::{Generator, Subject, TextSource, Theme};
use crate::model::schema::{Column, Table};
use crate::model::value::{Kind, Value};

const VARIANTS: usize = 24;
const MOST_ELEMENTS: usize = 5;
const LEAST_RECURRENCE: usize = 3;
/// Numbers up to this are more often choices than amounts.
const SMALL: f64 = 10.0;

/// An object or an array, also in a text.
pub fn document(value: &Value) -> Option<Json> {
    let (Value::Json(text) | Value::Text(text)) = value else {
        return None;
    };
    serde_json::from_str(text)
        .ok()
        .filter(|own: &Json| own.is_object() || own.is_array())
}

/// Each text of some documents, with its key.
fn texts<'a>(key: &'a str, json: &'a Json, found: &mut Vec<(&'a str, &'a str)>) {
    match json {
        Json::String(text) => found.push((key, text)),
        Json::Array(elements) => elements.iter().for_each(|own| texts(key, own, found)),
        Json::Object(members) => members.iter().for_each(|(key, own)| texts(key, own, found)),
        _ => {}
    }
}

/// Whether a text under a key recurs among the rows.
type Recurs<'a> = &'a dyn Fn(&str, &str) -> bool;

fn text_like(key: &str, text: &str, recurs: Recurs, rng: &mut CounterRng) -> String {
    let column = Column {
        name: key.to_owned(),
        ..Column::helper(Kind::TEXT)
    };
    let named = by_name(&column, &Table::default(), &Theme::of_any(""));
    let shape = Shape::of(&Value::text(text));
    let generator = match named {
        _ if text.is_empty()
            || is_label(text) && named.is_some_and(|own| own.labels().is_some()) =>
        {
            return text.to_owned();
        }
        None if is_plain_label(text) && !names_people(key) && recurs(key, text) => {
            return text.to_owned();
        }
        _ if shape.is_moment() => {
            return format!(
                "2025-0{}-1{}{}",
                1 + rng.below(9),
                rng.below(10),
                &text[10..]
            );
        }
        _ if shape.is_number() => return (1 + rng.below(99)).to_string(),
        _ if shape == Shape::Uuid => Generator::Uuid,
        _ if text.contains('@') => Generator::Email,
        Some(generator) if !generator.is_of_time() && generator != Generator::Json => generator,
        _ if shape == Shape::Prose => Generator::Prose,
        _ => Generator::Word,
    };
    let mut out = String::new();
    TextSource::alone(generator).write(None, Subject::Random, rng.of(0), rng, &mut out);
    out
}

fn like(key: &str, json: &Json, recurs: Recurs, rng: &mut CounterRng) -> Json {
    match json {
        Json::Null => Json::Null,
        Json::Bool(_) => Json::Bool(rng.below(2) == 0),
        Json::Number(number) if number.as_f64().is_some_and(|own| own.abs() <= SMALL) => {
            json.clone()
        }
        Json::Number(number) => {
            let least = 10u64.pow(number.as_f64().unwrap_or(SMALL).abs().log10().min(17.0) as u32);
            (least + rng.below(least)).into()
        }
        Json::String(text) => text_like(key, text, recurs, rng).into(),
        Json::Array(elements) => elements
            .iter()
            .take(MOST_ELEMENTS)
            .map(|own| like(key, own, recurs, rng))
            .collect(),
        Json::Object(members) => {
            // A key that is no word of a program is data.
            let is_word = |key: &str| {
                key.bytes()
                    .all(|byte| byte.is_ascii_alphanumeric() || b"_-$".contains(&byte))
                    && key.bytes().filter(u8::is_ascii_digit).count() < 3
            };
            let kept = members.iter().filter(|(key, _)| is_word(key));
            Json::Object(
                kept.map(|(key, own)| (key.clone(), like(key, own, recurs, rng)))
                    .collect(),
            )
        }
    }
}

/// `None` unless all the examples are documents. With `all_recur`, each stands for several rows.
pub fn documents_like(
    examples: &[Value],
    all_recur: bool,
    mut rng: CounterRng,
) -> Option<Vec<Value>> {
    let documents: Vec<Json> = examples
        .iter()
        .take(VARIANTS)
        .map(document)
        .collect::<Option<_>>()?;
    let mut found = Vec::new();
    documents.iter().for_each(|own| texts("", own, &mut found));
    let recurs = |key: &str, text: &str| {
        all_recur || found.iter().filter(|own| **own == (key, text)).count() >= LEAST_RECURRENCE
    };
    let variants = documents.iter().cycle().take(VARIANTS);
    Some(
        variants
            .map(|own| Value::Text(like("", own, &recurs, &mut rng).to_string()))
            .collect(),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_and_labels_stay_and_personal_values_go() {
        let example = Value::text(
            r#"{"type": "card", "to": ["kim@corp.test"], "note": "my secret", "pin": 4711, "kim@corp.test": 1}"#,
        );
        let text = documents_like(&[example], false, CounterRng::new(0)).unwrap()[0].to_string();
        assert!(
            text.starts_with(r#"{"type":"card","to":[""#) && text.contains(r#""pin":1"#),
            "{text}"
        );
        assert!(!text.contains("corp") && !text.contains("secret"), "{text}");
    }
}
