//! Turns a situation into a schema, so that the solver and the prover can be asked about it.
//!
//! The situation's rows stand side by side as the one row of a new table. That table has each rule of theirs once for
//! each row, each rule on pairs as a condition between its halves, and the situation's conditions. The schema has an
//! instance with a row in that table if the situation can occur.
//!
//! That a table lacks a value is said with one more table, which holds that value as its only row. Every row of the
//! lacking table refers to it, and differs from it.

use std::ops::RangeInclusive;

use typed_index_collections::ti_vec;

use super::proof::{Cited, Proof};
use super::side_by_side::Purpose;
use super::side_by_side::{Flattener, demand, equal, not_all, selection};
use crate::base::clash::Clash;
use crate::base::graph::components;
use crate::base::ids::{ByColumn, ByTable, ColumnId, ConstraintRef, Id, TableId};
use crate::model::dataset::{Dataset, Marked};
use crate::model::expr::Expr;
use crate::model::schema::{
    Column, Generation, PairKind, PairRule, Reference, Rule, Schema, Table, Term,
};
use crate::model::situation::{Absence, Manner, Situation};
use crate::model::value::Value;
use crate::witness::Witness;

pub struct Flattened {
    pub schema: Schema,
    /// The tables of the original schema that come first in this one. The new table is next.
    originals: Vec<TableId>,
    subject: TableId,
    width: usize,
    rows: usize,
}

/// Drops the rules that nothing connects to these cells, and leaves the other columns unchosen.
fn keep_connected(table: &mut Table, cells: &[ColumnId]) {
    let inputs: Vec<Vec<ColumnId>> = table
        .rules()
        .map(|rule| table.inputs(&rule.columns()))
        .collect();
    let parts = components(table.columns.len(), &inputs);
    let kept: Vec<ColumnId> = parts
        .into_iter()
        .filter(|part| part.iter().any(|cell| cells.contains(cell)))
        .flatten()
        .collect();
    let mut inputs = inputs.iter();
    table.constraints.retain(|_| {
        inputs
            .next()
            .is_some_and(|own| own.iter().all(|column| kept.contains(column)))
    });
    for (_, column) in table
        .columns
        .iter_mut_enumerated()
        .filter(|(id, _)| !kept.contains(id))
    {
        column.generation = Generation::Computed(None);
    }
}

impl Flattened {
    /// `None` if a witness is wanted and the situation cannot be said in full.
    pub fn new(schema: &Schema, situation: &Situation, purpose: Purpose) -> Option<Flattened> {
        let original = &schema.tables[situation.table];
        let originals = if purpose.is_local() {
            Vec::new()
        } else {
            schema.with_ancestors(&[situation.table])
        };
        let place = |table: TableId| originals.binary_search(&table).ok().map(TableId::from);
        let flattener = Flattener {
            original,
            situation,
            purpose,
            place: &place,
        };
        let mut table = flattener.table();
        let mut flat = schema.restricted(&originals);
        if let Some((own, waived)) = place(situation.table).zip(situation.waived) {
            flat.tables[own].constraints.remove(waived);
        }
        let mut outside = Vec::new();
        for Absence { lookup, manner } in &situation.absences {
            for offset in flattener
                .offsets()
                .filter(|_| lookup.table == situation.table && *manner != Manner::Elsewhere)
            {
                let pairs = lookup.values.iter().zip(&lookup.terms);
                let equals = pairs.map(|(value, term)| {
                    equal(value.clone(), term.expr.shifted(offset), term.collation)
                });
                table
                    .constraints
                    .push(demand(selection(not_all(equals.collect()))));
            }
            let is_empty = purpose == Purpose::Witness && lookup.table == situation.table;
            outside.extend(
                place(lookup.table)
                    .filter(|_| *manner != Manner::Elsewhere && !is_empty)
                    .map(|own| (own, lookup)),
            );
        }
        if purpose.is_local() || purpose == Purpose::ConnectedProof {
            keep_connected(&mut table, &situation.cells());
        }
        let subject = flat.tables.push_and_get_key(table);
        for (lacking, lookup) in outside {
            match lookup
                .values
                .iter()
                .map(Expr::as_column)
                .collect::<Option<Vec<_>>>()
            {
                Some(cells) => add_absence(&mut flat, subject, &cells, lacking, &lookup.terms),
                None if purpose == Purpose::Witness => return None,
                None => {}
            }
        }
        Some(Flattened {
            schema: flat,
            originals,
            subject: situation.table,
            width: original.columns.len(),
            rows: situation.rows,
        })
    }

