//! Functions of dates, times and intervals.

use jiff::civil::DateTime;

use super::{Arguments, WRONG_TYPE};
use crate::model::dialect::Dialect;
use crate::model::expr::Halt;
use crate::model::value::{
    DAY, Decimal, HOUR, Interval, MINUTE, Moment, SECOND, Unit, Value, parse_time, zone,
};

pub const OUT_OF_YEARS: Halt = Halt::Failed("a date lies outside the years -9999 to 9999");
/// What MySQL's `TO_DAYS` gives for 1970-01-01.
const DAYS_BEFORE_1970: i64 = 719_528;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Field {
    Year,
    Quarter,
    Month,
    IsoWeek,
    Day,
    DayOfYear,
    /// From Sunday, which is 0.
    DayOfWeek,
    /// From Monday, which is 1.
    IsoDayOfWeek,
    DayNumber,
    Hour,
    Minute,
    Second,
    Epoch,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TimeFunction {
    /// PostgreSQL's fields are exact decimals, and its seconds have their fraction.
    Extract(Field, Dialect),
    Truncate(Unit),
    TimeOfDay,
    /// The time on the clocks of the zone that the second argument names.
    ToLocal,
    ToUtc,
    /// MySQL's CONVERT_TZ between two offsets such as `+02:00`.
    MoveOffset,
    /// PostgreSQL's difference in years, months, days and time.
    Age,
    /// MySQL's whole units from the first argument to the second.
    Difference(Unit),
    LastDayOfMonth,
    IsFinite,
    /// As MySQL spells it, with this many digits of a second.
    Spell(u32),
    /// The second argument is a constant, already written for strftime.
    Format,
}

impl TimeFunction {
    pub(super) fn sqlite_template(self) -> Option<&'static str> {
        Some(match self {
            TimeFunction::Extract(field, _) => match field {
                Field::Year => "CAST(strftime('%Y', #) AS INTEGER)",
                Field::Month => "CAST(strftime('%m', #) AS INTEGER)",
                Field::Day => "CAST(strftime('%d', #) AS INTEGER)",
                Field::Hour => "CAST(strftime('%H', #) AS INTEGER)",
                Field::Minute => "CAST(strftime('%M', #) AS INTEGER)",
                Field::Second => "CAST(strftime('%f', #) AS NUMERIC)",
                Field::DayOfWeek => "CAST(strftime('%w', #) AS INTEGER)",
                Field::IsoDayOfWeek => "((strftime('%w', #) + 6) % 7 + 1)",
                Field::DayOfYear => "CAST(strftime('%j', #) AS INTEGER)",
                Field::DayNumber => "CAST(julianday(date(#)) - 1721059.5 AS INTEGER)",
                Field::Epoch => "iif(typeof($) = 'text', CAST(strftime('%s', $) AS INTEGER), $)",
                Field::Quarter | Field::IsoWeek => return None,
            },
            TimeFunction::Truncate(Unit::YEAR) => "datetime(#, 'start of year')",
            TimeFunction::Truncate(Unit::Months(1)) => "datetime(#, 'start of month')",
            TimeFunction::Truncate(Unit::Days(1)) => "datetime(#, 'start of day')",
            TimeFunction::Truncate(Unit::Micros(HOUR)) => "strftime('%Y-%m-%d %H:00:00', #)",
            TimeFunction::Truncate(Unit::Micros(MINUTE)) => "strftime('%Y-%m-%d %H:%M:00', #)",
            TimeFunction::Truncate(Unit::SECOND) => "datetime(#)",
            TimeFunction::TimeOfDay => "time(#)",
            _ => return None,
        })
    }

    pub(super) fn apply(self, arguments: &Arguments) -> Result<Value, Halt> {
        let first = &*arguments[0];
        let moment_at = |index: usize| arguments[index].as_moment().ok_or(WRONG_TYPE);
        Ok(match self {
            TimeFunction::Extract(field, dialect) => extract(field, first, dialect)?,
            TimeFunction::IsFinite => first.as_moment().is_none_or(Moment::is_finite).into(),
            TimeFunction::Spell(digits) => {
                let text = first.to_string();
                let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
                Value::Text(if digits == 0 {
                    whole.to_owned()
                } else {
                    format!("{whole}.{fraction:0<0$}", digits as usize)
                })
            }
            TimeFunction::Format => {
                let moment = moment_at(0)?
                    .civil()
                    .filter(|own| own.year() > 0 && moment_at(0) != Ok(Moment::ZERO));
                let text = moment.and_then(|moment| {
                    jiff::fmt::strtime::format(&*arguments[1].to_text(), moment).ok()
                });
                Value::Text(text.ok_or(Halt::Failed(
                    "a date to be formatted lies outside the years 1 to 9999",
                ))?)
            }
            TimeFunction::ToLocal | TimeFunction::ToUtc => {
                let zone = zone(&arguments[1].to_text())
                    .ok_or(Halt::Failed("a time zone is not in the tz database"))?;
                let convert = if self == TimeFunction::ToLocal {
                    Moment::utc_to_local
                } else {
                    Moment::local_to_utc
                };
                Value::Timestamp(convert(moment_at(0)?, &zone).ok_or(OUT_OF_YEARS)?)
            }
            TimeFunction::Truncate(_) if !moment_at(0)?.is_finite() => {
                Value::Timestamp(moment_at(0)?)
            }
            TimeFunction::TimeOfDay | TimeFunction::LastDayOfMonth
                if !moment_at(0)?.is_finite() =>
            {
                Value::Null
            }
            TimeFunction::Truncate(unit) => {
                Value::Timestamp(truncated(moment_at(0)?, unit).ok_or(OUT_OF_YEARS)?)
            }
            TimeFunction::MoveOffset => {
                let offset = |index: usize| {
                    let text = arguments[index].to_text();
                    let time = parse_time(&format!("0:00{text}"))
                        .filter(|_| text.len() == 6 && text.starts_with(['+', '-']));
                    time.and_then(|time| time.offset).ok_or(Halt::Failed(
                        "whether MySQL knows a time zone by name depends on the server",
                    ))
                };
                let utc = moment_at(0)?.0.saturating_sub(offset(1)?);
                // Outside the range of TIMESTAMP it converts nothing.
                let is_in_range = (SECOND..SECOND << 31).contains(&utc);
                Value::Timestamp(if is_in_range {
                    Moment(utc + offset(2)?)
                } else {
                    moment_at(0)?
                })
            }
            TimeFunction::TimeOfDay => Value::Time(moment_at(0)?.time_of_day()),
            TimeFunction::LastDayOfMonth => {
                Value::Date(Moment::of(civil(moment_at(0)?)?.last_of_month()).midnight())
            }
            TimeFunction::Age => Value::Interval(age(moment_at(0)?, moment_at(1)?)?),
            TimeFunction::Difference(_)
                if !moment_at(0)?.is_finite() || !moment_at(1)?.is_finite() =>
            {
                Value::Null
            }
            TimeFunction::Difference(Unit::Months(step)) => {
                Value::Int((age(moment_at(1)?, moment_at(0)?)?.months / step).into())
            }
            TimeFunction::Difference(unit) => {
                Value::Int(i128::from(moment_at(1)?.0 - moment_at(0)?.0) / unit.once().length())
            }
        })
    }
}

