//! Which columns spell out a tree within their table.

use super::words::{has_clue, words};
use crate::base::ids::{ColumnId, TableId};
use crate::model::schema::Table;
use crate::model::value::Kind;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TreePart {
    /// Four digits of base 36 for each level.
    Path,
    Depth {
        of_roots: u64,
    },
    Children,
    /// The ends of a nested set. They start again in each tree where a column numbers the trees.
    Left {
        is_per_tree: bool,
    },
    Right {
        is_per_tree: bool,
    },
    TreeNumber,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Tree {
    /// A materialised path or nested sets, as the usual libraries keep them.
    Known(Vec<(ColumnId, TreePart)>),
    /// A path with a depth, in a notation that cannot be told.
    Unknown,
}

impl Tree {
    /// Whether the column leads to a row's parent in its own table.
    pub fn is_parent(table: &Table, id: TableId, column: ColumnId) -> bool {
        let leads_up = table
            .references()
            .any(|own| own.table == id && own.columns.contains(&column));
        leads_up && has_clue(&words(&table.columns[column].name), "parent")
    }

    pub fn of(table: &Table) -> Option<Tree> {
        let named = |names: &[&str]| {
            table
                .given_columns()
                .find(|&own| names.contains(&&*words(&table.columns[own].name).concat()))
        };
        let number = |names: &[&str]| {
            named(names).filter(|&own| matches!(table.columns[own].ty.kind, Kind::Integer { .. }))
        };
        let (depth, level) = (number(&["depth"]), number(&["level", "lvl"]));
        let tree = number(&["treeid"]);
        let children = number(&["numchild", "childrencount"]);
        let has_parent = named(&["parentid"]).is_some();
        let left = number(&["lft"]).or(number(&["left"]).filter(|_| has_parent));
        let right = number(&["rgt", "rght", "right"]);
        let path = named(&["path"]);
        let mut parts = Vec::new();
        if let (Some(left), Some(right)) = (left, right) {
            let is_per_tree = tree.is_some();
            parts.extend([
                (left, TreePart::Left { is_per_tree }),
                (right, TreePart::Right { is_per_tree }),
            ]);
            parts.extend(tree.map(|own| (own, TreePart::TreeNumber)));
            parts.extend(depth.map(|own| {
                (
                    own,
                    TreePart::Depth {
                        of_roots: is_per_tree.into(),
                    },
                )
            }));
            parts.extend(level.map(|own| (own, TreePart::Depth { of_roots: 0 })));
        } else if let (Some(path), Some(depth), Some(_)) = (path, depth, number(&["numchild"])) {
            parts.extend([
                (path, TreePart::Path),
                (depth, TreePart::Depth { of_roots: 1 }),
            ]);
        } else {
            return (path.is_some() && (depth.is_some() || level.is_some() && has_parent))
                .then_some(Tree::Unknown);
        }
        parts.extend(children.map(|own| (own, TreePart::Children)));
        Some(Tree::Known(parts))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sql::example;

    #[test]
    fn a_tree_takes_more_than_one_column() {
        let tree = |columns: &str| {
            Tree::of(&example(&format!("CREATE TABLE t ({columns})")).tables.raw[0])
        };
        assert_eq!(tree("path text, size int"), None);
        assert_eq!(tree("path text, depth int"), Some(Tree::Unknown));
        assert!(matches!(tree("_lft int, _rgt int"), Some(Tree::Known(parts)) if parts.len() == 2));
    }
}
