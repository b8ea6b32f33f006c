//! Reads what SQL cannot declare: FDs, in comments or given apart, and conditions on a table.

use super::fragment::Fragment;
use crate::base::error::{Origin, Result};
use crate::base::quotes::quoted_name;
use crate::model::schema::Dialect;

const FORM: &str = "write it as `fd: table: a, b -> c where condition`";

#[derive(Clone)]
pub struct Dependency {
    pub table: Option<Vec<String>>,
    pub left: Vec<String>,
    pub right: Vec<String>,
    pub condition: Option<Fragment>,
    pub origin: Origin,
}

fn without_markers(line: &str) -> &str {
    line.trim_start_matches(|c: char| c.is_whitespace() || "-#/*".contains(c))
}

/// What follows `fd`, if the line starts like an FD.
fn after_fd(line: &str) -> Option<&str> {
    let rest = line
        .get(2..)
        .filter(|_| line[..2].eq_ignore_ascii_case("fd"))?;
    let has_arrow = ["->", "→", "=>"].iter().any(|arrow| rest.contains(arrow));
    (rest.trim_start().starts_with([':', '：'])
        || has_arrow && !rest.starts_with(|c: char| c.is_alphanumeric() || c == '_'))
    .then_some(rest)
}

/// The FDs that a comment declares, each with its offset. In a block comment, one may go on over several lines.
pub fn dependencies_in(comment: &str) -> Vec<(usize, String)> {
    let body = if comment.starts_with("/*") {
        comment.trim_end_matches('/').trim_end_matches('*')
    } else {
        comment
    };
    let mut found = Vec::<(usize, String)>::new();
    let mut offset = 0;
    let mut is_open = false;
    for line in body.split_inclusive('\n') {
        let text = without_markers(line).trim_end();
        let continues = |so_far: &str| {
            so_far.ends_with([':', ',', '>', '→'])
                || is_open
                || line.trim_start().starts_with("->")
                || Scanner(text).keyword("where")
        };
        match found.last_mut() {
            _ if after_fd(text).is_some() => found.push((offset, text.to_owned())),
            Some((_, so_far)) if !text.is_empty() && continues(so_far) => {
                *so_far += &format!(" {}", line.trim().trim_start_matches('*').trim())
            }
            _ => {}
        }
        // A condition runs to the next blank line or FD.
        is_open = !text.is_empty()
            && (is_open && after_fd(text).is_none()
                || !found.is_empty() && text.to_lowercase().contains("where"));
        offset += line.len();
    }
    found
}

/// What follows the colon in a comment such as `-- lint: allow no-rows`.
pub fn after_mark<'a>(comment: &'a str, mark: &str) -> Option<&'a str> {
    let (own, rest) = without_markers(comment)
        .trim_end_matches(['*', '/'])
        .split_once(':')?;
    own.trim_end()
        .eq_ignore_ascii_case(mark)
        .then(|| rest.trim())
}

/// The generator that a comment such as `-- seed: email` names.
pub fn generator_in(comment: &str) -> Option<&str> {
    after_mark(comment, "seed").filter(|name| !name.is_empty() && !name.contains(' '))
}

/// The marks by which goose, sql-migrate, dbmate and Play start the part of a file that undoes the rest.
pub fn starts_down_section(comment: &str) -> bool {
    let text = without_markers(comment).trim_end();
    let starts_with = |mark: &str| {
        text.get(..mark.len())
            .is_some_and(|start| start.eq_ignore_ascii_case(mark))
    };
    [
        "+goose down",
        "+migrate down",
        "migrate:down",
        "!downs",
        "create above / drop below",
        "@undo",
    ]
    .into_iter()
    .any(starts_with)
}

/// The text not yet read.
#[derive(Clone, Copy)]
struct Scanner<'a>(&'a str);

