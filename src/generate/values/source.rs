//! Where one column's values come from.
//!
//! A source gives a random value, or the value for a number. Those for different numbers below its capacity differ.

use std::fmt::Write;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::generator::Generator;
use super::text::write_text;
use super::timeline::Stage;
use crate::base::runs::Runs;
use crate::generate::rng::CounterRng;
use crate::model::value::{
    Array, Cut, DAY, Decimal, HOUR, Kind, MINUTE, Moment, Range, SECOND, Span, Storage, Value,
};
use crate::scope::{ColumnValues, ValueSequence};

/// Rows are made from 2022-01-01 on, and no time is after 2025-12-31.
pub const FIRST_DAY: i64 = 1_640_995_200 * SECOND;
pub const PERIOD: i64 = 1360 * DAY;
pub const VAST: u64 = 1 << 60;

/// How a whole number becomes a value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Grain {
    Integer,
    Decimal(u32),
    Real(u32),
    Day,
    Second,
    /// Seconds since 1970, as a number.
    Epoch,
    TimeOfDay,
}

#[derive(Clone, Debug)]
pub enum Distribution {
    Text {
        generator: Generator,
        length: RangeInclusive<usize>,
    },
    /// Numbers are given from `low` on, up to `last`. Random values stay within `high`.
    Steps {
        grain: Grain,
        low: i64,
        high: i64,
        last: i64,
        is_skewed: bool,
    },
    /// True in so many of 100 rows.
    Flag(u64),
    /// By the row's age, within these microseconds.
    Time {
        grain: Grain,
        stage: Stage,
        bounds: RangeInclusive<i64>,
    },
    /// Stretches of time, or their one end. Those with different numbers do not touch.
    Stretch {
        grain: Grain,
        step: i64,
        first: i64,
        edge: Option<bool>,
    },
    /// Ids from the database's sequence.
    Reserved(Arc<Runs>),
    Words,
    Listed(Vec<Value>),
    Pattern(ValueSequence),
    /// Those that `enumerate` would use.
    Plain(ColumnValues),
}

#[derive(Clone)]
pub struct Source {
    pub distribution: Distribution,
    /// Set where the shape's values are not yet as the column stores them.
    pub conversion: Option<Storage>,
    /// The same in every row.
    pub scramble: CounterRng,
    /// The number to start from, past the rows that are there.
    pub offset: u64,
}

impl Grain {
    #[inline]
    pub fn value(self, steps: i64) -> Value {
        match self {
            Grain::Integer | Grain::Epoch => Value::Int(steps.into()),
            Grain::Decimal(scale) => Value::Decimal(Decimal::new(steps.into(), scale)),
            Grain::Real(scale) => Value::Real(steps as f64 / 10u64.pow(scale) as f64),
            Grain::Day => Value::Date(Moment(steps.saturating_mul(DAY))),
            Grain::Second => Value::Timestamp(Moment(steps.saturating_mul(SECOND))),
            Grain::TimeOfDay => Value::Time(steps * MINUTE),
        }
    }

    /// As `value`, but without dropping one of the same kind, which would take longer than all the rest.
    #[inline(always)]
    pub fn put(self, steps: i64, out: &mut Value) {
        match (self, out) {
            (Grain::Integer, Value::Int(own)) => *own = steps.into(),
            (Grain::Decimal(scale), Value::Decimal(own)) => own.set(steps, scale),
            (Grain::Day, Value::Date(own)) => *own = Moment(steps.saturating_mul(DAY)),
            (_, other) => *other = self.value(steps),
        }
    }

    pub fn microseconds(self) -> i64 {
        if self == Grain::Day { DAY } else { SECOND }
    }

    pub fn of_time(kind: &Kind) -> Grain {
        match kind {
            Kind::Date => Grain::Day,
            kind if kind.is_numeric() => Grain::Epoch,
            _ => Grain::Second,
        }
    }
}

/// The stages' stretches follow one another, so their order holds without any column knowing of another.
#[inline]
fn delay(stage: Stage, rng: &mut CounterRng) -> i64 {
    let (from, to) = match stage {
        Stage::Created => return 0,
        Stage::Started => (MINUTE, 14 * DAY),
        Stage::Updated => (14 * DAY, 40 * DAY),
        Stage::Ended => (40 * DAY, 90 * DAY),
    };
    from + rng.skewed_below((to - from) as u64) as i64
}

