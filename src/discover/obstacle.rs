//! Why a database would not take a constraint, although its rows obey it.

use super::claim::{Claim, Pattern};
use crate::guess::are_alike;
use crate::model::schema::{Column, Dialect, Schema};
use crate::model::value::{Detail, Kind, TextStyle};
use crate::output::ddl;

/// The bytes of one of MySQL's indexes, at four for a character.
const INDEX_CHARACTERS: usize = 3072 / 4;
/// The same in the older row formats and engines.
const SHORT_INDEX_CHARACTERS: usize = 767 / 4;

/// What it takes of one of MySQL's indexes. TEXT and BLOB can have only their start in one.
fn indexed_length(column: &Column) -> usize {
    let is_text = column.ty.storage.checked().is_some_and(|own| {
        matches!(
            own.detail,
            Detail::Text {
                style: TextStyle::Text,
                ..
            }
        )
    });
    match column.ty.kind {
        Kind::Text {
            longest: Some(longest),
        } if !is_text => longest,
        Kind::Blob {
            longest: Some(longest),
            ..
        } if !column.ty.declared.to_lowercase().contains("blob") => longest.div_ceil(4),
        Kind::Text { .. } | Kind::Blob { .. } => INDEX_CHARACTERS + 1,
        _ => 2,
    }
}

fn of_itself(schema: &Schema, claim: &Claim) -> Option<&'static str> {
    let (table, is_mysql) = (
        &schema.tables[claim.table],
        schema.dialect == Dialect::Mysql,
    );
    match &claim.pattern {
        Pattern::Key { .. } if table.is_partitioned => {
            Some("a partitioned table takes a key only if that has the columns that partition it")
        }
        Pattern::Key {
            columns,
            is_primary,
        } if is_mysql => {
            let is_set_to_null = table.references().any(|own| {
                own.actions.set_values()
                    && own.columns.iter().any(|column| columns.contains(column))
            });
            if *is_primary && is_set_to_null {
                return Some(
                    "MySQL takes no primary key on a column that a foreign key sets to NULL",
                );
            }
            let length: usize = columns
                .iter()
                .map(|&own| indexed_length(&table.columns[own]))
                .sum();
            let most = if table.has_short_keys {
                SHORT_INDEX_CHARACTERS
            } else {
                INDEX_CHARACTERS
            };
            (length > most).then_some(
                "at four bytes a character, these columns are too long for a key of this table",
            )
        }
        Pattern::Reference(reference) => {
            let parent = &schema.tables[reference.table];
            let mut pairs = reference.columns.iter().zip(&reference.targets);
            let fit = schema.dialect == Dialect::Sqlite
                || pairs
                    .all(|(&own, &target)| are_alike(&table.columns[own], &parent.columns[target]));
            (!fit || !ddl::can_refer(schema, claim.table, reference)).then_some(
                "the database takes no foreign key between these columns as they are declared",
            )
        }
        Pattern::OneOf(column, _) | Pattern::NotNull(column) if is_mysql => {
            let acts = table
                .references()
                .any(|own| own.columns.contains(column) && !own.actions.is_passive());
            acts.then_some("MySQL takes no CHECK on a column that a foreign key acts on")
        }
        _ => None,
    }
}

/// `claims` are all that were found.
pub fn obstacle(schema: &Schema, claim: &Claim, claims: &[Claim]) -> Option<&'static str> {
    let lacks_key = claims
        .iter()
        .any(|key| claim.needs(key) && of_itself(schema, key).is_some());
    of_itself(schema, claim).or(lacks_key.then_some("the key that it refers to cannot be declared"))
}
