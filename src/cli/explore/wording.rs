//! What a constraint asks for, and how some rows break it, in a plain sentence.

use crate::api::{Breach, term_name};
use crate::base::clash::Clash;
use crate::base::ids::ColumnId;
use crate::base::text::abridged;
use crate::model::schema::{Constraint, ConstraintKind, PairRule, Rule, Schema, Table};

fn listed(names: &[impl AsRef<str>]) -> String {
    let names: Vec<_> = names.iter().map(|own| abridged(own.as_ref(), 80)).collect();
    match &names[..] {
        [others @ .., last] if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
}

fn of_pair(table: &Table, constraint: &Constraint, rule: &PairRule) -> String {
    let names: Vec<String> = (0..rule.terms().count())
        .map(|own| term_name(table, constraint, rule, own))
        .collect();
    let (left, right) = names.split_at(rule.agree.len());
    let same = if left.is_empty() {
        String::new()
    } else {
        format!(" with the same {}", listed(left))
    };
    let claim = match rule.clash {
        Clash::Always if left.is_empty() => "There is at most one row".to_owned(),
        Clash::Always => format!("No two rows have the same {}", listed(left)),
        Clash::IfAnyDiffers(_) => format!("All rows{same} have the same {}", listed(right)),
        Clash::IfAllDiffer(_) => format!("No two rows{same} differ in each of {}", listed(right)),
        Clash::IfOverlap {
            terms: _,
            overlapping,
        } if overlapping == right.len() => {
            format!("No two rows{same} overlap in {}", listed(right))
        }
        Clash::IfOverlap { .. } => format!("No two rows{same} clash in {}", listed(right)),
    };
    let condition = match (&rule.condition, &constraint.wording.condition) {
        (Some(_), Some(sql)) => format!(", among those where {}", abridged(sql, 120)),
        (Some(_), None) => ", among those that meet its condition".to_owned(),
        (None, _) => String::new(),
    };
    let is_required = table.not_null();
    let mut columns = rule.agree.iter().flat_map(|term| term.expr.columns());
    let escape = if !rule.null_is_value && columns.any(|column| !is_required[column]) {
        " NULL is not the same as NULL."
    } else {
        ""
    };
    format!("{claim}{condition}.{escape}")
}

pub fn demand(schema: &Schema, table: &Table, constraint: &Constraint) -> String {
    let names = |columns: &[ColumnId]| listed(&table.column_names(columns.iter().copied()));
    match &constraint.rule {
        Rule::NotNull(column) => format!("{} has a value.", names(&[*column])),
        Rule::Pair(rule) => of_pair(table, constraint, rule),
        Rule::Row(rule) if table.is_match_full(constraint) => format!(
            "Either all of {} are NULL, or none is.",
            names(&rule.expr.columns())
        ),
        Rule::Row(rule) if rule.expr.columns().is_empty() => {
            "Each row meets this condition.".to_owned()
        }
        Rule::Row(rule) => format!(
            "Each row meets this condition on {}.",
            names(&rule.expr.columns())
        ),
        Rule::Reference(reference) => {
            let verb = if reference.columns.len() == 1 {
                "refers"
            } else {
                "refer"
            };
            format!(
                "{} {verb} to a row of {}.",
                names(&reference.columns),
                schema.tables[reference.table].name
            )
        }
        Rule::AnyOf(_) => "All the rows together meet one of its branches.".to_owned(),
    }
}

pub fn fault(breach: &Breach) -> &str {
    match breach.kind {
        _ if !breach.how.is_empty() => &breach.how,
        ConstraintKind::NotNull => "A row with NULL",
        ConstraintKind::ForeignKey => "A row whose parent does not exist",
        ConstraintKind::Dependency => "Two rows that agree on the left side only",
        _ if breach.instance.marked_rows().len() > 1 => "Two rows that clash",
        _ => "A row that breaks it",
    }
}
