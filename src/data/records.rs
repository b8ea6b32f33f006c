//! Cuts delimited text into records and fields.
//!
//! The csv crate would do, but for two things: it does not say whether a field was quoted, which is how psql tells the
//! empty string from NULL, and it does not know the backslash escapes of MySQL's and PostgreSQL's text formats.

use std::io;
use std::io::Read;
use std::ops::Range;

use memchr::{memchr_iter, memchr2};

const BLOCK_BYTES: usize = 1 << 17;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Syntax {
    /// CSV: a field in double quotes may hold anything.
    Quoted,
    /// No quotes, but `\t`, `\n` and `\\`.
    Escaped,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mark {
    Bare,
    Quoted,
    /// `\N`.
    Null,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Flaw {
    /// A quote or a backslash stands where a writer of this syntax would not put it. It is taken as it is.
    Stray,
    Unclosed,
}

pub struct Record<'a> {
    /// The fields' contents lie in here.
    pub bytes: &'a [u8],
    pub fields: &'a [(Range<usize>, Mark)],
    /// How many line breaks come before it.
    pub lines_above: u64,
    pub flaw: Option<Flaw>,
}

impl Record<'_> {
    pub fn field(&self, position: usize) -> &[u8] {
        &self.bytes[self.fields[position].0.clone()]
    }
}

pub struct Parser {
    delimiter: u8,
    syntax: Syntax,
    fields: Vec<(Range<usize>, Mark)>,
    unescaped: Vec<u8>,
    lines: u64,
}

/// What a backslash and the next byte stand for.
fn unescaped(byte: u8) -> Option<u8> {
    Some(match byte {
        b't' => b'\t',
        b'n' => b'\n',
        b'r' => b'\r',
        b'0' => 0,
        b'b' => 8,
        b'f' => 12,
        b'v' => 11,
        b'\\' | b'\t' | b'\n' => byte,
        _ => return None,
    })
}

impl Parser {
    pub fn new(delimiter: u8, syntax: Syntax) -> Self {
        Parser { delimiter, syntax, fields: Vec::new(), unescaped: Vec::new(), lines: 0 }
    }

