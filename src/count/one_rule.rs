//! Sequences of rows under at most one pair rule, for any number of rows.
//!
//! Each next row opens a new class of rows that agree, joins a class (which only an FD allows), or is exempt from the
//! rule.
//!
//! Invariant: how many rows can make each move depends only on how many classes there are so far. That needs all
//! classes to be of one size, so [`OneRuleCounter::new`] declines where they are not.
//!
//! Example: under `a -> b` with two values each, the first row opens a class in 4 ways. The second opens the other in
//! 2 ways or joins the first in 1, which gives 12 sequences of two rows.

use std::collections::{BTreeMap, HashSet};

use num_bigint::BigUint;
use num_traits::{One, Zero};
use rand::Rng;

use super::big::{below, pick, times, weighted};
use super::bundle::{Bundle, BundleValues};
use super::tuples::CodeTuple;
use crate::base::cancellation::{Budget, Stop};
use crate::base::clash::Clash;
use crate::base::ids::{Cells, Sizes};
use crate::search::{Code, CodedPairRule, projected};

/// What the rule sees of one bundle.
enum BundleView {
    Agree,
    Compared,
    Nothing,
    /// Tuples by what they agree on, then by what they are compared on; all as many as each other.
    Sorted {
        classes: Vec<Vec<Vec<CodeTuple>>>,
        exempt: Vec<CodeTuple>,
    },
}

/// What a further row does.
#[derive(Clone, Copy, PartialEq)]
enum Move {
    Open,
    Join,
    Exempt,
}

/// A bundle's or a row's choices, by how the rule sees them.
struct RuleTally {
    classes: BigUint,
    /// For each class, the values on the FD's right side.
    rights: BigUint,
    /// For each of those, the choices that the rule cannot tell apart.
    twins: BigUint,
    exempt: BigUint,
}

impl RuleTally {
    fn of_row(parts: &[RuleTally]) -> RuleTally {
        let product = |of: fn(&RuleTally) -> BigUint| parts.iter().map(of).product::<BigUint>();
        RuleTally {
            classes: product(|part| part.classes.clone()),
            rights: product(|part| part.rights.clone()),
            twins: product(|part| part.twins.clone()),
            exempt: product(RuleTally::all) - product(RuleTally::covered),
        }
    }

    fn covered(&self) -> BigUint {
        &self.classes * &self.rights * &self.twins
    }

    fn all(&self) -> BigUint {
        self.covered() + &self.exempt
    }
}

/// The sequences of one length by their number of classes, from `fewest` on.
struct Ways {
    fewest: usize,
    counts: Vec<BigUint>,
}

impl Ways {
    fn of_no_rows() -> Self {
        Ways {
            fewest: 0,
            counts: vec![BigUint::one()],
        }
    }

    fn with_classes(&self, classes: usize) -> Option<&BigUint> {
        self.counts.get(classes.checked_sub(self.fewest)?)
    }
}

pub struct OneRuleCounter {
    rule: Option<CodedPairRule>,
    views: Vec<BundleView>,
}

fn sorted(
    bundle: &Bundle,
    tuples: &[CodeTuple],
    rule: &CodedPairRule,
    width: usize,
) -> Option<BundleView> {
    let mut classes = BTreeMap::<CodeTuple, BTreeMap<CodeTuple, Vec<CodeTuple>>>::new();
    let mut exempt = Vec::new();
    for tuple in tuples {
        let row = bundle.as_row(tuple, width);
        if rule.covers(&row) {
            let class = classes.entry(projected(&row, &rule.agree)).or_default();
            class
                .entry(projected(&row, rule.clash.compared()))
                .or_default()
                .push(tuple.clone());
        } else {
            exempt.push(tuple.clone());
        }
    }
    let classes: Vec<Vec<Vec<CodeTuple>>> = classes
        .into_values()
        .map(|rights| rights.into_values().collect())
        .collect();
    let is_even = classes.iter().all(|rights| {
        rights.len() == classes[0].len()
            && rights
                .iter()
                .all(|twins| twins.len() == classes[0][0].len())
    });
    is_even.then_some(BundleView::Sorted { classes, exempt })
}

impl OneRuleCounter {
    /// `None` if there are several rules, or the classes differ in size.
    pub fn new(bundles: &[Bundle], rules: &[CodedPairRule], width: usize) -> Option<Self> {
        let view = |bundle: &Bundle| match (rules, &bundle.values) {
            ([], _) => Some(BundleView::Nothing),
            ([rule], BundleValues::Listed(tuples)) => sorted(bundle, tuples, rule, width),
            _ if bundle.is_partly_seen() => None,
            ([rule], _) => Some(if bundle.is_in(&rule.agree) {
                BundleView::Agree
            } else {
                BundleView::Compared
            }),
            _ => None,
        };
        Some(OneRuleCounter {
            rule: rules.first().cloned(),
            views: bundles.iter().map(view).collect::<Option<_>>()?,
        })
    }

