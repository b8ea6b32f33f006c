//! Decides the conditions and computes the texts of a block, from the catalog alone.
//!
//! The expression is respelled for SQLite and run on copies of the system tables. Whatever else it needs, such as a
//! table's rows or a function that is not listed here, makes it fail, and it then has no value.

use rusqlite::functions::FunctionFlags;
use rusqlite::{Connection, params_from_iter};
use sqlparser::tokenizer::Token;

use super::system_tables::SYSTEM_TABLES;
use crate::base::sandbox;
use crate::base::text::joined;
use crate::model::schema::Dialect;
use crate::model::value::Value;
use crate::sql::catalog::Catalog;
use crate::sql::syntax::tokens::{Cursor, Statement, is_any_keyword, name_of, string_of};

/// Those that mean the same in SQLite, those defined below, and the keywords that a parenthesis can follow.
const CALLABLE: &str = "count min max lower upper coalesce nullif ifnull length replace if concat format quote_ident \
    quote_literal select exists in and or not when then else on from where join as";
const HARMLESS_CASTS: &str = "text name varchar oid int integer bigint boolean";
const MOST_ROWS: usize = 10_000;
/// Calls of the progress handler, each after a thousand of SQLite's steps.
const MOST_WORK: usize = 20_000;

/// The versions of PostgreSQL whose system tables differ in what is copied here.
#[derive(Clone, Copy, PartialEq)]
enum Version {
    Before18,
    From18,
}

/// The rows of a query, each value with its column's name.
pub type ConditionAnswer = Vec<Vec<(String, Value)>>;

impl Catalog {
    pub fn evaluate(&self, expression: Cursor) -> Option<Value> {
        let mut rows = self.run_rest_of_select(expression)?;
        Some(
            rows.pop()
                .and_then(|mut row| row.pop())
                .unwrap_or_default()
                .1,
        )
    }

    pub fn run_rest_of_select(&self, rest: Cursor) -> Option<ConditionAnswer> {
        self.answer(&format!("SELECT {}", self.for_sqlite(rest)?))
    }

    /// The parts are put together in order.
    pub fn run_query(&self, parts: &[Cursor]) -> Option<ConditionAnswer> {
        self.answer(&joined(
            parts
                .iter()
                .map(|&part| self.for_sqlite(part))
                .collect::<Option<Vec<_>>>()?,
            " ",
        ))
    }

    fn registered_text(&self, class: &str, text: &str, at: Cursor) -> Option<Value> {
        let statement = Statement::new(text.to_owned(), &at.origin(), self.dialect).ok()?;
        self.registered(class, &statement.cursor().path().ok()?)
    }

    fn for_sqlite(&self, cursor: Cursor) -> Option<String> {
        let mut words: Vec<String> = Vec::new();
        let mut rest = cursor.rest();
        let name = |token: &Token| {
            name_of(token, self.dialect)
                .filter(|_| matches!(token, Token::Word(_)))
                .map(|name| name.to_lowercase())
        };
        let variable = |name: String| self.session.variables.get(&name).cloned();
        let constant = |token: &Token| {
            string_of(token)
                .map(Value::text)
                .or_else(|| variable(name(token)?))
        };
        let home = Value::text(self.full_name(&[]).namespace).literal();
        while let [first, after @ ..] = rest {
            let own = name(first).unwrap_or_default();
            let (word, used) = match (own.as_str(), after) {
                // PostgreSQL lets the list be empty, and SQLite does not.
                ("select", [from, ..]) if is_any_keyword(from, "from") => {
                    ("select 1".to_owned(), 1)
                }
                ("pg_catalog", [Token::Period, ..]) => (String::new(), 2),
                ("information_schema", [Token::Period, table, ..]) => {
                    (Dialect::Mysql.quoted(&format!("is_{}", name(table)?)), 3)
                }
                ("current_schema" | "database" | "schema", [Token::LParen, Token::RParen, ..]) => {
                    (home.clone(), 3)
                }
                ("current_schema", _) => (home.clone(), 1),
                (
                    "to_regclass" | "to_regtype" | "to_regnamespace",
                    [Token::LParen, text, Token::RParen, ..],
                ) => (
                    self.registered_text(&own[3..], constant(text)?.as_text()?, cursor)?
                        .literal(),
                    4,
                ),
                // The name of a database that the script never states can only be its own.
                ("table_schema" | "constraint_schema", [Token::Eq, text, ..])
                    if home == "''" && constant(text).is_some() =>
                {
                    (format!("{own} = ''"), 3)
                }
                (_, [Token::DoubleColon, class, ..])
                    if name(class).is_some_and(|class| class.starts_with("reg")) =>
                {
                    let found =
                        self.registered_text(&name(class)?, constant(first)?.as_text()?, cursor)?;
                    (Some(found).filter(|found| !found.is_null())?.literal(), 3)
                }
                (_, [Token::Period, field, ..])
                    if variable(format!("{own}.{}", name(field)?)).is_some() =>
                {
                    (variable(format!("{own}.{}", name(field)?))?.literal(), 3)
                }
                ("", [ty, ..]) if *first == Token::DoubleColon => {
                    (is_any_keyword(ty, HARMLESS_CASTS).then(String::new)?, 2)
                }
                ("", _) => match first {
                    Token::StringConcat if self.dialect == Dialect::Mysql => return None,
                    Token::Placeholder(_) | Token::AtSign => return None,
                    _ => (
                        constant(first).map_or(first.to_string(), |text| text.literal()),
                        1,
                    ),
                },
                (_, [Token::LParen, ..]) => (is_any_keyword(first, CALLABLE).then_some(own)?, 1),
                _ if words.last().is_none_or(|last| last != ".") && constant(first).is_some() => {
                    (constant(first)?.literal(), 1)
                }
                _ if own
                    .bytes()
                    .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_') =>
                {
                    (own, 1)
                }
                _ => return None,
            };
            words.push(word);
            rest = &rest[used..];
        }
        Some(words.join(" "))
    }

