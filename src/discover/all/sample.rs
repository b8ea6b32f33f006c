//! A first few difference sets, from rows that are much alike.
//!
//! A small difference set refutes many FDs. Rows that are neighbours in a sorted order give small ones, and each
//! further stable sort by one column gives another such order.

use foldhash::HashSet;

use super::columns::Columns;
use crate::data::encoded::{Code, EncodedColumn};

/// Of a longer table only the first rows are looked at. The search finds what they miss.
const MOST_CELLS: usize = 1 << 18;

/// Smallest first.
pub fn difference_sets<const WORDS: usize>(columns: &[&EncodedColumn]) -> Vec<Columns<WORDS>> {
    let width = columns.len();
    let rows = columns[0].codes.len().min(MOST_CELLS / width / WORDS);
    let mut cells: Vec<Code> = Vec::with_capacity(rows * width);
    for row in 0..rows {
        cells.extend(columns.iter().map(|own| own.codes[row]));
    }
    let row = |number: u32| &cells[number as usize * width..][..width];
    let mut order: Vec<u32> = (0..rows as u32).collect();
    let mut found = HashSet::default();
    for turn in 0..2 * width {
        order = sorted_by(&order, &columns[turn % width].codes);
        // Only from here on are the rows sorted by all columns.
        if turn >= width {
            found.extend(
                order
                    .windows(2)
                    .map(|pair| Columns::differing(row(pair[0]), row(pair[1]))),
            );
        }
    }
    let mut found = Vec::from_iter(found);
    found.sort_unstable_by_key(|set: &Columns<WORDS>| (set.len(), *set));
    found
}

/// Codes are given in the order of first occurrence, so none among the first rows exceeds their number.
fn sorted_by(rows: &[u32], codes: &[Code]) -> Vec<u32> {
    let mut next = vec![0u32; rows.len() + 2];
    for &code in &codes[..rows.len()] {
        next[code as usize + 1] += 1;
    }
    for code in 1..next.len() {
        next[code] += next[code - 1];
    }
    let mut sorted = vec![0; rows.len()];
    for &row in rows {
        let next = &mut next[codes[row as usize] as usize];
        sorted[*next as usize] = row;
        *next += 1;
    }
    sorted
}
