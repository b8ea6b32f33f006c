//! Hands the tables that the row-by-row search has left short to the solver, whole.
//!
//! The solver sees only these tables. What lies outside them becomes a condition on each row: a foreign key is the list
//! of its parent's keys, and a row that is there already is one not to clash with. Columns that no rule touches keep
//! their lifelike values.

use std::collections::BTreeSet;
use std::sync::Arc;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::base::cancellation::{Cancellation, Stop, unless_spent};
use crate::base::error::Result;
use crate::base::graph::components;
use crate::base::ids::{ByTable, ColumnId, ColumnRef, TableId};
use crate::generate::plan::{ColumnGroup, Link, Plan, TablePlan, Unit};
use crate::generate::rows::Draft;
use crate::generate::settings::SeedSettings;
use crate::model::expr::{Comparison, Expr};
use crate::model::schema::{Column, Constraint, Reference, RowRule, Rule, Schema, Table};
use crate::model::value::{Kind, Value};
use crate::scope::{ScopeSettings, ScopedSchema};
use crate::search::{CodedInstance, Enumerator, Problem, grown};

/// The most rows of a table that the solver makes, refers to, or keeps clear of.
pub const SOLVED_ROWS: u64 = 500;
const ALLOWANCE: u64 = 300_000;

/// The part of a table that the solver has filled.
pub struct Solved {
    pub rows: u64,
    group: ColumnGroup,
}

struct Translation<'a> {
    plan: &'a Plan,
    settings: &'a SeedSettings,
    tables: &'a [TableId],
    scope: ScopeSettings,
}

impl Translation<'_> {
    fn position(&self, table: TableId) -> Option<TableId> {
        self.tables
            .iter()
            .position(|&own| own == table)
            .map(TableId::from)
    }

    /// The columns of the groups that need a search or are referred to, and of all that a constraint ties to them.
    fn entangled_columns(&self, id: TableId) -> Vec<ColumnId> {
        let schema = &self.plan.schema;
        let table = &schema.tables[id];
        let groups = &self.plan.tables[id].groups;
        let mut roots: Vec<ColumnId> = table
            .references()
            .flat_map(|reference| reference.columns.clone())
            .collect();
        let is_inward = |(child, parent): &(ColumnRef, ColumnRef)| {
            parent.table == id && self.tables.contains(&child.table)
        };
        roots.extend(
            schema
                .links()
                .filter(is_inward)
                .map(|(_, parent)| parent.column),
        );
        roots.extend(
            groups
                .iter()
                .filter(|group| !group.is_free || group.is_materialised)
                .flat_map(|group| &group.columns),
        );
        let roots = table.inputs(&roots);
        let tied = table.rules().map(|rule| table.inputs(&rule.columns()));
        let parts = components(
            table.columns.len(),
            tied.chain(groups.iter().map(|group| group.columns.clone())),
        );
        parts
            .into_iter()
            .filter(|part| part.iter().any(|column| roots.contains(column)))
            .flatten()
            .collect()
    }

    fn parent_keys(&self, child: TableId, reference: &Reference) -> Vec<Vec<Value>> {
        let mut link = Link::new(self.plan, child, reference, &[]);
        link.groups = self.plan.target_groups(&link);
        let planned = self.plan.tables[child]
            .units()
            .filter_map(Unit::link)
            .find(|own| own.parent == link.parent);
        link.first = planned.map_or(0, |own| own.first);
        let mut draft = Draft::default();
        let key = |row| {
            self.plan
                .fetch_parent(&link, row, &mut draft)
                .then_some(())?;
            link.parts
                .iter()
                .map(|part| Some(part.target.eval(&draft).ok()?.into_owned()))
                .collect()
        };
        (0..link.size(self.plan).min(SOLVED_ROWS))
            .filter_map(key)
            .collect()
    }

    /// The foreign key as a condition, with the values that it leaves its columns added to the scope.
    fn listed_reference(&mut self, child: TableId, own: TableId, reference: &Reference) -> Rule {
        let schema = &self.plan.schema;
        let keys = self.parent_keys(child, reference);
        for (position, &column) in reference.columns.iter().enumerate() {
            let storage = &schema.tables[child].columns[column].ty.storage;
            let stored = keys
                .iter()
                .filter_map(|key| storage.stored(key[position].clone()));
            if !keys.is_empty()
                && self
                    .settings
                    .values(ColumnRef {
                        table: child,
                        column,
                    })
                    .is_none()
            {
                let values = self
                    .scope
                    .values
                    .entry(ColumnRef { table: own, column })
                    .or_default();
                values.extend(stored.chain([Value::Null]));
            }
        }
        let equals = |(&column, value): (&ColumnId, Value)| {
            Expr::Column(column).compare(Comparison::Equal, Expr::Literal(value))
        };
        let matches = keys
            .into_iter()
            .map(|key| Expr::And(reference.columns.iter().zip(key).map(equals).collect()));
        let is_null = reference
            .columns
            .iter()
            .map(|&column| Expr::Column(column).null_test());
        Rule::Row(RowRule::selection(Expr::Or(
            is_null.chain(matches).collect(),
        )))
    }

    fn table(&mut self, id: TableId, own: TableId, entangled: &[ColumnId]) -> Table {
        let table = &self.plan.schema.tables[id];
        let mut translated = Table {
            columns: table.columns.clone(),
            ..Table::default()
        };
        // The solver finds sets of rows, and with a number of their own rows may be alike otherwise.
        translated.columns.push(Column::helper(Kind::BIGINT));
        for (column, ids) in self
            .settings
            .reserved
            .iter()
            .filter(|(column, ids)| column.table == id && ids.len() > 0)
        {
            let positions = 0..ids
                .len()
                .min(self.plan.tables[id].rows.clamp(1, SOLVED_ROWS));
            self.scope.values.insert(
                ColumnRef {
                    table: own,
                    ..*column
                },
                positions
                    .map(|position| Value::Int(ids.nth(position)))
                    .collect(),
            );
        }
        for column in table.columns.keys() {
            if let Some(values) = self.settings.values(ColumnRef { table: id, column }) {
                self.scope
                    .values
                    .insert(ColumnRef { table: own, column }, values);
            }
        }
        for Constraint { rule, origin, .. } in &table.constraints {
            if self.settings.guessed.contains(origin)
                || !table
                    .inputs(&rule.columns())
                    .iter()
                    .all(|column| entangled.contains(column))
            {
                continue;
            }
            let mut rules = vec![match rule {
                Rule::Reference(reference) => match self.position(reference.table) {
                    Some(table) => Rule::Reference(Reference {
                        table,
                        ..reference.clone()
                    }),
                    None => self.listed_reference(id, own, reference),
                },
                other => other.clone(),
            }];
            if let Rule::Pair(pair) = rule {
                self.settings.existing[id].for_each(|row| {
                    let of_row = |expr: &Expr| {
                        table
                            .expanded(expr)
                            .substituted(&|column| Expr::Literal(row[column].clone()))
                    };
                    let breach = Expr::And(pair.breach([&Expr::clone, &of_row]));
                    rules.push(Rule::Row(RowRule::selection(breach.truth_test().negated())));
                });
            }
            translated.constraints.extend(
                rules
                    .into_iter()
                    .map(|rule| Constraint::new(rule, origin.clone())),
            );
        }
        translated
    }
}

