//! Random instances that are likely to matter to the queries.
//!
//! An instance is made in rounds. A round has one row for each occurrence of a table in one of the queries: a new row, a
//! near copy of the last round's, or that same row. Its cells are then changed until the query's conditions hold, or most
//! of them. The constraints have the last word, since the rows are only a sketch.

use std::collections::{BTreeMap, BTreeSet};

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use typed_index_collections::ti_vec;

use super::clues::{Clues, Occurrence, Wish};
use super::pool::{Pool, pools};
use crate::analysis::{Blueprint, Sketch};
use crate::base::ids::{ByColumn, ColumnId, ColumnRef, Id, TableId};
use crate::model::expr::Expr;
use crate::model::schema::{Schema, Table};
use crate::model::value::Value;
use crate::scope::{Grid, neighbours, turning_points};

/// A query that mentions more rows is not followed that far.
pub const MOST_ROUNDS: usize = 250;
const CHANGES_FOR_A_WISH: usize = 12;

pub struct Sketcher<'a> {
    schema: &'a Schema,
    clues: Vec<Clues>,
    /// For the columns that are chosen here. The others get any value that fits.
    pools: BTreeMap<ColumnRef, Pool>,
    /// The columns in which a new row gets a new value, since a key ends in them.
    counters: BTreeSet<ColumnRef>,
    nullable: BTreeSet<ColumnRef>,
    rank: Vec<TableId>,
    counts: Vec<usize>,
    most_rounds: usize,
}

/// The leanings of one instance.
struct Mood {
    rounds: usize,
    /// How many plain values a column has.
    spread: usize,
    nulls: f64,
    odd_values: f64,
    special_values: f64,
    presence: f64,
    obedience: f64,
    /// Set where the rounds are to differ in one occurrence only, so that its group grows.
    growing: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
enum Part {
    Absent,
    /// The last round's row.
    Same,
    New,
}

struct Drawing<'a> {
    sketcher: &'a Sketcher<'a>,
    clues: &'a Clues,
    rng: ChaCha8Rng,
    mood: Mood,
    cells: ByColumn<Value>,
    parts: Vec<Part>,
    sketch: Sketch,
    used: BTreeMap<ColumnRef, usize>,
}

fn counter_columns(table: &Table) -> Vec<ColumnId> {
    let refers = |column: &ColumnId| table.references().any(|reference| reference.columns.contains(column));
    let keys = table.pair_rules().filter(|rule| rule.is_key() && rule.condition.is_none());
    keys.filter_map(|key| key.agree.iter().flat_map(|term| term.expr.columns()).rfind(|column| !refers(column)))
        .collect()
}

impl<'a> Sketcher<'a> {
    pub fn new(
        blueprint: &'a Blueprint,
        clues: Vec<Clues>,
        read: &BTreeSet<ColumnRef>,
        extra: &BTreeMap<ColumnRef, Vec<Value>>,
        most_rounds: usize,
    ) -> Self {
        let schema = &*blueprint.schema;
        let tables: BTreeSet<TableId> = clues.iter().flat_map(|own| &own.occurrences).map(|own| own.table).collect();
        let mut chosen: BTreeSet<ColumnRef> = BTreeSet::new();
        for id in read {
            chosen.extend(
                schema.tables[id.table].inputs(&[id.column]).into_iter().map(|column| ColumnRef { column, ..*id }),
            );
        }
        let links =
            schema.links().filter(|(child, parent)| tables.contains(&child.table) && tables.contains(&parent.table));
        chosen.extend(links.flat_map(|(child, parent)| [child, parent]).filter(|id| !schema.column(*id).is_computed()));
        let counts: BTreeSet<usize> =
            clues.iter().flat_map(|own| &own.counts).copied().filter(|rows| (1..MOST_ROUNDS).contains(rows)).collect();
        let depth = counts.last().map_or(8, |most| if *most < 6 { 8 } else { most + 16 });
        let in_table =
            |table: TableId, columns: Vec<ColumnId>| columns.into_iter().map(move |column| ColumnRef { table, column });
        let nullable_in = |table: &Table| {
            table.not_null().into_iter_enumerated().filter(|(_, own)| !own).map(|(column, _)| column).collect()
        };
        Sketcher {
            schema,
            pools: pools(blueprint, chosen.into_iter(), &clues, extra, depth),
            counters: tables
                .iter()
                .flat_map(|&table| in_table(table, counter_columns(&schema.tables[table])))
                .collect(),
            nullable: tables.iter().flat_map(|&table| in_table(table, nullable_in(&schema.tables[table]))).collect(),
            rank: blueprint.order.clone(),
            counts: counts.into_iter().collect(),
            clues,
            most_rounds,
        }
    }

