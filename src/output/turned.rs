//! The texts of the few cells that change from one line to the next.

use std::ops::Range;

use foldhash::HashMap;

use super::Lines;
use super::padded::Padded;
use crate::base::ids::{ColumnId, TableId};
use crate::search::{Code, Turns};

const MOST_BYTES_KEPT: usize = 2 << 20;

/// A line is the head, one of the middles, and the tail.
#[derive(Default)]
pub struct TurnedLines {
    turned: (TableId, Vec<ColumnId>),
    fields: Range<usize>,
    /// The columns that lie among the turned ones and stand still.
    between: Vec<ColumnId>,
    key: Vec<Code>,
    /// The text of each combination, while those columns have the codes in `key`.
    middles: Vec<Padded>,
    /// The same for other codes.
    kept: HashMap<Vec<Code>, Vec<Padded>>,
    bytes_kept: usize,
    longest: usize,
    draft: Vec<u8>,
    head: Padded,
    tail: Padded,
}

pub struct Parts<'a> {
    pub head: &'a Padded,
    pub middles: &'a [Padded],
    /// No middle is longer.
    pub longest: usize,
    pub tail: &'a Padded,
}

impl TurnedLines {
    fn render_middles(&mut self, lines: &mut Lines, turns: &Turns) -> Vec<Padded> {
        if self.bytes_kept > MOST_BYTES_KEPT {
            self.kept.clear();
            self.bytes_kept = 0;
        }
        let mut cells = turns.cells().to_vec();
        let mut middles = Vec::new();
        for number in 0..turns.left().end {
            turns.write(number, &mut cells);
            self.draft.clear();
            lines.write_fields(turns.table, &cells, self.fields.clone(), &mut self.draft);
            middles.push(Padded::of(&[&self.draft]));
            self.longest = self.longest.max(self.draft.len());
            self.bytes_kept += middles[number].bytes.len();
        }
        middles
    }

    /// `lines` has just rendered the current instance.
    pub fn parts(&mut self, lines: &mut Lines, turns: &Turns) -> Parts<'_> {
        if self.turned.0 != turns.table || !self.turned.1.iter().eq(turns.columns) {
            let fields = lines.fields_of(turns.table, turns.columns);
            let between = lines
                .columns_of(turns.table, fields.clone())
                .filter(|column| !turns.columns.contains(column))
                .collect();
            *self = TurnedLines {
                turned: (turns.table, turns.columns.to_vec()),
                fields,
                between,
                ..TurnedLines::default()
            };
        }
        let key = self.between.iter().map(|&column| turns.cells()[column]);
        if self.middles.is_empty() || !key.clone().eq(self.key.iter().copied()) {
            let old_key = std::mem::replace(&mut self.key, key.collect());
            if !self.middles.is_empty() {
                self.kept.insert(old_key, std::mem::take(&mut self.middles));
            }
            self.middles = self
                .kept
                .remove(&self.key)
                .unwrap_or_else(|| self.render_middles(lines, turns));
        }
        let middles = &self.middles;
        self.draft.clear();
        lines.write_fields(
            turns.table,
            turns.cells(),
            0..self.fields.start,
            &mut self.draft,
        );
        let start = lines.start_of_row(turns.table, turns.row) + self.draft.len();
        self.head.set(&[&lines.text()[..start]]);
        self.tail
            .set(&[&lines.text()[start + middles[turns.left().start - 1].len..]]);
        Parts {
            head: &self.head,
            middles,
            longest: self.longest,
            tail: &self.tail,
        }
    }
}
