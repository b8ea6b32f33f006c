//! Evaluates expressions in SQL's three-valued logic, also on rows that are only partly chosen.

use std::borrow::Cow;
use std::cmp::Ordering;

use super::arithmetic::leading_number;
use super::{Comparison, Expr, Function};
use crate::base::ids::{Cells, ColumnId};
use crate::model::dialect::Dialect;
use crate::model::value::{Collation, Kind, Storage, Value};

/// Why an expression has no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Halt {
    /// It depends on a column that has no value yet.
    Open,
    /// The database would raise an error, and so refuse the row.
    Fault,
    /// fdenum cannot compute it, for this reason. That says nothing about the row.
    Failed(&'static str),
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

impl<R: Row + ?Sized> Row for &R {
    fn cell(&self, column: ColumnId) -> Option<Cow<'_, Value>> {
        R::cell(self, column)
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
            Expr::Call(Function::Coalesce, arguments) => {
                let mut values = arguments.iter().map(|argument| argument.eval(row));
                return values
                    .find(|value| !matches!(value.as_deref(), Ok(Value::Null)))
                    .unwrap_or(Ok(Cow::default()));
            }
            Expr::Call(Function::Refused, arguments) => match arguments[0].eval(row) {
                Err(Halt::Fault) => true.into(),
                other => other.map(|_| false.into())?,
            },
            Expr::Call(function, arguments) => {
                let values = arguments
                    .iter()
                    .map(|argument| argument.eval(row))
                    .collect::<Result<Vec<_>, _>>()?;
                function.apply(&values)?
            }
            Expr::Matches(subject, pattern) => match &*subject.eval(row)? {
                Value::Null => Value::Null,
                Value::Text(text) => pattern.matches(text).into(),
                Value::Blob(bytes) => pattern.matches(&String::from_utf8_lossy(bytes)).into(),
                number => pattern.matches(&number.to_string()).into(),
            },
            Expr::Stored(inner, storage) => converted(inner.eval(row)?, storage)?,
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
fn connective(
    parts: &[Expr],
    decisive: bool,
    row: &(impl Row + ?Sized),
) -> Result<Option<bool>, Halt> {
    let mut result = Ok(Some(!decisive));
    for part in parts {
        match part.truth(row) {
            Ok(Some(truth)) if truth == decisive => return Ok(Some(decisive)),
            Ok(Some(_)) => {}
            Ok(None) => result = result.map(|_| None),
            Err(Halt::Open) => result = Err(Halt::Open),
            // An open part before this one may yet cut the evaluation short.
            Err(halt) => return result.and(Err(halt)),
        }
    }
    result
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

/// PostgreSQL reads dates and times in more forms than fdenum, so only a text without a digit is sure to be refused.
fn converted(value: Cow<'_, Value>, storage: &Storage) -> Result<Value, Halt> {
    let mut value = value.into_owned();
    if storage.store(&mut value) {
        return Ok(value);
    }
    let is_temporal = storage
        .checked()
        .is_some_and(|to| to.kind.is_calendar() || matches!(to.kind, Kind::Time | Kind::Interval));
    let has_numbered_labels = storage.checked().is_some_and(|to| {
        to.dialect == Dialect::Mysql && matches!(to.kind, Kind::Enum(_) | Kind::Set(_))
    });
    match value.as_text() {
        _ if has_numbered_labels && value.to_text().contains(|c: char| c.is_ascii_digit()) => Err(
            Halt::Failed("MySQL may take a number for the position of a label"),
        ),
        Some(text) if is_temporal && text.contains(|c: char| c.is_ascii_digit()) => Err(
            Halt::Failed("a text is cast to a date or time, but is not in the ISO form"),
        ),
        _ => Err(Halt::Fault),
    }
}
