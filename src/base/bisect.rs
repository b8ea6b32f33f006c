//! Binary search over positions that are computed rather than stored.

use std::ops::Range;

/// The first position at which `is_reached` holds, or the end. It holds from there on.
pub fn first_where(mut range: Range<i128>, is_reached: impl Fn(i128) -> bool) -> i128 {
    while !range.is_empty() {
        let middle = range.start + (range.end - range.start) / 2;
        range = if is_reached(middle) {
            range.start..middle
        } else {
            middle + 1..range.end
        };
    }
    range.start
}
