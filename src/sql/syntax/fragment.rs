//! An expression kept as tokens, so that it follows renamed columns until the schema is complete.

use sqlparser::ast;
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::Token;

use super::precedence::expression_grammar;
use super::respell::respelled;
use super::tokens::{Cursor, Occasion, Statement, is_any_keyword, is_keyword, name_of, string_of};
use crate::base::error::{Origin, Result};
use crate::base::limits::{EXPRESSION_TOKENS, NESTING};
use crate::base::names::Leniency;
use crate::model::schema::Dialect;

const BEFORE_OPERAND: &str = "and or xor not like ilike glob regexp rlike between case when then else from for in is to div mod both leading trailing escape binary symmetric zone interval";
const NEVER_A_COLUMN: &str = "not null case when true false distinct from symmetric";

#[derive(Clone, Debug)]
pub struct Fragment {
    tokens: Vec<Token>,
    dialect: Dialect,
    pub occasion: Occasion,
}

impl PartialEq for Fragment {
    fn eq(&self, other: &Self) -> bool {
        self.tokens == other.tokens
    }
}

pub fn same_name(dialect: Dialect, a: &str, b: &str) -> bool {
    let leniency = match dialect {
        Dialect::Postgres => Leniency::Exact,
        Dialect::Sqlite => Leniency::AsciiCase,
        Dialect::Mysql => Leniency::Case,
    };
    leniency.same(a, b)
}

/// Keeps a column from being read as a keyword, or by SQLite's rule for double quotes as a string.
const COLUMN_QUOTE: char = '`';

pub fn too_deep() -> String {
    format!("an expression may be nested at most {NESTING} deep")
}

/// Refuses what would overflow the stack of a recursive parser.
pub fn check_size(tokens: &[Token]) -> Result<(), String> {
    if tokens.len() > EXPRESSION_TOKENS {
        return Err(format!(
            "an expression may have at most {} tokens",
            crate::base::text::readable(EXPRESSION_TOKENS)
        ));
    }
    let mut depth = 0usize;
    let mut prefixes = 0;
    for token in tokens {
        prefixes = if matches!(token, Token::Minus | Token::Plus | Token::Tilde)
            || is_keyword(token, "not")
        {
            prefixes + 1
        } else {
            0
        };
        depth += usize::from(
            matches!(token, Token::LParen | Token::LBracket) || is_keyword(token, "case"),
        );
        if depth + prefixes > NESTING {
            return Err(too_deep());
        }
        depth = depth.saturating_sub(usize::from(
            matches!(token, Token::RParen | Token::RBracket) || is_keyword(token, "end"),
        ));
    }
    Ok(())
}

pub fn parser(tokens: Vec<Token>, dialect: Dialect) -> Parser<'static> {
    Parser::new(expression_grammar(dialect))
        .with_recursion_limit(3 * NESTING)
        .with_tokens(tokens)
}

pub fn complaint(error: ParserError) -> String {
    match error {
        ParserError::RecursionLimitExceeded => too_deep(),
        ParserError::ParserError(message) | ParserError::TokenizerError(message) => message,
    }
}

impl Fragment {
    pub fn of(cursor: Cursor) -> Self {
        Fragment {
            tokens: cursor.rest().to_vec(),
            dialect: cursor.dialect(),
            occasion: cursor.occasion().clone(),
        }
    }

    pub fn from_text(text: &str, origin: &Origin, dialect: Dialect) -> Result<Self> {
        Ok(Fragment::of(
            Statement::new(text.to_owned(), origin, dialect)?.cursor(),
        ))
    }

    pub fn column(name: &str, dialect: Dialect) -> Self {
        Fragment {
            tokens: vec![Token::make_word(name, Some(COLUMN_QUOTE))],
            dialect,
            occasion: Occasion::default(),
        }
    }

