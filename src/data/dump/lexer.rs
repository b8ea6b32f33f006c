//! The few tokens that the rows of a dump are made of, read from bytes: MySQL writes binary values as they are.
//!
//! Each function takes what it reads off the front of its input. One that runs out of input leaves none.

use crate::base::quotes::{Escapes, quoted_length};
use crate::base::text::utf8_or_1252;
use crate::model::schema::Dialect;

pub type Lexed<T> = Result<T, String>;

pub fn is_word_byte(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_' || byte >= 0x80
}

pub fn take<'a>(input: &mut &'a [u8], length: usize) -> &'a [u8] {
    let (taken, rest) = input.split_at(length.min(input.len()));
    *input = rest;
    taken
}

pub fn take_while<'a>(input: &mut &'a [u8], test: impl Fn(u8) -> bool) -> &'a [u8] {
    take(
        input,
        input
            .iter()
            .position(|&byte| !test(byte))
            .unwrap_or(input.len()),
    )
}

/// White space and comments, but not those of MySQL that hold code.
#[inline]
pub fn blank(input: &mut &[u8], dialect: Dialect) {
    loop {
        match *input {
            [b' ' | b'\t' | b'\n' | b'\r', ..] => _ = take(input, 1),
            [b'-', b'-', ..] => _ = take_while(input, |byte| byte != b'\n'),
            [b'#', ..] if dialect == Dialect::Mysql => _ = take_while(input, |byte| byte != b'\n'),
            [b'/', b'*', next, ..] if *next != b'!' => {
                _ = take(
                    input,
                    memchr::memmem::find(&input[2..], b"*/").map_or(usize::MAX, |end| end + 4),
                )
            }
            [0xef, 0xbb, 0xbf, ..] => _ = take(input, 3),
            _ => return,
        }
    }
}

#[inline]
pub fn mark(input: &mut &[u8], mark: u8, dialect: Dialect) -> bool {
    blank(input, dialect);
    input.first() == Some(&mark) && !take(input, 1).is_empty()
}

#[inline]
pub fn expect(input: &mut &[u8], wanted: u8, dialect: Dialect) -> Lexed<()> {
    if mark(input, wanted, dialect) {
        Ok(())
    } else {
        Err(unexpected(input, &format!("`{}`", char::from(wanted))))
    }
}

pub fn unexpected(input: &[u8], wanted: &str) -> String {
    match &input[..input.len().min(20)] {
        [] => "the dump ends in the middle of a statement".to_owned(),
        found => format!(
            "expected {wanted} among the rows of a dump, found `{}`",
            utf8_or_1252(found).lines().next().unwrap_or("")
        ),
    }
}

/// Takes the first of these words that comes next.
pub fn keyword(input: &mut &[u8], words: &str, dialect: Dialect) -> bool {
    blank(input, dialect);
    let mut rest = *input;
    let word = take_while(&mut rest, is_word_byte);
    let is_found = words
        .as_bytes()
        .split(|&byte| byte == b' ')
        .any(|wanted| wanted.eq_ignore_ascii_case(word));
    *input = if is_found { rest } else { *input };
    is_found
}

/// What stands between the quotes that come next, as it is written.
#[inline]
pub fn quoted<'a>(input: &mut &'a [u8], escapes: Escapes) -> Lexed<&'a [u8]> {
    let length = quoted_length(input, escapes);
    let taken = take(input, length.unwrap_or(usize::MAX));
    length
        .map(|length| &taken[1..length - 1])
        .ok_or_else(|| "this quote is never closed".to_owned())
}

pub fn name(input: &mut &[u8], dialect: Dialect) -> Lexed<String> {
    blank(input, dialect);
    if let Some(&quote @ (b'"' | b'`' | b'\'' | b'[')) = input.first() {
        let quote = char::from(quote).to_string();
        return Ok(utf8_or_1252(quoted(input, Escapes::None)?).replace(&quote.repeat(2), &quote));
    }
    match utf8_or_1252(take_while(input, |byte| is_word_byte(byte) || byte == b'$')) {
        word if word.is_empty() => Err(unexpected(input, "a name")),
        word if dialect == Dialect::Postgres => Ok(word.to_ascii_lowercase()),
        word => Ok(word.into_owned()),
    }
}

/// Names with a mark between them.
pub fn names(input: &mut &[u8], separator: u8, dialect: Dialect) -> Lexed<Vec<String>> {
    let mut found = vec![name(input, dialect)?];
    while mark(input, separator, dialect) {
        found.push(name(input, dialect)?);
    }
    Ok(found)
}

/// Passes a stretch of a statement: a quote, a comment, or plain text. True if that was the statement's end.
pub fn pass(input: &mut &[u8], dialect: Dialect) -> Lexed<bool> {
    const STRETCH: usize = 4096;
    let is_mysql = dialect == Dialect::Mysql;
    let before = input.len();
    blank(input, dialect);
    match *input {
        _ if input.len() < before => {}
        [] | [b';', ..] => return Ok(take(input, 1).len() <= 1),
        [b'E' | b'e', b'\'', ..] if dialect == Dialect::Postgres => {
            take(input, 1);
            quoted(input, Escapes::Backslash)?;
        }
        [b'\'' | b'"', ..] => {
            _ = quoted(
                input,
                if is_mysql {
                    Escapes::Backslash
                } else {
                    Escapes::None
                },
            )?
        }
        [b'`', ..] => _ = quoted(input, Escapes::None)?,
        [b'$', rest @ ..]
            if dialect == Dialect::Postgres
                && rest.iter().find(|&&byte| !is_word_byte(byte)) == Some(&b'$') =>
        {
            let tag = take(
                input,
                2 + rest.iter().take_while(|&&byte| is_word_byte(byte)).count(),
            );
            take(
                input,
                memchr::memmem::find(input, tag).map_or(usize::MAX, |end| end + tag.len()),
            );
        }
        [first, ..] if first.is_ascii_alphabetic() => {
            _ = take_while(input, |byte| is_word_byte(byte) || byte == b'$')
        }
        [_, rest @ ..] => {
            let is_plain =
                |byte: &&u8| matches!(byte, b'0'..=b'9' | b',' | b'(' | b')' | b'.' | b' ' | b'\n');
            take(
                input,
                1 + rest.iter().take(STRETCH).take_while(is_plain).count(),
            );
        }
    }
    Ok(false)
}
