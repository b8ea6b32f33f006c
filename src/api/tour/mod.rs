//! A few small instances of a scope that has too many to read, each of which shows something that none before it does.

mod part;

use std::cmp::Reverse;
use std::collections::BTreeSet;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use typed_index_collections::ti_vec;

use super::instance::Instance;
use super::scoped::Scoped;
use crate::analysis::{Feature, Interest, features};
use crate::base::error::Result;
use crate::base::ids::{ByTable, ColumnId, TableId};
use crate::model::dataset::Dataset;
use crate::output::{Panel, side_by_side};
use crate::search::grown_quickly;
use part::{PartChooser, telling_columns};

const STOPS: usize = 5;
/// Random instances to choose from.
const DRAWS: usize = 120;
/// A table has at most so many rows more than it must.
const FURTHER_ROWS: usize = 2;
/// A table with more rows cannot be shown on one screen.
const MOST_ROWS: usize = 60;
const FEATURES_IN_A_CAPTION: usize = 2;

pub struct Stop {
    /// What is new in it, the most interesting first. The first stop may have nothing to tell.
    pub features: Vec<String>,
    pub rows: usize,
    pub text: String,
}

#[derive(Default)]
pub struct Tour {
    /// They include all that they refer to.
    pub tables: Vec<TableId>,
    pub hides_columns: bool,
    pub stops: Vec<Stop>,
}

struct Candidate {
    data: Dataset,
    rows: usize,
    /// Those that no stop has shown, the most interesting first.
    features: Vec<Feature>,
}

impl Candidate {
    /// A small instance that has little to tell but its caption leaves the most to later ones.
    fn merit(&self) -> isize {
        let (told, untold) = self
            .features
            .split_at(self.features.len().min(FEATURES_IN_A_CAPTION));
        let interest: isize = told.iter().map(|own| own.interest as isize).sum();
        let wasted = untold
            .iter()
            .filter(|own| own.interest >= Interest::Absence)
            .count();
        interest - 2 * wasted as isize - self.rows as isize
    }
}

/// The first, and then the best for as long as one has something new.
fn chosen(mut candidates: Vec<Candidate>) -> Vec<Candidate> {
    let mut stops = Vec::new();
    let mut next = Some(0);
    while let Some(position) = next
        && stops.len() < STOPS
    {
        let stop = candidates.remove(position);
        let seen: BTreeSet<&String> = stop.features.iter().map(|own| &own.text).collect();
        for other in &mut candidates {
            other.features.retain(|own| !seen.contains(&own.text));
        }
        candidates.retain(|own| !own.features.is_empty());
        next = (0..candidates.len()).min_by_key(|&own| Reverse(candidates[own].merit()));
        stops.push(stop);
    }
    stops
}

impl Scoped {
    /// Small random instances of some tables, with the first values of each column wherever those will do.
    fn small_instances(&self, tables: &[TableId]) -> Result<Vec<Dataset>> {
        let whole = self.inner.problem.restricted(tables);
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let mut found = Vec::new();
        if whole.tables.iter().any(|table| table.min_rows > MOST_ROWS) {
            return Ok(found);
        }
        for draw in 0..DRAWS {
            let mut problem = whole.clone();
            let further = 1 + draw * FURTHER_ROWS / DRAWS;
            for table in &mut problem.tables {
                table.max_rows = table
                    .max_rows
                    .min(table.min_rows.max(1) + rng.random_range(0..=further));
                // Early failures suggest that the rules need later values.
                if draw < DRAWS / 4 || !found.is_empty() {
                    table.keep_first_values();
                }
            }
            let Some(instance) = grown_quickly(&problem, &mut rng, &self.cancellation)? else {
                continue;
            };
            let mut data = Dataset::empty(self.schema());
            for (own, &id) in problem.tables.keys().zip(tables) {
                let mut rows: Vec<_> = instance.rows(own).collect();
                rows.sort_unstable();
                data.tables[id] = rows
                    .into_iter()
                    .map(|row| self.inner.decode(id, row))
                    .collect();
            }
            found.push(data);
        }
        Ok(found)
    }

    fn candidate(&self, data: Dataset, panels: &[Panel]) -> Candidate {
        let mut found = Vec::new();
        for panel in panels {
            found.extend(features(self.schema(), &data, panel.table, &panel.columns));
        }
        found.sort_by_key(|own| Reverse(own.interest));
        found.dedup_by(|a, b| a.text == b.text);
        Candidate {
            rows: panels.iter().map(|own| data.tables[own.table].len()).sum(),
            features: found,
            data,
        }
    }

    /// It starts with the first of `listed`. Within a shard, the others are from there too. With `is_named`, the user has
    /// said which tables are wanted.
    pub fn tour(&self, listed: Vec<Instance>, is_named: bool, width: usize) -> Result<Tour> {
        let schema = self.schema();
        let mut targets: ByTable<Vec<ColumnId>> = ti_vec![Vec::new(); schema.tables.len()];
        for (_, target) in schema.links() {
            targets[target.table].push(target.column);
        }
        let wanted: ByTable<_> = schema
            .tables
            .keys()
            .map(|id| telling_columns(schema, id, &targets[id]))
            .collect();
        let mut all: Vec<Dataset> = listed.into_iter().map(|own| own.data).collect();
        let Some(tables) = all
            .first()
            .and_then(|first| PartChooser::new(schema, &wanted, first, width).choose(is_named))
        else {
            return Ok(Tour::default());
        };
        if self.shard().is_none() {
            all.splice(1..1, self.small_instances(&tables)?);
        }
        let shown: Vec<&Dataset> = all.iter().collect();
        let panels: Vec<Panel> = tables
            .iter()
            .map(|&id| Panel::new(schema, id, &wanted[id], &shown, width))
            .collect();
        let fits = |data: &Dataset| tables.iter().all(|&id| data.tables[id].len() <= MOST_ROWS);
        let candidates: Vec<Candidate> = all
            .into_iter()
            .filter(fits)
            .map(|data| self.candidate(data, &panels))
            .collect();
        let mut stops = Vec::new();
        if !candidates.is_empty() {
            for own in chosen(candidates) {
                let is_first = stops.is_empty();
                let told = own
                    .features
                    .into_iter()
                    .filter(|own| !is_first || own.interest >= Interest::Sharing);
                let features = told
                    .take(FEATURES_IN_A_CAPTION)
                    .map(|own| own.text)
                    .collect();
                stops.push(Stop {
                    features,
                    rows: own.rows,
                    text: side_by_side(schema, &panels, &own.data, width),
                });
            }
        }
        Ok(Tour {
            hides_columns: panels.iter().any(|own| own.hides_columns),
            tables,
            stops,
        })
    }
}
