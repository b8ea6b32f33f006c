//! Durations in months, days and microseconds, which are kept apart because months and days differ in length.

use std::fmt;

use super::calendar::{DAY, HOUR, MINUTE, SECOND, parse_time};
use super::decimal::Decimal;
use crate::base::text::joined;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Interval {
    pub months: i32,
    pub days: i32,
    pub micros: i64,
}

/// A unit of time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    Months(i32),
    Days(i32),
    Micros(i64),
}

impl Unit {
    pub const YEAR: Unit = Unit::Months(12);
    pub const SECOND: Unit = Unit::Micros(SECOND);

    pub fn named(word: &str) -> Option<Unit> {
        let word = word.to_ascii_lowercase();
        Some(
            match word
                .strip_suffix('s')
                .filter(|stem| stem.len() > 1)
                .unwrap_or(&word)
            {
                "us" | "usec" | "microsecond" => Unit::Micros(1),
                "ms" | "msec" | "millisecond" => Unit::Micros(1000),
                "s" | "sec" | "second" => Unit::SECOND,
                "m" | "min" | "minute" => Unit::Micros(MINUTE),
                "h" | "hr" | "hour" => Unit::Micros(HOUR),
                "d" | "day" => Unit::Days(1),
                "w" | "week" => Unit::Days(7),
                "mon" | "month" => Unit::Months(1),
                "quarter" => Unit::Months(3),
                "y" | "yr" | "year" => Unit::YEAR,
                "decade" => Unit::Months(120),
                "century" | "centurie" => Unit::Months(1200),
                _ => return None,
            },
        )
    }

    pub fn once(self) -> Interval {
        match self {
            Unit::Months(months) => Interval {
                months,
                ..Interval::default()
            },
            Unit::Days(days) => Interval {
                days,
                ..Interval::default()
            },
            Unit::Micros(micros) => Interval {
                micros,
                ..Interval::default()
            },
        }
    }

    /// A fraction of a year is rounded to months; those of smaller units spill over into days and time.
    fn times(self, amount: &str) -> Option<Interval> {
        let amount = Decimal::parse(amount)?;
        match self {
            Unit::Months(months @ 12..) => Unit::Months(1)
                .once()
                .times((amount.as_real() * f64::from(months)).round()),
            _ => self.once().times(amount.as_real()),
        }
    }
}

impl Interval {
    /// Whole days as days, and anything else as time.
    pub fn of_seconds(seconds: i64) -> Interval {
        let micros = seconds.saturating_mul(SECOND);
        if micros % DAY == 0 {
            Unit::Days((micros / DAY) as i32).once()
        } else {
            Unit::Micros(micros).once()
        }
    }

    /// PostgreSQL's forms. A number by itself counts `bare` units.
    pub fn parse(text: &str, bare: Unit) -> Option<Interval> {
        let text = text.trim().to_ascii_lowercase();
        if let Some(designated) = text.strip_prefix('p') {
            return Interval::parse_iso(designated);
        }
        let ago = text.strip_suffix(" ago");
        let mut words = ago
            .unwrap_or(&text)
            .trim_start_matches('@')
            .split_whitespace()
            .peekable();
        words.peek()?;
        let mut total = Interval::default();
        while let Some(word) = words.next() {
            let (amount, suffix) =
                word.split_at(word.find(char::is_alphabetic).unwrap_or(word.len()));
            let part = if word.contains(':') {
                let time = parse_time(word.trim_start_matches('+'))
                    .filter(|time| time.offset.is_none())?;
                // `1:30.5` would be minutes and seconds.
                (!word.contains('.') || word.matches(':').count() == 2)
                    .then_some(Unit::Micros(time.local.0).once())?
            } else if let Some((years, months)) =
                word.split_once('-').filter(|(years, _)| !years.is_empty())
            {
                Unit::YEAR
                    .times(years)?
                    .plus(Unit::Months(1).times(months)?)?
            } else if !suffix.is_empty() {
                Unit::named(suffix)?.times(amount)?
            } else if words.peek().is_some_and(|next| next.contains(':')) {
                Unit::Days(1).times(amount)?
            } else {
                words
                    .next()
                    .map_or(Some(bare), Unit::named)?
                    .times(amount)?
            };
            total = total.plus(part)?;
        }
        if ago.is_some() {
            total.negated()
        } else {
            Some(total)
        }
    }

