//! Small helpers for text that people write or read.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt::{Display, Write};
use std::str::Utf8Chunk;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// Escapes whatever could move the cursor, restyle the terminal or reorder the line.
pub fn printable(text: &str) -> Cow<'_, str> {
    let is_unsafe =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(is_unsafe) {
        return text.into();
    }
    text.chars()
        .map(|c| {
            if is_unsafe(c) {
                c.escape_default().to_string()
            } else {
                c.to_string()
            }
        })
        .collect()
}

/// A line of a report.
pub fn line(text: impl AsRef<str>) -> String {
    format!("{}\n", printable(text.as_ref()))
}

/// A line of a report for each item.
pub fn lines_after<T: Display>(lead: &str, items: impl IntoIterator<Item = T>) -> String {
    items
        .into_iter()
        .map(|item| line(format!("{lead}{item}")))
        .collect()
}

/// How many columns of a terminal it takes.
pub fn columns_taken(text: &str) -> usize {
    unicode_width::UnicodeWidthStr::width(text)
}

/// Lines of a report that list the items after `lead`, each but the last with `mark` after it. Later lines are indented.
pub fn wrapped<T: Display>(lead: &str, items: &[T], mark: &str, width: usize) -> String {
    let margin = lead.len() - lead.trim_start().len();
    let indent = " ".repeat(if lead.trim().chars().count() <= 1 {
        columns_taken(lead)
    } else {
        margin + 1
    });
    let mut text = String::new();
    let mut current = printable(lead).into_owned();
    let mut is_bare = true;
    for (position, item) in items.iter().enumerate() {
        let item = printable(&format!(
            "{item}{}",
            if position + 1 < items.len() { mark } else { "" }
        ))
        .into_owned();
        let is_whole = indent.len() + 1 + columns_taken(&item) <= width;
        for piece in if is_whole {
            vec![item.as_str()]
        } else {
            item.split(' ').collect()
        } {
            if !(is_bare && lead.trim().is_empty())
                && columns_taken(&current) + 1 + columns_taken(piece) > width
            {
                text += &format!("{}\n", std::mem::replace(&mut current, indent.clone()));
            }
            current += if current.is_empty() { "" } else { " " };
            current += piece;
            is_bare = false;
        }
    }
    text + &current + "\n"
}

/// A sentence as lines of a report, broken between its clauses if it has some. Its own indent is kept, and later lines get two spaces more.
pub fn paragraph(sentence: &str, width: usize) -> String {
    let start = sentence.len() - sentence.trim_start_matches(' ').len();
    let first = sentence[start..]
        .find(' ')
        .map_or(sentence.len(), |end| start + end);
    let rest = sentence[first..].strip_prefix(' ').unwrap_or_default();
    let (separator, mark) = if rest.contains("; ") {
        ("; ", ";")
    } else {
        (" ", "")
    };
    wrapped(
        &sentence[..first],
        &rest.split(separator).collect::<Vec<_>>(),
        mark,
        width,
    )
}

pub fn abridged(text: &str, most: usize) -> Cow<'_, str> {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]).into(),
        None => text.into(),
    }
}

/// `; did you mean ...?` for the known name nearest to a misspelt one, or nothing.
pub fn suggestion<'a>(written: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let written = abridged(written, 100).to_lowercase();
    let distance =
        |name: &str| strsim::damerau_levenshtein(&written, &abridged(name, 100).to_lowercase());
    let nearest = known.into_iter().map(|name| (distance(name), name)).min();
    match nearest {
        Some((distance, name)) if distance <= written.chars().count().div_ceil(3) => {
            format!("; did you mean `{name}`?")
        }
        _ => String::new(),
    }
}

pub fn joined<T: Display>(items: impl IntoIterator<Item = T>, separator: &str) -> String {
    let mut text = String::new();
    for (i, item) in items.into_iter().enumerate() {
        let _ = write!(text, "{}{item}", if i > 0 { separator } else { "" });
    }
    text
}

/// A list for a message: the first few items, and how many are left out.
pub fn some_of<T: Display>(items: &[T], most: usize) -> String {
    let shown = joined(items.iter().take(most), ", ");
    if items.len() > most {
        format!("{shown} and {} more", items.len() - most)
    } else {
        shown
    }
}

