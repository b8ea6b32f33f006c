//! Window functions.

use std::ops::Range;

use super::machine::{Binding, Machine, Ran, compare_sorted};
use crate::model::query::{Window, WindowFunction};
use crate::model::value::Value;

/// The rows of one partition in order, with the rows that each ties with.
struct WindowPartition<'r> {
    rows: Vec<&'r Binding>,
    peers: Vec<Range<usize>>,
}

impl WindowPartition<'_> {
    fn frame(&self, window: &Window, at: usize) -> &[&Binding] {
        let length = self.rows.len();
        let own = if window.includes_peers {
            self.peers[at].clone()
        } else {
            at..at + 1
        };
        let moved = |from: usize, by: i64| (from as i64 + by).clamp(0, length as i64) as usize;
        let start = window.frame[0].map_or(0, |by| moved(own.start, by));
        let end = window.frame[1].map_or(length, |by| moved(own.end, by));
        &self.rows[start.min(end)..end]
    }
}

/// The first tiles get one row more.
fn tile(at: usize, rows: usize, tiles: usize) -> usize {
    let size = rows / tiles;
    let in_larger = rows % tiles * (size + 1);
    1 + if at < in_larger {
        at / (size + 1)
    } else {
        rows % tiles + (at - in_larger) / size
    }
}

impl Machine<'_> {
    fn window_value(&self, window: &Window, partition: &WindowPartition, at: usize) -> Ran<Value> {
        let number = |number: usize| Ok(Value::Int(number as i128));
        let in_row = |row: &Binding, expr| {
            self.load(row);
            self.value(expr)
        };
        match &window.function {
            WindowFunction::RowNumber => number(at + 1),
            WindowFunction::Rank => number(partition.peers[at].start + 1),
            WindowFunction::DenseRank => {
                number(partition.peers[..=at].chunk_by(PartialEq::eq).count())
            }
            WindowFunction::PercentRank => Ok(Value::Real(
                partition.peers[at].start as f64 / (partition.rows.len() - 1).max(1) as f64,
            )),
            WindowFunction::Distribution => Ok(Value::Real(
                partition.peers[at].end as f64 / partition.rows.len() as f64,
            )),
            WindowFunction::Tile(tiles) => number(tile(at, partition.rows.len(), *tiles)),
            WindowFunction::Shifted {
                value,
                rows,
                default,
            } => {
                let other = at
                    .checked_add_signed(*rows as isize)
                    .and_then(|other| partition.rows.get(other));
                other.map_or_else(
                    || in_row(partition.rows[at], default),
                    |other| in_row(other, value),
                )
            }
            WindowFunction::InFrame { value, position } => {
                let frame = partition.frame(window, at);
                position
                    .map_or(frame.last(), |position| frame.get(position))
                    .map_or(Ok(Value::Null), |row| in_row(row, value))
            }
            WindowFunction::Aggregate(aggregate) => {
                self.aggregate(aggregate, partition.frame(window, at))
            }
        }
    }

    /// Its value in each of the rows.
    pub(super) fn window(&self, window: &Window, rows: &[Binding]) -> Ran<Vec<Value>> {
        let mut values = vec![Value::Null; rows.len()];
        for mut part in self.parted(rows.iter(), || self.key(&window.partition))? {
            self.shuffle(&mut part);
            let mut sorted = Vec::new();
            for (number, row) in part {
                self.load(row);
                sorted.push((self.sort_values(&window.order)?, number));
            }
            sorted.sort_by(|a, b| compare_sorted(&a.0, &b.0, &window.order));
            let mut peers = Vec::new();
            for tied in sorted.chunk_by(|a, b| compare_sorted(&a.0, &b.0, &window.order).is_eq()) {
                peers.extend(std::iter::repeat_n(
                    peers.len()..peers.len() + tied.len(),
                    tied.len(),
                ));
            }
            let partition = WindowPartition {
                rows: sorted.iter().map(|(_, number)| &rows[*number]).collect(),
                peers,
            };
            for (at, (_, number)) in sorted.iter().enumerate() {
                values[*number] = self.window_value(window, &partition, at)?;
            }
        }
        Ok(values)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_tiles_are_the_larger() {
        assert_eq!(
            (0..7).map(|at| tile(at, 7, 3)).collect::<Vec<_>>(),
            [1, 1, 1, 2, 2, 3, 3]
        );
        assert_eq!((0..2).map(|at| tile(at, 2, 5)).collect::<Vec<_>>(), [1, 2]);
    }
}
