//! A table: its columns, its constraints and its triggers.

use super::{Column, Generation};
use super::{Constraint, Dialect, PairKind, PairRule, Reference, Rule, Term};
use crate::base::error::Origin;
use crate::base::ids::{ByColumn, ByConstraint, Cells, ColumnId};
use crate::model::expr::Comparison;
use crate::model::expr::Expr;
use crate::model::value::Value;
use typed_index_collections::ti_vec;

#[derive(Clone, Debug, Default)]
pub struct Table {
    /// Unique in the schema: qualified only where two tables share a name.
    pub name: String,
    /// The name in the database, after its schema if that is not the default one.
    pub path: Vec<String>,
    /// Whether the text puts it in PostgreSQL's `public`. If it names no schema, the login's search path decides.
    pub is_in_public: bool,
    pub columns: ByColumn<Column>,
    pub constraints: ByConstraint<Constraint>,
    /// SQLite's STRICT and WITHOUT ROWID.
    pub options: Vec<&'static str>,
    /// Whether other tables inherit from it. Their rows are not its own.
    pub has_heirs: bool,
    pub partitions: Vec<Partition>,
    /// Also where it has no partition yet, or none that is a table.
    pub is_partitioned: bool,
    /// Whether its database would refuse or ignore a foreign key to or from it.
    pub refuses_references: bool,
    /// Whether its row format or engine in MySQL keeps indexes to under a thousand bytes.
    pub has_short_keys: bool,
    pub triggers: Vec<Trigger>,
    /// `None` for one that no schema declares.
    pub origin: Option<Origin>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TriggerEvent {
    Insert,
    Update,
    Delete,
    Truncate,
}

/// A trigger or a rule, without what it does.
#[derive(Clone, Debug)]
pub struct Trigger {
    pub origin: Origin,
    pub events: Vec<TriggerEvent>,
    pub is_before: bool,
}

/// A table that holds some rows of another.
#[derive(Clone, Debug)]
pub struct Partition {
    pub path: Vec<String>,
    /// In its own order.
    pub columns: Vec<String>,
}

impl Table {
    pub fn has_trigger_on(&self, event: TriggerEvent) -> bool {
        self.triggers.iter().any(|own| own.events.contains(&event))
    }

    /// An UPDATE moves a row to another partition by a DELETE and an INSERT.
    pub fn has_trigger_on_move(&self) -> bool {
        !self.partitions.is_empty()
            && (self.has_trigger_on(TriggerEvent::Delete)
                || self.has_trigger_on(TriggerEvent::Insert))
    }

    pub fn rules(&self) -> impl Iterator<Item = &Rule> {
        self.constraints.iter().map(|constraint| &constraint.rule)
    }

    pub fn pair_rules(&self) -> impl Iterator<Item = &PairRule> {
        self.rules().filter_map(|rule| {
            if let Rule::Pair(pair) = rule {
                Some(pair)
            } else {
                None
            }
        })
    }

    /// Whether it is the row rule that a foreign key has beside its reference under MATCH FULL.
    pub fn is_match_full(&self, constraint: &Constraint) -> bool {
        let is_its_reference = |own: &Constraint| {
            matches!(own.rule, Rule::Reference(_)) && own.origin == constraint.origin
        };
        matches!(constraint.rule, Rule::Row(_)) && self.constraints.iter().any(is_its_reference)
    }

    pub fn references(&self) -> impl Iterator<Item = &Reference> {
        self.rules().filter_map(|rule| {
            if let Rule::Reference(reference) = rule {
                Some(reference)
            } else {
                None
            }
        })
    }

    /// The columns whose values are chosen rather than computed.
    pub fn given_columns(&self) -> impl Iterator<Item = ColumnId> {
        self.columns
            .keys()
            .filter(|&column| !self.columns[column].is_computed())
    }

    /// For each column, whether NOT NULL or the primary key keeps NULL out of it.
    pub fn not_null(&self) -> ByColumn<bool> {
        let mut not_null: ByColumn<bool> = ti_vec![false; self.columns.len()];
        for column in self.rules().flat_map(Rule::required_columns) {
            not_null[column] = true;
        }
        not_null
    }