/// A number with thousands separators, or in scientific notation once it is too long to read.
pub fn readable(number: impl Display) -> String {
    let digits = number.to_string();
    if digits.len() > 21 {
        return format!("{}.{}e{}", &digits[..1], &digits[1..4], digits.len() - 1);
    }
    let mut text = String::new();
    for (i, digit) in digits.chars().enumerate() {
        if i > 0 && (digits.len() - i).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// `1 row`, `1,200 rows`.
pub fn counted(number: impl Display, noun: &str) -> String {
    let number = readable(number);
    format!("{number} {noun}{}", if number == "1" { "" } else { "s" })
}

/// A name that stays in its folder, whatever characters it has.
pub fn file_stem(name: &str) -> String {
    let mut stem = String::new();
    for character in name.chars() {
        if character.is_ascii_control()
            || "/\\%:".contains(character)
            || character == '.' && stem.is_empty()
        {
            stem += &format!("%{:02X}", u32::from(character));
        } else {
            stem.push(character);
        }
    }
    stem
}

pub fn hex(bytes: &[u8]) -> String {
    joined(bytes.iter().map(|byte| format!("{byte:02x}")), "")
}

pub fn unhex(digits: &str) -> Option<Vec<u8>> {
    let nibble = |digit: u8| char::from(digit).to_digit(16);
    digits
        .as_bytes()
        .chunks(2)
        .map(|pair| Some((nibble(pair[0])? * 16 + nibble(*pair.get(1)?)?) as u8))
        .collect()
}

/// Compares runs of digits as numbers, so that `x2` comes before `x10`.
pub fn natural_order(left: &str, right: &str) -> Ordering {
    fn runs(text: &str) -> impl Iterator<Item = (bool, usize, &[u8])> {
        text.as_bytes()
            .chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit())
            .map(|run| {
                let digits = &run[run.iter().take_while(|&&byte| byte == b'0').count()..];
                (!run[0].is_ascii_digit(), digits.len(), digits)
            })
    }
    runs(left).cmp(runs(right)).then_with(|| left.cmp(right))
}

/// The encoding that a file's first bytes show: by their mark, or by the zero bytes of UTF-16.
pub fn marked_encoding(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        [a, 0, b, 0, ..] if *a != 0 && *b != 0 && *a < 0xfe => Some(UTF_16LE),
        [0, a, 0, b, ..] if *a != 0 && *b != 0 => Some(UTF_16BE),
        _ => Encoding::for_bom(start).map(|(encoding, _)| encoding),
    }
}

/// Text from bytes of no declared encoding: UTF-8 as far as it is valid, and Windows-1252 for the bytes between.
#[inline]
pub fn utf8_or_1252(bytes: &[u8]) -> Cow<'_, str> {
    let mend = |chunk: Utf8Chunk| {
        chunk.valid().to_owned() + &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0
    };
    std::str::from_utf8(bytes)
        .map_or_else(|_| bytes.utf8_chunks().map(mend).collect(), Cow::Borrowed)
}

/// A whole file as text with `\n` line ends.
pub fn decode(bytes: Vec<u8>) -> String {
    let text = match marked_encoding(&bytes).filter(|&encoding| encoding != UTF_8) {
        Some(utf16) => utf16.decode(&bytes).0.into_owned(),
        None => String::from_utf8(bytes)
            .unwrap_or_else(|invalid| utf8_or_1252(invalid.as_bytes()).into_owned()),
    };
    if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_in_names_sort_by_value() {
        let mut names = ["x10", "y", "x2", "x1", "x"];
        names.sort_by(|a, b| natural_order(a, b));
        assert_eq!(names, ["x", "x1", "x2", "x10", "y"]);
    }

    #[test]
    fn control_characters_are_escaped() {
        assert_eq!(printable("é\x1b[31m\n"), "é\\u{1b}[31m\\n");
    }

    #[test]
    fn long_numbers_stay_readable() {
        assert_eq!(readable(1_234_567), "1,234,567");
        assert_eq!(readable(u128::MAX), "3.402e38");
    }
}
