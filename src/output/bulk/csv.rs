//! One row of CSV, as `validate` and the dialect's bulk loader both read it, or of the text that PostgreSQL's COPY takes.
//!
//! Numbers and dates are written as whole words and then cut to length, since a branch on their length is mispredicted.

use std::fmt;
use std::sync::LazyLock;

use crate::base::ids::{Cells, ColumnId};
use crate::base::text::utf8_or_1252;
use crate::model::schema::Dialect;
use crate::model::value::{DAY, Kind, Moment, Value};

const SPECIAL: [bool; 256] = {
    let mut special = [false; 256];
    let mut byte = 0;
    while byte < 128 {
        special[byte as usize] = matches!(byte, ..b' ' | b',' | b'"' | b'\\');
        byte += 1;
    }
    special
};

const EIGHT_DIGITS: u64 = 100_000_000;
const ZEROS: u64 = u64::from_le_bytes(*b"00000000");

/// From `00` to `99`.
const PAIRS: [[u8; 2]; 100] = {
    let mut pairs = [[0; 2]; 100];
    let mut number = 0;
    while number < 100 {
        pairs[number as usize] = [b'0' + number / 10, b'0' + number % 10];
        number += 1;
    }
    pairs
};

/// Enough for a common value, which may be a short paragraph, and the mark after it.
const ROOM: usize = 192;
type Room = [u8; ROOM];
/// The common values of a row are gathered in this, since an array needs no test for growth at each byte.
pub type Line = [u8; 4 * ROOM];

/// The dates from 1970 to 2029, one after the other. Working one out takes as long as the rest of a row.
static DAYS: LazyLock<String> = LazyLock::new(|| {
    (0..21_915)
        .map(|days| Value::Date(Moment(days * DAY)).to_string())
        .collect()
});

/// Lets what formats as text write bytes.
struct CsvText<'a>(&'a mut Vec<u8>);

impl fmt::Write for CsvText<'_> {
    #[inline]
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.extend_from_slice(text.as_bytes());
        Ok(())
    }
}

/// The eight digits of a number, one in each byte and the first in the lowest. Each step halves all lanes at once.
#[inline(always)]
fn digits(number: u64) -> u64 {
    debug_assert!(number < EIGHT_DIGITS);
    let fours = (number / 10_000) | ((number % 10_000) << 32);
    let hundreds = ((fours * 10_486) >> 20) & 0x7f_0000_007f;
    let pairs = hundreds | ((fours - 100 * hundreds) << 16);
    let tens = ((pairs * 103) >> 10) & 0xf_000f_000f_000f;
    tens | ((pairs - 10 * tens) << 8)
}

/// Returns how many bytes the number takes. Those after them are overwritten.
#[inline(always)]
fn put_small(number: u64, room: &mut Room) -> usize {
    if number < 100 {
        let is_short = usize::from(number < 10);
        room[..2].copy_from_slice(
            &(u16::from_le_bytes(PAIRS[number as usize]) >> (8 * is_short)).to_le_bytes(),
        );
        return 2 - is_short;
    }
    let digits = digits(number);
    let zeros = (digits | 1 << 56).trailing_zeros() / 8;
    room[..8].copy_from_slice(&((digits | ZEROS) >> (8 * zeros)).to_le_bytes());
    8 - zeros as usize
}

/// MySQL's NULL is a bare word, so there all text is quoted.
#[inline(always)]
pub fn write_text(text: &str, dialect: Dialect, out: &mut Vec<u8>) {
    let is_special = |found: bool, byte: u8| found | SPECIAL[usize::from(byte)];
    if dialect != Dialect::Mysql && !text.is_empty() && !text.bytes().fold(false, is_special) {
        out.extend_from_slice(text.as_bytes());
    } else {
        write_quoted(text, out);
    }
}

fn write_quoted(text: &str, out: &mut Vec<u8>) {
    for part in text.split('"') {
        out.push(b'"');
        out.extend_from_slice(part.as_bytes());
        out.push(b'"');
    }
}

pub struct CsvField<'a> {
    pub column: ColumnId,
    pub kind: &'a Kind,
    /// Whether its texts are known to need no quotes.
    pub is_bare: bool,
}

