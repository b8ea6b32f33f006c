//! One table's rows, from any kind of file.

use std::ops::ControlFlow;
use std::path::Path;

use super::blocks::Block;
use crate::base::error::Result;
use crate::base::ids::Cells;
use crate::model::value::Value;

/// Receives each row with its place, and may take the values. The generated columns are left as they were.
pub type Sink<'a> = dyn FnMut(Place, &mut Cells<Value>) -> ControlFlow<()> + 'a;

/// How a person finds a row again.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    Line(u64),
    Rowid(i64),
    /// In a table without rowids, counted in the order of its key.
    Position(u64),
    /// PostgreSQL's block and slot.
    Ctid(u32, u16),
    /// Only its key tells the row.
    Unnumbered,
}

/// One table's rows. Every scan gives the same rows, and those of a file in the same order.
pub trait Rows: Send {
    fn file(&self) -> &Path;

    /// Only for the rows that `is_wanted` accepts, by their number from 0, are the values read.
    fn scan(&mut self, is_wanted: &dyn Fn(u64) -> bool, sink: &mut Sink) -> Result<()>;

    fn in_blocks(&self) -> Option<&dyn BlockRows> {
        None
    }

    /// If the file can be read in a second way: changes to it or back, and says what the two ways are.
    fn read_the_other_way(&mut self) -> Option<&'static str> {
        None
    }

    /// What the reader should know of how the file was read.
    fn notes(&self) -> Vec<String> {
        Vec::new()
    }
}

/// Fills in the next block, or gives false at the end.
pub type NextBlock<'a> = Box<dyn FnMut(&mut Block) -> Result<bool> + Send + 'a>;
/// Receives each row with its line.
pub type BlockSink<'a> = dyn FnMut(u64, &mut Cells<Value>) -> Result<ControlFlow<()>> + 'a;

/// Rows that several threads can read at once, each from blocks of its own.
pub trait BlockRows: Sync {
    fn blocks(&self) -> Result<NextBlock<'_>>;

    /// Only for the rows that `is_wanted` accepts, by their line, are the values read.
    fn read(
        &self,
        block: &Block,
        is_wanted: &mut dyn FnMut(u64) -> bool,
        sink: &mut BlockSink,
    ) -> Result<ControlFlow<()>>;
}

impl std::fmt::Display for Place {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Place::Line(line) => write!(f, "line {line}"),
            Place::Rowid(rowid) => write!(f, "rowid {rowid}"),
            Place::Position(position) => write!(f, "row {position}"),
            Place::Ctid(block, slot) => write!(f, "ctid ({block},{slot})"),
            Place::Unnumbered => f.write_str("a row"),
        }
    }
}
