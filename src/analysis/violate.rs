//! For each constraint, the smallest instances that break it and nothing else.

use std::sync::Arc;

use super::ask::Asker;
use super::probes::probes;
use super::verdict::{Decision, Values};
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::ids::{ColumnId, ConstraintRef};
use crate::base::parallel::map_in_parallel;
use crate::model::expr::Expr;
use crate::model::schema::{Exactness, RowRule, Rule, Schema, Table};
use crate::model::situation::{Situation, agreement};
use crate::prove::Cited;
use crate::witness::Witness;

pub enum Breakage {
    /// Each with how it breaks the constraint, where there are several ways.
    Instances(Vec<(String, Witness)>),
    /// These imply it.
    Redundant(Vec<Cited>),
    Undecided(String),
}

/// The columns that only the primary key keeps NULL out of.
fn unguarded_columns(table: &Table, rule: &Rule) -> Vec<ColumnId> {
    let is_unguarded =
        |column: &ColumnId| !table.rules().any(|other| *other == Rule::NotNull(*column));
    rule.required_columns()
        .into_iter()
        .filter(is_unguarded)
        .collect()
}

fn breakage(asker: &Asker, id: ConstraintRef) -> Result<Breakage, Stop> {
    let table = &asker.schema.tables[id.table];
    let constraint = asker.schema.constraint(id);
    let Some(rule) = constraint.as_enforced() else {
        return Ok(Breakage::Undecided(
            "fdenum has no way to break a rule of this form".to_owned(),
        ));
    };
    let waiving = |situation: Situation| Situation {
        waived: Some(id.constraint),
        ..situation
    };
    let mut general: Vec<Situation> = Situation::breaches(asker.schema, id.table, &rule)
        .into_iter()
        .map(waiving)
        .collect();
    let mut ways: Vec<(String, Situation)> = Vec::new();
    let mut wishes: Vec<Situation> = Vec::new();
    match &rule {
        Rule::Row(row) => {
            for mut probe in probes(table, row).into_iter().filter(|probe| !probe.passes) {
                probe.conditions.push(
                    RowRule {
                        expr: table.expanded(&row.expr),
                        ..*row
                    }
                    .breach(),
                );
                ways.push((
                    probe.text,
                    waiving(Situation::of_row(id.table, probe.conditions)),
                ));
            }
        }
        Rule::Pair(pair) => {
            ways.push((String::new(), general[0].clone()));
            let shared: Vec<ColumnId> = pair
                .agree
                .iter()
                .filter_map(|term| term.expr.as_column())
                .collect();
            let differs =
                |column| Situation::of_pair(id.table, vec![agreement(table, column).negated()]);
            wishes.extend(
                table
                    .given_columns()
                    .filter(|column| !shared.contains(column))
                    .map(differs),
            );
            for column in unguarded_columns(table, &rule) {
                let is_null = waiving(Situation::of_row(
                    id.table,
                    vec![table.expanded(&Expr::Column(column)).null_test()],
                ));
                general.push(is_null.clone());
                ways.push((format!("{} IS NULL", table.columns[column].name), is_null));
            }
        }
        _ => {}
    }
    let mut found: Vec<(String, Witness)> = Vec::new();
    for (text, situation) in ways {
        let wishes: Vec<&Situation> = wishes
            .iter()
            .filter(|wish| wish.rows == situation.rows)
            .collect();
        let witness = match asker.build(&situation, &wishes) {
            Err(Stop::Interrupt) => return Err(Stop::Interrupt),
            built => built.ok().flatten(),
        };
        found.extend(
            witness
                .filter(|new| found.iter().all(|(_, old)| old.data != new.data))
                .map(|new| (text, new)),
        );
    }
    if !found.is_empty() {
        return Ok(Breakage::Instances(found));
    }
    Ok(match asker.ask_any(&general)? {
        Decision::Satisfiable(witness) | Decision::Unknown(_, Some(witness)) => {
            Breakage::Instances(vec![(String::new(), witness)])
        }
        Decision::Unsatisfiable(cited) if constraint.exactness == Exactness::Exact => {
            Breakage::Redundant(cited)
        }
        Decision::Unsatisfiable(_) => Breakage::Undecided(
            "it cannot be broken alone as fdenum reads it, but that reading rests on an assumption"
                .to_owned(),
        ),
        Decision::Unknown(reason, None) => Breakage::Undecided(reason),
    })
}

pub fn violate(
    schema: &Schema,
    cancellation: &Cancellation,
) -> Result<Vec<(ConstraintRef, Breakage)>, Stop> {
    let cautious = Arc::new(schema.cautious());
    let asker = Asker::new(&cautious, Values::Storable, cancellation);
    map_in_parallel(&schema.constraint_refs(), |&id| {
        Ok((id, breakage(&asker, id)?))
    })
    .into_iter()
    .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sql::example;

    #[test]
    fn the_weaker_of_two_checks_is_redundant() {
        let schema = example("CREATE TABLE t (a int CHECK (a > 1) CHECK (a > 5))");
        let breakages = violate(&schema, &Cancellation::default()).unwrap();
        assert!(matches!(
            breakages[..],
            [(_, Breakage::Redundant(_)), (_, Breakage::Instances(_))]
        ));
    }
}
