//! Moves the values of columns that a CHECK puts in order, so that they lie side by side.
//!
//! With `lo >= 5000 AND hi >= lo`, `hi` would start at 1 and meet `lo` in the one value that a repair adds. Here it
//! starts at 5000 as well. A move that would cost a column any of its values is taken back.

use std::cmp::Ordering;

use super::ValueChooser;
use super::chooser::Membership;
use crate::base::cancellation::Stop;
use crate::base::ids::{ColumnRef, TableId};
use crate::model::expr::{Comparison, Expr, Operator};
use crate::model::value::{Collation, Value};
use crate::scope::Grid;
use crate::scope::values::solved_for;

/// A move passes along a chain of comparisons by at least one link a round.
const ROUNDS: usize = 8;

/// `column` must be at least, or at most, what `limit` gives for the value of `other`.
struct RoomDemand {
    column: ColumnRef,
    other: ColumnRef,
    is_lower: bool,
    limit: Expr,
}

/// The orderings between two columns that a condition asks for, unless a NULL excuses them.
fn demands(table: TableId, condition: &Expr) -> Vec<RoomDemand> {
    let options: Vec<&Expr> = condition
        .disjuncts()
        .into_iter()
        .filter(|option| option.as_null_test().is_none())
        .collect();
    let mut found = Vec::new();
    for part in if let [only] = options[..] {
        only.conjuncts()
    } else {
        Vec::new()
    } {
        let (Expr::Compare(comparison, sides, _), &[first, second]) = (part, &part.columns()[..])
        else {
            continue;
        };
        for [column, other] in [[first, second], [second, first]]
            .into_iter()
            .filter(|_| comparison.is_ordering())
        {
            let own = usize::from(!sides[0].columns().contains(&column));
            let Some(limit) = solved_for(&sides[own], column, sides[1 - own].clone()) else {
                continue;
            };
            let is_greater =
                matches!(comparison, Comparison::Greater | Comparison::AtLeast) == (own == 0);
            let is_subtracted = |node: &Expr| matches!(node, Expr::Arithmetic(Operator::Subtract, parts, _) if parts[1].columns().contains(&column));
            let is_lower = is_greater
                != (sides[own]
                    .nodes()
                    .filter(|node| is_subtracted(node))
                    .count()
                    % 2
                    == 1);
            let [column, other] = [column, other].map(|column| ColumnRef { table, column });
            found.extend((limit.columns() == [other.column]).then_some(RoomDemand {
                column,
                other,
                is_lower,
                limit,
            }));
        }
    }
    found
}

impl ValueChooser<'_> {
    pub fn make_room(&mut self) -> Result<(), Stop> {
        let mut all = Vec::new();
        for (table, rules) in self.joint_rules.iter_enumerated() {
            all.extend(rules.iter().flat_map(|rule| demands(table, &rule.expr)));
        }
        // Raising is tried first, since it keeps values readable.
        for is_lower in [true, false] {
            for _ in 0..ROUNDS {
                let mut has_moved = false;
                for demand in all.iter().filter(|demand| demand.is_lower == is_lower) {
                    has_moved |= self.meet(demand)?;
                }
                if !has_moved {
                    break;
                }
            }
        }
        Ok(())
    }

    /// The least or the greatest of a column's values, if they are of an ordered type.
    fn end(&self, id: ColumnRef, is_lower: bool) -> Option<Value> {
        let values = self.values(id);
        let last = values.codes.count().checked_sub(1)?;
        Grid::of(&self.schema.column(id).ty.kind)?;
        Some(
            values
                .value(values.codes.nth(if is_lower { 0 } else { last }))
                .into_owned(),
        )
    }

    /// Returns whether the column's values have moved.
    fn meet(
        &mut self,
        RoomDemand {
            column,
            other,
            is_lower,
            limit,
        }: &RoomDemand,
    ) -> Result<bool, Stop> {
        let Some(Membership { class, .. }) = self.membership(*column) else {
            return Ok(false);
        };
        let wanted = self
            .end(*other, *is_lower)
            .and_then(|end| Some(limit.eval(&end).ok()?.into_owned()));
        let Some((wanted, own)) = wanted
            .filter(|wanted| !wanted.is_null())
            .zip(self.end(*column, *is_lower))
        else {
            return Ok(false);
        };
        if wanted.compare(&own, Collation::BINARY)
            != if *is_lower {
                Ordering::Greater
            } else {
                Ordering::Less
            }
        {
            return Ok(false);
        }
        let count = self.values(*column).codes.count();
        let side = usize::from(!is_lower);
        let before = self.classes[class].window[side].replace(wanted);
        self.resolve(class)?;
        if self.values(*column).codes.count() >= count {
            return Ok(self.end(*column, *is_lower) != Some(own));
        }
        self.classes[class].window[side] = before;
        self.resolve(class).map(|()| false)
    }
}
