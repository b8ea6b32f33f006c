//! Where one column's values come from.
//!
//! A source gives a random value, or the value for a number. Those for different numbers below its capacity differ.

use std::sync::Arc;

use super::VAST;
use super::generator::Generator;
use super::grain::Grain;
use super::pattern::TextPattern;
use super::text::{Subject, TextSource};
use super::timeline::{Stage, Window};
use super::tree::{tree_capacity, tree_value};
use crate::base::runs::Runs;
use crate::generate::rng::CounterRng;
use crate::guess::TreePart;
use crate::model::value::{Array, Cut, HOUR, Range, SECOND, Span, Storage, Value};
use crate::scope::{ColumnValues, ValueSequence};

#[derive(Clone, Debug)]
pub enum Distribution {
    Text(TextSource),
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
    /// Near the row's place. `axis` is 0 for the latitude and 1 for the longitude.
    Coordinate {
        grain: Grain,
        axis: usize,
        subjects: CounterRng,
    },
    /// By the row's age.
    Time {
        grain: Grain,
        stage: Stage,
        window: Window,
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
    /// Each with its share of the rows.
    Weighted(Vec<(Value, f64)>),
    Matching(Arc<TextPattern>),
    Tree(TreePart),
    /// Texts for the pattern of a CHECK.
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
    pub basis: Basis,
}

/// What decided a source, from the strongest to the weakest.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Basis {
    Setting,
    Rows,
    Default,
    Name,
    /// Its type and its constraints.
    Schema,
}

impl Basis {
    pub fn name(self) -> &'static str {
        match self {
            Basis::Setting => "setting",
            Basis::Rows => "rows",
            Basis::Default => "default",
            Basis::Name => "name",
            Basis::Schema => "schema",
        }
    }
}

/// What a source is told of the row that it draws for.
#[derive(Clone, Copy)]
pub struct Occasion {
    /// When the row was made, as an offset into `SPAN`.
    pub birth: i64,
    pub subject: Subject,
    /// How many rows its table gets.
    pub rows: u64,
}

impl Occasion {
    pub fn of_row(row: u64) -> Occasion {
        Occasion {
            birth: 0,
            subject: Subject::Row(row),
            rows: VAST,
        }
    }
}

impl Distribution {
    /// The weights need not add up to 1, but to more than 0.
    pub fn weighted(mut values: Vec<(Value, f64)>) -> Distribution {
        values.retain(|(_, weight)| *weight > 0.0);
        let total: f64 = values.iter().map(|(_, weight)| weight).sum();
        for (_, weight) in &mut values {
            *weight /= total;
        }
        Distribution::Weighted(values)
    }
}

#[inline(always)]
pub fn random_step(low: i64, high: i64, is_skewed: bool, rng: &mut CounterRng) -> i64 {
    let count = high.abs_diff(low).saturating_add(1);
    low.wrapping_add_unsigned(if is_skewed {
        rng.skewed_below(count)
    } else {
        rng.below(count)
    })
}

/// The position of a random one of the values, whose shares add up to 1.
#[inline(always)]
pub fn by_weight(values: &[(Value, f64)], rng: &mut CounterRng) -> usize {
    let mut rest = rng.fraction();
    let mut passed = 0;
    // Counting costs less than a branch that cannot be predicted.
    for (_, share) in values {
        rest -= share;
        passed += usize::from(rest >= 0.0);
    }
    if passed < values.len() { passed } else { 0 }
}

impl Source {
    /// How many numbers it has values for.
    pub fn capacity(&self) -> u64 {
        match &self.distribution {
            Distribution::Text(_) => VAST,
            Distribution::Matching(pattern) => pattern.capacity(),
            Distribution::Tree(part) => tree_capacity(*part),
            Distribution::Weighted(values) => values.len() as u64,
            Distribution::Steps { low, last, .. } => {
                last.abs_diff(*low).saturating_add(1).min(VAST)
            }
            Distribution::Flag(_) => 2,
            Distribution::Time { .. } | Distribution::Coordinate { .. } | Distribution::Words => 0,
            Distribution::Stretch {
                grain, step, first, ..
            } => ((250_000_000_000 * SECOND / grain.microseconds() - first) / step).max(0) as u64,
            Distribution::Reserved(ids) => ids.len().min(VAST),
            Distribution::Listed(values) => values.len() as u64,
            Distribution::Pattern(sequence) => sequence.len().min(VAST.into()) as u64,
            Distribution::Plain(values) => values.codes.count().min(VAST.into()) as u64,
        }
    }

