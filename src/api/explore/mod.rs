//! The other commands' reports on one schema, gathered for a page.

mod parts;

use std::collections::BTreeMap;
use std::sync::Arc;

use super::instance::Instance;
use super::keys::TableKeys;
use super::lint::{LintReport, LintRequest};
use super::schema::Schema;
use super::scoped::Scoped;
use super::validate::{Data, ValidationReport};
use super::violate::{Breach, ViolateReport};
use crate::analysis::{Asker, Refutation, Values, just_allowed, refutations};
use crate::base::cancellation::Cancellation;
use crate::base::error::Result;
use crate::base::ids::{ByTable, ConstraintRef};
use crate::base::parallel::map_in_parallel;
use crate::model::value::Value;
pub use parts::{INSTANCES_OF_A_SIZE, Part};

/// Valid rows at a constraint's border, each with what they show.
pub type Allowed = BTreeMap<ConstraintRef, Vec<(String, Instance)>>;

pub struct Exploration {
    pub lint: LintReport,
    pub validation: Option<ValidationReport>,
    pub violate: ViolateReport,
    pub allowed: Allowed,
    pub keys: Vec<TableKeys>,
    pub refutations: ByTable<Vec<Refutation>>,
    /// The first is the whole schema.
    pub parts: Vec<Part>,
    pub part_of: ByTable<Option<usize>>,
}

/// The cells of the rows that break the constraint, side by side.
fn offending_cells(breach: &Breach) -> Vec<Value> {
    let Instance { data, marked, .. } = &breach.instance;
    let mut cells = Vec::new();
    if let Some(marked) = marked {
        for &row in &marked.rows {
            cells.extend(data.tables[marked.table][row].iter().cloned());
        }
    }
    cells
}

impl Schema {
    fn allowed_beside(
        &self,
        violate: &ViolateReport,
        cancellation: &Cancellation,
    ) -> Result<Allowed> {
        let mut refused = BTreeMap::new();
        for breach in violate.violations.iter().rev() {
            refused.extend(
                breach
                    .instance
                    .broken
                    .map(|id| (id, offending_cells(breach))),
            );
        }
        let cautious = Arc::new(self.model.cautious());
        let asker = Asker::new(&cautious, Values::Declared, cancellation);
        let of_constraint = |&id: &ConstraintRef| {
            let found = just_allowed(&asker, id, refused.get(&id).map_or(&[], Vec::as_slice))?;
            let shown = found
                .into_iter()
                .map(|(text, witness)| (text, Instance::of_witness(&self.model, witness)));
            Ok((id, shown.collect()))
        };
        map_in_parallel(&self.model.constraint_refs(), of_constraint)
            .into_iter()
            .collect()
    }

    pub(crate) fn explore(&self, scoped: &Scoped, data: Option<Data>) -> Result<Exploration> {
        let cancellation = &scoped.cancellation;
        let validation = data.as_ref().map(|own| self.validate(own)).transpose()?;
        let lint = self.lint_with(&LintRequest {
            data,
            cancellation: cancellation.clone(),
            ..LintRequest::default()
        })?;
        let violate = self.violate_within(cancellation)?;
        let (parts, part_of) = scoped.parts()?;
        Ok(Exploration {
            allowed: self.allowed_beside(&violate, cancellation)?,
            keys: self.keys_within(cancellation)?,
            refutations: refutations(&self.model, cancellation)?,
            lint,
            validation,
            violate,
            parts,
            part_of,
        })
    }
}
