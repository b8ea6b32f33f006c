//! Parents whose children's rules see only a part of their key.
//!
//! It then matters how many of the parent's rows share each value of that part. Those numbers, largest first, are the
//! parent's *split*. It is one more variable beside the sizes, and both sides' factors depend on it.
//!
//! Example: orders have the key `(district, number)` and refer to customers by `(district, id)`. Three customers in one
//! district leave room for fewer orders than the split 2 + 1 does.

use crate::base::ids::{ColumnId, Sizes, TableId};
use crate::search::Code;

/// Eleven rows and fewer have 195 splits.
pub const MOST_ROWS: usize = 11;

#[derive(Clone)]
pub struct Split {
    /// The part of the key that is seen, ascending.
    pub columns: Vec<ColumnId>,
    /// Where the sizes hold the number of the split.
    pub variable: TableId,
    splits: Vec<Vec<usize>>,
}

fn add_splits(blocks: &mut Vec<usize>, rows_left: usize, all: &mut Vec<Vec<usize>>) {
    all.push(blocks.clone());
    for block in 1..=blocks.last().map_or(rows_left, |&last| last.min(rows_left)) {
        blocks.push(block);
        add_splits(blocks, rows_left - block, all);
        blocks.pop();
    }
}

impl Split {
    pub fn new(columns: Vec<ColumnId>, variable: TableId, most_rows: usize) -> Split {
        let mut splits = Vec::new();
        add_splits(&mut Vec::new(), most_rows, &mut splits);
        Split {
            columns,
            variable,
            splits,
        }
    }

    pub fn count(&self) -> usize {
        self.splits.len()
    }

    pub fn blocks(&self, sizes: &Sizes) -> &[usize] {
        &self.splits[sizes[self.variable]]
    }

    /// For each row of the parent, the number of its block.
    pub fn block_numbers(&self, sizes: &Sizes) -> impl Iterator<Item = Code> {
        self.blocks(sizes)
            .iter()
            .zip(0..)
            .flat_map(|(&rows, number)| std::iter::repeat_n(number, rows))
    }
}
