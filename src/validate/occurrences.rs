//! Counts the rows of existing data that are in a situation.
//!
//! What the situation asks of other rows is first gathered into hash tables, one scan for each: the parents' columns
//! that it borrows, the keys that it wants absent, and its second rows by the cells in which they must equal the first.
//! One more scan then judges each row.

use std::borrow::Cow;
use std::ops::ControlFlow;

use foldhash::{HashMap, HashMapExt};

use crate::base::cancellation::Cancellation;
use crate::base::error::Result;
use crate::base::ids::{Cells, ColumnId, Id, TableId};
use crate::data::TableData;
use crate::model::expr::{Comparison, Expr};
use crate::model::schema::{Reference, Schema, Term};
use crate::model::situation::{Lookup, Situation};
use crate::model::value::Value;

/// Some cells of the rows of a table, by the key of some terms.
type Index = HashMap<Vec<u8>, Vec<Vec<Value>>>;

struct Counter<'a> {
    schema: &'a Schema,
    data: &'a mut TableData,
    cancellation: &'a Cancellation,
}

/// A situation, with the other rows that it speaks of.
struct Gathered<'a> {
    situation: &'a Situation,
    absences: Vec<Index>,
    /// The way to its second rows, and those.
    partners: Option<(Lookup, Index)>,
}

fn values<'a>(exprs: impl Iterator<Item = &'a Expr>, row: &[Value]) -> Option<Vec<Value>> {
    let row: &Cells<Value> = Cells::from_ref(row);
    exprs
        .map(|expr| expr.eval(row).ok().map(Cow::into_owned))
        .collect()
}

fn key(terms: &[Term], values: &[Value]) -> Vec<u8> {
    let mut key = Vec::new();
    for (term, value) in terms.iter().zip(values) {
        value.write_key(term.collation, &mut key);
    }
    key
}

fn found<'a>(
    schema: &Schema,
    lookup: &Lookup,
    index: &'a Index,
    row: &[Value],
) -> &'a [Vec<Value>] {
    let Some(sought) = values(lookup.values.iter(), row) else {
        return &[];
    };
    let key = key(&lookup.terms, &lookup.sought(schema, sought));
    index.get(&key).map_or(&[], Vec::as_slice)
}

/// From the first row of a pair to those that equal it where the conditions ask that of a column of the second.
fn way_to_partners(situation: &Situation, width: usize) -> Lookup {
    let mut lookup = Lookup {
        table: situation.table,
        terms: Vec::new(),
        values: Vec::new(),
    };
    for condition in &situation.conditions {
        if let Expr::Compare(Comparison::Equal | Comparison::Same, sides, collation) = condition
            && sides[0].columns().iter().all(|own| own.index() < width)
            && sides[1].columns().iter().all(|own| own.index() >= width)
        {
            let expr = sides[1].substituted(&|own| Expr::Column((own.index() - width).into()));
            lookup.terms.push(Term {
                expr,
                collation: *collation,
            });
            lookup.values.push(sides[0].clone());
        }
    }
    lookup
}

impl Counter<'_> {
    fn scan(&mut self, id: TableId, see: &mut dyn FnMut(&[Value])) -> Result<()> {
        let table = &self.schema.tables[id];
        self.data.tables[id].scan(&|_| true, &mut |_, row| {
            table.store(row);
            see(&row.raw);
            if self.cancellation.poll().is_ok() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        })?;
        Ok(self.cancellation.poll()?)
    }

    fn index(&mut self, lookup: &Lookup, kept: &[ColumnId]) -> Result<Index> {
        let mut index = Index::new();
        self.scan(lookup.table, &mut |row| {
            if let Some(own) = values(lookup.terms.iter().map(|term| &term.expr), row) {
                let cells = kept.iter().map(|column| row[column.index()].clone());
                index
                    .entry(key(&lookup.terms, &own))
                    .or_default()
                    .push(cells.collect());
            }
        })?;
        Ok(index)
    }

    fn gather<'a>(&mut self, situation: &'a Situation) -> Result<Gathered<'a>> {
        let mut gathered = Gathered {
            situation,
            absences: Vec::new(),
            partners: None,
        };
        for absence in &situation.absences {
            gathered.absences.push(self.index(&absence.lookup, &[])?);
        }
        if situation.rows == 2 {
            let columns = Vec::from_iter(self.schema.tables[situation.table].columns.keys());
            let lookup = way_to_partners(situation, columns.len());
            let index = self.index(&lookup, &columns)?;
            gathered.partners = Some((lookup, index));
        }
        Ok(gathered)
    }
}

impl Gathered<'_> {
    fn occurs_in(&self, schema: &Schema, row: &[Value]) -> bool {
        let holds = |cells: &[Value]| {
            let cells: &Cells<Value> = Cells::from_ref(cells);
            self.situation
                .conditions
                .iter()
                .all(|own| own.truth(cells) == Ok(Some(true)))
        };
        let mut absences = self.situation.absences.iter().zip(&self.absences);
        if absences.any(|(absence, index)| !found(schema, &absence.lookup, index, row).is_empty()) {
            return false;
        }
        match &self.partners {
            None => holds(row),
            Some((lookup, index)) => {
                // A row is among its own partners, and makes no pair with itself.
                let own = usize::from(holds(&[row, row].concat()));
                let mut partners = found(schema, lookup, index, row)
                    .iter()
                    .filter(|second| holds(&[row, second].concat()));
                partners.nth(own).is_some()
            }
        }
    }
}

/// How many rows are the first row of any of these situations, which are of one table. The `borrowed` columns of their
/// parents are numbered on from their own.
pub fn count_occurrences(
    schema: &Schema,
    data: &mut TableData,
    situations: &[Situation],
    borrowed: &[(Reference, ColumnId)],
    cancellation: &Cancellation,
) -> Result<u64> {
    let Some(table) = situations.first().map(|own| own.table) else {
        return Ok(0);
    };
    let mut counter = Counter {
        schema,
        data,
        cancellation,
    };
    let mut parents = Vec::new();
    for (reference, column) in borrowed {
        let lookup = Lookup::of_parent(schema, table, reference);
        parents.push((counter.index(&lookup, &[*column])?, lookup));
    }
    let gathered: Vec<Gathered> = situations
        .iter()
        .map(|own| counter.gather(own))
        .collect::<Result<_>>()?;
    let mut count = 0;
    counter.scan(table, &mut |own| {
        let mut row = own.to_vec();
        for (index, lookup) in &parents {
            let parent = found(schema, lookup, index, own).first();
            row.push(parent.map_or(Value::Null, |cells| cells[0].clone()));
        }
        count += u64::from(gathered.iter().any(|own| own.occurs_in(schema, &row)));
    })?;
    Ok(count)
}
