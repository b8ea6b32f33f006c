//! Chooses the cells of some open rows, one after another, with conflict-directed backjumping.
//!
//! When a cell runs out of values, the search returns to the latest cell that had a part in that, not to the one just
//! before. A column that no constraint mentions never has a part, so it only multiplies out, like an odometer.
//!
//! Invariant: the conflict kept for a cell, together with that cell's values tried so far, admits no instance.
//! Cells below `settled` have had an instance under them, have no such conflict, and are left one at a time.

mod backjump;

use std::collections::HashMap;
use std::sync::Arc;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use super::canonical::Renamings;
use super::judge::{Judge, Spot, Store};
use super::plan::Plan;
use super::shard::Shard;
use super::{Class, Code, Instance, NULL, Symmetry};
use crate::base::watch::{Meter, Stop};
use backjump::{Blame, Reason};

/// Stands for a cell in a row that is no longer open.
const FIXED_ROW: usize = usize::MAX;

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

pub struct Solver {
    plan: Arc<Plan>,
    mode: Mode,
    pub store: Store,
    cells: Vec<Cell>,
    /// For each table, the cell at which its open rows start.
    first_cell: Vec<usize>,
    at: usize,
    state: State,
    settled: usize,
    has_found: bool,
    conflicts: Vec<(usize, Vec<Blame>)>,
    /// Index entries to take back: by cell, index and position.
    trail: Vec<(usize, usize, usize)>,
    /// The atoms of disjunctions that no longer hold: by cell, atom and cause.
    broken: Vec<(usize, usize, Vec<Blame>)>,
    gate: Option<(usize, Shard)>,
}

impl Solver {
    pub fn new(plan: Arc<Plan>, mode: Mode) -> Self {
        let tables = plan.tables.len();
        let store = Store {
            instance: Instance::empty(&plan.problem),
            fixed: vec![0; tables],
            indexes: vec![Vec::new(); plan.indexes.len()],
        };

        let first_cell = vec![0; tables];
        let state = State::Exhausted(None);
        Solver {
            plan,
            mode,
            store,
            cells: Vec::new(),
            first_cell,
            at: 0,
            state,
            settled: 0,
            has_found: false,
            conflicts: Vec::new(),
            trail: Vec::new(),
            broken: Vec::new(),
            gate: None,
        }
    }

