//! Attaches FDs and selections to their tables.

use crate::base::error::{Origin, Result};
use crate::base::names::Leniency;
use crate::base::text::{joined, some_of};
use crate::model::schema::PairKind;
use crate::sql::catalog::{
    Body, Catalog, ConstraintDef, PairDef, Part, RelationId, Role, TableDef,
};
use crate::sql::syntax::annotation::{Dependency, split_table};
use crate::sql::syntax::fragment::Fragment;

/// A column's own spelling, for one that a user typed in any case.
fn spelling<'a>(table: &'a TableDef, written: &str) -> Option<&'a str> {
    let position: usize =
        Leniency::Case.find(written, table.columns.iter().map(|column| &column.name))?;
    Some(&table.columns[position].name)
}

impl Catalog {
    /// The table of this name, or else the only one that has these columns.
    fn annotated_table(
        &self,
        path: Option<&[String]>,
        columns: &[String],
        origin: &Origin,
    ) -> Result<RelationId> {
        let candidates: Vec<RelationId> = match path {
            Some(path) => self.find(path).map_or_else(
                || {
                    let is_in_namespace = |id: &&RelationId| {
                        path.len() == 1 || self[**id].name.namespace.eq_ignore_ascii_case(&path[0])
                    };
                    self.namesakes(&path[path.len() - 1])
                        .iter()
                        .filter(is_in_namespace)
                        .copied()
                        .collect()
                },
                |id| vec![id],
            ),
            None => {
                let tables: Vec<_> = self
                    .ids()
                    .filter(|&id| self[id].role == Role::Base && self[id].partition_of.is_none())
                    .collect();
                let has_all = |id: &RelationId| {
                    tables.len() == 1
                        || columns
                            .iter()
                            .all(|column| spelling(&self[*id], column).is_some())
                };
                tables.iter().copied().filter(has_all).collect()
            }
        };
        match (&candidates[..], path) {
            ([only], _) if self[*only].role == Role::Base => Ok(*only),
            ([_], _) => Err(origin.error("this is not a base table")),
            ([], Some(path)) => Err(origin.error(self.no_such_table(path))),
            ([], None) => Err(origin.error(format!(
                "no table has the columns {}",
                joined(columns, ", ")
            ))),
            (several, _) => {
                let names: Vec<_> = several.iter().map(|&id| self.display_name(id)).collect();
                Err(origin.error(format!(
                    "this fits the tables {}; name one, as in `{}: ...`",
                    some_of(&names, 4),
                    names[0]
                )))
            }
        }
    }

    pub fn add_dependency(
        &mut self,
        dependency: &Dependency,
        inside: Option<RelationId>,
    ) -> Result<()> {
        let (id, constraint) = self.bind_dependency(dependency, inside)?;
        self[id].constraints.push(constraint);
        Ok(())
    }

    /// The table that an FD is on, and the FD in that table's spelling.
    pub fn bind_dependency(
        &self,
        dependency: &Dependency,
        inside: Option<RelationId>,
    ) -> Result<(RelationId, ConstraintDef)> {
        let Dependency {
            table,
            left,
            right,
            condition,
            origin,
        } = dependency;
        let id = match inside.filter(|_| table.is_none()) {
            Some(id) => id,
            None => self.annotated_table(table.as_deref(), &[&left[..], right].concat(), origin)?,
        };
        let table = &self[id];
        let dialect = self.dialect;
        let part = |name: &String| {
            spelling(table, name)
                .map(|name| Part::column(name, dialect))
                .ok_or_else(|| origin.error(table.no_such_column(name)))
        };
        let agree = left.iter().map(part).collect::<Result<_>>()?;
        let compared = right.iter().map(part).collect::<Result<_>>()?;
        let mut condition = condition.clone();
        for condition in condition.iter_mut() {
            condition.bind(|name| spelling(table, name));
        }
        let pair = PairDef {
            compared,
            null_is_value: true,
            condition,
            ..PairDef::key(PairKind::Dependency, agree)
        };
        Ok((id, ConstraintDef::unnamed(Body::Pair(pair), origin.clone())))
    }

    pub fn add_selection(&mut self, text: &str, origin: Origin) -> Result<()> {
        let (path, condition) = split_table(text);
        let mut test = Fragment::from_text(condition, &origin, self.dialect)?;
        let is_column = |name: &String| self.ids().any(|id| spelling(&self[id], name).is_some());
        let id = self.annotated_table(
            path.as_deref(),
            &test.names().filter(is_column).collect::<Vec<_>>(),
            &origin,
        )?;
        test.bind(|name| spelling(&self[id], name));
        self[id]
            .constraints
            .push(ConstraintDef::unnamed(Body::Selection(test), origin));
        Ok(())
    }
}
