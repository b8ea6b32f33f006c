//! Cells that no rule mentions. They only multiply out, so the solver gives each its first value and they are turned here.
//!
//! Invariant: the cells of one row turn as one number, from what the solver has chosen up to the largest, and then go back
//! to that. In a table with a key the solver's choice is the least. In a table without one only the last row is turned, and
//! its choice is the least that puts it after the row above. So each instance comes once.
//!
//! With a sieve it turns the last cells of the last row, which keys and FDs may mention, and passes over what those refuse.
//!
//! Example: the rows `(0, 1)` and `(0, 2)` of a table without a key, whose second column has the codes 0 to 3. The
//! odometer gives `(0, 3)` for the last row, and then the solver goes on with `(1, 0)`.

use super::judge::Spot;
use super::plan::SearchPlan;
use super::sieve::{Endings, Sieve};
use super::{Code, CodedColumn, CodedInstance};
use crate::base::ids::{Cells, ColumnId, RowId, TableId};

/// The fastest cells have about this many combinations, whose texts a reader can keep.
const USUAL_TURNS: u128 = 1024;
const MOST_TURNS: u128 = 4096;

/// The free cells of one row, the fastest last.
struct Wheels {
    table: TableId,
    row: RowId,
    columns: Vec<ColumnId>,
    start: Vec<Code>,
}

#[derive(Default)]
pub struct Odometer {
    /// The fastest last.
    rows: Vec<Wheels>,
    /// How many of the last row's columns are offered as `Turns`.
    fast_columns: usize,
    /// If there is one, its columns are all that turn, and all are fast.
    pub sieve: Option<Sieve>,
}

/// The instances that come next and differ from the current one only in a few cells of one row.
pub struct Turns<'a> {
    pub table: TableId,
    pub row: RowId,
    pub columns: &'a [ColumnId],
    allowed: Option<&'a Endings>,
    definitions: &'a Cells<CodedColumn>,
    instance: &'a mut CodedInstance,
}

impl Wheels {
    fn fastest(&self, count: usize) -> &[ColumnId] {
        &self.columns[self.columns.len() - count..]
    }

    /// The number of combinations of so many of the fastest columns.
    fn turns(&self, plan: &SearchPlan, count: usize) -> u128 {
        plan.problem.tables[self.table].combinations(self.fastest(count).iter().copied())
    }

    /// Moves to the next combination, if there is one.
    fn turn(&self, plan: &SearchPlan, instance: &mut CodedInstance) -> bool {
        let definitions = &plan.problem.tables[self.table].columns;
        let cells = instance.row_mut(self.table, self.row);
        for &column in self.columns.iter().rev() {
            let next = cells[column]
                .checked_add(1)
                .and_then(|from| definitions[column].first_from(from));
            cells[column] = next.unwrap_or_else(|| definitions[column].nth(0));
            if next.is_some() {
                return true;
            }
        }
        false
    }

    fn rewind(&self, instance: &mut CodedInstance) {
        let cells = instance.row_mut(self.table, self.row);
        for (&column, &code) in self.columns.iter().zip(&self.start) {
            cells[column] = code;
        }
    }
}

impl Odometer {
    pub fn new(plan: &SearchPlan, spots: &[Spot]) -> Self {
        let column = |spot: &Spot| plan.tables[spot.table].steps[spot.step].column;
        let wheels = |own: &[Spot]| Wheels {
            table: own[0].table,
            row: own[0].row,
            columns: own.iter().map(column).collect(),
            start: Vec::new(),
        };
        let mut rows: Vec<Wheels> = spots
            .chunk_by(|a, b| (a.table, a.row) == (b.table, b.row))
            .map(wheels)
            .collect();
        let fast_columns = |own: &Wheels| {
            (1..=own.columns.len())
                .take_while(|&count| {
                    own.turns(plan, count) <= if count == 1 { MOST_TURNS } else { USUAL_TURNS }
                })
                .count()
        };
        rows.sort_by_cached_key(|own| own.turns(plan, fast_columns(own)));
        Odometer {
            fast_columns: rows.last().map_or(0, fast_columns),
            rows,
            sieve: None,
        }
    }

