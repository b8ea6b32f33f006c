//! A table's valid rows, which of them can be together, and which each parent row allows.

use std::collections::HashMap;

use super::bits::{Bits, clear, set};
use crate::base::cancellation::{Budget, Cancellation, Stop};
use crate::base::ids::{ByColumn, Id, TableId};
use crate::search::plan::{ColumnOrder, SearchPlan};
use crate::search::sizes::TableSize;
use crate::search::solver::{Mode, Solver};
use crate::search::{Code, CodedTable, NULL, Oracle, projected};

pub const MOST_ROWS: usize = 4096;
const MOST_CELLS: usize = 1 << 17;

/// The rows that each parent row allows through one foreign key.
pub struct Dependants {
    pub link: usize,
    pub by_key: HashMap<Vec<Code>, Bits, foldhash::fast::RandomState>,
    pub exempt: Bits,
}

/// `None` if there are too many.
pub fn valid_rows(
    plan: &SearchPlan,
    table: &CodedTable,
    order: ColumnOrder,
    budget: &mut Budget,
) -> Result<Option<Vec<ByColumn<Code>>>, Stop> {
    let most_tried = if table.row_rules.is_empty() {
        MOST_ROWS
    } else {
        16 * MOST_ROWS
    };
    if table.combinations(table.given_columns()) > most_tried as u128 {
        return Ok(None);
    }
    let mut solver = Solver::new(
        SearchPlan::new(plan.problem.rows_of(table), order),
        Mode::Ordered,
    );
    solver.open([TableSize {
        table: TableId::first(),
        rows: 1,
    }]);
    let mut rows = Vec::new();
    while solver.next(budget)? {
        if rows.len() == MOST_ROWS.min(MOST_CELLS / table.columns.len()) {
            return Ok(None);
        }
        rows.push(solver.store.instance.only_row().to_vec());
        solver.confirm();
    }
    Ok(Some(rows))
}

/// For each row, a bit for each later row that it can be together with.
pub fn neighbours(
    table: &CodedTable,
    oracle: &dyn Oracle,
    rows: &[ByColumn<Code>],
    words: usize,
    cancellation: &Cancellation,
) -> Result<Bits, Stop> {
    let mut neighbours = vec![u64::MAX; rows.len() * words];
    for (row, own) in neighbours.chunks_mut(words).enumerate() {
        own[..row / 64].fill(0);
        own[row / 64] = u64::MAX << 1 << (row % 64);
    }
    for rule in &table.pair_rules {
        cancellation.poll()?;
        let mut agreeing = HashMap::<Vec<Code>, Vec<usize>>::new();
        for (later, row) in rows.iter().enumerate().filter(|(_, row)| rule.covers(row)) {
            let group = agreeing.entry(projected(row, &rule.agree)).or_default();
            for &earlier in group
                .iter()
                .filter(|&&earlier| rule.clashes(&rows[earlier], row, table, oracle))
            {
                clear(&mut neighbours[earlier * words..], later);
            }
            group.push(later);
        }
    }
    Ok(neighbours)
}

impl Dependants {
    pub fn new(plan: &SearchPlan, link: usize, rows: &[ByColumn<Code>], words: usize) -> Self {
        let mut dependants = Dependants {
            link,
            by_key: HashMap::default(),
            exempt: vec![0; words],
        };
        for (number, row) in rows.iter().enumerate() {
            let key = projected(row, &plan.links[link].columns);
            if key.contains(&NULL) {
                set(&mut dependants.exempt, number);
            } else {
                set(
                    dependants
                        .by_key
                        .entry(key)
                        .or_insert_with(|| vec![0; words]),
                    number,
                );
            }
        }
        dependants
    }
}
