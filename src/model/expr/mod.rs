//! Expressions over one row, with the differences between dialects already resolved.

mod arithmetic;
mod clock;
mod eval;
mod function;
mod like;
mod pattern;
mod regex_dialects;
mod sqlite;

pub use arithmetic::{Numbers, Operator};
pub use clock::STEADY_PERIOD;
pub use eval::{Halt, Row};
pub use function::{
    BitOperator, CollectionFunction, Ends, Field, Function, JsonFunction, NumberFunction,
    TextFunction, TimeFunction,
};
pub use like::Like;
pub use pattern::Pattern;
pub use regex_dialects::RegexRules;

use super::value::{Collation, Storage, Value};
use crate::base::ids::ColumnId;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
    /// Equality that treats NULL as a value.
    Same,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Expr {
    Column(ColumnId),
    Literal(Value),
    Not(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Compare(Comparison, Box<[Expr; 2]>, Collation),
    Arithmetic(Operator, Box<[Expr; 2]>, Numbers),
    /// Conditions and their results in turn, then the result if none holds.
    Case(Vec<Expr>),
    Call(Function, Vec<Expr>),
    Matches(Box<Expr>, Pattern),
    /// The value as a column would store it. The row is refused if it does not fit.
    Stored(Box<Expr>, Storage),
}

impl Comparison {
    /// The same comparison with its sides exchanged.
    pub fn mirrored(self) -> Self {
        match self {
            Comparison::Less => Comparison::Greater,
            Comparison::AtMost => Comparison::AtLeast,
            Comparison::Greater => Comparison::Less,
            Comparison::AtLeast => Comparison::AtMost,
            symmetric => symmetric,
        }
    }

    pub fn is_ordering(self) -> bool {
        self != self.mirrored()
    }
}

impl Expr {
    pub const NULL: Expr = Expr::Literal(Value::Null);
    pub const RAISE: Expr = Expr::Call(Function::Raise, Vec::new());

    pub fn int(integer: i128) -> Expr {
        Expr::Literal(Value::Int(integer))
    }

    pub fn text(text: &str) -> Expr {
        Expr::Literal(Value::text(text))
    }

    pub fn call<const N: usize>(name: &'static str, arguments: [Expr; N]) -> Expr {
        Expr::Call(Function::Sqlite(name), arguments.into())
    }

    pub fn compare(self, comparison: Comparison, other: Expr) -> Expr {
        Expr::Compare(comparison, Box::new([self, other]), Collation::BINARY)
    }

    pub fn null_test(self) -> Expr {
        self.compare(Comparison::Same, Expr::NULL)
    }

    pub fn negated(self) -> Expr {
        Expr::Not(Box::new(self))
    }

    /// `IS TRUE`: false, not NULL, on NULL.
    pub fn truth_test(self) -> Expr {
        self.negated().compare(Comparison::Same, Expr::int(0))
    }

    /// Whether computing it makes the database raise an error.
    pub fn refusal_test(self) -> Expr {
        Expr::Call(Function::Refused, vec![self])
    }

    /// Over columns that stand so many places further on.
    pub fn shifted(&self, places: usize) -> Expr {
        self.substituted(&|column| Expr::Column((usize::from(column) + places).into()))
    }

    pub fn as_column(&self) -> Option<ColumnId> {
        match self {
            Expr::Column(column) => Some(*column),
            _ => None,
        }
    }

    pub fn as_literal(&self) -> Option<&Value> {
        match self {
            Expr::Literal(value) => Some(value),
            _ => None,
        }
    }

    /// `subject comparison constant`, whichever side the constant is written on.
    pub fn as_bound(&self) -> Option<(&Expr, Comparison, &Value)> {
        let Expr::Compare(comparison, sides, _) = self else {
            return None;
        };
        match &**sides {
            [subject, Expr::Literal(constant)] => Some((subject, *comparison, constant)),
            [Expr::Literal(constant), subject] => Some((subject, comparison.mirrored(), constant)),
            _ => None,
        }
    }

    /// The expression that this one tests with `IS NULL`.
    pub fn as_null_test(&self) -> Option<&Expr> {
        match self.as_bound()? {
            (subject, Comparison::Same, Value::Null) => Some(subject),
            _ => None,
        }
    }

    pub fn children(&self) -> &[Expr] {
        match self {
            Expr::Column(_) | Expr::Literal(_) => &[],
            Expr::Not(only) | Expr::Matches(only, _) | Expr::Stored(only, _) => {
                std::slice::from_ref(only)
            }
            Expr::Compare(_, sides, _) | Expr::Arithmetic(_, sides, _) => &sides[..],
            Expr::And(parts) | Expr::Or(parts) | Expr::Case(parts) | Expr::Call(_, parts) => parts,
        }
    }

    fn children_mut(&mut self) -> &mut [Expr] {
        match self {
            Expr::Column(_) | Expr::Literal(_) => &mut [],
            Expr::Not(only) | Expr::Matches(only, _) | Expr::Stored(only, _) => {
                std::slice::from_mut(only)
            }
            Expr::Compare(_, sides, _) | Expr::Arithmetic(_, sides, _) => &mut sides[..],
            Expr::And(parts) | Expr::Or(parts) | Expr::Case(parts) | Expr::Call(_, parts) => parts,
        }
    }

    /// This expression and all inside it, in the order they are written.
    pub fn nodes(&self) -> impl Iterator<Item = &Expr> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let node = pending.pop()?;
            pending.extend(node.children().iter().rev());
            Some(node)
        })
    }

    /// The columns mentioned, ascending.
    pub fn columns(&self) -> Vec<ColumnId> {
        let mut columns: Vec<ColumnId> = self.nodes().filter_map(Expr::as_column).collect();
        columns.sort_unstable();
        columns.dedup();
        columns
    }

    pub fn substituted(&self, replacement: &impl Fn(ColumnId) -> Expr) -> Expr {
        self.rewritten(&|node| node.as_column().map(replacement))
    }

    /// With each outermost part replaced for which there is a replacement.
    pub fn rewritten(&self, replacement: &impl Fn(&Expr) -> Option<Expr>) -> Expr {
        fn replace(expr: &mut Expr, replacement: &impl Fn(&Expr) -> Option<Expr>) {
            if let Some(other) = replacement(expr) {
                *expr = other;
                return;
            }
            for child in expr.children_mut() {
                replace(child, replacement);
            }
        }
        let mut copy = self.clone();
        replace(&mut copy, replacement);
        copy
    }

    /// Whether it has the same value for every row and at any time.
    pub fn is_constant(&self) -> bool {
        self.nodes().all(|node| {
            !matches!(
                node,
                Expr::Column(_)
                    | Expr::Call(Function::Clock | Function::Opaque(_) | Function::Raise, _)
            )
        })
    }

    /// The arguments and the type of a value that is not computed.
    pub fn as_opaque(&self) -> Option<(&[Expr], &Storage)> {
        match self {
            Expr::Stored(inner, storage)
                if matches!(**inner, Expr::Call(Function::Opaque(_), _)) =>
            {
                Some((inner.children(), storage))
            }
            _ => None,
        }
    }

    pub fn has_opaque_part(&self) -> bool {
        self.nodes().any(|node| node.as_opaque().is_some())
    }

    fn with_constants_folded(&self) -> Expr {
        let value = |node: &Expr| Some(Expr::Literal(node.eval(&Value::Null).ok()?.into_owned()));
        self.rewritten(&|node| node.is_constant().then(|| value(node))?)
    }

    /// The parts that AND joins at the top.
    pub fn conjuncts(&self) -> Vec<&Expr> {
        match self {
            Expr::And(parts) => parts.iter().flat_map(Expr::conjuncts).collect(),
            single => vec![single],
        }
    }

    /// The parts that OR joins at the top.
    pub fn disjuncts(&self) -> Vec<&Expr> {
        match self {
            Expr::Or(parts) => parts.iter().flat_map(Expr::disjuncts).collect(),
            single => vec![single],
        }
    }

    /// Whether computing it can make the database refuse a row.
    pub fn can_fail(&self) -> bool {
        self.nodes().any(|node| match node {
            Expr::Stored(_, storage) => matches!(storage, Storage::Checked(_)),
            Expr::Arithmetic(_, _, Numbers::Sqlite) => false,
            Expr::Arithmetic(
                operator,
                _,
                Numbers::Integer | Numbers::Float | Numbers::Decimal(_),
            ) => operator.divides(),
            Expr::Arithmetic(..) => true,
            Expr::Call(function, _) => function.can_fail(),
            _ => false,
        })
    }
}
