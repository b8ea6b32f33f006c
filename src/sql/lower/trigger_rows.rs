//! The OLD and NEW rows of a trigger, and how its body names their columns.

use super::expression::{Lowerer, Notes};
use super::names::{Columns, Names, typed_column};
use super::typed::{Lowered, Refusal, Typed, unsupported};
use crate::base::ids::{ByColumn, ColumnId};
use crate::model::expr::{Comparison, Expr};
use crate::model::schema::{Dialect, Table, TriggerEvent};
use crate::model::value::{Kind, Storage};
use crate::sql::catalog::Catalog;
use sqlparser::ast;

/// Keeps the calls in triggers apart from those in the statement that sets them off.
pub(super) const FIRST_OPAQUE_CALL: usize = 1 << 20;

/// One row as it goes through the triggers of a statement. A value is `None` where it is not known.
pub struct TriggerRows {
    pub event: TriggerEvent,
    pub new: ByColumn<Option<Expr>>,
    pub old: ByColumn<Option<Expr>>,
    /// What the triggers compute on the way, RAISE among it.
    pub computed: Vec<Expr>,
    pub(super) notes: Notes,
}

impl TriggerRows {
    /// With all values NULL.
    pub fn new(event: TriggerEvent, table: &Table) -> TriggerRows {
        let nulls: ByColumn<_> = table.columns.iter().map(|_| Some(Expr::NULL)).collect();
        let notes = Notes::of_migration();
        notes.opaque_calls.set(FIRST_OPAQUE_CALL);
        TriggerRows {
            event,
            new: nulls.clone(),
            old: nulls,
            computed: Vec::new(),
            notes,
        }
    }

    /// Some value that is not NULL.
    pub fn fresh(&self, storage: &Storage) -> Expr {
        Expr::Stored(Box::new(self.notes.opaque(Vec::new())), storage.clone())
    }
}

/// NEW, OLD and PostgreSQL's TG_ variables.
pub(super) struct TriggerNames<'a> {
    pub(super) catalog: &'a Catalog,
    pub(super) table: &'a Table,
    pub(super) rows: &'a TriggerRows,
}

impl TriggerNames<'_> {
    fn cell(&self, row: &ByColumn<Option<Expr>>, column: ColumnId) -> Lowered {
        let definition = &self.table.columns[column];
        match &row[column] {
            Some(value) => Ok(typed_column(
                value.clone(),
                definition,
                self.catalog.dialect,
            )),
            None => unsupported(format!("reading `{}` here", definition.name)),
        }
    }

    /// `NEW IS DISTINCT FROM OLD`, which is an error if some column's type has no equality.
    fn any_change(&self) -> Lowered {
        let lowerer = Lowerer::new(self.catalog, self, &self.rows.notes);
        let mut changes = Vec::new();
        for column in self.table.columns.keys() {
            let [new, old] = [
                self.cell(&self.rows.new, column)?,
                self.cell(&self.rows.old, column)?,
            ];
            if new.detail == crate::model::value::Detail::Verbatim {
                return unsupported("a comparison of rows that have `json`");
            }
            let is_kept = new.expr == old.expr;
            let same = lowerer.compare(new, Comparison::Same, old)?;
            if !is_kept {
                changes.push(same.expr.negated());
            }
        }
        Ok(Typed::truth(Expr::Or(changes)))
    }
}

impl Names for TriggerNames<'_> {
    fn spelling(&self, _name: &str) -> Option<&str> {
        None
    }

    fn resolve(&self, path: &[ast::Ident]) -> Option<Lowered> {
        let text = |text: &str| Ok(Typed::new(Expr::text(text), Kind::TEXT));
        let dialect = self.catalog.dialect;
        let row = match (path[0].value.to_lowercase().as_str(), path.len()) {
            ("tg_op", 1) => return Some(text(&format!("{:?}", self.rows.event).to_uppercase())),
            ("tg_table_name", 1) => return Some(text(self.table.bare_name())),
            ("new", 2) => &self.rows.new,
            ("old", 2) => &self.rows.old,
            _ => return None,
        };
        let is_folded = dialect == Dialect::Postgres && path[1].quote_style.is_none();
        let name = if is_folded {
            path[1].value.to_ascii_lowercase()
        } else {
            path[1].value.clone()
        };
        let column = Columns {
            columns: &self.table.columns,
            dialect,
        }
        .position(&name)?;
        Some(self.cell(row, column))
    }

    fn complaint(&self, name: &str) -> Refusal {
        Refusal::Unsupported(format!("the name `{name}` is not followed"))
    }

    fn of_query(&self, expr: &ast::Expr) -> Option<Lowered> {
        let (ast::Expr::IsDistinctFrom(left, right) | ast::Expr::IsNotDistinctFrom(left, right)) =
            expr
        else {
            return None;
        };
        let mut names = [left, right].map(|side| {
            side.to_string()
                .to_lowercase()
                .trim_end_matches(".*")
                .to_owned()
        });
        names.sort();
        let is_negated = matches!(expr, ast::Expr::IsNotDistinctFrom(..));
        (names == ["new", "old"] && self.rows.event == TriggerEvent::Update)
            .then(|| Ok(self.any_change()?.negated_if(is_negated)))
    }
}
