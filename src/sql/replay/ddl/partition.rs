//! Reads PARTITION BY and FOR VALUES.

use crate::base::error::Result;
use crate::model::schema::Dialect;
use crate::sql::catalog::{Body, ConstraintDef, PartitionBound, Partitioning, among, beside};
use crate::sql::syntax::fragment::Fragment;
use crate::sql::syntax::tokens::{Cursor, is_keyword};

fn fragments(cursor: &mut Cursor) -> Result<Vec<Fragment>> {
    Ok(cursor
        .group()?
        .list()
        .into_iter()
        .map(Fragment::of)
        .collect())
}

impl PartitionBound {
    pub fn read(cursor: &mut Cursor) -> Result<PartitionBound> {
        if cursor.eat("default") {
            return Ok(PartitionBound::Default);
        }
        cursor.expect("for values")?;
        if cursor.eat("in") {
            Ok(PartitionBound::List(fragments(cursor)?))
        } else if cursor.eat("with") {
            let modulus = cursor
                .group()?
                .list()
                .iter()
                .find(|item| item.sees("modulus"))
                .map(|item| item.peek(1).to_string());
            Ok(PartitionBound::Hash {
                modulus: modulus
                    .and_then(|text| text.parse().ok())
                    .ok_or_else(|| cursor.expected("a modulus"))?,
            })
        } else {
            cursor.expect("from")?;
            let from = fragments(cursor)?;
            cursor.expect("to")?;
            Ok(PartitionBound::Range {
                from,
                to: fragments(cursor)?,
            })
        }
    }
}

impl Partitioning {
    pub fn read(cursor: &mut Cursor) -> Result<Self> {
        let start = *cursor;
        cursor.until(|cursor| cursor.sees_group());
        let key = fragments(cursor)?;
        let origin = cursor.since(start).origin();
        Ok(Partitioning {
            key,
            origin: origin.with_text(format!("PARTITION BY {}", origin.text)),
        })
    }

    /// MySQL lists the partitions in place. HASH and KEY have one for every row.
    pub fn mysql_rule(mut cursor: Cursor) -> Result<Option<ConstraintDef>> {
        const DIALECT: Dialect = Dialect::Mysql;
        if !cursor.sees_any("range list") {
            return Ok(None);
        }
        let Partitioning { key, origin } = Partitioning::read(&mut cursor)?;
        cursor.until(|cursor| cursor.sees_group() && is_keyword(cursor.peek(1), "partition"));
        let mut listed = Vec::new();
        let mut highest = None;
        for mut partition in cursor.group()?.list() {
            partition.until(|cursor| cursor.sees("values"));
            if partition.eat("values in") {
                listed.extend(fragments(&mut partition)?);
            } else if partition.eat("values less than") && partition.sees_group() {
                highest = Some(fragments(&mut partition)?);
            } else {
                return Ok(None);
            }
        }
        let body = match (highest, &key[..]) {
            (Some(bound), _)
                if bound
                    .first()
                    .is_some_and(|value| value.is_keyword("maxvalue")) =>
            {
                return Ok(None);
            }
            // NULL goes to the lowest range, as it passes a CHECK.
            (Some(bound), _) => Body::Check {
                test: beside(&key, &bound, "<", "<", DIALECT),
                inherited: false,
            },
            (None, [only]) => Body::Selection(among(only, &listed, DIALECT)),
            (None, _) => {
                Body::Unmodelled("LIST COLUMNS is supported on one column only".to_owned())
            }
        };
        Ok(Some(ConstraintDef::partition_bound(body, origin)))
    }
}
