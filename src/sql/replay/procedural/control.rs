//! The control flow of a block: handlers, choices and loops.

use super::Program;
use crate::base::error::{Cause, Result};
use crate::sql::replay::observer::Reach;
use crate::sql::syntax::block::{BlockStep, Branch, CodeBlock, Handler};
use crate::sql::syntax::tokens::name_of;
use crate::sql::syntax::tokens::{Cursor, is_any_keyword};

/// The conditions that say only that something is or is not defined.
const OF_DEFINITIONS: &str = "duplicate_column duplicate_function duplicate_object duplicate_schema duplicate_table \
    undefined_column undefined_function undefined_object undefined_table invalid_table_definition insufficient_privilege";

fn catches_row_errors(handler: &Handler) -> bool {
    let mut words = handler.conditions.rest().iter();
    words.any(|word| !is_any_keyword(word, OF_DEFINITIONS) && !is_any_keyword(word, "or"))
}

fn matters(steps: &[BlockStep]) -> bool {
    steps.iter().any(|step| match step {
        BlockStep::Plain(statement) => {
            !statement.sees_any("raise insert update delete null grant revoke")
        }
        BlockStep::Choice(branches) => branches.iter().any(|branch| matters(&branch.steps)),
        BlockStep::Loop(_, steps) => matters(steps),
        BlockStep::Block(block) => matters(&block.steps),
    })
}

/// A condition that was true on the way to a statement.
#[derive(Clone)]
pub struct OpenCondition {
    /// `None` for one that has no SQL, as in a loop or a handler.
    sql: Option<String>,
    /// It says something only until the next change.
    changes: usize,
}

impl Program<'_, '_> {
    fn guard(&self, sql: Option<String>) -> OpenCondition {
        OpenCondition {
            sql,
            changes: self.changes,
        }
    }

