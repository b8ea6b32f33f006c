//! Every instance once, smallest first, in memory that does not grow with their number.

use std::sync::Arc;

use super::canonical::Renamings;
use super::capacity::{Bound, bounds, capacities};
use super::cliques::{CliqueWalk, Gate};
use super::judge::Spot;
use super::odometer::Odometer;
use super::patterns::Patterns;
use super::plan::{ColumnOrder, SearchPlan};
use super::sieve::{Sieve, last_steps};
use super::sizes::{Nogood, SizeSearch, TableSize};
use super::solver::{Mode, Solver};
use super::{Batch, CodedInstance, CodedInstances, Problem, Shard};
use crate::base::cancellation::{Budget, Cancellation, Stop};
use crate::base::ids::{ByTable, Id};

#[derive(Clone, Copy, Debug, Default)]
pub struct SearchOptions {
    /// One instance from each class of those that differ by renaming.
    pub distinct: bool,
    pub shard: Option<Shard>,
    pub column_order: ColumnOrder,
    /// Give up after about this many steps.
    pub allowance: Option<u64>,
    /// Skips the preparation that pays only over many instances.
    pub wants_few: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    NextSizes,
    NextRows,
    NextClique,
    NextTurn,
    NextPattern,
    Done,
}

/// With this many ways to fill the free cells, it no longer matters how quickly the last table is walked.
const TURNS_THAT_PAY: u128 = 256;

/// A sieve is used if it offers so many times as many lines at once as the free cells do.
const GAIN_THAT_PAYS: u128 = 4;

/// In how many ways the free cells of all tables but the last can be filled, with one row in each.
fn turns_before_last_table(plan: &SearchPlan) -> u128 {
    let tables = plan.order[..plan.order.len() - 1]
        .iter()
        .filter(|&&table| plan.problem.tables[table].max_rows > 0);
    tables
        .map(|&table| plan.problem.tables[table].combinations(plan.tables[table].free_columns()))
        .fold(1, u128::saturating_mul)
}

pub struct Enumerator {
    plan: Arc<SearchPlan>,
    bounds: ByTable<Vec<Bound>>,
    sizes: SizeSearch,
    solver: Solver,
    walk: Option<CliqueWalk>,
    odometer: Odometer,
    patterns: Option<Patterns>,
    renames: bool,
    wants_few: bool,
    shard: Option<Shard>,
    /// How many rows of the walked table are chosen before sharing, if the shards share there.
    walk_gate: Option<usize>,
    stage: Phase,
    budget: Budget,
}

impl Enumerator {
    pub fn new(
        problem: &Problem,
        options: SearchOptions,
        cancellation: &Cancellation,
    ) -> Result<Self, Stop> {
        let plan = SearchPlan::new(problem.clone(), options.column_order);
        let low = problem.tables.iter().map(|table| table.min_rows).collect();
        let capacities = capacities(problem);
        let high = problem
            .tables
            .iter_enumerated()
            .map(|(id, table)| capacities[id].at_most(table.max_rows))
            .collect();
        let budget = cancellation.allowing(options.allowance.unwrap_or(u64::MAX));
        let renames = options.distinct && problem.classes.iter().any(|class| class.is_renamed);
        let mode = if renames {
            Mode::Distinct(Renamings::default())
        } else {
            Mode::Ordered
        };
        let walk =
            if renames || options.wants_few || turns_before_last_table(&plan) >= TURNS_THAT_PAY {
                None
            } else {
                CliqueWalk::new(&plan, options.column_order, cancellation, budget.clone())?
            };
        Ok(Enumerator {
            bounds: problem.tables.iter().map(bounds).collect(),
            sizes: SizeSearch::new(&plan.order, low, high),
            solver: Solver::new(plan.clone(), mode),
            walk,
            odometer: Odometer::default(),
            patterns: None,
            renames,
            wants_few: options.wants_few,
            shard: options.shard.filter(|shard| shard.of > 1),
            walk_gate: None,
            stage: Phase::NextSizes,
            budget,
            plan,
        })
    }

    /// A smallest instance, within `allowance` steps.
    pub fn first(
        problem: &Problem,
        allowance: u64,
        cancellation: &Cancellation,
    ) -> Result<Option<CodedInstance>, Stop> {
        let mut search = Enumerator::new(
            problem,
            SearchOptions {
                allowance: Some(allowance),
                wants_few: true,
                ..SearchOptions::default()
            },
            cancellation,
        )?;
        Ok(search.advance()?.then(|| search.instance().clone()))
    }

    /// Set while the instances that come next are its cliques.
    pub fn walk(&mut self) -> Option<&mut CliqueWalk> {
        self.walk
            .as_mut()
            .filter(|_| self.stage == Phase::NextClique)
    }

    /// Passes over up to `most` instances that have the current one's sizes and are quick to count; returns how many.
    pub fn skip(&mut self, most: u64) -> Result<u64, Stop> {
        self.walk().map_or(Ok(0), |walk| walk.skip(most))
    }

