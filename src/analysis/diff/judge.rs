//! Asks of each constraint and type of each stage whether old data can break it.

use std::sync::Arc;

use super::flow::{Cell, Flow, Flows, Misfit};
use crate::analysis::ask::Asker;
use crate::analysis::verdict::{Values, Verdict};
use crate::analysis::violate::as_enforced;
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::error::Origin;
use crate::base::ids::ByTable;
use crate::base::ids::{ColumnId, TableId};
use crate::base::parallel::map_in_parallel;
use crate::model::expr::{Comparison, Expr};
use crate::model::migration::{Opaque, Stage};
use crate::model::schema::Table;
use crate::model::schema::{Constraint, ConstraintKind, Exactness, Rule, Schema, Term, Unmodelled};
use crate::model::situation::{Absence, Lookup, Manner, Situation};
use crate::model::value::{Collation, Kind, Value};
use crate::prove::Cited;
use crate::prove::lifted;
use crate::witness::Witness;

pub enum Outcome {
    Holds(Vec<Cited>),
    Fails(Witness),
    Unknown(String),
}

/// A constraint or type that is not just as the old schema has it.
pub struct Finding {
    pub stage: usize,
    /// Of that stage.
    pub table: TableId,
    /// Set for a type.
    pub column: Option<ColumnId>,
    pub kind: ConstraintKind,
    pub origin: Origin,
    pub outcome: Outcome,
    /// Whether it is unknown because all that it concerns are values that fdenum does not know.
    pub is_on_unknown_values: bool,
}

impl Finding {
    /// `None` for an unmodelled statement that is about no one table.
    pub fn table_name<'a>(&self, stages: &'a [Stage]) -> Option<&'a String> {
        let schema = &stages[self.stage].schema;
        let is_of_none = schema
            .unmodelled
            .iter()
            .any(|entry| entry.origin == self.origin && entry.table.is_none());
        (!is_of_none).then(|| &schema.tables[self.table].name)
    }
}

/// What is to be asked, or why nothing can be.
struct Case {
    finding: Finding,
    /// Without `filter`, which is true of each of their rows too.
    situations: Vec<Situation>,
    filter: Vec<Expr>,
    /// Why a witness would show nothing, and why a proof would not.
    against_witness: Option<String>,
    against_proof: Option<String>,
}

struct Judge<'a> {
    old: &'a Schema,
    schema: &'a Schema,
    flows: &'a Flows,
    stage: usize,
    /// The breaches of the old schema's constraints.
    excluded: &'a ByTable<Vec<(Situation, Exactness)>>,
    cases: &'a mut Vec<Case>,
}

fn unfollowed(origin: &Origin) -> String {
    format!("it depends on rows or values that fdenum does not follow, from {origin}")
}

/// Whether the conversion keeps different values different.
fn is_one_to_one(expr: &Expr, old: &Table) -> bool {
    let Expr::Stored(inner, storage) = expr else {
        return false;
    };
    let from = inner.as_column().map(|column| {
        &old.columns.raw[usize::from(column) % old.columns.len()]
            .ty
            .kind
    });
    matches!(from, Some(Kind::Integer { .. } | Kind::Uuid))
        && storage
            .checked()
            .is_some_and(|to| matches!(to.kind, Kind::Text { .. }))
}

/// Without the conversions that make no difference to a test for NULL or for equality.
fn simplified(condition: &Expr, old: &Table) -> Expr {
    lifted(condition).rewritten(&|node| match (node, node.as_null_test()) {
        (_, Some(Expr::Stored(inner, _))) => Some(simplified(&inner.clone().null_test(), old)),
        (Expr::Compare(comparison @ (Comparison::Equal | Comparison::Same), sides, _), _)
            if sides.iter().all(|side| is_one_to_one(side, old)) =>
        {
            Some(
                sides[0].children()[0]
                    .clone()
                    .compare(*comparison, sides[1].children()[0].clone()),
            )
        }
        _ => None,
    })
}

