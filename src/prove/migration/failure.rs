//! When computing an expression raises an error.
//!
//! Sound because a node is passed only if it is in a closed list of those that cannot fail, or if its operand's type
//! or range shows that it fits. Only CASE is trusted to leave a part uncomputed, since the engines reorder AND and OR.

use super::conversion::{ends, longest_text, suspects};
use crate::base::ids::ColumnId;
use crate::model::expr::TimeFunction;
use crate::model::expr::{
    CollectionFunction, Comparison, Expr, Function, JsonFunction, NumberFunction, Numbers,
    Operator, TextFunction,
};
use crate::model::schema::Dialect;
use crate::model::value::DAY;
use crate::model::value::{CaseMap, Checked, Detail, Kind, Storage, Value};
use crate::scope::Grid;

/// Alternatives, each of which is conditions that are all true.
pub type Cases = Vec<Vec<Expr>>;

/// A full change of case makes at most three letters of one.
const CASE_GROWTH: usize = 3;

/// In bytes.
const LONGEST_POSTGRES_VALUE: i128 = 1 << 30;

/// What the columns of an expression hold.
#[derive(Clone, Copy)]
pub struct Types<'a> {
    pub dialect: Dialect,
    pub of_column: &'a dyn Fn(ColumnId) -> Storage,
}

fn integer(expr: Option<&Expr>) -> Option<i128> {
    expr?.as_literal()?.as_integer()
}

fn is_total(function: Function, arguments: &[Expr]) -> bool {
    use CollectionFunction as C;
    use JsonFunction as J;
    match function {
        Function::Coalesce
        | Function::Refused
        | Function::Extreme { .. }
        | Function::Clock
        | Function::Opaque(_) => true,
        // An index or a CHECK refuses a date function that meets the text 'now', and abs() the least integer.
        Function::Sqlite(
            "date" | "time" | "datetime" | "julianday" | "strftime" | "unixepoch" | "timediff"
            | "abs",
        ) => arguments.iter().all(Expr::is_constant),
        Function::Sqlite(_) => !function.reads_json(),
        Function::Text(TextFunction::Substring(Dialect::Postgres)) => {
            arguments.len() < 3 || integer(arguments.get(2)).is_some_and(|length| length >= 0)
        }
        Function::Text(TextFunction::SplitPart) => {
            integer(arguments.get(2)).is_some_and(|part| part > 0)
        }
        Function::Text(own) => !matches!(own, TextFunction::Like { .. } | TextFunction::Repeat),
        Function::Number(own) => matches!(
            own,
            NumberFunction::Abs
                | NumberFunction::Sign
                | NumberFunction::Round(_)
                | NumberFunction::Scale
        ),
        Function::Json(own) => matches!(
            own,
            J::Member
                | J::Descendant
                | J::Unquote(Dialect::Postgres)
                | J::TypeName(Dialect::Postgres)
                | J::IsValid
                | J::HasName
                | J::HasNames { .. }
        ),
        Function::Collection(own) => matches!(
            own,
            C::Cardinality
                | C::ArrayLength
                | C::Element
                | C::Quantified { .. }
                | C::Contains(_)
                | C::Overlaps
                | C::MakeArray
        ),
        Function::Time(
            TimeFunction::Truncate(_) | TimeFunction::TimeOfDay | TimeFunction::IsFinite,
        ) => true,
        Function::Time(_) | Function::Raise => false,
    }
}

/// Each result of a CASE, and each of its conditions, with what is true whenever it is reached.
fn reached(parts: &[Expr]) -> Vec<(Vec<Expr>, &Expr, bool)> {
    let mut all = Vec::new();
    let mut passed = Vec::new();
    for branch in parts.chunks(2) {
        all.push((passed.clone(), &branch[0], branch.len() == 1));
        if let [condition, result] = branch {
            all.push((
                [&passed[..], std::slice::from_ref(condition)].concat(),
                result,
                true,
            ));
            passed.push(condition.clone().truth_test().negated());
        }
    }
    all
}

pub fn guarded(guard: &[Expr], cases: Cases) -> Cases {
    cases
        .into_iter()
        .map(|case| [guard, &case[..]].concat())
        .collect()
}

