//! Tables and their constraints, in one form for all dialects.

mod bookkeeping;
mod column;
mod conditions;
mod enforcement;
mod graph;
mod names;
mod rule;
mod table;

use std::collections::HashMap;
use std::sync::Arc;

pub use super::dialect::Dialect;
pub use bookkeeping::is_bookkeeping;
pub use column::{Column, DefaultValue, Generation};
pub use conditions::{conditions_of, formula_condition, row_conditions};
pub use enforcement::{Action, Actions, Enforcement, SomeColumns, Timing};
pub use names::{TableOrView, Visibility};
pub use rule::{
    Constraint, ConstraintKind, Exactness, Handle, PairKind, PairRule, Reference, RowRule, Rule,
    Term, Wording,
};
pub use table::{Partition, Table, Trigger, TriggerEvent};

use super::value::Moment;
use crate::base::error::Origin;
use crate::base::ids::{ByTable, ColumnRef, ConstraintRef, TableId};
use crate::model::expr::Expr;

/// Something that may restrict rows, and that fdenum does not enforce.
#[derive(Clone, Debug)]
pub struct Unmodelled {
    pub origin: Origin,
    pub reason: String,
    pub table: Option<String>,
    /// For a unique index or an EXCLUDE: a rule that errs on the safe side, for rows that are to be loaded.
    pub stand_in: Option<PairRule>,
}

/// What is known where the text does not settle the dialect.
#[derive(Clone, Debug, Default)]
pub struct Guess {
    /// The other databases that would take the text.
    pub rivals: Vec<Dialect>,
    /// Whether some constraint means something else in one of them.
    pub changes_rules: bool,
    /// The names that the text quotes, each with the dialect whose quotes it uses. All these databases take the others bare.
    pub quoted: HashMap<String, Dialect>,
    /// The bare names of tables that PostgreSQL has folded, as they were written. MySQL takes them only so.
    pub unfolded: HashMap<String, String>,
}

impl std::fmt::Display for Unmodelled {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(
            f,
            "{} is not modelled: {}",
            self.origin,
            crate::base::text::printable(&self.reason)
        )
    }
}

#[derive(Clone, Debug)]
pub struct View {
    /// Empty if the text does not say.
    pub namespace: String,
    pub name: String,
    /// Its `CREATE VIEW` statement.
    pub sql: String,
    /// Where the names in that statement were looked for.
    pub search_path: Vec<String>,
    /// Whether it, or a table that it reads, has changed since, so that the statement may no longer say what it does.
    pub is_outdated: bool,
}

impl View {
    pub fn check_is_current(&self) -> Result<(), String> {
        if self.is_outdated {
            return Err(format!(
                "view `{}`, which was created before a change to it or its tables,",
                self.name
            ));
        }
        Ok(())
    }
}

#[derive(Clone, Debug, Default)]
pub struct Schema {
    pub dialect: Dialect,
    pub guess: Option<Guess>,
    /// Set if it was read from a server.
    pub visibility: Option<Arc<Visibility>>,
    /// Whether some rule depends on the session's time zone, which is taken to be UTC.
    pub needs_utc: bool,
    pub tables: ByTable<Table>,
    pub partitions: Vec<String>,
    pub views: Vec<View>,
    /// The names of its functions that are one expression.
    pub functions: Vec<String>,
    pub unmodelled: Vec<Unmodelled>,
    /// What the reader of the schema should be told, each with the table it concerns.
    pub warnings: Vec<(Option<String>, String)>,
    /// What follows `lint:` in each comment that starts so.
    pub lint_comments: Arc<[Origin]>,
    /// Whether it stands for a formula, whose columns are bits that may be flipped.
    pub is_formula: bool,
}

impl Schema {
    pub fn column(&self, id: ColumnRef) -> &Column {
        &self.tables[id.table].columns[id.column]
    }

    pub fn column_refs(&self) -> impl Iterator<Item = ColumnRef> {
        let of_table = |(table, t): (TableId, &Table)| {
            t.columns
                .keys()
                .map(move |column| ColumnRef { table, column })
        };
        self.tables.iter_enumerated().flat_map(of_table)
    }

    pub fn constraint_refs(&self) -> Vec<ConstraintRef> {
        let mut ids = Vec::new();
        for (table, definition) in self.tables.iter_enumerated() {
            ids.extend(
                definition
                    .constraints
                    .keys()
                    .map(|constraint| ConstraintRef { table, constraint }),
            );
        }
        ids
    }

    /// With the stand-ins for what is not modelled.
    pub fn cautious(&self) -> Schema {
        let mut schema = self.clone();
        for Unmodelled {
            origin,
            table,
            stand_in,
            ..
        } in &self.unmodelled
        {
            let owner = schema
                .tables
                .iter_mut()
                .find(|own| Some(&own.name) == table.as_ref());
            if let Some((owner, rule)) = owner.zip(stand_in.clone()) {
                owner.constraints.push(Constraint {
                    exactness: Exactness::Assumed,
                    ..Constraint::new(Rule::Pair(rule), origin.clone())
                });
            }
        }
        schema
    }

    /// With each condition on the clock as the database judges it at this time.
    pub fn at_time(&self, now: Moment) -> Schema {
        let mut schema = self.clone();
        for (rule, condition) in schema.rules_on_clock() {
            rule.expr = condition.at_time(now);
        }
        schema
    }

    /// Each rule that stands for a condition on the clock, with that condition as it is written.
    pub fn rules_on_clock(&mut self) -> impl Iterator<Item = (&mut RowRule, &Expr)> {
        let constraints = self
            .tables
            .iter_mut()
            .flat_map(|table| &mut table.constraints);
        constraints.filter_map(|own| match (&mut own.rule, &own.exactness) {
            (Rule::Row(rule), Exactness::Clock(condition)) => Some((rule, condition)),
            _ => None,
        })
    }

    pub fn constraint(&self, id: ConstraintRef) -> &Constraint {
        &self.tables[id.table].constraints[id.constraint]
    }

    pub fn label(&self, id: ColumnRef) -> String {
        format!("{}.{}", self.tables[id.table].name, self.column(id).name)
    }

    /// Every referring column with the column it refers to.
    pub fn links(&self) -> impl Iterator<Item = (ColumnRef, ColumnRef)> {
        self.tables.iter_enumerated().flat_map(|(table, child)| {
            child.references().flat_map(move |reference| {
                reference
                    .columns
                    .iter()
                    .zip(&reference.targets)
                    .map(move |(&column, &target)| {
                        (
                            ColumnRef { table, column },
                            ColumnRef {
                                table: reference.table,
                                column: target,
                            },
                        )
                    })
            })
        })
    }
}
