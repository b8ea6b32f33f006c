//! Times near the current one, for queries that read the clock.

use std::collections::HashSet;
use std::sync::LazyLock;

use regex::Regex;

use super::random::distances;
use crate::base::error::Origin;
use crate::model::schema::Column;
use crate::model::value::{DAY, HOUR, Kind, MINUTE, Moment, SECOND, Value};

/// The queries of SQLite and of a server have no plan that could tell, so the text has to.
const CLOCK: &str = r"(?-u)'now'|\b(current_date|current_timestamp|localtime|localtimestamp|utc_date|utc_timestamp)\b|\b(now|curdate|sysdate|statement_timestamp|transaction_timestamp)\s*\(|\b(unixepoch|unix_timestamp)\s*\(\s*\)|\bage\s*\((?u:[^,()])*\)";
const BETWEEN_CONDITIONS: &str = r"(?-u)\b(select|from|where|on|and|or|having)\b";
const MOST_DISTANCES: usize = 9;
/// Just within and just beyond a month and a year, which have no one length.
const CALENDAR_DAYS: [i64; 4] = [27, 32, 364, 367];

pub struct RecentTimes {
    /// Empty if no query reads the clock.
    times: Vec<Moment>,
    /// The words, in lower case, of the conditions that read it.
    beside_clock: HashSet<String>,
}

/// The conditions of the queries that read the clock, in lower case.
pub fn conditions_on_the_clock(queries: &[Origin]) -> Vec<String> {
    static PATTERNS: LazyLock<[Regex; 2]> = LazyLock::new(|| {
        [CLOCK, BETWEEN_CONDITIONS]
            .map(|pattern| Regex::new(pattern).expect("the pattern is valid"))
    });
    let mut found = Vec::new();
    for query in queries {
        // `localtime` in quotes is a modifier in SQLite.
        let text = query.text.to_lowercase().replace("'localtime'", "");
        // To compile the patterns takes a good part of a short run.
        if !["now", "cur", "time", "date", "unix", "age"]
            .iter()
            .any(|part| text.contains(part))
        {
            continue;
        }
        let [clock, between_conditions] = &*PATTERNS;
        found.extend(
            between_conditions
                .split(&text)
                .filter(|own| clock.is_match(own))
                .map(String::from),
        );
    }
    found
}

/// The ends of the time's day and half an hour to either side, and the time itself if that is too coarse.
fn around(time: i64, distance: i64) -> impl Iterator<Item = Moment> {
    let midnight = time.div_euclid(DAY) * DAY;
    let times = [
        midnight + DAY - SECOND,
        midnight,
        time + 30 * MINUTE,
        time - 30 * MINUTE,
    ];
    let exact = (1..HOUR).contains(&distance).then_some(time);
    exact.into_iter().chain(times).map(Moment)
}

impl RecentTimes {
    /// Around now, and around each distance that the queries mention, in the past and the future.
    pub fn of(queries: &[Origin], now: Moment) -> Self {
        let beside_clock: HashSet<String> = conditions_on_the_clock(queries)
            .iter()
            .flat_map(|condition| condition.split(|c: char| !c.is_alphanumeric() && c != '_'))
            .map(String::from)
            .collect();
        let mentions = |unit| {
            queries
                .iter()
                .any(|query| query.text.to_lowercase().contains(unit))
        };
        let mut times = Vec::new();
        if !beside_clock.is_empty() {
            let mut lengths = vec![0];
            lengths.extend(distances(queries).into_iter().take(MOST_DISTANCES));
            // A short stretch has moved on by the time that a query runs, but its middle is still within it.
            let short = lengths
                .iter()
                .copied()
                .filter(|length| (MINUTE..HOUR).contains(length))
                .min();
            lengths.extend(short.map(|length| length / 2 / SECOND * SECOND));
            if mentions("month") || mentions("year") {
                lengths.extend(CALENDAR_DAYS.map(|days| days * DAY));
            }
            for length in lengths {
                times.extend(around(now.0 - length, length));
                times.extend(around(now.0 + length, length));
            }
        }
        RecentTimes {
            times,
            beside_clock,
        }
    }

    /// A column of text or numbers is taken to hold times only if a condition has it beside the clock.
    pub fn values_for(&self, column: &Column) -> Vec<Value> {
        let kind = &column.ty.kind;
        let is_beside_clock = self.beside_clock.contains(&column.name.to_lowercase());
        let mut values = Vec::new();
        for &time in &self.times {
            if kind.is_calendar() {
                values.push(Value::Timestamp(time));
            } else if is_beside_clock {
                if kind.is_textual() || *kind == Kind::Any {
                    values.push(Value::Text(Value::Timestamp(time).to_string()));
                }
                if kind.is_numeric() || *kind == Kind::Any {
                    let in_milliseconds = self.beside_clock.contains("1000");
                    let unit = if in_milliseconds {
                        SECOND / 1000
                    } else {
                        SECOND
                    };
                    values.push(Value::Int((time.0 / unit).into()));
                }
            }
        }
        values
            .into_iter()
            .filter_map(|value| column.ty.admit(value))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_week_ago_is_tried_only_if_the_clock_is_read() {
        let now = Moment(Moment::on(2030, 5, 20).unwrap().0 + DAY / 2);
        let times = |sql| RecentTimes::of(&[Origin::setting("", sql)], now).times;
        assert!(
            times("at > now() - interval '7 days'")
                .contains(&Moment(Moment::on(2030, 5, 14).unwrap().0 - SECOND))
        );
        assert!(times("at > known - interval '7 days'").is_empty());
        assert!(times("age > 18 AND unixepoch(at) > 5").is_empty());
    }
}
