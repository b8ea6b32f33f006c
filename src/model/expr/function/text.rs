//! Functions of text and bytes.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ops::Range;

use regex::{NoExpand, Regex};

use super::{Arguments, WRONG_TYPE, integer_at};
use crate::base::text::hex;
use crate::model::dialect::Dialect;
use crate::model::expr::{Halt, Like};
use crate::model::value::{CaseMap, Charset, Collation, Letters, Value};

thread_local! {
    static COMPILED: RefCell<HashMap<String, Option<Regex>>> = RefCell::default();
}

/// No function builds a longer text.
const LONGEST: usize = 16 << 20;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ends {
    Start,
    End,
    Both,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TextFunction {
    /// Characters of text, bytes of a blob.
    Length,
    Bytes(Charset),
    /// The bytes themselves.
    Encode(Charset),
    Lower(CaseMap),
    Upper(CaseMap),
    /// Takes off any of the characters of the second argument.
    TrimCharacters(Ends),
    /// Takes off whole copies of the second argument.
    TrimText(Ends),
    Substring(Dialect),
    Left(Dialect),
    Right(Dialect),
    Replace,
    Translate,
    Reverse,
    Repeat,
    SplitPart,
    /// Fills or cuts to a length.
    Pad(Ends),
    /// Of the second argument in the first, from 1.
    Position(Letters, Charset),
    Concat,
    /// Joins all but NULLs with the first argument.
    Join,
    Md5,
    /// The second argument is a constant, already written for the regex crate.
    ReplaceMatches {
        is_global: bool,
    },
    /// Where the pattern is no constant.
    Like {
        escape: Option<char>,
        letters: Letters,
    },
}

fn trimmed(
    text: &str,
    ends: Ends,
    start: impl Fn(&str) -> &str,
    end: impl Fn(&str) -> &str,
) -> String {
    let rest = if ends == Ends::End { text } else { start(text) };
    if ends == Ends::Start { rest } else { end(rest) }.to_owned()
}

/// Parts are numbered from 1, or from -1 backwards.
fn split_part<'a>(text: &'a str, delimiter: &str, number: i64) -> Result<&'a str, Halt> {
    let parts: Vec<&str> = if delimiter.is_empty() {
        vec![text]
    } else {
        text.split(delimiter).collect()
    };
    let index = match number {
        0 => return Err(Halt::Fault),
        ..0 => parts.len() as i64 + number,
        _ => number - 1,
    };
    let part = usize::try_from(index)
        .ok()
        .and_then(|index| parts.get(index));
    Ok(part.copied().unwrap_or(""))
}

fn replace_matches(text: &str, pattern: &str, by: &str, is_global: bool) -> Result<String, Halt> {
    within_limit((text.len() + 1).saturating_mul(by.len()))?;
    COMPILED.with_borrow_mut(|compiled| {
        let regex = compiled
            .entry(pattern.to_owned())
            .or_insert_with_key(|source| Regex::new(source).ok());
        let regex = regex.as_ref().ok_or(WRONG_TYPE)?;
        Ok(regex
            .replacen(text, usize::from(!is_global), NoExpand(by))
            .into_owned())
    })
}

fn padded(text: &str, length: usize, filler: &str, ends: Ends) -> Result<String, Halt> {
    within_limit(length)?;
    let kept: String = text.chars().take(length).collect();
    let filler: String = filler
        .chars()
        .cycle()
        .take(length - kept.chars().count())
        .collect();
    Ok(if ends == Ends::Start {
        filler + &kept
    } else {
        kept + &filler
    })
}

