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
    /// By the codes of those columns, the text of each combination.
    middles: HashMap<Vec<Code>, Vec<Padded>>,
    bytes_kept: usize,
    draft: Vec<u8>,
    head: Padded,
    tail: Padded,
}

pub struct Parts<'a> {
    pub head: &'a Padded,
    pub middles: &'a [Padded],
    pub tail: &'a Padded,
}

impl TurnedLines {
    fn render_middles(&mut self, lines: &mut Lines, turns: &Turns) {
        if self.bytes_kept > MOST_BYTES_KEPT {
            self.middles.clear();
            self.bytes_kept = 0;
        }
        let mut cells = turns.cells().to_vec();
        let mut middles = Vec::new();
        for number in 0..turns.left().end {
            turns.write(number, &mut cells);
            self.draft.clear();
            lines.write_fields(turns.table, &cells, self.fields.clone(), &mut self.draft);
            middles.push(Padded::of(&[&self.draft]));
            self.bytes_kept += middles[number].bytes.len();
        }
        self.middles.insert(self.key.clone(), middles);
    }

    /// `lines` has just rendered the current instance.
    pub fn parts(&mut self, lines: &mut Lines, turns: &Turns) -> Parts<'_> {
        if (self.turned.0, &self.turned.1[..]) != (turns.table, turns.columns) {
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
        self.key.clear();
        self.key.extend(self.between.iter().map(|&column| turns.cells()[column]));
        if !self.middles.contains_key(&self.key) {
            self.render_middles(lines, turns);
        }
        let middles = &self.middles[&self.key];
        self.draft.clear();
        lines.write_fields(turns.table, turns.cells(), 0..self.fields.start, &mut self.draft);
        let start = lines.start_of_row(turns.table, turns.row) + self.draft.len();
        self.head.set(&[&lines.text()[..start]]);
        self.tail.set(&[&lines.text()[start + middles[turns.left().start - 1].len..]]);
        Parts { head: &self.head, middles, tail: &self.tail }
    }
}
