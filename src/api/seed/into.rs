//! Seeds a database that is in use.

use std::io::Write;
use std::path::Path;

use typed_index_collections::ti_vec;

use super::ids::{draw_ids, note_numbering_triggers, numbered_on_insert};
use super::loader::IntoDatabase;
use super::planned::Planned;
use super::target::Target;
use super::triggers::Loading;
use super::{Seed, SeedObserver, SeedReport};
use crate::api::Schema;
use crate::base::error::{Cause, Error, Result};
use crate::base::ids::{ByTable, ColumnRef, TableId};
use crate::base::runs::Runs;
use crate::base::text::{counted, readable};
use crate::base::vocabulary::Setting;
use crate::db::{Access, Commit, Database, is_url};
use crate::model::schema::Dialect;
use crate::output::Renumbering;

/// A table with more rows than this is hardly one to play with.
const MANY_ROWS: u64 = 10_000;

pub fn is_there(path: &Path) -> bool {
    is_url(path) || path.symlink_metadata().is_ok()
}

impl Planned {
    pub fn filled(&self) -> impl Iterator<Item = TableId> {
        self.plan
            .tables
            .keys()
            .filter(|&table| self.plan.tables[table].rows > 0)
    }

    /// Gives the plan ids that nobody else can get.
    fn draw_ids(
        &mut self,
        request: &Seed,
        target: &Target,
        observer: &mut dyn SeedObserver,
    ) -> Result<()> {
        if draw_ids(
            target,
            &self.sequences,
            &self.plan,
            &mut self.settings,
            &mut self.notes,
        )? {
            return Ok(());
        }
        // What cut a table short the first time has been noted.
        self.settings.rows = self.plan.tables.iter().map(|table| table.rows).collect();
        self.plan_again(request, observer)
    }

    pub fn renumbering(&self, numbered: &[ColumnRef]) -> Renumbering {
        let expected = numbered
            .iter()
            .map(|id| (*id, Runs::clone(&self.settings.reserved[id])))
            .collect();
        Renumbering::new(
            &self.plan.schema,
            |table| self.plan.tables[table].rows > 0,
            expected,
        )
    }

    fn note_lost_rows(&mut self, sent: &ByTable<u64>, stored: &ByTable<u64>) {
        for id in sent.keys().filter(|&id| stored[id] < sent[id]) {
            self.notes.push(format!(
                "table {} stored {} of the {} sent; a trigger, a rule or its engine dropped the others or put them elsewhere",
                self.plan.schema.tables[id].name,
                readable(stored[id]),
                counted(sent[id], "row")
            ));
        }
    }
}

/// An error with a word on what has become of the rows.
fn with_aftermath(error: Error, aftermath: &str, observer: &mut dyn SeedObserver) -> Error {
    if matches!(error.cause(), Cause::Stopped(_)) {
        observer.note(aftermath);
    }
    error.followed_by(aftermath)
}

impl Schema {
    /// Why a person should be asked first. The transaction is over by then, so that nothing stays locked meanwhile.
    fn concern(&self, request: &Seed, path: &Path) -> Result<Option<String>> {
        let target = self.open_target(path, Access::Read, &request.cancellation)?;
        let description = target.database.description();
        if target
            .database
            .server()
            .is_some_and(|server| !server.login.is_local)
        {
            return Ok(Some(format!("{description} is not on this machine")));
        }
        for (table, traits) in target.schema.tables.iter().zip(&target.traits) {
            if target
                .database
                .has_more_rows_than(MANY_ROWS, table, traits)?
            {
                return Ok(Some(format!(
                    "table {} of {description} has over {} rows",
                    table.name,
                    readable(MANY_ROWS)
                )));
            }
        }
        Ok(None)
    }

    /// What must be settled before any id is drawn. Returns the columns that the database is to number.
    fn check_rights(&self, target: &Target, planned: &mut Planned) -> Result<Vec<ColumnRef>> {
        let closed: Vec<TableId> = planned
            .filled()
            .filter(|&table| target.traits[table].is_closed)
            .collect();
        if !closed.is_empty() {
            let setting = self.vocabulary().name(Setting::Exclude);
            let names = target.names(closed);
            return Err(target.database.error(&format!(
                "this login may not INSERT into {names}; {setting} leaves a table out"
            )));
        }
        let lasting: Vec<TableId> = planned
            .filled()
            .filter(|&table| target.traits[table].lasting_engine.is_some())
            .collect();
        if !lasting.is_empty() {
            let names = target.names(lasting);
            planned
                .notes
                .push(format!("if the run fails, rows stay in the tables whose engine has no transactions: {names}"));
        }
        note_numbering_triggers(&planned.plan, &planned.sequences, &mut planned.notes);
        numbered_on_insert(
            target,
            &planned.sequences,
            &planned.plan,
            &planned.settings,
            &mut planned.notes,
        )
    }

