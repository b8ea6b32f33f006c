//! What foreign keys do when the rows that they refer to are deleted or changed.
//!
//! A child row is hit if the statement's condition is true of its parent. In terms of the child, the parent's key is
//! the child's own values, and each other column of the parent is a ghost.

use super::lineage::holds;
use super::lineage::{IN_BASE, Lineage, is_given, not_all};
use super::trace::Tracer;
use crate::base::ids::{ColumnId, TableId};
use crate::model::expr::{Comparison, Expr};
use crate::model::migration::referrers;
use crate::model::schema::TriggerEvent;
use crate::model::schema::{Action, Constraint, ConstraintKind, Dialect, Reference};

impl Tracer<'_> {
    /// True of the base rows of the child whose parent meets a condition. `None` if the child has no rows.
    fn hit(
        &mut self,
        child: TableId,
        constraint: &Constraint,
        reference: &Reference,
        parent: &Lineage,
        condition: &Expr,
    ) -> Option<Expr> {
        let own = self.lineages[child].clone();
        let [base, parent_base] = [own.base?, parent.base?];
        let [values, keys] = [
            own.values(&reference.columns),
            parent.values(&reference.targets),
        ];
        // A test for children is true of a parent that has one.
        let tests: Vec<&Expr> = parent
            .lookups
            .iter()
            .filter(|test| test.values == keys && test.keys == own.keys(&reference.columns))
            .map(|test| &test.when)
            .collect();
        let condition =
            condition.rewritten(&|node| tests.contains(&node).then(super::lineage::always));
        // SQLite finds the parent 1 for the text '1', so such a child's values say nothing of its parent's.
        let sort = |table: TableId, column: &ColumnId| {
            let kind = &self.tables[table].table.columns[*column].ty.kind;
            (kind.is_numeric(), kind.is_textual())
        };
        let is_converted = self.base.dialect == Dialect::Sqlite
            && reference
                .columns
                .iter()
                .zip(&reference.targets)
                .any(|(own, target)| {
                    sort(child, own) != sort(reference.table, target)
                        || sort(child, own) == (false, false)
                });
        let is_open = is_converted && !condition.columns().is_empty();
        let condition = if is_open {
            super::lineage::always()
        } else {
            condition
        };
        let mut replacements: Vec<(ColumnId, Expr)> = Vec::new();
        for column in condition.columns() {
            let like = self.base.tables[parent_base].columns[column].clone();
            let position = keys.iter().position(|key| key.as_column() == Some(column));
            let value = match position {
                // Equal numbers and UUIDs cannot be told apart, as equal texts can.
                Some(position) if !like.ty.kind.is_textual() => values[position].clone(),
                _ => {
                    let ghost = self.ghost(base, &like);
                    self.link(
                        base,
                        &[&values[..], std::slice::from_ref(&ghost)].concat(),
                        parent_base,
                        &[&keys[..], &[Expr::Column(column)]].concat(),
                    );
                    ghost
                }
            };
            replacements.push((column, value));
        }
        let replacement = |node: &Expr| {
            replacements
                .iter()
                .find(|(column, _)| node.as_column() == Some(*column))
                .map(|(_, value)| value.clone())
        };
        let mut parts: Vec<Expr> = values
            .iter()
            .map(is_given)
            .chain([condition.rewritten(&replacement)])
            .collect();
        if is_open || !holds(constraint, &own) || reference.condition.is_some() {
            parts.push(self.flag(base));
        }
        self.lineages[child].is_fixed &=
            parent.is_fixed && self.read.iter().all(|&table| self.lineages[table].is_fixed);
        self.lineages[child].inputs.extend(
            parent
                .inputs
                .iter()
                .filter(|table| !own.inputs.contains(table)),
        );
        Some(Expr::And(parts))
    }

    /// Carries out one foreign key's action. `path` has the tables that actions have come through, up to the parent.
    fn act(
        &mut self,
        child: TableId,
        constraint: &Constraint,
        reference: &Reference,
        hit: Expr,
        is_deletion: bool,
        path: &[TableId],
    ) {
        let lineage = self.lineages[child].clone();
        let Some(base) = lineage.base else { return };
        let Some(violation) = self.violation(&lineage, 1, vec![hit.clone()]) else {
            return;
        };
        if !self.operation().checks_references {
            self.lineages[child]
                .unchecked
                .push(constraint.origin.clone());
            return;
        }
        let concern = self.concern(child, ConstraintKind::ForeignKey, &constraint.origin);
        let action = if is_deletion {
            reference.actions.on_delete
        } else {
            reference.actions.on_update
        };
        // In a cycle, one round that may hit any row stands for all further ones.
        let rounds = path.iter().filter(|&&table| table == child).count();
        let hit = if rounds > 0 && action == Action::Cascade {
            self.flag(base)
        } else {
            hit
        };
        let version = self.tables[child].clone();
        let mut doubt = None;
        match action {
            Action::Refuse | Action::Restrict => {
                self.demand(concern, &lineage, &reference.columns, vec![violation], None);
                if rounds == 0 && !self.operation().is_in_transaction {
                    self.lineages[child].facts.push(not_all(vec![hit]));
                }
                return;
            }
            _ if version
                .table
                .has_trigger_on(if is_deletion && action == Action::Cascade {
                    TriggerEvent::Delete
                } else {
                    TriggerEvent::Update
                })
                || version.table.has_trigger_on_move() =>
            {
                doubt = Some("its action sets off a trigger")
            }
            Action::SetDefault | Action::SetSome(_) => doubt = Some("its action is not followed"),
            _ if rounds > 0
                && self.base.dialect == Dialect::Mysql
                && (action == Action::Cascade || !is_deletion) =>
            {
                doubt = Some(
                    "InnoDB refuses an update that comes back to its table, and a cascade over 15 levels",
                )
            }
            _ if rounds > 1 => {}
            Action::Cascade if is_deletion => self.delete(child, &hit, path),
            Action::Cascade | Action::SetNull => {
                let mut values = Vec::new();
                for (&column, &target) in reference.columns.iter().zip(&reference.targets) {
                    let parent = self.tables[reference.table].table.columns[target].clone();
                    if action == Action::Cascade
                        && parent.ty.storage != version.table.columns[column].ty.storage
                    {
                        doubt = Some("a new key may not fit the column that refers to it");
                    }
                    values.push((
                        column,
                        if action == Action::Cascade {
                            self.ghost(base, &parent).shifted(IN_BASE)
                        } else {
                            Expr::NULL
                        },
                    ));
                }
                self.update(child, &hit.shifted(IN_BASE), &values, path);
            }
        }
        if let Some(doubt) = doubt {
            self.demand(concern, &lineage, &[], Vec::new(), Some(doubt.to_owned()));
            self.rebase(child);
        }
    }

    /// Deletes the rows whose base rows meet a condition.
    pub(super) fn delete(&mut self, id: TableId, condition: &Expr, path: &[TableId]) {
        let parent = self.lineages[id].clone();
        let mut hits = Vec::new();
        for (child, constraint, reference) in referrers(&self.tables, id) {
            hits.extend(
                self.hit(child, &constraint, &reference, &parent, condition)
                    .map(|hit| (child, constraint, reference, hit)),
            );
        }
        // MySQL checks row by row, and RESTRICT does not wait either. Otherwise a row that goes too is no obstacle.
        let is_mysql = self.base.dialect == Dialect::Mysql;
        let (early, late): (Vec<_>, Vec<_>) = hits.into_iter().partition(|(_, _, reference, _)| {
            reference.actions.on_delete == Action::Restrict
                || is_mysql && reference.actions.on_delete == Action::Refuse
        });
        let path = [path, &[id]].concat();
        for (child, constraint, reference, hit) in early {
            self.act(child, &constraint, &reference, hit, true, &path);
        }
        self.remove(id, condition);
        for (child, constraint, reference, hit) in late {
            self.act(child, &constraint, &reference, hit, true, &path);
        }
    }

    pub(super) fn act_on_changed_keys(
        &mut self,
        id: TableId,
        before: &Lineage,
        written: &Expr,
        path: &[TableId],
    ) {
        let path = [path, &[id]].concat();
        for (child, constraint, reference) in referrers(&self.tables, id) {
            let pairs = before
                .values(&reference.targets)
                .into_iter()
                .zip(self.lineages[id].values(&reference.targets));
            let changes: Vec<Expr> = pairs
                .filter(|(old, new)| old != new)
                .map(|(old, new)| old.compare(Comparison::Same, new).negated())
                .collect();
            if !changes.is_empty()
                && let Some(hit) = self.hit(
                    child,
                    &constraint,
                    &reference,
                    before,
                    &Expr::And(vec![written.clone(), Expr::Or(changes)]),
                )
            {
                self.act(child, &constraint, &reference, hit, false, &path);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::prove::migration::is_proved;

    fn delete_is_proved(reference: &str) -> bool {
        let old =
            format!("CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE c (p int {reference})");
        is_proved(&old, "DELETE FROM p WHERE id = 1")
    }

    #[test]
    fn a_child_goes_with_its_parent_or_protects_it() {
        assert!(delete_is_proved("REFERENCES p ON DELETE CASCADE"));
        assert!(delete_is_proved("REFERENCES p CHECK (p <> 1)"));
        assert!(!delete_is_proved("REFERENCES p"));
    }

    #[test]
    fn a_child_that_is_set_to_null_must_stay_valid() {
        assert!(delete_is_proved("REFERENCES p ON DELETE SET NULL"));
        assert!(!delete_is_proved(
            "NOT NULL REFERENCES p ON DELETE SET NULL"
        ));
    }
}
