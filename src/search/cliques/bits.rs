//! Sets of rows, a bit for each.

pub type Bits = Vec<u64>;

pub fn set(bits: &mut [u64], row: usize) {
    bits[row / 64] |= 1 << (row % 64);
}

pub fn clear(bits: &mut [u64], row: usize) {
    bits[row / 64] &= !(1 << (row % 64));
}

#[inline]
pub fn take_first(bits: &mut [u64]) -> Option<usize> {
    let index = bits.iter().position(|&word| word != 0)?;
    let bit = bits[index].trailing_zeros() as usize;
    bits[index] &= bits[index] - 1;
    Some(index * 64 + bit)
}

pub fn population(bits: &[u64]) -> usize {
    bits.iter().map(|word| word.count_ones() as usize).sum()
}

/// Writes the rows of a set that are joined to a later one of it.
#[inline(always)]
pub fn keep_joined(rows: &[u64], neighbours: &[u64], kept: &mut [u64]) {
    let words = rows.len();
    for word in 0..words {
        let (mut left, mut joined) = (rows[word], 0);
        while left != 0 {
            let bit = left.trailing_zeros() as usize;
            left &= left - 1;
            let own = &neighbours[(word * 64 + bit) * words..][..words];
            let later = (word..words).fold(0, |any, block| any | own[block] & rows[block]);
            joined |= u64::from(later != 0) << bit;
        }
        kept[word] = joined;
    }
}
