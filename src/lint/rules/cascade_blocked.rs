//! A cascade can reach a row that another foreign key protects.

use super::Subject;
use crate::base::ids::ColumnId;
use crate::base::text::joined;
use crate::lint::sql;
use crate::lint::suspicion::{FailingStatement, Remedy, Scene, Suspicion};
use crate::model::expr::Expr;
use crate::model::schema::{Action, Actions, Constraint, Reference};
use crate::model::situation::{Situation, not_null};

fn blocked(
    subject: &Subject,
    key: &Constraint,
    protecting: &Reference,
    cascading: &Reference,
) -> Suspicion {
    let schema = subject.schema;
    let middle = &schema.tables[protecting.table];
    let width = subject.table.columns.len();
    let mut conditions = subject.has_parent(protecting);
    conditions.extend(
        (width..width + cascading.columns.len()).map(|cell| not_null(Expr::Column(cell.into()))),
    );
    let scene = Scene {
        borrowed: cascading
            .columns
            .iter()
            .map(|&own| (protecting.clone(), own))
            .collect(),
        then: Some(FailingStatement::Delete(vec![
            protecting.clone(),
            cascading.clone(),
        ])),
        ..Situation::of_row(subject.id, conditions).into()
    };
    let text = format!(
        "deleting a row of {} cascades to {}.{}, and then fails on {}.{}",
        schema.tables[cascading.table].name,
        middle.name,
        middle
            .column_names(cascading.columns.iter().copied())
            .join(", "),
        subject.table.name,
        subject.names(&protecting.columns)
    );
    let actions = Actions {
        on_delete: Action::Cascade,
        ..protecting.actions
    };
    let remedy = Remedy::new(
        "carry the cascade on, unless these rows are meant to stop it",
        sql::change_actions(schema, subject.id, key, actions),
    );
    let is_always = cascading.columns.iter().all(|&own| middle.not_null()[own]);
    let is_set = |&own: &ColumnId| {
        format!(
            "p.{} IS NOT NULL",
            sql::column(schema, protecting.table, own)
        )
    };
    let query = format!(
        "SELECT COUNT(*) AS broken FROM {} c {} WHERE {}",
        sql::table(schema, subject.id),
        subject.join(protecting, "p"),
        joined(cascading.columns.iter().map(is_set), " AND ")
    );
    Suspicion {
        query: (!is_always && protecting.condition.is_none()).then_some(query),
        counted_by: subject.counting_children(protecting).filter(|_| is_always),
        ..subject.suspicion(&protecting.columns, &key.origin, text, scene.into(), remedy)
    }
}

pub fn suspect(subject: &Subject) -> Vec<Suspicion> {
    let schema = subject.schema;
    let mut suspicions = Vec::new();
    for (key, protecting) in subject.references() {
        if !matches!(
            protecting.actions.on_delete,
            Action::Refuse | Action::Restrict
        ) {
            continue;
        }
        let middle = &schema.tables[protecting.table];
        // Where the cascade takes this table's rows too, its author has thought of them.
        let is_blocked = |own: &&Reference| {
            own.actions.on_delete == Action::Cascade
                && own.condition.is_none()
                && own.table != protecting.table
                && own.table != subject.id
                && !schema.cascade_reaches(own.table, subject.id)
        };
        for cascading in middle.references().filter(is_blocked) {
            suspicions.push(blocked(subject, key, protecting, cascading));
        }
    }
    suspicions
}
