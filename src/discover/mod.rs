//! The constraints that data obeys and its schema lacks.
//!
//! Each table is read into codes and searched by itself: `keys`, `dependencies` and `values`. Foreign keys are then sought
//! between the tables. Names and samples only propose and refute. Whatever is claimed has been counted on every row.

mod all;
mod bare;
mod claim;
mod composite;
mod cover;
mod dependencies;
mod implied;
mod inclusion;
mod keys;
mod obstacle;
mod partition;
mod references;
mod script;
mod survey;
mod values;

use std::cmp::Reverse;
use std::time::Duration;

pub use all::{LeftSides, minimal_dependencies};
pub use bare::{Types, table_of_texts};
pub use claim::{Claim, Pattern};
pub use script::Writer;

use crate::base::cancellation::{Cancellation, Stop};
use crate::base::error::{Cause, Result};
use crate::base::ids::TableId;
use crate::base::parallel::map_in_parallel;
use crate::base::text::counted;
use crate::data::TableData;
use crate::data::encoded::{Allowance, EncodedTable};
use crate::data::profile::Profile;
use crate::guess::Identifiers;
use crate::model::schema::{Schema, is_bookkeeping};
use survey::Survey;

/// Past the time limit, the tables that are done get this long for their foreign keys.
const WINDING_UP: Duration = Duration::from_secs(1);

pub struct Limits<'a> {
    /// The share of a table's rows that may break what nearly holds.
    pub tolerance: f64,
    pub bytes: usize,
    pub cancellation: &'a Cancellation,
}

#[derive(Default)]
pub struct Discovered {
    /// Exact ones first, by their sort, and then those that matter most.
    pub claims: Vec<Claim>,
    /// The tables that were not searched to the end, each with the reason. Nothing is claimed of them.
    pub incomplete: Vec<(TableId, Stop)>,
    /// Set if the schema has no types of its own.
    pub types: Option<Types>,
    pub notes: Vec<String>,
}

/// Turns a time or memory limit into a value, and lets other errors through.
pub fn unless_limited<T>(result: Result<T>) -> Result<Result<T, Stop>> {
    match result {
        Err(error) => match error.cause() {
            Cause::Stopped(stop @ (Stop::Timeout | Stop::Memory)) => Ok(Err(stop)),
            _ => Err(error),
        },
        Ok(value) => Ok(Ok(value)),
    }
}

impl Discovered {
    fn search_table(&mut self, survey: &Survey) -> Result<(), Stop> {
        if survey.rows() < 2 || is_bookkeeping(survey.table.bare_name()) {
            return Ok(());
        }
        let keys = keys::claims(survey)?;
        let (dependencies, left_out) =
            cover::cover(survey, dependencies::candidates(survey)?, &keys);
        if left_out > 0 {
            self.notes.push(format!(
                "{} has {} that explain less than those shown",
                survey.table.name,
                counted(left_out, "more FD")
            ));
        }
        self.claims
            .extend([keys, dependencies, values::claims(survey)].concat());
        Ok(())
    }

    fn search_between(
        &mut self,
        schema: &Schema,
        surveys: &[Survey],
        cancellation: &Cancellation,
    ) -> Result<(), Stop> {
        let targets = references::targets(surveys, &self.claims);
        self.claims
            .extend(references::claims(surveys, &targets, cancellation)?);
        self.claims
            .extend(composite::claims(surveys, &targets, cancellation)?);
        for survey in surveys {
            keys::choose_primary(survey, &mut self.claims);
        }
        self.claims =
            implied::without_implied(schema, std::mem::take(&mut self.claims), cancellation)?;
        self.claims.sort_by_key(|own| {
            (
                !own.is_exact(),
                own.pattern.rank(),
                Reverse(own.weight),
                own.table,
            )
        });
        Ok(())
    }
}

/// With `is_bare`, all columns are texts whose types are to be guessed. `progress` is told how many rows have been read.
pub fn discover(
    schema: &Schema,
    data: &mut TableData,
    is_bare: bool,
    limits: &Limits,
    progress: &mut dyn FnMut(u64),
) -> Result<Discovered> {
    let Limits {
        tolerance,
        cancellation,
        ..
    } = *limits;
    let names = Identifiers::new(schema);
    let mut found = Discovered::default();
    let mut surveys: Vec<Survey> = Vec::new();
    for (id, table) in schema.tables.iter_enumerated() {
        let held: usize = surveys.iter().map(|own| own.data.bytes()).sum();
        let before: u64 = surveys.iter().map(Survey::rows).sum();
        let allowance = Allowance {
            bytes: limits.bytes.saturating_sub(held),
            cancellation,
        };
        let mut search = || {
            cancellation.poll()?;
            let data = EncodedTable::read(&mut *data.tables[id], table, &allowance, &mut |rows| {
                progress(before + rows)
            })?;
            let profiles =
                map_in_parallel(&data.columns.raw, |own| Profile::of(&own.dictionary)).into();
            let survey = Survey {
                id,
                table,
                data,
                profiles,
                names: &names,
                tolerance,
                cancellation,
            };
            found.search_table(&survey)?;
            Ok(survey)
        };
        match unless_limited(search())? {
            Ok(survey) => surveys.push(survey),
            Err(stop) => found.incomplete.push((id, stop)),
        }
        found.notes.extend(data.tables[id].notes());
    }
    let between = found.search_between(schema, &surveys, &cancellation.extended(WINDING_UP));
    if let Err(stop) = unless_limited(between.map_err(Into::into))? {
        found.claims.clear();
        found
            .incomplete
            .extend(surveys.drain(..).map(|own| (own.id, stop)));
        found.incomplete.sort_by_key(|(id, _)| *id);
    }
    if is_bare {
        found
            .notes
            .extend(surveys.iter().flat_map(bare::words_for_null));
        found.types = Some(Types::guess(schema, &surveys, &mut found.claims));
    }
    Ok(found)
}
