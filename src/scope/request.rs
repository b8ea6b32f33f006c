//! A scope as users ask for it, by names and SQL literals.

use std::cmp::Ordering;
use std::str::FromStr;

use typed_index_collections::ti_vec;

use super::ScopeSettings;
use crate::base::error::{Origin, Result};
use crate::base::ids::{ByTable, ColumnRef};
use crate::base::limits::{BITS, ROWS};
use crate::base::text::readable;
use crate::model::schema::Schema;
use crate::model::value::{Collation, Kind, Value};
use crate::sql::literals;

/// `N` or `table=N`.
#[derive(Clone, Debug)]
pub struct RowBound {
    pub table: Option<String>,
    pub rows: usize,
}

#[derive(Clone, Debug, Default)]
pub struct Request {
    pub rows: Vec<RowBound>,
    pub min_rows: Vec<RowBound>,
    pub bits: Option<u32>,
    pub nulls: bool,
    /// Each as `table.column=1,2,NULL`.
    pub values: Vec<String>,
    pub vary: Vec<String>,
}

fn too_many_rows() -> String {
    format!("a table may have at most {} rows", readable(ROWS))
}

impl FromStr for RowBound {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (table, number) =
            text.rsplit_once('=').map_or((None, text), |(table, number)| (Some(table.to_owned()), number));
        match number.trim().parse() {
            Ok(rows) => Ok(RowBound { table, rows }),
            Err(error) if *error.kind() == std::num::IntErrorKind::PosOverflow => Err(too_many_rows()),
            Err(_) => Err("expected a number of rows, or table=number".to_owned()),
        }
    }
}

/// Where two bounds cross, the more specific one wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Specificity {
    Default,
    AllTables,
    OneTable,
}

#[derive(Clone, Copy)]
struct TableBound {
    specificity: Specificity,
    rows: usize,
}

/// The bound that holds for each table.
fn per_table(flag: &str, bounds: &[RowBound], default: usize, schema: &Schema) -> Result<ByTable<TableBound>> {
    let mut found: ByTable<_> =
        ti_vec![TableBound { specificity: Specificity::Default, rows: default }; schema.tables.len()];
    let refuse = |message| Origin::flag(flag, "").error(message);
    for &RowBound { ref table, rows } in bounds {
        match table {
            _ if rows > ROWS => return Err(refuse(too_many_rows())),
            Some(name) => {
                found[schema.find_table(name).map_err(refuse)?] =
                    TableBound { specificity: Specificity::OneTable, rows }
            }
            None => {
                for bound in found.iter_mut().filter(|bound| bound.specificity < Specificity::OneTable) {
                    *bound = TableBound { specificity: Specificity::AllTables, rows };
                }
            }
        }
    }
    Ok(found)
}

fn given_values(text: &str, schema: &Schema) -> Result<(ColumnRef, Vec<Value>)> {
    let origin = Origin::flag("--values", text);
    let mut splits =
        text.match_indices('=').map(|(at, _)| (schema.find_column(&text[..at]), &text[at + 1..])).peekable();
    let first = splits.peek().cloned().ok_or_else(|| origin.error("expected table.column=value,value"))?;
    let (id, list) = splits.find(|(id, _)| id.is_ok()).unwrap_or(first);
    let id = id.map_err(|message| origin.error(message))?;
    let column = schema.column(id);
    let mut values = Vec::new();
    let mut seen = std::collections::HashSet::new();
    if column.is_computed() {
        return Err(origin.error(format!("{} is generated: its values are computed, not chosen", schema.label(id))));
    }
    for literal in literals(list, &origin, schema.dialect)? {
        let as_flag = column.ty.admit(literal.clone()).filter(|_| column.ty.kind == Kind::Boolean);
        let misfit = || {
            origin.error(format!(
                "{} does not fit {}, which is {}",
                literal.literal(),
                schema.label(id),
                column.ty.declared
            ))
        };
        let value = as_flag.or_else(|| column.ty.storage.stored(literal.clone())).ok_or_else(misfit)?;
        values.extend(seen.insert(value.key(Collation::BINARY)).then_some(value));
    }
    if values.is_empty() { Err(origin.error("no value is given")) } else { Ok((id, values)) }
}

impl Request {
    pub fn resolve(&self, schema: &Schema, default_rows: std::ops::RangeInclusive<usize>) -> Result<ScopeSettings> {
        if self.bits.is_some_and(|bits| !(1..=BITS).contains(&bits)) {
            return Err(Origin::flag("--bits", "").error(format!("a column has from 1 to {BITS} bits")));
        }
        let lows = per_table("--min-rows", &self.min_rows, *default_rows.start(), schema)?;
        let highs = per_table("--rows", &self.rows, *default_rows.end(), schema)?;
        let mut rows = ByTable::new();
        for ((low, high), table) in lows.iter().zip(&highs).zip(&schema.tables) {
            rows.push(match low.specificity.cmp(&high.specificity) {
                _ if low.rows <= high.rows => low.rows..=high.rows,
                Ordering::Less => high.rows..=high.rows,
                Ordering::Greater => low.rows..=low.rows,
                Ordering::Equal => {
                    let message = format!(
                        "{} is more than the {} that --rows allows table `{}`",
                        low.rows, high.rows, table.name
                    );
                    return Err(Origin::flag("--min-rows", "").error(message));
                }
            });
        }
        let varied = self
            .vary
            .iter()
            .map(|name| schema.find_column(name).map_err(|message| Origin::flag("--vary", "").error(message)));
        Ok(ScopeSettings {
            rows,
            bits: self.bits,
            nulls: self.nulls,
            values: self.values.iter().map(|text| given_values(text, schema)).collect::<Result<_>>()?,
            vary: (!self.vary.is_empty()).then(|| varied.collect()).transpose()?,
            ..ScopeSettings::default()
        })
    }
}
