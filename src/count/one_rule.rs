//! Sequences of rows under at most one pair rule, for any number of rows.
//!
//! Each next row opens a new class of rows that agree, joins a class (which only an FD allows), or is exempt from the
//! rule. How many rows can do each depends only on how many classes there are.

use std::collections::{BTreeMap, HashSet};

use num_bigint::BigUint;
use num_traits::{One, Zero};
use rand::{Rng, RngExt};

use super::big::{below, times, weighted};
use super::bundle::{Bundle, BundleValues, Tuple};
use crate::base::clash::Clash;
use crate::base::watch::{Meter, Stop};
use crate::search::{Code, PairRule};

/// What the rule sees of one bundle.
enum View {
    Agree,
    Compared,
    Nothing,
    /// Tuples by what they agree on, then by what they are compared on; all as many as each other.
    Sorted {
        classes: Vec<Vec<Vec<Tuple>>>,
        exempt: Vec<Tuple>,
    },
}

/// A bundle's or a row's choices, by how the rule sees them.
struct Tally {
    classes: BigUint,
    /// For each class, the values on the FD's right side.
    rights: BigUint,
    /// For each of those, the choices that the rule cannot tell apart.
    twins: BigUint,
    exempt: BigUint,
}

impl Tally {
    fn covered(&self) -> BigUint {
        &self.classes * &self.rights * &self.twins
    }

    fn all(&self) -> BigUint {
        self.covered() + &self.exempt
    }
}

/// By number of classes, from `fewest` on.
#[derive(Clone)]
struct Ways {
    fewest: usize,
    counts: Vec<BigUint>,
}

pub struct OneRuleCounter {
    rule: Option<PairRule>,
    views: Vec<View>,
}

fn pick<'a, T>(items: &'a [T], rng: &mut impl Rng) -> &'a T {
    &items[rng.random_range(0..items.len() as u64) as usize]
}

fn sorted(bundle: &Bundle, tuples: &[Tuple], rule: &PairRule, width: usize) -> Option<View> {
    let mut classes = BTreeMap::<Tuple, BTreeMap<Tuple, Vec<Tuple>>>::new();
    let mut exempt = Vec::new();
    for tuple in tuples {
        let row = bundle.as_row(tuple, width);
        let on = |columns: &[usize]| columns.iter().map(|&column| row[column]).collect::<Tuple>();
        let home = if rule.covers(&row) {
            classes.entry(on(&rule.agree)).or_default().entry(on(rule.clash.compared())).or_default()
        } else {
            &mut exempt
        };
        home.push(tuple.clone());
    }
    let classes: Vec<Vec<Vec<Tuple>>> = classes.into_values().map(|rights| rights.into_values().collect()).collect();
    let is_even = classes.iter().all(|rights| {
        rights.len() == classes[0].len() && rights.iter().all(|twins| twins.len() == classes[0][0].len())
    });
    is_even.then_some(View::Sorted { classes, exempt })
}

impl OneRuleCounter {
    /// `None` if there are several rules, or the classes differ in size.
    pub fn new(bundles: &[Bundle], rules: &[PairRule], width: usize) -> Option<OneRuleCounter> {
        let view = |bundle: &Bundle| match (rules, &bundle.source) {
            ([], _) => Some(View::Nothing),
            ([rule], BundleValues::Listed(tuples)) => sorted(bundle, tuples, rule, width),
            ([rule], _) => Some(if bundle.is_in(&rule.agree) { View::Agree } else { View::Compared }),
            _ => None,
        };
        Some(OneRuleCounter { rule: rules.first().cloned(), views: bundles.iter().map(view).collect::<Option<_>>()? })
    }

    fn null_is_covered(&self, bundle: &Bundle) -> bool {
        bundle.nullable && self.rule.as_ref().is_some_and(|rule| rule.null_is_value)
    }

    fn tally(&self, bundle: &Bundle, view: &View, sizes: &[usize]) -> Tally {
        let covered = bundle.count(sizes) + u8::from(self.null_is_covered(bundle));
        let exempt = BigUint::from(bundle.nullable && !self.null_is_covered(bundle));
        let one = BigUint::one;
        match view {
            View::Agree => Tally { classes: covered, rights: one(), twins: one(), exempt },
            View::Compared => Tally { classes: one(), rights: covered, twins: one(), exempt },
            View::Nothing => Tally { classes: BigUint::ZERO, rights: one(), twins: one(), exempt: covered + exempt },
            View::Sorted { classes, exempt } => {
                let (rights, twins) = classes.first().map_or((0, 0), |rights| (rights.len(), rights[0].len()));
                Tally {
                    classes: classes.len().into(),
                    rights: rights.into(),
                    twins: twins.into(),
                    exempt: exempt.len().into(),
                }
            }
        }
    }

    fn tallies(&self, bundles: &[Bundle], sizes: &[usize]) -> (Vec<Tally>, Tally) {
        let parts: Vec<Tally> =
            bundles.iter().zip(&self.views).map(|(bundle, view)| self.tally(bundle, view, sizes)).collect();
        let product = |of: fn(&Tally) -> BigUint| parts.iter().map(of).product::<BigUint>();
        let exempt = product(Tally::all) - product(Tally::covered);
        let whole = Tally {
            classes: product(|part| part.classes.clone()),
            rights: product(|part| part.rights.clone()),
            twins: product(|part| part.twins.clone()),
            exempt,
        };
        (parts, whole)
    }

