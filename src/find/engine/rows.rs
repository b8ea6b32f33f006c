//! What an engine is asked, and what it gives.

use crate::base::error::{Error, Result};
use crate::model::dataset::Dataset;
use crate::model::value::{Collation, Kind, Value};

/// Numbers with more digits after the point than this come from dividing, and count by their first few.
const EXACT_SCALE: u32 = 6;

#[derive(Clone)]
pub struct ResultRows {
    pub columns: Vec<(String, Kind)>,
    pub rows: Vec<Vec<Value>>,
    pub has_more: bool,
}

#[derive(Clone, Copy)]
pub struct Run {
    /// 0 is the order in which the rows stand. Each other number gives another.
    pub order: u64,
    /// Whether to give up on an instance that takes long.
    pub is_bounded: bool,
}

/// A query has no result on this instance.
pub struct QueryFailure {
    pub error: Error,
    pub kind: FailureKind,
}

#[derive(Clone, Copy, PartialEq)]
pub enum FailureKind {
    /// The database raises an error, as on a division by zero.
    Raises,
    /// A bounded run was given up.
    Slow,
    /// The database may have a result, but it cannot be had here.
    Unknown,
    /// The server has not taken the instance, or has given the query up for a reason other than its values.
    Refused,
}

impl FailureKind {
    pub fn with(self, error: Error) -> QueryFailure {
        QueryFailure { error, kind: self }
    }
}

pub trait Engine: Send {
    /// The result of each query.
    fn run(&mut self, data: &Dataset, run: Run) -> Result<Result<Vec<ResultRows>, QueryFailure>>;
}

fn without_noise(value: &Value) -> Value {
    let is_exact = value
        .as_decimal()
        .is_some_and(|exact| exact.trimmed().scale() <= EXACT_SCALE);
    match value.as_real().filter(|real| real.is_finite()) {
        Some(real) if !is_exact && real.abs() < 1e-12 => Value::Int(0),
        Some(real) if !is_exact || real.abs() >= 1e15 => {
            Value::number(&format!("{real:.9e}")).unwrap_or(Value::Real(real))
        }
        _ => value.clone(),
    }
}

impl ResultRows {
    fn sorted(&self, key: impl Fn(&Value) -> Vec<u8>) -> Vec<Vec<u8>> {
        let mut keys: Vec<Vec<u8>> = self
            .rows
            .iter()
            .map(|row| row.iter().flat_map(&key).collect())
            .collect();
        keys.sort_unstable();
        keys
    }

    /// As multisets, to the last digit.
    pub fn equals(&self, other: &ResultRows) -> bool {
        let key = |value: &Value| value.key(Collation::BINARY);
        self.rows.len() == other.rows.len() && self.sorted(key) == other.sorted(key)
    }

    /// As multisets, but for rounding.
    pub fn is_close_to(&self, other: &ResultRows) -> bool {
        let key = |value: &Value| without_noise(value).key(Collation::BINARY);
        self.rows.len() == other.rows.len() && self.sorted(key) == other.sorted(key)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_bits_of_a_number_are_noise() {
        let of = |value| ResultRows {
            columns: Vec::new(),
            rows: vec![vec![value]],
            has_more: false,
        };
        let exact = |text| of(Value::number(text).unwrap());
        assert!(!of(Value::Real(0.1 * 3.0)).equals(&of(Value::Real(0.3))));
        assert!(of(Value::Real(0.1 * 3.0)).is_close_to(&exact("0.3")));
        assert!(exact("0.99999999999999999999").is_close_to(&exact("1")));
        assert!(!exact("0.3333").is_close_to(&of(Value::Real(1.0 / 3.0))));
    }
}
