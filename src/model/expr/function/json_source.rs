//! Parts of a JSON document as they are written. PostgreSQL's `json` and MariaDB keep the order of members, repeated names and
//! the spelling of numbers and strings, all of which parsing loses. Each text here is a valid document.

use serde_json::{Deserializer, Value as Json};

use crate::base::text::joined;
use crate::model::value::Value;

/// The value that a text starts with, and what follows its comma or colon.
fn split_first(text: &str) -> Option<(&str, &str)> {
    let mut values = Deserializer::from_str(text).into_iter::<Json>();
    values.next()?.ok()?;
    let (first, rest) = text.split_at(values.byte_offset());
    Some((first.trim(), rest.trim_start().get(1..)?))
}

/// The elements of an array, or the names and values of an object in turn. `None` if it does not start with that bracket.
fn inside(text: &str, bracket: char) -> Option<Vec<&str>> {
    let mut rest = text.trim().strip_prefix(bracket)?;
    let mut parts = Vec::new();
    while let Some((part, after)) = split_first(rest) {
        parts.push(part);
        rest = after;
    }
    Some(parts)
}

/// Each member of that name, or the element at that position, which may count from the end.
pub fn members<'a>(text: &'a str, step: &Value) -> Vec<&'a str> {
    match step {
        Value::Text(name) => {
            let is_named = |pair: &&[&str]| {
                serde_json::from_str::<String>(pair[0]).is_ok_and(|own| own == *name)
            };
            let parts = inside(text, '{').unwrap_or_default();
            parts
                .chunks_exact(2)
                .filter(is_named)
                .map(|pair| pair[1])
                .collect()
        }
        Value::Int(index) => {
            let parts = inside(text, '[').unwrap_or_default();
            let position = if *index < 0 {
                parts.len() as i128 + index
            } else {
                *index
            };
            let element = usize::try_from(position)
                .ok()
                .and_then(|position| parts.get(position));
            element.into_iter().copied().collect()
        }
        _ => Vec::new(),
    }
}

pub fn is_array(text: &str) -> bool {
    text.trim_start().starts_with('[')
}

/// With one space after each comma and colon, and no others outside strings.
pub fn respaced(text: &str) -> String {
    if let Some(elements) = inside(text, '[') {
        format!("[{}]", joined(elements.into_iter().map(respaced), ", "))
    } else if let Some(parts) = inside(text, '{') {
        let member = |pair: &[&str]| format!("{}: {}", pair[0], respaced(pair[1]));
        format!("{{{}}}", joined(parts.chunks_exact(2).map(member), ", "))
    } else {
        text.trim().to_owned()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_member_keeps_its_text() {
        let document = r#" {"a":1e2 , "b": [ "x,]" ,{}], "\u0061" : {"n" :1}} "#;
        assert_eq!(members(document, &Value::text("a")), ["1e2", r#"{"n" :1}"#]);
        assert_eq!(
            respaced(members(document, &Value::text("b"))[0]),
            r#"["x,]", {}]"#
        );
    }
}