    /// Replaces the open rows by this many new ones in each of these tables, which come parents first.
    pub fn open(&mut self, rows: impl IntoIterator<Item = (usize, usize)>) {
        self.close();
        let mut last_in_class = HashMap::new();
        for (table, count) in rows {
            let steps = &self.plan.tables[table].steps;
            let columns = &self.plan.problem.tables[table].columns;
            let fixed = self.store.fixed[table];
            self.first_cell[table] = self.cells.len();
            self.store.instance.resize(table, fixed + count);
            for (row, step) in (fixed..fixed + count).flat_map(|row| (0..steps.len()).map(move |step| (row, step))) {
                let class = columns[steps[step].column].class;
                let is_tracked = self.plan.problem.classes[class].symmetry != Symmetry::None
                    && !matches!(self.mode, Mode::Random(_));
                let previous_in_class =
                    is_tracked.then(|| last_in_class.insert(class, self.cells.len() as u32)).flatten();
                let spot = Spot { table, row, step };
                self.cells.push(Cell {
                    spot,
                    previous_in_class,
                    fresh: 0,
                    start: 0,
                    has_wrapped: false,
                    is_tied: false,
                });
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
            self.store.instance.resize(cell.spot.table, self.store.fixed[cell.spot.table]);
        }
    }

    /// Keeps the rows just found for good.
    pub fn commit(&mut self) {
        self.trail.clear();
        for (cell, _, blame) in &mut self.broken {
            (*cell, *blame) = (FIXED_ROW, Vec::new());
        }
        for cell in self.cells.drain(..) {
            self.store.fixed[cell.spot.table] = cell.spot.row + 1;
        }
    }

    /// Starts from the rows of an instance, which are kept for good.
    pub fn adopt(&mut self, instance: &Instance) {
        self.store.fixed = instance.sizes().collect();
        for (layout, held) in self.plan.indexes.iter().zip(&mut self.store.indexes) {
            let row = |row: u32| instance.row(layout.table, row as usize);
            *held = (0..instance.len(layout.table) as u32).filter(|&index| layout.holds(row(index))).collect();
            held.sort_by(|&a, &b| layout.compare(row(a), row(b), &layout.columns));
        }
        self.store.instance = instance.clone();
    }

    /// The number of values of each open cell.
    pub fn cell_sizes(&self) -> impl Iterator<Item = u128> {
        self.cells.iter().map(|cell| {
            let column = &self.plan.problem.tables[cell.spot.table].columns[self.column(cell.spot)];
            if column.derived.is_some() { 1 } else { column.size() }
        })
    }

    /// Leaves to other shards the choices up to this cell that are not this shard's.
    pub fn share(&mut self, cell: usize, shard: Shard) {
        self.gate = Some((cell, shard));
    }

    /// A hash of the sizes and of the first `cells` cells.
    pub fn fingerprint(&self, cells: usize) -> u64 {
        let sizes = self.store.instance.sizes().map(|size| size as u64);
        sizes.chain(self.cells.iter().take(cells).map(|cell| self.code(cell.spot))).fold(0, Shard::mix)
    }

    /// Finds the next way to fill the open rows. After true, call `confirm`, `reject` or `commit`.
    pub fn next(&mut self, meter: &mut Meter) -> Result<bool, Stop> {
        let plan = self.plan.clone();
        loop {
            let from = match self.state {
                State::Exhausted(_) => return Ok(false),
                State::Enter if self.at == self.cells.len() => return Ok(true),
                State::Enter => self.enter(),
                State::Resume(from) => from,
            };
            if !self.choose(&plan, from, meter)? {
                self.back_out(&plan, meter)?;
            } else if self.has_found && !self.is_wanted(&plan, meter)? {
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
        let foreign = self.gate.filter(|(cell, shard)| is_first && !shard.owns(self.fingerprint(cell + 1)));
        match foreign.map(|(cell, _)| cell).or(self.cells.len().checked_sub(1)) {
            Some(cell) => self.pass_over(cell),
            None => self.state = State::Exhausted(None),
        }
        foreign.is_none()
    }

    fn column(&self, spot: Spot) -> usize {
        self.plan.tables[spot.table].steps[spot.step].column
    }

    fn code(&self, spot: Spot) -> Code {
        self.store.instance.row(spot.table, spot.row)[self.column(spot)]
    }

    /// Prepares the current cell, and returns its first code to try.
    fn enter(&mut self) -> Option<Code> {
        let mut cell = self.cells[self.at];
        let spot = cell.spot;
        if let Some(previous) = cell.previous_in_class.map(|previous| &self.cells[previous as usize]) {
            cell.fresh = previous.fresh.max(self.code(previous.spot).wrapping_add(1));
        }
        cell.is_tied = match spot.step.checked_sub(1) {
            None => spot.row > 0 && !matches!(self.mode, Mode::Random(_)),
            Some(step) => {
                self.cells[self.at - 1].is_tied
                    && self.code(Spot { step, ..spot }) == self.code(Spot { step, row: spot.row - 1, ..spot })
            }
        };
        let column = &self.plan.problem.tables[spot.table].columns[self.column(spot)];
        if let Mode::Random(rng) = &mut self.mode
            && column.derived.is_none()
            && column.codes.count() > 0
        {
            let is_null = column.nullable && rng.random_range(0..column.size().min(8)) == 0;
            cell.start = if is_null { NULL } else { column.codes.random(rng) };
        }
        self.cells[self.at] = Cell { has_wrapped: false, ..cell };
        self.settled = self.settled.min(self.at);
        Some(cell.start)
    }

    /// Gives the current cell its first acceptable code from `from` on.
    fn choose(&mut self, plan: &Plan, mut from: Option<Code>, meter: &mut Meter) -> Result<bool, Stop> {
        self.undo(self.at);
        loop {
            let cell = self.cells[self.at];
            let code = self.candidate(plan, from).filter(|&code| !cell.has_wrapped || code < cell.start);
            let Some(code) = code else {
                if cell.start == 0 || cell.has_wrapped {
                    return Ok(false);
                }
                from = Some(0);
                self.cells[self.at].has_wrapped = true;
                continue;
            };
            meter.spend(plan.tables[cell.spot.table].steps[cell.spot.step].cost)?;
            match self.examine(plan, code) {
                Ok(()) => break,
                Err((_, next)) => from = self.next_unlike(code, next),
            }
        }
        let spot = self.cells[self.at].spot;
        let row = self.store.instance.row(spot.table, spot.row);
        for &index in &plan.tables[spot.table].steps[spot.step].indexes {
            let layout = &plan.indexes[index];
            let held = &mut self.store.indexes[index];
            if layout.holds(row) {
                let position = layout.seek(held, &self.store.instance, row, &layout.columns);
                held.insert(position, spot.row as u32);
                self.trail.push((self.at, index, position));
            }
        }
        Ok(true)
    }

    fn class(&self, spot: Spot) -> &Class {
        &self.plan.problem.classes[self.plan.problem.tables[spot.table].columns[self.column(spot)].class]
    }

    fn earlier_in_class(&self) -> impl Iterator<Item = usize> {
        let previous = |cell: &usize| self.cells[*cell].previous_in_class.map(|previous| previous as usize);
        std::iter::successors(previous(&self.at), previous)
    }

    /// Moves `next` past the codes that must fare as `code` does in the current cell, given the earlier cells.
    fn next_unlike(&self, code: Code, next: Option<Code>) -> Option<Code> {
        let cell = &self.cells[self.at];
        let skipped_to = match &self.class(cell.spot).symmetry {
            _ if matches!(self.mode, Mode::Random(_)) => 0,
            Symmetry::Exchange if code >= cell.fresh => NULL,
            // With room for all cells below it, a value can stand for all others up to the next that is marked.
            Symmetry::Order { cuts, cells } if code > *cells => {
                let marks = || {
                    cuts.iter()
                        .copied()
                        .chain(self.earlier_in_class().map(|earlier| self.code(self.cells[earlier].spot)))
                };
                let has_room = marks().all(|mark| mark > code || code - mark > *cells);
                if has_room { marks().filter(|&mark| mark > code).fold(NULL, Code::min) } else { 0 }
            }
            _ => 0,
        };
        next.map(|next| next.max(skipped_to))
    }

    fn candidate(&self, plan: &Plan, from: Option<Code>) -> Option<Code> {
        let cell = &self.cells[self.at];
        let from = from?;
        let column = &plan.problem.tables[cell.spot.table].columns[self.column(cell.spot)];
        let Some(derivation) = &column.derived else {
            return column.first_from(from);
        };
        let row = self.store.instance.row(cell.spot.table, cell.spot.row);
        let inputs: Vec<Code> = derivation.inputs.iter().map(|&input| row[input]).collect();
        plan.problem.oracle.derive(derivation.term, &inputs).filter(|&code| code >= from)
    }

    /// Writes the code to the current cell and tests it. A refusal comes with the next code worth trying.
    fn examine(&mut self, plan: &Plan, code: Code) -> Result<(), (Reason, Option<Code>)> {
        let spot = self.cells[self.at].spot;
        let table = &plan.tables[spot.table];
        let step = &plan.tables[spot.table].steps[spot.step];
        self.store.instance.row_mut(spot.table, spot.row)[step.column] = code;
        if spot.step < table.identity && !matches!(self.mode, Mode::Random(_)) {
            self.keeps_order(plan, code).map_err(|next| (Reason::Order, next))?;
        }
        self.forget_broken(self.at);
        for (index, (test, atom)) in step.tests.iter().enumerate() {
            let row = self.store.instance.row(spot.table, spot.row);
            let Err(refusal) = (Judge { plan, store: &self.store, spot, column: step.column, row }).test(test) else {
                continue;
            };
            let Some(atom) = *atom else {
                return Err((Reason::Test { test: index, other_row: refusal.other_row }, refusal.next));
            };
            if self.broken.iter().all(|(_, broken, _)| *broken != atom) {
                let mut blame = Vec::new();
                self.blame_test(test, refusal.other_row, &mut blame);
                self.broken.push((self.at, atom, blame));
                if !table
                    .verdicts
                    .iter()
                    .all(|verdict| verdict.holds(&|atom| self.broken.iter().any(|(_, broken, _)| *broken == atom)))
                {
                    let blame = self.broken.iter().flat_map(|(_, _, blame)| blame).copied().collect();
                    return Err((Reason::Disjunction(blame), code.checked_add(1)));
                }
            }
        }
        Ok(())
    }

    /// The row must come after the one above, and leave enough identities for those below.
    fn keeps_order(&self, plan: &Plan, code: Code) -> Result<(), Option<Code>> {
        let Cell { spot, is_tied, .. } = self.cells[self.at];
        let table = &plan.tables[spot.table];
        let columns = &plan.problem.tables[spot.table].columns;
        if is_tied {
            let least =
                self.code(Spot { row: spot.row - 1, ..spot }).checked_add(Code::from(spot.step + 1 == table.identity));
            if least.is_none_or(|least| code < least) {
                return Err(least);
            }
        }
        let needed = (self.store.instance.len(spot.table) - spot.row) as u128;
        let row = self.store.instance.row(spot.table, spot.row);
        let mut room = table.steps[spot.step].later_identities;
        for step in table.steps[..=spot.step].iter().rev().filter(|step| columns[step.column].derived.is_none()) {
            if room >= needed {
                break;
            }
            let column = &columns[step.column];
            let code = row[step.column];
            let above = if code == NULL { 0 } else { column.size() - column.codes.rank(code) - 1 };
            room = room.saturating_add(above.saturating_mul(step.later_identities));
        }
        if room >= needed { Ok(()) } else { Err(None) }
    }

    /// Whether this shard and `--distinct` want what lies under the current cell.
    fn is_wanted(&mut self, plan: &Plan, meter: &mut Meter) -> Result<bool, Stop> {
        let spot = self.cells[self.at].spot;
        if self.gate.is_some_and(|(cell, shard)| cell == self.at && !shard.owns(self.fingerprint(cell + 1))) {
            return Ok(false);
        }
        match &mut self.mode {
            Mode::Distinct(renamings) if spot.step + 1 == plan.tables[spot.table].steps.len() => {
                renamings.is_least(plan, &self.store.instance, spot, meter)
            }
            _ => Ok(true),
        }
    }

    /// Goes on with a cell's next value, after a value that did not fail.
    fn pass_over(&mut self, cell: usize) {
        self.retreat(cell, matches!(self.mode, Mode::Distinct(_)) && self.class(self.cells[cell].spot).is_renamed);
        self.settled = cell + 1;
    }

    fn retreat(&mut self, cell: usize, skips_alike: bool) {
        while self.conflicts.pop_if(|(owner, _)| *owner > cell).is_some() {}
        self.at = cell;
        let code = self.code(self.cells[cell].spot);
        self.state =
            State::Resume(if skips_alike { self.next_unlike(code, code.checked_add(1)) } else { code.checked_add(1) });
    }

    fn undo(&mut self, cell: usize) {
        while let Some((_, index, position)) = self.trail.pop_if(|(owner, ..)| *owner >= cell) {
            self.store.indexes[index].remove(position);
        }
        self.forget_broken(cell);
    }

    fn forget_broken(&mut self, cell: usize) {
        while self.broken.pop_if(|(owner, ..)| *owner >= cell && *owner != FIXED_ROW).is_some() {}
    }
}
