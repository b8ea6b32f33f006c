//! The innermost loop, for lines so short that their parts stay in registers and need no bounds checks.

use crate::base::cancellation::Stop;
use crate::search::CliqueWalk;

pub const BUFFER_BYTES: usize = 1 << 16;
const ROW_BYTES: usize = 16;
const LONGEST_STEM: usize = 64;
/// Positions are taken modulo this, which they never reach, so that the compiler can see that they are in bounds.
const WINDOW: usize = 2 * BUFFER_BYTES;
const ROOM: usize = WINDOW + LONGEST_STEM;

/// A row's text, with its length in the last byte.
type Text = [u8; ROW_BYTES];

/// The walked table's rows in blocks of 64: each with the separator, and each with the end of the line.
pub struct ShortRows {
    middles: Vec<[Text; 64]>,
    lasts: Vec<[Text; 64]>,
    longest: usize,
}

/// Where lines go, and how many more may.
pub struct LineSink<'a> {
    pub buffer: &'a mut Vec<u8>,
    pub at: usize,
    pub allowed: u64,
}

fn blocks<'a>(texts: impl Iterator<Item = &'a [u8]>) -> Option<Vec<[Text; 64]>> {
    let mut blocks = Vec::new();
    for (row, text) in texts.enumerate() {
        blocks.resize(row / 64 + 1, [[0; ROW_BYTES]; 64]);
        let (length, bytes) = blocks[row / 64][row % 64].split_last_mut()?;
        bytes.get_mut(..text.len())?.copy_from_slice(text);
        *length = text.len() as u8;
    }
    Some(blocks)
}

#[inline(always)]
fn length(text: &Text) -> usize {
    text[ROW_BYTES - 1].into()
}

#[inline(always)]
fn put<const N: usize>(buffer: &mut [u8; ROOM], at: usize, bytes: &[u8; N]) {
    buffer[at % WINDOW..][..N].copy_from_slice(bytes);
}

impl ShortRows {
    /// `None` if some row is too long.
    pub fn new<'a>(
        middles: impl Iterator<Item = &'a [u8]>,
        lasts: impl Iterator<Item = &'a [u8]>,
    ) -> Option<Self> {
        let middles = blocks(middles)?;
        let longest = middles.iter().flatten().map(length).max()?;
        Some(ShortRows {
            middles,
            lasts: blocks(lasts)?,
            longest,
        })
    }

    /// Writes lines that start with `head`, from the walk's current prefix on. Returns whether some are left, as they
    /// are when the buffer is full, the limit is near or the lines are too long.
    pub fn write(
        &self,
        walk: &mut CliqueWalk,
        head: &[u8],
        sink: &mut LineSink,
    ) -> Result<bool, Stop> {
        match walk
            .prefix()
            .len()
            .checked_sub(1)
            .map(|rows| head.len() + rows * self.longest)
        {
            Some(..=32) => self.write_with_stem::<32>(walk, head, sink),
            Some(..=48) => self.write_with_stem::<48>(walk, head, sink),
            Some(..=LONGEST_STEM) => self.write_with_stem::<LONGEST_STEM>(walk, head, sink),
            _ => Ok(true),
        }
    }

    /// A line's stem is all that comes before its last two rows.
    #[inline(never)]
    fn write_with_stem<const STEM: usize>(
        &self,
        walk: &mut CliqueWalk,
        head: &[u8],
        sink: &mut LineSink,
    ) -> Result<bool, Stop> {
        sink.buffer.resize(sink.buffer.len().max(ROOM), 0);
        let Some(buffer) = sink.buffer.first_chunk_mut::<ROOM>() else {
            return Ok(true);
        };
        let mut at = sink.at;
        let mut allowed = sink.allowed;
        let stem_rows = walk.prefix().len() - 1;
        let mut draft = [0; LONGEST_STEM + ROW_BYTES];
        draft[..head.len()].copy_from_slice(head);
        let mut stem = [0; STEM];
        let mut stem_length = head.len();
        let mut changed = 0;
        stem.copy_from_slice(&draft[..STEM]);
        let middle_of = |row: usize| &self.middles[row / 64][row % 64];
        let outcome = 'prefixes: loop {
            if changed < stem_rows {
                stem_length = head.len();
                for text in walk.prefix()[..stem_rows].iter().map(|&row| middle_of(row)) {
                    draft[stem_length..][..ROW_BYTES].copy_from_slice(text);
                    stem_length += length(text);
                }
                stem.copy_from_slice(&draft[..STEM]);
            }
            let middle = middle_of(walk.prefix()[stem_rows]);
            let prefix_length = stem_length + length(middle);
            for (word, lasts) in walk.completions().iter_mut().zip(&self.lasts) {
                if at >= BUFFER_BYTES || allowed <= 64 {
                    break 'prefixes Ok(true);
                }
                let mut left = std::mem::take(word);
                while left != 0 {
                    let last = &lasts[left.trailing_zeros() as usize % 64];
                    put(buffer, at, &stem);
                    put(buffer, at + stem_length, middle);
                    put(buffer, at + prefix_length, last);
                    at = at + prefix_length + length(last);
                    allowed -= 1;
                    left = left & (left - 1);
                }
            }
            match walk.next_prefix() {
                Ok(Some(first_changed)) => changed = first_changed,
                other => break other.map(|_| false),
            }
        };
        sink.at = at;
        sink.allowed = allowed;
        outcome
    }
}
