//! Keeps of a schema the constraints whose outcome a few representative values can stand for.
//!
//! Dropping a constraint only adds instances, so if what is kept has none, neither has the whole. The same goes for
//! putting a new column of truth values in the place of a test such as a regular expression. Tests that are written
//! alike share that column, so the proof still knows that `a ~ 'x'` and `NOT a ~ 'x'` exclude each other.

use typed_index_collections::ti_vec;

use super::lift::lifted;
use crate::base::clash::Clash;
use crate::base::ids::{ByColumn, ColumnId, ColumnRef};
use crate::model::expr::{Comparison, Expr, Function};
use crate::model::schema::{
    Column, Constraint, Exactness, Generation, PairRule, RowRule, Rule, Schema, Table,
};
use crate::model::value::{Checked, Collation, Detail, Kind, Storage, Type, Value};
use crate::scope::{Grid, ValueLimits};

/// A column with at most this many possible values is tried on all of them, under any expression.
const FEW: i128 = 256;

/// All values of a column that its type and its own CHECKs allow, if they are few.
pub fn all_values(table: &Table, column: ColumnId) -> Option<Vec<Value>> {
    let definition = &table.columns[column];
    let limits = ValueLimits::of_column(table, column);
    match (&definition.ty.kind, Grid::of(&definition.ty.kind)) {
        (Kind::Enum(labels), _) => Some(labels.iter().map(Value::text).collect()),
        // Other types have several spellings of one value, which an expression can tell apart.
        (kind, _)
            if limits.members.is_some()
                && definition.collation == Collation::BINARY
                && has_one_spelling(kind) =>
        {
            let stored = |member: Value| {
                if kind.is_numeric() {
                    as_number_or_text(&definition.ty, member)
                } else {
                    definition.ty.storage.stored(member)
                }
            };
            Some(limits.members?.into_iter().filter_map(stored).collect())
        }
        (_, Some(grid)) if grid.is_whole => {
            let positions = grid.within(&limits);
            (positions.end() - positions.start() < FEW).then(|| {
                positions
                    .map(|position| grid.value(position))
                    .chain(rim(&definition.ty))
                    .collect()
            })
        }
        _ => None,
    }
}

/// Whether values that are equal are the same. 1.0 and 1.00 are not, nor are 0 and -0.
pub fn has_one_spelling(kind: &Kind) -> bool {
    !matches!(
        kind,
        Kind::Decimal { digits: None, .. }
            | Kind::Float { .. }
            | Kind::Any
            | Kind::Interval
            | Kind::Json
            | Kind::Array(_)
            | Kind::Range { .. }
    )
}

/// A constant as a numeric column holds it. SQLite keeps a text that is no number as it is.
pub fn as_number_or_text(ty: &Type, value: Value) -> Option<Value> {
    let kept = ty
        .storage
        .stored(value.clone())
        .filter(|own| own.as_text().is_some());
    kept.or_else(|| ty.admit(value))
}

/// The values such as NaN that a column can store beyond the ordinary ones.
pub fn rim(ty: &Type) -> Vec<Value> {
    ty.storage.checked().map_or(Vec::new(), Checked::rim)
}

/// The column with every value that its database would store, or more. TINYINT(1) holds 2.
fn as_storable(column: &Column) -> Column {
    let Some(checked) = column.ty.storage.checked() else {
        return column.clone();
    };
    let kind = if checked.detail == Detail::Year {
        Kind::integer(16, true)
    } else {
        checked.kind.clone()
    };
    let storage = Storage::Checked(Checked::new(kind.clone(), checked.dialect));
    Column {
        ty: Type {
            declared: String::new(),
            kind,
            storage,
        },
        ..column.clone()
    }
}

/// Whether one set of representatives can serve columns of both kinds.
fn are_alike(a: &Kind, b: &Kind) -> bool {
    a == b
        || matches!(
            (a, b),
            (Kind::Integer { .. }, Kind::Integer { .. }) | (Kind::Text { .. }, Kind::Text { .. })
        )
}