impl Source {
    /// How many numbers it has values for.
    pub fn capacity(&self) -> u64 {
        match &self.distribution {
            Distribution::Text { .. } => VAST,
            Distribution::Steps { low, last, .. } => {
                last.abs_diff(*low).saturating_add(1).min(VAST)
            }
            Distribution::Flag(_) => 2,
            Distribution::Time { .. } | Distribution::Words => 0,
            Distribution::Stretch {
                grain, step, first, ..
            } => ((250_000_000_000 * SECOND / grain.microseconds() - first) / step).max(0) as u64,
            Distribution::Reserved(ids) => ids.len().min(VAST),
            Distribution::Listed(values) => values.len() as u64,
            Distribution::Pattern(sequence) => sequence.len().min(VAST.into()) as u64,
            Distribution::Plain(values) => values.codes.count().min(VAST.into()) as u64,
        }
    }

    /// `birth` is when the row was made. False if there is no such value.
    #[inline(always)]
    pub fn draw(
        &self,
        number: Option<u64>,
        birth: i64,
        rng: &mut CounterRng,
        out: &mut Value,
    ) -> bool {
        match &self.distribution {
            Distribution::Text { generator, length } => {
                if !matches!(out, Value::Text(_)) {
                    *out = Value::Text(String::new());
                }
                if let Value::Text(text) = out
                    && !write_text(
                        *generator,
                        length,
                        number.map(|number| number + self.offset),
                        self.scramble,
                        rng,
                        text,
                    )
                {
                    return false;
                }
            }
            Distribution::Steps {
                grain,
                low,
                high,
                is_skewed,
                ..
            } => {
                let count = high.abs_diff(*low).saturating_add(1);
                let steps = number.unwrap_or_else(|| {
                    if *is_skewed {
                        rng.skewed_below(count)
                    } else {
                        rng.below(count)
                    }
                });
                grain.put(low.wrapping_add_unsigned(steps), out);
            }
            Distribution::Flag(share) => {
                *out = number
                    .map_or_else(|| rng.below(100) < *share, |number| number == 1)
                    .into()
            }
            Distribution::Time {
                grain,
                stage,
                bounds,
            } => {
                let mut time = birth + delay(*stage, rng);
                if !bounds.contains(&time) {
                    time = bounds.start()
                        + (time - FIRST_DAY).rem_euclid(bounds.end() - bounds.start() + 1);
                }
                grain.put(
                    if *grain == Grain::Day {
                        time.div_euclid(DAY)
                    } else {
                        time.div_euclid(SECOND)
                    },
                    out,
                );
            }
            _ if !self.draw_rare(number, birth, rng, out) => return false,
            _ => {}
        }
        self.conversion
            .as_ref()
            .is_none_or(|storage| storage.store(out))
    }

    /// The shapes that few columns have.
    fn draw_rare(
        &self,
        number: Option<u64>,
        birth: i64,
        rng: &mut CounterRng,
        out: &mut Value,
    ) -> bool {
        let place = |rng: &mut CounterRng| number.unwrap_or_else(|| rng.below(self.capacity()));
        match &self.distribution {
            Distribution::Stretch {
                grain,
                step,
                first,
                edge,
            } => {
                let start = number.map_or(birth / grain.microseconds(), |number| {
                    first + number as i64 * step
                });
                let longest = (step - 1).min(if *grain == Grain::Day {
                    14
                } else {
                    8 * HOUR / SECOND
                }) as u64;
                let ends = [
                    start,
                    start + (longest - rng.below(longest.div_ceil(2))) as i64,
                ]
                .map(|steps| grain.value(steps));
                let [lower, upper] = ends;
                *out = match edge {
                    Some(is_upper) => {
                        if *is_upper {
                            upper
                        } else {
                            lower
                        }
                    }
                    None => Value::Range(Box::new(Range {
                        spans: vec![Span {
                            start: Cut::Before(lower),
                            end: Cut::Before(upper),
                        }],
                        is_multi: false,
                    })),
                };
            }
            Distribution::Words => {
                let mut words = vec![String::new(); 1 + rng.below(3) as usize];
                for word in &mut words {
                    write_text(Generator::Word, &(0..=20), None, self.scramble, rng, word);
                }
                *out = Value::Array(Box::new(Array::of(
                    words.into_iter().map(Value::Text).collect(),
                )));
            }
            _ if self.capacity() == 0 => return false,
            Distribution::Reserved(ids) => *out = Value::Int(ids.nth(place(rng))),
            Distribution::Listed(values) => out.clone_from(&values[place(rng) as usize]),
            Distribution::Pattern(sequence) => {
                *out = sequence.nth(self.scramble.permuted(place(rng), self.capacity()).into())
            }
            Distribution::Plain(values) => {
                *out = values
                    .value(values.codes.nth(place(rng).into()))
                    .into_owned()
            }
            _ => return false,
        }
        true
    }

