//! Text that can be copied without a call.

/// A short text is copied as one whole chunk, which takes a few moves and no call. Every buffer has a chunk to spare.
pub const CHUNK: usize = 64;
const SMALL_CHUNK: usize = 16;

/// Bytes with room behind them.
#[derive(Default)]
pub struct Padded {
    pub bytes: Vec<u8>,
    pub len: usize,
}

impl Padded {
    pub fn of(parts: &[&[u8]]) -> Self {
        let mut padded = Padded::default();
        padded.set(parts);
        padded
    }

    pub fn set(&mut self, parts: &[&[u8]]) {
        self.bytes.clear();
        for part in parts.iter() {
            self.bytes.extend_from_slice(part);
        }
        self.len = self.bytes.len();
        self.reserve(0);
    }

    pub fn text(&self) -> &[u8] {
        &self.bytes[..self.len]
    }

    #[inline]
    pub fn reserve(&mut self, more: usize) {
        if self.bytes.len() < self.len + more + CHUNK {
            self.bytes.resize(self.len + more + CHUNK, 0);
        }
    }

    /// The first bytes, at most a chunk of them, whether they are text or not.
    #[inline(always)]
    pub fn chunk<const N: usize>(&self) -> [u8; N] {
        self.bytes.first_chunk().copied().unwrap_or([0; N])
    }

    /// Adds so many copies of a text, at least one. There must be room for them.
    pub fn append_copies(&mut self, text: &[u8], copies: usize) {
        let target = &mut self.bytes[self.len..][..copies * text.len()];
        target[..text.len()].copy_from_slice(text);
        let mut done = text.len();
        while done < target.len() {
            let more = done.min(target.len() - done);
            target.copy_within(..more, done);
            done += more;
        }
        self.len += done;
    }

    /// Writes itself at `at`, with some rubbish after it, and returns where it ends.
    #[inline(always)]
    pub fn copy_to(&self, target: &mut [u8], at: usize) -> usize {
        match (
            target[at..].first_chunk_mut::<CHUNK>(),
            self.bytes.first_chunk::<CHUNK>(),
        ) {
            (Some(target), Some(source)) if self.len <= SMALL_CHUNK => {
                target[..SMALL_CHUNK].copy_from_slice(&source[..SMALL_CHUNK])
            }
            (Some(target), Some(source)) if self.len <= CHUNK => *target = *source,
            _ => copy_long(self.text(), &mut target[at..]),
        }
        at + self.len
    }
}

/// Out of line, or the compiler merges both ways of copying into one call to `memcpy`.
#[inline(never)]
fn copy_long(source: &[u8], target: &mut [u8]) {
    target[..source.len()].copy_from_slice(source);
}
