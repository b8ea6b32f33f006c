//! A file's bytes without a byte-order mark, out of UTF-16 if need be, and with `\n` for every line end.

use std::fs::File;
use std::io;
use std::io::{Read, Seek};

use encoding_rs::UTF_8;
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::base::text::marked_encoding;

struct LineEnds<R> {
    inner: R,
    follows_return: bool,
}

impl<R: Read> Read for LineEnds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let length = self.inner.read(buffer)?;
            let mut kept = 0;
            let mut from = usize::from(self.follows_return && buffer[..length].starts_with(b"\n"));
            self.follows_return = buffer[..length].ends_with(b"\r");
            while from < length {
                let end = memchr::memchr(b'\r', &buffer[from..length])
                    .map_or(length, |offset| from + offset + 1);
                let is_return = buffer[end - 1] == b'\r';
                if from != kept {
                    buffer.copy_within(from..end, kept);
                }
                kept += end - from;
                from = end + usize::from(is_return && buffer[end..length].starts_with(b"\n"));
                if is_return {
                    buffer[kept - 1] = b'\n';
                }
            }
            if kept > 0 || length == 0 {
                return Ok(kept);
            }
        }
    }
}

/// From the start of the file.
pub fn text_stream(mut file: &File) -> io::Result<impl Read + Send> {
    let mut start = Vec::new();
    file.rewind()?;
    file.take(4).read_to_end(&mut start)?;
    file.rewind()?;
    let utf16 = marked_encoding(&start).filter(|&encoding| encoding != UTF_8);
    let inner = DecodeReaderBytesBuilder::new()
        .encoding(utf16)
        .utf8_passthru(true)
        .strip_bom(true)
        .build(file);
    Ok(LineEnds {
        inner,
        follows_return: false,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_end_split_between_reads_is_still_one() {
        let mut text = String::new();
        LineEnds {
            inner: b"a\r".chain(&b"\n"[..]).chain(&b"b\r\rc\r\n\n"[..]),
            follows_return: false,
        }
        .read_to_string(&mut text)
        .unwrap();
        assert_eq!(text, "a\nb\n\nc\n\n");
    }
}
