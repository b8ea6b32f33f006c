//! Keys that hold by construction: some of a key's units spell the row's number, each as one digit.

use crate::generate::rng::CounterRng;
use crate::generate::values::VAST;

/// A way to turn each number below a capacity into different digits.
#[derive(Clone, Debug)]
pub enum Radix {
    /// One digit, which is the number.
    Counter { size: u64 },
    /// One digit for a parent, with the rows spread evenly over the parents.
    Spread { size: u64, rows: u64 },
    /// A parent, and a line that counts up within it. Two parents share `2 * usual` rows between them at random.
    Lines {
        parents: u64,
        usual: u64,
        lines: u64,
        rng: CounterRng,
    },
    /// A random combination.
    Mixed { sizes: Vec<u64>, rng: CounterRng },
}

#[derive(Clone, Debug)]
pub struct Digit {
    pub radix: Radix,
    pub position: usize,
    /// Which of the table's constructions it is part of.
    pub key: usize,
}

impl Radix {
    pub fn capacity(&self) -> u64 {
        match self {
            Radix::Counter { size } | Radix::Spread { size, .. } => *size,
            Radix::Lines {
                parents,
                usual,
                lines,
                ..
            } => (parents * usual)
                .saturating_mul(lines / (2 * usual))
                .min(VAST),
            Radix::Mixed { sizes, .. } => sizes
                .iter()
                .fold(1u64, |product, &size| product.saturating_mul(size))
                .min(VAST),
        }
    }
}

/// What all the digits of one number follow from.
#[derive(Clone, Copy)]
pub struct Spelling([u64; 2]);

impl Digit {
    /// `None` past the capacity.
    #[inline]
    pub fn spell(&self, number: u64) -> Option<Spelling> {
        let parts = match &self.radix {
            Radix::Counter { size } => (number < *size).then_some([number, 0]),
            Radix::Spread { size, rows } => (number < *rows).then(|| {
                [
                    (u128::from(number) * u128::from(*size) / u128::from(*rows)) as u64,
                    0,
                ]
            }),
            Radix::Lines {
                parents,
                usual,
                lines,
                rng,
            } => {
                let per_round = parents * usual;
                let round = if number < per_round {
                    0
                } else {
                    number / per_round
                };
                let number = number - round * per_round;
                let first = number / (2 * usual) * 2;
                let offset = number - first * usual;
                let share = if first + 1 == *parents {
                    *usual
                } else {
                    rng.at(first).below(2 * usual + 1)
                };
                let is_second = u64::from(offset >= share);
                let skipped = round * 2 * usual;
                (skipped + 2 * usual <= *lines)
                    .then_some([first + is_second, offset - is_second * share + skipped])
            }
            Radix::Mixed { rng, .. } => {
                let capacity = self.radix.capacity();
                (number < capacity).then(|| [rng.permuted(number, capacity), 0])
            }
        };
        parts.map(Spelling)
    }

    #[inline]
    pub fn read(&self, Spelling(parts): Spelling) -> u64 {
        match &self.radix {
            Radix::Mixed { sizes, .. } => {
                sizes[..self.position]
                    .iter()
                    .fold(parts[0], |rest, size| rest / size)
                    % sizes[self.position]
            }
            _ => parts[self.position],
        }
    }

    #[inline]
    pub fn of(&self, number: u64) -> Option<u64> {
        self.spell(number).map(|spelling| self.read(spelling))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_numbers_have_the_same_digits() {
        let rng = CounterRng::new(1);
        for radix in [
            Radix::Lines {
                parents: 5,
                usual: 3,
                lines: 13,
                rng,
            },
            Radix::Mixed {
                sizes: vec![5, 6],
                rng,
            },
        ] {
            let digits = |number| {
                Some([
                    Digit {
                        radix: radix.clone(),
                        position: 0,
                        key: 0,
                    }
                    .of(number)?,
                    Digit {
                        radix: radix.clone(),
                        position: 1,
                        key: 0,
                    }
                    .of(number)?,
                ])
            };
            let all: std::collections::BTreeSet<[u64; 2]> = (0..100).map_while(digits).collect();
            assert_eq!((all.len(), radix.capacity()), (30, 30));
            assert!(all.iter().all(|[first, second]| *first < 5 && *second < 13));
        }
    }
}
