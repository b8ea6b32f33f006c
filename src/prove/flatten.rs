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
use crate::base::clash::Clash;
use crate::base::error::Origin;
use crate::base::graph::components;
use crate::base::ids::{ByColumn, ByTable, ColumnId, ConstraintRef, Id, TableId};
use crate::model::dataset::{Dataset, Marked};
use crate::model::expr::{Comparison, Expr, Function, TextFunction};
use crate::model::schema::{
    Column, Constraint, Generation, PairKind, PairRule, Reference, RowRule, Rule, Schema, Table,
    Term,
};
use crate::model::situation::{Absence, Manner, Situation};
use crate::model::value::{Collation, Value};
use crate::witness::Witness;

#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// As `LocalProof`, but without CHECKs, whose constants multiply the values to be tried.
    KeyProof,
    /// A proof from those of the table's own rules that are connected to the situation.
    LocalProof,
    /// As `LocalProof`, but the foreign keys among those rules are followed.
    ConnectedProof,
    Proof,
    /// Every instance is one of the original schema. The situation's table has no other rows.
    Witness,
}

impl Purpose {
    fn is_local(self) -> bool {
        matches!(self, Purpose::KeyProof | Purpose::LocalProof)
    }
}

pub struct Flattened {
    pub schema: Schema,
    /// The tables of the original schema that come first in this one. The new table is next.
    originals: Vec<TableId>,
    subject: TableId,
    width: usize,
    rows: usize,
}

/// The constraints that say what the situation is have no place in any file.
fn demand(rule: Rule) -> Constraint {
    Constraint::new(rule, Origin::setting("", ""))
}

fn selection(condition: Expr) -> Rule {
    Rule::Row(RowRule::selection(condition))
}

fn not_all(conditions: Vec<Expr>) -> Expr {
    Expr::And(conditions).truth_test().negated()
}

fn equal(own: Expr, other: Expr, collation: Collation) -> Expr {
    Expr::Compare(Comparison::Equal, Box::new([own, other]), collation)
}

/// The key on bare columns that follows from one on their lower case, their start or another collation. Proofs can use it.
fn weakened(table: &Table, rule: &PairRule) -> Option<PairRule> {
    let bare = |term: &Term| {
        let inner = match &term.expr {
            Expr::Call(function, arguments) if function.changes_case() => &arguments[0],
            Expr::Call(Function::Text(TextFunction::Left(_)), arguments)
                if matches!(arguments[1], Expr::Literal(Value::Int(_))) =>
            {
                &arguments[0]
            }
            other => other,
        };
        let column = inner
            .as_column()
            .filter(|&column| table.columns[column].collation == Collation::BINARY);
        column.map_or_else(|| term.clone(), |column| table.term(column))
    };
    let agree: Vec<Term> = rule.agree.iter().map(bare).collect();
    (agree != rule.agree).then(|| PairRule {
        agree,
        ..rule.clone()
    })
}

struct Flattener<'a> {
    original: &'a Table,
    situation: &'a Situation,
    purpose: Purpose,
    /// Where each table of the original schema is in the new one.
    place: &'a dyn Fn(TableId) -> Option<TableId>,
}

