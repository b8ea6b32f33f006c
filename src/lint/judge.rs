//! Confirms a suspicion, drops it, or says that it can do neither.

use super::scene::stage;
use super::statement;
use super::suspicion::{FailingStatement, Scene, Suspicion, Trial};
use crate::analysis::{Asker, Decision};
use crate::base::cancellation::Stop;
use crate::base::ids::{ColumnId, TableId};
use crate::model::expr::Expr;
use crate::model::schema::{Schema, TriggerEvent};
use crate::model::situation::{Situation, not_null};
use crate::prove::Cited;
use crate::witness::Witness;

pub enum Ruling {
    Confirmed(Confirmation),
    Undecided(String),
}

#[derive(Default)]
pub struct Confirmation {
    pub witness: Option<Witness>,
    /// A statement that the database refuses once it has the witness.
    pub fails: Option<String>,
    pub fix: Option<String>,
    /// The constraints that prove it, where a proof does.
    pub because: Vec<Cited>,
    /// What is not modelled, and might prevent it.
    pub doubt: Option<String>,
}

fn trigger_doubt(schema: &Schema, events: &[(TableId, TriggerEvent)]) -> Option<String> {
    events.iter().find_map(|(table, event)| {
        let trigger = schema.tables[*table]
            .triggers
            .iter()
            .find(|own| own.events.contains(event))?;
        Some(format!(
            "the trigger at {} is not modelled, and may prevent this",
            trigger.origin.place()
        ))
    })
}

fn unmodelled_doubt(schema: &Schema, witness: &Witness) -> Option<String> {
    let first = *witness.doubts(schema).first()?;
    Some(format!(
        "the constraint at {} is not modelled, and may prevent this",
        first.origin.place()
    ))
}

/// The writes that it takes to bring a scene about, or that its statement makes.
fn events(scene: &Scene) -> Vec<(TableId, TriggerEvent)> {
    let own = scene.situation.table;
    match &scene.then {
        None | Some(FailingStatement::Insert) => vec![(own, TriggerEvent::Insert)],
        Some(FailingStatement::Update(reference)) => vec![
            (reference.table, TriggerEvent::Update),
            (own, TriggerEvent::Update),
        ],
        Some(FailingStatement::Delete(path)) => {
            let mut events: Vec<_> = path
                .iter()
                .map(|step| (step.table, TriggerEvent::Delete))
                .collect();
            events.extend((path.len() == 1).then_some((own, TriggerEvent::Update)));
            events
        }
    }
}

fn occurrence(asker: &Asker, scene: &Scene, fix: Option<String>) -> Result<Option<Ruling>, Stop> {
    let schema = asker.schema;
    let mut witness = match stage(asker, scene)? {
        Decision::Satisfiable(witness) | Decision::Unknown(_, Some(witness)) => witness,
        Decision::Unsatisfiable(_) => return Ok(None),
        Decision::Unknown(reason, None) => return Ok(Some(Ruling::Undecided(reason))),
    };
    let doubt =
        unmodelled_doubt(schema, &witness).or_else(|| trigger_doubt(schema, &events(scene)));
    let mut confirmation = Confirmation {
        fix,
        doubt,
        ..Confirmation::default()
    };
    if let Some(then) = &scene.then {
        let Some(failure) = statement::failure(asker, then, &mut witness)? else {
            let reason = "the rows that show it are tied to each other in other ways too";
            return Ok(Some(Ruling::Undecided(reason.to_owned())));
        };
        confirmation.fails = Some(failure.sql);
        confirmation.fix.take_if(|_| !failure.has_one_cause);
    }
    confirmation.witness = Some(witness);
    Ok(Some(Ruling::Confirmed(confirmation)))
}

fn impossibility(
    asker: &Asker,
    situation: &Situation,
    fix: Option<String>,
) -> Result<Option<Ruling>, Stop> {
    Ok(match asker.ask(situation)? {
        Decision::Satisfiable(_) | Decision::Unknown(_, Some(_)) => None,
        Decision::Unknown(reason, None) => Some(Ruling::Undecided(reason)),
        Decision::Unsatisfiable(cited) => {
            asker
                .beyond_declared_types(situation, cited)?
                .map(|because| {
                    Ruling::Confirmed(Confirmation {
                        because,
                        fix,
                        ..Confirmation::default()
                    })
                })
        }
    })
}

fn implication(
    asker: &Asker,
    breaches: &[Situation],
    fix: Option<String>,
) -> Result<Option<Ruling>, Stop> {
    let mut because = Vec::new();
    for breach in breaches {
        let Some(proof) = asker.rules_out(breach)? else {
            return Ok(None);
        };
        because.extend(proof.cited);
    }
    Ok(Some(Ruling::Confirmed(Confirmation {
        because,
        fix,
        ..Confirmation::default()
    })))
}

/// The INSERT that fails is that of a valid row, without the column.
fn refused_default(
    asker: &Asker,
    column: ColumnId,
    with_default: &Situation,
) -> Result<Option<Ruling>, Stop> {
    let (schema, table) = (asker.schema, with_default.table);
    let mut confirmation = match impossibility(asker, with_default, None)? {
        Some(Ruling::Confirmed(confirmation)) => confirmation,
        other => return Ok(other),
    };
    let has_value = Situation::of_row(table, vec![not_null(Expr::Column(column))]);
    let Some(mut witness) = asker.build(&Situation::of_row(table, Vec::new()), &[&has_value])?
    else {
        return Ok(Some(Ruling::Undecided(
            "no other row of the table was found either".to_owned(),
        )));
    };
    let row = statement::take_own_row(&mut witness);
    confirmation.fails = Some(super::sql::insert(schema, table, &row, Some(column)));
    confirmation.fix = Some(super::sql::set_default(schema, table, column, &row[column]));
    confirmation.doubt = trigger_doubt(schema, &[(table, TriggerEvent::Insert)]);
    confirmation.witness = Some(witness);
    Ok(Some(Ruling::Confirmed(confirmation)))
}

/// `None` drops it.
pub fn judge(asker: &Asker, suspicion: &Suspicion) -> Result<Option<Ruling>, Stop> {
    let fix = suspicion.remedy.fix.clone();
    let outcome = match &suspicion.trial {
        Trial::Occurs(scene) => occurrence(asker, scene, fix),
        Trial::Impossible(situation) => impossibility(asker, situation, fix),
        Trial::Implied(breaches) => implication(asker, breaches, fix),
        Trial::DefaultRefused(column, situation) => refused_default(asker, *column, situation),
    };
    match outcome {
        Err(Stop::Interrupt) => Err(Stop::Interrupt),
        Err(stop) => Ok(Some(Ruling::Undecided(format!(
            "{stop} before it was decided"
        )))),
        decided => decided,
    }
}
