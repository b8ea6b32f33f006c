//! Keeps the passwords of URLs and connection strings out of messages.

use std::ops::Range;

/// Where `user:password` is in what follows a URL's `://`. People leave `@`, `/` and `?` in passwords unescaped.
pub fn credentials(rest: &str) -> Option<Range<usize>> {
    let before_query = rest.split('?').next().unwrap_or(rest);
    let authority = before_query
        .split('/')
        .next()
        .unwrap_or(rest)
        .rsplit([']', ','])
        .next()
        .unwrap_or(rest);
    let has_odd_port = authority
        .split_once(':')
        .is_some_and(|(_, port)| port.parse::<u16>().is_err());
    before_query
        .rfind('@')
        .or(rest.rfind('@').filter(|_| has_odd_port))
        .map(|end| 0..end)
}

/// The password of a URL, or of a login such as `kit:hush@tcp(db)`. A form may have escaped the colon.
fn login_password(argument: &str) -> Option<Range<usize>> {
    let rest = argument
        .split_once(":/")
        .map_or(argument, |(_, rest)| rest.trim_start_matches('/'));
    let start = argument.len() - rest.len();
    if start == 0 && argument.contains(' ') {
        return None;
    }
    let login = &rest[credentials(rest)?];
    let escaped_colon = || Some(login.to_ascii_lowercase().find("%3a")? + "%3a".len());
    let after_user = login
        .find(':')
        .map(|colon| colon + 1)
        .or_else(escaped_colon)?;
    Some(start + after_user..start + login.len())
}

/// The length of the value that `rest` starts with, and of the quote before it.
fn setting_value(rest: &str, whole: &str) -> (usize, usize) {
    let Some(closer) = [('\'', '\''), ('"', '"'), ('{', '}')]
        .iter()
        .find(|pair| rest.starts_with(pair.0))
    else {
        let is_in_query = whole[..whole.len() - rest.len()].contains('?');
        let end = if is_in_query {
            '&'
        } else if whole.contains(';') {
            ';'
        } else {
            ' '
        };
        return (rest.find(end).unwrap_or(rest.len()), 0);
    };
    // A quote inside may be escaped in any of several ways, so the last one ends the value.
    (rest[1..].rfind(closer.1).unwrap_or(rest.len() - 1), 1)
}

/// The values of `password=`, `Pwd = ` and the like.
fn setting_passwords(text: &str) -> Vec<Range<usize>> {
    let mut found = Vec::new();
    for (equals, _) in text.match_indices('=') {
        let key = text[..equals].trim_end().to_ascii_lowercase();
        if ["password", "passwd", "pwd", "pass"]
            .iter()
            .any(|ending| key.ends_with(ending))
        {
            let rest = text[equals + 1..].trim_start();
            let (length, quote) = setting_value(rest, text);
            let start = text.len() - rest.len() + quote;
            found.push(start..start + length);
        }
    }
    found
}

fn passwords(argument: &str) -> Vec<Range<usize>> {
    let mut found = setting_passwords(argument);
    found.extend(login_password(argument));
    found.retain(|password| !password.is_empty());
    found
}

fn starred(text: &str, mut secrets: Vec<Range<usize>>) -> String {
    secrets.sort_by_key(|secret| secret.start);
    let mut shown = String::new();
    let mut copied = 0;
    for secret in secrets {
        if secret.start >= copied {
            shown += &text[copied..secret.start];
            shown += "***";
        }
        copied = copied.max(secret.end);
    }
    shown + &text[copied..]
}

/// The text, with the passwords of an argument that it quotes replaced.
pub fn hide(text: &str, argument: &str) -> String {
    let mut text = text.replace(argument, &without_passwords(argument));
    for password in passwords(argument) {
        // With the character before it, so that a password such as `a` does not star out half of a message.
        let lead = argument[..password.start]
            .chars()
            .next_back()
            .unwrap_or(':');
        if !lead.is_whitespace() {
            text = text.replace(
                &format!("{lead}{}", &argument[password]),
                &format!("{lead}***"),
            );
        }
    }
    text
}

