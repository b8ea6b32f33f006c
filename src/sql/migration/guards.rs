//! Statements of a block that run only under conditions on rows.
//!
//! A condition that still holds when its statement starts becomes part of that statement's WHERE, which is exact.
//! Where more decides whether and how often it runs, the rows that it writes are taken to be unknown before and after
//! it. It can then be proved safe, but gets no counterexample.

use super::recorder::Recorder;
use super::writes::Followed;
use crate::base::ids::TableId;
use crate::model::expr::Expr;
use crate::model::migration::{Effect, referrers};
use crate::model::query::Relation;
use crate::sql::catalog::Catalog;
use crate::sql::lower::raises_error;
use crate::sql::replay::Reach;
use crate::sql::syntax::tokens::{Cursor, name_of};

impl Recorder {
    /// Without the conditions that are not modelled.
    fn modelled(&self, catalog: &Catalog, reach: &Reach) -> Reach {
        let mut conditions = reach.conditions.clone();
        conditions.retain(|own| {
            self.query_plan(catalog, &format!("SELECT 1 WHERE {own}"))
                .is_ok()
        });
        Reach {
            is_exact: reach.is_exact && conditions.len() == reach.conditions.len(),
            conditions,
        }
    }

    /// What runs in any case, and names no table, view or routine, comes out as it does on empty tables.
    pub(super) fn runs_as_without_rows(
        &self,
        catalog: &Catalog,
        test: Cursor,
        reach: &Reach,
    ) -> bool {
        let mut names = test
            .rest()
            .iter()
            .filter_map(|token| name_of(token, test.dialect()));
        reach.is_sure()
            && !names.any(|name| {
                !catalog.namesakes(&name).is_empty()
                    || catalog.routines.iter().any(|own| own.name == name)
                    || self.schema.views.iter().any(|own| own.name == name)
            })
    }

    /// Demands that a condition, or the query of a loop, can be computed.
    pub(super) fn test(&mut self, catalog: &Catalog, test: Cursor, reach: &Reach) {
        if self.runs_as_without_rows(catalog, test, reach) {
            return;
        }
        let query = if test.sees_any("select with") {
            test.source().to_owned()
        } else {
            format!("SELECT {}", test.source())
        };
        match self.query_plan(catalog, &query) {
            Ok(plan) => self.evaluate(plan, reach.is_sure()),
            Err(reason) => self.unknown_write(catalog, test.source(), reason),
        }
    }

    pub(super) fn raise(&mut self, catalog: &Catalog, statement: Cursor, reach: &Reach) {
        let reach = self.modelled(catalog, reach);
        let query = format!("SELECT 1 WHERE {}", reach.conditions.join(" AND "));
        match self.query_plan(catalog, &query) {
            Ok(mut plan) if raises_error(statement) => {
                if let Relation::Select(select) = &mut plan.root {
                    select.items = vec![Expr::RAISE];
                }
                self.evaluate(plan, reach.is_exact);
            }
            _ => self.unknown(
                "it raises an error, and whether it is reached depends on more than the schema",
            ),
        }
    }

    /// The table and those that its foreign keys' actions can reach.
    fn with_children(&self, id: TableId) -> Vec<TableId> {
        let mut tables = vec![id];
        let mut next = 0;
        while let Some(&parent) = tables.get(next) {
            for (child, _, reference) in referrers(&self.tables, parent) {
                if !reference.actions.is_passive() && !tables.contains(&child) {
                    tables.push(child);
                }
            }
            next += 1;
        }
        tables
    }

    pub(super) fn guarded_write(
        &mut self,
        catalog: &Catalog,
        statement: Cursor,
        reach: &Reach,
    ) -> Followed<()> {
        let reach = self.modelled(catalog, reach);
        let Some((write, is_guarded)) = self.write(catalog, statement, &reach)? else {
            return Ok(());
        };
        let id = write.table;
        self.note_deferred_checks(id);
        let effect = Effect::Write(Box::new(write));
        if reach.is_exact && is_guarded {
            self.record(effect);
        } else {
            let unknown = Effect::Replace(self.with_children(id));
            for effect in [unknown.clone(), effect, unknown] {
                self.record(effect);
            }
        }
        Ok(())
    }
}