    /// The rows of the current instance, without counting them.
    pub fn size(&self) -> usize {
        self.sizes.total()
    }

    /// Goes on with the instances that have more rows than the current one.
    pub fn skip_size(&mut self) {
        self.sizes.leave_total();
        self.stage = Phase::NextSizes;
    }

    /// The table that is walked and its size, unless that is 0.
    fn walked(&self) -> Option<TableSize> {
        let table = self.walk.as_ref()?.table();
        let rows = self.sizes.current()[table];
        (rows > 0).then_some(TableSize { table, rows })
    }

    /// A table that has more rows than its parents leave room for.
    fn overfull(&self) -> Option<Nogood> {
        let sizes = self.sizes.current();
        for (id, table) in self.plan.problem.tables.iter_enumerated() {
            if sizes[id] == 0 || table.references.is_empty() {
                continue;
            }
            for bound in &self.bounds[id] {
                let capacity = bound.capacity(table, sizes);
                if capacity.rows < sizes[id] as u128 {
                    return Some(Nogood {
                        at_least: vec![TableSize {
                            table: id,
                            rows: capacity.rows as usize + 1,
                        }],
                        at_most: capacity
                            .parents
                            .iter()
                            .map(|&table| TableSize {
                                table,
                                rows: sizes[table],
                            })
                            .collect(),
                    });
                }
            }
        }
        None
    }

    fn open_next_sizes(&mut self) -> Result<Phase, Stop> {
        if !self.sizes.advance(&mut self.budget)? {
            return Ok(Phase::Done);
        }
        if let Some(nogood) = self.overfull() {
            self.sizes.exclude(nogood);
            return Ok(Phase::NextSizes);
        }
        let rows = self.sizes.current();
        let walked = self.walk.as_ref().map(CliqueWalk::table);
        self.solver
            .open(self.plan.order.iter().map(|&table| TableSize {
                table,
                rows: if Some(table) == walked {
                    0
                } else {
                    rows[table]
                },
            }));
        self.budget
            .spend(self.solver.cell_sizes().count() as u64 / 8)?;
        // Before sharing, so that all shards take the same instance of each class.
        if self.renames && !self.wants_few {
            self.leave_cells_to_patterns();
        }
        if self.shard.is_some_and(|shard| !self.share(shard)) {
            return Ok(Phase::NextSizes);
        }
        if !self.renames && !self.wants_few && self.walk.is_none() {
            self.leave_cells_to_odometer();
        }
        Ok(Phase::NextRows)
    }

    fn leave_cells_to_patterns(&mut self) {
        self.patterns = Patterns::new(&self.plan, self.sizes.current());
        let table = self.patterns.as_ref().map(|patterns| patterns.table);
        let spots: Vec<Spot> = self
            .solver
            .free_cells()
            .filter(|spot| Some(spot.table) == table)
            .collect();
        self.solver.leave(&spots);
    }

    fn leave_cells_to_odometer(&mut self) {
        let sizes = self.sizes.current();
        let can_turn = |spot: &Spot| {
            self.plan.tables[spot.table].has_key || spot.row.index() + 1 == sizes[spot.table]
        };
        let mut spots: Vec<Spot> = self.solver.free_cells().filter(can_turn).collect();
        let known = self.odometer.sieve.take();
        self.odometer = Odometer::new(&self.plan, &spots);
        if let Some(Spot { table, row, .. }) = self.solver.unshared_cells().next_back() {
            let steps = last_steps(&self.plan, table, self.solver.unshared_cells().len());
            let columns = || steps.iter().map(|step| step.column);
            let endings = self.plan.problem.tables[table].combinations(columns());
            if endings >= GAIN_THAT_PAYS * self.odometer.fast_turns(&self.plan) {
                let known = known
                    .filter(|own| own.table == table && own.columns.iter().copied().eq(columns()));
                self.odometer = Odometer::sieved(
                    known.unwrap_or_else(|| Sieve::new(&self.plan, table, steps)),
                    row,
                );
                spots = self
                    .solver
                    .unshared_cells()
                    .rev()
                    .take(steps.len())
                    .collect();
            }
        }
        self.solver.leave(&spots);
    }

    /// The stage after an instance of the solver's.
    fn start_free_cells(&mut self) -> Result<Phase, Stop> {
        let instance = &self.solver.store.instance;
        if let Some(patterns) = &mut self.patterns {
            patterns.start(&self.plan, instance, &mut self.budget)?;
            return Ok(Phase::NextPattern);
        }
        self.odometer.start(&self.plan, instance);
        Ok(if self.odometer.is_idle() {
            Phase::NextRows
        } else {
            Phase::NextTurn
        })
    }

    fn turn_free_cells(&mut self) -> Result<bool, Stop> {
        self.budget.spend(1)?;
        let instance = &mut self.solver.store.instance;
        match &mut self.patterns {
            Some(patterns) => patterns.advance(&self.plan, instance, &mut self.budget),
            None => Ok(self.odometer.advance(&self.plan, instance)),
        }
    }

