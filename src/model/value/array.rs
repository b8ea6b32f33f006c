//! PostgreSQL's arrays.

use std::cmp::Ordering;
use std::iter::Peekable;
use std::str::Chars;

use super::{Collation, Value};

const MOST_DIMENSIONS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Dimension {
    pub length: usize,
    pub first: i32,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Array {
    /// Outermost first. An empty array has none.
    pub dimensions: Vec<Dimension>,
    pub items: Vec<Value>,
}

/// An element of an array or a bound of a range, up to one of `ends`. Returns whether any of it was quoted.
pub fn read_element(
    text: &mut Peekable<Chars>,
    ends: &[char],
    element: &mut String,
) -> Option<bool> {
    let mut is_quoted = false;
    let mut in_quotes = false;
    let mut kept = 0;
    while let Some(character) = text.next_if(|next| in_quotes || !ends.contains(next)) {
        match character {
            '"' if in_quotes && text.next_if_eq(&'"').is_some() => element.push('"'),
            '"' => in_quotes = !in_quotes,
            '\\' => element.push(text.next()?),
            space if space.is_whitespace() && !in_quotes => {
                element.extend((is_quoted || kept > 0).then_some(space));
                continue;
            }
            plain => element.push(plain),
        }
        is_quoted |= matches!(character, '"' | '\\');
        kept = element.len();
    }
    element.truncate(kept);
    text.peek().map(|_| is_quoted)
}

pub fn element_text(text: &str) -> String {
    let is_plain = !text.is_empty()
        && !text.eq_ignore_ascii_case("null")
        && !text.contains(|c: char| c.is_whitespace() || "{}()[],\"\\".contains(c));
    if is_plain {
        text.to_owned()
    } else {
        format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
    }
}

fn skip_spaces(text: &mut Peekable<Chars>) {
    while text.next_if(|next| next.is_whitespace()).is_some() {}
}

impl Array {
    pub fn of(items: Vec<Value>) -> Array {
        let dimensions = if items.is_empty() {
            Vec::new()
        } else {
            vec![Dimension {
                length: items.len(),
                first: 1,
            }]
        };
        Array { dimensions, items }
    }

    /// With its elements as text.
    pub fn parse(text: &str) -> Option<Array> {
        let (bounds, braces) = text.split_at(text.find('{')?);
        let mut characters = braces.trim_end().chars().peekable();
        let mut array = Array::read(&mut characters, 1).filter(|_| characters.next().is_none())?;
        if !bounds.trim().is_empty() {
            let ranges: Vec<&str> = bounds
                .trim()
                .strip_prefix('[')?
                .strip_suffix("]=")?
                .split("][")
                .collect();
            (ranges.len() == array.dimensions.len()).then_some(())?;
            for (dimension, range) in array.dimensions.iter_mut().zip(ranges) {
                let (first, last) = range.split_once(':')?;
                dimension.first = first.parse().ok()?;
                let length = i64::from(last.parse::<i32>().ok()?) - i64::from(dimension.first) + 1;
                (length == dimension.length as i64).then_some(())?;
            }
        }
        Some(array)
    }

    fn read(text: &mut Peekable<Chars>, depth: usize) -> Option<Array> {
        text.next_if_eq(&'{').filter(|_| depth <= MOST_DIMENSIONS)?;
        skip_spaces(text);
        if text.next_if_eq(&'}').is_some() {
            return Some(Array::default());
        }
        let mut items = Vec::new();
        let mut inner: Option<Vec<Dimension>> = None;
        for length in 1.. {
            skip_spaces(text);
            let mut own = Vec::new();
            if text.peek() == Some(&'{') {
                let part = Array::read(text, depth + 1).filter(|part| !part.items.is_empty())?;
                items.extend(part.items);
                own = part.dimensions;
                skip_spaces(text);
            } else {
                let mut element = String::new();
                let is_quoted = read_element(text, &[',', '{', '}'], &mut element)?;
                (is_quoted || !element.is_empty()).then_some(())?;
                items.push(if !is_quoted && element.eq_ignore_ascii_case("null") {
                    Value::Null
                } else {
                    Value::Text(element)
                });
            }
            (*inner.get_or_insert_with(|| own.clone()) == own).then_some(())?;
            match text.next()? {
                ',' => {}
                '}' => {
                    return Some(Array {
                        dimensions: [vec![Dimension { length, first: 1 }], own].concat(),
                        items,
                    });
                }
                _ => break,
            }
        }
        None
    }

    /// Element by element, with NULL last, and then by shape.
    pub fn compare(&self, other: &Array, collation: Collation) -> Ordering {
        for (a, b) in self.items.iter().zip(&other.items) {
            let order = a
                .is_null()
                .cmp(&b.is_null())
                .then_with(|| a.compare(b, collation));
            if order.is_ne() {
                return order;
            }
        }
        let shape = |array: &Array| (array.items.len(), array.dimensions.len());
        shape(self)
            .cmp(&shape(other))
            .then_with(|| self.dimensions.cmp(&other.dimensions))
    }

    /// NULL is no member, even of an array that holds it.
    pub fn has(&self, value: &Value, collation: Collation) -> bool {
        !value.is_null()
            && self
                .items
                .iter()
                .any(|item| item.compare(value, collation).is_eq())
    }

    pub fn text(&self, spell: &dyn Fn(&Value) -> String) -> String {
        let element = |item: &Value| {
            if item.is_null() {
                "NULL".to_owned()
            } else {
                element_text(&spell(item))
            }
        };
        let mut parts: Vec<String> = self.items.iter().map(element).collect();
        for dimension in self.dimensions.iter().rev() {
            parts = parts
                .chunks(dimension.length)
                .map(|row| format!("{{{}}}", row.join(",")))
                .collect();
        }
        let mut text = String::new();
        if self.dimensions.iter().any(|dimension| dimension.first != 1) {
            for Dimension { length, first } in &self.dimensions {
                text += &format!("[{first}:{}]", i64::from(*first) + *length as i64 - 1);
            }
            text.push('=');
        }
        text + parts.first().map_or("{}", String::as_str)
    }
}
