//! Turns the names and literals of a scope into ids and values.

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use typed_index_collections::ti_vec;

use super::scope::too_many_rows;
use super::{RowBound, Schema, Scope};
use crate::base::cancellation::Cancellation;
use crate::base::error::{Origin, Result};
use crate::base::ids::{ByTable, ColumnRef};
use crate::base::limits::{BITS, ROWS};
use crate::base::vocabulary::Setting;
use crate::model::schema as model;
use crate::model::value::{Kind, Value};
use crate::scope::ScopeSettings;
use crate::search::SearchOptions;
use crate::sql::literals;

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
fn per_table(
    origin: &Origin,
    bounds: &[RowBound],
    default: usize,
    schema: &model::Schema,
) -> Result<ByTable<TableBound>> {
    let mut found: ByTable<_> = ti_vec![TableBound { specificity: Specificity::Default, rows: default }; schema.tables.len()];
    let refuse = |message| origin.error(message);
    for &RowBound { ref table, rows } in bounds {
        match table {
            _ if rows > ROWS => return Err(refuse(too_many_rows())),
            Some(name) => {
                found[schema.find_table(name).map_err(refuse)?] = TableBound {
                    specificity: Specificity::OneTable,
                    rows,
                }
            }
            None => {
                for bound in found
                    .iter_mut()
                    .filter(|bound| bound.specificity < Specificity::OneTable)
                {
                    *bound = TableBound {
                        specificity: Specificity::AllTables,
                        rows,
                    };
                }
            }
        }
    }
    Ok(found)
}

pub(super) fn given_values(
    origin: &Origin,
    schema: &model::Schema,
) -> Result<(ColumnRef, Vec<Value>)> {
    let (id, mut values) = values_as_written(origin, schema)?;
    let mut seen = std::collections::HashSet::new();
    values.retain(|value| seen.insert(value.spelling()));
    Ok((id, values))
}

/// A literal that a user has given, as its column stores it.
pub(super) fn fitted(
    literal: &Value,
    id: ColumnRef,
    schema: &model::Schema,
    origin: &Origin,
) -> Result<Value> {
    let ty = &schema.column(id).ty;
    let as_flag = ty
        .admit(literal.clone())
        .filter(|_| ty.kind == Kind::Boolean);
    let misfit = || {
        origin.error(format!(
            "{} does not fit {}, which is {}",
            literal.literal(),
            schema.label(id),
            ty.declared
        ))
    };
    as_flag
        .or_else(|| ty.storage.stored(literal.clone()))
        .ok_or_else(misfit)
}

/// With each as often as it is given.
pub(super) fn values_as_written(
    origin: &Origin,
    schema: &model::Schema,
) -> Result<(ColumnRef, Vec<Value>)> {
    let text = &origin.text;
    let mut splits = text
        .match_indices('=')
        .map(|(at, _)| (schema.find_column(&text[..at]), &text[at + 1..]))
        .peekable();
    let first = splits
        .peek()
        .cloned()
        .ok_or_else(|| origin.error("expected table.column=value,value"))?;
    let (id, list) = splits.find(|(id, _)| id.is_ok()).unwrap_or(first);
    let id = id.map_err(|message| origin.error(message))?;
    let column = schema.column(id);
    let mut values = Vec::new();
    if column.is_computed() {
        return Err(origin.error(format!(
            "{} is generated: its values are computed, not chosen",
            schema.label(id)
        )));
    }
    for literal in literals(list, origin, schema.dialect)? {
        values.push(fitted(&literal, id, schema, origin)?);
    }
    if values.is_empty() {
        Err(origin.error("no value is given"))
    } else {
        Ok((id, values))
    }
}

impl Scope {
    pub(super) fn start_watch(&self) -> Cancellation {
        self.timeout.map_or_else(
            || self.cancellation.clone(),
            |timeout| self.cancellation.within(timeout),
        )
    }

    pub(super) fn search_options(&self) -> SearchOptions {
        SearchOptions {
            distinct: self.distinct,
            shard: self.shard,
            ..SearchOptions::default()
        }
    }

    pub(super) fn resolve(
        &self,
        schema: &Schema,
        default_rows: RangeInclusive<usize>,
    ) -> Result<ScopeSettings> {
        let vocabulary = schema.vocabulary();
        let schema = &schema.model;
        if self.bits.is_some_and(|bits| !(1..=BITS).contains(&bits)) {
            return Err(
                vocabulary.error(Setting::Bits, format!("a column has from 1 to {BITS} bits"))
            );
        }
        let lows = per_table(
            &vocabulary.origin(Setting::MinRows, ""),
            &self.min_rows,
            *default_rows.start(),
            schema,
        )?;
        let highs = per_table(
            &vocabulary.origin(Setting::Rows, ""),
            &self.rows,
            *default_rows.end(),
            schema,
        )?;
        let mut rows = ByTable::new();
        for ((low, high), table) in lows.iter().zip(&highs).zip(&schema.tables) {
            rows.push(match low.specificity.cmp(&high.specificity) {
                _ if low.rows <= high.rows => low.rows..=high.rows,
                Ordering::Less => high.rows..=high.rows,
                Ordering::Greater => low.rows..=low.rows,
                Ordering::Equal => {
                    let message = format!(
                        "{} is more than the {} that {} allows table `{}`",
                        low.rows,
                        high.rows,
                        vocabulary.name(Setting::Rows),
                        table.name
                    );
                    return Err(vocabulary.error(Setting::MinRows, message));
                }
            });
        }
        let varied = self.vary.iter().map(|name| {
            schema
                .find_column(name)
                .map_err(|message| vocabulary.error(Setting::Vary, message))
        });
        Ok(ScopeSettings {
            rows,
            bits: self.bits,
            nulls: self.nulls,
            values: self
                .values
                .iter()
                .map(|text| given_values(&vocabulary.origin(Setting::Values, text), schema))
                .collect::<Result<_>>()?,
            vary: (!self.vary.is_empty())
                .then(|| varied.collect())
                .transpose()?,
            ..ScopeSettings::default()
        })
    }
}
