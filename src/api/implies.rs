//! Whether an FD follows from a schema.

use super::{Constraint, DEFAULT_TIMEOUT, Instance, Schema};
use crate::analysis::{self, Consequence};
use crate::base::cancellation::Cancellation;
use crate::base::error::{Origin, Result};
use crate::base::ids::ColumnId;
use crate::model::schema::Table;
use crate::prove::Step;
use crate::sql::AskedDependency;

/// Rows that agree on the left columns agree on the right ones.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Dependency {
    /// The columns that determine.
    pub left: Vec<String>,
    /// The columns that are determined.
    pub right: Vec<String>,
    /// The constraints that it comes from.
    pub because: Vec<Constraint>,
}

impl Dependency {
    pub(super) fn new(table: &Table, step: &Step) -> Self {
        let names = |columns: &[ColumnId]| {
            columns
                .iter()
                .map(|&own| table.columns[own].name.clone())
                .collect()
        };
        Dependency {
            left: names(&step.left),
            right: names(&step.right),
            because: step
                .because
                .iter()
                .map(|origin| Constraint::new(table, origin))
                .collect(),
        }
    }
}

/// The answer of [`Schema::implies`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Implication {
    /// It follows by this chain of dependencies, which is empty if its right side is part of its left.
    Derived(Vec<Dependency>),
    /// These constraints and the columns' types leave no two rows that break it, though no chain shows so.
    Forced(Vec<Constraint>),
    /// This valid instance breaks it.
    Refuted(Instance),
    /// Neither a proof nor an instance was found, for this reason.
    Unknown(String),
}

pub struct ImplicationReport<'a> {
    /// The table that the FD is on.
    pub table: &'a Table,
    pub implication: Implication,
}

impl Schema {
    /// Asks whether a functional dependency, written `table: left -> right`, holds in every instance. It takes at most the
    /// schema's [timeout](Schema::with_timeout), or 10 seconds.
    ///
    /// ```
    /// use fdenum::{Implication, Schema};
    ///
    /// let schema = Schema::open("schemas/address.sql")?;
    /// assert!(matches!(schema.implies("address: zip -> state")?, Implication::Derived(steps) if steps.len() == 2));
    /// assert!(matches!(schema.implies("address: state -> city")?, Implication::Refuted(rows) if rows.size() == 2));
    /// # Ok::<(), fdenum::Error>(())
    /// ```
    pub fn implies(&self, dependency: &str) -> Result<Implication> {
        Ok(self
            .implies_within(dependency, &self.timed(&Cancellation::default()))?
            .implication)
    }

    pub(crate) fn implies_within(
        &self,
        dependency: &str,
        cancellation: &Cancellation,
    ) -> Result<ImplicationReport<'_>> {
        let origin = Origin::setting("the FD in question", dependency);
        let AskedDependency { table: id, rule } =
            self.definitions().question(&origin, &self.model)?;
        let table = &self.model.tables[id];
        let consequence = match rule {
            Ok(rule) => analysis::implies(
                &self.model,
                id,
                &rule,
                &cancellation.or_within(DEFAULT_TIMEOUT),
            )?,
            Err(reason) => {
                Consequence::Unknown(format!("the FD itself cannot be modelled: {reason}"))
            }
        };
        let implication = match consequence {
            Consequence::Derived(steps) => Implication::Derived(
                steps
                    .iter()
                    .map(|step| Dependency::new(table, step))
                    .collect(),
            ),
            Consequence::Forced(cited) => {
                Implication::Forced(Constraint::cited(&self.model, &cited))
            }
            Consequence::Refuted(witness) => {
                Implication::Refuted(Instance::of_witness(&self.model, witness))
            }
            Consequence::Unknown(reason) => Implication::Unknown(reason),
        };
        Ok(ImplicationReport { table, implication })
    }
}
