//! Where each row of a table is. Most rows follow the one before, so only the others are noted.

use super::RowNumber;
use crate::data::rows::Place;

#[derive(Default)]
pub struct Places {
    /// The first row of each run, with its place.
    runs: Vec<(usize, Place)>,
    rows: usize,
}

fn after(place: Place, rows: usize) -> Place {
    match place {
        Place::Line(line) => Place::Line(line + rows as u64),
        Place::Rowid(rowid) => Place::Rowid(rowid.wrapping_add(rows as i64)),
        Place::Position(position) => Place::Position(position + rows as u64),
        Place::Ctid(..) | Place::Unnumbered => place,
    }
}

impl Places {
    pub fn push(&mut self, place: Place) {
        if self
            .runs
            .last()
            .is_none_or(|&(start, first)| after(first, self.rows - start) != place)
        {
            self.runs.push((self.rows, place));
        }
        self.rows += 1;
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn of(&self, row: RowNumber) -> Place {
        let row = row as usize;
        let (start, first) = self.runs[self.runs.partition_point(|&(start, _)| start <= row) - 1];
        after(first, row - start)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.runs[..])
    }
}
