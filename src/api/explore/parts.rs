//! The instances of the whole schema, and of each table with those that it refers to.

use std::collections::BTreeMap;
use std::sync::Arc;

use crate::api::instance::Instance;
use crate::api::scoped::Scoped;
use crate::base::cancellation::unless_spent;
use crate::base::error::Result;
use crate::base::ids::{ByTable, TableId};
use crate::base::parallel::map_in_parallel;
use crate::count::{Count, quick_count};
use crate::scope::ScopedSchema;
use crate::search::{CodedInstances, Enumerator, SearchOptions};

pub const INSTANCES_OF_A_SIZE: usize = 5;
/// The parts share these rows, and these steps for counting and again for listing.
const ALL_ROWS: usize = 40_000;
const ALL_STEPS: u64 = 16_000_000;
const MOST_STEPS: u64 = 2_000_000;
/// The later tables of a vast schema get no part.
const MOST_PARTS: usize = 400;

pub struct Part {
    pub tables: Vec<TableId>,
    /// Of just those tables.
    pub scoped: Scoped,
    pub count: Count,
    /// The first few of the first sizes, as instances of the whole schema in which other tables are empty.
    pub instances: BTreeMap<usize, Vec<Instance>>,
}

impl Scoped {
    fn restricted(&self, kept: &[TableId]) -> Result<Scoped> {
        if kept.len() == self.schema().tables.len() {
            return Ok(self.clone());
        }
        let settings = Arc::new(self.settings.restricted(kept));
        let inner = ScopedSchema::new(
            Arc::new(self.schema().restricted(kept)),
            &settings,
            &self.cancellation,
        )?;
        Ok(Scoped {
            inner: Arc::new(inner),
            settings,
            ..self.clone()
        })
    }

    fn part(&self, tables: &[TableId], mut rows_left: usize, steps: u64) -> Result<Part> {
        let scoped = self.restricted(tables)?;
        let (problem, cancellation) = (&scoped.inner.problem, &self.cancellation);
        let mut count = quick_count(problem, steps, cancellation)?;
        let mut instances: BTreeMap<usize, Vec<Instance>> = BTreeMap::new();
        // Many sizes say more than many instances of one.
        let of_a_size =
            (rows_left / count.by_size.keys().sum::<usize>().max(1)).clamp(1, INSTANCES_OF_A_SIZE);
        let mut list = || {
            let options = SearchOptions {
                allowance: Some(steps),
                ..SearchOptions::default()
            };
            let mut search = Enumerator::new(problem, options, cancellation)?;
            while rows_left > 0 && search.advance()? {
                let data = scoped
                    .inner
                    .dataset(search.instance())
                    .in_whole(self.schema(), tables);
                rows_left = rows_left.saturating_sub(data.size());
                let alike = instances.entry(data.size()).or_default();
                alike.push(Instance::new(&self.inner.schema, data));
                if alike.len() == of_a_size {
                    search.skip_size();
                }
            }
            Ok(())
        };
        unless_spent(list())?;
        // A lower bound may not have got as far.
        for (&size, alike) in &instances {
            let known = count.by_size.entry(size).or_default();
            *known = std::mem::take(known).max(alike.len().into());
        }
        cancellation.note_answer();
        Ok(Part {
            tables: tables.to_vec(),
            scoped,
            count,
            instances,
        })
    }

    /// The whole schema comes first. Each table has the position of its own part.
    pub(super) fn parts(&self) -> Result<(Vec<Part>, ByTable<Option<usize>>)> {
        let schema = self.schema();
        let mut sets: Vec<Vec<TableId>> = vec![schema.tables.keys().collect()];
        let mut positions = ByTable::new();
        for id in schema.tables.keys() {
            if sets.len() == MOST_PARTS {
                positions.push(None);
                continue;
            }
            let tables = schema.with_ancestors(&[id]);
            let known = sets.iter().position(|own| *own == tables);
            positions.push(Some(known.unwrap_or(sets.len())));
            sets.extend(known.is_none().then_some(tables));
        }
        let of_set = |tables: &Vec<TableId>| {
            let steps = if *tables == sets[0] {
                MOST_STEPS
            } else {
                MOST_STEPS.min(ALL_STEPS / sets.len() as u64)
            };
            self.part(tables, ALL_ROWS / sets.len().max(8), steps)
        };
        Ok((
            map_in_parallel(&sets, of_set)
                .into_iter()
                .collect::<Result<_>>()?,
            positions,
        ))
    }
}