    /// Places the gate where there are many subtrees above it and most of the work is below. False if all is another's.
    fn share(&mut self, shard: Shard) -> bool {
        const MOST_BITS_BELOW: f64 = 32.0;
        const FEWEST_BITS_TO_SHARE: f64 = 24.0;
        let bits: Vec<f64> = self
            .solver
            .cell_sizes()
            .map(|size| f64::from(size.max(1).ilog2()))
            .collect();
        let walked_rows = self.walked().map_or(0, |size| size.rows);
        let row_bits = self
            .walk
            .as_ref()
            .map_or(0.0, |walk| f64::from(walk.rows().len().max(2).ilog2()));
        let total = bits.iter().sum::<f64>() + row_bits * walked_rows as f64;
        if let Some(patterns) = self
            .patterns
            .as_mut()
            .filter(|_| total < FEWEST_BITS_TO_SHARE)
        {
            patterns.shard = Some(shard);
            return true;
        }
        let mut above =
            (total * if self.walk.is_some() { 0.5 } else { 0.6 }).max(total - MOST_BITS_BELOW);
        let cell = bits.iter().position(|bits| {
            above -= bits;
            above <= 0.0
        });
        self.walk_gate = (cell.is_none() && walked_rows > 0).then(|| {
            ((above / row_bits).ceil() as usize)
                .min(walked_rows - 1)
                .max(1)
        });
        if let Some(cell) = cell {
            self.solver.share(cell, shard);
        }
        cell.is_some() || walked_rows > 0 || shard.number == 1
    }

    /// The stage after the solver's next rows, or `None` if they are an instance as they stand.
    fn find_rows(&mut self) -> Result<Option<Phase>, Stop> {
        if let Some(walk) = &self.walk {
            self.solver.store.instance.resize(walk.table(), 0);
        }
        if !self.solver.next(&mut self.budget)? {
            let nogood = self.solver.nogood(self.sizes.current());
            if let Some(nogood) = nogood {
                self.sizes.exclude(nogood);
            }
            return Ok(Some(Phase::NextSizes));
        }
        let (Some(TableSize { table, rows: size }), Some(walk)) = (self.walked(), &mut self.walk)
        else {
            return Ok((!self.solver.confirm()).then_some(Phase::NextRows));
        };
        if !walk.start(&self.plan, &self.solver.store.instance, size, None)? {
            self.solver.reject(table);
            return Ok(Some(Phase::NextRows));
        }
        if let Some((shard, rows)) = self.shard.zip(self.walk_gate) {
            let fingerprint = Shard::mix(self.solver.fingerprint(usize::MAX), size as u64);
            walk.start(
                &self.plan,
                &self.solver.store.instance,
                size,
                Some(Gate {
                    shard,
                    fingerprint,
                    rows,
                }),
            )?;
        }
        Ok(Some(if self.solver.confirm() {
            Phase::NextClique
        } else {
            Phase::NextRows
        }))
    }
}

impl CodedInstances for Enumerator {
    fn advance(&mut self) -> Result<bool, Stop> {
        loop {
            self.stage = match (self.stage, &mut self.walk) {
                (Phase::Done, _) => return self.plan.problem.oracle.soundness().map(|()| false),
                (Phase::NextSizes, _) => self.open_next_sizes()?,
                (Phase::NextClique, Some(walk)) => {
                    match walk.advance(&mut self.solver.store.instance)? {
                        true => return Ok(true),
                        false => Phase::NextRows,
                    }
                }
                (Phase::NextTurn | Phase::NextPattern, _) => match self.turn_free_cells()? {
                    true if self.patterns.as_mut().is_none_or(Patterns::is_own_turn) => {
                        return Ok(true);
                    }
                    true => self.stage,
                    false => Phase::NextRows,
                },
                _ => match self.find_rows()? {
                    Some(stage) => stage,
                    None => {
                        self.stage = self.start_free_cells()?;
                        if self.patterns.as_mut().is_none_or(Patterns::is_own_turn) {
                            return Ok(true);
                        }
                        self.stage
                    }
                },
            };
        }
    }

    fn instance(&self) -> &CodedInstance {
        &self.solver.store.instance
    }

    fn steps(&self) -> u64 {
        self.budget.steps() + self.walk.as_ref().map_or(0, CliqueWalk::steps)
    }

    fn batch(&mut self) -> Option<Batch<'_>> {
        match self.stage {
            Phase::NextClique => self.walk.as_mut().map(Batch::Cliques),
            // The reader's lines count as steps too, or an interruption would wait for 4,096 batches.
            Phase::NextTurn if self.budget.spend(64).is_ok() => self
                .odometer
                .turns(&self.plan, &mut self.solver.store.instance)
                .map(Batch::Turns),
            _ => None,
        }
    }
}
