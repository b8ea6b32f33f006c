//! A scope that stands for all values of the columns' types.
//!
//! Decidable rules see only how values lie among the constants and among each other. An instance with n cells in a
//! family of compared or linked columns uses at most n values between two constants. So n values from each gap, or
//! all that the gap has, are enough to rebuild it.

use std::collections::BTreeMap;

use super::decidable::{all_values, as_number_or_text, measured, rim};
use crate::base::graph::components;
use crate::base::ids::{ColumnId, ColumnRef, Sizes};
use crate::model::expr::Expr;
use crate::model::schema::Schema;
use crate::model::value::{Collation, Kind, Type, Value};
use crate::scope::{Grid, ValueLimits, ValueSequence};

const MOST_VALUES: usize = 100_000;

#[derive(Default)]
struct Marks {
    constants: Vec<Value>,
    lengths: Vec<i128>,
    /// Set for a column that an expression mentions and that has few values.
    all: Option<Vec<Value>>,
}

/// The candidates as a column of this type stores them, with NULL and the values at the type's rim.
fn storable(ty: &Type, candidates: Vec<Value>, is_measured: bool) -> Vec<Value> {
    // In SQLite, `''` is not the only value of length 0.
    let has_empty_blob = is_measured && ty.storage.checked().is_none();
    // SQLite would store a constant such as '2020' in a date column, so a proof must allow for that.
    let fitting = |value: Value| {
        if ty.kind.is_numeric() {
            as_number_or_text(ty, value)
        } else if ty.kind.is_textual() {
            ty.admit(value)
        } else {
            ty.storage.stored(value)
        }
    };
    candidates
        .into_iter()
        .chain(rim(ty))
        .filter_map(fitting)
        .chain(has_empty_blob.then(|| Value::Blob(Vec::new())))
        .chain([Value::Null])
        .collect()
}

/// The values for each column if each table has at most these rows. `None` if no list is sure to be enough.
pub fn representatives(schema: &Schema, rows: &Sizes) -> Option<BTreeMap<ColumnRef, Vec<Value>>> {
    let ids: Vec<ColumnRef> = schema
        .column_refs()
        .filter(|&id| !schema.column(id).is_computed())
        .collect();
    let number = |id: ColumnRef| ids.partition_point(|&other| other < id);
    let mut marks: Vec<Marks> = ids.iter().map(|_| Marks::default()).collect();
    let mut joined: Vec<[usize; 2]> = schema
        .links()
        .map(|(child, parent)| [number(child), number(parent)])
        .collect();
    for (table, definition) in schema.tables.iter_enumerated() {
        let own = |column: ColumnId| number(ColumnRef { table, column });
        for expr in definition
            .expressions()
            .map(|expr| definition.expanded(expr))
        {
            for column in expr.columns() {
                marks[own(column)].all = marks[own(column)]
                    .all
                    .take()
                    .or_else(|| all_values(definition, column));
            }
            for node in expr.nodes() {
                match (node.as_bound(), node) {
                    (Some((&Expr::Column(column), _, constant)), _) => marks[own(column)]
                        .constants
                        .extend(Some(constant.clone()).filter(|constant| !constant.is_null())),
                    (Some((subject, _, Value::Int(length))), _) => {
                        if let Some(column) = measured(subject) {
                            marks[own(column)].lengths.push(*length);
                        }
                    }
                    (_, Expr::Compare(_, sides, _)) => joined.extend(
                        sides[0]
                            .as_column()
                            .zip(sides[1].as_column())
                            .map(|(a, b)| [own(a), own(b)]),
                    ),
                    _ => {}
                }
            }
        }
    }
    let mut values = BTreeMap::new();
    for family in components(ids.len(), joined) {
        let mut constants: Vec<Value> = family
            .iter()
            .flat_map(|&member| {
                marks[member]
                    .constants
                    .iter()
                    .chain(marks[member].all.iter().flatten())
            })
            .cloned()
            .collect();
        let mut lengths: Vec<i128> = family
            .iter()
            .flat_map(|&member| marks[member].lengths.clone())
            .collect();
        let collation = schema.column(ids[family[0]]).collation;
        // Texts of different lengths can be equal under a collation, which the representatives do not show.
        if !lengths.is_empty()
            && collation != Collation::BINARY
            && (family.len() > 1 || !constants.is_empty())
        {
            return None;
        }
        for &member in &family {
            match schema.column(ids[member]).ty.kind {
                Kind::Integer { min, max } => constants.extend([min, max].map(Value::Int)),
                Kind::Decimal { unsigned: true, .. } => constants.push(Value::Int(0)),
                Kind::Text {
                    longest: Some(most),
                } if !lengths.is_empty() => lengths.push(most as i128),
                _ => {}
            }
        }
        constants.sort_by(|a, b| a.compare(b, Collation::BINARY));
        constants.dedup_by(|a, b| a.compare(b, Collation::BINARY).is_eq());
        let cells = family
            .iter()
            .map(|&member| rows[ids[member].table])
            .sum::<usize>()
            .max(1);
        let open = family
            .iter()
            .filter(|&&member| marks[member].all.is_none())
            .map(|&member| &schema.column(ids[member]).ty.kind);
        let shared = between(open.collect(), &constants, &lengths, cells)?;
        for &member in &family {
            let ty = &schema.column(ids[member]).ty;
            let candidates = marks[member]
                .all
                .clone()
                .unwrap_or_else(|| [&shared[..], &constants].concat());
            values.insert(ids[member], storable(ty, candidates, !lengths.is_empty()));
        }
    }
    Some(values)
}

