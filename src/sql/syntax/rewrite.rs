//! Writes an expression that has been parsed as SQL for its own database.
//!
//! Nothing of the user's text is copied. Comments are gone, each name and string is quoted anew, and a token that could
//! end the expression or open a quote or a comment leaves it unwritten.

use sqlparser::tokenizer::Token;

use super::tokens::{name_of, string_of};
use crate::base::text::hex;
use crate::model::schema::Dialect;

fn is_introducer(token: &Token) -> bool {
    matches!(token, Token::Word(word) if word.quote_style.is_none() && word.value.starts_with('_'))
}

fn spelled(token: &Token, previous: Option<&Token>, dialect: Dialect) -> Option<String> {
    let is_alphanumeric = |text: &str| {
        text.chars()
            .all(|c| c.is_alphanumeric() || "_$".contains(c))
    };
    Some(match (token, string_of(token)) {
        (_, Some(text)) if dialect == Dialect::Mysql && previous.is_some_and(is_introducer) => {
            format!("X'{}'", hex(text.as_bytes()))
        }
        (_, Some(text)) => dialect.text(text),
        // SQLite may read this one as a string.
        (Token::Word(word), _) if word.quote_style == Some('"') && dialect == Dialect::Sqlite => {
            dialect.quoted(&word.value)
        }
        (Token::Word(word), _) if word.quote_style.is_some() => {
            dialect.name(&name_of(token, dialect)?)
        }
        (Token::Word(word), _) => is_alphanumeric(&word.value).then(|| word.value.clone())?,
        (Token::Number(..), _) => token.to_string(),
        (Token::HexStringLiteral(digits) | Token::SingleQuotedByteStringLiteral(digits), _) => {
            is_alphanumeric(digits).then(|| token.to_string())?
        }
        _ => {
            let mark = token.to_string();
            let is_operator = mark.chars().all(|c| {
                "+-*/%<>=!~&|^@?:.,()[]".contains(c) || c == '#' && dialect == Dialect::Postgres
            });
            (is_operator && !mark.contains("--") && !mark.contains("/*")).then_some(mark)?
        }
    })
}

pub fn rewritten(tokens: &[Token], dialect: Dialect) -> Option<String> {
    let mut sql = String::new();
    let mut previous = None;
    for token in tokens {
        // MySQL knows some functions only with the parenthesis right after the name.
        let is_close = matches!(
            (previous, token),
            (
                None | Some(&(Token::LParen | Token::Period | Token::DoubleColon)),
                _
            ) | (
                _,
                Token::RParen
                    | Token::Comma
                    | Token::Period
                    | Token::DoubleColon
                    | Token::LBracket
                    | Token::RBracket
            ) | (Some(&Token::Word(_)), Token::LParen)
        );
        sql.extend((!is_close).then_some(' '));
        sql += &spelled(token, previous, dialect)?;
        previous = Some(token);
    }
    Some(sql)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::error::Origin;
    use crate::sql::syntax::fragment::Fragment;

    #[test]
    fn quotes_are_made_anew_and_comments_are_dropped() {
        let again = |text: &str, dialect| {
            Fragment::from_text(text, &Origin::setting("test", ""), dialect)
                .unwrap()
                .rewritten()
        };
        assert_eq!(
            again("\"A\"<>$x$'); --$x$ /* ; */ or -(-b)>1", Dialect::Postgres).unwrap(),
            "\"A\" <> '''); --' or - (- b) > 1"
        );
        assert_eq!(
            again(r#"trim (`key`) = 'a\'' or b = "\\""#, Dialect::Mysql).unwrap(),
            "trim(`key`) = 'a''' or b = _utf8mb4 X'5c'"
        );
        assert_eq!(again("a; DROP TABLE t", Dialect::Postgres), None);
    }
}
