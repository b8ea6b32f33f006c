//! Aggregates, and the groups that they are over.

use foldhash::{HashMap, HashSet};

use super::machine::{Binding, Machine, Ran, compare_sorted};
use crate::base::text::joined;
use crate::model::query::{Aggregate, Fold, Grouping};
use crate::model::value::{Array, Decimal, Value};

fn sum(values: &[Value]) -> Value {
    if let Some(wholes) = values
        .iter()
        .map(|value| {
            if let Value::Int(whole) = value {
                Some(whole)
            } else {
                None
            }
        })
        .collect::<Option<Vec<_>>>()
    {
        return Value::Int(wholes.into_iter().sum());
    }
    match values
        .iter()
        .map(Value::as_decimal)
        .collect::<Option<Vec<_>>>()
    {
        Some(exact) => Value::Decimal(
            exact
                .iter()
                .fold(Decimal::new(0, 0), |total, next| total.plus(next)),
        ),
        None => Value::Real(values.iter().filter_map(Value::as_real).sum()),
    }
}

impl Machine<'_> {
    pub(super) fn aggregate(&self, aggregate: &Aggregate, rows: &[&Binding]) -> Ran<Value> {
        let mut rows = rows.to_vec();
        self.shuffle(&mut rows);
        let mut seen = HashSet::default();
        let mut entries = Vec::new();
        for row in rows {
            self.step()?;
            self.load(row);
            if !self.holds(&aggregate.filter)? {
                continue;
            }
            let value = self.value(&aggregate.value)?;
            if (!value.is_null() || aggregate.fold == Fold::Collect)
                && aggregate
                    .distinct
                    .as_ref()
                    .map_or(Ok(true), |terms| Ok(seen.insert(self.key(terms)?)))?
            {
                entries.push((self.sort_values(&aggregate.order)?, value));
            }
        }
        entries.sort_by(|a, b| compare_sorted(&a.0, &b.0, &aggregate.order));
        let mut values: Vec<Value> = entries.into_iter().map(|(_, value)| value).collect();
        Ok(match &aggregate.fold {
            Fold::Count => Value::Int(values.len() as i128),
            _ if values.is_empty() => Value::Null,
            Fold::Sum => sum(&values),
            Fold::Collect => Value::Array(Box::new(Array::of(values))),
            Fold::First => values.swap_remove(0),
            Fold::Join(separator) => {
                Value::Text(joined(values.iter().map(Value::to_text), separator))
            }
        })
    }

    /// The rows that agree on some terms, in order of their first.
    pub(super) fn parted<'r>(
        &self,
        rows: impl Iterator<Item = &'r Binding>,
        key: impl Fn() -> Ran<Vec<u8>>,
    ) -> Ran<Vec<Vec<(usize, &'r Binding)>>> {
        let mut positions = HashMap::default();
        let mut parts: Vec<Vec<(usize, &Binding)>> = Vec::new();
        for (number, row) in rows.enumerate() {
            self.load(row);
            let position = *positions.entry(key()?).or_insert(parts.len());
            parts.resize_with(parts.len().max(position + 1), Vec::new);
            parts[position].push((number, row));
        }
        Ok(parts)
    }

    /// `blank` is the row of a group that has none.
    pub(super) fn groups(
        &self,
        grouping: &Grouping,
        rows: &[Binding],
        blank: &Binding,
    ) -> Ran<Vec<Binding>> {
        let mut groups = Vec::new();
        for set in &grouping.sets {
            let mut parts = self.parted(rows.iter(), || {
                self.key(set.iter().map(|&position| &grouping.keys[position]))
            })?;
            parts.extend((parts.is_empty() && set.is_empty()).then(Vec::new));
            for part in parts {
                let members: Vec<&Binding> = part.into_iter().map(|(_, row)| row).collect();
                let aggregates = grouping
                    .aggregates
                    .iter()
                    .map(|own| self.aggregate(own, &members))
                    .collect::<Ran<_>>()?;
                let mut row = Binding::clone(members.first().unwrap_or(&blank));
                self.load(&row);
                let shown = |(position, value)| {
                    if set.contains(&position) {
                        self.value(value)
                    } else {
                        Ok(Value::Null)
                    }
                };
                let keys = grouping
                    .values
                    .iter()
                    .enumerate()
                    .map(shown)
                    .collect::<Ran<_>>()?;
                row.extend([
                    (grouping.key_source, Some(keys)),
                    (grouping.aggregate_source, Some(aggregates)),
                ]);
                groups.push(row);
            }
        }
        Ok(groups)
    }
}
