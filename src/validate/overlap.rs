//! Finds the rows that break an EXCLUDE with `&&`.
//!
//! Rows with one key are taken in the order in which their first ranges start. Only the earlier rows whose ranges have
//! not yet ended can overlap the next, so valid data costs one comparison a row.

use std::cmp::Ordering;

use super::Tally;
use crate::base::cancellation::{Cancellation, Stop};
use crate::model::schema::Term;
use crate::model::value::{Range, Value};

#[derive(Clone)]
pub struct Spanned {
    pub key: Vec<u8>,
    pub row: u64,
    pub values: Vec<Value>,
}

impl Spanned {
    /// `None` for an array or a network, which have no order to go by.
    fn range(&self) -> Option<&Range> {
        if let Value::Range(range) = &self.values[0] {
            Some(range)
        } else {
            None
        }
    }
}

pub fn overlaps(
    rows: &[Spanned],
    terms: &[Term],
    overlapping: usize,
    examples: usize,
    cancellation: &Cancellation,
) -> Result<Tally, Stop> {
    let clash = |a: &Spanned, b: &Spanned| {
        terms
            .iter()
            .enumerate()
            .all(|(index, term)| match index < overlapping {
                true => a.values[index].overlaps(&b.values[index]),
                false => a.values[index]
                    .compare(&b.values[index], term.collation)
                    .is_ne(),
            })
    };
    let mut sorted: Vec<&Spanned> = rows
        .iter()
        .filter(|row| row.values[0].overlaps(&row.values[0]))
        .collect();
    sorted.sort_by(|a, b| {
        a.key.cmp(&b.key).then_with(|| {
            a.range()
                .zip(b.range())
                .map_or(Ordering::Equal, |(a, b)| a.compare(b))
        })
    });
    let mut tally = Tally::default();
    let mut budget = cancellation.budget();
    for group in sorted.chunk_by(|a, b| a.key == b.key) {
        // Each with whether it has been counted.
        let mut open: Vec<(&Spanned, bool)> = Vec::new();
        for &next in group {
            budget.spend(1 + open.len() as u64)?;
            let start = next.range().and_then(Range::start);
            open.retain(|(earlier, _)| {
                earlier
                    .range()
                    .and_then(Range::end)
                    .zip(start)
                    .is_none_or(|(end, start)| start.compare(end).is_lt())
            });
            let mut is_broken = false;
            for (earlier, is_counted) in open.iter_mut().filter(|(earlier, _)| clash(earlier, next))
            {
                tally.count += u64::from(!std::mem::replace(is_counted, true));
                tally.witness(
                    &[next.row.max(earlier.row), next.row.min(earlier.row)],
                    examples,
                );
                is_broken = true;
            }
            tally.count += u64::from(is_broken);
            open.push((next, is_broken));
        }
    }
    Ok(tally)
}
