//! Cuts delimited text into records and fields.
//!
//! The csv crate would do, but for two things: it does not say whether a field was quoted, which is how psql tells the
//! empty string from NULL, and it does not know the backslash escapes of MySQL's and PostgreSQL's text formats.

use std::ops::Range;

use memchr::{memchr, memchr_iter, memchr2, memrchr, memrchr_iter};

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

/// The first position from `start` on that has one of these bytes. Fields are too short for a call of `memchr3` to pay.
#[inline(always)]
fn next_of(input: &[u8], mut start: usize, bytes: [u8; 3]) -> Option<usize> {
    const ONES: u64 = u64::MAX / 255;
    while let Some(word) = input[start..].first_chunk() {
        let differences = bytes.map(|byte| u64::from_le_bytes(*word) ^ (ONES * u64::from(byte)));
        // The lowest bit that is set belongs to the first byte without a difference.
        let found = differences
            .iter()
            .fold(0, |found, own| found | (own.wrapping_sub(ONES) & !own))
            & (ONES << 7);
        if found != 0 {
            return Some(start + found.trailing_zeros() as usize / 8);
        }
        start += 8;
    }
    (start..input.len()).find(|&position| bytes.contains(&input[position]))
}

impl Parser {
    pub fn new(delimiter: u8, syntax: Syntax) -> Self {
        Parser {
            delimiter,
            syntax,
            fields: Vec::new(),
            unescaped: Vec::new(),
            lines: 0,
        }
    }

    /// The first record, and its length. `None` if there is none, or if it may go on in input that is yet to come.
    #[inline]
    pub fn parse<'a>(&'a mut self, input: &'a [u8], is_all: bool) -> Option<(Record<'a>, usize)> {
        self.fields.clear();
        let special = if self.syntax == Syntax::Quoted {
            b'"'
        } else {
            b'\\'
        };
        let mut start = 0;
        let end = loop {
            match next_of(input, start, [self.delimiter, b'\n', special]) {
                Some(end) if input[end] == self.delimiter => {
                    self.fields.push((start..end, Mark::Bare));
                    start = end + 1;
                }
                Some(end) if input[end] == b'\n' => break end,
                Some(_) => return self.parse_slowly(input, is_all),
                None => break (is_all && !input.is_empty()).then_some(input.len())?,
            }
        };
        self.fields.push((start..end, Mark::Bare));
        self.lines += 1;
        let record = Record {
            bytes: &input[..end],
            fields: &self.fields,
            lines_above: self.lines - 1,
            flaw: None,
        };
        Some((record, input.len().min(end + 1)))
    }

    fn parse_slowly<'a>(&'a mut self, input: &[u8], is_all: bool) -> Option<(Record<'a>, usize)> {
        self.fields.clear();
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
            let end = rest
                .split_off_first()
                .copied()
                .or(is_all.then_some(b'\n'))?;
            if end == b'\n' {
                break;
            }
        }
        let length = input.len() - rest.len();
        let lines_above = self.lines;
        self.lines += memchr_iter(b'\n', &input[..length]).count() as u64;
        Some((
            Record {
                bytes: &self.unescaped,
                fields: &self.fields,
                lines_above,
                flaw,
            },
            length,
        ))
    }

    fn quoted_field(&mut self, rest: &mut &[u8], flaw: &mut Option<Flaw>) -> Mark {
        let mark = if rest.first() == Some(&b'"') {
            Mark::Quoted
        } else {
            Mark::Bare
        };
        while mark == Mark::Quoted && rest.first() == Some(&b'"') {
            let Some(length) = memchr(b'"', &rest[1..]) else {
                *flaw = Some(Flaw::Unclosed);
                *rest = &[];
                return mark;
            };
            self.unescaped.extend_from_slice(&rest[1..=length]);
            *rest = &rest[length + 2..];
            self.unescaped
                .extend(rest.first().filter(|&&next| next == b'"'));
        }
        let (plain, after) =
            rest.split_at(memchr2(self.delimiter, b'\n', rest).unwrap_or(rest.len()));
        if mark == Mark::Quoted && !plain.is_empty() || plain.contains(&b'"') {
            *flaw = Some(Flaw::Stray);
        }
        self.unescaped.extend_from_slice(plain);
        *rest = after;
        mark
    }

    fn escaped_field(&mut self, rest: &mut &[u8], flaw: &mut Option<Flaw>) -> Mark {
        let ends = |rest: &[u8]| {
            rest.first()
                .is_none_or(|&next| next == self.delimiter || next == b'\n')
        };
        if let Some(after) = rest.strip_prefix(b"\\N").filter(|after| ends(after)) {
            *rest = after;
            return Mark::Null;
        }
        while !ends(rest) {
            let escape = rest
                .get(1)
                .filter(|_| rest[0] == b'\\')
                .and_then(|&next| unescaped(next));
            if rest[0] == b'\\' && escape.is_none() {
                *flaw = Some(Flaw::Stray);
            }
            self.unescaped.push(escape.unwrap_or(rest[0]));
            *rest = &rest[1 + usize::from(escape.is_some())..];
        }
        Mark::Bare
    }
}

