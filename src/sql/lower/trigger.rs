//! What a trigger does to one row, if all that it does is set that row's columns, send notices and raise errors.
//!
//! The body is run on expressions in place of values. Each column of NEW ends as a choice among what it was and what
//! it is assigned, under the conditions that lead to each assignment. Nothing is approximated, so the result serves
//! both proofs and counterexamples.
//!
//! Example: `IF NEW.a IS NULL THEN NEW.a := 0; END IF` turns a new value `x` into `CASE WHEN x IS NULL THEN 0 ELSE x END`.

use sqlparser::tokenizer::Token;

use super::expression::Lowerer;
use super::names::Columns;
use super::trigger_rows::{TriggerNames, TriggerRows};
use super::typed::{Assumption, Lowered, Refusal, Typed, unsupported};
use crate::model::expr::{Comparison, Expr, Function};
use crate::model::schema::{Dialect, Table, TriggerEvent};
use crate::model::value::{Kind, Value};
use crate::sql::catalog::{Catalog, TriggerBody, TriggerDef};
use crate::sql::syntax::block::{BlockStep, Branch, CodeBlock};
use crate::sql::syntax::fragment::Fragment;
use crate::sql::syntax::tokens::{Cursor, Statement, string_of};

/// Each assignment under a condition repeats that condition and the value before.
const MOST_NODES: usize = 2000;
const ALWAYS: Expr = Expr::Literal(Value::Int(1));
const NEVER: Expr = Expr::Literal(Value::Int(0));

/// Whether a condition cannot have this truth value, by its form alone.
fn excludes(condition: &Expr, truth: bool) -> bool {
    match condition {
        _ if condition.is_constant() => condition
            .truth(&Value::Null)
            .is_ok_and(|own| own != Some(truth)),
        Expr::Not(inner) => excludes(inner, !truth),
        Expr::And(parts) | Expr::Or(parts) if matches!(condition, Expr::And(_)) == truth => {
            parts.iter().any(|part| excludes(part, truth))
        }
        Expr::And(parts) | Expr::Or(parts) => parts.iter().all(|part| excludes(part, truth)),
        Expr::Compare(comparison, sides, _) if sides[0] == sides[1] => {
            matches!(
                comparison,
                Comparison::Unequal | Comparison::Less | Comparison::Greater
            ) == truth
        }
        _ => false,
    }
}

/// Neither is ever NULL.
fn both(first: &Expr, second: Expr) -> Expr {
    match (first, second) {
        (_, second) if *first == NEVER || excludes(&second, true) => NEVER,
        (_, second) if excludes(&second, false) => first.clone(),
        (_, second) if *first == ALWAYS => second,
        (_, second) => Expr::Case(vec![first.clone(), second, NEVER]),
    }
}

fn either(first: Expr, second: Expr) -> Expr {
    if first == NEVER {
        second
    } else if second == NEVER {
        first
    } else {
        Expr::Or(vec![first, second])
    }
}

fn choice(condition: &Expr, value: Expr, otherwise: Expr) -> Expr {
    if *condition == ALWAYS {
        value
    } else {
        Expr::Case(vec![condition.clone(), value, otherwise])
    }
}

struct Firing<'a> {
    catalog: &'a Catalog,
    def: &'a TriggerDef,
    table: &'a Table,
    rows: &'a mut TriggerRows,
}