/// The column whose length an expression is.
pub fn measured(expr: &Expr) -> Option<ColumnId> {
    match expr {
        Expr::Call(Function::LENGTH, arguments) => arguments[0].as_column(),
        _ => None,
    }
}

struct PredicateAbstraction<'a> {
    table: &'a Table,
    has_few: ByColumn<bool>,
}

impl PredicateAbstraction<'_> {
    /// Whether the expression comes out the same for all values that the representatives do not tell apart.
    fn is_decided(&self, expr: &Expr) -> bool {
        self.is_plain_comparison(expr)
            || match expr {
                Expr::Column(column) => self.has_few[*column],
                _ => expr.children().iter().all(|child| self.is_decided(child)),
            }
    }

    fn is_plain_comparison(&self, expr: &Expr) -> bool {
        let Expr::Compare(comparison, sides, collation) = expr else {
            return false;
        };
        let kind = |column: ColumnId| &self.table.columns[column].ty.kind;
        let is_comparable = |column: ColumnId| {
            let is_ordered = Grid::of(kind(column)).is_some() && *kind(column) != Kind::Any;
            *collation == self.table.columns[column].collation
                && (is_ordered || !comparison.is_ordering())
        };
        match (expr.as_bound(), &**sides) {
            (Some((Expr::Column(_), _, Value::Null)), _) => true,
            (Some((Expr::Column(column), ..)), _) => is_comparable(*column),
            (Some((subject, _, Value::Int(_))), _) => measured(subject).is_some_and(|column| {
                matches!(kind(column), Kind::Text { .. } | Kind::Blob { .. })
            }),
            (None, [Expr::Column(a), Expr::Column(b)]) => {
                are_alike(kind(*a), kind(*b)) && is_comparable(*a) && is_comparable(*b)
            }
            _ => false,
        }
    }

    fn is_known(&self, column: ColumnId) -> bool {
        match &self.table.columns[column].generation {
            Generation::Computed(formula) => formula
                .as_ref()
                .is_some_and(|formula| self.is_decided(formula)),
            _ => true,
        }
    }

    fn decides(&self, expr: &Expr) -> bool {
        expr.columns()
            .into_iter()
            .all(|column| self.is_known(column))
            && self.is_decided(&self.table.expanded(expr))
    }

    /// The condition with a new column for each test that is not decided. `unknowns` are those tests.
    fn abstracted(&self, condition: &Expr, unknowns: &mut Vec<Expr>) -> Expr {
        let is_connective = |expr: &Expr| matches!(expr, Expr::And(_) | Expr::Or(_) | Expr::Not(_));
        let mut each = |parts: &[Expr]| {
            parts
                .iter()
                .map(|part| self.abstracted(part, unknowns))
                .collect::<Vec<_>>()
        };
        match condition {
            _ if self.is_decided(condition) => condition.clone(),
            Expr::And(parts) => Expr::And(each(parts)),
            Expr::Or(parts) => Expr::Or(each(parts)),
            Expr::Case(parts) => Expr::Case(each(parts)),
            Expr::Not(inner) => self.abstracted(inner, unknowns).negated(),
            Expr::Compare(Comparison::Same, sides, _)
                if is_connective(&sides[0]) && sides[1].as_literal().is_some() =>
            {
                self.abstracted(&sides[0], unknowns)
                    .compare(Comparison::Same, sides[1].clone())
            }
            test => {
                let position = unknowns
                    .iter()
                    .position(|known| known == test)
                    .unwrap_or(unknowns.len());
                unknowns.extend((position == unknowns.len()).then(|| test.clone()));
                let column = Expr::Column((self.table.columns.len() + position).into());
                let is_never_null = matches!(
                    test,
                    Expr::Compare(Comparison::Same, ..) | Expr::Call(Function::Refused, _)
                );
                if is_never_null {
                    column.truth_test()
                } else {
                    column
                }
            }
        }
    }

    fn kept(&self, rule: &Rule, schema: &Schema, unknowns: &mut Vec<Expr>) -> Option<Rule> {
        let is_kept = match rule {
            Rule::Row(row) => {
                let expr = self.abstracted(&lifted(&self.table.expanded(&row.expr)), unknowns);
                return Some(Rule::Row(RowRule { expr, ..*row }));
            }
            Rule::Pair(PairRule {
                clash: Clash::IfOverlap { .. },
                ..
            }) => false,
            Rule::Pair(pair) => pair.terms().all(|term| {
                term.expr.as_column().is_none_or(|column| {
                    self.is_known(column) && term.collation == self.table.columns[column].collation
                })
            }),
            Rule::Reference(reference) => {
                reference
                    .columns
                    .iter()
                    .zip(&reference.targets)
                    .all(|(&column, &target)| {
                        let target = schema.column(ColumnRef {
                            table: reference.table,
                            column: target,
                        });
                        let column = &self.table.columns[column];
                        !column.is_computed()
                            && !target.is_computed()
                            && are_alike(&column.ty.kind, &target.ty.kind)
                            && column.collation == target.collation
                    })
            }
            Rule::NotNull(column) => self.is_known(*column),
            Rule::AnyOf(_) => true,
        };
        (is_kept
            && rule
                .expressions()
                .into_iter()
                .all(|expr| self.decides(expr)))
        .then(|| rule.clone())
    }
}

