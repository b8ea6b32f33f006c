//! The three kinds of constraint: on one row, on a pair of rows, and between tables.

use super::{Actions, Enforcement};
use crate::base::clash::Clash;
use crate::base::error::Origin;
use crate::base::ids::{ColumnId, TableId};
use crate::model::expr::{CollectionFunction, Comparison, Expr, Function, Halt, Row};
use crate::model::value::Collation;

#[derive(Clone, Debug)]
pub struct Constraint {
    pub rule: Rule,
    pub origin: Origin,
    pub exactness: Exactness,
    pub wording: Wording,
    pub enforcement: Enforcement,
    pub handle: Handle,
}

/// How a statement can name a constraint, to drop it.
#[derive(Clone, Debug)]
pub enum Handle {
    None,
    /// A NOT NULL that its column declares.
    Column,
    Constraint(String),
    Index(String),
}

/// A rule's expressions as SQL of the schema's dialect, for its database to evaluate.
#[derive(Clone, Debug, Default)]
pub struct Wording {
    /// For each term of a pair rule, unless it is just a column.
    pub terms: Vec<Option<String>>,
    /// The test of a row rule, or the condition of another.
    pub condition: Option<String>,
    /// The schema's own functions that they call.
    pub functions: Vec<String>,
}

/// How sure it is that the rule is what the database enforces. Only an exact one can be part of a proof.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Exactness {
    #[default]
    Exact,
    /// It rests on something that the schema does not say, such as a locale, and a warning says so.
    Assumed,
    /// The database enforces this condition on the current time. The rule makes it hold for years.
    Clock(Expr),
}

impl Constraint {
    pub fn new(rule: Rule, origin: Origin) -> Self {
        Constraint {
            rule,
            origin,
            exactness: Exactness::Exact,
            wording: Wording::default(),
            enforcement: Enforcement::default(),
            handle: Handle::None,
        }
    }

    /// Whether the database knows nothing of it, as of an FD or a selection.
    pub fn is_only_declared(&self) -> bool {
        use ConstraintKind::{Dependency, Selection};
        matches!(self.rule.kind(), Dependency | Selection) && !self.enforcement.bounds_partitions
    }

    /// Whether the database is sure to check it.
    pub fn is_enforced(&self) -> bool {
        self.exactness == Exactness::Exact
            && !self.is_only_declared()
            && self.rule.kind() != ConstraintKind::Disjunction
    }