/// Those of a rule, with NULL in each column of a primary key.
fn breaches(schema: &Schema, table: TableId, constraint: &Constraint) -> Option<Vec<Situation>> {
    let rule = as_enforced(constraint)?;
    let mut all = Situation::breaches(schema, table, &rule);
    for column in rule
        .required_columns()
        .into_iter()
        .filter(|_| rule.is_primary_key())
    {
        all.extend(Situation::breaches(schema, table, &Rule::NotNull(column)));
    }
    Some(all)
}

impl Judge<'_> {
    /// A situation of this stage as one of the old schema. `None` if it plainly cannot occur.
    fn translated(&self, situation: &Situation) -> Result<Option<Situation>, Opaque> {
        let flow = &self.flows[situation.table];
        let Some(table) = flow.table else {
            return Ok(None);
        };
        let old = &self.old.tables[table];
        let width = flow.cells.len();
        let cell =
            |column: ColumnId| &flow.cells[ColumnId::from(usize::from(column) % width)].value;
        let mut conditions: Vec<Expr> = Vec::new();
        let mut unknown = None;
        for condition in &situation.conditions {
            match condition
                .columns()
                .into_iter()
                .find_map(|column| cell(column).as_ref().err())
            {
                Some(opaque)
                    if opaque.is_never_null
                        && condition.as_null_test().and_then(Expr::as_column).is_some() =>
                {
                    return Ok(None);
                }
                Some(opaque) if opaque.is_unique && is_agreement(condition, width) => {
                    return Ok(None);
                }
                Some(opaque) => unknown = unknown.or(Some(opaque.clone())),
                None => conditions.push(condition.substituted(&|column| {
                    cell(column).as_ref().map_or(Expr::NULL, |value| {
                        value.shifted(usize::from(column) / width * old.columns.len())
                    })
                })),
            }
        }

        let conditions: Vec<Expr> = conditions
            .iter()
            .map(|condition| simplified(condition, old))
            .collect();
        if conditions.iter().any(|condition| {
            condition.is_constant()
                && matches!(condition.truth(&Value::Null), Ok(None | Some(false)))
        }) {
            return Ok(None);
        }
        unknown.map_or(Ok(()), Err)?;
        let mut translated = Situation {
            table,
            conditions,
            absences: Vec::new(),
            ..*situation
        };
        for lookup in situation.absences.iter().map(|absence| &absence.lookup) {
            translated
                .absences
                .extend(self.lookup(lookup, flow)?.map(|lookup| Absence {
                    lookup,
                    manner: Manner::Plain,
                }));
        }
        Ok(Some(translated))
    }

    /// `None` if the parent is empty.
    fn lookup(&self, lookup: &Lookup, child: &Flow) -> Result<Option<Lookup>, Opaque> {
        let parent = &self.flows[lookup.table];
        // What deleting or changing a parent does depends on the foreign key's actions.
        if let Some(origin) = parent.refilled.as_ref().or(parent.thinned.as_ref()) {
            return Err(Opaque::anything(origin));
        }
        let Some(table) = parent.table else {
            return Ok(None);
        };
        let mut translated = Lookup {
            table,
            terms: Vec::new(),
            values: Vec::new(),
        };
        for (term, value) in lookup.terms.iter().zip(&lookup.values) {
            let mut sides = [parent.translated(&term.expr)?, child.translated(value)?];
            let mut collation = term.collation;
            if child.table.is_some_and(|own| {
                is_one_to_one(&sides[0], &self.old.tables[table])
                    && is_one_to_one(&sides[1], &self.old.tables[own])
            }) {
                sides = sides.map(|side| side.children()[0].clone());
                collation = Collation::BINARY;
            }
            let [expr, value] = sides;
            translated.terms.push(Term { expr, collation });
            translated.values.push(value);
        }
        Ok(Some(translated))
    }

    fn add(
        &mut self,
        table: TableId,
        column: Option<ColumnId>,
        kind: ConstraintKind,
        origin: &Origin,
        exactness: &Exactness,
        situations: Result<Vec<Situation>, String>,
    ) {
        let flow = &self.flows[table];
        let situations = flow
            .refilled
            .as_ref()
            .map_or(situations, |origin| Err(unfollowed(origin)));
        let outcome = situations
            .as_ref()
            .err()
            .map_or(Outcome::Holds(Vec::new()), |reason| {
                Outcome::Unknown(reason.clone())
            });
        let mut situations = situations.unwrap_or_default();
        situations.retain(|own| {
            !self.excluded[own.table]
                .iter()
                .any(|(old, theirs)| old == own && theirs == exactness)
        });
        let is_repeat = |case: &Case| {
            case.finding.origin == *origin
                && case.finding.kind == kind
                && case.situations == situations
        };
        if matches!(outcome, Outcome::Holds(_)) && situations.is_empty()
            || self.cases.iter().any(is_repeat)
        {
            return;
        }
        let filter = flow
            .table
            .iter()
            .flat_map(|&old| flow.filter.iter().map(move |own| (own, old)));
        let filter = filter
            .map(|(own, old)| simplified(own, &self.old.tables[old]))
            .collect();
        let finding = Finding {
            stage: self.stage,
            table,
            column,
            kind,
            origin: origin.clone(),
            outcome,
            is_on_unknown_values: false,
        };
        self.cases.push(Case {
            finding,
            situations,
            filter,
            against_witness: flow
                .thinned
                .as_ref()
                .filter(|_| !flow.is_filter_known)
                .map(unfollowed),
            against_proof: (*exactness != Exactness::Exact)
                .then(|| "what it means rests on the clock or on an assumption".to_owned()),
        });
    }

    fn constraint(&mut self, table: TableId, constraint: &Constraint) {
        let Constraint {
            rule,
            origin,
            exactness,
            ..
        } = constraint;
        let flow = &self.flows[table];
        let situations = match breaches(self.schema, table, constraint) {
            Some(all) => {
                let translated: Result<Vec<_>, _> = all
                    .iter()
                    .filter_map(|own| self.translated(own).transpose())
                    .collect();
                translated.map_err(|opaque| unfollowed(&opaque.origin))
            }
            None if flow
                .table
                .is_some_and(|old| self.old.tables[old].rules().any(|own| own == rule)) =>
            {
                return;
            }
            None => Err("fdenum has no way to break a rule of this form".to_owned()),
        };
        let count = self.cases.len();
        let is_all_unknown = rule
            .columns()
            .iter()
            .all(|&column| flow.cells[column].value.is_err());
        self.add(table, None, rule.kind(), origin, exactness, situations);
        self.cases[count..]
            .iter_mut()
            .for_each(|case| case.finding.is_on_unknown_values = is_all_unknown);
    }

    fn misfit(
        &mut self,
        table: TableId,
        Misfit {
            column,
            statement,
            refusals,
        }: Misfit,
    ) {
        let flow = &self.flows[table];
        let (kind, declaration) = self.schema.tables[table].columns[column].type_constraint();
        let situation = |conditions: Vec<Expr>| {
            let old = flow.table?;
            Some(Situation::of_row(
                old,
                conditions
                    .iter()
                    .map(|own| simplified(own, &self.old.tables[old]))
                    .collect(),
            ))
        };
        let situations = refusals
            .map(|all| all.into_iter().filter_map(situation).collect())
            .map_err(|opaque| unfollowed(&opaque.origin));
        self.add(
            table,
            Some(column),
            kind,
            &statement.unwrap_or(declaration),
            &Exactness::Exact,
            situations,
        );
    }

    fn unmodelled(&mut self, entry: &Unmodelled) {
        let table = entry
            .table
            .as_ref()
            .and_then(|name| self.schema.tables.position(|table| table.name == *name));
        let is_same = |old: &Unmodelled| match table.map(|table| &self.flows[table]) {
            None => old.origin.text == entry.origin.text,
            Some(flow) => {
                let is_kept =
                    |cell: &Cell| {
                        cell.former.is_none()
                            || cell.value.as_ref().ok().is_none_or(|value| {
                                !matches!(value, Expr::Case(_) | Expr::Literal(_))
                            })
                    };
                old.origin.text == entry.origin.text
                    && old.table.as_ref() == flow.table.map(|own| &self.old.tables[own].name)
                    && flow.refilled.is_none()
                    && flow.cells.iter().all(is_kept)
            }
        };
        if !self.old.unmodelled.iter().any(is_same)
            && table.is_none_or(|table| !self.flows[table].is_empty())
        {
            let reason = Err(format!("it is not modelled: {}", entry.reason));
            self.add(
                table.unwrap_or_default(),
                None,
                ConstraintKind::Unmodelled,
                &entry.origin,
                &Exactness::Exact,
                reason,
            );
        }
    }
}

