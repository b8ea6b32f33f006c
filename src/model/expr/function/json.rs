//! Functions of JSON documents.

use serde_json::Value as Json;

use super::json_source::{is_array, members, respaced};
use super::{Arguments, WRONG_TYPE};
use crate::model::dialect::Dialect;
use crate::model::expr::Halt;
use crate::model::value::{Value, json_key, json_text};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum JsonFunction {
    /// PostgreSQL's `->`, by name or by position.
    Member,
    /// PostgreSQL's `#>`, by an array of names and positions.
    Descendant,
    /// MySQL's, by a path without wildcards.
    Extract,
    /// The same three on a document that is kept as it was written: PostgreSQL's `json`, and any of MariaDB.
    MemberAsWritten,
    DescendantAsWritten,
    ExtractAsWritten,
    /// A string's text, and anything else as it is written. PostgreSQL makes JSON's null NULL.
    Unquote(Dialect),
    TypeName(Dialect),
    /// PostgreSQL's, which refuses anything but an array.
    ArrayLength,
    /// MySQL's, for which a scalar has length 1.
    Length,
    IsValid,
    /// A number or a truth value, where MySQL wants a number.
    AsNumber,
    HasName,
    HasNames {
        needs_all: bool,
    },
    Contains,
}

impl JsonFunction {
    pub(super) fn sqlite_template(self) -> Option<&'static str> {
        Some(match self {
            JsonFunction::Member
            | JsonFunction::Extract
            | JsonFunction::MemberAsWritten
            | JsonFunction::ExtractAsWritten => "(# -> #)",
            JsonFunction::Unquote(Dialect::Postgres) => {
                "CASE json_type($) WHEN 'text' THEN $ ->> char(36) WHEN 'null' THEN NULL ELSE $ END"
            }
            JsonFunction::Unquote(_) => {
                "CASE json_type($) WHEN 'text' THEN $ ->> char(36) ELSE $ END"
            }
            JsonFunction::TypeName(Dialect::Postgres) => {
                "CASE json_type($) WHEN 'text' THEN 'string' WHEN 'integer' THEN 'number' WHEN 'real' THEN 'number' \
                 WHEN 'true' THEN 'boolean' WHEN 'false' THEN 'boolean' ELSE json_type($) END"
            }
            JsonFunction::TypeName(_) => {
                "CASE json_type($) WHEN 'text' THEN 'STRING' WHEN 'real' THEN 'DOUBLE' WHEN 'true' THEN 'BOOLEAN' \
                 WHEN 'false' THEN 'BOOLEAN' ELSE upper(json_type($)) END"
            }
            JsonFunction::ArrayLength => "json_array_length",
            JsonFunction::AsNumber => "(# ->> char(36))",
            JsonFunction::IsValid => "CASE WHEN $ IS NOT NULL THEN json_valid($) END",
            JsonFunction::HasName => {
                "CASE WHEN json_type($) = 'object' THEN (# -> #) IS NOT NULL END"
            }
            _ => return None,
        })
    }

    /// The steps of a MySQL path such as `$.a[0]."b c"`. `None` if it has wildcards or ranges.
    pub fn steps(path: &str) -> Option<Vec<Value>> {
        let mut rest = path.trim().strip_prefix('$')?;
        let mut steps = Vec::new();
        while !rest.is_empty() {
            let (step, after) = if let Some(quoted) = rest.strip_prefix(".\"") {
                quoted
                    .split_once('"')
                    .filter(|(name, _)| !name.contains('\\'))
                    .map(|(name, after)| (Value::text(name), after))?
            } else if let Some(named) = rest.strip_prefix('.') {
                let (name, after) = named.split_at(
                    named
                        .find(|c: char| !c.is_alphanumeric() && c != '_')
                        .unwrap_or(named.len()),
                );
                (!name.is_empty()).then(|| (Value::text(name), after))?
            } else {
                let (index, after) = rest.strip_prefix('[')?.split_once(']')?;
                (Value::Int(index.parse::<u32>().ok()?.into()), after)
            };
            steps.push(step);
            rest = after;
        }
        Some(steps)
    }

    pub(super) fn apply(self, arguments: &Arguments) -> Result<Value, Halt> {
        let parsed = |index: usize| {
            serde_json::from_str::<Json>(&arguments[index].to_text()).or(Err(Halt::Fault))
        };
        if self == JsonFunction::IsValid {
            return Ok(parsed(0).is_ok().into());
        }
        let json = &parsed(0)?;
        let found =
            |part: Option<&Json>| part.map_or(Value::Null, |part| Value::Json(json_text(part)));
        let as_written = |part: Option<String>| part.map_or(Value::Null, Value::Json);
        let listed = || {
            if let Value::Array(array) = &*arguments[1] {
                Ok(&array.items)
            } else {
                Err(WRONG_TYPE)
            }
        };
        Ok(match (self, json) {
            (JsonFunction::Member, _) => found(member(json, &arguments[1])),
            (JsonFunction::Descendant, _) => {
                found(listed()?.iter().try_fold(json, |part, step| match part {
                    Json::Array(_) => member(part, &Value::Int(step.as_text()?.parse().ok()?)),
                    _ => member(part, step),
                }))
            }
            (JsonFunction::Extract, _) => {
                let steps = JsonFunction::steps(&arguments[1].to_text()).ok_or(WRONG_TYPE)?;
                found(steps.iter().try_fold(json, |part, step| match step {
                    // What is no array counts as an array of itself.
                    Value::Int(0) if !part.is_array() => Some(part),
                    _ => member(part, step),
                }))
            }
            (JsonFunction::MemberAsWritten, _) => {
                let source = arguments[0].to_text();
                as_written(members(&source, &arguments[1]).pop().map(String::from))
            }
            (JsonFunction::DescendantAsWritten, _) => {
                let source = arguments[0].to_text();
                let part =
                    listed()?
                        .iter()
                        .try_fold(source.trim(), |part, step| match is_array(part) {
                            true => members(part, &Value::Int(step.as_text()?.parse().ok()?)).pop(),
                            false => members(part, step).pop(),
                        });
                as_written(part.map(String::from))
            }
            (JsonFunction::ExtractAsWritten, _) => {
                let source = arguments[0].to_text();
                let steps = JsonFunction::steps(&arguments[1].to_text()).ok_or(WRONG_TYPE)?;
                let part = steps.iter().try_fold(&*source, |part, step| match step {
                    Value::Int(0) if !is_array(part) => Some(part),
                    _ => members(part, step).first().copied(),
                });
                as_written(part.map(respaced))
            }
            (JsonFunction::Unquote(_), Json::String(text)) => Value::text(text),
            (JsonFunction::Unquote(Dialect::Postgres), Json::Null) => Value::Null,
            (JsonFunction::Unquote(_), _) => Value::text(arguments[0].to_text()),
            (JsonFunction::TypeName(Dialect::Postgres), _) => Value::text(type_name(json)),
            (JsonFunction::TypeName(_), Json::Number(number)) => {
                Value::text(if number.as_str().contains(['.', 'e', 'E']) {
                    "DOUBLE"
                } else {
                    "INTEGER"
                })
            }
            (JsonFunction::TypeName(_), _) => Value::text(type_name(json).to_uppercase()),
            (JsonFunction::ArrayLength | JsonFunction::Length, Json::Array(items)) => {
                Value::Int(items.len() as i128)
            }
            (JsonFunction::ArrayLength, _) => return Err(Halt::Fault),
            (JsonFunction::Length, Json::Object(members)) => Value::Int(members.len() as i128),
            (JsonFunction::Length | JsonFunction::IsValid, _) => Value::Int(1),
            (JsonFunction::AsNumber, Json::Bool(truth)) => (*truth).into(),
            (JsonFunction::AsNumber, _) => {
                let number = json
                    .as_number()
                    .and_then(|number| Value::number(number.as_str()));
                number.ok_or(Halt::Failed(
                    "MySQL and MariaDB differ on the number that this JSON value is",
                ))?
            }
            (JsonFunction::HasName, _) => has_name(json, &arguments[1].to_text()).into(),
            (JsonFunction::HasNames { needs_all }, _) => {
                let mut names = listed()?.iter().filter_map(Value::as_text);
                let is_there = |name| has_name(json, name);
                if needs_all {
                    names.all(is_there)
                } else {
                    names.any(is_there)
                }
                .into()
            }
            (JsonFunction::Contains, _) => match parsed(1)? {
                inner @ (Json::Array(_) | Json::Object(_)) => contains(json, &inner),
                // At the top, an array contains a scalar that it has.
                scalar => contains(json, &scalar) || contains(json, &Json::Array(vec![scalar])),
            }
            .into(),
        })
    }
}