    fn reach_under<'g>(&self, guards: impl Iterator<Item = &'g OpenCondition>) -> Reach {
        let mut reach = Reach {
            conditions: Vec::new(),
            is_exact: !self.catches_row_errors,
        };
        for guard in guards {
            match &guard.sql {
                Some(sql) if guard.changes == self.changes => reach.conditions.push(sql.clone()),
                _ => reach.is_exact = false,
            }
        }
        reach
    }

    pub(super) fn reach(&self) -> Reach {
        self.reach_under(self.passed.iter().chain(&self.guards))
    }

    /// The statements after a RETURN run only if its guards were not all true.
    pub(super) fn pass_exit(&mut self, is_return: bool) {
        let reach = self.reach_under(self.guards.iter());
        let is_told = is_return && reach.is_exact && !reach.conditions.is_empty();
        let sql = is_told.then(|| format!("({}) IS NOT TRUE", reach.conditions.join(" AND ")));
        self.passed.push(self.guard(sql));
    }

    pub(super) fn mentions_row_variable(&self, cursor: Cursor) -> bool {
        let mut names = cursor
            .rest()
            .iter()
            .filter_map(|token| name_of(token, cursor.dialect()));
        names.any(|name| self.row_variables.contains(&name))
    }

    pub(super) fn show_assignment(&mut self, value: Cursor, whole: Cursor) {
        let reach = self.reach();
        if let Some(observer) = &mut self.observer {
            observer.assigned(self.catalog, value, &whole.origin(), &reach);
        }
    }

    pub(super) fn show_test(&mut self, test: Cursor) -> Result<()> {
        if test.is_empty() {
            return Ok(());
        }
        if self.mentions_row_variable(test) {
            return self.show(Some(test), &test.origin());
        }
        let reach = self.reach();
        if let Some(observer) = &mut self.observer {
            observer.tested(self.catalog, test, &reach);
        }
        Ok(())
    }

    pub(super) fn block(&mut self, block: &CodeBlock) -> Result<()> {
        for &declaration in &block.declarations {
            self.declare(declaration)?;
        }
        let Some(handler) = block.handlers.first() else {
            return self.steps(&block.steps);
        };
        let before = self.catalog.clone();
        let was_guarded = std::mem::replace(&mut self.is_guarded, true);
        let caught_row_errors = self.catches_row_errors;
        self.catches_row_errors |= block.handlers.iter().any(catches_row_errors);
        let outcome = self.steps(&block.steps);
        self.catches_row_errors = caught_row_errors;
        self.is_guarded = was_guarded;
        match outcome {
            Err(error) if error.cause() == Cause::Redundant => {
                *self.catalog = before;
                if block.handlers.len() == 1 {
                    self.steps(&handler.steps)
                } else {
                    self.perhaps(None, &handler.steps)
                }
            }
            Ok(()) if self.observer.is_some() => {
                // Rows may have led there.
                for handler in block.handlers.iter().filter(|own| catches_row_errors(own)) {
                    self.show_handler(handler)?;
                }
                Ok(())
            }
            other => other,
        }
    }

    /// For the observer alone, so the catalog stays as it is.
    fn show_handler(&mut self, handler: &Handler) -> Result<()> {
        let is_idle = |step: &BlockStep| matches!(step, BlockStep::Plain(own) if own.sees("null") || own.sees("raise notice") || own.sees("raise warning"));
        if handler.steps.iter().all(is_idle) {
            return Ok(());
        }
        self.show(None, &handler.conditions.origin())
    }

    fn steps(&mut self, steps: &[BlockStep]) -> Result<()> {
        for step in steps {
            match step {
                _ if self.has_returned => break,
                BlockStep::Plain(statement) => self.plain(*statement)?,
                BlockStep::Block(block) => self.block(block)?,
                _ if self.observer.is_none() && !matters(std::slice::from_ref(step)) => {}
                BlockStep::Choice(branches) => self.choose(branches)?,
                BlockStep::Loop(header, steps) => self.repeat(*header, steps)?,
            }
        }
        Ok(())
    }

    fn perhaps(&mut self, guard: Option<String>, steps: &[BlockStep]) -> Result<()> {
        let was_unsure = std::mem::replace(&mut self.is_unsure, true);
        self.guards.push(self.guard(guard));
        let outcome = self.steps(steps);
        self.guards.pop();
        self.is_unsure = was_unsure;
        outcome
    }

    /// `None` if the catalog does not decide it.
    fn is_taken(&self, branch: &Branch) -> Option<bool> {
        let Some(condition) = branch.condition else {
            return Some(true);
        };
        let value = self.catalog.evaluate(condition)?;
        match branch.subject {
            Some(subject) => Some(!value.is_null() && self.catalog.evaluate(subject)? == value),
            None => Some(!value.is_null() && value.as_integer()? != 0),
        }
    }

    fn choose(&mut self, branches: &[Branch]) -> Result<()> {
        let outer = self.guards.len();
        let outcome = self.try_branches(branches);
        self.guards.truncate(outer);
        outcome
    }

    /// Leaves a guard behind for each branch that may have been taken.
    fn try_branches(&mut self, branches: &[Branch]) -> Result<()> {
        let mut is_decided = true;
        for branch in branches {
            match self.is_taken(branch) {
                Some(false) => {}
                Some(true) if is_decided => return self.steps(&branch.steps),
                Some(true) => return self.perhaps(Some("TRUE".to_owned()), &branch.steps),
                None => {
                    is_decided = false;
                    for test in branch.subject.into_iter().chain(branch.condition) {
                        self.show_test(test)?;
                    }
                    let condition = branch.condition.filter(|_| branch.subject.is_none());
                    let sql = condition.map(|own| format!("({}\n)", own.source()));
                    let otherwise =
                        self.guard(sql.as_ref().map(|sql| format!("({sql} IS NOT TRUE)")));
                    self.perhaps(sql, &branch.steps)?;
                    self.guards.push(otherwise);
                }
            }
        }
        Ok(())
    }

    /// Only `FOR row IN query` is followed round by round.
    fn repeat(&mut self, mut header: Cursor, steps: &[BlockStep]) -> Result<()> {
        let has_targets = header.eat_any("for foreach");
        header.eat("while");
        let targets = header.until(|cursor| !has_targets || cursor.sees("in"));
        header.eat("in");
        let query = if has_targets && header.sees_group() {
            header.group()?
        } else {
            header
        };
        let could_have_returned = self.may_have_returned;
        let passed = self.passed.len();
        let rows = if has_targets {
            self.catalog.run_query(&[query])
        } else {
            None
        };
        match rows {
            Some(rows) => {
                for row in &rows {
                    self.assign_row(targets, Some(row));
                    self.steps(steps)?;
                }
            }
            None => {
                self.assign_row(targets, None);
                self.show_test(query)?;
                // A later round sees what an earlier one has changed.
                self.changes += 1;
                self.row_variables
                    .extend(targets.list().into_iter().flat_map(|mut own| own.name()));
                self.perhaps(None, steps)?;
            }
        }
        // EXIT and CONTINUE leave only the loop.
        self.may_have_returned = could_have_returned || self.may_have_returned && returns(steps);
        if !returns(steps) {
            self.passed.truncate(passed);
        }
        Ok(())
    }
}

fn returns(steps: &[BlockStep]) -> bool {
    steps.iter().any(|step| match step {
        BlockStep::Plain(statement) => statement.sees_any("return leave"),
        BlockStep::Choice(branches) => branches.iter().any(|branch| returns(&branch.steps)),
        BlockStep::Loop(_, steps) | BlockStep::Block(CodeBlock { steps, .. }) => returns(steps),
    })
}
