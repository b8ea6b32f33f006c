//! An endless, seeded stream of random instances.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::model::{CountPurpose, Model, PATIENT, QUICK};
use crate::base::cancellation::{Cancellation, Stop, unless_spent};
use crate::search::{CodedInstance, CodedInstances, Problem, grown};

/// Makes a large instance from a seed, or leaves that to the solver.
pub type Seeder = Box<dyn Fn(u64) -> Option<CodedInstance> + Send + Sync>;

pub struct Sampler {
    problem: Problem,
    /// `None` where the instances could not be counted.
    model: Option<Model>,
    seeder: Seeder,
    rng: ChaCha8Rng,
    cancellation: Cancellation,
    instance: CodedInstance,
}

impl Sampler {
    /// Whether it is uniform depends on an allowance of steps, not on the clock, so a seed always gives the same.
    pub fn new(
        problem: &Problem,
        seed: u64,
        seeder: Seeder,
        cancellation: &Cancellation,
    ) -> Result<Self, Stop> {
        let model = unless_spent(Model::with_growing_effort(
            problem,
            CountPurpose::Total,
            &[QUICK[0], QUICK[1], PATIENT[0]],
            cancellation,
        ))?;
        Ok(Sampler {
            problem: problem.clone(),
            model,
            seeder,
            rng: ChaCha8Rng::seed_from_u64(seed),
            cancellation: cancellation.clone(),
            instance: CodedInstance::empty(problem),
        })
    }

    pub fn is_uniform(&self) -> bool {
        self.model.is_some()
    }
}

impl CodedInstances for Sampler {
    fn advance(&mut self) -> Result<bool, Stop> {
        let drawn = match &self.model {
            Some(model) => model.draw(&mut self.rng, &self.cancellation)?,
            None => match (self.seeder)(rand::Rng::next_u64(&mut self.rng)) {
                Some(seeded) => Some(seeded),
                None => grown(&self.problem, &mut self.rng, &self.cancellation)?,
            },
        };
        self.problem.oracle.soundness()?;
        let Some(drawn) = drawn else { return Ok(false) };
        for table in drawn.cells.keys() {
            let mut rows: Vec<_> = drawn.rows(table).collect();
            rows.sort_unstable();
            self.instance.cells[table] = rows.into_iter().flatten().copied().collect();
        }
        Ok(true)
    }

    fn instance(&self) -> &CodedInstance {
        &self.instance
    }

    fn steps(&self) -> u64 {
        0
    }
}
