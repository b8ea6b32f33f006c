//! Type names, and what the built-in ones mean in each dialect.

use crate::model::schema::Dialect;
use crate::model::value::{Affinity, Kind, Notation, TextStyle};

#[derive(Clone, Debug, Default)]
pub struct TypeName {
    pub declared: String,
    /// In lower case, without arguments and qualifiers.
    pub(super) words: String,
    pub(super) arguments: Vec<String>,
    pub(super) unsigned: bool,
    pub(super) is_zero_filled: bool,
    pub is_array: bool,
    /// MySQL's reference system for a geometry. 0 is the plane.
    pub srid: u32,
    /// The enum, domain or range that the name stood for where it was written.
    pub user_type: Option<usize>,
}

impl TypeName {
    pub fn is_serial(&self) -> bool {
        matches!(
            self.words.as_str(),
            "serial" | "bigserial" | "smallserial" | "serial2" | "serial4" | "serial8"
        )
    }

    pub fn is_named(&self, name: &str) -> bool {
        self.words == name
    }

    pub fn text_style(&self) -> TextStyle {
        match self.words.as_str() {
            "char" | "character" | "nchar" | "bpchar" | "national char" | "national character" => {
                TextStyle::Fixed
            }
            "citext" => TextStyle::Citext,
            words if words.contains("var") => TextStyle::Varchar,
            _ => TextStyle::Text,
        }
    }

    /// MySQL's NCHAR and its kin, which have a character set of their own.
    pub fn is_national(&self) -> bool {
        self.words.starts_with("national") || matches!(self.words.as_str(), "nchar" | "nvarchar")
    }

    /// The name in the catalog's own tables, and the one in the information schema.
    pub fn catalog_names(&self, dialect: Dialect) -> [&str; 2] {
        match (dialect, self.words.as_str()) {
            (Dialect::Postgres, "int" | "integer" | "int4" | "serial" | "serial4") => {
                ["int4", "integer"]
            }
            (Dialect::Postgres, "bigint" | "int8" | "bigserial" | "serial8") => ["int8", "bigint"],
            (Dialect::Postgres, "smallint" | "int2" | "smallserial" | "serial2") => {
                ["int2", "smallint"]
            }
            (Dialect::Postgres, "bool" | "boolean") => ["bool", "boolean"],
            (Dialect::Postgres, "varchar" | "character varying" | "char varying") => {
                ["varchar", "character varying"]
            }
            (Dialect::Postgres, "char" | "character" | "bpchar") => ["bpchar", "character"],
            (Dialect::Postgres, "numeric" | "decimal") => ["numeric"; 2],
            (Dialect::Postgres, "real" | "float4") => ["float4", "real"],
            (Dialect::Postgres, "float" | "float8" | "double precision") => {
                ["float8", "double precision"]
            }
            (Dialect::Postgres, "timestamp" | "timestamp without time zone") => {
                ["timestamp", "timestamp without time zone"]
            }
            (Dialect::Postgres, "timestamptz" | "timestamp with time zone") => {
                ["timestamptz", "timestamp with time zone"]
            }
            (Dialect::Postgres, "time" | "time without time zone") => {
                ["time", "time without time zone"]
            }
            (Dialect::Postgres, words) if self.user_type.is_some() || words == "citext" => {
                [words, "USER-DEFINED"]
            }
            (Dialect::Mysql, "integer") => ["int"; 2],
            (Dialect::Mysql, "bool" | "boolean") => ["tinyint"; 2],
            (Dialect::Mysql, "numeric") => ["decimal"; 2],
            (_, words) => [words; 2],
        }
    }

    /// Whether the database has a type of this spelling. fdenum reads more, since SQLite takes any.
    pub fn exists_in(&self, dialect: Dialect) -> bool {
        let is_among = |names: &str| names.split(',').any(|name| name == self.words);
        let has_length = !self.arguments.is_empty();
        let is_known = |own: Option<Kind>| own.or_else(|| common_kind(self)).is_some();
        match dialect {
            Dialect::Sqlite => true,
            _ if is_among(
                "big int,number,varchar2,varying character,native character,clob,string,guid",
            ) =>
            {
                false
            }
            Dialect::Postgres => {
                let is_foreign = is_among(
                    "tinyint,int1,mediumint,int3,fixed,double,nvarchar,blob,binary,varbinary,datetime",
                );
                let takes_none = is_among("int,integer,smallint,bigint,text,boolean,date,real");
                let is_refused = is_foreign || self.unsigned || takes_none && has_length;
                self.user_type.is_some() || is_known(postgres_kind(self)) && !is_refused
            }
            Dialect::Mysql => {
                let is_foreign = is_among(
                    "bigserial,smallserial,money,bpchar,citext,bytea,timetz,timestamptz,jsonb,inet",
                );
                let lacks_length = self.text_style() == TextStyle::Varchar && !has_length;
                is_known(mysql_kind(self))
                    && !is_foreign
                    && !lacks_length
                    && !self.words.contains("zone")
            }
        }
    }

