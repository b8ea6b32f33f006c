//! Loads a plan into a database whose triggers may change, add or refuse rows.
//!
//! The plan holds as long as the database has the keys that it planned. Once it has others, every table that is done is
//! read back and becomes one with existing rows and no new ones, and the rest is planned again. So a child refers only
//! to rows that are really there. All of this happens in the one transaction.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::counts::Say;
use super::ids::{draw_ids, expected_ids, numbered_on_insert, pass_given_values};
use super::loader::IntoDatabase;
use super::planned::Planned;
use super::target::Target;
use super::{Seed, SeedObserver, Stage};
use crate::base::error::Result;
use crate::base::ids::{ByTable, ColumnId, TableId};
use crate::base::text::{abridged, joined, readable};
use crate::base::vocabulary::{Setting, Vocabulary};
use crate::data::rows_of;
use crate::db::Sequence;
use crate::generate::Draft;
use crate::guess::Tree;
use crate::model::existing::ExistingRows;
use crate::model::schema::Dialect;
use crate::output::{Bulk, Loader, Renumbering, load, load_batch, load_rows};

/// A table is given up once so many rows in a row are refused.
const PATIENCE: u64 = 200;
/// How often other rows are drawn for one table.
const ROUNDS: u64 = 40;

pub struct Loading<'a, 't> {
    pub request: &'a Seed,
    pub target: &'a Target,
    pub vocabulary: Vocabulary,
    pub planned: &'a mut Planned,
    pub loader: IntoDatabase<'t>,
    pub observer: &'a mut dyn SeedObserver,
    pub renumbering: Renumbering,
    /// The rows that were asked for, and those that have been sent.
    pub asked: ByTable<u64>,
    pub sent: ByTable<u64>,
    /// The rows from before the run.
    pub before: ByTable<Arc<ExistingRows>>,
    pub is_done: ByTable<bool>,
}

impl Target {
    /// Whether there are triggers, and the run can both see and undo what they do.
    pub fn needs_watching(&self, planned: &Planned) -> bool {
        planned.sees_all
            && self.traits.iter().all(|own| own.lasting_engine.is_none())
            && planned.filled().any(|table| self.has_trigger(table))
    }
}

impl Loading<'_, '_> {
    fn name(&self, table: TableId) -> &str {
        &self.target.schema.tables[table].name
    }

    fn write(&mut self, send: impl FnOnce(&mut Bulk, &mut dyn Loader) -> Result<()>) -> Result<()> {
        let mut progress = |rows| self.observer.advanced(Stage::Writing, rows);
        let renumbering = std::mem::take(&mut self.renumbering);
        let mut bulk = Bulk {
            plan: &self.planned.plan,
            renumbering,
            cancellation: &self.request.cancellation,
            progress: &mut progress,
        };
        let outcome = send(&mut bulk, &mut self.loader);
        self.renumbering = bulk.renumbering;
        outcome
    }

    /// As `write`, but if rows are refused it undoes them all and returns the database's complaint.
    fn try_to_write(
        &mut self,
        send: impl FnOnce(&mut Bulk, &mut dyn Loader) -> Result<()>,
    ) -> Result<Option<String>> {
        let stored = self.loader.stored.clone();
        self.loader.run("SAVEPOINT fdenum_rows")?;
        self.loader.complaint = None;
        let mut complaint = None;
        if let Err(error) = self.write(send) {
            complaint = self.loader.complaint.take();
            // A trigger can end the whole transaction, and its savepoints with it.
            if complaint.is_none()
                || self
                    .loader
                    .run("ROLLBACK TO SAVEPOINT fdenum_rows")
                    .is_err()
            {
                return Err(error);
            }
            self.loader.stored = stored;
        }
        self.loader.run("RELEASE SAVEPOINT fdenum_rows")?;
        Ok(complaint)
    }

    fn read(&self, table: TableId, columns: &[ColumnId]) -> Result<ExistingRows> {
        if columns.is_empty() {
            return Ok(ExistingRows::default());
        }
        let mut poll = |_| Ok(self.request.cancellation.poll()?);
        Ok(rows_of(
            &self.target.schema.tables[table],
            columns,
            "",
            &self.target.database,
            &mut poll,
        )?
        .unwrap_or_default())
    }

