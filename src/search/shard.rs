//! Splits a search among processes that never talk to each other.
//!
//! All shards walk the top of the search tree. A hash of the choices made so far says whose a subtree is.

use std::str::FromStr;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    /// From 1.
    pub number: u64,
    pub of: u64,
}

impl Shard {
    /// SplitMix64's finaliser. It is spelt out so that every build and machine agrees on it.
    pub(super) fn mix(hash: u64, next: u64) -> u64 {
        let mut bits = hash.wrapping_add(0x9e37_79b9_7f4a_7c15).wrapping_add(next);
        bits = (bits ^ bits >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ bits >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^ bits >> 31
    }

    pub(super) fn owns(self, fingerprint: u64) -> bool {
        fingerprint % self.of + 1 == self.number
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parsed = text.split_once('/').and_then(|(number, of)| {
            Some(Shard {
                number: number.parse().ok()?,
                of: of.parse().ok()?,
            })
        });
        parsed
            .filter(|shard| (1..=shard.of).contains(&shard.number))
            .ok_or("expected i/n with i from 1 to n, such as 3/16")
    }
}
