//! Lists the minimal hitting sets of a family that is known only in part (MMCS, as HPIValid extends it).
//!
//! A node has chosen some columns. It takes a set that they miss, and branches on that set's columns. A branch may use
//! the columns of the branches before it, and not those of the ones after it, so no choice is reached twice. A column
//! is minimal in a choice if it alone hits some set, its *critical* one. No column is tried that would leave another
//! without any.
//!
//! A choice that hits all known sets is put to the oracle, which accepts it or names further sets that it misses. Every
//! node above it misses those too, so they join its missed sets and no critical ones.
//!
//! Why a set that is not yet known cannot make a minimal choice look redundant: say `u` in it has no critical set. The
//! set on which `u` was chosen is then hit by another of its columns, which belongs to an earlier branch. That branch
//! is finished and held the choice without `u`. As that is no hitting set, a known set misses it, and is critical for `u`.
//!
//! Example: for {a, b} and {b, c}, the first branch chooses a and then c. The second chooses b, which hits both.

use super::columns::Columns;
use crate::base::cancellation::{Budget, Stop};

/// Gives sets that a choice misses. None means that it hits all there are.
pub type Oracle<'a, const WORDS: usize> = dyn FnMut(&[usize]) -> Vec<Columns<WORDS>> + 'a;

#[derive(Default)]
struct Node<const WORDS: usize> {
    missed: Vec<Columns<WORDS>>,
    /// The critical sets of each chosen column, one list after another.
    critical: Vec<Columns<WORDS>>,
    critical_ends: Vec<usize>,
}

/// Appends the sets that have the column, or those that lack it. It does not branch, as no pattern predicts which do.
#[inline]
fn keep<const WORDS: usize>(
    sets: &[Columns<WORDS>],
    column: usize,
    has: bool,
    kept: &mut Vec<Columns<WORDS>>,
) {
    let mut length = kept.len();
    kept.resize(length + sets.len(), Columns::NONE);
    for set in sets {
        kept[length] = *set;
        length += usize::from(set.has(column) == has);
    }
    kept.truncate(length);
}

impl<const WORDS: usize> Node<WORDS> {
    /// Becomes the parent's branch for a column. Returns the columns that would leave a chosen one without a critical set.
    fn branch(&mut self, parent: &Node<WORDS>, column: usize) -> Columns<WORDS> {
        self.critical.clear();
        self.critical_ends.clear();
        let mut start = 0;
        for &end in &parent.critical_ends {
            keep(
                &parent.critical[start..end],
                column,
                false,
                &mut self.critical,
            );
            self.critical_ends.push(self.critical.len());
            start = end;
        }
        keep(&parent.missed, column, true, &mut self.critical);
        self.critical_ends.push(self.critical.len());
        let mut barred = Columns::NONE;
        let mut start = 0;
        for &end in &self.critical_ends {
            debug_assert!(start < end);
            barred = barred
                | self.critical[start..end]
                    .iter()
                    .fold(!Columns::NONE, |all, &set| all & set);
            start = end;
        }
        barred
    }
}

pub struct HittingSets<'a, const WORDS: usize> {
    oracle: &'a mut Oracle<'a, WORDS>,
    budget: Budget,
    most: usize,
    /// One for each depth, so that their room is used again.
    nodes: Vec<Node<WORDS>>,
    chosen: Vec<usize>,
    found: Vec<Columns<WORDS>>,
}

impl<'a, const WORDS: usize> HittingSets<'a, WORDS> {
    /// Those within `allowed`. `Stop::Memory` if there are more than `most`.
    pub fn list(
        known: Vec<Columns<WORDS>>,
        allowed: Columns<WORDS>,
        oracle: &'a mut Oracle<'a, WORDS>,
        budget: Budget,
        most: usize,
    ) -> Result<Vec<Columns<WORDS>>, Stop> {
        let root = Node {
            missed: known,
            ..Node::default()
        };
        let mut search = HittingSets {
            oracle,
            budget,
            most,
            nodes: vec![root],
            chosen: Vec::new(),
            found: Vec::new(),
        };
        search.extend(allowed)?;
        Ok(search.found)
    }

    fn extend(&mut self, mut allowed: Columns<WORDS>) -> Result<(), Stop> {
        let depth = self.chosen.len();
        self.budget.spend(64)?;
        if self.nodes[depth].missed.is_empty() {
            let further = (self.oracle)(&self.chosen);
            if further.is_empty() {
                self.found.push(Columns::of(self.chosen.iter().copied()));
                return if self.found.len() > self.most {
                    Err(Stop::Memory)
                } else {
                    Ok(())
                };
            }
            for node in &mut self.nodes[..=depth] {
                node.missed.extend(&further);
            }
        }
        let choices = self.nodes[depth].missed.iter().map(|&set| set & allowed);
        let branches = choices.min_by_key(|own| own.len()).unwrap_or(Columns::NONE);
        allowed = allowed & !branches;
        if self.nodes.len() == depth + 1 {
            self.nodes.push(Node::default());
        }
        for column in branches.iter() {
            let (above, below) = self.nodes.split_at_mut(depth + 1);
            let (parent, child) = (&above[depth], &mut below[0]);
            child.missed.clear();
            keep(&parent.missed, column, false, &mut child.missed);
            let barred = child.branch(parent, column);
            self.chosen.push(column);
            self.extend(allowed & !barred)?;
            self.chosen.pop();
            allowed = allowed.with(column);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::cancellation::Cancellation;

    #[test]
    fn sets_that_the_oracle_names_one_by_one_give_the_same_answer() {
        let family = [Columns::<1>::of([0, 1]), Columns::of([1, 2])];
        for known in [&family[..], &[]] {
            let mut oracle = |chosen: &[usize]| {
                Vec::from_iter(
                    family
                        .into_iter()
                        .find(|set| !chosen.iter().any(|&own| set.has(own))),
                )
            };
            let budget = Cancellation::default().budget();
            let found =
                HittingSets::list(known.to_vec(), Columns::of(0..3), &mut oracle, budget, 9);
            assert_eq!(found, Ok(vec![Columns::of([0, 2]), Columns::of([1])]));
        }
    }
}
