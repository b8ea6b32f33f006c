//! Gives a query its meaning: names become slots, and expressions are typed as those of constraints are.
//!
//! What has not been tried against the engine is refused by name. A view or a WITH query is read anew wherever it is named.

mod binder;
mod calls;
mod from;
mod select;
mod set;
mod subquery;
mod written;

use super::typed::{Assumption, Refusal};
use crate::model::query::Plan;
use crate::model::schema::Schema;
use crate::sql::catalog::Catalog;
use crate::sql::syntax::statement::parse_query;
use binder::{Binder, BoundRelation};

#[derive(Clone, Copy, PartialEq)]
pub enum Fidelity {
    Exact,
    /// An expression that is refused counts as NULL. Such a plan can guide a search, but not be run.
    Rough,
    /// Exact, and part of a statement that writes. MySQL then refuses what it would otherwise only warn of.
    Writing,
}

pub enum QueryRefusal {
    Syntax(String),
    /// The database would refuse it too.
    Invalid(String),
    Unsupported(String),
}

impl Catalog {
    pub fn plan(
        &self,
        sql: &str,
        schema: &Schema,
        fidelity: Fidelity,
    ) -> Result<Plan, QueryRefusal> {
        let query = parse_query(sql, self.dialect).map_err(QueryRefusal::Syntax)?;
        let binder = Binder::new(self, schema, fidelity);
        let bound = binder.query(&query).map_err(|refusal| match refusal {
            Refusal::Invalid(message) => QueryRefusal::Invalid(message),
            Refusal::Unsupported(message) => QueryRefusal::Unsupported(message),
        })?;
        Ok(binder.plan(bound))
    }
}

impl Binder<'_> {
    fn plan(&self, bound: BoundRelation) -> Plan {
        Plan {
            root: bound.relation,
            slots: self.slots.take(),
            sources: self.sources.get(),
            columns: bound
                .columns
                .into_iter()
                .map(|column| (column.name, column.typed.kind))
                .collect(),
            assumes_text_order: self
                .notes
                .assumptions
                .borrow()
                .contains(&Assumption::TextOrder),
        }
    }
}
