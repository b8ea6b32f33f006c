//! Dates, times and intervals as seconds, and as text that sorts in their order.

use jiff::civil::{DateTime, Time};
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;
use jiff::{SignedDuration, civil};

pub const DAY: i128 = 86_400;
const EPOCH: DateTime = civil::datetime(1970, 1, 1, 0, 0, 0, 0);

/// Seconds since 1970 and nanoseconds. An offset in the text counts only if `zoned`.
pub fn moment(text: &str, zoned: bool) -> Option<(i128, i32)> {
    let pieces = Pieces::parse(text.trim().trim_end_matches(" UTC")).ok()?;
    let time = pieces.time().unwrap_or(Time::midnight());
    let local = pieces.date().to_datetime(time.with().subsec_nanosecond(0).build().ok()?);
    let offset = pieces.to_numeric_offset().filter(|_| zoned).unwrap_or(Offset::UTC);
    Some((i128::from(local.duration_since(EPOCH).as_secs()) - i128::from(offset.seconds()), time.subsec_nanosecond()))
}

fn civil_time(seconds: i128) -> DateTime {
    EPOCH.saturating_add(SignedDuration::from_secs(seconds.clamp(-1 << 50, 1 << 50) as i64))
}

pub fn date_text(seconds: i128) -> String {
    civil_time(seconds).date().to_string()
}

pub fn time_text(seconds: i128, nanoseconds: i32) -> String {
    civil_time(seconds).time().wrapping_add(SignedDuration::from_nanos(nanoseconds.into())).to_string()
}

pub fn timestamp_text(seconds: i128, nanoseconds: i32) -> String {
    format!("{} {}", date_text(seconds), time_text(seconds, nanoseconds))
}

/// Seconds since midnight and nanoseconds.
pub fn time_seconds(text: &str) -> Option<(i128, i32)> {
    let time: Time = text.trim().parse().ok().filter(|_| text.contains(':'))?;
    Some((time.duration_since(Time::midnight()).as_secs().into(), time.subsec_nanosecond()))
}

/// The length of `2 days 03:00:00` and the like, with months of 30 days as PostgreSQL compares them.
pub fn interval_seconds(text: &str) -> Option<f64> {
    let text = text.to_ascii_lowercase();
    let mut words = text.split_whitespace().peekable();
    words.peek()?;
    let mut total = 0.0;
    while let Some(word) = words.next() {
        if word.contains(':') {
            let parts = word.trim_start_matches('-').split(':').zip([3600.0, 60.0, 1.0]);
            let length = parts.map(|(part, unit)| Some(part.parse::<f64>().ok()? * unit)).sum::<Option<f64>>()?;
            total += if word.starts_with('-') { -length } else { length };
            continue;
        }
        let (amount, unit) = word.split_at(word.find(char::is_alphabetic).unwrap_or(word.len()));
        let unit = if unit.is_empty() { words.next_if(|next| !next.contains(':')).unwrap_or("s") } else { unit };
        let length = match unit.strip_suffix('s').filter(|stem| stem.len() > 1).unwrap_or(unit) {
            "s" | "sec" | "second" => 1.0,
            "m" | "min" | "minute" => 60.0,
            "h" | "hr" | "hour" => 3600.0,
            "d" | "day" => 86_400.0,
            "w" | "week" => 7.0 * 86_400.0,
            "mon" | "month" => 30.0 * 86_400.0,
            "y" | "yr" | "year" => 360.0 * 86_400.0,
            _ => return None,
        };
        total += amount.parse::<f64>().ok()? * length;
    }
    Some(total)
}

pub fn interval_text(seconds: i128) -> String {
    let units = [(DAY, "day"), (3600, "hour"), (60, "minute")];
    let (length, unit) = units.into_iter().find(|(length, _)| seconds % length == 0).unwrap_or((1, "second"));
    format!("{} {unit}{}", seconds / length, if seconds == length { "" } else { "s" })
}