impl Firing<'_> {
    /// `reached` is true of the rows for which it is computed.
    fn compute(
        &mut self,
        reached: &Expr,
        lower: impl FnOnce(Lowerer) -> Lowered<Expr>,
    ) -> Lowered<Expr> {
        let names = TriggerNames {
            catalog: self.catalog,
            table: self.table,
            rows: self.rows,
        };
        let value = lower(Lowerer::new(self.catalog, &names, &self.rows.notes))?;
        if self
            .rows
            .notes
            .assumptions
            .borrow()
            .contains(&Assumption::TextOrder)
        {
            return unsupported("an order of text that is not known");
        }
        let guarded = choice(reached, value.clone(), Expr::NULL);
        if guarded.nodes().nth(MOST_NODES).is_some() {
            return unsupported("a body this large");
        }
        if value.can_fail() {
            self.rows.computed.push(guarded);
        }
        Ok(value)
    }

    /// What is true of the rows that reach a condition and meet it, and of those that reach it and do not.
    fn test(&mut self, reached: &Expr, condition: &Fragment) -> Lowered<[Expr; 2]> {
        let test = self.compute(reached, |lowerer| {
            lowerer.as_condition(lowerer.fragment(condition)?)
        })?;
        if excludes(&test, true) {
            return Ok([NEVER, reached.clone()]);
        }
        let holds = test.truth_test();
        Ok([both(reached, holds.clone()), both(reached, holds.negated())])
    }

    fn assign(
        &mut self,
        reached: &Expr,
        name: &str,
        value: impl FnOnce(Lowerer) -> Lowered,
    ) -> Lowered<()> {
        let columns = Columns {
            columns: &self.table.columns,
            dialect: self.catalog.dialect,
        };
        let Some(column) = columns
            .position(name)
            .filter(|&own| !self.table.columns[own].is_computed())
        else {
            return unsupported(format!("setting `{name}`"));
        };
        let storage = &self.table.columns[column].ty.storage;
        let value = self.compute(reached, |lowerer| lowerer.written(value(lowerer)?, storage))?;
        self.rows.new[column] = Some(match self.rows.new[column].take() {
            _ if *reached == ALWAYS => value,
            Some(before) => choice(reached, value, before),
            None => return unsupported(format!("setting `{name}` in some rows only")),
        });
        Ok(())
    }

    /// `NEW.column := value`, or with `=`.
    fn assignment(&mut self, reached: &Expr, mut cursor: Cursor) -> Lowered<()> {
        let path = cursor.path().unwrap_or_default();
        let has_sign = cursor.eat_token(&Token::Assignment) || cursor.eat_token(&Token::Eq);
        match &path[..] {
            [row, name] if has_sign && row.eq_ignore_ascii_case("new") => {
                self.assign(reached, name, |lowerer| {
                    lowerer.fragment(&Fragment::of(cursor))
                })
            }
            _ => unsupported("a statement that does more than set a column of NEW"),
        }
    }

    /// Returns what is true of the rows that go on past the statement.
    fn statement(&mut self, reached: &Expr, mut cursor: Cursor) -> Lowered<Expr> {
        if cursor.eat("return") {
            // Anything else would leave the row out, or undo the change.
            let kept = if self.rows.event == TriggerEvent::Delete {
                "old"
            } else {
                "new"
            };
            let keeps_row = cursor.eat(kept) && cursor.is_empty();
            if self.def.trigger.is_before && self.def.is_for_each_row && !keeps_row {
                return unsupported("a RETURN of another row");
            }
            return Ok(NEVER);
        }
        if raises_error(cursor) {
            self.rows
                .computed
                .push(choice(reached, Expr::RAISE, Expr::NULL));
            return Ok(NEVER);
        }
        if self.catalog.dialect == Dialect::Mysql && cursor.eat("set") {
            for item in cursor.list() {
                self.assignment(reached, item)?;
            }
        } else if !is_notice(cursor) {
            self.assignment(reached, cursor)?;
        }
        Ok(reached.clone())
    }

    fn branches(&mut self, reached: &Expr, branches: &[Branch]) -> Lowered<Expr> {
        // All conditions see the row as it is before any branch.
        let mut open = reached.clone();
        let mut taken = Vec::new();
        for branch in branches {
            let [holds, fails] = match branch.condition {
                _ if open == NEVER => break,
                _ if branch.subject.is_some() => return unsupported("a CASE statement"),
                Some(condition) => self.test(&open, &Fragment::of(condition))?,
                None => [open, NEVER],
            };
            taken.push(holds);
            open = fails;
        }
        let mut has_left = false;
        for (branch, holds) in branches.iter().zip(taken) {
            let after = self.steps(holds.clone(), &branch.steps)?;
            has_left |= after != holds;
            open = either(open, after);
        }
        Ok(if has_left { open } else { reached.clone() })
    }

    fn steps(&mut self, mut reached: Expr, steps: &[BlockStep]) -> Lowered<Expr> {
        for step in steps {
            reached = match step {
                _ if reached == NEVER => break,
                BlockStep::Plain(statement) => self.statement(&reached, *statement)?,
                BlockStep::Choice(branches) => self.branches(&reached, branches)?,
                BlockStep::Block(block)
                    if block.declarations.is_empty() && block.handlers.is_empty() =>
                {
                    self.steps(reached, &block.steps)?
                }
                _ => return unsupported("a loop, a variable or a handler"),
            };
        }
        Ok(reached)
    }

    fn body(&mut self, reached: Expr) -> Lowered<()> {
        let text = match &self.def.body {
            TriggerBody::Unknown => return unsupported("a trigger of this kind"),
            TriggerBody::Statements(text) => text,
            TriggerBody::Function(path, words) => {
                match (self.catalog.trigger_function(path), &words[..]) {
                    (Some(body), _) => body,
                    (None, [column])
                        if path.last().is_some_and(|name| name == "moddatetime")
                            && self.rows.event == TriggerEvent::Update =>
                    {
                        let now = Typed::new(
                            Expr::Call(Function::Clock, Vec::new()),
                            Kind::ZONED_TIMESTAMP,
                        );
                        return self.assign(&reached, column, |_| Ok(now));
                    }
                    (None, _) => return unsupported("a function whose body is not known"),
                }
            }
        };
        let unread = |_| Refusal::Unsupported("its body cannot be read".to_owned());
        let statement = Statement::new(
            text.to_owned(),
            &self.def.trigger.origin,
            self.catalog.dialect,
        )
        .map_err(unread)?;
        let left = self.steps(
            reached,
            &CodeBlock::read(statement.cursor()).map_err(unread)?.steps,
        )?;
        if left != NEVER && self.catalog.dialect == Dialect::Postgres {
            // PostgreSQL refuses a function that ends without RETURN.
            self.rows
                .computed
                .push(choice(&left, Expr::RAISE, Expr::NULL));
        }
        Ok(())
    }
}

