//! A row and its parent, or its two parents, can belong to different tenants.

use super::Subject;
use super::subject::proposed;
use crate::base::ids::ColumnRef;
use crate::lint::sql;
use crate::lint::suspicion::{Remedy, Scene, Suspicion};
use crate::model::expr::{Comparison, Expr};
use crate::model::schema::{Action, Dialect};
use crate::model::schema::{Actions, Constraint, Reference, Rule, Wording};
use crate::model::situation::Situation;

fn counting(subject: &Subject, joins: &str, [first, second]: [String; 2]) -> Option<String> {
    let own = sql::table(subject.schema, subject.id);
    Some(format!(
        "SELECT COUNT(*) AS broken FROM {own} c {joins} WHERE {first} <> {second}"
    ))
}

/// The actions for a wider foreign key beside one that has these. It must not refuse before that one has acted, so
/// it cascades too. It cannot set the tenant to NULL, so it waits for the other to set its own column.
fn beside(actions: Actions) -> Actions {
    let kept = |action: Action| {
        if action.sets_values() {
            Action::Refuse
        } else {
            action
        }
    };
    Actions {
        on_delete: kept(actions.on_delete),
        on_update: kept(actions.on_update),
        is_deferred: actions.is_deferred || actions.set_values(),
    }
}

/// The foreign key with the tenant in it, and the key that it needs.
fn fix(subject: &Subject, wider: &Reference) -> Option<String> {
    let (schema, parent) = (subject.schema, &subject.schema.tables[wider.table]);
    let mut key = wider.targets.clone();
    key.sort_unstable();
    let has_key = parent.rules().any(|rule| {
        matches!(rule, Rule::Pair(own) if own.is_key() && own.condition.is_none())
            && rule.columns() == key
    });
    let add_key = sql::alter(
        schema,
        wider.table,
        &format!(
            "ADD UNIQUE ({})",
            sql::columns(schema, wider.table, &wider.targets)
        ),
    ) + "\n";
    let fix = if has_key { String::new() } else { add_key }
        + &sql::add_reference(schema, subject.id, wider);
    let can_wait = schema.dialect != Dialect::Mysql || !wider.actions.is_deferred;
    (can_wait && sql::can_refer(schema, subject.id, wider)).then_some(fix)
}

fn differ(subject: &Subject, tenants: [Expr; 2], like: ColumnRef) -> Expr {
    Expr::Compare(
        Comparison::Unequal,
        Box::new(tenants),
        subject.schema.column(like).collation,
    )
}

fn with_parent(subject: &Subject, key: &Constraint, reference: &Reference) -> Option<Suspicion> {
    let [own, theirs] = subject.tenants.shared([subject.id, reference.table])?;
    let parent = &subject.schema.tables[reference.table];
    let is_alike = subject.compare_alike(&subject.table.columns[own], &parent.columns[theirs]);
    let pairs = |reference: &Reference| {
        reference
            .columns
            .iter()
            .copied()
            .zip(reference.targets.iter().copied())
            .collect::<Vec<_>>()
    };
    let ties_tenant = |other: &Reference| {
        other.table == reference.table
            && other.condition.is_none()
            && other.columns.len() == reference.columns.len() + 1
            && pairs(reference)
                .iter()
                .chain([&(own, theirs)])
                .all(|pair| pairs(other).contains(pair))
    };
    let is_tied = reference.columns.contains(&own)
        || reference.targets.contains(&theirs)
        || subject.table.references().any(ties_tenant);
    if is_tied || !is_alike {
        return None;
    }
    let mut conditions = subject.has_parent(reference);
    let tenants = [
        Expr::Column(own),
        Expr::Column(subject.table.columns.next_key()),
    ];
    conditions.push(differ(
        subject,
        tenants,
        ColumnRef {
            table: reference.table,
            column: theirs,
        },
    ));
    let scene = Scene {
        borrowed: vec![(reference.clone(), theirs)],
        ..Situation::of_row(subject.id, conditions).into()
    };
    let wider = Reference {
        columns: [&[own], &reference.columns[..]].concat(),
        targets: [&[theirs], &reference.targets[..]].concat(),
        ..reference.clone()
    };
    // A parent without a tenant is everybody's, and no foreign key can say that.
    let wider = Some(Reference {
        actions: beside(reference.actions),
        ..wider
    })
    .filter(|_| parent.not_null()[theirs]);
    let text = format!(
        "{}.{} can refer to a row of {} with another {}",
        subject.table.name,
        subject.names(&reference.columns),
        parent.name,
        parent.columns[theirs].name
    );
    let remedy = Remedy::new(
        "put the tenant into the foreign key",
        wider.as_ref().and_then(|wider| fix(subject, wider)),
    );
    // SQLite compares by the collation on the left.
    let tenants = [
        format!("p.{}", sql::column(subject.schema, reference.table, theirs)),
        format!("c.{}", subject.sql(own)),
    ];
    Some(Suspicion {
        counted_by: wider.map(|wider| {
            (
                subject.id,
                proposed(Rule::Reference(wider), Wording::default()),
            )
        }),
        query: counting(subject, &subject.join(reference, "p"), tenants),
        ..subject.suspicion(
            &[&reference.columns[..], &[own]].concat(),
            &key.origin,
            text,
            scene.into(),
            remedy,
        )
    })
}