impl Types<'_> {
    /// A type that holds all its values.
    pub fn of(&self, expr: &Expr) -> Option<Checked> {
        let plain = |kind| Some(Checked::new(kind, self.dialect));
        match expr {
            Expr::Column(column) => (self.of_column)(*column).checked().cloned(),
            Expr::Stored(inner, Storage::Checked(to)) if to.kind == Kind::TEXT => {
                let longest = self.of(inner).and_then(|from| longest_text(&from.kind));
                Some(Checked {
                    kind: Kind::Text { longest },
                    ..*to
                })
            }
            Expr::Stored(_, storage) => storage.checked().cloned(),
            Expr::Case(parts) => {
                let results = reached(parts)
                    .into_iter()
                    .filter(|&(_, result, is_result)| {
                        is_result && *result != Expr::NULL && *result != Expr::RAISE
                    });
                let mut types = results.map(|(_, result, _)| self.of(result));
                let first = types.next()?;
                types.all(|other| other == first).then_some(first)?
            }
            Expr::Not(_) | Expr::And(_) | Expr::Or(_) | Expr::Compare(..) | Expr::Matches(..) => {
                plain(Kind::Boolean)
            }
            Expr::Call(Function::LENGTH | Function::Text(TextFunction::Position(..)), _) => {
                match self.dialect {
                    Dialect::Postgres => plain(Kind::Integer {
                        min: 0,
                        max: LONGEST_POSTGRES_VALUE,
                    }),
                    _ => plain(Kind::integer(32, true)),
                }
            }
            Expr::Arithmetic(_, sides, Numbers::Shift) if self.is_short_shift(&sides[1]) => {
                plain(Kind::TIMESTAMP)
            }
            Expr::Arithmetic(_, sides, Numbers::Clock) => match self.of(&sides[0])?.kind {
                Kind::Time => plain(Kind::Time),
                _ => plain(Kind::TIMESTAMP),
            },
            Expr::Arithmetic(_, sides, Numbers::DayShift) if self.is_short_shift(&sides[1]) => {
                plain(Kind::Date)
            }
            Expr::Call(Function::Time(TimeFunction::Truncate(_)), _)
                if self.dialect == Dialect::Postgres =>
            {
                plain(Kind::TIMESTAMP)
            }
            Expr::Call(Function::Text(TextFunction::Md5), _) => {
                plain(Kind::Text { longest: Some(32) })
            }
            Expr::Call(Function::Text(function), arguments) => self.of_text(*function, arguments),
            _ => None,
        }
    }

    fn of_text(&self, function: TextFunction, arguments: &[Expr]) -> Option<Checked> {
        let subject = self.of(arguments.first()?)?;
        let Kind::Text { longest } = subject.kind else {
            return None;
        };
        let cut = |length: Option<i128>| {
            length
                .and_then(|length| usize::try_from(length).ok())
                .into_iter()
                .chain(longest)
                .min()
        };
        let is_in_bytes = matches!(
            subject.detail,
            Detail::Text {
                most_bytes: Some(_),
                ..
            }
        );
        let longest = match function {
            // A letter's other case may take more bytes.
            TextFunction::Lower(_) | TextFunction::Upper(_) if is_in_bytes => return None,
            TextFunction::Lower(CaseMap::Full) | TextFunction::Upper(CaseMap::Full) => {
                longest.map(|most| most * CASE_GROWTH)
            }
            TextFunction::Lower(_)
            | TextFunction::Upper(_)
            | TextFunction::Reverse
            | TextFunction::SplitPart => longest,
            TextFunction::TrimCharacters(_) | TextFunction::TrimText(_) => longest,
            TextFunction::Substring(_) => cut(integer(arguments.get(2))),
            TextFunction::Left(_) | TextFunction::Right(_) => cut(integer(arguments.get(1))),
            _ => return None,
        };
        // A part of a CHAR may end in spaces.
        let detail = match subject.detail {
            Detail::Text {
                charset,
                most_bytes,
                ..
            } => Detail::Text {
                style: Default::default(),
                charset,
                most_bytes,
            },
            other => other,
        };
        Some(Checked {
            kind: Kind::Text { longest },
            detail,
            ..subject
        })
    }

    /// Bounds on a number that is computed from numbers of bounded types.
    fn range(&self, expr: &Expr) -> Option<[f64; 2]> {
        match expr {
            Expr::Literal(value) => value.as_real().map(|number| [number; 2]),
            Expr::Call(Function::Number(NumberFunction::Abs), arguments) => {
                let [low, high] = self.range(&arguments[0])?;
                Some([0.0, high.max(-low)])
            }
            Expr::Call(Function::Number(NumberFunction::Round(_)), arguments)
                if arguments.len() == 1 =>
            {
                self.range(&arguments[0])
                    .map(|[low, high]| [low.floor(), high.ceil()])
            }
            Expr::Arithmetic(operator, sides, Numbers::Integer | Numbers::Decimal(_)) => {
                let [[a, b], [c, d]] = [self.range(&sides[0])?, self.range(&sides[1])?];
                let products = [a * c, a * d, b * c, b * d];
                match operator {
                    Operator::Add => Some([a + c, b + d]),
                    Operator::Subtract => Some([a - d, b - c]),
                    Operator::Multiply => Some([
                        products.into_iter().reduce(f64::min)?,
                        products.into_iter().reduce(f64::max)?,
                    ]),
                    _ if c >= 1.0 => Some([a.min(0.0), b.max(0.0)]),
                    _ => None,
                }
            }
            _ => {
                let [low, high] = ends(&self.of(expr)?.kind);
                let own = [low?.as_real()?, high?.as_real()?];
                let inner = if let Expr::Stored(inner, _) = expr {
                    self.range(inner)
                } else {
                    None
                };
                Some(inner.map_or(own, |[low, high]| {
                    [own[0].max(low.floor()), own[1].min(high.ceil())]
                }))
            }
        }
    }

    fn is_in_range(&self, expr: &Expr, to: &Checked) -> bool {
        if to.kind == Kind::NUMERIC && to.detail == Detail::None {
            return matches!(
                expr,
                Expr::Arithmetic(_, _, Numbers::Integer | Numbers::Decimal(_))
                    | Expr::Call(
                        Function::Number(NumberFunction::Abs | NumberFunction::Round(_)),
                        _
                    )
            );
        }
        let is_decimal = |node: &Expr| {
            self.of(node)
                .is_some_and(|ty| matches!(ty.kind, Kind::Decimal { .. }))
        };
        let may_be_nan = self.dialect == Dialect::Postgres && expr.nodes().any(is_decimal);
        let bounds = ends(&to.kind).map(|end| end.and_then(|end| end.as_real()));
        let (Some([low, high]), [Some(least), Some(most)]) = (self.range(expr), bounds) else {
            return false;
        };
        // Floats blur the ends of the widest types, so a value must stay clear of those.
        let is_sharp = most < f64::from(u32::MAX) * 2.0;
        let fits = if is_sharp {
            low >= least && high <= most
        } else {
            (low > least || low >= 0.0) && high < most
        };
        fits && to.detail == Detail::None
            && !(may_be_nan && matches!(to.kind, Kind::Integer { .. }))
    }

    /// When a value that has been computed does not fit a type.
    fn misfits(&self, value: &Expr, to: &Checked) -> Cases {
        let is_refused =
            Expr::Stored(Box::new(value.clone()), Storage::Checked(to.clone())).refusal_test();
        let subject = match value {
            Expr::Case(parts) => {
                let results = reached(parts)
                    .into_iter()
                    .filter(|(.., is_result)| *is_result);
                return results
                    .flat_map(|(guard, result, _)| guarded(&guard, self.misfits(result, to)))
                    .collect();
            }
            Expr::Call(Function::Coalesce, options) => {
                return options
                    .iter()
                    .flat_map(|option| self.misfits(option, to))
                    .collect();
            }
            _ if value.is_constant() => return vec![vec![is_refused]],
            Expr::Call(Function::Raise, _) => return Vec::new(),
            // Its bounds have been converted, and whether they are in order is asked where it is made.
            Expr::Call(Function::Collection(CollectionFunction::MakeRange), _) if matches!(&to.kind, Kind::Range { of, .. } if !Grid::of(of).is_some_and(|grid| grid.is_whole)) =>
            {
                return Vec::new();
            }
            _ if self.is_in_range(value, to) => return Vec::new(),
            // Rounding takes no number across a whole one, and the ends of an integer type are whole.
            Expr::Call(Function::Number(NumberFunction::Round(_)), arguments)
                if arguments.len() == 1 && matches!(to.kind, Kind::Integer { .. }) =>
            {
                &arguments[0]
            }
            _ => value,
        };
        let takes_any_text = to.kind == Kind::TEXT && to.dialect == Dialect::Postgres;
        let found = match self.of(subject) {
            _ if takes_any_text => Vec::new(),
            Some(from) => suspects(subject, &from, to),
            None => vec![subject.clone().null_test().negated()],
        };
        found
            .into_iter()
            .map(|suspect| vec![suspect, is_refused.clone()])
            .collect()
    }

    /// PostgreSQL's dates reach thousands of years beyond those that the rows are assumed to have.
    fn is_short_shift(&self, amount: &Expr) -> bool {
        const MOST_DAYS: i128 = 365_000;
        let is_short = match amount {
            Expr::Literal(Value::Interval(interval)) => {
                interval.length().abs() <= MOST_DAYS * i128::from(DAY)
            }
            Expr::Literal(Value::Int(days)) => days.abs() <= MOST_DAYS,
            _ => self.of(amount).is_some_and(|ty| ty.kind == Kind::Time),
        };
        is_short && self.dialect == Dialect::Postgres
    }

    /// If computing it raises an error, one of these is true.
    pub fn failures(&self, expr: &Expr) -> Cases {
        if expr.is_constant() {
            return if expr.eval(&Value::Null).is_ok() {
                Vec::new()
            } else {
                vec![vec![expr.clone().refusal_test()]]
            };
        }
        if let Expr::Case(parts) = expr {
            return reached(parts)
                .into_iter()
                .flat_map(|(guard, part, _)| guarded(&guard, self.failures(part)))
                .collect();
        }
        let mut cases: Cases = expr
            .children()
            .iter()
            .flat_map(|child| self.failures(child))
            .collect();
        let equals = |operand: &Expr, number| {
            operand
                .clone()
                .compare(Comparison::Equal, Expr::int(number))
        };
        match expr {
            _ if expr.as_opaque().is_some() => {}
            Expr::Call(Function::Raise, _) => cases.push(Vec::new()),
            Expr::Stored(inner, Storage::Checked(to)) => cases.extend(self.misfits(inner, to)),
            Expr::Arithmetic(_, sides, Numbers::Shift | Numbers::DayShift | Numbers::Clock)
                if self.is_short_shift(&sides[1]) => {}
            Expr::Call(Function::Collection(CollectionFunction::MakeRange), parts)
                if parts[2].is_constant() =>
            {
                cases.push(vec![
                    parts[0]
                        .clone()
                        .compare(Comparison::Greater, parts[1].clone()),
                ]);
            }
            Expr::Arithmetic(_, _, Numbers::Sqlite) => {}
            Expr::Arithmetic(operator, sides, Numbers::Integer | Numbers::Decimal(_))
                if operator.divides() =>
            {
                cases.push(vec![
                    equals(&sides[1], 0),
                    sides[0].clone().null_test().negated(),
                ]);
            }
            Expr::Arithmetic(_, _, Numbers::Integer | Numbers::Decimal(_)) => {}
            Expr::Call(Function::Sqlite("abs"), arguments) => {
                cases.push(vec![equals(&arguments[0], i64::MIN.into())])
            }
            Expr::Call(function, arguments) if is_total(*function, arguments) => {}
            Expr::Call(..) | Expr::Arithmetic(..) => cases.push(vec![expr.clone().refusal_test()]),
            _ => {}
        }
        cases
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sum_fits_a_wider_type_only() {
        let stored = |kind| Storage::Checked(Checked::new(kind, Dialect::Postgres));
        let types = Types {
            dialect: Dialect::Postgres,
            of_column: &|_| stored(Kind::INTEGER),
        };
        let sum = Expr::Arithmetic(
            Operator::Add,
            Box::new([Expr::Column(0.into()), Expr::int(1)]),
            Numbers::Integer,
        );
        let count = |kind| {
            types
                .failures(&Expr::Stored(Box::new(sum.clone()), stored(kind)))
                .len()
        };
        assert_eq!([count(Kind::BIGINT), count(Kind::INTEGER)], [0, 1]);
    }
}