    fn mood(&self, occurrences: usize, rng: &mut ChaCha8Rng) -> Mood {
        let mut one_of = |options: &[f64]| options[rng.random_range(0..options.len())];
        let mut mood = Mood {
            rounds: one_of(&[1.0, 1.0, 2.0, 2.0, 2.0, 3.0, 3.0, 4.0, 6.0]) as usize,
            spread: one_of(&[2.0, 2.0, 3.0, 5.0]) as usize,
            nulls: one_of(&[0.0, 0.0, 0.1, 0.3]),
            odd_values: one_of(&[0.0, 0.0, 0.15, 0.5]),
            special_values: one_of(&[0.2, 0.5, 0.8]),
            presence: one_of(&[1.0, 1.0, 0.85, 0.6]),
            obedience: one_of(&[1.0, 1.0, 0.9, 0.7, 0.3]),
            growing: None,
        };
        // Large instances are slow, and so are tried less often.
        if let Some(&count) = self.counts.choose(rng).filter(|&&count| rng.random_bool(0.35f64.min(4.0 / count as f64)))
        {
            mood.rounds = (count + rng.random_range(0..=3)).saturating_sub(1).max(1);
            mood.obedience = 1.0;
            mood.presence = mood.presence.max(0.85);
            mood.growing = rng.random_bool(0.6).then(|| rng.random_range(0..occurrences.max(1)));
        } else if rng.random_bool(0.25) {
            mood.growing = Some(rng.random_range(0..occurrences.max(1)));
        }
        Mood { rounds: mood.rounds.min(self.most_rounds), ..mood }
    }

    /// The same number gives the same sketch.
    pub fn sketch(&self, seed: u64, number: u64) -> Sketch {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        rng.set_stream(number);
        let clues = &self.clues[rng.random_range(0..self.clues.len())];
        let mood = self.mood(clues.occurrences.len(), &mut rng);
        let parts = vec![Part::Absent; clues.occurrences.len()];
        let cells = ti_vec![Value::Null; clues.width];
        let mut drawing =
            Drawing { sketcher: self, clues, rng, mood, cells, parts, sketch: Vec::new(), used: BTreeMap::new() };
        let mut order: Vec<usize> = (0..clues.occurrences.len()).collect();
        order.sort_by_key(|&position| self.rank.iter().position(|&table| table == clues.occurrences[position].table));
        let keeps_values = drawing.rng.random_bool(0.4);
        for round in 0..drawing.mood.rounds {
            drawing.round(round, &order, keeps_values);
        }
        drawing.sketch
    }
}

