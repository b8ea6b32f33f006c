//! The innermost loop, for lines so short that their parts stay in registers and need no bounds checks.

use super::padded::Padded;
use crate::search::Ending;

pub const BUFFER_BYTES: usize = 1 << 16;
const ROW_BYTES: usize = 16;
const LONGEST_STEM: usize = 64;
const LONGEST_LINE: usize = LONGEST_STEM + 2 * ROW_BYTES;
/// Positions are taken modulo this, which they never reach, so that the compiler can see that they are in bounds.
const WINDOW: usize = 2 * BUFFER_BYTES;
pub const ROOM: usize = WINDOW + LONGEST_LINE;

/// A row's text, with its length in the last byte.
type Text = [u8; ROW_BYTES];

/// The walked table's rows, each with the separator, and in blocks of 64 each with the end of the line.
pub struct ShortRows {
    middles: Vec<Text>,
    lasts: Vec<[Text; 64]>,
    longest_middle: usize,
    longest_last: usize,
}

fn texts(rows: &[Padded]) -> Option<Vec<Text>> {
    let mut texts = vec![[0; ROW_BYTES]; rows.len().next_multiple_of(64)];
    for (row, text) in rows.iter().zip(&mut texts) {
        let (length, bytes) = text.split_last_mut()?;
        bytes.get_mut(..row.len)?.copy_from_slice(row.text());
        *length = row.len as u8;
    }
    Some(texts)
}

#[inline(always)]
fn length(text: &Text) -> usize {
    usize::from(text[ROW_BYTES - 1]) % ROW_BYTES
}

impl ShortRows {
    /// `None` if some row is too long.
    pub fn new(middles: &[Padded], lasts: &[Padded]) -> Option<Self> {
        let longest = |rows: &[Padded]| rows.iter().map(|row| row.len).max();
        Some(ShortRows {
            middles: texts(middles)?,
            lasts: texts(lasts)?.as_chunks().0.to_vec(),
            longest_middle: longest(middles)?,
            longest_last: longest(lasts)?,
        })
    }

    /// Writes the endings' lines and takes their number from `allowed`. False if some are left, as they are when the
    /// buffer is full, the limit is near or the stem is too long.
    #[inline]
    pub fn write(
        &self,
        stem: &Padded,
        endings: &mut [Ending],
        buffer: &mut Padded,
        allowed: &mut u64,
    ) -> bool {
        // The time goes into the stores, and more of it into the wider ones.
        match (self.longest_middle, self.longest_last) {
            (..=8, ..=8) => self.write_rows::<8, 8>(stem, endings, buffer, allowed),
            (..=8, _) => self.write_rows::<8, ROW_BYTES>(stem, endings, buffer, allowed),
            _ => self.write_rows::<ROW_BYTES, ROW_BYTES>(stem, endings, buffer, allowed),
        }
    }

    #[inline(always)]
    fn write_rows<const MIDDLE: usize, const LAST: usize>(
        &self,
        stem: &Padded,
        endings: &mut [Ending],
        buffer: &mut Padded,
        allowed: &mut u64,
    ) -> bool {
        match stem.len {
            ..=32 => self.write_lines::<32, MIDDLE, LAST>(stem, endings, buffer, allowed),
            ..=48 => self.write_lines::<48, MIDDLE, LAST>(stem, endings, buffer, allowed),
            ..=LONGEST_STEM => {
                self.write_lines::<LONGEST_STEM, MIDDLE, LAST>(stem, endings, buffer, allowed)
            }
            _ => false,
        }
    }

    /// Each of a line's three parts is copied as so many bytes, of which the next part overwrites the excess.
    #[inline(never)]
    fn write_lines<const STEM: usize, const MIDDLE: usize, const LAST: usize>(
        &self,
        stem: &Padded,
        endings: &mut [Ending],
        buffer: &mut Padded,
        allowed: &mut u64,
    ) -> bool {
        let Some(bytes) = buffer.bytes.first_chunk_mut::<ROOM>() else {
            return false;
        };
        let (stem, stem_length) = stem.chunk::<STEM>();
        let (mut at, mut lines_left) = (buffer.len, *allowed);
        let mut is_done = true;
        for ending in endings {
            if at >= BUFFER_BYTES || lines_left <= 64 {
                is_done = false;
                break;
            }
            let middle = self.middles[ending.before as usize];
            let lasts = &self.lasts[ending.block as usize];
            let last_start = stem_length + length(&middle);
            let mut left = std::mem::take(&mut ending.lasts);
            while left != 0 {
                let last = &lasts[left.trailing_zeros() as usize % 64];
                let line = &mut bytes[at % WINDOW..][..LONGEST_LINE];
                line[..STEM].copy_from_slice(&stem);
                line[stem_length..][..MIDDLE].copy_from_slice(&middle[..MIDDLE]);
                line[last_start..][..LAST].copy_from_slice(&last[..LAST]);
                at += last_start + length(last);
                lines_left -= 1;
                left &= left - 1;
            }
        }
        (buffer.len, *allowed) = (at, lines_left);
        is_done
    }
}
