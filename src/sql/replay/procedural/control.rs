//! The control flow of a block: handlers, choices and loops.

use super::Program;
use crate::base::error::{Cause, Result};
use crate::sql::syntax::block::{Block, BlockStep, Branch, Handler};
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

impl Program<'_, '_> {
    pub(super) fn block(&mut self, block: &Block) -> Result<()> {
        for &declaration in &block.declarations {
            self.declare(declaration);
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
                    self.perhaps(&handler.steps)
                }
            }
            other => other,
        }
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

    fn perhaps(&mut self, steps: &[BlockStep]) -> Result<()> {
        let was_unsure = std::mem::replace(&mut self.is_unsure, true);
        let outcome = self.steps(steps);
        self.is_unsure = was_unsure;
        outcome
    }

    fn choose(&mut self, branches: &[Branch]) -> Result<()> {
        let mut is_decided = true;
        for Branch {
            condition,
            subject,
            steps,
        } in branches
        {
            let value = condition.map_or(Some(true.into()), |condition| {
                self.catalog.evaluate(condition)
            });
            let holds = match subject {
                Some(subject) => self
                    .catalog
                    .evaluate(*subject)
                    .zip(value)
                    .map(|(a, b)| !a.is_null() && a == b),
                None => value.and_then(|value| {
                    if value.is_null() {
                        Some(false)
                    } else {
                        Some(value.as_integer()? != 0)
                    }
                }),
            };
            match holds {
                Some(false) => {}
                Some(true) => {
                    return if is_decided {
                        self.steps(steps)
                    } else {
                        self.perhaps(steps)
                    };
                }
                None => {
                    is_decided = false;
                    self.perhaps(steps)?;
                }
            }
        }
        Ok(())
    }

    /// Only `FOR row IN query` is followed round by round.
    fn repeat(&mut self, mut header: Cursor, steps: &[BlockStep]) -> Result<()> {
        header.eat_any("for foreach");
        let targets = header.until(|cursor| cursor.sees("in"));
        header.skip();
        let query = if header.sees_group() {
            header.group()?
        } else {
            header
        };
        let could_have_returned = self.may_have_returned;
        match self.catalog.run_query(&[query]) {
            Some(rows) => {
                for row in &rows {
                    self.assign_row(targets, Some(row));
                    self.steps(steps)?;
                }
            }
            None => {
                self.assign_row(targets, None);
                self.perhaps(steps)?;
            }
        }
        // EXIT and CONTINUE leave only the loop.
        self.may_have_returned = could_have_returned || self.may_have_returned && returns(steps);
        Ok(())
    }
}

fn returns(steps: &[BlockStep]) -> bool {
    steps.iter().any(|step| match step {
        BlockStep::Plain(statement) => statement.sees_any("return leave"),
        BlockStep::Choice(branches) => branches.iter().any(|branch| returns(&branch.steps)),
        BlockStep::Loop(_, steps) | BlockStep::Block(Block { steps, .. }) => returns(steps),
    })
}
