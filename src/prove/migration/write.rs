//! The rows that a statement selects, and what UPDATE and DELETE do to them.

use super::failure::guarded;
use super::lineage::{IN_BASE, Lineage, SECOND_ROW, always};
use super::query::{QueryReader, is_plain, sources_of};
use super::rules::Transition;
use super::trace::Tracer;
use crate::base::ids::{ColumnId, TableId};
use crate::model::expr::{Comparison, Expr};
use crate::model::migration::{Effect, Fill, Verb, Write, WriteQuery};
use crate::model::query::{Plan, Relation};
use crate::model::schema::PairRule;
use crate::model::schema::{Constraint, ConstraintKind, Generation, Rule, Table, Timing};
use crate::model::value::Value;

/// The rows that a query gives.
pub(super) struct Selected {
    pub(super) lineage: Lineage,
    /// The table whose columns the expressions are over.
    pub(super) table: Table,
    pub(super) condition: Expr,
    items: Vec<Expr>,
}

/// Whether a term of a key has one value in all of the first rows, and another in all of the second.
pub(super) fn differ_by_a_constant(key: &PairRule, first: &Lineage, second: &Lineage) -> bool {
    first.base.is_some()
        && key.agree.iter().any(|term| {
            let sides = Box::new([first.in_base(&term.expr), second.in_base(&term.expr)]);
            let is_equal = Expr::Compare(Comparison::Equal, sides, term.collation);
            is_equal.is_constant() && is_equal.truth(&Value::Null) == Ok(Some(false))
        })
}