fn between_parents(
    subject: &Subject,
    first: &Reference,
    key: &Constraint,
    second: &Reference,
) -> Option<Suspicion> {
    let schema = subject.schema;
    let tenants = subject.tenants.shared([first.table, second.table])?;
    let [a, b] = [(first, tenants[0]), (second, tenants[1])].map(|(own, column)| ColumnRef {
        table: own.table,
        column,
    });
    let is_tied = first.targets.contains(&a.column)
        || second.targets.contains(&b.column)
        || first.columns == second.columns;
    if is_tied || !subject.compare_alike(schema.column(a), schema.column(b)) {
        return None;
    }
    let width = subject.table.columns.len();
    let mut conditions = [subject.has_parent(first), subject.has_parent(second)].concat();
    conditions.push(differ(
        subject,
        [width, width + 1].map(|cell| Expr::Column(cell.into())),
        a,
    ));
    let scene = Scene {
        borrowed: vec![(first.clone(), a.column), (second.clone(), b.column)],
        ..Situation::of_row(subject.id, conditions).into()
    };
    let tenant = &schema.column(a).name;
    let text = format!(
        "a row of {} can join rows of {} and {} that differ in {tenant}",
        subject.table.name, schema.tables[a.table].name, schema.tables[b.table].name
    );
    let remedy = Remedy::new(
        format!("give the table its own {tenant}, and put that into both foreign keys"),
        None,
    );
    let joins = format!("{} {}", subject.join(first, "p"), subject.join(second, "q"));
    let compared = [("p", a), ("q", b)]
        .map(|(alias, id)| format!("{alias}.{}", sql::column(schema, id.table, id.column)));
    Some(Suspicion {
        query: counting(subject, &joins, compared),
        ..subject.suspicion(
            &[&first.columns[..], &second.columns].concat(),
            &key.origin,
            text,
            scene.into(),
            remedy,
        )
    })
}

pub fn suspect(subject: &Subject) -> Vec<Suspicion> {
    let mut suspicions = Vec::new();
    // The parents with a sort of tenant that the table does not name itself.
    let mut others: Vec<&Reference> = Vec::new();
    for (key, reference) in subject
        .references()
        .filter(|(_, own)| own.condition.is_none())
    {
        if subject
            .tenants
            .shared([subject.id, reference.table])
            .is_some()
        {
            suspicions.extend(with_parent(subject, key, reference));
        } else {
            suspicions.extend(
                others
                    .iter()
                    .find_map(|first| between_parents(subject, first, key, reference)),
            );
            others.push(reference);
        }
    }
    suspicions
}
