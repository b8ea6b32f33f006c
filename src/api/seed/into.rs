//! Seeds a database that is in use.

use std::io::Write;
use std::path::Path;

use super::{Planned, Seed, SeedObserver, SeedReport};
use crate::api::Schema;
use crate::base::error::{Error, Result};
use crate::base::ids::{ByTable, TableId};
use crate::base::text::joined;
use crate::base::vocabulary::Setting;
use crate::base::watch::Watch;
use crate::data::existing_rows;
use crate::db::{Database, Destination, Feed, is_url};
use crate::model::schema::{self as model, Constraint, Dialect, Reference, Rule, Table};
use crate::output::{Bulk, Loader, load};
use crate::source::{database_schema, server_schema};

/// A database inside its transaction, with its own schema.
pub struct Opened {
    database: Destination,
    schema: model::Schema,
    /// Each one's table and text.
    triggers: Vec<[String; 2]>,
}

struct IntoDatabase<'a> {
    database: &'a Destination,
    schema: &'a model::Schema,
    tables: Vec<TableId>,
    /// The way round a trigger, if the database has any.
    remedy: Option<&'static str>,
}

pub fn is_there(path: &Path) -> bool {
    is_url(path) || path.symlink_metadata().is_ok()
}

impl IntoDatabase<'_> {
    fn refusal(&self, complaint: &str) -> Error {
        let names = joined(self.tables.iter().map(|&table| format!("`{}`", self.schema.tables[table].name)), " or ");
        let subject = if names.is_empty() {
            "the rows were refused".to_owned()
        } else {
            format!("table {names} refused its rows")
        };
        let remedy = self.remedy.map_or(String::new(), |setting| {
            format!(" If a trigger guards or fills a table, leave that table out with {setting}.")
        });
        Error::new(format!(
            "{}: {subject}: {complaint}. The transaction was rolled back.{remedy}",
            self.database.name()
        ))
    }
}

impl Loader for IntoDatabase<'_> {
    fn run(&mut self, sql: &str, _rows: u64) -> Result<()> {
        self.database.attempt(sql)?.map_err(|complaint| self.refusal(&complaint))
    }

    fn copy(&mut self, sql: &str, feed: &mut Feed) -> Result<()> {
        let Destination::Server(server) = self.database else { return Err(Error::new("only PostgreSQL has COPY")) };
        server.copy(sql, feed)?.map(drop).map_err(|complaint| self.refusal(&complaint.message))
    }

    fn turn_to(&mut self, tables: &[TableId]) {
        self.tables = tables.to_vec();
    }
}

/// Whether the text has `INTO` before the table's name.
fn inserts_into(text: &str, table: &Table) -> bool {
    let plain = text.to_lowercase().replace(['"', '`', '[', ']'], "").replace('(', " ");
    let words: Vec<&str> = plain.split_whitespace().collect();
    let name = table.path.last().map(|name| name.to_lowercase());
    words.windows(2).any(|pair| pair[0] == "into" && pair[1].rsplit('.').next() == name.as_deref())
}

/// Gives the schema the foreign keys by which the database ties its tables to others, with those others as mere keys.
fn add_outside_parents(
    schema: &mut model::Schema,
    database: &model::Schema,
    notes: &mut Vec<String>,
) -> Result<(), String> {
    let mut homes: ByTable<TableId> =
        schema.tables.iter().map(|table| database.counterpart(table)).collect::<Result<_, _>>()?;
    let own_tables = homes.len();
    for id in homes.keys() {
        let held = &database.tables[homes[id]];
        schema.tables[id].path.clone_from(&held.path);
        schema.tables[id].is_in_public = held.is_in_public;
        for constraint in &held.constraints {
            let Rule::Reference(reference) = &constraint.rule else { continue };
            let columns =
                reference.columns.iter().map(|&column| schema.tables[id].find_column(&held.columns[column].name));
            let known = homes.position(|&home| home == reference.table);
            let Some(columns) = columns
                .collect::<Result<Vec<_>, _>>()
                .ok()
                .filter(|_| known.is_none_or(|table| usize::from(table) >= own_tables))
            else {
                continue;
            };
            let parent = known.unwrap_or_else(|| {
                let mut outside = database.tables[reference.table].clone();
                outside.constraints.retain(|own| matches!(own.rule, Rule::Pair(_) | Rule::NotNull(_)));
                notes.push(format!(
                    "table {} is outside the schema; the rows that it has are referred to",
                    outside.path.join(".")
                ));
                homes.push(reference.table);
                schema.tables.push_and_get_key(outside)
            });
            let rule = Rule::Reference(Reference { columns, table: parent, condition: None, ..reference.clone() });
            schema.tables[id].constraints.push(Constraint::new(rule, constraint.origin.clone()));
        }
    }
    Ok(())
}

