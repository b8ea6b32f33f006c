//! Where one column's values come from.
//!
//! A source gives a random value, or the value for a number. Those for different numbers below its capacity differ.

use std::fmt::Write;
use std::ops::RangeInclusive;
use std::sync::Arc;

use super::chance::Chance;
use super::looks::{Look, Stage, write_text};
use crate::base::runs::Runs;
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
pub enum Unit {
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
pub enum Shape {
    Text {
        look: Look,
        length: RangeInclusive<usize>,
    },
    /// Numbers are given from `low` on, up to `last`. Random values stay within `high`.
    Steps {
        unit: Unit,
        low: i64,
        high: i64,
        last: i64,
        is_skewed: bool,
    },
    /// True in so many of 100 rows.
    Flag(u64),
    /// By the row's age, within these microseconds.
    Time {
        unit: Unit,
        stage: Stage,
        bounds: RangeInclusive<i64>,
    },
    /// Stretches of time, or their one end. Those with different numbers do not touch.
    Spell {
        unit: Unit,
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
    pub shape: Shape,
    /// Set where the shape's values are not yet as the column stores them.
    pub conversion: Option<Storage>,
    /// The same in every row.
    pub scramble: Chance,
    /// The number to start from, past the rows that are there.
    pub offset: u64,
}

impl Unit {
    #[inline]
    pub fn value(self, steps: i64) -> Value {
        match self {
            Unit::Integer | Unit::Epoch => Value::Int(steps.into()),
            Unit::Decimal(scale) => Value::Decimal(Decimal::new(steps.into(), scale)),
            Unit::Real(scale) => Value::Real(steps as f64 / 10u64.pow(scale) as f64),
            Unit::Day => Value::Date(Moment(steps.saturating_mul(DAY))),
            Unit::Second => Value::Timestamp(Moment(steps.saturating_mul(SECOND))),
            Unit::TimeOfDay => Value::Time(steps * MINUTE),
        }
    }

    /// As `value`, but without dropping one of the same kind, which would take longer than all the rest.
    #[inline(always)]
    pub fn put(self, steps: i64, out: &mut Value) {
        match (self, out) {
            (Unit::Integer, Value::Int(own)) => *own = steps.into(),
            (Unit::Decimal(scale), Value::Decimal(own)) => own.set(steps, scale),
            (Unit::Day, Value::Date(own)) => *own = Moment(steps.saturating_mul(DAY)),
            (_, other) => *other = self.value(steps),
        }
    }

    pub fn microseconds(self) -> i64 {
        if self == Unit::Day { DAY } else { SECOND }
    }

    pub fn of_time(kind: &Kind) -> Unit {
        match kind {
            Kind::Date => Unit::Day,
            kind if kind.is_numeric() => Unit::Epoch,
            _ => Unit::Second,
        }
    }
}

/// The stages' stretches follow one another, so their order holds without any column knowing of another.
#[inline]
fn delay(stage: Stage, chance: &mut Chance) -> i64 {
    let (from, to) = match stage {
        Stage::Created => return 0,
        Stage::Started => (MINUTE, 14 * DAY),
        Stage::Updated => (14 * DAY, 40 * DAY),
        Stage::Ended => (40 * DAY, 90 * DAY),
    };
    from + chance.skewed_below((to - from) as u64) as i64
}

impl Source {
    /// How many numbers it has values for.
    pub fn capacity(&self) -> u64 {
        match &self.shape {
            Shape::Text { .. } => VAST,
            Shape::Steps { low, last, .. } => last.abs_diff(*low).saturating_add(1).min(VAST),
            Shape::Flag(_) => 2,
            Shape::Time { .. } | Shape::Words => 0,
            Shape::Spell {
                unit, step, first, ..
            } => ((250_000_000_000 * SECOND / unit.microseconds() - first) / step).max(0) as u64,
            Shape::Reserved(ids) => ids.len().min(VAST),
            Shape::Listed(values) => values.len() as u64,
            Shape::Pattern(sequence) => sequence.len().min(VAST.into()) as u64,
            Shape::Plain(values) => values.codes.count().min(VAST.into()) as u64,
        }
    }

