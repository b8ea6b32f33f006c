//! The order in which tables are summed out: always the one that is cheapest now.
//!
//! A sum by size is a polynomial, which grows with each table that has gone into it. Multiplying two long ones in each of
//! many entries costs far more than one further neighbour does, so the lengths count too.

use std::collections::BTreeSet;

use typed_index_collections::ti_vec;

use crate::base::ids::{ByTable, TableId};

/// A table that goes, with those that the sum is a factor over.
pub struct CountingStep {
    pub table: TableId,
    pub others: Vec<TableId>,
    /// Its entries, times the sizes that each sums over.
    pub terms: u64,
}

struct OrderPlanner<'a> {
    spans: &'a ByTable<usize>,
    neighbours: ByTable<BTreeSet<TableId>>,
    /// For each table, the numbers of the sums that mention it.
    mentions: ByTable<Vec<usize>>,
    /// The degree of each sum, which is 0 once it has gone into another.
    degrees: Vec<u64>,
}

impl OrderPlanner<'_> {
    fn terms(&self, table: TableId) -> u64 {
        self.neighbours[table]
            .iter()
            .chain([&table])
            .fold(1, |terms: u64, &own| {
                terms.saturating_mul(self.spans[own] as u64)
            })
    }

    fn cost(&self, table: TableId) -> u64 {
        let mut degrees: Vec<u64> = self.mentions[table]
            .iter()
            .map(|&sum| self.degrees[sum])
            .filter(|&degree| degree > 0)
            .collect();
        degrees.sort_unstable();
        let mut length: u64 = 1;
        let mut products: u64 = 3;
        for degree in degrees {
            // Longer polynomials have longer numbers too.
            let pairs = length.saturating_mul(degree + 1);
            products = products.saturating_add(pairs.saturating_mul(1 + pairs / 300));
            length += degree;
        }
        self.terms(table).saturating_mul(products)
    }
}

/// `scopes` are the tables of each factor. `degree` says by how much a table's sizes lengthen a polynomial.
pub fn steps(
    spans: &ByTable<usize>,
    scopes: &[&[TableId]],
    degree: impl Fn(TableId) -> u64,
) -> Vec<CountingStep> {
    let mut planner = OrderPlanner {
        spans,
        neighbours: ti_vec![BTreeSet::new(); spans.len()],
        mentions: ti_vec![Vec::new(); spans.len()],
        degrees: Vec::new(),
    };
    for scope in scopes {
        for &table in *scope {
            planner.neighbours[table].extend(scope.iter().filter(|&&other| other != table));
        }
    }
    let mut costs: ByTable<u64> = spans.keys().map(|table| planner.cost(table)).collect();
    let mut queue: BTreeSet<(u64, TableId)> = costs
        .iter_enumerated()
        .map(|(table, &cost)| (cost, table))
        .collect();
    let mut steps = Vec::new();
    while let Some((_, table)) = queue.pop_first() {
        let terms = planner.terms(table);
        let others = std::mem::take(&mut planner.neighbours[table]);
        let before: u64 = planner.mentions[table]
            .iter()
            .map(|&sum| std::mem::take(&mut planner.degrees[sum]))
            .sum();
        planner.degrees.push(before + degree(table));
        for &other in &others {
            planner.neighbours[other]
                .extend(others.iter().filter(|&&neighbour| neighbour != other));
            planner.neighbours[other].remove(&table);
            planner.mentions[other].push(planner.degrees.len() - 1);
            queue.remove(&(costs[other], other));
            costs[other] = planner.cost(other);
            queue.insert((costs[other], other));
        }
        steps.push(CountingStep {
            table,
            others: others.into_iter().collect(),
            terms,
        });
    }
    steps
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_leaves_of_a_star_go_before_its_centre() {
        let [centre, a, b, c] = [0, 1, 2, 3].map(TableId::from);
        let steps = steps(
            &ti_vec![5; 4],
            &[&[centre, a], &[centre, b], &[centre, c]],
            |_| 0,
        );
        assert_eq!(
            steps.iter().map(|step| step.terms).collect::<Vec<_>>(),
            [25, 25, 25, 5]
        );
    }
}
