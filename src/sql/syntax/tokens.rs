//! A cursor over one statement's tokens that knows where each stands in its file.

use std::ops::Range;
use std::sync::Arc;

use sqlparser::dialect::{MySqlDialect, PostgreSqlDialect, SQLiteDialect};
use sqlparser::tokenizer::{Location, Token, Tokenizer, Whitespace};

use crate::base::error::{Error, Origin, Result};
use crate::model::schema::Dialect;

pub fn grammar(dialect: Dialect) -> &'static dyn sqlparser::dialect::Dialect {
    match dialect {
        Dialect::Sqlite => &SQLiteDialect {},
        Dialect::Postgres => &PostgreSqlDialect {},
        Dialect::Mysql => &MySqlDialect {},
    }
}

/// Whether the token is this keyword, written without quotes.
pub fn is_keyword(token: &Token, keyword: &str) -> bool {
    matches!(token, Token::Word(word) if word.quote_style.is_none() && word.value.eq_ignore_ascii_case(keyword))
}

pub fn is_any_keyword(token: &Token, keywords: &str) -> bool {
    keywords
        .split(' ')
        .any(|keyword| is_keyword(token, keyword))
}

/// The name that a token spells, folded as the dialect folds it.
pub fn name_of(token: &Token, dialect: Dialect) -> Option<String> {
    match token {
        Token::Word(word) if dialect == Dialect::Postgres => {
            let mut name = if word.quote_style.is_none() {
                word.value.to_ascii_lowercase()
            } else {
                word.value.clone()
            };
            cut_to_bytes(&mut name, POSTGRES_NAME_BYTES);
            Some(name)
        }
        Token::Word(word) => Some(word.value.clone()),
        // SQLite takes a string where it needs a name, and so does MySQL under ANSI_QUOTES.
        Token::SingleQuotedString(name) if dialect == Dialect::Sqlite => Some(name.clone()),
        Token::DoubleQuotedString(name) => Some(name.clone()),
        _ => None,
    }
}

pub const POSTGRES_NAME_BYTES: usize = 63;

pub fn cut_to_bytes(text: &mut String, most: usize) {
    while text.len() > most {
        text.pop();
    }
}

pub fn string_of(token: &Token) -> Option<&str> {
    match token {
        Token::SingleQuotedString(text)
        | Token::DoubleQuotedString(text)
        | Token::NationalStringLiteral(text)
        | Token::EscapedStringLiteral(text)
        | Token::UnicodeStringLiteral(text) => Some(text),
        Token::DollarQuotedString(quoted) => Some(&quoted.value),
        _ => None,
    }
}

struct TokenPlace {
    bytes: Range<usize>,
    lines_down: usize,
}

/// When a statement ran, since what its names and literals stand for is settled then.
#[derive(Clone, Debug, Default)]
pub struct Occasion {
    /// How many statements came before it. `None` is after them all.
    pub step: Option<usize>,
    /// The session's time zone, if the script has set one.
    pub zone: Option<Arc<str>>,
}

/// Text pasted from a page or a chat has these where spaces were meant. The databases take them for letters.
fn is_no_break_space(character: char) -> bool {
    !character.is_ascii() && character.is_whitespace()
        || matches!(character, '\u{200b}' | '\u{feff}')
}

pub struct Statement {
    pub occasion: Occasion,
    /// Whether no-break spaces outside quotes were read as spaces.
    pub had_no_break_spaces: bool,
    text: String,
    tokens: Vec<Token>,
    places: Vec<TokenPlace>,
    start: Origin,
    dialect: Dialect,
}