    /// The words of the template, with each `#` replaced by the next part in parentheses.
    pub fn compose(template: &str, parts: &[&Fragment], dialect: Dialect) -> Self {
        let mut tokens = Vec::new();
        let with_literals = parts
            .iter()
            .filter(|part| part.tokens.iter().any(|token| string_of(token).is_some()));
        let mut occasions = with_literals.map(|part| &part.occasion);
        let mut occasion = occasions.next().cloned().unwrap_or_default();
        if occasions.any(|other| other.zone != occasion.zone) {
            occasion.zone = Some("several time zones".into());
        }
        let mut parts = parts.iter();
        for word in template.split(' ') {
            match word {
                "#" => {
                    tokens.push(Token::LParen);
                    tokens.extend(parts.next().iter().flat_map(|part| part.tokens.clone()));
                    tokens.push(Token::RParen);
                }
                "=" => tokens.push(Token::Eq),
                "<" => tokens.push(Token::Lt),
                ">" => tokens.push(Token::Gt),
                "<=" => tokens.push(Token::LtEq),
                ">=" => tokens.push(Token::GtEq),
                keyword => tokens.push(Token::make_keyword(keyword)),
            }
        }
        Fragment {
            tokens,
            dialect,
            occasion,
        }
    }

    /// The parts joined by AND or OR; `empty` if there are none.
    pub fn joined(parts: &[Fragment], connective: &str, empty: &str, dialect: Dialect) -> Self {
        let template = vec!["#"; parts.len()].join(&format!(" {connective} "));
        Fragment::compose(
            if parts.is_empty() { empty } else { &template },
            &parts.iter().collect::<Vec<_>>(),
            dialect,
        )
    }

    pub fn is_keyword(&self, keyword: &str) -> bool {
        matches!(&self.tokens[..], [only] if is_keyword(only, keyword))
    }

    pub fn to_sql(&self) -> String {
        let spelled = |token: &Token| match token {
            Token::SingleQuotedString(text) => crate::model::value::Value::text(text).literal(),
            other => other.to_string(),
        };
        crate::base::text::joined(self.tokens.iter().map(spelled), " ")
    }

    /// For the database to run in a session in UTC. `None` if that cannot be done safely.
    pub fn rewritten(&self) -> Option<String> {
        let is_local_time = |token: &Token| {
            string_of(token).is_some_and(|text| {
                text.get(..4)
                    .is_some_and(|year| year.parse::<u16>().is_ok())
                    && text.contains('-')
            })
        };
        let is_elsewhere = self.occasion.zone.as_ref().is_some_and(|zone| {
            !["utc", "+00:00", "etc/utc"].contains(&zone.to_lowercase().as_str())
        });
        (!is_elsewhere || !self.tokens.iter().any(is_local_time))
            .then(|| super::rewrite::rewritten(&self.tokens, self.dialect))?
    }

    /// The operands of its outermost ANDs.
    pub fn conjuncts(&self) -> Vec<Fragment> {
        let part = |tokens: &[Token]| Fragment {
            tokens: tokens.to_vec(),
            dialect: self.dialect,
            occasion: self.occasion.clone(),
        };
        let mut found = Vec::new();
        let mut pending = vec![self.clone()];
        while let Some(whole) = pending.pop() {
            let tokens = &whole.tokens;
            match whole.parse() {
                Ok(ast::Expr::Nested(_)) if tokens[0] == Token::LParen => {
                    pending.push(part(&tokens[1..tokens.len() - 1]))
                }
                Ok(ast::Expr::BinaryOp {
                    op: ast::BinaryOperator::And,
                    right,
                    ..
                }) => {
                    let is_cut = |&at: &usize| {
                        is_keyword(&tokens[at], "and")
                            && part(&tokens[at + 1..]).parse().as_ref() == Ok(&*right)
                    };
                    match (0..tokens.len()).rfind(is_cut) {
                        Some(at) => pending.extend([part(&tokens[at + 1..]), part(&tokens[..at])]),
                        None => found.push(whole),
                    }
                }
                _ => found.push(whole),
            }
        }
        found
    }

    /// The name, if the fragment is nothing else.
    pub fn as_name(&self) -> Option<String> {
        if let [only] = &self.tokens[..] {
            name_of(only, self.dialect)
        } else {
            None
        }
    }

