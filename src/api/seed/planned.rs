//! A plan, with what should be said of it.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::counts::{Count, Say};
use super::preparation::Preparation;
use super::{Seed, SeedObserver, SeedReport, Stage};
use crate::base::error::{Origin, Result};
use crate::base::ids::{ByTable, ColumnRef, TableId};
use crate::base::text::{counted, readable, some_of};
use crate::db::Sequence;
use crate::generate::Basis;
use crate::generate::{Plan, SeedSettings};
use crate::model::schema::Dialect;
use crate::model::schema::{Constraint, Rule, Schema};

pub struct Planned {
    pub plan: Plan,
    pub settings: SeedSettings,
    pub counts: ByTable<Count>,
    /// Those of the database's columns, if there is one.
    pub sequences: Vec<Sequence>,
    pub notes: Vec<String>,
    /// The note for each table that gets fewer rows than were asked for.
    pub shortfalls: BTreeMap<TableId, String>,
    /// Whether the login sees all the rows that matter.
    pub sees_all: bool,
    /// The tables that a trigger is still to fill.
    pub awaited: Vec<TableId>,
}

fn plan(
    schema: Arc<Schema>,
    settings: &SeedSettings,
    request: &Seed,
    observer: &mut dyn SeedObserver,
) -> Result<Plan> {
    Plan::new(
        schema,
        settings.clone(),
        &request.cancellation,
        &mut |rows| observer.advanced(Stage::Planning, rows),
    )
}

impl Planned {
    pub fn new(
        preparation: Preparation,
        request: &Seed,
        observer: &mut dyn SeedObserver,
    ) -> Result<Planned> {
        let Preparation {
            schema,
            settings,
            counts,
            notes,
            awaited,
            ..
        } = preparation;
        let plan = plan(Arc::new(schema), &settings, request, observer)?;
        let mut planned = Planned {
            plan,
            settings,
            counts,
            sequences: Vec::new(),
            notes,
            shortfalls: BTreeMap::new(),
            sees_all: false,
            awaited,
        };
        planned.check_settings(request)?;
        planned.note_guesses();
        planned.note_unmet_wishes();
        planned.note_shortfalls();
        Ok(planned)
    }

    /// After a change to the settings.
    pub fn plan_again(&mut self, request: &Seed, observer: &mut dyn SeedObserver) -> Result<()> {
        self.plan.tables.clear();
        self.plan = plan(self.plan.schema.clone(), &self.settings, request, observer)?;
        self.check_settings(request)?;
        self.note_shortfalls();
        Ok(())
    }

    /// A setting of the file on these columns, and a constraint on them, of which one is the obstacle.
    fn conflict(&self, id: TableId, obstacle: &Origin, request: &Seed) -> Option<(Origin, Origin)> {
        let table = &self.plan.schema.tables[id];
        let is_written = |origin: &Origin| {
            request
                .config_file
                .as_ref()
                .is_some_and(|own| *origin.file == own.to_string_lossy())
        };
        let columns = table
            .constraints
            .iter()
            .find(|own| own.origin == *obstacle)?
            .rule
            .columns();
        let is_near = |own: &&Constraint| {
            own.origin != *obstacle
                && own
                    .rule
                    .columns()
                    .iter()
                    .any(|column| columns.contains(column))
        };
        let mut near = table
            .constraints
            .iter()
            .filter(is_near)
            .filter(|own| !matches!(own.rule, Rule::NotNull(_)))
            .map(|own| &own.origin);
        if is_written(obstacle) {
            return Some((
                obstacle.clone(),
                near.next()
                    .unwrap_or(&table.columns[*columns.first()?].origin)
                    .clone(),
            ));
        }
        let of_columns = columns
            .iter()
            .filter_map(|&column| self.settings.columns.get(&ColumnRef { table: id, column }))
            .filter(|own| own.draw.is_some())
            .map(|own| &own.origin);
        Some((
            near.chain(of_columns).find(|own| is_written(own))?.clone(),
            obstacle.clone(),
        ))
    }

    fn awaited_ancestor(&self, id: TableId) -> Option<TableId> {
        let mut ancestors = self.plan.schema.with_ancestors(&[id]).into_iter();
        ancestors.find(|own| self.awaited.contains(own))
    }

    /// A table may be short, but not of what the file of settings spells out.
    fn check_settings(&self, request: &Seed) -> Result<()> {
        for (&id, setting) in &self.settings.columns {
            if setting.null_rate.is_some_and(|rate| rate < 1.0) && self.plan.stays_null(id) {
                return Err(setting
                    .origin
                    .error("this column closes a cycle of tables, so its `null` is 0 or 1"));
            }
        }
        for (id, table) in self.plan.tables.iter_enumerated() {
            let Some(obstacle) = table.shortfall.as_ref().map(|own| &own.origin) else {
                continue;
            };
            // It is planned again once it has parents.
            if self.awaited_ancestor(id).is_some() {
                continue;
            }
            let fixed = self
                .settings
                .fixed_rows(id)
                .get(table.rows as usize)
                .map(|own| &own.origin);
            if let Some(setting) =
                fixed.or(self.settings.per_parent.get(&id).map(|own| &own.origin))
            {
                let obstacle = if obstacle == setting {
                    "the table's constraints".to_owned()
                } else {
                    obstacle.to_string()
                };
                return Err(setting.error(format!(
                    "no rows were found that meet both this and {obstacle}"
                )));
            }
            if table.rows == 0
                && let Some((setting, rule)) = self.conflict(id, obstacle, request)
            {
                return Err(
                    setting.error(format!("no row was found that meets both this and {rule}"))
                );
            }
        }
        Ok(())
    }

