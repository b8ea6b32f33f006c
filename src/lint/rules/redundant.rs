//! Other constraints imply this one.

use super::Subject;
use crate::lint::sql;
use crate::lint::suspicion::{Remedy, Suspicion, Trial};
use crate::model::schema::Dialect;
use crate::model::schema::{Constraint, Exactness, PairKind, Reference, Rule, Timing};
use crate::model::situation::Situation;

fn is_key_with_tenant(subject: &Subject, constraint: &Constraint) -> bool {
    let (Some(mut key), Some([tenant, _])) = (
        subject.table.primary_key(),
        subject.tenants.shared([subject.id; 2]),
    ) else {
        return false;
    };
    key.push(tenant);
    key.sort_unstable();
    key == constraint.rule.columns()
}

/// Whether the database would behave otherwise without it, although it admits the same rows.
fn does_more(subject: &Subject, constraint: &Constraint) -> bool {
    let is_target = |reference: &Reference| {
        let mut targets = reference.targets.clone();
        targets.sort_unstable();
        reference.table == subject.id && targets == constraint.rule.columns()
    };
    let waits = |own: &Constraint| {
        own.enforcement.timing != Timing::Immediate || own.enforcement.unvalidated.is_some()
    };
    constraint.enforcement.resolves_conflicts
        || subject.table.constraints.iter().any(waits)
        || match &constraint.rule {
            // It is what the fix of `mixed-tenants` needs.
            Rule::Pair(_) if is_key_with_tenant(subject, constraint) => true,
            Rule::Pair(key) if key.kind == PairKind::Unique => subject
                .schema
                .tables
                .iter()
                .flat_map(|own| own.references())
                .any(is_target),
            Rule::Pair(key) => key.kind == PairKind::PrimaryKey,
            Rule::Reference(reference) => {
                !reference.actions.is_passive() || reference.condition.is_some()
            }
            Rule::Row(_) => false,
            Rule::NotNull(_) | Rule::AnyOf(_) => true,
        }
}

/// MySQL drops no index that a foreign key of its table needs.
fn may_index_reference(subject: &Subject, constraint: &Constraint) -> bool {
    let Rule::Pair(key) = &constraint.rule else {
        return false;
    };
    let first = key.agree.first().and_then(|term| term.expr.as_column());
    subject.schema.dialect == Dialect::Mysql && first.is_some_and(|own| subject.refers(own))
}

pub fn suspect(subject: &Subject) -> Vec<Suspicion> {
    let mut suspicions = Vec::new();
    // Of two that imply each other, the later one is to go.
    for (id, constraint) in subject.table.constraints.iter_enumerated().rev() {
        if constraint.exactness != Exactness::Exact || does_more(subject, constraint) {
            continue;
        }
        let mut breaches = Situation::breaches(subject.schema, subject.id, &constraint.rule);
        breaches
            .iter_mut()
            .for_each(|breach| breach.waived = Some(id));
        let text = format!(
            "{} of {} follows from the rest of the schema",
            constraint.origin.text, subject.table.name
        );
        let advice = if matches!(&constraint.rule, Rule::Pair(key) if key.is_key()) {
            "drop it, unless queries need its index or ON CONFLICT names it"
        } else {
            "drop it"
        };
        let fix = sql::drop(subject.schema, subject.id, constraint)
            .filter(|_| !may_index_reference(subject, constraint));
        let remedy = Remedy::new(advice, fix);
        suspicions.push(subject.suspicion(
            &constraint.rule.columns(),
            &constraint.origin,
            text,
            Trial::Implied(breaches),
            remedy,
        ));
    }
    suspicions
}
