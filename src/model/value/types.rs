//! Column types: what a type's name promises, and what its database enforces.

use std::sync::Arc;

use super::{Affinity, Charset, Collation, Moment, Unit, Value};
use crate::model::dialect::Dialect;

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
    Network {
        is_cidr: bool,
    },
    Written(Notation),
    /// A SQLite column without a type.
    Any,
    Unknown,
}

/// Types that fdenum can write values of, and otherwise treats as text.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Notation {
    /// A time of day with its offset.
    ZonedTime,
    /// MariaDB's INET6.
    Inet6,
    Mac,
    Xml,
    Word,
    Hstore,
    Vector(usize),
    /// Text with `#` where a number goes.
    Template(&'static str),
    /// Well-known text with `#` where a number goes. MySQL 8 takes only values of a column's reference system.
    Geometry {
        template: &'static str,
        srid: u32,
    },
}

/// PostgreSQL's and MySQL's types of text.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum TextStyle {
    #[default]
    Text,
    Varchar,
    /// CHAR(n). Trailing spaces are no part of the value.
    Fixed,
    Citext,
}

/// What a database does to a value beyond what its kind says. In an array it applies to the elements.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Detail {
    #[default]
    None,
    Text {
        style: TextStyle,
        charset: Charset,
        most_bytes: Option<usize>,
    },
    /// How MySQL finds the label of an ENUM or SET.
    Labels(Collation),
    /// The digits kept of a second. MariaDB cuts the others off.
    Fraction { digits: u32, rounds: bool },
    /// The smallest unit that an interval keeps.
    Unit(Unit),
    /// MySQL's FLOAT(precision, scale), which is rounded to decimals and then kept in binary, or a FLOAT UNSIGNED.
    Float {
        digits: Option<(u32, u32)>,
        unsigned: bool,
    },
    /// MySQL's ZEROFILL, which shows in a number's text.
    ZeroFilled,
    /// MySQL's YEAR.
    Year,
    /// PostgreSQL's money.
    Money,
    /// JSON that is kept as it was written.
    Verbatim,
}

/// A type that its database enforces: values are converted to it or refused.
#[derive(Clone, Debug, PartialEq)]
pub struct Checked {
    pub kind: Kind,
    pub detail: Detail,
    pub dialect: Dialect,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Storage {
    Checked(Checked),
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
    pub const BLOB: Kind = Kind::Blob {
        longest: None,
        padded: false,
    };
    pub const NUMERIC: Kind = Kind::Decimal {
        digits: None,
        unsigned: false,
    };
    pub const DOUBLE: Kind = Kind::Float { single: false };
    pub const BIGINT: Kind = Kind::integer(64, false);
    pub const TIMESTAMP: Kind = Kind::Timestamp {
        zoned: false,
        narrow: false,
    };

    pub const ZONED_TIMESTAMP: Kind = Kind::Timestamp {
        zoned: true,
        narrow: false,
    };
    pub const INTEGER: Kind = Kind::integer(32, false);

    pub const fn integer(bits: u32, unsigned: bool) -> Kind {
        if unsigned {
            Kind::Integer {
                min: 0,
                max: (1 << bits) - 1,
            }
        } else {
            Kind::Integer {
                min: -(1 << (bits - 1)),
                max: (1 << (bits - 1)) - 1,
            }
        }
    }

    pub fn is_numeric(&self) -> bool {
        matches!(
            self,
            Kind::Boolean | Kind::Integer { .. } | Kind::Decimal { .. } | Kind::Float { .. }
        )
    }

    pub fn is_calendar(&self) -> bool {
        matches!(self, Kind::Date | Kind::Timestamp { .. })
    }

    pub fn is_textual(&self) -> bool {
        matches!(self, Kind::Text { .. } | Kind::Enum(_) | Kind::Set(_))
    }
}

impl Checked {
    pub fn new(kind: Kind, dialect: Dialect) -> Self {
        Checked {
            kind,
            detail: Detail::None,
            dialect,
        }
    }

    /// The values beyond the ends of its ordinary ones.
    pub fn rim(&self) -> Vec<Value> {
        let moments = match self.dialect {
            Dialect::Postgres => vec![Moment::MINUS_INFINITY, Moment::INFINITY],
            Dialect::Mysql => vec![Moment::ZERO],
            Dialect::Sqlite => Vec::new(),
        };
        let candidates: Vec<Value> = match self.kind {
            Kind::Decimal { .. } | Kind::Float { .. } => {
                [f64::NEG_INFINITY, f64::INFINITY, f64::NAN]
                    .map(Value::Real)
                    .into()
            }
            _ if self.kind.is_calendar() => moments.into_iter().map(Value::Timestamp).collect(),
            _ => Vec::new(),
        };
        candidates
            .into_iter()
            .filter_map(|value| self.stored(value))
            .collect()
    }
}

impl Storage {
    pub fn checked(&self) -> Option<&Checked> {
        match self {
            Storage::Checked(checked) => Some(checked),
            Storage::Lax(_) => None,
        }
    }

    /// Converts in place, as the database does on INSERT. False, and no change, if it would refuse the value.
    #[inline]
    pub fn store(&self, value: &mut Value) -> bool {
        match self {
            Storage::Checked(checked) => checked.store(value),
            Storage::Lax(affinity) => {
                affinity.apply(value);
                true
            }
        }
    }

    pub fn stored(&self, mut value: Value) -> Option<Value> {
        self.store(&mut value).then_some(value)
    }
}

impl Type {
    /// The value as stored, if it is also one that the type's name promises.
    pub fn admit(&self, mut value: Value) -> Option<Value> {
        let is_enforced = self
            .storage
            .checked()
            .is_some_and(|checked| checked.kind == self.kind);
        (is_enforced || self.kind.convert(&mut value)).then(|| self.storage.stored(value))?
    }
}
