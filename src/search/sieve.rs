//! Which endings of the last row keep its table's keys and FDs, worked out for all of them at once.
//!
//! An ending is one combination of values for the row's last few columns, numbered in the order in which the solver would
//! try them. Given the other rows and the start of this one, each rule and each other row refuse a set of endings that
//! is an intersection of sets of the form "this column has that value".
//!
//! Invariant: an ending is allowed just if the solver's tests of those columns all pass. Nothing else looks at them: they
//! are the last cells, and no reference leads to them.
//!
//! Example: the FD is `a -> b`, the other row is `(0, 1)`, and the endings are all four values of `(a, b)`. Those with
//! `a = 0` and without `b = 1` are refused, which leaves `(0, 1)`, `(1, 0)` and `(1, 1)`.

use super::plan::{CellTest, PlannedTest, SearchPlan, SearchStep};
use super::{Code, CodedInstance, CodedPairRule};
use crate::base::clash::Clash;
use crate::base::ids::{ByColumn, ColumnId, Id, RowId, TableId};

const WORDS: usize = 16;
pub const MOST_ENDINGS: u128 = 64 * WORDS as u128;

/// A set of endings, a bit for each.
#[derive(Clone, Copy, Default)]
pub struct Endings([u64; WORDS]);

impl Endings {
    fn insert(&mut self, ending: usize) {
        self.0[ending / 64] |= 1 << (ending % 64);
    }

    fn keep(&mut self, other: &Endings) {
        self.0
            .iter_mut()
            .zip(other.0)
            .for_each(|(own, other)| *own &= other);
    }

    fn remove(&mut self, other: &Endings) {
        self.0
            .iter_mut()
            .zip(other.0)
            .for_each(|(own, other)| *own &= !other);
    }

    /// The members from this ending on, as words of 64 with the number of each word's first ending.
    fn words_from(&self, from: usize) -> impl Iterator<Item = (usize, u64)> {
        let mut mask = u64::MAX << (from % 64);
        (from / 64..WORDS).map(move |word| {
            (
                word * 64,
                self.0[word] & std::mem::replace(&mut mask, u64::MAX),
            )
        })
    }

    pub fn first_from(&self, from: usize) -> Option<usize> {
        let (first, bits) = self.words_from(from).find(|&(_, bits)| bits != 0)?;
        Some(first + bits.trailing_zeros() as usize)
    }

    /// Appends the members from this ending on.
    pub fn list_from(&self, from: usize, list: &mut Vec<u16>) {
        for (first, mut left) in self.words_from(from) {
            list.extend((0..left.count_ones()).map(|_| {
                let ending = first as u16 + left.trailing_zeros() as u16;
                left &= left - 1;
                ending
            }));
        }
    }
}

pub struct Sieve {
    pub table: TableId,
    /// The fastest last.
    pub columns: Vec<ColumnId>,
    rules: Vec<CodedPairRule>,
    all: Endings,
    /// For each of those columns and the rank of each of its codes, the endings that have it. Empty for other columns.
    with_value: ByColumn<Vec<Endings>>,
    pub allowed: Endings,
}

fn plain_rule(planned: &PlannedTest) -> Option<&CodedPairRule> {
    let (CellTest::Pair { rule, .. }, None) = (&planned.test, planned.atom) else {
        return None;
    };
    let is_plain = match &rule.clash {
        Clash::Always => true,
        Clash::IfAnyDiffers(right) => rule.null_is_value && right.len() == 1,
        _ => false,
    };
    (is_plain && rule.condition.is_none()).then_some(rule)
}

/// The last steps of a table, at most so many, that a sieve can take over.
pub fn last_steps(plan: &SearchPlan, table: TableId, most: usize) -> &[SearchStep] {
    let (steps, columns) = (
        &plan.tables[table].steps,
        &plan.problem.tables[table].columns,
    );
    let mut endings = 1u128;
    let fits = |step: &&SearchStep| {
        endings = endings.saturating_mul(columns[step.column].size());
        (1..=MOST_ENDINGS).contains(&endings)
            && columns[step.column].derived.is_none()
            && step.tests.iter().all(|own| plain_rule(own).is_some())
            && !plan
                .links
                .iter()
                .any(|link| link.parent == table && link.targets.contains(&step.column))
    };
    let count = steps.iter().rev().take(most).take_while(fits).count();
    &steps[steps.len() - count..]
}