impl<'a> Drawing<'a> {
    fn chosen_columns(
        &self,
        Occurrence { table, offset }: Occurrence,
    ) -> impl Iterator<Item = (ColumnId, ColumnRef)> + use<'a> {
        let all = ColumnRef { table, column: ColumnId::first() }..;
        let own = self.sketcher.pools.range(all).map(|(id, _)| *id).take_while(move |id| id.table == table);
        own.map(move |id| ((offset + id.column.index()).into(), id))
    }

    fn next_plain(&mut self, id: ColumnRef) -> Value {
        let plain = &self.sketcher.pools[&id].plain;
        let used = self.used.entry(id).or_default();
        *used += 1;
        plain.get((*used - 1) % plain.len().max(1)).cloned().unwrap_or_default()
    }

    fn any_value(&mut self, id: ColumnRef) -> Value {
        let Some(pool) = self.sketcher.pools.get(&id) else { return Value::Null };
        let options = match () {
            _ if self.sketcher.nullable.contains(&id) && self.rng.random_bool(self.mood.nulls) => return Value::Null,
            _ if !pool.special.is_empty() && self.rng.random_bool(self.mood.special_values) => &pool.special[..],
            _ if !pool.odd.is_empty() && self.rng.random_bool(self.mood.odd_values) => &pool.odd[..],
            _ if matches!(self.sketcher.schema.column(id).ty.kind, crate::model::value::Kind::Enum(_)) => {
                &pool.plain[..]
            }
            _ => &pool.plain[..pool.plain.len().min(self.mood.spread)],
        };
        options.choose(&mut self.rng).cloned().unwrap_or_default()
    }

    /// Has each foreign key refer to a row of this round, or of an earlier one.
    fn link(&mut self, position: usize, share: f64) {
        let Occurrence { table, offset } = self.clues.occurrences[position];
        for reference in self.sketcher.schema.tables[table].references() {
            let key = |cell: &dyn Fn(ColumnId) -> Option<Value>| {
                reference.targets.iter().map(|&target| cell(target)).collect::<Option<Vec<_>>>()
            };
            let is_parent = |(other, own): &(usize, &Occurrence)| {
                own.table == reference.table && *other != position && self.parts[*other] != Part::Absent
            };
            let current = self.clues.occurrences.iter().enumerate().filter(is_parent);
            let mut keys: Vec<_> = current
                .filter_map(|(_, own)| key(&|target| Some(self.cells.raw[own.offset + target.index()].clone())))
                .collect();
            if keys.is_empty() || self.rng.random_bool(0.3) {
                keys.extend(
                    self.sketch
                        .iter()
                        .filter(|(own, _)| *own == reference.table)
                        .filter_map(|(_, row)| key(&|target| row[target].clone())),
                );
            }
            let Some(key) = keys.choose(&mut self.rng).filter(|_| self.rng.random_bool(share)) else { continue };
            for (column, value) in reference.columns.iter().zip(key) {
                let stays_null =
                    self.cells.raw[offset + column.index()].is_null() && self.rng.random_bool(self.mood.nulls);
                self.cells.raw[offset + column.index()] = if stays_null { Value::Null } else { value.clone() };
            }
        }
    }

    fn draw_row(&mut self, position: usize, is_copy: bool, keeps_values: bool) {
        let changes = if keeps_values { 0.1 } else { 0.4 };
        let counts_up = self.mood.rounds > self.mood.spread + 2 && !keeps_values;
        for (cell, id) in self.chosen_columns(self.clues.occurrences[position]) {
            let refers = self.sketcher.schema.tables[id.table].references().any(|own| own.columns.contains(&id.column));
            if self.sketcher.counters.contains(&id) {
                let is_special = self.rng.random_bool(0.15) && self.mood.growing.is_none();
                self.cells[cell] = if is_special { self.any_value(id) } else { self.next_plain(id) };
            } else if counts_up
                && is_copy
                && !refers
                && self.sketcher.pools[&id].special.is_empty()
                && cell.index() % 3 != self.mood.spread % 3
            {
                self.cells[cell] = self.next_plain(id);
            } else if !is_copy || self.rng.random_bool(if self.mood.rounds > 4 { changes / 4.0 } else { changes }) {
                self.cells[cell] = self.any_value(id);
            }
        }
        self.link(position, if self.mood.growing.is_some() { 1.0 } else { 0.85 });
    }

    fn is_new(&self, cell: ColumnId) -> bool {
        self.clues
            .locate(cell)
            .is_some_and(|(position, id)| self.parts[position] == Part::New && self.sketcher.pools.contains_key(&id))
    }

    /// Gives one cell of one of the condition's tests a value at which the test may turn. Returns what was there.
    fn change(&mut self, condition: &Expr, settled: &[ColumnId]) -> Option<(ColumnId, Value)> {
        let tests: Vec<&Expr> =
            condition.nodes().filter(|node| matches!(node, Expr::Compare(..) | Expr::Matches(..))).collect();
        let test = *tests.choose(&mut self.rng).unwrap_or(&condition);
        let mut cells: Vec<(ColumnId, ColumnRef)> = test
            .columns()
            .into_iter()
            .filter(|&cell| self.is_new(cell))
            .filter_map(|cell| Some((cell, self.clues.locate(cell)?.1)))
            .collect();
        // A key is what other rows go by, and so is a cell that an earlier condition has settled.
        let firmness = |(cell, id): &(ColumnId, ColumnRef)| {
            2 * u8::from(settled.contains(cell)) + u8::from(self.sketcher.counters.contains(id))
        };
        let least = cells.iter().map(firmness).min()?;
        if self.rng.random_bool(0.85) {
            cells.retain(|own| firmness(own) == least);
        }
        let (cell, id) = *cells.choose(&mut self.rng)?;
        let column = self.sketcher.schema.column(id);
        let points = turning_points(test, cell, self.cells.as_slice());
        let pool = &self.sketcher.pools[&id];
        let value = match points.choose(&mut self.rng) {
            Some((_, point)) if self.rng.random_bool(0.5) => point.clone(),
            Some((_, point)) if !point.is_null() && self.rng.random_bool(0.6) => {
                let beside = Grid::of(&column.ty.kind).into_iter().flat_map(|grid| grid.beside(point)).flatten();
                neighbours(point, &column.ty.kind)
                    .into_iter()
                    .chain(beside)
                    .collect::<Vec<_>>()
                    .choose(&mut self.rng)?
                    .clone()
            }
            _ if !pool.special.is_empty() && self.rng.random_bool(0.8) => pool.special.choose(&mut self.rng)?.clone(),
            _ if !pool.odd.is_empty() && self.rng.random_bool(0.3) => pool.odd.choose(&mut self.rng)?.clone(),
            _ => self.any_value(id),
        };
        let value = if value.is_null() {
            self.sketcher.nullable.contains(&id).then_some(value)
        } else {
            column.ty.admit(value)
        };
        Some((cell, std::mem::replace(&mut self.cells[cell], value?)))
    }

    fn grant(&mut self, condition: &Expr, settled: &mut Vec<ColumnId>) {
        let holds = |cells: &ByColumn<Value>| condition.truth(cells.as_slice()) == Ok(Some(true));
        // With one test a change either helps or is taken back. Several may need several changes.
        let is_simple = !condition.nodes().any(|node| matches!(node, Expr::And(_)));
        for _ in 0..CHANGES_FOR_A_WISH * if is_simple { 1 } else { 3 } {
            if holds(&self.cells) {
                break;
            }
            let unmet: Vec<&Expr> = condition
                .conjuncts()
                .into_iter()
                .filter(|part| part.truth(self.cells.as_slice()) != Ok(Some(true)))
                .collect();
            let part = *unmet.choose(&mut self.rng).unwrap_or(&condition);
            if let Some((cell, before)) =
                self.change(part, settled).filter(|_| is_simple && !holds(&self.cells) && self.rng.random_bool(0.7))
            {
                self.cells[cell] = before;
            }
        }
        settled.extend(condition.columns());
    }

    fn round(&mut self, round: usize, order: &[usize], keeps_values: bool) {
        for &position in order {
            let was_there = self.parts[position] != Part::Absent;
            let same = match self.mood.growing {
                Some(growing) => {
                    if growing == position {
                        0.0
                    } else if self.mood.rounds > 4 {
                        1.0
                    } else {
                        0.85
                    }
                }
                None => {
                    if self.mood.rounds > 6 {
                        0.0
                    } else {
                        0.3
                    }
                }
            };
            self.parts[position] = match () {
                _ if was_there && self.rng.random_bool(same) => Part::Same,
                _ if round > 0 && self.mood.rounds > 6 => {
                    if was_there {
                        Part::New
                    } else {
                        Part::Absent
                    }
                }
                _ if self.rng.random_bool(self.mood.presence) => Part::New,
                _ => Part::Absent,
            };
            if self.parts[position] == Part::New {
                let is_copy = was_there && (self.mood.growing.is_some() || self.rng.random_bool(0.5));
                self.draw_row(position, is_copy, keeps_values);
            }
        }
        let clues = self.clues;
        let is_present =
            |cell: &ColumnId| clues.locate(*cell).is_none_or(|(position, _)| self.parts[position] != Part::Absent);
        let mut wishes: Vec<&Wish> =
            clues.wishes.iter().filter(|wish| wish.condition.columns().iter().all(is_present)).collect();
        let all = wishes.clone();
        wishes.retain(|wish| self.rng.random_bool(if wish.is_filter { self.mood.obedience } else { 0.3 }));
        let mut settled = Vec::new();
        for wish in wishes.iter().chain(&wishes) {
            self.grant(&wish.condition, &mut settled);
        }
        // A near miss.
        if let Some(wish) =
            all.choose(&mut self.rng).filter(|_| self.rng.random_bool(1.0 / (1 + self.mood.rounds) as f64))
        {
            self.change(&wish.condition, &[]);
        }
        order.iter().for_each(|&position| self.keep(position));
    }

    fn keep(&mut self, position: usize) {
        let occurrence = self.clues.occurrences[position];
        let table = &self.sketcher.schema.tables[occurrence.table];
        let mut row: ByColumn<Option<Value>> = ti_vec![None; table.columns.len()];
        for (cell, id) in self.chosen_columns(occurrence) {
            row[id.column] = Some(self.cells[cell].clone());
        }
        // Two occurrences that a join makes agree on the key are one row.
        let key = table.primary_key().filter(|key| key.iter().all(|&column| row[column].is_some()));
        let is_known = |(own, other): &(TableId, ByColumn<Option<Value>>)| {
            *own == occurrence.table
                && key.as_ref().is_some_and(|key| key.iter().all(|&column| other[column] == row[column]))
        };
        if self.parts[position] == Part::New && !(self.sketch.iter().any(is_known) && self.rng.random_bool(0.5)) {
            self.sketch.push((occurrence.table, row));
        }
    }
}
