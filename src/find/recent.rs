//! Times near the current one, for queries that read the clock.

use std::collections::HashSet;

use super::random::distances;
use crate::base::error::Origin;
use crate::model::schema::Column;
use crate::model::value::{DAY, HOUR, Kind, MINUTE, Moment, SECOND, Value};

/// The queries of SQLite and of a server have no plan that could tell, so the words have to.
const CLOCK_WORDS: &str = "now current_date current_timestamp localtimestamp localtime curdate sysdate utc_date utc_timestamp \
    statement_timestamp transaction_timestamp age unixepoch unix_timestamp";
const BETWEEN_CONDITIONS: &str = "select from where on and or having";
const MOST_DISTANCES: usize = 9;
/// Just within and just beyond a month and a year, which have no one length.
const CALENDAR_DAYS: [i64; 4] = [27, 32, 364, 367];

pub struct RecentTimes {
    /// Empty if no query reads the clock.
    times: Vec<Moment>,
    /// The words, in lower case, of the conditions that read it.
    beside_clock: HashSet<String>,
}

fn is_one_of(word: &str, list: &str) -> bool {
    list.split_whitespace().any(|own| own == word)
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
        let words: Vec<String> = queries
            .iter()
            .flat_map(|query| query.text.split(|c: char| !c.is_alphanumeric() && c != '_'))
            .map(str::to_lowercase)
            .collect();
        let beside_clock: HashSet<String> = words
            .split(|word| is_one_of(word, BETWEEN_CONDITIONS))
            .filter(|condition| condition.iter().any(|word| is_one_of(word, CLOCK_WORDS)))
            .flatten()
            .cloned()
            .collect();
        let mut times = Vec::new();
        if !beside_clock.is_empty() {
            let mut lengths = vec![0];
            lengths.extend(distances(queries).into_iter().take(MOST_DISTANCES));
            if words
                .iter()
                .any(|word| is_one_of(word, "month months year years"))
            {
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
    }
}
