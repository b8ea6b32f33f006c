//! A counter-based random number generator: any cell's numbers can be had without making those before it.

/// SplitMix64, which is spelt out because its start must cost no more than one number.
#[derive(Clone, Copy, Debug)]
pub struct CounterRng(u64);

#[inline]
fn mix(mut bits: u64) -> u64 {
    bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits ^ bits >> 31
}

const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;

impl CounterRng {
    pub fn new(seed: u64) -> Self {
        CounterRng(mix(seed))
    }

    /// An unrelated stream for each number.
    #[inline]
    pub fn of(self, number: u64) -> Self {
        CounterRng(mix(self.0 ^ number.wrapping_add(1).wrapping_mul(GOLDEN)))
    }

    /// As `of` but cheaper, for a stream from which fewer than 256 numbers are taken.
    #[inline]
    pub fn at(self, row: u64) -> Self {
        CounterRng(self.0.wrapping_add((row << 8).wrapping_mul(GOLDEN)))
    }

    pub fn of_bytes(self, bytes: &[u8]) -> Self {
        bytes.iter().fold(self, |rng, &byte| rng.of(byte.into()))
    }

    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(GOLDEN);
        mix(self.0)
    }

    #[inline]
    pub fn below(&mut self, bound: u64) -> u64 {
        ((u128::from(self.bits()) * u128::from(bound)) >> 64) as u64
    }

    /// From 0, and below 1.
    #[inline]
    pub fn fraction(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Mostly low: 0 is three times as likely as the highest.
    #[inline]
    pub fn skewed_below(&mut self, bound: u64) -> u64 {
        // (x² + x) / 2 for an x below 1, in fixed point.
        let even = self.bits() >> 32;
        let share = even * ((even + (1 << 32)) / 2);
        ((u128::from(bound) * u128::from(share)) >> 64) as u64
    }

    /// With each number of digits about as likely.
    pub fn of_any_size_below(&mut self, bound: u64) -> u64 {
        let shift = self.below(u64::from(bound.max(1).ilog2()) + 1);
        self.below(bound >> shift)
    }

    #[inline]
    pub fn pick<'a, T>(&mut self, options: &'a [T]) -> &'a T {
        &options[self.below(options.len() as u64) as usize]
    }

    /// A bijection of the numbers below `size`: one of as many bits, applied until the result is in range.
    #[inline]
    pub fn permuted(self, mut number: u64, size: u64) -> u64 {
        debug_assert!(number < size);
        let bits = (size.max(2) - 1).ilog2() + 1;
        let mask = u64::MAX >> (64 - bits);
        loop {
            for key in [self.0, self.0 >> 21, self.0 >> 42] {
                number = number.wrapping_add(key).wrapping_mul(GOLDEN) & mask;
                number ^= number >> bits.div_ceil(2);
            }
            if number < size {
                return number;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_permutation_gives_each_number_once() {
        for size in [1, 2, 3, 16, 17, 1000] {
            let mut all: Vec<u64> = (0..size)
                .map(|number| CounterRng::new(size).permuted(number, size))
                .collect();
            all.sort_unstable();
            assert_eq!(all, (0..size).collect::<Vec<_>>());
        }
    }
}
