//! The closed table of what storing a value of one type in another does. A pair that is not in it may refuse any value.

use crate::model::expr::{Comparison, Expr, Function};
use crate::model::schema::Dialect;
use crate::model::value::{
    Affinity, Checked, Collation, Decimal, Detail, Kind, Storage, TextStyle, Value,
};
use crate::scope::Grid;

/// The most bytes that a character takes in any character set.
const WIDEST_CHARACTER: usize = 4;
const UUID_LENGTH: usize = 36;

/// The digits after the point, if there is a limit to them.
fn scale(kind: &Kind) -> Option<u32> {
    match kind {
        Kind::Boolean | Kind::Integer { .. } => Some(0),
        Kind::Decimal { digits, .. } => digits.map(|(_, scale)| scale),
        _ => None,
    }
}

fn is_exact(ty: &Checked) -> bool {
    matches!(ty.detail, Detail::None | Detail::ZeroFilled)
        && matches!(
            ty.kind,
            Kind::Boolean | Kind::Integer { .. } | Kind::Decimal { .. }
        )
}

/// The least and the greatest number, where there is such.
pub fn ends(kind: &Kind) -> [Option<Value>; 2] {
    match kind {
        Kind::Decimal {
            digits: None,
            unsigned,
        } => [unsigned.then_some(Value::Int(0)), None],
        Kind::Decimal {
            digits: Some((precision, scale)),
            unsigned,
        } => {
            let most = format!("{}e-{scale}", "9".repeat(*precision as usize));
            let number = |text: &str| Decimal::parse(text).map(Value::Decimal);
            [
                if *unsigned {
                    Some(Value::Int(0))
                } else {
                    number(&format!("-{most}"))
                },
                number(&most),
            ]
        }
        Kind::Boolean | Kind::Integer { .. } => Grid::of(kind).map_or([None, None], |grid| {
            [*grid.positions.start(), *grid.positions.end()].map(|end| Some(grid.value(end)))
        }),
        _ => [None, None],
    }
}

fn fraction_digits(ty: &Checked) -> u32 {
    match (&ty.kind, ty.detail) {
        (Kind::Date, _) => 0,
        (_, Detail::Fraction { digits, .. }) => digits,
        _ => 6,
    }
}

/// The longest text that a value is written as.
pub fn longest_text(kind: &Kind) -> Option<usize> {
    match kind {
        Kind::Text { longest } => *longest,
        Kind::Uuid => Some(UUID_LENGTH),
        Kind::Boolean => Some("false".len()),
        Kind::Integer { min, max } => Some(min.to_string().len().max(max.to_string().len())),
        Kind::Decimal {
            digits: Some((precision, _)),
            ..
        } => Some(*precision as usize + "-0.".len()),
        Kind::Enum(labels) => labels.iter().map(|label| label.chars().count()).max(),
        _ => None,
    }
}

fn number_suspects(value: &Expr, from: &Checked, to: &Checked) -> Vec<Expr> {
    let mut suspects = Vec::new();
    let sides = [Comparison::Less, Comparison::Greater];
    for ((old, new), beyond) in ends(&from.kind).into_iter().zip(ends(&to.kind)).zip(sides) {
        if let Some(new) = new
            && old.is_none_or(|old| beyond.holds(&old, &new, Collation::BINARY) == Some(true))
        {
            suspects.push(value.clone().compare(beyond, Expr::Literal(new)));
        }
    }
    // PostgreSQL's NaN fits any numeric, and sorts above all numbers.
    if let (Kind::Decimal { .. }, Kind::Integer { max, .. }, Dialect::Postgres) =
        (&from.kind, &to.kind, to.dialect)
        && suspects.is_empty()
    {
        suspects.push(value.clone().compare(Comparison::Greater, Expr::int(*max)));
    }
    suspects
}

