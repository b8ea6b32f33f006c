//! Sources of dates and times.

use super::by_name::stage;
use super::chooser::Chooser;
use crate::generate::values::{
    Distribution, FIRST_DAY, Generator, Grain, PERIOD, Source, Stage, VAST,
};
use crate::model::value::{DAY, Kind, SECOND};

impl Chooser<'_> {
    pub(super) fn times(&self, generator: Generator, count: Option<u64>) -> Option<Distribution> {
        let is_text_date = matches!(self.column.ty.kind, Kind::Text { .. })
            && self.column.name.to_lowercase().ends_with("date");
        let grain = if is_text_date {
            Grain::Day
        } else {
            Grain::of_time(&self.column.ty.kind)
        };
        let size = grain.microseconds();
        let is_narrow = grain == Grain::Epoch
            || matches!(self.column.ty.kind, Kind::Timestamp { narrow: true, .. });
        let whole = if is_narrow {
            (86_400, i64::from(i32::MAX) - 86_400)
        } else {
            (
                -30_000_000_000 * SECOND / size,
                250_000_000_000 * SECOND / size,
            )
        };
        let (first, last) = self.allowed(grain, whole)?;
        let (from, width) = if generator == Generator::Birthday {
            (-7300 * DAY, 20_000 * DAY)
        } else {
            (FIRST_DAY, PERIOD + 100 * DAY)
        };
        let low = (from / size).min(last - width / size).max(first);
        let high = (low + width / size).min(last);
        let overlap = (first.max(from / size), last.min((from + width) / size));
        let (low, high) = if overlap.1 - overlap.0 > width / size / 8 {
            overlap
        } else {
            (low, high)
        };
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
                first: low + (self.settings.existing[self.id.table].len() as i64).min(59),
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
                bounds: low * size..=high * size,
            },
        })
    }

    /// A table's one time is that of its making, whatever it is called.
    fn stage(&self) -> Stage {
        let times = self.schema.tables[self.id.table]
            .columns
            .iter()
            .filter(|column| column.ty.kind.is_calendar());
        if times.count() == 1 && self.column.ty.kind.is_calendar() {
            Stage::Created
        } else {
            stage(&self.column.name)
        }
    }

    /// Stretches of time for so many rows, after those that are there. `edge` says which end, if not both.
    pub fn stretches(&self, count: u64, edge: Option<bool>) -> Option<Source> {
        let kind = if let Kind::Range { of, multi: false } = &self.column.ty.kind {
            of
        } else {
            &self.column.ty.kind
        };
        let grain = Some(Grain::of_time(kind))
            .filter(|_| kind.is_calendar() && edge.is_some() == (*kind == self.column.ty.kind))?;
        let size = grain.microseconds();
        let step =
            (PERIOD / size / count.max(1) as i64).max(if grain == Grain::Day { 3 } else { 3600 });
        Some(self.source(Distribution::Stretch {
            grain,
            step,
            first: FIRST_DAY / size,
            edge,
        }))
    }
}
