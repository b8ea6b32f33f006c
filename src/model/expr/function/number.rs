//! Functions of numbers.

use super::{Arguments, WRONG_TYPE, integer_at};
use crate::model::expr::Halt;
use crate::model::value::{Rounding, Value};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BitOperator {
    And,
    Or,
    Xor,
    ShiftLeft,
    ShiftRight,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NumberFunction {
    Abs,
    Sign,
    /// To the digits that a second argument gives, or else to none. Floats round their halves to even.
    Round(Rounding),
    /// The digits after the point.
    Scale,
    SquareRoot,
    /// Of doubles.
    Power,
    /// With as many digits as PostgreSQL takes a float to have.
    ToDecimal {
        single: bool,
    },
    /// The number that a text starts with, or else 0.
    Leading {
        is_whole: bool,
    },
    /// The low bits of an integer, as one of this width.
    Wrap {
        bits: u32,
        unsigned: bool,
    },
    /// PostgreSQL takes a shift's distance modulo 32 or 64. MySQL shifts everything out.
    Bits {
        operator: BitOperator,
        distances: Option<u32>,
    },
}

impl NumberFunction {
    pub(super) fn sqlite_template(self) -> Option<&'static str> {
        Some(match self {
            NumberFunction::Abs => "abs",
            NumberFunction::Sign => "sign",
            NumberFunction::Round(Rounding::Nearest) => "round",
            // SQLite has these only when it is built with its mathematical functions.
            NumberFunction::Round(Rounding::Floor) => {
                "(CAST($ AS INTEGER) - ($ < CAST($ AS INTEGER)))"
            }
            NumberFunction::Round(Rounding::Ceiling) => {
                "(CAST($ AS INTEGER) + ($ > CAST($ AS INTEGER)))"
            }
            NumberFunction::ToDecimal { .. } | NumberFunction::Wrap { .. } => "#",
            NumberFunction::Bits {
                operator: BitOperator::And,
                ..
            } => "(# & #)",
            NumberFunction::Bits {
                operator: BitOperator::Or,
                ..
            } => "(# | #)",
            NumberFunction::Bits {
                operator: BitOperator::ShiftLeft,
                ..
            } => "(# << #)",
            NumberFunction::Bits {
                operator: BitOperator::ShiftRight,
                ..
            } => "(# >> #)",
            _ => return None,
        })
    }

    pub(super) fn apply(self, arguments: &Arguments) -> Result<Value, Halt> {
        let first = &*arguments[0];
        let real = match self {
            NumberFunction::Leading { is_whole } => {
                leading(&first.to_text(), if is_whole { "+-" } else { "+-.eE" })
            }
            _ => first.as_real().ok_or(WRONG_TYPE)?,
        };
        Ok(match (self, first) {
            (NumberFunction::Leading { .. }, _) if real.abs() >= 1e15 => {
                return Err(Halt::Failed("a text has too large a number"));
            }
            (NumberFunction::Leading { is_whole: true }, _) => Value::Int(real as i128),
            (NumberFunction::Leading { .. }, _) => Value::Real(real),
            (NumberFunction::Abs, Value::Int(integer)) => Value::Int(integer.abs()),
            (NumberFunction::Abs, Value::Decimal(decimal)) if decimal.sign().is_lt() => {
                Value::Decimal(decimal.negated())
            }
            (NumberFunction::Abs, Value::Real(_)) => Value::Real(real.abs()),
            (NumberFunction::Abs, _) => first.clone(),
            (NumberFunction::Sign, _) if real.is_nan() => first.clone(),
            (NumberFunction::Sign, _) => {
                Value::Int(i128::from(real > 0.0) - i128::from(real < 0.0))
            }
            (NumberFunction::Round(rounding), _) => rounded(
                first,
                if arguments.len() > 1 {
                    integer_at(arguments, 1)?.clamp(-2000, 2000)
                } else {
                    0
                },
                rounding,
            ),
            (NumberFunction::Scale, _) => first
                .as_decimal()
                .map_or(Value::Null, |exact| Value::Int(exact.scale().into())),
            (NumberFunction::SquareRoot, _) if real < 0.0 => return Err(Halt::Fault),
            (NumberFunction::SquareRoot, _) => Value::Real(real.sqrt()),
            (NumberFunction::Power, _) => {
                let exponent = arguments[1].as_real().ok_or(WRONG_TYPE)?;
                let power = real.powf(exponent);
                (power.is_finite() || !real.is_finite() || !exponent.is_finite())
                    .then_some(Value::Real(power))
                    .ok_or(Halt::Fault)?
            }
            (NumberFunction::ToDecimal { single }, _) => {
                let digits = Value::number(&format!("{real:.*e}", if single { 5 } else { 14 }));
                digits
                    .and_then(|number| number.as_decimal())
                    .map_or(first.clone(), |exact| Value::Decimal(exact.trimmed()))
            }
            (NumberFunction::Wrap { bits, unsigned }, _) => {
                let high = first.as_integer().ok_or(WRONG_TYPE)? << (128 - bits);
                Value::Int(if unsigned {
                    (high as u128 >> (128 - bits)) as i128
                } else {
                    high >> (128 - bits)
                })
            }
            (
                NumberFunction::Bits {
                    operator,
                    distances,
                },
                _,
            ) => {
                let (left, right) = first
                    .as_integer()
                    .zip(arguments[1].as_integer())
                    .ok_or(WRONG_TYPE)?;
                let distance = distances.map_or(right.clamp(0, 64), |modulus| {
                    right.rem_euclid(modulus.into())
                });
                Value::Int(match operator {
                    BitOperator::And => left & right,
                    BitOperator::Or => left | right,
                    BitOperator::Xor => left ^ right,
                    BitOperator::ShiftLeft => left << distance,
                    BitOperator::ShiftRight => left >> distance,
                })
            }
        })
    }
}

/// `marks` may stand among the digits.
fn leading(text: &str, marks: &str) -> f64 {
    let text = text.trim_start_matches([' ', '\t']);
    let length = text
        .find(|c: char| !c.is_ascii_digit() && !marks.contains(c))
        .unwrap_or(text.len());
    (1..=length.min(400))
        .rev()
        .find_map(|end| text[..end].parse().ok())
        .unwrap_or(0.0)
}

fn rounded(number: &Value, digits: i64, rounding: Rounding) -> Value {
    let Some(exact) = number.as_decimal() else {
        let real = number.as_real().unwrap_or_default();
        let one = 10f64.powi(digits.clamp(-300, 300) as i32);
        let whole = match rounding {
            Rounding::Nearest => f64::round_ties_even,
            Rounding::TowardsZero => f64::trunc,
            Rounding::Floor => f64::floor,
            Rounding::Ceiling => f64::ceil,
        };
        return Value::Real(if (real * one).is_finite() {
            whole(real * one) / one
        } else {
            real
        });
    };
    let result = exact.rounded(digits, rounding);
    result
        .as_integer()
        .filter(|_| digits <= 0 && matches!(number, Value::Int(_)))
        .map_or(Value::Decimal(result), Value::Int)
}
