//! INSERT, UPDATE and DELETE.

use super::failure::guarded;
use super::lineage::Edition;
use super::lineage::{IN_BASE, Lineage, SECOND_ROW, always};
use super::query::{QueryReader, is_plain, sources_of};
use super::rules::{Transition, Violation};
use super::trace::Tracer;
use crate::base::ids::{ColumnId, TableId};
use crate::model::expr::{Comparison, Expr};
use crate::model::migration::{Effect, Fill, OnConflict, TableVersion, Verb, Write, WriteQuery};
use crate::model::query::{Plan, Relation};
use crate::model::schema::PairRule;
use crate::model::schema::{Constraint, ConstraintKind, Generation, Rule, Table, Timing};
use crate::model::value::Value;

/// The rows that a query gives.
struct Selected {
    lineage: Lineage,
    /// The table whose columns the expressions are over.
    table: Table,
    condition: Expr,
    items: Vec<Expr>,
}

/// Whether a term of a key has one value in all of the first rows, and another in all of the second.
fn differ_by_a_constant(key: &PairRule, first: &Lineage, second: &Lineage) -> bool {
    first.base.is_some()
        && key.agree.iter().any(|term| {
            let sides = Box::new([first.in_base(&term.expr), second.in_base(&term.expr)]);
            let is_equal = Expr::Compare(Comparison::Equal, sides, term.collation);
            is_equal.is_constant() && is_equal.truth(&Value::Null) == Ok(Some(false))
        })
}

