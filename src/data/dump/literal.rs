//! The values in an INSERT, as pg_dump, mysqldump and sqlite3 write them.

use super::lexer::{
    Lexed, blank, expect, is_word_byte, keyword, mark, quoted, take, take_while, unexpected,
};
use crate::base::quotes::Escapes;
use crate::base::text::{unhex, utf8_or_1252};
use crate::data::stored_bytes;
use crate::model::schema::{Column, Dialect};
use crate::model::value::Value;

const DEEPEST_CALL: usize = 8;

/// A value before it meets its column.
pub enum Literal {
    Plain(Value),
    /// Text or bytes, as the column decides.
    String(Vec<u8>),
    /// Bytes, which MySQL also takes as text and as bits.
    Hex(Vec<u8>),
    Default,
}

fn unescaped(inside: &[u8], quote: u8, escapes: Escapes, dialect: Dialect) -> Lexed<Vec<u8>> {
    let mut bytes = Vec::with_capacity(inside.len());
    let mut rest = inside;
    let special = if escapes == Escapes::Backslash {
        b'\\'
    } else {
        quote
    };
    while let Some(at) = memchr::memchr2(quote, special, rest).filter(|at| at + 1 < rest.len()) {
        bytes.extend_from_slice(take(&mut rest, at));
        match (take(&mut rest, 2)[1], dialect) {
            (b'n', _) => bytes.push(b'\n'),
            (b'r', _) => bytes.push(b'\r'),
            (b't', _) => bytes.push(b'\t'),
            (b'b', _) => bytes.push(8),
            (b'0', Dialect::Mysql) => bytes.push(0),
            (b'Z', Dialect::Mysql) => bytes.push(26),
            (wildcard @ (b'%' | b'_'), Dialect::Mysql) => bytes.extend([b'\\', wildcard]),
            (b'u', Dialect::Postgres) => {
                bytes.extend(code_point(take(&mut rest, 4))?.to_string().bytes())
            }
            (b'f' | b'x' | b'U' | b'0'..=b'7', Dialect::Postgres) => {
                return Err("this escape is not one that a dump has".to_owned());
            }
            (other, _) => bytes.push(other),
        }
    }
    bytes.extend_from_slice(rest);
    Ok(bytes)
}

fn code_point(digits: &[u8]) -> Lexed<char> {
    u32::from_str_radix(&utf8_or_1252(digits), 16)
        .ok()
        .and_then(char::from_u32)
        .ok_or_else(|| "this escape names no character".to_owned())
}

fn string(input: &mut &[u8], escapes: Escapes, dialect: Dialect) -> Lexed<Literal> {
    let quote = input[0];
    unescaped(quoted(input, escapes)?, quote, escapes, dialect).map(Literal::String)
}

fn hex(digits: &[u8]) -> Lexed<Literal> {
    unhex(&utf8_or_1252(digits))
        .map(Literal::Hex)
        .ok_or_else(|| "these are not pairs of hex digits".to_owned())
}

fn number(input: &mut &[u8], dialect: Dialect) -> Lexed<Literal> {
    let written = utf8_or_1252(take_while(input, |byte| {
        byte.is_ascii_digit() || b"+-.eE".contains(&byte)
    }));
    let value = match dialect {
        Dialect::Sqlite => written
            .parse::<i64>()
            .ok()
            .map(|whole| Value::Int(whole.into()))
            .or_else(|| written.parse().ok().map(Value::Real)),
        _ => Value::number(&written).or_else(|| written.parse().ok().map(Value::Real)),
    };
    value
        .map(Literal::Plain)
        .ok_or_else(|| format!("`{written}` is no number"))
}