impl Statement {
    /// `start` gives the file and the line of the text's first character.
    pub fn new(text: String, start: &Origin, dialect: Dialect) -> Result<Self> {
        let spanned = Tokenizer::new(grammar(dialect), &text)
            .tokenize_with_location()
            .map_err(|error| {
                let down = (error.location.line as usize).saturating_sub(1);
                let line = text.lines().nth(down).unwrap_or("").trim().to_owned();
                Origin {
                    line: start.line.map(|first| first + down),
                    ..start.with_text(line)
                }
                .error(error.message)
            })?;
        // The tokenizer counts lines and characters; messages need bytes.
        let mut characters = text.chars();
        let mut reached = Location::new(1, 1);
        let mut offset_of = |wanted: Location| {
            while reached < wanted {
                match characters.next() {
                    Some('\n') => reached = Location::new(reached.line + 1, 1),
                    Some(_) => reached.column += 1,
                    None => break,
                }
            }
            text.len() - characters.as_str().len()
        };
        let mut tokens = Vec::new();
        let mut places = Vec::new();
        let mut misspaced = Vec::new();
        for item in spanned {
            let bytes = offset_of(item.span.start)..offset_of(item.span.end);
            let is_bare = match &item.token {
                Token::Word(word) => word.quote_style.is_none(),
                other => matches!(other, Token::Whitespace(Whitespace::Space) | Token::Char(_)),
            };
            if is_bare && text[bytes.clone()].contains(is_no_break_space) {
                misspaced.push(bytes.clone());
            }
            tokens.push(match item.token {
                Token::Whitespace(_) => continue,
                // The tokenizer gives `0xFF` as it gives `X'FF'`.
                Token::HexStringLiteral(digits)
                    if dialect == Dialect::Sqlite && text[bytes.clone()].starts_with('0') =>
                {
                    Token::Number(
                        u64::from_str_radix(&digits, 16)
                            .map_or(format!("0x{digits}"), |bits| (bits as i64).to_string()),
                        false,
                    )
                }
                token => token,
            });
            places.push(TokenPlace {
                bytes,
                lines_down: (item.span.start.line as usize).saturating_sub(1),
            });
        }
        if !misspaced.is_empty() {
            let mut mended = String::new();
            let mut copied = 0;
            for bytes in misspaced {
                mended += &text[copied..bytes.start];
                copied = bytes.end;
                mended += &text[bytes].replace(is_no_break_space, " ");
            }
            return Ok(Statement {
                had_no_break_spaces: true,
                ..Statement::new(mended + &text[copied..], start, dialect)?
            });
        }
        let start = start.with_text(String::new());
        Ok(Statement {
            occasion: Occasion::default(),
            had_no_break_spaces: false,
            text,
            tokens,
            places,
            start,
            dialect,
        })
    }

    /// With spaces in their place, so that offsets hold and no database can disagree on where one ends.
    pub fn text_without_comments(&self) -> String {
        let mut text = String::new();
        for TokenPlace { bytes, .. } in &self.places {
            let gap = &self.text[text.len()..bytes.start];
            text.extend(
                gap.bytes()
                    .map(|byte| if byte == b'\n' { '\n' } else { ' ' }),
            );
            text += &self.text[bytes.clone()];
        }
        text
    }

    pub fn cursor(&self) -> Cursor<'_> {
        Cursor {
            statement: self,
            at: 0,
            end: self.tokens.len(),
        }
    }
}

#[derive(Clone, Copy)]
pub struct Cursor<'a> {
    statement: &'a Statement,
    at: usize,
    end: usize,
}

impl<'a> Cursor<'a> {
    pub fn dialect(&self) -> Dialect {
        self.statement.dialect
    }

