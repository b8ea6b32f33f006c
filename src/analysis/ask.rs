//! Whether a situation can occur.

use std::sync::{Arc, OnceLock};

use super::verdict::{Decision, Question, Values, decide, enforces_types, for_all_storable};
use crate::base::cancellation::{Cancellation, Stop};
use crate::model::schema::Schema;
use crate::model::situation::Situation;
use crate::prove::refute;
use crate::prove::{Cited, Proof};
use crate::prove::{Flattened, Purpose};
use crate::witness::smallest_instance;
use crate::witness::{CompiledConstraints, InstanceBuilder, Start};
use crate::witness::{Effort, Witness};

/// Search steps for each attempt at one of many questions.
const ALLOWANCE: u64 = 30_000;

pub struct Asker<'a> {
    pub schema: &'a Arc<Schema>,
    pub cancellation: &'a Cancellation,
    pub values: Values,
    pub allowance: u64,
    /// A quick one gives up early on finding an instance, and grants no wishes.
    pub effort: Effort,
    compiled: OnceLock<Result<CompiledConstraints, Stop>>,
}

struct Asked<'a> {
    asker: &'a Asker<'a>,
    situation: &'a Situation,
}

impl Asked<'_> {
    fn solve(&self, schema: &Schema, effort: Effort) -> Result<Option<Witness>, Stop> {
        let Some(flat) = Flattened::new(schema, self.situation, Purpose::Witness) else {
            return Ok(None);
        };
        let Asker {
            cancellation,
            allowance,
            ..
        } = *self.asker;
        let data = smallest_instance(
            &Arc::new(flat.schema.clone()),
            &flat.rows(),
            effort,
            allowance,
            cancellation,
        )?;
        Ok(data.map(|data| flat.witness(schema, &data)))
    }
}

impl Question for Asked<'_> {
    /// Building is quick and seldom fails. The solver is slow, and finds rows that can only come together.
    fn seek(&self, schema: &Arc<Schema>, effort: Effort) -> Result<Option<Witness>, Stop> {
        if effort == Effort::Quick {
            let Some(built) = self.asker.build(self.situation, &[])? else {
                return Ok(None);
            };
            // Rows that must refer to their own table may do so to each other.
            let has_more_rows = built.data.tables[self.situation.table].len() > self.situation.rows;
            let solved = if has_more_rows {
                self.solve(schema, Effort::Quick)?
            } else {
                None
            };
            return Ok(solved
                .filter(|solved| solved.data.size() < built.data.size())
                .or(Some(built)));
        }
        if self.asker.effort == Effort::Quick {
            return Ok(None);
        }
        if !Arc::ptr_eq(schema, self.asker.schema)
            && let Some(witness) = self.asker.about(schema).build(self.situation, &[])?
        {
            return Ok(Some(witness));
        }
        self.solve(schema, Effort::Quick)?.map_or_else(
            || self.solve(schema, Effort::Thorough),
            |found| Ok(Some(found)),
        )
    }

    fn refute(&self, schema: &Schema) -> Result<Option<Proof>, Stop> {
        let allowance = self.asker.allowance.min(super::check::PROOF_ALLOWANCE);
        refute(schema, self.situation, allowance, self.asker.cancellation)
    }
}

impl<'a> Asker<'a> {
    pub fn new(schema: &'a Arc<Schema>, values: Values, cancellation: &'a Cancellation) -> Self {
        Asker {
            schema,
            cancellation,
            values,
            allowance: ALLOWANCE,
            effort: Effort::Thorough,
            compiled: OnceLock::new(),
        }
    }

    /// One that tries as hard, for another schema.
    pub fn about<'b>(&'b self, schema: &'b Arc<Schema>) -> Asker<'b> {
        Asker {
            schema,
            compiled: OnceLock::new(),
            ..*self
        }
    }

    pub fn compiled(&self) -> Result<&CompiledConstraints, Stop> {
        let compiled = self
            .compiled
            .get_or_init(|| CompiledConstraints::new(self.schema.clone(), self.cancellation));
        compiled.as_ref().map_err(|stop| *stop)
    }

    /// With no rows yet.
    pub fn builder(&self) -> Result<InstanceBuilder<'_>, Stop> {
        Ok(InstanceBuilder::new(self.compiled()?))
    }

    /// A small instance with the situation, whose rows also show as many of `wishes` as they can. `None` proves nothing.
    pub fn build(
        &self,
        situation: &Situation,
        wishes: &[&Situation],
    ) -> Result<Option<Witness>, Stop> {
        let mut builder = self.builder()?;
        let marked = match self.effort {
            Effort::Quick => builder.place(situation, Effort::Quick, Start::Afresh)?,
            Effort::Thorough => builder.place_with(situation, wishes)?.map(|own| own.marked),
        };
        Ok(marked.is_some().then_some(Witness {
            data: builder.data,
            marked,
            is_lax: false,
        }))
    }

    /// Whether little effort builds it.
    pub fn is_easy(&self, situation: &Situation) -> Result<bool, Stop> {
        Ok(self
            .builder()?
            .place(situation, Effort::Quick, Start::Afresh)?
            .is_some())
    }

    /// Looks only for a proof, and only if little effort does not build the situation.
    pub fn rules_out(&self, situation: &Situation) -> Result<Option<Proof>, Stop> {
        if self.is_easy(situation)? {
            return Ok(None);
        }
        self.proof(situation)
    }

    /// Given what rules a situation out for the declared types, what does so whatever the columns store.
    pub fn beyond_declared_types(
        &self,
        situation: &Situation,
        cited: Vec<Cited>,
    ) -> Result<Option<Vec<Cited>>, Stop> {
        if enforces_types(self.schema) {
            return Ok(Some(cited));
        }
        Ok(self.proof(situation)?.map(|proof| proof.cited))
    }

    /// That it cannot occur, whatever the columns store.
    pub fn proof(&self, situation: &Situation) -> Result<Option<Proof>, Stop> {
        let asked = Asked {
            asker: self,
            situation,
        };
        match asked.refute(self.schema)? {
            Some(proof) => for_all_storable(&asked, self.schema, proof),
            None => Ok(None),
        }
    }

    pub fn ask(&self, situation: &Situation) -> Result<Decision, Stop> {
        decide(
            &Asked {
                asker: self,
                situation,
            },
            self.schema,
            self.values,
        )
    }

    /// Whether any of them can occur.
    pub fn ask_any(&self, situations: &[Situation]) -> Result<Decision, Stop> {
        let mut cited: Vec<Cited> = Vec::new();
        let mut unknown = None;
        for situation in situations {
            match self.ask(situation)? {
                found @ (Decision::Satisfiable(_) | Decision::Unknown(_, Some(_))) => {
                    return Ok(found);
                }
                Decision::Unsatisfiable(more) => cited.extend(
                    more.into_iter()
                        .filter(|own| !cited.contains(own))
                        .collect::<Vec<_>>(),
                ),
                open => unknown = unknown.or(Some(open)),
            }
        }
        Ok(unknown.unwrap_or(Decision::Unsatisfiable(cited)))
    }
}
