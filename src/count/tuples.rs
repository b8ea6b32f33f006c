//! The values of a few columns of one row, and what pair rules see of them.

use crate::base::cancellation::{Budget, Cancellation, Stop};
use crate::base::ids::ColumnId;
use crate::search::{
    Code, CodedInstances, CodedPairRule, CodedTable, Enumerator, Problem, SearchOptions, projected,
};

const MOST_TUPLES: usize = 1 << 21;

/// Codes for a bundle's columns. For a plain foreign key, each is the number of the parent row.
pub type CodeTuple = Vec<Code>;

pub fn valid_tuples(
    problem: &Problem,
    table: &CodedTable,
    columns: &[ColumnId],
    budget: &mut Budget,
    cancellation: &Cancellation,
) -> Result<Vec<CodeTuple>, Stop> {
    let mut rows = Enumerator::new(
        &problem.rows_of(table),
        SearchOptions {
            wants_few: true,
            allowance: Some(budget.left() / 4),
            ..SearchOptions::default()
        },
        cancellation,
    )?;
    let mut tuples = Vec::new();
    while rows.advance()? {
        if tuples.len() == MOST_TUPLES {
            return Err(Stop::Effort);
        }
        tuples.push(projected(rows.instance().only_row(), columns));
    }
    budget.spend(4 * rows.steps())?;
    Ok(tuples)
}

/// Whether a rule treats the columns as one: it asks only whether two rows are the same in all of them.
pub fn sees_all_or_none(rule: &CodedPairRule, table: &CodedTable, columns: &[ColumnId]) -> bool {
    let is_plain = |&column: &ColumnId| {
        table.columns[column].derived.is_none()
            && (rule.null_is_value || !table.columns[column].nullable)
    };
    let is_whole = |side: &[ColumnId]| {
        let seen = columns
            .iter()
            .filter(|column| side.contains(column))
            .count();
        seen == 0 || seen == columns.len() && (columns.len() == 1 || columns.iter().all(is_plain))
    };
    is_whole(&rule.agree)
        && is_whole(rule.clash.compared())
        && rule
            .condition
            .is_none_or(|condition| !columns.contains(&condition))
}
