//! A few small instances that between them show every situation that a schema allows.

mod armstrong;
mod goal;
mod goals;
mod pack;
mod refutations;

use std::sync::Arc;

pub use armstrong::MOST_PAIRS;
pub use goal::Goal;
use goal::Ledger;
pub use refutations::{Refutation, refutations};

use super::ask::Asker;
use super::verdict::Values;
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::clash::Clash;
use crate::base::error::Origin;
use crate::base::ids::TableId;
use crate::base::parallel::map_in_parallel;
use crate::model::dataset::Dataset;
use crate::model::schema::{Constraint, PairKind, PairRule, Rule, Schema};

pub struct Cover {
    /// Each with the goals that it is the first to show. The first has no rows.
    pub instances: Vec<(Dataset, Vec<Goal>)>,
    pub ledger: Ledger,
}

/// With the stand-ins for what is not modelled, and with no two rows alike.
fn of_sets(schema: &Schema) -> Schema {
    let mut schema = schema.cautious();
    for table in schema
        .tables
        .iter_mut()
        .filter(|table| table.primary_key().is_none())
    {
        let agree = table
            .given_columns()
            .map(|column| table.term(column))
            .collect();
        let key = PairRule {
            kind: PairKind::Unique,
            agree,
            clash: Clash::Always,
            null_is_value: true,
            condition: None,
        };
        table
            .constraints
            .push(Constraint::new(Rule::Pair(key), Origin::setting("", "")));
    }
    schema
}

pub fn cover(schema: &Schema, cancellation: &Cancellation) -> Result<Cover, Stop> {
    let sets = Arc::new(of_sets(schema));
    let asker = Asker::new(&sets, Values::Declared, cancellation);
    let tables: Vec<TableId> = schema.tables.keys().collect();
    let of_table = |&table: &TableId| {
        let mut ledger = Ledger::default();
        let mut goals = goals::of_table(schema, table);
        goals.extend(armstrong::goals(&asker, schema, table, &mut ledger)?);
        Ok((goals, ledger))
    };
    let mut ledger = Ledger::default();
    let mut goals = Vec::new();
    for outcome in map_in_parallel(&tables, of_table) {
        let (own, more) = outcome?;
        goals.push(own);
        ledger.absorb(more);
    }
    let instances = pack::pack(&asker, goals.into(), &mut ledger)?;
    ledger.impossible.sort_by_key(|(goal, _)| goal.table());
    ledger.undecided.sort_by_key(|(goal, _)| goal.table());
    Ok(Cover { instances, ledger })
}