/// The length of the whole records at the start of some text, found without cutting them into fields.
pub fn whole_records(text: &[u8], delimiter: u8, syntax: Syntax) -> usize {
    if syntax == Syntax::Escaped {
        let is_escaped = |end: usize| {
            text[..end]
                .iter()
                .rev()
                .take_while(|&&byte| byte == b'\\')
                .count()
                % 2
                == 1
        };
        return memrchr_iter(b'\n', text)
            .find(|&end| !is_escaped(end))
            .map_or(0, |end| end + 1);
    }
    let mut length = 0;
    let mut outside = 0;
    let mut quotes = memchr_iter(b'"', text);
    loop {
        // A quote opens a field, or is the second of two within one. Any other is taken as it is.
        let opens = |&quote: &usize| {
            quote == outside || text[quote - 1] == delimiter || text[quote - 1] == b'\n'
        };
        let opening = quotes.find(opens);
        length = memrchr(b'\n', &text[outside..opening.unwrap_or(text.len())])
            .map_or(length, |end| outside + end + 1);
        match opening.and_then(|_| quotes.next()) {
            Some(closing) => outside = closing + 1,
            None => return length,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fields(text: &str, delimiter: u8, syntax: Syntax) -> Vec<(String, Mark)> {
        let mut parser = Parser::new(delimiter, syntax);
        let (record, _) = parser.parse(text.as_bytes(), true).unwrap();
        let field = |position: usize| {
            (
                String::from_utf8_lossy(record.field(position)).into_owned(),
                record.fields[position].1,
            )
        };
        (0..record.fields.len()).map(field).collect()
    }

    #[test]
    fn quotes_and_escapes_are_undone_and_remembered() {
        let quoted = [
            ("a,\"\n".into(), Mark::Quoted),
            (String::new(), Mark::Quoted),
            (String::new(), Mark::Bare),
        ];
        assert_eq!(
            fields("\"a,\"\"\n\",\"\",\nnext", b',', Syntax::Quoted),
            quoted
        );
        let escaped = [("\"a\t\\".into(), Mark::Bare), (String::new(), Mark::Null)];
        assert_eq!(fields("\"a\\t\\\\\t\\N", b'\t', Syntax::Escaped), escaped);
    }

    #[test]
    fn whole_records_end_where_the_parser_ends_them() {
        for (syntax, letters) in [(Syntax::Quoted, b"a,\n\""), (Syntax::Escaped, b"N,\n\\")] {
            for number in 0..4usize.pow(7) {
                let text: Vec<u8> = (0..7)
                    .map(|place| letters[number >> (2 * place) & 3])
                    .collect();
                let mut parser = Parser::new(b',', syntax);
                let mut parsed = 0;
                while let Some((_, length)) = parser.parse(&text[parsed..], false) {
                    parsed += length;
                }
                assert_eq!(
                    whole_records(&text, b',', syntax),
                    parsed,
                    "{}",
                    text.escape_ascii()
                );
            }
        }
    }

    #[test]
    fn a_record_that_may_go_on_is_not_given() {
        assert!(
            Parser::new(b',', Syntax::Quoted)
                .parse(b"a,\"b\n", false)
                .is_none()
        );
        assert!(
            Parser::new(b',', Syntax::Quoted)
                .parse(b"a,\"b\"", false)
                .is_none()
        );
    }
}
