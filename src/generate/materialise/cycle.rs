//! Finishes a cycle of tables, or one table by itself: row by row, or else by the solver.

use super::Materialiser;
use super::solver::{SOLVED_ROWS, solve};
use crate::base::error::{Origin, Result};
use crate::base::ids::TableId;
use crate::generate::plan::{Attempt, Link, Shortfall, TablePlan, UnitKind};
use crate::generate::rows::Draft;
use crate::generate::settings::Draw;
use crate::model::schema::Rule;

/// How the row-by-row search has ended for a cycle.
enum Outcome {
    /// `is_joint` if its tables must be loaded together.
    Filled {
        is_joint: bool,
    },
    Failed(Origin),
}

impl Materialiser<'_> {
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
                        !link.groups.is_empty() && self.is_known_ahead(link)
                            || link.old_rows(&self.plan) > 0,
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
            self.plan.is_final[table] = false;
            self.plan.tables[table].rows = self.settings.rows[table];
            self.plan.tables[table].existing = self.settings.existing[table].clone();
        }
        for &table in cycle {
            self.replan(table, Attempt::Lifelike)?;
        }
        Ok(())
    }

    /// A table that refers ahead counts on its parent's number of rows, so the cycle is done again if that turns out lower.
    fn finish_row_by_row(&mut self, cycle: &[TableId]) -> Result<Outcome> {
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
                self.finish_table(table)?;
            }
            let ahead = self.references_ahead(cycle);
            if let Some((_, origin, _)) = ahead
                .iter()
                .find(|(parent, _, is_known)| !is_known && self.settings.rows[*parent] > 0)
            {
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

    /// The solver knows neither scopes, nor fixed rows, patterns or children for each parent.
    fn may_solve(&self, tables: &[TableId]) -> bool {
        let settings = &self.settings;
        let has_pattern = |table: TableId| {
            settings
                .columns
                .iter()
                .any(|(id, own)| id.table == table && matches!(own.draw, Some(Draw::Pattern(_))))
        };
        settings.is_lifelike()
            && !tables.iter().any(|own| {
                settings.fixed.contains_key(own)
                    || settings.per_parent.contains_key(own)
                    || has_pattern(*own)
            })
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
        (cycle.iter().all(is_small) && self.may_solve(cycle)).then(|| doubtful.origin.clone())
    }

    /// False, and nothing changes, unless the solver gives some table more than `at_least` rows and none fewer.
    fn finish_by_solver(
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
            self.plan.is_final[table] = true;
        }
        Ok(is_better)
    }

    pub(super) fn finish_cycle(&mut self, cycle: &[TableId]) -> Result<()> {
        let asked = self.settings.rows.clone();
        let outcome = self.finish_row_by_row(cycle)?;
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
                self.finish_by_solver(&filled, Some(rows), obstacle)? || is_joint
            }
            (Outcome::Failed(origin), _) if !self.may_solve(&filled) => {
                return Err(origin.error(
                    "no way was found to fill the cycle of foreign keys that this is part of",
                ));
            }
            (Outcome::Failed(origin), _) => self.finish_by_solver(&filled, None, origin)?,
        };
        self.plan.batches.extend(
            cycle
                .chunks(if is_joint { cycle.len() } else { 1 })
                .map(<[TableId]>::to_vec),
        );
        Ok(())
    }
}
