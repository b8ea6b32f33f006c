//! Texts that match a regular expression.

use std::ops::RangeInclusive;

use regex_syntax::hir::{Class, Hir, HirKind};

use super::VAST;
use crate::base::error::Result;
use crate::base::text::readable;
use crate::generate::rng::CounterRng;
use crate::model::value::Collation;

/// `+` and `*` repeat at most so much more often than they must.
const FURTHER_REPEATS: u32 = 7;
const LONGEST_MATCH: usize = 10_000;

#[derive(Debug)]
enum Piece {
    OneOf(Vec<char>),
    All(Vec<Piece>),
    Any(Vec<Piece>),
    Repeated(Box<Piece>, RangeInclusive<u32>),
}

#[derive(Debug)]
pub struct TextPattern {
    pub source: String,
    root: Piece,
    /// The characters of its most varied form. Those of one place differ under the column's collation.
    places: Vec<Vec<char>>,
}

/// The visible ASCII members, or else the first few of any sort.
fn members(class: &Class) -> Vec<char> {
    let ranges: Vec<RangeInclusive<char>> = match class {
        Class::Unicode(class) => class
            .ranges()
            .iter()
            .map(|own| own.start()..=own.end())
            .collect(),
        Class::Bytes(class) => class
            .ranges()
            .iter()
            .map(|own| own.start().into()..=own.end().into())
            .collect(),
    };
    let is_member = |letter: &char| ranges.iter().any(|range| range.contains(letter));
    let mut found: Vec<char> = ('!'..='~').filter(is_member).collect();
    if found.is_empty() {
        found.extend((' '..=' ').filter(is_member));
    }
    if found.is_empty() {
        found.extend(ranges.into_iter().flatten().take(64));
    }
    found
}

impl Piece {
    fn new(pattern: &Hir) -> Piece {
        match pattern.kind() {
            HirKind::Empty | HirKind::Look(_) => Piece::All(Vec::new()),
            HirKind::Literal(literal) => Piece::All(
                String::from_utf8_lossy(&literal.0)
                    .chars()
                    .map(|own| Piece::OneOf(vec![own]))
                    .collect(),
            ),
            HirKind::Class(class) => Piece::OneOf(members(class)),
            HirKind::Capture(capture) => Piece::new(&capture.sub),
            HirKind::Concat(parts) => Piece::All(parts.iter().map(Piece::new).collect()),
            HirKind::Alternation(parts) => Piece::Any(parts.iter().map(Piece::new).collect()),
            HirKind::Repetition(own) => Piece::Repeated(
                Box::new(Piece::new(&own.sub)),
                own.min..=own.max.unwrap_or(own.min.saturating_add(FURTHER_REPEATS)),
            ),
        }
    }

    /// At least the length of its longest text, and the work of writing one.
    fn size(&self) -> usize {
        match self {
            Piece::OneOf(_) => 1,
            Piece::All(parts) => parts
                .iter()
                .map(Piece::size)
                .fold(0, usize::saturating_add)
                .max(1),
            Piece::Any(parts) => parts.iter().map(Piece::size).max().unwrap_or(1),
            Piece::Repeated(piece, times) => {
                piece.size().saturating_mul(*times.end().max(&1) as usize)
            }
        }
    }

    fn places(&self) -> Vec<Vec<char>> {
        match self {
            Piece::OneOf(letters) => vec![letters.clone()],
            Piece::All(parts) => parts.iter().flat_map(Piece::places).collect(),
            Piece::Any(parts) => parts
                .iter()
                .map(Piece::places)
                .max_by_key(|own| capacity(own))
                .unwrap_or_default(),
            Piece::Repeated(piece, times) => vec![piece.places(); *times.end() as usize].concat(),
        }
    }

    fn write(&self, rng: &mut CounterRng, out: &mut String) {
        match self {
            Piece::OneOf(letters) => {
                out.extend(letters.get(rng.below(letters.len() as u64) as usize))
            }
            Piece::All(parts) => parts.iter().for_each(|part| part.write(rng, out)),
            Piece::Any(parts) => rng.pick(parts).write(rng, out),
            Piece::Repeated(piece, times) => {
                for _ in 0..u64::from(*times.start())
                    + rng.below(u64::from(times.end() - times.start()) + 1)
                {
                    piece.write(rng, out);
                }
            }
        }
    }
}

fn capacity(places: &[Vec<char>]) -> u64 {
    places
        .iter()
        .fold(1u64, |product, own| {
            product.saturating_mul(own.len() as u64)
        })
        .min(VAST)
}

impl TextPattern {
    pub fn new(source: &str, collation: Collation) -> Result<TextPattern, String> {
        let parsed = regex_syntax::parse(source).map_err(|error| match error {
            regex_syntax::Error::Parse(error) => error.kind().to_string(),
            regex_syntax::Error::Translate(error) => error.kind().to_string(),
            other => other.to_string(),
        })?;
        let root = Piece::new(&parsed);
        if root.size() > LONGEST_MATCH {
            return Err(format!(
                "its texts may have at most {} characters",
                readable(LONGEST_MATCH)
            ));
        }
        let mut places = root.places();
        for place in &mut places {
            let mut seen = std::collections::HashSet::new();
            place.retain(|letter| {
                seen.insert(
                    collation
                        .key(&letter.to_lowercase().to_string())
                        .into_owned(),
                )
            });
        }
        if capacity(&places) == 0 {
            return Err("no text matches it".to_owned());
        }
        Ok(TextPattern {
            source: source.to_owned(),
            root,
            places,
        })
    }

    /// How many numbers have texts of their own.
    pub fn capacity(&self) -> u64 {
        capacity(&self.places)
    }

    /// A number is spelt in the first places. Those that it does not need are random.
    pub fn write(
        &self,
        number: Option<u64>,
        scramble: CounterRng,
        rng: &mut CounterRng,
        out: &mut String,
    ) {
        // A text may take more random numbers than a row's stream has.
        let mut rng = CounterRng::new(rng.bits());
        let Some(number) = number else {
            return self.root.write(&mut rng, out);
        };
        let mut room = self.capacity();
        let mut rest = scramble.permuted(number % room, room);
        for place in &self.places {
            let size = place.len() as u64;
            out.push(
                place[if room > 1 {
                    rest % size
                } else {
                    rng.below(size)
                } as usize],
            );
            (rest, room) = (rest / size, room.div_ceil(size));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_number_has_a_match_of_its_own() {
        let source = "^(ab|[A-C]{2})-[0-9]?$";
        let (pattern, judge) = (
            TextPattern::new(source, Collation::BINARY).unwrap(),
            regex::Regex::new(source).unwrap(),
        );
        let text = |number: Option<u64>, seed| {
            let mut text = String::new();
            pattern.write(
                number,
                CounterRng::new(0),
                &mut CounterRng::new(seed),
                &mut text,
            );
            assert!(judge.is_match(&text), "{text}");
            text
        };
        let numbered: std::collections::BTreeSet<_> =
            (0..90).map(|number| text(Some(number), number)).collect();
        assert_eq!((numbered.len(), pattern.capacity()), (90, 90));
        assert!((0..90).any(|seed| text(None, seed) == "ab-"));
    }
}
