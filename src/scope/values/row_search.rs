//! The one search for the values of a row: cell after cell, with conflict-directed backjumping.
//!
//! The solver does the same with codes. Here the values are what is being looked for, and a cell's candidates may be
//! computed from the cells before it, so no list has to be fixed beforehand. A failure proves nothing.
//!
//! Invariant: when a cell has run out of candidates, each of them has failed because of the cells that are blamed. A
//! cell that is not among those cannot help, and the search jumps back over it.
//!
//! Example: under `a < c`, with `a`, `b` and `c` chosen in that order, `c` blames `a`. No other value of `b` is tried.

use std::collections::BTreeSet;

use crate::base::ids::{ByColumn, Cells, ColumnId};
use crate::model::value::Value;

/// The cells of one or two rows, of which some may have no value yet.
pub type Partial = Cells<Option<Value>>;

/// Values of one sort, which the cell's column takes.
pub struct Candidates<'a> {
    pub values: Box<dyn Iterator<Item = Value> + 'a>,
    /// So many may fail before the cell goes on to the next sort.
    pub patience: usize,
}

pub struct Objection<'a> {
    pub cells: &'a [ColumnId],
    /// Whether it only says that the value is taken, which costs no patience.
    pub is_of_others: bool,
}

pub trait RowProblem {
    /// The sorts are numbered from 0, the likeliest first. `None` past the last.
    fn candidates(&self, cell: ColumnId, sort: usize, cells: &Partial) -> Option<Candidates<'_>>;

    /// Why the value that a cell has just got cannot stand, whatever the open cells get.
    fn objection(&self, cell: ColumnId, cells: &Partial) -> Option<Objection<'_>>;

    /// Cells whose values have had a part in a cell's candidates, and are to be blamed when those run out.
    fn informants(&self, _cell: ColumnId) -> Vec<ColumnId> {
        Vec::new()
    }
}

enum RowSearchEnd {
    Filled,
    Failed(BTreeSet<ColumnId>),
    GaveUp,
}

pub struct RowSearch<'a> {
    pub problem: &'a dyn RowProblem,
    pub cells: ByColumn<Option<Value>>,
    /// Each value that is tried takes one.
    pub steps_left: u64,
}

impl RowSearch<'_> {
    /// Gives these cells values, in this order. With false, they are left open.
    pub fn fill(&mut self, open: &[ColumnId]) -> bool {
        matches!(self.extend(open), RowSearchEnd::Filled)
    }

    fn extend(&mut self, open: &[ColumnId]) -> RowSearchEnd {
        let Some((&cell, rest)) = open.split_first() else {
            return RowSearchEnd::Filled;
        };
        debug_assert!(self.cells[cell].is_none());
        let problem = self.problem;
        let mut blame = BTreeSet::new();
        let mut tried = Vec::new();
        let mut sort = 0;
        while let Some(Candidates {
            mut values,
            mut patience,
        }) = problem.candidates(cell, sort, &self.cells)
        {
            while patience > 0
                && let Some(value) = values.find(|value| !tried.contains(value))
            {
                if self.steps_left == 0 {
                    self.cells[cell] = None;
                    return RowSearchEnd::GaveUp;
                }
                self.steps_left -= 1;
                tried.push(value.clone());
                self.cells[cell] = Some(value);
                if let Some(objection) = problem.objection(cell, &self.cells) {
                    blame.extend(objection.cells);
                    patience -= usize::from(!objection.is_of_others);
                    continue;
                }
                match self.extend(rest) {
                    RowSearchEnd::Filled => return RowSearchEnd::Filled,
                    RowSearchEnd::Failed(culprits) if culprits.contains(&cell) => {
                        blame.extend(culprits)
                    }
                    elsewhere => {
                        self.cells[cell] = None;
                        return elsewhere;
                    }
                }
                patience -= 1;
            }
            self.cells[cell] = None;
            sort += 1;
        }
        blame.extend(problem.informants(cell));
        RowSearchEnd::Failed(blame)
    }
}

#[cfg(test)]
mod tests {
    use typed_index_collections::ti_vec;

    use super::*;

    /// Three cells with the values 3, 2 and 1, of which the first must be less than the last.
    struct Ascending([ColumnId; 2]);

    impl RowProblem for Ascending {
        fn candidates(&self, _: ColumnId, sort: usize, _: &Partial) -> Option<Candidates<'_>> {
            (sort == 0).then(|| Candidates {
                values: Box::new([3, 2, 1].into_iter().map(Value::Int)),
                patience: 3,
            })
        }

        fn objection(&self, _: ColumnId, cells: &Partial) -> Option<Objection<'_>> {
            let [first, last] = self.0.map(|cell| cells[cell].as_ref()?.as_integer());
            (first? >= last?).then_some(Objection {
                cells: &self.0,
                is_of_others: false,
            })
        }
    }

    #[test]
    fn the_search_jumps_over_a_cell_that_is_not_to_blame() {
        let problem = Ascending([0.into(), 2.into()]);
        let mut search = RowSearch {
            problem: &problem,
            cells: ti_vec![None; 3],
            steps_left: 100,
        };
        assert!(search.fill(&[0.into(), 1.into(), 2.into()]));
        assert_eq!(
            search.cells.raw,
            [2, 3, 3].map(|number| Some(Value::Int(number)))
        );
        // a = 3, b = 3, three values of c, and then a = 2, b = 3 and c = 3.
        assert_eq!(search.steps_left, 100 - 8);
    }
}
