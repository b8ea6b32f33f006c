//! A table in memory, with a code in place of each value.
//!
//! Rows are read in batches, on all cores if the file allows it. Each column then takes its part of those batches in
//! turn, so the codes do not depend on the number of threads.

mod dictionary;
mod places;

use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};

pub use dictionary::{Code, Dictionary, NULL_CODE};

use super::blocks::Block;
use super::rows::{BlockRows, Place, Rows};
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::error::Result;
use crate::base::ids::{ByColumn, Cells};
use crate::base::parallel::map_in_parallel;
use crate::model::schema::Table;
use crate::model::value::Value;
use places::Places;

/// So much is read before the columns take it: enough to pay for starting threads.
const BLOCKS_AT_ONCE: usize = 24;
const CELLS_AT_ONCE: usize = 1 << 19;

/// A row's position in its table.
pub type RowNumber = u32;

#[derive(Default)]
pub struct EncodedColumn {
    pub codes: Vec<Code>,
    pub dictionary: Dictionary,
    /// By their rows, the texts that are spelt otherwise than the first that is equal to them.
    variants: Vec<(usize, Value)>,
}

#[derive(Default)]
pub struct EncodedTable {
    pub columns: ByColumn<EncodedColumn>,
    pub places: Places,
}

/// What reading a table may take.
pub struct Allowance<'a> {
    pub bytes: usize,
    pub cancellation: &'a Cancellation,
}

/// The cells of one column in some rows.
#[derive(Clone, Default)]
struct BatchColumn {
    keys: Vec<u8>,
    ends: Vec<usize>,
    /// By their positions, the values that their keys do not give back.
    spellings: Vec<(usize, Value)>,
}

struct Batch {
    columns: ByColumn<BatchColumn>,
    places: Vec<Place>,
}

impl Batch {
    fn new(table: &Table) -> Batch {
        Batch {
            columns: vec![BatchColumn::default(); table.columns.len()].into(),
            places: Vec::new(),
        }
    }

    fn push(&mut self, table: &Table, place: Place, row: &mut Cells<Value>) {
        table.store(row);
        for ((own, column), value) in self.columns.iter_mut().zip(&table.columns).zip(row) {
            value.write_key(column.collation, &mut own.keys);
            if !value.is_given_by_key(column.collation) {
                own.spellings.push((own.ends.len(), value.clone()));
            }
            own.ends.push(own.keys.len());
        }
        self.places.push(place);
    }
}

impl EncodedColumn {
    fn value(&self, row: usize) -> Value {
        match self.variants.binary_search_by_key(&row, |(own, _)| *own) {
            Ok(position) => self.variants[position].1.clone(),
            Err(_) => self.dictionary.value(self.codes[row]),
        }
    }

    fn extend(&mut self, batch: &BatchColumn) {
        let mut spellings = batch.spellings.iter().peekable();
        let mut start = 0;
        self.codes.reserve(batch.ends.len());
        for (position, &end) in batch.ends.iter().enumerate() {
            let spelling = spellings
                .next_if(|(own, _)| *own == position)
                .map(|(_, value)| value);
            let code = self.dictionary.count_in(&batch.keys[start..end], spelling);
            if let Some(text @ Value::Text(_)) = spelling
                && self.dictionary.spelling(code) != Some(text)
            {
                self.variants.push((self.codes.len(), text.clone()));
            }
            self.codes.push(code);
            start = end;
        }
    }
}

impl EncodedTable {
    /// `Stop::Memory` if it does not fit. `progress` is told how many rows have been read.
    pub fn read(
        rows: &mut dyn Rows,
        table: &Table,
        allowance: &Allowance,
        progress: &mut dyn FnMut(u64),
    ) -> Result<EncodedTable> {
        let mut encoded = EncodedTable {
            columns: table
                .columns
                .iter()
                .map(|_| EncodedColumn::default())
                .collect(),
            places: Places::default(),
        };
        let mut take = |batches: &[Batch]| {
            encoded.extend(batches);
            progress(encoded.rows() as u64);
            allowance.cancellation.poll()?;
            if encoded.bytes() > allowance.bytes || encoded.rows() > RowNumber::MAX as usize / 2 {
                return Err(Stop::Memory.into());
            }
            Ok(())
        };
        match rows.in_blocks() {
            Some(file) => read_blocks(file, table, &mut take)?,
            None => read_in_turn(rows, table, &mut take)?,
        }
        Ok(encoded)
    }

