//! Valid pairs of rows, among which any FD that does not follow finds one that breaks it.

use std::sync::Arc;

use super::goal::Ledger;
use super::{armstrong, of_sets};
use crate::analysis::ask::Asker;
use crate::analysis::verdict::{Values, enforces_types};
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::ids::{ByColumn, ByTable, ColumnId, TableId};
use crate::base::parallel::map_in_parallel;
use crate::model::schema::{Schema, Table};
use crate::model::situation::{Situation, agreement};
use crate::model::value::Value;
use crate::prove::Dependencies;
use crate::witness::Witness;

/// So many columns of a table get a pair that agrees on little else.
const MOST_SINGLED_OUT: usize = 24;

pub struct Refutation {
    pub rows: [ByColumn<Value>; 2],
    /// The columns in which they differ.
    pub differs: Vec<ColumnId>,
}

fn refutation(table: &Table, witness: Witness) -> Option<Refutation> {
    let marked = witness.marked?;
    let rows = [*marked.rows.first()?, *marked.rows.get(1)?]
        .map(|row| witness.data.tables[marked.table][row].clone());
    let key = |row: usize, column: ColumnId| rows[row][column].key(table.columns[column].collation);
    let differs = table
        .columns
        .keys()
        .filter(|&column| key(0, column) != key(1, column))
        .collect();
    Some(Refutation { rows, differs })
}

/// Armstrong's pairs differ in as little as they can. Those that agree on one column and on little else say more at once.
fn of_table(asker: &Asker, schema: &Schema, id: TableId) -> Result<Vec<Refutation>, Stop> {
    let table = &schema.tables[id];
    let dependencies = Dependencies::of(table, &[]);
    let mut starts: Vec<Vec<ColumnId>> = vec![Vec::new()];
    starts.extend(dependencies.steps.iter().map(|step| step.left.clone()));
    starts.extend(table.given_columns().map(|column| vec![column]));
    starts.retain(|start| !dependencies.is_superkey(start));
    let mut witnesses = Vec::new();
    for start in starts.iter().take(MOST_SINGLED_OUT) {
        let closure = dependencies.closure(start);
        let (agreeing, free): (Vec<_>, Vec<_>) = table
            .given_columns()
            .partition(|&column| closure.includes(&[column]));
        let differing: Vec<Situation> = free
            .into_iter()
            .map(|column| Situation::of_pair(id, vec![agreement(table, column).negated()]))
            .collect();
        let situation = Situation::of_pair(
            id,
            agreeing
                .into_iter()
                .map(|column| agreement(table, column))
                .collect(),
        );
        witnesses.extend(asker.build(&situation, &Vec::from_iter(&differing))?);
    }
    for goal in armstrong::goals(asker, schema, id, &mut Ledger::default())? {
        witnesses.extend(asker.build(&goal.situation, &[])?);
    }
    let mut found: Vec<Refutation> = Vec::new();
    for own in witnesses
        .into_iter()
        .filter_map(|witness| refutation(table, witness))
    {
        if !own.differs.is_empty() && found.iter().all(|other| other.differs != own.differs) {
            found.push(own);
        }
    }
    Ok(found)
}

pub fn refutations(
    schema: &Schema,
    cancellation: &Cancellation,
) -> Result<ByTable<Vec<Refutation>>, Stop> {
    let mut schema = schema.clone();
    // So it is where keys are derived, and what is not derived there needs its pair here.
    if !enforces_types(&schema) {
        schema
            .tables
            .iter_mut()
            .for_each(Table::let_sqlite_key_be_null);
    }
    let sets = Arc::new(of_sets(&schema));
    let asker = Asker::new(&sets, Values::Declared, cancellation);
    let tables: Vec<TableId> = schema.tables.keys().collect();
    map_in_parallel(&tables, |&id| of_table(&asker, &schema, id))
        .into_iter()
        .collect()
}
