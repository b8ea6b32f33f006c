//! Puts what was read into a few words.

use crate::api::Schema;
use crate::base::text::{abridged, counted, joined};
use crate::model::schema::{Constraint, ConstraintKind};

/// The name of its first file, without the folder.
pub fn title(schema: &Schema) -> String {
    let mut sources = schema.sources();
    let first = sources.next().unwrap_or_default();
    let name = if first.contains("://") {
        first
    } else {
        first.rsplit(['/', '\\']).next().unwrap_or(first)
    };
    match sources.count() {
        0 => abridged(name, 60).into_owned(),
        more => format!("{} and {more} more", abridged(name, 40)),
    }
}

fn kind_of(constraint: &Constraint) -> ConstraintKind {
    if constraint.enforcement.bounds_partitions {
        ConstraintKind::Check
    } else {
        constraint.rule.kind()
    }
}

/// Such as `SQLite, 3 tables, 3 keys, 2 foreign keys`.
pub fn contents(schema: &Schema) -> String {
    use ConstraintKind::{Check, Dependency, Exclusion, ForeignKey, PrimaryKey, Selection, Unique};
    let mut parts = vec![
        schema.dialect().title().to_owned(),
        counted(schema.tables().len(), "table"),
    ];
    let nouns: [(&[ConstraintKind], &str); 6] = [
        (&[PrimaryKey, Unique], "key"),
        (&[ForeignKey], "foreign key"),
        (&[Dependency], "FD"),
        (&[Check], "check"),
        (&[Selection], "selection"),
        (&[Exclusion], "exclusion"),
    ];
    let mut declared = Vec::new();
    for table in schema.tables() {
        declared.extend(
            table
                .constraints
                .iter()
                .filter(|own| !table.is_match_full(own))
                .map(kind_of),
        );
    }
    for (kinds, noun) in nouns {
        let count = declared.iter().filter(|kind| kinds.contains(kind)).count();
        if count > 0 {
            parts.push(counted(count, noun));
        }
    }
    if !schema.unmodelled().is_empty() {
        parts.push(format!("{} not modelled", schema.unmodelled().len()));
    }
    joined(parts, ", ")
}