    fn extend(&mut self, batches: &[Batch]) {
        let jobs: Vec<_> = self
            .columns
            .iter_mut_enumerated()
            .map(|(id, own)| (id, Mutex::new(own)))
            .collect();
        map_in_parallel(&jobs, |(id, column)| {
            let mut column = column.lock().unwrap_or_else(PoisonError::into_inner);
            for batch in batches {
                column.extend(&batch.columns[*id]);
            }
        });
        for &place in batches.iter().flat_map(|batch| &batch.places) {
            self.places.push(place);
        }
    }

    pub fn rows(&self) -> usize {
        self.places.rows()
    }

    pub fn bytes(&self) -> usize {
        let row = self.columns.len() * size_of::<Code>();
        let dictionaries: usize = self
            .columns
            .iter()
            .map(|own| own.dictionary.bytes() + 2 * size_of_val(&own.variants[..]))
            .sum();
        self.rows() * row + dictionaries + self.places.bytes()
    }

    pub fn row(&self, row: RowNumber) -> ByColumn<Value> {
        self.columns
            .iter()
            .map(|own| own.value(row as usize))
            .collect()
    }
}

type Take<'a> = dyn FnMut(&[Batch]) -> Result<()> + 'a;

fn read_blocks(file: &dyn BlockRows, table: &Table, take: &mut Take) -> Result<()> {
    let parse = |block: &Block| {
        let mut batch = Batch::new(table);
        let mut push = |line, row: &mut _| {
            batch.push(table, Place::Line(line), row);
            Ok(ControlFlow::Continue(()))
        };
        file.read(block, &mut |_| true, &mut push).map(|_| batch)
    };
    let mut next_block = file.blocks()?;
    let mut blocks: Vec<Block> = (0..BLOCKS_AT_ONCE).map(|_| Block::default()).collect();
    loop {
        let mut filled = 0;
        while filled < blocks.len() && next_block(&mut blocks[filled])? {
            filled += 1;
        }
        let batches: Vec<Batch> = map_in_parallel(&blocks[..filled], parse)
            .into_iter()
            .collect::<Result<_>>()?;
        take(&batches)?;
        if filled < blocks.len() {
            return Ok(());
        }
    }
}

fn read_in_turn(rows: &mut dyn Rows, table: &Table, take: &mut Take) -> Result<()> {
    let mut batch = Batch::new(table);
    let mut taken = Ok(());
    rows.scan(&|_| true, &mut |place, row| {
        batch.push(table, place, row);
        if batch.places.len() * (table.columns.len() + 1) >= CELLS_AT_ONCE {
            taken = take(&[std::mem::replace(&mut batch, Batch::new(table))]);
        }
        if taken.is_ok() {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    })?;
    taken?;
    take(&[batch])
}

impl EncodedTable {
    /// A table of a few rows that are at hand.
    pub fn of_rows(table: &Table, rows: impl IntoIterator<Item = Vec<Value>>) -> EncodedTable {
        let mut batch = Batch::new(table);
        for (mut row, line) in rows.into_iter().zip(1..) {
            batch.push(table, Place::Line(line), Cells::from_mut(&mut row));
        }
        let mut encoded = EncodedTable::default();
        encoded
            .columns
            .resize_with(table.columns.len(), EncodedColumn::default);
        encoded.extend(&[batch]);
        encoded
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sql::example;

    #[test]
    fn equal_values_share_a_code_and_keep_their_spellings() {
        let schema = example("CREATE TABLE t (a text COLLATE NOCASE, b text, c integer)");
        let rows = [("x", -300), ("X", 7), ("y", -300)]
            .map(|(text, number)| vec![Value::text(text), Value::text(text), Value::Int(number)]);
        let encoded = EncodedTable::of_rows(&schema.tables.raw[0], rows);
        let codes: Vec<_> = encoded.columns.iter().map(|own| &own.codes[..]).collect();
        assert_eq!(codes, [[1, 1, 2], [1, 2, 3], [1, 2, 1]]);
        assert_eq!(
            encoded.row(1).raw,
            [Value::text("X"), Value::text("X"), Value::Int(7)]
        );
        assert_eq!(encoded.row(2).raw[2], Value::Int(-300));
    }
}