impl Tracer<'_> {
    /// Demands that the query can be computed. With `own`, each of its rows is for another row of that table.
    fn select(&mut self, id: TableId, plan: &Plan, own: Option<TableId>) -> Option<Selected> {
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
    fn written_values(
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

    /// The rows that one query of an INSERT adds, once they meet the rules among themselves.
    fn new_rows(
        &mut self,
        id: TableId,
        query: &WriteQuery,
        conflict: &OnConflict,
    ) -> Option<Lineage> {
        let select = if let Relation::Select(select) = &query.plan.root {
            Some(select)
        } else {
            None
        };
        let source = match select.map(|select| (sources_of(select), select.grouping.is_none())) {
            Some((sources, true)) if sources.len() == 1 => {
                if let Relation::Table(table) = sources[0].1 {
                    Some(*table)
                } else {
                    None
                }
            }
            _ => None,
        };
        let mut selected = self.select(id, &query.plan, source)?;
        let values = self.written_values(id, query, &mut selected);
        let Selected {
            lineage: mut from,
            condition,
            ..
        } = selected;
        let kept = self
            .violation(&from, 1, vec![from.in_base(&condition)])?
            .conditions;
        if !kept.is_empty() || *conflict != OnConflict::Fail {
            from.rows = self.edition();
            from.has_gaps = true;
            from.present.clear();
            from.deleted_by
                .get_or_insert_with(|| self.operation().origin.clone());
        }
        from.filter.extend(kept);
        if select.is_some_and(|select| select.input.is_none()) {
            from.apart.push(Vec::new());
        }
        let version = self.tables[id].clone();
        let mut rows = Lineage {
            cells: version
                .table
                .columns
                .iter()
                .map(|_| self.new_cell(Expr::NULL))
                .collect(),
            unchecked: Vec::new(),
            ..from.clone()
        };
        for (column, value) in &values {
            rows.cells[*column] = self.cell(&from, &version.table.columns[*column], value, None);
            let is_plain = value.as_column().is_some()
                || matches!(value, Expr::Stored(inner, _) if inner.as_column().is_some());
            if let (Some(source), true, [own]) = (source, is_plain, &value.columns()[..])
                && let Some(from) = self.tables[source]
                    .table
                    .columns
                    .get(*own)
                    .and_then(|own| own.ty.storage.checked())
            {
                rows.cells[*column].is_rounded |= version.table.columns[*column]
                    .ty
                    .storage
                    .checked()
                    .is_some_and(|to| super::conversion::rounds(from, to));
            }
        }
        self.generate(id, &version.table, &mut rows, &Default::default());
        // A row may refer to another new one.
        let is_empty = self.lineages[id].base.is_none();
        let held = if is_empty && source.is_some() {
            Some(std::mem::replace(&mut self.lineages[id], rows.clone()))
        } else {
            None
        };
        let nothing = TableVersion::default();
        let source_version = source.map(|source| self.tables[source].clone());
        let before = Lineage {
            unchecked: from.unchecked.clone(),
            ..from
        };
        let transition = Transition {
            id,
            before: (source_version.as_deref().unwrap_or(&nothing), &before),
            after: (&version, &rows),
            written: None,
        };
        let is_skipped =
            |own: &Constraint| matches!(own.rule, Rule::Pair(_)) && conflict.skips(&own.rule);
        let mut outcome = self.demand_rules(transition, &|own| !is_skipped(own));
        outcome.unchecked.retain(|origin| {
            !version
                .table
                .constraints
                .iter()
                .any(|own| own.origin == *origin && is_skipped(own))
        });
        self.demand_unread_rules(transition);
        if let Some(held) = held {
            self.lineages[id] = held;
        }
        Some(outcome)
    }

    /// Whether a new row comes only where a search for its key has found nothing, as under WHERE NOT EXISTS. That
    /// search has looked at no more than columns of the key, so it would have found any row that clashes.
    fn is_known_absent(
        &self,
        table: &Table,
        key: &PairRule,
        there: &Lineage,
        new: &Lineage,
    ) -> bool {
        let Some(base) = new.base.filter(|_| !key.null_is_value) else {
            return false;
        };
        let is_in_key = |column: ColumnId| key.agree.contains(&table.term(column));
        self.with_base_types(base, |types| {
            new.lookups.iter().any(|lookup| {
                let seeks_own_value = |(edition, sought): (&Edition, &Expr)| {
                    let column = there.cells.position(|cell| cell.edition == *edition);
                    column.is_some_and(|column| {
                        is_in_key(column)
                            && types.compared(&new.cells[column].value) == types.compared(sought)
                    })
                };
                let when_found = [&new.filter[..], std::slice::from_ref(&lookup.when)].concat();
                lookup.keys.rows == there.rows
                    && lookup
                        .keys
                        .columns
                        .iter()
                        .zip(&lookup.values)
                        .all(seeks_own_value)
                    && types.consequences(&when_found).is_none()
            })
        })
    }

    /// Demands that the new rows clash neither with those that are there, nor with those of other rows of VALUES.
    fn demand_room(
        &mut self,
        id: TableId,
        write: &Write,
        conflict: &OnConflict,
        added: &[(&WriteQuery, Lineage)],
    ) {
        let version = self.tables[id].clone();
        let there = self.lineages[id].clone();
        for constraint in version
            .table
            .constraints
            .iter()
            .filter(|own| !conflict.skips(&own.rule))
        {
            let Rule::Pair(pair) = &constraint.rule else {
                continue;
            };
            let concern = self.concern(id, constraint.rule.kind(), &constraint.origin);
            let is_new = |query: &WriteQuery| {
                let is_in_key = |column: ColumnId| {
                    pair.agree
                        .iter()
                        .any(|term| term.expr.as_column() == Some(column))
                };
                query.fills.iter().any(|(column, fill, _)| {
                    matches!(fill, Fill::Counter | Fill::Uuid) && is_in_key(*column)
                })
            };
            for (_, rows) in added.iter().filter(|(query, _)| !is_new(query)) {
                if write.queries.len() == 1
                    && self.is_known_absent(&version.table, pair, &there, rows)
                {
                    continue;
                }
                if write.queries.len() == 1 && differ_by_a_constant(pair, &there, rows) {
                    continue;
                }
                let is_constant = rows
                    .values(&constraint.rule.columns())
                    .iter()
                    .all(Expr::is_constant);
                let unknown = Some("a new row may clash with another".to_owned());
                if write.queries.len() > 1 {
                    // Among themselves, fixed rows clash on any old data or on none.
                    self.demand(
                        concern.clone(),
                        &Lineage {
                            is_fixed: rows.is_fixed,
                            ..rows.clone()
                        },
                        &[],
                        Vec::new(),
                        unknown.clone().filter(|_| !is_constant),
                    );
                    let position = self.obligation(concern.clone());
                    self.obligations[position].needs_run = true;
                }
                let violations: Vec<Violation> = match is_constant {
                    true => Vec::from_iter(self.violation(
                        &there,
                        1,
                        pair.breach([&|expr| there.in_base(expr), &|expr| rows.in_base(expr)]),
                    )),
                    false => Vec::new(),
                };
                let there = Lineage {
                    is_fixed: there.is_fixed && rows.is_fixed,
                    inputs: [&there.inputs[..], &rows.inputs].concat(),
                    ..there.clone()
                };
                self.demand(
                    concern.clone(),
                    &there,
                    &constraint.rule.columns(),
                    violations,
                    unknown.filter(|_| !is_constant),
                );
            }
        }
    }

    fn insert(&mut self, write: &Write, conflict: &OnConflict) {
        let id = write.table;
        let version = self.tables[id].clone();
        let mut added = Vec::new();
        for query in &write.queries {
            let Some(rows) = self.new_rows(id, query, conflict) else {
                continue;
            };
            // A row that is skipped has a twin in the key that it clashed in.
            let keys: Vec<Vec<ColumnId>> = version
                .table
                .rules()
                .filter(|rule| matches!(rule, Rule::Pair(_)) && conflict.skips(rule))
                .map(|rule| {
                    if rule.expressions().is_empty() {
                        rule.columns()
                    } else {
                        Vec::new()
                    }
                })
                .collect();
            let is_sure = |column: &ColumnId| {
                *conflict != OnConflict::Ignore && keys.iter().all(|key| key.contains(column))
            };
            if matches!(&query.plan.root, Relation::Select(select) if select.input.is_none() && select.conditions.is_empty() && is_plain(select))
            {
                let known = rows
                    .cells
                    .iter_enumerated()
                    .filter(|(column, cell)| cell.value.is_constant() && is_sure(column));
                let row = known
                    .map(|(column, cell)| {
                        (self.lineages[id].cells[column].edition, cell.value.clone())
                    })
                    .collect();
                self.lineages[id].present.push(row);
            }
            added.push((query, rows));
        }
        self.demand_room(id, write, conflict, &added);
        // A table and its copy no longer have the same rows.
        let edition = self.lineages[id].rows;
        if self
            .lineages
            .iter()
            .filter(|own| own.rows == edition)
            .count()
            > 1
        {
            self.lineages[id].rows = self.edition();
        }
        let there = &mut self.lineages[id];
        match &added[..] {
            [] => {}
            [(_, rows)] if there.base.is_none() && rows.old.is_some() => *there = rows.clone(),
            _ => {
                for (_, rows) in &added {
                    there.is_fixed &= rows.is_fixed;
                    there.inputs.extend(&rows.inputs);
                    there.unchecked.extend(rows.unchecked.iter().cloned());
                }
                self.rebase(id);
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
