//! Evaluates expressions in SQL's three-valued logic, also on rows that are only partly chosen.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::{Comparison, Expr, Numbers, Operator};
use crate::base::ids::{Cells, ColumnId};
use crate::model::value::{Collation, Value};

/// Why an expression has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// It depends on a column that has no value yet.
    Open,
    /// The database would raise an error, and so refuse the row.
    Fault,
}

pub trait Row {
    /// `None` while the column has no value.
    fn cell(&self, column: ColumnId) -> Option<Cow<'_, Value>>;
}

impl Row for Cells<Value> {
    fn cell(&self, column: ColumnId) -> Option<Cow<'_, Value>> {
        self.get(column).map(Cow::Borrowed)
    }
}

impl Row for Cells<Option<Value>> {
    fn cell(&self, column: ColumnId) -> Option<Cow<'_, Value>> {
        self[column].as_ref().map(Cow::Borrowed)
    }
}

/// Every column has this value.
impl Row for Value {
    fn cell(&self, _: ColumnId) -> Option<Cow<'_, Value>> {
        Some(Cow::Borrowed(self))
    }
}

impl Expr {
    pub fn eval<'a>(&'a self, row: &'a (impl Row + ?Sized)) -> Result<Cow<'a, Value>, Halt> {
        let logical = |truth: Option<bool>| truth.map_or(Value::Null, Value::from);
        Ok(Cow::Owned(match self {
            Expr::Column(column) => return row.cell(*column).ok_or(Halt::Open),
            Expr::Literal(value) => return Ok(Cow::Borrowed(value)),
            Expr::Not(inner) => logical(inner.truth(row)?.map(|truth| !truth)),
            Expr::And(parts) => logical(connective(parts, false, row)?),
            Expr::Or(parts) => logical(connective(parts, true, row)?),
            Expr::Compare(comparison, sides, collation) => {
                logical(comparison.holds(&*sides[0].eval(row)?, &*sides[1].eval(row)?, *collation))
            }
            Expr::Arithmetic(operator, sides, numbers) => {
                operator.apply(&*sides[0].eval(row)?, &*sides[1].eval(row)?, *numbers)?
            }
            Expr::Case(parts) => {
                for branch in parts.chunks(2) {
                    if branch.len() == 1 || branch[0].truth(row)? == Some(true) {
                        return branch[branch.len() - 1].eval(row);
                    }
                }
                Value::Null
            }
            Expr::Call(function, arguments) => {
                let values = arguments.iter().map(|argument| argument.eval(row)).collect::<Result<Vec<_>, _>>()?;
                function.apply(&values)?
            }
            Expr::Matches(subject, pattern) => match &*subject.eval(row)? {
                Value::Null => Value::Null,
                Value::Text(text) => pattern.matches(text).into(),
                Value::Blob(bytes) => pattern.matches(&String::from_utf8_lossy(bytes)).into(),
                number => pattern.matches(&number.to_string()).into(),
            },
            Expr::Stored(inner, storage) => storage.stored(inner.eval(row)?.into_owned()).ok_or(Halt::Fault)?,
        }))
    }

    /// `None` is SQL's unknown.
    pub fn truth(&self, row: &(impl Row + ?Sized)) -> Result<Option<bool>, Halt> {
        Ok(match &*self.eval(row)? {
            Value::Null => None,
            Value::Int(integer) => Some(*integer != 0),
            value => Some(leading_number(value).as_real() != Some(0.0)),
        })
    }
}

/// AND if `decisive` is false, OR if it is true.
fn connective(parts: &[Expr], decisive: bool, row: &(impl Row + ?Sized)) -> Result<Option<bool>, Halt> {
    let mut result = Ok(Some(!decisive));
    for part in parts {
        match part.truth(row) {
            Ok(Some(truth)) if truth == decisive => return Ok(Some(decisive)),
            Ok(Some(_)) => {}
            Ok(None) => result = result.map(|_| None),
            Err(Halt::Open) => result = Err(Halt::Open),
            // An open part before this one may yet cut the evaluation short.
            Err(Halt::Fault) => return result.and(Err(Halt::Fault)),
        }
    }
    result
}