    /// Whether a number decides its value, so that `draw_key` gives what `draw` does.
    pub fn has_fixed_keys(&self) -> bool {
        !self.varies()
    }

    pub fn draw_key(&self, number: u64, out: &mut Value) -> bool {
        self.draw(Some(number), FIRST_DAY, &mut self.scramble.of(number), out)
    }

    /// If it counts in whole numbers.
    pub fn first_integer(&self) -> Option<i64> {
        match (&self.distribution, &self.conversion) {
            (
                Distribution::Steps {
                    grain: Grain::Integer,
                    low,
                    ..
                },
                None,
            ) => Some(*low),
            (Distribution::Reserved(ids), None) => ids
                .counts_from()?
                .try_into()
                .ok()
                .filter(|&first| first < VAST as i64),
            _ => None,
        }
    }

    #[inline]
    pub fn is_by_age(&self) -> bool {
        matches!(
            self.distribution,
            Distribution::Time { .. } | Distribution::Stretch { .. }
        )
    }

    /// Whether one number has several values.
    #[inline]
    pub fn varies(&self) -> bool {
        match self.distribution {
            Distribution::Text { generator, .. } => generator != Generator::Uuid,
            _ => matches!(self.distribution, Distribution::Stretch { .. }),
        }
    }

    /// All its values, if they are few.
    pub fn few_values(&self) -> Vec<Value> {
        let is_few = !self.varies()
            && (self.capacity() <= 64
                || matches!(self.distribution, Distribution::Listed(_)) && self.capacity() <= 1024);
        let value = |number| {
            let mut value = Value::Null;
            self.draw_key(number, &mut value).then_some(value)
        };
        (0..if is_few { self.capacity() } else { 0 })
            .filter_map(value)
            .collect()
    }

    /// For `seed --explain`.
    pub fn description(&self, generator: Option<Generator>, is_numbered: bool) -> String {
        let mut text = generator.map_or("", Generator::name).to_owned();
        match &self.distribution {
            Distribution::Steps { grain, low, .. } if is_numbered => {
                text = format!("counts up from {}", grain.value(*low))
            }
            Distribution::Steps {
                grain, low, high, ..
            } => {
                _ = write!(
                    text,
                    " from {} to {}",
                    grain.value(*low),
                    grain.value(*high)
                )
            }
            Distribution::Text { generator, .. } => text = generator.name().to_owned(),
            Distribution::Time { stage, .. } => {
                _ = write!(text, " ({})", format!("{stage:?}").to_lowercase())
            }
            Distribution::Flag(share) => text = format!("true in {share}% of rows"),
            Distribution::Stretch { .. } => text = "stretches of time".to_owned(),
            Distribution::Reserved(_) => text = "ids from the database".to_owned(),
            Distribution::Words => text = "words".to_owned(),
            Distribution::Listed(values) => {
                text = format!("one of {}", crate::base::text::some_of(values, 5))
            }
            Distribution::Pattern(_) => text = "text that matches its CHECK".to_owned(),
            Distribution::Plain(_) => text = "plain values that fit its type and CHECKs".to_owned(),
        }
        text.trim().to_owned()
    }
}
