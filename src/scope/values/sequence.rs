//! Different, readable values of a type, each computed from its position, so that 2^64 of them take no room.

use std::net::{Ipv4Addr, Ipv6Addr};
use std::sync::Arc;

use crate::base::bisect::first_where;
use crate::base::text::joined;
use crate::model::value::{
    Array, Collation, Cut, DAY, HOUR, Kind, Letters, Network, Notation, Range, SECOND, Span, Value,
};
use crate::scope::{Grid, ValueLimits};

pub const LETTERS: &str = "abcdefghijklmnopqrstuvwxyz";
const DIGITS_AND_LETTERS: &str = "0123456789abcdefghijklmnopqrstuvwxyz";
const HEX_DIGITS: &str = "0123456789abcdef";
/// No value is built longer than this, whatever a CHECK asks.
pub const LONGEST_VALUE: usize = 100_000;

/// For each character of a text, those it may be.
pub type Slots = Vec<Arc<[char]>>;

#[derive(Clone, Debug, PartialEq)]
enum SequenceShape {
    Grid {
        grid: Grid,
        start: i128,
        stride: i128,
    },
    /// Counts through the slots, the last fastest, from `first` on.
    Text {
        slots: Slots,
        first: u128,
    },
    Bytes {
        length: usize,
        first: u128,
    },
    Json,
    Subsets(Arc<[String]>),
    Listed(Arc<[String]>),
    Array(Box<ValueSequence>),
    Hosts,
    Range {
        of: Box<ValueSequence>,
        multi: bool,
    },
    Written(Notation),
}

#[derive(Clone, Debug, PartialEq)]
pub struct ValueSequence {
    shape: SequenceShape,
    len: u128,
}

pub fn slot(characters: &str) -> Arc<[char]> {
    characters.chars().collect()
}

fn combinations(base: u128, length: usize) -> u128 {
    base.saturating_pow(length.min(200) as u32)
}

/// The least length within the bounds at which `base` symbols make `wanted` words, or else the greatest.
fn length_for(
    base: u128,
    wanted: u128,
    limits: &ValueLimits,
    longest: Option<usize>,
) -> Option<usize> {
    let longest = [limits.longest, longest]
        .into_iter()
        .flatten()
        .fold(LONGEST_VALUE, usize::min);
    let enough = (1..).find(|&length| combinations(base, length) >= wanted)?;
    (limits.shortest <= longest).then(|| enough.max(limits.shortest).min(longest))
}

impl ValueSequence {
    /// `wanted` values that respect the bounds among the limits, or as many as there are.
    pub fn new(kind: &Kind, limits: &ValueLimits, wanted: u128) -> ValueSequence {
        let sequence = |shape, available: u128| ValueSequence {
            shape,
            len: available.min(wanted),
        };
        let of_length = |length: Option<usize>, alphabet| {
            length.map_or(ValueSequence::empty(), |length| {
                ValueSequence::of_slots(vec![slot(alphabet); length], wanted)
            })
        };
        match kind {
            Kind::Text { longest } => {
                let letters = of_length(length_for(26, wanted, limits, *longest), LETTERS);
                if letters.len == wanted {
                    letters
                } else {
                    of_length(length_for(36, wanted, limits, *longest), DIGITS_AND_LETTERS)
                }
            }
            Kind::Unknown | Kind::Written(Notation::Word) => {
                ValueSequence::new(&Kind::TEXT, limits, wanted)
            }
            Kind::Bits {
                length,
                varying: false,
            } => of_length(length.filter(|&length| length <= LONGEST_VALUE), "01"),
            Kind::Bits {
                length,
                varying: true,
            } => of_length(length_for(2, wanted, limits, *length), "01"),
            Kind::Blob { longest, padded } => {
                match if *padded {
                    *longest
                } else {
                    length_for(256, wanted, limits, *longest)
                } {
                    Some(length) if length <= LONGEST_VALUE => {
                        let available = combinations(256, length);
                        sequence(
                            SequenceShape::Bytes {
                                length,
                                first: u128::from(available > wanted),
                            },
                            available,
                        )
                    }
                    _ => ValueSequence::empty(),
                }
            }
            Kind::Uuid => {
                let slots = "0000####-0000-4000-8000-############".chars().map(|c| {
                    if c == '#' {
                        slot(HEX_DIGITS)
                    } else {
                        [c].into()
                    }
                });
                sequence(
                    SequenceShape::Text {
                        slots: slots.collect(),
                        first: u128::from(wanted < 1 << 64),
                    },
                    1 << 64,
                )
            }
            Kind::Json => sequence(SequenceShape::Json, u128::MAX),
            Kind::Enum(labels) => {
                sequence(SequenceShape::Listed(labels.clone()), labels.len() as u128)
            }
            Kind::Set(labels) => sequence(
                SequenceShape::Subsets(labels.clone()),
                combinations(2, labels.len()),
            ),
            Kind::Array(element) => {
                let elements = ValueSequence::new(element, &ValueLimits::default(), wanted);
                ValueSequence {
                    len: elements.len,
                    shape: SequenceShape::Array(Box::new(elements)),
                }
            }
            Kind::Range { of, multi } => {
                let bounds =
                    ValueSequence::new(of, &ValueLimits::default(), wanted.saturating_add(1));
                ValueSequence {
                    len: bounds.len.saturating_sub(1),
                    shape: SequenceShape::Range {
                        of: Box::new(bounds),
                        multi: *multi,
                    },
                }
            }
            Kind::Network { .. } => sequence(SequenceShape::Hosts, 1 << 32),
            Kind::Written(Notation::ZonedTime) => {
                sequence(SequenceShape::Written(Notation::ZonedTime), 86_399)
            }
            Kind::Written(notation) => sequence(SequenceShape::Written(*notation), 1 << 24),
            ordered => Grid::of(ordered).map_or(ValueSequence::empty(), |grid| {
                ValueSequence::on_grid(grid, limits, wanted)
            }),
        }
    }