    /// The rule that a row must break for the database to refuse it on any day.
    pub fn as_enforced(&self) -> Option<Rule> {
        match (&self.exactness, &self.rule) {
            (Exactness::Clock(condition), Rule::Row(rule)) => Some(Rule::Row(RowRule {
                expr: condition.clone().negated().steady()?.negated(),
                ..*rule
            })),
            (_, Rule::AnyOf(_)) => None,
            (_, rule) => Some(rule.clone()),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Rule {
    NotNull(ColumnId),
    Row(RowRule),
    Pair(PairRule),
    Reference(Reference),
    /// Classical disjunction: the whole table satisfies all the rules of some branch.
    AnyOf(Vec<Vec<Rule>>),
}

#[derive(Clone, Debug, PartialEq)]
pub struct RowRule {
    pub expr: Expr,
    /// A CHECK passes on NULL, a selection does not.
    pub passes_null: bool,
}

/// Something that two rows are compared on.
#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    pub expr: Expr,
    pub collation: Collation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PairKind {
    PrimaryKey,
    Unique,
    Dependency,
    Exclusion,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PairRule {
    pub kind: PairKind,
    pub agree: Vec<Term>,
    pub clash: Clash<Term>,
    /// If not, a row with NULL in a term is exempt.
    pub null_is_value: bool,
    /// Rows for which it is not true are exempt.
    pub condition: Option<Expr>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Reference {
    pub columns: Vec<ColumnId>,
    pub table: TableId,
    pub targets: Vec<ColumnId>,
    /// Set where the foreign key is declared on some partitions only.
    pub condition: Option<Expr>,
    pub actions: Actions,
}

impl RowRule {
    pub fn check(expr: Expr) -> Self {
        RowRule {
            expr,
            passes_null: true,
        }
    }

    pub fn selection(expr: Expr) -> Self {
        RowRule {
            expr,
            passes_null: false,
        }
    }

    /// A condition that is true just if a row for which the expression can be computed breaks the rule.
    pub fn breach(&self) -> Expr {
        if self.passes_null {
            self.expr.clone().negated()
        } else {
            self.expr.clone().truth_test().negated()
        }
    }

    /// On a partly chosen row: false only if no way of completing it can pass. An error says why fdenum cannot tell.
    #[inline]
    pub fn judge(&self, row: &(impl Row + ?Sized)) -> Result<bool, &'static str> {
        match self.expr.truth(row) {
            Ok(truth) => Ok(truth.unwrap_or(self.passes_null)),
            Err(Halt::Failed(reason)) => Err(reason),
            Err(halt) => Ok(halt == Halt::Open),
        }
    }

    /// For candidates that fdenum has made up itself, and can pass over where it cannot judge them.
    pub fn allows(&self, row: &(impl Row + ?Sized)) -> bool {
        self.judge(row) == Ok(true)
    }
}

impl PairRule {
    pub fn dependency(left: Vec<Term>, right: Vec<Term>, condition: Option<Expr>) -> Self {
        let clash = Clash::IfAnyDiffers(right);
        PairRule {
            kind: PairKind::Dependency,
            agree: left,
            clash,
            null_is_value: true,
            condition,
        }
    }

    pub fn is_key(&self) -> bool {
        self.clash == Clash::Always
    }

    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.agree.iter().chain(self.clash.compared())
    }

    /// Conditions that are all true just if two rows break the rule. `rows` puts an expression in terms of each.
    pub fn breach(&self, rows: [&dyn Fn(&Expr) -> Expr; 2]) -> Vec<Expr> {
        let sides = |term: &Term| rows.map(|row| row(&term.expr));
        let compared = |comparison, term: &Term| {
            Expr::Compare(comparison, Box::new(sides(term)), term.collation)
        };
        let agrees = |term| {
            compared(
                if self.null_is_value {
                    Comparison::Same
                } else {
                    Comparison::Equal
                },
                term,
            )
        };
        let differs = |term| compared(Comparison::Same, term).negated();
        let overlaps = |term| {
            Expr::Call(
                Function::Collection(CollectionFunction::Overlaps),
                sides(term).into(),
            )
        };
        let mut parts: Vec<Expr> = self
            .condition
            .iter()
            .flat_map(|condition| rows.map(|row| row(condition)))
            .collect();
        parts.extend(self.agree.iter().map(agrees));
        if !self.null_is_value {
            parts.extend(
                self.clash
                    .compared()
                    .iter()
                    .flat_map(sides)
                    .map(|side| side.null_test().negated()),
            );
        }
        match &self.clash {
            Clash::Always => {}
            Clash::IfAnyDiffers(terms) => parts.push(Expr::Or(terms.iter().map(differs).collect())),
            Clash::IfAllDiffer(terms) => parts.extend(terms.iter().map(differs)),
            Clash::IfOverlap { terms, overlapping } => {
                parts.extend(terms[..*overlapping].iter().map(overlaps));
                parts.extend(terms[*overlapping..].iter().map(differs));
            }
        }
        parts
    }
}

/// What sort of restriction a constraint is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ConstraintKind {
    /// NOT NULL.
    NotNull,
    /// CHECK.
    Check,
    /// A condition that is true of every row.
    Selection,
    /// PRIMARY KEY.
    PrimaryKey,
    /// UNIQUE, or a unique index.
    Unique,
    /// A functional dependency.
    Dependency,
    /// EXCLUDE.
    Exclusion,
    /// FOREIGN KEY.
    ForeignKey,
    /// The classical disjunction of a formula.
    Disjunction,
    /// A column's type, with its length or range.
    Type,
    /// The labels of an enum.
    Enum,
    /// That a generated column can be computed.
    Generated,
    /// One that fdenum cannot model.
    Unmodelled,
    /// That a statement of a migration can be carried out, apart from the constraints that it checks.
    Statement,
}

impl ConstraintKind {
    /// As JSON reports spell it, such as `primary_key`.
    pub fn name(self) -> &'static str {
        match self {
            ConstraintKind::NotNull => "not_null",
            ConstraintKind::Check => "check",
            ConstraintKind::Selection => "selection",
            ConstraintKind::PrimaryKey => "primary_key",
            ConstraintKind::Unique => "unique",
            ConstraintKind::Dependency => "fd",
            ConstraintKind::Exclusion => "exclude",
            ConstraintKind::ForeignKey => "foreign_key",
            ConstraintKind::Disjunction => "disjunction",
            ConstraintKind::Type => "type",
            ConstraintKind::Enum => "enum",
            ConstraintKind::Generated => "generated",
            ConstraintKind::Unmodelled => "unmodelled",
            ConstraintKind::Statement => "statement",
        }
    }
}

impl Rule {
    pub fn kind(&self) -> ConstraintKind {
        match self {
            Rule::NotNull(_) => ConstraintKind::NotNull,
            Rule::Row(RowRule {
                passes_null: true, ..
            }) => ConstraintKind::Check,
            Rule::Row(_) => ConstraintKind::Selection,
            Rule::Pair(pair) => match pair.kind {
                PairKind::PrimaryKey => ConstraintKind::PrimaryKey,
                PairKind::Unique => ConstraintKind::Unique,
                PairKind::Dependency => ConstraintKind::Dependency,
                PairKind::Exclusion => ConstraintKind::Exclusion,
            },
            Rule::Reference(_) => ConstraintKind::ForeignKey,
            Rule::AnyOf(_) => ConstraintKind::Disjunction,
        }
    }

