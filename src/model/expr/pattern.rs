//! Constant patterns of LIKE, GLOB, SIMILAR TO and regular expressions.

use regex::Regex;

use super::like::Like;
use super::regex_dialects::{LOOSE_END, RegexRules, from_similar, literal};

#[derive(Clone, Debug)]
enum Matcher {
    Like(Like),
    Regex(Regex),
}

#[derive(Clone, Debug)]
pub struct Pattern {
    matcher: Matcher,
    /// A regular expression from which matching texts can be built.
    source: String,
    /// The same test for SQLite's GLOB, where there is one.
    glob: Option<String>,
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        self.source == other.source
    }
}

fn glob_source(glob: &str) -> Option<String> {
    let mut source = String::from("(?s)^");
    let mut characters = glob.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '*' => source.push_str(".*"),
            '?' => source.push('.'),
            '[' => {
                source.push('[');
                source.extend(characters.next_if_eq(&'^'));
                source.push_str(&literal(characters.next()?));
                loop {
                    match characters.next()? {
                        ']' => break source.push(']'),
                        '-' if characters.peek() != Some(&']') => source.push('-'),
                        member => source.push_str(&literal(member)),
                    }
                }
            }
            plain => source.push_str(&literal(plain)),
        }
    }
    Some(source + "$")
}

impl Pattern {
    pub fn like(like: Like) -> Option<Self> {
        let glob = like.as_glob();
        Some(Pattern {
            source: glob_source(&glob)?,
            matcher: Matcher::Like(like),
            glob: Some(glob),
        })
    }

    pub fn glob(glob: &str) -> Option<Self> {
        let source = glob_source(glob)?;
        Some(Pattern {
            matcher: Matcher::Regex(Regex::new(&source).ok()?),
            source,
            glob: Some(glob.to_owned()),
        })
    }

    pub fn similar(pattern: &str, rules: RegexRules) -> Option<Self> {
        Self::regex(&from_similar(pattern)?, rules)
    }

    pub fn regex(pattern: &str, rules: RegexRules) -> Option<Self> {
        let source = rules.translate(pattern)?;
        Some(Pattern {
            matcher: Matcher::Regex(Regex::new(&source).ok()?),
            source: source.replace(LOOSE_END, "$"),
            glob: None,
        })
    }

    pub fn matches(&self, text: &str) -> bool {
        match &self.matcher {
            Matcher::Like(like) => like.matches(text),
            Matcher::Regex(regex) => regex.is_match(text),
        }
    }

    pub fn source(&self) -> &str {
        &self.source
    }

    pub(super) fn as_glob(&self) -> Option<&str> {
        self.glob.as_deref()
    }
}