impl Sieve {
    /// The steps are those that [`last_steps`] gives.
    pub fn new(plan: &SearchPlan, table: TableId, steps: &[SearchStep]) -> Sieve {
        let definition = &plan.problem.tables[table];
        let columns: Vec<ColumnId> = steps.iter().map(|step| step.column).collect();
        let mut with_value: ByColumn<Vec<Endings>> =
            definition.columns.iter().map(|_| Vec::new()).collect();
        for &column in &columns {
            with_value[column] =
                vec![Endings::default(); definition.columns[column].size() as usize];
        }
        let mut all = Endings::default();
        for ending in 0..definition.combinations(columns.iter().copied()) as usize {
            all.insert(ending);
            let mut rest = ending;
            for &column in columns.iter().rev() {
                let size = with_value[column].len();
                with_value[column][rest % size].insert(ending);
                rest /= size;
            }
        }
        let rules = steps
            .iter()
            .flat_map(|step| &step.tests)
            .filter_map(plain_rule)
            .cloned()
            .collect();
        Sieve {
            table,
            columns,
            rules,
            all,
            with_value,
            allowed: all,
        }
    }

    /// Finds the endings that are allowed for the table's last row.
    pub fn shake(&mut self, plan: &SearchPlan, instance: &CodedInstance) {
        let definitions = &plan.problem.tables[self.table].columns;
        let last = instance.len(self.table) - 1;
        let row = instance.row(self.table, RowId::from(last));
        let turns = |column: ColumnId| !self.with_value[column].is_empty();
        let having = |column: ColumnId, code: Code| {
            &self.with_value[column][definitions[column].rank(code) as usize]
        };
        let mut allowed = self.all;
        for other in RowId::range(0..last).map(|id| instance.row(self.table, id)) {
            for rule in &self.rules {
                if rule
                    .agree
                    .iter()
                    .any(|&column| !turns(column) && row[column] != other[column])
                    || !rule.covers(other)
                {
                    continue;
                }
                let mut refused = self.all;
                for &column in rule.agree.iter().filter(|&&column| turns(column)) {
                    refused.keep(having(column, other[column]));
                }
                match *rule.clash.compared() {
                    [right] if turns(right) => refused.remove(having(right, other[right])),
                    [right] if row[right] == other[right] => continue,
                    _ => {}
                }
                allowed.remove(&refused);
            }
        }
        self.allowed = allowed;
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::base::cancellation::Cancellation;
    use crate::search::examples::{dependency, key, problem, table};
    use crate::search::plan::ColumnOrder;
    use crate::search::{CodedInstances, Enumerator, Problem, SearchOptions};

    #[test]
    fn an_fd_refuses_the_endings_that_agree_on_its_left_side_only() {
        let mut only = table(&[2, 2]);
        only.pair_rules.push(dependency(&[0], &[1]));
        let plan = SearchPlan::new(problem(vec![only]), ColumnOrder::AsDeclared);
        let mut instance = CodedInstance::empty(&plan.problem);
        instance.cells[TableId::first()] = vec![0, 1, 1, 0];
        let mut sieve = Sieve::new(
            &plan,
            TableId::first(),
            last_steps(&plan, TableId::first(), 2),
        );
        sieve.shake(&plan, &instance);
        // The other row itself, (0, 1), is refused as a duplicate.
        let mut allowed = Vec::new();
        sieve.allowed.list_from(0, &mut allowed);
        assert_eq!(allowed, [2, 3]);
    }

    fn first_instances(problem: &Problem, wants_few: bool) -> Vec<Vec<Code>> {
        let options = SearchOptions {
            wants_few,
            column_order: ColumnOrder::AsDeclared,
            allowance: Some(300_000),
            ..SearchOptions::default()
        };
        let mut search = Enumerator::new(problem, options, &Cancellation::default()).unwrap();
        let mut found = Vec::new();
        while found.len() < 3000 && search.advance() == Ok(true) {
            found.push(search.instance().cells[TableId::first()].clone());
        }
        found
    }

    #[test]
    fn it_gives_what_the_solver_gives_alone_and_in_the_same_order() {
        let mut compared = 0;
        for seed in 0..60 {
            let mut rng = ChaCha8Rng::seed_from_u64(seed);
            let sizes: Vec<u128> = (0..14).map(|_| rng.random_range(2..=3)).collect();
            let mut only = table(&sizes);
            only.columns
                .iter_mut()
                .for_each(|column| column.nullable = rng.random_bool(0.2));
            only.min_rows = rng.random_range(2..=3);
            for _ in 0..rng.random_range(1..=5) {
                let [a, b, c] = [(); 3].map(|()| rng.random_range(4..14));
                only.pair_rules.push(match rng.random_range(0..4) {
                    0 => CodedPairRule {
                        null_is_value: rng.random(),
                        ..key(&[a, b])
                    },
                    1 => dependency(&[a], &[b, c]),
                    _ => dependency(&[a, b], &[c]),
                });
            }
            let problem = problem(vec![only]);
            let [sieved, alone] =
                [false, true].map(|wants_few| first_instances(&problem, wants_few));
            let count = sieved.len().min(alone.len());
            assert!(sieved[..count] == alone[..count], "seed {seed}");
            compared += count;
        }
        assert!(compared > 100_000, "{compared}");
    }
}
