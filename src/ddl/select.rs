//! Selections and views: `SELECT ... FROM t WHERE cond` on one table.

use sqlparser::tokenizer::Token;

use super::catalog::{Catalog, Pending, ViewDraft};
use super::draft::{Body, Draft, Role};
use super::fragment::Fragment;
use super::tokens::Cursor;
use crate::base::error::{Origin, Result};

const ENDS_CONDITION: &str = "group having order limit offset fetch window for with union intersect except";

#[derive(Clone)]
pub struct Selection {
    pub items: Vec<Fragment>,
    pub table: Vec<String>,
    condition: Option<Fragment>,
    origin: Origin,
}

/// Why a query is no selection.
pub enum NoSelection {
    /// It has no WHERE, or reads the database's own tables.
    FiltersNothing,
    SeveralTables,
}

impl Selection {
    pub fn read(mut cursor: Cursor) -> Result<Self, NoSelection> {
        let origin = cursor.origin();
        if cursor.sees_group() {
            cursor = cursor.group().map_err(|_| NoSelection::FiltersNothing)?;
        }
        let mut ahead = cursor;
        ahead.until(|cursor| cursor.sees("where"));
        let refusal = || if ahead.is_empty() { NoSelection::FiltersNothing } else { NoSelection::SeveralTables };
        if !cursor.eat("select") {
            return Err(refusal());
        }
        let items = cursor.until(|cursor| cursor.sees("from")).list().into_iter().map(Fragment::of).collect();
        if !cursor.eat("from") {
            return Err(NoSelection::FiltersNothing);
        }
        cursor.eat("only");
        let table = cursor.path().map_err(|_| refusal())?;
        let is_system = |part: &String| {
            ["pg_", "sqlite_", "information_schema"].iter().any(|prefix| part.to_lowercase().starts_with(prefix))
        };
        if table.iter().any(is_system) {
            return Err(NoSelection::FiltersNothing);
        }
        cursor.eat("as");
        if matches!(cursor.peek(0), Token::Word(_)) && !cursor.sees("where") && !cursor.sees_any(ENDS_CONDITION) {
            cursor.skip();
        }
        let condition =
            cursor.eat("where").then(|| Fragment::of(cursor.until(|cursor| cursor.sees_any(ENDS_CONDITION))));
        let is_at_end = cursor.is_empty() || cursor.sees_any(ENDS_CONDITION);
        cursor.until(|cursor| cursor.sees_any("union intersect except"));
        if is_at_end && cursor.is_empty() { Ok(Selection { items, table, condition, origin }) } else { Err(refusal()) }
    }
}

impl Catalog {
    pub fn select(&mut self, cursor: Cursor) -> Result<()> {
        match Selection::read(cursor) {
            Ok(selection) if selection.condition.is_none() => {}
            Ok(selection) if self.find(&selection.table).is_some() => self.apply_selection(&selection)?,
            Ok(selection) => self.pending.push(Pending::Selection(selection)),
            Err(NoSelection::SeveralTables) => self.leave_out(cursor.origin(), "a selection must read one table"),
            Err(NoSelection::FiltersNothing) => {}
        }
        Ok(())
    }

    pub fn apply_selection(&mut self, selection: &Selection) -> Result<()> {
        let origin = selection.origin.clone();
        match self.find(&selection.table) {
            Some(id) => self[id]
                .drafts
                .extend(selection.condition.clone().map(|test| Draft::unnamed(Body::Selection(test), origin))),
            None if self.view(&selection.table.join(".")).is_some() => {
                self.leave_out(origin, "a selection must read a table, not a view")
            }
            None => return Err(origin.error(self.no_such_table(&selection.table))),
        }
        Ok(())
    }

    pub fn create_view(&mut self, mut cursor: Cursor, whole: Cursor) -> Result<()> {
        cursor.eat("if not exists");
        let name = cursor.last_name()?;
        cursor.until(|cursor| cursor.sees("as"));
        cursor.skip();
        self.views.retain(|view| view.name != name);
        self.views.push(ViewDraft { name, selection: Selection::read(cursor).ok(), sql: whole.source().to_owned() });
        Ok(())
    }

    fn view(&self, written: &str) -> Option<&ViewDraft> {
        let name = written.rsplit('.').next().unwrap_or(written).trim_matches(['"', '`', '[', ']']);
        self.views.iter().find(|view| view.name == written || view.name.eq_ignore_ascii_case(name))
    }

    /// If `--table` names a view: makes its condition a selection, and returns the name of its table.
    pub fn select_view(&mut self, written: &str) -> Result<String> {
        let is_table =
            self.namesakes(written.rsplit('.').next().unwrap_or(written)).iter().any(|&id| self[id].role == Role::Base);
        let Some(view) = self.view(written).filter(|_| !is_table) else { return Ok(written.to_owned()) };
        let on_table = view.selection.clone().and_then(|selection| Some((self.find(&selection.table)?, selection)));
        let message = format!("view `{}` does not select from one table; name its tables instead", view.name);
        let (id, selection) = on_table.ok_or_else(|| Origin::flag("--table", "").error(message))?;
        self.apply_selection(&selection)?;
        Ok(self.display_name(id))
    }
}
