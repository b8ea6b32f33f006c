//! Spells what sqlparser lacks or misreads as something that it has.

use sqlparser::tokenizer::Token;

use super::tokens::{is_any_keyword, is_keyword};
use crate::model::schema::Dialect;

/// `BETWEEN SYMMETRIC a AND b` becomes a plain BETWEEN with `a` inside a call of this name, which no function can have.
pub const SYMMETRIC: &str = "\0symmetric";

const BEFORE_OPERAND: &str =
    "and or xor not when then else where select like between case in is div mod by on having";

/// The length of the leading tokens up to the first outside all brackets for which `is_end` holds.
fn length_until(tokens: &[Token], is_end: impl Fn(usize) -> bool) -> usize {
    let mut depth = 0;
    for (index, token) in tokens.iter().enumerate() {
        if depth == 0 && is_end(index) {
            return index;
        }
        depth += i32::from(*token == Token::LParen) - i32::from(*token == Token::RParen);
    }
    tokens.len()
}

fn keywords(words: &str) -> impl Iterator<Item = Token> {
    words.split(' ').map(Token::make_keyword)
}

/// The operator of `OPERATOR(schema.op) ANY`, where sqlparser takes only a plain one, and the length of that spelling.
fn quantified_operator(tokens: &[Token]) -> Option<(&Token, usize)> {
    let [keyword, Token::LParen, rest @ ..] = tokens else {
        return None;
    };
    let qualifier = if matches!(rest, [Token::Word(_), Token::Period, ..]) {
        2
    } else {
        0
    };
    match &rest[qualifier..] {
        [operator, Token::RParen, quantifier, ..]
            if is_keyword(keyword, "operator") && is_any_keyword(quantifier, "any all some") =>
        {
            Some((operator, qualifier + 4))
        }
        _ => None,
    }
}

/// SQLite has no ILIKE, so that stands for GLOB.
pub fn respelled(tokens: &[Token], dialect: Dialect) -> Vec<Token> {
    let mut result = Vec::with_capacity(tokens.len());
    // What is to be put in before the token at a position, innermost last.
    let mut closings: Vec<(usize, Vec<Token>)> = Vec::new();
    let mut replaced_until = 0;
    for (index, token) in tokens.iter().enumerate() {
        if index < replaced_until {
            continue;
        }
        while let Some((_, closing)) = closings.pop_if(|(at, _)| *at <= index) {
            result.extend(closing);
        }
        if dialect == Dialect::Postgres
            && let Some((operator, length)) = quantified_operator(&tokens[index..])
        {
            result.push(operator.clone());
            replaced_until = index + length;
            continue;
        }
        let previous = index
            .checked_sub(1)
            .map_or(&Token::EOF, |index| &tokens[index]);
        let rest = &tokens[index + 1..];
        let follows_operand = !is_any_keyword(previous, BEFORE_OPERAND)
            && matches!(
                previous,
                Token::Word(_) | Token::RParen | Token::SingleQuotedString(_) | Token::Number(..)
            );
        let is = |keyword: &str| is_keyword(token, keyword);
        match dialect {
            Dialect::Sqlite
                if is("glob")
                    && (follows_operand
                        || is_keyword(previous, "not") && rest.first() != Some(&Token::LParen)) =>
            {
                result.extend(keywords("ILIKE"))
            }
            Dialect::Sqlite | Dialect::Postgres if follows_operand && is("isnull") => {
                result.extend(keywords("IS NULL"))
            }
            Dialect::Sqlite | Dialect::Postgres if follows_operand && is("notnull") => {
                result.extend(keywords("IS NOT NULL"))
            }
            Dialect::Mysql if follows_operand && is("mod") => result.push(Token::Mod),
            Dialect::Postgres if is("asymmetric") && is_keyword(previous, "between") => {}
            Dialect::Postgres if is("symmetric") && is_keyword(previous, "between") => {
                result.extend([Token::make_word(SYMMETRIC, Some('"')), Token::LParen]);
                closings.push((
                    index + 1 + length_until(rest, |at| is_keyword(&rest[at], "and")),
                    vec![Token::RParen],
                ));
            }
            // sqlparser would take all the rest of the expression for the operand.
            Dialect::Mysql
                if is("binary")
                    && !follows_operand
                    && rest.first().is_some_and(|next| *next != Token::RParen) =>
            {
                let goes_on = |at: usize| {
                    matches!(rest[at], Token::LParen | Token::Period)
                        || rest[at - 1] == Token::Period
                };
                result.extend(keywords("CAST").chain([Token::LParen]));
                let closing = keywords("AS BINARY").chain([Token::RParen]).collect();
                closings.push((
                    index + 1 + length_until(rest, |at| at > 0 && !goes_on(at)),
                    closing,
                ));
            }
            _ => result.push(token.clone()),
        }
    }
    result.extend(closings.into_iter().rev().flat_map(|(_, closing)| closing));
    result
}