    fn note_guesses(&mut self) {
        let (mut followed, mut given_up) = (Vec::new(), Vec::new());
        for (table, own) in self
            .plan
            .schema
            .tables
            .iter()
            .zip(&self.plan.tables)
            .filter(|(_, own)| own.rows > 0)
        {
            for origin in table
                .constraints
                .iter()
                .map(|own| &own.origin)
                .filter(|own| self.settings.guessed.contains(own))
            {
                if own.follows(origin) {
                    &mut followed
                } else {
                    &mut given_up
                }
                .push(&origin.text);
            }
        }
        for (references, remark) in [
            (
                followed,
                "are followed although no foreign key declares them",
            ),
            (
                given_up,
                "are only named, and not followed because that would cost rows",
            ),
        ] {
            if !references.is_empty() {
                self.notes.push(format!(
                    "these references {remark}: {}",
                    some_of(&references, 8)
                ));
            }
        }
    }

    pub fn has_settings(&self, table: TableId) -> bool {
        self.settings
            .columns
            .iter()
            .any(|(id, own)| id.table == table && own.basis == Basis::Setting)
    }

    fn note_unmet_wishes(&mut self) {
        let (mut mixed, mut unused) = (Vec::new(), Vec::new());
        for (id, table) in self.plan.schema.tables.iter_enumerated() {
            if self.plan.tables[id].rows > 0 && self.plan.may_mix_tenants(id) {
                mixed.push(&table.name);
            }
            if self.settings.rows[id] == 0
                && self.counts[id].say == Say::Nobody
                && self.has_settings(id)
            {
                unused.push(&table.name);
            }
        }
        for (tables, remark) in [
            (
                mixed,
                "a row of these tables may refer to rows of different tenants",
            ),
            (
                unused,
                "these tables are left alone, so their settings are not used",
            ),
        ] {
            if !tables.is_empty() {
                self.notes
                    .push(format!("{remark}: {}", some_of(&tables, 10)));
            }
        }
    }

    fn note_shortfalls(&mut self) {
        for (id, own) in self.plan.tables.iter_enumerated() {
            let asked = self.settings.rows[id];
            if let Some(shortfall) = own.shortfall.as_ref().filter(|_| own.rows < asked) {
                let why = if shortfall.is_certain {
                    "this allows no more"
                } else {
                    "no further row was found that meets this"
                };
                let name = &self.plan.schema.tables[id].name;
                let note = match self.awaited_ancestor(id) {
                    Some(parent) => format!(
                        "table {name} has parents for {} of {} so far; only a run into the database can add those that a trigger makes in {}",
                        readable(own.rows),
                        counted(asked, "row"),
                        self.plan.schema.tables[parent].name
                    ),
                    None => format!(
                        "table {name} gets {} of {}; {why}: {}",
                        readable(own.rows),
                        counted(asked, "row"),
                        shortfall.origin
                    ),
                };
                self.shortfalls.insert(id, note);
            }
        }
    }

    /// LOAD DATA takes a BIT as its bytes, and with LOCAL only warns of the digits.
    pub fn note_bits_in_csv(&mut self) {
        let schema = &self.plan.schema;
        let is_bit = |id: &ColumnRef| {
            self.plan.tables[id.table].rows > 0
                && schema
                    .column(*id)
                    .ty
                    .declared
                    .to_lowercase()
                    .starts_with("bit")
        };
        let bits: Vec<String> = schema
            .column_refs()
            .filter(is_bit)
            .map(|id| schema.label(id))
            .collect();
        if schema.dialect == Dialect::Mysql && !bits.is_empty() {
            self.notes.push(format!("these are written as numbers, so LOAD DATA needs `(…, @b) SET b = CAST(@b AS UNSIGNED)` for each: {}", some_of(&bits, 8)));
        }
    }

    /// Once no later plan can change them.
    pub fn add_shortfalls_to_notes(&mut self) {
        self.notes
            .extend(std::mem::take(&mut self.shortfalls).into_values());
    }

    pub fn report(self, rows: ByTable<u64>) -> SeedReport {
        let names = self
            .plan
            .schema
            .tables
            .iter()
            .map(|table| table.name.clone());
        SeedReport {
            rows: names.zip(rows).collect(),
            notes: self.notes,
            server: None,
            choices: Vec::new(),
            settings_file: String::new(),
        }
    }

    /// The report of a run that writes nothing.
    pub fn explanation(self, request: &Seed) -> SeedReport {
        let mut choices = Vec::new();
        for (id, table) in self.plan.schema.tables.iter_enumerated() {
            let columns = table
                .columns
                .iter()
                .zip(self.plan.explain(id, &self.settings))
                .filter(|_| self.settings.rows[id] > 0);
            choices.push(
                columns
                    .map(|(column, own)| {
                        [
                            column.name.clone(),
                            column.ty.declared.clone(),
                            own.text,
                            own.basis.name().to_owned(),
                        ]
                    })
                    .collect(),
            );
        }
        let now = request
            .now
            .as_deref()
            .or(request.config.now.as_ref().map(|own| &*own.value));
        let settings_file = super::config::settings_file(
            &self.plan,
            &self.settings,
            &request.config,
            request.usual_rows(),
            now,
            &|id| self.counts[id].say != Say::Nobody,
        );
        let rows = self.plan.tables.iter().map(|table| table.rows).collect();
        SeedReport {
            choices,
            settings_file,
            ..self.report(rows)
        }
    }
}
