//! Runs through a script and hands each statement to the code that understands it.

use std::ops::Range;

use super::observer::{Observer, Reach};
use super::procedural::Program;
use crate::base::cancellation::Cancellation;
use crate::base::error::{Origin, Result};
use crate::base::limits::STATEMENT_BYTES;
use crate::base::text::suggestion;
use crate::model::schema::Dialect;
use crate::sql::Script;
use crate::sql::catalog::{Catalog, ColumnDef, Pending, RelationId};
use crate::sql::syntax::annotation::{
    Dependency, after_mark, dependencies_in, generator_in, starts_down_section,
};
use crate::sql::syntax::split::{Piece, Splitter};
use crate::sql::syntax::tokens::{Cursor, Statement};

const READ: &str =
    "create alter drop rename select do set use reset discard pragma call prepare execute";
const TRANSACTIONS: &str = "begin start commit end rollback abort savepoint release";

/// Statements that neither define nor constrain a table.
const HARMLESS: &str = "analyze attach checkpoint close cluster comment copy deallocate declare delete desc describe \
    detach explain fetch flush grant install kill listen load lock merge notify optimize reassign refresh reindex repair \
    replace revoke security show table truncate unlisten unlock update vacuum values with";

/// What a ROLLBACK returns to. The start of a transaction has no name.
struct Savepoint {
    name: Option<String>,
    catalog: Catalog,
}

/// One script on its way through the catalog.
struct Reader<'a, 'o> {
    observer: Option<&'a mut (dyn Observer + 'o)>,
    catalog: &'a mut Catalog,
    text: &'a str,
    lines: ScriptLines<'a>,
    /// `None` if nothing in the script can be taken back.
    savepoints: Option<Vec<Savepoint>>,
    has_warned_of_spaces: bool,
    cancellation: &'a Cancellation,
}

/// Finds line numbers for offsets that mostly ascend.
struct ScriptLines<'a> {
    text: &'a [u8],
    script: &'a Script,
    offset: usize,
    lines_down: usize,
}

impl ScriptLines<'_> {
    fn origin(&mut self, offset: usize) -> Origin {
        let newlines = |range: Range<usize>| memchr::memchr_iter(b'\n', &self.text[range]).count();
        self.lines_down = match offset.checked_sub(self.offset) {
            Some(_) => self.lines_down + newlines(self.offset..offset),
            None => self.lines_down - newlines(offset..self.offset),
        };
        self.offset = offset;
        Origin {
            file: self.script.name.clone(),
            line: self.script.line_in_file(1 + self.lines_down),
            text: String::new(),
        }
    }
}

fn first_line(text: &str) -> String {
    crate::base::text::abridged(text.lines().next().unwrap_or("").trim(), 200).into_owned()
}

