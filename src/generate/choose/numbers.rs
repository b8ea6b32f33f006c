//! Sources of numbers.

use super::chooser::Chooser;
use crate::base::bisect::first_where;
use crate::base::error::Result;
use crate::generate::values::{Distribution, Generator, Grain, Source, VAST};
use crate::model::schema::Generation;
use crate::model::value::{Collation, Kind, Value};

/// The most digits after the point in a narrow range.
const FINE_SCALE: u32 = 6;

impl Chooser<'_> {
    /// The steps of a grain that the type and the CHECKs' bounds allow.
    pub(super) fn allowed(&self, grain: Grain, whole: (i64, i64)) -> Option<(i64, i64)> {
        let stored = |steps: i128| {
            self.column
                .ty
                .storage
                .stored(grain.value(steps as i64))
                .unwrap_or_else(|| grain.value(steps as i64))
        };
        let first_above = |bound: &Value, inclusive: bool| {
            first_where(i128::from(whole.0)..i128::from(whole.1) + 1, |steps| {
                stored(steps).is_above(bound, inclusive, Collation::BINARY)
            }) as i64
        };
        let low = self
            .limits
            .lower
            .iter()
            .map(|(bound, inclusive)| first_above(bound, *inclusive))
            .fold(whole.0, i64::max);
        let high = self
            .limits
            .upper
            .iter()
            .map(|(bound, inclusive)| first_above(bound, !inclusive) - 1)
            .fold(whole.1, i64::min);
        (low <= high).then_some((low, high))
    }

    pub(super) fn coordinates(&self, generator: Generator) -> Option<Distribution> {
        let axis = [Generator::Latitude, Generator::Longitude]
            .iter()
            .position(|&own| own == generator)?;
        let Distribution::Steps { grain, .. } = self.numbers(generator, None)? else {
            return None;
        };
        Some(Distribution::Coordinate {
            grain,
            axis,
            subjects: self.subjects(),
        })
    }

    /// Evenly over all that its bounds allow.
    pub(super) fn whole_range(&self, count: Option<u64>) -> Option<Distribution> {
        if self.column.ty.kind.is_calendar() || self.generator == Some(Generator::Moment) {
            return self.times(Generator::Moment, count);
        }
        let grain = match (&self.column.ty.kind, self.numbers(Generator::Number, None)) {
            (Kind::Time, _) => Grain::TimeOfDay,
            (_, Some(Distribution::Steps { grain, .. })) => grain,
            // The bounds lie closer together than the usual digits can tell.
            (Kind::Decimal { digits, .. }, _) => {
                Grain::Decimal(digits.map_or(FINE_SCALE, |(_, scale)| scale.min(FINE_SCALE)))
            }
            (Kind::Float { .. }, _) => Grain::Real(FINE_SCALE),
            _ => return None,
        };
        let whole = if grain == Grain::TimeOfDay {
            (0, 24 * 60 - 1)
        } else {
            (-(VAST as i64), VAST as i64)
        };
        let (low, last) = self.allowed(grain, whole)?;
        let past = self
            .existing()
            .filter_map(|own| own.as_integer())
            .filter(|&own| own < last.into())
            .max();
        let low = match (count, past) {
            (Some(count), Some(past))
                if grain == Grain::Integer && i128::from(last) - past >= count.into() =>
            {
                low.max(past as i64 + 1)
            }
            _ => low,
        };
        Some(Distribution::Steps {
            grain,
            low,
            high: last,
            last,
            is_skewed: false,
        })
    }

    pub(super) fn numbers(&self, generator: Generator, count: Option<u64>) -> Option<Distribution> {
        let (usual_low, usual_high, usual_scale) = generator.span()?;
        let most = 10i64.pow(15);
        let (grain, scale, whole) = match self.column.ty.kind {
            Kind::Decimal { digits, unsigned } => {
                let (precision, held) = digits.unwrap_or((15, usual_scale));
                let scale = held.min(if count.is_some() { 0 } else { usual_scale });
                let top = 10i64.pow((precision + scale).saturating_sub(held).min(15)) - 1;
                (
                    Grain::Decimal(scale),
                    scale,
                    (if unsigned { 0 } else { -top }, top),
                )
            }
            Kind::Float { single } => {
                let scale = if count.is_some() { 0 } else { usual_scale };
                (
                    Grain::Real(scale),
                    scale,
                    if single {
                        (-(1 << 23), 1 << 23)
                    } else {
                        (-most, most)
                    },
                )
            }
            Kind::Boolean => (Grain::Integer, 0, (0, 1)),
            _ => (Grain::Integer, 0, (-(VAST as i64), VAST as i64 * 4)),
        };
        let (first, last) = self.allowed(grain, whole)?;
        let one = 10i64.pow(scale) as f64;
        let width = ((usual_high - usual_low) * one) as i64;
        let mut low = ((usual_low * one) as i64).max(first);
        if low > last {
            low = last.saturating_sub(width).max(first);
        }
        if let Some(count) = count {
            let past = self
                .existing()
                .filter_map(|value| value.as_integer())
                .max()
                .map_or(1, |top| {
                    top.saturating_add(1).clamp(1, last.max(1).into()) as i64
                });
            low = past
                .max(first)
                .min((last - count.min(VAST) as i64 + 1).max(first));
            if self.column.generation == Generation::AutoIncrement {
                low = low.max(1);
            }
        }
        let is_skewed = matches!(
            generator,
            Generator::Price
                | Generator::Amount
                | Generator::Cents
                | Generator::Count
                | Generator::Quantity
                | Generator::Number
        );
        (low <= last).then_some(Distribution::Steps {
            grain,
            low,
            high: low.saturating_add(width).min(last),
            last,
            is_skewed,
        })
    }

    /// For line numbers, which start again in each parent.
    pub fn choose_lines(&self) -> Result<Option<Source>> {
        let mut source = self.choose(Some(1))?;
        let Distribution::Steps {
            grain: Grain::Integer,
            low,
            last,
            ..
        } = &mut source.distribution
        else {
            return Ok(None);
        };
        *low = self
            .allowed(Grain::Integer, (1, *last))
            .map_or(*low, |(first, _)| first);
        Ok(Some(source))
    }
}