    /// SQLite's INTEGER PRIMARY KEY, which numbers a row that has NULL there.
    pub fn rowid(&self) -> Option<ColumnId> {
        let [key] = self.primary_key()?[..] else {
            return None;
        };
        let ty = &self.columns[key].ty;
        let is_sqlite = ty
            .storage
            .checked()
            .is_some_and(|own| own.dialect == Dialect::Sqlite);
        (is_sqlite
            && ty.declared.eq_ignore_ascii_case("integer")
            && !self.options.contains(&"WITHOUT ROWID"))
        .then_some(key)
    }

    /// In a plain table of SQLite, any other primary key is only UNIQUE.
    pub fn sqlite_key_takes_null(&self) -> bool {
        self.options.is_empty() && self.rowid().is_none()
    }

    pub fn let_sqlite_key_be_null(&mut self) {
        if self.sqlite_key_takes_null() {
            for constraint in &mut self.constraints {
                if let Rule::Pair(
                    key @ PairRule {
                        kind: PairKind::PrimaryKey,
                        ..
                    },
                ) = &mut constraint.rule
                {
                    key.kind = PairKind::Unique;
                }
            }
        }
    }

    pub fn primary_key(&self) -> Option<Vec<ColumnId>> {
        self.rules()
            .find(|rule| rule.is_primary_key())
            .map(Rule::columns)
    }

    /// Every expression that a row is put through: those of the rules, and those of the generated columns.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let formulas = self.columns.iter().filter_map(|column| {
            if let Generation::Computed(formula) = &column.generation {
                formula.as_ref()
            } else {
                None
            }
        });
        self.rules().flat_map(Rule::expressions).chain(formulas)
    }

    /// The expression over given columns only.
    pub fn expanded(&self, expr: &Expr) -> Expr {
        expr.substituted(&|column| match &self.columns[column].generation {
            Generation::Computed(formula) => formula.clone().unwrap_or(Expr::NULL),
            _ => Expr::Column(column),
        })
    }

    /// Conditions on two rows side by side, over given columns, that are all true just if the rows break the rule.
    pub fn breach(&self, rule: &PairRule) -> Vec<Expr> {
        rule.breach([&|expr| self.expanded(expr), &|expr| {
            self.expanded(expr).shifted(self.columns.len())
        }])
    }

    /// The given columns that these are, or are computed from.
    pub fn inputs(&self, columns: &[ColumnId]) -> Vec<ColumnId> {
        columns
            .iter()
            .flat_map(|&column| self.expanded(&Expr::Column(column)).columns())
            .collect()
    }

    /// Fills in a row's generated columns. False if the database would refuse to.
    pub fn compute(&self, row: &mut Cells<Value>) -> bool {
        let mut all_computed = true;
        for (index, column) in self.columns.iter_enumerated() {
            if let Generation::Computed(Some(formula)) = &column.generation {
                let value = formula.eval(&*row).map(|value| value.into_owned());
                all_computed &= value.is_ok();
                row[index] = value.unwrap_or_default();
            }
        }
        all_computed
    }

    /// Makes a row that has been read what the database would hold. A value that its column refuses stays as it is.
    pub fn store(&self, row: &mut Cells<Value>) {
        for (column, value) in self.columns.iter().zip(&mut *row) {
            column.ty.storage.store(value);
        }
        self.compute(row);
    }

    /// The condition that a column equals a value.
    pub fn has_value(&self, column: ColumnId, value: Value) -> Expr {
        let sides = Box::new([Expr::Column(column), Expr::Literal(value)]);
        Expr::Compare(Comparison::Equal, sides, self.columns[column].collation)
    }

    pub fn term(&self, column: ColumnId) -> Term {
        Term {
            expr: Expr::Column(column),
            collation: self.columns[column].collation,
        }
    }

    pub fn column_names(&self, columns: impl IntoIterator<Item = ColumnId>) -> Vec<&str> {
        columns
            .into_iter()
            .map(|column| self.columns[column].name.as_str())
            .collect()
    }
}
