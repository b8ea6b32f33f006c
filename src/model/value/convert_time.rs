//! Turns a value into the date, time, interval or range that a column would store.

use super::{
    Checked, Cut, DAY, Detail, HOUR, Interval, Moment, Range, SECOND, Unit, Value, parse_time,
};
use crate::model::dialect::Dialect;

/// PostgreSQL rounds a timestamp by its distance from the year 2000.
const POSTGRES_EPOCH: i64 = 946_684_800 * SECOND;

impl Checked {
    /// With only the digits of a second that the type keeps.
    fn to_precision(&self, micros: i64) -> i64 {
        let Detail::Fraction { digits, rounds } = self.detail else {
            return micros;
        };
        let step = 10i64.pow(6 - digits.min(6));
        micros.saturating_add(if rounds {
            micros.signum() * (step / 2)
        } else {
            0
        }) / step
            * step
    }

    pub(super) fn moment(&self, value: &Value, zoned: bool) -> Option<Moment> {
        let moment = match value.as_moment() {
            Some(moment) => moment,
            None => {
                let spelled = Moment::parse(&value.to_text())?;
                Moment(spelled.local.0 - spelled.offset.filter(|_| zoned).unwrap_or(0))
            }
        };
        match self.dialect {
            Dialect::Mysql if moment == Moment::ZERO => Some(moment),
            _ if !moment.is_finite() => {
                (self.dialect != Dialect::Mysql && moment != Moment::ZERO).then_some(moment)
            }
            Dialect::Postgres => Some(Moment(
                POSTGRES_EPOCH + self.to_precision(moment.0 - POSTGRES_EPOCH),
            )),
            _ => Some(Moment(
                moment.midnight().0 + self.to_precision(moment.time_of_day()),
            )),
        }
    }

    pub(super) fn time(&self, value: &Value) -> Option<i64> {
        let time = if let Value::Time(time) = value {
            *time
        } else {
            parse_time(value.as_text()?)?.local.0
        };
        let in_range = if self.dialect == Dialect::Mysql {
            time.abs() < 839 * HOUR
        } else {
            (0..=DAY).contains(&time)
        };
        in_range.then(|| self.to_precision(time))
    }

    pub(super) fn interval(&self, value: &Value) -> Option<Interval> {
        let smallest = if let Detail::Unit(unit) = self.detail {
            Some(unit)
        } else {
            None
        };
        let mut interval = match value {
            Value::Interval(interval) => *interval,
            Value::Text(text) => Interval::parse(text, smallest.unwrap_or(Unit::SECOND))?,
            // The databases that fdenum writes keep an interval as seconds.
            Value::Int(seconds) => Interval::of_seconds((*seconds).try_into().ok()?),
            _ => Unit::SECOND.once().times(value.as_real()?)?,
        };
        interval.micros = self.to_precision(interval.micros);
        Some(smallest.map_or(interval, |unit| interval.cut_to(unit)))
    }

    /// A range over this type. One of integers or dates always has the form `[a,b)`.
    pub(super) fn range(&self, range: &Range) -> Option<Value> {
        let mut range = range.normalised(|cut| match cut {
            Cut::Before(value) => self.stored(value).map(Cut::Before),
            Cut::After(value) => self.stored(value).map(Cut::After),
            unbounded => Some(unbounded),
        })?;
        range
            .spans
            .retain(|span| span.start.compare(&span.end).is_lt());
        for cut in range
            .spans
            .iter_mut()
            .flat_map(|span| [&mut span.start, &mut span.end])
        {
            match cut {
                Cut::After(Value::Int(integer)) => {
                    *cut = Cut::Before(self.stored(Value::Int(*integer + 1))?)
                }
                Cut::After(Value::Date(day)) if day.is_finite() => {
                    *cut = Cut::Before(Value::Date(Moment(day.0 + DAY)))
                }
                _ => {}
            }
        }
        Some(Value::Range(Box::new(range.merged())))
    }
}
