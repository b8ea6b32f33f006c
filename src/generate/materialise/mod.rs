//! Plans the tables in order, and makes the rows of the groups that must be materialised.

mod cycle;
mod group;
mod links;
mod solver;

use links::links;

use std::sync::Arc;

use typed_index_collections::ti_vec;

use crate::base::cancellation::Cancellation;
use crate::base::error::{Origin, Result};
use crate::base::ids::TableId;
use crate::generate::plan::{Attempt, Plan, TablePlan, Tenancy, filling_order, plan_table};
use crate::generate::rng::CounterRng;
use crate::generate::settings::SeedSettings;
use crate::model::schema::Schema;

pub(super) struct Materialiser<'a> {
    plan: Plan,
    settings: SeedSettings,
    cancellation: &'a Cancellation,
    progress: &'a mut dyn FnMut(u64),
    /// Foreign keys within cycles that no construction keeps. They are checked afterwards.
    left_to_chance: Vec<Origin>,
}

impl Materialiser<'_> {
    /// False, and nothing changes, if the attempt does not apply to the table.
    fn replan(&mut self, table: TableId, attempt: Attempt) -> Result<bool> {
        let existing = self.settings.existing[table].clone();
        self.plan.tables[table].existing = existing.clone();
        let planned = match self.settings.rows[table] {
            0 => Some(TablePlan::default()),
            _ => plan_table(
                &self.plan,
                &self.settings,
                table,
                attempt,
                &self.left_to_chance,
                self.cancellation,
            )?,
        };
        let Some(planned) = planned else {
            return Ok(false);
        };
        self.plan.tables[table] = TablePlan {
            existing,
            ..planned
        };
        Ok(true)
    }

    /// Makes the rows of the groups that need it.
    fn materialise_table(&mut self, table: TableId) -> Result<()> {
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
            if self.plan.tables[table].groups[group].is_materialised
                || !self.passes_trial(table, group)
            {
                self.materialise_group(table, group)?;
            }
        }
        Ok(())
    }

    /// Takes the first attempt that gives the most rows.
    fn finish_table(&mut self, table: TableId) -> Result<()> {
        let mut best: Option<TablePlan> = None;
        for attempt in [
            Attempt::Striped,
            Attempt::Lifelike,
            Attempt::Declared,
            Attempt::Wary,
        ] {
            if !self.replan(table, attempt)? {
                continue;
            }
            self.materialise_table(table)?;
            let own = std::mem::take(&mut self.plan.tables[table]);
            let is_last = own
                .shortfall
                .as_ref()
                .is_none_or(|own| own.is_certain && attempt >= Attempt::Declared);
            match &mut best {
                // A guess is no reason for a table to be short.
                Some(best) if best.rows == own.rows && attempt <= Attempt::Declared => {
                    best.shortfall = own.shortfall
                }
                Some(best) if best.rows >= own.rows => {}
                _ => best = Some(own),
            }
            if is_last {
                break;
            }
        }
        self.plan.tables[table] = best.unwrap_or_default();
        self.plan.is_final[table] = true;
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
            tables: settings
                .existing
                .iter()
                .map(|own| TablePlan {
                    existing: own.clone(),
                    ..TablePlan::default()
                })
                .collect(),
            batches: Vec::new(),
            tenancy: if settings.is_lifelike() {
                Tenancy::new(&schema, &settings)
            } else {
                Tenancy::default()
            },
            rng: CounterRng::new(settings.seed),
            is_final: ti_vec![false; schema.tables.len()],
            schema,
        };
        let mut materialiser = Materialiser {
            plan,
            settings,
            cancellation,
            progress,
            left_to_chance: Vec::new(),
        };
        for cycle in filling_order(&materialiser.plan.schema) {
            materialiser.finish_cycle(&cycle)?;
            (materialiser.progress)(0);
        }
        Ok(materialiser.plan)
    }
}
