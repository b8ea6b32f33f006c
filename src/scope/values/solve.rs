//! The values of a column at which comparisons turn.

use crate::base::ids::ColumnId;
use crate::model::expr::{Comparison, Expr, Operator, Row};
use crate::model::value::Value;

/// For each comparison in a rule that can be solved for the column, given the others: where its sides are equal.
pub fn turning_points(
    rule: &Expr,
    column: ColumnId,
    row: &(impl Row + ?Sized),
) -> Vec<(Comparison, Value)> {
    let mut found = Vec::new();
    for node in rule.nodes() {
        let Expr::Compare(comparison, sides, _) = node else {
            continue;
        };
        for (own, other) in [(&sides[0], &sides[1]), (&sides[1], &sides[0])] {
            if own.nodes().any(|node| node.as_column() == Some(column))
                && let Ok(whole) = other.eval(row)
                && let Some(solution) = solved_for(own, column, Expr::Literal(whole.into_owned()))
                && let Ok(value) = solution.eval(row)
            {
                found.push((*comparison, value.into_owned()));
            }
        }
    }
    found
}

/// The value of a column at which `expr`, which is `column`, `column + x` or the like, comes to `whole`.
pub fn solved_for(expr: &Expr, column: ColumnId, whole: Expr) -> Option<Expr> {
    use Operator::{Add, DivideExactly, Multiply, Subtract};
    let has_column = |side: &Expr| side.nodes().any(|node| node.as_column() == Some(column));
    match expr {
        Expr::Column(own) => (*own == column).then_some(whole),
        Expr::Stored(inner, _) => solved_for(inner, column, whole),
        Expr::Arithmetic(operator, sides, numbers) => {
            let [left, right] = &**sides;
            let apply = |operator, a, b| Expr::Arithmetic(operator, Box::new([a, b]), *numbers);
            match (operator, has_column(left), has_column(right)) {
                (Add, true, false) => {
                    solved_for(left, column, apply(Subtract, whole, right.clone()))
                }
                (Add, false, true) => {
                    solved_for(right, column, apply(Subtract, whole, left.clone()))
                }
                (Subtract, true, false) => {
                    solved_for(left, column, apply(Add, whole, right.clone()))
                }
                (Subtract, false, true) => {
                    solved_for(right, column, apply(Subtract, left.clone(), whole))
                }
                (Multiply, true, false) => {
                    solved_for(left, column, apply(DivideExactly, whole, right.clone()))
                }
                (Multiply, false, true) => {
                    solved_for(right, column, apply(DivideExactly, whole, left.clone()))
                }
                _ => None,
            }
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::expr::Numbers;

    #[test]
    fn arithmetic_is_undone_from_the_outside_in() {
        let apply = |operator, a, b| Expr::Arithmetic(operator, Box::new([a, b]), Numbers::Integer);
        let column = ColumnId::from(0);
        let expr = apply(
            Operator::Subtract,
            Expr::int(100),
            apply(Operator::Add, Expr::Column(column), Expr::int(3)),
        );
        let solution = solved_for(&expr, column, Expr::int(90)).unwrap();
        assert_eq!(*solution.eval(&Value::Null).unwrap(), Value::Int(7));
    }
}