    pub fn sieved(sieve: Sieve, row: RowId) -> Self {
        let wheels = Wheels {
            table: sieve.table,
            row,
            columns: sieve.columns.clone(),
            start: Vec::new(),
        };
        Odometer {
            fast_columns: wheels.columns.len(),
            rows: vec![wheels],
            sieve: Some(sieve),
        }
    }

    /// How many combinations are offered at once.
    pub fn fast_turns(&self, plan: &SearchPlan) -> u128 {
        self.rows
            .last()
            .map_or(1, |own| own.turns(plan, self.fast_columns))
    }

    pub fn is_idle(&self) -> bool {
        self.rows.is_empty()
    }

    pub fn start(&mut self, plan: &SearchPlan, instance: &CodedInstance) {
        if let Some(sieve) = &mut self.sieve {
            sieve.shake(plan, instance);
        }
        for own in &mut self.rows {
            let cells = instance.row(own.table, own.row);
            own.start.clear();
            own.start
                .extend(own.columns.iter().map(|&column| cells[column]));
        }
    }

    /// After false the instance is as it was at the start.
    pub fn advance(&self, plan: &SearchPlan, instance: &mut CodedInstance) -> bool {
        for own in self.rows.iter().rev() {
            let has_turned = match self.sieve {
                Some(_) => self.turns(plan, instance).is_some_and(Turns::take_next),
                None => own.turn(plan, instance),
            };
            if has_turned {
                return true;
            }
            own.rewind(instance);
        }
        false
    }

    pub fn turns<'a>(
        &'a self,
        plan: &'a SearchPlan,
        instance: &'a mut CodedInstance,
    ) -> Option<Turns<'a>> {
        let own = self.rows.last().filter(|_| self.fast_columns > 0)?;
        Some(Turns {
            table: own.table,
            row: own.row,
            columns: own.fastest(self.fast_columns),
            allowed: self.sieve.as_ref().map(|sieve| &sieve.allowed),
            definitions: &plan.problem.tables[own.table].columns,
            instance,
        })
    }
}

impl Turns<'_> {
    pub fn cells(&self) -> &Cells<Code> {
        self.instance.row(self.table, self.row)
    }

    pub fn combinations(&self) -> usize {
        self.columns
            .iter()
            .map(|&column| self.definitions[column].size() as usize)
            .product()
    }

    /// The number of the current combination.
    pub fn current(&self) -> usize {
        let cells = self.cells();
        self.columns.iter().fold(0, |number, &column| {
            let definition = &self.definitions[column];
            number * definition.size() as usize + definition.rank(cells[column]) as usize
        })
    }

    /// Replaces the list by the numbers of the later combinations that give instances.
    pub fn upcoming(&self, list: &mut Vec<u16>) {
        list.clear();
        match self.allowed {
            Some(allowed) => allowed.list_from(self.current() + 1, list),
            None => list.extend(self.current() as u16 + 1..self.combinations() as u16),
        }
    }

    /// Moves to the next combination that the sieve allows, if there is one.
    fn take_next(mut self) -> bool {
        let next = self
            .allowed
            .and_then(|allowed| allowed.first_from(self.current() + 1));
        next.map(|next| self.take_through(next)).is_some()
    }

    pub fn write(&self, number: usize, cells: &mut Cells<Code>) {
        write(self.columns, self.definitions, number, cells);
    }

    /// Says that the reader has taken all combinations up to and including this one.
    pub fn take_through(&mut self, number: usize) {
        write(
            self.columns,
            self.definitions,
            number,
            self.instance.row_mut(self.table, self.row),
        );
    }
}

fn write(
    columns: &[ColumnId],
    definitions: &Cells<CodedColumn>,
    mut number: usize,
    cells: &mut Cells<Code>,
) {
    for &column in columns.iter().rev() {
        let size = definitions[column].size() as usize;
        cells[column] = definitions[column].nth((number % size) as u128);
        number /= size;
    }
}
