//! What a proof rests on.

use crate::base::error::Origin;
use crate::base::ids::{ConstraintRef, TableId};
use crate::model::schema::Schema;

/// A constraint that a proof rests on.
#[derive(Clone, Debug, PartialEq)]
pub struct Cited {
    pub table: TableId,
    pub origin: Origin,
}

pub struct Proof {
    /// It can do without none of them.
    pub cited: Vec<Cited>,
    /// Whether it takes some column to hold only values of a type that SQLite does not enforce.
    pub trusts_declared_types: bool,
}

impl Proof {
    pub fn of(schema: &Schema, conflict: &[ConstraintRef]) -> Proof {
        let has_lax_column = |&id: &ConstraintRef| {
            let columns = &schema.tables[id.table].columns;
            schema
                .constraint(id)
                .rule
                .columns()
                .into_iter()
                .any(|column| columns[column].ty.storage.checked().is_none())
        };
        let cite = |&id: &ConstraintRef| Cited {
            table: id.table,
            origin: schema.constraint(id).origin.clone(),
        };
        Proof {
            cited: conflict.iter().map(cite).collect(),
            trusts_declared_types: conflict.iter().any(has_lax_column),
        }
    }
}