#[inline(never)]
fn write_uncommon(value: &Value, kind: &Kind, dialect: Dialect, out: &mut Vec<u8>) {
    match value {
        Value::Null => out.extend_from_slice(if dialect == Dialect::Mysql {
            b"NULL"
        } else {
            b""
        }),
        Value::Text(text) => write_text(text, dialect, out),
        Value::Int(whole) => out.extend_from_slice(itoa::Buffer::new().format(*whole).as_bytes()),
        Value::Decimal(number) => _ = number.write(&mut CsvText(out)),
        Value::Date(day) => _ = day.write(None, &mut CsvText(out)),
        Value::Timestamp(time) => {
            let is_zoned =
                matches!(kind, Kind::Timestamp { zoned: true, .. }) && dialect == Dialect::Postgres;
            _ = time.write(Some(if is_zoned { "+00" } else { "" }), &mut CsvText(out));
        }
        Value::Blob(bytes) if dialect != Dialect::Postgres => {
            write_text(&utf8_or_1252(bytes), dialect, out)
        }
        other => write_text(&other.text_as(kind), dialect, out),
    }
}

/// Returns how many bytes it takes. `None` unless the value is of the commonest sorts.
#[inline(always)]
fn put_common(value: &Value, is_bare: bool, days: &[[u8; 10]], room: &mut Room) -> Option<usize> {
    match value {
        Value::Text(text) if is_bare && (1..ROOM).contains(&text.len()) => {
            match text.as_bytes() {
                &[only] => room[0] = only,
                bytes => room[..bytes.len()].copy_from_slice(bytes),
            }
            Some(text.len())
        }
        Value::Int(whole) if (0..EIGHT_DIGITS.into()).contains(whole) => {
            Some(put_small(*whole as u64, room))
        }
        Value::Decimal(number) => {
            let cents = number
                .as_cents()
                .filter(|&cents| cents < 100 * EIGHT_DIGITS)?;
            let point = put_small(cents / 100, room);
            room[point] = b'.';
            room[point + 1..point + 3].copy_from_slice(&PAIRS[(cents % 100) as usize]);
            Some(point + 3)
        }
        Value::Date(day) => {
            room[..10].copy_from_slice(days.get((day.0 / DAY) as usize)?);
            Some(10)
        }
        _ => None,
    }
}

#[inline(always)]
fn write_fields(
    fields: &[CsvField],
    values: &Cells<Value>,
    mark: u8,
    line: &mut Line,
    out: &mut Vec<u8>,
    write_other: impl Fn(&Value, &Kind, &mut Vec<u8>),
) {
    let days = DAYS.as_bytes().as_chunks().0;
    let mut end = 0;
    for field in fields {
        let value = &values[field.column];
        if let Some(room) = line[end..].first_chunk_mut()
            && let Some(length) = put_common(value, field.is_bare, days, room)
        {
            room[length] = mark;
            end += length + 1;
        } else {
            out.extend_from_slice(&line[..std::mem::take(&mut end)]);
            write_other(value, field.kind, out);
            out.push(mark);
        }
    }
    out.extend_from_slice(&line[..end]);
    out.truncate(out.len() - usize::from(!fields.is_empty()));
    out.push(b'\n');
}

pub fn write_row(
    fields: &[CsvField],
    values: &Cells<Value>,
    dialect: Dialect,
    line: &mut Line,
    out: &mut Vec<u8>,
) {
    write_fields(fields, values, b',', line, out, |value, kind, out| {
        write_uncommon(value, kind, dialect, out)
    });
}

fn write_escaped(text: &str, out: &mut Vec<u8>) {
    for byte in text.bytes() {
        match byte {
            b'\\' => out.extend_from_slice(br"\\"),
            b'\t' => out.extend_from_slice(br"\t"),
            b'\n' => out.extend_from_slice(br"\n"),
            b'\r' => out.extend_from_slice(br"\r"),
            _ => out.push(byte),
        }
    }
}

/// In CSV, psql before version 18 and servers from that version on disagree about the line that ends the data.
pub fn write_copy_row(
    fields: &[CsvField],
    values: &Cells<Value>,
    line: &mut Line,
    out: &mut Vec<u8>,
) {
    write_fields(
        fields,
        values,
        b'\t',
        line,
        out,
        |value, kind, out| match value {
            Value::Null => out.extend_from_slice(br"\N"),
            Value::Text(text) => write_escaped(text, out),
            Value::Int(_) | Value::Decimal(_) | Value::Date(_) | Value::Timestamp(_) => {
                write_uncommon(value, kind, Dialect::Postgres, out)
            }
            other => write_escaped(&other.text_as(kind), out),
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_number_is_written_as_it_prints() {
        for number in (0..20_000)
            .chain((0..EIGHT_DIGITS).step_by(9973))
            .chain([EIGHT_DIGITS - 1])
        {
            let mut room = [0; ROOM];
            let length = put_small(number, &mut room);
            assert_eq!(&room[..length], number.to_string().as_bytes());
        }
    }
}
