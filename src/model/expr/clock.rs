//! Conditions on the current time.
//!
//! Generated rows must not depend on the day they are made, and must load for years. So a comparison with the clock has
//! to hold at both ends of a fixed period. If its clock side only ever rises or only ever falls, it then holds throughout.

use super::{Expr, Field, Function, Operator, TimeFunction};
use crate::model::value::{Moment, SECOND, Value};

/// 2026-01-01 and 2046-01-01.
pub const STEADY_PERIOD: [Moment; 2] = [
    Moment(1_767_225_600 * SECOND),
    Moment(2_398_377_600 * SECOND),
];

impl Expr {
    pub fn reads_clock(&self) -> bool {
        self.nodes()
            .any(|node| matches!(node, Expr::Call(Function::Clock, _)))
    }

    pub fn at_time(&self, now: Moment) -> Expr {
        let is_clock = |node: &Expr| matches!(node, Expr::Call(Function::Clock, _));
        self.rewritten(&|node| is_clock(node).then_some(Expr::Literal(Value::Timestamp(now))))
            .with_constants_folded()
    }

    /// Whether it moves in one direction only as time passes.
    fn is_monotone(&self) -> bool {
        let mut moving = self.children().iter().filter(|child| child.reads_clock());
        let (Some(only), None) = (moving.next(), moving.next()) else {
            return matches!(self, Expr::Call(Function::Clock, _));
        };
        let keeps_direction = match self {
            Expr::Arithmetic(operator, sides, _) => {
                matches!(
                    operator,
                    Operator::Add | Operator::Subtract | Operator::Multiply
                ) || *operator != Operator::Remainder && sides[0].reads_clock()
            }
            Expr::Stored(_, storage) => storage
                .checked()
                .is_none_or(|to| to.kind.is_calendar() || to.kind.is_numeric()),
            Expr::Call(Function::Time(TimeFunction::Extract(field, _)), _) => {
                matches!(field, Field::Year | Field::Epoch | Field::DayNumber)
            }
            Expr::Call(Function::Time(function), _) => *function != TimeFunction::TimeOfDay,
            Expr::Call(function, _) => {
                matches!(function, Function::Coalesce | Function::Extreme { .. })
            }
            _ => false,
        };
        keeps_direction && only.is_monotone()
    }

    /// A condition without the clock that makes this one hold throughout the steady period, if one can be found.
    pub fn steady(&self) -> Option<Expr> {
        self.steady_over(STEADY_PERIOD)
    }

    /// The same for another period.
    pub fn steady_over(&self, period: [Moment; 2]) -> Option<Expr> {
        self.steady_to_be(true, period)
    }

    fn steady_to_be(&self, wanted: bool, period: [Moment; 2]) -> Option<Expr> {
        let each = |parts: &[Expr]| {
            parts
                .iter()
                .map(|part| part.steady_to_be(wanted, period))
                .collect::<Option<Vec<_>>>()
        };
        Some(match self {
            _ if !self.reads_clock() => self.clone(),
            Expr::Not(inner) => inner.steady_to_be(!wanted, period)?.negated(),
            Expr::And(parts) => Expr::And(each(parts)?),
            Expr::Or(parts) => Expr::Or(each(parts)?),
            Expr::Compare(comparison, sides, _) if comparison.is_ordering() => {
                let [still, moving] = if sides[0].reads_clock() {
                    [&sides[1], &sides[0]]
                } else {
                    [&sides[0], &sides[1]]
                };
                (!still.reads_clock() && moving.is_monotone()).then_some(())?;
                let at_both_ends = period.map(|time| self.at_time(time)).into();
                if wanted {
                    Expr::And(at_both_ends)
                } else {
                    Expr::Or(at_both_ends)
                }
            }
            _ => return None,
        })
    }
}
