//! Rewrites the databases' regular expressions for the regex crate. Anything not known to mean the same is refused.

use std::iter::Peekable;
use std::str::Chars;

use crate::model::dialect::Dialect;
use crate::model::value::CaseMap;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RegexRules {
    pub dialect: Dialect,
    pub case: CaseMap,
    pub ignores_case: bool,
}

/// Stands for MySQL's `$`, which also matches before a last line break.
pub const LOOSE_END: &str = r"(?:\n?\z)";

impl RegexRules {
    fn is_postgres(self) -> bool {
        self.dialect == Dialect::Postgres
    }

    /// The members of a named class, for use inside brackets.
    fn class(self, name: &str) -> Option<String> {
        let has_ascii_digits = self.is_postgres() && self.case == CaseMap::Simple;
        let members = match name {
            "xdigit" | "ascii" | "blank" | "cntrl" => return Some(format!("[:{name}:]")),
            "alpha" | "alnum" | "digit" | "lower" | "upper" | "space" | "word" | "punct"
            | "print" | "graph"
                if self.case == CaseMap::Ascii =>
            {
                return Some(format!("[:{name}:]"));
            }
            "alpha" => r"\p{L}",
            "alnum" => r"\p{L}\p{Nd}",
            "word" => r"\p{L}\p{Nd}_",
            "digit" if has_ascii_digits => "0-9",
            "digit" => r"\p{Nd}",
            "lower" => r"\p{Ll}",
            "upper" => r"\p{Lu}",
            "space" if has_ascii_digits => r"[\s--[\x{85}\x{a0}\x{2007}\x{202f}]]",
            "space" => r"\s",
            "print" => r"\P{Cc}",
            _ => return None,
        };
        Some(members.to_owned())
    }

    /// What follows a backslash.
    fn escape(self, rest: &mut Peekable<Chars>, in_class: bool) -> Option<String> {
        let letter = rest.next()?;
        let class = |name| {
            self.class(name).map(|members| {
                format!(
                    "[{}{members}]",
                    if letter.is_uppercase() { "^" } else { "" }
                )
            })
        };
        let boundary = |test: &str| {
            Some(if self.case == CaseMap::Ascii {
                format!("(?-u:{test})")
            } else {
                test.to_owned()
            })
        };
        match (letter, self.is_postgres()) {
            ('d' | 'D', _) => class("digit"),
            ('s' | 'S', _) => class("space"),
            ('w' | 'W', _) => class("word"),
            ('n' | 'r' | 't' | 'f', _) => Some(format!("\\{letter}")),
            ('b', true) => Some(r"\x08".to_owned()),
            ('B', true) => Some(r"\\".to_owned()),
            ('x', _) | ('u', true) => {
                let digits: String =
                    std::iter::from_fn(|| rest.next_if(char::is_ascii_hexdigit)).collect();
                (digits.len() == if letter == 'x' { 2 } else { 4 })
                    .then(|| format!(r"\x{{{digits}}}"))
            }
            _ if !letter.is_alphanumeric() => Some(literal(letter)),
            _ if in_class => None,
            ('A', _) => Some(r"\A".to_owned()),
            ('Z', true) | ('z', false) => Some(r"\z".to_owned()),
            ('Z', false) => Some(LOOSE_END.to_owned()),
            ('y', true) | ('b', false) => boundary(r"\b"),
            ('Y', true) | ('B', false) => boundary(r"\B"),
            ('m', true) => boundary(r"\b{start}"),
            ('M', true) => boundary(r"\b{end}"),
            _ => None,
        }
    }

    /// What follows an opening bracket.
    fn bracket(self, rest: &mut Peekable<Chars>) -> Option<String> {
        let mut source = String::from("[");
        source.extend(rest.next_if_eq(&'^'));
        let mut is_first = true;
        let mut may_start_range = false;
        let mut ends_range = false;
        loop {
            let member = match rest.next()? {
                ']' if !is_first => return Some(source + "]"),
                '[' if rest.next_if_eq(&':').is_some() => {
                    let name: String = rest.by_ref().take_while(|&c| c != ']').collect();
                    self.class(name.strip_suffix(':')?)?
                }
                '[' if matches!(rest.peek(), Some('.' | '=')) => return None,
                '\\' => self.escape(rest, true)?,
                '-' if may_start_range && rest.peek() != Some(&']') => "-".to_owned(),
                plain => literal(plain),
            };
            may_start_range = member != "-" && !ends_range;
            ends_range = member == "-";
            source += &member;
            is_first = false;
        }
    }

    /// `None` also for look-around and back-references, which cannot be matched in linear time.
    pub fn translate(self, pattern: &str) -> Option<String> {
        let flagged = pattern.strip_prefix("(?i)");
        let ignores_case = self.ignores_case || flagged.is_some();
        // The crate would fold the case of every letter.
        if ignores_case && self.case == CaseMap::Ascii && !pattern.is_ascii() {
            return None;
        }
        let mut source = String::new();
        source += if self.is_postgres() { "(?s)" } else { "" };
        source += if ignores_case { "(?i)" } else { "" };
        let mut rest = flagged.unwrap_or(pattern).chars().peekable();
        while let Some(character) = rest.next() {
            match character {
                '\\' => source += &self.escape(&mut rest, false)?,
                '[' => source += &self.bracket(&mut rest)?,
                '(' if rest.next_if_eq(&'?').is_some() => {
                    source += rest.next_if_eq(&':').map(|_| "(?:")?
                }
                '$' if !self.is_postgres() => source += LOOSE_END,
                '{' if rest.peek().is_some_and(char::is_ascii_digit) => {
                    source.push('{');
                    source.extend(rest.by_ref().take_while(|&c| c != '}').chain(['}']));
                }
                '*' | '+' | '?' if rest.peek() == Some(&'+') => return None,
                '(' | ')' | '|' | '*' | '+' | '?' | '.' | '^' | '$' => source.push(character),
                plain => source += &literal(plain),
            }
        }
        Some(source)
    }
}

pub fn literal(character: char) -> String {
    regex::escape(character.encode_utf8(&mut [0; 4]))
}

/// SIMILAR TO's pattern as one of PostgreSQL's regular expressions.
pub fn from_similar(pattern: &str) -> Option<String> {
    let mut source = String::new();
    let mut characters = pattern.chars();
    let mut in_class = false;
    while let Some(character) = characters.next() {
        in_class = character == '[' || in_class && character != ']';
        match character {
            '\\' => source.extend(['\\', characters.next()?]),
            '%' if !in_class => source.push_str(".*"),
            '_' if !in_class => source.push('.'),
            '.' | '^' | '$' if !in_class => source.extend(['\\', character]),
            _ => source.push(character),
        }
    }
    Some(format!("^(?:{source})$"))
}
