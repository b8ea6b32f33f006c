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
use crate::generate::plan::{Plan, TablePlan, filling_order, plan_table};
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

    fn attempt_table(&mut self, table: TableId, is_bold: bool) -> Result<()> {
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
            if self.plan.tables[table].groups[group].is_materialised
                || !self.passes_trial(table, group)
            {
                self.materialise_group(table, group)?;
            }
        }
        Ok(())
    }

    /// A construction that passes over too many numbers is tried again without it.
    fn finish_table(&mut self, table: TableId) -> Result<()> {
        self.attempt_table(table, true)?;
        if self.plan.tables[table]
            .shortfall
            .as_ref()
            .is_some_and(|shortfall| !shortfall.is_certain)
        {
            let bold = std::mem::take(&mut self.plan.tables[table]);
            self.attempt_table(table, false)?;
            if self.plan.tables[table].rows <= bold.rows {
                self.plan.tables[table] = bold;
            }
        }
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
            tables: schema.tables.iter().map(|_| TablePlan::default()).collect(),
            batches: Vec::new(),
            null_rate: settings.null_rate,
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
