//! Values to try for a column when its rules refuse those that were drawn.

use crate::base::ids::ColumnId;
use crate::generate::rng::CounterRng;
use crate::model::expr::{Comparison, Expr, Row};
use crate::model::schema::Column;
use crate::model::value::{DAY, Decimal, Kind, Moment, SECOND, Value};
use crate::scope::{neighbours, turning_points};

/// Some way above or below a value, so that a bound is not where all rows end up.
fn moved(value: &Value, kind: &Kind, is_up: bool, rng: &mut CounterRng) -> Option<Value> {
    let sign = if is_up { 1 } else { -1 };
    let mut distance = |most: u64| {
        sign * (1 + rng.of_any_size_below(most).max(rng.of_any_size_below(most))) as i64
    };
    let mut parsed = value.clone();
    if kind.is_calendar() {
        kind.convert(&mut parsed);
    }
    Some(match &parsed {
        Value::Date(day) => Value::Date(Moment(day.0.checked_add(distance(60) * DAY)?)),
        Value::Timestamp(time) => Value::Timestamp(Moment(
            time.0.checked_add(distance(30 * 1440) * 60 * SECOND)?,
        )),
        Value::Time(time) => Value::Time(time + distance(300) * 60 * SECOND),
        Value::Int(number) => {
            Value::Int(number.checked_add(
                distance(100 + (number.unsigned_abs() / 2).min(1 << 40) as u64).into(),
            )?)
        }
        Value::Decimal(number) => {
            Value::Decimal(number.plus(&Decimal::new(distance(20_000).into(), 2)))
        }
        Value::Real(number) => Value::Real(number + distance(400) as f64 / 4.0),
        _ => return None,
    })
}

/// Values at which the comparisons in a rule turn, given the other columns, and values on either side.
pub fn solutions(
    rule: &Expr,
    id: ColumnId,
    column: &Column,
    row: &(impl Row + ?Sized),
    rng: &mut CounterRng,
) -> Vec<Value> {
    let mut far = Vec::new();
    let mut near = Vec::new();
    for (comparison, value) in turning_points(rule, id, row) {
        if comparison.is_ordering() || comparison == Comparison::Unequal {
            far.extend(
                [true, false]
                    .into_iter()
                    .filter_map(|is_up| moved(&value, &column.ty.kind, is_up, rng)),
            );
        }
        near.extend(neighbours(&value, &column.ty.kind));
    }
    far.into_iter()
        .chain(near)
        .filter_map(|value| column.ty.admit(value))
        .filter(|value| !value.is_null())
        .collect()
}
