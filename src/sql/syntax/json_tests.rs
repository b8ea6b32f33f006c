//! The JSON documents that a query's conditions can tell apart.
//!
//! A test is a column, a path into it, and the constants that follow in the same condition. `meta->>'channel' = 'web'`
//! gives `{"channel":"web"}`, and documents with other values there. A function that takes an array apart or measures it gets
//! arrays in that place.

use serde_json::{Value as Json, json};
use sqlparser::tokenizer::Token;

use super::tokens::{is_any_keyword, string_of};
use crate::model::value::Value;

const ENDS_CONDITION: &str =
    "or from where then else end union except intersect group order having limit select join on as";
const MOST_TESTS: usize = 12;
const LONGEST_ARRAY: usize = 20;

#[derive(Clone, Debug, PartialEq)]
enum Step {
    Key(String),
    Index(usize),
}

struct Test {
    column: String,
    path: Vec<Step>,
    /// The likeliest to pass comes first.
    values: Vec<Json>,
}

fn index(digits: &str) -> Option<Step> {
    let index = digits.parse().ok()?;
    (index < LONGEST_ARRAY).then_some(Step::Index(index))
}

/// The steps in `'$.a[0].b'`, `'{a,0,b}'` or `'a'`.
fn path(text: &str) -> Vec<Step> {
    let parts: Vec<&str> = match (text.strip_prefix('$'), text.strip_prefix('{')) {
        (Some(path), _) => path.split(['.', '[', ']']).collect(),
        (_, Some(list)) => list.trim_end_matches('}').split(',').collect(),
        _ => return vec![Step::Key(text.to_owned())],
    };
    let step = |part: &str| match part.trim() {
        "*" => Step::Index(0),
        part => index(part).unwrap_or_else(|| Step::Key(part.trim_matches('"').to_owned())),
    };
    parts
        .into_iter()
        .filter(|part| !part.is_empty())
        .map(step)
        .collect()
}

/// The steps of the operator or argument that the tokens start with.
fn steps(tokens: &[Token]) -> Option<Vec<Step>> {
    let operand = tokens.get(1)?;
    match (&tokens[0], operand) {
        (Token::Arrow | Token::LongArrow, Token::Number(digits, _)) => Some(vec![index(digits)?]),
        (
            Token::Arrow
            | Token::LongArrow
            | Token::HashArrow
            | Token::HashLongArrow
            | Token::Question,
            _,
        ) => string_of(operand).map(path),
        (Token::Comma, _) => string_of(operand)
            .filter(|text| text.starts_with("$.") || text.starts_with("$["))
            .map(path),
        _ => None,
    }
}

fn values_of(token: &Token) -> Vec<Json> {
    match (token, string_of(token)) {
        (_, Some(text)) => match serde_json::from_str(text) {
            Ok(document @ (Json::Object(_) | Json::Array(_))) => vec![document],
            // The text of a number, a boolean or a quoted string is compared too.
            scalar => [json!(text.replace('%', ""))]
                .into_iter()
                .chain(scalar)
                .collect(),
        },
        (Token::Number(digits, _), _) => match digits.parse::<i32>().map(i64::from) {
            Ok(number) => vec![
                json!(number + 1),
                json!(number),
                json!(number - 1),
                json!(digits),
            ],
            Err(_) => serde_json::from_str(digits).into_iter().collect(),
        },
        _ if is_any_keyword(token, "true false") => vec![json!(true), json!(false)],
        _ => Vec::new(),
    }
}

/// For the constants from here to the end of the condition.
fn values_in_condition(tokens: &[Token]) -> Vec<Json> {
    let mut values = Vec::new();
    let mut is_range = false;
    for (position, token) in tokens.iter().enumerate() {
        let is_and = is_any_keyword(token, "and");
        if is_and && !is_range
            || is_any_keyword(token, ENDS_CONDITION)
            || steps(&tokens[position..]).is_some()
        {
            break;
        }
        is_range = is_any_keyword(token, "between") || is_range && !is_and;
        values.extend(values_of(token));
    }
    values
}

/// The name, in lower case, of the function whose first argument starts with the column that these tokens lead up to.
fn enclosing_function(mut before: &[Token]) -> String {
    while let [rest @ .., Token::Word(_), Token::Period] = before {
        before = rest;
    }
    match before {
        [.., Token::Word(name), Token::LParen] => name.value.to_lowercase(),
        _ => String::new(),
    }
}