    fn empty() -> ValueSequence {
        ValueSequence {
            shape: SequenceShape::Json,
            len: 0,
        }
    }

    pub fn of_slots(slots: Slots, wanted: u128) -> ValueSequence {
        let available = slots.iter().fold(1u128, |product, slot| {
            product.saturating_mul(slot.len() as u128)
        });
        ValueSequence {
            shape: SequenceShape::Text { slots, first: 0 },
            len: available.min(wanted),
        }
    }

    /// At the widest stride that has room, and as near to the origin as the bounds allow.
    fn on_grid(grid: Grid, limits: &ValueLimits, wanted: u128) -> ValueSequence {
        let (low, high) = grid.within(limits).into_inner();
        let multiples = |stride: i128| (-(-low).div_euclid(stride), high.div_euclid(stride));
        let room = |stride: i128| (multiples(stride).1 - multiples(stride).0 + 1).max(0) as u128;
        let stride = grid
            .strides
            .iter()
            .copied()
            .find(|&stride| room(stride) >= wanted)
            .unwrap_or(1);
        let (first, last) = multiples(stride);
        let len = room(stride).min(wanted);
        let start = (grid.origin / stride)
            .min(last + 1 - len as i128)
            .max(first)
            * stride;
        ValueSequence {
            shape: SequenceShape::Grid {
                grid,
                start,
                stride,
            },
            len,
        }
    }

    pub fn len(&self) -> u128 {
        self.len
    }

    pub fn iter(self) -> impl Iterator<Item = Value> {
        (0..self.len).map(move |index| self.nth(index))
    }

    /// Whether values ascend with their positions.
    pub fn is_sorted(&self) -> bool {
        matches!(
            self.shape,
            SequenceShape::Grid { .. } | SequenceShape::Text { .. } | SequenceShape::Bytes { .. }
        )
    }

    /// Whether every value is sure to meet the limits that the sequence was made for.
    pub fn meets(&self, limits: &ValueLimits) -> bool {
        let is_on_grid = matches!(self.shape, SequenceShape::Grid { .. });
        !limits.has_more
            && (is_on_grid || limits.lower.is_empty() && limits.upper.is_empty())
            && (!limits.bounds_length()
                || !is_on_grid
                    && self.is_sorted()
                    && self.len > 0
                    && self.has_length_within(limits))
            && limits.excluded.iter().all(|value| {
                self.is_sorted()
                    && self
                        .position(value, Collation::padded(Letters::General))
                        .is_none()
            })
    }

    fn has_length_within(&self, limits: &ValueLimits) -> bool {
        let length = match &self.shape {
            SequenceShape::Text { slots, .. } => slots.len(),
            SequenceShape::Bytes { length, .. } => *length,
            _ => return false,
        };
        (limits.shortest..=limits.longest.unwrap_or(usize::MAX)).contains(&length)
    }

    /// In a sorted sequence: the first position whose value is above `bound`, or not below it if `inclusive`.
    pub fn first_above(&self, bound: &Value, inclusive: bool, collation: Collation) -> u128 {
        first_where(0..self.len as i128, |position| {
            self.nth(position as u128)
                .is_above(bound, inclusive, collation)
        }) as u128
    }

