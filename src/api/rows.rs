//! The rows of an instance as Rust values.

use std::ops::Index;

use super::Instance;
use crate::base::error::{Error, Result};
use crate::model::schema::{Column, Generation};
use crate::model::value::{Kind, Value};
use crate::output::shown;

/// One value of a [`Row`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Cell {
    /// SQL's NULL.
    Null,
    /// A value of a boolean column.
    Boolean(bool),
    /// A whole number.
    Integer(i128),
    /// A floating-point number.
    Real(f64),
    /// An exact number, with its digits as text.
    Decimal(String),
    /// Text, or what is written as text, such as a UUID or the label of an enum.
    Text(String),
    /// Binary data.
    Bytes(Vec<u8>),
    /// A date, a time, JSON, an array or the like, as the database writes it.
    Other(String),
    /// The value of a generated column whose expression is not modelled.
    Unknown,
}

impl Cell {
    fn new(value: &Value, column: &Column) -> Cell {
        match (value, &column.ty.kind) {
            _ if column.generation == Generation::Computed(None) => Cell::Unknown,
            (Value::Null, _) => Cell::Null,
            (Value::Int(bit @ (0 | 1)), Kind::Boolean) => Cell::Boolean(*bit == 1),
            (Value::Int(_) | Value::Decimal(_), kind @ Kind::Decimal { .. })
            | (Value::Decimal(_), kind) => Cell::Decimal(shown(value, kind)),
            (Value::Int(number), _) => Cell::Integer(*number),
            (Value::Real(number), _) => Cell::Real(*number),
            (Value::Text(text), _) => Cell::Text(text.clone()),
            (Value::Blob(bytes), _) => Cell::Bytes(bytes.clone()),
            (_, kind) => Cell::Other(value.text_as(kind)),
        }
    }
}

/// One row of an [`Instance`]. `row["name"]` is the cell of that column, and panics if there is none.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    cells: Vec<(String, Cell)>,
}

impl Row {
    /// The cell of the column that has exactly this name.
    pub fn get(&self, column: &str) -> Option<&Cell> {
        self.cells()
            .find(|(name, _)| *name == column)
            .map(|(_, cell)| cell)
    }

    /// Each column's name and cell, in the table's order.
    pub fn cells(&self) -> impl Iterator<Item = (&str, &Cell)> {
        self.cells.iter().map(|(name, cell)| (name.as_str(), cell))
    }
}

impl Index<&str> for Row {
    type Output = Cell;

    fn index(&self, column: &str) -> &Cell {
        self.get(column)
            .unwrap_or_else(|| panic!("the row has no column `{column}`"))
    }
}

impl Instance {
    /// The names of the schema's tables, also of those without rows.
    pub fn table_names(&self) -> impl Iterator<Item = &str> {
        self.schema.tables.iter().map(|table| table.name.as_str())
    }

    /// The rows of one table. It is an error if the schema has no such table.
    ///
    /// ```
    /// use fdenum::{Cell, Schema, Scope};
    ///
    /// let schema = Schema::parse("CREATE TABLE lamp (watts INT NOT NULL CHECK (watts = 40), lit BOOLEAN NOT NULL CHECK (lit))")?;
    /// let instance = schema.instances(&Scope::new())?.next().unwrap()?;
    /// let lamp = &instance.rows("lamp")?[0];
    /// assert_eq!((&lamp["watts"], &lamp["lit"]), (&Cell::Integer(40), &Cell::Boolean(true)));
    /// # Ok::<(), fdenum::Error>(())
    /// ```
    pub fn rows(&self, table: &str) -> Result<Vec<Row>> {
        let id = self.schema.find_table(table).map_err(Error::new)?;
        let columns = &self.schema.tables[id].columns;
        let mut rows = Vec::new();
        for values in &self.data.tables[id] {
            let cells = columns
                .iter()
                .zip(values)
                .map(|(column, value)| (column.name.clone(), Cell::new(value, column)));
            rows.push(Row {
                cells: cells.collect(),
            });
        }
        Ok(rows)
    }
}
