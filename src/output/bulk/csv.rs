//! One row of CSV, as `validate` and the dialect's bulk loader both read it.

use std::fmt::Write;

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

/// The dates from 1970 to 2029, one after the other. Working one out takes as long as the rest of a row.
static DAYS: std::sync::LazyLock<String> =
    std::sync::LazyLock::new(|| (0..21_915).map(|days| Value::Date(Moment(days * DAY)).to_string()).collect());

/// MySQL's NULL is a bare word, so there all text is quoted.
#[inline(always)]
pub fn write_text(text: &str, dialect: Dialect, out: &mut String) {
    let is_special = |found: bool, byte: u8| found | SPECIAL[usize::from(byte)];
    if dialect != Dialect::Mysql && !text.is_empty() && !text.bytes().fold(false, is_special) {
        *out += text;
    } else {
        write_quoted(text, out);
    }
}

fn write_quoted(text: &str, out: &mut String) {
    out.push('"');
    if text.contains('"') {
        *out += &text.replace('"', "\"\"")
    } else {
        *out += text
    }
    out.push('"');
}

pub struct Field<'a> {
    pub column: ColumnId,
    pub kind: &'a Kind,
    /// Whether its texts are known to need no quotes.
    pub is_bare: bool,
}

#[inline]
pub fn write_row(fields: &[Field], values: &Cells<Value>, dialect: Dialect, out: &mut String) {
    for (position, &Field { column, kind, is_bare }) in fields.iter().enumerate() {
        if position > 0 {
            out.push(',');
        }
        match &values[column] {
            Value::Null => *out += if dialect == Dialect::Mysql { "NULL" } else { "" },
            Value::Text(text) if is_bare && !text.is_empty() => *out += text,
            Value::Text(text) => write_text(text, dialect, out),
            Value::Int(whole) => match i64::try_from(*whole) {
                Ok(small) => *out += itoa::Buffer::new().format(small),
                Err(_) => _ = write!(out, "{whole}"),
            },
            Value::Decimal(number) => _ = number.write(out),
            Value::Date(day) => {
                match usize::try_from(day.0 / DAY).ok().and_then(|days| DAYS.get(10 * days..10 * days + 10)) {
                    Some(text) => *out += text,
                    None => _ = day.write(None, out),
                }
            }
            Value::Timestamp(time) => {
                _ = time.write(
                    Some(if matches!(kind, Kind::Timestamp { zoned: true, .. }) && dialect == Dialect::Postgres {
                        "+00"
                    } else {
                        ""
                    }),
                    out,
                )
            }
            Value::Blob(bytes) if dialect != Dialect::Postgres => write_text(&utf8_or_1252(bytes), dialect, out),
            other => write_text(&other.text_as(kind), dialect, out),
        }
    }
    out.push('\n');
}
