//! SET NULL or SET DEFAULT can break a constraint of the child.

use super::Subject;
use crate::base::ids::{ColumnId, Id};
use crate::lint::sql;
use crate::lint::suspicion::{FailingStatement, Remedy, Scene, Suspicion};
use crate::model::expr::{Comparison, Expr};
use crate::model::schema::Dialect;
use crate::model::schema::Generation;
use crate::model::schema::{Action, Actions, Constraint, DefaultValue, Reference, Rule};
use crate::model::situation::Situation;
use crate::model::value::Value;

/// The choices double with each further foreign key to one parent.
const MOST_CHOICES: usize = 64;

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

fn changed(expr: &Expr, values: &[(ColumnId, Value)]) -> Expr {
    expr.substituted(
        &|column| match values.iter().find(|(own, _)| *own == column) {
            Some((_, value)) => Expr::Literal(value.clone()),
            None => Expr::Column(column),
        },
    )
}

/// Of two rows side by side.
fn have_one_parent(subject: &Subject, reference: &Reference) -> Expr {
    let width = subject.table.columns.len();
    let same = |&own: &ColumnId| {
        subject
            .value(own)
            .compare(Comparison::Same, subject.value(own).shifted(width))
    };
    Expr::And(reference.columns.iter().map(same).collect())
}

/// The situations in which a child breaks a rule once it has the new values.
fn breaches(
    subject: &Subject,
    reference: &Reference,
    values: &[(ColumnId, Value)],
    rule: &Rule,
) -> Vec<Situation> {
    let changed = |expr: &Expr| changed(expr, values);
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
            breach
                .conditions
                .push(have_one_parent(subject, reference).negated());
        }
    }
    // NULL cannot clash in most keys, nor lack a parent.
    let exempting: Vec<ColumnId> = match rule {
        Rule::Pair(pair) if !pair.null_is_value => pair
            .terms()
            .filter_map(|term| term.expr.as_column())
            .collect(),
        Rule::Reference(own) => own.columns.clone(),
        _ => Vec::new(),
    };
    if values
        .iter()
        .any(|(own, value)| value.is_null() && exempting.contains(own))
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

/// The deletion of a parent, or a change of its key.
struct Event<'a> {
    subject: &'a Subject<'a>,
    key: &'a Constraint,
    reference: &'a Reference,
    is_deletion: bool,
}

