//! The innermost loop, for short lines whose rows are all equally long. Its time goes into stores, so it makes the fewest.
//!
//! A line's last 32 bytes are its window. They are the OR of three windows that are each zero but for one part: the end of the
//! stem, the row before the last, and the last. What comes before the window is stem, and stays in registers.
//!
//! Example, with a window of 8 bytes: `{00,01,10}` is `{0` and then `0,······ | ··01,··· | ·····10}`.

use super::padded::Padded;
use crate::search::Ending;

pub const BUFFER_BYTES: usize = 1 << 16;
const WINDOW_BYTES: usize = 32;
const LONGEST_LINE: usize = 64 + WINDOW_BYTES;
/// Positions are taken modulo this, which they never reach, so that the compiler can see that they are in bounds.
const POSITIONS: usize = 2 * BUFFER_BYTES;
pub const ROOM: usize = POSITIONS + LONGEST_LINE;

type Window = [u8; WINDOW_BYTES];

#[derive(Clone, Copy, PartialEq)]
pub struct LineShape {
    length: usize,
    /// How many bytes of the window are stem.
    stem_in_window: usize,
    middle_length: usize,
}

pub struct ShortRows {
    shape: LineShape,
    stem_mask: Window,
    /// The walked table's rows, each with the separator, and in blocks of 64 each with the end of the line.
    middles: Vec<Window>,
    lasts: Vec<[Window; 64]>,
}

fn window(start: usize, text: &[u8]) -> Window {
    let mut window = [0; WINDOW_BYTES];
    window[start..][..text.len()].copy_from_slice(text);
    window
}

#[inline(always)]
fn merged(first: &Window, second: &Window) -> Window {
    std::array::from_fn(|byte| first[byte] | second[byte])
}

impl LineShape {
    /// `None` if the line or its last two rows are too long.
    pub fn new(stem_length: usize, middle_length: usize, last_length: usize) -> Option<Self> {
        let length = stem_length + middle_length + last_length;
        (length <= LONGEST_LINE).then_some(LineShape {
            length,
            stem_in_window: WINDOW_BYTES
                .checked_sub(middle_length + last_length)?
                .min(stem_length),
            middle_length,
        })
    }

    #[inline(always)]
    fn window_start(&self) -> usize {
        self.length.min(LONGEST_LINE).saturating_sub(WINDOW_BYTES)
    }
}

impl ShortRows {
    /// The rows have the lengths that the shape was made for.
    pub fn new(shape: LineShape, middles: &[Padded], lasts: &[Padded]) -> Self {
        let windows = |rows: &[Padded], start: usize| -> Vec<Window> {
            let mut windows: Vec<Window> =
                rows.iter().map(|row| window(start, row.text())).collect();
            windows.resize(rows.len().next_multiple_of(64), [0; WINDOW_BYTES]);
            windows
        };
        ShortRows {
            shape,
            stem_mask: window(0, &[u8::MAX; WINDOW_BYTES][..shape.stem_in_window]),
            middles: windows(middles, shape.stem_in_window),
            lasts: windows(lasts, shape.stem_in_window + shape.middle_length)
                .as_chunks()
                .0
                .to_vec(),
        }
    }

    /// Makes them serve lines of another shape, if those have the same window.
    pub fn reshape(&mut self, shape: LineShape) -> bool {
        let has_same_window = LineShape {
            length: shape.length,
            ..self.shape
        } == shape;
        if has_same_window {
            self.shape = shape;
        }
        has_same_window
    }

    /// Writes the endings' lines and takes their number from `allowed`. False if some are left, as they are when the
    /// buffer is full or the limit is near.
    #[inline]
    pub fn write(
        &self,
        stem: &Padded,
        endings: &mut [Ending],
        buffer: &mut Padded,
        allowed: &mut u64,
    ) -> bool {
        match self.shape.window_start() {
            0..=16 => self.write_after::<16>(stem, endings, buffer, allowed),
            17..=32 => self.write_after::<32>(stem, endings, buffer, allowed),
            33..=48 => self.write_after::<48>(stem, endings, buffer, allowed),
            _ => self.write_after::<64>(stem, endings, buffer, allowed),
        }
    }

    /// What comes before the window is copied as `START` bytes, of which the window overwrites the excess.
    #[inline(always)]
    fn write_after<const START: usize>(
        &self,
        stem: &Padded,
        endings: &mut [Ending],
        buffer: &mut Padded,
        allowed: &mut u64,
    ) -> bool {
        let window_start = self.shape.window_start();
        let (Some(bytes), Some(&stem_end)) = (
            buffer.bytes.first_chunk_mut::<ROOM>(),
            stem.bytes[window_start..].first_chunk::<WINDOW_BYTES>(),
        ) else {
            return false;
        };
        let start = stem.chunk::<START>();
        let stem_end: Window = std::array::from_fn(|byte| stem_end[byte] & self.stem_mask[byte]);
        let (mut at, mut lines_left, length) = (buffer.len, *allowed, self.shape.length);
        let mut is_done = true;
        for ending in endings {
            if at >= BUFFER_BYTES || lines_left <= 64 {
                is_done = false;
                break;
            }
            let before = merged(&stem_end, &self.middles[ending.before as usize]);
            let lasts = &self.lasts[ending.block as usize];
            let mut left = std::mem::take(&mut ending.lasts);
            while left != 0 {
                let window = merged(&before, &lasts[left.trailing_zeros() as usize % 64]);
                let line = &mut bytes[at % POSITIONS..][..LONGEST_LINE];
                line[..START].copy_from_slice(&start);
                line[window_start..][..WINDOW_BYTES].copy_from_slice(&window);
                at += length;
                lines_left -= 1;
                left &= left - 1;
            }
        }
        (buffer.len, *allowed) = (at, lines_left);
        is_done
    }
}
