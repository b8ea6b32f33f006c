//! The paper's lexicographic order on one table, in which a team comes right before its extensions.
//!
//! Within one size the enumerator already has that order, so this merges one enumerator for each size.

use super::plan::ColumnOrder;
use super::{CodedInstance, CodedInstances, Enumerator, Problem, SearchOptions, capacities};
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::ids::{Id, TableId};

pub struct Lexicographic {
    problem: Problem,
    options: SearchOptions,
    cancellation: Cancellation,
    unopened: std::ops::RangeInclusive<usize>,
    /// Each stands on an instance not yet given, but for the one at `current`.
    searches: Vec<Enumerator>,
    current: Option<usize>,
    spent_steps: u64,
}

impl Lexicographic {
    pub fn new(problem: &Problem, options: SearchOptions, cancellation: &Cancellation) -> Self {
        let table = problem.only_table();
        let unopened =
            table.min_rows..=capacities(problem)[TableId::first()].at_most(table.max_rows);
        let options = SearchOptions {
            column_order: ColumnOrder::AsDeclared,
            ..options
        };
        Lexicographic {
            problem: problem.clone(),
            options,
            cancellation: cancellation.clone(),
            unopened,
            searches: Vec::new(),
            current: None,
            spent_steps: 0,
        }
    }

    fn open(&mut self, size: usize) -> Result<(), Stop> {
        let mut problem = self.problem.clone();
        problem.tables[TableId::first()].fix_rows(size);
        self.searches
            .push(Enumerator::new(&problem, self.options, &self.cancellation)?);
        self.move_on(self.searches.len() - 1)
    }

    fn move_on(&mut self, search: usize) -> Result<(), Stop> {
        if !self.searches[search].advance()? {
            self.spent_steps += self.searches.remove(search).steps();
        }
        Ok(())
    }
}

impl CodedInstances for Lexicographic {
    fn advance(&mut self) -> Result<bool, Stop> {
        let size_given = self
            .current
            .map(|search| self.searches[search].instance().size());
        if let Some(search) = self.current.take() {
            self.move_on(search)?;
        }
        // Where every prefix of an instance is listed too, a size need not be opened before the one below has begun.
        let has_prefixes =
            self.problem.only_table().references.is_empty() && self.options.shard.is_none();
        while !self.unopened.is_empty() {
            let size = *self.unopened.start();
            if has_prefixes
                && size_given.map_or(size > self.problem.only_table().min_rows, |given| {
                    size > given + 1
                })
            {
                break;
            }
            self.unopened.next();
            self.open(size)?;
        }
        self.current =
            (0..self.searches.len()).min_by_key(|&search| &self.searches[search].instance().cells);
        Ok(self.current.is_some())
    }

    fn instance(&self) -> &CodedInstance {
        self.searches[self.current.expect("advance found an instance")].instance()
    }

    fn steps(&self) -> u64 {
        self.spent_steps + self.searches.iter().map(Enumerator::steps).sum::<u64>()
    }
}
