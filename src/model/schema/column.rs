//! A column, and where its values come from.

use super::{ConstraintKind, Dialect};
use crate::base::error::Origin;
use crate::model::expr::Expr;
use crate::model::value::Value;
use crate::model::value::{Checked, Collation, Detail, Kind, Locale, Storage, TextStyle, Type};

/// Where a column's values come from.
#[derive(Clone, Debug, PartialEq)]
pub enum Generation {
    Given,
    /// MySQL's AUTO_INCREMENT, which replaces a given 0.
    AutoIncrement,
    /// PostgreSQL's GENERATED ALWAYS AS IDENTITY, which takes a given value only when told to.
    Identity,
    /// Generated from given columns; `None` if fdenum cannot compute it.
    Computed(Option<Expr>),
}

/// What a row gets that is given no value.
#[derive(Clone, Debug, PartialEq)]
pub enum DefaultValue {
    /// As the column stores it. It is NULL where none is declared.
    Constant(Value),
    /// A constant that the column's type refuses.
    Misfit,
    /// It changes from row to row, or is not modelled.
    Unknown,
}

#[derive(Clone, Debug)]
pub struct Column {
    pub name: String,
    pub ty: Type,
    /// Which of its values are equal.
    pub collation: Collation,
    pub locale: Locale,
    /// The collation or character set that the schema gives it, if it gives one.
    pub collation_name: Option<String>,
    pub generation: Generation,
    /// The default in SQLite's SQL, where it is a constant or the current time.
    pub default: Option<String>,
    pub default_value: DefaultValue,
    /// The path of the MariaDB sequence that its default draws from.
    pub sequence: Option<Vec<String>>,
    /// A comment whose text names the generator that is to seed it.
    pub generator: Option<Origin>,
    /// Whether `*` leaves it out.
    pub is_invisible: bool,
    pub origin: Origin,
}

impl Column {
    /// One that no schema declares, for a search to keep something in.
    pub fn helper(kind: Kind) -> Column {
        Column::storing(&Storage::Checked(Checked::new(kind, Dialect::Postgres)))
    }

    /// As `helper`, for whatever this takes.
    pub fn storing(storage: &Storage) -> Column {
        let kind = storage.checked().map_or(Kind::Any, |ty| ty.kind.clone());
        let storage = storage.clone();
        Column {
            name: String::new(),
            ty: Type {
                declared: String::new(),
                kind,
                storage,
            },
            collation: Collation::BINARY,
            locale: Locale::of(Collation::BINARY),
            collation_name: None,
            generation: Generation::Given,
            default: None,
            default_value: DefaultValue::Unknown,
            sequence: None,
            generator: None,
            is_invisible: false,
            origin: Origin::setting("", ""),
        }
    }
    /// The constraint that its type, or its being generated, amounts to.
    pub fn type_constraint(&self) -> (ConstraintKind, Origin) {
        let declaration = || {
            self.origin
                .with_text(format!("{} {}", self.name, self.ty.declared))
        };
        match &self.ty.storage {
            _ if self.is_computed() => (ConstraintKind::Generated, self.origin.clone()),
            Storage::Checked(Checked {
                kind: Kind::Enum(_),
                ..
            }) => (ConstraintKind::Enum, declaration()),
            _ => (ConstraintKind::Type, declaration()),
        }
    }

    /// Whether it is a CHAR(n).
    pub fn is_padded(&self) -> bool {
        self.ty.storage.checked().is_some_and(|ty| {
            matches!(
                ty.detail,
                Detail::Text {
                    style: TextStyle::Fixed,
                    ..
                }
            )
        })
    }

    pub fn is_computed(&self) -> bool {
        matches!(self.generation, Generation::Computed(_))
    }
}