    /// The columns that were read before the run.
    fn read_again(&self, table: TableId) -> Result<ExistingRows> {
        self.read(table, &self.before[table].columns().collect::<Vec<_>>())
    }

    /// Whether it has every key that its children count on.
    fn is_as_planned(&self, id: TableId) -> Result<bool> {
        let plan = &self.planned.plan;
        let table = &plan.schema.tables[id];
        let targets = plan.schema.links().filter(|(child, target)| {
            target.table == id && !self.is_done[child.table] && self.asked[child.table] > 0
        });
        let columns: Vec<ColumnId> = table
            .inputs(&targets.map(|(_, own)| own.column).collect::<Vec<_>>())
            .into_iter()
            .collect::<BTreeSet<_>>()
            .into_iter()
            .collect();
        if columns.is_empty() {
            return Ok(true);
        }
        let mut keys = ExistingRows::new(table, columns.iter().copied());
        let mut draft = Draft::default();
        for row in 0..plan.tables[id].rows {
            plan.fill(id, row, std::slice::from_mut(&mut draft))?;
            self.renumbering
                .apply(&plan.schema, id, &mut draft.values)?;
            keys.push(columns.iter().map(|&own| draft.values[own].clone()));
        }
        keys.sort();
        Ok(keys.without(&self.read(id, &columns)?).is_empty())
    }

    fn pass_given_values(&mut self) -> Result<()> {
        let Planned {
            plan,
            settings,
            sequences,
            notes,
            ..
        } = &mut *self.planned;
        let written: Vec<Sequence> = sequences
            .iter()
            .filter(|own| self.sent[own.column.table] > 0)
            .cloned()
            .collect();
        pass_given_values(self.target, &written, plan, settings, notes)
    }

    /// A parent that is done may have other rows than were counted on.
    fn count_rows_per_parent(&mut self) {
        let Planned { plan, settings, .. } = &mut *self.planned;
        for id in plan
            .batches
            .concat()
            .into_iter()
            .filter(|&own| !self.is_done[own])
        {
            let Some(per) = settings.per_parent.get(&id) else {
                continue;
            };
            if let Some((parent, _)) = per.parent(&plan.schema, id) {
                self.asked[id] = per.rows_for(settings.referable_rows(parent));
                settings.rows[id] = self.asked[id];
            }
        }
    }

    /// `changed` are tables that are still to get rows, and have got some since they were read.
    fn plan_again(&mut self, changed: &[TableId]) -> Result<()> {
        self.pass_given_values()?;
        for id in self.is_done.keys() {
            let is_written = self.planned.settings.rows[id] > 0 || self.sent[id] == 0;
            if self.is_done[id] && is_written {
                let new = self.read_again(id)?.without(&self.before[id]);
                self.planned.settings.existing[id] = if new.is_empty() {
                    self.before[id].clone()
                } else {
                    Arc::new(new)
                };
            } else if changed.contains(&id) {
                self.planned.settings.existing[id] = Arc::new(self.read_again(id)?);
            }
            self.planned.settings.rows[id] = if self.is_done[id] { 0 } else { self.asked[id] };
        }
        self.count_rows_per_parent();
        let planned = &mut *self.planned;
        planned.awaited.retain(|&id| !self.is_done[id]);
        planned
            .shortfalls
            .retain(|id, _| self.is_done[*id] && self.sent[*id] > 0);
        let lacks_ids = |own: &&Sequence| {
            let table = own.column.table;
            let drawn = planned.settings.reserved.get(&own.column).map_or(0, |ids| {
                if planned.plan.tables[table].rows > 0 {
                    ids.len()
                } else {
                    0
                }
            });
            !self.is_done[table] && (changed.contains(&table) || drawn < self.asked[table])
        };
        let sequences: Vec<Sequence> = planned
            .sequences
            .iter()
            .filter(lacks_ids)
            .cloned()
            .collect();
        let expected = expected_ids(&sequences, &planned.plan.schema, &planned.settings);
        planned.settings.reserved.extend(expected);
        planned.plan_again(self.request, self.observer)?;
        if !draw_ids(
            self.target,
            &sequences,
            &planned.plan,
            &mut planned.settings,
            &mut planned.notes,
        )? {
            planned.settings.rows = planned.plan.tables.iter().map(|own| own.rows).collect();
            planned.plan_again(self.request, self.observer)?;
        }
        let numbered = numbered_on_insert(
            self.target,
            &planned.sequences,
            &planned.plan,
            &planned.settings,
            &mut Vec::new(),
        )?;
        self.renumbering = planned.renumbering(&numbered);
        Ok(())
    }

