//! Every minimal FD of a table.
//!
//! By 2-coherence two rows refute an FD: they differ in its right column and in none on its left. So the minimal left
//! sides for a column are the minimal hitting sets of the sets of other columns in which such pairs differ. A sample
//! gives some of those sets, and each left side is checked on all rows, which gives the rest as they are needed.

mod check;
mod columns;
mod hitting_sets;
mod sample;

use std::cmp::Reverse;

use crate::base::cancellation::{Cancellation, Stop};
use crate::base::ids::ColumnId;
use crate::base::limits;
use crate::base::parallel::map_in_parallel;
use crate::data::encoded::{EncodedColumn, EncodedTable};
use check::Checker;
use columns::{Columns, minimal};
use hitting_sets::HittingSets;

/// More sampled sets than this slow each step of the search more than they shorten it.
const MOST_SAMPLED: usize = 256;

/// The minimal left sides for one column.
pub struct LeftSides {
    pub right: ColumnId,
    columns: Vec<ColumnId>,
    ends: Vec<usize>,
}

impl LeftSides {
    /// Each in the order of the table.
    pub fn iter(&self) -> impl Iterator<Item = &[ColumnId]> {
        let starts = [&0].into_iter().chain(&self.ends);
        starts
            .zip(&self.ends)
            .map(|(&start, &end)| &self.columns[start..end])
    }
}

fn search<const WORDS: usize>(
    table: &EncodedTable,
    ids: &[ColumnId],
    bytes: usize,
    cancellation: &Cancellation,
) -> Result<Vec<LeftSides>, Stop> {
    let columns: Vec<&EncodedColumn> = ids.iter().map(|&id| &table.columns[id]).collect();
    let sample = sample::difference_sets::<WORDS>(&columns);
    // A left side is held as a mask and then as a list, of about eight columns.
    let most = bytes / ids.len() / (size_of::<Columns<WORDS>>() + 40);
    let of_column = |&right: &usize| {
        let known = minimal(
            sample.iter().copied().filter(|set| set.has(right)),
            MOST_SAMPLED,
        );
        let mut checker = Checker::new(&columns, right);
        let allowed = Columns::of(0..ids.len()).without(right);
        let mut oracle = |left: &[usize]| checker.refutations(left);
        let mut sides = LeftSides {
            right: ids[right],
            columns: Vec::new(),
            ends: Vec::new(),
        };
        for left in HittingSets::list(known, allowed, &mut oracle, cancellation.budget(), most)? {
            let start = sides.columns.len();
            sides
                .columns
                .extend(left.iter().map(|position| ids[position]));
            sides.columns[start..].sort_unstable();
            sides.ends.push(sides.columns.len());
        }
        Ok(sides)
    };
    map_in_parallel(&Vec::from_iter(0..ids.len()), of_column)
        .into_iter()
        .collect()
}

/// Among these columns, with NULL as a value like any other. `Stop::Memory` if they take more than `bytes`.
pub fn minimal_dependencies(
    table: &EncodedTable,
    columns: &[ColumnId],
    bytes: usize,
    cancellation: &Cancellation,
) -> Result<Vec<LeftSides>, Stop> {
    // A column with many values leaves small partitions, so it is best chosen early.
    let mut ids = columns.to_vec();
    ids.sort_by_key(|&id| Reverse(table.columns[id].dictionary.counts().len()));
    let mut found = match ids.len() {
        0 => Vec::new(),
        1..=64 => search::<1>(table, &ids, bytes, cancellation)?,
        65..=256 => search::<4>(table, &ids, bytes, cancellation)?,
        _ => search::<{ limits::COLUMNS.div_ceil(64) }>(table, &ids, bytes, cancellation)?,
    };
    found.sort_by_key(|own| own.right);
    Ok(found)
}
