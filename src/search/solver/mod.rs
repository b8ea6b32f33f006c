//! Chooses the cells of some open rows, one after another, with conflict-directed backjumping.
//!
//! When a cell runs out of values, the search returns to the latest cell that had a part in that, not to the one just
//! before. A column that no constraint mentions never has a part, so it only multiplies out, like an odometer.
//!
//! Invariant: the conflict kept for a cell names only earlier cells, and together with the values that the cell has
//! tried so far it admits no instance. So a jump passes over none. Cells below `settled` have had an instance under
//! them, have no such conflict, and are left one at a time.
//!
//! Example: a row has the columns `a`, `note` and `b`, and `CHECK (b < a)`. With `a` at its least value, every `b`
//! fails and blames `a` alone. The search goes on with the next `a`, and tries no other `note`.

mod backjump;
mod blame;
mod values;

use std::collections::HashMap;
use std::sync::Arc;

use rand_chacha::ChaCha8Rng;
use typed_index_collections::ti_vec;

use super::canonical::Renamings;
use super::judge::{Spot, Store};
use super::plan::SearchPlan;
use super::sizes::TableSize;
use super::{Code, CodedColumn, CodedInstance, Shard, Symmetry};
use crate::base::cancellation::{Budget, Stop};
use crate::base::ids::{ByTable, ColumnId, Id, RowId};
use blame::{Blame, BrokenAtom, Conflict};

#[derive(Clone, Copy)]
struct Cell {
    spot: Spot,
    previous_in_class: Option<u32>,
    /// No earlier cell of the class has this code or a higher one.
    fresh: Code,
    /// Where the round of values began.
    start: Code,
    has_wrapped: bool,
    /// Whether the row so far equals the one above it.
    is_tied: bool,
    /// Whether it keeps the first value that gives an instance, since the caller goes through the others.
    is_left: bool,
}

pub enum Mode {
    /// Every set of rows once, in ascending order.
    Ordered,
    /// As `Ordered`, but only the least instance of those that differ by renaming.
    Distinct(Renamings),
    /// Rows and values in any order.
    Random(Box<ChaCha8Rng>),
}

enum State {
    Enter,
    /// Go on with the current cell from this code, if there is one.
    Resume(Option<Code>),
    /// With what the failure rests on, unless there was an instance.
    Exhausted(Option<Vec<Blame>>),
}

/// A row that a cell's value put into an index, to be taken out with that value.
struct IndexEntry {
    cell: usize,
    index: usize,
    position: usize,
}

/// The cell at which a subtree is given to a shard.
#[derive(Clone, Copy)]
struct CellGate {
    cell: usize,
    shard: Shard,
}

pub struct Solver {
    plan: Arc<SearchPlan>,
    mode: Mode,
    pub store: Store,
    cells: Vec<Cell>,
    /// The cell at which a table's open rows start.
    first_cell: ByTable<usize>,
    at: usize,
    state: State,
    settled: usize,
    has_found: bool,
    /// Ascending by cell.
    conflicts: Vec<Conflict>,
    trail: Vec<IndexEntry>,
    broken: Vec<BrokenAtom>,
    gate: Option<CellGate>,
}

impl Solver {
    pub fn new(plan: Arc<SearchPlan>, mode: Mode) -> Self {
        Solver {
            store: Store::holding(CodedInstance::empty(&plan.problem), &plan),
            first_cell: ti_vec![0; plan.tables.len()],
            plan,
            mode,
            cells: Vec::new(),
            at: 0,
            state: State::Exhausted(None),
            settled: 0,
            has_found: false,
            conflicts: Vec::new(),
            trail: Vec::new(),
            broken: Vec::new(),
            gate: None,
        }
    }

    /// Replaces the open rows by this many new ones in each of these tables, which come parents first.
    pub fn open(&mut self, sizes: impl IntoIterator<Item = TableSize>) {
        self.close();
        let mut last_in_class = HashMap::new();
        for TableSize { table, rows } in sizes {
            let fixed = self.store.fixed[table];
            self.first_cell[table] = self.cells.len();
            self.store.instance.resize(table, fixed + rows);
            for row in RowId::range(fixed..fixed + rows) {
                for step in 0..self.plan.tables[table].steps.len() {
                    let spot = Spot { table, row, step };
                    let previous_in_class = match self.symmetry(spot) {
                        Symmetry::None => None,
                        _ => last_in_class
                            .insert(self.column_at(spot).class, self.cells.len() as u32),
                    };
                    self.cells.push(Cell {
                        spot,
                        previous_in_class,
                        fresh: 0,
                        start: 0,
                        has_wrapped: false,
                        is_tied: false,
                        is_left: false,
                    });
                }
            }
        }
        self.at = 0;
        self.state = State::Enter;
        self.settled = 0;
        self.has_found = false;
        self.gate = None;
    }

