//! Subqueries within expressions.

use sqlparser::ast::{self, BinaryOperator, Expr as Sql};

use super::binder::{Binder, Named, invalid};
use crate::model::expr::Expr;
use crate::model::query::{Slot, SubqueryTest};
use crate::sql::lower::typed::{Lowered, Typed, unsupported};

fn bare(mut expr: &Sql) -> &Sql {
    while let Sql::Nested(inner) = expr {
        expr = inner;
    }
    expr
}

impl Binder<'_> {
    /// A slot for the subquery. `test` is given its columns.
    fn tested(
        &self,
        query: &ast::Query,
        test: impl FnOnce(&[Named]) -> Lowered<SubqueryTest>,
    ) -> Lowered<(Expr, Vec<Named>)> {
        let bound = self.query(query)?;
        let source = self.new_source();
        let columns = self.fields(source, &bound.columns)?;
        let test = test(&columns)?;
        Ok((
            self.slot(Slot::Subquery {
                relation: bound.relation,
                source,
                test,
            })?,
            columns,
        ))
    }

    fn quantified(
        &self,
        subject: &Sql,
        op: &BinaryOperator,
        query: &ast::Query,
        needs_all: bool,
    ) -> Lowered {
        let lowerer = self.lowerer();
        let subjects = if let Sql::Tuple(parts) = bare(subject) {
            parts.iter().collect()
        } else {
            vec![subject]
        };
        let subjects = subjects
            .into_iter()
            .map(|part| lowerer.lower(part))
            .collect::<Lowered<Vec<_>>>()?;
        let test = |columns: &[Named]| {
            if columns.len() != subjects.len() {
                return invalid(
                    "the subquery has another number of columns than what it is compared with",
                );
            }
            let pairs = subjects.into_iter().zip(columns);
            let parts = pairs.map(|(own, column)| {
                lowerer.as_condition(lowerer.operate(own, op, column.typed.clone())?)
            });
            let mut parts = parts.collect::<Lowered<Vec<_>>>()?;
            let test = self.runnable(&match op {
                _ if parts.len() == 1 => parts.remove(0),
                BinaryOperator::Eq => Expr::And(parts),
                BinaryOperator::NotEq => Expr::Or(parts),
                _ => return unsupported("this comparison of rows with a subquery"),
            });
            Ok(if needs_all {
                SubqueryTest::All(test)
            } else {
                SubqueryTest::Any(test)
            })
        };
        Ok(Typed::truth(self.tested(query, test)?.0))
    }

    fn scalar(&self, query: &ast::Query) -> Lowered {
        match self.tested(query, |_| Ok(SubqueryTest::Scalar))? {
            (expr, columns) if columns.len() == 1 && !columns[0].typed.is_null() => {
                Ok(columns[0].typed.clone().map(|_| expr))
            }
            _ => unsupported("a subquery that gives a row or a bare NULL"),
        }
    }

    pub(super) fn subquery(&self, expr: &Sql) -> Option<Lowered> {
        Some(match expr {
            Sql::Subquery(query) => self.scalar(query),
            Sql::Exists { subquery, negated } => self
                .tested(subquery, |_| Ok(SubqueryTest::Exists))
                .map(|(slot, _)| Typed::truth(slot).negated_if(*negated)),
            Sql::In {
                expr,
                target: ast::InTarget::Subquery(query),
                negated,
                ..
            } => self
                .quantified(expr, &BinaryOperator::Eq, query, false)
                .map(|test| test.negated_if(*negated)),
            Sql::AnyOp {
                left,
                compare_op,
                right,
                ..
            }
            | Sql::AllOp {
                left,
                compare_op,
                right,
            } => {
                let Sql::Subquery(query) = bare(right) else {
                    return None;
                };
                self.quantified(left, compare_op, query, matches!(expr, Sql::AllOp { .. }))
            }
            _ => return None,
        })
    }
}
