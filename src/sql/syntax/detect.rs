//! Tells the dialect from the words and marks that only one database uses.

use std::collections::HashMap;

use regex::bytes::Regex;

use crate::base::error::{Origin, Result};
use crate::base::quotes::{Escapes, quoted_length, unquoted};
use crate::model::schema::Dialect;
use crate::model::schema::Dialect::{Mysql, Postgres, Sqlite};
use crate::sql::Script;

/// Dumps show their dialect early.
const BYTES_READ: usize = 2 << 20;

const SIGNATURES: [(&str, Dialect); 5] = [
    ("-- PostgreSQL database dump", Postgres),
    ("-- MySQL dump", Mysql),
    ("-- MariaDB dump", Mysql),
    ("-- phpMyAdmin SQL Dump", Mysql),
    ("/*!40", Mysql),
];

/// Patterns for [`find`] over the text without its comments, strings and quoted names. A group counts once.
const CLUES: &[(&[&str], &[Dialect], u32)] = &[
    (
        &[
            r"\b<autoincrement|without rowid|collate nocase|collate rtrim>\b",
            r"(^|;) ?<pragma>\b",
        ],
        &[Sqlite],
        20,
    ),
    (
        &[
            r"\) ?<strict>\b",
            r"\b<create virtual table>\b",
            r"\b<sqlite_>\w",
            r"\b<raise> ?\(",
            "< glob >",
        ],
        &[Sqlite],
        20,
    ),
    (&[r"(^|;) ?<set client_encoding>\b"], &[Postgres], 20),
    // libSQL's.
    (&[r#"\b<alter column >[\w"`]+ to "#], &[Sqlite], 20),
    (&[r"<\[n\]>"], &[Sqlite], 2),
    (&["<`>"], &[Sqlite, Mysql], 1),
    (&["<\"\">"], &[Sqlite, Postgres], 0),
    (
        &["<` text primary key|` text unique|` integer primary key|breakpoint>"],
        &[Sqlite],
        2,
    ),
    (
        &[
            r"\b<auto_increment|default charset|default character set>\b",
            r"\b<engine> ?= ?(innodb|myisam|memory|aria|archive|csv|ndb|rocksdb|tokudb|blackhole|federated|mrg_myisam|heap)",
            "(^|;) ?<use >",
        ],
        &[Mysql],
        20,
    ),
    (
        &[
            r"\b<on update current_timestamp|on update now>",
            r"\b<foreign_key_checks|unique key>\b",
            r"\b<utf8|latin1>\w*_\w",
            r"\b<values less than|partition by linear>\b",
            r"\( ?<partition >[\w`]+ values\b",
            r"\) ?<partitions >\d",
        ],
        &[Mysql],
        20,
    ),
    (
        &[
            r"[\w`]< enum| set> ?\( ?'",
            r"\b<modify >(column )?[\w`]+ \w",
            r"\b<comment '|drop foreign key>",
        ],
        &[Mysql],
        5,
    ),
    (
        &[
            r", ?(fulltext |spatial |unique )?<index >([\w`]+ ?)?\( ?[a-z`]",
            r"<,key |, key |fulltext key |spatial key |unique key >([\w`]+ ?)?\( ?[a-z`]",
        ],
        &[Mysql],
        5,
    ),
    (
        &[
            r"int(eger)?( ?\( ?\d+ ?\))? <unsigned>\b",
            r"\b<mediumtext|mediumblob|longtext|longblob|tinytext|tinyblob>\b",
            "< # >",
        ],
        &[Mysql],
        3,
    ),
    (
        &[
            r"\b<datetime|varbinary> ?\( ?\d",
            r"< array> ?\)",
            r"\b<convert_tz|json_unquote|create fulltext|create spatial>\b",
        ],
        &[Mysql],
        5,
    ),
    (
        &[
            r"<::|\$\$>",
            r"\b<as enum|owner to|search_path>\b",
            r"\b<create extension|create domain|create sequence|create type|create policy|create collation>\b",
        ],
        &[Postgres],
        20,
    ),
    (
        &[
            r"\b<alter table only|as identity|partition of|comment on>\b",
            r"\b<exclude >(using|\()",
            r"\b<inherits> ?\(",
            r"\b<language pl>(pgsql|python|perl|v8)",
            r"\b<language sql >[a-z ]*\bas ?'",
            r"\bas ?'' ?<language >",
            r"\b<returns trigger|execute function|execute procedure>\b",
        ],
        &[Postgres],
        20,
    ),
    (
        &[
            r"\b<nulls not distinct|using gin|using gist|using brin|ilike|similar to>\b",
            r"\b<using btree> ?\(",
            r"\b<array> ?\[",
            r"\w ?<\[>\d*\]",
            r" !?<~>\*? ?'",
        ],
        &[Postgres],
        20,
    ),
    (
        &[
            r#"[\w"] <serial|bigserial|smallserial|timestamptz|jsonb|bytea|citext|inet|cidr|tsvector>\b"#,
            r#"[\w"] (int[48]|num|tstz|ts|date)<range>\b"#,
        ],
        &[Postgres],
        4,
    ),
    (
        &[
            r"\b<with time zone|without time zone|gen_random_uuid|num_nulls|num_nonnulls>\b",
            r"\b<public\.|interval '>",
        ],
        &[Postgres],
        6,
    ),
    (
        &[
            r"\b<alter column|create schema|partition by|create function|create procedure>\b",
            r"\b<drop table >[^;]* cascade\b",
            r"\b<now> ?\(",
        ],
        &[Postgres, Mysql],
        3,
    ),
    (
        &[
            r"\b<add constraint|add primary key|add unique|add foreign key|drop constraint|char_length>\b",
        ],
        &[Postgres, Mysql],
        3,
    ),
];

/// Commands that only one client has. What they enclose, such as `$$` or rows, would mislead the clues.
const CLIENT_COMMANDS: [(&str, Dialect); 2] = [
    (r"(^|;) ?<delimiter >", Mysql),
    (r"(^|;) ?\\?copy [^;]*< from stdin>\b", Postgres),
];

const SQL_SERVER: [&str; 6] = [
    r"(?m)^[ \t]*<go>[ \t]*$",
    r"<\[dbo\]>\s*\.",
    r"\b<identity>\s*\(\s*\d+\s*,",
    r"\bn?varchar\]?\s*\(\s*<max>\s*\)",
    r"\b(key|unique|create)\s+(non)?<clustered>\b",
    r"\bset\s+<ansi_nulls|quoted_identifier|nocount>\b",
];

/// Where a regular expression first matches. It has one group of plain phrases, in angle brackets, and is compiled
/// only if one of them is in the text: compiling them all would take longer than most whole runs.
fn find(pattern: &str, text: &str) -> Option<usize> {
    let phrases = pattern
        .split(['<', '>'])
        .nth(1)
        .unwrap_or_default()
        .replace('\\', "");
    let ends_word = pattern.contains(r">\b");
    let may_end = |end: usize| {
        !ends_word || !text[end..].starts_with(|c: char| c.is_ascii_alphanumeric() || c == '_')
    };
    phrases.split('|').find(|phrase| {
        text.match_indices(phrase)
            .any(|(start, _)| may_end(start + phrase.len()))
    })?;
    Some(compiled(pattern).find(text.as_bytes())?.start())
}

fn compiled(pattern: &str) -> Regex {
    Regex::new(&format!(
        "(?-u){}",
        pattern.replace('<', "(").replace('>', ")")
    ))
    .expect("the pattern is valid")
}

/// Which of the two servers a MySQL script is for, where it shows that.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum MysqlServer {
    /// Read as MariaDB reads it.
    #[default]
    Unknown,
    MariaDb,
    Mysql8,
}

fn beginning(script: &Script) -> &str {
    let ends = (0..=BYTES_READ.min(script.text.len())).rev();
    &script.text[..ends
        .into_iter()
        .find(|&end| script.text.is_char_boundary(end))
        .unwrap_or(0)]
}

pub fn mysql_server(scripts: &[Script]) -> MysqlServer {
    let has = |marks: &[&str]| {
        scripts
            .iter()
            .any(|script| marks.iter().any(|mark| beginning(script).contains(mark)))
    };
    if has(&["-- MariaDB dump", "-MariaDB", "/*M!"]) {
        MysqlServer::MariaDb
    } else if has(&[
        "_0900_",
        "/*!80",
        "-- Server version\t8.",
        "-- Server version\t9.",
    ]) {
        MysqlServer::Mysql8
    } else {
        MysqlServer::Unknown
    }
}

/// Each name that stands in double quotes or backticks, with the dialect whose quotes those are.
pub fn quoted_names(scripts: &[Script]) -> HashMap<String, Dialect> {
    let mut names = HashMap::new();
    for script in scripts {
        let mut rest = &script.text[..];
        while let Some(start) = rest.find(['\'', '"', '`', '-']) {
            rest = &rest[start..];
            let length = match rest.as_bytes() {
                [b'-', b'-', ..] => rest.find('\n').unwrap_or(rest.len()),
                [b'-', ..] => 1,
                bytes => quoted_length(bytes, Escapes::None).unwrap_or(1),
            };
            if rest.starts_with(['"', '`']) {
                names.insert(
                    unquoted(&rest[..length]),
                    if rest.starts_with('`') {
                        Mysql
                    } else {
                        Postgres
                    },
                );
            }
            rest = &rest[length..];
        }
    }
    names
}

/// The likeliest dialect, and then those against which nothing speaks. With no clue at all SQLite, which accepts the
/// most, comes first.
pub fn candidates(scripts: &[Script]) -> Result<Vec<Dialect>> {
    let mut scores = [(0, Sqlite), (0, Postgres), (0, Mysql)];
    let mut possible = vec![Sqlite, Postgres, Mysql];
    for script in scripts {
        let text = beginning(script);
        let signed = |(signature, _): &&(&str, _)| {
            text.lines()
                .take(40)
                .any(|line| line.starts_with(signature))
        };
        if let Some(dialect) = script
            .dialect
            .or(SIGNATURES.iter().find(signed).map(|(_, dialect)| *dialect))
        {
            return Ok(vec![dialect]);
        }
        let code = without_prose(text).to_ascii_lowercase();
        if let Some(found) = SQL_SERVER
            .iter()
            .filter_map(|pattern| find(pattern, &code))
            .min()
        {
            let line = code[..found].matches('\n').count();
            let origin = Origin {
                file: script.name.clone(),
                line: Some(line + 1),
                text: text.lines().nth(line).unwrap_or("").trim().into(),
            };
            return Err(origin
                .error("this is SQL Server DDL, which is not supported; fdenum reads SQLite, PostgreSQL and MySQL"));
        }
        let mut words = skeleton(&code);
        if let Some((_, dialect)) = CLIENT_COMMANDS
            .iter()
            .find(|(pattern, _)| find(pattern, &words).is_some())
        {
            return Ok(vec![*dialect]);
        }
        words.extend(
            text.contains("--> statement-breakpoint")
                .then_some(" breakpoint"),
        );
        for (_, dialects, weight) in CLUES.iter().filter(|(patterns, ..)| {
            patterns
                .iter()
                .any(|pattern| find(pattern, &words).is_some())
        }) {
            possible.retain(|dialect| dialects.contains(dialect));
            for (score, dialect) in scores
                .iter_mut()
                .filter(|(_, dialect)| dialects.contains(dialect))
            {
                // Of two that take backticks, they are MySQL's own.
                *score += weight + u32::from(*dialect == Mysql && dialects.contains(&Sqlite));
            }
        }
    }
    let likeliest = scores
        .into_iter()
        .rev()
        .max_by_key(|(score, _)| *score)
        .map_or(Sqlite, |(_, dialect)| dialect);
    Ok([likeliest]
        .into_iter()
        .chain(possible.into_iter().filter(|&other| other != likeliest))
        .collect())
}

/// The dialect, if only one would take the text.
pub fn certain_dialect(script: &Script) -> Option<Dialect> {
    candidates(std::slice::from_ref(script))
        .ok()
        .filter(|all| all.len() == 1)
        .map(|all| all[0])
}

/// The text with comments removed and quotes emptied, on the same lines.
fn without_prose(text: &str) -> String {
    let mut code = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(start) = rest.find(['\'', '"', '`', '-', '/', '#']) {
        code.push_str(&rest[..start]);
        rest = &rest[start..];
        let starts_line = code.trim_end_matches([' ', '\t']).ends_with('\n') || code.is_empty();
        let until = |closer: &str| rest[1..].find(closer).map(|at| 1 + at + closer.len());
        let quoted = || quoted_length(rest.as_bytes(), Escapes::None);
        let (length, kept) = match rest.as_bytes() {
            [b'\'', ..] => (quoted(), "''"),
            [b'"', ..] => (quoted(), "\"\""),
            [b'`', ..] => (quoted(), "``"),
            [b'-', b'-', ..] => (until("\n"), ""),
            [b'#', ..] if starts_line => (until("\n"), " # "),
            [b'/', b'*', ..] => (until("*/"), " "),
            _ => (Some(1), &rest[..1]),
        };
        let (passed, after) = rest.split_at(length.unwrap_or(rest.len()));
        code.push_str(kept);
        code.extend(passed.matches('\n'));
        rest = after;
    }
    code + rest
}

/// With single spaces, and with every bracketed name as `[n]`.
fn skeleton(code: &str) -> String {
    let spaced = code
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
        .replace("array [", "array[");
    let mut pieces = spaced.split(" [");
    let mut words = format!(" {}", pieces.next().unwrap_or_default());
    for piece in pieces {
        match piece
            .split_once(']')
            .filter(|_| piece.starts_with(char::is_alphabetic))
        {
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
    fn every_pattern_compiles_and_has_one_group_of_phrases() {
        for pattern in CLUES
            .iter()
            .flat_map(|(patterns, ..)| *patterns)
            .chain(&SQL_SERVER)
        {
            compiled(pattern);
            assert_eq!(pattern.split(['<', '>']).count(), 3, "{pattern}");
        }
    }

    #[test]
    fn each_database_is_told_by_its_own_forms() {
        for (text, expected) in [
            (
                "CREATE TABLE t (id BIGINT PRIMARY KEY, serial TEXT, note TEXT DEFAULT 'a::b'); -- AUTO_INCREMENT",
                Sqlite,
            ),
            ("CREATE TABLE [my serial] ([id] NVARCHAR(10))", Sqlite),
            (
                "CREATE TABLE `t` (`id` integer PRIMARY KEY, `name` text);",
                Sqlite,
            ),
            ("CREATE TABLE t (id SERIAL PRIMARY KEY)", Postgres),
            ("CREATE TABLE t (tags text[])", Postgres),
            (
                "CREATE FUNCTION f() RETURNS int LANGUAGE plpgsql AS 'begin end'",
                Postgres,
            ),
            (
                "CREATE FUNCTION f() RETURNS int AS 'select 1' LANGUAGE sql",
                Postgres,
            ),
            (
                "CREATE TABLE t (d int) PARTITION BY RANGE (d) (PARTITION p VALUES LESS THAN (9))",
                Mysql,
            ),
            (
                "CREATE TABLE t (d int) PARTITION BY HASH (d) PARTITIONS 4",
                Mysql,
            ),
            ("CREATE TYPE mood AS ENUM ('a');", Postgres),
            (
                "CREATE TABLE t (id INT); ALTER TABLE t ADD PRIMARY KEY (id);",
                Postgres,
            ),
            (
                "CREATE TABLE `t` (`id` INT); ALTER TABLE `t` ADD PRIMARY KEY (`id`);",
                Mysql,
            ),
            (
                "CREATE TABLE t (a INT);\nDELIMITER $$\nCREATE PROCEDURE p() DO 1$$",
                Mysql,
            ),
            (
                "CREATE TABLE t (a INT);\nCOPY t (a) FROM stdin DELIMITER '|';\n1\n\\.",
                Postgres,
            ),
            ("CREATE TABLE t (size ENUM('s', 'm'))", Mysql),
            ("CREATE TABLE t (id SERIAL) ENGINE=InnoDB", Mysql),
        ] {
            assert_eq!(
                candidates(&[Script::new("t.sql", text)]).unwrap()[0],
                expected,
                "{text}"
            );
        }
    }
}
