//! The columns in which a table spells out its own tree.
//!
//! The rows come in families of a root and its children, so each column follows from the row's number. Six rows as
//! paths are `0001`, `00010001`, `00010002`, `00010003`, `0002` and `00020001`; as nested sets they are 1-8, 2-3, 4-5,
//! 6-7, 9-12 and 10-11.

use super::VAST;
use crate::guess::TreePart;
use crate::model::value::Value;

const FAMILY: u64 = 4;
const PATH_DIGITS: &[u8; 36] = b"0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ";
const STEP_LENGTH: u32 = 4;

/// The number of the row's parent.
pub fn parent_in_tree(row: u64) -> Option<u64> {
    (!row.is_multiple_of(FAMILY)).then_some(row - row % FAMILY)
}

/// How many rows it has values for.
pub fn tree_capacity(part: TreePart) -> u64 {
    if part == TreePart::Path {
        (36u64.pow(STEP_LENGTH) - 1) * FAMILY
    } else {
        VAST
    }
}

fn path_step(number: u64) -> impl Iterator<Item = char> {
    (0..STEP_LENGTH)
        .rev()
        .map(move |place| char::from(PATH_DIGITS[(number / 36u64.pow(place) % 36) as usize]))
}

/// For a row of a table that has `rows`.
pub fn tree_value(part: TreePart, row: u64, rows: u64) -> Value {
    let (family, child) = (row / FAMILY, row % FAMILY);
    let children = if child == 0 {
        rows.saturating_sub(row + 1).min(FAMILY - 1)
    } else {
        0
    };
    let left = |is_per_tree| (2 * child).max(1) + if is_per_tree { 0 } else { 2 * FAMILY * family };
    let number = match part {
        TreePart::Path if child == 0 => return Value::Text(path_step(family + 1).collect()),
        TreePart::Path => {
            return Value::Text(path_step(family + 1).chain(path_step(child)).collect());
        }
        TreePart::Depth { of_roots } => of_roots + u64::from(child > 0),
        TreePart::Children => children,
        TreePart::Left { is_per_tree } => left(is_per_tree),
        TreePart::Right { is_per_tree } => left(is_per_tree) + 2 * children + 1,
        TreePart::TreeNumber => family + 1,
    };
    Value::Int(number.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_family_may_be_small() {
        let column =
            |part| crate::base::text::joined((0..6).map(|row| tree_value(part, row, 6)), " ");
        assert_eq!(
            column(TreePart::Path),
            "0001 00010001 00010002 00010003 0002 00020001"
        );
        assert_eq!(
            column(TreePart::Left { is_per_tree: false }),
            "1 2 4 6 9 10"
        );
        assert_eq!(
            column(TreePart::Right { is_per_tree: false }),
            "8 3 5 7 12 11"
        );
        assert_eq!(column(TreePart::Children), "3 0 0 0 1 0");
    }
}
