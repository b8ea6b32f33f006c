//! Keys that hold by construction: some of a key's units spell the row's number, each as one digit.
//!
//! Different numbers below the capacity have different digits. With 3 orders and 2 products, the numbers 0 to 5 are the
//! six pairs in some order, so `(order, product)` is a key without any row knowing of another.

use crate::generate::rng::CounterRng;
use crate::generate::settings::rows_in_shares;
use crate::generate::values::VAST;

/// A way to turn each number below a capacity into different digits.
#[derive(Clone, Debug)]
pub enum Radix {
    /// One digit, which is the number.
    Counter { size: u64 },
    /// One digit for a parent, with the rows spread evenly over the parents.
    Spread { size: u64, rows: u64 },
    /// A parent, and a line that counts up within it. Two parents share `least + most` rows between them at random. Once
    /// all parents have had their turn they get further lines, as far as `lines` allows.
    Lines {
        parents: u64,
        least: u64,
        most: u64,
        lines: u64,
        rng: CounterRng,
    },
    /// A random combination.
    Mixed { sizes: Vec<u64>, rng: CounterRng },
}

/// Which of a number's digits a unit takes.
#[derive(Clone, Copy, Debug)]
pub enum Reading {
    Nth(usize),
    /// For `Lines`: one of so many, and another in each line of a parent.
    Member(u64),
}

#[derive(Clone, Debug)]
pub struct Digit {
    pub radix: Radix,
    pub reading: Reading,
    /// Which of the table's constructions it is part of.
    pub key: usize,
    /// The radix spells a row's place within its stripe, of so many.
    pub stripes: u64,
    /// Whether the digit is a place within the row's stripe too.
    pub is_striped: bool,
}

/// What all the digits of one number follow from.
#[derive(Clone, Copy)]
pub struct Spelling {
    parts: [u64; 2],
    stripe: u64,
}

impl Radix {
    pub fn capacity(&self) -> u64 {
        match *self {
            Radix::Counter { size } | Radix::Spread { size, .. } => size,
            Radix::Lines {
                parents,
                least,
                most,
                lines,
                ..
            } => rows_in_shares(parents, least, most)
                .saturating_mul(lines / most)
                .min(VAST),
            Radix::Mixed { ref sizes, .. } => sizes
                .iter()
                .fold(1u64, |product, &size| product.saturating_mul(size))
                .min(VAST),
        }
    }

    /// `None` past the capacity.
    #[inline(always)]
    fn spell(&self, number: u64) -> Option<[u64; 2]> {
        match *self {
            Radix::Counter { size } => (number < size).then_some([number, 0]),
            Radix::Spread { size, rows } => (number < rows).then(|| {
                [
                    (u128::from(number) * u128::from(size) / u128::from(rows)) as u64,
                    0,
                ]
            }),
            Radix::Lines {
                parents,
                least,
                most,
                lines,
                rng,
            } => {
                let per_round = rows_in_shares(parents, least, most);
                let round = if number < per_round {
                    0
                } else {
                    number.checked_div(per_round)?
                };
                let number = number - round * per_round;
                let pair = number / (least + most);
                let offset = number - pair * (least + most);
                let is_alone = 2 * pair + 1 == parents;
                let share = if is_alone {
                    most
                } else {
                    least + rng.at(pair).below(most - least + 1)
                };
                let is_second = u64::from(offset >= share);
                let skipped = round * most;
                (skipped + most <= lines)
                    .then_some([2 * pair + is_second, offset - is_second * share + skipped])
            }
            Radix::Mixed { rng, .. } => {
                let capacity = self.capacity();
                (number < capacity).then(|| [rng.permuted(number, capacity), 0])
            }
        }
    }
}

impl Digit {
    pub fn capacity(&self) -> u64 {
        self.radix.capacity().saturating_mul(self.stripes)
    }

    /// `None` past the capacity.
    #[inline(always)]
    pub fn spell(&self, number: u64) -> Option<Spelling> {
        let (place, stripe) = if self.stripes == 1 {
            (number, 0)
        } else {
            (number / self.stripes, number % self.stripes)
        };
        Some(Spelling {
            parts: self.radix.spell(place)?,
            stripe,
        })
    }

    /// `None` if a parent has more lines than there are members.
    #[inline(always)]
    pub fn read(&self, Spelling { parts, stripe }: Spelling) -> Option<u64> {
        let digit = match (&self.radix, self.reading) {
            (Radix::Mixed { sizes, .. }, Reading::Nth(position)) => {
                let rest = sizes[..position]
                    .iter()
                    .fold(parts[0], |rest, size| rest / size);
                if rest < sizes[position] {
                    rest
                } else {
                    rest % sizes[position]
                }
            }
            (_, Reading::Nth(position)) => parts[position],
            (_, Reading::Member(size)) if parts[1] < size => CounterRng::new(parts[0])
                .of(stripe)
                .permuted(parts[1], size),
            _ => return None,
        };
        Some(if self.is_striped {
            stripe + self.stripes * digit
        } else {
            digit
        })
    }

    #[inline]
    pub fn of(&self, number: u64) -> Option<u64> {
        self.read(self.spell(number)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn all_digits(radix: &Radix, second: Reading, stripes: u64) -> Vec<[u64; 2]> {
        let digit = |reading, is_striped| Digit {
            radix: radix.clone(),
            reading,
            key: 0,
            stripes,
            is_striped,
        };
        let digits = |number| {
            Some([
                digit(Reading::Nth(0), true).of(number)?,
                digit(second, false).of(number)?,
            ])
        };
        (0..1000).map_while(digits).collect()
    }

    #[test]
    fn no_two_numbers_have_the_same_digits() {
        let rng = CounterRng::new(1);
        let lines = Radix::Lines {
            parents: 5,
            least: 0,
            most: 6,
            lines: 13,
            rng,
        };
        let mixed = Radix::Mixed {
            sizes: vec![5, 6],
            rng,
        };
        for (radix, second) in [
            (&lines, Reading::Nth(1)),
            (&lines, Reading::Member(12)),
            (&mixed, Reading::Nth(1)),
        ] {
            for stripes in [1, 3] {
                let all: std::collections::BTreeSet<_> =
                    all_digits(radix, second, stripes).into_iter().collect();
                assert_eq!((all.len() as u64, radix.capacity()), (30 * stripes, 30));
                assert!(
                    all.iter()
                        .all(|[first, second]| *first < 5 * stripes && *second < 13)
                );
            }
        }
    }

    #[test]
    fn each_parent_gets_its_share() {
        let radix = Radix::Lines {
            parents: 7,
            least: 3,
            most: 5,
            lines: 5,
            rng: CounterRng::new(2),
        };
        let all = all_digits(&radix, Reading::Nth(1), 1);
        let shares: Vec<usize> = all.chunk_by(|a, b| a[0] == b[0]).map(<[_]>::len).collect();
        assert!(
            shares.len() == 7 && shares.iter().all(|own| (3..=5).contains(own)),
            "{shares:?}"
        );
    }
}
