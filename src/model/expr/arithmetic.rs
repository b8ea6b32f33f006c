//! The four operations and the remainder, on numbers and on the calendar.

use std::borrow::Cow;

use super::Halt;
use super::function::OUT_OF_YEARS;
use crate::model::dialect::Dialect;
use crate::model::value::{DAY, Decimal, Interval, Moment, Value};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    /// Truncates. SQLite does so only if both sides are integers.
    Divide,
    DivideExactly,
    Remainder,
}

/// What is computed with. Outside SQLite, division by zero refuses the row.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Numbers {
    Sqlite,
    /// Without a bound; whoever has one stores the result as its type.
    Integer,
    Float,
    Decimal(Dialect),
    /// A moment and an interval.
    Shift,
    /// A date and a number of days.
    DayShift,
    /// Two dates, which are a number of days apart.
    Dates,
    /// Two timestamps or two times, which are an interval apart.
    Moments,
    /// A time of day and an interval.
    Clock,
}

/// Text counts as the number it starts with, as in SQLite and MySQL.
pub fn leading_number(value: &Value) -> Cow<'_, Value> {
    let text = match value {
        Value::Text(text) => Cow::Borrowed(text.as_str()),
        Value::Blob(bytes) => String::from_utf8_lossy(bytes),
        number => return Cow::Borrowed(number),
    };
    let text = text.trim_start();
    let longest = text
        .bytes()
        .take(64)
        .take_while(|byte| b"0123456789+-.eE".contains(byte))
        .count();
    let number = |text: &str| {
        text.parse::<i64>()
            .map(|whole| Value::Int(whole.into()))
            .or(text.parse().map(Value::Real))
            .ok()
    };
    Cow::Owned(
        (1..=longest)
            .rev()
            .find_map(|end| number(&text[..end]))
            .unwrap_or(Value::Int(0)),
    )
}

impl Operator {
    pub fn divides(self) -> bool {
        matches!(
            self,
            Operator::Divide | Operator::DivideExactly | Operator::Remainder
        )
    }

    pub(super) fn apply(
        self,
        left: &Value,
        right: &Value,
        numbers: Numbers,
    ) -> Result<Value, Halt> {
        if left.is_null() || right.is_null() {
            return Ok(Value::Null);
        }
        if numbers == Numbers::Sqlite {
            return Ok(self.in_sqlite(&leading_number(left), &leading_number(right)));
        }
        let (Some(x), Some(y)) = (left.as_real(), right.as_real()) else {
            return self.on_calendar(left, right);
        };
        if self.divides() && right.as_integer() == Some(0) && !x.is_nan() {
            return Err(Halt::Fault);
        }
        if let (Value::Int(a), Value::Int(b), Numbers::Integer) = (left, right, numbers)
            && self != Operator::DivideExactly
        {
            return self.on_integers(*a, *b).map(Value::Int).ok_or(Halt::Fault);
        }
        if let (Some(a), Some(b)) = (left.as_decimal(), right.as_decimal())
            && numbers != Numbers::Float
        {
            return Ok(Value::Decimal(self.on_decimals(&a, &b, numbers)));
        }
        let result = self.on_reals(x, y);
        if result.is_infinite() && x.is_finite() && y.is_finite() {
            Err(Halt::Fault)
        } else {
            Ok(Value::Real(result))
        }
    }

    fn in_sqlite(self, left: &Value, right: &Value) -> Value {
        let real = |value: &Value| {
            let real = value.as_real().unwrap_or_default();
            if self == Operator::Remainder {
                real.trunc()
            } else {
                real
            }
        };
        if self.divides() && real(right) == 0.0 {
            return Value::Null;
        }
        if let (Value::Int(a), Value::Int(b)) = (left, right)
            && let Some(exact) = self
                .on_integers(*a, *b)
                .filter(|&exact| i64::try_from(exact).is_ok())
        {
            return Value::Int(exact);
        }
        Some(self.on_reals(real(left), real(right)))
            .filter(|result| !result.is_nan())
            .map_or(Value::Null, Value::Real)
    }

    fn on_integers(self, a: i128, b: i128) -> Option<i128> {
        match self {
            Operator::Add => a.checked_add(b),
            Operator::Subtract => a.checked_sub(b),
            Operator::Multiply => a.checked_mul(b),
            Operator::Divide => a.checked_div(b),
            Operator::DivideExactly => None,
            Operator::Remainder => a.checked_rem(b),
        }
    }