    /// Drops the open rows.
    pub fn close(&mut self) {
        self.undo(0);
        self.conflicts.clear();
        for cell in self.cells.drain(..).filter(|cell| cell.spot.step == 0) {
            self.store
                .instance
                .resize(cell.spot.table, self.store.fixed[cell.spot.table]);
        }
    }

    /// Keeps the rows just found for good.
    pub fn commit(&mut self) {
        debug_assert_eq!(self.at, self.cells.len(), "every open cell has a value");
        self.trail.clear();
        for broken in &mut self.broken {
            broken.cell = None;
            broken.blame.clear();
        }
        for cell in self.cells.drain(..) {
            self.store.fixed[cell.spot.table] = cell.spot.row.index() + 1;
        }
    }

    /// Starts from the rows of an instance, which are kept for good.
    pub fn adopt(&mut self, instance: &CodedInstance) {
        self.store = Store::holding(instance.clone(), &self.plan);
    }

    /// The number of values of each open cell.
    pub fn cell_sizes(&self) -> impl Iterator<Item = u128> {
        self.cells.iter().map(|cell| {
            let column = self.column_at(cell.spot);
            if column.derived.is_some() || cell.is_left {
                1
            } else {
                column.size()
            }
        })
    }

    /// Leaves to other shards the choices up to this cell that are not this shard's.
    pub fn share(&mut self, cell: usize, shard: Shard) {
        self.gate = Some(CellGate { cell, shard });
    }

    /// The open cells that have no part in sharing.
    pub fn unshared_cells(&self) -> impl DoubleEndedIterator<Item = Spot> + ExactSizeIterator {
        self.cells[self.gate.map_or(0, |gate| gate.cell + 1)..]
            .iter()
            .map(|cell| cell.spot)
    }

    /// Those of them that no rule mentions.
    pub fn free_cells(&self) -> impl Iterator<Item = Spot> {
        self.unshared_cells()
            .filter(|spot| self.plan.tables[spot.table].steps[spot.step].is_free)
    }

    /// Leaves to the caller all values of these cells but the first that give an instance. They are free, or else the last.
    pub fn leave(&mut self, spots: &[Spot]) {
        for spot in spots {
            let width = self.plan.tables[spot.table].steps.len();
            self.cells[self.first_cell[spot.table] + spot.row.index() * width + spot.step]
                .is_left = true;
        }
    }

    /// A hash of the sizes and of the first `cells` cells.
    pub fn fingerprint(&self, cells: usize) -> u64 {
        let sizes = self.store.instance.sizes().map(|size| size as u64);
        sizes
            .chain(
                self.cells
                    .iter()
                    .take(cells)
                    .map(|cell| self.code(cell.spot)),
            )
            .fold(0, Shard::mix)
    }

    /// Finds the next way to fill the open rows. After true, call `confirm`, `reject` or `commit`.
    pub fn next(&mut self, budget: &mut Budget) -> Result<bool, Stop> {
        let plan = self.plan.clone();
        loop {
            let from = match self.state {
                State::Exhausted(_) => return Ok(false),
                State::Enter if self.at == self.cells.len() => return Ok(true),
                State::Enter => Some(self.enter()),
                State::Resume(from) => from,
            };
            if !self.choose(&plan, from, budget)? {
                self.back_out(&plan, budget)?;
            } else if self.has_found && !self.is_wanted(&plan, budget)? {
                self.pass_over(self.at);
            } else {
                self.at += 1;
                self.state = State::Enter;
            }
        }
    }

    /// Takes the rows found as an instance. False if it is another shard's.
    pub fn confirm(&mut self) -> bool {
        // The first instance is searched for unhindered, so that a failure is always a proof.
        let is_first = !std::mem::replace(&mut self.has_found, true);
        if let Some(gate) = self.gate.filter(|&gate| is_first && !self.passes(gate)) {
            self.pass_over(gate.cell);
            return false;
        }
        match self.cells.len().checked_sub(1) {
            Some(last) => self.pass_over(last),
            None => self.state = State::Exhausted(None),
        }
        true
    }

    fn passes(&self, gate: CellGate) -> bool {
        gate.shard.owns(self.fingerprint(gate.cell + 1))
    }

    fn is_random(&self) -> bool {
        matches!(self.mode, Mode::Random(_))
    }

    fn column_id(&self, spot: Spot) -> ColumnId {
        self.plan.tables[spot.table].steps[spot.step].column
    }

