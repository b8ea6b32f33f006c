//! The few instances that show every situation.

use super::{Constraint, Instance, Schema};
use crate::analysis::{Goal, MOST_PAIRS, cover};
use crate::base::cancellation::Cancellation;
use crate::base::error::Result;
use crate::base::text::some_of;

/// Something that rows of a table can show, such as a column being NULL.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Situation {
    /// The table.
    pub table: String,
    /// What its rows show.
    pub text: String,
    /// If it is impossible: the constraints that rule it out. With none, the columns' types do.
    pub because: Vec<Constraint>,
    /// If it is undecided: why.
    pub reason: Option<String>,
}

/// One instance of a [`CoverReport`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Covering {
    /// It is valid.
    pub instance: Instance,
    /// What it is there to show.
    pub shows: Vec<Situation>,
}

/// The answer of [`Schema::cover`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CoverReport {
    /// The first has no rows.
    pub instances: Vec<Covering>,
    /// What the schema is proved to rule out.
    pub impossible: Vec<Situation>,
    /// What is neither shown nor ruled out, and each unmodelled constraint, which the instances may break.
    pub undecided: Vec<Situation>,
    /// Where the suite is not whole.
    pub notes: Vec<String>,
}

impl Schema {
    /// A few small valid instances that between them show every situation that the schema allows: NULLs, boundaries,
    /// parents with no, one and two children, and two rows against each key or FD that does not follow.
    ///
    /// ```
    /// let schema = fdenum::Schema::parse("CREATE TABLE item (id INTEGER PRIMARY KEY, size INT CHECK (size >= 3))")?;
    /// let report = schema.cover()?;
    /// assert!(report.instances.iter().any(|own| own.instance.to_json().contains(r#""size":3}"#)));
    /// # Ok::<(), fdenum::Error>(())
    /// ```
    pub fn cover(&self) -> Result<CoverReport> {
        self.cover_within(&self.timed(&Cancellation::default()))
    }

    pub(crate) fn cover_within(&self, cancellation: &Cancellation) -> Result<CoverReport> {
        let schema = &self.model;
        let found = cover(schema, cancellation)?;
        let situation = |table: &str, text: String| Situation {
            table: table.to_owned(),
            text,
            because: Vec::new(),
            reason: None,
        };
        let of_goal = |goal: Goal| situation(&schema.tables[goal.table()].name, goal.text);
        let mut instances: Vec<Covering> = Vec::new();
        for (data, goals) in found.instances {
            instances.push(Covering {
                instance: Instance::new(schema, data),
                shows: goals.into_iter().map(of_goal).collect(),
            });
        }
        instances[0].shows = schema
            .tables
            .iter()
            .map(|table| situation(&table.name, "is empty".to_owned()))
            .collect();
        let impossible = found.ledger.impossible.into_iter();
        let impossible = impossible.map(|(goal, cited)| Situation {
            because: Constraint::cited(schema, &cited),
            text: goal.narrow_text.clone().unwrap_or(goal.text.clone()),
            ..of_goal(goal)
        });
        let mut undecided: Vec<Situation> = found
            .ledger
            .undecided
            .into_iter()
            .map(|(goal, reason)| Situation {
                reason: Some(reason),
                ..of_goal(goal)
            })
            .collect();
        for entry in &schema.unmodelled {
            let whole = situation(
                entry.table.as_deref().unwrap_or_default(),
                entry.origin.text.clone(),
            );
            undecided.push(Situation {
                reason: Some(format!("it is not modelled: {}", entry.reason)),
                ..whole
            });
        }
        let cut: Vec<&String> = found
            .ledger
            .cut_short
            .iter()
            .map(|&table| &schema.tables[table].name)
            .collect();
        let note = format!(
            "it would take more than {MOST_PAIRS} pairs of rows to break all keys and FDs that do not follow in {}; only the simplest are broken",
            some_of(&cut, 6)
        );
        let mut notes = Vec::from_iter((!cut.is_empty()).then_some(note));
        let undeclared: Vec<String> = found
            .ledger
            .undeclared
            .iter()
            .map(|goal| format!("{} in {}", goal.text, schema.tables[goal.table()].name))
            .collect();
        if !undeclared.is_empty() {
            notes.push(format!(
                "no values of the declared types show these, though SQLite stores others too: {}",
                some_of(&undeclared, 6)
            ));
        }
        Ok(CoverReport {
            instances,
            impossible: impossible.collect(),
            undecided,
            notes,
        })
    }
}
