//! The values of a TOML document, each of which knows its line.

use std::sync::Arc;

use serde_json::Value as Json;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::Located;
use crate::base::error::{Error, Origin, Result};
use crate::base::limits::SEEDED_ROWS;
use crate::base::text::{abridged, readable, suggestion};
use crate::model::value::Value;

pub struct Document<'a> {
    name: Arc<str>,
    text: &'a str,
    line_starts: Vec<usize>,
    root: Spanned<DeValue<'a>>,
}

#[derive(Clone, Copy)]
pub struct Entry<'a> {
    document: &'a Document<'a>,
    value: &'a DeValue<'a>,
    /// Where it or its key starts.
    start: usize,
}

impl<'a> Document<'a> {
    pub fn parse(name: &str, text: &'a str) -> Result<Document<'a>> {
        let line_starts = [0]
            .into_iter()
            .chain(text.match_indices('\n').map(|(at, _)| at + 1))
            .collect();
        let mut document = Document {
            name: name.into(),
            text,
            line_starts,
            root: Spanned::new(0..0, DeValue::Boolean(false)),
        };
        let table = DeTable::parse(text).map_err(|error| {
            document
                .origin(error.span().map_or(0, |span| span.start))
                .error(error.message())
        })?;
        document.root = Spanned::new(0..0, DeValue::Table(table.into_inner()));
        Ok(document)
    }

    fn origin(&self, offset: usize) -> Origin {
        let line = self.line_starts.partition_point(|&start| start <= offset);
        let text = self.text[self.line_starts[line - 1]..]
            .lines()
            .next()
            .unwrap_or_default()
            .trim();
        // A known login is one of the things that such a file is for.
        let lower = text.to_lowercase();
        let has_secret = ["pass", "pwd", "secret"]
            .iter()
            .any(|word| lower.contains(word));
        Origin {
            file: self.name.clone(),
            line: Some(line),
            text: if has_secret {
                String::new()
            } else {
                abridged(text, 300).into_owned()
            },
        }
    }

    pub fn root(&'a self) -> Entry<'a> {
        Entry {
            document: self,
            value: self.root.get_ref(),
            start: 0,
        }
    }
}

impl<'a> Entry<'a> {
    pub fn located<T>(&self, value: T) -> Located<T> {
        Located {
            value,
            origin: self.document.origin(self.start),
        }
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.document.origin(self.start).error(message)
    }

    fn expected(&self, what: &str) -> Error {
        self.error(format!("expected {what}"))
    }

    /// In the order of the file.
    pub fn members(&self) -> Result<Vec<(&'a str, Entry<'a>)>> {
        let table = self
            .value
            .as_table()
            .ok_or_else(|| self.expected("a table, such as { key = value }"))?;
        let mut members = Vec::new();
        for (key, value) in table {
            members.push((
                &**key.get_ref(),
                Entry {
                    value: value.get_ref(),
                    start: key.span().start,
                    ..*self
                },
            ));
        }
        members.sort_by_key(|(_, own)| own.start);
        Ok(members)
    }

    /// Its members, which must be among these.
    pub fn fields(&self, known: &[&str]) -> Result<Vec<(&'a str, Entry<'a>)>> {
        let members = self.members()?;
        let Some((key, own)) = members.iter().find(|(key, _)| !known.contains(key)) else {
            return Ok(members);
        };
        let hint = Some(suggestion(key, known.iter().copied())).filter(|own| !own.is_empty());
        Err(own.error(format!(
            "there is no setting `{key}` here{}",
            hint.unwrap_or(format!("; there are {}", known.join(", ")))
        )))
    }

    pub fn list(&self) -> Result<Vec<Entry<'a>>> {
        let items = self
            .value
            .as_array()
            .ok_or_else(|| self.expected("a list"))?;
        Ok(items
            .iter()
            .map(|own| Entry {
                value: own.get_ref(),
                start: own.span().start,
                ..*self
            })
            .collect())
    }

    pub fn pair<T>(&self, read: impl Fn(&Entry<'a>) -> Result<T>) -> Result<[T; 2]> {
        match &self.list()?[..] {
            [first, second] => Ok([read(first)?, read(second)?]),
            _ => Err(self.expected("two values, the lower one first")),
        }
    }

    pub fn text(&self) -> Result<String> {
        self.value
            .as_str()
            .map(str::to_owned)
            .ok_or_else(|| self.expected("a text in quotes"))
    }

    pub fn flag(&self) -> Result<bool> {
        self.value
            .as_bool()
            .ok_or_else(|| self.expected("true or false"))
    }

    fn as_number(&self) -> Option<Value> {
        match self.value {
            DeValue::Integer(own) => i128::from_str_radix(own.as_str(), own.radix())
                .ok()
                .map(Value::Int),
            DeValue::Float(own) => Value::number(own.as_str().trim_start_matches('+')),
            _ => None,
        }
    }

    pub fn number(&self) -> Result<f64> {
        self.as_number()
            .and_then(|own| own.as_real())
            .ok_or_else(|| self.expected("a number"))
    }

    pub fn count(&self) -> Result<u64> {
        self.as_number()
            .and_then(|own| own.as_integer()?.try_into().ok())
            .ok_or_else(|| self.expected("a whole number from 0 on"))
    }

    pub fn rows(&self) -> Result<u64> {
        Some(self.count()?)
            .filter(|&own| own <= SEEDED_ROWS)
            .ok_or_else(|| self.expected(&format!("at most {} rows", readable(SEEDED_ROWS))))
    }

    pub fn rate(&self) -> Result<f64> {
        Some(self.number()?)
            .filter(|own| (0.0..=1.0).contains(own))
            .ok_or_else(|| self.expected("a rate from 0 to 1"))
    }

    fn json(&self) -> Result<Json> {
        Ok(match self.value {
            DeValue::Boolean(own) => Json::Bool(*own),
            DeValue::Array(_) => Json::Array(
                self.list()?
                    .iter()
                    .map(Entry::json)
                    .collect::<Result<_>>()?,
            ),
            DeValue::Table(_) => Json::Object(
                self.members()?
                    .into_iter()
                    .map(|(key, own)| Ok((key.to_owned(), own.json()?)))
                    .collect::<Result<_>>()?,
            ),
            DeValue::Integer(_) | DeValue::Float(_) => {
                serde_json::from_str(&self.literal()?.to_string())
                    .map_err(|_| self.expected("a number of JSON"))?
            }
            _ => Json::String(self.literal()?.to_string()),
        })
    }

    /// A list or a table is JSON.
    pub fn literal(&self) -> Result<Value> {
        Ok(match self.value {
            DeValue::String(own) => Value::text(own.as_ref()),
            DeValue::Boolean(own) => (*own).into(),
            DeValue::Datetime(own) => Value::Text(own.to_string()),
            DeValue::Array(_) | DeValue::Table(_) => Value::Text(self.json()?.to_string()),
            _ => self
                .as_number()
                .ok_or_else(|| self.expected("a finite number"))?,
        })
    }
}
