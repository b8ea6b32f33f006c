//! Comparisons, and the forms that stand for several: rows, IN, BETWEEN, ANY and ALL.

use sqlparser::ast;

use super::expression::Lowerer;
use super::typed::{
    Comparable, Lowered, Refusal, Typed, comparison_of, folded, plain_arguments, stored,
    unsupported,
};
use crate::model::expr::{CollectionFunction, Comparison, Expr, Function};
use crate::model::schema::Dialect;
use crate::model::value::{Collation, Kind, Value};
use crate::sql::syntax::respell::SYMMETRIC;

impl Lowerer<'_> {
    /// Also for rows such as `(a, b) < (c, d)`.
    pub fn compare_syntax(
        &self,
        left: &ast::Expr,
        comparison: Comparison,
        right: &ast::Expr,
    ) -> Lowered {
        let (ast::Expr::Tuple(lefts), ast::Expr::Tuple(rights)) = (left, right) else {
            return self.compare(self.lower(left)?, comparison, self.lower(right)?);
        };
        if lefts.len() != rights.len() || lefts.len() > 32 {
            return unsupported("a comparison of these rows");
        }
        let mut result: Option<Expr> = None;
        for (left, right) in lefts.iter().zip(rights).rev() {
            let left = self.lower(left)?;
            let right = self.lower(right)?;
            let test = |comparison| {
                Ok::<_, Refusal>(
                    self.compare(self.repeat(&left)?, comparison, self.repeat(&right)?)?
                        .expr,
                )
            };
            result = Some(match (result, comparison) {
                (None, _) => test(comparison)?,
                (Some(rest), Comparison::Equal | Comparison::Same) => {
                    Expr::And(vec![test(comparison)?, rest])
                }
                (Some(rest), Comparison::Unequal) => Expr::Or(vec![test(comparison)?, rest]),
                (Some(rest), _) => {
                    let strictly = if matches!(comparison, Comparison::Less | Comparison::AtMost) {
                        Comparison::Less
                    } else {
                        Comparison::Greater
                    };
                    Expr::Or(vec![
                        test(strictly)?,
                        Expr::And(vec![test(Comparison::Equal)?, rest]),
                    ])
                }
            });
        }
        Ok(Typed::truth(result.unwrap_or(Expr::NULL)))
    }

    pub fn comparable(
        &self,
        left: Typed,
        comparison: Comparison,
        right: Typed,
    ) -> Lowered<Comparable> {
        let Comparable {
            sides: [left, right],
            collation,
        } = match self.dialect {
            Dialect::Sqlite => self.sqlite_comparable(left, right)?,
            _ if left.is_null() || right.is_null() => Comparable {
                sides: [left.expr, right.expr],
                collation: Collation::BINARY,
            },
            Dialect::Postgres => self.postgres_comparable(left, comparison, right)?,
            Dialect::Mysql => self.mysql_comparable(left, right)?,
        };
        let collation = if comparison.is_ordering() {
            collation
        } else {
            collation.for_equality()
        };
        Ok(Comparable {
            sides: [folded(left)?, folded(right)?],
            collation,
        })
    }

    /// As IN, BETWEEN and CASE compare, which in MySQL is without the rounding that the operators do.
    pub fn compare_in_list(
        &self,
        left: Typed,
        comparison: Comparison,
        right: Typed,
    ) -> Lowered<Expr> {
        let Comparable { sides, collation } = self.comparable(left, comparison, right)?;
        Ok(Expr::Compare(comparison, Box::new(sides), collation))
    }

    pub fn compare(&self, left: Typed, comparison: Comparison, right: Typed) -> Lowered {
        let [left, right] = if self.dialect == Dialect::Mysql {
            self.mysql_to_own_scales(left, right)?
        } else {
            [left, right]
        };
        Ok(Typed::truth(self.compare_in_list(left, comparison, right)?))
    }

    pub fn in_list(&self, subject: &ast::Expr, members: &[ast::Expr]) -> Lowered {
        let mut tests = Vec::new();
        if matches!(subject, ast::Expr::Tuple(_))
            || members.len() == 1 && self.dialect != Dialect::Sqlite
        {
            for member in members {
                tests.push(
                    self.repeat(&self.compare_syntax(subject, Comparison::Equal, member)?)?
                        .expr,
                );
            }
            return Ok(Typed::truth(Expr::Or(tests)));
        }
        let subject = self.lower(subject)?;
        let members = members
            .iter()
            .map(|member| self.lower(member))
            .collect::<Lowered<Vec<_>>>()?;
        // PostgreSQL puts several constants into an array of the type that they share with the subject.
        let constants = members
            .iter()
            .filter(|member| member.expr.is_constant())
            .count();
        let is_of_reals = self.dialect == Dialect::Postgres
            && subject.kind == Kind::Float { single: true }
            && constants > 1;
        for mut member in members {
            if is_of_reals && member.expr.is_constant() && member.kind != Kind::DOUBLE {
                member = Typed::new(
                    stored(member.expr, &subject.kind, self.dialect),
                    subject.kind.clone(),
                );
            }
            if self.dialect == Dialect::Sqlite {
                // Its members count as having neither affinity nor collation.
                member = Typed::new(member.expr, member.kind);
            }
            tests.push(self.compare_in_list(self.repeat(&subject)?, Comparison::Equal, member)?);
        }
        Ok(Typed::truth(Expr::Or(tests)))
    }

    pub fn between(&self, subject: Typed, low: &ast::Expr, high: &ast::Expr) -> Lowered {
        let within = |low: &Typed, high: &Typed| {
            let above = self.compare_in_list(
                self.repeat(&subject)?,
                Comparison::AtLeast,
                self.repeat(low)?,
            )?;
            let below = self.compare_in_list(
                self.repeat(&subject)?,
                Comparison::AtMost,
                self.repeat(high)?,
            )?;
            Ok(Expr::And(vec![above, below]))
        };
        let high = self.lower(high)?;
        let marked = match low {
            ast::Expr::Function(call) if call.name.to_string().contains(SYMMETRIC) => {
                plain_arguments(call)?.pop()
            }
            _ => None,
        };
        let Some(low) = marked else {
            return within(&self.lower(low)?, &high).map(Typed::truth);
        };
        let low = self.lower(low)?;
        let is_rising = self.compare_in_list(low.clone(), Comparison::AtMost, high.clone())?;
        let are_constants =
            is_rising.is_constant() && low.kind != Kind::Unknown && high.kind != Kind::Unknown;
        Ok(Typed::truth(
            match are_constants.then(|| is_rising.truth(&Value::Null)) {
                Some(Ok(Some(true))) => within(&low, &high)?,
                Some(Ok(Some(false))) => within(&high, &low)?,
                _ => Expr::Or(vec![within(&low, &high)?, within(&high, &low)?]),
            },
        ))
    }

    /// `x = ANY (ARRAY[...])`, which is how pg_dump writes IN.
    pub fn over_array(
        &self,
        subject: Typed,
        op: &ast::BinaryOperator,
        array: Typed,
        needs_all: bool,
    ) -> Lowered {
        let array = match array.kind {
            Kind::Unknown => self.read_as(
                array,
                &Kind::Array(Box::new(subject.kind.clone())),
                subject.detail,
            )?,
            _ => array,
        };
        let (Kind::Array(element), Dialect::Postgres) = (&array.kind, self.dialect) else {
            return unsupported("this ANY or ALL");
        };
        let member = |expr: Expr| Typed {
            expr,
            kind: (**element).clone(),
            ..array
        };
        let members = match &array.expr {
            Expr::Literal(Value::Array(constant)) => {
                constant.items.iter().cloned().map(Expr::Literal).collect()
            }
            Expr::Call(Function::Collection(CollectionFunction::MakeArray), parts) => parts.clone(),
            _ => {
                let Some(comparison) = comparison_of(op) else {
                    return unsupported("this operator over a computed array");
                };
                let Comparable {
                    sides: [left, right],
                    collation,
                } = self.comparable(subject, comparison, member(array.expr.clone()))?;
                let function = Function::Collection(CollectionFunction::Quantified {
                    comparison,
                    needs_all,
                    collation,
                });
                return if right == array.expr {
                    Ok(Typed::truth(Expr::Call(function, vec![left, right])))
                } else {
                    unsupported("this ANY or ALL")
                };
            }
        };
        let tests = members
            .into_iter()
            .map(|expr| Ok(self.operate(self.repeat(&subject)?, op, member(expr))?.expr))
            .collect::<Lowered<_>>()?;
        Ok(Typed::truth(if needs_all {
            Expr::And(tests)
        } else {
            Expr::Or(tests)
        }))
    }
}
