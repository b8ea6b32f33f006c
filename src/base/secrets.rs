//! Keeps the passwords of URLs and connection strings out of messages.

use std::ops::Range;

/// Where `user:password` is in what follows a URL's `://`. People leave `@`, `/` and `?` in passwords unescaped.
pub fn credentials(rest: &str) -> Option<Range<usize>> {
    let before_query = rest.split('?').next().unwrap_or(rest);
    let authority = before_query.split('/').next().unwrap_or(rest).rsplit([']', ',']).next().unwrap_or(rest);
    let has_odd_port = authority.split_once(':').is_some_and(|(_, port)| port.parse::<u16>().is_err());
    before_query.rfind('@').or(rest.rfind('@').filter(|_| has_odd_port)).map(|end| 0..end)
}

/// The passwords in one argument, as they are written there.
pub fn passwords(argument: &str) -> Vec<&str> {
    let mut found = Vec::new();
    let rest = argument.split_once(":/").map_or(argument, |(_, rest)| rest.trim_start_matches('/'));
    if rest.len() < argument.len() || !argument.contains(' ') {
        found.extend(credentials(rest).and_then(|range| rest[range].split_once(':')).map(|(_, password)| password));
    }
    for (start, key) in argument.to_ascii_lowercase().match_indices("password=") {
        let ends: &[char] = if argument.contains("://") { &['&'] } else { &[' ', ';'] };
        let value = &argument[start + key.len()..];
        found.extend(
            value.strip_prefix('\'').map_or_else(|| value.split(ends).next(), |quoted| quoted.split('\'').next()),
        );
    }
    found.retain(|password| !password.is_empty());
    found
}

/// The text, with the passwords of an argument that it quotes replaced.
pub fn hide(text: &str, argument: &str) -> String {
    let mut text = text.to_owned();
    for password in passwords(argument) {
        for (before, after) in [(":", "@"), ("word=", ""), ("word='", "")] {
            text = text.replace(&format!("{before}{password}{after}"), &format!("{before}***{after}"));
        }
    }
    text
}

pub fn without_passwords(argument: &str) -> String {
    hide(argument, argument)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn passwords_are_hidden_however_they_are_written() {
        for (argument, shown) in [
            ("postgres://kit:hush@db/app", "postgres://kit:***@db/app"),
            ("mssql://kit:h@u/sh@db/app", "mssql://kit:***@db/app"),
            ("postgres://kit:hu?sh@db/app", "postgres://kit:***@db/app"),
            ("postgres:/kit:hu sh@db", "postgres:/kit:***@db"),
            ("mysql://db:3306/app?user=a@b&password=hush&ssl=1", "mysql://db:3306/app?user=a@b&password=***&ssl=1"),
            ("host=db password='hu sh' user=kit", "host=db password='***' user=kit"),
            ("schema.sql", "schema.sql"),
        ] {
            assert_eq!(without_passwords(argument), shown);
        }
    }
}