impl Event<'_> {
    fn text(&self) -> String {
        let parent = &self.subject.schema.tables[self.reference.table].name;
        if self.is_deletion {
            format!("deleting a row of {parent}")
        } else {
            format!("changing the key of {parent}")
        }
    }

    fn cascading(&self) -> Actions {
        let mut actions = self.reference.actions;
        if self.is_deletion {
            actions.on_delete = Action::Cascade;
        } else {
            actions.on_update = Action::Cascade;
        }
        actions
    }

    fn scene(&self, breach: Situation, all_ways: Vec<Situation>) -> Scene {
        let Event {
            subject, reference, ..
        } = *self;
        let mut scene = Scene {
            all_ways,
            ..breach.into()
        };
        if self.is_deletion {
            scene.then = Some(FailingStatement::Delete(vec![reference.clone()]));
            return scene;
        }
        scene.then = Some(FailingStatement::Update(reference.clone()));
        // A sequence that starts afresh must not give the key its old value again.
        if subject.schema.tables[reference.table].columns[reference.targets[0]].generation
            == Generation::Identity
        {
            let is_far = subject
                .table
                .has_value(reference.columns[0], Value::Int(1000));
            scene
                .wishes
                .push(Situation::of_row(subject.id, vec![is_far]));
        }
        scene
    }

    fn new_values(&self, reference: &Reference) -> Option<Vec<(ColumnId, Value)>> {
        let Actions {
            on_delete,
            on_update,
            ..
        } = reference.actions;
        new_values(
            self.subject,
            reference,
            if self.is_deletion {
                on_delete
            } else {
                on_update
            },
        )
    }

    /// Such a row is set to the very parent that goes.
    fn has_them_already(&self, values: &[(ColumnId, Value)]) -> Situation {
        let mut conditions = self.subject.has_parent(self.reference);
        for (column, value) in values {
            conditions.push(self.subject.table.has_value(*column, value.clone()));
        }
        Situation::of_row(self.subject.id, conditions)
    }

    /// Two children of one parent both get the new values, and may then clash with each other.
    fn clashes_of_siblings(&self, values: &[(ColumnId, Value)]) -> Vec<Situation> {
        let (subject, width) = (self.subject, self.subject.table.columns.len());
        let mut of_both = values.to_vec();
        of_both.extend(
            values
                .iter()
                .map(|(own, value)| ((own.index() + width).into(), value.clone())),
        );
        let mut clashes = Vec::new();
        for (constraint, _) in self.threatened(values) {
            if let Rule::Pair(pair) = &constraint.rule {
                let mut conditions: Vec<Expr> = subject
                    .table
                    .breach(pair)
                    .iter()
                    .map(|own| changed(own, &of_both))
                    .collect();
                conditions.extend(
                    have_one_parent(subject, self.reference)
                        .conjuncts()
                        .into_iter()
                        .cloned(),
                );
                conditions.extend(subject.has_parent(self.reference));
                clashes.push(Situation::of_pair(subject.id, conditions));
            }
        }
        clashes
    }

    /// Every situation in which a row makes the statement fail: by any constraint, and also where further foreign
    /// keys of the row have the same parent.
    fn all_ways(&self, values: &[(ColumnId, Value)]) -> Vec<Situation> {
        let Event {
            subject, reference, ..
        } = *self;
        // Each choice of further keys, with all the new values and the conditions that the parent is the same.
        let mut choices = vec![(values.to_vec(), Vec::new())];
        for other in subject.table.references().filter(|own| {
            *own != reference && (own.table, &own.targets) == (reference.table, &reference.targets)
        }) {
            let Some(more) = self
                .new_values(other)
                .filter(|_| choices.len() < MOST_CHOICES)
            else {
                continue;
            };
            let equal = |(&a, &b): (&ColumnId, &ColumnId)| {
                subject
                    .value(a)
                    .compare(Comparison::Equal, subject.value(b))
            };
            for (mut values, mut conditions) in choices.clone() {
                values.extend(more.clone());
                conditions.extend(reference.columns.iter().zip(&other.columns).map(equal));
                choices.push((values, conditions));
            }
        }
        let mut ways = vec![self.has_them_already(values)];
        for (values, conditions) in choices {
            let mut own = self.clashes_of_siblings(&values);
            own.extend(
                self.threatened(&values)
                    .into_iter()
                    .flat_map(|(_, ways)| ways),
            );
            for mut way in own {
                way.conditions.extend(conditions.clone());
                ways.push(way);
            }
        }
        ways
    }

    /// The constraints that the new values might break, NOT NULL first, each with the ways in which they might.
    fn threatened(&self, values: &[(ColumnId, Value)]) -> Vec<(&Constraint, Vec<Situation>)> {
        let table = self.subject.table;
        let mut threatened = Vec::new();
        for constraint in table.constraints.iter().filter(|own| own.is_enforced()) {
            let inputs = table.inputs(&constraint.rule.columns());
            if values.iter().any(|(column, _)| inputs.contains(column)) {
                threatened.push((
                    constraint,
                    breaches(self.subject, self.reference, values, &constraint.rule),
                ));
            }
        }
        threatened.sort_by_key(|(own, _)| !matches!(own.rule, Rule::NotNull(_)));
        threatened
    }

    fn suspicions(&self) -> Vec<Suspicion> {
        let Event {
            subject,
            key,
            reference,
            ..
        } = *self;
        let Some(values) = self.new_values(reference) else {
            return Vec::new();
        };
        let set: Vec<ColumnId> = values.iter().map(|(own, _)| *own).collect();
        let new = if values.first().is_some_and(|(_, value)| value.is_null()) {
            "NULL"
        } else {
            "its default"
        };
        let threatened = self.threatened(&values);
        let is_only_one = threatened.iter().flat_map(|(_, ways)| ways).count() == 1;
        let all_ways = self.all_ways(&values);
        let mut suspicions = Vec::new();
        for (broken, ways) in threatened {
            let is_not_null = matches!(broken.rule, Rule::NotNull(own) if set.contains(&own));
            let name = if is_not_null {
                "NOT NULL"
            } else if broken.origin == key.origin {
                "the foreign key itself"
            } else {
                &broken.origin.text
            };
            let text = format!(
                "{} can fail: it sets {}.{} to {new}, which breaks {name}",
                self.text(),
                subject.table.name,
                subject.names(&set)
            );
            let mut columns = [set.clone(), broken.rule.columns()].concat();
            columns.sort_unstable();
            columns.dedup();
            for breach in ways {
                let trial = self.scene(breach, all_ways.clone()).into();
                let remedy = remedy(
                    subject,
                    key,
                    self.cascading(),
                    (is_not_null && is_only_one).then_some(broken),
                );
                suspicions.push(Suspicion {
                    counted_by: if is_not_null {
                        subject.counting_children(reference)
                    } else {
                        None
                    },
                    cause: Some(format!("{} {}", self.text(), key.origin)),
                    ..subject.suspicion(&columns, &key.origin, text.clone(), trial, remedy)
                });
            }
        }
        suspicions
    }
}

pub fn suspect(subject: &Subject) -> Vec<Suspicion> {
    let mut suspicions = Vec::new();
    for (key, reference) in subject.references() {
        for is_deletion in [true, false] {
            suspicions.extend(
                Event {
                    subject,
                    key,
                    reference,
                    is_deletion,
                }
                .suspicions(),
            );
        }
    }
    suspicions
}
