//! Where each table stands on the map: parents to the left of their children, with few arrows that cross.

use std::collections::BTreeSet;

use rust_sugiyama::configure::{Config, RankingType};

use crate::base::ids::{ByTable, TableId};

/// Beyond so many references the ordering of each column takes too long, and tables only stand in a grid.
const MOST_LAID_OUT: usize = 1500;
const MOST_POLISHED: usize = 150;

/// A table's place, in steps of one box. Those in one column are at least a step apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Spot {
    pub table: TableId,
    pub column: usize,
    pub row: f64,
}

/// The layout leaves wide gaps for long arrows. This keeps its order, and squeezes it to the height of its fullest column.
fn squeezed(mut placed: Vec<(usize, (f64, f64))>) -> Vec<Spot> {
    placed.sort_by(|(a, (row_a, column_a)), (b, (row_b, column_b))| {
        column_a
            .total_cmp(column_b)
            .then(row_a.total_cmp(row_b))
            .then(a.cmp(b))
    });
    let columns: Vec<_> = placed.chunk_by(|a, b| a.1.1 == b.1.1).collect();
    let fullest = columns.iter().map(|own| own.len()).max().unwrap_or(1);
    // One spare row lets an arrow pass the box in its way.
    let height = fullest + usize::from(columns.len() > 2 && fullest < 8);
    let extent = placed.iter().map(|(_, (row, _))| *row).fold(0.0, f64::max);
    let mut spots = Vec::new();
    for (column, tables) in columns.into_iter().enumerate() {
        let mut least = 0.0;
        for (position, &(table, (across, _))) in tables.iter().enumerate() {
            let wanted = if extent > 0.0 {
                across / extent * (height - 1) as f64
            } else {
                0.0
            };
            let most = (height - (tables.len() - position)) as f64;
            let row = ((4.0 * wanted).round() / 4.0).clamp(least, most);
            spots.push(Spot {
                table: table.into(),
                column,
                row,
            });
            least = row + 1.0;
        }
    }
    spots
}

/// The tables that references connect, each group by itself and the largest first.
pub fn map(parents: &ByTable<Vec<TableId>>) -> Vec<Vec<Spot>> {
    let mut edges = BTreeSet::new();
    for (child, own) in parents.iter_enumerated() {
        for &parent in own.iter().filter(|&&parent| parent != child) {
            let [parent, child] = [parent, child].map(|id| usize::from(id) as u32);
            if !edges.contains(&(child, parent)) {
                edges.insert((parent, child));
            }
        }
    }
    if edges.len() > MOST_LAID_OUT {
        edges.clear();
    }
    let vertices: Vec<_> = (0..parents.len() as u32)
        .map(|id| (id, (1.0, 1.0)))
        .collect();
    let config = Config {
        ranking_type: RankingType::Up,
        transpose: edges.len() <= MOST_POLISHED,
        ..Config::default()
    };
    let layouts =
        rust_sugiyama::from_vertices_and_edges(&vertices, &Vec::from_iter(edges), &config);
    let mut groups: Vec<Vec<Spot>> = layouts
        .into_iter()
        .map(|(placed, ..)| squeezed(placed))
        .collect();
    groups.sort_by_key(|own| std::cmp::Reverse(own.len()));
    groups
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn any_graph_gives_each_table_one_place_of_its_own_in_every_run() {
        let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(0);
        for _ in 0..300 {
            let count = rng.random_range(1..25usize);
            let mut parents = ByTable::new();
            for _ in 0..count {
                parents.push(
                    (0..rng.random_range(0..4))
                        .map(|_| rng.random_range(0..count).into())
                        .collect(),
                );
            }
            let groups = map(&parents);
            assert_eq!(groups, map(&parents));
            let tables: BTreeSet<TableId> = groups.iter().flatten().map(|own| own.table).collect();
            assert_eq!((tables.len(), groups.concat().len()), (count, count));
            for pair in groups.iter().flat_map(|own| own.windows(2)) {
                assert!(pair[0].column < pair[1].column || pair[0].row + 1.0 <= pair[1].row);
            }
        }
    }
}