impl Flattener<'_> {
    fn offsets(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.situation.rows * self.original.columns.len())
            .step_by(self.original.columns.len().max(1))
    }

    fn in_each_row(&self, expr: &Expr) -> Vec<Expr> {
        self.offsets()
            .map(|offset| self.original.expanded(expr).shifted(offset))
            .collect()
    }

    /// Conditions that are all true if the rows meet a rule that is not a foreign key.
    fn conditions(&self, rule: &Rule) -> Vec<Expr> {
        let table = self.original;
        let mut conditions: Vec<Expr> = Vec::new();
        for column in rule.required_columns() {
            conditions.extend(self.in_each_row(&Expr::Column(column).null_test().negated()));
        }
        for part in rule
            .expressions()
            .into_iter()
            .flat_map(Expr::conjuncts)
            .filter(|part| part.can_fail())
        {
            conditions.extend(self.in_each_row(&part.clone().refusal_test().negated()));
        }
        match rule {
            Rule::Row(row) => conditions.extend(self.in_each_row(&not_all(vec![row.breach()]))),
            Rule::Pair(pair) if self.situation.rows == 2 => {
                conditions.extend(
                    [pair]
                        .into_iter()
                        .chain(&weakened(table, pair))
                        .map(|rule| not_all(table.breach(rule))),
                );
            }
            Rule::AnyOf(branches) => {
                let all = |branch: &Vec<Rule>| {
                    Expr::And(
                        branch
                            .iter()
                            .flat_map(|part| self.conditions(part))
                            .collect(),
                    )
                };
                conditions.push(Expr::Or(branches.iter().map(all).collect()));
            }
            _ => {}
        }
        conditions
    }

    /// That the row at this offset refers to nothing, or to one of the situation's rows.
    fn refers_within(&self, reference: &Reference, offset: usize) -> Expr {
        let cell = |column: ColumnId, offset| {
            self.original
                .expanded(&Expr::Column(column))
                .shifted(offset)
        };
        let refers_to = |other| {
            let pairs = reference.columns.iter().zip(&reference.targets);
            let equals = pairs.map(|(&own, &target)| {
                equal(
                    cell(own, offset),
                    cell(target, other),
                    self.original.columns[target].collation,
                )
            });
            Expr::And(equals.collect())
        };
        let is_null = reference
            .columns
            .iter()
            .map(|&column| cell(column, offset).null_test());
        Expr::Or(is_null.chain(self.offsets().map(refers_to)).collect())
    }

    fn rules(&self, rule: &Rule) -> Vec<Rule> {
        let moved = |column: ColumnId, offset: usize| ColumnId::from(column.index() + offset);
        match rule {
            Rule::Reference(_) if self.purpose.is_local() => Vec::new(),
            Rule::Row(_) if self.purpose == Purpose::KeyProof => Vec::new(),
            Rule::Reference(reference)
                if self.purpose == Purpose::Witness && reference.table == self.situation.table =>
            {
                self.offsets()
                    .map(|offset| selection(self.refers_within(reference, offset)))
                    .collect()
            }
            Rule::Reference(reference) => {
                let of_row = |offset| {
                    Some(Rule::Reference(Reference {
                        columns: reference
                            .columns
                            .iter()
                            .map(|&column| moved(column, offset))
                            .collect(),
                        table: (self.place)(reference.table)?,
                        condition: reference
                            .condition
                            .as_ref()
                            .map(|condition| condition.shifted(offset)),
                        ..reference.clone()
                    }))
                };
                self.offsets().filter_map(of_row).collect()
            }
            // As they stand, these tell the choice of values more.
            Rule::Row(row) => {
                let own = self
                    .in_each_row(&row.expr)
                    .into_iter()
                    .map(|expr| Rule::Row(RowRule { expr, ..*row }));
                let mut computable = self.conditions(rule);
                computable.truncate(computable.len() - self.situation.rows);
                own.chain(computable.into_iter().map(selection)).collect()
            }
            _ => self.conditions(rule).into_iter().map(selection).collect(),
        }
    }

    fn table(&self) -> Table {
        let mut table = Table::default();
        for offset in self.offsets() {
            for column in &self.original.columns {
                let generation = match &column.generation {
                    Generation::Computed(formula) => {
                        Generation::Computed(formula.as_ref().map(|expr| expr.shifted(offset)))
                    }
                    other => other.clone(),
                };
                table.columns.push(Column {
                    generation,
                    ..column.clone()
                });
            }
        }
        for (id, constraint) in self.original.constraints.iter_enumerated() {
            let rules = self
                .rules(&constraint.rule)
                .into_iter()
                .filter(|_| Some(id) != self.situation.waived);
            let copy = |rule| Constraint {
                exactness: constraint.exactness.clone(),
                ..Constraint::new(rule, constraint.origin.clone())
            };
            table.constraints.extend(rules.map(copy));
        }
        for condition in &self.situation.conditions {
            table.constraints.push(demand(selection(condition.clone())));
            // What is equal byte for byte is equal under any collation.
            if let Expr::Compare(
                comparison @ (Comparison::Equal | Comparison::Same),
                sides,
                Collation::BINARY,
            ) = condition
                && let Some(collation) = sides[0]
                    .as_column()
                    .map(|column| table.columns[column].collation)
                && collation != Collation::BINARY
            {
                table.constraints.push(demand(selection(Expr::Compare(
                    *comparison,
                    sides.clone(),
                    collation,
                ))));
            }
        }
        table
    }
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
        let mut data = Dataset::empty(original);
        for (&table, rows) in self.originals.iter().zip(&flat.tables) {
            let width = original.tables[table].columns.len();
            data.tables[table] = rows
                .iter()
                .map(|row| row.iter().take(width).cloned().collect())
                .collect();
        }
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
