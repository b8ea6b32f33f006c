//! A window on a dump that moves forward, and knows its offset and its line.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use crate::base::error::{Error, Origin, Result};
use crate::base::limits::DUMP_VALUE_BYTES;

const BLOCK_BYTES: usize = 1 << 17;
/// With fewer bytes left than this, a parser may have seen only the start of a word.
const LOOKAHEAD: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct StreamPosition {
    pub offset: u64,
    pub line: u64,
}

pub struct DumpStream<'a> {
    name: &'a Path,
    file: &'a File,
    buffer: Vec<u8>,
    start: usize,
    pub position: StreamPosition,
    is_all: bool,
}

impl StreamPosition {
    pub const START: StreamPosition = StreamPosition { offset: 0, line: 1 };
}

impl<'a> DumpStream<'a> {
    pub fn new(name: &'a Path, file: &'a File) -> Self {
        DumpStream {
            name,
            file,
            buffer: Vec::new(),
            start: 0,
            position: StreamPosition::START,
            is_all: false,
        }
    }

    pub fn rest(&self) -> &[u8] {
        &self.buffer[self.start..]
    }

    pub fn error(&self, cause: impl Into<String>) -> Error {
        let origin = Origin {
            file: self.name.display().to_string().into(),
            line: Some(self.position.line as usize),
            text: String::new(),
        };
        origin.error(cause)
    }

    pub fn jump(&mut self, to: StreamPosition) {
        match to
            .offset
            .checked_sub(self.position.offset)
            .filter(|&ahead| ahead <= self.rest().len() as u64)
        {
            Some(ahead) => self.start += ahead as usize,
            None => {
                self.start = self.buffer.len();
                self.is_all = false;
            }
        }
        self.position = to;
    }

    #[inline]
    pub fn advance(&mut self, length: usize) {
        self.position.line += memchr::memchr_iter(b'\n', &self.rest()[..length]).count() as u64;
        self.position.offset += length as u64;
        self.start += length;
    }

    /// Widens the window. False at the end of the file.
    pub fn fill(&mut self) -> Result<bool> {
        if self.is_all {
            return Ok(false);
        }
        self.buffer.drain(..std::mem::take(&mut self.start));
        if self.buffer.len() >= DUMP_VALUE_BYTES {
            return Err(self.error("a row may be at most 1 GiB long; is a quote never closed?"));
        }
        // Doubling keeps a long row from being parsed again and again.
        let wanted = BLOCK_BYTES.max(self.buffer.len());
        let mut file = self.file;
        let read = file
            .seek(SeekFrom::Start(
                self.position.offset + self.buffer.len() as u64,
            ))
            .and_then(|_| file.take(wanted as u64).read_to_end(&mut self.buffer));
        self.is_all = read.map_err(|error| Error::file(self.name, error))? < wanted;
        Ok(true)
    }

    /// Passes what `parser` takes from the window. It is run again on a wider one if it comes near the end of this one.
    #[inline]
    pub fn parse<T>(
        &mut self,
        mut parser: impl FnMut(&mut &[u8]) -> Result<T, String>,
    ) -> Result<T> {
        loop {
            let mut rest = self.rest();
            let outcome = parser(&mut rest);
            let left = rest.len();
            if left >= LOOKAHEAD || !self.fill()? {
                let value = outcome.map_err(|cause| self.error(cause))?;
                self.advance(self.rest().len() - left);
                return Ok(value);
            }
        }
    }

    /// The length of the next line with its end. `None` at the end of the file.
    pub fn line_length(&mut self) -> Result<Option<usize>> {
        loop {
            if let Some(end) = memchr::memchr(b'\n', self.rest()) {
                return Ok(Some(end + 1));
            }
            if !self.fill()? {
                return Ok(Some(self.rest().len()).filter(|&length| length > 0));
            }
        }
    }
}
