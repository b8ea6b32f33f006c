//! When rows are made, and when in a row's life its times lie.
//!
//! Times are worked out as offsets from 0 to `SPAN`, and then laid over a window of the calendar. That keeps their
//! order, however short the window is.

use crate::generate::rng::CounterRng;
use crate::model::value::HOUR;
use crate::model::value::{DAY, MINUTE, Moment, SECOND};

/// Four years.
pub const SPAN: i64 = 1461 * DAY;
/// Rows are made within this, which leaves a week for each table to come after its parents.
pub const PERIOD: i64 = SPAN - 7 * DAY;
/// The last stage lies within this. The stages of a younger row are closer together.
const LIFE: i64 = 90 * DAY;
/// 2026-01-01, which times lead up to unless another day is given.
pub const USUAL_NOW: Moment = Moment(1_767_225_600 * SECOND);

/// Where in a row's life a time lies. Each comes after those before it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    Created,
    Started,
    Sent,
    Updated,
    Ended,
}

impl Stage {
    /// The stages' stretches follow one another, so their order holds without any column knowing of another.
    #[inline]
    pub fn time(self, birth: i64, rng: &mut CounterRng) -> i64 {
        let (from, to) = match self {
            Stage::Created => return birth,
            Stage::Started => (MINUTE, 3 * DAY),
            Stage::Sent => (3 * DAY, 10 * DAY),
            Stage::Updated => (10 * DAY, 30 * DAY),
            Stage::Ended => (30 * DAY, LIFE),
        };
        let delay = from + rng.skewed_below((to - from) as u64) as i64;
        match SPAN - birth {
            room @ HOUR..LIFE => birth + delay / (LIFE / MINUTE) * (room / MINUTE),
            _ => birth + delay,
        }
    }
}

/// A stretch of the calendar in microseconds, with both its ends.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Window {
    pub start: i64,
    pub end: i64,
}

impl Window {
    pub fn leading_to(now: Moment) -> Window {
        Window {
            start: now.0 - SPAN,
            end: now.0 - 1,
        }
    }

    fn length(self) -> i64 {
        self.end.saturating_sub(self.start)
    }

    /// Its overlap with the bounds. If that is less than an hour and a sliver of both, the nearest stretch within them.
    pub fn within(self, bounds: Window) -> Window {
        let overlap = Window {
            start: self.start.max(bounds.start),
            end: self.end.min(bounds.end),
        };
        if overlap.length() >= HOUR.min(self.length().min(bounds.length()) / 8) {
            return overlap;
        }
        let start = self.start.min(bounds.end - self.length()).max(bounds.start);
        Window {
            start,
            end: bounds.end.min(start + self.length()),
        }
    }

    #[inline]
    pub fn at(self, offset: i64) -> i64 {
        let offset = if offset < SPAN { offset } else { offset % SPAN };
        if self.length() == SPAN - 1 {
            return self.start + offset;
        }
        let scaled = offset as f64 * (self.length() as f64 * (1.0 / SPAN as f64));
        self.end.min(self.start + scaled as i64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_cut_a_window_or_move_it() {
        let window = |start, end| Window { start, end };
        assert_eq!(window(0, 100).within(window(90, 95)), window(90, 95));
        assert_eq!(window(0, 100).within(window(50, 900)), window(50, 100));
        assert_eq!(window(0, 100).within(window(99, 900)), window(99, 199));
        assert_eq!(
            [0, SPAN / 2 + DAY].map(|offset| window(10, 30).at(offset)),
            [10, 20]
        );
    }
}