    pub(super) fn number(&self, index: usize) -> Option<usize> {
        self.arguments.get(index)?.parse().ok()
    }
}

pub fn guess_from_affinity(words: &str, affinity: Affinity) -> Kind {
    match affinity {
        Affinity::Numeric if words.contains("int") => Kind::BIGINT,
        Affinity::Numeric => Kind::Unknown,
        Affinity::Real => Kind::DOUBLE,
        Affinity::Text => Kind::TEXT,
        Affinity::None if words.is_empty() => Kind::Any,
        Affinity::None => Kind::BLOB,
    }
}

fn decimal(name: &TypeName, default: Option<(u32, u32)>) -> Kind {
    let digits = name.number(0).map(|precision| {
        (
            precision.min(1000) as u32,
            name.number(1).unwrap_or(0).min(1000) as u32,
        )
    });
    Kind::Decimal {
        digits: digits.or(default),
        unsigned: name.unsigned,
    }
}

/// The meanings that do not depend on the dialect. SQLite borrows the names of the others.
pub fn common_kind(name: &TypeName) -> Option<Kind> {
    let integer = |bits| Kind::integer(bits, name.unsigned);
    Some(match name.words.as_str() {
        "bool" | "boolean" => Kind::Boolean,
        "tinyint" if name.number(0) == Some(1) => Kind::Boolean,
        "tinyint" | "int1" => integer(8),
        "smallint" | "int2" | "smallserial" | "serial2" => integer(16),
        "mediumint" | "int3" => integer(24),
        "int" | "integer" | "int4" | "serial" | "serial4" => integer(32),
        "bigint" | "int8" | "bigserial" | "serial8" | "big int" => integer(64),
        "numeric" | "decimal" | "dec" | "fixed" | "number" => decimal(name, None),
        "money" => Kind::Decimal {
            digits: Some((19, 2)),
            unsigned: false,
        },
        "real" | "float" | "float8" | "double" | "double precision" => Kind::DOUBLE,
        "float4" => Kind::Float { single: true },
        "char" | "character" | "nchar" | "national char" | "national character" => Kind::Text {
            longest: name.number(0).or(Some(1)),
        },
        "varchar"
        | "character varying"
        | "char varying"
        | "nvarchar"
        | "varchar2"
        | "national varchar"
        | "national character varying"
        | "varying character"
        | "native character"
        | "bpchar"
        | "text"
        | "clob"
        | "citext"
        | "string" => Kind::Text {
            longest: name.number(0),
        },
        "blob" | "bytea" => Kind::BLOB,
        "varbinary" => Kind::Blob {
            longest: name.number(0),
            padded: false,
        },
        "binary" => Kind::Blob {
            longest: name.number(0).or(Some(1)),
            padded: true,
        },
        "date" => Kind::Date,
        "time" | "time without time zone" => Kind::Time,
        "timetz" | "time with time zone" => Kind::Written(Notation::ZonedTime),
        "datetime" | "timestamp" | "timestamp without time zone" => Kind::TIMESTAMP,
        "timestamptz" | "timestamp with time zone" => Kind::Timestamp {
            zoned: true,
            narrow: false,
        },
        "uuid" | "guid" => Kind::Uuid,
        "json" | "jsonb" => Kind::Json,
        "inet" | "inet4" => Kind::Network { is_cidr: false },
        "vector" | "halfvec" => {
            Kind::Written(Notation::Vector(name.number(0).unwrap_or(3).min(16_000)))
        }
        _ => return None,
    })
}

pub fn sqlite_kind(name: &TypeName) -> Option<Kind> {
    Some(match name.words.as_str() {
        "int" | "integer" => Kind::BIGINT,
        "bit" => Kind::Boolean,
        "any" => Kind::Any,
        "char" | "character" | "nchar" => Kind::Text {
            longest: name.number(0),
        },
        "binary" => Kind::Blob {
            longest: name.number(0),
            padded: false,
        },
        _ => return None,
    })
}