impl Tracer<'_> {
    /// Demands that the query can be computed. With `own`, each of its rows is for another row of that table.
    pub(super) fn select(
        &mut self,
        id: TableId,
        plan: &Plan,
        own: Option<TableId>,
    ) -> Option<Selected> {
        let (table, mut lineage) = match own {
            Some(own) => (
                self.tables[own].table.clone(),
                Lineage {
                    inclusions: self.inclusions(own),
                    ..self.lineages[own].clone()
                },
            ),
            None => (Table::default(), self.blank_rows()),
        };
        let base = lineage.base?;
        let mut reader = QueryReader::new(self, plan, own, &table, &mut lineage, base);
        let (mut condition, items) = match &plan.root {
            Relation::Select(select) if own.is_some() => {
                let sources = sources_of(select);
                let found = if sources.len() > 1 {
                    reader.flag()
                } else {
                    always()
                };
                let matches = reader.select(select, &found, true);
                // What concerns the row alone is no part of the match.
                let (alone, joining): (Vec<Expr>, Vec<Expr>) =
                    matches.conditions.into_iter().partition(|own| {
                        sources.len() == 1
                            || own
                                .columns()
                                .iter()
                                .all(|&column| usize::from(column) < IN_BASE)
                    });
                joining
                    .iter()
                    .for_each(|condition| reader.note(&found, condition.clone()));
                if let [_, (source, &Relation::Table(other), false)] = sources[..] {
                    reader.explain(&found, source, other, &joining);
                }
                (
                    Expr::And(alone.into_iter().chain([found]).collect()),
                    matches.items,
                )
            }
            // Without sources, its conditions are the row's own.
            Relation::Select(select) if select.input.is_none() && is_plain(select) => {
                let matches = reader.select(select, &always(), false);
                (Expr::And(matches.conditions), matches.items)
            }
            relation => (always(), reader.items(relation, &always())),
        };
        if let Relation::Select(select) = &plan.root {
            let groups = select
                .grouping
                .as_ref()
                .filter(|own| own.sets.len() == 1)
                .map(|own| &own.keys);
            let is_cut = select.distinct.is_some() || !is_plain(select);
            if is_cut && own.is_some() {
                condition = Expr::And(vec![condition, reader.flag()]);
            }
            for terms in select.distinct.iter().chain(groups) {
                let kept = reader.lineage.in_base(&condition);
                let mut clash = vec![kept.shifted(SECOND_ROW), kept];
                for term in terms {
                    let value = reader.read(&term.expr);
                    let value = reader.lineage.in_base(&value);
                    clash.push(Expr::Compare(
                        Comparison::Same,
                        Box::new([value.clone(), value.shifted(SECOND_ROW)]),
                        term.collation,
                    ));
                }
                reader.lineage.apart.push(clash);
            }
        }
        let (failures, doubt) = (std::mem::take(&mut reader.failures), reader.doubt.take());
        let columns: Vec<ColumnId> = failures
            .iter()
            .flatten()
            .flat_map(Expr::columns)
            .filter(|&column| usize::from(column) < IN_BASE)
            .collect();
        lineage.is_fixed &= self.read.iter().all(|&table| self.lineages[table].is_fixed);
        lineage.inputs.extend(
            self.read
                .iter()
                .flat_map(|&table| self.lineages[table].inputs.clone()),
        );
        lineage.inputs.sort_unstable();
        lineage.inputs.dedup();
        let violations = self.violations_of_row(&lineage, failures);
        self.demand(
            self.concern(id, ConstraintKind::Statement, &self.operation().origin),
            &lineage,
            &columns,
            violations,
            doubt,
        );
        Some(Selected {
            lineage,
            table,
            condition,
            items,
        })
    }

    pub(super) fn evaluate(&mut self, plan: &Plan) {
        let first = self.obligations.len();
        self.select(TableId::default(), plan, None);
        self.obligations[first..]
            .iter_mut()
            .for_each(|own| own.concern.table = None);
    }

    /// The value of each column that is written.
    pub(super) fn written_values(
        &mut self,
        id: TableId,
        query: &WriteQuery,
        selected: &mut Selected,
    ) -> Vec<(ColumnId, Expr)> {
        let version = self.tables[id].clone();
        let mut values = Vec::new();
        for (column, fill, _) in &query.fills {
            let value = self.filled(
                &mut selected.lineage,
                &version.table.columns[*column],
                fill,
                &selected.items,
            );
            if !matches!(fill, Fill::Item(_)) {
                let failures = guarded(
                    std::slice::from_ref(&selected.condition),
                    self.failures(&selected.table, &selected.lineage, &value),
                );
                let violations = self.violations_of_row(&selected.lineage, failures);
                let doubt = if let Fill::Unknown(reason) = fill {
                    Some(reason.clone())
                } else {
                    None
                };
                self.demand(
                    self.concern(id, ConstraintKind::Statement, &self.operation().origin),
                    &selected.lineage,
                    &[],
                    violations,
                    doubt,
                );
            }
            // MySQL numbers a row that is inserted with 0, and that number may be taken.
            let is_insert = matches!(&self.operation().effect, Effect::Write(write) if write.verb != Verb::Update);
            if is_insert
                && matches!(fill, Fill::Item(_))
                && version.table.columns[*column].generation == Generation::AutoIncrement
            {
                let is_zero = vec![
                    selected.condition.clone(),
                    value.clone().compare(Comparison::Equal, Expr::int(0)),
                ];
                let violations = self.violations_of_row(&selected.lineage, vec![is_zero]);
                self.demand(
                    self.concern(id, ConstraintKind::Statement, &self.operation().origin),
                    &selected.lineage,
                    &[],
                    violations,
                    None,
                );
            }
            values.push((*column, value));
        }
        values
    }

    /// Sets columns in the rows of which a condition is true. All are over the present columns and the ghosts.
    pub(super) fn update(
        &mut self,
        id: TableId,
        condition: &Expr,
        values: &[(ColumnId, Expr)],
        path: &[TableId],
    ) {
        let version = self.tables[id].clone();
        let before = Lineage {
            inclusions: self.inclusions(id),
            ..self.lineages[id].clone()
        };
        let mut after = before.clone();
        let written = before.in_base(condition);
        let is_everywhere = self
            .violation(&before, 1, vec![written.clone()])
            .is_some_and(|own| own.conditions.is_empty());
        for (column, value) in values {
            let value = if is_everywhere {
                value.clone()
            } else {
                Expr::Case(vec![
                    condition.clone(),
                    value.clone(),
                    Expr::Column(*column),
                ])
            };
            let former = &before.cells[*column];
            after.cells[*column] = self.cell(
                &before,
                &version.table.columns[*column],
                &value,
                Some(former),
            );
            after.cells[*column].former = former.former.or(after.cells[*column].former);
            if !is_everywhere {
                after.cells[*column].stems.clone_from(&former.stems);
            }
            // A copy of another column has its values only in the rows that there are now.
            after.cells[*column].edition = self.edition();
        }
        self.generate(id, &version.table, &mut after, &before.cells);
        self.lineages[id] = after.clone();
        let transition = Transition {
            id,
            before: (&version, &before),
            after: (&version, &after),
            written: Some(&written),
        };
        let is_action = |own: &Constraint| matches!(&own.rule, Rule::Reference(reference) if path.last() == Some(&reference.table) && reference.columns.iter().eq(values.iter().map(|(column, _)| column)));
        let mut outcome = self.demand_rules(transition, &|own| !is_action(own));
        outcome.unchecked.retain(|origin| {
            before.unchecked.contains(origin)
                || !version
                    .table
                    .constraints
                    .iter()
                    .any(|own| own.origin == *origin && is_action(own))
        });
        self.demand_unread_rules(transition);
        self.demand_midway(transition, &written);
        self.lineages[id] = outcome;
        self.act_on_changed_keys(id, &before, &written, path);
    }

    /// A key is checked row by row, so a new value must also differ from the old one of a row whose turn has not come.
    fn demand_midway(&mut self, transition: Transition, written: &Expr) {
        let Transition {
            id,
            before: (version, before),
            after: (_, after),
            ..
        } = transition;
        for constraint in version
            .table
            .constraints
            .iter()
            .filter(|own| own.enforcement.timing == Timing::Immediate)
        {
            let Rule::Pair(pair) = &constraint.rule else {
                continue;
            };
            let columns = constraint.rule.columns();
            if before.values(&columns) != after.values(&columns)
                && constraint.rule.kind() != ConstraintKind::Dependency
            {
                let mut conditions = pair.breach([&|expr| after.in_base(expr), &|expr| {
                    before.in_base(expr).shifted(SECOND_ROW)
                }]);
                conditions.extend([written.clone(), written.shifted(SECOND_ROW)]);
                let violations = Vec::from_iter(self.violation(before, 2, conditions));
                self.demand(
                    self.concern(id, constraint.rule.kind(), &constraint.origin),
                    before,
                    &columns,
                    violations,
                    None,
                );
            }
        }
    }

    pub(super) fn write(&mut self, write: &Write) {
        let id = write.table;
        if let Verb::Insert(conflict) = &write.verb {
            return self.insert(write, conflict);
        }
        let query = &write.queries[0];
        let Some(mut selected) = self.select(id, &query.plan, Some(id)) else {
            return;
        };
        let values = self.written_values(id, query, &mut selected);
        let condition = selected.lineage.in_base(&selected.condition);
        self.lineages[id] = selected.lineage;
        if write.verb == Verb::Delete {
            self.delete(id, &condition, &[]);
        } else {
            self.update(id, &selected.condition, &values, &[]);
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::prove::migration::is_proved;

    const OLD: &str = "CREATE TABLE t (id int PRIMARY KEY, a int, b int NOT NULL)";

    #[test]
    fn an_update_changes_just_the_rows_of_its_condition() {
        assert!(is_proved(
            OLD,
            "UPDATE t SET a = b WHERE a IS NULL; ALTER TABLE t ALTER a SET NOT NULL"
        ));
        assert!(!is_proved(
            OLD,
            "UPDATE t SET a = b WHERE b > 0; ALTER TABLE t ALTER a SET NOT NULL"
        ));
    }

    #[test]
    fn a_delete_leaves_the_rows_whose_condition_is_false_or_null() {
        assert!(is_proved(
            OLD,
            "DELETE FROM t WHERE a IS NULL; ALTER TABLE t ALTER a SET NOT NULL"
        ));
        assert!(!is_proved(
            OLD,
            "DELETE FROM t WHERE a <> b; ALTER TABLE t ALTER a SET NOT NULL"
        ));
    }
}
