//! PostgreSQL's operators, apart from the comparisons.

use sqlparser::ast::BinaryOperator as Op;

use super::types::{is_zoned, number_rank};
use crate::model::expr::{
    BitOperator, CollectionFunction, Comparison, Expr, Function, JsonFunction, NumberFunction,
    Numbers, Operator, TextFunction,
};
use crate::model::value::{Checked, Collation, Detail, Interval, Kind, Value};
use crate::sql::lower::expression::Lowerer;
use crate::sql::lower::typed::{
    Assumption, Lowered, Param, Typed, arithmetic_of, bit_operator_of, of_number, of_text, stored,
    unbounded, unsupported,
};

fn of_collections(function: CollectionFunction, left: Typed, right: Typed) -> Expr {
    Expr::Call(Function::Collection(function), vec![left.expr, right.expr])
}

impl Lowerer<'_> {
    pub fn postgres_operator(&self, left: Typed, op: &Op, right: Typed) -> Lowered {
        let symbol = match op {
            // pg_dump spells an operator of an extension, such as citext's, in full.
            Op::PGCustomBinaryOperator(path) => path.last().cloned().unwrap_or_default(),
            other => other.to_string(),
        };
        let is_container = |typed: &Typed| {
            matches!(
                typed.kind,
                Kind::Array(_) | Kind::Range { .. } | Kind::Network { .. }
            )
        };
        let negated = symbol.starts_with('!');
        let comparison = [
            ("=", Comparison::Equal),
            ("<>", Comparison::Unequal),
            ("<", Comparison::Less),
            (">", Comparison::Greater),
            ("<=", Comparison::AtMost),
            (">=", Comparison::AtLeast),
        ];
        if let Some((_, comparison)) = comparison.into_iter().find(|(own, _)| *own == symbol) {
            return self.compare(left, comparison, right);
        }
        match symbol.trim_start_matches('!') {
            _ if left.kind == Kind::Json || right.kind == Kind::Json && symbol != "||" => {
                self.json_operator(left, &symbol, right)
            }
            _ if is_container(&left) || is_container(&right) => {
                self.container_operator(left, &symbol, right)
            }
            "~~" => Ok(self
                .like(left, right, Some('\\'), false)?
                .negated_if(negated)),
            "~~*" => Ok(self
                .like(left, right, Some('\\'), true)?
                .negated_if(negated)),
            "~" => Ok(self.regex(left, right, false)?.negated_if(negated)),
            "~*" => Ok(self.regex(left, right, true)?.negated_if(negated)),
            "^@" => self.call("starts_with", vec![left, right]),
            "^" => self.call("power", vec![left, right]),
            "||" if [&left, &right]
                .iter()
                .any(|side| matches!(side.kind, Kind::Text { .. } | Kind::Unknown)) =>
            {
                let collated = self.collated([&left, &right])?;
                Ok(Typed {
                    collated,
                    ..Typed::new(
                        of_text(
                            TextFunction::Concat,
                            [self.postgres_text(left)?, self.postgres_text(right)?],
                        ),
                        Kind::TEXT,
                    )
                })
            }
            _ => match (arithmetic_of(op), bit_operator_of(op)) {
                (Some(operator), _) => self.postgres_arithmetic(left, operator, right),
                (_, Some(operator)) => self.bits(left, operator, right),
                _ => unsupported(format!("the operator {symbol}")),
            },
        }
    }

    pub fn postgres_text(&self, typed: Typed) -> Lowered<Expr> {
        let text = self.postgres_cast(typed, &Checked::new(Kind::TEXT, self.dialect))?;
        text.map_or_else(
            || unsupported("the text of this type"),
            |text| Ok(text.expr),
        )
    }

    fn bits(&self, left: Typed, operator: BitOperator, right: Typed) -> Lowered {
        let (Kind::Integer { max: own, .. }, Kind::Integer { max: other, .. }) =
            (&left.kind, &right.kind)
        else {
            return unsupported("a bit operator on these types");
        };
        let is_shift = matches!(operator, BitOperator::ShiftLeft | BitOperator::ShiftRight);
        let bits = if is_shift { own } else { own.max(other) }.ilog2() + 2;
        let result = of_number(
            NumberFunction::Bits {
                operator,
                distances: Some(bits.max(32)),
            },
            [left.expr, right.expr],
        );
        Ok(Typed::new(
            of_number(
                NumberFunction::Wrap {
                    bits,
                    unsigned: false,
                },
                [result],
            ),
            Kind::integer(bits, false),
        ))
    }

    pub fn postgres_arithmetic(&self, left: Typed, operator: Operator, right: Typed) -> Lowered {
        let is_of_time = |typed: &Typed| {
            matches!(
                typed.kind,
                Kind::Date | Kind::Timestamp { .. } | Kind::Time | Kind::Interval
            )
        };
        if is_of_time(&left) || is_of_time(&right) {
            return self.calendar_arithmetic(left, operator, right);
        }
        let [left, right] = self.read_as_each_other(left, right)?;
        let are_money = left.detail == Detail::Money
            && right.detail == Detail::Money
            && matches!(operator, Operator::Add | Operator::Subtract);
        let wider = if number_rank(&left) >= number_rank(&right) {
            &left
        } else {
            &right
        };
        let (kind, numbers) = match &wider.kind {
            money if are_money => (money.clone(), Numbers::Decimal(self.dialect)),
            _ if number_rank(&left).is_none() || number_rank(&right).is_none() => {
                return unsupported("arithmetic on these types");
            }
            Kind::Integer { .. } => (wider.kind.clone(), Numbers::Integer),
            Kind::Decimal { .. } => (Kind::NUMERIC, Numbers::Decimal(self.dialect)),
            _ if left.kind == right.kind => (left.kind.clone(), Numbers::Float),
            _ => (Kind::DOUBLE, Numbers::Float),
        };
        let operator = if operator == Operator::DivideExactly && numbers == Numbers::Integer {
            Operator::Divide
        } else {
            operator
        };
        let detail = if are_money {
            Detail::Money
        } else {
            Detail::None
        };
        let result = Expr::Arithmetic(operator, Box::new([left.expr, right.expr]), numbers);
        // A result that is too large for its type refuses the row.
        let is_narrow = numbers == Numbers::Integer || kind == Kind::Float { single: true };
        Ok(Typed {
            detail,
            ..Typed::new(
                if is_narrow {
                    stored(result, &kind, self.dialect)
                } else {
                    result
                },
                kind,
            )
        })
    }

    fn calendar_arithmetic(&self, left: Typed, operator: Operator, right: Typed) -> Lowered {
        use Operator::{Add, DivideExactly, Multiply, Subtract};
        let [left, right] = match operator {
            Subtract => self.read_as_each_other(left, right)?,
            Add => [
                self.read_as(left, &Kind::Interval, Detail::None)?,
                self.read_as(right, &Kind::Interval, Detail::None)?,
            ],
            _ => [left, right],
        };
        let reads_clock = left.expr.reads_clock() || right.expr.reads_clock();
        let (kind, numbers) = match (&left.kind, operator, &right.kind) {
            (Kind::Interval, Add | Subtract, Kind::Interval) => (Kind::Interval, Numbers::Float),
            // PostgreSQL's intervals reach further than fdenum's, so an overflow here would be no counterexample.
            (Kind::Interval, Multiply, _)
                if self.notes.is_in_migration && !right.expr.is_constant() =>
            {
                return unsupported("a multiple of an interval");
            }
            (Kind::Interval, Multiply | DivideExactly, _) if number_rank(&right).is_some() => {
                (Kind::Interval, Numbers::Float)
            }
            (Kind::Date, Add | Subtract, Kind::Integer { .. }) => (Kind::Date, Numbers::DayShift),
            (Kind::Date, Subtract, Kind::Date) => (Kind::INTEGER, Numbers::Dates),
            (Kind::Date, Add, Kind::Time) => (Kind::TIMESTAMP, Numbers::Clock),
            (Kind::Time, Add | Subtract, Kind::Interval) => (Kind::Time, Numbers::Clock),
            (Kind::Time, Subtract, Kind::Time) => (Kind::Interval, Numbers::Moments),
            (start, Add | Subtract, Kind::Interval) if start.is_calendar() => {
                // A day is not always 24 hours where the clocks change.
                let is_time_only = matches!(
                    right.expr.as_literal(),
                    Some(Value::Interval(Interval {
                        months: 0,
                        days: 0,
                        ..
                    }))
                );
                if is_zoned(start) && !is_time_only && !reads_clock {
                    self.assume(Assumption::SessionZone);
                }
                (
                    Kind::Timestamp {
                        zoned: is_zoned(start),
                        narrow: false,
                    },
                    Numbers::Shift,
                )
            }
            (a, Subtract, b) if a.is_calendar() && b.is_calendar() => {
                if is_zoned(a) != is_zoned(b) && !reads_clock {
                    self.assume(Assumption::SessionZone);
                }
                (Kind::Interval, Numbers::Moments)
            }
            (
                Kind::Interval | Kind::Integer { .. },
                Add,
                Kind::Date | Kind::Timestamp { .. } | Kind::Time,
            ) if right.kind == Kind::Date || left.kind == Kind::Interval => {
                return self.calendar_arithmetic(right, operator, left);
            }
            (_, Multiply, Kind::Interval) if number_rank(&left).is_some() => {
                return self.calendar_arithmetic(right, operator, left);
            }
            _ => return unsupported("arithmetic on these types"),
        };
        Ok(Typed::new(
            Expr::Arithmetic(operator, Box::new([left.expr, right.expr]), numbers),
            kind,
        ))
    }

    fn json_operator(&self, left: Typed, symbol: &str, right: Typed) -> Lowered {
        if symbol == "<@" {
            return self.json_operator(right, "@>", left);
        }
        let names = Kind::Array(Box::new(Kind::TEXT));
        let is_verbatim = left.detail == Detail::Verbatim;
        let (member, descendant) = if is_verbatim {
            (
                JsonFunction::MemberAsWritten,
                JsonFunction::DescendantAsWritten,
            )
        } else {
            (JsonFunction::Member, JsonFunction::Descendant)
        };
        let (function, wanted) = match symbol {
            "?" | "?|" | "?&" | "@>" if is_verbatim => {
                return unsupported(format!("the operator {symbol} on json rather than jsonb"));
            }
            "->" | "->>" if matches!(right.kind, Kind::Integer { .. }) => {
                (member, right.kind.clone())
            }
            "->" | "->>" => (member, Kind::TEXT),
            "#>" | "#>>" => (descendant, names),
            "?" => (JsonFunction::HasName, Kind::TEXT),
            "?|" | "?&" => (
                JsonFunction::HasNames {
                    needs_all: symbol == "?&",
                },
                names,
            ),
            "@>" => (JsonFunction::Contains, Kind::Json),
            _ => return unsupported(format!("the operator {symbol} on JSON")),
        };
        // `json` stores escapes that these operators then refuse to decode.
        if self.notes.is_in_migration && is_verbatim {
            return unsupported(format!(
                "the operator {symbol} on json, which fails on some escapes"
            ));
        }
        let document = self.argument(left, Param::Json)?;
        let right = self.read_as(right, &wanted, Detail::None)?;
        if unbounded(&right.kind) != wanted {
            return unsupported(format!("the operator {symbol} on these types"));
        }
        let result = Expr::Call(Function::Json(function), vec![document.expr, right.expr]);
        Ok(match function {
            _ if symbol.ends_with(">>") => Typed::new(
                Expr::Call(
                    Function::Json(JsonFunction::Unquote(self.dialect)),
                    vec![result],
                ),
                Kind::TEXT,
            ),
            _ if function == member || function == descendant => Typed {
                expr: result,
                ..document
            },
            _ => Typed::truth(result),
        })
    }

    /// On arrays, ranges and networks.
    fn container_operator(&self, left: Typed, symbol: &str, right: Typed) -> Lowered {
        let [left, right] = self.read_as_each_other(left, right)?;
        let is_network = matches!(left.kind, Kind::Network { .. });
        match symbol {
            "<@" => return self.container_operator(right, "@>", left),
            "<<=" => return self.container_operator(right, ">>=", left),
            "<<" if is_network => return self.container_operator(right, ">>", left),
            ">>" if !is_network => return self.container_operator(right, "<<", left),
            _ => {}
        }
        let is_point = matches!(&left.kind, Kind::Range { of, .. } if unbounded(&right.kind) == **of && !of.is_textual());
        if is_point && symbol == "@>" {
            return Ok(Typed::truth(of_collections(
                CollectionFunction::Contains(Collation::BINARY),
                left,
                right,
            )));
        }
        let collation = self
            .comparable(left.clone(), Comparison::Equal, right.clone())?
            .collation;
        let is_range = matches!(left.kind, Kind::Range { .. });
        Ok(Typed::truth(match symbol {
            "@>" if !is_network => {
                of_collections(CollectionFunction::Contains(collation), left, right)
            }
            ">>=" if is_network => {
                of_collections(CollectionFunction::Contains(collation), left, right)
            }
            ">>" => {
                let length = |side: &Typed| {
                    Expr::Call(
                        Function::Collection(CollectionFunction::PrefixLength),
                        vec![side.expr.clone()],
                    )
                };
                let is_wider = length(&left).compare(Comparison::Less, length(&right));
                Expr::And(vec![
                    is_wider,
                    of_collections(CollectionFunction::Contains(collation), left, right),
                ])
            }
            "&&" if collation == Collation::BINARY => {
                of_collections(CollectionFunction::Overlaps, left, right)
            }
            "<<" if is_range => of_collections(CollectionFunction::Precedes, left, right),
            "-|-" if is_range => of_collections(CollectionFunction::Adjacent, left, right),
            _ => return unsupported(format!("the operator {symbol} on these types")),
        }))
    }
}