    fn null_is_covered(&self, bundle: &Bundle) -> bool {
        bundle.nullable && self.rule.as_ref().is_some_and(|rule| rule.null_is_value)
    }

    fn tally(&self, bundle: &Bundle, view: &BundleView, sizes: &Sizes) -> RuleTally {
        let covered = bundle.count(sizes) + u8::from(self.null_is_covered(bundle));
        let exempt = BigUint::from(bundle.nullable && !self.null_is_covered(bundle));
        let one = BigUint::one;
        match view {
            BundleView::Agree => RuleTally {
                classes: covered,
                rights: one(),
                twins: one(),
                exempt,
            },
            BundleView::Compared => RuleTally {
                classes: one(),
                rights: covered,
                twins: one(),
                exempt,
            },
            BundleView::Nothing => RuleTally {
                classes: BigUint::ZERO,
                rights: one(),
                twins: one(),
                exempt: covered + exempt,
            },
            BundleView::Sorted { classes, exempt } => RuleTally {
                classes: classes.len().into(),
                rights: classes.first().map_or(0, Vec::len).into(),
                twins: classes.first().map_or(0, |rights| rights[0].len()).into(),
                exempt: exempt.len().into(),
            },
        }
    }

    fn tallies(&self, bundles: &[Bundle], sizes: &Sizes) -> Vec<RuleTally> {
        bundles
            .iter()
            .zip(&self.views)
            .map(|(bundle, view)| self.tally(bundle, view, sizes))
            .collect()
    }

    /// How many rows make this move when there are this many classes.
    fn rows_that(&self, step: Move, row: &RuleTally, classes: usize) -> BigUint {
        let may_join = self
            .rule
            .as_ref()
            .is_some_and(|rule| rule.clash != Clash::Always);
        match step {
            Move::Open if row.classes > classes.into() => {
                (&row.classes - classes) * &row.rights * &row.twins
            }
            Move::Join if may_join => &row.twins * classes,
            Move::Open | Move::Join => BigUint::ZERO,
            Move::Exempt => row.exempt.clone(),
        }
    }

    fn one_row_more(
        &self,
        row: &RuleTally,
        ways: &Ways,
        budget: &mut Budget,
    ) -> Result<Ways, Stop> {
        let mut counts = vec![BigUint::ZERO; ways.counts.len() + 1];
        for (index, count) in ways.counts.iter().enumerate() {
            let classes = ways.fewest + index;
            let staying = self.rows_that(Move::Join, row, classes)
                + self.rows_that(Move::Exempt, row, classes);
            counts[index] += times(count, &staying, budget)?;
            counts[index + 1] = times(count, &self.rows_that(Move::Open, row, classes), budget)?;
        }
        while counts.pop_if(|count| count.is_zero()).is_some() {}
        let impossible = counts.iter().take_while(|count| count.is_zero()).count();
        Ok(Ways {
            fewest: ways.fewest + impossible,
            counts: counts.split_off(impossible),
        })
    }

    /// The number of sequences of each length up to `rows`.
    pub fn series(
        &self,
        bundles: &[Bundle],
        sizes: &Sizes,
        rows: usize,
        budget: &mut Budget,
    ) -> Result<Vec<BigUint>, Stop> {
        budget.spend(bundles.iter().map(Bundle::cost).sum())?;
        let row = RuleTally::of_row(&self.tallies(bundles, sizes));
        let mut ways = Ways::of_no_rows();
        let mut series = vec![BigUint::one()];
        for _ in 0..rows {
            ways = self.one_row_more(&row, &ways, budget)?;
            series.push(ways.counts.iter().sum());
        }
        Ok(series)
    }

    /// A move for each row, with the probability of the sequences that make them. They are drawn from the last back.
    fn draw_moves(
        &self,
        row: &RuleTally,
        rows: usize,
        rng: &mut impl Rng,
        budget: &mut Budget,
    ) -> Result<Vec<Move>, Stop> {
        const MOVES: [Move; 3] = [Move::Open, Move::Join, Move::Exempt];
        let mut by_length = vec![Ways::of_no_rows()];
        for length in 0..rows {
            by_length.push(self.one_row_more(row, &by_length[length], budget)?);
        }
        let mut classes = by_length[rows].fewest + weighted(&by_length[rows].counts, rng);
        let mut moves = Vec::new();
        for before in by_length[..rows].iter().rev() {
            let weight = |step: Move| {
                let earlier = classes.checked_sub(usize::from(step == Move::Open))?;
                Some(before.with_classes(earlier)? * self.rows_that(step, row, earlier))
            };
            let step = MOVES[weighted(&MOVES.map(|step| weight(step).unwrap_or_default()), rng)];
            classes -= usize::from(step == Move::Open);
            moves.push(step);
        }
        debug_assert_eq!(classes, 0, "every class was opened by some row");
        moves.reverse();
        Ok(moves)
    }

