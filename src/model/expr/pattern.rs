//! LIKE, GLOB, SIMILAR TO and regular expressions, all as regular expressions.

use regex::Regex;

use crate::model::value::Case;

#[derive(Clone, Debug)]
pub struct Pattern {
    regex: Regex,
    /// The same test for SQLite's GLOB, where there is one.
    glob: Option<String>,
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        self.source() == other.source()
    }
}

impl Pattern {
    pub fn like(pattern: &str, escape: Option<char>, case: Case) -> Option<Self> {
        let mut glob = String::new();
        let mut characters = pattern.chars();
        while let Some(character) = characters.next() {
            let literal = match character {
                _ if Some(character) == escape => characters.next().unwrap_or(character),
                '%' | '_' => {
                    glob.push(if character == '%' { '*' } else { '?' });
                    continue;
                }
                _ => character,
            };
            let folds = case != Case::Sensitive && (literal.is_ascii() || case != Case::FoldAscii);
            let other_case = literal.to_lowercase().chain(literal.to_uppercase()).find(|&other| other != literal);
            match other_case.filter(|_| folds) {
                Some(other) => glob.extend(['[', literal, other, ']']),
                None if "*?[".contains(literal) => glob.extend(['[', literal, ']']),
                None => glob.push(literal),
            }
        }
        Self::glob(&glob)
    }

    pub fn glob(glob: &str) -> Option<Self> {
        let mut source = String::from("(?s)^");
        let mut characters = glob.chars().peekable();
        let escaped = |character: char| regex::escape(character.encode_utf8(&mut [0; 4]));
        while let Some(character) = characters.next() {
            match character {
                '*' => source.push_str(".*"),
                '?' => source.push('.'),
                '[' => {
                    source.push('[');
                    source.extend(characters.next_if_eq(&'^'));
                    source.push_str(&escaped(characters.next()?));
                    loop {
                        match characters.next()? {
                            ']' => break source.push(']'),
                            '-' if characters.peek() != Some(&']') => source.push('-'),
                            member => source.push_str(&escaped(member)),
                        }
                    }
                }
                literal => source.push_str(&escaped(literal)),
            }
        }
        Some(Pattern { regex: Regex::new(&(source + "$")).ok()?, glob: Some(glob.to_owned()) })
    }

    pub fn similar(pattern: &str) -> Option<Self> {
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
        Self::regex(&format!("^(?:{source})$"), false)
    }

    /// `None` for look-around and back-references, which cannot be matched in linear time.
    pub fn regex(source: &str, ignore_case: bool) -> Option<Self> {
        // The databases' named classes reach beyond ASCII.
        let spellings = [
            (r"\Z", r"\z"),
            (r"\y", r"\b"),
            ("[:alpha:]", r"\p{L}"),
            ("[:alnum:]", r"\p{L}0-9"),
            ("[:lower:]", r"\p{Ll}"),
            ("[:upper:]", r"\p{Lu}"),
        ];
        let source = spellings.iter().fold(source.to_owned(), |source, (theirs, ours)| source.replace(theirs, ours));
        let regex = Regex::new(&format!("(?s{}){source}", if ignore_case { "i" } else { "" })).ok()?;
        Some(Pattern { regex, glob: None })
    }

    pub fn matches(&self, text: &str) -> bool {
        self.regex.is_match(text)
    }

    pub fn source(&self) -> &str {
        self.regex.as_str()
    }

    pub(super) fn as_glob(&self) -> Option<&str> {
        self.glob.as_deref()
    }
}
