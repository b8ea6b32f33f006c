//! Whether a change of schema can fail on the data that is there.

use std::path::PathBuf;

use super::{Constraint, Instance, Schema, SchemaInput, SchemaRequest};
use crate::analysis::Outcome;
use crate::base::cancellation::Cancellation;
use crate::base::error::{Error, Result};
use crate::base::ids::TableId;
use crate::base::vocabulary::Setting;
use crate::model::migration::Stage;
use crate::model::schema::ConstraintKind;
use crate::sql::{Script, likely_dialect};
use crate::validate::{Check, Migrated};
use crate::{analysis, source};

/// A constraint or type of the new schema that the old one does not have as it stands.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    /// The constraint, or the column with its type.
    pub constraint: Constraint,
    /// What sort it is.
    pub kind: ConstraintKind,
    /// The smallest instance found of the old schema that breaks it.
    pub counterexample: Option<Instance>,
    /// If there is neither that nor a proof: why.
    pub reason: Option<String>,
    /// If it is proved to hold: the old constraints that imply it.
    pub because: Vec<Constraint>,
    /// SQL for the database as it is before the change, which counts the rows that break it.
    pub query: Option<String>,
}

/// The answer of [`Schema::diff`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DiffReport {
    /// Whether all data that is valid in the old schema is valid in the new one. `None` if that is unknown.
    pub safe: Option<bool>,
    /// What old data can break, and what is unknown.
    pub findings: Vec<Finding>,
    /// What is new, and proved to hold of all old data.
    pub proved: Vec<Finding>,
    /// The constraints and types of the old schema that the new one is not proved to keep.
    pub loosened: Vec<Constraint>,
    /// The tables and columns that are dropped or rounded. They do not make a change unsafe.
    pub data_loss: Vec<String>,
    pub(crate) warnings: Vec<String>,
}

/// The other side of a comparison, opened but not yet read.
pub struct Successor {
    scripts: Vec<Script>,
    is_migration: bool,
}

impl Successor {
    pub fn open(
        paths: &[PathBuf],
        is_migration: bool,
        cancellation: &Cancellation,
    ) -> Result<Successor> {
        let mut scripts = Vec::new();
        for path in paths {
            scripts.extend(source::open(path, cancellation)?);
        }
        Ok(Successor {
            scripts,
            is_migration,
        })
    }

    pub fn likely_dialect(&self) -> Option<crate::Dialect> {
        likely_dialect(&self.scripts)
    }
}

fn query(migrated: Migrated, finding: &analysis::Finding) -> Option<String> {
    let is_its = |check: &Check| match finding.column {
        Some(column) => check.kind == finding.kind && check.columns == [column],
        None => check.kind == finding.kind && check.origin == finding.origin,
    };
    (!matches!(finding.outcome, Outcome::Holds(_)))
        .then(|| migrated.count(finding.table, &is_its))?
}

impl Schema {
    /// Whether data that is valid in this schema can break `new`. Tables and columns are matched by name.
    ///
    /// ```
    /// use fdenum::Schema;
    ///
    /// let old = Schema::parse("CREATE TABLE t (a INT UNIQUE, b INT)")?;
    /// assert_eq!(old.diff(&Schema::parse("CREATE TABLE t (a INT, b INT, UNIQUE (a, b))")?)?.safe, Some(true));
    /// assert_eq!(old.diff(&Schema::parse("CREATE TABLE t (a INT, b INT UNIQUE)")?)?.safe, Some(false));
    /// # Ok::<(), fdenum::Error>(())
    /// ```
    pub fn diff(&self, new: &Schema) -> Result<DiffReport> {
        self.diff_with(new, &[], &Cancellation::default())
    }

    /// As [`diff`](Schema::diff), with the schema that this SQL leads to. Renames and simple backfills are followed.
    pub fn diff_migration(&self, sql: &str) -> Result<DiffReport> {
        let migration = Successor {
            scripts: vec![Script::new("<migration>", sql)],
            is_migration: true,
        };
        self.diff_to(migration, &[], &Cancellation::default())
    }

    fn diff_with(
        &self,
        new: &Schema,
        tables: &[String],
        cancellation: &Cancellation,
    ) -> Result<DiffReport> {
        let [before, after] = [self, new].map(|schema| schema.model.dialect.title());
        if before != after {
            let setting = self.vocabulary().name(Setting::Dialect);
            return Err(Error::new(format!(
                "the old schema is for {before} and the new one for {after}; {setting} reads both as one"
            )));
        }
        let stage = new.definitions().stage_after(&self.model, &new.model);
        Ok(DiffReport {
            warnings: new.warnings(),
            ..self.report(&[stage], tables, cancellation)?
        })
    }

