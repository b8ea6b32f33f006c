//! INSERT: the new rows, and what it takes for them to fit beside the old ones.

use super::lineage::Edition;
use super::lineage::Lineage;
use super::query::{is_plain, sources_of};
use super::rules::{RuleBreach, Transition};
use super::trace::Tracer;
use super::write::{Selected, differ_by_a_constant};
use crate::base::ids::{ColumnId, TableId};
use crate::model::expr::Expr;
use crate::model::migration::{Fill, OnConflict, TableVersion, Write, WriteQuery};
use crate::model::query::Relation;
use crate::model::schema::PairRule;
use crate::model::schema::{Constraint, Rule, Table};

impl Tracer<'_> {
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
                let violations: Vec<RuleBreach> = match is_constant {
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

    pub(super) fn insert(&mut self, write: &Write, conflict: &OnConflict) {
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
}

#[cfg(test)]
mod tests {
    use crate::prove::migration::is_proved;

    const OLD: &str = "CREATE TABLE t (id int PRIMARY KEY, a int, b int NOT NULL)";

    #[test]
    fn a_new_row_needs_room_under_each_key() {
        assert!(is_proved(
            OLD,
            "DELETE FROM t WHERE id = 1; INSERT INTO t VALUES (1, 0, 0)"
        ));
        assert!(!is_proved(OLD, "INSERT INTO t VALUES (1, 0, 0)"));
    }

    #[test]
    fn a_row_that_gives_way_must_still_be_valid() {
        assert!(is_proved(
            OLD,
            "INSERT INTO t SELECT id, a, b FROM t ON CONFLICT DO NOTHING"
        ));
        assert!(!is_proved(
            OLD,
            "INSERT INTO t SELECT id, b, a FROM t ON CONFLICT DO NOTHING"
        ));
    }
}
