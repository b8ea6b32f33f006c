//! Plans the tables in order, and makes the rows of the groups that must be held.

use std::sync::Arc;

use typed_index_collections::ti_vec;

use super::chance::Chance;
use super::draft::{Draft, Seat};
use super::entangled::{SOLVED_ROWS, solve};
use super::plan::{
    Counter, Digit, Group, Link, Plan, Radix, Shortfall, TablePlan, UnitKind, filling_order,
    plan_table,
};
use super::request::SeedSettings;
use super::search::ROUNDS;
use crate::base::cancellation::Cancellation;
use crate::base::error::{Error, Origin, Result};
use crate::base::ids::TableId;
use crate::base::limits::HELD_ROWS;
use crate::base::text::readable;
use crate::model::schema::{Rule, Schema};

/// A group that finds so many rows within a few rounds is trusted to find all within many.
const TRIAL_ROWS: u64 = 96;
const TRIAL_ROUNDS: u64 = 3;
/// Failed rounds since the last row, after which a table is given up.
const PATIENCE: u64 = 3000;

/// How the row-by-row search has ended for a cycle.
enum Outcome {
    /// `is_joint` if its tables must be loaded together.
    Filled {
        is_joint: bool,
    },
    Failed(Origin),
}

struct Settler<'a> {
    plan: Plan,
    settings: SeedSettings,
    cancellation: &'a Cancellation,
    progress: &'a mut dyn FnMut(u64),
    /// Foreign keys within cycles that no construction keeps. They are checked afterwards.
    left_to_chance: Vec<Origin>,
}

fn links(group: &Group) -> impl Iterator<Item = (usize, &Link)> {
    group
        .units
        .iter()
        .enumerate()
        .filter_map(|(position, unit)| {
            if let UnitKind::Reference(link) = &unit.kind {
                Some((position, link))
            } else {
                None
            }
        })
}

fn link_mut(group: &mut Group, position: usize) -> Option<&mut Link> {
    if let UnitKind::Reference(link) = &mut group.units[position].kind {
        Some(link)
    } else {
        None
    }
}

