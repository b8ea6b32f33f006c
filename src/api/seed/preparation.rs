//! From a request to settings by ids, and to the schema with the rules that the settings add.

use std::sync::Arc;

use typed_index_collections::ti_vec;

use super::Seed;
use super::clock::{has_selection_on_clock, period_of, set_clock};
use super::config::Located;
use super::counts::Count;
use crate::api::resolve::values_as_written;
use crate::base::error::{Origin, Result};
use crate::base::ids::{ByTable, ColumnRef, TableId};
use crate::base::limits::SEEDED_ROWS;
use crate::base::text::readable;
use crate::base::vocabulary::{Setting, Vocabulary};
use crate::generate::{
    Basis, ColumnSetting, Draw, Generator, SeedSettings, filling_order, obstacle_to_setting,
};
use crate::model::schema::{Constraint, Generation, Reference, Rule, Schema, conditions_of};
use crate::model::value::{Moment, Value};
use crate::scope::ValueLimits;

const USUAL_NULL_RATE: f64 = 0.1;

pub struct Preparation {
    pub schema: Schema,
    pub settings: SeedSettings,
    pub counts: ByTable<Count>,
    pub vocabulary: Vocabulary,
    pub notes: Vec<String>,
    /// Whether the rows go where a column can be left out, as they do not in a CSV file.
    pub can_omit: bool,
    /// The settings that are an error if a constraint rules out any part of them.
    pub binding: Vec<Origin>,
    /// The tables that a trigger is still to fill.
    pub awaited: Vec<TableId>,
}

impl Preparation {
    pub fn new(
        schema: Schema,
        counts: ByTable<Count>,
        vocabulary: Vocabulary,
        notes: Vec<String>,
        can_omit: bool,
    ) -> Preparation {
        let settings = SeedSettings {
            rows: counts.iter().map(|own| own.rows).collect(),
            existing: ti_vec![Arc::default(); schema.tables.len()],
            ..SeedSettings::default()
        };
        Preparation {
            schema,
            settings,
            counts,
            vocabulary,
            notes,
            can_omit,
            binding: Vec::new(),
            awaited: Vec::new(),
        }
    }

    pub fn add_rule(&mut self, table: TableId, rule: Rule, origin: &Origin) {
        self.schema.tables[table]
            .constraints
            .push(Constraint::new(rule, origin.clone()));
    }

    pub fn add_reference(&mut self, id: ColumnRef, key: ColumnRef, origin: &Origin) {
        let reference = Reference {
            columns: vec![id.column],
            table: key.table,
            targets: vec![key.column],
            condition: None,
            actions: Default::default(),
        };
        self.add_rule(id.table, Rule::Reference(reference), origin);
    }

    /// Leaves a column out of the rows, so that it gets its default. The error says why that cannot be.
    pub fn leave_to_database(&mut self, id: ColumnRef) -> Result<(), String> {
        if !self.can_omit {
            return Err("a CSV file has every column".to_owned());
        }
        let is_target = self.schema.links().any(|(_, target)| target == id);
        let table = &mut self.schema.tables[id.table];
        if let Some(own) = table.constraints.iter().find(|own| {
            own.rule != Rule::NotNull(id.column) && own.rule.columns().contains(&id.column)
        }) {
            return Err(format!("its value must be known for {}", own.origin));
        }
        if is_target
            || table
                .expressions()
                .any(|own| own.columns().contains(&id.column))
        {
            return Err("other columns need its value".to_owned());
        }
        table
            .constraints
            .retain(|own| own.rule != Rule::NotNull(id.column));
        table.columns[id.column].generation = Generation::Computed(None);
        Ok(())
    }

    pub fn generator(&self, id: ColumnRef, name: &str, origin: &Origin) -> Result<Generator> {
        let generator = Generator::named(name).map_err(|message| origin.error(message))?;
        let column = self.schema.column(id);
        if column.is_computed()
            || self.schema.links().any(|(child, _)| child == id)
            || !generator.fits(&column.ty.kind)
        {
            return Err(origin.error(format!(
                "{} cannot take this: it is generated, a foreign key, or of another type ({})",
                self.schema.label(id),
                column.ty.declared
            )));
        }
        Ok(generator)
    }

    pub fn set(&mut self, id: ColumnRef, draw: Draw, origin: Origin, basis: Basis) {
        self.settings.columns.insert(
            id,
            ColumnSetting {
                draw: Some(draw),
                null_rate: None,
                origin,
                basis,
            },
        );
    }

    fn apply_clock(&mut self, request: &Seed) -> Result<()> {
        let by_flag = request.now.as_ref().map(|own| Located {
            value: own.clone(),
            origin: self.vocabulary.origin(Setting::Now, own),
        });
        let mut now = by_flag.or(request.config.now.clone());
        if now.is_none() && (request.config.reads_clock() || has_selection_on_clock(&self.schema)) {
            now = Some(Located {
                value: "today".to_owned(),
                origin: self.vocabulary.origin(Setting::Now, ""),
            });
            let (today, setting) = (
                Value::Date(Moment::now().midnight()),
                self.vocabulary.name(Setting::Now),
            );
            self.notes.push(format!("a setting speaks of the current time, so times lead up to today, {today}; {setting} fixes the day"));
        }
        if let Some(now) = now {
            let period = period_of(&now)?;
            self.settings.now = Some(period[0]);
            set_clock(&mut self.schema, period);
        }
        Ok(())
    }