impl Schema {
    pub(super) fn open_destination(&self, path: &Path, watch: &Watch) -> Result<Opened> {
        let database = Destination::begin(path, watch)?;
        let (script, dialect) = match &database {
            Destination::File(..) => (database_schema(path)?, Dialect::Sqlite),
            Destination::Server(server) => (server_schema(server)?, server.dialect),
        };
        if dialect != self.model.dialect {
            return Err(Error::new(format!(
                "{}: this is {}, but the schema is for {}",
                database.name(),
                dialect.title(),
                self.model.dialect.title()
            )));
        }
        Ok(Opened { schema: self.model_of(script, dialect, watch)?, triggers: database.insert_triggers()?, database })
    }

    pub(super) fn plan_for(&self, request: &Seed, opened: &Opened) -> Result<Planned> {
        let mut schema = model::Schema { guess: None, ..self.model.cautious() };
        let mut notes = Vec::new();
        let asked = request.rows_by_table(&schema, self.vocabulary())?;
        add_outside_parents(&mut schema, &opened.schema, &mut notes)
            .map_err(|missing| Error::new(format!("{}: {missing}", opened.database.name())))?;

        let mut rows: ByTable<u64> =
            schema.tables.keys().map(|id| asked.get(id).map_or(0, |(rows, _)| *rows)).collect();
        for (id, _) in asked.iter_enumerated().filter(|(_, (rows, is_named))| *rows > 0 && !is_named) {
            let table = &schema.tables[id];
            let is_set_off = |owner: &str| schema.find_table(owner).is_ok_and(|owner| owner != id && rows[owner] > 0);
            if let Some([owner, _]) = opened
                .triggers
                .iter()
                .find(|[owner, text]| inserts_into(text, table) && is_set_off(owner))
                .filter(|_| table.pair_rules().next().is_some())
            {
                let setting = self.vocabulary().name(Setting::Rows);
                notes.push(format!("table {} is left to a trigger on {owner}, which fills it; name it in {setting} to add rows all the same", table.name));
                rows[id] = 0;
            }
        }
        let mut settings = request.settings(&schema, rows, self.vocabulary())?;
        settings.existing = existing_rows(&schema, &settings.rows, &opened.database)?;
        settings.existing_is_certain = true;
        request.plan(schema, settings, notes)
    }

    pub(super) fn seed_into(&self, request: &Seed, path: &Path, observer: &mut dyn SeedObserver) -> Result<SeedReport> {
        if !is_there(path) {
            return self.seed_new_file(request, path, observer);
        }
        let opened = self.open_destination(path, &request.watch)?;
        let planned = self.plan_for(request, &opened)?;
        let rows: ByTable<u64> = planned.plan.tables.iter().map(|table| table.rows).collect();
        observer.planned(&planned.notes, rows.iter().sum());
        let remedy = (!opened.triggers.is_empty()).then(|| self.vocabulary().name(Setting::Exclude));
        let mut loader =
            IntoDatabase { database: &opened.database, schema: &planned.plan.schema, tables: Vec::new(), remedy };
        if let (Destination::Server(server), Dialect::Postgres) = (&opened.database, self.model.dialect) {
            // Triggers count on the login's own search path.
            server.search_in(&server.login.search_path)?;
        }
        load(
            &mut Bulk { plan: &planned.plan, watch: &request.watch, progress: &mut |rows| observer.written(rows) },
            &mut loader,
        )?;
        loader.run("COMMIT", 0)?;
        Ok(planned.report(rows, false))
    }

    /// The file gets its name once it is whole.
    fn seed_new_file(&self, request: &Seed, path: &Path, observer: &mut dyn SeedObserver) -> Result<SeedReport> {
        if self.model.dialect != Dialect::Sqlite {
            return Err(Error::file(
                path,
                format!(
                    "no such file, and one can be made only from a SQLite schema, not from one for {}",
                    self.model.dialect.title()
                ),
            ));
        }
        let failed = |error| Error::file(path, error);
        let mut file = crate::output::unnamed_file(path.parent().unwrap_or(Path::new(""))).map_err(failed)?;
        file.write_all(&Database::new(&self.model)?.image(std::iter::empty())?).map_err(failed)?;
        let report = self.seed_into(request, file.path(), observer)?;
        file.persist_noclobber(path).map_err(|failure| failed(failure.error))?;
        Ok(report)
    }
}
