//! Texts that are no words: codes, tokens, UUIDs and addresses of hosts. Each can spell a number.

use super::generator::Generator;
use super::text::TextSource;
use crate::generate::rng::CounterRng;
use std::fmt::Write;

const NETWORKS: [&str; 3] = ["192.0.2", "198.51.100", "203.0.113"];

const HOSTS_IN_NETWORK: u64 = 254;
const IPV4_HOSTS: u64 = HOSTS_IN_NETWORK * NETWORKS.len() as u64;

const HEX: &[u8] = b"0123456789abcdef";

const CODE: &[u8] = b"BCDFGHJKLMNPQRSTVWXZ0123456789YE";

#[inline]
pub(super) fn push_random(out: &mut String, alphabet: &[u8], length: usize, rng: &mut CounterRng) {
    for _ in 0..length {
        out.push(char::from(*rng.pick(alphabet) & 0x7f));
    }
}

/// Characters of which the last few spell the number, scrambled.
fn write_coded(
    alphabet: &[u8],
    length: usize,
    number: u64,
    scramble: CounterRng,
    rng: &mut CounterRng,
    out: &mut String,
) -> bool {
    let bits = alphabet.len().ilog2() as usize;
    let digits = length.min(60 / bits);
    let size = 1u64 << (digits * bits);
    push_random(out, alphabet, length - digits, rng);
    let coded = scramble.permuted(number % size, size);
    out.extend(
        (0..digits)
            .map(|digit| char::from(alphabet[(coded >> (digit * bits)) as usize % alphabet.len()])),
    );
    number < size
}

/// Those of IPv4 as long as they last.
fn write_ip(number: u64, scramble: CounterRng, out: &mut String) {
    if number < IPV4_HOSTS {
        let position = scramble.permuted(number, IPV4_HOSTS);
        _ = write!(
            out,
            "{}.{}",
            NETWORKS[(position / HOSTS_IN_NETWORK) as usize],
            1 + position % HOSTS_IN_NETWORK
        );
    } else {
        _ = write!(
            out,
            "{}",
            std::net::Ipv6Addr::from(0x2001_0db8 << 96 | u128::from(number))
        );
    }
}

impl TextSource {
    fn token_length(&self) -> usize {
        self.usually(if [40, 64].contains(self.length.end()) {
            *self.length.end()
        } else {
            32
        })
    }

    #[inline]
    pub(super) fn push_random_code(&self, rng: &mut CounterRng, out: &mut String) {
        push_random(out, CODE, self.usually(8), rng);
    }

    /// A label or a code. True if no other number has it.
    pub(super) fn push_code(
        &self,
        number: Option<u64>,
        rng: &mut CounterRng,
        out: &mut String,
    ) -> bool {
        if let Some(labels) = self.generator.labels() {
            let count = labels.len() as u64;
            *out += labels
                [number.map_or_else(|| rng.skewed_below(count), |number| number % count) as usize];
            return number.is_some_and(|number| number < count);
        }
        match self.generator {
            Generator::Version => {
                _ = write!(out, "{}.{}.{}", rng.below(4), rng.below(12), rng.below(20))
            }
            Generator::Token => push_random(out, HEX, self.token_length(), rng),
            // No hash starts with `!`, so nobody can log in with one.
            Generator::Password => {
                out.push('!');
                push_random(out, HEX, self.usually(41).saturating_sub(1), rng);
            }
            _ => self.push_random_code(rng, out),
        }
        false
    }

    /// For the generators whose whole text spells a number. `None` for the others.
    pub(super) fn write_spelt(
        &self,
        number: Option<u64>,
        scramble: CounterRng,
        rng: &mut CounterRng,
        out: &mut String,
    ) -> Option<bool> {
        let is_spelt = match (self.generator, number) {
            (Generator::Uuid, _) => {
                let number = number.unwrap_or_else(|| rng.bits() >> 4);
                write_coded(HEX, 30, number, scramble, &mut scramble.of(number), out);
                let marks = if self.length.contains(&36) {
                    [(8, "-"), (13, "-4"), (18, "-a"), (23, "-")]
                } else {
                    [(0, ""), (12, "4"), (16, "a"), (0, "")]
                };
                for (position, mark) in marks {
                    out.insert_str(position, mark);
                }
                true
            }
            (Generator::Ip, _) => {
                write_ip(
                    number.unwrap_or_else(|| rng.below(IPV4_HOSTS)),
                    scramble,
                    out,
                );
                true
            }
            (Generator::Ipv6, _) => {
                write_ip(
                    IPV4_HOSTS + number.unwrap_or_else(|| rng.below(1 << 32)),
                    scramble,
                    out,
                );
                true
            }
            (Generator::Colour, _) => {
                *out += if *self.length.end() < 7 { "" } else { "#" };
                write_coded(
                    HEX,
                    6,
                    number.unwrap_or_else(|| rng.below(1 << 24)),
                    scramble,
                    rng,
                    out,
                )
            }
            (Generator::Zip, Some(number)) => {
                _ = write!(
                    out,
                    "{}",
                    10_000 + scramble.permuted(number % 90_000, 90_000)
                );
                number < 90_000
            }
            (Generator::Code, Some(number)) => {
                write_coded(CODE, self.usually(8), number, scramble, rng, out)
            }
            (Generator::Token, Some(number)) => {
                write_coded(HEX, self.token_length(), number, scramble, rng, out)
            }
            _ => return None,
        };
        Some(is_spelt && self.length.contains(&out.len()))
    }
}