/// PostgreSQL finds `'x '` in a CHAR column that has `'x'`, so such a foreign key does not make two values the same.
fn compares_alike(schema: &Schema, child: &Table, rule: &Rule) -> bool {
    let Rule::Reference(reference) = rule else {
        return true;
    };
    let parent = &schema.tables[reference.table];
    let mut pairs = reference.columns.iter().zip(&reference.targets);
    pairs
        .all(|(&own, &target)| child.columns[own].is_padded() == parent.columns[target].is_padded())
}

pub fn decidable_part(whole: &Schema) -> Schema {
    let mut schema = Schema {
        tables: whole.tables.clone(),
        ..Schema::default()
    };
    for (table, original) in schema.tables.iter_mut().zip(&whole.tables) {
        table.constraints.retain(|constraint| {
            constraint.exactness == Exactness::Exact
                && compares_alike(whole, original, &constraint.rule)
        });
        table.columns = table.columns.iter().map(as_storable).collect();
    }
    let schema = &schema;
    let table = |table: &Table| {
        let mut mentioned: ByColumn<bool> = ti_vec![false; table.columns.len()];
        for column in table.expressions().flat_map(Expr::columns) {
            mentioned[column] = true;
        }
        let abstraction = PredicateAbstraction {
            table,
            has_few: mentioned
                .keys()
                .map(|column| mentioned[column] && all_values(table, column).is_some())
                .collect(),
        };
        let mut unknowns = Vec::new();
        let kept = |constraint: &Constraint| {
            Some(Constraint::new(
                abstraction.kept(&constraint.rule, schema, &mut unknowns)?,
                constraint.origin.clone(),
            ))
        };
        let constraints = table.constraints.iter().filter_map(kept).collect();
        let mut columns = table.columns.clone();
        for column in columns
            .keys()
            .filter(|&column| !abstraction.is_known(column))
        {
            columns[column].generation = Generation::Computed(None);
        }
        columns.extend(unknowns.iter().map(|_| Column::helper(Kind::Boolean)));
        Table {
            columns,
            constraints,
            ..Table::default()
        }
    };
    Schema {
        tables: schema.tables.iter().map(table).collect(),
        ..Schema::default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sql::example;

    #[test]
    fn tests_that_are_written_alike_share_one_new_column() {
        let schema = example(
            "CREATE TABLE t (id serial, a text CHECK (a ~ 'x') CHECK (NOT a ~ 'x') CHECK (a ~ 'y'))",
        );
        assert_eq!(decidable_part(&schema).tables.raw[0].columns.len(), 2 + 2);
    }

    #[test]
    fn a_reference_to_a_padded_column_is_left_out() {
        let schema = example(
            "CREATE TABLE u (id serial, a char(3) PRIMARY KEY); CREATE TABLE t (a varchar(3) REFERENCES u)",
        );
        assert_eq!(decidable_part(&schema).links().count(), 0);
    }
}