fn member<'a>(json: &'a Json, step: &Value) -> Option<&'a Json> {
    match (json, step) {
        (Json::Object(members), Value::Text(name)) => members.get(name),
        (Json::Array(items), Value::Int(index)) => items.get(
            usize::try_from(if *index < 0 {
                items.len() as i128 + index
            } else {
                *index
            })
            .ok()?,
        ),
        // jsonb keeps a scalar as an array of one.
        (scalar, Value::Int(0 | -1)) if !scalar.is_object() => Some(scalar),
        _ => None,
    }
}

fn type_name(json: &Json) -> &'static str {
    match json {
        Json::Null => "null",
        Json::Bool(_) => "boolean",
        Json::Number(_) => "number",
        Json::String(_) => "string",
        Json::Array(_) => "array",
        Json::Object(_) => "object",
    }
}

fn has_name(json: &Json, name: &str) -> bool {
    match json {
        Json::Object(members) => members.contains_key(name),
        Json::Array(items) => items.iter().any(|item| item == name),
        scalar => scalar == name,
    }
}

fn contains(outer: &Json, inner: &Json) -> bool {
    match (outer, inner) {
        (Json::Object(own), Json::Object(wanted)) => wanted
            .iter()
            .all(|(name, value)| own.get(name).is_some_and(|member| contains(member, value))),
        (Json::Array(own), Json::Array(wanted)) => wanted
            .iter()
            .all(|value| own.iter().any(|item| contains(item, value))),
        _ => json_key(&outer.to_string()) == json_key(&inner.to_string()),
    }
}
