//! The values of a class of linked columns, by code, and the share of them that one column takes.

use std::borrow::Cow;
use std::collections::HashSet;
use std::sync::Arc;

use crate::model::value::{Collation, Storage, Value};
use crate::scope::ValueSequence;
use crate::search::{Code, Codes, NULL};

/// First a sequence, which is computed and may be vast, then a list.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Domain {
    pub sequence: Option<ValueSequence>,
    pub listed: Vec<Value>,
}

#[derive(Clone, Debug)]
pub struct ColumnValues {
    pub domain: Arc<Domain>,
    /// Set where the column stores a value in another form than the domain has it.
    pub conversion: Option<Storage>,
    pub codes: Codes,
    pub nullable: bool,
}

impl Domain {
    pub fn sequence_length(&self) -> u128 {
        self.sequence.as_ref().map_or(0, ValueSequence::len)
    }

    pub fn len(&self) -> u128 {
        self.sequence_length() + self.listed.len() as u128
    }

    pub fn value(&self, code: Code) -> Cow<'_, Value> {
        match &self.sequence {
            _ if code == NULL => Cow::Owned(Value::Null),
            Some(sequence) if u128::from(code) < sequence.len() => {
                Cow::Owned(sequence.nth(code.into()))
            }
            _ => Cow::Borrowed(&self.listed[(u128::from(code) - self.sequence_length()) as usize]),
        }
    }

    pub fn code_of(&self, value: &Value, collation: Collation) -> Option<Code> {
        let listed = || {
            self.listed
                .iter()
                .position(|own| own.compare(value, collation).is_eq())
                .map(|index| self.sequence_length() + index as u128)
        };
        self.sequence
            .as_ref()
            .and_then(|sequence| sequence.position(value, collation))
            .or_else(listed)
            .map(|code| code as Code)
    }

    /// Whether different codes are different values under this collation too.
    pub fn is_distinct_under(&self, collation: Collation) -> bool {
        let mut seen = HashSet::new();
        let has_spellings = matches!(
            self.listed.first(),
            Some(Value::Interval(_) | Value::Json(_))
        );
        collation == Collation::BINARY && !has_spellings
            || self
                .listed
                .iter()
                .all(|value| seen.insert(value.key(collation)))
    }

    /// Whether each value overlaps itself and no other. False if there are too many to tell.
    pub fn is_disjoint(&self) -> bool {
        let overlaps_only_itself = |(index, value): (usize, &Value)| {
            value.overlaps(value)
                && !self.listed[..index]
                    .iter()
                    .any(|earlier| earlier.overlaps(value))
        };
        match &self.sequence {
            Some(sequence) => self.listed.is_empty() && sequence.nth(0).overlaps(&sequence.nth(0)),
            None => {
                self.listed.len() <= 1024
                    && self.listed.iter().enumerate().all(overlaps_only_itself)
            }
        }
    }
}

impl ColumnValues {
    /// For a column that is not chosen: one code, which stands for NULL.
    pub fn placeholder() -> Self {
        let domain = Arc::new(Domain {
            sequence: None,
            listed: vec![Value::Null],
        });
        ColumnValues {
            domain,
            conversion: None,
            codes: Codes::Below(1),
            nullable: false,
        }
    }

    pub fn value(&self, code: Code) -> Cow<'_, Value> {
        let value = self.domain.value(code);
        match &self.conversion {
            Some(storage) => Cow::Owned(storage.stored(value.into_owned()).unwrap_or_default()),
            None => value,
        }
    }

    pub fn size(&self) -> u128 {
        self.codes.count() + u128::from(self.nullable)
    }

    /// With NULL last.
    pub fn all_codes(&self) -> impl Iterator<Item = Code> + Clone {
        self.codes.iter().chain(self.nullable.then_some(NULL))
    }

    /// The first values, and NULL even if others are left out before it.
    pub fn first_values(&self, most: usize) -> impl Iterator<Item = Cow<'_, Value>> {
        self.codes
            .iter()
            .take(most)
            .chain(self.nullable.then_some(NULL))
            .map(|code| self.value(code))
    }

    /// How many bits a code takes in the paper's notation.
    pub fn width(&self) -> u32 {
        let codes = self.domain.len() + u128::from(self.nullable);
        codes.max(2).next_power_of_two().ilog2()
    }

    /// A code as the number that its bits spell, with NULL after all values.
    pub fn number(&self, code: Code) -> u128 {
        if code == NULL {
            self.domain.len()
        } else {
            code.into()
        }
    }
}

/// Every way to give each column a code.
pub fn combinations(columns: Vec<&ColumnValues>) -> impl Iterator<Item = Vec<Code>> {
    let count = columns.iter().fold(1u128, |product, column| {
        product.saturating_mul(column.size())
    });
    (0..count).map(move |mut rest| {
        let digit = |column: &&ColumnValues| {
            let index = rest % column.size();
            rest /= column.size();
            if index == column.codes.count() {
                NULL
            } else {
                column.codes.nth(index)
            }
        };
        columns.iter().map(digit).collect()
    })
}
