//! Some columns of the rows that a table has before it is seeded.
//!
//! A table may have millions, and a `Value` takes several times the room of a usual key. So the rows are packed into
//! bytes, each cell as a tag and its contents, and unpacked when one is needed.

use std::ops::Range;

use typed_index_collections::ti_vec;

use super::schema::Table;
use super::value::{Type, Value};
use crate::base::ids::{ByColumn, Cells, ColumnId};

const NULL: u8 = 0;
const INTEGER: u8 = 1;
const REAL: u8 = 2;
const TEXT: u8 = 3;
const BLOB: u8 = 4;
/// Any other value, as the text from which its column's type reads it.
const SPELLED: u8 = 5;
/// With this bit flipped, the bytes of integers sort as the numbers do.
const SIGN: u64 = 1 << 63;

#[derive(Clone, Default)]
pub struct ExistingRows {
    width: usize,
    columns: Vec<(ColumnId, Type)>,
    bytes: Vec<u8>,
    rows: Vec<Range<usize>>,
}

fn split<const N: usize>(bytes: &mut &[u8]) -> [u8; N] {
    let (first, rest) = bytes.split_first_chunk().expect("a packed cell is whole");
    *bytes = rest;
    *first
}

fn unpack(bytes: &mut &[u8], ty: &Type, value: &mut Value) {
    match split(bytes) {
        [NULL] => *value = Value::Null,
        [INTEGER] => *value = Value::Int(((u64::from_be_bytes(split(bytes)) ^ SIGN) as i64).into()),
        [REAL] => *value = Value::Real(f64::from_be_bytes(split(bytes))),
        [tag] => {
            let length = u32::from_be_bytes(split(bytes)) as usize;
            let (contents, rest) = bytes.split_at(length);
            *bytes = rest;
            if tag == BLOB {
                *value = Value::Blob(contents.to_vec());
            } else {
                value.set_text(&String::from_utf8_lossy(contents));
            }
            if tag == SPELLED {
                ty.storage.store(value);
            }
        }
    }
}

fn pack(value: &Value, ty: &Type, bytes: &mut Vec<u8>) {
    let mut with_length = |tag: u8, contents: &[u8]| {
        bytes.push(tag);
        bytes.extend((contents.len() as u32).to_be_bytes());
        bytes.extend(contents);
    };
    match value {
        Value::Text(text) => with_length(TEXT, text.as_bytes()),
        Value::Blob(blob) => with_length(BLOB, blob),
        Value::Null => bytes.push(NULL),
        Value::Int(whole) if i64::try_from(*whole).is_ok() => {
            bytes.push(INTEGER);
            bytes.extend((*whole as u64 ^ SIGN).to_be_bytes());
        }
        Value::Real(real) => {
            bytes.push(REAL);
            bytes.extend(real.to_be_bytes());
        }
        other => with_length(SPELLED, other.text_as(&ty.kind).as_bytes()),
    }
}

impl ExistingRows {
    /// No rows yet. Of those to come, only these columns are kept.
    pub fn new(table: &Table, columns: impl IntoIterator<Item = ColumnId>) -> Self {
        let columns = columns
            .into_iter()
            .map(|column| (column, table.columns[column].ty.clone()))
            .collect();
        ExistingRows {
            width: table.columns.len(),
            columns,
            ..ExistingRows::default()
        }
    }

    /// A value for each column that is kept, as the database gave it.
    pub fn push(&mut self, values: impl IntoIterator<Item = Value>) {
        let start = self.bytes.len();
        for ((_, ty), mut value) in self.columns.iter().zip(values) {
            ty.storage.store(&mut value);
            pack(&value, ty, &mut self.bytes);
        }
        self.rows.push(start..self.bytes.len());
    }

    /// The same rows are to give the same new ones, in whatever order the database has them.
    pub fn sort(&mut self) {
        self.bytes.shrink_to_fit();
        self.rows
            .sort_unstable_by(|a, b| self.bytes[a.clone()].cmp(&self.bytes[b.clone()]));
    }

    pub fn len(&self) -> usize {
        self.rows.len()
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// Sets the columns that are kept, and leaves the others.
    pub fn read(&self, position: usize, row: &mut Cells<Value>) {
        let mut bytes = &self.bytes[self.rows[position].clone()];
        for (column, ty) in &self.columns {
            unpack(&mut bytes, ty, &mut row[*column]);
        }
    }

    /// The columns that are not kept are NULL.
    pub fn row(&self, position: usize) -> ByColumn<Value> {
        let mut row = ti_vec![Value::Null; self.width];
        self.read(position, &mut row);
        row
    }

    /// The columns that are kept.
    pub fn columns(&self) -> impl Iterator<Item = ColumnId> {
        self.columns.iter().map(|(column, _)| *column)
    }

    /// Those of its rows that the other lacks. Both are sorted, and keep the same columns.
    pub fn without(&self, other: &ExistingRows) -> ExistingRows {
        let is_new = |row: &&Range<usize>| {
            other
                .rows
                .binary_search_by(|own| other.bytes[own.clone()].cmp(&self.bytes[(*row).clone()]))
                .is_err()
        };
        ExistingRows {
            width: self.width,
            columns: self.columns.clone(),
            bytes: self.bytes.clone(),
            rows: self.rows.iter().filter(is_new).cloned().collect(),
        }
    }

    /// The columns that are not kept are NULL.
    pub fn for_each(&self, mut visit: impl FnMut(&Cells<Value>)) {
        let mut row: ByColumn<Value> = ti_vec![Value::Null; self.width];
        for position in 0..self.len() {
            self.read(position, &mut row);
            visit(&row);
        }
    }

    /// Those of one column that are not NULL.
    pub fn values(&self, column: ColumnId) -> impl Iterator<Item = Value> {
        let is_kept = self.columns.iter().any(|(own, _)| *own == column);
        let mut row: ByColumn<Value> = ti_vec![Value::Null; self.width];
        (0..if is_kept { self.len() } else { 0 }).filter_map(move |position| {
            self.read(position, &mut row);
            Some(std::mem::take(&mut row[column])).filter(|value| !value.is_null())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::schema::Column;
    use crate::model::value::Kind;

    #[test]
    fn rows_come_back_as_they_are_stored_and_in_order() {
        let columns = [Kind::BIGINT, Kind::TEXT, Kind::Date, Kind::TEXT].map(Column::helper);
        let table = Table {
            columns: columns.into_iter().collect(),
            ..Table::default()
        };
        let mut rows = ExistingRows::new(&table, table.columns.keys().take(3));
        rows.push([Value::text("10"), Value::Null, Value::text("2024-02-29")]);
        rows.push([Value::text("-2"), Value::text("é"), Value::Null]);
        rows.sort();
        let mut shown = Vec::new();
        rows.for_each(|row| {
            shown.push(crate::base::text::joined(
                row.iter().map(Value::literal),
                " ",
            ))
        });
        assert_eq!(shown, ["-2 'é' NULL NULL", "10 NULL '2024-02-29' NULL"]);
        assert!(matches!(
            rows.values(2.into()).collect::<Vec<_>>()[..],
            [Value::Date(_)]
        ));
    }
}