/// Grows a random instance, and then asks for larger ones by ever smaller steps, table by table.
fn largest(
    problem: &Problem,
    seed: u64,
    cancellation: &Cancellation,
) -> Result<CodedInstance, Stop> {
    let random = grown(problem, &mut ChaCha8Rng::seed_from_u64(seed), cancellation)?;
    let mut best = random.unwrap_or_else(|| CodedInstance::empty(problem));
    for (id, table) in problem.tables.iter_enumerated() {
        let mut step = table.max_rows - best.len(id);
        while step > 0 {
            let mut larger = problem.clone();
            for (other, rows) in larger.tables.iter_mut().zip(best.sizes()) {
                other.min_rows = rows;
            }
            larger.tables[id].min_rows += step;
            match unless_spent(Enumerator::first(&larger, ALLOWANCE, cancellation))?.flatten() {
                Some(instance) => best = instance,
                None => step /= 2,
            }
            step = step.min(table.max_rows - best.len(id));
        }
    }
    Ok(best)
}

/// The tables are planned but not final, and all others that they refer to are final.
pub fn solve(
    plan: &Plan,
    settings: &SeedSettings,
    tables: &[TableId],
    cancellation: &Cancellation,
) -> Result<Vec<Solved>, Stop> {
    let most = |&table: &TableId| plan.tables[table].rows.min(SOLVED_ROWS) as usize;
    let taken = tables
        .iter()
        .map(|table| most(table) + settings.existing[*table].len())
        .max()
        .unwrap_or(0);
    let scope = ScopeSettings {
        rows: tables.iter().map(|table| 0..=most(table)).collect(),
        bits: Some(taken.max(1).ilog2() + 2),
        nulls: true,
        ..ScopeSettings::default()
    };
    let mut translation = Translation {
        plan,
        settings,
        tables,
        scope,
    };
    let entangled: ByTable<Vec<ColumnId>> = tables
        .iter()
        .map(|&table| translation.entangled_columns(table))
        .collect();
    let mut schema = Schema {
        dialect: plan.schema.dialect,
        ..Schema::default()
    };
    for ((own, columns), &table) in entangled.iter_enumerated().zip(tables) {
        schema.tables.push(translation.table(table, own, columns));
    }
    let scope = ScopedSchema::new(Arc::new(schema), &translation.scope, cancellation)?;
    let instance = largest(&scope.problem, settings.seed, cancellation)?;
    let solved = |(own, columns): (TableId, Vec<ColumnId>)| {
        let mut cells = Vec::new();
        for row in instance.rows(own) {
            let values = scope.decode(own, row);
            cells.extend(columns.iter().map(|&column| values[column].clone()));
        }
        Solved {
            rows: instance.len(own) as u64,
            group: ColumnGroup {
                columns,
                cells,
                is_materialised: true,
                ..ColumnGroup::default()
            },
        }
    };
    Ok(entangled.into_iter_enumerated().map(solved).collect())
}

impl TablePlan {
    /// Replaces the groups that the solver has filled.
    pub fn adopt(&mut self, Solved { rows, group }: Solved) {
        let solved: BTreeSet<ColumnId> = group.columns.iter().copied().collect();
        self.groups.retain(|own| {
            own.columns
                .first()
                .is_some_and(|column| !solved.contains(column))
        });
        self.groups.push(group);
        for (index, group) in self.groups.iter().enumerate() {
            for &column in &group.columns {
                self.group_of[column] = index;
            }
        }
        self.numbers = self.rows.min(SOLVED_ROWS);
        self.rows = rows;
        self.is_solved = true;
        self.stripes = None;
        self.age_bearers.clear();
        self.tenants.clear();
    }
}