    /// The name at this position, if a column could stand there.
    fn operand(&self, index: usize) -> Option<String> {
        let token = &self.tokens[index];
        // What comes before `public.status` tells whether it is a column or a type.
        let mut start = index;
        while start >= 2 && self.tokens[start - 1] == Token::Period {
            start -= 2;
        }
        let before = |distance: usize| start.checked_sub(distance).map(|index| &self.tokens[index]);
        let follows_operator = match before(1) {
            Some(word) if is_keyword(word, "zone") => {
                before(3).is_some_and(|first| is_keyword(first, "at"))
            }
            Some(word) if is_keyword(word, "interval") => self.dialect == Dialect::Mysql,
            Some(word @ Token::Word(_)) => is_any_keyword(word, BEFORE_OPERAND),
            Some(Token::LParen) => {
                !before(2).is_some_and(|function| is_keyword(function, "extract"))
            }
            Some(
                Token::RParen
                | Token::RBracket
                | Token::DoubleColon
                | Token::Number(..)
                | Token::SingleQuotedString(_),
            ) => false,
            _ => true,
        };
        let is_prefix = matches!(
            self.tokens.get(index + 1),
            Some(Token::LParen | Token::Period | Token::SingleQuotedString(_))
        );
        let is_word = matches!(token, Token::Word(_)) && !is_any_keyword(token, NEVER_A_COLUMN);
        (is_word && follows_operator && !is_prefix).then(|| name_of(token, self.dialect))?
    }

    pub fn names(&self) -> impl Iterator<Item = String> {
        (0..self.tokens.len()).filter_map(|index| self.operand(index))
    }

    pub fn calls(&self, function: &str) -> bool {
        self.tokens.windows(2).any(|pair| {
            pair[1] == Token::LParen && name_of(&pair[0], self.dialect).as_deref() == Some(function)
        })
    }

    /// The function's name in lower case, if the fragment is one call with constant arguments, cast to text or not.
    pub fn sole_call(&self) -> Option<String> {
        if self.sequence().is_some() {
            return Some("nextval".to_owned());
        }
        let mut expr = self.parse().ok()?;
        loop {
            expr = match expr {
                ast::Expr::Nested(inner)
                | ast::Expr::Cast {
                    expr: inner,
                    data_type: ast::DataType::Text,
                    ..
                } => *inner,
                ast::Expr::Function(call) => {
                    return Some(call.name.0.last()?.as_ident()?.value.to_lowercase());
                }
                _ => return None,
            };
        }
    }

    /// Whether it is a column, with no more than casts to text and to one type.
    pub fn casts_to(&self, column: &str, declared: &str) -> bool {
        let plain = |text: &str| text.to_lowercase().replace([' ', '"'], "");
        let Ok(mut expr) = self.parse() else {
            return false;
        };
        loop {
            expr = match expr {
                ast::Expr::Nested(inner)
                | ast::Expr::Cast {
                    expr: inner,
                    data_type: ast::DataType::Text,
                    ..
                } => *inner,
                ast::Expr::Cast {
                    expr: inner,
                    data_type,
                    ..
                } if plain(&data_type.to_string()) == plain(declared) => *inner,
                ast::Expr::Identifier(name) => return name.value.eq_ignore_ascii_case(column),
                _ => return false,
            };
        }
    }

    /// Whether SQLite takes it for a constant default: a literal, with or without a sign and parentheses.
    pub fn is_sqlite_constant(&self) -> bool {
        let mut rest = self
            .tokens
            .iter()
            .filter(|token| !matches!(token, Token::LParen | Token::RParen));
        let first = rest.find(|token| !matches!(token, Token::Minus | Token::Plus));
        let is_clock = |token: &Token| {
            super::tokens::is_any_keyword(token, "current_timestamp current_date current_time")
        };
        let is_call = matches!(first, Some(Token::Word(_)))
            && self
                .tokens
                .windows(2)
                .any(|pair| Some(&pair[0]) == first && pair[1] == Token::LParen);
        first.is_some_and(|token| !is_clock(token)) && !is_call && rest.next().is_none()
    }

