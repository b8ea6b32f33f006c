//! Calls of the schema's own functions, which are replaced by their one expression.

use std::sync::Arc;

use sqlparser::ast;

use super::expression::Lowerer;
use super::names::Names;
use super::trigger::raises_error;
use super::typed::{Lowered, Refusal, Typed, unbounded, unbounded_detail, unsupported};
use crate::model::expr::Expr;
use crate::model::value::{Checked, Kind};
use crate::sql::catalog::{Parameter, Routine, TypeName};
use crate::sql::syntax::block::{BlockStep, CodeBlock};
use crate::sql::syntax::fragment::Fragment;
use crate::sql::syntax::tokens::Statement;

const LONG_BODY: &str = "a body of more than one expression";

/// A function's parameters, with the arguments of one call.
struct BoundParameters<'a> {
    routine: &'a Routine,
    values: Vec<Typed>,
    caller: Lowerer<'a>,
}

impl BoundParameters<'_> {
    fn position(&self, name: &str) -> Option<usize> {
        let numbered = name
            .strip_prefix('$')
            .and_then(|number| number.parse::<usize>().ok()?.checked_sub(1));
        numbered.or_else(|| {
            self.routine
                .parameters
                .iter()
                .position(|own| own.name.as_deref() == Some(name))
        })
    }
}

impl Names for BoundParameters<'_> {
    fn spelling(&self, name: &str) -> Option<&str> {
        self.routine
            .parameters
            .get(self.position(name)?)?
            .name
            .as_deref()
    }

    fn resolve(&self, path: &[ast::Ident]) -> Option<Lowered> {
        Some(
            self.caller
                .repeat(self.values.get(self.position(&path.last()?.value)?)?),
        )
    }

    fn complaint(&self, name: &str) -> Refusal {
        Refusal::Unsupported(format!("`{name}` is no parameter"))
    }
}

impl Lowerer<'_> {
    pub fn call_by_path(&self, path: &[String], arguments: Vec<Typed>) -> Lowered {
        let name = path.last().map_or("", String::as_str);
        let is_built_in = path.len() > 1 && path[0] == "pg_catalog";
        let fits = |(typed, own): (&Typed, &Parameter)| {
            let kind = self.catalog.kind(&own.ty, 0);
            typed.kind == Kind::Unknown
                || kind.is_numeric() && typed.kind.is_numeric()
                || kind.is_calendar() && typed.kind.is_calendar()
                || std::mem::discriminant(&kind) == std::mem::discriminant(&typed.kind)
        };
        let is_meant = |routine: &&Arc<Routine>| {
            !is_built_in
                && routine.name == name
                && (path.len() == 1 || routine.namespace == path[path.len() - 2])
                && routine.parameters.len() == arguments.len()
                && arguments.iter().zip(&routine.parameters).all(fits)
        };
        let own: Vec<&Arc<Routine>> = self.catalog.routines.iter().filter(is_meant).collect();
        match own[..] {
            [] => self.call(name, arguments),
            [only] if path.len() > 1 || self.call(name, arguments.clone()).is_err() => self
                .inline(only, arguments)
                .map_err(|(Refusal::Unsupported(why) | Refusal::Invalid(why))| {
                    Refusal::Unsupported(if why.starts_with("in ") {
                        why
                    } else {
                        format!("in {name}(), {why}")
                    })
                }),
            _ => unsupported(format!("{name}(), which has several definitions,")),
        }
    }

    /// The lengths and scales of a function's types count for nothing.
    fn passed_as(&self, typed: Typed, ty: &TypeName) -> Lowered {
        let target = self.catalog.checked(ty, self.catalog.default_locale());
        let has_rules = self.catalog.domains(ty).next().is_some();
        let converted = self.postgres_cast(
            typed,
            &Checked {
                kind: unbounded(&target.kind),
                detail: unbounded_detail(target.detail),
                ..target
            },
        )?;
        converted
            .filter(|_| !has_rules)
            .map_or_else(|| unsupported(format!("the type {}", ty.declared)), Ok)
    }

    /// For a body that is nothing but IF, RETURN and RAISE.
    fn result_of_block(&self, routine: &Routine) -> Lowered {
        let unread = |_| Refusal::Unsupported(format!("{LONG_BODY} is not supported"));
        let body =
            Statement::new(routine.body.clone(), &routine.origin, self.dialect).map_err(unread)?;
        let block = CodeBlock::read(body.cursor()).map_err(unread)?;
        let shape = self.passed_as(Typed::new(Expr::NULL, Kind::Unknown), &routine.returns)?;
        let expr = self.result_of_steps(&Vec::from_iter(&block.steps), routine)?;
        Ok(shape.map(|_| expr))
    }

    fn result_of_steps(&self, steps: &[&BlockStep], routine: &Routine) -> Lowered<Expr> {
        // A function that ends without RETURN raises an error.
        let Some((first, rest)) = steps.split_first() else {
            return Ok(Expr::RAISE);
        };
        let before_rest = |own: &[BlockStep]| {
            let all: Vec<&BlockStep> = own.iter().chain(rest.iter().copied()).collect();
            self.result_of_steps(&all, routine)
        };
        match first {
            BlockStep::Plain(statement) if raises_error(*statement) => Ok(Expr::RAISE),
            BlockStep::Plain(statement) if statement.sees("return") => {
                let mut value = *statement;
                value.skip();
                let result =
                    self.passed_as(self.fragment(&Fragment::of(value))?, &routine.returns)?;
                Ok(self.repeat(&result)?.expr)
            }
            BlockStep::Block(block)
                if block.declarations.is_empty() && block.handlers.is_empty() =>
            {
                before_rest(&block.steps)
            }
            BlockStep::Choice(branches) if branches.iter().all(|own| own.subject.is_none()) => {
                let mut parts = Vec::new();
                for branch in branches {
                    if let Some(condition) = branch.condition {
                        let test = self.repeat(&self.fragment(&Fragment::of(condition))?)?;
                        parts.push(self.as_condition(test)?);
                    }
                    parts.push(before_rest(&branch.steps)?);
                }
                if parts.len().is_multiple_of(2) {
                    parts.push(before_rest(&[])?);
                }
                Ok(Expr::Case(parts))
            }
            _ => unsupported(LONG_BODY),
        }
    }

    fn inline(&self, routine: &Routine, arguments: Vec<Typed>) -> Lowered {
        if self.notes.is_in_migration && routine.is_doubted {
            return unsupported("a definition that may not have been made");
        }
        if routine.expression.is_none() && !self.notes.is_in_migration {
            return unsupported(LONG_BODY);
        }
        self.notes.functions.borrow_mut().push(routine.name.clone());
        let passed = arguments
            .into_iter()
            .zip(&routine.parameters)
            .map(|(typed, own)| self.passed_as(typed, &own.ty));
        let arguments = BoundParameters {
            routine,
            values: passed.collect::<Lowered<_>>()?,
            caller: *self,
        };
        let inside = Lowerer {
            names: &arguments,
            ..*self
        };
        let result = match &routine.expression {
            Some(body) => inside.passed_as(inside.fragment(body)?, &routine.returns)?,
            None => inside.result_of_block(routine)?,
        };
        if !routine.is_strict || arguments.values.is_empty() {
            return Ok(result);
        }
        let has_null = Expr::Or(
            arguments
                .values
                .into_iter()
                .map(|typed| typed.expr.null_test())
                .collect(),
        );
        Ok(result.map(|result| Expr::Case(vec![has_null, Expr::NULL, result])))
    }
}
