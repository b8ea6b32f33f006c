//! SET NULL or SET DEFAULT can break a constraint of the child.

use super::Subject;
use crate::base::ids::ColumnId;
use crate::lint::sql;
use crate::lint::suspicion::{FailingStatement, Remedy, Scene, Suspicion};
use crate::model::expr::{Comparison, Expr};
use crate::model::schema::Dialect;
use crate::model::schema::Generation;
use crate::model::schema::{Action, Actions, Constraint, DefaultValue, PairRule, Reference, Rule};
use crate::model::situation::Situation;
use crate::model::value::Value;

/// What an action puts into the columns that it sets. `None` if it sets none, or a value is not known.
fn new_values(
    subject: &Subject,
    reference: &Reference,
    action: Action,
) -> Option<Vec<(ColumnId, Value)>> {
    let mut values = Vec::new();
    for (position, &column) in reference.columns.iter().enumerate() {
        let to_default = match action {
            Action::SetNull => false,
            Action::SetDefault => true,
            Action::SetSome(some) if some.has(position) => some.to_default,
            Action::SetSome(_) => continue,
            _ => return None,
        };
        values.push(match &subject.table.columns[column].default_value {
            DefaultValue::Constant(value) if to_default => (column, value.clone()),
            _ if to_default => return None,
            _ => (column, Value::Null),
        });
    }
    Some(values)
}

/// The situations in which a child breaks a rule once it has the new values.
fn breaches(
    subject: &Subject,
    reference: &Reference,
    values: &[(ColumnId, Value)],
    rule: &Rule,
) -> Vec<Situation> {
    let changed = |expr: &Expr| {
        let new = |column| values.iter().find(|(own, _)| *own == column);
        expr.substituted(&|column| {
            new(column).map_or(Expr::Column(column), |(_, value)| {
                Expr::Literal(value.clone())
            })
        })
    };
    let mut breaches = Situation::breaches(subject.schema, subject.id, rule);
    let takes_null = subject.schema.dialect == Dialect::Sqlite
        && subject.schema.guess.is_none()
        && subject.table.sqlite_key_takes_null();
    let refuses_null = rule.is_primary_key() && !takes_null;
    if refuses_null {
        let nulls = rule
            .columns()
            .into_iter()
            .map(|own| subject.value(own).null_test());
        breaches.insert(
            0,
            Situation::of_row(subject.id, vec![Expr::Or(nulls.collect())]),
        );
    }
    for breach in &mut breaches {
        breach.conditions = breach.conditions.iter().map(changed).collect();
        for absence in &mut breach.absences {
            absence.lookup.values = absence.lookup.values.iter().map(changed).collect();
        }
        breach.conditions.extend(subject.has_parent(reference));
        if breach.rows == 2 {
            // The other row must stay as it is.
            let width = subject.table.columns.len();
            let same = |&own: &ColumnId| {
                subject
                    .value(own)
                    .compare(Comparison::Same, subject.value(own).shifted(width))
            };
            breach
                .conditions
                .push(Expr::And(reference.columns.iter().map(same).collect()).negated());
        }
    }
    // NULL cannot clash in most keys, nor lack a parent.
    let nulls_exempt = !matches!(
        rule,
        Rule::Pair(PairRule {
            null_is_value: true,
            ..
        }) | Rule::NotNull(_)
            | Rule::Row(_)
    );
    if nulls_exempt
        && values
            .iter()
            .any(|(own, value)| value.is_null() && rule.columns().contains(own))
    {
        breaches.truncate(usize::from(refuses_null));
    }
    breaches
}

/// `not_null` is given if nothing else is in the way.
fn remedy(
    subject: &Subject,
    key: &Constraint,
    cascading: Actions,
    not_null: Option<&Constraint>,
) -> Remedy {
    match not_null.and_then(|own| sql::drop(subject.schema, subject.id, own)) {
        Some(fix) => Remedy::new(
            "let the column be NULL, or make the action RESTRICT or CASCADE",
            Some(fix),
        ),
        None => Remedy::new(
            "make the action RESTRICT, or CASCADE if the rows are to follow their parent",
            sql::change_actions(subject.schema, subject.id, key, cascading),
        ),
    }
}

