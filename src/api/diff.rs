//! Whether a change of schema can fail on the data that is there.

use std::path::PathBuf;

use super::witness_script::witness_script;
use super::{Constraint, Instance, Schema, SchemaInput, SchemaRequest};
use crate::analysis::{Judgement, Loss};
use crate::base::cancellation::Cancellation;
use crate::base::error::{Error, Result};
use crate::base::ids::TableId;
use crate::base::vocabulary::Setting;
use crate::model::migration::{Concern, Effect, Migration};
use crate::model::schema::{self as model, ConstraintKind};
use crate::sql::{Script, likely_dialect};
use crate::validate::count_before;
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
    /// SQL that puts the counterexample into an empty database of the old schema.
    pub script: Option<String>,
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
    /// Whether the change succeeds on all data that is valid in the old schema. `None` if that is unknown.
    pub safe: Option<bool>,
    /// What old data can break, and what is unknown.
    pub findings: Vec<Finding>,
    /// What is new, and proved to hold of all old data.
    pub proved: Vec<Finding>,
    /// The constraints and types of the old schema that the new one is not proved to keep.
    pub loosened: Vec<Constraint>,
    /// The tables, rows and columns that are dropped or rounded. They do not make a change unsafe.
    pub data_loss: Vec<String>,
    /// What the verdict takes to be true of the rows, beyond the schema.
    pub assumptions: Vec<String>,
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

fn loss_text(old: &model::Schema, loss: &Loss) -> (TableId, String) {
    match loss {
        Loss::Table(table) => (
            *table,
            format!("table {} is dropped", old.tables[*table].name),
        ),
        Loss::Rows(table, origin) => (
            *table,
            format!(
                "rows of table {} may be deleted at {}",
                old.tables[*table].name,
                origin.place()
            ),
        ),
        Loss::Column(id) => (id.table, format!("column {} is dropped", old.label(*id))),
        Loss::Digits(id) => (id.table, format!("column {} is rounded", old.label(*id))),
    }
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
        self.diff_with(new, &[], &self.timed(&Cancellation::default()))
    }

    /// As [`diff`](Schema::diff), with the schema that this SQL leads to. Each statement is judged in turn.
    pub fn diff_migration(&self, sql: &str) -> Result<DiffReport> {
        let migration = Successor {
            scripts: vec![Script::new("<migration>", sql)],
            is_migration: true,
        };
        self.diff_to(migration, &[], &self.timed(&Cancellation::default()))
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
        let migration = self
            .definitions()
            .change_to(&self.model, new.definitions(), &new.model);
        Ok(DiffReport {
            warnings: new.warnings(),
            ..self.report(&migration, tables, cancellation)?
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
        let migration = self
            .definitions()
            .migrate(&whole.model, &scripts, cancellation)?;
        whole.report(&migration, tables, cancellation)
    }

    /// The tables that have one of these names at some time.
    fn named_tables(&self, migration: &Migration, names: &[String]) -> Result<Vec<TableId>> {
        let mut found = Vec::new();
        for name in names {
            let count = found.len();
            for operation in &migration.operations {
                if let Effect::Redefine(tables, _) = &operation.effect {
                    found.extend(
                        tables
                            .iter()
                            .filter(|own| own.version.table.name.eq_ignore_ascii_case(name))
                            .map(|own| own.id),
                    );
                }
            }
            match self.model.find_table(name) {
                Ok(id) => found.push(id),
                Err(message) if found.len() == count => {
                    return Err(self.vocabulary().error(Setting::Table, message));
                }
                Err(_) => {}
            }
        }
        Ok(found)
    }

    fn finding(&self, migration: &Migration, concern: &Concern, judgement: Judgement) -> Finding {
        let old = &self.model;
        let name = |id| {
            Some(
                migration
                    .version(id, concern.operation + 1)?
                    .table
                    .name
                    .clone(),
            )
        };
        let mut finding = Finding {
            constraint: Constraint {
                table: concern.table.and_then(name),
                origin: concern.origin.clone(),
            },
            kind: concern.kind,
            counterexample: None,
            script: None,
            reason: None,
            because: Vec::new(),
            query: None,
        };
        match judgement {
            Judgement::Holds(cited) => {
                return Finding {
                    because: Constraint::cited(old, &cited),
                    ..finding
                };
            }
            Judgement::Fails(witness) => {
                finding.counterexample = Some(Instance::of_witness(old, witness))
            }
            Judgement::Unknown(reason) => finding.reason = Some(reason),
        }
        finding.script = finding
            .counterexample
            .as_ref()
            .map(|instance| witness_script(old, instance));
        finding.query = count_before(migration, concern, old);
        finding
    }

    fn report(
        &self,
        migration: &Migration,
        tables: &[String],
        cancellation: &Cancellation,
    ) -> Result<DiffReport> {
        let old = &self.model;
        let named = self.named_tables(migration, tables)?;
        let is_kept = |table: TableId| tables.is_empty() || named.contains(&table);
        let mut difference = analysis::diff(old, migration, cancellation)?;
        let mut findings = Vec::new();
        let mut proved = Vec::new();
        for (concern, judgement) in difference.judgements {
            if concern.table.is_none_or(is_kept) {
                let list = if matches!(judgement, Judgement::Holds(_)) {
                    &mut proved
                } else {
                    &mut findings
                };
                list.push(self.finding(migration, &concern, judgement));
            }
        }
        // By table, and within one as its definition has them: types, NOT NULL and then the rest.
        proved.sort_by_key(|own| {
            (
                old.tables
                    .position(|table| Some(&*table.name) == own.constraint.table()),
                own.kind != ConstraintKind::Type,
                own.kind != ConstraintKind::NotNull,
            )
        });
        let can_fail = findings
            .iter()
            .any(|finding| finding.counterexample.is_some());
        let losses = difference.losses.iter().map(|loss| loss_text(old, loss));
        difference.loosened.retain(|own| is_kept(own.table));
        Ok(DiffReport {
            safe: (can_fail || findings.is_empty()).then_some(!can_fail),
            findings,
            proved,
            loosened: Constraint::cited(old, &difference.loosened),
            data_loss: losses
                .filter(|(table, _)| is_kept(*table))
                .map(|(_, text)| text)
                .collect(),
            assumptions: migration.assumptions.clone(),
            warnings: migration.warnings.clone(),
        })
    }
}
