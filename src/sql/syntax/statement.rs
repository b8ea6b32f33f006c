//! A user's query as a whole: its syntax tree, and what it must not contain if a server is to run it.

use sqlparser::ast;
use sqlparser::parser::Parser;
use sqlparser::tokenizer::Token;

use super::fragment::{check_size, complaint, parser};
use super::respell::respelled;
use super::tokens::{Cursor, Statement, is_any_keyword, name_of};
use crate::base::error::Origin;
use crate::model::schema::Dialect;

const ONLY_IN_SQLITE: &str =
    "julianday strftime iif typeof unixepoch printf total glob rowid datetime likelihood zeroblob";
const NOT_IN_POSTGRES: &str = "ifnull instr group_concat";
const WRITES_OR_LOCKS: &str = "insert update delete merge into lock share procedure";

const AFTER_TABLE: &str = "where join inner left right full cross natural straight_join on using group having window \
    order limit offset fetch union intersect except tablesample use force ignore";

fn without_final_semicolons(mut tokens: &[Token]) -> &[Token] {
    while let [rest @ .., Token::SemiColon] = tokens {
        tokens = rest;
    }
    tokens
}

fn parse_tokens(tokens: &[Token], dialect: Dialect) -> Result<ast::Query, String> {
    check_size(tokens)?;
    let mut parser: Parser = parser(
        respelled(without_final_semicolons(tokens), dialect),
        dialect,
    );
    let query = parser.parse_query().map_err(complaint)?;
    match parser.peek_token().token {
        Token::EOF => Ok(*query),
        extra => Err(format!("expected the end of one query, found `{extra}`")),
    }
}

fn tokenized(sql: &str, dialect: Dialect) -> Result<Statement, String> {
    Statement::new(sql.to_owned(), &Origin::setting("", ""), dialect)
        .map_err(|error| error.message().to_owned())
}

pub fn parse_query(sql: &str, dialect: Dialect) -> Result<ast::Query, String> {
    parse_tokens(tokenized(sql, dialect)?.cursor().rest(), dialect)
}

/// The names that a CREATE VIEW gives its columns, and its query.
fn view_parts(mut cursor: Cursor) -> Option<(Vec<String>, Cursor)> {
    cursor.until(|cursor| cursor.sees("view"));
    cursor.skip();
    cursor.eat("if not exists");
    cursor.path().ok()?;
    let names = if cursor.sees_group() {
        cursor.names().ok()?
    } else {
        Vec::new()
    };
    cursor.until(|cursor| cursor.sees("as"));
    cursor.skip();
    let ends = |cursor: &Cursor| {
        [
            "with no data",
            "with data",
            "with check",
            "with local",
            "with cascaded",
        ]
        .iter()
        .any(|phrase| cursor.sees(phrase))
    };
    Some((names, cursor.until(ends)))
}

/// Both as text.
pub fn view_definition(sql: &str, dialect: Dialect) -> Option<(Vec<String>, String)> {
    let statement = tokenized(sql, dialect).ok()?;
    view_parts(statement.cursor()).map(|(names, query)| (names, query.source().to_owned()))
}

/// The name that a type's declaration starts with, without its qualifiers.
pub fn name_of_type(declared: &str, dialect: Dialect) -> Option<String> {
    tokenized(declared, dialect).ok()?.cursor().last_name().ok()
}

/// Whether it has a word that SQLite knows and this dialect does not.
pub fn has_sqlite_words(sql: &str, dialect: Dialect) -> bool {
    let Ok(statement) = tokenized(sql, Dialect::Sqlite) else {
        return false;
    };
    let tokens = statement.cursor().rest();
    let is_foreign = |pair: &[Token]| match pair {
        [Token::DoubleEq, _] => true,
        [Token::Word(word), _] if word.quote_style == Some('`') => dialect == Dialect::Postgres,
        [word, Token::LParen] => {
            is_any_keyword(word, ONLY_IN_SQLITE)
                || dialect == Dialect::Postgres && is_any_keyword(word, NOT_IN_POSTGRES)
        }
        [word, _] => is_any_keyword(word, "glob rowid"),
        _ => false,
    };
    tokens.windows(2).any(is_foreign)
}

