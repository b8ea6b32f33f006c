//! Types for the columns of CSV files that come without a schema.
//!
//! Such columns are read and compared as texts. One gets another type only if each of its texts is the plain spelling of
//! a value of that type, and no two are the same value. What holds of the texts then holds of the values.

use foldhash::HashSet;

use super::claim::{Claim, Pattern};
use super::survey::Survey;
use crate::base::graph::components;
use crate::base::ids::{ByColumn, ByTable, ColumnId, ColumnRef, Id, TableId};
use crate::base::parallel::map_in_parallel;
use crate::data::profile::Shape;
use crate::model::schema::{Column, Dialect, Schema, Table};
use crate::model::value::{Collation, Decimal, Kind, Moment, Value};

/// How many digits SQLite's REAL keeps, and MySQL's DECIMAL in all and after its point.
const REAL_DIGITS: usize = 15;
const MYSQL_DIGITS: (usize, usize) = (65, 30);
/// The characters that MySQL's TEXT is sure to hold.
const MYSQL_TEXT: usize = 16_383;
const WORDS_FOR_NULL: [&str; 7] = ["NULL", "null", "\\N", "NA", "N/A", "NaN", "None"];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Guess {
    Integer,
    /// With its digits before and after the point.
    Decimal(usize, usize),
    Real,
    Boolean,
    Date,
    Timestamp,
    ZonedTimestamp,
    Uuid,
    Text,
    /// For texts that MySQL would take as one, since they differ only in spaces at their ends.
    Bytes,
}

/// Each column's type as SQL. It has `None` for a table that has not been read.
pub struct Types(pub ByTable<Option<ByColumn<String>>>);

pub fn table_of_texts(name: &str, columns: &[String]) -> Table {
    let column = |name: &String| Column {
        name: name.clone(),
        ..Column::helper(Kind::TEXT)
    };
    Table {
        name: name.to_owned(),
        path: vec![name.to_owned()],
        columns: columns.iter().map(column).collect(),
        ..Table::default()
    }
}

fn texts<'a>(survey: &'a Survey, column: ColumnId) -> impl Iterator<Item = String> + 'a {
    let dictionary = &survey.data.columns[column].dictionary;
    dictionary
        .codes()
        .map(|code| dictionary.value(code).to_text().into_owned())
}

/// What a text stands for under a type that has several spellings for one value.
fn meaning(guess: Guess, text: &str) -> Option<Value> {
    Some(match guess {
        Guess::Decimal(..) => Value::Decimal(Decimal::parse(text)?),
        Guess::Real => Value::Real(text.parse().ok()?),
        Guess::Boolean => text.starts_with(['t', 'T']).into(),
        Guess::Timestamp | Guess::ZonedTimestamp => {
            Moment::parse(text).map(|own| Value::Time(own.local.0 - own.offset.unwrap_or(0)))?
        }
        Guess::Uuid => Value::Text(text.to_lowercase()),
        _ => Value::text(text.trim_end_matches(' ')),
    })
}

fn keeps_apart(survey: &Survey, column: ColumnId, guess: Guess) -> bool {
    let mut seen = HashSet::default();
    texts(survey, column).all(|text| {
        meaning(guess, &text).is_some_and(|value| seen.insert(value.key(Collation::BINARY)))
    })
}

fn digits(survey: &Survey, column: ColumnId) -> (usize, usize) {
    let mut most = (1, 0);
    for text in texts(survey, column) {
        let magnitude = text.trim_start_matches('-');
        let (whole, fraction) = magnitude.split_once('.').unwrap_or((magnitude, ""));
        most = (most.0.max(whole.len()), most.1.max(fraction.len()));
    }
    most
}

fn as_text(survey: &Survey, column: ColumnId, dialect: Dialect) -> Guess {
    let is_padded =
        dialect == Dialect::Mysql && texts(survey, column).any(|text| text.ends_with(' '));
    if is_padded && !keeps_apart(survey, column, Guess::Text) {
        Guess::Bytes
    } else {
        Guess::Text
    }
}

fn guess(survey: &Survey, column: ColumnId, dialect: Dialect) -> Guess {
    let is_postgres = dialect == Dialect::Postgres;
    let guess = match survey.shape(column) {
        Shape::Integer => return Guess::Integer,
        Shape::Date => return Guess::Date,
        Shape::Decimal => match (digits(survey, column), dialect) {
            ((whole, scale), Dialect::Sqlite) if whole + scale > REAL_DIGITS => Guess::Real,
            ((whole, scale), Dialect::Mysql)
                if whole + scale > MYSQL_DIGITS.0 || scale > MYSQL_DIGITS.1 =>
            {
                Guess::Real
            }
            ((whole, scale), _) => Guess::Decimal(whole, scale),
        },
        Shape::Real => Guess::Real,
        Shape::Timestamp => Guess::Timestamp,
        // The others load no such texts into a type of their own.
        Shape::Boolean if is_postgres => Guess::Boolean,
        Shape::ZonedTimestamp if is_postgres => Guess::ZonedTimestamp,
        Shape::Uuid if is_postgres => Guess::Uuid,
        _ => return as_text(survey, column, dialect),
    };
    if keeps_apart(survey, column, guess) {
        guess
    } else {
        as_text(survey, column, dialect)
    }
}

