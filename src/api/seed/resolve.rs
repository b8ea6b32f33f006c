//! From a request to a plan: names become ids, and the rows that are there are found.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use typed_index_collections::ti_vec;

use super::ids::expected_ids;
use super::target::Target;
use super::{DEFAULT_ROWS, Planned, Seed, SeedObserver, Stage};
use crate::api::Schema;
use crate::api::resolve::given_values;
use crate::base::error::{Error, Origin, Result};
use crate::base::ids::{ByTable, ColumnRef, TableId};
use crate::base::limits::SEEDED_ROWS;
use crate::base::text::{readable, some_of};
use crate::base::vocabulary::{Setting, Vocabulary};
use crate::data::dump::Dump;
use crate::db::Access;
use crate::generate::{Generator, Plan, SeedSettings};
use crate::model::existing::ExistingRows;
use crate::model::schema::{self as model, is_bookkeeping};
use crate::source::dump::{Parted, part};

impl Seed {
    /// The tables that are asked for by name are marked.
    pub(super) fn rows_by_table(
        &self,
        schema: &model::Schema,
        vocabulary: Vocabulary,
    ) -> Result<ByTable<(u64, bool)>> {
        if self
            .rows
            .iter()
            .any(|bound| bound.rows as u64 > SEEDED_ROWS)
        {
            return Err(vocabulary.error(
                Setting::Rows,
                format!(
                    "a table may be given at most {} rows",
                    readable(SEEDED_ROWS)
                ),
            ));
        }
        let usual = self
            .rows
            .iter()
            .rfind(|bound| bound.table.is_none())
            .map_or(DEFAULT_ROWS, |bound| bound.rows) as u64;
        let is_own =
            |table: &model::Table| !table.path.last().is_some_and(|name| is_bookkeeping(name));
        let mut rows: ByTable<(u64, bool)> = schema
            .tables
            .iter()
            .map(|table| (if is_own(table) { usual } else { 0 }, false))
            .collect();
        let named = self
            .rows
            .iter()
            .filter_map(|bound| Some((bound.table.as_ref()?, bound.rows as u64, Setting::Rows)));
        for (name, count, setting) in
            named.chain(self.excluded.iter().map(|name| (name, 0, Setting::Exclude)))
        {
            rows[schema
                .find_table(name)
                .map_err(|message| vocabulary.error(setting, message))?] = (count, true);
        }
        Ok(rows)
    }

    pub(super) fn settings(
        &self,
        schema: &model::Schema,
        rows: ByTable<u64>,
        vocabulary: Vocabulary,
    ) -> Result<SeedSettings> {
        if !(0.0..=1.0).contains(&self.null_rate) {
            return Err(vocabulary.error(Setting::NullRate, "a rate is from 0 to 1"));
        }
        let mut settings = SeedSettings {
            seed: self.number,
            rows,
            null_rate: self.null_rate,
            existing: ti_vec![Arc::default(); schema.tables.len()],
            ..SeedSettings::default()
        };
        for text in &self.values {
            settings.values.extend([given_values(
                &vocabulary.origin(Setting::Values, text),
                schema,
            )?]);
        }
        let mut named: Vec<(ColumnRef, Origin, String)> = Vec::new();
        for id in schema.column_refs() {
            named.extend(
                schema
                    .column(id)
                    .generator
                    .iter()
                    .map(|origin| (id, origin.clone(), origin.text.clone())),
            );
        }
        for text in &self.generators {
            let origin = vocabulary.origin(Setting::Generator, text);
            let (column, name) = text
                .rsplit_once('=')
                .ok_or_else(|| origin.error("expected table.column=generator"))?;
            named.push((
                schema
                    .find_column(column.trim())
                    .map_err(|message| origin.error(message))?,
                origin,
                name.to_owned(),
            ));
        }
        for (id, origin, name) in named {
            let generator = Generator::named(&name).map_err(|message| origin.error(message))?;
            let column = schema.column(id);
            if column.is_computed()
                || schema.links().any(|(child, _)| child == id)
                || !generator.fits(&column.ty.kind)
            {
                return Err(origin.error(format!(
                    "{} cannot take this: it is generated, a foreign key, or of another type ({})",
                    schema.label(id),
                    column.ty.declared
                )));
            }
            settings.generators.insert(id, generator);
        }
        Ok(settings)
    }

    pub(super) fn plan(
        &self,
        schema: model::Schema,
        settings: SeedSettings,
        notes: Vec<String>,
        observer: &mut dyn SeedObserver,
    ) -> Result<Planned> {
        let plan = Plan::new(
            Arc::new(schema),
            settings.clone(),
            &self.cancellation,
            &mut |rows| observer.advanced(Stage::Planning, rows),
        )?;
        let mut planned = Planned {
            plan,
            settings,
            sequences: Vec::new(),
            notes,
        };
        planned.note_shortfalls();
        Ok(planned)
    }
}

impl Schema {
    /// Beside the rows that a database has.
    pub(super) fn plan_for(
        &self,
        request: &Seed,
        target: &Target,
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
        let mut rows = request.rows_by_table(&own, vocabulary)?;
        rows.resize(target.schema.tables.len(), (0, false));
        if self.model.visibility.is_some() {
            target.keep_to_named_schemas(&mut rows, &mut notes, vocabulary);
        }
        target.leave_to_triggers(&mut rows, &mut notes, vocabulary);
        let mut settings = request.settings(
            &target.schema,
            rows.iter().map(|(rows, _)| *rows).collect(),
            vocabulary,
        )?;
        let filled: Vec<TableId> = rows
            .keys()
            .filter(|&table| settings.rows[table] > 0)
            .collect();
        let sequences = target
            .database
            .sequences(&target.schema, &filled, &target.catalog)?;
        target.read_rows(
            &sequences,
            &mut settings,
            &mut notes,
            &request.cancellation,
            observer,
        )?;
        settings.reserved = expected_ids(&sequences, &target.schema, &settings);
        Ok(Planned {
            sequences,
            ..request.plan(target.schema.clone(), settings, notes, observer)?
        })
    }

    /// The rows that are there are those of the database that the schema was read from, or those that its files insert.
    pub(super) fn plan_by_sources(
        &self,
        request: &Seed,
        observer: &mut dyn SeedObserver,
    ) -> Result<Planned> {
        if let Some(path) = self.database() {
            return self.plan_for(
                request,
                &self.open_target(path, Access::Read, &request.cancellation)?,
                observer,
            );
        }
        let schema = self.model.cautious();
        let rows = request
            .rows_by_table(&schema, self.vocabulary())?
            .into_iter()
            .map(|(rows, _)| rows)
            .collect();
        let mut settings = request.settings(&schema, rows, self.vocabulary())?;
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
        settings.existing = listed.into_iter().map(Arc::new).collect();
        let note = format!(
            "the rows that {} insert cannot be told from the text, so new rows may collide with them",
            some_of(&unknown, 3)
        );
        request.plan(
            schema,
            settings,
            Vec::from_iter((!unknown.is_empty()).then_some(note)),
            observer,
        )
    }
}