/// A name with those before it, as in `public.users`.
pub struct Path {
    pub names: Vec<String>,
    pub role: StatementRole,
    /// Whether `.*` follows.
    pub is_starred: bool,
    /// Whether a name for it follows.
    pub has_alias: bool,
    /// Where it is in the text.
    pub bytes: std::ops::Range<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum StatementRole {
    Function,
    /// It may name a table.
    Relation,
    /// It is given to a query by WITH.
    Defined,
    Other,
}

/// Whether what follows a name is `(columns) AS (`, or the like.
fn starts_definition(mut cursor: Cursor) -> bool {
    if cursor.sees_group() {
        cursor.skip();
    }
    cursor.eat("as")
        && (cursor.sees_group() || cursor.sees("materialized") || cursor.sees("not materialized"))
}

/// The text without its comments and its final semicolon, and the paths in it. An error says why it is not one query that only reads.
pub fn paths_of_reading_query(sql: &str, dialect: Dialect) -> Result<(String, Vec<Path>), String> {
    let bare = tokenized(sql, dialect)?.text_without_comments();
    let text = bare.trim_end_matches(|c: char| c == ';' || c.is_whitespace());
    let statement = tokenized(text, dialect)?;
    let mut cursor = statement.cursor();
    let tokens = cursor.rest();
    // Where the server might end a string or a comment elsewhere than fdenum does, no semicolon is taken on trust.
    let is_plain = !text.contains(['\\', '$', '#']) && !text.contains("--") && !text.contains("/*");
    if tokens.contains(&Token::SemiColon)
        || text.contains(';') && !is_plain
        || sql.contains("/*!")
        || sql.contains("/*M!")
    {
        return Err(
            "only one query can be run, with no semicolon beside a comment or a backslash"
                .to_owned(),
        );
    }
    let is_statement =
        |pair: &[Token]| is_any_keyword(&pair[0], WRITES_OR_LOCKS) && pair[1] != Token::LParen;
    let takes_lock = |pair: &[Token]| {
        is_any_keyword(&pair[0], "for key") && is_any_keyword(&pair[1], "update share")
    };
    let writes = tokens
        .windows(2)
        .any(|pair| is_statement(pair) && !is_any_keyword(&pair[0], "share") || takes_lock(pair));
    if writes || !(cursor.sees_any("select with values table") || cursor.sees_group()) {
        return Err("only a query that reads, and that locks nothing, can be run".to_owned());
    }
    let mut paths = Vec::new();
    // For each open parenthesis: whether the text there is a list of tables.
    let mut in_from = vec![false];
    let mut previous = &Token::EOF;
    while !cursor.is_empty() {
        let token = cursor.peek(0);
        let start = cursor;
        if matches!(token, Token::Word(_)) {
            let mut names = Vec::from_iter(name_of(token, dialect));
            cursor.skip();
            while *cursor.peek(0) == Token::Period && matches!(cursor.peek(1), Token::Word(_)) {
                cursor.eat_token(&Token::Period);
                names.extend(cursor.name().ok());
            }
            let follows_list =
                in_from.last() == Some(&true) && matches!(previous, Token::Comma | Token::LParen);
            let role = match () {
                _ if names.len() == 1
                    && starts_definition(cursor)
                    && (is_any_keyword(previous, "with recursive")
                        || *previous == Token::Comma && !follows_list) =>
                {
                    StatementRole::Defined
                }
                _ if *cursor.peek(0) == Token::LParen => StatementRole::Function,
                _ if follows_list
                    || is_any_keyword(
                        previous,
                        "from join straight_join table only lateral using",
                    ) =>
                {
                    StatementRole::Relation
                }
                _ => StatementRole::Other,
            };
            let is_starred = *cursor.peek(0) == Token::Period && *cursor.peek(1) == Token::Mul;
            let has_alias =
                matches!(cursor.peek(0), Token::Word(_)) && !cursor.sees_any(AFTER_TABLE);
            paths.push(Path {
                names,
                role,
                is_starred,
                has_alias,
                bytes: cursor.since(start).bytes(),
            });
        } else {
            cursor.eat_token(token);
        }
        let is_in_list = in_from.last() == Some(&true);
        match (token, in_from.last_mut()) {
            (Token::LParen, _) => in_from.push(
                is_in_list
                    && (matches!(previous, Token::Comma | Token::LParen)
                        || is_any_keyword(previous, "from join straight_join only")),
            ),
            (Token::RParen, _) => _ = in_from.pop(),
            (word, Some(last)) if is_any_keyword(word, "from join") => *last = true,
            (word, Some(last)) if is_any_keyword(word, "select where group having order") => {
                *last = false
            }
            _ => {}
        }
        previous = token;
    }
    Ok((statement.text_without_comments(), paths))
}
