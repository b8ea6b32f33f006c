//! Column types: what a type's name promises, and what its database enforces.

use std::sync::Arc;

/// The values that a type is meant to hold.
#[derive(Clone, Debug, PartialEq)]
pub enum Kind {
    Boolean,
    Integer {
        min: i128,
        max: i128,
    },
    /// `digits` is precision and scale; without them the type has no smallest step.
    Decimal {
        digits: Option<(u32, u32)>,
        unsigned: bool,
    },
    Float {
        single: bool,
    },
    Text {
        longest: Option<usize>,
    },
    /// How PostgreSQL and MySQL store CHAR(n): trailing spaces are no part of the value.
    Char(usize),
    Blob {
        longest: Option<usize>,
        padded: bool,
    },
    /// PostgreSQL's bit strings.
    Bits {
        length: Option<usize>,
        varying: bool,
    },
    Date,
    Time,
    /// `narrow` is MySQL's TIMESTAMP, which covers 1970 to 2038.
    Timestamp {
        zoned: bool,
        narrow: bool,
    },
    Interval,
    Uuid,
    Json,
    Enum(Arc<[String]>),
    /// MySQL's SET: any combination of the labels.
    Set(Arc<[String]>),
    Array(Box<Kind>),
    Range {
        of: Box<Kind>,
        multi: bool,
    },
    Written(Notation),
    /// A SQLite column without a type.
    Any,
    Unknown,
}

/// Types that fdenum can write values of, and otherwise treats as text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Notation {
    Inet,
    Inet6,
    Cidr,
    Mac,
    Xml,
    Word,
    Hstore,
    Vector(usize),
    /// Text with `#` where a number goes.
    Template(&'static str),
    /// Well-known text with `#` where a number goes.
    Geometry(&'static str),
}

/// SQLite's conversions on storing a value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Affinity {
    Numeric,
    Real,
    Text,
    None,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Storage {
    /// Values are converted to this kind or refused.
    Checked(Kind),
    /// Anything is accepted.
    Lax(Affinity),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Type {
    /// As the schema writes it.
    pub declared: String,
    pub kind: Kind,
    pub storage: Storage,
}

impl Kind {
    pub const TEXT: Kind = Kind::Text { longest: None };
    pub const BLOB: Kind = Kind::Blob { longest: None, padded: false };
    pub const NUMERIC: Kind = Kind::Decimal { digits: None, unsigned: false };
    pub const DOUBLE: Kind = Kind::Float { single: false };
    pub const BIGINT: Kind = Kind::integer(64, false);
    pub const TIMESTAMP: Kind = Kind::Timestamp { zoned: false, narrow: false };

    pub const fn integer(bits: u32, unsigned: bool) -> Kind {
        if unsigned {
            Kind::Integer { min: 0, max: (1 << bits) - 1 }
        } else {
            Kind::Integer { min: -(1 << (bits - 1)), max: (1 << (bits - 1)) - 1 }
        }
    }

    pub fn is_numeric(&self) -> bool {
        matches!(self, Kind::Boolean | Kind::Integer { .. } | Kind::Decimal { .. } | Kind::Float { .. })
    }

    pub fn is_textual(&self) -> bool {
        matches!(self, Kind::Text { .. } | Kind::Enum(_) | Kind::Set(_))
    }
}

impl Affinity {
    /// SQLite's rules, in their order.
    pub fn of(declared: &str) -> Affinity {
        let name = declared.to_ascii_uppercase();
        let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));
        if has(&["INT"]) {
            Affinity::Numeric
        } else if has(&["CHAR", "CLOB", "TEXT"]) {
            Affinity::Text
        } else if name.is_empty() || has(&["BLOB"]) {
            Affinity::None
        } else if has(&["REAL", "FLOA", "DOUB"]) {
            Affinity::Real
        } else {
            Affinity::Numeric
        }
    }
}
