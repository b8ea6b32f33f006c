//! MySQL's operators, apart from the comparisons.

use sqlparser::ast::BinaryOperator as Op;

use super::types::{is_unsigned, is_whole};
use crate::model::expr::{Comparison, Expr, NumberFunction, Numbers, Operator};
use crate::model::value::{Detail, Kind, Unit, Value};
use crate::sql::lower::expression::Lowerer;
use crate::sql::lower::typed::{
    Lowered, Param, Typed, arithmetic_of, bit_operator_of, folded, mysql_decimal, of_number,
    rounded, stored, unsupported,
};

impl Lowerer<'_> {
    pub fn mysql_operator(&self, left: Typed, op: &Op, right: Typed) -> Lowered {
        match (op, arithmetic_of(op), bit_operator_of(op)) {
            (Op::Plus, ..) if left.kind == Kind::Interval && right.kind != Kind::Interval => {
                self.mysql_shift(right, Operator::Add, left)
            }
            (Op::Plus | Op::Minus, Some(operator), _) if right.kind == Kind::Interval => {
                self.mysql_shift(left, operator, right)
            }
            (_, Some(operator), _) => self.mysql_arithmetic(left, operator, right),
            (Op::MyIntegerDivide, ..) => self.mysql_arithmetic(left, Operator::Divide, right),
            (.., Some(operator)) => {
                let unsigned = |expr| {
                    of_number(
                        NumberFunction::Wrap {
                            bits: 64,
                            unsigned: true,
                        },
                        [expr],
                    )
                };
                let sides = [
                    self.argument(self.mysql_number(left)?, Param::Integer)?,
                    self.argument(self.mysql_number(right)?, Param::Integer)?,
                ];
                let result = of_number(
                    NumberFunction::Bits {
                        operator,
                        distances: None,
                    },
                    sides.map(|side| unsigned(side.expr)),
                );
                Ok(Typed::new(unsigned(result), Kind::integer(64, true)))
            }
            (Op::StringConcat, ..) => Ok(Typed::truth(Expr::Or(vec![
                self.as_condition(left)?,
                self.as_condition(right)?,
            ]))),
            (Op::Xor, ..) => Ok(Typed::truth(
                self.as_condition(left)?
                    .negated()
                    .compare(Comparison::Unequal, self.as_condition(right)?.negated()),
            )),
            (Op::Arrow, ..) => self.call("json_extract", vec![left, right]),
            (Op::LongArrow, ..) => self.call(
                "json_unquote",
                vec![self.call("json_extract", vec![left, right])?],
            ),
            _ => unsupported(format!("the operator {op}")),
        }
    }

    pub fn mysql_arithmetic(&self, left: Typed, operator: Operator, right: Typed) -> Lowered {
        let [left, right] = [self.mysql_number(left)?, self.mysql_number(right)?];
        let is_float = left.is_float() || right.is_float();
        let unsigned = is_unsigned(&left) || is_unsigned(&right) && operator != Operator::Remainder;
        let is_signed_decimal = matches!(
            left.kind,
            Kind::Decimal {
                unsigned: false,
                ..
            }
        ) && !left.expr.is_constant();
        let (kind, numbers) = match operator {
            Operator::Remainder if is_signed_decimal && !is_float => {
                return unsupported(
                    "the remainder of a signed decimal, which in MariaDB can be a zero below zero",
                );
            }
            Operator::Divide if is_float => return unsupported("DIV on a float"),
            _ if is_float => (Kind::DOUBLE, Numbers::Float),
            _ if is_whole(&left) && is_whole(&right) && operator != Operator::DivideExactly => {
                (Kind::integer(64, unsigned), Numbers::Integer)
            }
            Operator::Divide => (Kind::integer(64, unsigned), Numbers::Decimal(self.dialect)),
            Operator::DivideExactly => (
                mysql_decimal(left.scale() + 4),
                Numbers::Decimal(self.dialect),
            ),
            Operator::Multiply => (
                mysql_decimal(left.scale() + right.scale()),
                Numbers::Decimal(self.dialect),
            ),
            _ => (
                mysql_decimal(left.scale().max(right.scale())),
                Numbers::Decimal(self.dialect),
            ),
        };
        let result = Expr::Arithmetic(operator, Box::new([left.expr, right.expr]), numbers);
        // An integer that is too large, or negative where it is unsigned, refuses the row.
        Ok(Typed::new(
            if matches!(kind, Kind::Integer { .. }) {
                stored(result, &kind, self.dialect)
            } else {
                result
            },
            kind,
        ))
    }

    /// `INTERVAL amount unit`. Its detail is the unit, which decides whether a date stays a date.
    pub fn mysql_interval(&self, amount: Typed, unit: Unit) -> Lowered {
        let amount = self.mysql_number(amount)?;
        let amount = if is_whole(&amount) || unit == Unit::SECOND {
            amount.expr
        } else {
            rounded(amount.expr)
        };
        let length = Expr::Arithmetic(
            Operator::Multiply,
            Box::new([Expr::Literal(Value::Interval(unit.once())), amount]),
            Numbers::Float,
        );
        Ok(Typed {
            detail: Detail::Unit(unit),
            ..Typed::new(folded(length)?, Kind::Interval)
        })
    }

    pub fn mysql_shift(&self, start: Typed, operator: Operator, by: Typed) -> Lowered {
        let start = self.argument(start, Param::Moment)?;
        let stays_date =
            start.kind == Kind::Date && !matches!(by.detail, Detail::Unit(Unit::Micros(_)));
        let end = Expr::Arithmetic(operator, Box::new([start.expr, by.expr]), Numbers::Shift);
        Ok(match stays_date {
            true => Typed::new(stored(end, &Kind::Date, self.dialect), Kind::Date),
            false => Typed {
                detail: start.detail,
                ..Typed::new(end, Kind::TIMESTAMP)
            },
        })
    }
}
