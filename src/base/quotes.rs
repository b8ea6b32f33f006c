//! Quoted names and strings, as SQL writes them.

use memchr::memchr2;

/// How a closing quote gets inside, besides by being doubled.
#[derive(Clone, Copy, PartialEq)]
pub enum Escapes {
    None,
    Backslash,
}

fn closer(opener: u8) -> u8 {
    if opener == b'[' { b']' } else { opener }
}

/// The length of the quoted text that `text` starts with, quotes included. `None` if it is never closed.
#[inline]
pub fn quoted_length(text: &[u8], escapes: Escapes) -> Option<usize> {
    let quote = closer(*text.first()?);
    let mut at = 1;
    loop {
        at += memchr2(
            quote,
            if escapes == Escapes::Backslash {
                b'\\'
            } else {
                quote
            },
            text.get(at..)?,
        )?;
        if text[at] == quote && text.get(at + 1) != Some(&quote) {
            return Some(at + 1);
        }
        at += 2;
    }
}

/// The name in any dialect's quotes that `text` starts with, and what follows it.
pub fn quoted_name(text: &str) -> Option<(String, &str)> {
    let opener = text
        .bytes()
        .next()
        .filter(|opener| b"\"`[".contains(opener))?;
    let (quoted, rest) = text.split_at(quoted_length(text.as_bytes(), Escapes::None)?);
    let quote = char::from(closer(opener)).to_string();
    Some((
        quoted[1..quoted.len() - 1].replace(&quote.repeat(2), &quote),
        rest,
    ))
}

/// The name without its quotes, if it has any.
pub fn unquoted(name: &str) -> String {
    match quoted_name(name.trim()) {
        Some((inside, "")) => inside,
        _ => name.trim().to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn doubled_and_escaped_quotes_close_nothing() {
        assert_eq!(quoted_length(br"'a''b' c", Escapes::None), Some(6));
        assert_eq!(quoted_length(br"'a\' b' c", Escapes::None), Some(4));
        assert_eq!(quoted_length(br"'a\' b' c", Escapes::Backslash), Some(7));
        assert_eq!(quoted_length(b"'open", Escapes::None), None);
        assert_eq!(quoted_name("`a``b`.c"), Some(("a`b".to_owned(), ".c")));
        assert_eq!(unquoted(" [a b] "), "a b");
    }
}
