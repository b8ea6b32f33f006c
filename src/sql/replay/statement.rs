//! Runs through a script and hands each statement to the code that understands it.

use std::ops::Range;

use sqlparser::tokenizer::Token;

use super::create::default_collation;
use super::drop::expect_harmless;
use crate::base::error::{Cause, Origin, Result};
use crate::base::limits::STATEMENT_BYTES;
use crate::base::text::suggestion;
use crate::base::watch::Watch;
use crate::model::schema::Dialect;
use crate::sql::Script;
use crate::sql::catalog::{Catalog, Pending, RelationId, Role};
use crate::sql::syntax::annotation::{Dependency, dependencies_in, starts_down_section};
use crate::sql::syntax::split::{Piece, Splitter};
use crate::sql::syntax::tokens::{Cursor, Statement, string_of};

const READ: &str = "create alter drop rename select do set use";

/// Statements that neither define nor constrain a table.
const HARMLESS: &str = "abort analyze attach begin call checkpoint close cluster comment commit copy deallocate declare \
    delete desc describe detach discard end execute explain fetch flush grant install kill listen load lock merge \
    notify optimize pragma prepare reassign refresh reindex release repair replace reset revoke rollback savepoint \
    security show start table truncate unlisten unlock update vacuum values with";

/// Finds line numbers for offsets that mostly ascend.
struct Lines<'a> {
    text: &'a [u8],
    start: &'a Origin,
    offset: usize,
    lines_down: usize,
}

impl Lines<'_> {
    fn origin(&mut self, offset: usize) -> Origin {
        let newlines = |range: Range<usize>| memchr::memchr_iter(b'\n', &self.text[range]).count();
        self.lines_down = match offset.checked_sub(self.offset) {
            Some(_) => self.lines_down + newlines(self.offset..offset),
            None => self.lines_down - newlines(offset..self.offset),
        };
        self.offset = offset;
        Origin { line: self.start.line.map(|line| line + self.lines_down), ..self.start.with_text(String::new()) }
    }
}

fn first_line(text: &str) -> String {
    crate::base::text::abridged(text.lines().next().unwrap_or("").trim(), 200).into_owned()
}