/// The statement with its comments turned to spaces, so that the tokenizer need not agree on what a comment is.
fn without_comments(text: &str, piece: &Piece) -> String {
    let mut bytes = text.as_bytes()[piece.statement.clone()].to_vec();
    for blank in piece
        .comments
        .iter()
        .chain(&piece.markers)
        .filter(|blank| piece.statement.contains(&blank.start))
    {
        let inside = blank.start - piece.statement.start..blank.end - piece.statement.start;
        for byte in bytes[inside].iter_mut().filter(|byte| **byte != b'\n') {
            *byte = b' ';
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

fn is_among(word: &str, words: &str) -> bool {
    words
        .split(' ')
        .any(|candidate| candidate.eq_ignore_ascii_case(word))
}

impl Catalog {
    pub fn read(
        &mut self,
        script: &Script,
        observer: Option<&mut (dyn Observer + '_)>,
        cancellation: &Cancellation,
    ) -> Result<()> {
        let text = &script.text;
        let has = |word: &str| {
            [word.to_owned(), word.to_uppercase()]
                .iter()
                .any(|word| text.contains(word))
        };
        // MySQL commits every definition at once.
        let can_undo = self.dialect != Dialect::Mysql && (has("ollback") || has("bort"));
        let lines = ScriptLines {
            text: text.as_bytes(),
            script,
            offset: 0,
            lines_down: 0,
        };
        self.warnings
            .extend(script.notes.iter().cloned().chain(script.cut_short()));
        Reader {
            observer,
            catalog: self,
            text,
            lines,
            savepoints: can_undo.then(Vec::new),
            has_warned_of_spaces: false,
            cancellation,
        }
        .run()
        .map_err(|error| {
            if script.cut_short().is_some() {
                error.followed_by("This dump lacks its closing line, so it may be cut short")
            } else {
                error
            }
        })?;
        self.end_transaction();
        if script.visibility.is_some() {
            self.visibility.clone_from(&script.visibility);
        }
        self.resolve_pending(false)
    }

    /// Applies what still waits for its table, or says that the table is missing.
    pub fn settle(&mut self) -> Result<()> {
        self.resolve_pending(true)
    }

    fn resolve_pending(&mut self, is_last_chance: bool) -> Result<()> {
        for pending in std::mem::take(&mut self.pending) {
            let outcome = match &pending {
                Pending::Index(path, def) => match self.find(path) {
                    Some(id) => self.add_constraint(id, def.clone()).map(drop),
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

    /// The comment is for the last column on its line, or else for the next one in its table.
    fn name_generator(&mut self, comment: Origin, inside: Option<RelationId>) {
        let is_beside = |column: &ColumnDef| {
            column.origin.file == comment.file && column.origin.line == comment.line
        };
        let beside = self
            .ids()
            .find_map(|id| Some((id, self[id].columns.iter().rposition(is_beside)?)));
        let below = || {
            Some((
                inside?,
                self[inside?]
                    .columns
                    .iter()
                    .position(|column| column.origin.line > comment.line)?,
            ))
        };
        match beside.or_else(below) {
            Some((id, position)) => self[id].columns[position].generator = Some(comment),
            None => self.warn(&comment, "this `seed:` comment stands beside no column"),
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
}

impl Reader<'_, '_> {
    fn run(&mut self) -> Result<()> {
        let text = self.text;
        let mut splitter = Splitter::new(text, self.catalog.dialect);
        let mut budget = self.cancellation.budget();
        loop {
            let piece = match splitter.next_piece() {
                Ok(Some(piece)) => piece,
                Ok(None) => return Ok(()),
                Err(fault) => {
                    let line_start = text.as_bytes()[..fault.at]
                        .iter()
                        .rposition(|&byte| byte == b'\n')
                        .map_or(0, |end| end + 1);
                    return Err(self
                        .lines
                        .origin(fault.at)
                        .with_text(first_line(&text[line_start..]))
                        .error(fault.cause));
                }
            };
            budget.spend(piece.statement.len() as u64)?;
            let mut inner = Vec::new();
            let mut generators = Vec::new();
            for comment in &piece.comments {
                let written = &text[comment.clone()];
                if starts_down_section(written) {
                    return Ok(());
                }
                if let Some(text) = after_mark(written, "lint") {
                    let comment = self.lines.origin(comment.start).with_text(text.to_owned());
                    self.catalog.lint_comments.push(comment);
                }
                if let Some(name) = generator_in(written) {
                    generators.push(self.lines.origin(comment.start).with_text(name.to_owned()));
                }
                for (offset, declaration) in dependencies_in(written) {
                    let origin = self
                        .lines
                        .origin(comment.start + offset)
                        .with_text(declaration);
                    let dependency = Dependency::from_comment(origin, self.catalog.dialect)?;
                    if piece.statement.contains(&comment.start) {
                        inner.push(dependency)
                    } else {
                        self.catalog.declare(dependency, None)?
                    }
                }
            }
            let table = self.run_piece(&piece)?;
            for origin in generators {
                self.catalog.name_generator(origin, table);
            }
            for dependency in inner {
                self.catalog.declare(dependency, table)?;
            }
        }
    }

    /// Returns the table that the statement creates, if it creates one.
    fn run_piece(&mut self, piece: &Piece) -> Result<Option<RelationId>> {
        let written = &self.text[piece.statement.clone()];
        let verb = &written[..written
            .find(|c: char| !c.is_ascii_alphabetic())
            .unwrap_or(written.len())];
        // Most of a dump.
        if verb.eq_ignore_ascii_case("insert") || is_among(verb, HARMLESS) {
            return self.show(piece).map(|()| None);
        }
        let origin = self
            .lines
            .origin(piece.statement.start)
            .with_text(first_line(written));
        let first_word = written.split_whitespace().next().unwrap_or("");
        let dialect = self.catalog.dialect;
        if is_among(
            first_word,
            r"\i \ir \include \include_relative \. .read source",
        ) {
            self.catalog.leave_out(
                origin,
                "included files are not read; name the file as a further schema",
            );
        } else if is_among(first_word, r"\c \connect") {
            self.catalog.reset_settings();
            return Ok(None);
        } else if is_among(first_word, r"\if") {
            self.catalog.is_doubted = true;
            self.catalog.leave_out(
                origin,
                "psql's conditions are not decided, so all their branches are read",
            );
        } else if written.is_empty() || written.starts_with(['\\', '.']) {
            return Ok(None);
        } else if written.starts_with('(') {
        } else if !is_among(verb, READ) && !is_among(verb, TRANSACTIONS) {
            let hint = suggestion(verb, READ.split(' '));
            return Err(origin.error(format!(
                "this is no {} statement that fdenum knows{hint}",
                dialect.title()
            )));
        } else if written.len() > STATEMENT_BYTES {
            return Err(origin.error(format!(
                "a definition may be at most {} MiB long",
                STATEMENT_BYTES >> 20
            )));
        } else {
            match self
                .catalog
                .statement(without_comments(self.text, piece), &origin)
            {
                Ok(statement) => return self.run_statement(&statement, &origin),
                Err(_) if is_among(verb, "set use pragma") => {}
                Err(error) => return Err(error),
            }
        }
        self.show(piece).map(|()| None)
    }

    /// Shows the observer a statement that means nothing to the catalog.
    fn show(&mut self, piece: &Piece) -> Result<()> {
        let Some(observer) = &mut self.observer else {
            return Ok(());
        };
        let written = &self.text[piece.statement.clone()];
        let origin = self
            .lines
            .origin(piece.statement.start)
            .with_text(first_line(written));
        let text =
            Some(without_comments(self.text, piece)).filter(|text| text.len() <= STATEMENT_BYTES);
        let statement = text.and_then(|text| self.catalog.statement(text, &origin).ok());
        observer.ran(
            self.catalog,
            statement.as_ref().map(Statement::cursor),
            &origin,
            &Reach::SURE,
        )
    }

    fn run_statement(
        &mut self,
        statement: &Statement,
        origin: &Origin,
    ) -> Result<Option<RelationId>> {
        if statement.had_no_break_spaces && !std::mem::replace(&mut self.has_warned_of_spaces, true)
        {
            self.catalog
                .warn(origin, "no-break spaces are read as spaces here, but the database would take them for letters");
        }
        let cursor = statement.cursor();
        if cursor.sees_any(TRANSACTIONS) {
            self.control_transaction(cursor)?;
            if let Some(observer) = &mut self.observer {
                observer.ran(self.catalog, Some(cursor), origin, &Reach::SURE)?;
            }
            return Ok(None);
        }
        Program::new(
            self.catalog,
            self.observer.as_deref_mut(),
            self.cancellation,
        )
        .run_alone(cursor)
    }

    fn control_transaction(&mut self, mut cursor: Cursor) -> Result<()> {
        if cursor.sees_any("commit end") {
            self.catalog.end_transaction();
        }
        let Some(savepoints) = &mut self.savepoints else {
            return Ok(());
        };
        let verb = cursor;
        cursor.skip();
        cursor.eat_any("work transaction");
        let has_name = cursor.eat("to") || verb.sees_any("savepoint release");
        cursor.eat("savepoint");
        let name = if has_name {
            Some(cursor.name()?.to_lowercase())
        } else {
            None
        };
        let position = if has_name {
            savepoints.iter().rposition(|own| own.name == name)
        } else {
            Some(0)
        };
        if verb.sees("savepoint") || verb.sees_any("begin start") && savepoints.is_empty() {
            savepoints.push(Savepoint {
                name,
                catalog: self.catalog.clone(),
            });
        } else if let Some(position) = position
            .filter(|&position| position < savepoints.len() && !verb.sees_any("begin start"))
        {
            let undoes = verb.sees_any("rollback abort");
            if undoes {
                self.catalog.clone_from(&savepoints[position].catalog);
            }
            savepoints.truncate(position + usize::from(undoes && has_name));
        }
        Ok(())
    }
}
