//! Changes the cells of a round's new rows until a condition holds.

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::drawing::{Drawing, RowPart};
use crate::base::ids::{ColumnId, ColumnRef};
use crate::model::expr::Expr;
use crate::model::value::Value;
use crate::scope::{Grid, neighbours, turning_points};

const CHANGES_FOR_A_TEST: usize = 12;

impl Drawing<'_> {
    fn holds(&self, condition: &Expr) -> bool {
        condition.truth(self.cells.as_slice()) == Ok(Some(true))
    }

    fn cell_to_change(
        &mut self,
        test: &Expr,
        settled: &[ColumnId],
    ) -> Option<(ColumnId, ColumnRef)> {
        let mut cells = Vec::new();
        for cell in test.columns() {
            let Some((position, id)) = self.clues.locate(cell) else {
                continue;
            };
            if self.parts[position] == RowPart::New
                && self.sketcher.pools.contains_key(&id)
                && !self.swarm.is_chained(cell)
            {
                cells.push((cell, id));
            }
        }
        // A key is what other rows go by, and so is a cell that an earlier condition has settled.
        let firmness = |(cell, id): &(ColumnId, ColumnRef)| {
            (settled.contains(cell), self.sketcher.counters.contains(id))
        };
        let least = cells.iter().map(firmness).min()?;
        if self.rng.random_bool(0.85) {
            cells.retain(|own| firmness(own) == least);
        }
        cells.choose(&mut self.rng).copied()
    }

    /// One at which the test may turn.
    fn value_for(&mut self, test: &Expr, cell: ColumnId, id: ColumnRef) -> Option<Value> {
        let ty = &self.sketcher.schema.column(id).ty;
        let pool = &self.sketcher.pools[&id];
        let value = match turning_points(test, cell, self.cells.as_slice()).choose(&mut self.rng) {
            Some((_, point)) if self.rng.random_bool(0.5) => point.clone(),
            Some((_, point)) if !point.is_null() && self.rng.random_bool(0.6) => {
                let mut near = neighbours(point, &ty.kind);
                near.extend(
                    Grid::of(&ty.kind)
                        .into_iter()
                        .flat_map(|grid| grid.beside(point))
                        .flatten(),
                );
                near.choose(&mut self.rng)?.clone()
            }
            _ if !pool.special.is_empty() && self.rng.random_bool(0.8) => {
                pool.special.choose(&mut self.rng)?.clone()
            }
            _ if !pool.odd.is_empty() && self.rng.random_bool(0.3) => {
                pool.odd.choose(&mut self.rng)?.clone()
            }
            _ => self.any_value(id),
        };
        if value.is_null() {
            self.sketcher.nullable.contains(&id).then_some(value)
        } else {
            ty.admit(value)
        }
    }

    /// Changes one cell of one of the condition's tests, and returns what was there.
    pub fn change(&mut self, condition: &Expr, settled: &[ColumnId]) -> Option<(ColumnId, Value)> {
        let tests: Vec<&Expr> = condition
            .nodes()
            .filter(|node| matches!(node, Expr::Compare(..) | Expr::Matches(..)))
            .collect();
        let test = *tests.choose(&mut self.rng).unwrap_or(&condition);
        let (cell, id) = self.cell_to_change(test, settled)?;
        let value = self.value_for(test, cell, id)?;
        Some((cell, std::mem::replace(&mut self.cells[cell], value)))
    }

    pub fn satisfy(&mut self, condition: &Expr, settled: &mut Vec<ColumnId>) {
        // With one test a change either helps or is taken back. Several may need several changes.
        let is_simple = !condition.nodes().any(|node| matches!(node, Expr::And(_)));
        for _ in 0..CHANGES_FOR_A_TEST * if is_simple { 1 } else { 3 } {
            if self.holds(condition) {
                break;
            }
            let unmet: Vec<&Expr> = condition
                .conjuncts()
                .into_iter()
                .filter(|part| !self.holds(part))
                .collect();
            let part = *unmet.choose(&mut self.rng).unwrap_or(&condition);
            if let Some((cell, before)) = self.change(part, settled)
                && is_simple
                && !self.holds(condition)
                && self.rng.random_bool(0.7)
            {
                self.cells[cell] = before;
            }
        }
        settled.extend(condition.columns());
    }
}
