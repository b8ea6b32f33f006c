//! Sources of dates and times.

use super::by_name::stage;
use super::chooser::Chooser;
use crate::generate::settings::Draw;
use crate::generate::values::{
    Basis, Distribution, Generator, Grain, PERIOD, Source, Stage, VAST, Window,
};
use crate::guess::is_mishap;
use crate::model::value::{DAY, Kind, SECOND};

/// About the years 1019 and 9892, which every database takes.
const EARLIEST: i64 = -30_000_000_000 * SECOND;
const LATEST: i64 = 250_000_000_000 * SECOND;
/// People are from 18 to 72 years old.
const AGES: [i64; 2] = [18 * 366 * DAY, 72 * 365 * DAY];

impl Chooser<'_> {
    fn time_grain(&self) -> Grain {
        let is_text_date = matches!(self.column.ty.kind, Kind::Text { .. })
            && self.column.name.to_lowercase().ends_with("date");
        if is_text_date {
            Grain::Day
        } else {
            Grain::of_time(&self.column.ty.kind)
        }
    }

    /// The times that its type and its CHECKs allow.
    fn time_bounds(&self) -> Option<Window> {
        let grain = self.time_grain();
        let size = grain.microseconds();
        let is_narrow = grain == Grain::Epoch
            || matches!(self.column.ty.kind, Kind::Timestamp { narrow: true, .. });
        let whole = if is_narrow {
            (86_400, i64::from(i32::MAX) - 86_400)
        } else {
            (EARLIEST / size, LATEST / size)
        };
        let (first, last) = self.allowed(grain, whole)?;
        Some(Window {
            start: first * size,
            end: (last + 1) * size - 1,
        })
    }

    fn fitted(&self, usual: Window) -> Option<Window> {
        let bounds = self.time_bounds()?;
        let is_given = matches!(self.settings.draw(self.id), Some(Draw::Range));
        Some(if is_given {
            bounds
        } else {
            usual.within(bounds)
        })
    }

    /// If it says when a row was made: the window that its bounds leave to the table's times.
    pub fn window_of_making(&self) -> Option<Window> {
        if self.generator == Some(Generator::Moment) && self.stage() == Stage::Created {
            self.fitted(self.window)
        } else {
            None
        }
    }

    pub(super) fn times(&self, generator: Generator, count: Option<u64>) -> Option<Distribution> {
        let grain = self.time_grain();
        let size = grain.microseconds();
        let now = self.settings.window().end;
        let window = self.fitted(if generator == Generator::Birthday {
            Window {
                start: now - AGES[1],
                end: now - AGES[0],
            }
        } else {
            self.window
        })?;
        let bounds = self.time_bounds()?;
        let [first, low, high, last] =
            [bounds.start, window.start, window.end, bounds.end].map(|time| time.div_euclid(size));
        Some(match count {
            Some(count) if grain == Grain::Day || (high - low) as u64 <= 2 * count => {
                let low = (high - count.min(VAST) as i64).min(low).max(first);
                Distribution::Steps {
                    grain,
                    low,
                    high,
                    last,
                    is_skewed: false,
                }
            }
            Some(count) => Distribution::Stretch {
                grain,
                step: (high - low) / count.max(1) as i64,
                first: low
                    + (self.settings.existing[self.id.table].len() as i64)
                        .min(59)
                        .min((high - low) % count.max(1) as i64),
                edge: Some(false),
            },
            None if generator == Generator::Birthday => Distribution::Steps {
                grain,
                low,
                high,
                last,
                is_skewed: false,
            },
            None => Distribution::Time {
                grain,
                stage: self.stage(),
                window,
            },
        })
    }

    /// A table's one time is that of its making, unless it tells of something that may follow.
    pub fn stage(&self) -> Stage {
        let times = self
            .table()
            .columns
            .iter()
            .filter(|column| column.ty.kind.is_calendar());
        if times.count() == 1 && self.column.ty.kind.is_calendar() && !is_mishap(&self.column.name)
        {
            Stage::Created
        } else {
            stage(&self.column.name)
        }
    }

    /// Stretches of time for so many rows. `edge` says which end, if not both.
    pub fn stretches(&self, count: u64, edge: Option<bool>) -> Option<Source> {
        let kind = match &self.column.ty.kind {
            Kind::Range { of, multi: false } if edge.is_none() => of,
            own if edge.is_some() => own,
            _ => return None,
        };
        if !kind.is_calendar() {
            return None;
        }
        let grain = Grain::of_time(kind);
        let size = grain.microseconds();
        let step =
            (PERIOD / size / count.max(1) as i64).max(if grain == Grain::Day { 3 } else { 3600 });
        let first = self.settings.window().start / size;
        Some(self.source(
            Distribution::Stretch {
                grain,
                step,
                first,
                edge,
            },
            Basis::Schema,
        ))
    }
}
