//! The texts of the few cells that change from one line to the next.

use std::ops::Range;

use foldhash::HashMap;

use super::Lines;
use super::padded::Padded;
use crate::base::ids::{ColumnId, TableId};
use crate::search::{Code, Turns};

const MOST_BYTES_KEPT: usize = 2 << 20;
const PATCH_BYTES: usize = size_of::<u128>();

/// The text of each combination.
#[derive(Default)]
struct Middles {
    texts: Vec<Padded>,
    /// The same as numbers, if all are equally long and fit into one. Otherwise it is empty.
    patches: Vec<u128>,
}

/// A line is the head, one of the middles, and the tail.
#[derive(Default)]
pub struct TurnedLines {
    turned: (TableId, Vec<ColumnId>),
    fields: Range<usize>,
    /// The columns that lie among the turned ones and stand still.
    between: Vec<ColumnId>,
    key: Vec<Code>,
    /// While those columns have the codes in `key`.
    middles: Middles,
    /// The same for other codes.
    kept: HashMap<Vec<Code>, Middles>,
    bytes_kept: usize,
    longest: usize,
    /// After `prepare`, the current line.
    draft: Vec<u8>,
    head: Padded,
    tail: Padded,
}

impl Middles {
    fn new(texts: Vec<Padded>) -> Self {
        let fits = |text: &Padded| text.len == texts[0].len && text.len <= PATCH_BYTES;
        let patch = |text: &Padded| u128::from_le_bytes(text.chunk());
        let mut patches = Vec::new();
        if texts.iter().all(fits) {
            patches.extend(texts.iter().map(patch));
        }
        Middles { texts, patches }
    }
}

impl TurnedLines {
    fn render_middles(&mut self, lines: &mut Lines, turns: &Turns) -> Middles {
        if self.bytes_kept > MOST_BYTES_KEPT {
            self.kept.clear();
            self.bytes_kept = 0;
        }
        let mut cells = turns.cells().to_vec();
        let mut middles = Vec::new();
        for number in 0..turns.combinations() {
            turns.write(number, &mut cells);
            self.draft.clear();
            lines.write_fields(turns.table, &cells, self.fields.clone(), &mut self.draft);
            middles.push(Padded::of(&[&self.draft]));
            self.longest = self.longest.max(self.draft.len());
            self.bytes_kept += middles[number].bytes.len();
        }
        Middles::new(middles)
    }

    /// `lines` has just rendered the current instance.
    pub fn prepare(&mut self, lines: &mut Lines, turns: &Turns) {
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
        if self.middles.texts.is_empty() || !key.clone().eq(self.key.iter().copied()) {
            let old_key = std::mem::replace(&mut self.key, key.collect());
            if !self.middles.texts.is_empty() {
                self.kept.insert(old_key, std::mem::take(&mut self.middles));
            }
            self.middles = self
                .kept
                .remove(&self.key)
                .unwrap_or_else(|| self.render_middles(lines, turns));
        }
        self.draft.clear();
        lines.write_fields(
            turns.table,
            turns.cells(),
            0..self.fields.start,
            &mut self.draft,
        );
        let start = lines.start_of_row(turns.table, turns.row) + self.draft.len();
        let end = start + self.middles.texts[turns.current()].len;
        self.head.set(&[&lines.text()[..start]]);
        self.tail.set(&[&lines.text()[end..]]);
        self.draft.clear();
        self.draft.extend_from_slice(lines.text());
    }

    /// No line is longer.
    pub fn longest_line(&self) -> usize {
        self.head.len + self.longest + self.tail.len
    }

    /// Adds the lines of these combinations, at least one. The buffer has room for them.
    pub fn append(&self, combinations: &[u16], buffer: &mut Padded) {
        if !self.middles.patches.is_empty() {
            return self.append_by_patching(combinations, buffer);
        }
        let mut at = buffer.len;
        for &number in combinations {
            at = self.head.copy_to(&mut buffer.bytes, at);
            at = self.middles.texts[usize::from(number)].copy_to(&mut buffer.bytes, at);
            at = self.tail.copy_to(&mut buffer.bytes, at);
        }
        buffer.len = at;
    }

    /// Lines of one length are copied in bulk, and then take one store each.
    fn append_by_patching(&self, combinations: &[u16], buffer: &mut Padded) {
        let line = &self.draft;
        let mut at = buffer.len + self.head.len;
        buffer.append_copies(line, combinations.len());
        let bytes = &mut buffer.bytes[..];
        // A patch reaches past the middle, and puts back what is there.
        let mut following = [0; PATCH_BYTES];
        let middle = self.middles.texts[0].len;
        following[middle..].copy_from_slice(&bytes[at..][middle..PATCH_BYTES]);
        let following = u128::from_le_bytes(following);
        for &number in combinations {
            let patch = self.middles.patches[usize::from(number)] | following;
            bytes[at..at + PATCH_BYTES].copy_from_slice(&patch.to_le_bytes());
            at += line.len();
        }
    }
}
