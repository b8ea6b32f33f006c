//! Instances that break one constraint each.

use super::{Constraint, Instance, Schema};
use crate::analysis::{Breakage, violate};
use crate::base::cancellation::Cancellation;
use crate::base::error::Result;
use crate::base::ids::ConstraintRef;
use crate::model::schema::{self as model, ConstraintKind, Dialect, Exactness, Generation};
use crate::model::value::Kind;
use crate::witness::Witness;

/// An instance that breaks one constraint and no other.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Breach {
    /// The constraint.
    pub constraint: Constraint,
    /// What sort it is.
    pub kind: ConstraintKind,
    /// In which way it is broken, where there are several. Otherwise empty.
    pub how: String,
    /// The rows.
    pub instance: Instance,
    /// Why the database would take these rows all the same, if it would.
    pub tolerated: Option<&'static str>,
}

/// A constraint for which there is no [`Breach`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Unbroken {
    /// The constraint.
    pub constraint: Constraint,
    /// What sort it is.
    pub kind: ConstraintKind,
    /// If it is redundant: the constraints that imply it. With none, the columns' types do.
    pub because: Vec<Constraint>,
    /// If it is undecided: why.
    pub reason: Option<String>,
}

/// The answer of [`Schema::violate`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ViolateReport {
    /// In the order of the schema. A constraint may have several.
    pub violations: Vec<Breach>,
    /// The constraints that are proved to follow from the others. Two that imply each other are both here.
    pub redundant: Vec<Unbroken>,
    /// Those with neither an instance nor a proof, and those that are not modelled.
    pub undecided: Vec<Unbroken>,
}

fn tolerated(schema: &model::Schema, id: ConstraintRef, witness: &Witness) -> Option<&'static str> {
    let table = &schema.tables[id.table];
    let constraint = schema.constraint(id);
    let row = &witness.data.tables[id.table][*witness.marked.as_ref()?.rows.last()?];
    let null = constraint
        .rule
        .required_columns()
        .into_iter()
        .find(|&column| row[column].is_null());
    let refers =
        null.is_some_and(|column| table.references().any(|own| own.columns.contains(&column)));
    let is_lax_key = schema.dialect == Dialect::Sqlite && table.options.is_empty();
    Some(
        match (
            constraint.rule.kind(),
            null.map(|column| &table.columns[column]),
        ) {
            _ if constraint.is_only_declared() => "the database does not know this constraint",
            (_, Some(column)) if column.generation == Generation::AutoIncrement && refers => {
                "MySQL numbers a row that has NULL there, and then fails only if that number has no parent"
            }
            (_, Some(column)) if column.generation == Generation::AutoIncrement => {
                "MySQL numbers a row that has NULL there"
            }
            (_, Some(column)) if matches!(column.ty.kind, Kind::Timestamp { narrow: true, .. }) => {
                "MySQL may store the current time in place of NULL"
            }
            (ConstraintKind::PrimaryKey, Some(column))
                if schema.dialect == Dialect::Sqlite
                    && column.ty.declared.eq_ignore_ascii_case("integer")
                    && constraint.rule.columns().len() == 1 =>
            {
                if refers {
                    "SQLite numbers a row that has NULL there, and then fails only if that number has no parent"
                } else {
                    "SQLite numbers a row that has NULL there"
                }
            }
            (ConstraintKind::PrimaryKey, Some(_)) if is_lax_key => {
                "SQLite lets NULL into a primary key"
            }
            _ if constraint.exactness == Exactness::Assumed => {
                "it is not certain that the database enforces it as fdenum reads it"
            }
            _ => return None,
        },
    )
}

impl Schema {
    /// For each constraint, the smallest instances found that break it and nothing else, or a proof that there is none.
    ///
    /// ```
    /// let schema = fdenum::Schema::parse("CREATE TABLE t (a INT UNIQUE, b INT, UNIQUE (a, b))")?;
    /// let report = schema.violate()?;
    /// assert_eq!(report.violations[0].instance.size(), 2);
    /// assert_eq!(report.redundant[0].constraint.text(), "UNIQUE (a, b)");
    /// # Ok::<(), fdenum::Error>(())
    /// ```
    pub fn violate(&self) -> Result<ViolateReport> {
        self.violate_within(&self.timed(&Cancellation::default()))
    }

    pub(crate) fn violate_within(&self, cancellation: &Cancellation) -> Result<ViolateReport> {
        let schema = &self.model;
        let mut report = ViolateReport {
            violations: Vec::new(),
            redundant: Vec::new(),
            undecided: Vec::new(),
        };
        for (id, breakage) in violate(schema, cancellation)? {
            let constraint =
                Constraint::new(&schema.tables[id.table], &schema.constraint(id).origin);
            let kind = schema.constraint(id).rule.kind();
            let unbroken = Unbroken {
                constraint: constraint.clone(),
                kind,
                because: Vec::new(),
                reason: None,
            };
            match breakage {
                Breakage::Instances(found) => {
                    for (how, witness) in found {
                        let tolerated = tolerated(schema, id, &witness);
                        let mut instance = Instance::of_witness(schema, witness);
                        instance.broken = Some(id);
                        report.violations.push(Breach {
                            constraint: constraint.clone(),
                            kind,
                            how,
                            instance,
                            tolerated,
                        });
                    }
                }
                Breakage::Redundant(cited) => report.redundant.push(Unbroken {
                    because: Constraint::cited(schema, &cited),
                    ..unbroken
                }),
                Breakage::Undecided(reason) => report.undecided.push(Unbroken {
                    reason: Some(reason),
                    ..unbroken
                }),
            }
        }
        for entry in &schema.unmodelled {
            let reason = Some(format!("it is not modelled: {}", entry.reason));
            report.undecided.push(Unbroken {
                constraint: entry.into(),
                kind: ConstraintKind::Unmodelled,
                because: Vec::new(),
                reason,
            });
        }
        Ok(report)
    }
}
