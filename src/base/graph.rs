//! Orders and groups the nodes of small graphs.

use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::unionfind::UnionFind;

/// Groups the nodes of each cycle, and puts every group after those it points to; otherwise keeps their order.
pub fn parents_first(parents: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::new();
    for _ in 0..parents.len() {
        graph.add_node(());
    }
    for (child, its_parents) in parents.iter().enumerate() {
        graph.extend_with_edges(its_parents.iter().map(|&parent| (child as u32, parent as u32)));
    }
    let mut groups: Vec<Vec<usize>> = petgraph::algo::kosaraju_scc(&graph)
        .into_iter()
        .map(|group| group.into_iter().map(NodeIndex::index).collect())
        .collect();
    // A group may come as early as its own last member and its parents allow.
    let mut rank = vec![(0, 0); parents.len()];
    for group in &mut groups {
        group.sort_unstable();
        let after_parents = group.iter().flat_map(|&node| &parents[node]).map(|&p| (rank[p].0, rank[p].1 + 1));
        let own = after_parents.fold((group[group.len() - 1], 0), Ord::max);
        for &node in group.iter() {
            rank[node] = own;
        }
    }
    groups.sort_by_key(|group| (rank[group[0]], group[0]));
    groups
}

/// Splits `0..count` into the parts that the given sets connect, each ascending and in order of its first member.
pub fn components<S: AsRef<[usize]>>(count: usize, sets: impl IntoIterator<Item = S>) -> Vec<Vec<usize>> {
    let mut joined = UnionFind::new(count);
    for set in sets {
        for pair in set.as_ref().windows(2) {
            joined.union(pair[0], pair[1]);
        }
    }
    let mut parts = Vec::<Vec<usize>>::new();
    let mut part_of = vec![None; count];
    for member in 0..count {
        let part = *part_of[joined.find_mut(member)].get_or_insert(parts.len());
        if part == parts.len() {
            parts.push(Vec::new());
        }
        parts[part].push(member);
    }
    parts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parents_come_first_and_cycles_stay_together() {
        let parents = [vec![3], vec![], vec![3], vec![2], vec![4]];
        assert_eq!(parents_first(&parents), [vec![1], vec![2, 3], vec![0], vec![4]]);
    }
}
