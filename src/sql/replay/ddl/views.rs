//! Top-level SELECTs and views.

use crate::base::error::Result;
use crate::base::vocabulary::Setting;
use crate::model::schema::Dialect;
use crate::sql::catalog::{Body, Catalog, ConstraintDef, Pending, Role, TableDef, ViewDef};
use crate::sql::syntax::select::{NoSelection, SelectSyntax};
use crate::sql::syntax::tokens::Cursor;

impl Catalog {
    pub fn select(&mut self, cursor: Cursor) -> Result<()> {
        let mut into = cursor;
        into.until(|cursor| cursor.sees("into"));
        if into.eat("into") {
            return if self.dialect == Dialect::Postgres {
                self.select_into_table(cursor, into)
            } else {
                Ok(())
            };
        }
        match SelectSyntax::read(cursor) {
            Ok(selection) if selection.condition.is_none() => {}
            Ok(selection) if self.find(&selection.table).is_some() => {
                self.apply_selection(&selection)?
            }
            Ok(selection) => self.pending.push(Pending::Selection(selection)),
            Err(NoSelection::SeveralTables) => {
                self.leave_out(cursor.origin(), "a selection must read one table")
            }
            Err(NoSelection::FiltersNothing) => {}
        }
        Ok(())
    }

    /// PostgreSQL's older spelling of CREATE TABLE AS.
    fn select_into_table(&mut self, query: Cursor, mut target: Cursor) -> Result<()> {
        if target.sees_any("temp temporary") {
            return Ok(());
        }
        _ = target.eat("unlogged") | target.eat("table");
        self.create_table(
            TableDef::new(self.full_name(&target.path()?), Role::Base, query.origin()),
            query,
        )
        .map(drop)
    }

    pub fn apply_selection(&mut self, selection: &SelectSyntax) -> Result<()> {
        let origin = selection.origin.clone();
        match self.find(&selection.table) {
            Some(id) => self[id].constraints.extend(
                selection
                    .condition
                    .clone()
                    .map(|test| ConstraintDef::unnamed(Body::Selection(test), origin)),
            ),
            None if self.view(&selection.table.join(".")).is_some() => {
                self.leave_out(origin, "a selection must read a table, not a view")
            }
            None => return Err(origin.error(self.no_such_table(&selection.table))),
        }
        Ok(())
    }

    pub fn create_view(&mut self, mut cursor: Cursor, whole: Cursor) -> Result<()> {
        cursor.eat("if not exists");
        let name = self.full_name(&cursor.path()?);
        cursor.until(|cursor| cursor.sees("as"));
        cursor.skip();
        self.add_view(name, SelectSyntax::read(cursor).ok(), whole.source());
        Ok(())
    }

    /// `cursor` is at the view's name.
    pub fn alter_view(&mut self, mut cursor: Cursor) -> Result<()> {
        cursor.eat("if exists");
        let found = self.find_view(&cursor.path()?);
        let changes_meaning =
            cursor.sees_any("rename as") || cursor.sees("set schema") || cursor.sees_group();
        if let Some(position) = found.filter(|_| changes_meaning) {
            self.views[position].is_altered = true;
        }
        Ok(())
    }

    fn view(&self, written: &str) -> Option<&ViewDef> {
        let path: Vec<String> = written
            .split('.')
            .map(|name| name.trim_matches(['"', '`', '[', ']']).to_owned())
            .collect();
        let lower: Vec<String> = path.iter().map(|name| name.to_lowercase()).collect();
        let position = [&[written.to_owned()][..], &path, &lower]
            .into_iter()
            .find_map(|path| self.find_view(path))?;
        Some(&self.views[position])
    }

    /// If this names a view: makes its condition a selection, and returns the name of its table.
    pub fn select_view(&mut self, written: &str) -> Result<String> {
        let is_table = self
            .namesakes(written.rsplit('.').next().unwrap_or(written))
            .iter()
            .any(|&id| self[id].role == Role::Base);
        let Some(view) = self.view(written).filter(|_| !is_table) else {
            return Ok(written.to_owned());
        };
        let on_table = view
            .selection
            .clone()
            .and_then(|selection| Some((self.find(&selection.table)?, selection)));
        let message = format!(
            "view `{}` does not select from one table; name its tables instead",
            view.name.name
        );
        let (id, selection) =
            on_table.ok_or_else(|| self.vocabulary.error(Setting::Table, message))?;
        self.apply_selection(&selection)?;
        Ok(self.display_name(id))
    }
}
