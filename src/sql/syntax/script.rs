//! SQL text with the name that messages give it.

use std::sync::Arc;

use crate::base::text::decode;
use crate::model::schema::{Dialect, Visibility};

/// How each tool's dump starts, and the line with which the tool ends it.
const DUMP_FRAMES: [(&str, &str); 5] = [
    (
        "-- PostgreSQL database dump",
        "-- PostgreSQL database dump complete",
    ),
    (
        "-- PostgreSQL database cluster dump",
        "-- PostgreSQL database cluster dump complete",
    ),
    ("-- MySQL dump", "-- Dump completed"),
    ("-- MariaDB dump", "-- Dump completed"),
    ("PRAGMA foreign_keys=OFF;\nBEGIN TRANSACTION;", "COMMIT;"),
];
/// A dump's first line comes within so many bytes, after at most a few lines for the client.
const HEADER_BYTES: usize = 200;

#[derive(Clone)]
pub struct Script {
    pub name: Arc<str>,
    /// With `\n` line ends.
    pub text: String,
    /// Set where the source leaves no doubt.
    pub dialect: Option<Dialect>,
    /// What the user should know of how it was found.
    pub notes: Vec<String>,
    /// Set for text that fdenum has made from a server's catalog, whose lines would mean nothing to the user.
    pub visibility: Option<Arc<Visibility>>,
    /// Where the rows of a dump were left out, ascending.
    pub gaps: Vec<Gap>,
}

#[derive(Clone, Copy, Debug)]
pub struct Gap {
    /// The line of the text on which it is.
    pub line: usize,
    /// Here and before.
    pub lines_left_out: usize,
}

impl Script {
    pub fn new(name: &str, text: &str) -> Self {
        Script {
            name: name.into(),
            text: decode(text.into()),
            dialect: None,
            notes: Vec::new(),
            visibility: None,
            gaps: Vec::new(),
        }
    }

    pub fn may_have_rows(&self) -> bool {
        !self.gaps.is_empty()
            || ["INSERT", "insert", "Insert", "REPLACE INTO", "COPY", "copy"]
                .iter()
                .any(|word| self.text.contains(word))
    }

    /// A warning, if it starts as a dump does and lacks that dump's last line.
    pub fn cut_short(&self) -> Option<String> {
        let is_early = |opening: &str| {
            let start = &self.text.as_bytes()[..self.text.len().min(HEADER_BYTES + opening.len())];
            memchr::memmem::find(start, opening.as_bytes()).is_some()
        };
        let (opening, closing) = DUMP_FRAMES.iter().find(|(opening, _)| is_early(opening))?;
        let last_opening = self.text.rfind(&format!("{opening}\n")).unwrap_or(0);
        (!self.text[last_opening..].contains(closing)).then(|| {
            format!(
                "{}: this dump lacks its closing line `{closing}`, so it may be cut short, with rows and constraints missing",
                self.name
            )
        })
    }

    /// The line of the file for a line of the text.
    pub fn line_in_file(&self, line: usize) -> Option<usize> {
        let gaps_above = &self.gaps[..self.gaps.partition_point(|gap| gap.line <= line)];
        self.visibility
            .is_none()
            .then(|| line + gaps_above.last().map_or(0, |gap| gap.lines_left_out))
    }
}
