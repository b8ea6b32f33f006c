//! The database that new rows are for: where the schema's tables are in it, and what it has already.

use std::collections::BTreeSet;
use std::path::Path;

use super::counts::Count;
use super::preparation::Preparation;
use super::{SeedObserver, Stage};
use crate::api::Schema;
use crate::base::cancellation::Cancellation;
use crate::base::error::Result;
use crate::base::ids::{ByTable, TableId};
use crate::base::text::some_of;
use crate::base::vocabulary::{Setting, Vocabulary};
use crate::data::existing_rows;
use crate::db::{Access, Sequence, Traits, WritableDatabase};
use crate::generate::tenant_columns;
use crate::model::schema::{self as model, Constraint, Reference, Rule, Table, TriggerEvent};
use crate::source::{database_schema, target_schema};

/// A database inside its transaction.
pub struct Target {
    pub database: WritableDatabase,
    /// The database's own schema.
    pub catalog: model::Schema,
    /// The user's, with the database's paths, and after its tables those outside it that they refer to.
    pub schema: model::Schema,
    pub traits: ByTable<Traits>,
    /// Each one's table and text.
    pub triggers: Vec<[String; 2]>,
    pub notes: Vec<String>,
}

/// Whether the text has `INTO` before the table's name.
fn inserts_into(text: &str, table: &Table) -> bool {
    let plain = text
        .to_lowercase()
        .replace(['"', '`', '[', ']'], "")
        .replace('(', " ");
    let words: Vec<&str> = plain.split_whitespace().collect();
    let name = table.bare_name().to_lowercase();
    words
        .windows(2)
        .any(|pair| pair[0] == "into" && pair[1].rsplit('.').next() == Some(&name))
}

/// Gives the schema the foreign keys by which the database ties its tables to others, with those others as mere keys.
fn add_outside_parents(
    schema: &mut model::Schema,
    database: &model::Schema,
    notes: &mut Vec<String>,
) -> Result<(), String> {
    let mut homes: ByTable<TableId> = schema
        .tables
        .iter()
        .map(|table| database.counterpart(table))
        .collect::<Result<_, _>>()?;
    let own_tables = homes.len();
    for id in homes.keys() {
        let held = &database.tables[homes[id]];
        schema.tables[id].path.clone_from(&held.path);
        schema.tables[id].is_in_public = held.is_in_public;
        for constraint in &held.constraints {
            let Rule::Reference(reference) = &constraint.rule else {
                continue;
            };
            let columns = reference
                .columns
                .iter()
                .map(|&column| schema.tables[id].find_column(&held.columns[column].name));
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
                outside
                    .constraints
                    .retain(|own| matches!(own.rule, Rule::Pair(_) | Rule::NotNull(_)));
                notes.push(format!(
                    "table {} is outside the schema; the rows that it has are referred to",
                    outside.path.join(".")
                ));
                homes.push(reference.table);
                schema.tables.push_and_get_key(outside)
            });
            let rule = Rule::Reference(Reference {
                columns,
                table: parent,
                condition: None,
                ..reference.clone()
            });
            schema.tables[id]
                .constraints
                .push(Constraint::new(rule, constraint.origin.clone()));
        }
    }
    Ok(())
}

impl Target {
    pub fn names(&self, tables: impl IntoIterator<Item = TableId>) -> String {
        some_of(
            &tables
                .into_iter()
                .map(|table| &self.schema.tables[table].name)
                .collect::<Vec<_>>(),
            10,
        )
    }

    pub fn has_trigger(&self, table: TableId) -> bool {
        self.triggers
            .iter()
            .any(|[owner, _]| self.schema.find_table(owner) == Ok(table))
            || self.schema.tables[table].has_trigger_on(TriggerEvent::Insert)
    }

    /// A URL that names schemas is about those, although its catalog has the others too.
    pub fn keep_to_named_schemas(
        &self,
        rows: &mut ByTable<Count>,
        notes: &mut Vec<String>,
        vocabulary: Vocabulary,
    ) {
        let Some(login) = self.database.server().map(|server| &server.login) else {
            return;
        };
        let is_outside = |table: TableId| {
            !login
                .search_path
                .iter()
                .any(|own| own == self.schema.tables[table].namespace())
        };
        let outside: Vec<TableId> = rows
            .keys()
            .filter(|&table| rows[table].is_usual() && is_outside(table))
            .collect();
        if login.is_path_named && !outside.is_empty() {
            for &table in &outside {
                rows[table].rows = 0;
            }
            let setting = vocabulary.name(Setting::Rows);
            notes.push(format!(
                "tables outside the URL's schemas get no rows unless {setting} names them: {}",
                self.names(outside)
            ));
        }
    }

