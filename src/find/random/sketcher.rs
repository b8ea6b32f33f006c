//! What all random instances for some queries have in common.

use std::collections::{BTreeMap, BTreeSet};

use crate::base::ids::{ColumnId, ColumnRef, TableId};
use crate::find::clues::Clues;
use crate::find::pool::{Pool, TextValues, pools};
use crate::model::schema::{Schema, Table};
use crate::witness::CompiledConstraints;

/// A query that mentions more rows is not followed that far.
pub const MOST_ROUNDS: usize = 250;

pub struct Sketcher<'a> {
    pub(super) schema: &'a Schema,
    pub(super) clues: Vec<Clues>,
    /// For the columns that are chosen here. The others get any value that fits.
    pub(super) pools: BTreeMap<ColumnRef, Pool>,
    /// The columns in which a new row gets a new value, since a key ends in them.
    pub(super) counters: BTreeSet<ColumnRef>,
    pub(super) nullable: BTreeSet<ColumnRef>,
    pub(super) parents_first: &'a [TableId],
    /// Numbers of rows that the queries mention.
    pub(super) counts: Vec<usize>,
    pub(super) distances: Vec<i64>,
    pub(super) most_rounds: usize,
}

pub(super) fn refers(table: &Table, column: ColumnId) -> bool {
    table
        .references()
        .any(|reference| reference.columns.contains(&column))
}

pub(super) fn keys(table: &Table) -> impl Iterator<Item = Vec<ColumnId>> {
    let keys = table
        .pair_rules()
        .filter(|rule| rule.is_key() && rule.condition.is_none());
    keys.map(|key| {
        key.agree
            .iter()
            .flat_map(|term| term.expr.columns())
            .collect()
    })
}

impl<'a> Sketcher<'a> {
    pub fn new(
        compiled: &'a CompiledConstraints,
        clues: Vec<Clues>,
        read: &BTreeSet<ColumnRef>,
        from_text: &TextValues,
        distances: Vec<i64>,
        most_rounds: usize,
    ) -> Self {
        let schema = &*compiled.schema;
        let tables: BTreeSet<TableId> = clues
            .iter()
            .flat_map(|own| &own.occurrences)
            .map(|own| own.table)
            .collect();
        let mut chosen = BTreeSet::new();
        for id in read {
            chosen.extend(
                schema.tables[id.table]
                    .inputs(&[id.column])
                    .into_iter()
                    .map(|column| ColumnRef { column, ..*id }),
            );
        }
        let links = schema.links().filter(|(child, parent)| {
            tables.contains(&child.table) && tables.contains(&parent.table)
        });
        chosen.extend(
            links
                .flat_map(|(child, parent)| [child, parent])
                .filter(|id| !schema.column(*id).is_computed()),
        );
        let mut counters = BTreeSet::new();
        let mut nullable = BTreeSet::new();
        for &table in &tables {
            let own = &schema.tables[table];
            let ends =
                keys(own).filter_map(|key| key.into_iter().rfind(|&column| !refers(own, column)));
            counters.extend(ends.map(|column| ColumnRef { table, column }));
            let optional = own
                .not_null()
                .into_iter_enumerated()
                .filter(|(_, is_needed)| !is_needed);
            nullable.extend(optional.map(|(column, _)| ColumnRef { table, column }));
        }
        let counts: BTreeSet<usize> = clues
            .iter()
            .flat_map(|own| &own.counts)
            .copied()
            .filter(|rows| (1..MOST_ROUNDS).contains(rows))
            .collect();
        // Twins double the rows.
        let depth = 2 * (counts.last().copied().unwrap_or(0) + 8);
        Sketcher {
            schema,
            pools: pools(compiled, chosen.into_iter(), &clues, from_text, depth),
            counters,
            nullable,
            parents_first: &compiled.order,
            counts: counts.into_iter().collect(),
            clues,
            distances,
            most_rounds,
        }
    }
}
