//! A few instances of a scope that has too many to read, and what would give instances to one that has none.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::{Instance, Scoped};
use crate::base::cancellation::unless_spent;
use crate::base::error::Result;
use crate::scope::{ScopeSettings, ScopedSchema};
use crate::search::{Enumerator, grown};

const SIZES_SHOWN: usize = 4;
/// More would not fit on the screen.
const MOST_ROWS: usize = 20;
const ALLOWANCE: u64 = 300_000;

/// A change to a scope.
#[derive(Clone, Copy)]
pub enum Remedy {
    Nulls,
    Bits(u32),
    MinRows(usize),
    Rows(usize),
}

impl Scoped {
    /// Random instances with ever more rows in each table, up to the most that the scope allows.
    pub fn spread(&self) -> Result<Vec<Instance>> {
        let least = self
            .rows()
            .iter()
            .map(|rows| *rows.start())
            .min()
            .unwrap_or(0)
            .max(1);
        let most = self
            .rows()
            .iter()
            .map(|rows| *rows.end())
            .max()
            .unwrap_or(0)
            .min(MOST_ROWS)
            .max(least);
        let mut sizes: Vec<usize> = (1..=SIZES_SHOWN)
            .map(|step| least + ((most - least) * step).div_ceil(SIZES_SHOWN))
            .collect();
        sizes.dedup();
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        let mut found = Vec::new();
        for size in sizes {
            let mut problem = self.inner.problem.clone();
            for table in &mut problem.tables {
                table.max_rows = size.clamp(table.min_rows, table.max_rows);
            }
            found.extend(
                grown(&problem, &mut rng, &self.cancellation)?
                    .map(|instance| self.decoded(&instance)),
            );
        }
        Ok(found)
    }

    /// The first of a few changes with which the scope has an instance.
    pub fn remedy(&self) -> Result<Option<Remedy>> {
        let settings = &*self.settings;
        let most_needed = settings
            .rows
            .iter()
            .map(|rows| *rows.start())
            .max()
            .unwrap_or(0);
        let bits = settings.bits.unwrap_or(1).max(most_needed.max(1).ilog2());
        let more_rows = 2 * settings
            .rows
            .iter()
            .map(|rows| *rows.end())
            .max()
            .unwrap_or(0)
            .min(50);
        let mut remedies = Vec::from_iter((!settings.nulls).then_some(Remedy::Nulls));
        remedies.extend(
            [1, 2, 4]
                .into_iter()
                .filter(|more| bits + more <= 16)
                .map(|more| Remedy::Bits(bits + more)),
        );
        remedies.push(Remedy::Rows(more_rows));
        remedies.extend(
            [1, 0]
                .into_iter()
                .filter(|&rows| rows < most_needed)
                .map(Remedy::MinRows),
        );
        for remedy in remedies {
            let rows = |bounds: &dyn Fn(usize, usize) -> [usize; 2]| {
                settings
                    .rows
                    .iter()
                    .map(|rows| bounds(*rows.start(), *rows.end()))
                    .map(|[low, high]| low..=high)
                    .collect()
            };
            let wider = match remedy {
                Remedy::Nulls => ScopeSettings {
                    nulls: true,
                    ..settings.clone()
                },
                Remedy::Bits(bits) => ScopeSettings {
                    bits: Some(bits),
                    ..settings.clone()
                },
                Remedy::Rows(most) => ScopeSettings {
                    rows: rows(&|low, high| [low, high.max(most)]),
                    ..settings.clone()
                },
                Remedy::MinRows(least) => ScopeSettings {
                    rows: rows(&|low, high| [low.min(least), high]),
                    ..settings.clone()
                },
            };
            let scope = ScopedSchema::new(self.inner.schema.clone(), &wider, &self.cancellation)?;
            if unless_spent(Enumerator::first(
                &scope.problem,
                ALLOWANCE,
                &self.cancellation,
            ))?
            .flatten()
            .is_some()
            {
                return Ok(Some(remedy));
            }
        }
        Ok(None)
    }
}