    /// The comments of the schema, and then the flags.
    fn apply_columns(&mut self, request: &Seed) -> Result<()> {
        let mut named: Vec<(ColumnRef, Origin, String)> = Vec::new();
        for id in self.schema.column_refs() {
            named.extend(
                self.schema
                    .column(id)
                    .generator
                    .iter()
                    .map(|origin| (id, origin.clone(), origin.text.clone())),
            );
        }
        for text in &request.generators {
            let origin = self.vocabulary.origin(Setting::Generator, text);
            let (column, name) = text
                .rsplit_once('=')
                .ok_or_else(|| origin.error("expected table.column=generator"))?;
            named.push((
                self.schema
                    .find_column(column.trim())
                    .map_err(|message| origin.error(message))?,
                origin,
                name.to_owned(),
            ));
        }
        for (id, origin, name) in named {
            self.set(
                id,
                Draw::Generator(self.generator(id, &name, &origin)?),
                origin,
                Basis::Setting,
            );
        }
        for text in &request.values {
            let origin = self.vocabulary.origin(Setting::Values, text);
            let (id, mut values) = values_as_written(&origin, &self.schema)?;
            let (given, mut seen) = (values.len(), std::collections::HashSet::new());
            values.retain(|value| seen.insert(value.spelling()));
            if values.len() < given {
                let setting = self.vocabulary.name(Setting::Config);
                self.notes.push(format!("a value that is repeated for {} counts once; `weights` in the file of {setting} make one more usual", self.schema.label(id)));
            }
            self.set(
                id,
                Draw::Values(values.into_iter().map(|own| (own, 1.0)).collect()),
                origin,
                Basis::Setting,
            );
        }
        Ok(())
    }

    pub fn apply(&mut self, request: &Seed) -> Result<()> {
        self.settings.seed = request.number.or(request.config.seed).unwrap_or(0);
        self.settings.null_rate = request
            .null_rate
            .or(request.config.null_rate)
            .unwrap_or(USUAL_NULL_RATE);
        if !(0.0..=1.0).contains(&self.settings.null_rate) {
            return Err(self
                .vocabulary
                .error(Setting::NullRate, "a rate is from 0 to 1"));
        }
        self.apply_clock(request)?;
        self.apply_columns(request)?;
        for table in &request.config.tables {
            let id = self
                .schema
                .find_table(&table.value.name)
                .map_err(|message| table.origin.error(message))?;
            self.apply_table(id, &table.value)?;
        }
        self.check_columns()
    }

    /// The constraint on the column alone that refuses the value.
    fn refusing(&self, id: ColumnRef, value: &Value) -> Option<&Origin> {
        let table = &self.schema.tables[id.table];
        let refuses = |rule: &Rule| {
            value.is_null() && rule.required_columns().contains(&id.column)
                || conditions_of(table, rule)
                    .iter()
                    .any(|own| own.expr.columns() == [id.column] && !own.allows(value))
        };
        table
            .constraints
            .iter()
            .find(|own| refuses(&own.rule))
            .map(|own| &own.origin)
    }

    /// The file's settings are errors as soon as any of their values is ruled out. A flag that still has others gets a note.
    fn check_columns(&mut self) -> Result<()> {
        let mut notes = Vec::new();
        for (&id, setting) in self
            .settings
            .columns
            .iter()
            .filter(|(id, _)| self.settings.rows[id.table] > 0)
        {
            let mut values = self.settings.values(id).unwrap_or_default();
            let is_list = !values.is_empty();
            values.extend(
                setting
                    .null_rate
                    .filter(|&rate| rate > 0.0)
                    .map(|_| Value::Null),
            );
            let refused: Vec<_> = values
                .iter()
                .filter_map(|own| Some((own, self.refusing(id, own)?)))
                .collect();
            let (complaint, is_total) = match refused.first() {
                Some((value, rule)) => (
                    format!(
                        "{} for {} is ruled out by {rule}",
                        value.literal(),
                        self.schema.label(id)
                    ),
                    refused.len() == values.len(),
                ),
                None if is_list => continue,
                None => match obstacle_to_setting(&self.schema, &self.settings, id) {
                    Some(rule) => (
                        format!(
                            "this setting for {} is ruled out by {rule}",
                            self.schema.label(id)
                        ),
                        false,
                    ),
                    None => continue,
                },
            };
            if is_total || self.binding.contains(&setting.origin) {
                return Err(setting.origin.error(complaint));
            }
            notes.push(format!("{}: {complaint}", setting.origin.place()));
        }
        self.notes.extend(notes);
        Ok(())
    }

    /// Once the rows that exist are known.
    pub fn count_rows_per_parent(&mut self) -> Result<()> {
        for id in filling_order(&self.schema).concat() {
            let Some(per) = self.settings.per_parent.get(&id) else {
                continue;
            };
            let Some((parent, origin)) = per.parent(&self.schema, id) else {
                return Err(per
                    .origin
                    .error("`per` needs a column that refers to another table"));
            };
            let column = ColumnRef {
                table: id,
                column: per.column,
            };
            let is_often_null = self
                .settings
                .columns
                .get(&column)
                .is_some_and(|own| own.null_rate > Some(0.0));
            if is_often_null
                || self.settings.decides(column)
                || ValueLimits::of_column(&self.schema.tables[id], per.column)
                    .members
                    .is_some()
            {
                return Err(per.origin.error(format!(
                    "`per` gives {} all its values, so it cannot have fixed or listed ones, or NULL",
                    self.schema.label(column)
                )));
            }
            let parents = self.settings.referable_rows(parent);
            if per.rows_for(parents) > SEEDED_ROWS {
                return Err(per.origin.error(format!(
                    "a table may be given at most {} rows",
                    readable(SEEDED_ROWS)
                )));
            }
            self.settings.rows[id] = per.rows_for(parents);
            self.settings.guessed.retain(|own| own != origin);
        }
        Ok(())
    }
}
