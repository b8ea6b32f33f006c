//! Seeds a database that is in use.

use std::io::Write;
use std::path::Path;

use super::{Seed, SeedObserver, SeedReport, Stage};
use crate::api::Schema;
use crate::base::error::{Error, Result};
use crate::base::ids::{ByTable, TableId};
use crate::base::text::joined;
use crate::base::vocabulary::Setting;
use crate::db::{Access, Database, Destination, Feed, is_url};
use crate::model::schema::{self as model, Dialect};
use crate::output::{Bulk, Loader, load};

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
        self.database.error(&format!("{subject}: {complaint}. The transaction was rolled back.{remedy}"))
    }
}

impl Loader for IntoDatabase<'_> {
    fn run(&mut self, sql: &str, _rows: u64) -> Result<()> {
        match self.database {
            Destination::File(file) => file.attempt(sql)?.map(drop),
            Destination::Server(server) => server.attempt(sql)?.map(drop).map_err(|complaint| complaint.message),
        }
        .map_err(|complaint| self.refusal(&complaint))
    }

    fn copy(&mut self, sql: &str, feed: &mut Feed) -> Result<()> {
        let Destination::Server(server) = self.database else { return Err(Error::new("only PostgreSQL has COPY")) };
        server.copy(sql, feed)?.map(drop).map_err(|complaint| self.refusal(&complaint.message))
    }

    fn turn_to(&mut self, tables: &[TableId]) {
        self.tables = tables.to_vec();
    }
}

impl Schema {
    pub(super) fn seed_into(&self, request: &Seed, path: &Path, observer: &mut dyn SeedObserver) -> Result<SeedReport> {
        if !is_there(path) {
            return self.seed_new_file(request, path, observer);
        }
        let opened = self.open_target(path, Access::Write, &request.watch)?;
        let planned = self.plan_for(request, &opened, observer)?;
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
            &mut Bulk {
                plan: &planned.plan,
                watch: &request.watch,
                progress: &mut |rows| observer.advanced(Stage::Writing, rows),
            },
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
