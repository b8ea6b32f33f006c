//! Numbers, dates and times as whole steps.

use crate::model::value::{DAY, Decimal, Kind, MINUTE, Moment, SECOND, Value};

/// How a whole number becomes a value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Grain {
    Integer,
    Decimal(u32),
    Real(u32),
    Day,
    Second,
    /// Seconds since 1970, as a number.
    Epoch,
    TimeOfDay,
}

impl Grain {
    #[inline]
    pub fn value(self, steps: i64) -> Value {
        match self {
            Grain::Integer | Grain::Epoch => Value::Int(steps.into()),
            Grain::Decimal(scale) => Value::Decimal(Decimal::new(steps.into(), scale)),
            Grain::Real(scale) => Value::Real(steps as f64 / 10u64.pow(scale) as f64),
            Grain::Day => Value::Date(Moment(steps.saturating_mul(DAY))),
            Grain::Second => Value::Timestamp(Moment(steps.saturating_mul(SECOND))),
            Grain::TimeOfDay => Value::Time(steps * MINUTE),
        }
    }

    /// As `value`, but without dropping one of the same kind, which would take longer than all the rest.
    #[inline(always)]
    pub fn put(self, steps: i64, out: &mut Value) {
        match (self, out) {
            (Grain::Integer, Value::Int(own)) => *own = steps.into(),
            (Grain::Decimal(scale), Value::Decimal(own)) => own.set(steps, scale),
            (Grain::Day, Value::Date(own)) => *own = Moment(steps.saturating_mul(DAY)),
            (Grain::Second, Value::Timestamp(own)) => *own = Moment(steps.saturating_mul(SECOND)),
            (_, other) => *other = self.value(steps),
        }
    }

    /// For a time in microseconds.
    #[inline(always)]
    pub fn put_time(self, time: i64, out: &mut Value) {
        self.put(
            if self == Grain::Day {
                time.div_euclid(DAY)
            } else {
                time.div_euclid(SECOND)
            },
            out,
        );
    }

    pub fn microseconds(self) -> i64 {
        if self == Grain::Day { DAY } else { SECOND }
    }

    pub fn of_time(kind: &Kind) -> Grain {
        match kind {
            Kind::Date => Grain::Day,
            kind if kind.is_numeric() => Grain::Epoch,
            _ => Grain::Second,
        }
    }
}
