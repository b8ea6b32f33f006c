//! Arithmetic and random choice on big integers.

use num_bigint::BigUint;
use num_traits::Zero;
use rand::{Rng, RngExt};

use crate::base::cancellation::{Budget, Stop};

pub fn words(number: &BigUint) -> u64 {
    number.bits() / 64 + 1
}

/// A product that is paid for from the budget.
pub fn times(a: &BigUint, b: &BigUint, budget: &mut Budget) -> Result<BigUint, Stop> {
    budget.spend(2 + words(a) * words(b) / 16 + (words(a) + words(b)) / 4)?;
    Ok(a * b)
}

/// n (n - 1) ... for `count` factors; zero if n is smaller than that.
pub fn falling(n: &BigUint, count: usize) -> BigUint {
    if *n < BigUint::from(count) {
        BigUint::ZERO
    } else {
        (0..count).map(|taken| n - taken).product()
    }
}

pub fn factorial(n: usize) -> BigUint {
    falling(&n.into(), n)
}

/// Uniform below a bound that is not zero.
pub fn below(bound: &BigUint, rng: &mut impl Rng) -> BigUint {
    let mut bytes = vec![0; bound.bits().div_ceil(8) as usize];
    loop {
        rng.fill_bytes(&mut bytes);
        let drawn = BigUint::from_bytes_le(&bytes) >> (bytes.len() as u64 * 8 - bound.bits());
        if drawn < *bound {
            return drawn;
        }
    }
}

/// A position, with probability in proportion to its weight. Some weight is not zero.
pub fn weighted(weights: &[BigUint], rng: &mut impl Rng) -> usize {
    let total: BigUint = weights.iter().sum();
    assert!(!total.is_zero(), "only what was counted is drawn");
    let mut rest = below(&total, rng);
    let mut position = 0;
    while rest >= weights[position] {
        rest -= &weights[position];
        position += 1;
    }
    position
}

/// Uniform among some items. It draws a u64, so that a seed gives the same on every machine.
pub fn pick<'a, T>(items: &'a [T], rng: &mut impl Rng) -> &'a T {
    &items[rng.random_range(0..items.len() as u64) as usize]
}
