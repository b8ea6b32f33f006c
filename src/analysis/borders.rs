//! Valid rows that come as near to breaking a constraint as it lets them.
//!
//! Two rows break a pair rule if all of some conditions hold, so each of those gives a border: it alone is false. For
//! `UNIQUE (a, b)` the rows differ only in `a`, or only in `b`, or have NULL in one. A row rule's borders are its probes.

use super::ask::Asker;
use super::probes::{Distance, probes};
use crate::base::cancellation::Stop;
use crate::base::clash::Clash;
use crate::base::ids::{ColumnId, ConstraintRef};
use crate::model::expr::Expr;
use crate::model::schema::{Constraint, Exactness, PairRule, Reference, RowRule, Rule, Table};
use crate::model::situation::{Situation, not_null};
use crate::model::value::{Kind, Value};
use crate::witness::{Effort, Start, Witness};

const MOST_SHOWN: usize = 4;
/// A long list of values has a border for each.
const MOST_TRIED: usize = 12;

/// What is to be true of the rows, in words and as conditions.
type Border = (String, Vec<Expr>);

/// A column's name, or the SQL of an expression.
pub fn term_name(
    table: &Table,
    constraint: &Constraint,
    rule: &PairRule,
    position: usize,
) -> String {
    match (
        constraint.wording.terms.get(position),
        rule.terms().nth(position),
    ) {
        (Some(Some(sql)), _) => sql.clone(),
        (_, term) => table
            .column_names(term.into_iter().flat_map(|own| own.expr.columns()))
            .join(", "),
    }
}

fn of_pair(table: &Table, constraint: &Constraint, rule: &PairRule) -> Vec<Border> {
    let breach = table.breach(rule);
    let replaced = |position: usize, condition: Expr| {
        let mut conditions = breach.clone();
        conditions[position] = condition;
        conditions
    };
    let untrue =
        |position: usize| replaced(position, breach[position].clone().truth_test().negated());
    let first_term = if rule.condition.is_some() { 2 } else { 0 };
    let mut borders = Vec::new();
    if rule.condition.is_some() {
        borders.push((
            "The second row is outside its condition".to_owned(),
            untrue(1),
        ));
    }
    match rule.clash {
        Clash::Always => {}
        Clash::IfAnyDiffers(_) => borders.push((
            "Two rows that agree on both sides".to_owned(),
            untrue(breach.len() - 1),
        )),
        _ => borders.push((
            "Two rows that agree, but do not clash".to_owned(),
            untrue(breach.len() - 1),
        )),
    }
    let is_required = table.not_null();
    for (position, term) in rule.agree.iter().enumerate() {
        let name = term_name(table, constraint, rule, position);
        let position = first_term + position;
        borders.push((
            format!("Two rows that differ in {name}"),
            replaced(position, breach[position].clone().negated()),
        ));
        if !rule.null_is_value
            && term
                .expr
                .columns()
                .iter()
                .any(|&column| !is_required[column])
        {
            let is_null = table.expanded(&term.expr).null_test();
            let both = Expr::And(vec![is_null.shifted(table.columns.len()), is_null]);
            borders.insert(
                0,
                (
                    format!("Two rows with NULL in {name}"),
                    replaced(position, both),
                ),
            );
        }
    }
    borders
}

fn of_row(table: &Table, rule: &RowRule) -> Vec<Border> {
    let (expr, is_required) = (table.expanded(&rule.expr), table.not_null());
    let mut borders = Vec::new();
    if rule.passes_null && expr.columns().iter().any(|&column| !is_required[column]) {
        borders.push((
            "NULL makes it unknown, which passes".to_owned(),
            vec![expr.null_test()],
        ));
    }
    for probe in probes(table, rule) {
        if probe.passes && probe.distance == Distance::Exact {
            borders.push((probe.text, probe.conditions));
        }
    }
    borders
}

