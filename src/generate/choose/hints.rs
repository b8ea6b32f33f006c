//! The values that a column's rules hint at.

use crate::base::ids::ColumnId;
use crate::model::expr::Expr;
use crate::model::schema::Column;
use crate::model::value::Value;
use crate::scope::{ValueSequence, compared_constants, neighbours, templates};

const MOST_HINTS: usize = 64;

/// The constants of the rules that relate it to other columns, their neighbours, and texts that match their patterns.
pub fn hints<'a>(
    rules: impl Iterator<Item = &'a Expr>,
    id: ColumnId,
    column: &Column,
) -> Vec<Value> {
    let mut found = Vec::new();
    for rule in rules {
        for constant in compared_constants(rule, id) {
            let mut near = neighbours(&constant, &column.ty.kind);
            near.truncate(
                if constant.as_text().is_some() && column.ty.kind.is_textual() {
                    1
                } else {
                    usize::MAX
                },
            );
            found.extend(near);
        }
        for node in rule.nodes() {
            if let Expr::Matches(subject, pattern) = node
                && subject.columns() == [id]
            {
                found.extend(
                    templates(pattern.source(), 0)
                        .into_iter()
                        .take(2)
                        .flat_map(|slots| ValueSequence::of_slots(slots, 2).iter()),
                );
            }
        }
    }
    found.extend(
        ValueSequence::new(&column.ty.kind, &Default::default(), 2)
            .iter()
            .filter(|_| !found.is_empty() && !column.ty.kind.is_textual())
            .collect::<Vec<_>>(),
    );
    let mut seen = std::collections::HashSet::new();
    found
        .into_iter()
        .filter_map(|value| column.ty.admit(value))
        .filter(|value| !value.is_null() && seen.insert(value.spelling()))
        .take(MOST_HINTS)
        .collect()
}
