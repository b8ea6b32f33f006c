//! Runs statements, and the blocks, routines and SQL texts that they call.
//!
//! A guard is decided from the catalog where it can be. Under one that cannot, each definition is applied if it can be,
//! so that later statements find its columns. It is then named as unmodelled, and its table is no ground for a proof.

use sqlparser::tokenizer::Token;

use super::control::OpenCondition;
use crate::base::cancellation::{Budget, Cancellation};
use crate::base::error::{Cause, Origin, Result};
use crate::base::text::abridged;
use crate::model::schema::Dialect;
use crate::model::value::Value;
use crate::sql::catalog::{Catalog, RelationId};
use crate::sql::replay::observer::Observer;
use crate::sql::syntax::block::CodeBlock;
use crate::sql::syntax::tokens::{Cursor, is_keyword, name_of, string_of};

const DEEPEST_CALL: usize = 8;
/// Loops within loops could otherwise run for ever.
const MOST_STEPS: u64 = 200_000;
const UNDECIDED: &str = "the schema alone does not say whether this runs; it is read as if it did";
const BUILT: &str = "SQL that is built at run time from more than the schema is not read";

pub struct Program<'a, 'o> {
    pub(super) observer: Option<&'a mut (dyn Observer + 'o)>,
    /// Whether a block around the current statement may catch an error that rows cause.
    pub(super) catches_row_errors: bool,
    pub(super) catalog: &'a mut Catalog,
    /// What is known of the way to the current statement, from the outside in.
    pub(super) guards: Vec<OpenCondition>,
    /// What is known because an earlier RETURN was not reached.
    pub(super) passed: Vec<OpenCondition>,
    /// How many statements that may change something have run.
    pub(super) changes: usize,
    /// The targets of the loops whose rows are not known.
    pub(super) row_variables: Vec<String>,
    budget: Budget,
    calls: usize,
    /// Whether the current statement may not be reached.
    pub(super) is_unsure: bool,
    /// Whether a RETURN may have been passed, or has been.
    pub(super) may_have_returned: bool,
    pub(super) has_returned: bool,
    /// Whether a block around the current statement handles its errors.
    pub(super) is_guarded: bool,
}

fn has_pair(text: &str, verbs: &[&str], objects: &[&str]) -> bool {
    let words = text
        .split(|c: char| !c.is_alphanumeric() && c != '_')
        .filter(|word| !word.is_empty());
    let is_among = |word: &str, list: &[&str]| {
        list.iter()
            .any(|candidate| candidate.eq_ignore_ascii_case(word))
    };
    words
        .clone()
        .zip(words.skip(1))
        .any(|(verb, object)| is_among(verb, verbs) && is_among(object, objects))
}

/// Whether a text has a statement that can change which rows are valid.
fn holds_ddl(text: &str) -> bool {
    has_pair(
        text,
        &["create", "alter", "drop", "rename"],
        &["table", "unique", "type", "domain"],
    ) || has_pair(text, &["drop"], &["index", "schema"])
}

fn makes_trigger(text: &str) -> bool {
    has_pair(
        text,
        &["create", "replace", "constraint"],
        &["trigger", "rule"],
    )
}