    /// Sends the rows and commits them. Returns how many each table has stored.
    fn store(
        &self,
        request: &Seed,
        target: &Target,
        planned: &mut Planned,
        numbered: &[ColumnRef],
        asked: ByTable<u64>,
        observer: &mut dyn SeedObserver,
    ) -> Result<ByTable<u64>> {
        if let Some(server) = target
            .database
            .server()
            .filter(|server| server.dialect == Dialect::Postgres)
        {
            // Triggers count on the login's own search path.
            server.search_in(&server.login.search_path)?;
        }
        let mut loading = Loading {
            request,
            target,
            vocabulary: self.vocabulary(),
            loader: IntoDatabase::new(target, planned.sequences.clone(), self.vocabulary()),
            renumbering: planned.renumbering(numbered),
            sent: ti_vec![0; asked.len()],
            is_done: ti_vec![false; asked.len()],
            before: planned.settings.existing.clone(),
            asked,
            planned,
            observer,
        };
        let outcome = loading.load().and_then(|()| target.database.commit());
        let Loading { loader, sent, .. } = loading;
        match outcome {
            Ok(Commit::Done) => {
                planned.add_shortfalls_to_notes();
                planned.note_lost_rows(&sent, &loader.stored);
                Ok(loader.stored)
            }
            Ok(Commit::Refused(complaint)) => {
                let error = request
                    .cancellation
                    .poll()
                    .map_or_else(Error::from, |()| loader.refusal(&[], &complaint));
                Err(with_aftermath(error, &loader.undo(), observer))
            }
            Ok(Commit::Unknown(cause)) => {
                let error = request
                    .cancellation
                    .poll()
                    .map_or_else(Error::from, |()| target.database.error(&cause));
                let doubt = "The COMMIT was sent and got no answer, so it is not known whether the rows are stored; look before you seed again";
                Err(with_aftermath(error, doubt, observer))
            }
            Err(error) => Err(with_aftermath(error, &loader.undo(), observer)),
        }
    }

    pub(super) fn seed_into(
        &self,
        request: &Seed,
        path: &Path,
        observer: &mut dyn SeedObserver,
    ) -> Result<SeedReport> {
        if !is_there(path) {
            return self.seed_new_file(request, path, observer);
        }
        if observer.can_ask()
            && let Some(concern) = self.concern(request, path)?
            && !observer.confirm(&concern)
        {
            return Err(Error::new("nothing was written"));
        }
        let target = self.open_target(path, Access::Write, &request.cancellation)?;
        let server = target
            .database
            .server()
            .map(|_| target.database.description());
        let mut planned = self.plan_for(request, &target, true, observer)?;
        let numbered = self.check_rights(&target, &mut planned)?;
        if let Some(server) = &server {
            observer.note(&format!("writing to {server}"));
        }
        let asked = planned.settings.rows.clone();
        planned.draw_ids(request, &target, observer)?;
        if !target.needs_watching(&planned) {
            planned.add_shortfalls_to_notes();
        }
        observer.planned(
            &planned.notes,
            planned.plan.tables.iter().map(|table| table.rows).sum(),
        );
        let told = planned.notes.len();
        let stored = self.store(request, &target, &mut planned, &numbered, asked, observer)?;
        planned.notes[told..]
            .iter()
            .for_each(|note| observer.note(note));
        Ok(SeedReport {
            server,
            ..planned.report(stored)
        })
    }

    /// The file gets its name once it is whole.
    fn seed_new_file(
        &self,
        request: &Seed,
        path: &Path,
        observer: &mut dyn SeedObserver,
    ) -> Result<SeedReport> {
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
        let mut file =
            crate::output::unnamed_file(path.parent().unwrap_or(Path::new(""))).map_err(failed)?;
        file.write_all(&Database::new(&self.model)?.image(std::iter::empty())?)
            .map_err(failed)?;
        let mut report = self.seed_into(request, file.path(), observer)?;
        let note = "the new file has the schema's tables and constraints, but none of its rows, triggers, views or plain indexes; to keep those, make the file with sqlite3 first";
        observer.note(note);
        report.notes.push(note.to_owned());
        file.persist_noclobber(path)
            .map_err(|failure| failed(failure.error))?;
        Ok(report)
    }
}
