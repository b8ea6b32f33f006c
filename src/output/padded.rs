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

    /// The first bytes, and how many of them are text.
    #[inline(always)]
    fn chunk<const N: usize>(&self) -> ([u8; N], usize) {
        (
            self.bytes.first_chunk().copied().unwrap_or([0; N]),
            self.len.min(N),
        )
    }

    /// Adds a line for each middle until it is `full` bytes long, and returns how many. It has room for one line more.
    pub fn append_lines(
        &mut self,
        head: &Padded,
        middles: &[Padded],
        longest: usize,
        tail: &Padded,
        full: usize,
    ) -> usize {
        let bytes = &mut self.bytes[..];
        let mut at = self.len;
        let mut count = 0;
        if head.len <= CHUNK && longest.max(tail.len) <= SMALL_CHUNK {
            // Such parts stay in registers, and one test of the bounds serves a whole line.
            let (head, head_length) = head.chunk::<CHUNK>();
            let (tail, tail_length) = tail.chunk::<SMALL_CHUNK>();
            while let Some(middle) = middles.get(count).filter(|_| at < full)
                && let Some(line) = bytes[at..].first_chunk_mut::<{ CHUNK + 2 * SMALL_CHUNK }>()
            {
                let (middle, middle_length) = middle.chunk::<SMALL_CHUNK>();
                line[..CHUNK].copy_from_slice(&head);
                line[head_length..][..SMALL_CHUNK].copy_from_slice(&middle);
                line[head_length + middle_length..][..SMALL_CHUNK].copy_from_slice(&tail);
                at += head_length + middle_length + tail_length;
                count += 1;
            }
        }
        while let Some(middle) = middles.get(count).filter(|_| at < full) {
            at = head.copy_to(bytes, at);
            at = middle.copy_to(bytes, at);
            at = tail.copy_to(bytes, at);
            count += 1;
        }
        self.len = at;
        count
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
