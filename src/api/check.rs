//! Whether a schema admits any instance.

use std::sync::Arc;

use super::{Constraint, DEFAULT_TIMEOUT, Instance, Schema, Scope};
use crate::analysis;
use crate::analysis::nearly_dead;
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::error::Result;
use crate::base::text::joined;
use crate::base::vocabulary::Setting;
use crate::model::expr::{Comparison, Expr};
use crate::model::schema as model;
use crate::model::schema::{RowRule, Rule};
use crate::model::value::Value;
use crate::scope::ScopeSettings;
use crate::witness::Witness;

const LAX_VALUES: &str = "only values that do not fit their declared types meet the constraints; SQLite stores such \
    values unless a table is STRICT";

/// Whether there is an instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// There is one.
    Satisfiable,
    /// It is proved that there is none, whatever the values.
    Unsatisfiable,
    /// Neither an instance nor a proof was found, or the instance rests on an unmodelled constraint.
    Unknown,
}

/// The answer of [`Schema::check`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CheckReport {
    /// Whether there is an instance.
    pub verdict: Verdict,
    /// The smallest instance found of all that is modelled.
    pub witness: Option<Instance>,
    /// Constraints that together leave no instance, none of which the proof can do without.
    pub conflict: Vec<Constraint>,
    /// Why the verdict is unknown.
    pub reason: Option<String>,
    /// What the schema is proved to rule out, probably by mistake: a column that can only be NULL, for one.
    pub warnings: Vec<String>,
    /// The most rows that some table was asked to hold.
    pub(crate) rows_asked: usize,
}

impl Schema {
    /// Asks whether every table can hold the scope's fewest rows at once, with any values of the columns' types. It
    /// takes at most the scope's [timeout](Scope::timeout), or 10 seconds.
    ///
    /// ```
    /// use fdenum::{Schema, Scope, Verdict};
    ///
    /// let schema = Schema::parse("CREATE TABLE room (floor INT NOT NULL CHECK (floor > 9) CHECK (floor < 5))")?;
    /// let report = schema.check(&Scope::new())?;
    /// assert_eq!(report.verdict, Verdict::Unsatisfiable);
    /// assert_eq!(report.conflict[1].text(), "CHECK (floor > 9)");
    /// # Ok::<(), fdenum::Error>(())
    /// ```
    pub fn check(&self, scope: &Scope) -> Result<CheckReport> {
        let settings = scope.resolve(self, 1..=usize::MAX)?;
        let schema = Arc::new(self.with_given_values(&settings));
        let cancellation = self.timed(&scope.start_watch()).or_within(DEFAULT_TIMEOUT);
        let mut report = CheckReport {
            verdict: Verdict::Unknown,
            witness: None,
            conflict: Vec::new(),
            reason: None,
            warnings: Vec::new(),
            rows_asked: settings
                .rows
                .iter()
                .map(|rows| *rows.start())
                .max()
                .unwrap_or(0),
        };
        let mut witness = None;
        match analysis::check(&schema, &settings.rows, &cancellation)? {
            analysis::Decision::Satisfiable(found) => {
                report.verdict = Verdict::Satisfiable;
                witness = Some(found);
            }
            analysis::Decision::Unsatisfiable(conflict) => {
                report.verdict = Verdict::Unsatisfiable;
                report.conflict = Constraint::cited(&schema, &conflict);
            }
            analysis::Decision::Unknown(reason, found) => {
                report.reason = Some(reason);
                witness = found;
            }
        }
        if let Some(witness) = witness {
            report
                .warnings
                .extend(witness.is_lax.then(|| LAX_VALUES.to_owned()));
            report
                .warnings
                .extend(warnings_for(&schema, &witness, &cancellation)?);
            report.witness = Some(Instance::new(&self.model, witness.data));
        }
        Ok(report)
    }

    /// A check has no scope for given values to change, so each list becomes a constraint that can be in a conflict.
    pub(super) fn with_given_values(&self, settings: &ScopeSettings) -> model::Schema {
        let mut schema = model::Schema::clone(&self.model);
        for (&id, values) in &settings.values {
            let is = |value: &Value| {
                let sides = Box::new([Expr::Column(id.column), Expr::Literal(value.clone())]);
                Expr::Compare(Comparison::Same, sides, schema.column(id).collation)
            };
            let rule = Rule::Row(RowRule::selection(Expr::Or(
                values.iter().map(is).collect(),
            )));
            let text = format!(
                "{}={}",
                schema.label(id),
                joined(values.iter().map(Value::literal), ",")
            );
            let origin = self.vocabulary().origin(Setting::Values, &text);
            schema.tables[id.table]
                .constraints
                .push(model::Constraint::new(rule, origin));
        }
        schema
    }
}

fn warnings_for(
    schema: &Arc<model::Schema>,
    witness: &Witness,
    cancellation: &Cancellation,
) -> Result<Vec<String>> {
    let mut warnings = Vec::new();
    match nearly_dead(schema, &witness.data, &mut warnings, cancellation) {
        Err(Stop::Interrupt) => return Err(Stop::Interrupt.into()),
        Err(stop) => warnings.push(format!(
            "{stop} before every column was examined for values that cannot occur"
        )),
        Ok(()) => {}
    }
    Ok(warnings)
}