    /// With `tables`, only what concerns those is reported.
    pub(crate) fn diff_to(
        &self,
        Successor {
            scripts,
            is_migration,
        }: Successor,
        tables: &[String],
        cancellation: &Cancellation,
    ) -> Result<DiffReport> {
        if !is_migration {
            let new = Schema::read(&SchemaRequest {
                likely_dialect: self.model.guess.is_none().then_some(self.model.dialect),
                vocabulary: self.vocabulary(),
                cancellation: cancellation.clone(),
                ..SchemaInput::Scripts(scripts).into()
            })?;
            return self.diff_with(&new, tables, cancellation);
        }
        // A migration knows nothing of the tables that `only` has left out.
        let whole = self.with_model(self.definitions().schema(cancellation)?);
        let stages = self
            .definitions()
            .migrate(&whole.model, &scripts, cancellation)?;
        let warnings = stages
            .last()
            .iter()
            .flat_map(|last| &last.schema.warnings)
            .map(|(_, warning)| warning.clone())
            .collect();
        Ok(DiffReport {
            warnings,
            ..whole.report(&stages, tables, cancellation)?
        })
    }

    fn report(
        &self,
        stages: &[Stage],
        tables: &[String],
        cancellation: &Cancellation,
    ) -> Result<DiffReport> {
        let old = &self.model;
        let schemas = || {
            [&**old]
                .into_iter()
                .chain(stages.iter().map(|stage| &stage.schema))
        };
        let mut kept: Vec<&String> = Vec::new();
        for name in tables {
            let missing = old.find_table(name).err();
            let count = kept.len();
            kept.extend(
                schemas()
                    .filter_map(|schema| Some(&schema.tables[schema.find_table(name).ok()?].name)),
            );
            if let Some(message) = missing.filter(|_| kept.len() == count) {
                return Err(self.vocabulary().error(Setting::Table, message));
            }
        }
        let is_kept = |name: &String| tables.is_empty() || kept.contains(&name);
        let is_old_kept = |table: TableId| is_kept(&old.tables[table].name);
        let difference = analysis::diff(old, stages, cancellation)?;

        let finding = |found: analysis::Finding| {
            let table = found.table_name(stages);
            table.is_none_or(is_kept).then_some(())?;
            let constraint = Constraint {
                table: table.cloned(),
                origin: found.origin.clone(),
            };
            let query = query(
                Migrated {
                    old,
                    stages: &stages[..=found.stage],
                },
                &found,
            );
            let blank = Finding {
                constraint,
                kind: found.kind,
                counterexample: None,
                reason: None,
                because: Vec::new(),
                query,
            };
            Some(match found.outcome {
                Outcome::Holds(cited) => Finding {
                    because: Constraint::cited(old, &cited),
                    ..blank
                },
                Outcome::Fails(witness) => Finding {
                    counterexample: Some(Instance::of_witness(old, witness)),
                    ..blank
                },
                Outcome::Unknown(reason) => Finding {
                    reason: Some(reason),
                    ..blank
                },
            })
        };
        let findings: Vec<Finding> = difference
            .findings
            .into_iter()
            .filter_map(finding)
            .collect();
        let can_fail = findings
            .iter()
            .any(|finding| finding.counterexample.is_some());
        let mut data_loss: Vec<String> = Vec::new();
        for table in difference
            .dropped_tables
            .into_iter()
            .filter(|&table| is_old_kept(table))
        {
            data_loss.push(format!("table {} is dropped", old.tables[table].name));
        }
        for (columns, fate) in [
            (difference.dropped_columns, "dropped"),
            (difference.rounded_columns, "rounded"),
        ] {
            let columns = columns.into_iter().filter(|id| is_old_kept(id.table));
            data_loss.extend(columns.map(|id| format!("column {} is {fate}", old.label(id))));
        }
        let loosened: Vec<_> = difference
            .loosened
            .into_iter()
            .filter(|own| is_old_kept(own.table))
            .collect();
        Ok(DiffReport {
            safe: (can_fail || findings.is_empty()).then_some(!can_fail),
            findings,
            proved: difference.proved.into_iter().filter_map(finding).collect(),
            loosened: Constraint::cited(old, &loosened),
            data_loss,
            warnings: Vec::new(),
        })
    }
}