impl TextFunction {
    pub(super) fn sqlite_template(self) -> Option<&'static str> {
        Some(match self {
            TextFunction::Length => "length",
            TextFunction::Bytes(Charset::Utf8 | Charset::Utf8Mb3 | Charset::Ascii) => {
                "length(CAST(# AS BLOB))"
            }
            TextFunction::Lower(_) => "lower",
            TextFunction::Upper(_) => "upper",
            TextFunction::TrimCharacters(Ends::Start) => "ltrim",
            TextFunction::TrimCharacters(Ends::End) => "rtrim",
            TextFunction::TrimCharacters(Ends::Both) => "trim",
            TextFunction::Substring(_) => "substr",
            TextFunction::Left(_) => "substr(#, 1, #)",
            TextFunction::Right(_) => "substr(#, -#)",
            TextFunction::Replace => "replace",
            TextFunction::Position(Letters::Exact, _) => "instr",
            TextFunction::Position(..) => "instr(lower(#), lower(#))",
            _ => return None,
        })
    }

    pub(super) fn can_fail(self) -> bool {
        matches!(
            self,
            TextFunction::Substring(Dialect::Postgres)
                | TextFunction::SplitPart
                | TextFunction::Like { .. }
        )
    }

    pub(super) fn takes_null(self) -> bool {
        self == TextFunction::Join
    }

    pub(super) fn apply(self, arguments: &Arguments) -> Result<Value, Halt> {
        let count = |number: usize| Value::Int(number as i128);
        if let Value::Blob(bytes) = &*arguments[0] {
            return Ok(match self {
                TextFunction::Length | TextFunction::Bytes(_) => count(bytes.len()),
                TextFunction::Encode(_) => Value::Blob(bytes.clone()),
                TextFunction::Md5 => Value::Text(hex(&md5::compute(bytes).0)),
                _ => Value::Blob(bytes[self.part(bytes.len(), arguments)?].to_vec()),
            });
        }
        let text = &*arguments[0].to_text();
        let at = |index: usize| {
            arguments
                .get(index)
                .map_or(" ".into(), |argument| argument.to_text())
        };
        Ok(Value::Text(match self {
            TextFunction::Length => return Ok(count(text.chars().count())),
            TextFunction::Bytes(charset) => return Ok(count(charset.bytes(text))),
            TextFunction::Encode(charset) => return Ok(Value::Blob(charset.encode(text))),
            TextFunction::Position(letters, charset) => {
                return Ok(count(position(text, &at(1), letters, charset)));
            }
            TextFunction::Like { escape, letters } => {
                return Ok(Like::new(&at(1), escape, letters)
                    .ok_or(Halt::Fault)?
                    .matches(text)
                    .into());
            }
            TextFunction::Join if arguments[0].is_null() => return Ok(Value::Null),
            TextFunction::Join => {
                let parts: Vec<_> = arguments[1..]
                    .iter()
                    .filter(|part| !part.is_null())
                    .map(|part| part.to_text())
                    .collect();
                parts.join(text)
            }
            TextFunction::Lower(case) => case.lower(text),
            TextFunction::Upper(case) => case.upper(text),
            TextFunction::TrimCharacters(ends) => {
                let unwanted: Vec<char> = at(1).chars().collect();
                trimmed(
                    text,
                    ends,
                    |rest| rest.trim_start_matches(&unwanted[..]),
                    |rest| rest.trim_end_matches(&unwanted[..]),
                )
            }
            TextFunction::TrimText(_) | TextFunction::Replace if at(1).is_empty() => {
                text.to_owned()
            }
            TextFunction::TrimText(ends) => trimmed(
                text,
                ends,
                |rest| rest.trim_start_matches(&*at(1)),
                |rest| rest.trim_end_matches(&*at(1)),
            ),
            TextFunction::Substring(_) | TextFunction::Left(_) | TextFunction::Right(_) => {
                let part = self.part(text.chars().count(), arguments)?;
                text.chars().take(part.end).skip(part.start).collect()
            }
            TextFunction::Replace => {
                within_limit(text.matches(&*at(1)).count().saturating_mul(at(2).len()))?;
                text.replace(&*at(1), &at(2))
            }
            TextFunction::ReplaceMatches { is_global } => {
                replace_matches(text, &at(1), &at(2), is_global)?
            }
            TextFunction::Translate => {
                let replaced = |c: char| {
                    at(1)
                        .chars()
                        .position(|from| from == c)
                        .map_or(Some(c), |index| at(2).chars().nth(index))
                };
                text.chars().filter_map(replaced).collect()
            }
            TextFunction::Reverse => text.chars().rev().collect(),
            TextFunction::Repeat => {
                let times = integer_at(arguments, 1)?.max(0) as usize;
                within_limit(times.saturating_mul(text.len()))?;
                text.repeat(times)
            }
            TextFunction::SplitPart => {
                split_part(text, &at(1), integer_at(arguments, 2)?)?.to_owned()
            }
            TextFunction::Pad(ends) => padded(
                text,
                integer_at(arguments, 1)?.max(0) as usize,
                &at(2),
                ends,
            )?,
            TextFunction::Concat => arguments.iter().map(|part| part.to_text()).collect(),
            TextFunction::Md5 => hex(&md5::compute(text).0),
        }))
    }

    /// The positions that a substring keeps of this many.
    fn part(self, length: usize, arguments: &Arguments) -> Result<Range<usize>, Halt> {
        let length = length as i64;
        let number = integer_at(arguments, 1)?;
        let most = if arguments.len() > 2 {
            integer_at(arguments, 2)?
        } else {
            i64::from(u32::MAX)
        };
        let positions = match self {
            TextFunction::Substring(Dialect::Postgres) if most < 0 => return Err(Halt::Fault),
            TextFunction::Substring(Dialect::Postgres) => number - 1..number - 1 + most,
            TextFunction::Substring(_) if number > 0 => number - 1..number - 1 + most,
            TextFunction::Substring(_) if (-length..0).contains(&number) => {
                length + number..length + number + most
            }
            TextFunction::Substring(_) => 0..0,
            TextFunction::Left(Dialect::Postgres) if number < 0 => 0..length + number,
            TextFunction::Left(_) => 0..number,
            TextFunction::Right(Dialect::Postgres) if number < 0 => -number..length,
            TextFunction::Right(_) => length - number..length,
            _ => return Err(WRONG_TYPE),
        };
        let start = positions.start.clamp(0, length);
        Ok(start as usize..positions.end.clamp(start, length) as usize)
    }
}

fn within_limit(length: usize) -> Result<(), Halt> {
    if length <= LONGEST {
        Ok(())
    } else {
        Err(Halt::Failed("a text would be longer than 16 MiB"))
    }
}

/// MySQL compares the sought text with each stretch of as many bytes, so it finds `É` for `é` but not for `e`.
fn position(text: &str, sought: &str, letters: Letters, charset: Charset) -> usize {
    if letters == Letters::Exact || sought.is_empty() {
        return text
            .find(sought)
            .map_or(0, |start| text[..start].chars().count() + 1);
    }
    let is_at = |(start, _): (usize, char)| {
        let stretch: String = text[start..].chars().take(sought.chars().count()).collect();
        charset.bytes(&stretch) == charset.bytes(sought)
            && Collation::of(letters).compare(&stretch, sought).is_eq()
    };
    text.char_indices()
        .position(is_at)
        .map_or(0, |index| index + 1)
}
