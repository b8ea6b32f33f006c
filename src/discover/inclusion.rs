//! Whether the values of some columns are among those of a key.

use foldhash::HashSet;

use super::survey::Survey;
use crate::base::ids::ColumnId;
use crate::data::encoded::{Code, NULL_CODE};
use crate::guess::are_alike;
use crate::model::value::Kind;

/// A column's codes in terms of another's. It has `NULL_CODE` for a value that the other lacks.
pub struct Translation {
    pub codes: Vec<Code>,
    /// How many rows have such a value.
    pub orphans: u64,
}

/// Whether a foreign key can join the two. Its values would have to compare alike in both.
pub fn are_comparable(
    (child, own): (&Survey, ColumnId),
    (parent, key): (&Survey, ColumnId),
) -> bool {
    let [a, b] = [&child.table.columns[own], &parent.table.columns[key]];
    let is_number = |kind: &Kind| kind.is_numeric() && *kind != Kind::Boolean;
    let is_lax = a.ty.storage.checked().is_none() && b.ty.storage.checked().is_none();
    let shapes = [child.shape(own), parent.shape(key)];
    a.collation == b.collation
        && a.is_padded() == b.is_padded()
        && (is_lax || are_alike(a, b) || is_number(&a.ty.kind) && is_number(&b.ty.kind))
        && (shapes[0] == shapes[1] || shapes.iter().any(|own| own.is_text()))
}

/// `None` if more rows than tolerated have a value that the parent's column lacks.
pub fn translate(
    (child, own): (&Survey, ColumnId),
    (parent, key): (&Survey, ColumnId),
    tolerated: u64,
) -> Option<Translation> {
    let [from, to] = [
        &child.data.columns[own].dictionary,
        &parent.data.columns[key].dictionary,
    ];
    let target = &parent.table.columns[key];
    let is_stored_alike = child.table.columns[own].ty.storage == target.ty.storage;
    let mut translation = Translation {
        codes: vec![NULL_CODE],
        orphans: 0,
    };
    for code in from.codes() {
        let found = if is_stored_alike {
            to.find(from.key(code))
        } else {
            // As `validate` does, and SQLite.
            let value = from.value(code);
            to.find(
                &target
                    .ty
                    .storage
                    .stored(value.clone())
                    .unwrap_or(value)
                    .key(target.collation),
            )
        };
        if found.is_none() {
            translation.orphans += u64::from(from.counts()[code as usize]);
            if translation.orphans > tolerated {
                return None;
            }
        }
        translation.codes.push(found.unwrap_or(NULL_CODE));
    }
    Some(translation)
}

/// The codes of up to four columns of a row, side by side.
fn packed(codes: impl Iterator<Item = Code>) -> u128 {
    codes.fold(0, |tuple, code| tuple << 32 | u128::from(code))
}

pub struct Tuples(HashSet<u128>);

impl Tuples {
    pub fn of(parent: &Survey, key: &[ColumnId]) -> Tuples {
        let is_whole = |row: &usize| key.iter().all(|&own| parent.codes(own)[*row] != NULL_CODE);
        let rows = (0..parent.data.rows()).filter(is_whole);
        Tuples(
            rows.map(|row| packed(key.iter().map(|&own| parent.codes(own)[row])))
                .collect(),
        )
    }

    /// `None` for a row with NULL in one of the columns, which needs no parent.
    pub fn has_parent_of(
        &self,
        child: &Survey,
        columns: &[(ColumnId, &Translation)],
        row: usize,
    ) -> Option<bool> {
        if columns
            .iter()
            .any(|(own, _)| child.codes(*own)[row] == NULL_CODE)
        {
            return None;
        }
        let codes = columns
            .iter()
            .map(|(own, translation)| translation.codes[child.codes(*own)[row] as usize]);
        Some(self.0.contains(&packed(codes)))
    }
}
