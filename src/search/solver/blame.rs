//! What a failure rests on.

use crate::base::ids::{RowId, TableId};
use crate::search::Code;

/// One assumption. Cells sort last, and the latest cell last of all.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Blame {
    /// That a table has at least as many rows as it has.
    Rows(TableId),
    /// That a table has no more rows than it has.
    NoMoreRows(TableId),
    /// That a cell has the value that it has.
    Cell(usize),
}

/// Why one value was refused.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    Order,
    /// It was not tried, because it is like one that was.
    Symmetry,
    Test {
        test: usize,
        other_row: Option<RowId>,
    },
    Disjunction(Vec<Blame>),
}

pub struct Rejection {
    pub reason: Reason,
    /// The next code worth trying; `None` if there is none.
    pub next: Option<Code>,
}

/// Why the values that a cell has tried so far lead to no instance.
pub struct Conflict {
    pub cell: usize,
    pub blame: Vec<Blame>,
}

/// An atom of a disjunction that no longer holds.
pub struct BrokenAtom {
    pub atom: usize,
    /// `None` once the row that broke it is kept for good.
    pub cell: Option<usize>,
    pub blame: Vec<Blame>,
}
