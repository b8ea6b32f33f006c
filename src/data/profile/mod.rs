//! What the values of a column are like.

mod sample;
mod shape;

use std::cmp::Reverse;

pub use sample::{ColumnSample, SAMPLED_ROWS, sample};
pub use shape::Shape;

use super::encoded::{Dictionary, NULL_CODE};
use crate::model::value::Value;

/// A column with more values than this has none listed.
const MOST_LISTED: usize = 32;

pub struct Profile {
    pub rows: u64,
    pub nulls: u64,
    /// How many different values it has, apart from NULL.
    pub distinct: u64,
    /// `None` if it has nothing but NULL.
    pub shape: Option<Shape>,
    /// The least and the greatest, if all are integers.
    pub range: Option<[i128; 2]>,
    /// The characters of its longest text.
    pub longest: usize,
    /// If it has few values: each with its number of rows, the most frequent first.
    pub listed: Vec<(Value, u64)>,
    /// The chance that two of its rows agree. NULL counts as a value.
    pub agreement: f64,
    /// The rows that have its most frequent value, which may be NULL.
    pub most_frequent: u64,
}

impl Profile {
    pub fn of(dictionary: &Dictionary) -> Profile {
        let counts = || dictionary.counts().iter().map(|&count| u64::from(count));
        let pairs = |rows: u64| rows as f64 * (rows as f64 - 1.0);
        let rows = counts().sum();
        let mut profile = Profile {
            rows,
            nulls: dictionary.counts()[NULL_CODE as usize].into(),
            distinct: dictionary.codes().len() as u64,
            shape: None,
            range: None,
            longest: 0,
            listed: Vec::new(),
            agreement: counts().map(pairs).sum::<f64>() / pairs(rows).max(1.0),
            most_frequent: counts().max().unwrap_or(0),
        };
        for code in dictionary.codes() {
            let value = dictionary.value(code);
            profile.see(&value);
            if dictionary.codes().len() <= MOST_LISTED {
                profile
                    .listed
                    .push((value, dictionary.counts()[code as usize].into()));
            }
        }
        profile.listed.sort_by_key(|(_, rows)| Reverse(*rows));
        if profile.shape != Some(Shape::Integer) {
            profile.range = None;
        }
        profile
    }

    fn see(&mut self, value: &Value) {
        let shape = Shape::of(value);
        self.shape = Some(self.shape.map_or(shape, |others| others.with(shape)));
        if let Value::Text(text) = value
            && text.len() > self.longest
        {
            self.longest = self.longest.max(text.chars().count());
        }
        if shape == Shape::Integer
            && let Some(integer) = value.as_integer().or_else(|| value.as_text()?.parse().ok())
        {
            let [least, greatest] = self.range.unwrap_or([integer; 2]);
            self.range = Some([least.min(integer), greatest.max(integer)]);
        }
    }

    /// The rows that have a value.
    pub fn filled(&self) -> u64 {
        self.rows - self.nulls
    }

    /// The rows that have the value of an earlier one.
    pub fn repeats(&self) -> u64 {
        self.filled() - self.distinct
    }

    /// How many integers its range has.
    pub fn span(&self) -> Option<f64> {
        self.range
            .map(|[least, greatest]| greatest as f64 - least as f64 + 1.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::encoded::EncodedTable;
    use crate::sql::example;

    #[test]
    fn texts_that_are_all_integers_have_a_range() {
        let schema = example("CREATE TABLE t (a text)");
        let rows = [
            Value::text("9"),
            Value::text("10"),
            Value::text("10"),
            Value::Null,
        ]
        .map(|value| vec![value]);
        let encoded = EncodedTable::of_rows(&schema.tables.raw[0], rows);
        let profile = Profile::of(&encoded.columns.raw[0].dictionary);
        assert_eq!(
            (profile.nulls, profile.distinct, profile.repeats()),
            (1, 2, 1)
        );
        assert_eq!(profile.range, Some([9, 10]));
        assert_eq!(profile.listed[0], (Value::text("10"), 2));
        assert_eq!(profile.agreement, 1.0 / 6.0);
    }
}
