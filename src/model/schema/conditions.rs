//! What rules and generated columns ask of each row by itself.

use super::{Column, Generation, RowRule, Rule, Table};
use crate::model::expr::Expr;

fn computable(expr: Expr) -> RowRule {
    RowRule::selection(Expr::Or(vec![expr.null_test(), Expr::int(1)]))
}

/// What a rule asks of each row by itself, over given columns only, cut at its top-level ANDs. NOT NULL is left out.
pub fn conditions_of(table: &Table, rule: &Rule) -> Vec<RowRule> {
    let mut conditions = Vec::new();
    match rule {
        Rule::Row(row) => {
            let expanded = table.expanded(&row.expr);
            conditions.extend(expanded.conjuncts().into_iter().map(|part| RowRule {
                expr: part.clone(),
                ..*row
            }));
        }
        Rule::Pair(_) => {
            let fallible = rule
                .expressions()
                .into_iter()
                .filter(|expr| expr.can_fail());
            conditions.extend(fallible.map(|expr| computable(table.expanded(expr))));
        }
        _ => {}
    }
    for column in rule
        .required_columns()
        .into_iter()
        .filter(|&column| table.columns[column].is_computed())
    {
        conditions.push(RowRule::selection(
            table.expanded(&Expr::Column(column)).null_test().negated(),
        ));
    }
    conditions
}

/// That a generated column can be computed, where that is in doubt.
pub fn formula_condition(column: &Column) -> Option<RowRule> {
    let Generation::Computed(Some(formula)) = &column.generation else {
        return None;
    };
    formula.can_fail().then(|| computable(formula.clone()))
}

/// Every condition on one row.
pub fn row_conditions(table: &Table) -> Vec<RowRule> {
    let of_rules = table.rules().flat_map(|rule| conditions_of(table, rule));
    of_rules
        .chain(table.columns.iter().filter_map(formula_condition))
        .collect()
}