/// Whether a condition says that two rows have the same value in a column.
fn is_agreement(condition: &Expr, width: usize) -> bool {
    matches!(condition, Expr::Compare(Comparison::Equal | Comparison::Same, sides, _)
        if sides[0].as_column().is_some() && sides[0].shifted(width) == sides[1])
}

fn outcome(asker: &Asker, case: &Case) -> Result<Option<Outcome>, Stop> {
    if case.situations.is_empty() {
        return Ok(None);
    }
    let mut situations = case.situations.clone();
    for Situation {
        table,
        rows,
        conditions,
        ..
    } in &mut situations
    {
        let width = asker.schema.tables[*table].columns.len();
        conditions.extend(
            (0..*rows).flat_map(|row| case.filter.iter().map(move |own| own.shifted(row * width))),
        );
    }
    Ok(Some(match asker.ask_any(&situations)? {
        Verdict::Satisfiable(witness) => case
            .against_witness
            .clone()
            .map_or(Outcome::Fails(witness), Outcome::Unknown),
        Verdict::Unsatisfiable(cited) => case
            .against_proof
            .clone()
            .map_or(Outcome::Holds(cited), Outcome::Unknown),
        Verdict::Unknown(reason, _) => Outcome::Unknown(reason),
    }))
}

fn excluded(schema: &Schema, id: TableId) -> Vec<(Situation, Exactness)> {
    let table = &schema.tables[id];
    let mut all = Vec::new();
    for constraint in &table.constraints {
        for situation in breaches(schema, id, constraint).into_iter().flatten() {
            let conditions = situation
                .conditions
                .iter()
                .map(|condition| simplified(condition, table))
                .collect();
            all.push((
                Situation {
                    conditions,
                    ..situation
                },
                constraint.exactness.clone(),
            ));
        }
    }
    all
}

