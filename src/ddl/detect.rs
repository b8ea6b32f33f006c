//! Tells the dialect from the words and marks that only one database uses.

use std::sync::LazyLock;

use regex::{Regex, RegexSet};

use super::Source;
use crate::error::{Origin, Result};
use crate::schema::Dialect::{self, Mysql, Postgres, Sqlite};

/// Dumps show their dialect early.
const BYTES_READ: usize = 2 << 20;

const SIGNATURES: [(&str, Dialect); 5] = [
    ("-- PostgreSQL database dump", Postgres),
    ("-- MySQL dump", Mysql),
    ("-- MariaDB dump", Mysql),
    ("-- phpMyAdmin SQL Dump", Mysql),
    ("/*!40", Mysql),
];

/// Patterns over the text without its comments, strings and quoted names, with their weight.
const CLUES: &[(&str, &[Dialect], u32)] = &[
    (r"\bautoincrement\b|\bwithout rowid\b|(^|;) ?pragma\b|\bcollate (nocase|rtrim)\b", &[Sqlite], 20),
    (r"\) ?strict\b|\bcreate virtual table\b|\bsqlite_\w+|\braise ?\(| glob ", &[Sqlite], 20),
    (r"\[n\]", &[Sqlite], 2),
    (r"`", &[Sqlite], 1),
    (r"`", &[Mysql], 2),
    (r#"` text (primary key|unique)|` (integer|text) primary key|breakpoint"#, &[Sqlite], 2),
    (
        r"\bauto_increment\b|\bengine ?=|\bdefault (charset|character set)\b|(^|;) ?delimiter\b|(^|;) ?use ",
        &[Mysql],
        20,
    ),
    (r"\bon update (current_timestamp|now)|\bforeign_key_checks\b|\bunique key\b|\b(utf8\w*|latin1)_\w+", &[Mysql], 20),
    (r"[\w`] (enum|set) ?\( ?'|\bmodify\b (column )?[\w`]+ \w|\bcomment '|\bdrop foreign key\b", &[Mysql], 5),
    (r", ?(fulltext |spatial |unique )?(key|index) ([\w`]+ ?)?\( ?[a-z`]", &[Mysql], 5),
    (r"int(eger)?( ?\( ?\d+ ?\))? unsigned\b|\b(medium|long|tiny)(text|blob)\b| # ", &[Mysql], 3),
    (
        r"\b(datetime|varbinary) ?\( ?\d| array ?\)|\bconvert_tz\b|\bjson_unquote\b|\bcreate (fulltext|spatial) ",
        &[Mysql],
        5,
    ),
    (
        r"::|\$\$|\bas enum\b|\bcreate (extension|domain|sequence|type|policy)\b|\bowner to\b|\bsearch_path\b",
        &[Postgres],
        20,
    ),
    (
        r"\balter table only\b|\bas identity\b|\bexclude (using|\()|\binherits ?\(|\bpartition of\b|\bcomment on\b",
        &[Postgres],
        20,
    ),
    (
        r"\bnulls not distinct\b|\busing (gin|gist|brin)\b|\busing btree ?\(|\barray ?\[|\bilike\b|\bsimilar to\b|\w ?\[\d*\]| !?~\*? ?'",
        &[Postgres],
        20,
    ),
    (
        r#"[\w"] ((big|small)?serial|timestamptz|jsonb|bytea|citext|inet|cidr|tsvector|(int[48]|num|tstz|ts|date)range)\b"#,
        &[Postgres],
        4,
    ),
    (r"\bwith(out)? time zone\b|\bgen_random_uuid\b|\bpublic\.|\bnum_(non)?nulls\b|\binterval '", &[Postgres], 6),
    (
        r"\balter column\b|\bcreate schema\b|\bpartition by\b|\bdrop table [^;]* cascade\b|\bnow ?\(",
        &[Postgres, Mysql],
        3,
    ),
    (r"\badd (constraint|primary key|unique|foreign key)\b|\bdrop constraint\b|\bchar_length\b", &[Postgres, Mysql], 3),
];

const SQL_SERVER: &str = r"(?im)^[ \t]*GO[ \t]*$|\[dbo\]\s*\.|\bIDENTITY\s*\(\s*\d+\s*,|\bN?VARCHAR\]?\s*\(\s*MAX\s*\)|\b(KEY|UNIQUE|CREATE)\s+(NON)?CLUSTERED\b|\bSET\s+(ANSI_NULLS|QUOTED_IDENTIFIER|NOCOUNT)\b";

static PATTERNS: LazyLock<(RegexSet, Regex)> = LazyLock::new(|| {
    let ascii = |pattern: &str| format!("(?-u){}", pattern.replace("[^;]", "[ -:<-~]"));
    let clues = RegexSet::new(CLUES.iter().map(|(pattern, ..)| ascii(pattern)));
    (clues.expect("the clues are valid patterns"), Regex::new(&ascii(SQL_SERVER)).expect("the pattern is valid"))
});

/// SQLite, which accepts the most, unless something speaks for another.
pub fn dialect(sources: &[Source]) -> Result<Dialect> {
    let mut scores = [(0, Sqlite), (0, Postgres), (0, Mysql)];
    for source in sources {
        let text = &source.text[..(0..=BYTES_READ).rev().find(|&end| source.text.is_char_boundary(end)).unwrap_or(0)];
        let signed = |(signature, _): &&(&str, _)| text.lines().take(40).any(|line| line.starts_with(signature));
        if let Some(dialect) = source.dialect.or(SIGNATURES.iter().find(signed).map(|(_, dialect)| *dialect)) {
            return Ok(dialect);
        }
        let code = without_prose(text);
        if let Some(found) = PATTERNS.1.find(&code) {
            let line = code[..found.start()].matches('\n').count();
            let origin = Origin {
                file: source.name.clone(),
                line: Some(line + 1),
                text: text.lines().nth(line).unwrap_or("").trim().into(),
            };
            return Err(origin
                .error("this is SQL Server DDL, which is not supported; fdenum reads SQLite, PostgreSQL and MySQL"));
        }
        let mut words = skeleton(&code);
        words.extend(text.contains("--> statement-breakpoint").then_some(" breakpoint"));
        for (_, dialects, weight) in PATTERNS.0.matches(&words).iter().map(|clue| CLUES[clue]) {
            scores.iter_mut().filter(|(_, dialect)| dialects.contains(dialect)).for_each(|(score, _)| *score += weight);
        }
    }
    Ok(scores.into_iter().rev().max_by_key(|(score, _)| *score).map_or(Sqlite, |(_, dialect)| dialect))
}

/// The text with comments removed and quotes emptied, on the same lines.
fn without_prose(text: &str) -> String {
    let (mut code, mut rest) = (String::with_capacity(text.len()), text);
    while let Some(start) = rest.find(['\'', '"', '`', '-', '/', '#']) {
        code.push_str(&rest[..start]);
        rest = &rest[start..];
        let starts_line = code.trim_end_matches([' ', '\t']).ends_with('\n') || code.is_empty();
        let (opener, closer, kept) = match rest.as_bytes() {
            [b'\'', ..] => ("'", "'", "''"),
            [b'"', ..] => ("\"", "\"", "\"\""),
            [b'`', ..] => ("`", "`", "``"),
            [b'-', b'-', ..] => ("--", "\n", "\n"),
            [b'#', ..] if starts_line => ("#", "\n", " # \n"),
            [b'/', b'*', ..] => ("/*", "*/", " "),
            _ => (&rest[..1], "", &rest[..1]),
        };
        let (inside, after) = rest[opener.len()..].split_once(closer).unwrap_or((rest, ""));
        code.push_str(kept);
        code.extend(inside.matches('\n'));
        rest = after;
    }
    code + rest
}

/// In lower case, with single spaces, and with every bracketed name as `[n]`.
fn skeleton(code: &str) -> String {
    let spaced =
        code.split_whitespace().collect::<Vec<_>>().join(" ").to_ascii_lowercase().replace("array [", "array[");
    let mut pieces = spaced.split(" [");
    let mut words = format!(" {}", pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece.split_once(']').filter(|_| piece.starts_with(char::is_alphabetic)) {
            Some((_, after)) => words.extend([" [n]", after]),
            None => words.extend([" [", piece]),
        }
    }
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_database_is_told_by_its_own_forms() {
        for (text, expected) in [
            (
                "CREATE TABLE t (id BIGINT PRIMARY KEY, serial TEXT, note TEXT DEFAULT 'a::b'); -- AUTO_INCREMENT",
                Sqlite,
            ),
            ("CREATE TABLE [my serial] ([id] NVARCHAR(10))", Sqlite),
            ("CREATE TABLE `t` (`id` integer PRIMARY KEY, `name` text);", Sqlite),
            ("CREATE TABLE t (id SERIAL PRIMARY KEY)", Postgres),
            ("CREATE TABLE t (tags text[])", Postgres),
            ("CREATE TYPE mood AS ENUM ('a');", Postgres),
            ("CREATE TABLE t (id INT); ALTER TABLE t ADD PRIMARY KEY (id);", Postgres),
            ("CREATE TABLE `t` (`id` INT); ALTER TABLE `t` ADD PRIMARY KEY (`id`);", Mysql),
            ("CREATE TABLE t (size ENUM('s', 'm'))", Mysql),
            ("CREATE TABLE t (id SERIAL) ENGINE=InnoDB", Mysql),
        ] {
            assert_eq!(dialect(&[Source::text("t.sql", text)]).unwrap(), expected, "{text}");
        }
    }
}
