//! Counts instances without listing them, and draws them uniformly with the same tables.
//!
//! A table's columns fall into groups that no constraint connects, and the ways to fill the groups multiply. A plain
//! foreign key only asks how many rows its parent has. So each group gives a factor over the sizes of a few tables,
//! and the count is a sum of products over all sizes. Groups that fit no formula are enumerated.
//!
//! Invariant: a factor counts sequences of rows, except that of the group with the table's key, which counts sets. The
//! key puts the rows of an instance in an order, and the other groups fill them in that order.
//!
//! Example: `book (id PRIMARY KEY, author REFERENCES author, flag)` with 4 ids, 2 books and 3 authors has
//! C(4, 2) × 3² × 2² ways, whichever authors those are.

mod big;
mod bundle;
mod ceiling;
mod demands;
mod draw;
mod eliminate;
mod enumerated;
mod idle;
mod model;
mod one_rule;
mod order;
mod partitions;
mod sample;
mod segments;
mod split;
mod split_keys;
mod structure;
mod tuples;

use std::collections::BTreeMap;

use num_bigint::BigUint;

pub use sample::Sampler;

use crate::base::cancellation::{Cancellation, Stop, unless_spent};
use crate::search::{CodedInstances, Enumerator, Problem, SearchOptions};
pub use ceiling::rough_ceiling;
use model::{CountPurpose, Model, PATIENT, QUICK};

#[derive(Clone, Debug, Default)]
pub struct Count {
    /// Without the sizes that have no instance.
    pub by_size: BTreeMap<usize, BigUint>,
    /// If set, the figures are lower bounds.
    pub stopped: Option<Stop>,
}

impl Count {
    pub fn total(&self) -> BigUint {
        self.by_size.values().sum()
    }

    fn raise_to(&mut self, other: BTreeMap<usize, BigUint>) {
        for (size, count) in other {
            let known = self.by_size.entry(size).or_default();
            *known = count.max(std::mem::take(known));
        }
    }
}

fn by_enumeration(problem: &Problem, options: SearchOptions, cancellation: &Cancellation) -> Count {
    let mut counts = BTreeMap::<usize, u128>::new();
    let mut list = || {
        let mut search = Enumerator::new(problem, options, cancellation)?;
        while search.advance()? {
            let count = counts.entry(search.size()).or_default();
            *count += 1;
            while let skipped @ 1.. = search.skip(1 << 24)? {
                *count += u128::from(skipped);
            }
        }
        Ok(())
    };
    let stopped = list().err();
    Count {
        by_size: counts
            .into_iter()
            .map(|(size, count)| (size, count.into()))
            .collect(),
        stopped,
    }
}

/// Formulas know nothing of renamings and shards.
fn has_formula(options: SearchOptions) -> bool {
    !options.distinct && options.shard.is_none()
}

/// How many instances there are, or at least are.
pub struct Total {
    pub instances: BigUint,
    pub is_exact: bool,
}

/// What a short and fixed amount of work shows.
pub fn quick_total(
    problem: &Problem,
    options: SearchOptions,
    cancellation: &Cancellation,
) -> Result<Total, Stop> {
    if has_formula(options)
        && let Some(model) = unless_spent(Model::with_growing_effort(
            problem,
            CountPurpose::Total,
            &QUICK,
            cancellation,
        ))?
    {
        return Ok(Total {
            instances: model.total(),
            is_exact: true,
        });
    }
    let listed = listed_briefly(problem, options, QUICK[1] / 2, cancellation)?;
    Ok(Total {
        instances: listed.total(),
        is_exact: listed.stopped.is_none(),
    })
}

/// The same by size, within about `effort` steps.
pub fn quick_count(
    problem: &Problem,
    effort: u64,
    cancellation: &Cancellation,
) -> Result<Count, Stop> {
    match unless_spent(Model::with_growing_effort(
        problem,
        CountPurpose::BySize,
        &[QUICK[0], effort],
        cancellation,
    ))? {
        Some(model) => {
            let by_size = model.by_size();
            Ok(Count {
                by_size,
                stopped: problem.oracle.soundness().err(),
            })
        }
        None => listed_briefly(problem, SearchOptions::default(), effort / 2, cancellation),
    }
}

/// A lower bound, unless the listing ends within its allowance.
fn listed_briefly(
    problem: &Problem,
    options: SearchOptions,
    allowance: u64,
    cancellation: &Cancellation,
) -> Result<Count, Stop> {
    let mut listed = by_enumeration(
        problem,
        SearchOptions {
            allowance: Some(allowance),
            ..options
        },
        cancellation,
    );
    match listed.stopped {
        Some(Stop::Effort) if has_formula(options) => {
            unless_spent(raise_by_fewer_rows(
                problem,
                &mut listed,
                QUICK[0],
                cancellation,
            ))?;
        }
        None | Some(Stop::Effort) => {}
        Some(stop) => return Err(stop),
    }
    Ok(listed)
}

/// Counts the instances with ever more rows to a table, for as long as that is quick.
fn raise_by_fewer_rows(
    problem: &Problem,
    bound: &mut Count,
    effort: u64,
    cancellation: &Cancellation,
) -> Result<(), Stop> {
    let widest = problem
        .tables
        .iter()
        .map(|table| table.max_rows.saturating_sub(table.min_rows))
        .max()
        .unwrap_or(0);
    for spare in std::iter::successors(Some(0), |spare| Some(spare + 1 + spare / 2))
        .take_while(|&spare| spare <= widest)
    {
        let mut smaller = problem.clone();
        for table in &mut smaller.tables {
            table.max_rows = table.max_rows.min(table.min_rows + spare);
        }
        bound.raise_to(
            Model::new(&smaller, CountPurpose::LowerBound, effort, cancellation)?.by_size(),
        );
    }
    Ok(())
}

pub fn count(problem: &Problem, options: SearchOptions, cancellation: &Cancellation) -> Count {
    if !has_formula(options) {
        return by_enumeration(problem, options, cancellation);
    }
    let mut bound = Count::default();
    let mut attempt = || {
        if let Some(model) = unless_spent(Model::with_growing_effort(
            problem,
            CountPurpose::BySize,
            &QUICK,
            cancellation,
        ))? {
            return Ok(model.by_size());
        }
        let listed = by_enumeration(
            problem,
            SearchOptions {
                allowance: Some(QUICK[1]),
                ..options
            },
            cancellation,
        );
        if listed.stopped.is_none() {
            return Ok(listed.by_size);
        }
        bound.raise_to(listed.by_size);
        unless_spent(raise_by_fewer_rows(
            problem,
            &mut bound,
            QUICK[1],
            cancellation,
        ))?;
        Ok(Model::with_growing_effort(
            problem,
            CountPurpose::BySizeAtAnyCost,
            &PATIENT,
            cancellation,
        )?
        .by_size())
    };
    match attempt().and_then(|by_size| problem.oracle.soundness().map(|()| by_size)) {
        Ok(by_size) => Count {
            by_size,
            stopped: None,
        },
        Err(stop) => Count {
            stopped: Some(stop),
            ..bound
        },
    }
}
