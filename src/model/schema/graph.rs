//! The graph of foreign keys, and the part of a schema that some tables need.

use super::Action;
use super::{Rule, Schema};
use crate::base::graph::parents_first;
use crate::base::ids::{ByTable, TableId};

impl Schema {
    pub fn parents(&self) -> ByTable<Vec<TableId>> {
        self.tables
            .iter()
            .map(|table| {
                table
                    .references()
                    .map(|reference| reference.table)
                    .collect()
            })
            .collect()
    }

    /// Whether some table refers to itself, directly or not.
    pub fn has_cycle(&self) -> bool {
        let parents = self.parents();
        parents_first(&parents)
            .iter()
            .any(|cycle| cycle.len() > 1 || parents[cycle[0]].contains(&cycle[0]))
    }

    /// Whether ON DELETE CASCADE leads from one table to another, in one step or more.
    pub fn cascade_reaches(&self, from: TableId, to: TableId) -> bool {
        let mut found = std::collections::BTreeSet::new();
        let mut pending = vec![to];
        while let Some(table) = pending.pop() {
            let cascading = self.tables[table]
                .references()
                .filter(|own| own.actions.on_delete == Action::Cascade);
            pending.extend(
                cascading
                    .map(|own| own.table)
                    .filter(|&parent| found.insert(parent)),
            );
        }
        found.contains(&from)
    }

    /// These tables and all that they refer to, directly or not, ascending.
    pub fn with_ancestors(&self, tables: &[TableId]) -> Vec<TableId> {
        let mut found = std::collections::BTreeSet::new();
        let mut pending = tables.to_vec();
        while let Some(table) = pending.pop() {
            if found.insert(table) {
                pending.extend(
                    self.tables[table]
                        .references()
                        .map(|reference| reference.table),
                );
            }
        }
        found.into_iter().collect()
    }

    /// The schema of just these tables, which are ascending and include all they refer to.
    pub fn restricted(&self, kept: &[TableId]) -> Schema {
        let mut tables: ByTable<_> = kept
            .iter()
            .map(|&table| self.tables[table].clone())
            .collect();
        for constraint in tables.iter_mut().flat_map(|table| &mut table.constraints) {
            if let Rule::Reference(reference) = &mut constraint.rule {
                reference.table = kept
                    .partition_point(|&table| table < reference.table)
                    .into();
            }
        }
        let is_kept = |name: &Option<String>| {
            name.as_ref()
                .is_none_or(|name| tables.iter().any(|t| t.name == *name))
        };
        Schema {
            unmodelled: self
                .unmodelled
                .iter()
                .filter(|entry| is_kept(&entry.table))
                .cloned()
                .collect(),
            warnings: self
                .warnings
                .iter()
                .filter(|(table, _)| is_kept(table))
                .cloned()
                .collect(),
            partitions: self.partitions.clone(),
            views: self.views.clone(),
            functions: self.functions.clone(),
            guess: self.guess.clone(),
            lint_comments: self.lint_comments.clone(),
            visibility: self.visibility.clone(),
            tables,
            ..*self
        }
    }
}
