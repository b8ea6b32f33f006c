//! A row can be its own parent.

use super::Subject;
use crate::base::ids::ColumnId;
use crate::base::text::joined;
use crate::lint::suspicion::{Remedy, Suspicion};
use crate::model::schema::{Dialect, Generation};

pub fn suspect(subject: &Subject) -> Vec<Suspicion> {
    let is_required = subject.table.not_null();
    let mut suspicions = Vec::new();
    for (key, reference) in subject
        .references()
        .filter(|(_, own)| own.table == subject.id)
    {
        // Where every row has a parent, the root is its own.
        if reference.columns.iter().all(|&own| is_required[own]) {
            continue;
        }
        let pairs = reference
            .columns
            .iter()
            .zip(&reference.targets)
            .filter(|(own, target)| own != target);
        let sql = joined(
            pairs.map(|(&own, &target)| format!("{} <> {}", subject.sql(own), subject.sql(target))),
            " OR ",
        );
        if sql.is_empty() {
            continue;
        }
        let text = format!(
            "a row of {} can refer to itself by {}",
            subject.table.name,
            subject.names(&reference.columns)
        );
        let mut suspicion = subject.lacks_check(
            subject.is_own_parent(reference).negated(),
            sql,
            &key.origin,
            text,
        );
        let is_numbered =
            |&own: &ColumnId| subject.table.columns[own].generation == Generation::AutoIncrement;
        if subject.schema.dialect == Dialect::Mysql
            && (reference.targets.iter().any(is_numbered) || !reference.actions.is_passive())
        {
            suspicion.remedy = Remedy::new(
                "refuse it in a trigger, since MySQL takes no CHECK on these columns",
                None,
            );
        }
        suspicions.push(suspicion);
    }
    suspicions
}