fn of_reference(table: &Table, constraint: &Constraint, reference: &Reference) -> Vec<Border> {
    let value = |column: ColumnId| table.expanded(&Expr::Column(column));
    let mut present: Vec<Expr> = reference
        .columns
        .iter()
        .map(|&own| not_null(value(own)))
        .collect();
    present.extend(reference.condition.iter().map(|own| table.expanded(own)));
    let mut borders = vec![("A row whose parent exists".to_owned(), present)];
    if table
        .constraints
        .iter()
        .any(|own| own.origin == constraint.origin && table.is_match_full(own))
    {
        let absent = reference.columns.iter().map(|&own| value(own).null_test());
        borders.push((
            "NULL in all its columns needs no parent".to_owned(),
            absent.collect(),
        ));
        return borders;
    }
    let is_required = table.not_null();
    for &column in reference.columns.iter().filter(|&&own| !is_required[own]) {
        borders.push((
            format!("NULL in {} needs no parent", table.columns[column].name),
            vec![value(column).null_test()],
        ));
    }
    borders
}

fn borders(table: &Table, constraint: &Constraint) -> Vec<Border> {
    match &constraint.rule {
        _ if matches!(constraint.exactness, Exactness::Clock(_)) => Vec::new(),
        Rule::Pair(rule) => of_pair(table, constraint, rule),
        Rule::Row(rule) => of_row(table, rule),
        Rule::Reference(reference) => of_reference(table, constraint, reference),
        &Rule::NotNull(id)
            if matches!(table.columns[id].ty.kind, Kind::Text { .. })
                && !table.columns[id].is_computed() =>
        {
            vec![(
                "An empty text is not NULL".to_owned(),
                vec![table.has_value(id, Value::text(""))],
            )]
        }
        Rule::NotNull(_) | Rule::AnyOf(_) => Vec::new(),
    }
}

/// Each with what it shows. As far as they can, they have the cells of the `refused` rows, which stand side by side.
pub fn just_allowed(
    asker: &Asker,
    id: ConstraintRef,
    refused: &[Value],
) -> Result<Vec<(String, Witness)>, Stop> {
    let table = &asker.schema.tables[id.table];
    let constraint = asker.schema.constraint(id);
    let mut near: Vec<Option<Value>> = refused.iter().cloned().map(Some).collect();
    near.resize(2 * table.columns.len(), None);
    let build = |situation: &Situation, effort| {
        let mut builder = asker.builder()?;
        let marked = builder.place(situation, effort, Start::Near(&near))?;
        Ok(marked.is_some().then_some(Witness {
            data: builder.data,
            marked,
            is_lax: false,
        }))
    };
    let mut found: Vec<(String, Witness)> = Vec::new();
    for (text, conditions) in borders(table, constraint).into_iter().take(MOST_TRIED) {
        let situation = match constraint.rule {
            Rule::Pair(_) => Situation::of_pair(id.table, conditions),
            _ => Situation::of_row(id.table, conditions),
        };
        if found.len() < MOST_SHOWN
            && let Some(witness) = build(&situation, Effort::Quick)?
            && found.iter().all(|(_, other)| other.data != witness.data)
        {
            found.push((text, witness));
        }
    }
    if found.is_empty() {
        let any = build(&Situation::of_row(id.table, Vec::new()), Effort::Thorough)?;
        found.extend(any.map(|witness| ("A row that meets it".to_owned(), witness)));
    }
    Ok(found)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::analysis::Values;
    use crate::base::cancellation::Cancellation;

    fn texts(columns: &str) -> Vec<String> {
        let schema = Arc::new(crate::sql::example(&format!("CREATE TABLE t ({columns})")));
        let cancellation = Cancellation::default();
        let asker = Asker::new(&schema, Values::Declared, &cancellation);
        let last = schema.tables.first().unwrap().constraints.len() - 1;
        let id = ConstraintRef {
            table: 0.into(),
            constraint: last.into(),
        };
        just_allowed(&asker, id, &[])
            .unwrap()
            .into_iter()
            .map(|(text, _)| text)
            .collect()
    }

    #[test]
    fn each_condition_of_a_breach_is_a_border() {
        assert_eq!(
            texts("a int NOT NULL, b int, UNIQUE (a, b)"),
            [
                "Two rows with NULL in b",
                "Two rows that differ in a",
                "Two rows that differ in b"
            ]
        );
        assert_eq!(texts("a int NOT NULL, CHECK (a > 5)"), ["a = 6"]);
    }
}
