//! A random instance that is as large as it can be made by adding rows. It is valid, but not drawn uniformly.

use std::sync::Arc;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::plan::{ColumnOrder, SearchPlan};
use super::sizes::TableSize;
use super::solver::{Mode, Solver};
use super::{CodedInstance, CodedTable, Enumerator, Problem};
use crate::base::cancellation::{Cancellation, Stop, unless_spent};
use crate::base::graph::parents_first;
use crate::base::ids::TableId;

/// An unlucky first value can leave the search in a hard corner, which a fresh start avoids.
const ATTEMPTS: usize = 12;
/// Rows that refer to each other can only come together.
const LARGEST_BATCH: usize = 3;

/// `None` if the problem has no instance.
pub fn grown(
    problem: &Problem,
    rng: &mut ChaCha8Rng,
    cancellation: &Cancellation,
) -> Result<Option<CodedInstance>, Stop> {
    let plan = SearchPlan::new(problem.clone(), ColumnOrder::KeyFirst);
    let instance = grown_from(
        &CodedInstance::empty(problem),
        &plan,
        ATTEMPTS,
        rng,
        cancellation,
    )?;
    if has_enough_rows(&instance, problem) {
        return Ok(Some(instance));
    }
    // Random parents left some table short, so start from an instance that is known to work.
    Enumerator::first(problem, u64::MAX, cancellation)?
        .map(|start| grown_from(&start, &plan, ATTEMPTS, rng, cancellation))
        .transpose()
}

/// With one attempt at each row, so `None` proves nothing.
pub fn grown_quickly(
    problem: &Problem,
    rng: &mut ChaCha8Rng,
    cancellation: &Cancellation,
) -> Result<Option<CodedInstance>, Stop> {
    let plan = SearchPlan::new(problem.clone(), ColumnOrder::KeyFirst);
    let instance = grown_from(&CodedInstance::empty(problem), &plan, 1, rng, cancellation)?;
    Ok(has_enough_rows(&instance, problem).then_some(instance))
}

fn has_enough_rows(instance: &CodedInstance, problem: &Problem) -> bool {
    instance
        .sizes()
        .zip(&problem.tables)
        .all(|(rows, table)| rows >= table.min_rows)
}

fn grown_from(
    start: &CodedInstance,
    plan: &Arc<SearchPlan>,
    attempts: usize,
    rng: &mut ChaCha8Rng,
    cancellation: &Cancellation,
) -> Result<CodedInstance, Stop> {
    let mut solver = Solver::new(
        plan.clone(),
        Mode::Random(Box::new(ChaCha8Rng::from_rng(rng))),
    );
    solver.adopt(start);
    for cycle in parents_first(&plan.problem.parents()) {
        fill(&mut solver, &plan.problem, &cycle, attempts, cancellation)?;
    }
    solver.close();
    Ok(solver.store.instance)
}

fn fill(
    solver: &mut Solver,
    problem: &Problem,
    cycle: &[TableId],
    attempts: usize,
    cancellation: &Cancellation,
) -> Result<(), Stop> {
    let is_cyclic = cycle.len() > 1
        || problem.tables[cycle[0]]
            .references
            .iter()
            .any(|reference| reference.table == cycle[0]);
    let room = |solver: &Solver, table: TableId| {
        problem.tables[table].max_rows - solver.store.fixed[table]
    };
    loop {
        let mut has_grown = false;
        for &table in cycle {
            has_grown |= room(solver, table) > 0
                && add(
                    solver,
                    problem,
                    &[TableSize { table, rows: 1 }],
                    attempts,
                    cancellation,
                )?;
        }
        for batch in 1..=LARGEST_BATCH {
            if is_cyclic && !has_grown {
                let sizes = cycle.iter().map(|&table| TableSize {
                    table,
                    rows: batch.min(room(solver, table)),
                });
                let sizes: Vec<TableSize> = sizes.filter(|size| size.rows > 0).collect();
                has_grown =
                    !sizes.is_empty() && add(solver, problem, &sizes, attempts, cancellation)?;
            }
        }
        if !has_grown {
            return Ok(());
        }
    }
}

fn add(
    solver: &mut Solver,
    problem: &Problem,
    sizes: &[TableSize],
    attempts: usize,
    cancellation: &Cancellation,
) -> Result<bool, Stop> {
    // Enough to pass every value that earlier rows have taken, several times over.
    let effort = |table: &CodedTable| 20 * (table.max_rows + table.columns.len()) as u64;
    let allowance = 5_000
        + sizes
            .iter()
            .map(|size| effort(&problem.tables[size.table]))
            .sum::<u64>();
    for attempt in 0..attempts {
        solver.open(sizes.iter().copied());
        match unless_spent(solver.next(&mut cancellation.allowing(allowance << (attempt / 2))))? {
            Some(true) => {
                solver.commit();
                return Ok(true);
            }
            Some(false) => break,
            None => {}
        }
    }
    Ok(false)
}