    /// A script does not say which version it is for, so an answer counts only if all of them give it.
    fn answer(&self, query: &str) -> Option<ConditionAnswer> {
        let answer = self.answer_of(Version::Before18, query)?;
        let reads_constraints =
            query.contains("pg_constraint") || query.contains("is_table_constraints");
        if self.dialect == Dialect::Postgres
            && reads_constraints
            && self.answer_of(Version::From18, query)? != answer
        {
            return None;
        }
        Some(answer)
    }

    fn answer_of(&self, version: Version, query: &str) -> Option<ConditionAnswer> {
        let database = self.system_database(version, query).ok()?;
        let mut statement = database
            .prepare(query)
            .ok()
            .filter(|statement| statement.readonly())?;
        let names: Vec<String> = statement.column_names().map(str::to_owned).collect();
        let read = |row: &rusqlite::Row| {
            names
                .iter()
                .enumerate()
                .map(|(index, name)| Ok((name.clone(), row.get_ref(index)?.into())))
                .collect()
        };
        let rows: ConditionAnswer = statement
            .query_map([], read)
            .ok()?
            .take(MOST_ROWS)
            .collect::<Result<_, _>>()
            .ok()?;
        (rows.len() < MOST_ROWS).then_some(rows)
    }

    fn system_database(&self, version: Version, query: &str) -> rusqlite::Result<Connection> {
        let mut database = sandbox::open()?;
        let is_mysql = self.dialect == Dialect::Mysql;
        database.pragma_update(None, "case_sensitive_like", !is_mysql)?;
        for (table, columns) in SYSTEM_TABLES
            .iter()
            .filter(|(table, _)| query.contains(table))
        {
            let typed = columns
                .split(' ')
                .map(|column| format!("{column}{}", if is_mysql { " COLLATE NOCASE" } else { "" }));
            database.execute(
                &format!("CREATE TABLE {table} ({})", joined(typed, ", ")),
                [],
            )?;
            let mut insert = database.prepare(&format!(
                "INSERT INTO {table} VALUES ({})",
                joined(columns.split(' ').map(|_| "?"), ", ")
            ))?;
            let mut rows = self.system_rows(table);
            if version == Version::From18 {
                rows.extend(self.not_null_rows(table));
            }
            for row in rows {
                insert.execute(params_from_iter(row))?;
            }
        }
        let define = |name: &str, function: fn(&[Value]) -> Option<String>| {
            database.create_scalar_function(name, -1, FunctionFlags::SQLITE_UTF8, move |call| {
                let arguments: Vec<Value> = (0..call.len())
                    .map(|index| call.get_raw(index).into())
                    .collect();
                function(&arguments).ok_or(rusqlite::Error::InvalidQuery)
            })
        };
        define("format", format)?;
        define("quote_ident", |arguments| {
            Some(Dialect::Postgres.quoted(arguments.first()?.as_text()?))
        })?;
        define("quote_literal", |arguments| {
            Some(Value::text(arguments.first()?.to_text()).literal())
        })?;
        let mut work = 0;
        database.progress_handler(
            1000,
            Some(move || {
                work += 1;
                work > MOST_WORK
            }),
        )?;
        Ok(database)
    }
}

/// PostgreSQL's, with `%s`, `%I` and `%L`, each perhaps with the number of its argument.
fn format(arguments: &[Value]) -> Option<String> {
    let mut rest = arguments.first()?.as_text()?;
    let mut text = String::new();
    let mut next = 1;
    while let Some((plain, specifier)) = rest.split_once('%') {
        text += plain;
        let (position, letter) =
            specifier.split_at(specifier.find(|c: char| !c.is_ascii_digit() && c != '$')?);
        rest = letter.get(1..)?;
        if letter.starts_with('%') {
            text.push('%');
            continue;
        }
        let index = if position.is_empty() {
            next
        } else {
            position.strip_suffix('$')?.parse().ok()?
        };
        next = index + 1;
        text += &match (&letter[..1], arguments.get(index)?) {
            ("s", Value::Null) => String::new(),
            ("s", value) => value.to_string(),
            ("L", Value::Null) => "NULL".to_owned(),
            ("L", value) => Value::text(value.to_text()).literal(),
            ("I", value) => Dialect::Postgres.quoted(value.as_text()?),
            _ => return None,
        };
    }
    Some(text + rest)
}
