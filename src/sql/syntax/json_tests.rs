//! The JSON documents that a query's conditions can tell apart.
//!
//! A test is a column, a path into it, and the constants that follow in the same condition. `meta->>'channel' = 'web'`
//! gives `{"channel":"web"}`, and documents with other values there.

use serde_json::{Value as Json, json};
use sqlparser::tokenizer::Token;

use super::tokens::{is_any_keyword, string_of};
use crate::model::value::Value;

const ENDS_CONDITION: &str =
    "or from where then else end union except intersect group order having limit select join on as";
const MOST_TESTS: usize = 12;

struct Test {
    column: String,
    path: Vec<String>,
    /// The likeliest to pass comes first.
    values: Vec<Json>,
}

/// The keys in `'$.a.b'`, `'{a,b}'` or `'a'`.
fn keys(text: &str) -> Vec<String> {
    let (list, separator) = match (text.strip_prefix("$."), text.strip_prefix('{')) {
        (Some(path), _) => (path, '.'),
        (_, Some(list)) => (list.trim_end_matches('}'), ','),
        _ => return vec![text.to_owned()],
    };
    list.split(separator)
        .map(|key| key.trim().trim_matches('"').to_owned())
        .collect()
}

/// The keys of the step that the tokens start with.
fn step(tokens: &[Token]) -> Option<Vec<String>> {
    let text = string_of(tokens.get(1)?)?;
    let is_step = match tokens[0] {
        Token::Arrow
        | Token::LongArrow
        | Token::HashArrow
        | Token::HashLongArrow
        | Token::Question => true,
        Token::Comma => text.starts_with("$."),
        _ => false,
    };
    is_step.then(|| keys(text))
}

fn values_of(token: &Token) -> Vec<Json> {
    match (token, string_of(token)) {
        // The text of a number, a boolean or a quoted string is compared too.
        (_, Some(text)) => [json!(text.replace('%', ""))]
            .into_iter()
            .chain(serde_json::from_str(text))
            .collect(),
        (Token::Number(digits, _), _) => match digits.parse::<i32>().map(i64::from) {
            Ok(number) => vec![json!(number + 1), json!(number), json!(number - 1)],
            Err(_) => serde_json::from_str(digits).into_iter().collect(),
        },
        _ if is_any_keyword(token, "true false") => vec![json!(true), json!(false)],
        _ => Vec::new(),
    }
}

fn tests(tokens: &[Token]) -> Vec<Test> {
    let mut found = Vec::new();
    for (position, token) in tokens.iter().enumerate() {
        let Token::Word(column) = token else { continue };
        let (mut rest, mut path) = (&tokens[position + 1..], Vec::new());
        while let Some(keys) = step(rest) {
            path.extend(keys);
            rest = &rest[2..];
        }
        if path.is_empty() {
            continue;
        }
        let mut values = Vec::new();
        let mut is_range = false;
        for (ahead, token) in rest.iter().enumerate() {
            let is_and = is_any_keyword(token, "and");
            if is_and && !is_range
                || is_any_keyword(token, ENDS_CONDITION)
                || step(&rest[ahead..]).is_some()
            {
                break;
            }
            is_range = is_any_keyword(token, "between") || is_range && !is_and;
            values.extend(values_of(token));
        }
        values.extend([json!(1), Json::Null]);
        found.push(Test {
            column: column.value.clone(),
            path,
            values,
        });
    }
    found.truncate(MOST_TESTS);
    found
}

fn put(document: &mut Json, path: &[String], value: &Json) {
    let mut place = document;
    for key in path {
        if !place.is_object() {
            *place = json!({});
        }
        place = &mut place[key];
    }
    *place = value.clone();
}

/// For each test, its column and documents as text: with that path alone, and beside what passes the column's other tests.
pub fn documents(tokens: &[Token]) -> Vec<(String, Vec<Value>)> {
    let tests = tests(tokens);
    let mut found = Vec::new();
    for test in &tests {
        let mut passing = json!({});
        for other in tests.iter().filter(|own| own.column == test.column) {
            put(&mut passing, &other.path, &other.values[0]);
        }
        let mut texts = Vec::new();
        for value in &test.values {
            for mut document in [json!({}), passing.clone()] {
                put(&mut document, &test.path, value);
                texts.push(Value::Text(document.to_string()));
            }
        }
        texts.dedup();
        found.push((test.column.clone(), texts));
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::error::Origin;
    use crate::model::schema::Dialect;
    use crate::sql::syntax::tokens::Statement;

    #[test]
    fn two_conditions_get_a_document_that_passes_both() {
        let sql = "SELECT 1 FROM o WHERE meta->'to'->>'city' = 'Oslo' AND (meta->>'n')::int > 5";
        let statement =
            Statement::new(sql.to_owned(), &Origin::setting("", ""), Dialect::Postgres).unwrap();
        let (column, texts) = &documents(statement.cursor().rest())[0];
        assert_eq!(column, "meta");
        assert_eq!(
            texts[..2],
            [
                r#"{"to":{"city":"Oslo"}}"#,
                r#"{"to":{"city":"Oslo"},"n":6}"#
            ]
            .map(Value::text)
        );
    }
}