impl Scanner<'_> {
    fn eat(&mut self, marks: &[&str]) -> bool {
        self.0 = self.0.trim_start();
        marks
            .iter()
            .find_map(|mark| self.0.strip_prefix(mark))
            .map(|rest| self.0 = rest)
            .is_some()
    }

    fn keyword(&mut self, keyword: &str) -> bool {
        let mut ahead = *self;
        let is_bare = !{ *self }.eat(&["\"", "`", "["]);
        let seen = is_bare
            && ahead
                .name()
                .is_some_and(|word| word.eq_ignore_ascii_case(keyword));
        if seen {
            *self = ahead;
        }
        seen
    }

    fn name(&mut self) -> Option<String> {
        self.0 = self.0.trim_start();
        if let Some((name, rest)) = quoted_name(self.0) {
            self.0 = rest;
            return Some(name);
        }
        let is_part = |c: char| {
            c.is_alphanumeric()
                || "_$".contains(c)
                || !c.is_ascii() && !c.is_whitespace() && !"→：∅".contains(c)
        };
        let (name, rest) = self
            .0
            .split_at(self.0.find(|c| !is_part(c)).unwrap_or(self.0.len()));
        self.0 = rest;
        (!name.is_empty()).then(|| name.to_owned())
    }

    fn path(&mut self) -> Option<Vec<String>> {
        let mut path = vec![self.name()?];
        while self.eat(&["."]) {
            path.push(self.name()?);
        }
        Some(path)
    }

    /// `table:`, if the text starts that way.
    fn table(&mut self) -> Option<Vec<String>> {
        let mut ahead = *self;
        let path = ahead
            .path()
            .filter(|_| ahead.eat(&[":", "："]) && !ahead.0.starts_with(':'))?;
        *self = ahead;
        Some(path)
    }

    /// Names between commas, in brackets or not. A qualifier names the table.
    fn columns(&mut self, table: &mut Option<Vec<String>>) -> Option<Vec<String>> {
        let is_bracketed = self.eat(&["(", "{"]);
        let mut columns = Vec::new();
        if !self.eat(&["∅"]) && !{ *self }.eat(&["->", "→", ")", "}"]) {
            loop {
                let mut path = self.path()?;
                columns.extend(path.pop());
                if !path.is_empty() && table.get_or_insert(path.clone()).last() != path.last() {
                    return None;
                }
                if !self.eat(&[","]) {
                    break;
                }
            }
        }
        (!is_bracketed || self.eat(&[")", "}"])).then_some(columns)
    }
}

impl Dependency {
    pub fn from_comment(origin: Origin, dialect: Dialect) -> Result<Self> {
        let mut scanner = Scanner(after_fd(&origin.text).unwrap_or(""));
        if !scanner.eat(&[":", "："]) {
            return Err(origin.error(format!(
                "this comment starts like an FD, but lacks the colon; {FORM}"
            )));
        }
        Self::parse(scanner.0, origin.clone(), dialect)
    }

    pub fn parse(text: &str, origin: Origin, dialect: Dialect) -> Result<Self> {
        let unreadable =
            |what: &str| origin.error(format!("cannot read this FD: expected {what}; {FORM}"));
        let mut scanner = Scanner(text.trim_end().trim_end_matches(';'));
        let mut table = scanner.table();
        let left = scanner
            .columns(&mut table)
            .ok_or_else(|| unreadable("columns of one table before the arrow"))?;
        if !scanner.eat(&["->", "→"]) {
            return Err(unreadable("`,` or `->`"));
        }
        let right = scanner
            .columns(&mut table)
            .filter(|right| !right.is_empty())
            .ok_or_else(|| unreadable("columns of the same table after the arrow"))?;
        let condition = scanner
            .keyword("where")
            .then(|| Fragment::from_text(scanner.0, &origin, dialect))
            .transpose()?;
        if condition.is_none() && !scanner.eat(&["--"]) && !scanner.0.is_empty() {
            return Err(unreadable("`,`, `where` or the end"));
        }
        Ok(Dependency {
            table,
            left,
            right,
            condition,
            origin,
        })
    }

    pub fn names_table(&self) -> bool {
        self.table.is_some()
    }
}

/// The table that a text names before a colon, if it does, and the rest.
pub fn split_table(text: &str) -> (Option<Vec<String>>, &str) {
    let mut scanner = Scanner(text);
    let table = scanner.table();
    (table, scanner.0)
}