    /// `birth` is when the row was made. False if there is no such value.
    #[inline(always)]
    pub fn draw(
        &self,
        number: Option<u64>,
        birth: i64,
        chance: &mut Chance,
        out: &mut Value,
    ) -> bool {
        match &self.shape {
            Shape::Text { look, length } => {
                if !matches!(out, Value::Text(_)) {
                    *out = Value::Text(String::new());
                }
                if let Value::Text(text) = out
                    && !write_text(
                        *look,
                        length,
                        number.map(|number| number + self.offset),
                        self.scramble,
                        chance,
                        text,
                    )
                {
                    return false;
                }
            }
            Shape::Steps {
                unit,
                low,
                high,
                is_skewed,
                ..
            } => {
                let count = high.abs_diff(*low).saturating_add(1);
                let steps = number.unwrap_or_else(|| {
                    if *is_skewed {
                        chance.skewed_below(count)
                    } else {
                        chance.below(count)
                    }
                });
                unit.put(low.wrapping_add_unsigned(steps), out);
            }
            Shape::Flag(share) => {
                *out = number
                    .map_or_else(|| chance.below(100) < *share, |number| number == 1)
                    .into()
            }
            Shape::Time {
                unit,
                stage,
                bounds,
            } => {
                let mut time = birth + delay(*stage, chance);
                if !bounds.contains(&time) {
                    time = bounds.start()
                        + (time - FIRST_DAY).rem_euclid(bounds.end() - bounds.start() + 1);
                }
                unit.put(
                    if *unit == Unit::Day {
                        time.div_euclid(DAY)
                    } else {
                        time.div_euclid(SECOND)
                    },
                    out,
                );
            }
            _ if !self.draw_rare(number, birth, chance, out) => return false,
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
        chance: &mut Chance,
        out: &mut Value,
    ) -> bool {
        let place = |chance: &mut Chance| number.unwrap_or_else(|| chance.below(self.capacity()));
        match &self.shape {
            Shape::Spell {
                unit,
                step,
                first,
                edge,
            } => {
                let start = number.map_or(birth / unit.microseconds(), |number| {
                    first + number as i64 * step
                });
                let longest = (step - 1).min(if *unit == Unit::Day {
                    14
                } else {
                    8 * HOUR / SECOND
                }) as u64;
                let ends = [
                    start,
                    start + (longest - chance.below(longest.div_ceil(2))) as i64,
                ]
                .map(|steps| unit.value(steps));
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
            Shape::Words => {
                let mut words = vec![String::new(); 1 + chance.below(3) as usize];
                for word in &mut words {
                    write_text(Look::Word, &(0..=20), None, self.scramble, chance, word);
                }
                *out = Value::Array(Box::new(Array::of(
                    words.into_iter().map(Value::Text).collect(),
                )));
            }
            _ if self.capacity() == 0 => return false,
            Shape::Reserved(ids) => *out = Value::Int(ids.nth(place(chance))),
            Shape::Listed(values) => out.clone_from(&values[place(chance) as usize]),
            Shape::Pattern(sequence) => {
                *out = sequence.nth(
                    self.scramble
                        .permuted(place(chance), self.capacity())
                        .into(),
                )
            }
            Shape::Plain(values) => {
                *out = values
                    .value(values.codes.nth(place(chance).into()))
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
        match (&self.shape, &self.conversion) {
            (
                Shape::Steps {
                    unit: Unit::Integer,
                    low,
                    ..
                },
                None,
            ) => Some(*low),
            (Shape::Reserved(ids), None) => ids
                .counts_from()?
                .try_into()
                .ok()
                .filter(|&first| first < VAST as i64),
            _ => None,
        }
    }

    #[inline]
    pub fn is_by_age(&self) -> bool {
        matches!(self.shape, Shape::Time { .. } | Shape::Spell { .. })
    }

    /// Whether one number has several values.
    #[inline]
    pub fn varies(&self) -> bool {
        match self.shape {
            Shape::Text { look, .. } => look != Look::Uuid,
            _ => matches!(self.shape, Shape::Spell { .. }),
        }
    }

    /// All its values, if they are few.
    pub fn few_values(&self) -> Vec<Value> {
        let is_few = !self.varies()
            && (self.capacity() <= 64
                || matches!(self.shape, Shape::Listed(_)) && self.capacity() <= 1024);
        let value = |number| {
            let mut value = Value::Null;
            self.draw_key(number, &mut value).then_some(value)
        };
        (0..if is_few { self.capacity() } else { 0 })
            .filter_map(value)
            .collect()
    }

    /// For `seed --explain`.
    pub fn description(&self, look: Option<Look>, is_numbered: bool) -> String {
        let mut text = look.map_or("", Look::name).to_owned();
        match &self.shape {
            Shape::Steps { unit, low, .. } if is_numbered => {
                text = format!("counts up from {}", unit.value(*low))
            }
            Shape::Steps {
                unit, low, high, ..
            } => _ = write!(text, " from {} to {}", unit.value(*low), unit.value(*high)),
            Shape::Text { look, .. } => text = look.name().to_owned(),
            Shape::Time { stage, .. } => {
                _ = write!(text, " ({})", format!("{stage:?}").to_lowercase())
            }
            Shape::Flag(share) => text = format!("true in {share}% of rows"),
            Shape::Spell { .. } => text = "stretches of time".to_owned(),
            Shape::Reserved(_) => text = "ids from the database".to_owned(),
            Shape::Words => text = "words".to_owned(),
            Shape::Listed(values) => {
                text = format!("one of {}", crate::base::text::some_of(values, 5))
            }
            Shape::Pattern(_) => text = "text that matches its CHECK".to_owned(),
            Shape::Plain(_) => text = "plain values that fit its type and CHECKs".to_owned(),
        }
        text.trim().to_owned()
    }
}
