//! The patterns of `to_char` and `DATE_FORMAT`, as strftime's.

use super::typed::{Lowered, Typed, unsupported};
use crate::model::expr::{Expr, Function, TimeFunction};
use crate::model::schema::Dialect;
use crate::model::value::Kind;

/// Longer codes come before those that they start with.
#[rustfmt::skip]
const POSTGRES: &[(&str, &str)] = &[
    ("YYYY", "%Y"), ("yyyy", "%Y"), ("YY", "%y"), ("MM", "%m"), ("mm", "%m"), ("DDD", "%j"), ("DD", "%d"), ("dd", "%d"),
    ("HH24", "%H"), ("hh24", "%H"), ("HH12", "%I"), ("HH", "%I"), ("MI", "%M"), ("mi", "%M"), ("SS", "%S"), ("ss", "%S"),
    ("IYYY", "%G"), ("IW", "%V"), ("FMMonth", "%B"), ("FMDay", "%A"), ("Mon", "%b"), ("Dy", "%a"), ("Q", "%q"),
];

#[rustfmt::skip]
const MYSQL: &[(&str, &str)] = &[
    ("%Y", "%Y"), ("%y", "%y"), ("%m", "%m"), ("%c", "%-m"), ("%d", "%d"), ("%e", "%-d"), ("%j", "%j"), ("%H", "%H"),
    ("%k", "%-H"), ("%h", "%I"), ("%i", "%M"), ("%s", "%S"), ("%S", "%S"), ("%T", "%T"), ("%p", "%p"), ("%M", "%B"),
    ("%b", "%b"), ("%W", "%A"), ("%a", "%a"), ("%w", "%w"), ("%x", "%G"), ("%v", "%V"), ("%%", "%%"),
];

fn translated(mut pattern: &str, dialect: Dialect) -> Option<String> {
    let codes = if dialect == Dialect::Postgres {
        POSTGRES
    } else {
        MYSQL
    };
    // In PostgreSQL these are codes of their own.
    let lower = pattern.to_lowercase();
    if pattern.is_empty()
        || dialect == Dialect::Postgres
            && (lower.contains("ssss") || lower.contains("dddd") || pattern.contains("ddd"))
    {
        return None;
    }
    let is_literal = |c: char| {
        if dialect == Dialect::Postgres {
            " -/:.,_".contains(c) || c.is_ascii_digit()
        } else {
            c != '%'
        }
    };
    let mut text = String::new();
    while let Some(first) = pattern.chars().next() {
        let code = codes.iter().find(|(code, _)| pattern.starts_with(code));
        let (own, new) = code.copied().or_else(|| {
            is_literal(first).then(|| (&pattern[..first.len_utf8()], &pattern[..first.len_utf8()]))
        })?;
        text += new;
        pattern = &pattern[own.len()..];
    }
    Some(text)
}

pub fn formatted(moment: Expr, pattern: Option<&str>, dialect: Dialect) -> Lowered {
    let Some(pattern) = pattern.and_then(|pattern| translated(pattern, dialect)) else {
        return unsupported("this date format");
    };
    Ok(Typed::new(
        Expr::Call(
            Function::Time(TimeFunction::Format),
            vec![moment, Expr::text(&pattern)],
        ),
        Kind::TEXT,
    ))
}
