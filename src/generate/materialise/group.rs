//! Makes the rows of a group in order, where a row depends on those before it.

use super::Materialiser;
use super::links::links;
use crate::base::error::{Error, Origin, Result};
use crate::base::ids::TableId;
use crate::base::limits::HELD_ROWS;
use crate::base::text::readable;
use crate::generate::plan::{Shortfall, UnitKind};
use crate::generate::rows::{Draft, ROUNDS, Seat};

/// A group that finds so many rows within a few rounds is trusted to find all within many.
const TRIAL_ROWS: u64 = 96;

const TRIAL_ROUNDS: u64 = 3;

/// Where the next number may do better, a row gets only these.
const ROUNDS_FOR_A_NUMBER: u64 = 6;
/// Failed rounds since the last row, after which a table is given up.
const PATIENCE: u64 = 3000;

impl Materialiser<'_> {
    pub(super) fn refuse_too_many(&self, table: TableId, rows: u64) -> Result<()> {
        if rows <= HELD_ROWS {
            return Ok(());
        }
        let name = &self.plan.schema.tables[table].name;
        Err(Error::new(format!(
            "the constraints of table `{name}` need an index in memory, which may have at most {} rows",
            readable(HELD_ROWS)
        )))
    }

    pub(super) fn passes_trial(&self, table: TableId, group: usize) -> bool {
        let own = &self.plan.tables[table];
        let trials = TRIAL_ROWS.min(own.rows);
        let mut draft = Draft::default();
        let spread = (0..trials).map(|trial| {
            (u128::from(own.rows - 1) * u128::from(trial) / u128::from(trials.max(2) - 1)) as u64
        });
        (0..own.fixed_rows.min(own.rows)).chain(spread).all(|row| {
            self.plan
                .search_group(
                    &own.groups[group],
                    Seat {
                        table,
                        row,
                        number: row,
                    },
                    TRIAL_ROUNDS,
                    &mut draft,
                )
                .is_ok()
        })
    }

    /// Makes the group's rows in order, and cuts the table short where it finds no more.
    pub(super) fn materialise_group(&mut self, table: TableId, index: usize) -> Result<()> {
        let group = &self.plan.tables[table].groups[index];
        let numbers = group
            .units
            .iter()
            .filter_map(|unit| Some(unit.digit.as_ref()?.capacity()))
            .min();
        let is_all_digits = group.units.iter().all(|unit| {
            unit.digit.is_some()
                && !matches!(&unit.kind, UnitKind::Column { source, .. } if source.varies())
        });
        let trees: Vec<usize> = links(group)
            .filter(|(_, link)| {
                link.parent == table && !link.is_free() && link.groups.contains(&index)
            })
            .map(|(position, _)| position)
            .collect();
        let rounds = if is_all_digits {
            1
        } else if numbers.is_some() {
            ROUNDS_FOR_A_NUMBER
        } else {
            ROUNDS
        };
        let existing = self.settings.existing[table].len() as u64;
        let mut draft = Draft::default();
        let mut seat = Seat {
            table,
            row: 0,
            number: 0,
        };
        let mut failures = 0;
        let mut obstacle = None;
        self.plan.tables[table].groups[index].is_materialised = true;
        while seat.row < self.plan.tables[table].rows {
            self.cancellation.poll()?;
            // Passing over the numbers that are taken is progress too.
            let patience = PATIENCE
                + if is_all_digits {
                    64 * (existing + PATIENCE)
                } else {
                    seat.row / 2
                };
            let is_exhausted = numbers.is_some_and(|numbers| seat.number >= numbers);
            let group = &self.plan.tables[table].groups[index];
            if is_exhausted || failures > patience {
                let of_key = group
                    .units
                    .iter()
                    .find_map(|unit| unit.key_origin.clone())
                    .filter(|_| is_exhausted && seat.row > 0);
                let origin = of_key
                    .or(obstacle)
                    .unwrap_or_else(|| group.units[0].origin.clone());
                let own = &mut self.plan.tables[table];
                own.shortfall = Some(Shortfall {
                    origin,
                    is_certain: false,
                });
                own.rows = seat.row;
                break;
            }
            let outcome = self
                .plan
                .search_group(group, seat, rounds, &mut draft)
                .map_err(Origin::clone);
            if let Err(origin) = outcome {
                // A row stays in its stripe.
                seat.number += self.plan.tables[table].stripes.unwrap_or(1);
                failures += rounds;
                obstacle = Some(origin);
                continue;
            }
            seat.number += 1;
            self.refuse_too_many(
                table,
                if seat.row == TRIAL_ROWS {
                    self.plan.tables[table].rows
                } else {
                    0
                },
            )?;
            let own = &mut self.plan.tables[table];
            own.numbers = own.numbers.max(seat.number);
            let group = &mut own.groups[index];
            group.has_skipped |= seat.number != seat.row + 1;
            group.cells.extend(
                group
                    .columns
                    .iter()
                    .map(|&column| draft.values[column].clone()),
            );
            for guard in group.guards.iter_mut().filter(|guard| guard.learns) {
                guard.learn(&draft);
            }
            for &position in &trees {
                let old_rows = self.plan.tables[table].groups[index].units[position]
                    .link()
                    .map_or(0, |link| link.old_rows(&self.plan));
                self.index(table, index, position, old_rows + seat.row, &mut draft);
            }
            seat.row += 1;
            failures = 0;
            (self.progress)(1);
        }
        self.plan.tables[table].groups[index].guards.clear();
        Ok(())
    }
}