impl Settler<'_> {
    /// The link's one target, if that is a key whose value no search changes.
    fn counter(&self, link: &Link) -> Option<Counter> {
        let [strand] = &link.strands[..] else {
            return None;
        };
        let column = strand.target.as_column()?;
        let parent = &self.plan.tables[link.parent];
        let group = &parent.groups[*parent.group_of.get(column)?];
        let unit = group.units.iter().find(|unit| unit.columns == [column])?;
        let (
            UnitKind::Column { source, .. },
            Some(Digit {
                radix: Radix::Counter { .. },
                ..
            }),
        ) = (&unit.kind, &unit.digit)
        else {
            return None;
        };
        // A table's own rows are referred to while it may yet pass over numbers.
        let may_skip = group.has_skipped || !link.is_deferred && !self.plan.is_settled[link.parent];
        (source.has_fixed_keys() && !may_skip && (!unit.may_be_null || group.is_free)).then(|| {
            Counter {
                column,
                first: source.first_integer(),
                source: source.clone(),
            }
        })
    }

    /// Whether a table that is not settled yet has its keys already: they depend on nothing but the row's number.
    fn is_known_ahead(&self, link: &Link) -> bool {
        let is_plain = |&group: &usize| {
            let group = &self.plan.tables[link.parent].groups[group];
            group.is_free && !group.is_held && links(group).next().is_none()
        };
        match (&link.counter, self.counter(link)) {
            (Some(counted), now) => now.is_some_and(|now| now.value(0) == counted.value(0)),
            (None, now) => now.is_some() || self.plan.target_groups(link).iter().all(is_plain),
        }
    }

    /// Tells each of a group's links where its parent's keys are.
    fn connect(&mut self, table: TableId, group: usize) -> Result<()> {
        let positions: Vec<usize> = links(&self.plan.tables[table].groups[group])
            .map(|(position, _)| position)
            .collect();
        for position in positions {
            let unit = &self.plan.tables[table].groups[group].units[position];
            let UnitKind::Reference(link) = &unit.kind else {
                continue;
            };
            let stays_null = link.is_deferred && (unit.may_be_null || !self.is_known_ahead(link));
            let groups = if stays_null {
                Vec::new()
            } else {
                self.plan.target_groups(link)
            };
            let is_on_itself = link.parent == table && groups.contains(&group);
            let size = if stays_null || is_on_itself {
                self.plan.tables[link.parent].existing.len() as u64
            } else {
                link.size(&self.plan)
            };
            let needs_index = !link.is_free();
            let counter = self.counter(link).filter(|_| !stays_null);
            if let Some(link) = link_mut(&mut self.plan.tables[table].groups[group], position) {
                link.groups = groups;
                link.counter = counter;
            }
            if needs_index {
                self.refuse_too_many(table, size)?;
                let mut parent = Draft::default();
                for row in 0..size {
                    self.index(table, group, position, row, &mut parent);
                    self.cancellation.poll()?;
                }
            }
        }
        Ok(())
    }

    fn index(
        &mut self,
        table: TableId,
        group: usize,
        position: usize,
        row: u64,
        parent: &mut Draft,
    ) {
        let UnitKind::Reference(link) = &self.plan.tables[table].groups[group].units[position].kind
        else {
            return;
        };
        let key = self
            .plan
            .fetch_parent(link, row, parent)
            .then(|| link.bound_key(parent, true))
            .flatten();
        if let Some((key, link)) = key.zip(link_mut(
            &mut self.plan.tables[table].groups[group],
            position,
        )) {
            link.index.entry(key).or_default().push(row);
        }
    }

    fn refuse_too_many(&self, table: TableId, rows: u64) -> Result<()> {
        if rows <= HELD_ROWS {
            return Ok(());
        }
        let name = &self.plan.schema.tables[table].name;
        Err(Error::new(format!(
            "the constraints of table `{name}` need an index in memory, which may have at most {} rows",
            readable(HELD_ROWS)
        )))
    }

    fn passes_trial(&self, table: TableId, group: usize) -> bool {
        let own = &self.plan.tables[table];
        let trials = TRIAL_ROWS.min(own.rows);
        let mut draft = Draft::default();
        (0..trials).all(|trial| {
            let row = (u128::from(own.rows - 1) * u128::from(trial) / u128::from(trials.max(2) - 1))
                as u64;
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
    fn hold(&mut self, table: TableId, index: usize) -> Result<()> {
        let group = &self.plan.tables[table].groups[index];
        let numbers = group
            .units
            .iter()
            .filter_map(|unit| Some(unit.digit.as_ref()?.radix.capacity()))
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
            6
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
        self.plan.tables[table].groups[index].is_held = true;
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
            seat.number += 1;
            if let Err(origin) = outcome {
                failures += rounds;
                obstacle = Some(origin);
                continue;
            }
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
            group.held.extend(
                group
                    .columns
                    .iter()
                    .map(|&column| draft.values[column].clone()),
            );
            for guard in group.guards.iter_mut().filter(|guard| guard.learns) {
                guard.learn(&draft);
            }
            for &position in &trees {
                self.index(
                    table,
                    index,
                    position,
                    self.plan.tables[table].existing.len() as u64 + seat.row,
                    &mut draft,
                );
            }
            seat.row += 1;
            failures = 0;
            (self.progress)(1);
        }
        self.plan.tables[table].groups[index].guards.clear();
        Ok(())
    }

    fn replan(&mut self, table: TableId, is_bold: bool) -> Result<()> {
        let is_filled = self.settings.rows[table] > 0;
        let planned = if is_filled {
            plan_table(
                &self.plan,
                &self.settings,
                table,
                is_bold,
                &self.left_to_chance,
                self.cancellation,
            )?
        } else {
            TablePlan::default()
        };
        let is_referable = self.settings.existing_is_certain || !is_filled;
        let existing = if is_referable {
            self.settings.existing[table].clone()
        } else {
            Arc::default()
        };
        self.plan.tables[table] = TablePlan {
            existing,
            ..planned
        };
        Ok(())
    }

    fn settle_table(&mut self, table: TableId, is_bold: bool) -> Result<()> {
        self.replan(table, is_bold)?;
        let groups = &self.plan.tables[table].groups;
        let mut order: Vec<usize> = (0..groups.len()).collect();
        // A tree needs the table's keys.
        let depth = |group: usize| {
            links(&groups[group])
                .filter(|(_, link)| link.parent == table)
                .flat_map(|(_, link)| self.plan.target_groups(link))
                .any(|other| other != group)
        };
        order.sort_by_key(|&group| depth(group));
        for group in order {
            self.connect(table, group)?;
            if self.plan.tables[table].groups[group].is_held || !self.passes_trial(table, group) {
                self.hold(table, group)?;
            }
        }
        Ok(())
    }

    /// A construction that passes over too many numbers is tried again without it.
    fn settle_at_best(&mut self, table: TableId) -> Result<()> {
        self.settle_table(table, true)?;
        if self.plan.tables[table]
            .shortfall
            .as_ref()
            .is_some_and(|shortfall| !shortfall.is_certain)
        {
            let bold = std::mem::take(&mut self.plan.tables[table]);
            self.settle_table(table, false)?;
            if self.plan.tables[table].rows <= bold.rows {
                self.plan.tables[table] = bold;
            }
        }
        self.plan.is_settled[table] = true;
        Ok(())
    }

    /// The foreign keys that refer ahead in a cycle and cannot be NULL, each with its parent.
    fn references_ahead(&self, cycle: &[TableId]) -> Vec<(TableId, Origin, bool)> {
        let mut found = Vec::new();
        for &table in cycle {
            for unit in self.plan.tables[table]
                .groups
                .iter()
                .flat_map(|group| &group.units)
            {
                if let UnitKind::Reference(link) = &unit.kind
                    && link.is_deferred
                    && !unit.may_be_null
                {
                    found.push((
                        link.parent,
                        unit.origin.clone(),
                        !link.groups.is_empty() && self.is_known_ahead(link),
                    ));
                }
            }
        }
        found
    }

    /// A foreign key that was left to chance, by which some row finds no parent.
    fn unmet_reference(&self, table: TableId) -> Result<Option<Origin>> {
        for constraint in self.plan.schema.tables[table]
            .constraints
            .iter()
            .filter(|own| self.left_to_chance.contains(&own.origin))
        {
            let Rule::Reference(reference) = &constraint.rule else {
                continue;
            };
            let mut link = Link::new(&self.plan, table, reference, &[]);
            link.groups = self.plan.target_groups(&link);
            self.refuse_too_many(table, link.size(&self.plan))?;
            let mut draft = Draft::default();
            let key = |row| {
                self.plan
                    .fetch_parent(&link, row, &mut draft)
                    .then(|| link.bound_key(&draft, true))
                    .flatten()
            };
            let present: foldhash::HashSet<Vec<u8>> =
                (0..link.size(&self.plan)).filter_map(key).collect();
            for row in 0..self.plan.tables[table].rows {
                self.plan
                    .fill(table, row, std::slice::from_mut(&mut draft))?;
                if link
                    .bound_key(&draft, false)
                    .is_some_and(|key| !present.contains(&key))
                {
                    return Ok(Some(constraint.origin.clone()));
                }
            }
        }
        Ok(None)
    }

    /// Plans the tables as if each got all its rows.
    fn plan_together(&mut self, cycle: &[TableId]) -> Result<()> {
        for &table in cycle {
            self.plan.is_settled[table] = false;
            self.plan.tables[table].rows = self.settings.rows[table];
        }
        cycle.iter().try_for_each(|&table| self.replan(table, true))
    }

    /// A table that refers ahead counts on its parent's number of rows, so the cycle is done again if that turns out lower.
    fn settle_row_by_row(&mut self, cycle: &[TableId]) -> Result<Outcome> {
        let mut shortfalls = Vec::new();
        for _ in 0..4 * cycle.len() {
            if cycle.len() > 1 {
                self.plan_together(cycle)?;
            }
            let expected: Vec<u64> = cycle
                .iter()
                .map(|&table| self.plan.tables[table].rows)
                .collect();
            for &table in cycle {
                self.settle_at_best(table)?;
            }
            let ahead = self.references_ahead(cycle);
            if let Some((_, origin, _)) = ahead.iter().find(|(parent, _, is_known)| {
                !is_known
                    && self.plan.tables[*parent].existing.is_empty()
                    && self.settings.rows[*parent] > 0
            }) {
                self.left_to_chance.push(origin.clone());
                continue;
            }
            let is_short = |(table, rows): &(&TableId, &u64)| {
                self.plan.tables[**table].rows != **rows
                    && ahead.iter().any(|(parent, ..)| parent == *table)
            };
            if let Some((&table, _)) = cycle.iter().zip(&expected).find(is_short) {
                self.settings.rows[table] = self.plan.tables[table].rows;
                shortfalls.push((table, self.plan.tables[table].shortfall.clone()));
                continue;
            }
            for (table, shortfall) in shortfalls {
                self.plan.tables[table].shortfall =
                    self.plan.tables[table].shortfall.take().or(shortfall);
            }
            let is_joint = !ahead.is_empty()
                || self.left_to_chance.iter().any(|origin| {
                    cycle.iter().any(|&table| {
                        self.plan.schema.tables[table]
                            .constraints
                            .iter()
                            .any(|own| own.origin == *origin)
                    })
                });
            for &table in cycle {
                if let Some(origin) = self.unmet_reference(table)? {
                    return Ok(Outcome::Failed(origin));
                }
            }
            return Ok(Outcome::Filled { is_joint });
        }
        let mut constraints = self.plan.schema.tables[cycle[0]].constraints.iter();
        let inward = constraints
            .find(|own| matches!(&own.rule, Rule::Reference(to) if cycle.contains(&to.table)));
        Ok(Outcome::Failed(inward.map_or_else(
            || Origin::setting("", ""),
            |own| own.origin.clone(),
        )))
    }

    /// What stopped the search, if the solver may get further.
    fn obstacle(&self, cycle: &[TableId]) -> Option<Origin> {
        let is_small = |&table: &TableId| {
            self.plan.tables[table].rows < SOLVED_ROWS
                && self.settings.existing[table].len() as u64 <= SOLVED_ROWS
        };
        let mut shortfalls = cycle
            .iter()
            .filter_map(|&table| self.plan.tables[table].shortfall.as_ref());
        let doubtful = shortfalls.find(|shortfall| !shortfall.is_certain)?;
        (cycle.iter().all(is_small) && self.settings.domains.is_empty())
            .then(|| doubtful.origin.clone())
    }

    /// False, and nothing changes, unless the solver gives some table more than `at_least` rows and none fewer.
    fn settle_by_solver(
        &mut self,
        tables: &[TableId],
        at_least: Option<Vec<u64>>,
        obstacle: Origin,
    ) -> Result<bool> {
        let former: Vec<TablePlan> = tables
            .iter()
            .map(|&table| std::mem::take(&mut self.plan.tables[table]))
            .collect();
        self.plan_together(tables)?;
        let solved = solve(&self.plan, &self.settings, tables, self.cancellation)?;
        let rows: Vec<u64> = solved.iter().map(|own| own.rows).collect();
        let is_better = at_least.is_none_or(|least| {
            least != rows && least.iter().zip(&rows).all(|(old, new)| old <= new)
        });
        for ((&table, former), solved) in tables.iter().zip(former).zip(solved) {
            let own = &mut self.plan.tables[table];
            if is_better {
                if solved.rows < own.rows {
                    own.shortfall = Some(Shortfall {
                        origin: obstacle.clone(),
                        is_certain: false,
                    });
                }
                own.adopt(solved);
            } else {
                *own = former;
            }
            self.plan.is_settled[table] = true;
        }
        Ok(is_better)
    }

    fn settle_cycle(&mut self, cycle: &[TableId]) -> Result<()> {
        let asked = self.settings.rows.clone();
        let outcome = self.settle_row_by_row(cycle)?;
        self.settings.rows = asked;
        let filled: Vec<TableId> = cycle
            .iter()
            .copied()
            .filter(|&table| self.settings.rows[table] > 0)
            .collect();
        let is_joint = match (outcome, self.obstacle(&filled)) {
            (Outcome::Filled { is_joint }, None) => is_joint,
            (Outcome::Filled { is_joint }, Some(obstacle)) => {
                let rows = filled
                    .iter()
                    .map(|&table| self.plan.tables[table].rows)
                    .collect();
                self.settle_by_solver(&filled, Some(rows), obstacle)? || is_joint
            }
            (Outcome::Failed(origin), _) if !self.settings.domains.is_empty() => {
                return Err(origin.error(
                    "no way was found to fill the cycle of foreign keys that this is part of",
                ));
            }
            (Outcome::Failed(origin), _) => self.settle_by_solver(&filled, None, origin)?,
        };
        self.plan.batches.extend(
            cycle
                .chunks(if is_joint { cycle.len() } else { 1 })
                .map(<[TableId]>::to_vec),
        );
        Ok(())
    }
}

impl Plan {
    /// `progress` is told how many rows have been made beforehand since it was last called.
    pub fn new(
        schema: Arc<Schema>,
        settings: SeedSettings,
        cancellation: &Cancellation,
        progress: &mut dyn FnMut(u64),
    ) -> Result<Plan> {
        let plan = Plan {
            tables: schema.tables.iter().map(|_| TablePlan::default()).collect(),
            batches: Vec::new(),
            null_rate: settings.null_rate,
            chance: Chance::new(settings.seed),
            is_settled: ti_vec![false; schema.tables.len()],
            schema,
        };
        let mut settler = Settler {
            plan,
            settings,
            cancellation,
            progress,
            left_to_chance: Vec::new(),
        };
        for cycle in filling_order(&settler.plan.schema) {
            settler.settle_cycle(&cycle)?;
            (settler.progress)(0);
        }
        Ok(settler.plan)
    }
}
