//! PostgreSQL's casts.

use super::types::{is_zoned, number_rank, without_padding};
use crate::base::ids::{ColumnId, Id};
use crate::model::expr::{
    CollectionFunction, Comparison, Expr, Function, NumberFunction, TextFunction, TimeFunction,
};
use crate::model::schema::Dialect;
use crate::model::value::{Array, Checked, Detail, Kind, Storage, TextStyle, Value};
use crate::sql::lower::expression::Lowerer;
use crate::sql::lower::typed::{
    Assumption, Lowered, Typed, of_number, of_text, rounded, unbounded, unbounded_detail,
};

/// A cast to text cuts what is too long, and one to CHAR drops the padding.
fn cut_to_fit(mut text: Expr, detail: Detail, target: Detail, longest: Option<usize>) -> Expr {
    if let Some(most) = longest {
        text = of_text(
            TextFunction::Left(Dialect::Postgres),
            [text, Expr::int(most as i128)],
        );
    }
    let is_fixed = |detail| {
        matches!(
            detail,
            Detail::Text {
                style: TextStyle::Fixed,
                ..
            }
        )
    };
    if is_fixed(target) && (!is_fixed(detail) || longest.is_some()) {
        without_padding(text)
    } else {
        text
    }
}

impl Lowerer<'_> {
    /// `None` for a cast that is not modelled.
    pub fn postgres_cast(&self, subject: Typed, target: &Checked) -> Lowered<Option<Typed>> {
        if target.kind == Kind::Unknown {
            return Ok(None);
        }
        let subject = self.read_as(subject, &target.kind, unbounded_detail(target.detail))?;
        let to = &target.kind;
        let store = |expr: Expr| Expr::Stored(Box::new(expr), Storage::Checked(target.clone()));
        let is_number = number_rank(&subject).is_some();
        let is_plain = unbounded(to) == *to && unbounded_detail(target.detail) == target.detail;
        let crosses_zones = is_zoned(&subject.kind) != is_zoned(to) && !subject.expr.reads_clock();
        let is_money = [subject.detail, target.detail].map(|detail| detail == Detail::Money);
        let Typed {
            expr,
            kind: from,
            detail,
            collated,
            ..
        } = subject;
        let expr = match (&from, to) {
            _ if expr == Expr::NULL => expr,
            (Kind::Array(element), Kind::Array(wanted)) => {
                let part = Checked {
                    kind: (**wanted).clone(),
                    ..*target
                };
                let Some(cast) = self.cast_elements(
                    Typed {
                        expr,
                        kind: (**element).clone(),
                        detail,
                        collated,
                        affinity: None,
                    },
                    &part,
                )?
                else {
                    return Ok(None);
                };
                cast
            }
            (_, Kind::Text { longest }) => {
                let Some(text) = spelled(expr, &from, detail) else {
                    return Ok(None);
                };
                cut_to_fit(text, detail, target.detail, *longest)
            }
            (Kind::Decimal { .. }, Kind::Decimal { .. }) if is_money == [true; 2] => expr,
            (
                Kind::Integer { min, max },
                Kind::Integer {
                    min: low,
                    max: high,
                },
            ) if low <= min && max <= high => expr,
            (Kind::Integer { .. } | Kind::Decimal { .. }, Kind::Decimal { digits: None, .. })
                if !expr.is_constant() =>
            {
                expr
            }
            (Kind::Integer { max, .. }, Kind::Float { single: false })
                if *max <= i32::MAX.into() && !expr.is_constant() =>
            {
                expr
            }
            (Kind::Float { single }, Kind::Float { single: narrow }) if single >= narrow => expr,
            (Kind::Decimal { .. } | Kind::Float { .. }, Kind::Integer { .. }) if is_number => {
                store(rounded(expr))
            }
            (Kind::Float { single }, Kind::Decimal { .. }) => store(of_number(
                NumberFunction::ToDecimal { single: *single },
                [expr],
            )),
            (Kind::Integer { .. }, Kind::Boolean) => {
                expr.compare(Comparison::Unequal, Expr::int(0))
            }
            (Kind::Boolean, Kind::Integer { .. }) => expr,
            (Kind::Integer { .. } | Kind::Decimal { .. }, Kind::Decimal { .. }) => store(expr),
            (_, Kind::Integer { .. } | Kind::Float { .. }) if is_number => store(expr),
            (
                Kind::Date | Kind::Timestamp { .. },
                Kind::Date | Kind::Timestamp { .. } | Kind::Time,
            ) => {
                if crosses_zones {
                    self.assume(Assumption::SessionZone);
                }
                match to {
                    Kind::Time => store(Expr::Call(
                        Function::Time(TimeFunction::TimeOfDay),
                        vec![expr],
                    )),
                    _ if is_plain && (from == Kind::Date) == (*to == Kind::Date) => expr,
                    _ => store(expr),
                }
            }
            (Kind::Text { .. }, Kind::Written(_) | Kind::Array(_) | Kind::Range { .. }) => {
                return Ok(None);
            }
            (Kind::Text { .. }, _) => {
                if is_zoned(to) {
                    self.assume(Assumption::SessionZone);
                }
                store(expr)
            }
            (Kind::Network { is_cidr }, Kind::Network { is_cidr: wanted }) if is_cidr >= wanted => {
                expr
            }
            (Kind::Json, Kind::Json) if detail != target.detail => store(expr),
            // Any other would be cut or filled.
            (Kind::Bits { .. }, Kind::Bits { .. })
                if expr
                    .as_literal()
                    .is_some_and(|bits| target.stored(bits.clone()).is_some()) =>
            {
                expr
            }
            _ if unbounded(&from) != unbounded(to)
                || matches!(to, Kind::Bits { .. }) && !is_plain =>
            {
                return Ok(None);
            }
            _ if is_plain => expr,
            _ => store(expr),
        };
        let has_text = to.is_textual() || matches!(to, Kind::Array(of) if of.is_textual());
        Ok(Some(Typed {
            expr,
            kind: to.clone(),
            detail: target.detail,
            collated: collated.filter(|_| has_text),
            affinity: None,
        }))
    }

    /// `array` has the type of its elements.
    fn cast_elements(&self, array: Typed, target: &Checked) -> Lowered<Option<Expr>> {
        let cast = |expr: Expr| {
            Ok(self
                .postgres_cast(
                    Typed {
                        expr,
                        kind: array.kind.clone(),
                        ..array
                    },
                    target,
                )?
                .map(|cast| cast.expr))
        };
        let make = Function::Collection(CollectionFunction::MakeArray);
        let parts = match &array.expr {
            Expr::Literal(Value::Array(constant))
                if **constant == Array::of(constant.items.clone()) =>
            {
                constant.items.iter().cloned().map(Expr::Literal).collect()
            }
            Expr::Call(function, parts) if *function == make => parts.clone(),
            // Only a cast that leaves each element as it is.
            whole => {
                return Ok(cast(Expr::Column(ColumnId::first()))?
                    .and_then(|cast| cast.as_column())
                    .map(|_| whole.clone()));
            }
        };
        let parts = parts
            .into_iter()
            .map(cast)
            .collect::<Lowered<Option<Vec<_>>>>()?;
        Ok(parts.map(|parts| Expr::Call(make, parts)))
    }
}

/// The text of a value, for the types whose text no setting changes.
fn spelled(expr: Expr, kind: &Kind, detail: Detail) -> Option<Expr> {
    let as_text = |expr| {
        Expr::Stored(
            Box::new(expr),
            Storage::Checked(Checked::new(Kind::TEXT, Dialect::Postgres)),
        )
    };
    match kind {
        Kind::Text { .. } | Kind::Enum(_) | Kind::Uuid | Kind::Bits { .. } => Some(expr),
        Kind::Boolean => Some(Expr::Case(vec![
            expr.clone(),
            Expr::text("true"),
            expr.negated(),
            Expr::text("false"),
        ])),
        Kind::Decimal { .. } if detail == Detail::Money => None,
        Kind::Integer { .. }
        | Kind::Decimal { .. }
        | Kind::Date
        | Kind::Time
        | Kind::Json
        | Kind::Timestamp { zoned: false, .. } => Some(as_text(expr)),
        _ => None,
    }
}