    /// With this many classes: the rows that open another, that join one, and that are exempt.
    fn moves(&self, row: &Tally, classes: usize) -> [BigUint; 3] {
        let unused = if row.classes > classes.into() { &row.classes - classes } else { BigUint::ZERO };
        let may_join = self.rule.as_ref().is_some_and(|rule| rule.clash != Clash::Always);
        [
            unused * &row.rights * &row.twins,
            if may_join { &row.twins * classes } else { BigUint::ZERO },
            row.exempt.clone(),
        ]
    }

    fn one_row_more(&self, row: &Tally, ways: &Ways, meter: &mut Meter) -> Result<Ways, Stop> {
        let mut counts = vec![BigUint::ZERO; ways.counts.len() + 1];
        for (index, count) in ways.counts.iter().enumerate() {
            let [opening, joining, exempt] = self.moves(row, ways.fewest + index);
            counts[index] += times(count, &(joining + exempt), meter)?;
            counts[index + 1] = times(count, &opening, meter)?;
        }
        while counts.pop_if(|count| count.is_zero()).is_some() {}
        let impossible = counts.iter().take_while(|count| count.is_zero()).count();
        Ok(Ways { fewest: ways.fewest + impossible, counts: counts.split_off(impossible) })
    }

    /// The number of sequences of each length up to `rows`.
    pub fn series(
        &self,
        bundles: &[Bundle],
        sizes: &[usize],
        rows: usize,
        meter: &mut Meter,
    ) -> Result<Vec<BigUint>, Stop> {
        let row = self.tallies(bundles, sizes).1;
        let mut ways = Ways { fewest: 0, counts: vec![BigUint::one()] };
        let mut series = vec![BigUint::one()];
        for _ in 0..rows {
            ways = self.one_row_more(&row, &ways, meter)?;
            series.push(ways.counts.iter().sum());
        }
        Ok(series)
    }

    /// Fills the bundles' columns in these rows.
    pub fn draw(
        &self,
        bundles: &[Bundle],
        sizes: &[usize],
        rows: &mut [&mut [Code]],
        rng: &mut impl Rng,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let (parts, whole) = self.tallies(bundles, sizes);
        let mut table = vec![Ways { fewest: 0, counts: vec![BigUint::one()] }];
        for length in 0..rows.len() {
            table.push(self.one_row_more(&whole, &table[length], meter)?);
        }
        // The moves are drawn from the last row back, and then made from the first on.
        let mut classes = table[rows.len()].fewest + weighted(&table[rows.len()].counts, rng);
        let mut moves = Vec::new();
        for before in table[..rows.len()].iter().rev() {
            let ways = |classes: Option<usize>, kind: usize| {
                Some(before.counts.get(classes?.checked_sub(before.fewest)?)? * &self.moves(&whole, classes?)[kind])
            };
            let kind = weighted(
                &[ways(classes.checked_sub(1), 0), ways(Some(classes), 1), ways(Some(classes), 2)]
                    .map(Option::unwrap_or_default),
                rng,
            );
            classes -= usize::from(kind == 0);
            moves.push(kind);
        }
        let mut openers = Vec::new();
        let mut seen = HashSet::new();
        for (index, kind) in moves.into_iter().rev().enumerate() {
            match (kind, &self.rule) {
                (0, Some(rule)) => loop {
                    for (bundle, view) in bundles.iter().zip(&self.views) {
                        bundle.write(&self.covered(bundle, view, sizes, rng), rows[index]);
                    }
                    if seen.insert(rule.agree.iter().map(|&column| rows[index][column]).collect::<Tuple>()) {
                        break openers.push(index);
                    }
                },
                (1, _) => {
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

    fn covered(&self, bundle: &Bundle, view: &View, sizes: &[usize], rng: &mut impl Rng) -> Tuple {
        match view {
            View::Sorted { classes, .. } => pick(&pick(&pick(classes, rng)[..], rng)[..], rng).clone(),
            _ if self.null_is_covered(bundle) && below(&(bundle.count(sizes) + 1u8), rng).is_zero() => bundle.null(),
            _ => bundle.draw(sizes, rng),
        }
    }

    /// First chooses which bundle is the first to make the row exempt.
    fn write_exempt(&self, bundles: &[Bundle], parts: &[Tally], sizes: &[usize], row: &mut [Code], rng: &mut impl Rng) {
        let with_first = |first: usize| {
            parts[..first]
                .iter()
                .map(Tally::covered)
                .chain(parts[first + 1..].iter().map(Tally::all))
                .product::<BigUint>()
                * &parts[first].exempt
        };
        let first = weighted(&(0..parts.len()).map(with_first).collect::<Vec<_>>(), rng);
        for (index, (bundle, view)) in bundles.iter().zip(&self.views).enumerate() {
            let is_exempt = index == first || index > first && below(&parts[index].all(), rng) < parts[index].exempt;
            let tuple = match view {
                _ if !is_exempt => self.covered(bundle, view, sizes, rng),
                View::Sorted { exempt, .. } => pick(exempt, rng).clone(),
                View::Nothing if below(&parts[index].exempt, rng) < bundle.count(sizes) => bundle.draw(sizes, rng),
                _ => bundle.null(),
            };
            bundle.write(&tuple, row);
        }
    }
}

/// A tuple that the rule cannot tell from the one in this row.
fn twin(bundle: &Bundle, view: &View, row: &[Code], rng: &mut impl Rng) -> Tuple {
    let own: Tuple = bundle.columns.iter().map(|&column| row[column]).collect();
    let View::Sorted { classes, .. } = view else { return own };
    classes.iter().flatten().find(|twins| twins.contains(&own)).map_or(own, |twins| pick(twins, rng).clone())
}
