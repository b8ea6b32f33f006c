//! What single rows show: NOT NULL, and short lists of values.

use super::claim::{Claim, Pattern};
use super::survey::{ENOUGH_ROWS, Survey};
use crate::base::ids::ColumnId;
use crate::base::text::{counted, natural_order, readable};
use crate::data::encoded::NULL_CODE;
use crate::data::profile::Shape;
use crate::guess::{is_category, is_open_ended};
use crate::model::value::{Kind, Value};

const LONGEST_LIST: usize = 10;
const LONGEST_LABEL: usize = 40;
/// If each value has been seen this often, another that is as likely would have been seen too.
const SIGHTINGS: u64 = 5;
/// A value is a stray if each usual one is this many times as frequent.
const RARITY: u64 = 20;

fn not_null(survey: &Survey, column: ColumnId) -> Option<Claim> {
    let nulls = survey.profiles[column].nulls;
    if survey.rows() < ENOUGH_ROWS || nulls > survey.tolerated() {
        return None;
    }
    let evidence = format!("{} with a value", counted(survey.rows() - nulls, "row"));
    let mut claim = Claim {
        broken: nulls,
        ..survey.claim(Pattern::NotNull(column), evidence)
    };
    if nulls > 0 {
        claim.examples = survey.examples(|row| survey.codes(column)[row] == NULL_CODE);
    }
    Some(claim)
}

/// Whether its values are labels from a list, and not the few that a number or a name has happened to take.
fn has_labels(survey: &Survey, column: ColumnId) -> bool {
    let (definition, profile) = (&survey.table.columns[column], &survey.profiles[column]);
    let is_plain = |(value, _): &(Value, u64)| matches!(value, Value::Int(_) | Value::Text(_));
    if matches!(
        definition.ty.kind,
        Kind::Boolean | Kind::Enum(_) | Kind::Set(_)
    ) || !profile.listed.iter().all(is_plain)
    {
        return false;
    }
    match survey.shape(column) {
        Shape::Integer => {
            is_category(definition)
                || profile.range == Some([0, 1])
                    && !survey.names.is_identifier(survey.column(column))
        }
        Shape::Word | Shape::Prose | Shape::Boolean => {
            profile.longest <= LONGEST_LABEL && !is_open_ended(definition)
        }
        _ => false,
    }
}

/// How many of the most frequent values make the list. The others are strays.
fn usual_values(listed: &[(Value, u64)], tolerated: u64) -> Option<usize> {
    (2..=listed.len().min(LONGEST_LIST)).find(|&usual| {
        let (least, strays) = (listed[usual - 1].1, &listed[usual..]);
        let rest: u64 = strays.iter().map(|(_, rows)| rows).sum();
        // A value that comes again and again is meant, however rare it is.
        let are_strays = strays
            .iter()
            .all(|&(_, rows)| rows * RARITY <= least && rows < SIGHTINGS);
        least >= SIGHTINGS && rest <= tolerated && are_strays
    })
}

fn one_of(survey: &Survey, column: ColumnId) -> Option<Claim> {
    let profile = &survey.profiles[column];
    if !has_labels(survey, column) {
        return None;
    }
    let (usual, strays) = profile
        .listed
        .split_at(usual_values(&profile.listed, survey.tolerated())?);
    if profile.filled() < (2 * SIGHTINGS * usual.len() as u64).max(2 * ENOUGH_ROWS) {
        return None;
    }
    // MariaDB garbles such a text in a CHECK, and files differ in their line ends.
    let is_fragile = |(value, _): &(Value, u64)| {
        value
            .to_text()
            .contains(|c: char| c.is_control() || c == '\\')
    };
    if usual.iter().any(is_fragile) {
        return None;
    }
    let mut values: Vec<Value> = usual.iter().map(|(value, _)| value.clone()).collect();
    let collation = survey.table.columns[column].collation;
    let dictionary = &survey.data.columns[column].dictionary;
    let codes: Vec<_> = values
        .iter()
        .filter_map(|value| dictionary.find(&value.key(collation)))
        .chain([NULL_CODE])
        .collect();
    values.sort_by(|a, b| natural_order(&a.to_text(), &b.to_text()));
    let evidence = format!(
        "{} values in {}, each at least {} times",
        usual.len(),
        counted(profile.filled(), "row"),
        readable(usual[usual.len() - 1].1)
    );
    let mut claim = survey.claim(Pattern::OneOf(column, values), evidence);
    if !strays.is_empty() {
        claim.broken = strays.iter().map(|(_, rows)| rows).sum();
        claim.examples = survey.examples(|row| !codes.contains(&survey.codes(column)[row]));
    }
    Some(claim)
}

pub fn claims(survey: &Survey) -> Vec<Claim> {
    let mut claims = Vec::new();
    // The tables that inherit from it would get these too, and their rows are not its own.
    for column in survey
        .table
        .given_columns()
        .filter(|_| !survey.table.has_heirs)
    {
        claims.extend(not_null(survey, column));
        claims.extend(one_of(survey, column));
    }
    claims
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_ends_where_the_strays_begin() {
        let usual = |counts: &[u64]| {
            usual_values(
                &Vec::from_iter(counts.iter().map(|&rows| (Value::Null, rows))),
                10,
            )
        };
        assert_eq!(usual(&[600, 390, 10]), Some(3));
        assert_eq!(usual(&[600, 397, 2, 1]), Some(2));
        // A tail that thins out step by step may go on.
        assert_eq!(usual(&[900, 70, 20, 6, 3, 1]), None);
    }
}