    pub fn position(&self, value: &Value, collation: Collation) -> Option<u128> {
        let first = if self.is_sorted() {
            self.first_above(value, true, collation)
        } else {
            0
        };
        let tried = if self.is_sorted() { 1 } else { 1 << 16 };
        (first..self.len)
            .take(tried)
            .find(|&index| self.nth(index).compare(value, collation).is_eq())
    }

    pub fn nth(&self, index: u128) -> Value {
        Value::Text(match &self.shape {
            SequenceShape::Grid {
                grid,
                start,
                stride,
            } => return grid.value(start + index as i128 * stride),
            SequenceShape::Bytes { length, first } => {
                let digits = (index + first).to_le_bytes();
                return Value::Blob(
                    (0..*length)
                        .rev()
                        .map(|place| digits.get(place).copied().unwrap_or(0))
                        .collect(),
                );
            }
            SequenceShape::Text { slots, first } => {
                let mut rest = (index + first) as u64;
                let mut characters = Vec::with_capacity(slots.len());
                for slot in slots.iter().rev() {
                    characters.push(slot[(rest % slot.len() as u64) as usize]);
                    rest /= slot.len() as u64;
                }
                characters.iter().rev().collect()
            }
            SequenceShape::Json => return Value::Json(format!("{{\"n\": {}}}", index + 1)),
            SequenceShape::Hosts => {
                return Value::Network(Network::host(
                    Ipv4Addr::from((10u32 << 24).wrapping_add((index + 1) as u32)).into(),
                ));
            }
            SequenceShape::Listed(labels) => labels[index as usize].clone(),
            SequenceShape::Subsets(labels) => {
                // The empty set comes last.
                let is_member = |&(place, _): &(usize, &String)| (index + 1) >> place & 1 == 1;
                joined(
                    labels
                        .iter()
                        .take(64)
                        .enumerate()
                        .filter(is_member)
                        .map(|(_, label)| label),
                    ",",
                )
            }
            SequenceShape::Array(elements) => {
                return Value::Array(Box::new(Array::of(vec![elements.nth(index)])));
            }
            SequenceShape::Range { of, multi } => {
                let span = Span {
                    start: Cut::Before(of.nth(index)),
                    end: Cut::Before(of.nth(index + 1)),
                };
                return Value::Range(Box::new(Range {
                    spans: vec![span],
                    is_multi: *multi,
                }));
            }
            SequenceShape::Written(notation) => written(*notation, index + 1),
        })
    }
}

fn written(notation: Notation, number: u128) -> String {
    match notation {
        Notation::ZonedTime => format!(
            "{}+00:00",
            Value::Time((9 * HOUR + (number as i64 - 1) * SECOND) % DAY)
        ),
        Notation::Inet6 => Ipv6Addr::from(0xfd00 << 112 | number).to_string(),
        Notation::Mac => joined(
            (2 << 40 | number).to_be_bytes()[10..]
                .iter()
                .map(|byte| format!("{byte:02x}")),
            ":",
        ),
        Notation::Xml => format!("<n>{number}</n>"),
        Notation::Word => format!("w{number}"),
        Notation::Hstore => format!("\"n\"=>\"{number}\""),
        Notation::Vector(dimensions) => {
            format!("[{number}{}]", ",0".repeat(dimensions.saturating_sub(1)))
        }
        Notation::Template(template) | Notation::Geometry { template, srid: 0 } => {
            template.replace('#', &number.to_string())
        }
        // It may be a latitude, so it stays below 1. The last digit keeps 0.1 apart from 0.10.
        Notation::Geometry { template, .. } => template.replace('#', &format!("0.{number}1")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(kind: Kind, limits: &ValueLimits, wanted: u128) -> Vec<String> {
        ValueSequence::new(&kind, limits, wanted)
            .iter()
            .map(|value| value.to_string())
            .collect()
    }

    #[test]
    fn runs_start_at_one_and_move_only_to_fit() {
        assert_eq!(
            texts(Kind::integer(8, false), &ValueLimits::default(), 2),
            ["1", "2"]
        );
        assert_eq!(
            texts(Kind::integer(8, false), &ValueLimits::default(), 1000).len(),
            256
        );
        let narrow = ValueLimits {
            lower: vec![(Value::Int(1), false)],
            upper: vec![(Value::Int(2), false)],
            ..ValueLimits::default()
        };
        assert_eq!(texts(Kind::NUMERIC, &narrow, 2), ["1.1", "1.2"]);
        assert!(texts(Kind::BIGINT, &narrow, 2).is_empty());
        assert_eq!(
            texts(
                Kind::TEXT,
                &ValueLimits {
                    shortest: 3,
                    ..ValueLimits::default()
                },
                2
            ),
            ["aaa", "aab"]
        );
    }
}
