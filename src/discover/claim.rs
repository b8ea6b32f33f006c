//! A constraint that the data obeys, or nearly.

use crate::base::clash::Clash;
use crate::base::ids::{ColumnId, TableId};
use crate::model::expr::Expr;
use crate::model::schema::{PairKind, PairRule, Reference, RowRule, Rule, Table};
use crate::model::situation::not_null;
use crate::model::value::Value;
use crate::validate::Example;

#[derive(Clone, Debug, PartialEq)]
pub enum Pattern {
    Key {
        columns: Vec<ColumnId>,
        is_primary: bool,
    },
    Reference(Reference),
    Dependency {
        left: Vec<ColumnId>,
        right: Vec<ColumnId>,
        /// Whether it leaves out the rows in which its one left column is NULL.
        skips_null: bool,
    },
    OneOf(ColumnId, Vec<Value>),
    NotNull(ColumnId),
}

#[derive(Clone, Debug)]
pub struct Claim {
    pub table: TableId,
    pub pattern: Pattern,
    /// How many rows its table has.
    pub rows: u64,
    /// The fewest rows without which it would hold.
    pub broken: u64,
    /// The first few of those. One that breaks a rule on pairs comes after a row that it clashes with.
    pub examples: Vec<Vec<Example>>,
    /// Why it is no accident, as part of a sentence.
    pub evidence: String,
    /// How many cells it speaks for. Of two of one sort, the one with more comes first.
    pub weight: u64,
}

impl Pattern {
    /// For an FD, those on its left.
    pub fn columns(&self) -> &[ColumnId] {
        match self {
            Pattern::Key { columns, .. } | Pattern::Dependency { left: columns, .. } => columns,
            Pattern::Reference(reference) => &reference.columns,
            Pattern::OneOf(column, _) | Pattern::NotNull(column) => std::slice::from_ref(column),
        }
    }

    /// Keys come first, since foreign keys need them.
    pub fn rank(&self) -> usize {
        match self {
            Pattern::Key {
                is_primary: true, ..
            } => 0,
            Pattern::Key { .. } => 1,
            Pattern::Reference(_) => 2,
            Pattern::Dependency { .. } => 3,
            Pattern::OneOf(..) => 4,
            Pattern::NotNull(_) => 5,
        }
    }

    pub fn rule(&self, table: &Table) -> Rule {
        let terms = |columns: &[ColumnId]| columns.iter().map(|&own| table.term(own)).collect();
        match self {
            Pattern::Key {
                columns,
                is_primary,
            } => Rule::Pair(PairRule {
                kind: if *is_primary {
                    PairKind::PrimaryKey
                } else {
                    PairKind::Unique
                },
                agree: terms(columns),
                clash: Clash::Always,
                null_is_value: false,
                condition: None,
            }),
            Pattern::Reference(reference) => Rule::Reference(reference.clone()),
            Pattern::Dependency {
                left,
                right,
                skips_null,
            } => {
                let condition = skips_null.then(|| not_null(Expr::Column(left[0])));
                Rule::Pair(PairRule::dependency(terms(left), terms(right), condition))
            }
            Pattern::OneOf(column, values) => {
                let tests = values
                    .iter()
                    .map(|value| table.has_value(*column, value.clone()));
                Rule::Row(RowRule::check(Expr::Or(tests.collect())))
            }
            Pattern::NotNull(column) => Rule::NotNull(*column),
        }
    }
}

impl Claim {
    /// Whether it is a foreign key to this key.
    pub fn needs(&self, key: &Claim) -> bool {
        match (&self.pattern, &key.pattern) {
            (Pattern::Reference(reference), Pattern::Key { columns, .. }) => {
                reference.table == key.table && reference.targets == *columns
            }
            _ => false,
        }
    }

    pub fn is_exact(&self) -> bool {
        self.broken == 0
    }
}
