//! What would give instances to a scope that has none.

use super::Scoped;
use crate::base::cancellation::unless_spent;
use crate::base::error::Result;
use crate::scope::{ScopeSettings, ScopedSchema};
use crate::search::Enumerator;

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
