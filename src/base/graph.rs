//! Orders and groups the nodes of small graphs.

use petgraph::graph::DiGraph;
use petgraph::unionfind::UnionFind;
use typed_index_collections::{TiSlice, TiVec, ti_vec};

use super::ids::Id;

/// Groups the nodes of each cycle, and puts every group after those it points to; otherwise keeps their order.
pub fn parents_first<I: Id>(parents: &TiSlice<I, Vec<I>>) -> Vec<Vec<I>>
where
    usize: From<I>,
{
    let mut graph = DiGraph::<(), ()>::new();
    for _ in parents {
        graph.add_node(());
    }
    for (child, its_parents) in parents.iter_enumerated() {
        graph.extend_with_edges(
            its_parents
                .iter()
                .map(|parent| (child.index() as u32, parent.index() as u32)),
        );
    }
    let mut groups: Vec<Vec<I>> = petgraph::algo::kosaraju_scc(&graph)
        .into_iter()
        .map(|group| {
            group
                .into_iter()
                .map(|node| I::from(node.index()))
                .collect()
        })
        .collect();
    // A group may come as early as its own last member and its parents allow.
    let mut ranks: TiVec<I, Rank> = ti_vec![Rank::default(); parents.len()];
    for group in &mut groups {
        group.sort_unstable();
        let mut rank = Rank {
            after_node: group[group.len() - 1].index(),
            steps_later: 0,
        };
        for &parent in group.iter().flat_map(|&node| &parents[node]) {
            rank = rank.max(Rank {
                steps_later: ranks[parent].steps_later + 1,
                ..ranks[parent]
            });
        }
        for &node in group.iter() {
            ranks[node] = rank;
        }
    }
    groups.sort_by_key(|group| (ranks[group[0]], group[0]));
    groups
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    after_node: usize,
    steps_later: usize,
}

/// Where each node stands in an order of all nodes.
pub fn positions<I: Id>(order: &[I]) -> TiVec<I, usize>
where
    usize: From<I>,
{
    let mut positions: TiVec<I, usize> = ti_vec![0; order.len()];
    for (position, &node) in order.iter().enumerate() {
        positions[node] = position;
    }
    positions
}

/// Splits `0..count` into the parts that the given sets connect, each ascending and in order of its first member.
pub fn components<I: Id, S: AsRef<[I]>>(
    count: usize,
    sets: impl IntoIterator<Item = S>,
) -> Vec<Vec<I>> {
    let mut joined = UnionFind::new(count);
    for set in sets {
        for pair in set.as_ref().windows(2) {
            joined.union(pair[0].index(), pair[1].index());
        }
    }
    let mut parts = Vec::<Vec<I>>::new();
    let mut part_of = vec![None; count];
    for member in 0..count {
        let part = *part_of[joined.find_mut(member)].get_or_insert(parts.len());
        if part == parts.len() {
            parts.push(Vec::new());
        }
        parts[part].push(I::from(member));
    }
    parts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parents_come_first_and_cycles_stay_together() {
        let parents: TiVec<usize, _> = ti_vec![vec![3], vec![], vec![3], vec![2], vec![4]];
        assert_eq!(
            parents_first(&parents),
            [vec![1], vec![2, 3], vec![0], vec![4]]
        );
    }
}