    fn on_decimals(self, a: &Decimal, b: &Decimal, numbers: Numbers) -> Decimal {
        match self {
            Operator::Add => a.plus(b),
            Operator::Subtract => a.plus(&b.negated()),
            Operator::Multiply => a.times(b),
            Operator::Divide => a.over(b, 0),
            Operator::DivideExactly if numbers == Numbers::Decimal(Dialect::Mysql) => {
                a.mysql_quotient(b)
            }
            Operator::DivideExactly => a.postgres_quotient(b),
            Operator::Remainder => a.remainder(b),
        }
    }

    fn on_reals(self, x: f64, y: f64) -> f64 {
        match self {
            Operator::Add => x + y,
            Operator::Subtract => x - y,
            Operator::Multiply => x * y,
            Operator::Divide | Operator::DivideExactly => x / y,
            Operator::Remainder => x % y,
        }
    }

    fn on_calendar(self, left: &Value, right: &Value) -> Result<Value, Halt> {
        use Operator::{Add, DivideExactly, Multiply, Subtract};
        let signed = |interval: &Interval| {
            if self == Add {
                Some(*interval)
            } else {
                interval.negated()
            }
            .ok_or(Halt::Fault)
        };
        let interval = |result: Option<Interval>| result.map(Value::Interval).ok_or(Halt::Fault);
        let factor = right.as_real().unwrap_or(f64::NAN);
        Ok(match (left, self, right) {
            (Value::Interval(a), Add | Subtract, Value::Interval(b)) => {
                interval(a.plus(signed(b)?))?
            }
            (Value::Interval(a), Multiply, _) => interval(a.times(factor))?,
            (Value::Interval(a), DivideExactly, _) => interval(a.scaled(|part| part / factor))?,
            (Value::Date(day), Add | Subtract, Value::Int(days)) => {
                let days = Interval {
                    days: (*days).try_into().or(Err(Halt::Fault))?,
                    ..Interval::default()
                };
                Value::Date(shifted(*day, signed(&days)?)?)
            }
            (Value::Date(start) | Value::Timestamp(start), Add | Subtract, Value::Interval(by)) => {
                Value::Timestamp(shifted(*start, signed(by)?)?)
            }
            (Value::Date(day), Add, Value::Time(time)) => Value::Timestamp(shifted(
                *day,
                Interval {
                    micros: *time,
                    ..Interval::default()
                },
            )?),
            (Value::Time(time), Add | Subtract, Value::Interval(by)) => {
                Value::Time((time + signed(by)?.micros % DAY).rem_euclid(DAY))
            }
            (Value::Time(a), Subtract, Value::Time(b)) => Value::Interval(Interval {
                micros: a - b,
                ..Interval::default()
            }),
            (
                Value::Date(a) | Value::Timestamp(a),
                Subtract,
                Value::Date(b) | Value::Timestamp(b),
            ) => {
                let micros = (a.is_finite() && b.is_finite())
                    .then(|| a.0 - b.0)
                    .ok_or(Halt::Fault)?;
                match (left, right) {
                    (Value::Date(_), Value::Date(_)) => Value::Int((micros / DAY).into()),
                    _ => Value::Interval(Interval {
                        months: 0,
                        days: (micros / DAY) as i32,
                        micros: micros % DAY,
                    }),
                }
            }
            (_, Add | Multiply, _)
                if left.as_real().is_some()
                    || matches!(left, Value::Interval(_)) && right.as_real().is_none() =>
            {
                return self.on_calendar(right, left);
            }
            _ => {
                return Err(Halt::Failed(
                    "arithmetic met values that it is not defined on",
                ));
            }
        })
    }
}

fn shifted(start: Moment, by: Interval) -> Result<Moment, Halt> {
    if start == Moment::ZERO {
        return Err(Halt::Fault);
    }
    if !start.is_finite() {
        return Ok(start);
    }
    let start = if by.months == 0 {
        start
    } else {
        start.plus_months(by.months.into()).ok_or(OUT_OF_YEARS)?
    };
    let end = i64::try_from(i128::from(start.0) + Interval { months: 0, ..by }.length())
        .or(Err(Halt::Fault))?;
    Moment(end).civil().map(|_| Moment(end)).ok_or(OUT_OF_YEARS)
}
