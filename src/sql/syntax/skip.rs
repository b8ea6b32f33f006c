//! Passes what can end no statement: white space, comments, quoted text and the rows of a COPY.

use super::split::{Piece, Splitter, Unreadable, is_one_of, is_word_byte};
use crate::base::quotes::{Escapes, quoted_length};
use crate::model::schema::Dialect;
use memchr::memmem;
use std::ops::Range;

impl<'a> Splitter<'a> {
    /// Passes white space or a comment.
    pub(super) fn skip_blank(&mut self, piece: &mut Piece) -> Result<bool, Unreadable> {
        let start = self.at;
        let is_mysql = self.dialect == Dialect::Mysql;
        match self.rest() {
            [b' ' | b'\t' | b'\n' | 0x0b | 0x0c | 0x1a, ..] => self.at += 1,
            [0xc2, 0xa0, ..] => self.at += 2,
            [0xef, 0xbb, 0xbf, ..] => self.at += 3,
            [b'-', b'-', ..] | [b'#', ..] if is_mysql || self.rest()[0] == b'-' => {
                self.at = self.line_end();
                piece.comments.push(start..self.at);
            }
            [b'/', b'*', b'!', rest @ ..] | [b'/', b'*', b'M', b'!', rest @ ..]
                if is_mysql && !rest.starts_with(b"999999") =>
            {
                let version = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
                self.at += self.rest().len() - rest.len() + version;
                self.in_versioned_comment = true;
                piece.markers.push(start..self.at);
            }
            [b'*', b'/', ..] if self.in_versioned_comment => {
                self.at = start + 2;
                self.in_versioned_comment = false;
                piece.markers.push(start..self.at);
            }
            [b'/', b'*', ..] => {
                self.skip_block_comment()?;
                piece.comments.push(start..self.at);
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    fn skip_block_comment(&mut self) -> Result<(), Unreadable> {
        let start = self.at;
        let mut depth = 1;
        self.at += 2;
        while depth > 0 {
            match self.rest() {
                [] => {
                    return Err(Unreadable {
                        at: start,
                        cause: "this comment is never closed",
                    });
                }
                [b'*', b'/', ..] => {
                    self.at += 2;
                    depth -= 1;
                }
                [b'/', b'*', ..] if self.dialect == Dialect::Postgres => {
                    self.at += 2;
                    depth += 1;
                }
                _ => self.at += 1,
            }
        }
        Ok(())
    }

    pub(super) fn skip_token(&mut self, previous: &str) -> Result<(), Unreadable> {
        let rest = self.rest();
        let is_postgres = self.dialect == Dialect::Postgres;
        let word_length = |from: usize| {
            from + rest[from..]
                .iter()
                .take_while(|&&byte| is_word_byte(byte))
                .count()
        };
        let length = match rest[0] {
            b'\'' | b'"' => {
                let after_e = is_postgres
                    && is_one_of(previous, &["e"])
                    && is_word_byte(self.text.as_bytes()[self.at - 1]);
                quoted_length(
                    rest,
                    if after_e || self.dialect == Dialect::Mysql {
                        Escapes::Backslash
                    } else {
                        Escapes::None
                    },
                )
            }
            b'`' if !is_postgres => quoted_length(rest, Escapes::None),
            b'[' if self.dialect == Dialect::Sqlite => quoted_length(rest, Escapes::None),
            b'$' if is_postgres
                && rest.get(word_length(1)) == Some(&b'$')
                && !rest[1].is_ascii_digit() =>
            {
                let tag = &rest[..=word_length(1)];
                memmem::find(&rest[tag.len()..], tag).map(|body| body + 2 * tag.len())
            }
            first if is_word_byte(first) && is_postgres => Some(
                rest.iter()
                    .take_while(|&&byte| is_word_byte(byte) || byte == b'$')
                    .count(),
            ),
            first if is_word_byte(first) => Some(word_length(0)),
            _ => Some(1),
        };
        self.at += length.ok_or(Unreadable {
            at: self.at,
            cause: "this quote is never closed",
        })?;
        Ok(())
    }

    /// Passes the rows that follow `COPY ... FROM stdin`.
    pub(super) fn skip_copy_data(&mut self, statement: Range<usize>) -> Result<(), Unreadable> {
        let text = self.text.get(statement.clone()).unwrap_or("");
        let words = text
            .split([' ', '\t', '\n', ';'])
            .filter(|word| !word.is_empty());
        let is_copy = text
            .get(..4)
            .is_some_and(|start| is_one_of(start, &["copy"]));
        if is_copy
            && words
                .clone()
                .zip(words.skip(1))
                .any(|(a, b)| is_one_of(a, &["from"]) && is_one_of(b, &["stdin"]))
        {
            let is_end = |&offset: &usize| {
                self.rest()[offset + 3..]
                    .first()
                    .is_none_or(u8::is_ascii_whitespace)
            };
            let end = memmem::find_iter(self.rest(), b"\n\\.").find(is_end);
            self.at += 3 + end.ok_or(Unreadable {
                at: statement.start,
                cause: "the data of this COPY does not end with `\\.`",
            })?;
        }
        Ok(())
    }
}
