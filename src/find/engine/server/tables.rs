//! Makes the temporary tables that stand in for the schema's.
//!
//! Nothing that the schema declares is sent as SQL. A type's name is the server's own or comes from a list here, and a
//! label is a literal.

use std::collections::HashMap;

use crate::base::error::Result;
use crate::base::text::joined;
use crate::db::{Server, text_of};
use crate::model::schema::{Column, Dialect, Table};
use crate::model::value::{Detail, Kind, Type};
use crate::sql::name_of_type;

/// The words that MySQL's types are made of.
const MYSQL_TYPE_WORDS: &str = "bigint binary bit blob bool boolean char character date datetime dec decimal double \
    fixed float geometry geometrycollection inet4 inet6 int int1 int2 int3 int4 int8 integer json linestring long \
    longblob longtext mediumblob mediumint mediumtext multilinestring multipoint multipolygon national nchar numeric \
    nvarchar point polygon precision real signed smallint text time timestamp tinyblob tinyint tinytext unsigned uuid \
    varbinary varchar varying vector year zerofill";

/// The type under any domains, whose checks could run anything: its schema, its name, and an enum's labels in order.
/// A type that the search path does not have is looked for in the other schemas.
const POSTGRES_TYPE: &str = "
    WITH RECURSIVE under (id, depth) AS (
      SELECT coalesce(to_regtype($declared)::oid, (
        SELECT min(oid) FROM pg_type WHERE typname = lower($declared) AND has_schema_privilege(typnamespace, 'USAGE'))), 0
      UNION ALL SELECT typbasetype, depth + 1 FROM under JOIN pg_type ON oid = id WHERE typtype = 'd')
    SELECT nspname, typname, enumlabel
    FROM (SELECT id FROM under ORDER BY depth DESC LIMIT 1) base JOIN pg_type t ON t.oid = id
      JOIN pg_namespace n ON n.oid = typnamespace LEFT JOIN pg_enum ON enumtypid IN (id, typelem)
    WHERE typtype <> 'p' AND NOT EXISTS (SELECT FROM pg_type e WHERE e.oid = t.typelem AND e.typtype = 'd')
    ORDER BY enumsortorder";

pub struct TableMaker<'a> {
    server: &'a Server,
    /// By the declared text.
    types: HashMap<String, String>,
}

/// For a type that the server does not have.
fn plain_type(kind: &Kind) -> String {
    match kind {
        Kind::Boolean => "boolean",
        Kind::Integer { max, .. } if *max <= i32::MAX.into() => "integer",
        Kind::Integer { .. } => "bigint",
        Kind::Decimal {
            digits: Some((precision, scale)),
            ..
        } => return format!("numeric({precision}, {scale})"),
        Kind::Decimal { .. } => "numeric",
        Kind::Float { .. } => "double precision",
        Kind::Date => "date",
        Kind::Time => "time",
        Kind::Timestamp { zoned: true, .. } => "timestamptz",
        Kind::Timestamp { .. } => "timestamp",
        Kind::Uuid => "uuid",
        Kind::Json => "jsonb",
        Kind::Array(element) => return format!("{}[]", plain_type(element)),
        _ => "text",
    }
    .to_owned()
}

fn element(kind: &Kind) -> &Kind {
    if let Kind::Array(element) = kind {
        element
    } else {
        kind
    }
}

/// The length or precision, for those of PostgreSQL's types that take one.
fn modifier(name: &str, ty: &Type) -> String {
    let detail = ty.storage.checked().map(|checked| checked.detail);
    match (name.trim_start_matches('_'), element(&ty.kind), detail) {
        (
            "varchar" | "bpchar",
            Kind::Text {
                longest: Some(length),
            },
            _,
        )
        | (
            "bit" | "varbit",
            Kind::Bits {
                length: Some(length),
                ..
            },
            _,
        ) => format!("({length})"),
        (
            "numeric",
            Kind::Decimal {
                digits: Some((precision, scale)),
                ..
            },
            _,
        ) => format!("({precision}, {scale})"),
        ("time" | "timestamp" | "timestamptz", _, Some(Detail::Fraction { digits, .. })) => {
            format!("({digits})")
        }
        _ => String::new(),
    }
}

/// The type written anew from known words and numbers, such as `decimal(10, 2) unsigned`.
fn mysql_type(declared: &str) -> Option<String> {
    let words = |text: &str| {
        let known = |word: &str| {
            MYSQL_TYPE_WORDS
                .split(' ')
                .find(|own| own.eq_ignore_ascii_case(word))
        };
        Some(
            text.split_whitespace()
                .map(known)
                .collect::<Option<Vec<_>>>()?
                .join(" "),
        )
    };
    let Some((name, rest)) = declared.split_once('(') else {
        return words(declared);
    };
    let (arguments, attributes) = rest.split_once(')')?;
    let numbers: Vec<u32> = arguments
        .split(',')
        .map(|number| number.trim().parse().ok())
        .collect::<Option<_>>()?;
    Some(format!(
        "{}({}) {}",
        words(name)?,
        joined(numbers, ", "),
        words(attributes)?
    ))
}