fn civil(moment: Moment) -> Result<DateTime, Halt> {
    moment.civil().ok_or(OUT_OF_YEARS)
}

fn extract(field: Field, value: &Value, dialect: Dialect) -> Result<Value, Halt> {
    let whole = |number: i64| match dialect {
        Dialect::Postgres => Value::Decimal(Decimal::new(number.into(), 0)),
        _ => Value::Int(number.into()),
    };
    let seconds = |micros: i128| match dialect {
        Dialect::Postgres => Value::Decimal(Decimal::new(micros, 6)),
        _ => Value::Int(micros / i128::from(SECOND)),
    };
    let time = match value {
        Value::Time(time) => *time,
        Value::Interval(interval) => interval.micros,
        _ => value.as_moment().ok_or(WRONG_TYPE)?.time_of_day(),
    };
    Ok(match (field, value, value.as_moment()) {
        (
            Field::DayNumber | Field::DayOfYear | Field::DayOfWeek | Field::IsoDayOfWeek,
            _,
            Some(Moment::ZERO),
        ) => Value::Null,
        (.., Some(Moment::ZERO)) => whole(0),
        (Field::Year | Field::Epoch, _, Some(moment)) if !moment.is_finite() => {
            Value::Real(f64::INFINITY.copysign(moment.0 as f64))
        }
        (.., Some(moment)) if !moment.is_finite() => Value::Null,
        (Field::Hour, ..) => whole(time / HOUR),
        (Field::Minute, ..) => whole(time / MINUTE % 60),
        (Field::Second, ..) => seconds((time % MINUTE).into()),
        (Field::Epoch, Value::Date(day), _) => whole(day.0 / SECOND),
        (Field::Epoch, _, Some(moment)) => seconds(moment.0.into()),
        // Here a year has 365.25 days.
        (Field::Epoch, Value::Interval(interval), _) => seconds(
            interval.length() + i128::from(interval.months / 12) * i128::from(5 * DAY + 6 * HOUR),
        ),
        (Field::Epoch, ..) => seconds(time.into()),
        (Field::Year, Value::Interval(interval), _) => whole((interval.months / 12).into()),
        (Field::Month, Value::Interval(interval), _) => whole((interval.months % 12).into()),
        (Field::Day, Value::Interval(interval), _) => whole(interval.days.into()),
        (.., Some(moment)) => {
            let date = civil(moment)?.date();
            whole(match field {
                // There is no year 0.
                Field::Year => (date.year() - i16::from(date.year() <= 0)).into(),
                Field::Quarter => ((date.month() + 2) / 3).into(),
                Field::Month => date.month().into(),
                Field::IsoWeek => date.iso_week_date().week().into(),
                Field::DayOfYear => date.day_of_year().into(),
                Field::DayOfWeek => date.weekday().to_sunday_zero_offset().into(),
                Field::IsoDayOfWeek => date.weekday().to_monday_one_offset().into(),
                Field::DayNumber => moment.0.div_euclid(DAY) + DAYS_BEFORE_1970,
                _ => date.day().into(),
            })
        }
        _ => return Err(WRONG_TYPE),
    })
}

