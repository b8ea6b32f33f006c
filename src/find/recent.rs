//! Times near the current one, for queries that read the clock.

use super::random::distances;
use crate::base::error::Origin;
use crate::model::value::{DAY, MINUTE, Moment, SECOND};

const CLOCK_WORDS: [&str; 12] = [
    "now",
    "current_date",
    "current_timestamp",
    "localtimestamp",
    "localtime",
    "curdate",
    "sysdate",
    "utc_date",
    "utc_timestamp",
    "statement_timestamp",
    "transaction_timestamp",
    "age",
];
const MOST_DISTANCES: usize = 9;
/// Just within and just beyond a month and a year, which have no one length.
const CALENDAR_DAYS: [i64; 4] = [27, 32, 364, 367];

/// Around now, and around each distance that the queries mention, in the past and the future: the ends of that day and
/// half an hour to either side. There are none if no query reads the clock.
pub fn recent_times(queries: &[Origin], now: Moment) -> Vec<Moment> {
    let words = || {
        queries
            .iter()
            .flat_map(|query| query.text.split(|c: char| !c.is_alphanumeric() && c != '_'))
    };
    let has = |names: &[&str]| {
        words().any(|word| names.iter().any(|name| word.eq_ignore_ascii_case(name)))
    };
    if !has(&CLOCK_WORDS) {
        return Vec::new();
    }
    let mut lengths = vec![0];
    lengths.extend(distances(queries).into_iter().take(MOST_DISTANCES));
    if has(&["month", "months", "year", "years"]) {
        lengths.extend(CALENDAR_DAYS.map(|days| days * DAY));
    }
    let mut times = Vec::new();
    for time in lengths
        .into_iter()
        .flat_map(|length| [now.0 - length, now.0 + length])
    {
        let midnight = time.div_euclid(DAY) * DAY;
        times.extend([
            midnight + DAY - SECOND,
            midnight,
            time + 30 * MINUTE,
            time - 30 * MINUTE,
        ]);
    }
    times.into_iter().map(Moment).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_week_ago_is_tried_only_if_the_clock_is_read() {
        let now = Moment(Moment::on(2030, 5, 20).unwrap().0 + DAY / 2);
        let times = |sql| recent_times(&[Origin::setting("", sql)], now);
        assert!(
            times("at > now() - interval '7 days'")
                .contains(&Moment(Moment::on(2030, 5, 14).unwrap().0 - SECOND))
        );
        assert!(times("at > known - interval '7 days'").is_empty());
    }
}