/// The functions by which sqlite3 spells line ends and control characters.
fn call(function: &str, input: &mut &[u8], dialect: Dialect, depth: usize) -> Lexed<Literal> {
    let mut arguments = Vec::new();
    loop {
        arguments.push(match literal(input, dialect, depth + 1)? {
            Literal::String(bytes) | Literal::Hex(bytes) => utf8_or_1252(&bytes).into_owned(),
            Literal::Plain(value) => value.to_string(),
            Literal::Default => String::new(),
        });
        if !mark(input, b',', dialect) {
            break;
        }
    }
    let is_to_text = keyword(input, "as", dialect) && keyword(input, "text", dialect);
    expect(input, b')', dialect)?;
    let text = match (function, &arguments[..]) {
        ("replace", [text, old, new]) if !old.is_empty() => text.replace(old, new),
        ("char", [code]) => code
            .parse()
            .ok()
            .and_then(char::from_u32)
            .ok_or("this names no character")?
            .to_string(),
        ("cast", [text]) if is_to_text => text.clone(),
        ("unistr", [text]) => {
            let mut spelled = String::new();
            let mut rest = &text[..];
            while let Some((before, after)) = rest.split_once('\\') {
                let length = if after.starts_with('\\') { 1 } else { 5 };
                let escape = after
                    .get(..length)
                    .ok_or("this escape names no character")?;
                spelled += before;
                spelled.push(if length == 1 {
                    '\\'
                } else {
                    code_point(&escape.as_bytes()[1..])?
                });
                rest = &after[length..];
            }
            spelled + rest
        }
        _ => {
            return Err(format!(
                "the rows of a dump hold constants, and this calls {function}()"
            ));
        }
    };
    Ok(Literal::String(text.into_bytes()))
}

pub fn literal(input: &mut &[u8], dialect: Dialect, depth: usize) -> Lexed<Literal> {
    blank(input, dialect);
    let is_mysql = dialect == Dialect::Mysql;
    match *input {
        [b'\'', ..] => {
            return string(
                input,
                if is_mysql {
                    Escapes::Backslash
                } else {
                    Escapes::None
                },
                dialect,
            );
        }
        [b'"', ..] if is_mysql => return string(input, Escapes::Backslash, dialect),
        [b'0', b'x', ..] if is_mysql => return hex(&take_while(input, is_word_byte)[2..]),
        [b'0'..=b'9' | b'-' | b'+' | b'.', ..] => return number(input, dialect),
        _ if depth > DEEPEST_CALL => {
            return Err("this value is nested too deep for a dump".to_owned());
        }
        _ => {}
    }
    let start = *input;
    let word = take_while(input, is_word_byte);
    if word.eq_ignore_ascii_case(b"null") {
        return Ok(Literal::Plain(Value::Null));
    }
    match (
        utf8_or_1252(word).to_ascii_lowercase().as_str(),
        input.first(),
    ) {
        (truth @ ("true" | "false"), _) => Ok(Literal::Plain((truth == "true").into())),
        ("default", _) => Ok(Literal::Default),
        ("e", Some(b'\'')) => string(input, Escapes::Backslash, dialect),
        ("x", Some(b'\'')) => hex(quoted(input, Escapes::None)?),
        ("b", Some(b'\'')) if is_mysql => {
            let bits = i128::from_str_radix(&utf8_or_1252(quoted(input, Escapes::None)?), 2);
            bits.map(|bits| Literal::Plain(Value::Int(bits)))
                .map_err(|_| "these are not bits".to_owned())
        }
        ("b" | "n", Some(b'\'')) | ("_binary" | "_utf8" | "_utf8mb3" | "_utf8mb4", _) => {
            literal(input, dialect, depth + 1)
        }
        (function, Some(b'(')) if !function.is_empty() => {
            take(input, 1);
            call(function, input, dialect, depth)
        }
        _ => Err(unexpected(start, "a constant")),
    }
}

impl Literal {
    pub fn into_value(self, column: &Column, dialect: Dialect) -> Lexed<Value> {
        Ok(match self {
            Literal::Plain(value) => value,
            Literal::Hex(bytes) if dialect != Dialect::Mysql => Value::Blob(bytes),
            Literal::String(bytes) | Literal::Hex(bytes) => stored_bytes(&bytes, column, dialect),
            Literal::Default => {
                return Err(format!(
                    "column `{}` is given no value, but DEFAULT",
                    column.name
                ));
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_tool_has_its_own_way_with_line_ends() {
        for (written, dialect) in [
            (r"'a''\\\nb'", Dialect::Mysql),
            (r"E'a\'\\\u000ab'", Dialect::Postgres),
            ("'a''\\\nb'", Dialect::Postgres),
            (r"replace('a''\\nb','\n',char(10))", Dialect::Sqlite),
            (r"unistr('a''\\\u000ab')", Dialect::Sqlite),
        ] {
            let read = literal(&mut written.as_bytes(), dialect, 0);
            assert!(
                matches!(read, Ok(Literal::String(bytes)) if bytes == b"a'\\\nb"),
                "{written}"
            );
        }
    }
}
