//! Dates and times as microseconds since 1970, and their texts.

use std::fmt;

use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;
use jiff::{SignedDuration, Span, Timestamp, civil};

pub const SECOND: i64 = 1_000_000;
pub const MINUTE: i64 = 60 * SECOND;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;
const EPOCH: DateTime = civil::datetime(1970, 1, 1, 0, 0, 0, 0);

/// A date with a time of day. One with a time zone is kept in UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Moment(pub i64);

/// A moment as a text gives it.
pub struct SpelledMoment {
    pub local: Moment,
    /// Microseconds ahead of UTC, if the text says.
    pub offset: Option<i64>,
}

struct MomentScanner<'a>(&'a str);

impl MomentScanner<'_> {
    fn eat(&mut self, marks: &[char]) -> bool {
        self.0
            .strip_prefix(marks)
            .map(|rest| self.0 = rest)
            .is_some()
    }

    fn number(&mut self, fewest: usize, most: usize) -> Option<i64> {
        let length = self
            .0
            .bytes()
            .take(most)
            .take_while(u8::is_ascii_digit)
            .count();
        let (digits, rest) = self.0.split_at(length);
        self.0 = rest;
        (length >= fewest).then(|| {
            digits
                .bytes()
                .fold(0, |number, digit| number * 10 + i64::from(digit - b'0'))
        })
    }

    /// `H:MM[:SS[.f]]`, with any number of hours.
    fn clock(&mut self) -> Option<i64> {
        let mut time = self.number(1, 9)? * HOUR;
        self.eat(&[':']).then_some(())?;
        time += self.number(1, 2).filter(|&minutes| minutes < 60)? * MINUTE;
        if self.eat(&[':']) {
            time += self.number(1, 2).filter(|&seconds| seconds <= 60)? * SECOND;
        }
        if self.eat(&['.', ',']) {
            let before = self.0.len();
            let digits = self.number(0, 7)?;
            time += (digits * 10i64.pow((7 + self.0.len() - before) as u32) + 5) / 10;
            self.0 = self.0.trim_start_matches(|c: char| c.is_ascii_digit());
        }
        Some(time)
    }

    /// All that is left, as an offset from UTC or the name of a zone.
    fn offset(&mut self, local: Moment) -> Option<i64> {
        let sign = if self.0.starts_with('-') { -1 } else { 1 };
        if !self.eat(&['+', '-']) {
            let is_utc = ["Z", "UTC", "GMT"]
                .iter()
                .any(|name| self.0.eq_ignore_ascii_case(name));
            return if is_utc {
                Some(0)
            } else {
                Some(local.0 - local.local_to_utc(&zone(self.0)?)?.0)
            };
        }
        let mut offset = self.number(1, 2).filter(|&hours| hours < 16)? * HOUR;
        for unit in [MINUTE, SECOND] {
            self.eat(&[':']);
            offset += self.number(0, 2)? * unit;
        }
        self.0.is_empty().then_some(sign * offset)
    }
}

/// A zone of the tz database. Abbreviations are left out, since PostgreSQL reads some as fixed offsets.
pub fn zone(name: &str) -> Option<TimeZone> {
    let is_utc = ["UTC", "GMT", "+00:00"]
        .iter()
        .any(|utc| name.eq_ignore_ascii_case(utc));
    if is_utc {
        Some(TimeZone::UTC)
    } else {
        TimeZone::get(name).ok().filter(|_| name.contains('/'))
    }
}

/// A time of day, or MySQL's longer and negative times, with any offset that follows it.
pub fn parse_time(text: &str) -> Option<SpelledMoment> {
    let mut scanner = MomentScanner(text.trim());
    let sign = if scanner.eat(&['-']) { -1 } else { 1 };
    let local = Moment(sign * scanner.clock()?);
    scanner.0 = scanner.0.trim_start();
    Some(SpelledMoment {
        local,
        offset: if scanner.0.is_empty() {
            None
        } else {
            Some(scanner.offset(local)?)
        },
    })
}

#[inline]
pub fn write_time(time: i64, out: &mut impl fmt::Write) -> fmt::Result {
    let sign = if time < 0 { "-" } else { "" };
    let time = time.saturating_abs();
    out.write_str(sign)?;
    if time >= 100 * HOUR {
        write!(out, "{}", time / HOUR / 100)?;
    }
    write_pairs(
        [time / HOUR % 100, time / MINUTE % 60, time / SECOND % 60],
        ':',
        out,
    )?;
    match time % SECOND {
        0 => Ok(()),
        fraction => out.write_str(format!(".{fraction:06}").trim_end_matches('0')),
    }
}

/// Numbers below 100, with two digits each. `write!` would take most of the time of seeding a date.
#[inline]
fn write_pairs<const N: usize>(
    numbers: [i64; N],
    mark: char,
    out: &mut impl fmt::Write,
) -> fmt::Result {
    for (position, number) in numbers.into_iter().enumerate() {
        if position > 0 {
            out.write_char(mark)?;
        }
        out.write_char(char::from(b'0' + (number / 10) as u8))?;
        out.write_char(char::from(b'0' + (number % 10) as u8))?;
    }
    Ok(())
}

