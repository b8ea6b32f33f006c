//! Random instances.

use std::time::Duration;

use super::{Instances, Schema, Scope, Scoped};
use crate::base::error::{Error, Result};
use crate::count::Sampler;

impl Schema {
    /// Independent random instances, without end unless there is none. The same seed gives the same ones.
    pub fn sample(&self, scope: &Scope, seed: u64) -> Result<Instances> {
        if scope.distinct {
            return Err(Error::new(
                "`Scope::distinct` applies to listing instances, not to sampling them",
            ));
        }
        self.check_modelled(scope)?;
        self.cautious().scoped(scope)?.sample(seed)
    }

    /// With a stand-in for each unique index and EXCLUDE that is not modelled, for rows that are to be loaded.
    pub(crate) fn cautious(&self) -> Schema {
        self.with_model(self.model.cautious())
    }
}

impl Scoped {
    pub fn sample(&self, seed: u64) -> Result<Instances> {
        let scope = self.inner.clone();
        let cancellation = self.cancellation.clone();
        let seeder =
            Box::new(move |seed| crate::generate::seeded_instance(&scope, seed, &cancellation));
        let sampler = Sampler::new(&self.inner.problem, seed, seeder, &self.cancellation)?;
        let is_uniform = sampler.is_uniform();
        let mut instances = Instances::new(self, Box::new(sampler), Duration::ZERO);
        instances.is_uniform = is_uniform;
        Ok(instances)
    }
}
