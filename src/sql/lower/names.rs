//! What the names in an expression stand for.

use sqlparser::ast;

use super::typed::{Collated, Lowered, Refusal, Strength, Typed};
use crate::base::ids::{Cells, ColumnId};
use crate::base::text::suggestion;
use crate::model::expr::Expr;
use crate::model::schema::{Column, Dialect, Generation};
use crate::model::value::{Affinity, Detail, Kind, Notation};
use crate::sql::syntax::fragment::same_name;

pub trait Names {
    /// The name as it was declared, if it stands for anything.
    fn spelling(&self, name: &str) -> Option<&str>;

    fn resolve(&self, path: &[ast::Ident]) -> Option<Lowered>;

    /// Why a name stands for nothing.
    fn complaint(&self, name: &str) -> Refusal;

    /// What only a query can have: a subquery, an aggregate or a window function.
    fn of_query(&self, _expr: &ast::Expr) -> Option<Lowered> {
        None
    }

    /// In a query MySQL only warns of some things that make it refuse a row.
    fn is_in_query(&self) -> bool {
        false
    }

    /// What takes the place of a part that is refused.
    fn excuse(&self, refusal: Refusal) -> Lowered {
        Err(refusal)
    }
}

/// The columns of one table.
pub struct Columns<'a> {
    pub columns: &'a Cells<Column>,
    pub dialect: Dialect,
}

impl Columns<'_> {
    pub fn none(dialect: Dialect) -> Self {
        Columns {
            columns: Default::default(),
            dialect,
        }
    }

    pub fn position(&self, name: &str) -> Option<ColumnId> {
        self.columns
            .position(|column| same_name(self.dialect, &column.name, name))
    }
}

/// An expression has the type of what the column can store, whatever its name promises.
pub fn typed_column(expr: Expr, column: &Column, dialect: Dialect) -> Typed {
    let checked = column
        .ty
        .storage
        .checked()
        .filter(|_| dialect != Dialect::Sqlite);
    let kind = match checked.map_or(&column.ty.kind, |checked| &checked.kind) {
        Kind::Unknown => Kind::Written(Notation::Word),
        kind => kind.clone(),
    };
    let has_text = kind.is_textual()
        || matches!(&kind, Kind::Array(of) if of.is_textual())
        || dialect == Dialect::Sqlite;
    Typed {
        expr,
        kind,
        detail: checked.map_or(Detail::None, |checked| checked.detail),
        collated: has_text.then_some(Collated {
            locale: column.locale,
            strength: Strength::Column,
        }),
        affinity: (dialect == Dialect::Sqlite).then(|| Affinity::of(&column.ty.declared)),
    }
}

impl Names for Columns<'_> {
    fn spelling(&self, name: &str) -> Option<&str> {
        Some(&self.columns[self.position(name)?].name)
    }

    fn resolve(&self, path: &[ast::Ident]) -> Option<Lowered> {
        let index = self.position(&path.last()?.value)?;
        let column = &self.columns[index];
        if column.generation == Generation::Computed(None) {
            return Some(Err(Refusal::Unsupported(format!(
                "it depends on `{}`, which is not computed",
                column.name
            ))));
        }
        Some(Ok(typed_column(Expr::Column(index), column, self.dialect)))
    }

    fn complaint(&self, name: &str) -> Refusal {
        let hint = suggestion(name, self.columns.iter().map(|column| column.name.as_str()));
        Refusal::Invalid(format!("there is no column `{name}`{hint}"))
    }
}