    /// Fills the bundles' columns in these rows.
    pub fn draw(
        &self,
        bundles: &[Bundle],
        sizes: &Sizes,
        rows: &mut [&mut Cells<Code>],
        rng: &mut impl Rng,
        budget: &mut Budget,
    ) -> Result<(), Stop> {
        let parts = self.tallies(bundles, sizes);
        let mut openers = Vec::new();
        let mut seen = HashSet::new();
        for (index, step) in self
            .draw_moves(&RuleTally::of_row(&parts), rows.len(), rng, budget)?
            .into_iter()
            .enumerate()
        {
            match (step, &self.rule) {
                (Move::Open, Some(rule)) => loop {
                    for (bundle, view) in bundles.iter().zip(&self.views) {
                        bundle.write(&self.covered(bundle, view, sizes, rng), rows[index]);
                    }
                    if seen.insert(projected(rows[index], &rule.agree)) {
                        openers.push(index);
                        break;
                    }
                },
                (Move::Join, _) => {
                    let opener = rows[*pick(&openers, rng)].to_vec();
                    for (bundle, view) in bundles.iter().zip(&self.views) {
                        bundle.write(&twin(bundle, view, &opener, rng), rows[index]);
                    }
                }
                _ => self.write_exempt(bundles, &parts, sizes, rows[index], rng),
            }
        }
        Ok(())
    }

    fn covered(
        &self,
        bundle: &Bundle,
        view: &BundleView,
        sizes: &Sizes,
        rng: &mut impl Rng,
    ) -> CodeTuple {
        match view {
            BundleView::Sorted { classes, .. } => {
                pick(&pick(&pick(classes, rng)[..], rng)[..], rng).clone()
            }
            _ if self.null_is_covered(bundle)
                && below(&(bundle.count(sizes) + 1u8), rng).is_zero() =>
            {
                bundle.null()
            }
            _ => bundle.draw(sizes, rng),
        }
    }

    /// First chooses which bundle is the first to make the row exempt.
    fn write_exempt(
        &self,
        bundles: &[Bundle],
        parts: &[RuleTally],
        sizes: &Sizes,
        row: &mut Cells<Code>,
        rng: &mut impl Rng,
    ) {
        let with_first = |first: usize| {
            let before: BigUint = parts[..first].iter().map(RuleTally::covered).product();
            let after: BigUint = parts[first + 1..].iter().map(RuleTally::all).product();
            before * &parts[first].exempt * after
        };
        let first = weighted(&(0..parts.len()).map(with_first).collect::<Vec<_>>(), rng);
        for (index, (bundle, view)) in bundles.iter().zip(&self.views).enumerate() {
            let is_exempt = index == first
                || index > first && below(&parts[index].all(), rng) < parts[index].exempt;
            let tuple = match view {
                _ if !is_exempt => self.covered(bundle, view, sizes, rng),
                BundleView::Sorted { exempt, .. } => pick(exempt, rng).clone(),
                BundleView::Nothing if below(&parts[index].exempt, rng) < bundle.count(sizes) => {
                    bundle.draw(sizes, rng)
                }
                _ => bundle.null(),
            };
            bundle.write(&tuple, row);
        }
    }
}

/// A tuple that the rule cannot tell from the one in this row.
fn twin(bundle: &Bundle, view: &BundleView, row: &Cells<Code>, rng: &mut impl Rng) -> CodeTuple {
    let own = projected(row, &bundle.columns);
    let BundleView::Sorted { classes, .. } = view else {
        return own;
    };
    classes
        .iter()
        .flatten()
        .find(|twins| twins.contains(&own))
        .map_or(own, |twins| pick(twins, rng).clone())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::cancellation::Cancellation;
    use crate::search::examples::{dependency, key};

    fn series(bundles: &[Bundle], rule: CodedPairRule) -> Vec<BigUint> {
        let counter = OneRuleCounter::new(bundles, &[rule], bundles.len()).unwrap();
        counter
            .series(
                bundles,
                Sizes::from_ref(&[]),
                3,
                &mut Cancellation::default().budget(),
            )
            .unwrap()
    }

    #[test]
    fn a_row_opens_a_class_or_joins_one() {
        let bundles = [Bundle::of_column(0, 2), Bundle::of_column(1, 2)];
        assert_eq!(
            series(&bundles, dependency(&[0], &[1])),
            [1u8, 4, 12, 28].map(BigUint::from)
        );
    }

    #[test]
    fn a_key_runs_out_unless_null_exempts_rows() {
        let mut bundles = [Bundle::of_column(0, 2)];
        assert_eq!(
            series(&bundles, key(&[0])),
            [1u8, 2, 2, 0].map(BigUint::from)
        );
        bundles[0].nullable = true;
        assert_eq!(
            series(
                &bundles,
                CodedPairRule {
                    null_is_value: false,
                    ..key(&[0])
                }
            ),
            [1u8, 3, 7, 13].map(BigUint::from)
        );
    }
}
