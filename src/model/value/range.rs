//! PostgreSQL's ranges and multiranges.

use std::cmp::Ordering;
use std::iter::Peekable;
use std::str::Chars;

use super::array::{element_text, read_element};
use super::{Collation, Value};
use crate::base::text::joined;

/// A place between values, at which a range starts or ends. `[1,3)` runs from just before 1 to just before 3.
#[derive(Clone, Debug, PartialEq)]
pub enum Cut {
    First,
    Before(Value),
    After(Value),
    Last,
}

/// Not empty: the start comes before the end.
#[derive(Clone, Debug, PartialEq)]
pub struct Span {
    pub start: Cut,
    pub end: Cut,
}

/// Ascending spans that do not touch. A plain range has at most one.
#[derive(Clone, Debug, PartialEq)]
pub struct Range {
    pub spans: Vec<Span>,
    pub is_multi: bool,
}

impl Cut {
    pub fn value(&self) -> Option<&Value> {
        match self {
            Cut::Before(value) | Cut::After(value) => Some(value),
            Cut::First | Cut::Last => None,
        }
    }

    pub fn compare(&self, other: &Cut) -> Ordering {
        let rank = |cut: &Cut| match cut {
            Cut::First => 0,
            Cut::Before(_) => 1,
            Cut::After(_) => 2,
            Cut::Last => 3,
        };
        let by_value = self
            .value()
            .zip(other.value())
            .map_or(Ordering::Equal, |(a, b)| a.compare(b, Collation::BINARY));
        by_value.then(rank(self).cmp(&rank(other)))
    }
}

impl Span {
    /// `brackets` is such as `[)`. A NULL bound is none.
    pub fn new(lower: Value, upper: Value, brackets: [char; 2]) -> Option<Span> {
        let start = match brackets {
            _ if lower.is_null() => Cut::First,
            ['[', _] => Cut::Before(lower),
            _ => Cut::After(lower),
        };
        let end = match brackets {
            _ if upper.is_null() => Cut::Last,
            [_, ']'] => Cut::After(upper),
            _ => Cut::Before(upper),
        };
        matches!(brackets, ['[' | '(', ']' | ')']).then_some(Span { start, end })
    }

    fn read(text: &mut Peekable<Chars>) -> Option<Span> {
        let opening = text.next()?;
        let mut bound = |ends: &[char]| {
            let mut element = String::new();
            let is_given = read_element(text, ends, &mut element)? || !element.is_empty();
            Some((
                if is_given {
                    Value::Text(element)
                } else {
                    Value::Null
                },
                text.next()?,
            ))
        };
        let (lower, _) = bound(&[','])?;
        let (upper, closing) = bound(&[']', ')', ','])?;
        Span::new(lower, upper, [opening, closing])
    }
}

impl Range {
    /// With its bounds as text. It is in order only after [`Range::normalised`].
    pub fn parse(text: &str, is_multi: bool) -> Option<Range> {
        let text = text.trim();
        let text = if is_multi {
            text.strip_prefix('{')?.strip_suffix('}')?
        } else {
            text
        };
        let mut spans = Vec::new();
        let mut characters = text.chars().peekable();
        while !text.eq_ignore_ascii_case("empty") {
            while characters
                .next_if(|&next| is_multi && (next == ',' || next == ' '))
                .is_some()
            {}
            if characters.peek().is_none() {
                (is_multi || spans.len() == 1).then_some(())?;
                break;
            }
            spans.push(Span::read(&mut characters)?);
        }
        Some(Range { spans, is_multi })
    }

    /// With each bound converted. `None` if one cannot be, or if a span ends before it starts.
    pub fn normalised(&self, convert: impl Fn(Cut) -> Option<Cut>) -> Option<Range> {
        let mut spans = Vec::new();
        for span in &self.spans {
            spans.push(Span {
                start: convert(span.start.clone())?,
                end: convert(span.end.clone())?,
            });
        }
        let is_reversed = |span: &Span| {
            span.start
                .value()
                .zip(span.end.value())
                .is_some_and(|(a, b)| a.compare(b, Collation::BINARY).is_gt())
        };
        if spans.iter().any(is_reversed) {
            return None;
        }
        Some(Range {
            spans,
            is_multi: self.is_multi,
        })
    }

    /// Without empty spans, and with those that touch joined.
    pub fn merged(mut self) -> Range {
        self.spans
            .retain(|span| span.start.compare(&span.end).is_lt());
        self.spans.sort_by(|a, b| a.start.compare(&b.start));
        self.spans.dedup_by(|later, earlier| {
            let touches = later.start.compare(&earlier.end).is_le();
            if touches && later.end.compare(&earlier.end).is_gt() {
                earlier.end = later.end.clone();
            }
            touches
        });
        self
    }

    pub fn start(&self) -> Option<&Cut> {
        Some(&self.spans.first()?.start)
    }

    pub fn end(&self) -> Option<&Cut> {
        Some(&self.spans.last()?.end)
    }

    pub fn compare(&self, other: &Range) -> Ordering {
        let orders = self
            .spans
            .iter()
            .zip(&other.spans)
            .map(|(a, b)| a.start.compare(&b.start).then(a.end.compare(&b.end)));
        orders
            .fold(Ordering::Equal, Ordering::then)
            .then(self.spans.len().cmp(&other.spans.len()))
    }

    pub fn overlaps(&self, other: &Range) -> bool {
        let meet =
            |a: &Span, b: &Span| a.start.compare(&b.end).is_lt() && b.start.compare(&a.end).is_lt();
        self.spans
            .iter()
            .any(|own| other.spans.iter().any(|theirs| meet(own, theirs)))
    }

    pub fn covers(&self, span: &Span) -> bool {
        self.spans
            .iter()
            .any(|own| own.start.compare(&span.start).is_le() && span.end.compare(&own.end).is_le())
    }

    pub fn text(&self, spell: &dyn Fn(&Value) -> String) -> String {
        let bound = |cut: &Cut| {
            cut.value()
                .map_or(String::new(), |value| element_text(&spell(value)))
        };
        let span = |Span { start, end }: &Span| {
            let opening = if matches!(start, Cut::Before(_)) {
                '['
            } else {
                '('
            };
            let closing = if matches!(end, Cut::After(_)) {
                ']'
            } else {
                ')'
            };
            format!("{opening}{},{}{closing}", bound(start), bound(end))
        };
        match &self.spans[..] {
            spans if self.is_multi => format!("{{{}}}", joined(spans.iter().map(span), ",")),
            [] => "empty".to_owned(),
            [only, ..] => span(only),
        }
    }
}