    fn own_table(&self) -> TableId {
        self.originals.len().into()
    }

    pub fn min_rows(&self) -> ByTable<usize> {
        self.schema
            .tables
            .keys()
            .map(|table| usize::from(table == self.own_table()))
            .collect()
    }

    /// For a witness.
    pub fn rows(&self) -> ByTable<RangeInclusive<usize>> {
        let of_table = |table: TableId| match self.originals.get(table.index()) {
            Some(&original) if original == self.subject => 0..=0,
            Some(_) => 0..=usize::MAX,
            None => 1..=1,
        };
        self.schema.tables.keys().map(of_table).collect()
    }

    /// In terms of the original schema.
    pub fn proof(&self, conflict: &[ConstraintRef]) -> Proof {
        let mut proof = Proof::of(&self.schema, conflict);
        let mut cited: Vec<Cited> = Vec::new();
        for Cited { table, origin } in proof
            .cited
            .into_iter()
            .filter(|own| !own.origin.file.is_empty())
        {
            let own = Cited {
                table: self
                    .originals
                    .get(table.index())
                    .copied()
                    .unwrap_or(self.subject),
                origin,
            };
            cited.extend((!cited.contains(&own)).then_some(own));
        }
        proof.cited = cited;
        proof
    }

    pub fn witness(&self, original: &Schema, flat: &Dataset) -> Witness {
        let mut data = flat.in_whole(original, &self.originals);
        let cells = &flat.tables[self.own_table()][0].raw;
        let row = |row: usize| -> ByColumn<Value> {
            cells[row * self.width..][..self.width]
                .iter()
                .cloned()
                .collect()
        };
        data.tables[self.subject] = (0..self.rows).map(row).collect();
        Witness {
            data,
            marked: Some(Marked {
                table: self.subject,
                rows: (0..self.rows).collect(),
            }),
            is_lax: false,
        }
    }
}

/// Says that no row of `lacking` has, in these terms, the values of these cells of `subject`.
fn add_absence(
    schema: &mut Schema,
    subject: TableId,
    cells: &[ColumnId],
    lacking: TableId,
    terms: &[Term],
) {
    let plain = |&cell: &ColumnId| Column {
        generation: Generation::Given,
        ..schema.tables[subject].columns[cell].clone()
    };
    let columns: ByColumn<Column> = cells.iter().map(plain).collect();
    let one_row = PairRule {
        kind: PairKind::Unique,
        agree: Vec::new(),
        clash: Clash::Always,
        null_is_value: true,
        condition: None,
    };
    let holder = Table {
        columns: columns.clone(),
        constraints: ti_vec![demand(Rule::Pair(one_row))],
        ..Table::default()
    };
    let holder = schema.tables.push_and_get_key(holder);
    let refer = |own: Vec<ColumnId>| {
        let targets = columns.keys().collect();
        demand(Rule::Reference(Reference {
            columns: own,
            table: holder,
            targets,
            condition: None,
            actions: Default::default(),
        }))
    };
    schema.tables[subject]
        .constraints
        .push(refer(cells.to_vec()));
    let table = &mut schema.tables[lacking];
    let copies: Vec<ColumnId> = columns
        .iter()
        .map(|column| table.columns.push_and_get_key(column.clone()))
        .collect();
    let equals = terms
        .iter()
        .zip(&copies)
        .map(|(term, &copy)| equal(term.expr.clone(), Expr::Column(copy), term.collation));
    table
        .constraints
        .push(demand(selection(not_all(equals.collect()))));
    table
        .constraints
        .extend(copies.iter().map(|&copy| demand(Rule::NotNull(copy))));
    table.constraints.push(refer(copies));
}
