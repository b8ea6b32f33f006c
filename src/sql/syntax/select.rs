//! Selections and views: `SELECT ... FROM t WHERE cond` on one table.

use sqlparser::tokenizer::Token;

use super::fragment::Fragment;
use super::tokens::Cursor;
use crate::base::error::{Origin, Result};

const ENDS_CONDITION: &str =
    "group having order limit offset fetch window for with union intersect except";

#[derive(Clone)]
pub struct SelectSyntax {
    pub table: Vec<String>,
    pub condition: Option<Fragment>,
    pub origin: Origin,
}

/// Why a query is no selection.
pub enum NoSelection {
    /// It has no WHERE, or reads the database's own tables.
    FiltersNothing,
    SeveralTables,
}

impl SelectSyntax {
    pub fn read(mut cursor: Cursor) -> Result<Self, NoSelection> {
        let origin = cursor.origin();
        if cursor.sees_group() {
            cursor = cursor.group().map_err(|_| NoSelection::FiltersNothing)?;
        }
        let mut ahead = cursor;
        ahead.until(|cursor| cursor.sees("where"));
        let refusal = || {
            if ahead.is_empty() {
                NoSelection::FiltersNothing
            } else {
                NoSelection::SeveralTables
            }
        };
        if !cursor.eat("select") {
            return Err(refusal());
        }
        cursor.until(|cursor| cursor.sees("from"));
        if !cursor.eat("from") {
            return Err(NoSelection::FiltersNothing);
        }
        cursor.eat("only");
        let table = cursor.path().map_err(|_| refusal())?;
        let is_system = |part: &String| {
            ["pg_", "sqlite_", "information_schema"]
                .iter()
                .any(|prefix| part.to_lowercase().starts_with(prefix))
        };
        if table.iter().any(is_system) {
            return Err(NoSelection::FiltersNothing);
        }
        cursor.eat("as");
        if matches!(cursor.peek(0), Token::Word(_))
            && !cursor.sees("where")
            && !cursor.sees_any(ENDS_CONDITION)
        {
            cursor.skip();
        }
        let condition = cursor
            .eat("where")
            .then(|| Fragment::of(cursor.until(|cursor| cursor.sees_any(ENDS_CONDITION))));
        let is_at_end = cursor.is_empty() || cursor.sees_any(ENDS_CONDITION);
        cursor.until(|cursor| cursor.sees_any("union intersect except"));
        if is_at_end && cursor.is_empty() {
            Ok(SelectSyntax {
                table,
                condition,
                origin,
            })
        } else {
            Err(refusal())
        }
    }
}
