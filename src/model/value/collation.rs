//! Which texts count as equal.

use std::borrow::Cow;

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Case {
    Sensitive,
    /// SQLite's NOCASE.
    FoldAscii,
    Fold,
    /// MySQL's `_ci` collations also ignore accents.
    FoldWithAccents,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Collation {
    pub case: Case,
    pub ignores_trailing_spaces: bool,
}

impl Collation {
    pub const BINARY: Self = Self::of(Case::Sensitive);

    pub const fn of(case: Case) -> Self {
        Collation { case, ignores_trailing_spaces: false }
    }

    pub const fn padded(case: Case) -> Self {
        Collation { case, ignores_trailing_spaces: true }
    }

    /// One representative of the texts that equal this one.
    pub fn fold(self, text: &str) -> Cow<'_, str> {
        let text = if self.ignores_trailing_spaces { text.trim_end_matches(' ') } else { text };
        match self.case {
            Case::Sensitive => text.into(),
            Case::Fold if !text.is_ascii() => text.to_lowercase().into(),
            Case::FoldWithAccents if !text.is_ascii() => {
                text.nfd().filter(|&c| !is_combining_mark(c)).flat_map(char::to_lowercase).collect()
            }
            _ if text.bytes().any(|byte| byte.is_ascii_uppercase()) => text.to_ascii_lowercase().into(),
            _ => text.into(),
        }
    }

    /// The nearest of SQLite's three collations.
    pub fn sqlite_name(self) -> &'static str {
        match (self.case, self.ignores_trailing_spaces) {
            (Case::Sensitive, false) => "BINARY",
            (Case::Sensitive, true) => "RTRIM",
            _ => "NOCASE",
        }
    }
}
