//! A random instance that is as large as it can be made by adding rows. It is valid, but not drawn uniformly.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::plan::Plan;
use super::solver::{Mode, Solver};
use super::{Enumerator, Instance, Problem};
use crate::base::graph::parents_first;
use crate::base::watch::{Stop, Watch, unless_spent};

/// An unlucky first value can leave the search in a hard corner, which a fresh start avoids.
const ATTEMPTS: usize = 12;
/// Rows that refer to each other can only come together.
const LARGEST_BATCH: usize = 3;

/// `None` if the problem has no instance.
pub fn grown(problem: &Problem, rng: &mut ChaCha8Rng, watch: &Watch) -> Result<Option<Instance>, Stop> {
    let plan = Plan::new(problem.clone(), false);
    let mut grow_from = |seed: &Instance| {
        let mut solver = Solver::new(plan.clone(), Mode::Random(Box::new(ChaCha8Rng::from_rng(rng))));
        solver.adopt(seed);
        for cycle in parents_first(&problem.parents()).iter() {
            fill(&mut solver, problem, cycle, watch)?;
        }
        solver.close();
        Ok::<_, Stop>(solver.store.instance)
    };
    let instance = grow_from(&Instance::empty(problem))?;
    if instance.sizes().zip(&problem.tables).all(|(rows, table)| rows >= table.min_rows) {
        return Ok(Some(instance));
    }
    // Random parents left some table short, so start from an instance that is known to work.
    Enumerator::first(problem, u64::MAX, watch)?.map(|seed| grow_from(&seed)).transpose()
}

fn fill(solver: &mut Solver, problem: &Problem, cycle: &[usize], watch: &Watch) -> Result<(), Stop> {
    let is_cyclic =
        cycle.len() > 1 || problem.tables[cycle[0]].references.iter().any(|reference| reference.table == cycle[0]);
    loop {
        let room = |solver: &Solver, table: usize| problem.tables[table].max_rows - solver.store.fixed[table];
        let mut has_grown = false;
        for &table in cycle {
            has_grown |= room(solver, table) > 0 && add(solver, problem, &[(table, 1)], watch)?;
        }
        for batch in 1..=LARGEST_BATCH {
            if is_cyclic && !has_grown {
                let rows: Vec<_> = cycle
                    .iter()
                    .map(|&table| (table, batch.min(room(solver, table))))
                    .filter(|&(_, rows)| rows > 0)
                    .collect();
                has_grown = !rows.is_empty() && add(solver, problem, &rows, watch)?;
            }
        }
        if !has_grown {
            return Ok(());
        }
    }
}

fn add(solver: &mut Solver, problem: &Problem, rows: &[(usize, usize)], watch: &Watch) -> Result<bool, Stop> {
    // Enough to pass every value that earlier rows have taken, several times over.
    let effort = |&(table, _): &(usize, usize)| {
        20 * (problem.tables[table].max_rows + problem.tables[table].columns.len()) as u64
    };
    let allowance = 5_000 + rows.iter().map(effort).sum::<u64>();
    for attempt in 0..ATTEMPTS {
        solver.open(rows.iter().copied());
        match unless_spent(solver.next(&mut watch.allowing(allowance << (attempt / 2))))? {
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
