//! The parameters of a query as an application writes them: `$1`, `?`, `:name`, `%s` and `%(name)s`.
//!
//! They are found in the text and not among the tokens, since a dialect's tokenizer reads the forms of other drivers as
//! operators. A form that can be an operator counts only where an operand must come.

use std::ops::Range;

use regex::Regex;
use sqlparser::tokenizer::Token;

use super::tokens::{Statement, is_any_keyword, is_keyword, string_of};
use crate::base::error::{Origin, Result};
use crate::model::schema::Dialect;

const BEFORE_AN_OPERAND: &str = "select where and or not between like ilike limit offset case when then else having on by from escape \
    interval first next distinct regexp rlike glob is in binary xor div mod";
const STARTS_CLAUSE: &str = "select from where having limit offset by";
/// Stands for a parameter while the tokens around it are read.
const MARKER: &str = "fdenum parameter";

pub struct Placeholder {
    /// `$1` for the first that is known by its position, whatever its form, and else such as `:name`.
    pub name: String,
    /// The column that it is compared with, if it is compared with just that.
    pub column: Option<String>,
    pub is_pattern: bool,
    /// In `IN %s` the driver supplies the parentheses.
    pub is_list: bool,
    bytes: Range<usize>,
}

pub struct Template {
    query: Origin,
    pub placeholders: Vec<Placeholder>,
    /// A driver that takes `%s` wants `%%` for a percent sign.
    doubles_percent: bool,
}

/// With a letter in place of each byte of a string or a quoted name, and a space for each of a comment.
fn masked(statement: &Statement) -> String {
    let mut text = statement.text_without_comments();
    let mut cursor = statement.cursor();
    while !cursor.is_empty() {
        let (start, token) = (cursor, cursor.peek(0));
        cursor.eat_token(token);
        if string_of(token).is_some()
            || matches!(token, Token::Word(word) if word.quote_style.is_some())
        {
            let bytes = cursor.since(start).bytes();
            text.replace_range(bytes.clone(), &"x".repeat(bytes.len()));
        }
    }
    text
}

fn last_word(text: &str) -> &str {
    text.trim_end()
        .rsplit(|c: char| !c.is_alphanumeric() && !"_.".contains(c))
        .next()
        .unwrap_or_default()
}

fn ends_with_words(text: &str, words: &str) -> bool {
    let mut own = text.split_whitespace().rev();
    words
        .split(' ')
        .rev()
        .all(|word| own.next().is_some_and(|own| own.eq_ignore_ascii_case(word)))
}

fn expects_operand(before: &str) -> bool {
    let (before, word) = (before.trim_end(), last_word(before));
    before.ends_with([
        '=', '<', '>', '(', ',', '+', '-', '*', '/', '|', '~', '%', '&',
    ]) || before.ends_with("<@")
        || before.ends_with("@@")
        || ["time zone", "similar to"]
            .iter()
            .any(|words| ends_with_words(before, words))
        || BEFORE_AN_OPERAND
            .split_whitespace()
            .any(|own| own.eq_ignore_ascii_case(word))
}

fn is_comparison(token: &Token) -> bool {
    use Token::{ArrowAt, AtArrow, DoubleEq, Eq, Gt, GtEq, Lt, LtEq, Neq, Spaceship};
    matches!(
        token,
        Eq | DoubleEq | Neq | Lt | LtEq | Gt | GtEq | Spaceship | AtArrow | ArrowAt
    ) || is_any_keyword(token, "like ilike between is")
}

/// The name in `name = ?`, `name NOT IN (1, ?`, `name BETWEEN 1 AND ?` and the like.
fn name_before(mut tokens: &[Token]) -> Option<String> {
    while let [rest @ .., _, Token::Comma] = tokens {
        tokens = rest;
    }
    tokens = match tokens {
        [rest @ .., word, Token::LParen] if is_keyword(word, "in") => rest,
        [rest @ .., word, _, and] if is_keyword(word, "between") && is_keyword(and, "and") => rest,
        [rest @ .., word, _] if is_keyword(word, "distinct") => rest,
        [rest @ .., operator] if is_comparison(operator) => rest,
        _ => return None,
    };
    match tokens
        .iter()
        .rfind(|token| !is_any_keyword(token, "not is"))?
    {
        Token::Word(word) => Some(word.value.clone()),
        _ => None,
    }
}

/// The name in `? < t.name`.
fn name_after(tokens: &[Token]) -> Option<String> {
    let (operator, mut rest) = tokens.split_first()?;
    while let [Token::Word(_), Token::Period, later @ ..] = rest {
        rest = later;
    }
    match rest {
        [Token::Word(word), ..]
            if is_comparison(operator)
                && !is_keyword(operator, "is")
                && rest.get(1) != Some(&Token::LParen) =>
        {
            Some(word.value.clone())
        }
        _ => None,
    }
}

/// A number in the parameter's place would mean a column of the result there.
fn is_term_of_order(before: &[Token], after: &[Token]) -> bool {
    let clause = before
        .iter()
        .rfind(|token| is_any_keyword(token, STARTS_CLAUSE) || **token == Token::LParen);
    clause.is_some_and(|token| is_keyword(token, "by"))
        && before
            .last()
            .is_some_and(|token| *token == Token::Comma || is_keyword(token, "by"))
        && after.first().is_none_or(|token| {
            matches!(
                token,
                Token::Comma | Token::RParen | Token::SemiColon | Token::Word(_)
            )
        })
}