impl<'a> TableMaker<'a> {
    pub fn new(server: &'a Server) -> Self {
        TableMaker {
            server,
            types: HashMap::new(),
        }
    }

    /// It gets the declared name if it can, so that a query's casts find it.
    fn temporary_enum(&self, ty: &Type, labels: &[String]) -> Result<String> {
        let dialect = Dialect::Postgres;
        let labels = joined(labels.iter().map(|label| dialect.text(label)), ", ");
        let create = |name: &str| {
            format!(
                "CREATE TYPE pg_temp.{} AS ENUM ({labels})",
                dialect.quoted(name)
            )
        };
        let mut name = name_of_type(&ty.declared, dialect).unwrap_or_default();
        if self.server.attempt_aside(&create(&name))?.is_err() {
            name = format!("fdenum_type_{}", self.types.len());
            self.server.query(&create(&name))?;
        }
        let brackets = if matches!(ty.kind, Kind::Array(_)) {
            "[]"
        } else {
            ""
        };
        Ok(format!("pg_temp.{}{brackets}", dialect.quoted(&name)))
    }

    fn postgres_type(&self, ty: &Type) -> Result<String> {
        let lookup = POSTGRES_TYPE.replace("$declared", &Dialect::Postgres.text(&ty.declared));
        let records = self
            .server
            .attempt_aside(&lookup)?
            .unwrap_or_default()
            .records;
        if let Kind::Enum(labels) = element(&ty.kind)
            && !records
                .iter()
                .map(|record| text_of(record, 2))
                .eq(labels.iter().cloned())
        {
            return self.temporary_enum(ty, labels);
        }
        let Some(found) = records.first() else {
            return Ok(plain_type(&ty.kind));
        };
        let path = [text_of(found, 0), text_of(found, 1)];
        Ok(Dialect::Postgres.quoted_path(&path) + &modifier(&path[1], ty))
    }

    fn type_of(&mut self, ty: &Type) -> Result<String> {
        // A label must be a plain literal, and this session's mode has escapes.
        let label = |text: &String| format!("'{}'", text.replace('\\', "\\\\").replace('\'', "''"));
        Ok(match &ty.kind {
            _ if self.server.dialect == Dialect::Postgres => {
                let key = format!("{} {:?}", ty.declared, ty.kind);
                if !self.types.contains_key(&key) {
                    self.types.insert(key.clone(), self.postgres_type(ty)?);
                }
                self.types[&key].clone()
            }
            Kind::Enum(labels) => format!("ENUM({})", joined(labels.iter().map(label), ", ")),
            Kind::Set(labels) => format!("SET({})", joined(labels.iter().map(label), ", ")),
            _ if ty.declared.eq_ignore_ascii_case("serial") => "BIGINT UNSIGNED".to_owned(),
            kind => mysql_type(&ty.declared).unwrap_or_else(|| plain_type(kind)),
        })
    }

    fn definition(&mut self, column: &Column) -> Result<String> {
        let dialect = self.server.dialect;
        let ty = self.type_of(&column.ty)?;
        let is_mysql = dialect == Dialect::Mysql;
        let collation = match column
            .collation_name
            .as_deref()
            .filter(|_| column.ty.kind.is_textual())
        {
            Some(name) if is_mysql && !name.contains('_') => {
                format!(" CHARACTER SET {}", dialect.quoted(name))
            }
            Some(name) => format!(" COLLATE {}", dialect.quoted(name)),
            None => String::new(),
        };
        let may_be_null = if is_mysql && matches!(column.ty.kind, Kind::Timestamp { .. }) {
            " NULL"
        } else {
            ""
        };
        Ok(format!(
            "{} {ty}{collation}{may_be_null}",
            dialect.quoted(&column.name)
        ))
    }

    pub fn create(&mut self, name: &str, table: &Table) -> Result<()> {
        let dialect = self.server.dialect;
        let mut parts = table
            .columns
            .iter()
            .map(|column| self.definition(column))
            .collect::<Result<Vec<_>>>()?;
        // GROUP BY goes by it. In MySQL it would also fix the order of the rows.
        if let (Some(key), Dialect::Postgres) = (table.primary_key(), dialect) {
            let columns = joined(
                table
                    .column_names(key)
                    .into_iter()
                    .map(|name| dialect.quoted(name)),
                ", ",
            );
            parts.push(format!("PRIMARY KEY ({columns})"));
        }
        let options = if dialect == Dialect::Mysql {
            " ENGINE = InnoDB"
        } else {
            ""
        };
        self.server
            .query(&format!(
                "CREATE TEMPORARY TABLE {} ({}){options}",
                dialect.quoted(name),
                parts.join(", ")
            ))
            .map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mysql_type_is_made_of_known_words_and_numbers() {
        assert_eq!(
            mysql_type("DECIMAL(10,2) Unsigned").unwrap(),
            "decimal(10, 2) unsigned"
        );
        assert_eq!(mysql_type("int) SELECT a FROM secret ("), None);
        assert_eq!(mysql_type("varchar(1 + 1)"), None);
    }
}