pub fn postgres_kind(name: &TypeName) -> Option<Kind> {
    let template = |text| Kind::Written(Notation::Template(text));
    let range = |of| Kind::Range {
        of: Box::new(of),
        multi: name.words.contains("multi"),
    };
    Some(match name.words.replace("multirange", "range").as_str() {
        "real" => Kind::Float { single: true },
        "float" => Kind::Float {
            single: name.number(0).is_some_and(|bits| bits <= 24),
        },
        // A negative scale rounds to tens or hundreds, which no kind does.
        "numeric" | "decimal" | "dec" if name.arguments.len() == 2 && name.number(1).is_none() => {
            Kind::Unknown
        }
        "oid" => Kind::integer(32, true),
        "name" => Kind::Text { longest: Some(63) },
        "bit" => Kind::Bits {
            length: name.number(0).or(Some(1)),
            varying: false,
        },
        "bit varying" | "varbit" => Kind::Bits {
            length: name.number(0),
            varying: true,
        },
        "int4range" => range(Kind::integer(32, false)),
        "int8range" => range(Kind::BIGINT),
        "numrange" => range(Kind::NUMERIC),
        "daterange" => range(Kind::Date),
        "tsrange" => range(Kind::TIMESTAMP),
        "tstzrange" => range(Kind::ZONED_TIMESTAMP),
        "cidr" => Kind::Network { is_cidr: true },
        "macaddr" | "macaddr8" => Kind::Written(Notation::Mac),
        "xml" => Kind::Written(Notation::Xml),
        "tsvector" | "tsquery" | "ltree" | "lquery" => Kind::Written(Notation::Word),
        "hstore" => Kind::Written(Notation::Hstore),
        "point" => template("(#,0)"),
        "line" => template("{1,-1,#}"),
        "lseg" | "path" => template("[(0,0),(#,1)]"),
        "box" => template("(#,1),(0,0)"),
        "polygon" => template("((0,0),(#,0),(0,1))"),
        "circle" => template("<(0,0),#>"),
        "pg_lsn" => template("0/#"),
        "geometry" | "geography" => geometry(
            &name
                .arguments
                .first()
                .map_or("point".into(), |shape| shape.to_lowercase()),
            0,
        )?,
        words if words.starts_with("interval") => Kind::Interval,
        _ => return None,
    })
}

pub fn mysql_kind(name: &TypeName) -> Option<Kind> {
    let text = |longest| Kind::Text {
        longest: Some(longest),
    };
    let blob = |longest| Kind::Blob {
        longest: Some(longest),
        padded: false,
    };
    Some(match name.words.as_str() {
        "serial" => Kind::integer(64, true),
        "bit" => match name.number(0).unwrap_or(1) {
            1 => Kind::Boolean,
            bits => Kind::integer(bits.min(64) as u32, true),
        },
        "year" => Kind::Integer {
            min: 1901,
            max: 2155,
        },
        "numeric" | "decimal" | "dec" | "fixed" => decimal(name, Some((10, 0))),
        "float" | "double" | "real" | "double precision" if name.arguments.len() == 2 => {
            decimal(name, None)
        }
        "float" => Kind::Float {
            single: name.number(0).is_none_or(|bits| bits <= 24),
        },
        "tinytext" => text(255),
        "text" => text(65_535),
        "mediumtext" | "longtext" | "long" | "long varchar" => Kind::TEXT,
        "tinyblob" => blob(255),
        "blob" => blob(65_535),
        "mediumblob" | "longblob" | "long varbinary" => Kind::BLOB,
        "timestamp" => Kind::Timestamp {
            zoned: false,
            narrow: true,
        },
        "enum" => Kind::Enum(
            name.arguments
                .iter()
                .map(|label| label.trim_end_matches(' ').to_owned())
                .collect(),
        ),
        "set" => Kind::Set(name.arguments.clone().into()),
        "inet6" => Kind::Written(Notation::Inet6),
        shape => geometry(shape, name.srid)?,
    })
}

fn geometry(shape: &str, srid: u32) -> Option<Kind> {
    let template = match shape {
        "point" | "geometry" => "POINT(# 0)",
        "linestring" => "LINESTRING(0 0,# 1)",
        "polygon" => "POLYGON((0 0,# 0,0 1,0 0))",
        "multipoint" => "MULTIPOINT(# 0)",
        "multilinestring" => "MULTILINESTRING((0 0,# 1))",
        "multipolygon" => "MULTIPOLYGON(((0 0,# 0,0 1,0 0)))",
        "geometrycollection" | "geomcollection" => "GEOMETRYCOLLECTION(POINT(# 0))",
        _ => return None,
    };
    Some(Kind::Written(Notation::Geometry { template, srid }))
}
