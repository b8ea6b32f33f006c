//! Tables and their constraints, in one form for all dialects.

mod bookkeeping;
mod conditions;
mod enforcement;
mod graph;
mod names;
mod rule;

use std::collections::HashMap;
use std::sync::Arc;

use typed_index_collections::ti_vec;

pub use super::dialect::Dialect;
pub use bookkeeping::is_bookkeeping;
pub use conditions::{conditions_of, formula_condition, row_conditions};
pub use enforcement::{Action, Actions, Enforcement, Timing};
pub use names::{TableOrView, Visibility};
pub use rule::{
    Constraint, ConstraintKind, Exactness, PairKind, PairRule, Reference, RowRule, Rule, Term,
    Wording,
};

use super::expr::Expr;
use super::value::{
    Checked, Collation, Detail, Kind, Locale, Moment, Storage, TextStyle, Type, Value,
};
use crate::base::error::Origin;
use crate::base::ids::{
    ByColumn, ByConstraint, ByTable, Cells, ColumnId, ColumnRef, ConstraintRef, TableId,
};

/// Where a column's values come from.
#[derive(Clone, Debug, PartialEq)]
pub enum Generation {
    Given,
    /// MySQL's AUTO_INCREMENT, which replaces a given 0.
    AutoIncrement,
    /// PostgreSQL's GENERATED ALWAYS AS IDENTITY, which takes a given value only when told to.
    Identity,
    /// Generated from given columns; `None` if fdenum cannot compute it.
    Computed(Option<Expr>),
}

#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    pub ty: Type,
    /// Which of its values are equal.
    pub collation: Collation,
    pub locale: Locale,
    /// The collation or character set that the schema gives it, if it gives one.
    pub collation_name: Option<String>,
    pub generation: Generation,
    /// The default in SQLite's SQL, where it is a constant or the current time.
    pub default: Option<String>,
    /// The path of the MariaDB sequence that its default draws from.
    pub sequence: Option<Vec<String>>,
    /// A comment whose text names the generator that is to seed it.
    pub generator: Option<Origin>,
    /// Whether `*` leaves it out.
    pub is_invisible: bool,
    pub origin: Origin,
}

impl Column {
    /// One that no schema declares, for a search to keep something in.
    pub fn helper(kind: Kind) -> Column {
        Column::storing(&Storage::Checked(Checked::new(kind, Dialect::Postgres)))
    }

    /// As `helper`, for whatever this takes.
    pub fn storing(storage: &Storage) -> Column {
        let kind = storage.checked().map_or(Kind::Any, |ty| ty.kind.clone());
        let storage = storage.clone();
        Column {
            name: String::new(),
            ty: Type {
                declared: String::new(),
                kind,
                storage,
            },
            collation: Collation::BINARY,
            locale: Locale::of(Collation::BINARY),
            collation_name: None,
            generation: Generation::Given,
            default: None,
            sequence: None,
            generator: None,
            is_invisible: false,
            origin: Origin::setting("", ""),
        }
    }
    /// The constraint that its type, or its being generated, amounts to.
    pub fn type_constraint(&self) -> (ConstraintKind, Origin) {
        let declaration = || {
            self.origin
                .with_text(format!("{} {}", self.name, self.ty.declared))
        };
        match &self.ty.storage {
            _ if self.is_computed() => (ConstraintKind::Generated, self.origin.clone()),
            Storage::Checked(Checked {
                kind: Kind::Enum(_),
                ..
            }) => (ConstraintKind::Enum, declaration()),
            _ => (ConstraintKind::Type, declaration()),
        }
    }

    /// Whether it is a CHAR(n).
    pub fn is_padded(&self) -> bool {
        self.ty.storage.checked().is_some_and(|ty| {
            matches!(
                ty.detail,
                Detail::Text {
                    style: TextStyle::Fixed,
                    ..
                }
            )
        })
    }

    pub fn is_computed(&self) -> bool {
        matches!(self.generation, Generation::Computed(_))
    }
}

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
    pub triggers: Vec<Trigger>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event {
    Insert,
    Update,
    Delete,
    Truncate,
}

/// A trigger or a rule, without what it does.
#[derive(Clone, Debug)]
pub struct Trigger {
    pub origin: Origin,
    pub events: Vec<Event>,
    pub is_before: bool,
}

/// A table that holds some rows of another.
#[derive(Clone, Debug)]
pub struct Partition {
    pub path: Vec<String>,
    /// In its own order.
    pub columns: Vec<String>,
}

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
    /// Whether it stands for a formula, whose columns are bits that may be flipped.
    pub is_formula: bool,
}

impl Table {
    pub fn has_trigger_on(&self, event: Event) -> bool {
        self.triggers.iter().any(|own| own.events.contains(&event))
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
    pub fn let_sqlite_key_be_null(&mut self) {
        if self.options.is_empty() && self.rowid().is_none() {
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
        for constraint in schema
            .tables
            .iter_mut()
            .flat_map(|table| &mut table.constraints)
        {
            if let (Rule::Row(rule), Exactness::Clock(condition)) =
                (&mut constraint.rule, &constraint.exactness)
            {
                rule.expr = condition.at_time(now);
            }
        }
        schema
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