    /// The path in MariaDB's `NEXTVAL(s)` or `NEXT VALUE FOR s`, if the fragment is nothing else.
    pub fn sequence(&self) -> Option<Vec<String>> {
        let words: Vec<&Token> = self
            .tokens
            .iter()
            .filter(|token| !matches!(token, Token::LParen | Token::RParen))
            .collect();
        let path = match &words[..] {
            _ if self.dialect != Dialect::Mysql => return None,
            [call, path @ ..] if is_keyword(call, "nextval") => path,
            [next, _, _, path @ ..] if is_keyword(next, "next") => path,
            _ => return None,
        };
        match path {
            [name] => Some(vec![name_of(name, self.dialect)?]),
            [database, Token::Period, name] => Some(vec![
                name_of(database, self.dialect)?,
                name_of(name, self.dialect)?,
            ]),
            _ => None,
        }
    }

    /// Whether the name stands anywhere in it, as that of a type or a collation may.
    pub fn has_word(&self, name: &str) -> bool {
        self.tokens
            .iter()
            .any(|token| name_of(token, self.dialect).as_deref() == Some(name))
    }

    /// What PostgreSQL calls a column that has this expression, if it finds a name in it.
    pub fn label(&self) -> Option<String> {
        self.as_name()
            .or_else(|| label_of(&self.parse().ok()?, self.dialect))
    }

    pub fn mentions(&self, column: &str) -> bool {
        self.names()
            .any(|name| same_name(self.dialect, &name, column))
    }

    /// Replaces each name for which `column` gives one.
    pub fn bind<'a>(&mut self, column: impl Fn(&str) -> Option<&'a str>) {
        for index in 0..self.tokens.len() {
            if let Some(name) = self.operand(index).and_then(|name| column(&name)) {
                self.tokens[index] = Token::make_word(name, Some(COLUMN_QUOTE));
            }
        }
    }

    pub fn rename(&mut self, old: &str, new: &str) {
        let dialect = self.dialect;
        self.bind(|name| same_name(dialect, name, old).then_some(new));
    }

    pub fn parse(&self) -> Result<ast::Expr, String> {
        check_size(&self.tokens)?;
        let mut parser = parser(respelled(&self.tokens, self.dialect), self.dialect);
        let expr = parser.parse_expr().map_err(complaint)?;
        match parser.peek_token().token {
            Token::EOF => Ok(expr),
            extra => Err(format!(
                "expected the end of the expression, found `{extra}`"
            )),
        }
    }
}

fn label_of(expr: &ast::Expr, dialect: Dialect) -> Option<String> {
    use ast::Expr as Sql;
    let folded =
        |name: &ast::Ident| name_of(&Token::make_word(&name.value, name.quote_style), dialect);
    let fixed = match expr {
        Sql::Identifier(name) => return folded(name),
        Sql::CompoundIdentifier(path) => return folded(path.last()?),
        Sql::Function(function) => return folded(function.name.0.last()?.as_ident()?),
        Sql::Nested(inner)
        | Sql::Collate { expr: inner, .. }
        | Sql::CompoundFieldAccess { root: inner, .. } => {
            return label_of(inner, dialect);
        }
        Sql::Cast {
            expr, data_type, ..
        } => {
            return label_of(expr, dialect).or(Some(data_type.to_string().to_lowercase()));
        }
        Sql::Case { else_result, .. } => {
            return else_result
                .as_ref()
                .and_then(|last| label_of(last, dialect))
                .or(Some("case".into()));
        }
        Sql::Trim {
            trim_where: Some(ast::TrimWhereField::Leading),
            ..
        } => "ltrim",
        Sql::Trim {
            trim_where: Some(ast::TrimWhereField::Trailing),
            ..
        } => "rtrim",
        Sql::Trim { .. } => "btrim",
        Sql::Substring {
            shorthand: true, ..
        } => "substr",
        Sql::Substring { .. } => "substring",
        Sql::Position { .. } => "position",
        Sql::Extract { .. } => "extract",
        Sql::Floor { .. } => "floor",
        Sql::Ceil { .. } => "ceil",
        Sql::AtTimeZone { .. } => "timezone",
        Sql::Array(_) => "array",
        _ => return None,
    };
    Some(fixed.to_owned())
}