impl Template {
    /// A text that cannot be split into tokens has no parameters. Whatever runs it says what is wrong.
    pub fn of(query: &Origin, dialect: Dialect) -> Result<Template> {
        let mut template = Template {
            query: query.clone(),
            placeholders: Vec::new(),
            doubles_percent: false,
        };
        let Some(statement) = Statement::new(query.text.clone(), query, dialect)
            .ok()
            .filter(|_| query.text.contains(['$', '?', ':', '%']))
        else {
            return Ok(template);
        };
        if statement.had_no_break_spaces {
            template.query.text = statement.text_without_comments();
        }
        let text = masked(&statement);
        let forms = Regex::new(r"(?-u)\$\d+|\?\d*|:[A-Za-z_]\w*|%s\b|%\(\w+\)s")
            .expect("the pattern is valid");
        let mut last_position = 0;
        for found in forms.find_iter(&text) {
            let (before, (sign, rest)) = (&text[..found.start()], found.as_str().split_at(1));
            let is_in_name = before.ends_with(|c: char| c.is_alphanumeric() || c == '_');
            let is_parameter = match sign {
                "$" => !is_in_name,
                "?" => expects_operand(before),
                // `?` is also an operator on JSON.
                _ => expects_operand(before) || before.trim_end().ends_with('?'),
            };
            if !is_parameter {
                continue;
            }
            template.doubles_percent |= sign == "%";
            let name = match (sign, rest) {
                (":", name) => format!(":{name}"),
                ("%", name) if name != "s" => format!(":{}", &name[1..name.len() - 2]),
                (_, number) => {
                    let position = number.parse().unwrap_or(last_position + 1_u64);
                    last_position = last_position.max(position.min(u64::MAX - 1));
                    format!("${position}")
                }
            };
            // SQLite gives a named parameter a number too.
            let is_new = template.placeholders.iter().all(|own| own.name != name);
            if dialect == Dialect::Sqlite && sign == ":" && is_new {
                last_position = (last_position + 1).min(u64::MAX - 1);
            }
            template.placeholders.push(Placeholder {
                name,
                column: None,
                is_pattern: false,
                is_list: last_word(before).eq_ignore_ascii_case("in"),
                bytes: found.range(),
            });
        }
        template.read_surroundings(dialect)?;
        Ok(template)
    }

    fn read_surroundings(&mut self, dialect: Dialect) -> Result<()> {
        let marked = self.filled(&|_| format!("'{MARKER}'"));
        let statement = Statement::new(marked.text, &self.query, dialect)?;
        let tokens = statement.cursor().rest();
        let places = (0..tokens.len()).filter(|&place| string_of(&tokens[place]) == Some(MARKER));
        for (own, place) in self.placeholders.iter_mut().zip(places) {
            let (before, after) = (&tokens[..place], &tokens[place + 1..]);
            if is_term_of_order(before, after) {
                return Err(self.query.error(format!(
                    "the parameter {} cannot stand alone in ORDER BY or GROUP BY",
                    own.name
                )));
            }
            own.column = name_before(before).or_else(|| name_after(after));
            own.is_pattern = before
                .last()
                .is_some_and(|token| is_any_keyword(token, "like ilike"));
        }
        Ok(())
    }

    /// With the literal for its name in the place of each parameter.
    pub fn filled(&self, literal: &dyn Fn(&str) -> String) -> Origin {
        let between = |text: &str| {
            if self.doubles_percent {
                text.replace("%%", "%")
            } else {
                text.to_owned()
            }
        };
        let (mut text, mut copied) = (String::new(), 0);
        for own in &self.placeholders {
            // The spaces keep it from joining its neighbours, as two minus signs would.
            let [open, close] = if own.is_list { [" (", ") "] } else { [" "; 2] };
            text += &format!(
                "{}{open}{}{close}",
                between(&self.query.text[copied..own.bytes.start]),
                literal(&own.name)
            );
            copied = own.bytes.end;
        }
        self.query
            .with_text(text + &between(&self.query.text[copied..]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(sql: &str) -> String {
        let template = Template::of(&Origin::setting("", sql), Dialect::Postgres).unwrap();
        let shown = template
            .placeholders
            .iter()
            .map(|own| format!("{}={}", own.name, own.column.as_deref().unwrap_or("")));
        shown.collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn each_form_is_found_with_its_column() {
        assert_eq!(
            read("WHERE a>=? AND ? < t.b AND c NOT IN (1, ?) LIMIT ?"),
            "$1=a $2=b $3=c $4="
        );
        assert_eq!(
            read("WHERE a BETWEEN :low AND %(high)s AND lower(b)=%s"),
            ":low=a :high=a $1="
        );
        assert_eq!(read("WHERE a IN %s"), "$1=a");
        assert_eq!(read("WHERE a <@ ?"), "$1=a");
        assert_eq!(
            read("WHERE a = BINARY ? AND c < b AT TIME ZONE ?"),
            "$1= $2="
        );
        assert_eq!(read("WHERE a ? %s AND a ?& :keys"), "$1= :keys=");
        assert_eq!(read("WHERE ($2 IS NULL OR a = $2)"), "$2= $2=a");
    }

    #[test]
    fn sqlite_counts_named_and_numbered_parameters_too() {
        let query = Origin::setting("", "WHERE a = :a AND b = :a AND c = ? AND d = ?7 AND e = ?");
        let template = Template::of(&query, Dialect::Sqlite).unwrap();
        let names: Vec<&str> = template.placeholders.iter().map(|own| &*own.name).collect();
        assert_eq!(names, [":a", ":a", "$2", "$7", "$8"]);
    }

    #[test]
    fn operators_strings_and_comments_are_no_parameters() {
        assert_eq!(
            read(
                "WHERE meta ? 'k' AND meta @? '$.k' AND a::text = '= ?' AND b %s = c[1:n] AND d$1 = 1 -- = ?"
            ),
            ""
        );
    }
}