fn sql(guess: Guess, dialect: Dialect, longest: usize, is_indexed: bool) -> String {
    use Dialect::{Mysql, Postgres, Sqlite};
    let name = match (guess, dialect) {
        (Guess::Integer, Sqlite) => "INTEGER",
        (Guess::Integer, _) => "BIGINT",
        (Guess::Decimal(..) | Guess::Real, Sqlite) => "REAL",
        (Guess::Decimal(..), Postgres) => "NUMERIC",
        // With room for larger values than those seen.
        (Guess::Decimal(whole, scale), _) => {
            return format!(
                "DECIMAL({}, {scale})",
                (whole + scale + 4).clamp(12, MYSQL_DIGITS.0)
            );
        }
        (Guess::Real, _) => "DOUBLE PRECISION",
        (Guess::Boolean, _) => "BOOLEAN",
        (Guess::Date, _) => "DATE",
        (Guess::Timestamp, Mysql) => "DATETIME(6)",
        (Guess::Timestamp, _) => "TIMESTAMP",
        (Guess::ZonedTimestamp, _) => "TIMESTAMPTZ",
        (Guess::Uuid, _) => "UUID",
        (Guess::Bytes, _) if is_indexed => "VARBINARY(760)",
        (Guess::Bytes, _) => "LONGBLOB",
        (Guess::Text, Mysql) if is_indexed => "VARCHAR(190)",
        (Guess::Text, Mysql) if longest > MYSQL_TEXT => "LONGTEXT",
        (Guess::Text, _) => "TEXT",
    };
    name.to_owned()
}

/// The two ends of a foreign key need one type. Where their guesses differ, all that are linked are texts.
fn unify(guesses: &mut [(ColumnRef, Guess)], claims: &[Claim]) {
    let position =
        |table, column| guesses.partition_point(|(own, _)| *own < ColumnRef { table, column });
    let mut links = Vec::new();
    for claim in claims.iter().filter(|own| own.is_exact()) {
        if let Pattern::Reference(reference) = &claim.pattern {
            let pairs = reference.columns.iter().zip(&reference.targets);
            links.extend(pairs.map(|(&own, &target)| {
                [
                    position(claim.table, own),
                    position(reference.table, target),
                ]
            }));
        }
    }
    for linked in components::<usize, _>(guesses.len(), links) {
        if linked
            .iter()
            .any(|&own| guesses[own].1 != guesses[linked[0]].1)
        {
            let has_bytes = linked.iter().any(|&own| guesses[own].1 == Guess::Bytes);
            for own in linked {
                guesses[own].1 = if has_bytes { Guess::Bytes } else { Guess::Text };
            }
        }
    }
}

fn is_indexed(id: ColumnRef, claims: &[Claim]) -> bool {
    let indexes = |own: &&Claim| {
        own.table == id.table && matches!(own.pattern, Pattern::Key { .. } | Pattern::Reference(_))
    };
    claims
        .iter()
        .filter(indexes)
        .any(|own| own.pattern.columns().contains(&id.column))
}

impl Types {
    /// The claims get their values in those types, and lose the lists that a type says already.
    pub fn guess(schema: &Schema, surveys: &[Survey], claims: &mut Vec<Claim>) -> Types {
        let columns: Vec<(&Survey, ColumnId)> = surveys
            .iter()
            .flat_map(|survey| survey.table.columns.keys().map(move |own| (survey, own)))
            .collect();
        let mut guesses = map_in_parallel(&columns, |&(survey, own)| {
            (survey.column(own), guess(survey, own, schema.dialect))
        });
        unify(&mut guesses, claims);
        let guess_for = |table: TableId, column: ColumnId| {
            guesses[guesses.partition_point(|(own, _)| *own < ColumnRef { table, column })].1
        };
        claims.retain(|own| !matches!(own.pattern, Pattern::OneOf(column, _) if guess_for(own.table, column) == Guess::Boolean));
        for claim in claims.iter_mut() {
            let mut cells = Vec::new();
            if let Pattern::OneOf(column, values) = &mut claim.pattern {
                cells.extend(values.iter_mut().map(|value| (*column, value)));
            }
            cells.extend(
                claim
                    .examples
                    .iter_mut()
                    .flatten()
                    .flat_map(|row| row.values.iter_mut_enumerated()),
            );
            for (column, value) in cells {
                if matches!(
                    guess_for(claim.table, column),
                    Guess::Integer | Guess::Decimal(..)
                ) && let Some(number) = value.as_text().and_then(Value::number)
                {
                    *value = number;
                }
            }
        }
        let mut types: ByTable<Option<ByColumn<String>>> =
            schema.tables.iter().map(|_| None).collect();
        for (&(survey, _), &(id, guess)) in columns.iter().zip(&guesses) {
            let own = types[id.table].get_or_insert_default();
            debug_assert_eq!(own.len(), id.column.index());
            own.push(sql(
                guess,
                schema.dialect,
                survey.profiles[id.column].longest,
                is_indexed(id, claims),
            ));
        }
        Types(types)
    }
}

/// A note on the first word in a table that looks as if it were meant for NULL.
pub fn words_for_null(survey: &Survey) -> Option<String> {
    for (column, own) in survey.data.columns.iter_enumerated() {
        let is_there = |word: &&str| {
            own.dictionary
                .find(&Value::text(*word).key(Collation::BINARY))
                .is_some()
        };
        if let Some(word) = WORDS_FOR_NULL.into_iter().find(is_there) {
            let name = &survey.table.columns[column].name;
            return Some(format!(
                "{}.{name} has the word {word}, which is read as text unless it is named as the marker for NULL",
                survey.table.name
            ));
        }
    }
    None
}
