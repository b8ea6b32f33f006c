//! CREATE and ALTER of functions and procedures.

use std::sync::Arc;

use sqlparser::tokenizer::Token;

use crate::base::error::Result;
use crate::model::schema::Dialect;
use crate::sql::catalog::{Catalog, FullName, Parameter, Routine, TypeName};
use crate::sql::syntax::fragment::Fragment;
use crate::sql::syntax::tokens::{Cursor, Statement, string_of};

/// A longer body is not looked at for being one expression.
const LONGEST_EXPRESSION: usize = 10_000;

/// The expression of a body that only returns one.
fn sole_expression(mut body: Cursor) -> Option<Fragment> {
    let is_block = body.eat("begin");
    body.eat("atomic");
    body.eat_any("select return").then_some(())?;
    let is_clause = |cursor: &Cursor| cursor.sees_any("where union limit") || cursor.sees("from");
    let start = body;
    while !body.is_empty() && *body.peek(0) != Token::SemiColon && !is_clause(&body) {
        if !body.eat("distinct from") {
            body.skip();
        }
    }
    let expression = Fragment::of(body.since(start));
    body.eat_token(&Token::SemiColon);
    (!is_block || body.eat("end")).then_some(())?;
    body.eat_token(&Token::SemiColon);
    body.is_empty().then_some(expression)
}

impl Catalog {
    fn parameter(&self, mut cursor: Cursor) -> Parameter {
        cursor.eat("in");
        let mut cursor =
            cursor.until(|cursor| cursor.sees("default") || *cursor.peek(0) == Token::Eq);
        let mut ahead = cursor;
        let is_only_type = self.type_name(&mut ahead).is_ok() && ahead.is_empty();
        let name = if is_only_type {
            None
        } else {
            cursor.name().ok()
        };
        let ty = self
            .type_name(&mut cursor)
            .ok()
            .filter(|_| cursor.is_empty());
        Parameter {
            name,
            ty: ty.unwrap_or_default(),
        }
    }

    pub fn create_routine(&mut self, mut cursor: Cursor) -> Result<()> {
        cursor.eat("if not exists");
        let FullName { namespace, name } = self.full_name(&cursor.path()?);
        let listed = if cursor.sees_group() {
            cursor.group()?.list()
        } else {
            Vec::new()
        };
        let parameters: Vec<Parameter> = listed
            .into_iter()
            .map(|item| self.parameter(item))
            .collect();
        let mut returns = TypeName::default();
        if cursor.eat("returns") && !cursor.sees_any("setof table") {
            returns = self.type_name(&mut cursor).unwrap_or_default();
        }
        let has = |phrase: &str| {
            let mut ahead = cursor;
            ahead.until(|cursor| cursor.sees(phrase));
            !ahead.is_empty()
        };
        let is_strict = has("strict") || has("returns null on null input");
        let is_sql = !has("language") || has("language sql") || has("language plpgsql");
        let is_postgres = self.dialect == Dialect::Postgres;
        cursor.until(|cursor| {
            cursor.sees_any("begin return alter create drop")
                || is_postgres && cursor.sees("as")
                || *cursor.peek(1) == Token::Colon
        });
        let body = if cursor.eat("as") {
            string_of(cursor.peek(0)).unwrap_or("")
        } else {
            cursor.source()
        };
        let origin = cursor.until(|_| true).origin();
        let mut expression = None;
        if is_postgres && is_sql && body.len() <= LONGEST_EXPRESSION {
            expression = Statement::new(body.to_owned(), &origin, self.dialect)
                .ok()
                .and_then(|body| sole_expression(body.cursor()));
        }
        let types = |parameters: &[Parameter]| -> Vec<_> {
            parameters.iter().map(|own| self.kind(&own.ty, 0)).collect()
        };
        let replaced = self.routines.iter().position(|old| {
            old.namespace == namespace
                && old.name == name
                && types(&old.parameters) == types(&parameters)
        });
        if let Some(position) = replaced {
            self.routines.remove(position);
        }
        self.routines.push(Arc::new(Routine {
            namespace,
            name,
            parameters,
            returns,
            is_strict,
            body: body.to_owned(),
            origin,
            expression,
            is_doubted: false,
        }));
        Ok(())
    }

    /// After a statement that may not have run.
    pub fn doubt_changed_routines(&mut self, before: &[Arc<Routine>]) {
        for routine in &mut self.routines {
            if !before.iter().any(|old| Arc::ptr_eq(old, routine)) {
                Arc::make_mut(routine).is_doubted = true;
            }
        }
    }

    /// Constraints keep calling a renamed function, so both names lose their meaning here.
    pub fn alter_routine(&mut self, mut cursor: Cursor) -> Result<()> {
        let name = cursor.last_name()?;
        cursor.until(|cursor| !cursor.sees_group());
        if cursor.sees_any("rename strict called returns") || cursor.sees("set schema") {
            let callers = self.ids().filter(|&id| {
                self[id]
                    .constraints
                    .iter()
                    .flat_map(|def| def.fragments())
                    .any(|part| part.calls(&name))
            });
            for id in callers.collect::<Vec<_>>() {
                self[id].is_doubted = true;
                self.leave_out(
                    cursor.origin(),
                    "a change to a function that constraints call is not followed",
                );
            }
            self.routines.retain(|routine| routine.name != name);
        }
        Ok(())
    }
}
