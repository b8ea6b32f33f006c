//! The expressions and queries whose values a migration writes into columns.

use super::expression::{Lowerer, Notes};
use super::names::Columns;
use super::typed::{Assumption, Lowered, Refusal, Typed, unsupported};
use crate::model::expr::Expr;
use crate::model::schema::Table;
use crate::model::value::Storage;
use crate::sql::catalog::Catalog;
use crate::sql::syntax::fragment::Fragment;

pub fn refusal_reason(refusal: &Refusal) -> &str {
    let (Refusal::Unsupported(reason) | Refusal::Invalid(reason)) = refusal;
    reason
}

impl Lowerer<'_> {
    /// As `assigned`, which need not know the type where a column is copied into one of the same.
    pub(super) fn written(&self, typed: Typed, storage: &Storage) -> Lowered<Expr> {
        let is_copy = typed.expr.as_column().is_some()
            && storage.checked().is_some_and(|to| to.kind == typed.kind);
        let own = typed.expr.clone();
        match self.assigned(typed, storage) {
            Err(_) if own == Expr::NULL => Ok(own),
            Err(_) if is_copy => Ok(Expr::Stored(Box::new(own), storage.clone())),
            other => other,
        }
    }
}

impl Catalog {
    /// Over a table's columns, and as a column would store it if one is given. It may read the clock.
    pub fn row_expression(
        &self,
        value: &Fragment,
        over: &Table,
        target: Option<&Storage>,
    ) -> Lowered<Expr> {
        let notes = Notes::of_migration();
        let columns = Columns {
            columns: &over.columns,
            dialect: self.dialect,
        };
        let lowerer = Lowerer::new(self, &columns, &notes);
        let typed = lowerer.fragment(value)?;
        let expr = match target {
            Some(storage) => lowerer.written(typed, storage)?,
            None => typed.expr,
        };
        if target.is_some() && notes.assumptions.borrow().contains(&Assumption::TextOrder) {
            return unsupported("an order of text that is not known");
        }
        Ok(expr)
    }
}
