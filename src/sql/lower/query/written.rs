//! A query whose result is written into a table.

use super::Fidelity;
use super::binder::{Binder, BoundRelation};
use crate::model::query::{Plan, PlanInput, Relation, Select};
use crate::model::schema::Schema;
use crate::model::value::Storage;
use crate::sql::catalog::Catalog;
use crate::sql::lower::typed::{Lowered, unsupported};
use crate::sql::lower::written::refusal_reason;
use crate::sql::syntax::statement::parse_query;

impl Binder<'_> {
    /// With each item converted as its column stores it.
    fn stored(&self, bound: BoundRelation, targets: &[Option<&Storage>]) -> Lowered<BoundRelation> {
        let BoundRelation {
            relation,
            mut columns,
        } = bound;
        let mut select = match relation {
            // Its columns still have the expressions of its items.
            Relation::Select(select)
                if select.items.iter().zip(&columns).all(|(item, own)| {
                    own.typed.expr.reads_clock() || *item == self.shown(&own.typed)
                }) =>
            {
                *select
            }
            relation => {
                let source = self.new_source();
                columns = self.fields(source, &columns)?;
                let items = columns.iter().map(|own| own.typed.expr.clone()).collect();
                Select {
                    input: Some(PlanInput::Source {
                        source,
                        relation,
                        is_lateral: false,
                    }),
                    items,
                    ..Select::default()
                }
            }
        };
        for ((item, column), target) in select.items.iter_mut().zip(&columns).zip(targets) {
            if let Some(storage) = target {
                *item = self.runnable(&self.lowerer().written(column.typed.clone(), storage)?);
            }
        }
        if select.distinct.is_some() && select.items.len() < targets.len() {
            return unsupported("a query with fewer columns than are written");
        }
        Ok(BoundRelation {
            relation: Relation::Select(Box::new(select)),
            columns,
        })
    }
}

impl Catalog {
    /// `targets` says how each column of the result is stored, if it is. The error says what is not modelled.
    pub fn plan_to_write(
        &self,
        sql: &str,
        schema: &Schema,
        targets: &[Option<&Storage>],
    ) -> Result<Plan, String> {
        let query = parse_query(sql, self.dialect)?;
        let binder = Binder::new(self, schema, Fidelity::Writing);
        let bound = binder
            .query(&query)
            .and_then(|bound| binder.stored(bound, targets));
        let plan = binder.plan(bound.map_err(|refusal| refusal_reason(&refusal).to_owned())?);
        // Whichever order it is, a DELETE keeps a valid part of the rows.
        if plan.assumes_text_order && targets.iter().any(Option::is_some) {
            return Err("it depends on an order of text that is not known".to_owned());
        }
        Ok(plan)
    }
}