/// The statement with its comments turned to spaces, so that the tokenizer need not agree on what a comment is.
fn without_comments(text: &str, piece: &Piece) -> String {
    let mut bytes = text.as_bytes()[piece.statement.clone()].to_vec();
    for blank in piece.comments.iter().chain(&piece.markers).filter(|blank| piece.statement.contains(&blank.start)) {
        let inside = blank.start - piece.statement.start..blank.end - piece.statement.start;
        for byte in bytes[inside].iter_mut().filter(|byte| **byte != b'\n') {
            *byte = b' ';
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

fn is_among(word: &str, words: &str) -> bool {
    words.split(' ').any(|candidate| candidate.eq_ignore_ascii_case(word))
}

fn holds_ddl(text: &str) -> bool {
    let words = text.split_whitespace().map(|word| word.trim_start_matches(|c: char| !c.is_alphabetic()));
    words
        .clone()
        .zip(words.skip(1))
        .any(|(verb, object)| is_among(verb, "create alter") && is_among(object, "table unique"))
}

impl Catalog {
    pub fn read(&mut self, script: &Script, watch: &Watch) -> Result<()> {
        let start = Origin { file: script.name.clone(), line: Some(1), text: String::new() };
        self.run_script(&script.text, &start, 0, watch)?;
        self.resolve_pending(false)
    }

    /// Applies what still waits for its table, or says that the table is missing.
    pub fn settle(&mut self) -> Result<()> {
        self.resolve_pending(true)
    }

    fn resolve_pending(&mut self, is_last_chance: bool) -> Result<()> {
        let dialect = self.dialect;
        for pending in std::mem::take(&mut self.pending) {
            let outcome = match &pending {
                Pending::Index(path, def) => match self.find(path) {
                    Some(id) => self[id].add(def.clone(), dialect),
                    None => Err(def.origin.error(self.no_such_table(path))),
                },
                Pending::Dependency(dependency) => self.add_dependency(dependency, None),
                Pending::Selection(selection) => self.apply_selection(selection),
            };
            match outcome {
                Err(error) if is_last_chance => return Err(error),
                Err(_) => self.pending.push(pending),
                Ok(()) => {}
            }
        }
        Ok(())
    }

    /// `blocks` is the number of DO blocks around the text.
    fn run_script(&mut self, text: &str, start: &Origin, blocks: usize, watch: &Watch) -> Result<()> {
        let mut splitter = Splitter::new(text, self.dialect, blocks > 0);
        let mut lines = Lines { text: text.as_bytes(), start, offset: 0, lines_down: 0 };
        let mut meter = watch.meter();
        loop {
            let piece = match splitter.next_piece() {
                Ok(Some(piece)) => piece,
                Ok(None) => return Ok(()),
                Err(fault) => {
                    let line_start =
                        text.as_bytes()[..fault.at].iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1);
                    return Err(lines.origin(fault.at).with_text(first_line(&text[line_start..])).error(fault.cause));
                }
            };
            meter.spend(piece.statement.len() as u64)?;
            let mut inner = Vec::new();
            for comment in &piece.comments {
                let written = &text[comment.clone()];
                if starts_down_section(written) {
                    return Ok(());
                }
                for (offset, declaration) in dependencies_in(written) {
                    let origin = lines.origin(comment.start + offset).with_text(declaration);
                    let dependency = Dependency::from_comment(origin, self.dialect)?;
                    if piece.statement.contains(&comment.start) {
                        inner.push(dependency)
                    } else {
                        self.declare(dependency, None)?
                    }
                }
            }
            let table = self.run_piece(text, &piece, &mut lines, blocks, watch)?;
            for dependency in inner {
                self.declare(dependency, table)?;
            }
        }
    }

    fn declare(&mut self, dependency: Dependency, inside: Option<RelationId>) -> Result<()> {
        // Without a table name, only the whole file can tell whether the columns fit one table.
        if inside.is_some() && !dependency.names_table() {
            self.add_dependency(&dependency, inside)?;
        } else if !dependency.names_table() || self.add_dependency(&dependency, inside).is_err() {
            self.pending.push(Pending::Dependency(dependency));
        }
        Ok(())
    }

    /// Returns the table that the statement creates, if it creates one.
    fn run_piece(
        &mut self,
        text: &str,
        piece: &Piece,
        lines: &mut Lines,
        blocks: usize,
        watch: &Watch,
    ) -> Result<Option<RelationId>> {
        let written = &text[piece.statement.clone()];
        let verb = &written[..written.find(|c: char| !c.is_ascii_alphabetic()).unwrap_or(written.len())];
        // Most of a dump.
        if verb.eq_ignore_ascii_case("insert") {
            return Ok(None);
        }
        let mut origin = || lines.origin(piece.statement.start).with_text(first_line(written));
        let first_word = written.split_whitespace().next().unwrap_or("");
        if is_among(first_word, r"\i \ir \include \include_relative \. .read source") {
            self.leave_out(origin(), "included files are not read; name the file as a further schema");
        } else if blocks == 0
            && (written.is_empty() || written.starts_with(['\\', '.', '(']) || is_among(verb, HARMLESS))
        {
            if is_among(verb, "prepare") && holds_ddl(written) {
                self.leave_out(origin(), "SQL that is built at run time is not read");
            }
        } else if blocks == 0 && !is_among(verb, READ) {
            let hint = suggestion(verb, READ.split(' '));
            return Err(
                origin().error(format!("this is no {} statement that fdenum knows{hint}", self.dialect.title()))
            );
        } else if written.len() > STATEMENT_BYTES {
            return Err(origin().error(format!("a definition may be at most {} MiB long", STATEMENT_BYTES >> 20)));
        } else {
            match Statement::new(without_comments(text, piece), &origin(), self.dialect) {
                Ok(statement) if blocks > 0 => return Ok(self.run_in_block(statement.cursor())),
                Ok(statement) => return self.run_statement(statement.cursor(), watch),
                Err(_) if is_among(verb, "set use") => {}
                Err(error) => return Err(error),
            }
        }
        Ok(None)
    }

    fn run_statement(&mut self, mut cursor: Cursor, watch: &Watch) -> Result<Option<RelationId>> {
        let whole = cursor;
        if cursor.eat("do") {
            cursor.until(|cursor| string_of(cursor.peek(0)).is_some());
            if let Some(body) = string_of(cursor.peek(0)).filter(|_| self.dialect == Dialect::Postgres) {
                self.run_script(body, &cursor.origin(), 1, watch)?;
            }
        } else if cursor.eat("use") {
            self.search_path = vec![cursor.name()?];
        } else if cursor.eat("set") {
            self.set(cursor, whole);
        } else if cursor.sees("select") {
            self.select(cursor)?;
        } else {
            return self.define(cursor);
        }
        Ok(None)
    }

    fn set(&mut self, mut cursor: Cursor, whole: Cursor) {
        cursor.eat_any("local session");
        if cursor.eat("search_path") && (cursor.eat("to") || cursor.eat_token(&Token::Eq)) {
            let names = cursor.list().into_iter().filter_map(|mut item| item.name().or_else(|_| item.string()).ok());
            let usable = |name: &String| !matches!(name.as_str(), "" | "$user" | "pg_catalog" | "default");
            self.search_path = names.filter(usable).collect();
        } else if cursor.rest().iter().filter_map(string_of).any(holds_ddl) {
            self.leave_out(whole.origin(), "SQL that is built at run time is not read");
        }
    }

    /// Blocks guard their DDL against being run twice, so each statement is applied if it can be.
    fn run_in_block(&mut self, mut cursor: Cursor) -> Option<RelationId> {
        while !cursor.is_empty() && !cursor.sees_any("create alter drop execute") {
            if !cursor.eat_any("begin else loop") {
                cursor.until(|cursor| cursor.sees_any("begin then loop"));
                cursor.skip();
            }
        }
        if cursor.sees("execute") {
            if cursor.rest().iter().filter_map(string_of).any(holds_ddl) {
                self.leave_out(cursor.origin(), "SQL that is built at run time is not read");
            }
        } else if !cursor.is_empty() {
            match self.define(cursor) {
                Ok(table) => return table,
                Err(error) if error.cause() == Cause::Redundant => {}
                Err(error) => self.leave_out(cursor.origin(), error.message()),
            }
        }
        None
    }

    /// CREATE, ALTER, DROP and RENAME.
    fn define(&mut self, mut cursor: Cursor) -> Result<Option<RelationId>> {
        let whole = cursor;
        if cursor.eat("create") {
            return self.create(cursor, whole);
        }
        if cursor.eat("rename") {
            if cursor.eat_any("table tables") {
                self.rename_tables(cursor)?;
            }
            return Ok(None);
        }
        let is_drop = cursor.sees("drop");
        cursor.skip();
        cursor.eat_any("temporary online ignore");
        if is_drop {
            self.drop(cursor)?;
        } else if cursor.eat("table") {
            self.alter_table(cursor)?;
        } else if cursor.eat("index") {
            self.alter_index(cursor)?;
        } else if cursor.eat_any("type domain") {
            self.alter_type(cursor)?;
        } else if cursor.eat("schema") {
            self.alter_schema(cursor)?;
        } else if !cursor.sees_any("algorithm definer") {
            expect_harmless(cursor)?;
        }
        Ok(None)
    }

    fn create(&mut self, mut cursor: Cursor, whole: Cursor) -> Result<Option<RelationId>> {
        let replace = cursor.eat("or replace");
        if cursor.sees_any("algorithm definer sql") {
            cursor.until(|cursor| cursor.sees_any("view trigger function procedure event"));
        }
        cursor.eat_any("global local unlogged recursive");
        let is_ignored =
            cursor.eat_any("temp temporary virtual") || cursor.sees("foreign table") && cursor.eat("foreign");
        if cursor.eat("table") {
            return self.create_table(cursor, whole, if is_ignored { Role::Ignored } else { Role::Base }, replace);
        }
        if cursor.eat("unique") {
            self.create_unique_index(cursor, whole)?;
        } else if cursor.eat("view") || cursor.eat("materialized view") {
            self.create_view(cursor, whole)?;
        } else if cursor.eat_any("trigger rule") || cursor.eat("constraint trigger") {
            cursor.eat("if not exists");
            let origin = cursor.since(whole).origin();
            self.triggers.push((cursor.last_name().unwrap_or_default(), origin));
        } else if cursor.eat("type") {
            self.create_type(cursor)?;
        } else if cursor.eat("domain") {
            self.create_domain(cursor)?;
        } else if cursor.eat("collation") {
            self.create_collation(cursor)?;
        } else if cursor.eat_any("schema database") {
            self.create_schema(cursor)?;
        } else if cursor.sees("assertion") {
            self.leave_out(whole.origin(), "assertions are not supported");
        } else if !cursor.sees_any("index fulltext spatial vector") {
            expect_harmless(cursor)?;
        }
        Ok(None)
    }

    /// PostgreSQL lets CREATE SCHEMA hold the statements that fill it.
    fn create_schema(&mut self, mut cursor: Cursor) -> Result<()> {
        cursor.eat("if not exists");
        cursor.eat("authorization");
        let namespace = cursor.name()?;
        if self.dialect == Dialect::Mysql {
            self.database_collation = default_collation(cursor);
            return Ok(());
        }
        self.search_path.insert(0, namespace);
        let starts_statement = |cursor: &Cursor| cursor.sees_any("create grant");
        cursor.until(starts_statement);
        let mut outcome = Ok(());
        while !cursor.is_empty() && outcome.is_ok() {
            let start = cursor;
            cursor.skip();
            cursor.until(starts_statement);
            if start.sees("create") {
                outcome = self.define(cursor.since(start)).map(drop);
            }
        }
        self.search_path.remove(0);
        outcome
    }
}
