//! The columns that some columns determine, by Armstrong's rules.

use typed_index_collections::ti_vec;

use super::ids::{ByColumn, ColumnId};

/// Rows that agree on the left columns agree on the right ones.
pub trait Determines {
    fn left(&self) -> &[ColumnId];
    fn right(&self) -> &[ColumnId];
}

/// Why a column is in a closure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reached {
    Given,
    /// By the dependency at this position.
    By(usize),
}

pub struct Closure {
    /// `None` for a column that is not determined.
    pub reached: ByColumn<Option<Reached>>,
    /// The positions of the dependencies that apply, each after those that it builds on.
    pub applied: Vec<usize>,
}

impl Closure {
    /// Of the dependencies that apply, the first in the list is always taken next.
    pub fn of(given: &[ColumnId], dependencies: &[impl Determines], width: usize) -> Closure {
        let mut closure = Closure {
            reached: ti_vec![None; width],
            applied: Vec::new(),
        };
        for &column in given {
            closure.reached[column] = Some(Reached::Given);
        }
        let mut waiting: Vec<usize> = (0..dependencies.len()).collect();
        while let Some(next) = waiting
            .iter()
            .position(|&position| closure.includes(dependencies[position].left()))
        {
            let position = waiting.remove(next);
            for &column in dependencies[position].right() {
                closure.reached[column].get_or_insert(Reached::By(position));
            }
            closure.applied.push(position);
        }
        closure
    }

    pub fn includes(&self, columns: &[ColumnId]) -> bool {
        columns.iter().all(|&column| self.reached[column].is_some())
    }

    pub fn is_everything(&self) -> bool {
        self.reached.iter().all(Option::is_some)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Determines for [ColumnId; 2] {
        fn left(&self) -> &[ColumnId] {
            &self[..1]
        }

        fn right(&self) -> &[ColumnId] {
            &self[1..]
        }
    }

    #[test]
    fn a_chain_is_followed_whatever_order_it_is_listed_in() {
        let [a, b, c, d] = [0, 1, 2, 3].map(ColumnId::from);
        let closure = Closure::of(&[a], &[[b, c], [d, a], [a, b]], 4);
        assert_eq!(closure.applied, [2, 0]);
        assert_eq!(
            closure.reached.raw,
            [
                Some(Reached::Given),
                Some(Reached::By(2)),
                Some(Reached::By(0)),
                None
            ]
        );
    }
}