/// Values other than the constants, for columns of these kinds.
fn between(
    kinds: Vec<&Kind>,
    constants: &[Value],
    lengths: &[i128],
    cells: usize,
) -> Option<Vec<Value>> {
    let Some(&kind) = kinds.first() else {
        return Some(Vec::new());
    };
    if (constants.len() + 3 * lengths.len() + 1).saturating_mul(cells) > MOST_VALUES {
        return None;
    }
    let widest = if matches!(kind, Kind::Integer { .. }) {
        &Kind::Integer {
            min: i64::MIN.into(),
            max: u64::MAX.into(),
        }
    } else {
        kind
    };
    if let Some(grid) = Grid::of(widest) {
        let bounds = [None].into_iter().chain(constants.iter().map(Some));
        let gaps = bounds
            .zip(constants.iter().map(Some).chain([None]))
            .map(|(low, high)| in_gap(&grid, kind, low, high, cells));
        return gaps.collect::<Option<Vec<_>>>().map(|gaps| gaps.concat());
    }
    let wanted = (cells + constants.len()) as u128;
    let enough = |kind: &Kind, limits: &ValueLimits| {
        let sequence = ValueSequence::new(kind, limits, wanted);
        let is_all_there_is = matches!(
            kind,
            Kind::Enum(_)
                | Kind::Set(_)
                | Kind::Bits { varying: false, .. }
                | Kind::Blob { padded: true, .. }
        ) || limits.longest == Some(0);
        (sequence.len() == wanted || is_all_there_is).then(|| sequence.iter().collect::<Vec<_>>())
    };
    if lengths.is_empty() {
        // The shortest texts fit every column.
        let longest = kinds
            .iter()
            .filter_map(|kind| {
                if let Kind::Text { longest } = kind {
                    *longest
                } else {
                    None
                }
            })
            .min();
        return enough(
            kind,
            &ValueLimits {
                longest,
                ..ValueLimits::default()
            },
        );
    }
    let unlimited = match kind {
        Kind::Text { .. } => &Kind::TEXT,
        Kind::Blob { padded: false, .. } => &Kind::BLOB,
        fixed => fixed,
    };
    let beside = lengths
        .iter()
        .flat_map(|&length| length - 1..=length + 1)
        .filter_map(|length| usize::try_from(length).ok());
    let of_length = |length: usize| {
        enough(
            unlimited,
            &ValueLimits {
                shortest: length,
                longest: Some(length),
                ..ValueLimits::default()
            },
        )
    };
    beside
        .chain([1])
        .map(of_length)
        .collect::<Option<Vec<_>>>()
        .map(|sequences| sequences.concat())
}

fn in_gap(
    grid: &Grid,
    kind: &Kind,
    low: Option<&Value>,
    high: Option<&Value>,
    cells: usize,
) -> Option<Vec<Value>> {
    let limits = ValueLimits {
        lower: low.map(|low| (low.clone(), false)).into_iter().collect(),
        upper: high.map(|high| (high.clone(), false)).into_iter().collect(),
        ..ValueLimits::default()
    };
    let is_rim = |bound: Option<&Value>, wanted: f64| match bound {
        Some(Value::Real(real)) => *real == wanted || real.is_nan() && wanted > 0.0,
        _ => bound
            .and_then(Value::as_moment)
            .is_some_and(|moment| !moment.is_finite() && (moment.0 > 0) == (wanted > 0.0)),
    };
    if is_rim(low, f64::INFINITY) || is_rim(high, f64::NEG_INFINITY) {
        return Some(Vec::new());
    }
    let positions = grid.within(&limits);
    let has_no_gaps = grid.is_whole
        || *kind == Kind::Date
            && positions.start() > grid.positions.start()
            && positions.end() < grid.positions.end();
    if has_no_gaps || positions.end() + 1 - positions.start() >= cells as i128 {
        return Some(
            positions
                .take(cells)
                .map(|position| grid.value(position))
                .collect(),
        );
    }
    if matches!(kind, Kind::Decimal { unsigned: true, .. })
        && high.is_some_and(|high| high.as_real() <= Some(0.0))
    {
        return Some(Vec::new());
    }
    let beyond = |bound: Option<&Value>, direction: f64| {
        bound?
            .as_real()
            .map(|bound| bound + direction * (bound.abs() + cells as f64))
    };
    let from = low.map_or(beyond(high, -1.0), Value::as_real)?;
    let to = high.map_or(beyond(low, 1.0), Value::as_real)?;
    let mut values: Vec<Value> = (0..=cells + 1)
        .map(|step| Value::Real(from + (to - from) * step as f64 / (cells + 1) as f64))
        .collect();
    let all_differ = values.iter_mut().all(|value| kind.convert(value))
        && values
            .windows(2)
            .all(|pair| pair[0].compare(&pair[1], Collation::BINARY).is_lt());
    all_differ.then(|| values[1..=cells].to_vec())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::ids::ByTable;

    #[test]
    fn each_gap_between_constants_has_a_value_for_each_cell() {
        let schema =
            crate::sql::example("CREATE TABLE t (a int CHECK (a < 0 OR a > 100), b jsonb)");
        let rows: ByTable<usize> = [2].into_iter().collect();
        let id = ColumnRef {
            table: 0.into(),
            column: 0.into(),
        };
        let values = &representatives(&schema, &rows).unwrap()[&id];
        let between = values
            .iter()
            .filter_map(Value::as_integer)
            .filter(|value| (1..100).contains(value));
        assert_eq!(between.count(), 2);
    }
}
