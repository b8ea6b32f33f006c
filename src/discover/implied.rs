//! Drops the claims that the schema or other claims imply, lists of values that are better said by a foreign key, and
//! claims that cannot be counted as the database would.

use std::sync::Arc;

use super::claim::{Claim, Pattern};
use crate::analysis::{Asker, Values};
use crate::base::cancellation::{Cancellation, Stop};
use crate::base::ids::{ByColumn, ByTable, ColumnId, TableId};
use crate::model::expr::{Expr, Function, TextFunction};
use crate::model::schema::{Dialect, Reference, Rule, Schema, Table, Term};
use crate::model::situation::Situation;

struct Known<'a> {
    /// The declared foreign keys and the exact ones that were found, each with its child.
    references: Vec<(TableId, Reference)>,
    has_no_nulls: &'a ByTable<ByColumn<bool>>,
}

impl Known<'_> {
    /// Whether a wider foreign key of the child leads to the same parent, at once or by the parent's foreign key.
    fn implies(&self, child: TableId, reference: &Reference) -> bool {
        let leads_there = |wider: &Reference| {
            let image = |own: &ColumnId| {
                Some(wider.targets[wider.columns.iter().position(|other| other == own)?])
            };
            let Some(images) = reference
                .columns
                .iter()
                .map(image)
                .collect::<Option<Vec<_>>>()
            else {
                return false;
            };
            let goes_on = |(table, next): &(TableId, Reference)| {
                (*table, &next.columns, next.table, &next.targets)
                    == (wider.table, &images, reference.table, &reference.targets)
                    && *table != child
            };
            // A row with NULL in another of its columns escapes the wider one.
            wider
                .columns
                .iter()
                .all(|own| reference.columns.contains(own) || self.has_no_nulls[child][*own])
                && ((wider.table, &images) == (reference.table, &reference.targets)
                    || self.references.iter().any(goes_on))
        };
        self.references.iter().any(|(table, own)| {
            *table == child && own.columns.len() > reference.columns.len() && leads_there(own)
        })
    }

    fn is_tree(&self, table: TableId, column: ColumnId) -> bool {
        self.references.iter().any(|(own, reference)| {
            (*own, reference.table) == (table, table) && reference.columns.contains(&column)
        })
    }

    fn is_target(&self, table: TableId, columns: &[ColumnId]) -> bool {
        self.references
            .iter()
            .any(|(_, own)| own.table == table && own.targets == columns)
    }

    fn refers(&self, table: TableId, column: ColumnId) -> bool {
        self.references
            .iter()
            .any(|(own, reference)| *own == table && reference.columns.contains(&column))
    }
}

/// Whether the table's own CHECKs or indexes leave no way to break it.
fn follows_from_rules(asker: &Asker, claim: &Claim) -> Result<bool, Stop> {
    let table = &asker.schema.tables[claim.table];
    let is_key = matches!(claim.pattern, Pattern::Key { .. });
    let is_of_its_sort = |rule: &Rule| {
        if is_key {
            matches!(rule, Rule::Pair(_))
        } else {
            matches!(rule, Rule::Row(_))
        }
    };
    let is_checked = table.rules().any(|rule| {
        is_of_its_sort(rule)
            && rule
                .columns()
                .iter()
                .any(|own| claim.pattern.columns().contains(own))
    });
    if !is_checked {
        return Ok(false);
    }
    for breach in Situation::breaches(asker.schema, claim.table, &claim.pattern.rule(table)) {
        match asker.rules_out(&breach) {
            Err(Stop::Interrupt) => return Err(Stop::Interrupt),
            Ok(Some(_)) => {}
            _ => return Ok(false),
        }
    }
    Ok(true)
}

/// Whether a key on the starts of some of these columns is declared, as MySQL's `UNIQUE (email(10))` is.
fn has_key_on_starts(table: &Table, columns: &[ColumnId]) -> bool {
    let is_within = |term: &Term| {
        let whole = match &term.expr {
            Expr::Call(Function::Text(TextFunction::Left(Dialect::Mysql)), parts)
                if parts[1].is_constant() =>
            {
                &parts[0]
            }
            other => other,
        };
        whole.as_column().is_some_and(|own| {
            columns.contains(&own) && table.term(own).collation == term.collation
        })
    };
    table
        .pair_rules()
        .any(|rule| rule.is_key() && rule.condition.is_none() && rule.agree.iter().all(is_within))
}

/// Whether it compares the values of a column whose collation is not modelled.
fn rests_on_unknown_equality(schema: &Schema, claim: &Claim) -> bool {
    let compared = match &claim.pattern {
        Pattern::NotNull(_) => return false,
        Pattern::Dependency { left, right, .. } => [&left[..], right].concat(),
        other => other.columns().to_vec(),
    };
    compared.into_iter().any(|own| {
        let column = &schema.tables[claim.table].columns[own];
        column.collation_name.is_some()
            && schema
                .unmodelled
                .iter()
                .any(|entry| entry.origin == column.origin)
    })
}

pub fn without_implied(
    schema: &Schema,
    claims: Vec<Claim>,
    cancellation: &Cancellation,
) -> Result<Vec<Claim>, Stop> {
    let mut by_keys: ByTable<ByColumn<bool>> =
        schema.tables.iter().map(|table| table.not_null()).collect();
    let mut has_no_nulls = by_keys.clone();
    let mut references = Vec::new();
    for (id, table) in schema.tables.iter_enumerated() {
        references.extend(
            table
                .references()
                .filter(|own| own.condition.is_none())
                .map(|own| (id, own.clone())),
        );
    }
    for claim in claims.iter().filter(|own| own.is_exact()) {
        match &claim.pattern {
            Pattern::Reference(reference) => references.push((claim.table, reference.clone())),
            Pattern::NotNull(column) => has_no_nulls[claim.table][*column] = true,
            Pattern::Key {
                columns,
                is_primary: true,
            } => {
                for &column in columns {
                    by_keys[claim.table][column] = true;
                    has_no_nulls[claim.table][column] = true;
                }
            }
            _ => {}
        }
    }
    let known = Known {
        references,
        has_no_nulls: &has_no_nulls,
    };
    let shared = Arc::new(schema.clone());
    let asker = Asker::new(&shared, Values::Storable, cancellation);
    let mut kept = Vec::new();
    for claim in claims {
        let is_implied = match &claim.pattern {
            Pattern::Reference(reference) => known.implies(claim.table, reference),
            // The roots of a tree are no mistakes, and neither are the NULLs that a foreign key sets.
            Pattern::NotNull(column)
                if !claim.is_exact() && known.is_tree(claim.table, *column) =>
            {
                true
            }
            Pattern::NotNull(column)
                if schema.tables[claim.table]
                    .references()
                    .any(|own| own.columns.contains(column) && own.actions.set_values()) =>
            {
                true
            }
            Pattern::NotNull(column) => {
                by_keys[claim.table][*column] || follows_from_rules(&asker, &claim)?
            }
            Pattern::OneOf(column, _) => {
                known.refers(claim.table, *column) || follows_from_rules(&asker, &claim)?
            }
            // A foreign key needs a key on just its columns.
            Pattern::Key {
                columns,
                is_primary,
            } => {
                !is_primary
                    && !known.is_target(claim.table, columns)
                    && (has_key_on_starts(&schema.tables[claim.table], columns)
                        || follows_from_rules(&asker, &claim)?)
            }
            Pattern::Dependency { .. } => false,
        };
        if !is_implied && !rests_on_unknown_equality(schema, &claim) {
            kept.push(claim);
        }
    }
    Ok(kept)
}