    pub fn occasion(&self) -> &'a Occasion {
        &self.statement.occasion
    }

    pub fn rest(&self) -> &'a [Token] {
        &self.statement.tokens[self.at..self.end]
    }

    pub fn is_empty(&self) -> bool {
        self.at == self.end
    }

    pub fn peek(&self, ahead: usize) -> &'a Token {
        self.rest().get(ahead).unwrap_or(&Token::EOF)
    }

    /// Whether these keywords come next, in this order.
    pub fn sees(&self, phrase: &str) -> bool {
        phrase
            .split(' ')
            .enumerate()
            .all(|(ahead, keyword)| is_keyword(self.peek(ahead), keyword))
    }

    pub fn sees_any(&self, keywords: &str) -> bool {
        is_any_keyword(self.peek(0), keywords)
    }

    pub fn eat(&mut self, phrase: &str) -> bool {
        let seen = self.sees(phrase);
        self.at += if seen { phrase.split(' ').count() } else { 0 };
        seen
    }

    pub fn eat_any(&mut self, keywords: &str) -> bool {
        let seen = self.sees_any(keywords);
        self.at += usize::from(seen);
        seen
    }

    pub fn eat_token(&mut self, token: &Token) -> bool {
        let seen = !self.is_empty() && self.peek(0) == token;
        self.at += usize::from(seen);
        seen
    }

    pub fn expect(&mut self, phrase: &str) -> Result<()> {
        if self.eat(phrase) {
            Ok(())
        } else {
            Err(self.expected(&phrase.to_uppercase()))
        }
    }

    pub fn expect_end(&self) -> Result<()> {
        if self.is_empty() {
            Ok(())
        } else {
            Err(self.expected("the end of the clause"))
        }
    }

    pub fn sees_group(&self) -> bool {
        *self.peek(0) == Token::LParen
    }

    /// Passes one token, or a bracket with all it holds.
    pub fn skip(&mut self) {
        let mut depth = 0usize;
        while !self.is_empty() {
            match self.peek(0) {
                Token::LParen | Token::LBracket => depth += 1,
                Token::RParen | Token::RBracket => depth = depth.saturating_sub(1),
                _ => {}
            }
            self.at += 1;
            if depth == 0 {
                break;
            }
        }
    }

    /// The tokens passed until `stop` holds outside all brackets, or to the end.
    pub fn until(&mut self, stop: impl Fn(&Cursor) -> bool) -> Cursor<'a> {
        let start = *self;
        while !self.is_empty() && !stop(self) {
            self.skip();
        }
        self.since(start)
    }

    /// The tokens passed since the cursor was at `start`.
    pub fn since(&self, start: Cursor<'a>) -> Cursor<'a> {
        Cursor {
            end: self.at,
            ..start
        }
    }

    /// What the next pair of parentheses holds.
    pub fn group(&mut self) -> Result<Cursor<'a>> {
        let opening = *self;
        if !self.eat_token(&Token::LParen) {
            return Err(self.expected("`(`"));
        }
        let inside = self.until(|cursor| *cursor.peek(0) == Token::RParen);
        if self.eat_token(&Token::RParen) {
            Ok(inside)
        } else {
            Err(opening.error("this parenthesis is never closed"))
        }
    }

    /// The rest, cut at its commas.
    pub fn list(mut self) -> Vec<Cursor<'a>> {
        let mut items = Vec::new();
        while !self.is_empty() {
            items.push(self.until(|cursor| *cursor.peek(0) == Token::Comma));
            self.eat_token(&Token::Comma);
        }
        items
    }

    pub fn name(&mut self) -> Result<String> {
        let name = name_of(self.peek(0), self.dialect()).ok_or_else(|| self.expected("a name"))?;
        self.at += 1;
        Ok(name)
    }

    /// A name with its qualifiers.
    pub fn path(&mut self) -> Result<Vec<String>> {
        let mut parts = vec![self.name()?];
        while self.eat_token(&Token::Period) {
            parts.push(self.name()?);
        }
        Ok(parts)
    }

    /// A name without its qualifiers.
    pub fn last_name(&mut self) -> Result<String> {
        Ok(self.path()?.pop().unwrap_or_default())
    }

    /// The first word of each item in parentheses.
    pub fn names(&mut self) -> Result<Vec<String>> {
        self.group()?.list().iter_mut().map(Cursor::name).collect()
    }

    pub fn string(&mut self) -> Result<String> {
        let text = string_of(self.peek(0)).ok_or_else(|| self.expected("a string"))?;
        self.at += 1;
        Ok(text.to_owned())
    }

    /// The rest as it is written.
    pub fn source(&self) -> &'a str {
        &self.statement.text[self.bytes()]
    }

    /// Where the rest is in its statement's text.
    pub fn bytes(&self) -> Range<usize> {
        let places = &self.statement.places[self.at..self.end];
        places
            .first()
            .zip(places.last())
            .map_or(0..0, |(first, last)| first.bytes.start..last.bytes.end)
    }

    fn place(&self) -> Option<&'a TokenPlace> {
        self.statement
            .places
            .get(self.at)
            .or(self.statement.places.last())
    }

    /// The rest on one line, and where it starts.
    pub fn origin(&self) -> Origin {
        let mut text = String::new();
        let mut previous_end = None;
        for place in &self.statement.places[self.at..self.end] {
            text.extend(
                previous_end
                    .filter(|&end| end < place.bytes.start)
                    .map(|_| ' '),
            );
            text.push_str(&self.statement.text[place.bytes.clone()]);
            previous_end = Some(place.bytes.end);
        }
        let start = &self.statement.start;
        Origin {
            line: start
                .line
                .map(|line| line + self.place().map_or(0, |place| place.lines_down)),
            ..start.with_text(text)
        }
    }

    /// An error that shows the line of the next token.
    pub fn error(&self, message: impl Into<String>) -> Error {
        let text = &self.statement.text;
        let at = self.place().map_or(0, |place| place.bytes.start);
        let line_start = text[..at].rfind('\n').map_or(0, |end| end + 1);
        let lead = text[line_start..at]
            .char_indices()
            .rev()
            .nth(80)
            .map_or(line_start, |(offset, _)| line_start + offset);
        let line = text[lead..].lines().next().unwrap_or("").trim();
        Cursor {
            end: self.at,
            ..*self
        }
        .origin()
        .with_text(line.to_owned())
        .error(message)
    }

    pub fn expected(&self, what: &str) -> Error {
        match self.statement.tokens.get(self.at) {
            Some(token) => self.error(format!("expected {what}, found `{token}`")),
            None => self.error(format!("expected {what}, but the statement ends")),
        }
    }
}