impl Moment {
    pub const INFINITY: Moment = Moment(i64::MAX);
    pub const MINUS_INFINITY: Moment = Moment(i64::MIN);
    /// MariaDB's `0000-00-00`, which comes before every date.
    pub const ZERO: Moment = Moment(i64::MIN + 1);

    pub fn of(time: DateTime) -> Moment {
        Moment(time.duration_since(EPOCH).as_micros() as i64)
    }

    pub fn on(year: i64, month: i64, day: i64) -> Option<Moment> {
        let date = Date::new(
            year.try_into().ok()?,
            month.try_into().ok()?,
            day.try_into().ok()?,
        )
        .ok()?;
        Some(Moment::of(date.into()))
    }

    pub fn now() -> Moment {
        Moment(Timestamp::now().as_microsecond())
    }

    /// The year first, as ISO 8601 and the databases write it.
    pub fn parse(text: &str) -> Option<SpelledMoment> {
        let text = text.trim();
        let special = match text {
            _ if text.eq_ignore_ascii_case("infinity") => Some(Moment::INFINITY),
            _ if text.eq_ignore_ascii_case("-infinity") => Some(Moment::MINUS_INFINITY),
            _ if text.starts_with("0000-00-00")
                && text.bytes().all(|byte| b"0-:. ".contains(&byte)) =>
            {
                Some(Moment::ZERO)
            }
            _ => None,
        };
        if let Some(local) = special {
            return Some(SpelledMoment {
                local,
                offset: None,
            });
        }
        let before_christ = text.strip_suffix(" BC");
        let mut scanner = MomentScanner(before_christ.unwrap_or(text));
        let year = scanner.number(4, 4)?;
        let fewest = if scanner.eat(&['-']) { 1 } else { 2 };
        let month = scanner.number(fewest, 2)?;
        (scanner.eat(&['-']) == (fewest == 1)).then_some(())?;
        let day = scanner.number(fewest, 2)?;
        let mut local = Moment::on(
            if before_christ.is_some() {
                1 - year
            } else {
                year
            },
            month,
            day,
        )?;
        if scanner.eat(&[' ', 'T', 't']) && scanner.0.starts_with(|c: char| c.is_ascii_digit()) {
            local.0 += scanner.clock().filter(|&time| time <= DAY)?;
        }
        scanner.0 = scanner.0.trim_start();
        Some(SpelledMoment {
            local,
            offset: if scanner.0.is_empty() {
                None
            } else {
                Some(scanner.offset(local)?)
            },
        })
    }

    pub fn is_finite(self) -> bool {
        Moment::ZERO < self && self < Moment::INFINITY
    }

    /// `None` outside the years -9999 to 9999.
    pub fn civil(self) -> Option<DateTime> {
        EPOCH.checked_add(SignedDuration::from_micros(self.0)).ok()
    }

    pub fn midnight(self) -> Moment {
        if self.is_finite() {
            Moment(self.0 - self.time_of_day())
        } else {
            self
        }
    }

    pub fn time_of_day(self) -> i64 {
        self.0.rem_euclid(DAY)
    }

    /// The day of the month stays, as far as the month has it.
    pub fn plus_months(self, months: i64) -> Option<Moment> {
        Some(Moment::of(
            self.civil()?
                .checked_add(Span::new().try_months(months).ok()?)
                .ok()?,
        ))
    }

    /// Of two readings of a local time around a change of the clocks, PostgreSQL takes the later.
    pub fn local_to_utc(self, zone: &TimeZone) -> Option<Moment> {
        if !self.is_finite() {
            return Some(self);
        }
        Some(Moment(
            zone.to_ambiguous_timestamp(self.civil()?)
                .later()
                .ok()?
                .as_microsecond(),
        ))
    }

    pub fn utc_to_local(self, zone: &TimeZone) -> Option<Moment> {
        if !self.is_finite() {
            return Some(self);
        }
        Some(Moment::of(
            zone.to_datetime(Timestamp::from_microsecond(self.0).ok()?),
        ))
    }

    /// `zone` follows the time; `None` leaves the time out.
    pub fn write(self, zone: Option<&str>, out: &mut impl fmt::Write) -> fmt::Result {
        let Some(time) = self.civil() else {
            return out.write_str(match self {
                Moment::ZERO if zone.is_some() => "0000-00-00 00:00:00",
                Moment::ZERO => "0000-00-00",
                Moment(..0) => "-infinity",
                _ => "infinity",
            });
        };
        let year = if time.year() > 0 {
            time.year()
        } else {
            1 - time.year()
        };
        write_pairs([(year / 100).into()], '-', out)?;
        write_pairs(
            [(year % 100).into(), time.month().into(), time.day().into()],
            '-',
            out,
        )?;
        if let Some(zone) = zone {
            out.write_char(' ')?;
            write_time(self.time_of_day(), out)?;
            out.write_str(zone)?;
        }
        out.write_str(if time.year() > 0 { "" } else { " BC" })
    }
}
