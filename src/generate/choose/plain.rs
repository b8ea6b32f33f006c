//! Sources for a column whose CHECKs refuse all lifelike values.

use std::sync::Arc;

use typed_index_collections::ti_vec;

use super::chooser::Chooser;
use crate::base::error::{Error, Result};
use crate::base::ids::{ColumnId, Id, TableId};
use crate::generate::values::{Distribution, VAST};
use crate::model::expr::Expr;
use crate::model::schema::{Constraint, RowRule, Rule, Schema, Table};
use crate::model::value::Value;
use crate::scope::{ScopeSettings, ScopedSchema, ValueSequence, templates};

impl Chooser<'_> {
    /// Without those that the column's collation, or a unique index on `lower()`, takes for an earlier one.
    fn distinct_letters(&self, slot: &[char]) -> Arc<[char]> {
        let mut seen = std::collections::HashSet::new();
        slot.iter()
            .copied()
            .filter(|letter| {
                seen.insert(
                    self.column
                        .collation
                        .key(&letter.to_lowercase().to_string())
                        .into_owned(),
                )
            })
            .collect()
    }

    pub(super) fn patterns(&self) -> Vec<Distribution> {
        let mut found = Vec::new();
        for node in self.rules.iter().flat_map(|rule| rule.expr.nodes()) {
            if let Expr::Matches(_, pattern) = node {
                let all = templates(
                    pattern.source(),
                    8.max(self.limits.shortest)
                        .min(self.limits.longest.unwrap_or(usize::MAX)),
                );
                found.extend(all.into_iter().map(|slots| {
                    ValueSequence::of_slots(
                        slots
                            .iter()
                            .map(|slot| self.distinct_letters(slot))
                            .collect(),
                        VAST.into(),
                    )
                }));
            }
        }
        found.sort_by_key(|sequence| std::cmp::Reverse(sequence.len().min(1 << 30)));
        found
            .into_iter()
            .take(16)
            .map(Distribution::Pattern)
            .collect()
    }

    /// The values that the search would give the column if it were alone in its table.
    pub(super) fn plain(&self, count: Option<u64>) -> Result<Distribution> {
        let alone = |rule: &&RowRule| RowRule {
            expr: rule.expr.substituted(&|_| Expr::Column(ColumnId::first())),
            ..**rule
        };
        let rules = self
            .rules
            .iter()
            .map(|rule| Rule::Row(alone(rule)))
            .chain([Rule::NotNull(ColumnId::first())]);
        let table = Table {
            columns: ti_vec![self.column.clone()],
            constraints: rules
                .map(|rule| Constraint::new(rule, self.column.origin.clone()))
                .collect(),
            ..Table::default()
        };
        let schema = Schema {
            dialect: self.schema.dialect,
            tables: ti_vec![table],
            ..Schema::default()
        };
        let wanted = count.map_or(256, |count| count + self.existing().count() as u64);
        let settings = ScopeSettings {
            bits: Some(wanted.max(2).next_power_of_two().ilog2() + 1),
            ..ScopeSettings::with_rows(&schema, 1..=1)
        };
        let scoped = ScopedSchema::new(Arc::new(schema), &settings, self.cancellation)
            .map_err(Error::from)?;
        let values = scoped.columns[TableId::first()][ColumnId::first()].clone();
        let is_allowed = |value: &Value| self.rules.iter().all(|rule| rule.allows(value));
        Ok(if values.codes.count() <= 1024 {
            self.listed(
                values
                    .first_values(1024)
                    .map(|value| value.into_owned())
                    .filter(is_allowed),
            )
        } else {
            Distribution::Plain(values)
        })
    }
}
