//! Decides obligations. One holds by a proof, and fails by old data on which the migration has been run.

use std::sync::{Arc, OnceLock};

use super::search::CounterexampleSearch;
use crate::analysis::ask::Asker;
use crate::analysis::verdict::{Decision, Values};
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::ids::Id;
use crate::base::parallel::map_in_parallel;
use crate::model::dataset::Dataset;
use crate::model::migration::{Concern, Migration};
use crate::model::schema::{ConstraintKind, Schema};
use crate::prove::{Cited, Obligation, Trace};
use crate::witness::{CompiledConstraints, Rehearsed, Witness, rehearse};

pub enum Judgement {
    /// By these constraints of the old schema.
    Holds(Vec<Cited>),
    Fails(Witness),
    Unknown(String),
}

struct ObligationJudge<'a> {
    migration: &'a Migration,
    /// Without the constraints that its rows may break.
    old: &'a Arc<Schema>,
    asker: Asker<'a>,
    compiled: OnceLock<Result<CompiledConstraints, Stop>>,
    cancellation: &'a Cancellation,
}

impl ObligationJudge<'_> {
    fn run(&self, data: &Dataset, obligation: &Obligation) -> Rehearsed {
        rehearse(self.migration, data, &obligation.concern, self.cancellation)
    }

    /// Without its ghosts.
    fn in_old_schema(&self, witness: Witness) -> Witness {
        let data = witness
            .data
            .in_whole(self.old, &Vec::from_iter(self.old.tables.keys()));
        let marked = witness
            .marked
            .filter(|marked| marked.table.index() < self.old.tables.len());
        Witness {
            data,
            marked,
            ..witness
        }
    }

    fn failure(&self, witness: Witness) -> Judgement {
        match Decision::of(witness, self.old) {
            Decision::Satisfiable(witness) => Judgement::Fails(witness),
            Decision::Unknown(reason, _) => Judgement::Unknown(reason),
            Decision::Unsatisfiable(cited) => Judgement::Holds(cited),
        }
    }

    fn judge(&self, obligation: &Obligation) -> Result<Judgement, Stop> {
        let unmarked = |data| Witness {
            data,
            marked: None,
            is_lax: false,
        };
        let mut reason = obligation.doubt.clone();
        if obligation.is_fixed || obligation.needs_run {
            let nothing = Dataset::empty(self.old);
            match self.run(&nothing, obligation) {
                Rehearsed::Fails => return Ok(Judgement::Fails(unmarked(nothing))),
                Rehearsed::Passes if obligation.is_fixed && reason.is_none() => {
                    return Ok(Judgement::Holds(Vec::new()));
                }
                Rehearsed::Passes => {}
                _ if obligation.needs_run => {
                    reason = reason.or(Some("its rows may clash with each other".to_owned()))
                }
                _ => {}
            }
        }
        let mut cited: Vec<Cited> = Vec::new();
        for breach in &obligation.breaches {
            match self.asker.ask(breach)? {
                Decision::Unsatisfiable(more) => cited.extend(more),
                Decision::Satisfiable(found) | Decision::Unknown(_, Some(found)) => {
                    let witness = self.in_old_schema(found);
                    if self.run(&witness.data, obligation) == Rehearsed::Fails {
                        return Ok(self.failure(witness));
                    }
                    reason.get_or_insert_with(|| {
                        "it depends on rows or values that fdenum knows only in part".to_owned()
                    });
                }
                Decision::Unknown(why, None) => _ = reason.get_or_insert(why),
            }
        }
        let Some(reason) = reason else {
            let mut own: Vec<Cited> = Vec::new();
            for one in cited
                .into_iter()
                .filter(|one| one.table.index() < self.old.tables.len())
            {
                if !own.contains(&one) {
                    own.push(one);
                }
            }
            return Ok(Judgement::Holds(own));
        };
        if obligation.concern.kind == ConstraintKind::Unmodelled || obligation.tables.is_empty() {
            return Ok(Judgement::Unknown(reason));
        }
        let compiled = self
            .compiled
            .get_or_init(|| CompiledConstraints::new(self.old.clone(), self.cancellation));
        let compiled = compiled.as_ref().map_err(|stop| *stop)?;
        let search = CounterexampleSearch {
            migration: self.migration,
            old: self.old,
            compiled,
            cancellation: self.cancellation,
        };
        Ok(search
            .find(obligation)?
            .map_or(Judgement::Unknown(reason), |data| {
                self.failure(unmarked(data))
            }))
    }
}

/// The old schema as its rows are known to meet it.
fn as_validated(old: &Schema, trace: &Trace) -> Schema {
    let mut schema = old.clone();
    for (table, base) in schema.tables.iter_mut().zip(&trace.base.tables) {
        let width = table.columns.len();
        table.columns = base.columns.iter().take(width).cloned().collect();
        table.constraints = base
            .constraints
            .iter()
            .filter(|own| !own.origin.file.is_empty())
            .cloned()
            .collect();
    }
    schema
}

pub fn judge(
    migration: &Migration,
    old: &Schema,
    trace: &Trace,
    cancellation: &Cancellation,
) -> Result<Vec<(Concern, Judgement)>, Stop> {
    let base = Arc::new(trace.base.clone());
    let old = &Arc::new(as_validated(old, trace));
    let judge = ObligationJudge {
        migration,
        old,
        asker: Asker::new(&base, Values::Storable, cancellation),
        compiled: OnceLock::new(),
        cancellation,
    };
    let judged = |obligation: &Obligation| {
        let judgement = match judge.judge(obligation) {
            Err(Stop::Interrupt) => return Err(Stop::Interrupt),
            Err(stop) => Judgement::Unknown(stop.to_string()),
            Ok(judgement) => judgement,
        };
        Ok((obligation.concern.clone(), judgement))
    };
    map_in_parallel(&trace.obligations, judged)
        .into_iter()
        .collect()
}