    /// False if there is no such value.
    #[inline(always)]
    pub fn draw(
        &self,
        number: Option<u64>,
        occasion: Occasion,
        rng: &mut CounterRng,
        out: &mut Value,
    ) -> bool {
        match &self.distribution {
            Distribution::Text(source) => {
                let number = number.map(|number| number + self.offset);
                if !source.write_value(number, self.subject(occasion), self.scramble, rng, out) {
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
                let steps = match number {
                    Some(number) => low.wrapping_add_unsigned(number),
                    None => random_step(*low, *high, *is_skewed, rng),
                };
                grain.put(steps, out);
            }
            Distribution::Flag(share) => {
                *out = number
                    .map_or_else(|| rng.below(100) < *share, |number| number == 1)
                    .into()
            }
            Distribution::Time {
                grain,
                stage,
                window,
            } => {
                grain.put_time(window.at(stage.time(occasion.birth, rng)), out);
            }
            _ if !self.draw_rare(number, occasion, rng, out) => return false,
            _ => {}
        }
        self.conversion
            .as_ref()
            .is_none_or(|storage| storage.store(out))
    }

    /// The rows that are there may have been seeded too, so new ones get the subjects after theirs.
    #[inline]
    fn subject(&self, occasion: Occasion) -> Subject {
        match occasion.subject {
            Subject::Row(row) => Subject::Row(row + self.offset),
            other => other,
        }
    }

    /// The distributions that few columns have.
    fn draw_rare(
        &self,
        number: Option<u64>,
        occasion: Occasion,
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
                let start = number
                    .map_or(first + occasion.birth / grain.microseconds(), |number| {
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
                let labels = Generator::Word.labels().unwrap_or_default();
                let (first, count) = (
                    rng.below(labels.len() as u64) as usize,
                    1 + rng.below(3) as usize,
                );
                let words = labels.iter().copied().cycle().skip(first).take(count);
                *out = Value::Array(Box::new(Array::of(words.map(Value::text).collect())));
            }
            Distribution::Coordinate {
                grain,
                axis,
                subjects,
            } => {
                let degrees = self.subject(occasion).place(*subjects, rng).position[*axis]
                    + (rng.fraction() - 0.5) / 20.0;
                let (Grain::Decimal(scale) | Grain::Real(scale)) = grain else {
                    return false;
                };
                *out = grain.value((degrees * 10u64.pow(*scale) as f64) as i64);
            }
            _ if self.capacity() == 0 => return false,
            Distribution::Weighted(values) => {
                let position = number.map_or_else(|| by_weight(values, rng), |own| own as usize);
                out.copy_from(&values[position].0);
            }
            Distribution::Matching(pattern) => {
                let mut text = String::new();
                pattern.write(number, self.scramble, rng, &mut text);
                *out = Value::Text(text);
            }
            Distribution::Tree(part) => {
                *out = tree_value(*part, number.unwrap_or(0), occasion.rows)
            }
            Distribution::Reserved(ids) => *out = Value::Int(ids.nth(place(rng))),
            Distribution::Listed(values) => out.copy_from(&values[place(rng) as usize]),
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
        self.draw(
            Some(number),
            Occasion::of_row(number),
            &mut self.scramble.of(number),
            out,
        )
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
        match &self.distribution {
            Distribution::Text(source) => source.generator != Generator::Uuid,
            other => matches!(
                other,
                Distribution::Stretch { .. } | Distribution::Matching(_) | Distribution::Tree(_)
            ),
        }
    }

    /// The generator, if it is one of text.
    pub fn text_generator(&self) -> Option<Generator> {
        match &self.distribution {
            Distribution::Text(source) => Some(source.generator),
            _ => None,
        }
    }

    /// All its values, if they are few.
    pub fn few_values(&self) -> Vec<Value> {
        let is_few = !self.varies()
            && (self.capacity() <= 64
                || matches!(
                    self.distribution,
                    Distribution::Listed(_) | Distribution::Weighted(_)
                ) && self.capacity() <= 1024);
        let value = |number| {
            let mut value = Value::Null;
            self.draw_key(number, &mut value).then_some(value)
        };
        (0..if is_few { self.capacity() } else { 0 })
            .filter_map(value)
            .collect()
    }
}