fn truncated(moment: Moment, unit: Unit) -> Option<Moment> {
    let date = moment.civil()?.date();
    match unit {
        Unit::Months(step) => Moment::on(
            date.year().into(),
            i64::from((i32::from(date.month()) - 1) / step * step + 1),
            1,
        ),
        Unit::Days(7) => Some(Moment(
            moment.midnight().0 - DAY * i64::from(date.weekday().to_monday_zero_offset()),
        )),
        Unit::Days(_) => Some(moment.midnight()),
        Unit::Micros(step) => Some(Moment(moment.0 - moment.0.rem_euclid(step))),
    }
}

/// Field by field. Days are borrowed from the month of the earlier moment.
fn age(later: Moment, earlier: Moment) -> Result<Interval, Halt> {
    if !later.is_finite() || !earlier.is_finite() {
        return Err(Halt::Failed(
            "the age of an infinite date differs between versions of PostgreSQL",
        ));
    }
    if later < earlier {
        return age(earlier, later)?.negated().ok_or(Halt::Fault);
    }
    let [to, from] = [civil(later)?, civil(earlier)?];
    let mut micros = later.time_of_day() - earlier.time_of_day();
    let mut days = i32::from(to.day() - from.day());
    let mut months = 12 * i32::from(to.year() - from.year()) + i32::from(to.month() - from.month());
    if micros < 0 {
        micros += DAY;
        days -= 1;
    }
    if days < 0 {
        days += i32::from(from.days_in_month());
        months -= 1;
    }
    Ok(Interval {
        months,
        days,
        micros,
    })
}