fn text_suspects(value: &Expr, from: &Checked, to: &Checked) -> Vec<Expr> {
    let parts = |ty: &Checked| match ty.detail {
        Detail::Text {
            charset,
            most_bytes,
            ..
        } => (charset, most_bytes),
        _ => Default::default(),
    };
    let [(old_charset, old_bytes), (new_charset, new_bytes)] = [parts(from), parts(to)];
    let mut limits = Vec::from_iter(longest_text(&to.kind));
    if let Some(bytes) = new_bytes
        && (old_charset != new_charset || old_bytes.is_none_or(|old| old > bytes))
    {
        limits.extend([bytes, bytes / WIDEST_CHARACTER]);
    }
    let longest = longest_text(&from.kind).or(old_bytes).unwrap_or(usize::MAX);
    limits.retain(|&limit| limit < longest);
    let holds_all = new_charset.holds("😀") || new_charset.is_unicode() && !old_charset.holds("😀");
    let may_lack_letters = from.kind.is_textual() && old_charset != new_charset && !holds_all;
    if may_lack_letters || !limits.is_empty() && !matches!(from.kind, Kind::Text { .. }) {
        return vec![value.clone().null_test().negated()];
    }
    let length = Expr::Call(Function::LENGTH, vec![value.clone()]);
    limits
        .into_iter()
        .map(|limit| {
            length
                .clone()
                .compare(Comparison::Greater, Expr::int(limit as i128))
        })
        .collect()
}

/// Conditions of which one is true of each value that the new type refuses.
pub fn suspects(value: &Expr, from: &Checked, to: &Checked) -> Vec<Expr> {
    let is_given = value.clone().null_test().negated();
    let is_postgres = to.dialect == Dialect::Postgres;
    match (&from.kind, &to.kind) {
        (Kind::Unknown | Kind::Any, _) => vec![is_given],
        _ if from == to => Vec::new(),
        (_, Kind::Text { .. }) if from.detail == Detail::ZeroFilled => vec![is_given],
        (Kind::Boolean, Kind::Boolean) | (Kind::Uuid, Kind::Uuid) | (Kind::Time, Kind::Time) => {
            Vec::new()
        }
        _ if is_exact(from) && is_exact(to) => number_suspects(value, from, to),
        (
            Kind::Integer { .. }
            | Kind::Float { .. }
            | Kind::Decimal {
                digits: Some(_), ..
            },
            Kind::Float { single: false },
        )
        | (Kind::Integer { .. }, Kind::Float { .. })
            if to.detail == Detail::None =>
        {
            Vec::new()
        }
        (_, Kind::Text { longest: None }) if is_postgres => Vec::new(),
        (
            Kind::Text { .. }
            | Kind::Enum(_)
            | Kind::Uuid
            | Kind::Boolean
            | Kind::Integer { .. }
            | Kind::Decimal { .. },
            Kind::Text { .. },
        ) => text_suspects(value, from, to),
        (Kind::Enum(old), Kind::Enum(new)) if old.iter().all(|label| new.contains(label)) => {
            Vec::new()
        }
        (Kind::Text { .. } | Kind::Enum(_), Kind::Enum(labels)) => {
            let differs = |label: &String| {
                value
                    .clone()
                    .compare(Comparison::Unequal, Expr::text(label))
            };
            vec![Expr::And(
                labels.iter().map(differs).chain([is_given]).collect(),
            )]
        }
        (Kind::Timestamp { narrow: true, .. }, Kind::Timestamp { .. })
        | (
            Kind::Date | Kind::Timestamp { .. },
            Kind::Timestamp { narrow: false, .. } | Kind::Date,
        ) => Vec::new(),
        (Kind::Array(old), Kind::Array(new))
            if old == new || matches!(**old, Kind::Text { .. }) && **new == Kind::TEXT =>
        {
            Vec::new()
        }
        (Kind::Json, Kind::Json)
            if from.detail != Detail::Verbatim || to.detail == Detail::Verbatim =>
        {
            Vec::new()
        }
        (Kind::Blob { longest: old, .. }, Kind::Blob { longest: new, .. })
            if new.is_none_or(|new| old.is_some_and(|old| old <= new)) =>
        {
            Vec::new()
        }
        _ => vec![is_given],
    }
}