    /// What follows the P of `P1Y2M3DT4H`.
    fn parse_iso(text: &str) -> Option<Interval> {
        let (date, time) = text.split_once('t').unwrap_or((text, ""));
        let mut total = Interval::default();
        for (part, m_means) in [(date, Unit::Months(1)), (time, Unit::Micros(MINUTE))] {
            for item in part.split_inclusive(char::is_alphabetic) {
                let (amount, letter) = item.split_at(item.find(char::is_alphabetic)?);
                total = total.plus(
                    if letter == "m" {
                        m_means
                    } else {
                        Unit::named(letter)?
                    }
                    .times(amount)?,
                )?;
            }
        }
        (!text.is_empty()).then_some(total)
    }

    /// In microseconds, with months of 30 days, as PostgreSQL compares intervals.
    pub fn length(self) -> i128 {
        (i128::from(self.months) * 30 + i128::from(self.days)) * i128::from(DAY)
            + i128::from(self.micros)
    }

    pub fn plus(self, other: Interval) -> Option<Interval> {
        Some(Interval {
            months: self.months.checked_add(other.months)?,
            days: self.days.checked_add(other.days)?,
            micros: self.micros.checked_add(other.micros)?,
        })
    }

    pub fn negated(self) -> Option<Interval> {
        let Interval {
            months,
            days,
            micros,
        } = self;
        Some(Interval {
            months: months.checked_neg()?,
            days: days.checked_neg()?,
            micros: micros.checked_neg()?,
        })
    }

    pub fn times(self, factor: f64) -> Option<Interval> {
        self.scaled(|part| part * factor)
    }

    /// Fractions of months become days, and fractions of days become time.
    pub fn scaled(self, scale: impl Fn(f64) -> f64) -> Option<Interval> {
        let to_micro = |number: f64| (number * 1e6).round_ties_even() / 1e6;
        let months = scale(self.months.into());
        let days = scale(self.days.into());
        let spilled_days = to_micro(months.fract() * 30.0);
        let seconds = to_micro((days.fract() + spilled_days.fract()) * 86_400.0);
        let micros = (scale(self.micros as f64) + seconds % 86_400.0 * 1e6).round_ties_even();
        let days = days.trunc() + spilled_days.trunc() + (seconds / 86_400.0).trunc();
        let fits = months.abs() < 2e9 && days.abs() < 2e9 && micros.abs() < 9e18;
        fits.then_some(Interval {
            months: months as i32,
            days: days as i32,
            micros: micros as i64,
        })
    }

    /// Without what is smaller than the unit.
    pub fn cut_to(self, unit: Unit) -> Interval {
        match unit {
            Unit::Months(step) => Unit::Months(self.months / step * step).once(),
            Unit::Days(_) => Interval { micros: 0, ..self },
            Unit::Micros(step) => Interval {
                micros: self.micros / step * step,
                ..self
            },
        }
    }
}

impl fmt::Display for Interval {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let months = match self.months % 12 {
            0 => (Decimal::new((self.months / 12).into(), 0), "year"),
            _ => (Decimal::new(self.months.into(), 0), "month"),
        };
        let time = match [(HOUR, "hour"), (MINUTE, "minute")]
            .into_iter()
            .find(|(step, _)| self.micros % step == 0)
        {
            Some((step, unit)) => (Decimal::new((self.micros / step).into(), 0), unit),
            None => (Decimal::new(self.micros.into(), 6).trimmed(), "second"),
        };
        let mut parts = Vec::new();
        for (amount, unit) in [months, (Decimal::new(self.days.into(), 0), "day"), time] {
            if amount.sign().is_ne() {
                parts.push(format!(
                    "{amount} {unit}{}",
                    if amount.as_integer() == Some(1) {
                        ""
                    } else {
                        "s"
                    }
                ));
            }
        }
        if parts.is_empty() {
            f.write_str("0 days")
        } else {
            f.write_str(&joined(parts, " "))
        }
    }
}
