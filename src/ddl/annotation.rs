//! What SQL cannot declare: `-- fd:` comments, and the `--fd` and `--where` flags.

use super::catalog::{Catalog, TableId};
use super::draft::{Body, Draft, PairDraft, Part, Role, TableDraft};
use super::fragment::Fragment;
use crate::base::error::{Origin, Result};
use crate::base::text::{joined, some_of};
use crate::model::schema::{Dialect, PairKind};

const FORM: &str = "write it as `fd: table: a, b -> c where condition`";

pub struct Dependency {
    table: Option<Vec<String>>,
    left: Vec<String>,
    right: Vec<String>,
    condition: Option<Fragment>,
    origin: Origin,
}

fn without_markers(line: &str) -> &str {
    line.trim_start_matches(|c: char| c.is_whitespace() || "-#/*".contains(c))
}

/// What follows `fd`, if the line starts like an FD.
fn after_fd(line: &str) -> Option<&str> {
    let rest = line.get(2..).filter(|_| line[..2].eq_ignore_ascii_case("fd"))?;
    let has_arrow = ["->", "→", "=>"].iter().any(|arrow| rest.contains(arrow));
    (rest.trim_start().starts_with([':', '：'])
        || has_arrow && !rest.starts_with(|c: char| c.is_alphanumeric() || c == '_'))
    .then_some(rest)
}

/// The FDs that a comment declares, each with its offset. In a block comment, one may go on over several lines.
pub fn dependencies_in(comment: &str) -> Vec<(usize, String)> {
    let body = if comment.starts_with("/*") { comment.trim_end_matches('/').trim_end_matches('*') } else { comment };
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
            && (is_open && after_fd(text).is_none() || !found.is_empty() && text.to_lowercase().contains("where"));
        offset += line.len();
    }
    found
}

/// The marks by which goose, sql-migrate, dbmate and Play start the part of a file that undoes the rest.
pub fn starts_down_section(comment: &str) -> bool {
    let text = without_markers(comment).trim_end();
    let starts_with = |mark: &str| text.get(..mark.len()).is_some_and(|start| start.eq_ignore_ascii_case(mark));
    ["+goose down", "+migrate down", "migrate:down", "!downs"].into_iter().any(starts_with)
}

/// The text not yet read.
#[derive(Clone, Copy)]
struct Scanner<'a>(&'a str);

impl Scanner<'_> {
    fn eat(&mut self, marks: &[&str]) -> bool {
        self.0 = self.0.trim_start();
        marks.iter().find_map(|mark| self.0.strip_prefix(mark)).map(|rest| self.0 = rest).is_some()
    }

    fn keyword(&mut self, keyword: &str) -> bool {
        let mut ahead = *self;
        let is_bare = !{ *self }.eat(&["\"", "`", "["]);
        let seen = is_bare && ahead.name().is_some_and(|word| word.eq_ignore_ascii_case(keyword));
        if seen {
            *self = ahead;
        }
        seen
    }

    fn name(&mut self) -> Option<String> {
        self.0 = self.0.trim_start();
        let closer = match self.0.chars().next()? {
            '[' => "]",
            '"' => "\"",
            '`' => "`",
            _ => {
                let is_part = |c: char| {
                    c.is_alphanumeric()
                        || "_$".contains(c)
                        || !c.is_ascii() && !c.is_whitespace() && !"→：∅".contains(c)
                };
                let (name, rest) = self.0.split_at(self.0.find(|c| !is_part(c)).unwrap_or(self.0.len()));
                self.0 = rest;
                return (!name.is_empty()).then(|| name.to_owned());
            }
        };
        let mut name = String::new();
        let mut rest = &self.0[1..];
        loop {
            let (piece, after) = rest.split_once(closer)?;
            name += piece;
            match after.strip_prefix(closer) {
                Some(more) => {
                    name += closer;
                    rest = more;
                }
                None => break self.0 = after,
            }
        }
        Some(name)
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
        let path = ahead.path().filter(|_| ahead.eat(&[":", "："]) && !ahead.0.starts_with(':'))?;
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
            return Err(origin.error(format!("this comment starts like an FD, but lacks the colon; {FORM}")));
        }
        Self::parse(scanner.0, origin.clone(), dialect)
    }

    pub fn parse(text: &str, origin: Origin, dialect: Dialect) -> Result<Self> {
        let unreadable = |what: &str| origin.error(format!("cannot read this FD: expected {what}; {FORM}"));
        let mut scanner = Scanner(text.trim_end().trim_end_matches(';'));
        let mut table = scanner.table();
        let left = scanner.columns(&mut table).ok_or_else(|| unreadable("columns of one table before the arrow"))?;
        if !scanner.eat(&["->", "→"]) {
            return Err(unreadable("`,` or `->`"));
        }
        let right = scanner
            .columns(&mut table)
            .filter(|right| !right.is_empty())
            .ok_or_else(|| unreadable("columns of the same table after the arrow"))?;
        let condition =
            scanner.keyword("where").then(|| Fragment::from_text(scanner.0, &origin, dialect)).transpose()?;
        if condition.is_none() && !scanner.eat(&["--"]) && !scanner.0.is_empty() {
            return Err(unreadable("`,`, `where` or the end"));
        }
        Ok(Dependency { table, left, right, condition, origin })
    }

    pub fn names_table(&self) -> bool {
        self.table.is_some()
    }
}