    /// Notices the tables among these that a trigger has filled. True if there is a new plan.
    fn notice_filled(&mut self, tables: &[TableId]) -> Result<bool> {
        let mut filled = Vec::new();
        for &id in tables {
            let (table, known) = (
                &self.target.schema.tables[id],
                &self.planned.settings.existing[id],
            );
            if table.pair_rules().next().is_some()
                && known.columns().next().is_some()
                && self.target.database.has_grown(table, known.len() as u64)?
            {
                filled.push(id);
            }
        }
        for &id in &filled {
            self.is_done[id] = self.asked[id] == 0 || self.planned.counts[id].say == Say::Nobody;
            if self.is_done[id] && self.asked[id] > 0 {
                let note = format!(
                    "table {} is left to a trigger, which fills it; naming it in {} adds rows all the same",
                    self.name(id),
                    self.vocabulary.name(Setting::Rows)
                );
                let unused = if self.planned.has_settings(id) {
                    "; its settings are not used"
                } else {
                    ""
                };
                self.planned.notes.push(note + unused);
            }
        }
        if !filled.is_empty() {
            self.plan_again(&filled)?;
        }
        Ok(!filled.is_empty())
    }

    /// Sends the table's rows one by one, and draws others for those that are refused. False if it takes none.
    fn draw_others(&mut self, id: TableId, complaint: &str) -> Result<bool> {
        let wanted = self.planned.plan.tables[id].rows;
        let rounds = if self.planned.settings.per_parent.contains_key(&id) {
            1
        } else {
            ROUNDS
        };
        let shortfall = self.planned.shortfalls.remove(&id);
        let mut refusals = 0;
        for _ in 0..rounds {
            self.asked[id] = (2 * (wanted - self.sent[id])).max(PATIENCE / 4);
            self.planned.settings.seed = self.planned.settings.seed.wrapping_add(1);
            self.plan_again(&[id])?;
            let fixed = self.planned.settings.fixed.remove(&id).unwrap_or_default();
            for row in 0..self.planned.plan.tables[id].rows {
                if self.sent[id] == wanted || refusals == PATIENCE {
                    break;
                }
                match (
                    self.try_to_write(|bulk, loader| load_rows(bulk, id, row..row + 1, loader))?,
                    fixed.get(row as usize),
                ) {
                    (Some(complaint), Some(own)) => {
                        return Err(own.origin.error(format!(
                            "the database refuses this row: {}",
                            abridged(&complaint, 400)
                        )));
                    }
                    (Some(_), None) => refusals += 1,
                    (None, _) => (self.sent[id], refusals) = (self.sent[id] + 1, 0),
                }
            }
            if self.sent[id] == wanted
                || refusals == PATIENCE
                || self.planned.plan.tables[id].rows == 0
            {
                break;
            }
        }
        self.planned.shortfalls.remove(&id);
        self.planned
            .shortfalls
            .extend(shortfall.map(|own| (id, own)));
        if self.sent[id] > 0 {
            let outcome = if self.sent[id] == wanted {
                "so others were drawn".to_owned()
            } else {
                format!(
                    "and gets {} of {}",
                    readable(self.sent[id]),
                    readable(wanted)
                )
            };
            let note = format!(
                "table {} refused some rows, {outcome}: {}",
                self.name(id),
                abridged(complaint, 200)
            );
            self.planned.notes.push(note);
        }
        Ok(self.sent[id] > 0)
    }