/// Text counts as the number it starts with, as in SQLite and MySQL.
fn leading_number(value: &Value) -> Cow<'_, Value> {
    let text = match value {
        Value::Text(text) => Cow::Borrowed(text.as_str()),
        Value::Blob(bytes) => String::from_utf8_lossy(bytes),
        number => return Cow::Borrowed(number),
    };
    let text = text.trim_start();
    let longest = text.bytes().take(64).take_while(|byte| b"0123456789+-.eE".contains(byte)).count();
    Cow::Owned((1..=longest).rev().find_map(|end| Value::number(&text[..end])).unwrap_or(Value::Int(0)))
}

impl Comparison {
    pub fn holds(self, left: &Value, right: &Value, collation: Collation) -> Option<bool> {
        if self != Comparison::Same && (left.is_null() || right.is_null()) {
            return None;
        }
        let order = left.compare(right, collation);
        Some(match self {
            Comparison::Equal | Comparison::Same => order == Ordering::Equal,
            Comparison::Unequal => order != Ordering::Equal,
            Comparison::Less => order == Ordering::Less,
            Comparison::AtMost => order != Ordering::Greater,
            Comparison::Greater => order == Ordering::Greater,
            Comparison::AtLeast => order != Ordering::Less,
        })
    }
}

impl Operator {
    fn apply(self, left: &Value, right: &Value, numbers: Numbers) -> Result<Value, Halt> {
        let left = leading_number(left);
        let right = leading_number(right);
        let (Some(mut x), Some(mut y)) = (left.as_real(), right.as_real()) else { return Ok(Value::Null) };
        if self == Operator::Remainder && numbers == Numbers::Sqlite {
            x = x.trunc();
            y = y.trunc();
        }
        if y == 0.0 && matches!(self, Operator::Divide | Operator::DivideExactly | Operator::Remainder) {
            return if numbers == Numbers::Sqlite { Ok(Value::Null) } else { Err(Halt::Fault) };
        }
        if let (Value::Int(a), Value::Int(b)) = (&*left, &*right)
            && let Some(exact) = self.on_integers(*a, *b)
            && (numbers != Numbers::Sqlite || i64::try_from(exact).is_ok())
        {
            return Ok(Value::Int(exact));
        }
        let result = match self {
            Operator::Add => x + y,
            Operator::Subtract => x - y,
            Operator::Multiply => x * y,
            Operator::Divide | Operator::DivideExactly => x / y,
            Operator::Remainder => x % y,
        };
        Ok(match numbers {
            _ if result.is_nan() => Value::Null,
            Numbers::Decimal => Value::Real(self.without_binary_noise(result, x, y)),
            Numbers::Sqlite | Numbers::Binary => Value::Real(result),
        })
    }

    fn on_integers(self, a: i128, b: i128) -> Option<i128> {
        match self {
            Operator::Add => a.checked_add(b),
            Operator::Subtract => a.checked_sub(b),
            Operator::Multiply => a.checked_mul(b),
            Operator::Divide => a.checked_div(b),
            Operator::DivideExactly => None,
            Operator::Remainder => a.checked_rem(b),
        }
    }

    /// Rounds to the fifteen digits that the operands are good for.
    fn without_binary_noise(self, result: f64, x: f64, y: f64) -> f64 {
        let scales = matches!(self, Operator::Multiply | Operator::Divide | Operator::DivideExactly);
        let magnitude = if scales { result.abs() } else { result.abs().max(x.abs()).max(y.abs()) };
        let places = (14.0 - magnitude.log10().floor()).clamp(0.0, 300.0) as usize;
        let rounded: f64 = format!("{result:.places$}").parse().unwrap_or(result);
        if self == Operator::Remainder && rounded.abs() == y.abs() { 0.0 } else { rounded }
    }
}