    /// Rules that are enough for this one. A disjunction is kept by keeping its first branch.
    pub fn sufficient(&self) -> Vec<&Rule> {
        match self {
            Rule::AnyOf(branches) => branches
                .first()
                .into_iter()
                .flatten()
                .flat_map(Rule::sufficient)
                .collect(),
            single => vec![single],
        }
    }

    pub fn is_primary_key(&self) -> bool {
        matches!(self, Rule::Pair(pair) if pair.kind == PairKind::PrimaryKey)
    }

    /// The columns that this rule makes NOT NULL.
    pub fn required_columns(&self) -> Vec<ColumnId> {
        match self {
            Rule::NotNull(column) => vec![*column],
            _ if self.is_primary_key() => self.columns(),
            _ => Vec::new(),
        }
    }

    /// The expressions it evaluates, apart from bare columns that it compares between rows.
    pub fn expressions(&self) -> Vec<&Expr> {
        match self {
            Rule::NotNull(_) => Vec::new(),
            Rule::Row(row) => vec![&row.expr],
            Rule::Pair(pair) => {
                let computed = pair
                    .terms()
                    .map(|term| &term.expr)
                    .filter(|expr| expr.as_column().is_none());
                computed.chain(&pair.condition).collect()
            }
            Rule::Reference(reference) => reference.condition.iter().collect(),
            Rule::AnyOf(branches) => branches
                .iter()
                .flatten()
                .flat_map(Rule::expressions)
                .collect(),
        }
    }

    /// The columns of its own table that it mentions, ascending.
    pub fn columns(&self) -> Vec<ColumnId> {
        let mut columns = match self {
            Rule::NotNull(column) => vec![*column],
            Rule::Row(_) => Vec::new(),
            Rule::Pair(pair) => pair
                .terms()
                .filter_map(|term| term.expr.as_column())
                .collect(),
            Rule::Reference(reference) => reference.columns.clone(),
            Rule::AnyOf(branches) => branches.iter().flatten().flat_map(Rule::columns).collect(),
        };
        columns.extend(self.expressions().into_iter().flat_map(Expr::columns));
        columns.sort_unstable();
        columns.dedup();
        columns
    }
}