    /// Returns the tables that are left to them.
    pub fn leave_to_triggers(
        &self,
        rows: &mut ByTable<Count>,
        notes: &mut Vec<String>,
        vocabulary: Vocabulary,
    ) -> Vec<TableId> {
        let mut left = Vec::new();
        for id in rows.keys() {
            let table = &self.schema.tables[id];
            if !rows[id].is_usual() || table.pair_rules().next().is_none() {
                continue;
            }
            let fillers = self
                .triggers
                .iter()
                .filter(|[_, text]| inserts_into(text, table));
            let mut owners = fillers.flat_map(|[owner, _]| self.schema.find_table(owner));
            if let Some(owner) = owners.find(|&owner| owner != id && rows[owner].rows > 0) {
                notes.push(format!(
                    "table {} is left to a trigger on {}, which fills it; naming it in {} adds rows all the same",
                    table.name,
                    self.schema.tables[owner].name,
                    vocabulary.name(Setting::Rows)
                ));
                rows[id].rows = 0;
                left.push(id);
            }
        }
        left
    }

    /// Reads the keys that are there. False if some may be hidden from the login.
    pub fn read_rows(
        &self,
        sequences: &[Sequence],
        preparation: &mut Preparation,
        cancellation: &Cancellation,
        observer: &mut dyn SeedObserver,
    ) -> Result<bool> {
        let Preparation {
            schema,
            settings,
            notes,
            ..
        } = preparation;
        let mut progress = |rows| {
            observer.advanced(Stage::Reading, rows);
            Ok(cancellation.poll()?)
        };
        let mut further: Vec<_> = sequences.iter().map(|sequence| sequence.column).collect();
        let parents: BTreeSet<TableId> = schema
            .links()
            .filter(|(child, _)| settings.rows[child.table] > 0)
            .map(|(_, target)| target.table)
            .collect();
        further.extend(
            tenant_columns(schema)
                .into_iter()
                .filter(|own| parents.contains(&own.table)),
        );
        let existing = existing_rows(
            schema,
            &settings.rows,
            &further,
            &self.database,
            &mut progress,
        )?;
        let guarded: Vec<TableId> = self
            .traits
            .keys()
            .filter(|&table| self.traits[table].has_row_security && settings.rows[table] > 0)
            .collect();
        let sees_all =
            existing.closed.is_empty() && !self.traits.iter().any(|own| own.has_row_security);
        for (tables, why) in [
            (existing.closed, "this login may not read"),
            (guarded, "row security may hide rows of"),
        ] {
            if !tables.is_empty() {
                notes.push(format!(
                    "{why} {}; if a new row clashes with one unseen, the server refuses it",
                    self.names(tables)
                ));
            }
        }
        settings.existing = existing.rows;
        Ok(sees_all)
    }
}

impl Schema {
    pub(super) fn open_target(
        &self,
        path: &Path,
        access: Access,
        cancellation: &Cancellation,
    ) -> Result<Target> {
        let database = WritableDatabase::begin(path, access, cancellation)?;
        if database.dialect() != self.model.dialect {
            let [own, wanted] = [database.dialect(), self.model.dialect].map(model::Dialect::title);
            return Err(database.error(&format!("this is {own}, but the schema is for {wanted}")));
        }
        let script = database
            .server()
            .map_or_else(|| database_schema(path), target_schema)?;
        let catalog = self.model_of(script, database.dialect(), cancellation)?;
        let mut schema = model::Schema {
            guess: None,
            visibility: catalog.visibility.clone(),
            ..self.model.cautious()
        };
        let mut notes = Vec::new();
        add_outside_parents(&mut schema, &catalog, &mut notes)
            .map_err(|missing| database.error(&missing))?;
        Ok(Target {
            traits: database.traits(&schema)?,
            triggers: database.insert_triggers()?,
            database,
            catalog,
            schema,
            notes,
        })
    }
}
