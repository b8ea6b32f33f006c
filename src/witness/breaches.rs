//! Whether the rows of a rehearsal break the constraint in question.

use super::rehearsal::{CutShort, Rehearsal, RehearsedRow};
use crate::base::ids::TableId;
use crate::model::dataset::Dataset;
use crate::model::expr::{Expr, Halt};
use crate::model::migration::{Concern, Effect};
use crate::model::schema::{PairRule, Reference, Rule, Table, Timing};
use crate::model::situation::Lookup;
use crate::model::value::Value;

pub(super) fn clash(
    table: &Table,
    rule: &PairRule,
    rows: [&RehearsedRow; 2],
) -> Result<bool, Halt> {
    let both: RehearsedRow = rows[0].iter().chain(rows[1]).cloned().collect();
    Ok(Expr::And(table.breach(rule)).truth(both.as_slice())? == Some(true))
}

impl Rehearsal<'_> {
    /// Whether a row refers to a row of these, or to nothing.
    pub fn has_parent(
        &self,
        child: &RehearsedRow,
        reference: &Reference,
        parents: &[RehearsedRow],
    ) -> bool {
        let parent = &self.tables[reference.table].table;
        let is_exempt = reference
            .condition
            .as_ref()
            .is_some_and(|condition| condition.truth(child.as_slice()) != Ok(Some(true)));
        let mut sought: Vec<Value> = reference
            .columns
            .iter()
            .map(|&column| child[column].clone())
            .collect();
        for (value, &target) in sought.iter_mut().zip(&reference.targets) {
            parent.columns[target].ty.storage.store(value);
        }
        let lookup = Lookup {
            table: reference.table,
            terms: reference
                .targets
                .iter()
                .map(|&target| parent.term(target))
                .collect(),
            values: Vec::new(),
        };
        is_exempt
            || sought.iter().any(Value::is_null)
            || parents.iter().any(|row| lookup.finds(&sought, row))
    }

    fn breaks_key(&self, id: TableId, rule: &PairRule, timing: Timing) -> Result<bool, CutShort> {
        let table = &self.tables[id].table;
        let rows = &self.data.tables[id];
        for (position, row) in rows.iter().enumerate() {
            for other in &rows[..position] {
                if clash(table, rule, [other, row])? {
                    return Ok(true);
                }
            }
        }
        let changed: Vec<(&RehearsedRow, &RehearsedRow)> = self
            .written
            .iter()
            .filter(|own| own.0 == id)
            .filter_map(|(_, old, new)| Some((old.as_ref()?, new)))
            .collect();
        // An engine takes the rows as they were inserted, or by their key, so those orders must be the same.
        let key = table.primary_key().unwrap_or_default();
        let is_ascending = |pair: &[(&RehearsedRow, &RehearsedRow)]| {
            key.iter().all(|&column| {
                pair[0].0[column]
                    .compare(&pair[1].0[column], table.columns[column].collation)
                    .is_le()
            })
        };
        if timing == Timing::Immediate && changed.windows(2).all(is_ascending) {
            for (position, (_, new)) in changed.iter().enumerate() {
                for (waiting, _) in &changed[position + 1..] {
                    if clash(table, rule, [new, waiting])? {
                        return Ok(true);
                    }
                }
            }
        }
        Ok(false)
    }

    /// Whether the operation that has just run breaks a rule. `before` has the rows that it started with.
    pub(super) fn breaks(
        &self,
        id: TableId,
        concern: &Concern,
        before: &Dataset,
    ) -> Result<bool, CutShort> {
        let version = &self.tables[id];
        let written = || {
            self.written
                .iter()
                .filter(|own| own.0 == id)
                .map(|(.., row)| row)
        };
        let mut is_broken = false;
        let fails =
            |expr: &Expr| written().any(|row| self.evaluated(expr, row) == Err(Halt::Fault));
        for (_, expr) in version
            .indexed
            .iter()
            .filter(|(origin, _)| *origin == concern.origin)
        {
            self.knows(id, &expr.columns())?;
            is_broken |= fails(expr);
        }
        for constraint in version
            .table
            .constraints
            .iter()
            .filter(|own| own.origin == concern.origin && own.rule.kind() == concern.kind)
        {
            self.knows(id, &constraint.rule.columns())?;
            if constraint.enforcement.timing == Timing::Deferred
                && self.operation().is_in_transaction
            {
                return Err(CutShort::Unclear);
            }
            is_broken |= written().any(|row| {
                constraint
                    .rule
                    .required_columns()
                    .iter()
                    .any(|&column| row[column].is_null())
            });
            match &constraint.as_enforced().ok_or(CutShort::Unclear)? {
                Rule::Row(rule) => {
                    for row in written() {
                        is_broken |= !rule.judge(row.as_slice()).map_err(|_| CutShort::Unclear)?;
                    }
                }
                Rule::Pair(rule) => {
                    is_broken |=
                        rule.condition.is_none() && rule.terms().any(|term| fails(&term.expr));
                    is_broken =
                        is_broken || self.breaks_key(id, rule, constraint.enforcement.timing)?;
                }
                Rule::Reference(reference) => {
                    self.knows(reference.table, &reference.targets)?;
                    let orphans = |data: &Dataset| {
                        data.tables[id]
                            .iter()
                            .filter(|row| {
                                !self.has_parent(row, reference, &data.tables[reference.table])
                            })
                            .count()
                    };
                    let is_write = matches!(self.operation().effect, Effect::Write(_));
                    is_broken |= orphans(&self.data) > if is_write { orphans(before) } else { 0 };
                }
                Rule::NotNull(_) | Rule::AnyOf(_) => {}
            }
        }
        Ok(is_broken)
    }
}
