//! Whether an FD follows from a schema.

use super::{DEFAULT_TIMEOUT, Instance, Schema};
use crate::analysis;
use crate::base::cancellation::Cancellation;
use crate::base::error::{Origin, Result};
use crate::model::schema::Table;
use crate::prove::Step;
use crate::sql::AskedDependency;

pub enum Implication {
    Derived(Vec<Step>),
    /// These constraints leave no two rows that break it, though no chain of FDs shows so.
    Forced(Vec<Origin>),
    Refuted(Instance),
    Unknown(String),
}

pub struct ImplicationReport<'a> {
    /// The table that the FD is on.
    pub table: &'a Table,
    pub implication: Implication,
}

impl Schema {
    pub(crate) fn implies(
        &self,
        dependency: &str,
        cancellation: &Cancellation,
    ) -> Result<ImplicationReport<'_>> {
        let origin = Origin::setting("the FD in question", dependency);
        let AskedDependency { table, rule } = self.definitions().question(&origin, &self.model)?;
        let implication = match rule {
            Ok(rule) => match analysis::implies(
                &self.model,
                table,
                &rule,
                &cancellation.or_within(DEFAULT_TIMEOUT),
            )? {
                analysis::Consequence::Derived(steps) => Implication::Derived(steps),
                analysis::Consequence::Forced(origins) => Implication::Forced(origins),
                analysis::Consequence::Refuted(witness) => {
                    Implication::Refuted(Instance::of_witness(&self.model, witness))
                }
                analysis::Consequence::Unknown(reason) => Implication::Unknown(reason),
            },
            Err(reason) => {
                Implication::Unknown(format!("the FD itself cannot be modelled: {reason}"))
            }
        };
        Ok(ImplicationReport {
            table: &self.model.tables[table],
            implication,
        })
    }
}
