//! Cuts delimited text into blocks of whole records, which can be parsed apart from each other.

use std::io::{self, Read};
use std::ops::Range;

use memchr::memchr_iter;

use super::records::{Syntax, whole_records};

const BLOCK_BYTES: usize = 192 << 10;

#[derive(Default)]
pub struct Block {
    pub bytes: Vec<u8>,
    /// The numbers of its lines.
    pub lines: Range<u64>,
    pub is_first: bool,
}

pub struct Blocks<'a> {
    input: Box<dyn Read + Send + 'a>,
    delimiter: u8,
    syntax: Syntax,
    /// The start of a record that the last block did not have whole.
    rest: Vec<u8>,
    next_line: u64,
    is_first: bool,
}

impl<'a> Blocks<'a> {
    pub fn new(
        input: impl Read + Send + 'a,
        delimiter: u8,
        syntax: Syntax,
        first_line: u64,
    ) -> Self {
        Blocks {
            input: Box::new(input),
            delimiter,
            syntax,
            rest: Vec::new(),
            next_line: first_line,
            is_first: true,
        }
    }

    /// False at the end.
    pub fn fill(&mut self, block: &mut Block) -> io::Result<bool> {
        let mut length = self.rest.len();
        block.bytes.resize(block.bytes.len().max(length), 0);
        block.bytes[..length].copy_from_slice(&self.rest);
        let mut whole = 0;
        let mut is_all = false;
        while whole == 0 && !is_all {
            // A record longer than a block doubles the next read, so it is not searched again and again.
            let wanted = BLOCK_BYTES.max(2 * length);
            block.bytes.resize(wanted, 0);
            while length < wanted && !is_all {
                let count = self.input.read(&mut block.bytes[length..])?;
                length += count;
                is_all = count == 0;
            }
            whole = if is_all {
                length
            } else {
                whole_records(&block.bytes, self.delimiter, self.syntax)
            };
        }
        self.rest.clear();
        self.rest.extend_from_slice(&block.bytes[whole..length]);
        block.bytes.truncate(whole);
        let first_line = self.next_line;
        self.next_line += memchr_iter(b'\n', &block.bytes).count() as u64;
        block.lines = first_line..self.next_line + u64::from(is_all);
        block.is_first = std::mem::take(&mut self.is_first);
        Ok(whole > 0)
    }
}
