//! What a schema allows or forbids that its author hardly meant.
//!
//! A rule proposes suspicions from names and structure, and searches for nothing. `judge` confirms each with a witness
//! or a proof, or drops it. So a schema that prevents a fault in any way gets no finding.

mod judge;
mod rules;
mod scene;
mod sql;
mod statement;
mod suspicion;

use std::sync::Arc;

pub use judge::{Confirmation, Ruling};
pub use rules::{LintLevel, LintRule, RULES};
pub use scene::shown_rows;
pub use suspicion::Suspicion;

use crate::analysis::{Asker, Values};
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::ids::TableId;
use crate::base::parallel::map_in_parallel;
use crate::guess::{NamedParents, Tenants};
use crate::model::schema::{Schema, is_bookkeeping};
use crate::witness::Effort;
use rules::Subject;
use suspicion::{Scene, Trial};

/// A suspicion that has not been dropped.
pub struct Case {
    pub rule: &'static LintRule,
    pub suspicion: Suspicion,
    pub ruling: Ruling,
}

impl Case {
    /// The scene of a finding whose rows no constraint counts.
    pub fn scene_to_count(&self) -> Option<&Scene> {
        match (
            &self.ruling,
            &self.suspicion.trial,
            &self.suspicion.counted_by,
        ) {
            (Ruling::Confirmed(_), Trial::Occurs(scene), None) => Some(scene),
            _ => None,
        }
    }
}

/// Two constraints that imply each other cannot both go.
fn rests_on_redundant(case: &Case, earlier: &[Case]) -> bool {
    let (Ruling::Confirmed(confirmation), Trial::Implied(_)) =
        (&case.ruling, &case.suspicion.trial)
    else {
        return false;
    };
    let is_cited = |other: &Case| {
        confirmation
            .because
            .iter()
            .any(|cited| cited.origin == other.suspicion.origin)
    };
    earlier
        .iter()
        .any(|other| other.rule.name == case.rule.name && is_cited(other))
}

fn cases_of(
    subject: &Subject,
    asker: &Asker,
    is_wanted: &(dyn Fn(&LintRule, &Suspicion) -> bool + Sync),
) -> Result<Vec<Case>, Stop> {
    let mut cases = Vec::new();
    for rule in &RULES {
        for suspicion in (rule.suspect)(subject) {
            let is_wanted = is_wanted(rule, &suspicion);
            let is_said = |case: &Case| {
                case.rule.name == rule.name
                    && case.suspicion.cause == suspicion.cause
                    && matches!(case.ruling, Ruling::Confirmed(_))
            };
            // Anything is true of all the rows of a table that has none, so that is tried even if it is not wanted.
            let doubts_table =
                matches!(&suspicion.trial, Trial::Impossible(own) if own.conditions.is_empty());
            if !is_wanted && !doubts_table || suspicion.cause.is_some() && cases.iter().any(is_said)
            {
                continue;
            }
            let Some(ruling) = judge::judge(asker, &suspicion)? else {
                continue;
            };
            let ends_all = doubts_table && matches!(ruling, Ruling::Confirmed(_));
            let case = Case {
                rule,
                suspicion,
                ruling,
            };
            if is_wanted && !rests_on_redundant(&case, &cases) {
                cases.push(case);
            }
            if ends_all {
                return Ok(cases);
            }
        }
    }
    Ok(cases)
}

/// A quick look goes no further than so many tables, and gives each question so many steps.
pub const TABLES_IN_A_QUICK_LOOK: usize = 200;
const QUICK_ALLOWANCE: u64 = 2_000;

/// In the order of the tables.
pub fn lint(
    schema: &Schema,
    is_wanted: &(dyn Fn(&LintRule, &Suspicion) -> bool + Sync),
    effort: Effort,
    cancellation: &Cancellation,
) -> Result<Vec<Case>, Stop> {
    let cautious = Arc::new(schema.cautious());
    let mut asker = Asker::new(&cautious, Values::Declared, cancellation);
    let (parents, tenants) = (NamedParents::new(schema), Tenants::new(schema));
    let mut tables: Vec<TableId> = schema.tables.keys().collect();
    tables.retain(|&id| !is_bookkeeping(schema.tables[id].bare_name()));
    if effort == Effort::Quick {
        tables.truncate(TABLES_IN_A_QUICK_LOOK);
        asker.allowance = QUICK_ALLOWANCE;
        asker.effort = effort;
    }
    let of_table = |&id: &TableId| {
        let subject = Subject {
            schema,
            id,
            table: &schema.tables[id],
            parents: &parents,
            tenants: &tenants,
        };
        cases_of(&subject, &asker, is_wanted)
    };
    let mut cases = Vec::new();
    for own in map_in_parallel(&tables, of_table) {
        cases.extend(own?);
    }
    Ok(cases)
}