/// What a function wants in place of the `scalars` of its condition, unless it is none that works on arrays.
fn arrays_for(function: &str, scalars: &[Json], query: &[Token]) -> Option<Vec<Json>> {
    let array = |element: &Json, length: usize| {
        Json::Array(vec![element.clone(); length.min(LONGEST_ARRAY)])
    };
    let mut arrays: Vec<Json> = match function.trim_end_matches("_text") {
        "json_array_length" | "jsonb_array_length" | "json_length" => {
            let lengths = scalars.iter().filter_map(Json::as_u64);
            lengths
                .map(|length| array(&json!(1), length as usize))
                .collect()
        }
        // The elements get a name of their own, so any constant may be meant for them.
        "json_each" | "json_array_elements" | "jsonb_array_elements" => {
            let elements = query.iter().flat_map(values_of).take(MOST_TESTS);
            elements
                .flat_map(|own| [array(&own, 1), array(&own, 2)])
                .collect()
        }
        _ => return None,
    };
    arrays.extend([json!([1]), json!([1, 2]), json!([])]);
    Some(arrays)
}

/// One with all the keys in these texts, and one for each of them.
fn objects_with_keys(texts: &[Json]) -> Vec<Json> {
    let mut all = serde_json::Map::new();
    for step in texts.iter().filter_map(Json::as_str).flat_map(path) {
        if let Step::Key(key) = step {
            all.insert(key, json!(1));
        }
    }
    let single = all.keys().map(|key| json!({ key: 1 }));
    [Json::Object(all.clone())]
        .into_iter()
        .chain(single)
        .collect()
}

/// Each array and object with one more member in front, so that it contains the other and is not equal to it.
fn with_more(values: &[Json]) -> Vec<Json> {
    let longer = |value: &Json| match value {
        Json::Array(elements) => Some([json!(0)].iter().chain(elements).cloned().collect()),
        Json::Object(members) => Some(
            [("_".to_owned(), json!(0))]
                .into_iter()
                .chain(members.clone())
                .collect(),
        ),
        _ => None,
    };
    values.iter().filter_map(longer).collect()
}

fn test_at(tokens: &[Token], position: usize) -> Option<Test> {
    let Token::Word(column) = &tokens[position] else {
        return None;
    };
    let (mut rest, mut path) = (&tokens[position + 1..], Vec::new());
    while let Some(more) = steps(rest) {
        path.extend(more);
        rest = &rest[2..];
    }
    let function = enclosing_function(&tokens[..position]);
    let is_contained = rest.first() == Some(&Token::AtArrow) || function == "json_contains";
    let asks_for_keys = matches!(rest.first(), Some(Token::QuestionPipe | Token::QuestionAnd));
    if path.is_empty() && !asks_for_keys && !is_contained && !function.starts_with("json")
        || rest.first() == Some(&Token::Period)
    {
        return None;
    }
    let mut values = values_in_condition(rest);
    if let Some(arrays) = arrays_for(&function, &values, tokens) {
        values = arrays;
    } else if asks_for_keys {
        values = objects_with_keys(&values);
    } else if !path.is_empty() {
        values.extend(with_more(&values));
        values.extend([json!(1), Json::Null]);
    } else if is_contained {
        values.retain(|value| value.is_object() || value.is_array());
        values.extend(with_more(&values));
    } else {
        return None;
    }
    (!values.is_empty()).then(|| Test {
        column: column.value.clone(),
        path,
        values,
    })
}

/// An object is merged with the one that is there.
fn put(document: &mut Json, path: &[Step], value: &Json) {
    let mut place = document;
    for step in path {
        place = match step {
            Step::Key(key) => {
                if !place.is_object() {
                    *place = json!({});
                }
                &mut place[key]
            }
            Step::Index(index) => {
                let mut elements = place.as_array().cloned().unwrap_or_default();
                elements.resize(elements.len().max(index + 1), Json::Null);
                *place = Json::Array(elements);
                &mut place[index]
            }
        };
    }
    match (place, value) {
        (Json::Object(present), Json::Object(more)) => present.extend(more.clone()),
        (place, _) => *place = value.clone(),
    }
}

/// For each test, its column and documents as text: with that path alone, and beside what passes the column's other tests.
pub fn documents(tokens: &[Token]) -> Vec<(String, Vec<Value>)> {
    let tests: Vec<Test> = (0..tokens.len())
        .filter_map(|position| test_at(tokens, position))
        .take(MOST_TESTS)
        .collect();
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
