//! How a unit follows from other columns of its row.
//!
//! A derivation gives only the first draw. Where a rule refuses that, the search goes on as if there were none.

use crate::base::ids::ColumnId;
use crate::generate::values::parent_in_tree;
use crate::model::expr::Row;
use crate::model::value::{Collation, Decimal, Storage, Value};

pub enum Derivation {
    /// It has a value just if the column has one of these, as `shipped_at` has for a status of `shipped` or `delivered`.
    PresentIf(ColumnId, Vec<Value>),
    /// It has a value just if the column has, as `deleted_by` with `deleted_at`.
    PresentWith(ColumnId),
    /// A total, stored in this way.
    Product([ColumnId; 2], Storage),
    /// The end of a range that starts in the column.
    AtLeast(ColumnId),
    /// The root of the row's family, in a tree that other columns spell out.
    TreeParent,
}

impl Derivation {
    pub fn inputs(&self) -> Vec<ColumnId> {
        match self {
            Derivation::PresentIf(column, _)
            | Derivation::PresentWith(column)
            | Derivation::AtLeast(column) => vec![*column],
            Derivation::Product(factors, _) => factors.to_vec(),
            Derivation::TreeParent => Vec::new(),
        }
    }

    /// `None` if it leaves that to chance.
    pub fn is_null(&self, number: u64, row: &impl Row) -> Option<bool> {
        match self {
            Derivation::PresentIf(column, values) => Some(!values.contains(&*row.cell(*column)?)),
            Derivation::PresentWith(column) => Some(row.cell(*column)?.is_null()),
            Derivation::Product(factors, _) => {
                (row.cell(factors[0])?.is_null() || row.cell(factors[1])?.is_null()).then_some(true)
            }
            Derivation::AtLeast(_) => None,
            Derivation::TreeParent => Some(parent_in_tree(number).is_none()),
        }
    }

    /// What is to stand in place of the value that the column has drawn.
    pub fn value(&self, row: &impl Row, drawn: &Value) -> Option<Value> {
        match self {
            Derivation::Product(factors, storage) => {
                let [quantity, price] = factors.map(|factor| {
                    row.cell(factor)?
                        .as_decimal()
                        .or(Decimal::parse(&row.cell(factor)?.to_text()))
                });
                storage.stored(Value::Decimal(quantity?.times(&price?)))
            }
            Derivation::AtLeast(start) => {
                let start = row.cell(*start).filter(|start| {
                    !start.is_null() && start.compare(drawn, Collation::BINARY).is_gt()
                })?;
                Some(start.into_owned())
            }
            _ => None,
        }
    }
}