/// A column's own spelling, for one that a user typed in any case.
fn spelling<'a>(table: &'a TableDraft, written: &str) -> Option<&'a str> {
    let names = || table.columns.iter().map(|column| column.name.as_str());
    names().find(|&name| name == written).or_else(|| names().find(|name| name.to_lowercase() == written.to_lowercase()))
}

impl Catalog {
    /// The table of this name, or else the only one that has these columns.
    fn annotated_table(&self, path: Option<&[String]>, columns: &[String], origin: &Origin) -> Result<TableId> {
        let candidates: Vec<TableId> = match path {
            Some(path) => self.find(path).map_or_else(
                || {
                    let is_in_namespace =
                        |id: &&TableId| path.len() == 1 || self[**id].name.namespace.eq_ignore_ascii_case(&path[0]);
                    self.namesakes(&path[path.len() - 1]).iter().filter(is_in_namespace).copied().collect()
                },
                |id| vec![id],
            ),
            None => {
                let tables: Vec<_> =
                    self.ids().filter(|&id| self[id].role == Role::Base && self[id].partition_of.is_none()).collect();
                let has_all = |id: &TableId| {
                    tables.len() == 1 || columns.iter().all(|column| spelling(&self[*id], column).is_some())
                };
                tables.iter().copied().filter(has_all).collect()
            }
        };
        match (&candidates[..], path) {
            ([only], _) if self[*only].role == Role::Base => Ok(*only),
            ([_], _) => Err(origin.error("this is not a base table")),
            ([], Some(path)) => Err(origin.error(self.no_such_table(path))),
            ([], None) => Err(origin.error(format!("no table has the columns {}", joined(columns, ", ")))),
            (several, _) => {
                let names: Vec<_> = several.iter().map(|&id| self.display_name(id)).collect();
                Err(origin.error(format!(
                    "this fits the tables {}; name one, as in `{}: ...`",
                    some_of(&names, 4),
                    names[0]
                )))
            }
        }
    }

    pub fn add_dependency(&mut self, dependency: &Dependency, inside: Option<TableId>) -> Result<()> {
        let Dependency { table, left, right, condition, origin } = dependency;
        let id = match inside.filter(|_| table.is_none()) {
            Some(id) => id,
            None => self.annotated_table(table.as_deref(), &[&left[..], right].concat(), origin)?,
        };
        let table = &self[id];
        let dialect = self.dialect;
        let part = |name: &String| {
            spelling(table, name)
                .map(|name| Part::column(name, dialect))
                .ok_or_else(|| origin.error(table.no_such_column(name)))
        };
        let agree = left.iter().map(part).collect::<Result<_>>()?;
        let compared = right.iter().map(part).collect::<Result<_>>()?;
        let mut condition = condition.clone();
        for condition in condition.iter_mut() {
            condition.bind(|name| spelling(table, name));
        }
        let pair = PairDraft { kind: PairKind::Dependency, agree, compared, null_is_value: true, condition };
        self[id].drafts.push(Draft::unnamed(Body::Pair(pair), origin.clone()));
        Ok(())
    }

    pub fn add_selection(&mut self, text: &str, origin: Origin) -> Result<()> {
        let mut scanner = Scanner(text);
        let path = scanner.table();
        let mut test = Fragment::from_text(scanner.0, &origin, self.dialect)?;
        let is_column = |name: &String| self.ids().any(|id| spelling(&self[id], name).is_some());
        let id = self.annotated_table(path.as_deref(), &test.names().filter(is_column).collect::<Vec<_>>(), &origin)?;
        test.bind(|name| spelling(&self[id], name));
        self[id].drafts.push(Draft::unnamed(Body::Selection(test), origin));
        Ok(())
    }
}
