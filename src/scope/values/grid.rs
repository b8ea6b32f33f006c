//! Ordered types whose values can be numbered: integers, decimals, dates and times.

use std::ops::RangeInclusive;

use crate::base::bisect::first_where;
use crate::model::value::{Collation, Decimal, Interval, Kind, Moment, SECOND, Value};
use crate::scope::ValueLimits;

/// In seconds.
const DAY: i128 = 86_400;

/// 2000-01-01: far enough back to be a plausible birthday, and inside every date type's range.
const FIRST_MOMENT: i128 = 946_684_800;
/// The years 1000 to 9999, which all three databases store.
const MOMENTS: RangeInclusive<i128> = -30_610_224_000..=253_402_207_200;
/// Fractions of this size are exact in binary.
const FLOAT_STEPS: i128 = 1024;

#[derive(Clone, Copy, Debug, PartialEq)]
enum GridUnit {
    Integer,
    Decimal { scale: u32 },
    BinaryFraction,
    Day,
    SecondOfDay,
    Second,
    SecondOfInterval,
}

/// Values by position, in their order.
#[derive(Clone, Debug, PartialEq)]
pub struct Grid {
    unit: GridUnit,
    pub positions: RangeInclusive<i128>,
    /// Where readable values start.
    pub origin: i128,
    /// The distances between readable values, most readable first and ending with 1.
    pub strides: Vec<i128>,
    /// Whether the type has no value off the grid.
    pub is_whole: bool,
}

impl Grid {
    pub fn of(kind: &Kind) -> Option<Grid> {
        let grid = |unit, positions, origin, strides: &[i128], is_whole| Grid {
            unit,
            positions,
            origin,
            strides: strides.to_vec(),
            is_whole,
        };
        let whole_numbers = |positions| grid(GridUnit::Integer, positions, 1, &[1], true);
        Some(match kind {
            Kind::Boolean => Grid {
                origin: 0,
                ..whole_numbers(0..=1)
            },
            Kind::Integer { min, max } => whole_numbers(*min..=*max),
            Kind::Any => Grid {
                is_whole: false,
                ..whole_numbers(i64::MIN.into()..=i64::MAX.into())
            },
            Kind::Decimal { digits, unsigned } => {
                let (precision, scale) = digits.unwrap_or((30, 6));
                let used_scale = scale.min(12);
                let most = 10i128.pow((precision + used_scale).saturating_sub(scale).min(36)) - 1;
                let strides: Vec<i128> = (0..=used_scale)
                    .rev()
                    .map(|power| 10i128.pow(power))
                    .collect();
                let is_whole = digits.is_some() && scale <= 12 && precision <= 36;
                grid(
                    GridUnit::Decimal { scale: used_scale },
                    if *unsigned { 0 } else { -most }..=most,
                    strides[0],
                    &strides,
                    is_whole,
                )
            }
            Kind::Float { single } => {
                let most = (1 << if *single { 14 } else { 43 }) * FLOAT_STEPS;
                grid(
                    GridUnit::BinaryFraction,
                    -most..=most,
                    FLOAT_STEPS,
                    &[FLOAT_STEPS, 512, 256, 64, 16, 4, 1],
                    false,
                )
            }
            Kind::Date => grid(
                GridUnit::Day,
                MOMENTS.start() / DAY..=MOMENTS.end() / DAY,
                FIRST_MOMENT / DAY,
                &[1],
                false,
            ),
            Kind::Time => grid(
                GridUnit::SecondOfDay,
                0..=DAY - 1,
                9 * 3600,
                &[3600, 60, 1],
                false,
            ),
            Kind::Timestamp { narrow, .. } => {
                // A day's margin, because MySQL reads the value in the session's time zone.
                grid(
                    GridUnit::Second,
                    if *narrow {
                        DAY..=(1 << 31) - DAY
                    } else {
                        MOMENTS
                    },
                    FIRST_MOMENT,
                    &[DAY, 3600, 60, 1],
                    false,
                )
            }
            Kind::Interval => grid(
                GridUnit::SecondOfInterval,
                -(1 << 40)..=1 << 40,
                DAY,
                &[DAY, 3600, 60, 1],
                false,
            ),
            _ => return None,
        })
    }

    pub fn value(&self, position: i128) -> Value {
        match self.unit {
            GridUnit::Integer => Value::Int(position),
            GridUnit::Decimal { scale } => Value::Decimal(Decimal::new(position, scale).trimmed()),
            GridUnit::BinaryFraction => Value::Real(position as f64 / FLOAT_STEPS as f64),
            GridUnit::Day => Value::Date(Moment((position * DAY) as i64 * SECOND)),
            GridUnit::SecondOfDay => Value::Time(position as i64 * SECOND),
            GridUnit::Second => Value::Timestamp(Moment(position as i64 * SECOND)),
            GridUnit::SecondOfInterval => Value::Interval(Interval::of_seconds(position as i64)),
        }
    }

    /// The first position whose value is above `bound`, or not below it if `inclusive`. May be one past the last.
    pub fn first_above(&self, bound: &Value, inclusive: bool) -> i128 {
        let is_above = |position| {
            self.value(position)
                .is_above(bound, inclusive, Collation::BINARY)
        };
        first_where(*self.positions.start()..self.positions.end() + 1, is_above)
    }

    /// The last value below a bound and the first above it, where the grid has them.
    pub fn beside(&self, bound: &Value) -> [Option<Value>; 2] {
        let positions = [
            self.first_above(bound, true) - 1,
            self.first_above(bound, false),
        ];
        positions.map(|position| {
            self.positions
                .contains(&position)
                .then(|| self.value(position))
        })
    }

    /// The positions that the bounds among the limits leave.
    pub fn within(&self, limits: &ValueLimits) -> RangeInclusive<i128> {
        let low = limits
            .lower
            .iter()
            .map(|(bound, inclusive)| self.first_above(bound, *inclusive))
            .fold(*self.positions.start(), i128::max);
        let high = limits
            .upper
            .iter()
            .map(|(bound, inclusive)| self.first_above(bound, !inclusive) - 1)
            .fold(*self.positions.end(), i128::min);
        low..=high
    }
}
