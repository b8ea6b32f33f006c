//! The rows of tables, joins, SELECTs and set operations.

use foldhash::{HashMap, HashSet};

use super::machine::{Binding, Machine, Ran, Trouble, Tuple, compare_sorted};
use crate::model::expr::Expr;
use crate::model::query::{Combination, PlanInput, Relation, Select, SetOperator};
use crate::model::value::Value;

const MOST_ROWS: usize = 200_000;

fn blank(input: &PlanInput) -> Binding {
    input
        .sources()
        .into_iter()
        .map(|source| (source, None))
        .collect()
}

fn has_lateral(input: &PlanInput) -> bool {
    match input {
        PlanInput::Source { is_lateral, .. } => *is_lateral,
        PlanInput::Join { sides, .. } => sides.iter().any(has_lateral),
    }
}

fn bounded<T>(rows: &[T]) -> Ran<()> {
    if rows.len() > MOST_ROWS {
        Err(Trouble::Failed(
            "it makes more than 200,000 rows on the way",
        ))
    } else {
        Ok(())
    }
}

/// A row of a SELECT's result, before it is sorted and cut.
struct OutputRow {
    sort_values: Vec<Value>,
    identity: Option<Vec<u8>>,
    row: Tuple,
}

impl Machine<'_> {
    pub(super) fn rows(&self, relation: &Relation) -> Ran<Vec<Tuple>> {
        self.step()?;
        let mut rows = match relation {
            Relation::Table(table) => self.data.tables[*table]
                .iter()
                .map(|row| Tuple::from(&row.raw[..]))
                .collect(),
            Relation::Values(rows) => rows.iter().map(|row| self.tuple(row)).collect::<Ran<_>>()?,
            Relation::Select(select) => self.select(select)?,
            Relation::Combined(combination) => self.combined(combination)?,
            Relation::Working(source) => self.working.borrow()[usize::from(*source)].clone(),
        };
        self.shuffle(&mut rows);
        Ok(rows)
    }

    /// The rows of both sides of a join. Where it drops all rows of one, an engine need not compute that one.
    fn sides(&self, sides: &[PlanInput; 2], keeps: &[bool; 2]) -> Ran<[Vec<Binding>; 2]> {
        match [self.bindings(&sides[0]), self.bindings(&sides[1])] {
            [Err(Trouble::Fault), Ok(rights)] if rights.is_empty() && !keeps[0] => {}
            [Ok(lefts), Err(Trouble::Fault)] if lefts.is_empty() && !keeps[1] => {}
            [lefts, rights] => return Ok([lefts?, rights?]),
        }
        self.avoid_fault();
        Ok([Vec::new(), Vec::new()])
    }

    fn bindings(&self, input: &PlanInput) -> Ran<Vec<Binding>> {
        let (sides, keeps, conditions) = match input {
            PlanInput::Source {
                source, relation, ..
            } => {
                return Ok(self
                    .rows(relation)?
                    .into_iter()
                    .map(|row| vec![(*source, Some(row))])
                    .collect());
            }
            PlanInput::Join {
                sides,
                keeps,
                conditions,
            } => (sides, keeps, conditions),
        };
        let is_lateral = has_lateral(&sides[1]);
        let [lefts, mut rights] = if is_lateral {
            [self.bindings(&sides[0])?, Vec::new()]
        } else {
            self.sides(sides, keeps)?
        };
        let mut is_matched = vec![false; rights.len()];
        let mut joined = Vec::new();
        for left in lefts {
            self.load(&left);
            if is_lateral {
                rights = self.bindings(&sides[1])?;
                is_matched.resize(rights.len(), false);
            }
            let before = joined.len();
            for (right, is_matched) in rights.iter().zip(&mut is_matched) {
                self.step()?;
                self.load(right);
                if self.holds(conditions)? {
                    *is_matched = true;
                    joined.push([&left[..], right].concat());
                }
            }
            joined.extend(
                (keeps[0] && joined.len() == before).then(|| [left, blank(&sides[1])].concat()),
            );
            bounded(&joined)?;
        }
        let unmatched = rights
            .into_iter()
            .zip(is_matched)
            .filter(|(_, is_matched)| keeps[1] && !is_matched);
        joined.extend(unmatched.map(|(right, _)| [blank(&sides[0]), right].concat()));
        Ok(joined)
    }

    fn filtered<'e>(
        &self,
        rows: Vec<Binding>,
        conditions: impl IntoIterator<Item = &'e Expr> + Copy,
    ) -> Ran<Vec<Binding>> {
        let mut kept = Vec::new();
        for row in rows {
            self.load(&row);
            kept.extend(self.holds(conditions)?.then_some(row));
        }
        self.shuffle(&mut kept);
        Ok(kept)
    }

    fn select(&self, select: &Select) -> Ran<Vec<Tuple>> {
        let rows = select
            .input
            .as_ref()
            .map_or(Ok(vec![Binding::new()]), |input| self.bindings(input))?;
        let mut rows = self.filtered(rows, &select.conditions)?;
        if let Some(grouping) = &select.grouping {
            rows = self.groups(
                grouping,
                &rows,
                &select.input.as_ref().map(blank).unwrap_or_default(),
            )?;
        }
        let rows = self.filtered(rows, &select.having)?;
        let windows = select
            .windows
            .iter()
            .map(|window| self.window(window, &rows))
            .collect::<Ran<Vec<_>>>()?;
        let mut outputs = Vec::new();
        for (number, row) in rows.iter().enumerate() {
            self.load(row);
            self.set(
                select.window_source,
                (!windows.is_empty()).then(|| {
                    windows
                        .iter()
                        .map(|values| values[number].clone())
                        .collect()
                }),
            );
            let identity = select
                .distinct
                .as_ref()
                .map(|terms| self.key(terms))
                .transpose()?;
            outputs.push(OutputRow {
                sort_values: self.sort_values(&select.order)?,
                identity,
                row: self.tuple(&select.items)?,
            });
        }
        let compare = |a: &OutputRow, b: &OutputRow| {
            compare_sorted(&a.sort_values, &b.sort_values, &select.order)
        };
        outputs.sort_by(compare);
        let mut seen = HashSet::default();
        outputs.retain_mut(|output| {
            output
                .identity
                .take()
                .is_none_or(|identity| seen.insert(identity))
        });
        let mut end = select.limit.map_or(outputs.len(), |limit| {
            outputs.len().min(select.offset.saturating_add(limit))
        });
        while select.with_ties
            && (select.offset + 1..outputs.len()).contains(&end)
            && compare(&outputs[end - 1], &outputs[end]).is_eq()
        {
            end += 1;
        }
        Ok(outputs
            .into_iter()
            .take(end)
            .skip(select.offset)
            .map(|output| output.row)
            .collect())
    }

    fn combined(&self, combination: &Combination) -> Ran<Vec<Tuple>> {
        let Combination {
            operator,
            keeps_duplicates,
            sides,
            identity,
            source,
        } = combination;
        let key = |row: &Tuple| {
            self.set(*source, Some(row.clone()));
            self.key(identity)
        };
        let mut seen = HashSet::default();
        let mut new = |mut rows: Vec<Tuple>| -> Ran<Vec<Tuple>> {
            self.shuffle(&mut rows);
            let kept = rows
                .into_iter()
                .map(|row| Ok((*keeps_duplicates || seen.insert(key(&row)?)).then_some(row)));
            kept.filter_map(Result::transpose).collect()
        };
        let left = self.rows(&sides[0])?;
        match operator {
            SetOperator::Union => new([left, self.rows(&sides[1])?].concat()),
            SetOperator::Recursion(working) => {
                let mut all = Vec::new();
                let mut added = new(left)?;
                while !added.is_empty() {
                    all.extend(added.iter().cloned());
                    bounded(&all)?;
                    self.working.borrow_mut()[usize::from(*working)] = added;
                    added = new(self.rows(&sides[1])?)?;
                }
                Ok(all)
            }
            SetOperator::Intersect | SetOperator::Except => {
                let mut counts: HashMap<Vec<u8>, usize> = HashMap::default();
                for row in self.rows(&sides[1])? {
                    *counts.entry(key(&row)?).or_default() += 1;
                }
                let mut kept = Vec::new();
                for row in new(left)? {
                    let count = counts.entry(key(&row)?).or_default();
                    kept.extend(
                        ((*count > 0) == (*operator == SetOperator::Intersect)).then_some(row),
                    );
                    *count = count.saturating_sub(1);
                }
                Ok(kept)
            }
        }
    }
}
