//! What a change of a column's type does to its values, and which of them it refuses.

use crate::model::expr::{Comparison, Expr, Function};
use crate::model::schema::Column;
use crate::model::value::{
    Affinity, Checked, Collation, Decimal, Detail, Kind, Storage, TextStyle, Value,
};
use crate::scope::Grid;

/// The most bytes that a character takes in any character set.
const WIDEST_CHARACTER: usize = 4;

pub struct Conversion {
    pub value: Expr,
    /// If a value is refused, all the conditions of one of these are true.
    pub refusals: Vec<Vec<Expr>>,
    /// Whether some values lose digits.
    pub rounds: bool,
}

/// What a type enforces. Where SQLite is only a guess, the databases that enforce the declared type are as likely.
fn enforced(column: &Column, is_guess: bool) -> Option<Checked> {
    let declared = || {
        Checked::new(
            column.ty.kind.clone(),
            crate::model::schema::Dialect::Postgres,
        )
    };
    column
        .ty
        .storage
        .checked()
        .cloned()
        .or_else(|| (is_guess && column.ty.kind != Kind::Any).then(declared))
}

/// The digits after the point, if there is a limit to them.
fn scale(kind: &Kind) -> Option<u32> {
    match kind {
        Kind::Boolean | Kind::Integer { .. } => Some(0),
        Kind::Decimal { digits, .. } => digits.map(|(_, scale)| scale),
        _ => None,
    }
}

/// The least and the greatest number, where there is such.
fn ends(kind: &Kind) -> [Option<Value>; 2] {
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
        Kind::Float { .. } => [None, None],
        _ => Grid::of(kind).map_or([None, None], |grid| {
            [*grid.positions.start(), *grid.positions.end()].map(|end| Some(grid.value(end)))
        }),
    }
}

fn fraction_digits(ty: &Checked) -> u32 {
    match (&ty.kind, ty.detail) {
        (Kind::Date, _) => 0,
        (_, Detail::Fraction { digits, .. }) => digits,
        _ => 6,
    }
}

struct Converter {
    value: Expr,
    from: Checked,
    to: Checked,
}

impl Converter {
    fn stored(&self) -> Expr {
        Expr::Stored(
            Box::new(self.value.clone()),
            Storage::Checked(self.to.clone()),
        )
    }

    /// Each of `suspects` is a plain condition, which a proof can use. One of them is true of every refused value.
    fn conversion(&self, keeps_values: bool, rounds: bool, suspects: Vec<Expr>) -> Conversion {
        let refusal = |suspect| vec![suspect, self.stored().refusal_test()];
        let value = if keeps_values {
            self.value.clone()
        } else {
            self.stored()
        };
        Conversion {
            value,
            rounds,
            refusals: suspects.into_iter().map(refusal).collect(),
        }
    }

    fn any_value(&self) -> Vec<Expr> {
        vec![self.value.clone().null_test().negated()]
    }

    fn exact_number(&self) -> Conversion {
        let mut suspects = Vec::new();
        for ((old, new), beyond) in ends(&self.from.kind)
            .into_iter()
            .zip(ends(&self.to.kind))
            .zip([Comparison::Less, Comparison::Greater])
        {
            let is_narrower = |new: &Value| {
                old.is_none_or(|old| beyond.holds(&old, new, Collation::BINARY) == Some(true))
            };
            suspects.extend(
                new.filter(is_narrower)
                    .map(|new| self.value.clone().compare(beyond, Expr::Literal(new))),
            );
        }
        // NaN fits any numeric, and sorts above all numbers.
        if let (Kind::Decimal { .. }, Kind::Integer { max, .. }) = (&self.from.kind, &self.to.kind)
        {
            suspects.extend(suspects.is_empty().then(|| {
                self.value
                    .clone()
                    .compare(Comparison::Greater, Expr::int(*max))
            }));
        }
        let rounds = scale(&self.to.kind)
            .is_some_and(|new| scale(&self.from.kind).is_none_or(|old| old > new));
        self.conversion(!rounds, rounds, suspects)
    }