/// With the flows into the last stage.
pub fn findings(
    old: &Arc<Schema>,
    stages: &[Stage],
    cancellation: &Cancellation,
) -> Result<(Vec<Finding>, Flows), Stop> {
    let mut flows: Flows = old
        .tables
        .iter_enumerated()
        .map(|(id, table)| Flow::unchanged(id, table))
        .collect();
    let excluded = &old
        .tables
        .keys()
        .map(|table| excluded(old, table))
        .collect();
    let mut cases = Vec::new();
    let mut before: &Schema = old;
    for (number, Stage { schema, tables }) in stages.iter().enumerate() {
        let next = |(table, inflow)| Flow::next(&flows, before, table, inflow, old.guess.is_some());
        let (next, misfits): (Flows, Vec<Vec<Misfit>>) =
            schema.tables.iter().zip(tables).map(next).unzip();
        flows = next;
        before = schema;
        let mut judge = Judge {
            old,
            schema,
            flows: &flows,
            stage: number,
            excluded,
            cases: &mut cases,
        };
        for ((id, table), misfits) in schema
            .tables
            .iter_enumerated()
            .zip(misfits)
            .filter(|((id, _), _)| !flows[*id].is_empty())
        {
            cancellation.poll()?;

            misfits
                .into_iter()
                .for_each(|misfit| judge.misfit(id, misfit));
            table
                .constraints
                .iter()
                .for_each(|constraint| judge.constraint(id, constraint));
        }

        schema
            .unmodelled
            .iter()
            .filter(|_| !schema.tables.is_empty())
            .for_each(|entry| judge.unmodelled(entry));
    }
    let asker = Asker::new(old, Values::Storable, cancellation);
    let outcomes = map_in_parallel(&cases, |case| outcome(&asker, case));
    let decided = |(case, outcome): (Case, Result<Option<Outcome>, Stop>)| {
        Ok(match outcome? {
            Some(outcome) => Finding {
                outcome,
                ..case.finding
            },
            None => case.finding,
        })
    };
    Ok((
        cases
            .into_iter()
            .zip(outcomes)
            .map(decided)
            .collect::<Result<_, _>>()?,
        flows,
    ))
}