fn suspicions_of(
    subject: &Subject,
    key: &Constraint,
    reference: &Reference,
    is_deletion: bool,
) -> Vec<Suspicion> {
    let Actions {
        on_delete,
        on_update,
        ..
    } = reference.actions;
    let Some(values) = new_values(
        subject,
        reference,
        if is_deletion { on_delete } else { on_update },
    ) else {
        return Vec::new();
    };
    let parent = &subject.schema.tables[reference.table].name;
    let (event, cascading) = if is_deletion {
        (
            format!("deleting a row of {parent}"),
            Actions {
                on_delete: Action::Cascade,
                ..reference.actions
            },
        )
    } else {
        (
            format!("changing the key of {parent}"),
            Actions {
                on_update: Action::Cascade,
                ..reference.actions
            },
        )
    };
    let (set, first) = (
        values.iter().map(|(own, _)| *own).collect::<Vec<_>>(),
        values.first(),
    );
    let new = if first.is_some_and(|(_, value)| value.is_null()) {
        "NULL"
    } else {
        "its default"
    };
    let is_touched = |own: &&Constraint| {
        subject
            .table
            .inputs(&own.rule.columns())
            .iter()
            .any(|column| set.contains(column))
    };
    let mut trials = Vec::new();
    for broken in subject
        .table
        .constraints
        .iter()
        .filter(is_touched)
        .filter(|own| own.is_enforced())
    {
        trials.extend(
            breaches(subject, reference, &values, &broken.rule)
                .into_iter()
                .map(|breach| (broken, breach)),
        );
    }
    trials.sort_by_key(|(broken, _)| !matches!(broken.rule, Rule::NotNull(_)));
    let is_only_one = trials.len() == 1;
    let suspicion = |(broken, breach): (&Constraint, Situation)| {
        let is_not_null = matches!(broken.rule, Rule::NotNull(_));
        let remedy = remedy(
            subject,
            key,
            cascading,
            Some(broken).filter(|_| is_not_null && is_only_one),
        );
        let then = if is_deletion {
            FailingStatement::Delete(vec![reference.clone()])
        } else {
            FailingStatement::Update(reference.clone())
        };
        let text = format!(
            "{event} can fail: it sets {}.{} to {new}, which breaks {}",
            subject.table.name,
            subject.names(&set),
            if is_not_null {
                "NOT NULL"
            } else if broken.origin == key.origin {
                "the foreign key itself"
            } else {
                &broken.origin.text
            }
        );
        let mut columns = [set.clone(), broken.rule.columns()].concat();
        columns.sort_unstable();
        columns.dedup();
        // A sequence that starts afresh must not give the key its old value again.
        let is_far = subject
            .table
            .has_value(reference.columns[0], Value::Int(1000));
        let is_numbered = subject.schema.tables[reference.table].columns[reference.targets[0]]
            .generation
            == Generation::Identity;
        let wishes = Vec::from_iter(
            (is_numbered && !is_deletion).then(|| Situation::of_row(subject.id, vec![is_far])),
        );
        let trial = Scene {
            wishes,
            then: Some(then),
            ..breach.into()
        }
        .into();
        Suspicion {
            counted_by: subject.counting_children(reference).filter(|_| is_not_null),
            cause: Some(format!("{event} {}", key.origin)),
            ..subject.suspicion(&columns, &key.origin, text, trial, remedy)
        }
    };
    trials.into_iter().map(suspicion).collect()
}

pub fn suspect(subject: &Subject) -> Vec<Suspicion> {
    let mut suspicions = Vec::new();
    for (key, reference) in subject.references() {
        for is_deletion in [true, false] {
            suspicions.extend(suspicions_of(subject, key, reference, is_deletion));
        }
    }
    suspicions
}
