//! What a column's name says of its values.

use std::mem::discriminant;

use super::words::{has_clue, is_among, words};
use crate::base::ids::ColumnId;
use crate::model::schema::{Column, Table};
use crate::model::value::Kind;

const AMOUNTS: &str = "price cost quantity qty amount total subtotal fee salary stock cents";
/// An amount that goes both ways.
const SIGNED: &str = "balance delta change adjustment diff difference net profit offset";
const LOGINS: &str = "email mail emailaddress login username handle";
/// What a row has only if it came from elsewhere, or asked to be told apart.
const OPTIONAL_IDENTIFIERS: &str =
    "external remote legacy idempotency dedup dedupe token google facebook github stripe";

const CATEGORIES: &str = "status state type kind level priority role flag mode stage severity tier rating stars gender sex";
/// What has ever more values, however few of them some rows have.
const OPEN_ENDED: &str = "name title email city town country province county district street address zip postcode \
    company author description comment note notes text body message url path host agent version by user password";
/// The words that tell the start of a range from its end.
const ENDS_OF_ANYTHING: [(&str, &str); 3] = [
    (
        "start starts started begin begins began",
        "end ends ended finish finished stop stopped",
    ),
    ("min minimum", "max maximum"),
    ("low lower", "high upper"),
];
const ENDS_OF_TIMES: [(&str, &str); 5] = [
    ("from since", "to until till thru through"),
    ("start started", "completed"),
    ("open opens opened", "close closes closed"),
    ("in", "out"),
    ("first", "last"),
];

fn is_number(kind: &Kind) -> bool {
    kind.is_numeric() && *kind != Kind::Boolean
}

/// Whether they hold one sort of value, whatever their lengths and ranges.
pub fn are_alike(a: &Column, b: &Column) -> bool {
    discriminant(&a.ty.kind) == discriminant(&b.ty.kind)
}

/// A price or a quantity.
pub fn is_amount(column: &Column) -> bool {
    let words = words(&column.name);
    is_number(&column.ty.kind)
        && words.last().is_some_and(|last| is_among(last, AMOUNTS))
        && !has_clue(&words, SIGNED)
}

/// A number that stands for one of a few cases.
pub fn is_category(column: &Column) -> bool {
    words(&column.name)
        .last()
        .is_some_and(|last| CATEGORIES.split(' ').any(|own| last.ends_with(own)))
}

pub fn is_open_ended(column: &Column) -> bool {
    words(&column.name)
        .last()
        .is_some_and(|last| is_among(last, OPEN_ENDED) || last.ends_with("name"))
}

/// A text that names a part of the program, which no made-up value would.
pub fn names_code(column: &Column) -> bool {
    column.ty.kind.is_textual()
        && words(&column.name).last().is_some_and(|last| {
            is_among(
                last,
                "class klass classname handler callback module backend",
            )
        })
}

/// The types for which a table has a column each, as one with `value_text` and `value_date` has.
pub fn value_types(table: &Table) -> Vec<String> {
    let mut types = Vec::new();
    for column in &table.columns {
        if let [first, second] = &words(&column.name)[..]
            && (first == "value" || second == "value")
        {
            let own = if first == "value" { second } else { first };
            types.extend(
                is_among(
                    own,
                    "text string integer number boolean float date datetime",
                )
                .then(|| own.clone()),
            );
        }
    }
    types
}

/// A text by which a person signs in, and whose case they will not remember.
pub fn is_login(column: &Column) -> bool {
    let words = words(&column.name);
    matches!(column.ty.kind, Kind::Text { .. })
        && has_clue(&words[words.len().saturating_sub(2)..], LOGINS)
        && !has_clue(&words, "id token hash key code")
}

/// One that is meant to be unique only where it is given.
pub fn is_optional_identifier(column: &Column) -> bool {
    has_clue(&words(&column.name), OPTIONAL_IDENTIFIERS)
}

/// Whether two names differ in just one word, which is a start in the first and its end in the second.
fn are_ends(start: &[String], end: &[String], ends: &[(&str, &str)]) -> bool {
    let differing: Vec<_> = start
        .iter()
        .zip(end)
        .filter(|(a, b)| a != b && !(*a == "on" && *b == "at"))
        .collect();
    let [(a, b)] = differing[..] else {
        return false;
    };
    start.len() == end.len()
        && ends
            .iter()
            .any(|(starts, ends)| is_among(a, starts) && is_among(b, ends))
}

/// The pairs of columns that are a start and its end.
pub fn ranges(table: &Table) -> Vec<[ColumnId; 2]> {
    let names: Vec<_> = table
        .given_columns()
        .map(|id| (id, words(&table.columns[id].name)))
        .collect();
    let mut ranges = Vec::new();
    for (start, words) in &names {
        let kind = &table.columns[*start].ty.kind;
        let is_time = kind.is_calendar()
            || *kind == Kind::Time
            || matches!(kind, Kind::Text { .. }) && has_clue(words, "at date time");
        if !is_time && !is_number(kind) || has_clue(words, "id lat lon lng latitude longitude x y")
        {
            continue;
        }
        for (end, other) in &names {
            let [first, last] = [start, end].map(|&own| &table.columns[own]);
            if (are_alike(first, last) || *kind == Kind::Date && last.ty.kind.is_calendar())
                && (are_ends(words, other, &ENDS_OF_ANYTHING)
                    || is_time && are_ends(words, other, &ENDS_OF_TIMES))
            {
                ranges.push([*start, *end]);
            }
        }
    }
    ranges
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sql::example;

    fn table(columns: &str) -> Table {
        example(&format!("CREATE TABLE t ({columns})"))
            .tables
            .remove(0.into())
    }

    #[test]
    fn a_range_is_two_columns_of_one_sort() {
        let table = table(
            "valid_from date, valid_to timestamp, from_id int, to_id int, min_age int, max_age int, start_city text, end_city text",
        );
        let names: Vec<_> = ranges(&table)
            .into_iter()
            .map(|pair| table.column_names(pair))
            .collect();
        assert_eq!(names, [["valid_from", "valid_to"], ["min_age", "max_age"]]);
    }

    #[test]
    fn the_last_word_says_what_a_column_is() {
        let table =
            table("unit_price int, price_id int, net_amount int, user_name text, email_token text");
        let chosen = |test: fn(&Column) -> bool| {
            table.column_names(table.columns.keys().filter(|&id| test(&table.columns[id])))
        };
        assert_eq!(chosen(is_amount), ["unit_price"]);
        assert_eq!(chosen(is_login), ["user_name"]);
    }
}