    /// Returns the complaint if a trigger takes none of the rows.
    fn load_watched(&mut self, batch: &[TableId]) -> Result<Option<String>> {
        let plan = &self.planned.plan;
        let is_by_row = matches!(batch, &[only] if !plan.may_refer_ahead(only) && Tree::of(&plan.schema.tables[only]).is_none());
        let mut complaint = self.try_to_write(|bulk, loader| load_batch(bulk, batch, loader))?;
        let mut is_as_planned = complaint.is_none();
        if let Some(own) = &complaint {
            if self.target.schema.dialect == Dialect::Mysql {
                self.loader.run("SET foreign_key_checks = 1")?;
            }
            if is_by_row && self.draw_others(batch[0], own)? {
                complaint = None;
            }
        }
        for &id in batch {
            self.is_done[id] = true;
            if is_as_planned {
                self.sent[id] = self.planned.plan.tables[id].rows;
            }
        }
        for &id in batch {
            is_as_planned = is_as_planned && self.is_as_planned(id)?;
        }
        if !is_as_planned {
            self.plan_again(&[])?;
        }
        Ok(complaint)
    }

    /// The error, or with leave to go on the notes, for the tables that take no row.
    fn report_refusals(&mut self, refused: &[(TableId, String)]) -> Result<()> {
        let Some((first, complaint)) = refused.first() else {
            return Ok(());
        };
        let name = |id: &TableId| &self.target.schema.tables[*id].name;
        for (id, complaint) in refused.iter().skip((!self.request.keeps_going).into()) {
            let note = format!(
                "table {} refused its rows, and gets none: {}",
                name(id),
                abridged(complaint, 200)
            );
            if self.request.keeps_going {
                self.planned.notes.push(note)
            } else {
                self.observer.note(&note)
            }
        }
        if self.request.keeps_going {
            return Ok(());
        }
        let mut names = joined(
            self.request
                .excluded
                .iter()
                .chain(refused.iter().map(|(id, _)| name(id))),
            ",",
        );
        if !names
            .chars()
            .all(|own| own.is_alphanumeric() || "_.,".contains(own))
        {
            names = format!("'{}'", names.replace('\'', r"'\''"));
        }
        let [exclude, keep_going] =
            [Setting::Exclude, Setting::KeepGoing].map(|own| self.vocabulary.name(own));
        self.observer.note(&format!(
            "the other tables take their rows with {exclude} {names}"
        ));
        let remedy = format!("{exclude} or {keep_going} leaves such tables out");
        Err(self.target.database.error(&format!(
            "table `{}` refused its rows: {}. {remedy}",
            name(first),
            abridged(complaint, 400)
        )))
    }

    fn load_watching(&mut self) -> Result<()> {
        let mut refused = Vec::new();
        let mut has_fired = false;
        loop {
            let plan = &self.planned.plan;
            let is_open = |id: &TableId| !self.is_done[*id] && plan.tables[*id].rows > 0;
            let next = plan.batches.iter().find(|batch| batch.iter().any(is_open));
            let batch: Vec<TableId> = next
                .into_iter()
                .flatten()
                .copied()
                .filter(is_open)
                .collect();
            if has_fired && self.notice_filled(&batch)? {
                continue;
            }
            if batch.is_empty() {
                return self.report_refusals(&refused);
            }
            if !batch.iter().any(|&own| self.target.has_trigger(own)) {
                self.write(|bulk, loader| load_batch(bulk, &batch, loader))?;
                for id in batch {
                    (self.is_done[id], self.sent[id]) = (true, self.planned.plan.tables[id].rows);
                }
                continue;
            }
            has_fired = true;
            if let Some(complaint) = self.load_watched(&batch)? {
                refused.extend(batch.iter().map(|&own| (own, complaint.clone())));
            }
            // Those that get no rows from the plan may have children that wait for some.
            let is_empty =
                |id: &TableId| !self.is_done[*id] && self.planned.plan.tables[*id].rows == 0;
            let waiting: Vec<TableId> = self.is_done.keys().filter(is_empty).collect();
            self.notice_filled(&waiting)?;
        }
    }

    /// Everything between BEGIN and COMMIT.
    pub fn load(&mut self) -> Result<()> {
        if self.target.needs_watching(self.planned) {
            self.load_watching()?;
        } else {
            self.write(load)?;
            self.sent = self
                .planned
                .plan
                .tables
                .iter()
                .map(|own| own.rows)
                .collect();
        }
        self.pass_given_values()
    }
}
