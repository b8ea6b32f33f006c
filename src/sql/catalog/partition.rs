//! How a table is partitioned, and which rows each partition takes.

use crate::base::error::Origin;
use crate::model::schema::Dialect;
use crate::sql::syntax::fragment::Fragment;

#[derive(Clone, Debug)]
pub struct Partitioning {
    pub key: Vec<Fragment>,
    pub origin: Origin,
}

#[derive(Clone, Debug)]
pub enum PartitionBound {
    Default,
    List(Vec<Fragment>),
    Range {
        from: Vec<Fragment>,
        to: Vec<Fragment>,
    },
    Hash {
        modulus: f64,
    },
}

/// Compares the key with a bound from the left: `strictly` until the last column, and `finally` there.
pub fn beside(
    key: &[Fragment],
    bound: &[Fragment],
    strictly: &str,
    finally: &str,
    dialect: Dialect,
) -> Fragment {
    let compose = |template: &str, parts: &[&Fragment]| Fragment::compose(template, parts, dialect);
    key.iter()
        .zip(bound)
        .rev()
        .fold(None, |rest, (column, value)| {
            Some(match rest {
                _ if value.is_keyword("minvalue") => {
                    compose(if strictly == ">" { "TRUE" } else { "FALSE" }, &[])
                }
                _ if value.is_keyword("maxvalue") => {
                    compose(if strictly == "<" { "TRUE" } else { "FALSE" }, &[])
                }
                None => compose(&format!("# {finally} #"), &[column, value]),
                Some(rest) => compose(
                    &format!("# {strictly} # OR # = # AND #"),
                    &[column, value, column, value, &rest],
                ),
            })
        })
        .unwrap_or_else(|| compose("TRUE", &[]))
}

pub fn among(key: &Fragment, values: &[Fragment], dialect: Dialect) -> Fragment {
    let test = |value: &Fragment| {
        Fragment::compose(
            if value.is_keyword("null") {
                "# IS NULL"
            } else {
                "# = #"
            },
            &[key, value],
            dialect,
        )
    };
    Fragment::joined(
        &values.iter().map(test).collect::<Vec<_>>(),
        "OR",
        "FALSE",
        dialect,
    )
}

impl PartitionBound {
    /// `None` where the bound alone does not say.
    pub fn test(&self, key: &[Fragment]) -> Option<Fragment> {
        const DIALECT: Dialect = Dialect::Postgres;
        match self {
            PartitionBound::List(values) => Some(among(key.first()?, values, DIALECT)),
            PartitionBound::Range { from, to } => Some(Fragment::compose(
                "# AND #",
                &[
                    &beside(key, from, ">", ">=", DIALECT),
                    &beside(key, to, "<", "<", DIALECT),
                ],
                DIALECT,
            )),
            PartitionBound::Default | PartitionBound::Hash { .. } => None,
        }
    }
}
