//! From a request to a plan: names become ids, and the rows that are there are found.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::config::Config;
use super::counts::Count;
use super::ids::expected_ids;
use super::planned::Planned;
use super::preparation::Preparation;
use super::target::Target;
use super::{Seed, SeedObserver};
use crate::api::Schema;
use crate::base::error::{Error, Result};
use crate::base::ids::{ByTable, TableId};
use crate::base::text::some_of;
use crate::data::dump::Dump;
use crate::data::first_rows;
use crate::db::Access;
use crate::model::existing::ExistingRows;
use crate::model::schema::{self as model, is_bookkeeping};
use crate::source::dump::{Parted, part};

impl Schema {
    /// Reads the file of settings, and gives the schema its conditions.
    pub(super) fn configured(&self, request: &Seed) -> Result<(Schema, Seed)> {
        let Some(path) = &request.config_file else {
            return Ok((self.clone(), request.clone()));
        };
        let mut config = Config::read(path)?;
        if !self.named.is_empty() {
            // The file may be for the whole schema, of which only a part is kept.
            let whole = self.definitions().schema(&request.cancellation)?;
            let is_kept =
                |name: &str| self.model.find_table(name).is_ok() || whole.find_table(name).is_err();
            config.tables.retain(|own| is_kept(&own.value.name));
            config.exclude.retain(|own| is_kept(&own.value));
        }
        let mut selections = Vec::new();
        for table in &config.tables {
            let Some(condition) = &table.value.condition else {
                continue;
            };
            let id = self
                .model
                .find_table(&table.value.name)
                .map_err(|message| table.origin.error(message))?;
            selections.push(condition.origin.with_text(format!(
                "{}: {}",
                crate::output::ddl::table(&self.model, id),
                condition.value
            )));
        }
        let schema = if selections.is_empty() {
            self.clone()
        } else {
            self.with_selections(&selections, &request.cancellation)?
        };
        if let Some(own) = schema.model.unmodelled.iter().find(|own| {
            selections
                .iter()
                .any(|selection| selection.file == own.origin.file)
        }) {
            return Err(own
                .origin
                .error(format!("this is not modelled: {}", own.reason)));
        }
        Ok((
            schema,
            Seed {
                config,
                ..request.clone()
            },
        ))
    }

    /// Beside the rows that a database has. `can_omit` is false if the new ones go to CSV files.
    pub(super) fn plan_for(
        &self,
        request: &Seed,
        target: &Target,
        can_omit: bool,
        observer: &mut dyn SeedObserver,
    ) -> Result<Planned> {
        let vocabulary = self.vocabulary();
        let mut notes = target.notes.clone();
        let own = model::Schema {
            tables: target
                .schema
                .tables
                .iter()
                .take(self.model.tables.len())
                .cloned()
                .collect(),
            visibility: target.schema.visibility.clone(),
            ..Default::default()
        };
        let mut counts = request.counts(&own, vocabulary, &mut notes)?;
        counts.resize(target.schema.tables.len(), Count::NONE);
        if self.model.visibility.is_some() {
            target.keep_to_named_schemas(&mut counts, &mut notes, vocabulary);
        }
        let awaited = target.leave_to_triggers(&mut counts, &mut notes, vocabulary);
        let mut preparation =
            Preparation::new(target.schema.clone(), counts, vocabulary, notes, can_omit);
        preparation.awaited = awaited;
        preparation.apply(request)?;
        let mut samples = ByTable::new();
        for (id, table) in target.schema.tables.iter_enumerated() {
            let is_needed = preparation.settings.rows[id] > 0
                || table.primary_key().is_some() && !is_bookkeeping(table.bare_name());
            samples.push(if is_needed {
                first_rows(table, &target.database)?
            } else {
                ExistingRows::default()
            });
            request.cancellation.poll()?;
        }
        preparation.follow_conventions(&samples);
        drop(samples);

        let filled: Vec<TableId> = target
            .schema
            .tables
            .keys()
            .filter(|&table| preparation.settings.rows[table] > 0)
            .collect();
        let sequences = target
            .database
            .sequences(&target.schema, &filled, &target.catalog)?;
        let sees_all = target.read_rows(
            &sequences,
            &mut preparation,
            &request.cancellation,
            observer,
        )?;
        preparation.count_rows_per_parent()?;
        preparation.settings.reserved =
            expected_ids(&sequences, &preparation.schema, &preparation.settings);
        Ok(Planned {
            sequences,
            sees_all,
            ..Planned::new(preparation, request, observer)?
        })
    }

    /// The rows that are there are those of the database that the schema was read from, or those that its files insert.
    pub(super) fn plan_by_sources(
        &self,
        request: &Seed,
        can_omit: bool,
        observer: &mut dyn SeedObserver,
    ) -> Result<Planned> {
        if let Some(path) = self.database() {
            return self.plan_for(
                request,
                &self.open_target(path, Access::Read, &request.cancellation)?,
                can_omit,
                observer,
            );
        }
        let schema = self.model.cautious();
        let mut notes = Vec::new();
        let counts = request.counts(&schema, self.vocabulary(), &mut notes)?;
        let mut unknown = Vec::new();
        let mut listed: ByTable<ExistingRows> = schema
            .tables
            .iter()
            .map(|table| ExistingRows::new(table, table.columns.keys()))
            .collect();
        for script in self.scripts_with_rows() {
            let name = PathBuf::from(&*script.name);
            let failed = |error| Error::file(&name, error);
            let mut copy = tempfile::NamedTempFile::new().map_err(failed)?;
            copy.write_all(script.text.as_bytes()).map_err(failed)?;
            let path: &Path = if script.gaps.is_empty() {
                copy.path()
            } else {
                &name
            };
            match part(path, schema.dialect, &request.cancellation) {
                Ok(Parted {
                    file,
                    dialect,
                    runs,
                    ..
                }) => {
                    let dump = Dump {
                        path: name,
                        file,
                        dialect,
                        runs,
                        schema: model::Schema::default(),
                    };
                    unknown.extend(dump.listed_rows(&schema, &mut listed)?);
                }
                Err(_) => unknown.push(script.name.to_string()),
            }
        }
        if !unknown.is_empty() {
            notes.push(format!("the rows that {} insert cannot be told from the text, so new rows may collide with them", some_of(&unknown, 3)));
        }
        let mut preparation = Preparation::new(schema, counts, self.vocabulary(), notes, can_omit);
        preparation.apply(request)?;
        preparation.follow_conventions(&listed);
        preparation.settings.existing = listed.into_iter().map(Arc::new).collect();
        preparation.count_rows_per_parent()?;
        Planned::new(preparation, request, observer)
    }
}