/// Whether some values lose digits.
pub fn rounds(from: &Checked, to: &Checked) -> bool {
    match (&from.kind, &to.kind) {
        (Kind::Timestamp { .. }, Kind::Date) => true,
        (Kind::Timestamp { .. }, Kind::Timestamp { .. }) | (Kind::Time, Kind::Time) => {
            fraction_digits(to) < fraction_digits(from)
        }
        (Kind::Integer { max, .. }, Kind::Float { single }) => {
            *max > 1 << if *single { 24 } else { 53 }
        }
        (Kind::Float { single: old }, Kind::Float { single: new }) => new > old,
        (Kind::Decimal { .. }, Kind::Float { .. }) => true,
        (old, new) => {
            old.is_numeric() && scale(new).is_some_and(|new| scale(old).is_none_or(|old| old > new))
        }
    }
}

/// Whether a value that fits compares with others as it did. It may be written differently, as 1.0 and 1.00 are.
pub fn keeps_values(from: &Checked, to: &Checked) -> bool {
    let is_padded = |ty: &Checked| {
        matches!(
            ty.detail,
            Detail::Text {
                style: TextStyle::Fixed,
                ..
            }
        )
    };
    match (&from.kind, &to.kind) {
        (Kind::Unknown, _) => false,
        _ if from == to => true,
        _ if rounds(from, to) => false,
        _ if is_exact(from) && is_exact(to) => true,
        (Kind::Text { .. } | Kind::Enum(_), Kind::Text { .. }) => is_padded(from) || !is_padded(to),
        (Kind::Enum(old), Kind::Enum(new)) if old.iter().all(|label| new.contains(label)) => true,
        // MySQL finds a label whatever its case.
        (Kind::Text { .. } | Kind::Enum(_), Kind::Enum(_)) => to.dialect == Dialect::Postgres,
        (Kind::Timestamp { zoned: old, .. }, Kind::Timestamp { zoned: new, .. }) => old == new,
        (Kind::Uuid, Kind::Uuid)
        | (Kind::Time, Kind::Time)
        | (Kind::Date, Kind::Timestamp { zoned: false, .. }) => true,
        _ => false,
    }
}

/// The same for a column of SQLite's that takes anything.
pub fn keeps_under_affinity(from: &Storage, to: Affinity) -> bool {
    match (from, to) {
        (_, Affinity::None) | (Storage::Lax(Affinity::Real), Affinity::Numeric) => true,
        (Storage::Lax(from), _) => *from == to,
        (Storage::Checked(from), Affinity::Numeric) => from.kind.is_numeric(),
        (Storage::Checked(from), Affinity::Text) => from.kind.is_textual(),
        (Storage::Checked(from), Affinity::Real) => matches!(from.kind, Kind::Float { .. }),
    }
}

/// Whether two values are equal afterwards, under any collation, just if they were before.
pub fn is_one_to_one(from: &Checked, to: &Checked) -> bool {
    matches!(
        (&from.kind, &to.kind),
        (Kind::Integer { .. } | Kind::Uuid, Kind::Text { .. })
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_narrower_type_has_suspects() {
        let ty = |kind| Checked::new(kind, Dialect::Postgres);
        let count = |from, to| suspects(&Expr::Column(0.into()), &ty(from), &ty(to)).len();
        assert_eq!(count(Kind::INTEGER, Kind::BIGINT), 0);
        assert_eq!(count(Kind::BIGINT, Kind::INTEGER), 2);
        assert_eq!(count(Kind::Uuid, Kind::Text { longest: Some(36) }), 0);
        assert_eq!(count(Kind::Uuid, Kind::Text { longest: Some(32) }), 1);
        assert_eq!(count(Kind::TEXT, Kind::Json), 1);
    }
}
