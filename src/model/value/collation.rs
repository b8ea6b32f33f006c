//! Which texts count as equal, and in which order they come.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::charset::Charset;
use super::icu::Icu;
use super::weights::{general, simple_lower, simple_upper, swedish};

/// What is compared in place of the characters themselves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Letters {
    Exact,
    /// SQLite's NOCASE.
    AsciiLower,
    /// PostgreSQL's citext.
    Lower,
    /// MySQL's `ascii_general_ci` and `utf8mb4_general_ci`.
    General,
    /// MySQL's `latin1_swedish_ci`.
    Swedish,
    Icu(&'static Icu),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Collation {
    pub letters: Letters,
    pub ignores_trailing_spaces: bool,
}

/// How far `lower`, `upper` and the classes of a regular expression reach.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CaseMap {
    Ascii,
    /// One character for one.
    Simple,
    /// As ICU does it: ß becomes SS.
    Full,
}

/// All that a collation's name stands for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Locale {
    pub order: Collation,
    pub case: CaseMap,
    pub charset: Charset,
    /// If not, `order` is that of code points for want of knowing better. Equality is right all the same.
    pub is_order_known: bool,
    /// PostgreSQL lets any other collation override the database's.
    pub is_default: bool,
}

impl Locale {
    pub const fn of(order: Collation) -> Locale {
        Locale {
            order,
            case: CaseMap::Simple,
            charset: Charset::Utf8,
            is_order_known: true,
            is_default: false,
        }
    }
}

impl CaseMap {
    pub fn lower(self, text: &str) -> String {
        match self {
            CaseMap::Ascii => text.to_ascii_lowercase(),
            CaseMap::Simple => text.chars().map(simple_lower).collect(),
            CaseMap::Full => text.to_lowercase(),
        }
    }

    pub fn upper(self, text: &str) -> String {
        match self {
            CaseMap::Ascii => text.to_ascii_uppercase(),
            CaseMap::Simple => text.chars().map(simple_upper).collect(),
            CaseMap::Full => text.to_uppercase(),
        }
    }
}

impl Letters {
    fn weight(self, character: char) -> char {
        match self {
            Letters::Exact | Letters::Icu(_) => character,
            Letters::AsciiLower => character.to_ascii_lowercase(),
            Letters::Lower => simple_lower(character),
            Letters::General => general(character),
            Letters::Swedish => swedish(character),
        }
    }

    /// As LIKE compares two characters.
    pub fn same(self, a: char, b: char) -> bool {
        match self {
            _ if a == b => true,
            Letters::Icu(icu) => icu
                .compare(a.encode_utf8(&mut [0; 4]), b.encode_utf8(&mut [0; 4]))
                .is_eq(),
            _ => self.weight(a) == self.weight(b),
        }
    }

    pub fn ignores_case(self) -> bool {
        match self {
            Letters::Icu(icu) => icu.ignores_case,
            other => other != Letters::Exact,
        }
    }
}

impl Collation {
    pub const BINARY: Self = Self::of(Letters::Exact);

    pub const fn of(letters: Letters) -> Self {
        Collation {
            letters,
            ignores_trailing_spaces: false,
        }
    }

    pub const fn padded(letters: Letters) -> Self {
        Collation {
            letters,
            ignores_trailing_spaces: true,
        }
    }

    /// The simplest collation under which the same texts are equal.
    pub fn for_equality(self) -> Self {
        match self.letters {
            Letters::Icu(icu) if icu.is_deterministic => Collation {
                letters: Letters::Exact,
                ..self
            },
            _ => self,
        }
    }

    fn significant(self, text: &str) -> &str {
        if self.ignores_trailing_spaces {
            text.trim_end_matches(' ')
        } else {
            text
        }
    }

    pub fn compare(self, a: &str, b: &str) -> Ordering {
        match self.letters {
            Letters::Exact if !self.ignores_trailing_spaces => a.cmp(b),
            Letters::Icu(icu) => icu.compare(self.significant(a), self.significant(b)),
            letters => {
                // The shorter text counts as filled up with spaces, which come after a tab.
                let filler = self.ignores_trailing_spaces.then_some(' ');
                let mut left = a.chars().map(|c| letters.weight(c));
                let mut right = b.chars().map(|c| letters.weight(c));
                loop {
                    match (left.next(), right.next()) {
                        (None, None) => return Ordering::Equal,
                        (x, y) if x.or(filler) != y.or(filler) => {
                            return x.or(filler).cmp(&y.or(filler));
                        }
                        _ => {}
                    }
                }
            }
        }
    }

    /// Bytes that are the same for two texts exactly when they are equal.
    #[inline]
    pub fn key(self, text: &str) -> Cow<'_, [u8]> {
        let text = self.significant(text);
        match self.for_equality().letters {
            Letters::Exact => text.as_bytes().into(),
            Letters::Icu(icu) => icu.key(text).into(),
            _ if text.is_ascii() && !text.bytes().any(|byte| byte.is_ascii_uppercase()) => {
                text.as_bytes().into()
            }
            letters => {
                let weights: String = text
                    .chars()
                    .map(|c| letters.weight(c).to_ascii_lowercase())
                    .collect();
                weights.into_bytes().into()
            }
        }
    }

    /// Whether texts of one length in digits and lower-case letters are ordered as in ASCII.
    pub fn keeps_plain_order(self) -> bool {
        if let Letters::Icu(icu) = self.letters {
            icu.keeps_plain_order()
        } else {
            true
        }
    }

    /// Greater for a collation that takes more texts for equal.
    pub fn coarseness(self) -> [bool; 3] {
        [
            self.letters.same('e', 'é'),
            self.letters.ignores_case(),
            self.ignores_trailing_spaces,
        ]
    }

    /// The nearest of SQLite's three collations.
    pub fn sqlite_name(self) -> &'static str {
        match (self.letters.ignores_case(), self.ignores_trailing_spaces) {
            (false, false) => "BINARY",
            (false, true) => "RTRIM",
            (true, _) => "NOCASE",
        }
    }
}