pub fn without_passwords(argument: &str) -> String {
    starred(argument, passwords(argument))
}

/// The password of a `.pgpass` line: `host:port:database:user:password`.
fn filed_password(line: &str) -> Option<Range<usize>> {
    let [host, port, database, user, password] = line.splitn(5, ':').collect::<Vec<_>>()[..] else {
        return None;
    };
    let is_port = port == "*" || port.parse::<u16>().is_ok();
    let are_names = [host, database, user]
        .iter()
        .all(|name| !name.contains([' ', '(', '\'']));
    (is_port && are_names).then(|| line.len() - password.len()..line.len())
}

/// What follows SQL's `PASSWORD '` or `IDENTIFIED BY '`, up to the line's last quote.
fn sql_password(line: &str) -> Option<Range<usize>> {
    let lower = line.to_ascii_lowercase();

    let mut quotes = lower.match_indices('\'').map(|(quote, _)| quote);
    let opening = quotes.find(|&quote| {
        let before = lower[..quote].trim_end_matches(['e', ' ', '\t']);
        [" password", "identified by"]
            .iter()
            .any(|phrase| before.ends_with(phrase))
    })?;
    Some(opening + 1..quotes.next_back().unwrap_or(line.len()))
}

/// For a line of a file, which may have any number of URLs and settings among other text.
pub fn line_without_passwords(line: &str) -> String {
    let mut secrets = setting_passwords(line);
    secrets.extend(filed_password(line).into_iter().chain(sql_password(line)));
    let mut start = 0;
    for word in line.split(' ') {
        if word.contains("://") {
            secrets.extend(
                login_password(word).map(|password| start + password.start..start + password.end),
            );
        }
        start += word.len() + 1;
    }
    starred(line, secrets)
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
            (
                "mysql://db:3306/app?user=a@b&password=hush&ssl=1",
                "mysql://db:3306/app?user=a@b&password=***&ssl=1",
            ),
            (
                "host=db password='hu sh' user=kit",
                "host=db password='***' user=kit",
            ),
            (
                "Server=db;Uid=kit;Pwd=hu sh;Port=1",
                "Server=db;Uid=kit;Pwd=***;Port=1",
            ),
            ("Driver=x;PWD={hu;sh};Uid=kit", "Driver=x;PWD={***};Uid=kit"),
            (
                "host=db password = hush user=kit",
                "host=db password = *** user=kit",
            ),
            (
                "postgres://kit%3Ahush@db/app",
                "postgres://kit%3A***@db/app",
            ),
            ("kit:hush@tcp(db)/app", "kit:***@tcp(db)/app"),
            ("schema.sql", "schema.sql"),
        ] {
            assert_eq!(without_passwords(argument), shown);
            assert_eq!(
                hide(&format!("`{argument}` is odd"), argument),
                format!("`{shown}` is odd")
            );
        }
    }

    #[test]
    fn a_line_keeps_all_but_its_passwords() {
        assert_eq!(
            line_without_passwords("url: mysql://kit:hush@db/app # a@b"),
            "url: mysql://kit:***@db/app # a@b"
        );
        assert_eq!(line_without_passwords("DB_PASS=hush"), "DB_PASS=***");
        assert_eq!(
            line_without_passwords("db:5432:app:kit:hu:sh"),
            "db:5432:app:kit:***"
        );
        assert_eq!(
            line_without_passwords("create role kit password 'hush;"),
            "create role kit password '***"
        );
        assert_eq!(
            line_without_passwords("CREATE USER k IDENTIFIED BY 'hush';"),
            "CREATE USER k IDENTIFIED BY '***';"
        );
        let check = "CHECK (url LIKE 'http://%' AND email::text LIKE '%@%')";
        assert_eq!(line_without_passwords(check), check);
    }
}
