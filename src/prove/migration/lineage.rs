//! The rows that a table has now, in terms of a row of the base schema.

use crate::base::error::Origin;
use crate::base::ids::{ByColumn, ColumnId, Id, TableId};
use crate::model::expr::Expr;
use crate::model::schema::Constraint;

/// A base table gains ghosts as the migration goes on. So until the end, the cells of a second row start here.
pub const SECOND_ROW: usize = 1 << 20;
/// In a statement's expression, which is over the table's present columns, the base's columns start here.
pub const IN_BASE: usize = 1 << 24;

/// Stands for a set of rows or for a column's values, until some of them are taken away or changed.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Edition(pub usize);

#[derive(Clone)]
pub struct TracedCell {
    pub value: Expr,
    pub edition: Edition,
    /// The old column that it is, or is a copy of.
    pub former: Option<ColumnId>,
    /// The old columns whose values live on in it.
    pub stems: Vec<ColumnId>,
    pub is_rounded: bool,
    /// Whether it comes from a statement or a value that is not modelled.
    pub is_unknown: bool,
}

/// Some columns of some table, as they were at one time.
#[derive(Clone, PartialEq)]
pub struct KnownKeys {
    pub rows: Edition,
    pub columns: Vec<Edition>,
}

/// Where `when` is true of a row and none of `values` is NULL, they are among `keys`.
#[derive(Clone, PartialEq)]
pub struct Inclusion {
    pub when: Expr,
    pub values: Vec<Expr>,
    pub keys: KnownKeys,
}

#[derive(Clone, Default)]
pub struct Lineage {
    /// `None` for a table that has no rows.
    pub(super) base: Option<TableId>,
    pub cells: ByColumn<TracedCell>,
    pub(super) rows: Edition,
    /// What the base rows that are left have in common.
    pub(super) filter: Vec<Expr>,
    /// What else is true of the base row of each row.
    pub(super) facts: Vec<Expr>,
    /// Of no two rows are all the conditions of one of these true.
    pub(super) apart: Vec<Vec<Expr>>,
    pub(super) inclusions: Vec<Inclusion>,
    /// Those whose `when` is also true wherever the values are among the keys.
    pub(super) lookups: Vec<Inclusion>,
    /// Rows that are known to be there, by the values of some columns.
    pub(super) present: Vec<Vec<(Edition, Expr)>>,
    /// The constraints that rows may break, since they were let in unchecked.
    pub(super) unchecked: Vec<Origin>,
    /// Whether some base rows may be gone.
    pub(super) has_gaps: bool,
    /// Whether its rows are the same whatever the old data were.
    pub(super) is_fixed: bool,
    /// The old tables whose rows decide its own.
    pub(super) inputs: Vec<TableId>,
    /// The old table whose rows it has.
    pub old: Option<TableId>,
    /// The first statement that may have deleted some of those.
    pub deleted_by: Option<Origin>,
}

impl Lineage {
    /// An expression over the present columns of one or two rows, as one over their base rows.
    pub(super) fn in_base(&self, expr: &Expr) -> Expr {
        expr.substituted(&|column| match column.index() {
            index @ IN_BASE.. => Expr::Column((index - IN_BASE).into()),
            index @ SECOND_ROW.. => self.cells.raw[index - SECOND_ROW].value.shifted(SECOND_ROW),
            _ => self.cells[column].value.clone(),
        })
    }

    pub(super) fn values(&self, columns: &[ColumnId]) -> Vec<Expr> {
        columns
            .iter()
            .map(|&column| self.cells[column].value.clone())
            .collect()
    }

    pub(super) fn keys(&self, columns: &[ColumnId]) -> KnownKeys {
        KnownKeys {
            rows: self.rows,
            columns: columns
                .iter()
                .map(|&column| self.cells[column].edition)
                .collect(),
        }
    }

    /// What is known of one or two rows. Only what is connected to the conditions is given, since the rest would
    /// slow a proof down and seldom help it.
    pub(super) fn knowledge(&self, rows: usize, conditions: &[Expr]) -> Vec<Expr> {
        let mut pending = self.facts.clone();
        if rows == 2 {
            pending.extend(self.facts.iter().map(|fact| fact.shifted(SECOND_ROW)));
            for clash in &self.apart {
                let fact = not_all(clash.clone());
                let swapped = fact.substituted(&|column| {
                    Expr::Column(((column.index() + SECOND_ROW) % (2 * SECOND_ROW)).into())
                });
                pending.extend([fact, swapped]);
            }
        }
        let of_row = |row: usize| {
            self.filter
                .iter()
                .map(move |own| own.shifted(row * SECOND_ROW))
        };
        let mut known: Vec<Expr> = (0..rows).flat_map(of_row).collect();
        let mut columns: Vec<ColumnId> = conditions
            .iter()
            .chain(&known)
            .flat_map(Expr::columns)
            .collect();
        loop {
            let is_near = |fact: &mut Expr| {
                fact.is_constant() || fact.columns().iter().any(|column| columns.contains(column))
            };
            let near: Vec<Expr> = pending.extract_if(.., is_near).collect();
            if near.is_empty() {
                return known;
            }
            columns.extend(near.iter().flat_map(Expr::columns));
            known.extend(near);
        }
    }
}

pub fn not_all(conditions: Vec<Expr>) -> Expr {
    Expr::And(conditions).truth_test().negated()
}

pub fn is_given(value: &Expr) -> Expr {
    value.clone().null_test().negated()
}

pub fn always() -> Expr {
    Expr::int(1)
}

/// Whether all rows are known to meet it.
pub fn holds(constraint: &Constraint, lineage: &Lineage) -> bool {
    constraint.enforcement.unvalidated.is_none() && !lineage.unchecked.contains(&constraint.origin)
}
