//! Functions of arrays, ranges and networks.

use super::{Arguments, WRONG_TYPE, integer_at};
use crate::model::expr::{Comparison, Halt};
use crate::model::value::{Array, Collation, Cut, Range, Span, Value};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CollectionFunction {
    MakeArray,
    /// From two bounds and their brackets. It is in order only once it is stored as its type.
    MakeRange,
    Cardinality,
    Dimensions,
    ArrayLength,
    Element,
    /// The place of the second argument in the array, where NULL is found too.
    Find(Collation),
    /// The first argument against any element of the second, or against all.
    Quantified {
        comparison: Comparison,
        needs_all: bool,
        collation: Collation,
    },
    Contains(Collation),
    Overlaps,
    Adjacent,
    /// Whether the first range ends before the second starts.
    Precedes,
    IsEmpty,
    Bound {
        is_upper: bool,
    },
    IncludesBound {
        is_upper: bool,
    },
    LacksBound {
        is_upper: bool,
    },
    Family,
    PrefixLength,
    Host,
}

impl CollectionFunction {
    pub(super) fn takes_null(self) -> bool {
        use CollectionFunction::{Find, MakeArray, MakeRange, Quantified};
        matches!(self, MakeArray | MakeRange | Find(_) | Quantified { .. })
    }

    pub(super) fn apply(self, arguments: &Arguments) -> Result<Value, Halt> {
        let at = |index: usize| {
            arguments
                .get(index)
                .map_or(&Value::Null, |argument| argument)
        };
        match (self, at(0), at(1)) {
            (CollectionFunction::MakeArray, ..) => Ok(Value::Array(Box::new(Array::of(
                arguments
                    .iter()
                    .map(|item| item.clone().into_owned())
                    .collect(),
            )))),
            (CollectionFunction::MakeRange, lower, upper) => {
                let brackets = at(2)
                    .as_text()
                    .and_then(|text| text.chars().collect::<Vec<_>>().try_into().ok());
                let span =
                    brackets.and_then(|brackets| Span::new(lower.clone(), upper.clone(), brackets));
                Ok(Value::Range(Box::new(Range {
                    spans: vec![span.ok_or(Halt::Fault)?],
                    is_multi: false,
                })))
            }
            (
                CollectionFunction::Quantified {
                    comparison,
                    needs_all,
                    collation,
                },
                subject,
                Value::Array(array),
            ) => {
                let mut result = Value::from(needs_all);
                for item in &array.items {
                    match comparison.holds(subject, item, collation) {
                        Some(truth) if truth != needs_all => return Ok(truth.into()),
                        Some(_) => {}
                        None => result = Value::Null,
                    }
                }
                Ok(result)
            }
            (CollectionFunction::Quantified { .. }, ..) | (_, Value::Null, _) => Ok(Value::Null),
            (CollectionFunction::Overlaps, a, b) => Ok(a.overlaps(b).into()),
            (_, Value::Array(array), second) => self.of_array(array, second, arguments),
            (_, Value::Range(range), second) => self.of_range(range, second),
            (CollectionFunction::Contains(_), Value::Network(a), Value::Network(b)) => {
                Ok(a.contains(*b).into())
            }
            (CollectionFunction::Family, Value::Network(own), _) => {
                Ok(Value::Int(if own.address.is_ipv4() { 4 } else { 6 }))
            }
            (CollectionFunction::PrefixLength, Value::Network(own), _) => {
                Ok(Value::Int(own.prefix.into()))
            }
            (CollectionFunction::Host, Value::Network(own), _) => {
                Ok(Value::Text(own.address.to_string()))
            }
            _ => Err(WRONG_TYPE),
        }
    }

    fn of_array(self, array: &Array, second: &Value, arguments: &Arguments) -> Result<Value, Halt> {
        let count = |number: usize| Value::Int(number as i128);
        Ok(match (self, &array.dimensions[..], second) {
            (CollectionFunction::Cardinality, ..) => count(array.items.len()),
            (CollectionFunction::Contains(collation), _, Value::Array(other)) => other
                .items
                .iter()
                .all(|item| array.has(item, collation))
                .into(),
            // An empty array has no dimensions, so its length is NULL.
            (_, [], _) => Value::Null,
            (CollectionFunction::Dimensions, dimensions, _) => count(dimensions.len()),
            (CollectionFunction::ArrayLength, dimensions, _) => {
                let wanted = usize::try_from(integer_at(arguments, 1)? - 1)
                    .ok()
                    .and_then(|index| dimensions.get(index));
                wanted.map_or(Value::Null, |dimension| count(dimension.length))
            }
            (CollectionFunction::Element, [only], _) => {
                let index = usize::try_from(integer_at(arguments, 1)? - i64::from(only.first));
                index
                    .ok()
                    .and_then(|index| array.items.get(index))
                    .cloned()
                    .unwrap_or_default()
            }
            (CollectionFunction::Element, ..) => Value::Null,
            (CollectionFunction::Find(collation), [only], _) => {
                let found = array
                    .items
                    .iter()
                    .position(|item| item.compare(second, collation).is_eq());
                found.map_or(Value::Null, |index| {
                    Value::Int(index as i128 + i128::from(only.first))
                })
            }
            (CollectionFunction::Find(_), ..) => return Err(Halt::Fault),
            _ => return Err(WRONG_TYPE),
        })
    }

    fn of_range(self, range: &Range, second: &Value) -> Result<Value, Halt> {
        let cut = |is_upper: bool| if is_upper { range.end() } else { range.start() };
        let gap = |earlier: &Range, later: &Range| Some(earlier.end()?.compare(later.start()?));
        Ok(match (self, second) {
            (CollectionFunction::IsEmpty, _) => range.spans.is_empty().into(),
            (CollectionFunction::Bound { is_upper }, _) => cut(is_upper)
                .and_then(Cut::value)
                .cloned()
                .unwrap_or_default(),
            (CollectionFunction::LacksBound { is_upper }, _) => cut(is_upper)
                .is_some_and(|cut| cut.value().is_none())
                .into(),
            (CollectionFunction::IncludesBound { is_upper }, _) => matches!(
                (is_upper, cut(is_upper)),
                (false, Some(Cut::Before(_))) | (true, Some(Cut::After(_)))
            )
            .into(),
            (CollectionFunction::Contains(_), Value::Range(other)) => {
                other.spans.iter().all(|span| range.covers(span)).into()
            }
            (CollectionFunction::Contains(_), point) => range
                .covers(&Span {
                    start: Cut::Before(point.clone()),
                    end: Cut::After(point.clone()),
                })
                .into(),
            (CollectionFunction::Precedes, Value::Range(other)) => {
                gap(range, other).is_some_and(|order| order.is_le()).into()
            }
            (CollectionFunction::Adjacent, Value::Range(other)) => {
                [gap(range, other), gap(other, range)]
                    .into_iter()
                    .flatten()
                    .any(|order| order.is_eq())
                    .into()
            }
            _ => return Err(WRONG_TYPE),
        })
    }
}
