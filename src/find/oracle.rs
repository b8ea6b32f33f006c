//! Whether an instance is what is looked for, whatever the order of its rows.

use super::engine::{Engine, Interpreted, QueryFailure, ResultRows, Run};
use crate::base::error::Result;
use crate::model::dataset::Dataset;

/// Two tied rows come in one order in all of them once in two thousand times.
const ORDERS: u64 = 12;

pub enum Ruling {
    No,
    /// With the result of each query.
    Yes(Vec<ResultRows>),
    OnlyByOrder,
    OnlyByRounding,
    Failed(QueryFailure),
}

pub struct QueryOracle {
    pub engine: Box<dyn Engine>,
    /// A database sorts its groups whatever the order of the rows, and this does not.
    pub second_opinion: Option<Interpreted>,
    /// A difference that holds only in this very second is none that anybody can see.
    pub a_minute_away: Option<Interpreted>,
}

/// Whether the one query returns a row, or the two differ by more than rounding.
fn are_wanted(results: &[ResultRows]) -> bool {
    match results {
        [only] => !only.rows.is_empty(),
        _ => !results[0].is_close_to(&results[1]),
    }
}

/// Whether the results stay as they are in other orders, or at least keep what they are wanted for.
fn is_stable(engine: &mut dyn Engine, data: &Dataset, first: &[ResultRows]) -> Result<bool> {
    let differ_in_length = |results: &[ResultRows]| match results {
        [only] => !only.rows.is_empty(),
        _ => results[0].rows.len() != results[1].rows.len(),
    };
    let mut are_same = first.len() == 2;
    let mut lengths_tell = differ_in_length(first);
    for order in 1..=ORDERS {
        let Ok(results) = engine.run(
            data,
            Run {
                order,
                is_bounded: false,
            },
        )?
        else {
            continue;
        };
        are_same &= results
            .iter()
            .zip(first)
            .all(|(now, before)| now.is_close_to(before));
        lengths_tell &= differ_in_length(&results);
        if !are_same && !lengths_tell {
            return Ok(false);
        }
    }
    Ok(true)
}

impl QueryOracle {
    pub fn judge(&mut self, data: &Dataset, is_bounded: bool) -> Result<Ruling> {
        let run = Run {
            order: 0,
            is_bounded,
        };
        let results = match self.engine.run(data, run)? {
            Ok(results) => results,
            Err(failure) => return Ok(Ruling::Failed(failure)),
        };
        match &results[..] {
            [only] if only.rows.is_empty() => return Ok(Ruling::No),
            [first, second] if first.equals(second) => return Ok(Ruling::No),
            [first, second] if first.is_close_to(second) => return Ok(Ruling::OnlyByRounding),
            _ => {}
        }
        if let Some(later) = &mut self.a_minute_away
            && later.run(data, run)?.is_ok_and(|own| !are_wanted(&own))
        {
            return Ok(Ruling::OnlyByOrder);
        }
        if let Some(other) = &mut self.second_opinion
            && let Ok(own) = other.run(data, run)?
            && (own.len() == 2 || !own[0].rows.is_empty())
            && !is_stable(other, data, &own)?
        {
            return Ok(Ruling::OnlyByOrder);
        }
        Ok(if is_stable(&mut *self.engine, data, &results)? {
            Ruling::Yes(results)
        } else {
            Ruling::OnlyByOrder
        })
    }
}