    /// The first record, and its length. `None` if there is none, or if it may go on in input that is yet to come.
    #[inline]
    pub fn parse<'a>(&'a mut self, input: &'a [u8], is_all: bool) -> Option<(Record<'a>, usize)> {
        self.fields.clear();
        let special = if self.syntax == Syntax::Quoted { b'"' } else { b'\\' };
        let end = memchr2(b'\n', special, input).or((is_all && !input.is_empty()).then_some(input.len()))?;
        if input.get(end) == Some(&special) {
            return self.parse_slowly(input, is_all);
        }
        let mut start = 0;
        for (position, &byte) in input[..end].iter().enumerate() {
            if byte == self.delimiter {
                self.fields.push((start..position, Mark::Bare));
                start = position + 1;
            }
        }
        self.fields.push((start..end, Mark::Bare));
        self.lines += 1;
        let record = Record { bytes: &input[..end], fields: &self.fields, lines_above: self.lines - 1, flaw: None };
        Some((record, input.len().min(end + 1)))
    }

    fn parse_slowly<'a>(&'a mut self, input: &[u8], is_all: bool) -> Option<(Record<'a>, usize)> {
        self.unescaped.clear();
        let mut flaw = None;
        let mut rest = input;
        loop {
            let start = self.unescaped.len();
            let mark = match self.syntax {
                Syntax::Quoted => self.quoted_field(&mut rest, &mut flaw),
                Syntax::Escaped => self.escaped_field(&mut rest, &mut flaw),
            };
            self.fields.push((start..self.unescaped.len(), mark));
            let end = rest.split_off_first().copied().or(is_all.then_some(b'\n'))?;
            if end == b'\n' {
                break;
            }
        }
        let length = input.len() - rest.len();
        let lines_above = self.lines;
        self.lines += memchr_iter(b'\n', &input[..length]).count() as u64;
        Some((Record { bytes: &self.unescaped, fields: &self.fields, lines_above, flaw }, length))
    }

    fn quoted_field(&mut self, rest: &mut &[u8], flaw: &mut Option<Flaw>) -> Mark {
        let mark = if rest.first() == Some(&b'"') { Mark::Quoted } else { Mark::Bare };
        while mark == Mark::Quoted && rest.first() == Some(&b'"') {
            let Some(length) = memchr::memchr(b'"', &rest[1..]) else {
                *flaw = Some(Flaw::Unclosed);
                *rest = &[];
                return mark;
            };
            self.unescaped.extend_from_slice(&rest[1..=length]);
            *rest = &rest[length + 2..];
            self.unescaped.extend(rest.first().filter(|&&next| next == b'"'));
        }
        let (plain, after) = rest.split_at(memchr2(self.delimiter, b'\n', rest).unwrap_or(rest.len()));
        if mark == Mark::Quoted && !plain.is_empty() || plain.contains(&b'"') {
            *flaw = Some(Flaw::Stray);
        }
        self.unescaped.extend_from_slice(plain);
        *rest = after;
        mark
    }

    fn escaped_field(&mut self, rest: &mut &[u8], flaw: &mut Option<Flaw>) -> Mark {
        let ends = |rest: &[u8]| rest.first().is_none_or(|&next| next == self.delimiter || next == b'\n');
        if let Some(after) = rest.strip_prefix(b"\\N").filter(|after| ends(after)) {
            *rest = after;
            return Mark::Null;
        }
        while !ends(rest) {
            let escape = rest.get(1).filter(|_| rest[0] == b'\\').and_then(|&next| unescaped(next));
            if rest[0] == b'\\' && escape.is_none() {
                *flaw = Some(Flaw::Stray);
            }
            self.unescaped.push(escape.unwrap_or(rest[0]));
            *rest = &rest[1 + usize::from(escape.is_some())..];
        }
        Mark::Bare
    }

    /// Visits each record of a stream, until `visit` returns false.
    pub fn read_all<E: From<io::Error>>(
        &mut self,
        mut input: impl Read,
        mut visit: impl FnMut(&Record) -> Result<bool, E>,
    ) -> Result<(), E> {
        let mut buffer = Vec::new();
        loop {
            // A record longer than a block doubles the next read, so it is not parsed again and again.
            let wanted = BLOCK_BYTES.max(buffer.len());
            let is_all = input.by_ref().take(wanted as u64).read_to_end(&mut buffer)? < wanted;
            let mut used = 0;
            while let Some((record, length)) = self.parse(&buffer[used..], is_all) {
                used += length;
                if !visit(&record)? {
                    return Ok(());
                }
            }
            if is_all {
                return Ok(());
            }
            buffer.drain(..used);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fields(text: &str, delimiter: u8, syntax: Syntax) -> Vec<(String, Mark)> {
        let mut parser = Parser::new(delimiter, syntax);
        let (record, _) = parser.parse(text.as_bytes(), true).unwrap();
        let field =
            |position: usize| (String::from_utf8_lossy(record.field(position)).into_owned(), record.fields[position].1);
        (0..record.fields.len()).map(field).collect()
    }

    #[test]
    fn quotes_and_escapes_are_undone_and_remembered() {
        let quoted = [("a,\"\n".into(), Mark::Quoted), (String::new(), Mark::Quoted), (String::new(), Mark::Bare)];
        assert_eq!(fields("\"a,\"\"\n\",\"\",\nnext", b',', Syntax::Quoted), quoted);
        let escaped = [("\"a\t\\".into(), Mark::Bare), (String::new(), Mark::Null)];
        assert_eq!(fields("\"a\\t\\\\\t\\N", b'\t', Syntax::Escaped), escaped);
    }

    #[test]
    fn a_record_that_may_go_on_is_not_given() {
        assert!(Parser::new(b',', Syntax::Quoted).parse(b"a,\"b\n", false).is_none());
        assert!(Parser::new(b',', Syntax::Quoted).parse(b"a,\"b\"", false).is_none());
    }
}