/// Whether the statement is a RAISE or a SIGNAL that ends in an error.
pub fn raises_error(mut statement: Cursor) -> bool {
    if statement.eat("signal sqlstate") {
        statement.eat("value");
        return string_of(statement.peek(0)).is_some_and(|state| !state.starts_with("01"));
    }
    statement.sees("raise") && !is_message(statement)
}

fn is_message(mut statement: Cursor) -> bool {
    statement.eat("raise") && statement.sees_any("notice warning info log debug")
}

/// Whether the statement only tells somebody something, and computes nothing for that.
pub fn is_notice(statement: Cursor) -> bool {
    let is_plain = |token: &Token| {
        matches!(token, Token::Word(_) | Token::Comma | Token::Period) || string_of(token).is_some()
    };
    let mut call = statement;
    if call.eat("perform pg_notify") {
        let is_short_text = |item: &Cursor| {
            item.rest().len() == 1
                && string_of(item.peek(0)).is_some_and(|text| (1..64).contains(&text.len()))
        };
        return call
            .group()
            .is_ok_and(|group| group.list().iter().all(is_short_text))
            && call.is_empty();
    }
    (statement.sees_any("null notify") || is_message(statement))
        && statement.rest().iter().all(is_plain)
}

impl Catalog {
    fn trigger_function(&self, path: &[String]) -> Option<&String> {
        let (name, qualifiers) = path.split_last()?;
        let mut found = self.routines.iter().filter(|own| {
            own.name == *name
                && own.parameters.is_empty()
                && qualifiers
                    .last()
                    .is_none_or(|namespace| *namespace == own.namespace)
        });
        match (found.next(), found.next()) {
            (Some(only), None) if !only.is_doubted => Some(&only.body),
            _ => None,
        }
    }

    /// Runs one trigger on the row. Only a BEFORE trigger changes it.
    pub fn fire(&self, def: &TriggerDef, table: &Table, rows: &mut TriggerRows) -> Lowered<()> {
        let (new, computed) = (rows.new.clone(), rows.computed.len());
        let mut firing = Firing {
            catalog: self,
            def,
            table,
            rows,
        };
        let [reached, _] = match &def.condition {
            Some(condition) => firing.test(&ALWAYS, condition)?,
            None => [ALWAYS, NEVER],
        };
        if reached != NEVER {
            firing.body(reached)?;
        }
        if !def.is_for_each_row && (rows.computed.len() > computed || rows.new != new) {
            return unsupported("a trigger for each statement that can fail");
        }
        if !def.trigger.is_before {
            rows.new = new;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_that_keeps_its_value_has_not_changed() {
        let own = Expr::Column(0.into());
        let differs = own.clone().compare(Comparison::Same, own.clone()).negated();
        assert!(excludes(
            &Expr::And(vec![own.clone(), differs.clone()]),
            true
        ));
        assert!(!excludes(&Expr::Or(vec![own.clone(), differs]), true));
        // NULL is not equal to itself, and not unequal either.
        assert!(!excludes(
            &own.clone().compare(Comparison::Equal, own),
            true
        ));
    }
}