    fn text(&self, old: Option<usize>, new: Option<usize>) -> Conversion {
        let parts = |ty: &Checked| match ty.detail {
            Detail::Text {
                style,
                charset,
                most_bytes,
            } => (style, charset, most_bytes),
            _ => Default::default(),
        };
        let (old_style, old_charset, old_bytes) = parts(&self.from);
        let (new_style, new_charset, new_bytes) = parts(&self.to);
        let longer = |length: usize| {
            Expr::Call(Function::LENGTH, vec![self.value.clone()])
                .compare(Comparison::Greater, Expr::int(length as i128))
        };
        let longest = old.or(old_bytes).unwrap_or(usize::MAX);
        let mut suspects = Vec::from_iter(new.filter(|&new| new < longest).map(longer));
        if let Some(bytes) = new_bytes
            .filter(|&new| old_charset != new_charset || old_bytes.is_none_or(|old| old > new))
        {
            suspects.extend(
                [bytes, bytes / WIDEST_CHARACTER]
                    .into_iter()
                    .filter(|&length| length < longest)
                    .map(longer),
            );
        }
        if old_charset != new_charset
            && !(new_charset.holds("😀") || new_charset.is_unicode() && !old_charset.holds("😀"))
        {
            suspects.extend(self.any_value());
        }
        self.conversion(
            new_style != TextStyle::Fixed || old_style == TextStyle::Fixed,
            false,
            suspects,
        )
    }

    fn convert(&self) -> Conversion {
        let loses_digits = fraction_digits(&self.to) < fraction_digits(&self.from);
        let is_plain_number = |ty: &Checked| ty.detail == Detail::None && ty.kind.is_numeric();
        match (&self.from.kind, &self.to.kind) {
            (_, Kind::Integer { .. } | Kind::Decimal { .. })
                if is_plain_number(&self.from) && is_plain_number(&self.to) =>
            {
                self.exact_number()
            }
            (Kind::Integer { .. } | Kind::Float { .. }, Kind::Float { single: false })
                if is_plain_number(&self.to) =>
            {
                let rounds = matches!(self.from.kind, Kind::Integer { max, .. } if max > 1 << 53);
                self.conversion(!rounds, rounds, Vec::new())
            }
            (&Kind::Text { longest: old }, &Kind::Text { longest: new }) => self.text(old, new),
            (Kind::Enum(old), Kind::Enum(new)) if old.iter().all(|label| new.contains(label)) => {
                self.conversion(true, false, Vec::new())
            }
            (Kind::Enum(_), Kind::Enum(_) | Kind::Text { .. })
            | (Kind::Text { .. }, Kind::Enum(_)) => self.conversion(true, false, self.any_value()),
            (Kind::Timestamp { narrow: true, .. }, Kind::Timestamp { .. })
            | (Kind::Date | Kind::Timestamp { .. }, Kind::Timestamp { narrow: false, .. })
            | (Kind::Time, Kind::Time) => self.conversion(!loses_digits, loses_digits, Vec::new()),
            (Kind::Timestamp { .. }, Kind::Date) => self.conversion(false, true, Vec::new()),
            (
                Kind::Integer { .. } | Kind::Decimal { .. } | Kind::Uuid | Kind::Boolean,
                Kind::Text { longest: None },
            ) => self.conversion(false, false, Vec::new()),
            (
                Kind::Uuid,
                Kind::Text {
                    longest: Some(36..),
                },
            )
            | (
                Kind::Integer { .. },
                Kind::Text {
                    longest: Some(20..),
                },
            ) => self.conversion(false, false, Vec::new()),
            _ => self.conversion(false, false, self.any_value()),
        }
    }
}

/// `value` is that of the column `from`.
pub fn convert(value: Expr, from: &Column, to: &Column, is_guess: bool) -> Conversion {
    let is_text = |column: &Column| column.ty.storage == Storage::Lax(Affinity::Text);
    match (enforced(from, is_guess), enforced(to, is_guess)) {
        (Some(from), Some(to)) if from != to => Converter { value, from, to }.convert(),
        (None, Some(to)) => {
            let converter = Converter {
                value,
                from: Checked::new(Kind::Any, to.dialect),
                to,
            };
            converter.conversion(
                converter.to.kind.is_numeric() == from.ty.kind.is_numeric(),
                false,
                converter.any_value(),
            )
        }
        (_, None)
            if is_text(from) != is_text(to)
                && from.ty.kind.is_textual() != to.ty.kind.is_textual() =>
        {
            Conversion {
                value: Expr::Stored(Box::new(value), to.ty.storage.clone()),
                refusals: Vec::new(),
                rounds: false,
            }
        }
        _ => Conversion {
            value,
            refusals: Vec::new(),
            rounds: false,
        },
    }
}
