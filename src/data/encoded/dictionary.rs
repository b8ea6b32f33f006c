//! The different values of one column, each with a small number.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use foldhash::{HashMap, HashMapExt};
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use crate::model::value::{Collation, Value};

/// A value's number in its column. Two cells have one code just if the column takes their values as equal.
pub type Code = u32;

/// It has this code whether it occurs or not.
pub const NULL_CODE: Code = 0;

pub struct Dictionary {
    /// The keys of the values, one after another.
    keys: Vec<u8>,
    /// Where each key starts, and where the last ends.
    starts: Vec<usize>,
    counts: Vec<u32>,
    /// Each code with its key's hash, so that the table can grow without reading the keys.
    index: HashTable<(u32, Code)>,
    /// The first spelling of each value that its key does not give back.
    spellings: HashMap<Code, Value>,
}

fn hash_of(key: &[u8]) -> u32 {
    FixedState::default().hash_one(key) as u32
}

/// The table looks at both ends of a hash.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

impl Default for Dictionary {
    fn default() -> Self {
        let mut dictionary = Dictionary {
            keys: Vec::new(),
            starts: vec![0],
            counts: Vec::new(),
            index: HashTable::new(),
            spellings: HashMap::new(),
        };
        dictionary.count_in(&Value::Null.key(Collation::BINARY), None);
        dictionary.counts[NULL_CODE as usize] = 0;
        dictionary
    }
}

impl Dictionary {
    /// Notes one more cell. `spelling` is its value, unless the key says all of that.
    #[inline]
    pub(super) fn count_in(&mut self, key: &[u8], spelling: Option<&Value>) -> Code {
        let hash = hash_of(key);
        let is_it = |&(own, code): &(u32, Code)| {
            own == hash
                && self.keys[self.starts[code as usize]..self.starts[code as usize + 1]] == *key
        };
        let code = match self
            .index
            .entry(spread(hash), is_it, |&(own, _)| spread(own))
        {
            Entry::Occupied(entry) => entry.get().1,
            Entry::Vacant(entry) => {
                let code = self.counts.len() as Code;
                entry.insert((hash, code));
                self.keys.extend_from_slice(key);
                self.starts.push(self.keys.len());
                self.counts.push(0);
                if let Some(value) = spelling {
                    self.spellings.insert(code, value.clone());
                }
                code
            }
        };
        self.counts[code as usize] += 1;
        code
    }

    pub fn key(&self, code: Code) -> &[u8] {
        &self.keys[self.starts[code as usize]..self.starts[code as usize + 1]]
    }

    pub fn find(&self, key: &[u8]) -> Option<Code> {
        let hash = hash_of(key);
        let found = self.index.find(spread(hash), |&(own, code)| {
            own == hash && self.key(code) == key
        });
        found.map(|&(_, code)| code)
    }

    pub(super) fn spelling(&self, code: Code) -> Option<&Value> {
        self.spellings.get(&code)
    }

    pub fn value(&self, code: Code) -> Value {
        match self.spellings.get(&code) {
            Some(value) => value.clone(),
            None => Value::from_key(self.key(code)),
        }
    }

    /// How many cells have each code.
    pub fn counts(&self) -> &[u32] {
        &self.counts
    }

    /// Those of all values but NULL, in the order in which they first occur.
    pub fn codes(&self) -> std::ops::Range<Code> {
        NULL_CODE + 1..self.counts.len() as Code
    }

    pub fn bytes(&self) -> usize {
        // A spelling may own as much again as its key.
        let spelt = if self.spellings.is_empty() {
            0
        } else {
            self.keys.len()
        };
        self.keys.len()
            + spelt
            + self.counts.len() * (size_of::<usize>() + size_of::<u32>())
            + self.index.allocation_size()
            + self.spellings.capacity() * size_of::<(Code, Value)>()
    }
}
