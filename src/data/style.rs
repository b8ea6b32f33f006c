//! Tells from a file's contents how its writer spelled NULL, the empty string and special characters.

use super::records::{Flaw, Mark, Record, Syntax};
use crate::model::schema::Dialect;

/// One way to read a file.
#[derive(Clone, Debug, PartialEq)]
pub struct Style {
    pub syntax: Syntax,
    /// The text of a bare field that stands for NULL.
    pub null: Option<String>,
    /// Whether that text stands for NULL in quotes as well.
    pub quotes_null: bool,
    /// Whether an empty line is a row, as it can be in a file of one column.
    pub has_empty_rows: bool,
}

/// What a file shows when it is read in one syntax.
#[derive(Default)]
pub struct Evidence {
    pub is_malformed: bool,
    /// Whether the two syntaxes read something differently.
    has_specials: bool,
    has_bare: bool,
    /// Whether a column of text has a bare field other than the word NULL, and whether it has a quoted one.
    has_bare_text: bool,
    has_quoted_text: bool,
    has_null_escapes: bool,
    /// Of an empty field and of the word NULL: whether one is in a column of text, and whether in another column.
    empty: Sightings,
    word: Sightings,
    has_inner_empty_lines: bool,
    follows_empty_line: bool,
}

#[derive(Clone, Copy, Default)]
struct Sightings {
    in_text: bool,
    elsewhere: bool,
}

impl Evidence {
    /// `is_text` says for each field whether its column can hold any text, and is `None` for one that is not read.
    pub fn see(&mut self, record: &Record, is_text: &[Option<bool>]) {
        let is_empty_line =
            record.bytes.is_empty() && record.fields.len() == 1 && record.fields[0].1 == Mark::Bare;
        self.has_inner_empty_lines |= self.follows_empty_line && !is_empty_line;
        self.follows_empty_line = is_empty_line;
        if is_empty_line {
            return;
        }
        self.is_malformed |= record.flaw.is_some() || record.fields.len() != is_text.len();
        self.has_specials |= record.flaw == Some(Flaw::Unclosed) || record.bytes.contains(&b'\\');
        for (position, (&is_text, (_, mark))) in is_text.iter().zip(record.fields).enumerate() {
            self.has_specials |= *mark == Mark::Quoted;
            self.has_bare |= *mark == Mark::Bare;
            self.has_bare_text |=
                is_text == Some(true) && *mark == Mark::Bare && record.field(position) != b"NULL";
            self.has_quoted_text |= is_text == Some(true) && *mark == Mark::Quoted;
            self.has_null_escapes |= *mark == Mark::Null;
            let sightings = match record.field(position) {
                b"" if *mark != Mark::Null => &mut self.empty,
                b"NULL" | b"\\N" if *mark == Mark::Bare => &mut self.word,
                _ => continue,
            };
            sightings.in_text |= is_text == Some(true);
            sightings.elsewhere |= is_text == Some(false);
        }
    }

    pub fn may_yet_show_null_words(&self) -> bool {
        !self.has_bare_text && !self.empty.elsewhere && !self.word.elsewhere
    }

    pub fn has_bare_fields(&self) -> bool {
        self.has_bare
    }
}

/// A second way to read a file, with what the two are.
pub struct Doubt {
    pub style: Style,
    pub readings: &'static str,
}

impl Style {
    pub fn plain(null: &str) -> Style {
        Style {
            syntax: Syntax::Quoted,
            null: Some(null.to_owned()),
            quotes_null: false,
            has_empty_rows: false,
        }
    }

    /// `null` is the marker that was given, or empty. `escaped` is there for a file with tabs.
    pub fn choose(
        null: &str,
        dialect: Dialect,
        quoted: &Evidence,
        escaped: Option<&Evidence>,
    ) -> (Style, Option<Doubt>) {
        // LOAD DATA takes the bare word for NULL in a file that quotes its texts.
        let is_for_mysql = null.is_empty()
            && dialect == Dialect::Mysql
            && escaped.is_none()
            && !quoted.has_bare_text
            && !quoted.empty.elsewhere;
        if is_for_mysql
            && quoted.has_bare
            && (quoted.word.elsewhere || quoted.word.in_text && quoted.has_quoted_text)
        {
            return (Style::plain("NULL"), None);
        }
        let plain = Style {
            quotes_null: !quoted.has_bare,
            ..Style::plain(null)
        };
        if let Some(escaped) = escaped.filter(|escaped| !escaped.is_malformed) {
            let is_unmarked = null.is_empty();
            let is_of_mariadb =
                is_unmarked && dialect == Dialect::Mysql && !escaped.has_null_escapes;
            let marker = match () {
                _ if is_of_mariadb => Some("NULL"),
                _ if is_unmarked && escaped.has_null_escapes => None,
                _ => Some(null),
            };
            let style = Style {
                syntax: Syntax::Escaped,
                null: marker.map(str::to_owned),
                ..Style::plain(null)
            };
            let differs = quoted.has_specials
                || is_of_mariadb
                    && (quoted.word.in_text || quoted.word.elsewhere || quoted.empty.in_text);
            let is_ruled_out = escaped.empty.elsewhere && marker != Some("");
            if differs && !is_ruled_out {
                if quoted.is_malformed || is_unmarked && quoted.word.elsewhere {
                    return (style, None);
                }
                let readings = "as a spreadsheet writes it, with quotes and with NULL left empty, or as a database does, with backslashes and a word for NULL";
                return (plain, Some(Doubt { style, readings }));
            }
        }
        let doubt = if plain.quotes_null
            && null.is_empty()
            && quoted.empty.in_text
            && !quoted.empty.elsewhere
        {
            Some(Doubt {
                style: Style {
                    quotes_null: false,
                    ..plain.clone()
                },
                readings: "with \"\" as NULL or as the empty string",
            })
        } else {
            let style = Style {
                has_empty_rows: true,
                ..plain.clone()
            };
            quoted.has_inner_empty_lines.then_some(Doubt {
                style,
                readings: "with its empty lines as rows or without them",
            })
        };
        (plain, doubt)
    }

    #[inline]
    pub fn is_null(&self, field: &str, mark: Mark, is_text: bool) -> bool {
        mark == Mark::Null
            || self
                .null
                .as_ref()
                .is_some_and(|null| null.len() == field.len() && null.bytes().eq(field.bytes()))
                && (mark == Mark::Bare || self.quotes_null || !is_text)
    }
}
