//! Takes choices out of comparisons, so that what is left compares plain columns and constants.
//!
//! Sound because a choice gives just one of its results on any row, and the new one makes the same choice.
//!
//! Example: `coalesce(a, 0) > b` becomes `CASE WHEN a IS NULL THEN 0 > b ELSE a > b END`.

use crate::model::expr::{Expr, Function};

/// Each choice doubles a comparison.
const MOST_NODES: usize = 400;

/// Conditions and results in turn, ending with the result if none holds.
fn branches(expr: &Expr) -> Option<Vec<Expr>> {
    match expr {
        Expr::Case(parts) => Some(
            parts
                .iter()
                .cloned()
                .chain(parts.len().is_multiple_of(2).then_some(Expr::NULL))
                .collect(),
        ),
        Expr::Call(Function::Coalesce, options) => {
            let (last, others) = options.split_last()?;
            let tested = others
                .iter()
                .flat_map(|option| [option.clone().null_test().negated(), option.clone()]);
            Some(tested.chain([last.clone()]).collect())
        }
        _ => None,
    }
}

pub fn lifted(expr: &Expr) -> Expr {
    expr.rewritten(&|node| {
        let Expr::Compare(comparison, sides, collation) = node else {
            return None;
        };
        let (side, mut parts) = (0..2).find_map(|side| Some((side, branches(&sides[side])?)))?;
        let size = |side: usize| sides[side].nodes().count();
        (size(0) * size(1) <= MOST_NODES).then_some(())?;
        let last = parts.len() - 1;
        for (_, result) in parts
            .iter_mut()
            .enumerate()
            .filter(|(position, _)| position % 2 == 1 || *position == last)
        {
            let mut own = sides.clone();
            own[side] = result.clone();
            *result = Expr::Compare(*comparison, own, *collation);
        }
        Some(Expr::Case(parts.iter().map(lifted).collect()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::expr::Comparison;
    use crate::model::value::Value;

    #[test]
    fn a_lifted_comparison_has_the_same_truth() {
        let choice = Expr::Call(
            Function::Coalesce,
            vec![Expr::Column(0.into()), Expr::int(0)],
        );
        let test = choice.compare(Comparison::Greater, Expr::int(1));
        assert!(matches!(lifted(&test), Expr::Case(_)));
        for value in [Value::Null, Value::Int(1), Value::Int(2)] {
            assert_eq!(lifted(&test).truth(&value), test.truth(&value));
        }
    }
}