    fn column_at(&self, spot: Spot) -> &CodedColumn {
        &self.plan.problem.tables[spot.table].columns[self.column_id(spot)]
    }

    fn code(&self, spot: Spot) -> Code {
        self.store.instance.row(spot.table, spot.row)[self.column_id(spot)]
    }

    /// The code in the same column one row up.
    fn code_above(&self, spot: Spot) -> Option<Code> {
        Some(self.code(Spot {
            row: spot.row.previous()?,
            ..spot
        }))
    }

    /// The symmetry that the search may use at a cell. A random search wants every value, and so has none.
    fn symmetry(&self, spot: Spot) -> &Symmetry {
        match self.column_at(spot).class {
            Some(class) if !self.is_random() => &self.plan.problem.classes[class].symmetry,
            _ => &Symmetry::None,
        }
    }

    /// Whether this shard and the choice of one instance from each class want what lies under the current cell.
    fn is_wanted(&mut self, plan: &SearchPlan, budget: &mut Budget) -> Result<bool, Stop> {
        let spot = self.cells[self.at].spot;
        if self
            .gate
            .is_some_and(|gate| gate.cell == self.at && !self.passes(gate))
        {
            return Ok(false);
        }
        match &mut self.mode {
            Mode::Distinct(renamings) if spot.step + 1 == plan.tables[spot.table].steps.len() => {
                renamings.is_least(plan, &self.store.instance, spot, budget)
            }
            _ => Ok(true),
        }
    }

    /// Goes on with a cell's next value, after a value that did not fail.
    fn pass_over(&mut self, cell: usize) {
        let Some(cell) = self.cells[..=cell].iter().rposition(|own| !own.is_left) else {
            self.state = State::Exhausted(None);
            return;
        };
        let is_renamed = matches!(self.mode, Mode::Distinct(_))
            && self
                .column_at(self.cells[cell].spot)
                .class
                .is_some_and(|class| self.plan.problem.classes[class].is_renamed);
        self.retreat(cell, is_renamed);
        self.settled = cell + 1;
    }

    fn retreat(&mut self, cell: usize, skips_alike: bool) {
        while self
            .conflicts
            .pop_if(|conflict| conflict.cell > cell)
            .is_some()
        {}
        self.at = cell;
        let code = self.code(self.cells[cell].spot);
        let next = code.checked_add(1);
        self.state = State::Resume(if skips_alike {
            self.next_unlike(code, next)
        } else {
            next
        });
    }

    /// Takes back what this cell and the later ones have added.
    fn undo(&mut self, cell: usize) {
        while let Some(entry) = self.trail.pop_if(|entry| entry.cell >= cell) {
            self.store.indexes[entry.index].remove(entry.position);
        }
        self.forget_broken(cell);
    }

    fn forget_broken(&mut self, cell: usize) {
        while self
            .broken
            .pop_if(|broken| broken.cell.is_some_and(|own| own >= cell))
            .is_some()
        {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::cancellation::Cancellation;
    use crate::base::ids::TableId;
    use crate::search::examples::{dependency, ids, problem, table};
    use crate::search::plan::ColumnOrder;
    use crate::search::problem::{CodedRowRule, CodedTable};

    fn solver(table: CodedTable, rows: usize) -> Solver {
        let mut solver = Solver::new(
            SearchPlan::new(problem(vec![table]), ColumnOrder::AsDeclared),
            Mode::Ordered,
        );
        solver.open([TableSize {
            table: TableId::first(),
            rows,
        }]);
        solver
    }

    #[test]
    fn a_failure_jumps_over_the_columns_that_had_no_part_in_it() {
        let mut only = table(&[2, 1 << 40, 2]);
        only.row_rules.push(CodedRowRule {
            rule: 0,
            inputs: ids(&[2, 0]),
        });
        let mut solver = solver(only, 1);
        assert_eq!(
            solver.next(&mut Cancellation::default().allowing(100)),
            Ok(true)
        );
        assert_eq!(solver.store.instance.only_row().raw, [1, 0, 0]);
    }

    #[test]
    fn each_set_of_rows_comes_once_in_ascending_order() {
        let mut only = table(&[2, 2]);
        only.pair_rules.push(dependency(&[0], &[1]));
        let mut solver = solver(only, 2);
        let mut found = Vec::new();
        while solver.next(&mut Cancellation::default().budget()).unwrap() {
            found.push(solver.store.instance.cells[TableId::first()].clone());
            solver.confirm();
        }
        assert_eq!(
            found,
            [[0, 0, 1, 0], [0, 0, 1, 1], [0, 1, 1, 0], [0, 1, 1, 1]]
        );
    }
}