impl<'a, 'o> Program<'a, 'o> {
    pub fn new(
        catalog: &'a mut Catalog,
        observer: Option<&'a mut (dyn Observer + 'o)>,
        cancellation: &Cancellation,
    ) -> Self {
        let budget = cancellation.allowing(MOST_STEPS);
        Program {
            observer,
            catches_row_errors: false,
            catalog,
            guards: Vec::new(),
            passed: Vec::new(),
            changes: 0,
            row_variables: Vec::new(),
            budget,
            calls: 0,
            is_unsure: false,
            may_have_returned: false,
            has_returned: false,
            is_guarded: false,
        }
    }

    /// A statement of the script itself. Returns the table that it creates, if it creates one.
    pub fn run_alone(&mut self, cursor: Cursor) -> Result<Option<RelationId>> {
        if cursor.sees_any("create alter drop rename") {
            let created = self.catalog.define(cursor)?;
            return self.show(Some(cursor), &cursor.origin()).map(|()| created);
        }
        if cursor.sees("select") {
            self.catalog.apply_set_config(cursor);
            self.catalog.select(cursor)?;
        }
        self.plain(cursor).map(|()| None)
    }

    pub(super) fn show(&mut self, statement: Option<Cursor>, origin: &Origin) -> Result<()> {
        let reach = self.reach();
        let Some(observer) = &mut self.observer else {
            return Ok(());
        };
        let is_message = statement.is_some_and(|own| own.sees_any("raise null"));
        self.changes += usize::from(!is_message);
        let origin = origin.with_text(abridged(&origin.text, 200).into_owned());
        observer.ran(self.catalog, statement, &origin, &reach)
    }

    fn is_sure(&self) -> bool {
        !self.is_unsure && !self.may_have_returned
    }

    /// Says that some SQL was not followed.
    fn skip(&mut self, origin: Origin, text: &str, reason: &str) {
        let words = text.to_lowercase();
        self.catalog.is_doubted |= ["drop", "rename", "modify", "change", " type"]
            .iter()
            .any(|word| words.contains(word));
        self.catalog.leave_out(origin, reason);
    }

    fn assign(&mut self, name: &str, value: Option<Value>) {
        match value.filter(|_| self.is_sure()) {
            Some(value) => self
                .catalog
                .session
                .variables
                .insert(name.to_lowercase(), value),
            None => self.catalog.session.variables.remove(&name.to_lowercase()),
        };
    }

    /// `name = expression`. A text that stays unknown is named at once if it holds a definition.
    fn assignment(&mut self, name: &str, expression: Cursor, whole: Cursor) {
        let value = self.catalog.evaluate(expression).filter(|_| self.is_sure());
        if value.is_none()
            && expression
                .rest()
                .iter()
                .filter_map(string_of)
                .any(holds_ddl)
        {
            self.skip(whole.origin(), whole.source(), BUILT);
        }
        self.assign(name, value);
    }

    pub(super) fn declare(&mut self, mut cursor: Cursor) -> Result<()> {
        let whole = cursor;
        let Ok(name) = cursor.name() else {
            return Ok(());
        };
        cursor.until(|cursor| {
            cursor.sees("default") || matches!(cursor.peek(0), Token::Assignment | Token::Eq)
        });
        if cursor.is_empty() {
            self.assign(&name, Some(Value::Null));
            return Ok(());
        }
        cursor.skip();
        self.assignment(&name, cursor, whole);
        self.show_assignment(cursor, whole);
        Ok(())
    }

    pub(super) fn plain(&mut self, mut cursor: Cursor) -> Result<()> {
        let whole = cursor;
        let is_mysql = self.catalog.dialect == Dialect::Mysql;
        let assigns = |cursor: &Cursor| matches!(cursor.peek(1), Token::Assignment | Token::Eq);
        self.budget.spend(1)?;
        // What only steers the block is not shown, and nor is a text whose own statements are.
        let has_query = cursor
            .rest()
            .iter()
            .any(|token| is_keyword(token, "select"));
        let mut is_shown = !cursor
            .sees_any("do return exit continue leave iterate declare execute")
            && !assigns(&cursor);
        if cursor.sees_any("create alter drop rename") {
            self.define(cursor)?;
        } else if cursor.sees_any("return exit continue leave iterate") {
            let mut test = cursor;
            if !test.eat("return") {
                test.until(|cursor| cursor.sees("when"));
                test.skip();
            }
            self.show_test(test)?;
            self.has_returned = cursor.sees("return") && !self.is_unsure;
            self.may_have_returned = true;
            self.pass_exit(cursor.sees("return"));
        } else if cursor.eat("do") && !is_mysql {
            cursor.until(|cursor| string_of(cursor.peek(0)).is_some());
            self.run_text(string_of(cursor.peek(0)).unwrap_or(""), &cursor.origin())?;
        } else if cursor.eat("declare") {
            self.declare(cursor)?;
        } else if cursor.eat("prepare") && is_mysql {
            let name = format!("prepare {}", cursor.name()?);
            cursor.eat("from");
            self.assignment(&name, cursor, whole);
        } else if cursor.eat("execute") {
            is_shown = !self.execute(cursor, whole)?;
        } else if cursor.sees_any("select perform call") {
            is_shown = !self.select_into(cursor) || !self.reach().is_sure();
            self.call_routines(cursor)?;
        } else if assigns(&cursor) || is_mysql && cursor.eat("set") {
            for mut item in cursor.list().into_iter().filter(assigns) {
                let Ok(name) = item.name() else { continue };
                item.skip();
                self.assignment(&name, item, whole);
                if !is_mysql {
                    self.show_assignment(item, whole);
                    continue;
                }
                is_shown = !name.starts_with('@')
                    || name.starts_with("@@")
                    || has_query
                        && !self
                            .catalog
                            .session
                            .variables
                            .contains_key(&name.to_lowercase())
                    || is_shown && cursor.list().len() > 1;
            }
        }
        self.catalog.apply_setting(whole)?;
        if is_shown || self.mentions_row_variable(whole) {
            self.show(Some(whole), &whole.origin())
        } else {
            Ok(())
        }
    }

    /// False if its text is not known.
    fn execute(&mut self, mut cursor: Cursor, whole: Cursor) -> Result<bool> {
        let text = if self.catalog.dialect == Dialect::Mysql && !cursor.eat("immediate") {
            self.catalog
                .session
                .variables
                .get(&format!("prepare {}", cursor.name()?.to_lowercase()))
                .cloned()
        } else {
            self.catalog
                .evaluate(cursor.until(|cursor| cursor.sees_any("into using")))
        };
        let is_known = matches!(text, Some(Value::Text(_)));
        if !is_known && whole.rest().iter().filter_map(string_of).any(makes_trigger) {
            self.catalog.add_unknown_trigger(whole.origin());
        }
        match text {
            Some(Value::Text(text)) => self.run_text(&text, &whole.origin())?,
            _ if whole.rest().iter().filter_map(string_of).any(holds_ddl) => {
                self.skip(whole.origin(), whole.source(), BUILT)
            }
            _ => {}
        }
        if cursor.eat("into") {
            self.assign_row(cursor, None);
        }
        Ok(is_known)
    }

    pub(super) fn assign_row(&mut self, targets: Cursor, row: Option<&[(String, Value)]>) {
        for (index, mut target) in targets.list().into_iter().enumerate() {
            let Ok(name) = target.name() else { continue };
            self.catalog
                .session
                .variables
                .retain(|own, _| !own.starts_with(&format!("{name}.")));
            for (field, value) in row.unwrap_or_default() {
                self.assign(&format!("{name}.{field}"), Some(value.clone()));
            }
            self.assign(
                &name,
                row.map(|row| {
                    row.get(index)
                        .map_or(Value::Null, |(_, value)| value.clone())
                }),
            );
        }
    }

    /// Whether the catalog alone has answered it.
    fn select_into(&mut self, mut cursor: Cursor) -> bool {
        if self.calls == 0 && self.catalog.dialect != Dialect::Mysql {
            return false;
        }
        let is_perform = cursor.eat("perform");
        let before = cursor.until(|cursor| cursor.sees("into"));
        cursor.skip();
        cursor.eat("strict");
        let targets = cursor.until(|cursor| cursor.sees("from"));
        let rows = if is_perform {
            self.catalog.run_rest_of_select(before)
        } else {
            self.catalog.run_query(&[before, cursor])
        };
        self.assign("found", rows.as_ref().map(|rows| (!rows.is_empty()).into()));
        self.assign_row(
            targets,
            rows.as_ref()
                .map(|rows| rows.first().map_or(&[][..], Vec::as_slice)),
        );
        rows.is_some()
    }

    /// Runs the schema's own routines that the statement calls, if they can define anything.
    fn call_routines(&mut self, cursor: Cursor) -> Result<()> {
        let mut call = cursor;
        call.skip();
        let name = call.last_name().unwrap_or_default();
        let arguments = call.group().map(Cursor::list).unwrap_or_default();
        let routines = self.catalog.routines.clone();
        let has_word = |text: &str, word: &str| text.to_lowercase().contains(&word.to_lowercase());
        let defines = |body: &str| {
            holds_ddl(body)
                || makes_trigger(body)
                || routines
                    .iter()
                    .any(|other| has_word(body, &other.name) && holds_ddl(&other.body))
        };
        let is_called = |own: &str| {
            cursor.rest().iter().any(|token| {
                name_of(token, cursor.dialect()).is_some_and(|name| name.eq_ignore_ascii_case(own))
            })
        };
        let called: Vec<_> = routines
            .iter()
            .filter(|routine| is_called(&routine.name) && defines(&routine.body))
            .collect();
        match called[..] {
            [] if cursor.sees("call")
                && !routines.iter().any(|routine| is_called(&routine.name)) =>
            {
                self.catalog
                    .leave_out(cursor.origin(), "the schema does not define this procedure");
            }
            [] => {}
            [routine]
                if call.is_empty()
                    && routine.name.eq_ignore_ascii_case(&name)
                    && routine.parameters.len() == arguments.len() =>
            {
                let outer = self.catalog.session.variables.clone();
                let values: Vec<_> = arguments
                    .into_iter()
                    .map(|argument| self.catalog.evaluate(argument))
                    .collect();
                for (parameter, value) in routine.parameters.iter().zip(values) {
                    self.assign(parameter.name.as_deref().unwrap_or(""), value);
                }
                self.run_text(&routine.body, &routine.origin)?;
                self.catalog
                    .session
                    .variables
                    .retain(|name, _| name.starts_with('@'));
                self.catalog
                    .session
                    .variables
                    .extend(outer.into_iter().filter(|(name, _)| !name.starts_with('@')));
            }
            [routine, ..] if !holds_ddl(&routine.body) && makes_trigger(&routine.body) => {
                self.catalog.add_unknown_trigger(cursor.origin())
            }
            [routine, ..] => self.skip(
                cursor.origin(),
                &routine.body,
                "this call of a routine that changes tables is not followed",
            ),
        }
        Ok(())
    }

    fn define(&mut self, cursor: Cursor) -> Result<()> {
        let before = (!self.is_sure())
            .then(|| (self.catalog.triggers.clone(), self.catalog.routines.clone()));
        let outcome = self.catalog.define(cursor);
        if let Some((triggers, routines)) = before {
            self.catalog.doubt_changed_triggers(triggers);
            self.catalog.doubt_changed_routines(&routines);
        }
        let is_relevant = holds_ddl(cursor.source()) && !self.catalog.changes_no_rule(cursor);
        match outcome {
            Err(error)
                if self.is_guarded && self.is_sure() && error.cause() == Cause::Redundant =>
            {
                return Err(error);
            }
            Err(error) if self.is_sure() => {
                self.skip(cursor.origin(), cursor.source(), error.message())
            }
            _ if !self.is_sure() && is_relevant => {
                for name in cursor
                    .rest()
                    .iter()
                    .filter_map(|token| name_of(token, cursor.dialect()))
                {
                    for id in self.catalog.namesakes(&name).to_vec() {
                        self.catalog[id].is_doubted = true;
                    }
                }
                self.catalog.is_doubted |= !has_pair(
                    cursor.source(),
                    &["create", "alter", "drop"],
                    &["table", "unique", "index"],
                );
                self.catalog.leave_out(cursor.origin(), UNDECIDED);
            }
            _ => {}
        }
        Ok(())
    }

    /// The body of a block or routine, or the text of an EXECUTE.
    fn run_text(&mut self, text: &str, start: &Origin) -> Result<()> {
        let statement = self.catalog.statement(text.to_owned(), start);
        let block = statement
            .as_ref()
            .map_err(Clone::clone)
            .and_then(|statement| CodeBlock::read(statement.cursor()));
        let block = match block {
            Ok(block) if self.calls < DEEPEST_CALL => block,
            _ if !holds_ddl(text) => return self.show(None, start),
            unread => {
                let reason = unread.map_or_else(
                    |error| error.message().to_owned(),
                    |_| "calls are nested too deep".to_owned(),
                );
                self.skip(start.clone(), text, &reason);
                return self.show(None, start);
            }
        };
        let outer = [self.is_unsure, self.may_have_returned];
        self.is_unsure = !self.is_sure();
        let passed = self.passed.len();
        self.calls += 1;
        let outcome = self.block(&block);
        self.calls -= 1;
        self.passed.truncate(passed);
        [self.is_unsure, self.may_have_returned] = outer;
        self.has_returned = false;
        if self.calls == 0 {
            self.row_variables.clear();
            self.catalog
                .session
                .variables
                .retain(|name, _| name.starts_with('@') || name.starts_with("prepare "));
        }
        outcome
    }
}
